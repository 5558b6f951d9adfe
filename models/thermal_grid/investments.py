"""What the parts of a grid cost to build."""

from __future__ import annotations

from exoopt import Component, units
from exoopt.components.grid import Pipe
from exoopt.modelling import Expr, power_law, where
from exoopt.models.thermal_grid.case import PipeRow
from exoopt.models.thermal_grid.unit_case import Sized
from exoopt.schema import Given


def invest_by_capacity(unit: Component, terms: Sized) -> None:
    if terms.investment is None:
        return
    if unit.component("capacity") is None and terms.capacity is not None:
        unit.quantity("capacity", units.POWER, default=terms.capacity)
    price, is_sum = _price(unit, terms.investment), terms.investment.kind is units.MONEY
    if terms.investment.kind is units.PRICE_PER_AREA:
        unit.invest(price * unit.area)
    elif terms.investment_exponent is None:
        is_absent = terms.capacity is not None and unit.capacity <= 0
        unit.invest(where(is_absent, 0.0, price) if is_sum else price * unit.capacity)
    else:
        reference = unit.quantity("reference_capacity", units.POWER, default=terms.reference_capacity)
        exponent = unit.quantity("investment_exponent", default=terms.investment_exponent)
        unit.invest(power_law(price if is_sum else price * reference, unit.capacity, reference, exponent))


def invest_in_pipe(pipe: Pipe, row: PipeRow, catalogue_price: Expr) -> None:
    factor = pipe.quantity("investment_factor", default=row.investment_factor or 1.0)
    if row.investment is None:
        pipe.invest(factor * catalogue_price * pipe.length)
        return
    amount = factor * _price(pipe, row.investment) * (1 if row.investment.kind is units.MONEY else pipe.length)
    if row.investment_exponent is not None:
        reference = pipe.quantity("reference_diameter", units.DIAMETER, default=row.reference_diameter)
        exponent = pipe.quantity("investment_exponent", default=row.investment_exponent)
        amount = power_law(amount, pipe.diameter, reference, exponent)
    pipe.invest(amount)


def _price(unit: Component, given: Given) -> Expr:
    return unit.quantity("price", given.kind, default=given)
