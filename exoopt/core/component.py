"""The base of every component."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.core.ports import Direction, Port
from exoopt.core.purpose import CO2, EXERGY, MONEY, Flow, Process, Term, streams
from exoopt.core.quantity import Quantity, label
from exoopt.core.smoothing import Expr
from exoopt.core.subsystem import Subsystem


class Component(Subsystem):
    """A Pyomo block whose `build` writes its equations and states its purpose.

    Each keyword argument sets the quantity of that name: a text with a unit ("85 degC"), a number in internal
    units, or an expression that ties it to other quantities. Any component with a purpose also takes
    `investment` (a sum) or `capital_cost` (a rate), and the `years` of its own life.
    """

    process: Process | None = None
    on_demand: tuple[str, ...] = ()
    """Quantities that are only added when they are first used."""

    def __init__(self, **given: Any) -> None:
        super().__init__()
        self.refer(_given={name: value for name, value in given.items() if value is not None})

    def build(self) -> None:
        raise NotImplementedError(f"{type(self).__name__} needs a build method that writes its equations.")

    def attached(self) -> None:
        self.build()
        for name in self.on_demand:
            if name in self._given:
                getattr(self, name)
        for name, kind in (("investment", units.MONEY), ("capital_cost", units.COST_RATE), ("years", units.YEARS)):
            if name in self._given:
                self.quantity(name, kind)
        for name in self._given:
            known = [item.local_name for item in self.component_objects() if isinstance(item, Quantity)]
            known += self.on_demand
            raise InputError(f"{label(self)} has no quantity {name}. {suggest(name, known)}")

    def purpose(self, *, fuel: Term | Iterable[Term], product: Term | Iterable[Term]) -> Process:
        """States what the component uses and makes. A later call overrides an earlier one.

        Each is a port or a flow, a signed sum of them (one stream), or a list of streams.
        """
        if self.process is None:
            self.refer(process=Process(self._place, [], [], block=self))
            assert self.process is not None
            self.sheet.processes.append(self.process)
        self.process.fuel, self.process.product = streams(fuel), streams(product)
        self.process.idle_weights = []
        self.sheet.purposes_changed()
        return self.process

    def invest(self, amount: Expr) -> None:
        """States what the component costs to buy, unless its user has."""
        if not {"investment", "capital_cost"} & self._given.keys():
            self.derived("investment", units.MONEY, amount)

    def power_input(self, name: str = "power") -> Port:
        """Electricity or shaft work. Left unconnected, it is bought at `<name>_price`."""
        port = self._energy_port(name, "power", "in")
        self.buy(port, port.rate, name)
        return port

    def power_output(self, name: str = "power") -> Port:
        """Electricity or shaft work that leaves."""
        return self._energy_port(name, "power", "out")

    def fuel_input(self, name: str = "fuel") -> Port:
        """Fuel, counted by its lower heating value. `<name>_quality` is its exergy over that value."""
        port = self._energy_port(name, "fuel", "in", self.quantity(f"{name}_quality", default=1.04))
        self.buy(port, port.rate, name)
        return port

    def heat_input(self, name: str = "heat") -> Port:
        """Heat or cold. `<name>_quality` is its exergy over its energy."""
        return self._energy_port(name, "heat", "in", self.quantity(f"{name}_quality", guess=0.2))

    def heat_output(self, name: str = "heat") -> Port:
        """Heat or cold that leaves."""
        return self._energy_port(name, "heat", "out", self.quantity(f"{name}_quality", guess=0.2))

    def buy(self, resource: Port | Flow, energy: Expr, name: str = "") -> None:
        """Gives a port or a flow the price, CO2 and exergy cost that it brings if it is a resource."""
        flow, prefix = resource.flow if isinstance(resource, Port) else resource, name and f"{name}_"
        flow.charges = {
            MONEY: energy * self.quantity(f"{prefix}price", units.PRICE, default=0.0),
            CO2: energy * self.quantity(f"{prefix}co2", units.EMISSION_FACTOR, default=0.0),
            EXERGY: flow.exergy * self.quantity(f"{prefix}exergy_cost", default=1.0),
        }

    def _energy_port(self, name: str, carrier: str, direction: Direction, quality: Expr | None = None) -> Port:
        if name in self._given:
            self._given[f"{name}_rate"] = self._given.pop(name)
        rate = self.quantity(f"{name}_rate", units.POWER)
        port = Port(carrier, direction, rate=rate, **({} if quality is None else {"quality": quality}))
        self.add_component(name, port)
        port.carry(rate if quality is None else rate * quality)
        return port
