"""The ring of Catrini and others (2022), and exercise 0 of DESTEST.

The tolerances are those that an independent calculation with a constant heat capacity met, plus 0.2 % for real water.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import exoopt
from exoopt.modelling import Figure

_REAL_WATER = 0.002
_BUILDINGS = "b1", "b2", "b3", "b4", "b5"
_PIPES = "p01", "p12", "p23", "p34", "p45", "p50"
_SCENARIO_2 = (
    "the paper's figures do not follow from its inputs. Its k* needs prosumers' heat that has no exergy cost, against "
    "its own rule, and its exports and its CHP's part load are unpublished."
)


class _Table:
    """One solved case, to set published figures beside."""

    def __init__(self, title: str, case: str, overrides: dict[str, Any] | None = None, why_not: str = "") -> None:
        self.result = exoopt.load(case, overrides).solve()
        self._figure = partial(Figure, title, differs_because=why_not)

    def value(self, table: str, row: str, column: str) -> float:
        return float(self.result.tables[table][row][column])  # type: ignore[arg-type]

    def figure(self, name: str, published: float, computed: float, unit: str, percent: float, **more: Any) -> Figure:
        return self._figure(name, published, computed, unit, relative=percent / 100 + _REAL_WATER, **more)

    def column(
        self, table: str, column: str, rows: Sequence[str], published: Sequence[float], percent: float, **more: Any
    ) -> Iterator[Figure]:
        unit, note = self.result.units[table][column], more.pop("note", "")
        for row, figure in zip(rows, published, strict=True):
            yield self.figure(f"{row} {column}{note}", figure, self.value(table, row, column), unit, percent, **more)

    def costs(self, row: str, exergy_cost: float, cost: float, percent: float, note: str = "") -> Iterator[Figure]:
        yield from self.column("components", "unit_exergy_cost", [row], [exergy_cost], percent, note=note)
        yield from self.column("components", "unit_cost", [row], [cost], percent, note=note)

    def ring_drop(self) -> float:
        return sum(self.value("pipes", pipe, "supply_pressure_drop") for pipe in _PIPES)

    def within(self, name: str, lowest: float, highest: float, computed: float, unit: str) -> Figure:
        return self._figure(name, (lowest + highest) / 2, computed, unit, absolute=(highest - lowest) / 2)


def figures() -> Iterator[Figure]:
    for tables in (_base, _weekend, _heat_pump, _diameters, _prosumers, _destest):
        yield from tables()


def _base() -> Iterator[Figure]:
    ring = _Table("ring_base, Tables 3 and 4", "ring_base")
    yield from ring.column("pipes", "supply_flow", _PIPES, (86.02, 69.32, 61.79, 49.71, 44.66, 14.73), 0.6)
    yield from ring.column("producers", "flow", ["chp"], [71.68], 0.5)
    yield from ring.column("buildings", "flow", _BUILDINGS, (16.70, 7.53, 12.07, 5.04, 29.93), 0.5)
    yield from ring.column("pipes", "heat_loss", _PIPES, (10.81, 13.49, 9.89, 14.37, 17.95, 10.74), 0.5)
    yield ring.figure("ring pressure drop", 4.3, ring.ring_drop(), "bar", 3)
    yield from ring.column("components", "unit_consumption", ["chp"], [2.623], 0.5, calibrated=True)
    yield from ring.costs("chp", 2.667, 138.6, 0.5)
    yield from ring.costs("pump", 15.016, 808.0, 6)
    yield from ring.column("components", "unit_consumption", _BUILDINGS, (1.696, 1.696, 1.695, 1.694, 1.693), 0.3)
    yield from ring.column("components", "unit_exergy_cost", _BUILDINGS, (4.523, 4.523, 4.521, 4.519, 4.516), 0.5)
    yield from ring.column("components", "unit_cost", _BUILDINGS, (294.0, 294.0, 293.9, 293.8, 293.7), 0.5)
    yield from ring.column("components", "capital_share", ["chp", "b1"], [0.4661, 0.2006], 0.5, calibrated=True)


def _weekend() -> Iterator[Figure]:
    ring = _Table("ring_weekend", "ring_weekend")
    yield ring.figure("ring pressure drop", 2.01, ring.ring_drop(), "bar", 3)
    yield from ring.column("components", "unit_exergy_cost", ["chp", "b1"], [2.826, 4.842], 1.5)


def _heat_pump() -> Iterator[Figure]:
    ring = _Table("ring_heat_pump, Table 5", "ring_heat_pump")
    yield from ring.column("components", "unit_consumption", ["chp", "heat_pump"], [2.821, 2.02], 0.6, calibrated=True)
    yield from ring.costs("chp", 2.867, 120.2, 0.6)
    yield from ring.costs("heat_pump", 2.237, 337.76, 0.6)
    yield from ring.costs("b1", 3.332, 289.72, 0.6)
    yield from ring.costs("b5", 3.327, 289.33, 0.6)
    yield from ring.costs("pump", 23.568, 1108.1, 8)


def _diameters() -> Iterator[Figure]:
    for diameter, gradient, cost, exergy_cost in (
        ("150 mm", 517.9, 276.1, 3.478),
        ("180 mm", 203.4, 289.5, 3.332),
        ("210 mm", 92.8, 310.1, 3.272),
    ):
        # At 150 mm the ring loses 11.1 bar, and the published 12 bar are only just enough to keep it from boiling.
        ring = _Table("ring_heat_pump, Table 7", "ring_heat_pump", {"defaults.pipe.diameter": diameter})
        yield ring.figure(f"pressure gradient at {diameter}", gradient, ring.ring_drop() * 1e5 / 2150, "Pa/m", 1.5)
        yield from ring.costs("b1", exergy_cost, cost, 0.5, note=f" at {diameter}")


def _prosumers() -> Iterator[Figure]:
    solved = partial(_Table, "ring_prosumers, scenario 2", "ring_prosumers", why_not=_SCENARIO_2)
    ring = solved()
    yield ring.figure("ring pressure drop", 1.40, ring.ring_drop(), "bar", 3)
    yield from ring.costs("chp", 3.692, 218.1, 0.6)
    yield from ring.costs("b1", 2.880, 204.7, 0.6)
    free = solved({"defaults.building.heat_pump.electricity_exergy_cost": 0})
    yield from free.column("components", "unit_exergy_cost", ["b1"], [2.880], 0.6, note=", prosumers' exergy free")
    charged = solved({"grid.charge_prosumer_capital": True})
    yield from charged.column("components", "unit_cost", ["b1"], [245.4], 0.6, note=", prosumers' capital charged")


def _destest() -> Iterator[Figure]:
    tree = _Table("destest, the range of the published tools", "destest")
    value = tree.value
    drop = 100 * (value("nodes", "i", "supply_pressure") - value("nodes", "e", "supply_pressure"))
    yield tree.within("supply pressure drop, i to e", 22.4, 25.4, drop, "kPa")
    yield tree.within("building 1 supply", 69.43, 69.48, value("nodes", "n1", "supply_temperature"), "degC")
    yield tree.within("plant return", 39.46, 39.85, value("nodes", "i", "return_temperature"), "degC")
    yield tree.within("plant heat", 308.2, 314.3, value("producers", "boiler", "heat"), "kW")
