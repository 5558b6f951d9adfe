"""What a table of exergies must satisfy before it is costed."""

from __future__ import annotations

from exoopt.core.errors import InputError, listing
from exoopt.core.purpose import Process
from exoopt.costing.structure import Structure
from exoopt.io.exergy.exergy_table import ExergyTable

_PRINTED, _COMPUTED = 1e-4, 1e-9
"""How far, as a part of what enters a process, printed and computed figures may be off through rounding."""


def checked_structure(table: ExergyTable) -> tuple[Structure, list[str]]:
    """The structure in numbers, with its flows in the table's order, and the warnings."""
    processes = table.build()
    _require_declared_kinds(table, processes)
    structure = Structure(processes, table.options.wastes)
    place = {name: number for number, name in enumerate(table.flows)}
    for flows in (structure.flows, structure.products, structure.wastes):
        flows.sort(key=lambda flow: place.get(flow.name, len(place)))
    input_warnings: dict[str, list[str]] = {}
    for process in processes:
        if doubt := _doubt(table, structure, process):
            input_warnings.setdefault(doubt, []).append(process.name)
    return structure, [f"{listing(names)}: {doubt}" for doubt, names in input_warnings.items()]


def _require_declared_kinds(table: ExergyTable, processes: list[Process]) -> None:
    maker: dict[str, str] = {}
    user: dict[str, str] = {}
    for process in processes:
        for streams, plus, minus in ((process.fuel, user, maker), (process.product, maker, user)):
            plus |= {flow.name: process.name for stream in streams for flow in stream.plus}
            minus |= {flow.name: process.name for stream in streams for flow in stream.minus}
    faults = []
    for name, own in table.flows.items():
        ends = f"{f'made by {maker[name]}' if name in maker else 'never made'} and "
        ends += f"used by {user[name]}" if name in user else "never used"
        expected = (own.kind != "resource", own.kind in ("resource", "internal"))
        if name not in maker and name not in user:
            faults.append(f"the flow {name} is {ends}. Put it in a fuel or product, or remove it.")
        elif own.kind is not None and (name in maker, name in user) != expected:
            faults.append(
                f"the flow {name} is declared {own.kind}, but it is {ends}. "
                "Correct its kind, or the fuel or product that should hold it."
            )
        elif name in maker and (own.price or own.co2 or own.exergy_cost != 1):
            faults.append(f"the flow {name} has a price, CO2 or exergy cost, but it is {ends}. Give them to resources.")
    if faults:
        try:
            Structure(processes)
        except InputError as error:  # A flow that is named twice is usually why another is not named at all.
            faults[:0] = [str(error)] * (" twice" in str(error))
        raise InputError(" Also, ".join(faults[:3]))


def _doubt(table: ExergyTable, structure: Structure, process: Process) -> str | None:
    """Refuses what is impossible, and describes what is merely odd."""
    fuel, product = structure.fuel_exergy(process), structure.product_exergy(process)
    size = sum(abs(flow.exergy) for flow in structure.inflows(process))
    if max(product - fuel, -product) > _PRINTED * size:
        unit, state = table.unit or "kW", f" in the state {table.state}" if table.state else ""
        fault = f"larger than its fuel ({fuel:.6g} {unit})" if product > fuel else "negative"
        raise InputError(
            f"the product of {process.name} ({product:.6g} {unit}) is {fault}{state}. "
            "Correct the exergies, or its fuel and product."
        )
    if product - fuel > _COMPUTED * size:
        return "the product is slightly larger than the fuel, which is taken for rounding."
    if any(stream.exergy < -_PRINTED * size for stream in (*process.fuel, *process.product)):
        return "a stream of the fuel or product is negative, so costs may be too. Check its direction."
    if process.product and product <= _COMPUTED * size < fuel:
        return "fuel is used for no product, so the cost goes on with a flow of no exergy."
    return None
