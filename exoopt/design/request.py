"""From the arguments of `optimise`, with the case's `[design]` or the model's own Pyomo for the rest, to a design."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from exoopt.casefile.design_section import Design
from exoopt.core.errors import InputError
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.quantity import label
from exoopt.design.freedom import free_variables, own_range, pyomo_objective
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


class Request(NamedTuple):
    """`free` are the degrees of freedom that the model has beyond its `vary`."""

    objective: tuple[str | Goal, int]
    vary: Mapping[str, Any]
    limits: Mapping[str, Any]
    free: list[Any]
    named: list[Any]
    """Those of the degrees of freedom that `vary` gives a range."""

    @classmethod
    def of(
        cls,
        sheet: Flowsheet,
        objective: tuple[str | Goal, int],
        vary: Mapping[str, Any],
        limits: Mapping[str, Any],
        is_square: bool,
    ) -> Request:
        if is_square or not isinstance(vary, Mapping):
            return cls(objective, vary, limits, [], [])
        named = []
        for pattern in vary:
            with suppress(InputError):  # Reading the specification says what is wrong.
                named += [own for quantities in inputs_named(sheet, pattern).values() for own in quantities]
        free, has_range = free_variables(sheet, named), set(map(id, named))
        unnamed, ranged = ([own for own in free if (id(own) in has_range) == side] for side in (False, True))
        return cls(objective, vary, limits, unnamed, ranged)

    def specification(self, sheet: Flowsheet, *, with_free: bool) -> DesignSpecification:
        """To be read while the degrees of freedom are fixed."""
        ranges = {label(own): own_range(own, sheet.currency) for own in self.free} if with_free else {}
        vary = {**self.vary, **ranges} if ranges else self.vary
        return DesignSpecification.read(sheet, self.objective[0], vary, self.limits, self.objective[1])
