"""The best way to run a plant over a series, with stores, minimum loads and starts: one linear program for HiGHS.

Its coefficients are read from the components' own equations. Where those are not linear, as with an efficiency that
follows the load, it takes the straight line from a unit's least output to its greatest.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np

from exoopt.core.errors import InputError
from exoopt.core.quantity import Quantity, label
from exoopt.core.smoothing import Expr
from exoopt.core.states import State
from exoopt.design.linear.builder import Builder, Found
from exoopt.design.linear.reduction import Formula, Reduction

log = logging.getLogger("exoopt")

_IN_ONE_PIECE, _WINDOW, _KEPT = 200, 72.0, 36.0  # steps; h; h
_DEAR = 1e3
"""What a kWh that is missed costs, in the dearest kWh that any unit makes."""


class Control(NamedTuple):
    """A fixed quantity, never negative, that the operator sets in each step. `on` and `started` are 1 or 0."""

    quantity: Quantity
    most: Expr | None = None
    least: Expr = 0.0
    """While it is `on`."""
    on: Quantity | None = None
    started: Quantity | None = None
    up_time: float = 0.0


class Row(NamedTuple):
    """`margin` must not be negative, or for a balance must be zero. A soft one may be missed, at a high price."""

    name: str
    margin: Expr
    is_balance: bool = False
    is_soft: bool = False


@dataclass
class Plan:
    values: np.ndarray
    """By step and column: the controls, their switches, and then the states before the step."""
    cost: float
    bound: float
    prices: np.ndarray
    """By step and row, how much the cost falls for each unit of margin in an hour."""
    missed: np.ndarray
    """By step and row."""
    missed_ends: np.ndarray
    """By state, how far it ends below its start."""


class Schedule:
    """Each of the `states` ends where it began. Those with no initial value begin wherever is best."""

    def __init__(
        self,
        reduction: Reduction,
        hours: np.ndarray,
        controls: Sequence[Control],
        states: Sequence[State],
        cost: Expr,
        rows: Sequence[Row],
    ) -> None:
        self.hours, self.controls, self.states, self.rows = hours, controls, states, rows
        switches = [x for own in controls for x in (own.on, own.started) if x is not None]
        self.columns = [*(own.quantity for own in controls), *switches, *(own.before for own in states)]
        self._column = {id(quantity): number for number, quantity in enumerate(self.columns)}
        self._switches = slice(len(controls), len(controls) + len(switches))
        figures = ca.vertcat(*map(reduction.of, [cost, *(row.margin for row in rows), *(own.after for own in states)]))
        limits = [(reduction.of(own.least), reduction.of(np.inf if own.most is None else own.most)) for own in controls]
        symbols = ca.vertcat(*map(reduction.of, self.columns))
        constant, slopes = ca.substitute(figures, symbols, 0 * symbols), ca.jacobian(figures, symbols)
        self.is_linear = not ca.depends_on(slopes, symbols)
        slopes = slopes if self.is_linear else self._secants(figures, symbols, constant, limits)

        def by_step(matrix: ca.SX) -> np.ndarray:
            values = Formula(reduction, matrix)()
            return np.broadcast_to(values, (len(hours), *values.shape[1:]))

        self._constant, self._slopes = by_step(constant)[..., 0], by_step(slopes)
        self._least, self._most = by_step(ca.horzcat(*(ca.vertcat(*pair) for pair in limits))).swapaxes(0, 1)
        starts = [reduction.of(np.nan if own.initial is None else own.initial) for own in states]
        self._initial = by_step(ca.vertcat(*starts))[0, :, 0] if states else np.zeros(0)
        if not np.isfinite(self._constant.sum() + self._slopes.sum()):
            raise InputError("the equations of the dispatch have no finite value. Look for an efficiency or COP of 0.")
        self._penalty = _DEAR * max(np.abs(self._slopes[:, 0, : len(controls)]).max(), 1e-3)

    def _secants(self, figures: ca.SX, symbols: ca.SX, constant: ca.SX, limits: list[tuple[ca.SX, ca.SX]]) -> ca.SX:
        def rise(column: int, value: ca.SX | float) -> ca.SX:
            return ca.substitute(figures, symbols, ca.DM.eye(symbols.numel())[:, column] * value) - constant

        columns = [rise(number, 1.0) for number in range(symbols.numel())]
        for number, (control, (least, most)) in enumerate(zip(self.controls, limits, strict=True)):
            if control.most is not None:
                columns[number] = (rise(number, top := ca.fmax(most, least + 1e-3)) - rise(number, least)) / (
                    top - least
                )
                if control.on is not None:
                    columns[self._column[id(control.on)]] += rise(number, least) - columns[number] * least
        return ca.horzcat(*columns)

    def plan(self, earlier: Plan | None = None) -> Plan:
        """With an `earlier` plan it keeps that one's switches and, of equally good plans, takes the nearest."""
        whole = range(len(self.hours))
        piece = _Piece(self, whole, self._initial, None)
        if earlier is not None:
            piece.program.hold(piece.columns[:, self._switches], earlier.values[:, self._switches])
            piece.stay_near(earlier.values)
            plan = piece.plan(self._solved(piece))
            plan.bound = plan.cost - (earlier.cost - earlier.bound)
            return plan
        found = self._solved(piece)
        switches, bound = found.values[piece.columns[:, self._switches]], found.cost
        if np.abs(switches - switches.round()).max(initial=0.0) > 1e-7:
            if len(whole) <= _IN_ONE_PIECE:
                piece.program.require_whole(piece.columns[:, self._switches])
                found = self._solved(piece, relative_gap=1e-7, most_nodes=3000)
                switches, bound = found.values[piece.columns[:, self._switches]], found.bound
                piece.program.is_whole[:] = False
            else:
                switches = self._in_windows(
                    found.values[piece.columns[0, self._switches.stop :]], found.duals[piece.links]
                )
            piece.program.hold(piece.columns[:, self._switches], switches.round())
            found = self._solved(piece)
        plan = piece.plan(found)
        plan.bound = plan.cost - max(found.cost - bound, 0.0)
        return plan

    def _in_windows(self, start: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """Three days are planned, and half is kept. What is then in store has its `worth` in the relaxed year."""
        count, step = len(self.hours), float(self.hours.mean())
        longest = max(own.up_time for own in self.controls)
        kept, ahead = max(round(_KEPT / step), 4), max(round(max(_WINDOW - _KEPT, longest) / step), 4)
        values, states = np.zeros((count, len(self.columns))), start
        for first in range(0, count, kept):
            steps = range(first, min(first + kept + ahead, count))
            piece = _Piece(self, steps, states, values[:first], start if steps.stop == count else None)
            if steps.stop < count:
                piece.program.charge(piece.last, worth[steps.stop - 1])
            piece.program.require_whole(piece.columns[:, self._switches])
            found = self._solved(piece, relative_gap=1e-4, most_nodes=30, is_small=True)
            values[first : steps.stop] = found.values[piece.columns]
            states = values[min(first + kept, count - 1), self._switches.stop :]
            log.info("planning starts and stops: step %d of %d", first, count)
        return values[:, self._switches]

    def _solved(self, piece: _Piece, **options: float) -> Found:
        if (found := piece.program.solve(**options)) is None:  # type: ignore[arg-type]
            raise InputError("the plant could gain without end, or has no plan at all. Give every unit a capacity.")
        return found

    def series(self, plan: Plan) -> list[tuple[Quantity, np.ndarray]]:
        values = plan.values.copy()
        values[:, self._switches] = values[:, self._switches].round()
        values[:, : len(self.controls)] *= values[:, : len(self.controls)] > 1e-9
        return list(zip(self.columns[: self._switches.stop], values.T, strict=False))

    def fault(self, plan: Plan, name_step: Callable[[int], str] | None) -> str | None:
        """What no schedule meets, apart from the soft rows."""
        missed = plan.missed * [not row.is_soft for row in self.rows] > 1e-6
        when = name_step or (lambda _: "its one step")
        for step, row in np.argwhere(missed)[:1].tolist():
            return f"no schedule avoids that {self.rows[row].name}, first in {when(step)}. Raise a capacity."
        is_short = plan.missed_ends > 1e-6 * (1 + np.abs(plan.values[0, self._switches.stop :]))
        for state in np.flatnonzero(is_short).tolist():
            own = self.states[state].after
            return (
                f"{label(own)} cannot return to its start by the end of {when(len(self.hours) - 1)}, and stays "
                f"{own.kind.text(plan.missed_ends[state])} below it. "
                "Lower initial or loss, or raise a power or a capacity."
            )
        return None


class _Piece:
    """The program of some steps, from given states. NaN leaves one free. `history` holds the columns before them."""

    def __init__(
        self,
        schedule: Schedule,
        steps: range,
        start: np.ndarray,
        history: np.ndarray | None,
        end: np.ndarray | None = None,
    ) -> None:
        self._schedule, self.program, own = schedule, (program := Builder()), slice(steps.start, steps.stop)
        self._hours, slopes, constant = schedule.hours[own, None], schedule._slopes[own], schedule._constant[own]
        controls, switches, count = len(schedule.controls), schedule._switches, len(schedule.rows)
        lower, upper = np.zeros(slopes[:, 0].shape), np.ones(slopes[:, 0].shape)
        upper[:, :controls], lower[:, switches.stop :], upper[:, switches.stop :] = schedule._most[own], -np.inf, np.inf
        self.columns = program.variables(lower, upper, slopes[:, 0] * self._hours)
        self._fixed = float(constant[:, 0] @ self._hours[:, 0])

        is_balance = np.array([row.is_balance for row in schedule.rows], dtype=bool)
        floors = -constant[:, 1 : count + 1]
        self._rows = program.rows(floors, np.where(is_balance, floors, np.inf))
        program.add(self._rows[..., None], self.columns[:, None], slopes[:, 1 : count + 1])
        dearness = np.where([row.is_soft for row in schedule.rows], 1.0, 100.0) * schedule._penalty
        self._missed = program.variables(0, np.inf, dearness * self._hours)
        program.add(self._rows, self._missed, 1.0)

        befores = self.columns[:, switches.stop :]
        self.last = program.variables(-np.inf, np.full(befores.shape[1], np.inf))
        self.links = program.rows(-constant[:, count + 1 :], -constant[:, count + 1 :])
        program.add(self.links[..., None], self.columns[:, None], slopes[:, count + 1 :])
        program.add(self.links, np.vstack([befores[1:], self.last]), -1.0)
        program.hold(befores[0][~np.isnan(start)], start[~np.isnan(start)])
        self._short = program.variables(0, np.inf, np.full(len(self.last), schedule._penalty / 10))
        if history is None or end is not None:
            ends = program.rows(*[np.zeros(len(self.last)) if end is None else end] * 2)
            program.add(ends, self.last, 1.0)
            program.add(ends, self._short, 1.0)
            program.add(ends, program.variables(0, np.inf, np.full(len(ends), schedule._penalty / 10)), -1.0)
            program.add(ends, befores[0], -1.0 * (end is None))
        for number, control in enumerate(schedule.controls):
            if control.on is not None:
                self._commit(number, control, own, history)

    def _commit(self, number: int, control: Control, steps: slice, history: np.ndarray | None) -> None:
        """Every unit is off before the first step."""
        schedule, program, zero = self._schedule, self.program, np.zeros(len(self.columns))
        place = schedule._column[id(control.on)]
        on, past = self.columns[:, place], np.zeros((0, len(schedule.columns))) if history is None else history
        for limit, rows in (
            (schedule._least, program.rows(zero, np.inf)),
            (schedule._most, program.rows(-np.inf, zero)),
        ):
            program.add(rows, self.columns[:, number], 1.0)
            program.add(rows, on, -limit[steps, number])
        if control.started is None:
            return
        started, was_on = self.columns[:, schedule._column[id(control.started)]], past[-1:, place].sum().round()
        rows = program.rows(np.append(-was_on, zero[1:]), np.inf)
        program.add(rows, started, 1.0)
        program.add(rows, on, -1.0)
        program.add(rows[1:], on[:-1], 1.0)
        span = max(int(np.ceil(control.up_time / schedule.hours.mean() - 1e-9)), 1)
        earlier = past[::-1, schedule._column[id(control.started)]][: span - 1].round()
        owed = np.array([earlier[: max(span - 1 - step, 0)].sum() for step in range(min(span, len(on)))])
        floors = np.minimum(np.append(owed, zero[len(owed) :]), 1.0)
        is_out = schedule._most[steps, number] < schedule._least[steps, number]  # An outage ends a run.
        rows = program.rows(np.where(is_out, -np.inf, floors), np.inf)
        program.add(rows, on, 1.0)
        for back in range(min(span, len(on))):
            program.add(rows[back:], started[: len(on) - back], -1.0)

    def stay_near(self, values: np.ndarray) -> None:
        controls, program = len(self._schedule.controls), self.program
        rows = program.rows(values[:, :controls], np.inf)
        program.add(rows, self.columns[:, :controls], 1.0)
        program.add(rows, program.variables(0, np.inf, np.full(rows.shape, 1e-7 * self._schedule._penalty)), 1.0)

    def plan(self, found: Found) -> Plan:
        values = found.values[self.columns]
        cost = float((self.program.costs[self.columns] * values).sum()) + self._fixed
        return Plan(
            values,
            cost,
            cost,
            found.duals[self._rows] / self._hours,
            found.values[self._missed],
            found.values[self._short],
        )
