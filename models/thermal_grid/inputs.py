"""Fills in a grid's rows from its defaults, and refuses inputs that contradict each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from exoopt import InputError, units
from exoopt.fluids import water
from exoopt.modelling import listing, suggest
from exoopt.models.thermal_grid.case import BuildingRow, Case, PipeRow
from exoopt.models.thermal_grid.unit_case import ChpUnit, HeatPumpUnit, Sized
from exoopt.schema import Given, GivenSeries, Section

Row = TypeVar("Row", bound=Section)
_LOADS = "demand", "annual_demand", "flow"
RESERVED = ("buildings", "dispatch", "finance", "grid", "ledgers", "network", "nodes", "pipes", "producers", "pump")


def filled_pipes(case: Case) -> dict[str, PipeRow]:
    pipes = {name: _filled_pipe(case, row) for name, row in case.pipes.items()}
    for pipe in pipes.values():
        _require(pipe, "length", "pipe")
        _require_together(pipe, "investment_exponent", "reference_diameter")
        if pipe.diameter is not None and pipe.roughness > pipe.diameter / 10:
            raise InputError(
                f"{_named(pipe.roughness)} is too much for a bore of {_text(pipe.diameter)}. Check its unit."
            )
    return pipes


def _filled_pipe(case: Case, row: PipeRow) -> PipeRow:
    """A diameter that is set over a `dn`, as an optimum's is, changes the bore and leaves it a catalogue's pipe."""
    own, defaults = row.model_fields_set, case.defaults.pipe
    filled = row.filled_from(defaults)
    sized, bored = (row if name in own else defaults for name in ("dn", "diameter"))
    is_set = bored.key("diameter") in case.overridden and sized.key("dn") not in case.overridden
    if is_set and filled.dn is not None and (bored is row or sized is defaults):
        return filled
    return _filled(row, defaults, ("diameter", "dn"))


def filled_buildings(case: Case) -> dict[str, BuildingRow]:
    cooling = "return_temperature", "temperature_drop"
    buildings = {name: _filled(row, case.defaults.building, cooling, _LOADS) for name, row in case.buildings.items()}
    for name, building in buildings.items():
        _check_investment(building)
        _check_temperatures(case, building)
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


def check_producers(case: Case) -> None:
    for producer in case.producers.values():
        _check_investment(producer)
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
    for name, key in names:
        if name in taken:
            raise InputError(f"{key} has the name {name}, as has {taken[name]}. Rename it.")
        taken[name] = key


def connected_nodes(case: Case) -> list[str]:
    """The plant's node and then all the others, each of which the pipes must join to it."""
    plant = next(iter(case.producers.values())).node
    nodes = dict.fromkeys(node for pipe in case.pipes.values() for node in (pipe.start, pipe.end)) or {plant: None}
    for pipe in case.pipes.values():
        if pipe.start == pipe.end:
            raise InputError(f"{pipe.key('end')} ({pipe.end}) is the node that the pipe comes from. Name another.")
    placed = [(row.key("node"), row.node) for rows in (case.producers, case.buildings) for row in rows.values()]
    for key, node in placed + [(f"nodes.{name}", name) for name in case.nodes]:
        if node not in nodes:
            raise InputError(f"{key} ({node}) is a node that no pipe reaches. Add a pipe to it. {suggest(node, nodes)}")
    reached = _reached(plant, case.pipes.values())
    if cut_off := [node for node in nodes if node not in reached]:
        first = next(name for name, pipe in case.pipes.items() if pipe.start not in reached)
        raise InputError(
            f"pipes.{first} is cut off: no pipe joins the nodes {listing(cut_off)} to the plant at {plant}. "
            "Add one, or correct a node's name."
        )
    if ring := case.grid.recirculation:
        ends = [name for name, pipe in case.pipes.items() if plant in (pipe.start, pipe.end)]
        others = [pipe for name, pipe in case.pipes.items() if name != ring.pipe]
        if ring.pipe not in ends or len(_reached(plant, others)) < len(nodes):
            raise InputError(
                f"grid.recirculation.pipe ({ring.pipe}) does not close a ring at the plant. Name a pipe that does."
            )
    return list(dict.fromkeys([plant, *nodes]))


def _reached(start: str, pipes: Iterable[PipeRow]) -> set[str]:
    neighbours = defaultdict(list)
    for pipe in pipes:
        neighbours[pipe.start].append(pipe.end)
        neighbours[pipe.end].append(pipe.start)
    reached, frontier = set(), [start]
    while frontier:
        reached.add(node := frontier.pop())
        frontier += neighbours.pop(node, [])
    return reached


def _filled(row: Row, defaults: Section, *choices: tuple[str, ...]) -> Row:
    """Each of the `choices` names keys of which one is needed. The row's own prevails."""
    filled = row.filled_from(defaults)
    for names in choices:
        if row.model_fields_set.intersection(names):
            for name in names:
                if name not in row.model_fields_set and getattr(filled, name) is not None:
                    setattr(filled, name, None)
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


def nominal_return(case: Case, building: BuildingRow) -> Any:
    """A building's return temperature, at each step, if the water reaches it at the supply temperature."""
    if building.temperature_drop is not None:
        return case.grid.supply_temperature.values - building.temperature_drop.values
    assert building.return_temperature is not None
    return building.return_temperature.values


def _check_temperatures(case: Case, building: BuildingRow) -> None:
    supply, dead_state = case.grid.supply_temperature, case.ambient.dead_state
    cooling = building.return_temperature or building.temperature_drop
    assert cooling is not None
    back = nominal_return(case, building)
    _require_order(case, cooling, "is not below the supply temperature", supply, supply.values - back - 0.1)
    _require_order(case, cooling, "cools the water to freezing", water.FREEZING, back - water.FREEZING - 0.1)
    _require_order(
        case,
        case.ambient.soil,
        "is not below the supply temperature",
        supply,
        supply.values - case.ambient.soil.values - 0.1,
    )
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
