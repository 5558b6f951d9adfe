"""Where flows of energy meet and part, and where a site meets the public grid."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.ports import Port


class Junction(Component):
    """Pools its named `inlets` and shares them among its `outlets`, all at one unit cost. No flow runs backwards."""

    def __init__(self, inlets: Sequence[str], outlets: Sequence[str], **given: Any) -> None:
        super().__init__(**given)
        self._inlets, self._outlets = inlets, outlets

    def pool(self, inlets: list[Port], outlets: list[Port]) -> None:
        for port in (*inlets, *outlets):
            port.rate.setlb(0)
        self.equation("energy", sum(port.rate for port in inlets) == sum(port.rate for port in outlets))
        self.purpose(fuel=inlets, product=outlets)


class PowerJunction(Junction):
    """A busbar: pools the electricity of its named `inlets`, and shares it among its `outlets`."""

    def build(self) -> None:
        self.pool([*map(self.power_input, self._inlets)], [*map(self.power_output, self._outlets)])


class HeatJunction(Junction):
    """A header for heat or cold, with named `inlets` and `outlets`. All that leaves has the exergy share `quality`."""

    def build(self) -> None:
        quality = self.quantity("quality", guess=0.2)
        inlets, outlets = [*map(self.heat_input, self._inlets)], [*map(self.heat_output, self._outlets)]
        for name, outlet in zip(self._outlets, outlets, strict=True):
            self.equation(f"{name}_mixing", outlet.quality == quality)
        self.pool(inlets, outlets)


class GridConnection(Component):
    """Buys the site's `supply` at `purchase_price`, and pays `sale_price` for its `sale`.

    `efficiency` is that of the power stations behind it, on the exergy of their fuel.
    """

    def build(self) -> None:
        efficiency = self.quantity("efficiency", units.FRACTION, default=1.0)
        self._given.setdefault("purchase_exergy_cost", 1 / efficiency)
        purchase, supply, sale = self.power_input("purchase"), self.power_output("supply"), self.power_input("sale")
        self.derived("revenue", units.COST_RATE, self.sale_price * sale.rate)

        self.equation("energy", supply.rate == purchase.rate)
        self.purpose(fuel=purchase, product=supply)
