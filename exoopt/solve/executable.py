"""An IPOPT executable in place of the built-in solver, called through Pyomo."""

from __future__ import annotations

import os
import shutil
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, ConstraintList, Expression, Objective
from pyomo.core.expr.numeric_expr import ExternalFunctionExpression

from exoopt.core.errors import InputError
from exoopt.core.formulas import CallResult
from exoopt.solve.continuation import first_points
from exoopt.solve.newton import newton
from exoopt.solve.stages import Implicit
from exoopt.solve.system import Method, holding

_LONGEST_UNNAMED = 30
_one_at_a_time = threading.Lock()  # The executable reads its problem from the one Pyomo model.


def find_ipopt() -> str:
    windows = Path(os.environ.get("LOCALAPPDATA", Path.home())) / "idaes"
    idaes = Path(os.environ.get("IDAES_DATA") or (windows if os.name == "nt" else Path.home() / ".idaes"))
    if found := shutil.which("ipopt", path=idaes / "bin") or shutil.which("ipopt"):
        return found
    raise InputError(
        "--solver ipopt-executable found no ipopt in IDAES's binary folder or on PATH. Get one with "
        "`pip install idaes-pse` and `idaes get-extensions`, or with `conda install ipopt`; or leave out "
        "--solver to use the IPOPT that comes with exoopt."
    )


def written_out(relations: Iterable[Any], objective: Any = 0.0) -> ConcreteModel:
    """A model in plain algebra on the same variables. Long parts are named, so that the NL file holds each once."""
    model = ConcreteModel()
    model.parts, model.constraints = Expression(AnyIndex), ConstraintList()
    done: dict[int, tuple[Any, int]] = {}

    def plain(node: Any) -> tuple[Any, int]:
        if not getattr(node, "is_expression_type", bool)():
            return node, 1
        if type(node) is CallResult:
            return plain(node.call.written_out()[node.number])
        if node.is_named_expression_type():
            return plain(node.expr)
        if isinstance(node, ExternalFunctionExpression):
            raise InputError(
                "--solver ipopt-executable cannot solve this plant: a real fluid's properties come from CoolProp, "
                "which another program cannot call. Leave out --solver to use the IPOPT that comes with exoopt, or "
                "use ideal gases and fluids of constant heat capacity."
            )
        if id(node) not in done:
            arguments, sizes = zip(*map(plain, node.args), strict=True)
            done[id(node)] = own, size = node.create_node_with_local_data(arguments), 1 + sum(sizes)
            if size > _LONGEST_UNNAMED and own.is_numeric_type():
                model.parts[number := len(model.parts)] = own
                done[id(node)] = model.parts[number], 1
        return done[id(node)]

    for relation in relations:
        model.constraints.add(plain(relation)[0])
    model.objective = Objective(expr=plain(objective)[0])
    return model


def _handed_over(model: ConcreteModel) -> dict[int, float]:
    """The executable's solution, by the id of each variable. Empty unless it reports success."""
    from pyomo.common.errors import ApplicationError
    from pyomo.common.log import LoggingIntercept
    from pyomo.environ import SolverFactory, check_optimal_termination

    solver = SolverFactory("ipopt", executable=(path := find_ipopt()), options={"tol": 1e-10, "max_iter": 1000})
    with LoggingIntercept(module="pyomo"):
        try:
            outcome = solver.solve(model, load_solutions=False)
        except (ApplicationError, OSError) as error:
            raise InputError(f"{path} does not run as IPOPT ({error}). Replace it, or leave out --solver.") from None
    if not check_optimal_termination(outcome):
        return {}
    return {id(outcome._smap.bySymbol[name]): x["Value"] for name, x in outcome.solution(0).variable.items()}


def minimised(
    equations: Iterable[Any], cost: Any, margins: Iterable[Any], ranges: Sequence[tuple[Sequence[Any], float, float]]
) -> dict[int, float]:
    """`ranges` holds fixed variables that are to move as one, and their bounds."""
    moving = [own for group, _, _ in ranges for own in group]
    for variable in moving:
        variable.fixed = False
    try:
        relations = [own.expr for own in equations] + [own >= 0 for own in margins]
        for (first, *others), lower, upper in ranges:
            relations += [
                *(own == first for own in others),
                *[first >= lower] * bool(lower > -np.inf),
                *[first <= upper] * bool(upper < np.inf),
            ]
        with _one_at_a_time:
            return _handed_over(written_out([own for own in relations if not isinstance(own, bool | np.bool_)], cost))
    finally:
        for variable in moving:
            variable.fixed = True


def executable_method() -> Method:
    """Hands each set of simultaneous equations to the executable, and verifies what it returns."""
    find_ipopt()

    def solve(stage: Implicit, point: np.ndarray) -> bool:
        block = written_out(own.expr for own in stage.equations)
        known = [leaf for leaf in stage.leaves[stage.size :] if leaf.is_variable_type()]
        with _one_at_a_time, holding(stage.leaves, point, fixed=known):
            if not (found := _handed_over(block)):
                return False
        point[: stage.size] = [found.get(id(v), x) for v, x in zip(stage.variables, point, strict=False)]
        return True

    def method(stage: Implicit, guesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = first_points(stage, guesses)
        accepted = np.array([solve(stage, point) for point in points])
        return points, accepted & newton(stage, points, 3)

    return method
