"""MOPSA from a table of net exergy flows: a row to each component, and a column to each carrier."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from exoopt import Component, InputError, Plant, schema, units
from exoopt.costing import LOST_WORK, Accounts, Algebra, Equations, Row, SparseAlgebra
from exoopt.modelling import MONEY, Balance, Expr, Output, listing, suggest
from exoopt.schema import Given, Measured, Section

_ROUNDING = 1e-3
"""The part of its entries by which a printed row may fail to close."""


class TableRow(Section):
    """A component, or the boundary."""

    exergy: dict[str, Annotated[Given, Measured(units.POWER)]] = Field(default_factory=dict)
    """By carrier, outlet minus inlet. `lost_work`, T0 times the entropy generated, counts as a product."""
    principal: str | None = None
    """The carrier that is its principal product, and has a unit cost of its own here."""
    closes: list[str] = Field(default_factory=list)
    """For the boundary: the carriers whose entry is minus the sum of the other rows'."""
    capital_cost: Annotated[Given | None, Measured(units.COST_RATE)] = Field(None, validate_default=False)
    """Z, for capital and maintenance."""
    investment: Annotated[Given | None, Measured(units.MONEY, at_least=0)] = Field(None, validate_default=False)
    """In place of `capital_cost`, a sum that `[finance]` turns into one."""


class Case(schema.Case):
    """A plant that is given by MOPSA's exergy table."""

    rows: dict[str, TableRow]
    """By name."""
    products: list[str]
    """The carriers that are the plant's final products."""
    prices: dict[str, Annotated[Given, Measured(units.PRICE)]] = Field(default_factory=dict)
    """By carrier, the unit costs that are known."""
    priced_as: dict[str, str] = Field(default_factory=dict)
    """Carriers that share another's unit cost, such as `heat = "lost_work"`."""
    finance: schema.FinanceTerms = Field(default_factory=schema.FinanceTerms)
    """How investments become cost rates."""


class Unit(Component):
    """Holds the figures of one row."""

    def build(self) -> None:
        """They are added as the table is read."""


def build(case: Case) -> Plant:
    _require_known_carriers(case)
    largest = max(abs(exergy) for row in case.rows.values() for exergy in row.exergy.values())
    # With numbers, equations that have no unique solution can be refused before solving.
    _accounts(case, lambda row, name, given: given, {}, SparseAlgebra(largest))
    plant = Plant.for_case(case, finance=dict(case.finance), costing={"method": "mopsa"})
    if plant.costing.method != "mopsa":
        raise InputError(f"{plant.costing.method} lacks each component's fuel and product, which this table has not.")
    blocks = {name: plant.add(name, Unit(**row.given("capital_cost", "investment"))) for name, row in case.rows.items()}
    capital = {name: _capital_cost(plant, case.rows[name], block) for name, block in blocks.items()}
    equations = plant.add("accounts", Equations())

    def hold(row: str | None, name: str, given: Given) -> Expr:
        block = equations if row is None else blocks[row]
        return block.quantity(f"{name}_{'price' if row is None else 'exergy'}", given.kind, default=given)

    _report(plant, case, _accounts(case, hold, capital, equations))
    return plant


def _capital_cost(plant: Plant, row: TableRow, block: Unit) -> Expr:
    if row.investment is None:
        return 0.0 if row.capital_cost is None else block.capital_cost
    if row.capital_cost is not None:
        raise InputError(f"{row.key('investment')} and capital_cost are both given. Remove one.")
    return plant.finance.charge(block, block.investment, 1.0)


def _require_known_carriers(case: Case) -> None:
    carriers = list(dict.fromkeys(carrier for row in case.rows.values() for carrier in row.exergy))
    if not (carriers and case.products):
        raise InputError("rows or products is empty. Give each row its exergy, and name the final products.")
    uses = [("products", case.products, carriers), ("prices", list(case.prices), carriers)]
    uses.append(("priced_as", [*case.priced_as, *case.priced_as.values()], carriers))
    for row in case.rows.values():
        uses.append((row.key("principal"), [row.principal] if row.principal else [], list(row.exergy)))
        uses.append((row.key("closes"), row.closes, [own for own in carriers if own not in row.exergy]))
    for key, names, known in uses:
        for name in set(names).difference(known):
            raise InputError(f"{key} names {name}, which is no carrier that can stand there. {suggest(name, known)}")
    if twice := case.priced_as.keys() & {*case.prices, *case.priced_as.values()}:
        raise InputError(f"priced_as gives {listing(twice)} another's unit cost, so it cannot set one. Remove either.")


def _accounts(
    case: Case, hold: Callable[[str | None, str, Given], Expr], capital: dict[str, Expr], algebra: Algebra
) -> Accounts:
    table = {name: {own: hold(name, own, x) for own, x in row.exergy.items()} for name, row in case.rows.items()}
    rows = []
    for name, row in case.rows.items():
        exergy = table[name] | {own: -sum(other.get(own, 0.0) for other in table.values()) for own in row.closes}
        principal = {row.principal: exergy.pop(row.principal)} if row.principal else {}
        rows.append(Row(name, exergy, {MONEY: capital.get(name, 0.0)}, principal))
    prices = {carrier: hold(None, carrier, price) for carrier, price in case.prices.items()}
    return Accounts(rows, {MONEY: prices}, case.priced_as, algebra)


def _report(plant: Plant, case: Case, accounts: Accounts) -> None:
    entries = [accounts.entries(row) for row in accounts.rows]
    totals = {own: [sum(row[own][n] for row in entries if own in row) for n in (0, 1)] for own in accounts.carriers}
    for carrier in case.products:
        exergy, cost = totals[carrier]
        cells = {"exergy": Output(exergy, units.POWER), "cost": Output(cost, units.COST_RATE)}
        plant.report("products", carrier, cells | {"unit_cost": Output(accounts.price(carrier), units.PRICE)})
    for row, own in zip(accounts.rows, entries, strict=True):
        plant.report("components", row.name, {"capital_cost": Output(row.charges[MONEY], units.COST_RATE)})
        if not case.rows[row.name].closes and row.name != "boundary":
            _advise(plant.parts[row.name], {carrier: exergy for carrier, (exergy, _) in own.items()})
    plant.tables |= accounts.tables()
    capital = sum(row.charges[MONEY] for row in accounts.rows)
    entering = capital - sum(cost for carrier, (_, cost) in totals.items() if carrier not in case.products)
    leaving = sum(totals[carrier][1] for carrier in dict.fromkeys(case.products))
    plant.balances["money"] = Balance(entering, leaving, units.COST_RATE)
    rates = {"capital_cost": capital, "cost_in": entering, "cost_out": leaving}
    plant.summary |= {name: Output(rate, units.COST_RATE) for name, rate in rates.items()}


def _advise(unit: Unit, exergy: dict[str, Expr]) -> None:
    gap, size = sum(exergy.values()), sum(abs(entry) for entry in exergy.values())
    unit.advise(
        "a row does not close",
        _ROUNDING * size - abs(gap),
        lambda: f"its entries sum to {unit.text(gap, units.POWER)}, not to zero. Check them.",
    )
    if LOST_WORK in exergy:
        unit.advise(
            "lost work is negative",
            exergy[LOST_WORK],
            lambda: f"it is {unit.text(exergy[LOST_WORK], units.POWER)}, which is right only if it offsets heat.",
        )
