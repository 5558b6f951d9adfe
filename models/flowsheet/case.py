"""A flowsheet's case file."""

from __future__ import annotations

import runpy
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from exoopt import Component, InputError, Plant, components
from exoopt.fluids import Fluid, IdealGas
from exoopt.modelling import Quantity, suggest
from exoopt.models.flowsheet.drawing import Drawing, library, parameters
from exoopt.models.flowsheet.parts import MOST_COMPONENTS, include_parts
from exoopt.models.flowsheet.sections import FluidRow, OffDesign
from exoopt.models.plant_case import PlantCase
from exoopt.schema import Context, GivenSeries, Measured, dotted_items


class _Written(str):
    """Stands for a value in a first drawing, which finds out what quantity it sets."""

    quantity: Quantity | None = None


class _Draft(Plant):
    def specify(self, quantity: Any, given: Any) -> None:
        if isinstance(given, _Written):
            given.quantity, given = quantity, quantity.kind.nominal
        super().specify(quantity, given)


class Case(PlantCase):
    """Any plant, by its components and their connections."""

    components: dict[str, dict[str, Any]] = Field(min_length=1, max_length=MOST_COMPONENTS)
    """By name: a `kind`, any fluid, and the quantities that are given."""
    connections: list[str] = Field(default_factory=list)
    """Chains such as "compressor -> condenser.hot -> valve"."""
    equal: list[list[str]] = Field(default_factory=list)
    """Groups of quantities that are equal, such as `[["a.outlet.T", "b.outlet.T"]]`."""
    fluids: dict[str, FluidRow] = Field(default_factory=dict)
    """Gases and solid fuels, by name. "air" is dry ambient air, unless it is among them."""
    off_design: OffDesign | None = None
    """Runs the plant at another point than that of its design, or over a series."""

    @classmethod
    def prepare(cls, data: dict[str, Any], context: Context) -> dict[str, Any]:
        include_parts(data, context)
        return {}

    def interpret(self, context: Context) -> None:
        self.prepared.update({name: _kind(name, row.get("kind"), context) for name, row in self.components.items()})
        drafts = {
            name: _drafted(row, {"kind", *parameters(self.prepared[name])}) for name, row in self.components.items()
        }
        self.drawing(drafts).draw(draft := _Draft(self.name))
        for name, row in self.components.items():
            _read_row(row, drafts[name], f"components.{name}", context)
        if self.off_design:
            written = dict(dotted_items(self.off_design.set))
            self.off_design.set = {
                name: _read(own, draft.find(name)[0], f"off_design.set.{name}", context)
                for name, own in written.items()
            }
            for key, own in dotted_items({"components": self.components}):
                if isinstance(own, GivenSeries):
                    raise InputError(f"{key} is a series, and a design point is one. Move it to off_design.set.")

    def drawing(self, rows: Mapping[str, Mapping[str, Any]] | None = None) -> Drawing:
        fluids: dict[str, Fluid] = {"air": IdealGas.air()}
        try:
            fluids |= {name: row.fluid(name) for name, row in self.fluids.items()}
        except InputError as error:
            raise InputError(f"fluids.{error}") from None
        return Drawing(self.prepared, rows or self.components, self.connections, fluids)


def _kind(name: str, kind: Any, context: Context) -> type[Component]:
    key, kinds = f"components.{name}.kind", library()
    if not isinstance(kind, str):
        raise InputError(f'{key} is missing. Add one, such as kind = "compressor".')
    if ".py:" not in kind:
        if kind not in kinds:
            raise InputError(f"{key} ({kind}) is unknown. {suggest(kind, kinds)}")
        return getattr(components, kinds[kind])
    file, _, class_name = kind.rpartition(":")
    if not (path := context.path(file)).is_file():
        raise InputError(f"{key} ({kind}) names a file that does not exist. Give its path from the case file.")
    found = runpy.run_path(str(path)).get(class_name)
    if not (isinstance(found, type) and issubclass(found, Component)):
        raise InputError(f"{key} ({kind}): {file} has no Component named {class_name}. Correct the name.")
    return found


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping) and "file" not in value


def _drafted(row: Mapping[str, Any], plain: set[str]) -> dict[str, Any]:
    return {key: x if key in plain else _drafted(x, set()) if _is_table(x) else _Written(x) for key, x in row.items()}


def _read_row(row: dict[str, Any], draft: Mapping[str, Any], key: str, context: Context) -> None:
    for name, own in draft.items():
        if isinstance(own, _Written) and own.quantity is not None:
            row[name] = _read(row[name], own.quantity, f"{key}.{name}", context)
        elif _is_table(own):
            _read_row(row[name], own, f"{key}.{name}", context)


def _read(value: Any, quantity: Quantity, key: str, context: Context) -> Any:
    rule = Measured(quantity.kind, at_least=quantity.lb, at_most=quantity.ub, series=True)
    try:
        return TypeAdapter(Annotated[Any, rule]).validate_python(value, context=context)
    except ValidationError as error:
        first = error.errors()[0]
        shown = f" ({value})" if isinstance(value, str | int | float) else "".join(f".{own}" for own in first["loc"])
        raise InputError(
            f"{key}{shown} {first.get('ctx', {}).get('error') or 'is not a key of a series. Correct it.'}"
        ) from None
