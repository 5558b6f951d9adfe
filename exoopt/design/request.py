"""From the arguments of `optimise`, with the case's `[design]` or the model's own Pyomo for the rest, to a design."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from exoopt.casefile.design_section import Design
from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.quantity import label
from exoopt.design.freedom import fixed_for_now, free_variables, own_range, pyomo_objective
from exoopt.design.names import inputs_named
from exoopt.design.specification import DesignSpecification, Goal


def objective_of(
    sheet: Flowsheet, design: Design | None, minimise: str | None = None, maximise: str | None = None
) -> tuple[str | Goal, int]:
    """The objective and its sign."""
    if minimise is not None and maximise is not None:
        raise InputError("both minimise and maximise are given. Remove one.")
    if minimise is None and maximise is None:
        if own := pyomo_objective(sheet):
            return own
        minimise, maximise = (design.minimise, design.maximise) if design else (None, None)
    if (name := maximise if minimise is None else minimise) is None:
        raise InputError(
            'there is nothing to minimise. Add a table [design], with a line such as minimise = "cost_in".'
        )
    return name, -1 if minimise is None else 1


@contextmanager
def requested(
    sheet: Flowsheet,
    design: Design | None,
    objective: tuple[str | Goal, int],
    vary: Mapping[str, Any] | None,
    limits: Mapping[str, Any] | None,
    is_square: bool,
) -> Iterator[DesignSpecification]:
    """Unless the model `is_square`, its degrees of freedom vary too. They are fixed for the length of the block."""
    vary = (design.vary if design else {}) if vary is None else vary
    limits = (design.limits if design else {}) if limits is None else limits
    free = []
    if not is_square and isinstance(vary, Mapping):
        named = []
        for pattern in vary:
            with suppress(InputError):  # Reading the specification says what is wrong.
                named += [own for quantities in inputs_named(sheet, pattern).values() for own in quantities]
        free = free_variables(sheet, named)
        unnamed = [own for own in free if not any(own is other for other in named)]
        vary = {**vary, **{label(own): own_range(own, sheet.currency) for own in unnamed}}
    with fixed_for_now(free):
        yield DesignSpecification.read(sheet, objective[0], vary, limits, objective[1])
