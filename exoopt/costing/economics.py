"""From an investment to a cost rate."""

from __future__ import annotations

from collections.abc import Iterable

from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.formulas import formula
from exoopt.core.quantity import Quantity
from exoopt.core.smoothing import TINY, Expr, total, where


def capital_recovery_factor(interest: Expr, years: Expr) -> Expr:
    """The part of a sum that is paid each year to repay it with interest."""
    free = abs(interest) <= 1e-9
    rate = where(free, 1.0, interest)
    return where(free, 1 / years, rate / (1 - (1 + rate) ** -years))


@formula
def _annuity(interest: Expr, years: Expr, salvage: Expr, maintenance_factor: Expr) -> Expr:
    return maintenance_factor * (1 - salvage * (1 + interest) ** -years) * capital_recovery_factor(interest, years)


def annuity_factor(interest: Expr, years: Expr, salvage: Expr = 0.0, maintenance_factor: Expr = 1.0) -> Expr:
    """The yearly cost of each unit invested, with `salvage` of it recovered at the end."""
    return _annuity(interest, years, salvage, maintenance_factor)


def power_law(price: Expr, size: Expr, reference_size: Expr, exponent: Expr) -> Expr:
    """What costs `price` at `reference_size`, at another size."""
    absent = size <= 0
    return where(absent, 0.0, price * (where(absent, 1.0, size) / reference_size) ** exponent)


class Finance(Component):
    """The terms on which every investment in a plant is paid off."""

    TERMS = "interest", "years", "salvage", "maintenance_factor", "full_load_hours"

    def build(self) -> None:
        interest = self.quantity("interest", units.FRACTION, default=0.05)
        years = self.quantity("years", units.YEARS, default=20)
        salvage = self.quantity("salvage", units.FRACTION, default=0.0)
        maintenance = self.quantity("maintenance_factor", default=1.0)
        self.derived("annuity", units.FRACTION, annuity_factor(interest, years, salvage, maintenance))
        self.quantity("full_load_hours", units.HOURS, default=units.HOURS_PER_YEAR)

    @property
    def hours(self) -> Expr:
        """The hours that a year's capital is spread over. A series of another length stands for a year."""
        timeline = self.sheet.timeline
        if timeline is None:
            return self.full_load_hours
        span = float(timeline.hours.sum())
        return span if abs(span - units.HOURS_PER_YEAR) <= 24 else units.HOURS_PER_YEAR

    def annuity_of(self, component: Component) -> Expr:
        """By its own life, if it has one."""
        if not isinstance(years := vars(component).get("years"), Quantity):
            return self.annuity
        return annuity_factor(self.interest, years, self.salvage, self.maintenance_factor)

    def yearly(self, components: Iterable[Component]) -> Expr:
        """What the investments of those that have one cost each year."""
        usual, own = list[Expr](), list[Expr]()
        for component in components:
            if (investment := vars(component).get("investment")) is not None:
                is_usual = (annuity := self.annuity_of(component)) is self.annuity
                (usual if is_usual else own).append(investment if is_usual else investment * annuity)
        return total([total(usual) * self.annuity, *own])

    def charge(self, component: Component, investment: Expr, product: Expr) -> Expr:
        """Gives a component its `capital_cost` Z, which follows each step's share of the year's product."""
        return self.charge_yearly(component, investment * self.annuity_of(component), product)

    def charge_yearly(self, component: Component, yearly: Expr, product: Expr) -> Expr:
        rate = yearly / self.hours
        if self.sheet.timeline is not None:
            rate = rate * (product + TINY) / (component.mean("mean_product", units.POWER, product) + TINY)
        return component.derived("capital_cost", units.COST_RATE, rate)
