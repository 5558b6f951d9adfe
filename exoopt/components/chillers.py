"""Units that make cold, described by their COP alone, and the tower that takes their heat away."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.ports import Port
from exoopt.core.smoothing import share


class Chiller(Component):
    """Makes `cooling`, and gives off that heat and its own drive as `rejected`."""

    def chill(self, drive: Port) -> None:
        cooling, rejected = self.heat_output("cooling"), self.heat_output("rejected")
        cop = self.quantity("cop", guess=1.0)

        self.equation("performance", cooling.rate == cop * drive.rate)
        self.equation("energy", rejected.rate == cooling.rate + drive.rate)
        self.purpose(fuel=drive, product=[cooling, rejected])


class AbsorptionChiller(Chiller):
    """Makes `cooling` from the heat `drive`. Its `rejected` heat goes to a tower or a heat pump."""

    def build(self) -> None:
        self.chill(self.heat_input("drive"))


class ElectricChiller(Chiller):
    """Makes `cooling` from `power`. Its `rejected` heat goes to a tower or a heat pump."""

    def build(self) -> None:
        self.chill(self.power_input())


class CoolingTower(Component):
    """Gives the heat of its named `inlets` to the `air`. `fan_use` is its electricity for each unit of that heat."""

    def __init__(self, inlets: Sequence[str] = ("heat",), **given: Any) -> None:
        super().__init__(**given)
        self._names = inlets

    def build(self) -> None:
        self.inlets = {name: self.heat_input(name) for name in self._names}
        power, air = self.power_input(), self.heat_output("air")
        self.air_quality.fix(0.0)
        heat = self.derived("duty", units.POWER, sum(inlet.rate for inlet in self.inlets.values()))

        self.equation("fans", power.rate == self.quantity("fan_use", guess=0.02) * heat)
        self.equation("energy", air.rate == heat + power.rate)
        self.purpose(fuel=[*self.inlets.values(), power], product=air)

    def charge_to(self, payers: Mapping[str, Component]) -> None:
        """Shares its cost among the components behind its inlets, by the heat that each sends."""
        self.air.flow.charged_to = {
            payers[name].process: share(inlet.rate, self.duty, len(self.inlets)) for name, inlet in self.inlets.items()
        }
