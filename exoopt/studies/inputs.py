"""The quantities that a plant's keys stand for."""

from __future__ import annotations

from contextlib import suppress

from exoopt.core.errors import InputError
from exoopt.core.given import Given, GivenSeries
from exoopt.core.units import Kind
from exoopt.plant import Plant


def inputs_of(plant: Plant) -> dict[str, Given | GivenSeries]:
    """By key, the value in force, be it the key's own or one that it inherits."""
    leaves = plant.case.leaves() if plant.case else ()
    inputs = {key: value for key, value in leaves if isinstance(value, Given | GivenSeries)}
    series = {id(quantity): given for quantity, given in plant.series()}
    for key, quantities in plant.inputs.items():
        if fixed := [quantity for quantity in quantities if quantity.fixed]:
            kind = inputs[key].kind if key in inputs else fixed[0].kind
            inputs[key] = series.get(id(fixed[0])) or Given(fixed[0].value, kind)
        else:
            inputs.pop(key, None)
    return inputs


def kind_of(plant: Plant, key: str) -> Kind | None:
    """That of the quantity which a key sets, if it sets one."""
    inputs = inputs_of(plant)
    for name in (key, f"{key}.exergy"):  # A flow's exergy may stand for its whole table.
        if name in inputs:
            return inputs[name].kind
    with suppress(InputError):
        if key.startswith("fix."):
            return getattr(plant.find(key.removeprefix("fix."))[0], "kind", None)
    return None


def shown(kind: Kind, internal: float) -> float:
    """Without the rounding error that a change of unit leaves."""
    return float(f"{kind.shown(internal):.12g}")
