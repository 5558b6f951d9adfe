"""The quantities that a plant's keys stand for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from exoopt.core.errors import InputError
from exoopt.core.inputs import Given, GivenSeries
from exoopt.core.quantity import kind_of, label
from exoopt.core.units import Kind
from exoopt.plant import Plant
from exoopt.studies.points import Point


def inputs_of(plant: Plant) -> dict[str, Given | GivenSeries]:
    """By key, the value in force, be it the key's own or one that it inherits."""
    leaves = plant.case.leaves() if plant.case else ()
    inputs = {key: value for key, value in leaves if isinstance(value, Given | GivenSeries)}
    series = {id(quantity): given for quantity, given in plant.series()}
    for key, quantities in plant.inputs.items():
        if fixed := [quantity for quantity in quantities if quantity.fixed]:
            kind = inputs[key].kind if key in inputs else fixed[0].kind
            inputs[key] = series.get(id(fixed[0])) or Given(fixed[0].value, kind)
        else:
            inputs.pop(key, None)
    return inputs


def kind_of_key(plant: Plant, key: str) -> Kind | None:
    """That of the quantity which a key sets, if it sets one."""
    inputs = inputs_of(plant)
    for name in (key, f"{key}.exergy"):  # A flow's exergy may stand for its whole table.
        if name in inputs:
            return inputs[name].kind
    with suppress(InputError):
        if key.startswith("fix.") or plant.case is None:
            return getattr(plant.find(key.removeprefix("fix."))[0], "kind", None)
    return None


def shown(kind: Kind, internal: float) -> float:
    """Without the rounding error that a change of unit leaves."""
    return float(f"{kind.shown(internal):.12g}")


@dataclass(frozen=True)
class Input:
    given: Given | GivenSeries
    variables: Sequence[Any]
    origin: str | None
    """The key of the case that its value comes from, if any does."""

    @property
    def value(self) -> float:
        """For a series, its mean."""
        return float(np.mean(self.given.values))


def every_input(plant: Plant) -> dict[str, Input]:
    """The keys of the case, and then by its own name each fixed quantity that no key sets."""
    origins = {id(own): key for key, quantities in reversed(plant.inputs.items()) for own in quantities}
    inputs = {}
    for key, given in inputs_of(plant).items():
        variables = [own for own in plant.inputs.get(key, ()) if own.fixed]
        inputs[key] = Input(given, variables, origins[id(variables[0])] if variables else key)
    series = {id(quantity): given for quantity, given in plant.series()}
    for leaf in plant.compile().system.graph.leaves:
        if leaf.is_variable_type() and leaf.fixed and id(leaf) not in origins:
            given = series.get(id(leaf)) or Given(leaf.value, kind_of(leaf))
            inputs.setdefault(label(leaf), Input(given, [leaf], None))
    return inputs


def moved(inputs: Mapping[str, Input], factors: Mapping[str, float]) -> Point:
    """The point at which some inputs are multiplied. A key that inherits its value is given one of its own."""
    inherited = {key: inputs[key].given.times(factor) for key, factor in factors.items() if inputs[key].origin != key}
    inherited = {key: replace(own, keys=()) if isinstance(own, GivenSeries) else own for key, own in inherited.items()}
    return Point(inherited, {key: factor for key, factor in factors.items() if key not in inherited})
