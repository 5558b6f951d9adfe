"""MOPSA on a productive structure whose flows state their thermal, mechanical and other parts.

Each productive process is a row. Resources and final products are whole external streams. The boundary row takes
in the dissipative processes and the losses, and pays for them with the rows' lost work.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.purpose import LEDGERS, MECHANICAL, POWER, THERMAL, Flow, Process
from exoopt.core.smoothing import Expr
from exoopt.costing.algebra import Algebra
from exoopt.costing.costs import Costs, delivered_exergy
from exoopt.costing.mopsa_accounts import LOST_WORK, Accounts, Row
from exoopt.costing.options import Options
from exoopt.costing.rules import Bearer, charge
from exoopt.costing.structure import Structure


def mopsa(structure: Structure, options: Options, algebra: Algebra) -> Costs:
    names = [process.name for process in structure.productive]
    for name in options.principal.keys() - names:
        raise InputError(f"costing.principal.{name} is no productive component. {suggest(name, names)}")
    table = _Table(structure)
    rows = {own: table.row(own, options.principal.get(own.name, own.principal)) for own in structure.productive}
    boundary = table.boundary(rows, algebra)
    made = dict.fromkeys(carrier for row in rows.values() for carrier in row.principal)
    general = next((own for own in (THERMAL, MECHANICAL, POWER) if own in made), LOST_WORK)
    carriers = {carrier for flow in table.pooled for carrier in flow.parts}
    pools = dict.fromkeys(sorted(carriers - made.keys()), general)
    accounts = Accounts([*rows.values(), boundary], {ledger: {} for ledger in LEDGERS}, pools, algebra)
    rates: dict[str, dict[Bearer, Expr]] = {ledger: {} for ledger in LEDGERS}
    final: dict[str, dict[Flow, Expr]] = {}
    costs = Costs(structure, algebra, rates, final, delivered_exergy(structure, algebra), accounts.tables())
    for ledger, own in rates.items():
        own |= {
            flow: sum(x * accounts.price(c, ledger) for c, x in flow.parts.items())
            for flow in structure.flows
            if flow in table.pooled
        }
        own |= {flow: charge(flow, ledger) for flow in structure.resources}
        for flow, carrier in table.final.items():
            own[flow] = accounts.principal_cost(rows[structure.maker[flow]], carrier, ledger)
        for process in structure.processes:
            lost = structure.destruction(process) * accounts.price(LOST_WORK, ledger) if process in rows else 0.0
            own[process] = costs.stream_cost(structure.fuel[process], ledger) + charge(process, ledger) - lost
        final[ledger] = {flow: own[flow] for flow in structure.products}
    return costs


class _Table:
    """Turns processes into rows."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        made = {flow for own in structure.productive for stream in structure.product[own] for flow in stream.plus}
        self.final = {flow: f"product {flow.name}" for flow in structure.products if flow in made}
        """The final products that are carriers of their own."""
        self.pooled = {flow for flow in structure.maker if flow not in self.final}
        productive = set(structure.productive)
        priced = [
            flow
            for flow in structure.flows
            if flow in self.pooled and (structure.kind(flow) != "waste" or structure.maker[flow] in productive)
        ]
        if whole := [flow.name for flow in priced if not flow.parts]:
            raise InputError(
                f"MOPSA lacks the thermal and mechanical parts of the flows {listing(whole)}. "
                "Give each flow its parts, or use another method."
            )

    def row(self, process: Process, carrier: str | None) -> Row:
        structure = self.structure
        streams = structure.product[process]
        principal = {self.final[f]: f.exergy for stream in streams for f in stream.plus if f in self.final}
        inner = [s for s in streams if any(structure.kind(flow) == "internal" for flow in s.plus)]
        exergy = self._net(structure.outflows(process), structure.inflows(process))
        if inner:
            outflows = [flow for s in inner for flow in s.plus if structure.kind(flow) == "internal"]
            carrier = self._principal(process, carrier, list(self._net(outflows, ())))
            principal[carrier] = self._net(outflows, (flow for s in inner for flow in s.minus))[carrier]
            exergy[carrier] = exergy[carrier] - principal[carrier]
        exergy[LOST_WORK] = structure.destruction(process)
        return Row(process.name, exergy, self._charges([process]), principal)

    def boundary(self, rows: dict[Process, Row], algebra: Algebra) -> Row:
        """Closes each column, but for the final products that leave at their pools' costs."""
        entries: dict[str, list[Expr]] = defaultdict(list, {LOST_WORK: [algebra.tiny]})
        finals = set(self.final.values())
        for row in rows.values():
            for carrier, exergy in (*row.exergy.items(), *row.principal.items()):
                if carrier not in finals:
                    entries[carrier].append(exergy)
        for carrier, exergy in self._net((), self.structure.products).items():
            entries[carrier].append(exergy)
        name, taken = "boundary", {row.name for row in rows.values()}
        while name in taken:
            name += "_"
        dissipative = [process for process in self.structure.processes if process not in rows]
        return Row(name, {own: -algebra.total(parts) for own, parts in entries.items()}, self._charges(dissipative))

    def _net(self, leaving: Iterable[Flow], entering: Iterable[Flow]) -> dict[str, Expr]:
        net: dict[str, Expr] = {}
        for sign, flows in ((1, leaving), (-1, entering)):
            for flow in flows:
                for carrier, exergy in flow.parts.items() if flow in self.pooled else ():
                    net[carrier] = net.get(carrier, 0.0) + sign * exergy
        return net

    def _charges(self, processes: list[Process]) -> dict[str, Expr]:
        bought = [flow for own in processes for flow in self.structure.inflows(own) if flow not in self.structure.maker]
        payers: list[Bearer] = [*processes, *bought]
        return {ledger: sum(charge(payer, ledger) for payer in payers) for ledger in LEDGERS}

    def _principal(self, process: Process, stated: str | None, carriers: list[str]) -> str:
        if stated is not None and stated not in carriers:
            raise InputError(f"the product of {process.name} has no part {stated}. {suggest(stated, carriers)}")
        fuel = [flow for stream in self.structure.fuel[process] for flow in stream.plus]
        driven = any(list(flow.parts) == [POWER] for flow in fuel)
        usual = (POWER, MECHANICAL, THERMAL) if driven else (POWER, THERMAL, MECHANICAL)
        return stated or next((own for own in usual if own in carriers), min(carriers))
