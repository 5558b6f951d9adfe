"""The costing methods, by name."""

from __future__ import annotations

from importlib import import_module

from exoopt.core.errors import InputError
from exoopt.costing.algebra import Algebra
from exoopt.costing.costs import Costs
from exoopt.costing.options import Options
from exoopt.costing.structure import Structure


def apply_method(structure: Structure, options: Options, algebra: Algebra) -> Costs:
    """Each method is the function of its name, in the module of its name."""
    if options.method in ("splitting", "mopsa") and any(flow.is_stock for flow in structure.products):
        raise InputError(f"{options.method} cannot follow cost through a store. Use exergy_cost or speco.")
    method = getattr(import_module(f"exoopt.costing.{options.method}"), options.method)
    costs: Costs = method(structure, options, algebra)
    return costs
