"""An optimisation that is stated in plain Pyomo: an `Objective`, and variables that are left free."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.core import Objective
from scipy import sparse

from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.outputs import Output
from exoopt.core.quantity import Quantity, bounds, kind_of, label
from exoopt.design.nonlinear_program import is_plain
from exoopt.design.specification import Goal
from exoopt.solve.model_contents import Contents
from exoopt.solve.model_graph import ModelGraph
from exoopt.solve.ordering import Incidence, matching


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
    contents, objectives = Contents(sheet), sheet.component_data_objects(Objective, active=True)
    bodies = [*(own.body for own in contents.inequalities), *(own.expr for own in objectives)]
    incidence = Incidence(ModelGraph(sheet, bodies, contents))
    users = [own for own in incidence.leaves if own.is_variable_type() and _is_users(own)]
    column_of = {id(incidence.leaves[slot]): column for column, slot in enumerate(incidence.unknowns)}
    matrix, left, chosen = incidence.matrix.tocsc(), set(column_of.values()), list[Any]()
    rank = (incidence.column_of >= 0).sum()
    for variable in [*named, *sorted(users, key=lambda own: (own.is_continuous(), None in own.bounds))]:
        if (column := column_of.get(id(variable))) in left and len(left) > rank:
            others = sorted(left - {column})
            is_idle = matrix.indptr[column] == matrix.indptr[column + 1]
            if is_idle or (matching(sparse.csr_array(matrix[:, others])) >= 0).sum() == rank:
                left, chosen = set(others), [*chosen, variable]
    return chosen


def _is_users(variable: Any) -> bool:
    if is_plain(variable) or (isinstance(variable, Quantity) and variable.changed):
        return True
    return variable.parent_block().parent_block() is None or (variable.has_lb() and variable.has_ub())


def own_range(variable: Any, currency: str) -> tuple[str, ...]:
    """Its bounds, as a case would give them."""
    if None in variable.bounds:
        raise InputError(
            f"{label(variable)} is free, but has no range. Name it in vary, or give it bounds with setlb and setub."
        )
    kind = kind_of(variable)
    lower, upper = (f"{float(kind.shown(bound))!r} {kind.label(currency)}".strip() for bound in variable.bounds)
    return (lower, upper) if variable.is_continuous() else (lower, upper, "1")


@contextmanager
def fixed_for_now(variables: list[Any]) -> Iterator[None]:
    """They end up free again, with whatever values they then have."""
    for variable in variables:
        if variable.value is None:
            middle = sum(variable.bounds) / 2 if None not in variable.bounds else kind_of(variable).nominal
            middle = float(np.clip(middle, *(ends[0] for ends in bounds([variable]))))
            variable.set_value(middle if variable.is_continuous() else round(middle), skip_validation=True)
        variable.fixed = True
    try:
        yield
    finally:
        for variable in variables:
            variable.fixed = False
