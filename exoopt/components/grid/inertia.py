"""The heat that is in a grid's pipes: it takes time to travel, and carries its cost while it does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from exoopt.components.grid.pipe import Pipe
from exoopt.components.stores import Stock
from exoopt.core import units
from exoopt.core.formulas import formula
from exoopt.core.purpose import Flow
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr, maximum, minimum, total, where
from exoopt.core.thermal import carnot_factor
from exoopt.fluids import water

_HEAT_CAPACITY = 4.19  # kJ/(kg K), for the water that would hold as much as a wall.


@formula
def _loss_flow(flow: Expr, start: Expr, end: Expr, soil: Expr, conductance: Expr) -> Expr:
    return conductance / water.heat_capacity(where(flow >= 0, start, end), soil)


@formula
def _exergy(mass: Expr, enthalpy: Expr, dead_state: Expr) -> Expr:
    """In kWh."""
    factor = carnot_factor(water.warmed(water.FREEZING, enthalpy), dead_state, dead_state)
    return mass * (enthalpy - water.enthalpy(dead_state)) * factor / 3600


class PipeContents:
    """The memory of the pipes that were built with inertia. The first step is a steady state."""

    def __init__(self, pipes: Sequence[Pipe]) -> None:
        lines = [(pipe, line) for pipe in pipes for line in (pipe.supply, pipe.back) if line.history]
        self.unknowns = [x for _, line in lines for x in (line.flow, line.start.temperature, line.end.temperature)]
        self.parameters = [*(own for _, line in lines for own in line.history), pipes[0].grid.is_steady]
        self.inputs: list[Expr] = []
        exergies = []
        for pipe, line in lines:
            mass = pipe.area * maximum(pipe.length, 1e-3) * getattr(pipe.grid, f"{line.start.name}_density")
            wall = pipe.wall_heat_capacity * pipe.length / _HEAT_CAPACITY
            ends, (soil, soil_enthalpy, conductance) = (line.start.temperature, line.end.temperature), line.cooling
            self.inputs += mass, wall, _loss_flow(line.flow, *ends, soil, conductance * pipe.length), soil_enthalpy
            exergies.append(_exergy(mass + wall, line.history[-1], pipe.sheet.dead_state))
        self.exergy = total(exergies)

    def begin(self, hours: float, inputs: np.ndarray, *, is_first: bool) -> None:
        from exoopt.components.grid import parcels

        self._hours, self._is_first, count = hours, is_first, len(self.unknowns) // 3
        self.stretch(1.0)
        if is_first:
            self._values = np.append(np.zeros(count * parcels.PARAMETERS), 1.0)
            self._water = np.zeros((count, 7)), np.zeros((count, parcels.MOST_PARCELS, 3)), np.zeros(count, np.int64)
            return
        self._values[-1], lines = 0.0, self._water[0]
        lines[:, parcels.LOSS : parcels.SOIL + 1] = inputs.reshape(-1, 4)[:, parcels.LOSS :]
        kept = np.exp(-self._seconds * lines[:, parcels.LOSS] / (lines[:, parcels.WATER] + lines[:, parcels.WALL]))
        lines[:, parcels.STANDING] += (1 - kept) * (lines[:, parcels.SOIL] - lines[:, parcels.STANDING])

    def stretch(self, factor: float) -> None:
        self._seconds = 3600 * self._hours * factor

    def at(self, unknowns: np.ndarray) -> np.ndarray:
        from exoopt.components.grid import parcels

        if not self._is_first:
            parcels.respond(*self._water, _with_enthalpies(unknowns), self._seconds, self._by_line)
        return self._values

    def end(self, unknowns: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        from exoopt.components.grid import parcels

        ends = _with_enthalpies(np.nan_to_num(unknowns))
        if self._is_first:
            self._water[0][:, :4] = inputs.reshape(-1, 4)
            parcels.settle(*self._water, ends, self._by_line)
        else:
            parcels.respond(*self._water, ends, self._seconds, self._by_line)
            parcels.advance(*self._water, ends, self._seconds, self._by_line)
        return self._values

    @property
    def _by_line(self) -> np.ndarray:
        return self._values[:-1].reshape(len(self.unknowns) // 3, -1)


def _with_enthalpies(unknowns: np.ndarray) -> np.ndarray:
    ends = unknowns.reshape(-1, 3).copy()
    ends[:, 1:] = water.enthalpy(ends[:, 1:])
    return ends


class PipeStock(Stock):
    """Takes from the grid's pool of exergy what its pipes gain, and gives back what they lose to the buildings.

    `surplus` is the exergy that is fed in, less what is taken.
    """

    def __init__(self, contents: PipeContents, surplus: Expr, **given: Any) -> None:
        super().__init__(**given)
        self.refer(contents=contents, surplus=surplus)

    def build(self) -> None:
        held, hours = self.derived("held", units.ENERGY, self.contents.exergy), self.sheet.hours
        book = self.state("exergy", units.ENERGY, held)
        gain = self.derived("gain", units.POWER, minimum((held - book.before) / hours, self.surplus))
        self.equation("account", book.after == held)
        # `held` is that of each pipe's mean temperature, so it rises with no flow as a front leaves a pipe.
        self.sheet.revalued.append((held - book.before) / hours - gain)
        self.taken, self.given = (
            Flow(f"{label(self)}.{name}", maximum(own, 0.0)) for name, own in (("taken", gain), ("given", -gain))
        )
        self.keep_stock(self.taken, self.given, book[:2], (held - hours * gain, held))
