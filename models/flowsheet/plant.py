"""A drawn plant. Off its design, the model holds it twice: as it is designed, and as it runs."""

from __future__ import annotations

from typing import Any

from exoopt import InputError, Plant, units
from exoopt.components import Compressor, Consumer, Turbine
from exoopt.modelling import Output, Quantity, Subsystem, Trust, interpolate, label, maximum, minimum, total
from exoopt.models.flowsheet.case import Case
from exoopt.models.flowsheet.sections import Curve, OffDesign
from exoopt.schema import GivenSeries

_DESIGN = "design_point"


def build(case: Case) -> Plant:
    surroundings, terms = case.surroundings(), case.off_design
    plant = Plant.for_case(case, **surroundings)
    if terms:
        if isinstance(case.dead_state, GivenSeries) and "dead_state" in terms.set:
            raise InputError("dead_state is a series, and so is off_design.set.dead_state. Give the first one value.")
        case.drawing().draw(plant.add(_DESIGN, Subsystem()))
        for record in (
            plant.processes,
            plant.tables,
            plant.summary,
        ):  # Only the plant as it runs is costed and reported.
            record.clear()
    case.drawing().draw(plant)
    for names in case.equal:
        for prefix in ("", f"{_DESIGN}.") if terms else ("",):
            plant.equate(*(prefix + name for name in names or [""]))
    if terms:
        _run_off_design(plant, terms)
    _summarise(plant)
    return plant


def _pair(plant: Plant, key: str, name: str) -> tuple[Quantity, Quantity]:
    """A quantity as the plant runs, and as it is designed."""
    try:
        running = plant.find(name)[-1]
        return running, plant.find(f"{_DESIGN}.{label(running)}")[0]
    except InputError as error:
        raise InputError(f"off_design.{key}: {error}") from None


def _release(plant: Plant, quantity: Quantity) -> None:
    """Its key in the case then sets the design point alone."""
    quantity.unfix()
    quantity.set_value(None)
    for quantities in plant.inputs.values():
        quantities[:] = [own for own in quantities if own is not quantity]


def _run_off_design(plant: Plant, terms: OffDesign) -> None:
    for name in terms.free:
        running, designed = _pair(plant, "free", name)
        if not running.fixed:
            raise InputError(f"off_design.free: {name} is no input of the design point. Leave it out.")
        _release(plant, running)
        plant.hint(running, designed, Trust.EXACT)
    for number, name in enumerate(terms.hold):
        running, designed = _pair(plant, "hold", name)
        if not running.fixed:
            plant.equation(f"held_{number}", running == designed)
        plant.report(
            _DESIGN,
            name,
            {"value": Output(running.kind.shown(designed), units.NUMBER), "unit": running.kind.label(plant.currency)},
        )
    for number, (name, curve) in enumerate(terms.curves.items()):
        _follow(plant, number, name, curve)
    for name, given in terms.set.items():
        _release(plant, running := plant.find(name)[-1])
        plant.specify(running, given)
    for name, part in plant.parts[_DESIGN].parts.items():
        if part.component("investment_definition") is not None:
            plant.parts[name].investment_definition.set_value(plant.parts[name].investment == part.investment)
        for own in part.component_objects(descend_into=False):
            if isinstance(own, Quantity) and own.kind in (units.PRESSURE, units.TEMPERATURE):
                plant.hint(plant.parts[name].component(own.local_name), own, Trust.TYPICAL)


def _follow(plant: Plant, number: int, name: str, curve: Curve) -> None:
    (running, designed), (cause, usual) = (_pair(plant, "curves", own) for own in (name, curve.over))
    _release(plant, running)
    ratio = cause / usual
    factor = (
        interpolate(ratio, curve.at, curve.values) if curve.exponent is None else maximum(ratio, 1e-9) ** curve.exponent
    )
    plant.equation(f"curve_{number}", running == designed * factor)
    plant.hint(running, designed, Trust.EXACT)
    if curve.at:

        def explain() -> str:
            return f"{curve.over} is {plant.text(ratio, units.NUMBER)} of its design value. Extend the curve of {name}."

        running.parent_block().advise(
            "a curve ends", minimum(ratio - curve.at[0], curve.at[-1] - ratio) + 1e-9, explain
        )


def _summarise(plant: Plant) -> None:
    def of_kind(kind: type) -> list[Any]:
        return [own for own in plant.parts.values() if isinstance(own, kind)]

    made, used = (total(own.power.rate for own in of_kind(kind)) for kind in (Turbine, Compressor))
    served = total(abs(own.heat) for own in of_kind(Consumer))
    if of_kind(Turbine):
        plant.summary["net_power"] = Output(made - used, units.POWER)
    elif of_kind(Compressor):
        plant.summary["power"] = Output(used, units.POWER)
    if of_kind(Consumer):
        plant.summary["heat_delivered"] = Output(served, units.POWER)
        if "power" in plant.summary:
            plant.summary["cop"] = Output(served, units.NUMBER, per=used)
