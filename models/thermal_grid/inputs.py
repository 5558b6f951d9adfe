"""Fills in a grid's rows from its defaults, and refuses inputs that contradict each other."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from exoopt import InputError, units
from exoopt.fluids import water
from exoopt.modelling import listing, suggest
from exoopt.models.thermal_grid.case import BuildingRow, Case, PipeRow
from exoopt.models.thermal_grid.fields import HeatingCurve
from exoopt.models.thermal_grid.topology import plant_node, reached_without
from exoopt.models.thermal_grid.unit_case import ChpUnit, HeatPumpUnit, Producer, Sized, SolarField
from exoopt.schema import Given, GivenSeries, Section

Row = TypeVar("Row", bound=Section)
_LOADS = "demand", "annual_demand", "monthly_demand", "flow"
REGULATION = "flow", "differential_pressure", "supply_pressure"
_OF_INSULATION = {"insulation_conductivity", "casing", "depth", "soil_conductivity", "twin_gap"}
Zones = Mapping[str, str | None]
"""By node, the station that feeds it."""
RESERVED = ("buildings", "dispatch", "finance", "grid", "ledgers", "network", "nodes", "pipes", "producers", "pump")


def filled_pipes(case: Case) -> dict[str, PipeRow]:
    pipes = {name: _filled_pipe(case, row) for name, row in case.pipes.items()}
    for name, pipe in pipes.items():
        _require(pipe, "length", "pipe")
        _check_insulation(case.pipes[name], pipe)
        _require_together(pipe, "investment_exponent", "reference_diameter")
        if pipe.diameter is not None and pipe.roughness > pipe.diameter / 10:
            raise InputError(
                f"{_named(pipe.roughness)} is too much for a bore of {_text(pipe.diameter)}. Check its unit."
            )
    return pipes


def _filled_pipe(case: Case, row: PipeRow) -> PipeRow:
    """A diameter that is set over a `dn`, as an optimum's is, changes the bore and leaves it a catalogue's pipe."""
    own, defaults = row.model_fields_set, case.defaults.pipe
    sized, bored = (row if name in own else defaults for name in ("dn", "diameter"))
    has_both = sized.dn is not None and (bored is row or sized is defaults)
    is_both = has_both and bored.key("diameter") in case.overridden and sized.key("dn") not in case.overridden
    return _filled(row, defaults, *[("diameter", "dn")] * (not is_both), ("heat_loss", "insulation"), needed=False)


def _check_insulation(row: PipeRow, filled: PipeRow) -> None:
    if filled.twin:
        for name in ("insulation", "depth"):
            _require(filled, name, "pipe")
        for name in ("heat_exchange", "above_ground"):
            if getattr(filled, name):
                raise InputError(f"{filled.key('twin')} and {name} are both given. Remove one.")
    for name in sorted(row.model_fields_set & _OF_INSULATION) if filled.insulation is None else ():
        raise InputError(f"{row.key(name)} counts only where U follows from insulation. Add that, or remove it.")


def filled_buildings(case: Case, zone_of: Zones) -> dict[str, BuildingRow]:
    cooling = "return_temperature", "temperature_drop", "ua"
    buildings = {name: _filled(row, case.defaults.building, cooling, _LOADS) for name, row in case.buildings.items()}
    for name, building in buildings.items():
        _check_investment(building)
        _check_temperatures(case, building, zone_of[building.node])
        if "type" in case.buildings[name].model_fields_set and yearly_demand(building) is None:
            raise InputError(f"{building.key('type')} spreads an annual_demand or a monthly_demand. Give one of those.")
        own = building.heat_pump
        if own and own.heat is None and case.buildings[name].heat_pump is None:
            building.heat_pump = None  # The defaults describe the heat pumps of those that have one.
        elif own:
            for key in ("heat", "cop"):
                _require(own, key)
            _check_investment(own)
            if own.capacity is not None and own.heat is not None:
                _require_order(
                    case, own.heat, "is above its capacity", own.capacity, own.capacity.values - own.heat.values
                )
    return buildings


def yearly_demand(building: BuildingRow) -> Given | None:
    if building.monthly_demand is not None:
        return Given(sum(building.monthly_demand), units.ENERGY)
    return building.annual_demand


def regulates_itself(producer: Producer) -> bool:
    return any(getattr(producer, name) is not None for name in REGULATION)


def _check_regulation(producer: Producer, *, is_first: bool) -> None:
    _require_one(producer, REGULATION)
    key = next(producer.key(name) for name in REGULATION if getattr(producer, name) is not None)
    if is_first:
        raise InputError(
            f"{key} is not for the first producer, which makes what the others leave, at the pressures of [grid]. "
            "Remove it, or put another producer first."
        )
    for name in sorted(producer.model_fields_set & {"share", "priority", "minimum_load"}):
        raise InputError(f"{key} takes the producer out of the dispatch, so {name} would do nothing. Remove one.")


def check_equipment(case: Case, zone_of: Zones) -> None:
    for booster in case.boosters.values():
        _require_one(booster, ("lift", "pressure", "differential_pressure", "curve"))
        if (pipe := case.pipes.get(booster.pipe)) is None:
            raise InputError(f"{booster.key('pipe')} ({booster.pipe}) is no pipe. {suggest(booster.pipe, case.pipes)}")
        if booster.pressure is None and booster.differential_pressure is None:
            for name in sorted(booster.model_fields_set & {"min_lift", "max_lift"}):
                raise InputError(f"{booster.key(name)} is for a booster that holds a pressure. Remove it.")
            continue
        source = case.stations[zone].end if (zone := zone_of[pipe.start]) else plant_node(case)
        if pipe.start not in reached_without(case, booster.pipe, source) or pipe.end == source:
            raise InputError(
                f"{booster.key('')} would hold a pressure at {pipe.end}, which lies on the plant's side of it. "
                f"Swap the from and the to of pipes.{booster.pipe}."
            )
    for tank in case.storages.values():
        if (tank.charge is None) == (case.grid.dispatch == "priority"):
            raise InputError(f'{tank.key("")} needs either grid.dispatch = "cost" or a charge of its own. Give one.')
        if case.grid.load_points:
            raise InputError(f"{tank.key('')} needs steps in their order, and load points have none. Give a series.")
        if tank.initial is not None:
            _require_order(case, tank.initial, "is above the capacity", tank.capacity, tank.capacity - tank.initial)
    if case.grid.inertia and case.grid.allocation == "traced":
        raise InputError('grid.inertia keeps the cost of the heat in the pipes in one pool. Set allocation = "pool".')
    for name, station in case.stations.items():
        primary, own = (supply_temperature(case, zone) for zone in (zone_of[station.start], name))
        margin = primary.values - own.values - station.approach - 0.1
        _require_order(case, own, "plus the approach is not below the supply temperature before it", primary, margin)


def check_producers(case: Case) -> None:
    for number, producer in enumerate(case.producers.values()):
        if not isinstance(producer, SolarField):
            _check_investment(producer)
        elif producer.investment_exponent or producer.reference_capacity:
            raise InputError(f"{producer.key('')} is priced by its area. Remove its exponent and its reference.")
        ignored = (
            ("start_cost", "minimum_up_time")
            if case.grid.dispatch == "priority" or regulates_itself(producer)
            else ("share",)
        )
        for name in (own for own in ignored if getattr(producer, own) is not None):
            remedy = 'Remove it, or set grid.dispatch = "{}".'.format("priority" if name == "share" else "cost")
            raise InputError(f"{producer.key(name)} does nothing under this dispatch. {remedy}")
        if regulates_itself(producer):
            _check_regulation(producer, is_first=number == 0)
        if isinstance(producer, HeatPumpUnit):
            _require_one(producer, ("cop", "cop_map", "lorenz_fraction", "cycle"))
        if isinstance(producer, ChpUnit):
            _require_one(producer, ("electric_efficiency", "power_to_heat"))
            if producer.electric_efficiency_factor:
                _require(producer, "electric_efficiency")
    shares = [producer.share for producer in case.producers.values() if producer.share is not None]
    if np.max(sum(share.values for share in shares)) > 1 + 1e-9:
        raise InputError(f"{listing(share.keys[0] for share in shares)} sum to more than 1. Lower them.")
    chps = [name for name, producer in case.producers.items() if isinstance(producer, ChpUnit)]
    if (supplier := case.grid.pump_supplier) not in (None, *chps):
        raise InputError(f"grid.pump_supplier ({supplier}) is not a CHP unit. {suggest(str(supplier), chps)}")


def check_names(case: Case, buildings: dict[str, BuildingRow]) -> None:
    """Producers, buildings and their heat pumps share the rows of the table `components`."""
    taken = dict.fromkeys(RESERVED, "a part of every grid")
    names = [(name, f"producers.{name}") for name in case.producers] + [
        (name, f"buildings.{name}") for name in buildings
    ]
    names += [(f"{name}_heat_pump", f"buildings.{name}.heat_pump") for name, row in buildings.items() if row.heat_pump]
    names += [
        (name, f"{group}.{name}") for group in ("boosters", "stations", "storages") for name in getattr(case, group)
    ]
    names += [(f"{name}_zone", f"the zone of stations.{name}") for name in case.stations]
    for name, key in names:
        if name in taken:
            raise InputError(f"{key} has the name {name}, as has {taken[name]}. Rename it.")
        taken[name] = key


def _filled(row: Row, defaults: Section, *choices: tuple[str, ...], needed: bool = True) -> Row:
    """Each of the `choices` names keys that exclude each other. The row's own prevails."""
    filled = row.filled_from(defaults)
    for names in choices:
        if row.model_fields_set.intersection(names):
            for name in names:
                if name not in row.model_fields_set and getattr(filled, name) is not None:
                    setattr(filled, name, None)
        if needed or any(getattr(filled, name) is not None for name in names):
            _require_one(filled, names)
    return filled


def _require(section: Section, name: str, defaults: str = "") -> None:
    if getattr(section, name) is None:
        raise InputError(
            f"{section.key(name)} is missing. Add it{f', or defaults.{defaults}.{name}' * bool(defaults)}."
        )


def _require_one(section: Section, names: tuple[str, ...]) -> None:
    given = [name for name in names if getattr(section, name) is not None]
    if not given:
        raise InputError(f"{section.key(names[0])} is missing. Add it, or {' or '.join(names[1:])}.")
    if len(given) > 1:
        raise InputError(f"{section.key(given[0])} and {given[1]} are both given. Remove one.")


def _require_together(section: Section, *names: str) -> None:
    if any(getattr(section, name) is not None for name in names):
        for name in names:
            _require(section, name)


def _check_investment(unit: Sized) -> None:
    _require_together(unit, "investment_exponent", "reference_capacity")
    if unit.investment is not None and (unit.investment.kind is not units.MONEY or unit.investment_exponent):
        _require(unit, "capacity")


def supply_temperature(
    case: Case, zone: str | None, own: Given | GivenSeries | HeatingCurve | None = None
) -> Given | GivenSeries:
    """That of a zone, unless a producer has its `own`, with any heating curve worked out."""
    given = (case.stations[zone] if zone else case.grid).supply_temperature if own is None else own
    return given.at(case.ambient.outdoor or case.ambient.dead_state) if isinstance(given, HeatingCurve) else given


def nominal_return(case: Case, building: BuildingRow, zone: str | None) -> Any:
    """A building's return temperature, at each step, if the water reaches it at the supply temperature.

    Where it follows from an exchanger's size, this is the least that it can be.
    """
    if building.temperature_drop is not None:
        return supply_temperature(case, zone).values - building.temperature_drop.values
    given = building.return_temperature or building.circuit_return
    assert given is not None
    return given.values


def _check_temperatures(case: Case, building: BuildingRow, zone: str | None) -> None:
    for name in ("circuit_supply", "circuit_return") if building.ua is not None else ():
        _require(building, name, "building")
    supply, dead_state = supply_temperature(case, zone), case.ambient.dead_state
    cooling = building.return_temperature or building.temperature_drop or building.circuit_return
    assert cooling is not None
    back = nominal_return(case, building, zone)
    _require_order(case, cooling, "is not below the supply temperature", supply, supply.values - back - 0.1)
    _require_order(case, cooling, "cools the water to freezing", water.FREEZING, back - water.FREEZING - 0.1)
    above_soil = supply.values - case.ambient.soil.values - 0.1
    above_soil = np.max(above_soil) if case.grid.inertia else above_soil  # A grid may start from cold.
    _require_order(case, case.ambient.soil, "is not below the supply temperature", supply, above_soil)
    low = back - 5
    if circuit_return := building.circuit_return:
        low, words = circuit_return.values, "is above the return temperature of the water that heats it"
        _require_order(case, circuit_return, words, back, back - low)
    high = low + 5
    if circuit_supply := building.circuit_supply:
        high = circuit_supply.values
        _require_order(case, circuit_supply, "is below circuit_return", low, high - low)
    _require_order(case, supply, f"is not above {building.key('circuit_supply')}", high, supply.values - high - 0.1)
    mean, words = (supply.values + back) / 2, f"is not below the mean of supply and return at {building.key('')}"
    _require_order(case, dead_state, words, mean, mean - dead_state.values - 1)


def _require_order(case: Case, given: Given | GivenSeries, fault: str, other: Any, margin: Any) -> None:
    """`other` is another input, or a temperature."""
    if (margin if isinstance(margin, float) else np.min(margin)) < -1e-9:
        step = int(np.argmax(np.asarray(margin) < -1e-9))
        when = f" in {case.timeline.name(step)}" if np.ndim(margin) and case.timeline else ""
        raise InputError(f"{_named(given, step)} {fault} ({_text(other, step)}){when}. Correct one of the two.")


def _named(given: Given | GivenSeries, step: int = 0) -> str:
    return f"{given.keys[0]} ({_text(given, step)})"


def _text(given: Any, step: int = 0) -> str:
    values = getattr(given, "values", given)
    return getattr(given, "kind", units.TEMPERATURE).text(values[step] if np.ndim(values) else values)
