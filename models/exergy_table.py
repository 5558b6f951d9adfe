"""A plant that is given by its exergy flows. Each figure of the table is a fixed quantity, under its key."""

from __future__ import annotations

from exoopt import Plant, units
from exoopt.modelling import Expr, Snapshot
from exoopt.schema import TableCase as Case

__all__ = ["Case", "build"]


def build(case: Case) -> Plant:
    table, plant = case.table(), Plant.for_case(case)
    Snapshot.of_table(case, table).costs(table.options)  # With numbers, a fault can be named before solving.
    plant.costing = table.options

    def hold(key: str, kind: units.Kind, number: float) -> Expr:
        quantity = plant.quantity(f"input_{len(plant.inputs)}", kind, default=float(number))
        quantity.title = key
        plant.inputs[key].append(quantity)
        return quantity

    plant.processes += table.build(hold)
    return plant
