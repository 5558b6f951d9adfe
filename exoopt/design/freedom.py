"""An optimisation that is stated in plain Pyomo: an `Objective`, and variables that are left free."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core import Constraint, Objective
from scipy import sparse
from scipy.sparse.csgraph import structural_rank

from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.outputs import Output
from exoopt.core.quantity import Quantity, label
from exoopt.design.names import kind_of
from exoopt.design.specification import Goal
from exoopt.solve.ordering import Incidence
from exoopt.solve.symbols import Slots


def pyomo_objective(sheet: Flowsheet) -> tuple[Goal, int] | None:
    """The active `Objective` and its sign. Over a series it stands for its mean."""
    objectives = list(sheet.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"{sheet.name} has {len(objectives)} active objectives. Deactivate all but one.")
    for own in objectives:
        return Goal.of(sheet, label(own), Output(own.expr, kind_of(own.expr))), 1 if own.is_minimizing() else -1
    return None


def free_variables(sheet: Flowsheet, named: Iterable[Any]) -> list[Any]:
    """A variable for each degree of freedom: first of those `named`, then of those that the user freed or added."""
    slots, constraints = Slots(), list(sheet.component_data_objects(Constraint, active=True))
    for own in (*constraints, *sheet.component_data_objects(Objective, active=True)):
        slots.held_by(own.expr)
    incidence = Incidence(slots, [own for own in constraints if own.equality])
    users = [own for own in slots.leaves if own.is_variable_type() and _is_users(own)]
    column_of = {id(slots.leaves[slot]): column for column, slot in enumerate(incidence.unknowns)}
    matrix, left, chosen = incidence.matrix.tocsc(), set(column_of.values()), list[Any]()
    for variable in [*named, *sorted(users, key=lambda own: None in own.bounds)]:
        if (column := column_of.get(id(variable))) in left and len(left) > matrix.shape[0]:
            others = sorted(left - {column})
            if structural_rank(sparse.csr_array(matrix[:, others])) == matrix.shape[0]:
                left, chosen = set(others), [*chosen, variable]
    return chosen


def _is_users(variable: Any) -> bool:
    if isinstance(variable, Quantity) and variable.changed:
        return True
    return variable.parent_block().parent_block() is None or (variable.has_lb() and variable.has_ub())


def own_range(variable: Any, currency: str) -> tuple[str, str]:
    """Its bounds, as a case would give them."""
    if None in variable.bounds:
        raise InputError(
            f"{label(variable)} is free, but has no range. Name it in vary, or give it bounds with setlb and setub."
        )
    kind = kind_of(variable)
    lower, upper = (f"{float(kind.shown(bound))!r} {kind.label(currency)}".strip() for bound in variable.bounds)
    return lower, upper


@contextmanager
def fixed_for_now(variables: list[Any]) -> Iterator[None]:
    """They end up free again, with whatever values they then have."""
    for variable in variables:
        if variable.value is None:
            variable.set_value(sum(variable.bounds) / 2 if None not in variable.bounds else kind_of(variable).nominal)
        variable.fixed = True
    try:
        yield
    finally:
        for variable in variables:
            variable.fixed = False
