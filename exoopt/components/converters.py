"""Units that turn fuel or electricity into heat, described by their efficiencies alone.

An efficiency that is left free can follow a map: add an equation for it.
"""

from __future__ import annotations

from exoopt.core import units
from exoopt.core.component import Component


class Boiler(Component):
    """Burns fuel for heat. `efficiency` is on the lower heating value."""

    def build(self) -> None:
        fuel, heat = self.fuel_input(), self.heat_output()
        efficiency = self.quantity("efficiency", units.FRACTION, guess=0.9)

        self.equation("energy", heat.rate == efficiency * fuel.rate)
        self.purpose(fuel=fuel, product=heat)


class CHP(Component):
    """Burns fuel for heat and electricity. Give two of its two efficiencies and `power_to_heat`."""

    def build(self) -> None:
        fuel, heat, power = self.fuel_input(), self.heat_output(), self.power_output()
        thermal = self.quantity("thermal_efficiency", units.FRACTION, guess=0.5)
        electric = self.quantity("electric_efficiency", units.FRACTION, guess=0.35)
        power_to_heat = self.quantity("power_to_heat", guess=0.7)

        self.equation("heating", heat.rate == thermal * fuel.rate)
        self.equation("generation", power.rate == electric * fuel.rate)
        self.equation("ratio", electric == power_to_heat * thermal)
        self.purpose(fuel=fuel, product=[power, heat]).idle_weights = [electric, thermal * heat.quality]


class HeatPump(Component):
    """Lifts heat with electricity. For heat from the surroundings, give `source_quality=0`."""

    def build(self) -> None:
        power, source, heat = self.power_input(), self.heat_input("source"), self.heat_output()
        cop = self.quantity("cop", guess=3.0)

        self.equation("performance", heat.rate == cop * power.rate)
        self.equation("energy", heat.rate == power.rate + source.rate)
        self.purpose(fuel=[power, source], product=heat)


class ElectricBoiler(Component):
    """Turns electricity into heat."""

    def build(self) -> None:
        power, heat = self.power_input(), self.heat_output()
        efficiency = self.quantity("efficiency", units.FRACTION, default=0.99, bounds=(0, 1))

        self.equation("energy", heat.rate == efficiency * power.rate)
        self.purpose(fuel=power, product=heat)


class HeatSource(Component):
    """Heat that is there for the taking, such as waste heat. `source_price` and `source_co2` are per unit of heat.

    `source_quality` is the exergy share with which it comes, by default that with which it leaves.
    """

    def build(self) -> None:
        heat = self.heat_output()
        self._given.setdefault("source_quality", heat.quality)
        source = self.heat_input("source")
        self.buy(source, source.rate, "source")

        self.equation("energy", heat.rate == source.rate)
        self.purpose(fuel=source, product=heat)
