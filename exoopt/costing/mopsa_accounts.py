"""MOPSA's equations: a cost balance for each row of an exergy table, and a junction for each pool.

Entries are outlet minus inlet, and lost work counts as a product. A carrier has one unit cost, that of its pool,
except in a row whose principal product it is. No sign is constrained.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from exoopt.core import units
from exoopt.core.errors import InputError, listing
from exoopt.core.outputs import Output
from exoopt.core.purpose import MONEY
from exoopt.core.smoothing import Expr
from exoopt.costing.algebra import Algebra, Rule, Terms, shares
from exoopt.costing.costs import Tables

LOST_WORK = "lost_work"
_PRICE, _PRINCIPAL = "price", "principal"


@dataclass(eq=False)
class Row:
    name: str
    exergy: dict[str, Expr]
    """By carrier, the entries that are priced at their pools."""
    charges: dict[str, Expr]
    """By ledger, Z and whatever else it pays to the outside."""
    principal: dict[str, Expr] = field(default_factory=dict)
    """The entries that share a unit cost of the row's own."""


class Accounts:
    """`prices` gives, by ledger, the unit costs that are known. A carrier in `pools` is priced as another."""

    def __init__(
        self, rows: Sequence[Row], prices: Mapping[str, Mapping[str, Expr]], pools: Mapping[str, str], algebra: Algebra
    ) -> None:
        self.rows = rows
        self.carriers = list(dict.fromkeys(carrier for row in rows for carrier in (*row.exergy, *row.principal)))
        self._pool = {carrier: (_PRICE, pools.get(carrier, carrier)) for carrier in [*self.carriers, *pools]}
        self._parts = {
            row: dict(zip(row.principal, shares(list(row.principal.values()), algebra), strict=True)) for row in rows
        }
        rules = self._junctions(algebra) + [Rule((_PRICE, carrier), []) for carrier in prices[MONEY]]
        bearers = self._bearers([rule.unknown for rule in rules])
        for row, unknown in bearers.items():
            terms = [(-exergy, self._pool[carrier]) for carrier, exergy in row.exergy.items()]
            rules.append(Rule(unknown, terms, own=1 if row.principal else 0))
        sources = {
            ledger: {unknown: row.charges.get(ledger, 0.0) for row, unknown in bearers.items()}
            | {(_PRICE, carrier): price for carrier, price in known.items()}
            for ledger, known in prices.items()
        }
        self._values = algebra.solve("mopsa", rules, sources)

    def price(self, carrier: str, ledger: str = MONEY) -> Expr:
        return self._values[ledger][self._pool[carrier]]

    def principal_cost(self, row: Row, carrier: str, ledger: str = MONEY) -> Expr:
        return self._parts[row][carrier] * self._values[ledger][_PRINCIPAL, row]

    def entries(self, row: Row) -> dict[str, tuple[Expr, Expr]]:
        """By carrier, the exergy and the money."""
        entries = {carrier: (exergy, exergy * self.price(carrier)) for carrier, exergy in row.exergy.items()}
        for carrier, exergy in row.principal.items():
            pooled, cost = entries.get(carrier, (0.0, 0.0))
            entries[carrier] = pooled + exergy, cost + self.principal_cost(row, carrier)
        return entries

    def tables(self) -> Tables:
        entries = {row.name: self.entries(row) for row in self.rows}
        return {
            "carriers": {own: {"unit_cost": Output(self.price(own), units.PRICE)} for own in self.carriers},
            "principal_products": {
                row.name: {
                    "carrier": ", ".join(row.principal),
                    "unit_cost": Output(
                        self._values[MONEY][_PRINCIPAL, row], units.PRICE, per=sum(row.principal.values())
                    ),
                }
                for row in self.rows
                if row.principal
            },
            **{
                table: {name: {own: Output(x[side], kind) for own, x in row.items()} for name, row in entries.items()}
                for side, (table, kind) in enumerate([("exergy_flows", units.POWER), ("cost_flows", units.COST_RATE)])
            },
        }

    def _junctions(self, algebra: Algebra) -> list[Rule]:
        """A pool's unit cost is the mean of those of the principal products that enter it."""
        costs: dict[tuple[str, str], Terms] = defaultdict(list)
        exergies = defaultdict(list)
        for row in self.rows:
            for carrier, exergy in row.principal.items():
                costs[self._pool[carrier]].append((self._parts[row][carrier], (_PRINCIPAL, row)))
                exergies[self._pool[carrier]].append(exergy)
        return [Rule(pool, terms, own=algebra.total(exergies[pool]) + algebra.tiny) for pool, terms in costs.items()]

    def _bearers(self, determined: list[tuple[str, str]]) -> dict[Row, object]:
        """An unknown for each row: its principal product's cost, or else a pool's that nothing else determines."""
        for _, carrier in {pool for pool in determined if determined.count(pool) > 1}:
            raise InputError(f"{carrier} has a price and is a principal product too. Remove one or the other.")
        pools = [pool for pool in dict.fromkeys(self._pool.values()) if pool not in set(determined)]
        plain = [row for row in self.rows if not row.principal]
        if len(plain) != len(pools):
            remedy = "Give a price, or add a boundary row"
            if len(plain) > len(pools):
                remedy = "Name a principal product, or remove a price"
            raise InputError(
                f"MOPSA needs one row without a principal product for each unknown unit cost, but there are "
                f"{len(plain)} such rows ({listing(row.name for row in plain) or 'none'}) and {len(pools)} such costs "
                f"({listing(carrier for _, carrier in pools) or 'none'}). {remedy}."
            )
        return {row: (_PRINCIPAL, row) for row in self.rows if row.principal} | dict(zip(plain, pools, strict=True))
