"""Inputs that are allowed, but more often a slip than meant."""

from __future__ import annotations

from collections.abc import Iterator
from fnmatch import fnmatchcase

import numpy as np
from pyomo.core import value

from exoopt import units
from exoopt.modelling import listing
from exoopt.models.thermal_grid.case import Case
from exoopt.models.thermal_grid.fields import HeatingCurve
from exoopt.models.thermal_grid.network import Network
from exoopt.models.thermal_grid.unit_case import Burner, ChpUnit, Electric
from exoopt.schema import Given, near_duplicates

UNSIZED = "some pipes have no size yet"
_RIVALS = {"diameter": "dn", "dn": "diameter"}
_RIVALS |= {"return_temperature": "temperature_drop", "temperature_drop": "return_temperature"}


def input_warnings(network: Network) -> list[str]:
    case = network.case
    return [
        *(case.map.warnings if case.map else ()),
        *_prices(network),
        *_investments(network),
        *_yearly_demands(network),
        *_placeholders(network),
        *["grid.inertia does nothing at one operating point, which is a steady state."]
        * (case.grid.inertia and not case.timeline),
        *_profiles(network),
        *_outdoor(network),
        *_hours(case),
        *_elevations(network),
        *near_duplicates(network.nodes, "nodes"),
        *_idle_defaults(case),
    ]


def _prices(network: Network) -> Iterator[str]:
    case = network.case
    pumps = [unit for unit in case.producers.values() if isinstance(unit, Electric)]
    burners = [unit for unit in case.producers.values() if isinstance(unit, Burner)]
    missing = [unit.key("fuel_price") for unit in burners if "fuel_price" not in unit.model_fields_set]
    buyers = [*pumps, *(row.heat_pump for row in network.building_rows.values() if row.heat_pump)]
    is_lifted = np.any(case.grid.differential_pressure.values) or network.has_length
    is_bought = (is_lifted and not case.grid.pump_supplier) or any(unit.electricity_price is None for unit in buyers)
    is_bought |= any(isinstance(own, ChpUnit) and own.electricity_value is None for own in burners) and not is_lifted
    if is_bought and "electricity_price" not in case.grid.model_fields_set:
        missing.append("grid.electricity_price")
    if missing := [key for key in missing if all(own.fixed and not own.value for own in network.plant.inputs[key])]:
        yield f"the costs leave out what has no price: {listing(missing)}. Give each, even if it is zero."


def _investments(network: Network) -> Iterator[str]:
    if pipes := [name for name in network.unpriced_pipes if network.pipes[name].length.value]:
        yield (
            f"the pipes {listing(pipes, 5)} cost nothing: with a heat_loss of their own they are not the catalogue's. "
            "Give their investment, or defaults.pipe.investment, even if it is zero."
        )
    varied = network.case.design.vary if network.case.design else ()
    sized = {row.key("capacity"): row for row in network.case.producers.values()}
    sized |= {own.key("capacity"): own for row in network.building_rows.values() if (own := row.heat_pump)}
    free = [key for key, row in sized.items() if row.investment is None and any(fnmatchcase(key, x) for x in varied)]
    if free:
        yield f"{listing(free)} is sized, but has no price, so a larger one costs no more. Give its investment."


def _yearly_demands(network: Network) -> Iterator[str]:
    hours = value(network.plant.finance.hours)
    yearly = [
        row.demand for row in network.building_rows.values() if isinstance(row.demand, Given) and row.demand.yearly
    ]
    if yearly and abs(hours - units.HOURS_PER_YEAR) > 24:
        steady, peak = (units.POWER.text(yearly[0] * factor) for factor in (1, units.HOURS_PER_YEAR / hours))
        yield (
            f"{listing(dict.fromkeys(own.keys[0] for own in yearly), 3)} is an amount a year, and is spread over all "
            f"its hours ({steady}). For the load in {hours:g} full-load hours ({peak}), give it as annual_demand."
        )


def _placeholders(network: Network) -> Iterator[str]:
    if names := [name for name, bore in network.unsized.items() if network.pipes[name].diameter.value == bore]:
        yield f"{UNSIZED}: {listing(names, 3)} have a rough one for 100 Pa/m. Run optimise to choose theirs."


def _profiles(network: Network) -> Iterator[str]:
    rows = network.building_rows.items()
    if network.case.timeline and (even := [name for name, row in rows if row.annual_demand and not row.type]):
        yield f"the annual_demand of {listing(even, 5)} is spread evenly over the year. Give a type for its profile."


def _outdoor(network: Network) -> Iterator[str]:
    case = network.case
    set_points = [own.supply_temperature for own in (case.grid, *case.stations.values(), *case.producers.values())]
    users = [own.key("") for own in set_points if isinstance(own, HeatingCurve)]
    users += [own.key("") for own in case.producers.values() if own.kind == "solar"]
    users += network.pipes_in_the_air
    if users and case.ambient.outdoor is None and "dead_state" not in case.ambient.model_fields_set:
        yield f"{listing(users, 3)} follows the outdoor air, which is taken to be at 15 degC. Give ambient.outdoor."


def _hours(case: Case) -> Iterator[str]:
    if case.timeline is None and "full_load_hours" not in case.finance.model_fields_set:
        yield "this load is taken to last all year, so capital weighs little. Give finance.full_load_hours."


def _elevations(network: Network) -> Iterator[str]:
    """A lone hill is meant. A hole in the map is not."""
    given = {name for name, row in network.case.nodes.items() if "elevation" in row.model_fields_set}
    if 0 < len(missing := [name for name in network.nodes if name not in given]) < len(given):
        yield (
            f"most nodes have an elevation, but not {listing(missing)}, which then lie at 0 m. "
            "Give theirs, or correct a name in the pipes."
        )


def _idle_defaults(case: Case) -> Iterator[str]:
    for group, rows in (("pipe", case.pipes), ("building", case.buildings)):
        for key in sorted(key for key in case.overridden if key.rpartition(".")[0] == f"defaults.{group}"):
            name = key.rpartition(".")[2]
            if name != "heat_pump" and all({name, _RIVALS.get(name)} & row.model_fields_set for row in rows.values()):
                yield f"{key} changes nothing, as every {group} gives its own. Set {group}s.*.{name} to replace those."
