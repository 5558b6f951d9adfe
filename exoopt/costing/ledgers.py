"""The exergy, money and CO2 ledgers as equations of the Pyomo model."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, Var

from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.outputs import Check
from exoopt.core.purpose import MONEY, Flow, Process, Stream
from exoopt.core.pyomo_parts import EquationFamily, add_equality, new_member
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import TINY, Expr, maximum, total
from exoopt.costing.algebra import Rule, Unknown, Values
from exoopt.costing.methods import apply_method
from exoopt.costing.options import Options
from exoopt.costing.rules import Bearer
from exoopt.costing.structure import Structure

_LONGEST_INLINE_SUM = 4


class Equations(Component):
    """The algebra that makes a method's unknowns variables, and its rules constraints."""

    tiny, negligible = TINY, 100 * TINY

    def build(self) -> None:
        self._totals = 0

    def total(self, parts: Sequence[Expr]) -> Expr:
        """A long sum becomes a variable, or else each of its n shares would hold all n terms."""
        if len(parts) <= _LONGEST_INLINE_SUM:
            return sum(parts)
        self._totals += 1
        return self.derived(f"total_{self._totals}", units.POWER, sum(parts))

    def solve(self, name: str, rules: Sequence[Rule], sources: Mapping[Any, Values]) -> dict[Any, Values]:
        name = re.sub(r"\W", "_", name)
        while hasattr(self, f"{name}_of"):
            name += "_"
        self.add_component(f"{name}_of", variables := Var(AnyIndex, dense=False))
        found: dict[Any, Values] = {}
        indices, homes = [_index(r.unknown) for r in rules], [self._constraints(name, r.unknown) for r in rules]
        for column, given in sources.items():
            first = _index(column)
            own = found[column] = {
                r.unknown: new_member(variables, first + x) for r, x in zip(rules, indices, strict=True)
            }
            for (unknown, terms, factor), home in zip(rules, homes, strict=True):
                right = total([*(_times(part, own[other]) for part, other in terms), given.get(unknown, 0.0)])
                add_equality(home, own[unknown]._index, _times(factor, own[unknown]), right)
        return found

    def enforce(self, check: Check) -> None:
        self.sheet.checks.append(check)

    def require_a_way_out(self, rules: Sequence[Rule], exits: Values) -> None:
        """Left to the check of the solved balances, as it depends on the exergies."""

    def _constraints(self, name: str, unknown: Unknown) -> Constraint:
        block, name = self._home(unknown), f"{name}_{'balance' if isinstance(unknown, Process) else 'rule'}"
        if name not in vars(block):
            block.add_component(name, EquationFamily())
        return vars(block)[name]

    def _home(self, unknown: Unknown) -> Any:
        return self


class Ledgers(Equations):
    """Holds the cost rate of every flow and product, and writes each cost balance into its component."""

    def __init__(self, structure: Structure, options: Options | None = None) -> None:
        super().__init__()
        self.structure, self.options = structure, options or Options()

    def build(self) -> None:
        super().build()
        self.costs = apply_method(self.structure, self.options, self)
        for process in self.structure.processes:
            if process.block is not None and not process.part_of:
                self._offer_unit_cost(process)
        for flow in self.structure.products:
            for ledger, (unit_cost, amount) in flow.carried.items():
                unit_cost.parent_block().equation(f"stored_{ledger}", unit_cost * amount == self.cost(flow, ledger))

    def cost(self, bearer: Bearer, ledger: str = MONEY) -> Expr:
        """The cost rate of a flow, or of the product of a process."""
        return self.costs.cost(bearer, ledger)

    def stream_cost(self, streams: Iterable[Stream], ledger: str = MONEY) -> Expr:
        return self.costs.stream_cost(streams, ledger)

    def final_cost(self, product: Flow, ledger: str = MONEY) -> Expr:
        """The cost rate of a final product, with the share of the losses that some methods add to it."""
        return self.costs.final_cost(product, ledger)

    def _home(self, unknown: Unknown) -> Any:
        process = unknown if isinstance(unknown, Process) else self.structure.maker.get(unknown)
        return self if process is None or process.block is None else process.block

    def _offer_unit_cost(self, process: Process) -> None:
        """As a quantity of the component, so that a user can fix it."""
        unit_cost = Quantity(units.PRICE, None, (None, None))
        process.block.add_component("unit_cost", unit_cost)
        product = self.structure.product_exergy(process)
        process.block.equation("unit_cost_definition", unit_cost * maximum(product, TINY) == self.cost(process))


def _times(factor: Expr, variable: Expr) -> Expr:
    """Most factors are 1, which Pyomo is slow to notice."""
    if type(factor) in (int, float) and factor in (0, 1):
        return variable if factor else 0.0
    return factor * variable


def _index(unknown: Unknown) -> tuple[str, ...]:
    if isinstance(unknown, tuple):
        return tuple(word for part in unknown for word in _index(part))
    return (unknown,) if isinstance(unknown, str) else (type(unknown).__name__.lower(), unknown.name)
