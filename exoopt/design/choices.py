"""Keys that are settled when a model is built, such as a fluid: each of their values is built and optimised."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

from exoopt.core.errors import InputError, SolveError
from exoopt.core.result import Result, Rows
from exoopt.design.reporting import note

_MOST_COMBINATIONS = 200


def listed_values(vary: Any) -> dict[str, list[Any]]:
    """The keys of `design.vary` that list their values."""
    tables = (
        {key: dict(own) for key, own in vary.items() if hasattr(own, "model_fields_set") or isinstance(own, Mapping)}
        if isinstance(vary, Mapping)
        else {}
    )
    listed = {key: own["values"] for key, own in tables.items() if own.get("values") is not None}
    for key, values in listed.items():
        if (
            isinstance(values, str)
            or not values
            or any(x is not None for name, x in tables[key].items() if name != "values")
        ):
            raise InputError(f"design.vary.{key} must give either a range, or a list of values and nothing else.")
    if (count := math.prod(map(len, listed.values()))) > _MOST_COMBINATIONS:
        raise InputError(f"design.vary lists {count} combinations of values, above the limit of {_MOST_COMBINATIONS}.")
    return listed


def best_choice(listed: Mapping[str, list[Any]], best_with: Callable[[dict[str, Any]], Result], sign: int) -> Result:
    """The best of all combinations, with the table `choices` that compares them."""
    rows: Rows = {}
    found: list[tuple[float, dict[str, Any], Result]] = []
    for values in itertools.product(*listed.values()):
        chosen, row = dict(zip(listed, values, strict=True)), rows.setdefault(", ".join(map(str, values)), {})
        try:
            result = best_with(chosen)
        except SolveError as error:
            row |= {"objective": None, "feasible": False, "reason": str(error)}
            continue
        objective, is_feasible = result.summary["objective"], bool(result.summary["feasible"])
        row |= {
            "objective": objective,
            "feasible": is_feasible,
            "reason": None if is_feasible else " ".join(result.warnings[:1]),
        }
        found += [(sign * objective, chosen, result)] if is_feasible and isinstance(objective, float) else []
    if not found:
        reasons = " ".join(f"With {name}: {row['reason']}" for name, row in list(rows.items())[:3])
        raise SolveError(f"none of the values of {', '.join(listed)} gives a feasible design. {reasons}")
    _, chosen, result = min(found, key=lambda own: own[0])
    design = {
        key: dict.fromkeys(("value", "before", "lower", "upper", "unit", "at_bound")) | {"value": own, "unit": ""}
        for key, own in chosen.items()
    }
    result.tables |= {"design": design | result.tables.get("design", {}), "choices": rows}
    result.units |= {"design": {}, "choices": {"objective": result.units["summary"]["objective"]}}
    if "optimum" not in result.summary:
        note(result, "optimum", "global")
    return result
