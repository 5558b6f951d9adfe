"""A plant's own equations as a nonlinear program, for IPOPT, or with whole numbers for Bonmin or HiGHS."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from pyomo.core import Reals

from exoopt.core.flowsheet import Flowsheet
from exoopt.core.quantity import Quantity, bounds, nominal
from exoopt.core.smoothing import Expr
from exoopt.costing.ledgers import Equations
from exoopt.solve.compile.symbolic import column
from exoopt.solve.compile.translation import Translator
from exoopt.solve.ipopt import ipopt
from exoopt.solve.model_contents import Contents
from exoopt.solve.model_graph import ModelGraph, is_unknown
from exoopt.solve.ordering import Incidence

FEASIBLE = 1e-7
"""The scaled amount by which a point may miss an equation or a bound."""
_LARGEST_DENSE = 500


def _flat(numbers: ca.DM) -> np.ndarray:
    return numbers.full().ravel()


def is_plain(variable: Any) -> bool:
    """Whether the user has declared it in Pyomo's own terms."""
    return not isinstance(variable, Quantity) and not isinstance(variable.parent_block(), Equations)


class _Reduced(Translator):
    """Replaces what the components' equations give directly. Any other unknown that is met joins the program."""

    def __init__(self, sheet: Flowsheet, decisions: Sequence[Sequence[Any]]) -> None:
        model = ModelGraph(sheet, contents=Contents(sheet))
        super().__init__(model.graph)
        model.leave_out(Incidence(model).repeated(sheet.repeatable))
        incidence, self.graph = Incidence(model), model.graph
        pairs = [(row, model.unknowns[own]) for row, own in enumerate(incidence.column_of.tolist()) if own >= 0]
        self._equation_of = {slot: (model.equations[row], model.residuals[row]) for row, slot in pairs}
        is_square = len(pairs) == len(model.unknowns) == len(model.equations)
        levels = [level for phase in incidence.phases() for level in phase] if is_square else []
        self._explicit = {slot for level in levels for slot in level.explicit.slots.tolist()}
        self.variables: list[Any] = [own[0] for own in decisions]
        self.unknowns = [ca.SX.sym(f"d{number}") for number in range(len(decisions))]
        self._decided = {id(x): symbol for own, symbol in zip(decisions, self.unknowns, strict=True) for x in own}
        self.residuals = [model.residuals[row] for row in np.flatnonzero(incidence.column_of < 0).tolist()]
        plain = [slot for slot in model.unknowns if is_plain(model.graph.leaves[slot])]
        self.plain_unknowns = [model.graph.leaves[slot] for slot in plain]
        self.their_equations = [self._equation_of[slot][0] for slot in plain if slot in self._equation_of]
        self.their_equations += [model.equations[row] for row in np.flatnonzero(incidence.column_of < 0).tolist()]
        for slot in plain:
            self(model.graph.leaf_nodes[slot])

    def of(self, expression: Any) -> ca.SX:
        return self(self.graph.node(expression))

    def leaf(self, slot: int) -> ca.SX:
        leaf = self.graph.leaves[slot]
        if id(leaf) in self._decided:
            return self._decided[id(leaf)]
        if not is_unknown(leaf):
            return ca.SX(float(leaf.value))
        if slot in self._explicit and not is_plain(leaf) and leaf.domain is Reals:
            return self(self.graph.isolate(self._equation_of[slot][1], slot))
        self.variables.append(leaf)
        self.unknowns.append(super().leaf(slot))
        self.residuals += [self._equation_of[slot][1]] if slot in self._equation_of else []
        return self.unknowns[-1]


@dataclass(frozen=True)
class Outcome:
    values: np.ndarray
    """Of the program's variables."""
    cost: float
    violation: float
    stationarity: float
    """The scaled residual of the optimality conditions."""
    prices: np.ndarray
    """By margin, how much the cost would fall for each unit that it were allowed below zero."""
    converged: bool
    multipliers: tuple[np.ndarray, np.ndarray]

    @property
    def rank(self) -> tuple[bool, float]:
        return (False, self.cost) if self.violation <= FEASIBLE else (True, self.violation)


class NonlinearProgram:
    """Minimises `cost`, with no `margins` below zero. Each of the `decisions` is some fixed variables that move as one.

    Its `variables` are the first of each decision, and then the unknowns that have to be solved for with them.
    """

    def __init__(
        self, sheet: Flowsheet, decisions: Sequence[Sequence[Any]], cost: Expr, margins: Iterable[Expr]
    ) -> None:
        reduced = _Reduced(sheet, decisions)
        self._cost, self._margins = reduced.of(cost), [reduced.of(own) for own in margins]
        self._residuals = [reduced(residual) for residual in reduced.residuals]  # The list grows as it is read.
        self.variables, self._unknowns = reduced.variables, column(reduced.unknowns)
        self.plain_unknowns, self.their_equations = reduced.plain_unknowns, reduced.their_equations
        self.lower, self.upper = bounds(self.variables)
        self.is_whole = np.array([not own.is_continuous() for own in self.variables], dtype=bool)
        self._rows = column([*self._residuals, *self._margins])
        self._is_equation = np.arange(self._rows.numel()) < len(self._residuals)
        slopes = [ca.gradient(self._cost, self._unknowns), ca.jacobian(self._rows, self._unknowns)]
        self._at = ca.Function("at", [self._unknowns], [self._cost, self._rows, *slopes], {"cse": True})
        self.is_linear = not any(ca.depends_on(own, self._unknowns) for own in slopes)
        self._nominal = np.array([nominal(own) for own in self.variables])

    def solve(self, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, *, whole: bool = False) -> Outcome:
        """From a start, within bounds. Unless the numbers are to be `whole`, any may take fractions."""
        sizes = np.where(
            self.is_whole,
            1.0,
            np.where(self._nominal == 1, np.maximum(np.abs(start), 1e-2), np.abs(start) + 1e-2 * self._nominal),
        )
        sizes = np.where([is_plain(own) for own in self.variables], 1.0, sizes)
        _, _, gradient, jacobian = self._at(start)
        rows = np.nan_to_num(abs(jacobian.sparse()) @ sizes) if self._rows.numel() else np.zeros(0)
        rows, steepest = 1 / np.maximum(rows / 100, 1.0), np.nan_to_num(np.abs(_flat(gradient)) @ sizes)
        weight = 1 / max(steepest / 1e4, 1.0)
        solver = self._whole_solver if whole else self._solver
        arguments = {
            "lbg": 0,
            "ubg": np.where(self._is_equation, 0, np.inf),
            "p": np.concatenate([sizes, rows, [weight]]),
        }
        try:
            with redirect_stdout(io.StringIO()):  # Bonmin prints, whatever it is told.
                found = solver(x0=start / sizes, lbx=lower / sizes, ubx=upper / sizes, **arguments)
        except RuntimeError:  # Bonmin says in this way that it met a point without a value.
            return self._judged(start, lower, upper, np.zeros(len(rows)), np.zeros(len(start)), converged=False)
        values = np.clip(_flat(found["x"]) * sizes, lower, upper)
        values = np.where(self.is_whole & whole, np.round(values), values)
        by_row, by_bound = _flat(found["lam_g"]) * rows / weight, _flat(found["lam_x"]) / sizes / weight
        return self._judged(values, lower, upper, by_row, by_bound, converged=bool(solver.stats()["success"]))

    def _scaled(self) -> dict[str, ca.SX]:
        x, sizes = (ca.SX.sym(name, len(self.variables)) for name in ("x", "size"))
        rows, weight = ca.SX.sym("row", self._rows.numel()), ca.SX.sym("weight")
        cost, margins = ca.Function("model", [self._unknowns], [self._cost, self._rows], {"cse": True})(x * sizes)
        return {"x": x, "p": ca.vertcat(sizes, rows, weight), "f": weight * cost, "g": ca.densify(margins * rows)}

    @cached_property
    def _solver(self) -> ca.Function:
        most = 60 if self._at.find_functions() else 500  # Each iteration on a real fluid takes as long as a solve.
        return ipopt(self._scaled(), tol=1e-9, max_iter=most, bound_relax_factor=1e-10, mu_strategy="adaptive")

    @cached_property
    def _whole_solver(self) -> ca.Function:
        options: dict[str, Any] = {"discrete": self.is_whole.tolist(), "print_time": False}
        if self.is_linear:
            highs = {"output_flag": False, "mip_rel_gap": 1e-9}
            return ca.qpsol("highs", "highs", self._scaled(), options | {"highs": highs, "error_on_fail": False})
        quiet = dict.fromkeys(("print_level", "bb_log_level", "nlp_log_level", "nlp_log_at_root", "fp_log_level"), 0)
        own = quiet | {"sb": "yes", "node_limit": 20_000, "num_resolve_at_root": 3, "num_resolve_at_node": 1}
        own |= {"hessian_approximation": "limited-memory"} if self._at.find_functions() else {}
        options |= {"bonmin": own, "show_eval_warnings": False, "calc_lam_p": False, "calc_multipliers": False}
        return ca.nlpsol("bonmin", "bonmin", self._scaled(), options)

    def _judged(
        self,
        values: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        by_row: np.ndarray,
        by_bound: np.ndarray,
        *,
        converged: bool,
    ) -> Outcome:
        """Takes no solver's word: the conditions are worked out from the equations, with its multipliers."""
        cost, rows, gradient, jacobian = self._at(values)
        cost, rows, jacobian, sizes = float(cost), _flat(rows), jacobian.sparse(), self._sizes(values)
        missed = np.where(self._is_equation, np.abs(rows), -rows) / np.maximum(abs(jacobian) @ sizes, 1e-3)
        by_row = np.nan_to_num(np.where(self._is_equation, by_row, np.minimum(by_row, 0.0)))
        slope = _flat(gradient) + jacobian.T @ by_row
        room = np.minimum(np.where(slope > 0, values - lower, upper - values), sizes)
        residual = max(np.abs(slope * room).max(initial=0.0), np.abs(by_row * rows).max(initial=0.0))
        violation = float(np.nan_to_num(missed.max(initial=0.0), nan=np.inf)) if np.isfinite(cost) else np.inf
        stationarity = float(np.nan_to_num(residual / max(abs(cost), 1.0), nan=np.inf))
        return Outcome(
            values, cost, violation, stationarity, -by_row[~self._is_equation], converged, (by_row, by_bound)
        )

    def margins_at(self, outcome: Outcome) -> np.ndarray:
        return _flat(self._at(outcome.values)[1])[~self._is_equation]

    def _sizes(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(np.abs(values), np.minimum(self._nominal, 1.0))

    def way_down(self, outcome: Outcome) -> np.ndarray | None:
        """At a stationary point that is a saddle or a top: a direction in which the cost curves downwards."""
        if self._at.find_functions() or len(self.variables) > _LARGEST_DENSE or self.is_linear:
            return None
        from scipy.linalg import null_space

        (by_row, by_bound), sizes, scale = outcome.multipliers, self._sizes(outcome.values), max(abs(outcome.cost), 1.0)
        hessian = ca.hessian(self._cost + ca.dot(ca.DM(by_row), self._rows), self._unknowns)[0]
        curvature = ca.Function("h", [self._unknowns], [hessian])(outcome.values).full() * sizes * sizes[:, None]
        jacobian = self._at(outcome.values)[3].full().reshape(len(by_row), len(sizes)) * sizes
        binds = self._is_equation | (np.abs(by_row) * np.abs(jacobian).sum(axis=1) > 1e-6 * scale)
        is_held = self.is_whole | (np.abs(by_bound) * sizes > 1e-6 * scale)
        held = np.vstack([jacobian[binds], np.eye(len(sizes))[is_held], np.zeros((1, len(sizes)))])
        if not np.isfinite(curvature).all() or not np.isfinite(held).all() or not (free := null_space(held)).size:
            return None
        bends, directions = np.linalg.eigh(free.T @ curvature @ free)
        return free @ directions[:, 0] * sizes if bends[0] < -1e-5 * scale else None
