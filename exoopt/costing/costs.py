"""What every costing method returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from exoopt.core.formulas import formula
from exoopt.core.outputs import Cell
from exoopt.core.purpose import EXERGY, MONEY, Flow, Process, Stream
from exoopt.core.smoothing import Expr
from exoopt.costing.algebra import Algebra, Rule, Values, shares, upstream
from exoopt.costing.rules import Bearer
from exoopt.costing.structure import Structure

Tables = dict[str, dict[str, dict[str, Cell]]]


@dataclass(eq=False)
class Costs:
    """Cost rates by ledger: expressions of a model, or numbers."""

    structure: Structure
    algebra: Algebra
    rates: Mapping[str, Values]
    """Of each flow, and of each process's product."""
    final: Mapping[str, Values]
    """What leaves the plant with each final product, its share of the losses included, and with any waste."""
    delivered: dict[Flow, Expr]
    """The exergy of each final product, net of any feed, and of each waste that is recycled."""
    tables: Tables = field(default_factory=dict)
    """The method's own figures."""

    def cost(self, bearer: Bearer, ledger: str = MONEY) -> Expr:
        return self.rates[ledger][bearer.origin() if isinstance(bearer, Flow) else bearer]

    def final_cost(self, product: Flow, ledger: str = MONEY) -> Expr:
        """With its share of the losses. The exergy of a feed is no part of the product, nor of its exergy cost."""
        product = product.origin()
        is_fed = ledger == EXERGY and self.structure.kind(product) == "product"
        cost, delivered = self.final[ledger][product], self.delivered[product] if is_fed else product.exergy
        return cost if delivered is product.exergy else cost - (product.exergy - delivered)

    def stream_cost(self, streams: Iterable[Stream], ledger: str = MONEY) -> Expr:
        return sum(
            sum(self.cost(flow, ledger) for flow in stream.plus) - sum(self.cost(flow, ledger) for flow in stream.minus)
            for stream in streams
        )

    def destruction_cost(self, process: Process) -> Expr:
        """The exergy that it destroys, at the unit cost of its fuel."""
        structure = self.structure
        exergies = structure.fuel_exergy(process), structure.product_exergy(process)
        return _cost_of_destruction(self.stream_cost(structure.fuel[process]), *exergies, self.algebra.tiny)


@formula
def _cost_of_destruction(fuel_cost: Expr, fuel: Expr, product: Expr, tiny: float) -> Expr:
    return fuel_cost * ((fuel - product) / (fuel + tiny))


def delivered_exergy(structure: Structure, algebra: Algebra, leaving: Sequence[Flow] | None = None) -> dict[Flow, Expr]:
    """Each final product's exergy, less what merely passed through, as feed water does into steam."""
    leaving = structure.products if leaving is None else leaving
    carried = {
        flow: [(part, inflow) for inflow in stream.minus]
        for streams in structure.product.values()
        for stream in streams
        if stream.minus
        for flow, part in zip(stream.plus, shares([flow.exergy for flow in stream.plus], algebra), strict=True)
    }
    for flow in filter(structure.is_kept, structure.flows):
        inflows = structure.fed_by(flow)
        carried[flow] = [(flow.exergy / (sum(own.exergy for own in inflows) + algebra.tiny), own) for own in inflows]
    path = upstream(carried, [flow for flow in leaving if flow in carried])
    feeds = {flow: flow.exergy for flow in path if flow not in structure.maker}
    rules = [Rule(flow, carried.get(flow, [])) for flow in path]
    fed = algebra.solve("feed", rules, {"exergy": feeds})["exergy"] if feeds else {}
    return {flow: flow.exergy - fed[flow] if flow in fed else flow.exergy for flow in leaving}
