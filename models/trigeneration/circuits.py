"""The water circuits of a trigeneration plant, and what their heat and cold are worth."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated

import numpy as np

from exoopt import InputError, Plant, units
from exoopt.fluids import water
from exoopt.modelling import Expr, Quantity
from exoopt.schema import Case, Given, Measured, Section, default

Temperature = Annotated[Given, Measured(units.TEMPERATURE, above=200)]
Water = Annotated[Given, Measured(units.TEMPERATURE, above=water.FREEZING, at_most=water.HOTTEST)]


class Ambient(Section):
    """The surroundings."""

    dead_state: Temperature = default("20 degC")
    """The temperature at which heat has no exergy."""


class Circuits(Section):
    """Each circuit's water leaves the unit that heats or cools it at `_supply`, and comes back at `_return`."""

    heating_supply: Water = default("90 degC")
    """To the site, from the engine, the heat pump and the boiler."""
    heating_return: Water = default("60 degC")
    """From the site."""
    cooling_supply: Water = default("7 degC")
    """To the site, from the chillers."""
    cooling_return: Water = default("12 degC")
    """From the site."""
    rejection_supply: Water = default("36.5 degC")
    """To the heat pump and the cooling tower, from the chillers."""
    rejection_return: Water = default("31 degC")
    """From the heat pump and the cooling tower."""
    engine_supply: Water | None = None
    """From the engine, where it is hotter than `heating_supply`, as a double-effect chiller needs."""
    engine_return: Water | None = None
    """To the engine, where it is hotter than `heating_return`."""


class CircuitCase(Case):
    """A plant with water circuits."""

    circuits: Circuits = default({})
    """The water temperatures, which set the exergy of heat and cold."""
    ambient: Ambient = default({})
    """The surroundings."""


def qualities(plant: Plant, case: CircuitCase) -> dict[str, Quantity]:
    """By circuit, the exergy in each unit of its heat or cold."""
    _require_order(case.circuits, case.ambient)
    found = {}
    for name in ("heating", "cooling", "rejection", "engine"):
        supply, back = (_temperature(plant, case.circuits, name, end) for end in ("supply", "return"))
        factor = 1 - plant.dead_state / mean_temperature(back, supply)
        found[name] = plant.derived(f"{name}_quality", units.FRACTION, -factor if name == "cooling" else factor)
    return found


def mean_temperature(start: Expr, end: Expr) -> Expr:
    """Water's change of enthalpy over its change of entropy, the latter by Gauss's quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    between = [(start + end + float(node) * (end - start)) / 2 for node in nodes]
    entropy = sum(float(weight) / 2 * water.heat_capacity(t, t) / t for weight, t in zip(weights, between, strict=True))
    return water.heat_capacity(start, end) / entropy


def _temperature(plant: Plant, circuits: Circuits, name: str, end: str) -> Quantity:
    given = getattr(circuits, f"{name}_{end}")
    if given is None:
        return plant.component(f"heating_{end}")
    return plant.quantity(f"{name}_{end}", units.TEMPERATURE, default=given)


def _require_order(circuits: Circuits, ambient: Ambient) -> None:
    given = dict(circuits) | {"dead_state": ambient.dead_state}
    for *chain, may_equal in (
        ("cooling_supply", "cooling_return", False),
        ("cooling_return", "dead_state", "rejection_return", True),
        ("rejection_return", "rejection_supply", "heating_supply", False),
        ("rejection_return", "heating_return", "heating_supply", False),
        ("heating_supply", "engine_supply", True),
        ("heating_return", "engine_return", True),
        ("engine_return", "engine_supply" if circuits.engine_supply else "heating_supply", False),
    ):
        for colder, hotter in pairwise(given[str(name)] for name in chain):
            if colder and hotter and (colder > hotter or (colder == hotter and not may_equal)):
                first, second = (f"{own.keys[0]} ({units.TEMPERATURE.text(own)})" for own in (colder, hotter))
                raise InputError(f"{first} must be below {second}. Correct one of them.")
