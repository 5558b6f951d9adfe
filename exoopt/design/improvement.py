"""Splits each component's exergy destruction, by solving the same equations with better and with perfect components."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from exoopt.core.errors import InputError, SolveError, listing
from exoopt.core.quantity import label
from exoopt.core.result import Result
from exoopt.solve.system import holding

if TYPE_CHECKING:
    from exoopt.plant import Plant

Figures = dict[str, tuple[float, float]]
"""By component, its destruction and its product."""


def split_destruction(plant: Plant, result: Result, best: Mapping[str, Any], ideal: Mapping[str, Any]) -> None:
    """Unavoidable destruction is the real product, times the destruction for each unit of product with the `best`
    values. Endogenous destruction is what is left when all the other components have their `ideal` ones."""
    real = _figures(result)
    owners = {name: _owner(plant, name, real) for name in (*best, *ideal)}
    attainable, perfect = _solved(plant, best, "best"), _solved(plant, ideal, "ideal")
    rows = {}
    for name, (destruction, product) in real.items():
        others = {key: own for key, own in ideal.items() if owners[key] != name}
        endogenous, own_product = (perfect if others == ideal else _solved(plant, others, "ideal"))[name]
        least, made = attainable[name]
        if min(made, product) > 1e-9:
            unavoidable, both = least / made * product, least / made * own_product
        else:  # With no product to scale by, the best plant's figure stands as it is.
            unavoidable, both = least, least * endogenous / (destruction or 1.0)
        parts = {"avoidable": destruction - unavoidable, "unavoidable": unavoidable} if best else {}
        parts |= {"endogenous": endogenous, "exogenous": destruction - endogenous} if ideal else {}
        if best and ideal:
            parts |= {"avoidable_endogenous": endogenous - both, "unavoidable_endogenous": both}
            parts["unavoidable_exogenous"] = unavoidable - both
            parts["avoidable_exogenous"] = parts["exogenous"] - parts["unavoidable_exogenous"]
        price = float(result.tables["components"][name].get("destruction_cost") or 0) / (destruction or 1.0)
        rows[name] = {"destruction": destruction, **parts} | {f"{key}_cost": price * x for key, x in parts.items()}
    result.tables["improvement"], units = dict(rows), result.units["components"]  # type: ignore[arg-type]
    result.units["improvement"] = {
        key: units["destruction_cost" if key.endswith("_cost") else "destruction"]
        for row in rows.values()
        for key in row
    }
    plant.solve_equations("builtin", None)  # Leaves the real state in the model.


def _figures(result: Result) -> Figures:
    rows = result.tables["components"].items()
    return {name: (float(row["destruction"] or 0), float(row["product"] or 0)) for name, row in rows}


def _owner(plant: Plant, name: str, components: Figures) -> str:
    quantities = plant.find(name)
    following = {id(own) for own, _ in plant.series()}
    if not all(own.fixed and id(own) not in following for own in quantities):
        raise InputError(f"improvement: {name} is a result or a series. Name an input that has one value.")
    if not (owners := [own for own in components if label(quantities[-1]).startswith(f"{own}.")]):
        raise InputError(f"improvement: {name} belongs to no component. Name an input of {listing(components)}.")
    return max(owners, key=len)


def _solved(plant: Plant, values: Mapping[str, Any], which: str) -> Figures:
    quantities = [own for name in values for own in plant.find(name)]
    with holding(quantities, [own.value for own in quantities]):
        for name, value in values.items():
            plant.fix(name, value)
        try:
            return _figures(plant.compile().accepted(plant.solution()))
        except SolveError as error:
            raise InputError(
                f"improvement.{which} gives no plant that can be solved. Come less close to perfect: {error}"
            ) from None
