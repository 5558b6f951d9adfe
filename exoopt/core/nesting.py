"""A flowsheet that becomes a part of another: all that it has recorded moves up, under its new name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from exoopt.core.errors import InputError
from exoopt.core.ports import Port
from exoopt.core.purpose import Flow
from exoopt.core.quantity import Quantity, label
from exoopt.core.subsystem import Subsystem

if TYPE_CHECKING:
    from exoopt.core.flowsheet import Flowsheet

_LISTS = (
    "processes",
    "switches",
    "ties",
    "means",
    "homotopies",
    "hints",
    "checks",
    "repeatable",
    "states",
    "limits",
    "revalued",
    "_series",
)
_NAMING_COLUMNS = "from", "to", "exchanger"


def merge(inner: Flowsheet, outer: Flowsheet) -> None:
    name = label(inner)
    if inner.currency != outer.currency:
        raise InputError(f"{name} counts in {inner.currency} and {outer.name} in {outer.currency}. Give both one.")
    if inner.timeline and outer.timeline is None:
        outer.timeline = inner.timeline
    if "step_length" in vars(inner):
        follow(inner.step_length, outer.hours, is_own=False)
    if inner.timeline and not (outer.timeline and inner.timeline.stamps.equals(outer.timeline.stamps)):
        raise InputError(f"{name} has steps that {outer.name} has not. Give both the same period.")
    for key in ("dead_state", "dead_state_pressure"):
        follow(inner.component(key), outer.component(key), is_own=key in inner.own_settings, must_agree=True)

    for block in inner.block_data_objects():
        if isinstance(block, Subsystem):
            for cached in ("sheet", "_place"):
                block.__dict__.pop(cached, None)
    everything: list[Any] = [*inner.processes, *dict.fromkeys(_flows(inner))]
    for named in everything:
        named.name = f"{name}.{named.name}"
    for check in inner.checks:
        check.place = f"{name}.{check.place}"
    for table, rows in inner.tables.items():
        for row, cells in rows.items():
            names = {key: f"{name}.{cells[key]}" for key in _NAMING_COLUMNS if isinstance(cells.get(key), str)}
            outer.report(table, f"{name}.{row}", cells | names)
    outer.summary |= {f"{name}.{key}": cell for key, cell in inner.summary.items()}
    outer.balances |= {f"{name}.{key}": balance for key, balance in inner.balances.items()}
    outer.inputs |= {f"{name}.{key}": own for key, own in inner.inputs.items()}
    for key in _LISTS:
        getattr(outer, key).extend(getattr(inner, key))
        inner.refer(**{key: getattr(outer, key)})
    inner.refer(tables=outer.tables)
    outer.purposes_changed()


def follow(own: Quantity, outer: Quantity, *, is_own: bool, must_agree: bool = False) -> None:
    """Ties a setting of the inner plant to the outer's, unless the inner was given another value."""
    if is_own and own.value != outer.value:
        if must_agree:
            found = " and ".join(own.kind.text(x.value) for x in (own, outer))
            raise InputError(f"{label(own)} and {label(outer)} are {found}, and a plant has one. Make them equal.")
        return
    own.unfix()
    own.guess = outer
    own.parent_block().equation(f"{own.local_name}_shared", own == outer)


def _flows(sheet: Flowsheet) -> Iterator[Flow]:
    ports: list[Any] = [own for own in sheet.component_objects() if isinstance(own, Port)]
    yield from (port.flow for port in ports)
    for process in sheet.processes:
        yield from (flow for stream in (*process.fuel, *process.product) for flow in (*stream.plus, *stream.minus))
