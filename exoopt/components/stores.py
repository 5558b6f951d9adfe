"""Stores of heat, cold and electricity. Exergy, money and CO2 pass through them from step to step."""

from __future__ import annotations

from typing import Any

from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.outputs import Output
from exoopt.core.ports import Port
from exoopt.core.purpose import LEDGERS, Flow, Term
from exoopt.core.quantity import Quantity, label
from exoopt.core.smoothing import Expr, maximum, smooth_step

_UNIT_COSTS = dict(zip(LEDGERS, (units.NUMBER, units.PRICE, units.EMISSION_FACTOR), strict=True))
_IN_USE = 1e-3  # kW that it gives on the mean.
_DREGS = 1e-3  # kWh. They keep the unit cost of an empty store from being the ratio of two rounding errors.
_SLACK = 1e-4  # Of the capacity, by which a level may miss a bound.


class Stock(Component):
    """The base of anything that holds exergy, and so cost, from one step to the next."""

    def keep_stock(self, taken: Term, given: Flow, amounts: tuple[Expr, Expr], exergies: tuple[Expr, Expr]) -> Flow:
        """States its purpose. Each pair is before and after the step, in kWh; cost is carried for each kWh of amount.

        What enters mixes with what is there, and losses make the rest dearer. If it never gives anything, it carries
        no cost on: that would then reach no product. Returns the flow that comes from the step before.
        """
        used = smooth_step(self.mean("mean_given", units.POWER, given.exergy), 0.0, _IN_USE) / self.sheet.hours
        name, rates = label(self), [(maximum(own, 0.0) + _DREGS) * used for own in amounts]
        before, after = (maximum(own, 0.0) * used for own in exergies)
        before += (1 - used * self.sheet.hours) * given.exergy  # What little a store that is hardly used does give.
        brought, left = Flow(f"{name}.before", before, is_stock=True), Flow(f"{name}.after", after, is_stock=True)
        for ledger, kind in _UNIT_COSTS.items():
            cost = self.state(f"stored_{ledger}_cost", kind)
            brought.charges[ledger] = cost.before * rates[0]
            left.carried[ledger] = cost.after, rates[1] + (1 - used * self.sheet.hours) * 1e9
        self.purpose(fuel=[brought, taken], product=[given, left]).idle_weights = [1.0, 0.0]
        return brought


class Store(Stock):
    """Takes energy in at `charge` and gives it out at `discharge`, each at no more than `power` if that is given.

    `loss` is the part of its `level` that it loses in an hour. Without an `initial` level it ends where it began.
    """

    def build(self) -> None:
        hours, capacity = self.sheet.hours, self.quantity("capacity", units.ENERGY, bounds=(0, None))
        level = self.state("level", units.ENERGY, self.start())
        kept = level.before * (1 - self.quantity("loss", units.PART_PER_HOUR, default=0.0)) ** hours
        self.refer(kept=kept)
        charge, discharge = self.ports()
        into, out = (self.quantity(f"{way}_efficiency", units.FRACTION, default=1.0) for way in ("charge", "discharge"))
        self.equation("energy", level.after == kept + hours * (into * charge.rate - discharge.rate / out))

        self._limit("is drawn below empty", level.after, capacity)
        self._limit("is filled beyond its capacity", capacity - level.after, capacity)
        if "power" in self._given:
            power = self.quantity("power", units.POWER)
            self._limit("is charged or discharged too fast", power - charge.rate - discharge.rate, 20 * power)

        before, after = self.qualities(kept, hours * charge.rate)
        exergy = self.state("exergy", units.ENERGY, None if level.initial is None else level.initial * before)
        self.equation("worth", exergy.after == level.after * after)
        self.keep_stock(charge, discharge.flow, level[:2], (level.before * before, exergy.after))
        rates = {
            "charge": charge.rate - discharge.rate,
            "charged": charge.rate,
            "discharged": discharge.rate,
            "lost": charge.rate - discharge.rate - (level.after - level.before) / hours,
            "exergy_revalued": (level.before * before - exergy.before) / hours,
        }
        cells = {"capacity": Output(capacity, units.ENERGY), "level": Output(level.after, units.ENERGY)}
        self.sheet.report("storages", label(self), cells | {key: Output(x, units.POWER) for key, x in rates.items()})
        self.sheet.report(
            "storages",
            label(self),
            {"stored_cost": Output(self.stored_money_cost * level.after, units.PRICE, level.after)},
        )
        self.sheet.revalued.append(rates["exergy_revalued"])

    def start(self) -> Quantity | None:
        return self.quantity("initial", units.ENERGY) if "initial" in self._given else None

    def ports(self) -> tuple[Port, Port]:
        raise NotImplementedError

    def qualities(self, kept: Expr, added: Expr) -> tuple[Expr, Expr]:
        """The exergy in each kWh of its level, before and after the step."""
        return 1.0, 1.0

    def _limit(self, fault: str, margin: Expr, size: Expr) -> None:
        def explain() -> str:
            level, capacity = self.text(self.level), self.text(self.capacity)
            return f"its level is {level} of {capacity}. Change how it is run, or its size."

        self.sheet.limits.append((f"{label(self)} {fault}", margin))
        self.require(f"a store {fault}", margin + _SLACK * size + 1e-6, explain)


class Battery(Store):
    """A store of electricity."""

    def ports(self) -> tuple[Port, Port]:
        return self.power_input("charge"), self.power_output("discharge")


class HeatStore(Store):
    """A store of heat or cold, which leaves with the exergy share that it came with unless `discharge_quality` says."""

    def ports(self) -> tuple[Port, Port]:
        charge = self.heat_input("charge")
        self._given.setdefault("discharge_quality", charge.quality)
        return charge, self.heat_output("discharge")

    def qualities(self, kept: Expr, added: Expr) -> tuple[Any, Any]:
        return self.discharge.quality, self.discharge.quality
