"""The exergy, money and CO2 ledgers as equations of the Pyomo model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, Var

from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.purpose import LEDGERS, MONEY, Flow, Process, Stream
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import TINY, Expr
from exoopt.costing.rules import Bearer, Rule, charge, cost_rules
from exoopt.costing.structure import Structure

_LONGEST_INLINE_SUM = 4


class Ledgers(Component):
    """Holds the cost rate of every flow and product, and writes each cost balance into its component."""

    def __init__(self, structure: Structure) -> None:
        super().__init__()
        self.structure = structure
        self._rates: dict[tuple[str, Bearer], Var] = {}
        self._totals = 0

    def build(self) -> None:
        self.flow_cost = Var(AnyIndex, dense=False)
        self.product_cost = Var(AnyIndex, dense=False)
        for ledger in LEDGERS:
            for flow in self.structure.flows:
                self._rates[ledger, flow] = self.flow_cost[ledger, flow.name]
            for process in self.structure.processes:
                self._rates[ledger, process] = self.product_cost[ledger, process.name]
        for rule in self.rules():
            self._write(rule)
        for process in self.structure.processes:
            if process.block is not None and not process.part_of:
                self._offer_unit_cost(process)

    def rules(self) -> Iterable[Rule]:
        """A costing method with other rules overrides this."""
        return cost_rules(self.structure, self._total)

    def cost(self, bearer: Bearer, ledger: str = MONEY) -> Expr:
        """The cost rate of a flow, or of the product of a process."""
        return self._rates[ledger, bearer.origin() if isinstance(bearer, Flow) else bearer]

    def stream_cost(self, streams: Iterable[Stream], ledger: str = MONEY) -> Expr:
        return sum(
            sum(self.cost(flow, ledger) for flow in stream.plus) - sum(self.cost(flow, ledger) for flow in stream.minus)
            for stream in streams
        )

    def _write(self, rule: Rule) -> None:
        bearer = rule.bearer
        process = bearer if isinstance(bearer, Process) else self.structure.maker.get(bearer)
        block = self if process is None or process.block is None else process.block
        name = "cost_balance" if isinstance(bearer, Process) else "cost_rule"
        if block.component(name) is None:
            block.add_component(name, Constraint(AnyIndex))
        for ledger in LEDGERS:
            passed_on = sum(factor * self.cost(other, ledger) for factor, other in rule.terms)
            own = charge(self.structure, bearer, ledger)
            block.component(name)[ledger, bearer.name] = self.cost(bearer, ledger) == passed_on + own

    def _offer_unit_cost(self, process: Process) -> None:
        """As a quantity of the component, so that a user can fix it."""
        unit_cost = Quantity(units.PRICE, None, (None, None))
        process.block.add_component("unit_cost", unit_cost)
        product = self.structure.product_exergy(process)
        process.block.equation("unit_cost_definition", unit_cost * (product + TINY) == self.cost(process))

    def _total(self, parts: Sequence[Expr]) -> Expr:
        """A long sum becomes a variable, or else each of its n shares would hold all n terms."""
        if len(parts) <= _LONGEST_INLINE_SUM:
            return sum(parts)
        self._totals += 1
        return self.derived(f"total_{self._totals}", units.POWER, sum(parts))
