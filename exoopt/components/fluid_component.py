"""The base of every component that a fluid passes through."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from exoopt.components.fluid_port import FluidPort
from exoopt.components.purposes import Goods
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.errors import InputError, listing
from exoopt.core.initial_values import Trust
from exoopt.core.ports import Direction, Port
from exoopt.core.purpose import CHEMICAL, MECHANICAL, THERMAL, Flow, Process, Stream, Term, streams
from exoopt.core.quantity import Quantity, label
from exoopt.core.smoothing import Expr, minimum
from exoopt.fluids.base import Fluid
from exoopt.fluids.real import as_fluid

_MOST_PARTS = 1000
TRICKLE = 1e-14
"""Added to a mass flow that may be zero, so that the state of an idle stream stays defined."""


class FluidComponent(Component):
    """A component with fluid ports. `fluid` is a CoolProp name or a fluid of `exoopt.fluids`.

    A keyword argument named after a port sets that port's quantities: `outlet={"p": "10 bar", "quality": 1}`.
    """

    def __init__(self, fluid: Fluid | str, **given: Any) -> None:
        super().__init__(**given)
        self.fluid = as_fluid(fluid)

    def fluid_input(self, name: str = "inlet", fluid: Fluid | None = None) -> FluidPort:
        return self._fluid_port(name, fluid or self.fluid, "in")

    def fluid_output(self, name: str = "outlet", fluid: Fluid | None = None) -> FluidPort:
        return self._fluid_port(name, fluid or self.fluid, "out")

    def fluid_path(self, prefix: str = "", fluid: Fluid | None = None) -> tuple[FluidPort, FluidPort]:
        """An inlet and an outlet with the same mass flow."""
        inlet, outlet = self.fluid_input(f"{prefix}inlet", fluid), self.fluid_output(f"{prefix}outlet", fluid)
        self.conserve_mass([inlet], [outlet], prefix)
        return inlet, outlet

    def conserve_mass(self, inlets: Sequence[FluidPort], outlets: Sequence[FluidPort], prefix: str = "") -> None:
        self.equation(f"{prefix}mass", sum(port.m for port in inlets) == sum(port.m for port in outlets))
        for port in (*inlets, *outlets):
            port.is_balanced = True
            inlets[0].share_circuit(port)
        for start, end in itertools.product(map(label, inlets), map(label, outlets)):
            self.sheet.report("fluid_paths", f"{start} > {end}", {"from": start, "to": end})

    def lose_pressure(self, inlet: FluidPort, outlet: FluidPort, prefix: str = "") -> None:
        """Adds `pressure_loss`, a part of the inlet's pressure, and `pressure_drop`. Neither given, there is none."""
        default = None if f"{prefix}pressure_drop" in self._given else 0.0
        loss = self.quantity(f"{prefix}pressure_loss", units.FRACTION, default=default)
        self.equation(f"{prefix}friction", outlet.p == inlet.p * (1 - loss))
        self.derived(f"{prefix}pressure_drop", units.PRESSURE_DIFFERENCE, inlet.p - outlet.p)
        self.hint(loss, 0.02, Trust.TYPICAL)
        self.require_flow_from(inlet, outlet)

    def flow_resistance(self, prefix: str) -> Quantity:
        """The pressure drop over the mean volume and the flow squared. Held, it makes the drop follow the flow."""
        inlet, outlet, drop = (self.component(f"{prefix}{name}") for name in ("inlet", "outlet", "pressure_drop"))
        resistance = self.quantity(f"{prefix}resistance", units.NUMBER)
        volume = sum(port.fluid.volume(port.state) for port in (inlet, outlet)) / 2
        self.equation(f"{prefix}resistance_definition", drop == resistance * (volume * inlet.m**2 + TRICKLE))
        return resistance

    def require_flow_from(self, upstream: FluidPort, downstream: FluidPort) -> None:
        def explain() -> str:
            return (
                f"{label(upstream)} is at {self.text(upstream.p)} and {label(downstream)} at "
                f"{self.text(downstream.p)}. Raise the first, or lower the second."
            )

        self.require("a fluid flows towards a higher pressure", upstream.p * (1 + 1e-7) - downstream.p, explain)

    def passage(
        self, inlet: FluidPort, outlet: FluidPort, gain: Callable[[Goods, Goods], Expr]
    ) -> tuple[Stream, Stream]:
        """The fuel and the product of a stream that has a `gain` of exergy on purpose, and may lose other exergy.

        What it neither gains nor loses keeps the unit cost that it came with. So one purpose serves on either side
        of the dead state, and across it.
        """
        kept = self.kept(inlet, outlet, outlet.flow.exergy - gain(inlet.goods, outlet.goods))
        return inlet - kept, outlet - kept

    def kept(self, inlet: FluidPort, outlet: FluidPort, exergy: Expr) -> Flow:
        """The part of an inlet's exergy that only passes through to `outlet`."""
        mechanical = inlet.m * minimum(inlet.mechanical_exergy, outlet.mechanical_exergy)
        chemical = inlet.m * outlet.fluid.chemical_exergy
        parts = {THERMAL: exergy - mechanical - chemical, MECHANICAL: mechanical, CHEMICAL: chemical}
        return Flow(f"{label(inlet)}.kept", exergy, parts=parts)

    def purpose(self, *, fuel: Term | Iterable[Term], product: Term | Iterable[Term]) -> Process:
        """States what the component uses and makes, which must account for every port."""
        used, made = streams(fuel), streams(product)
        counted = {
            "in": [flow for x in used for flow in x.plus] + [flow for x in made for flow in x.minus],
            "out": [flow for x in used for flow in x.minus] + [flow for x in made for flow in x.plus],
        }
        ports = [item for item in self.component_objects(descend_into=False) if isinstance(item, Port)]
        if missing := [port.local_name for port in ports if port.flow not in counted[port.direction]]:
            raise InputError(
                f"the purpose of {label(self)} does not account for {listing(missing)}. An inlet adds to the fuel or "
                "is taken from the product; an outlet adds to the product or is taken from the fuel."
            )
        return super().purpose(fuel=used, product=made)

    def gives(self, port: str, *names: str) -> bool:
        """Whether the user has set any of these quantities of a port that is yet to be added."""
        state = self._given.get(port, {})
        return any(f"{port}_{name}" in self._given or (isinstance(state, Mapping) and name in state) for name in names)

    def _fluid_port(self, name: str, fluid: Fluid, direction: Direction) -> FluidPort:
        state = self._given.pop(name, {})
        if not isinstance(state, Mapping):
            raise InputError(f'{label(self)}.{name} takes a table of quantities, such as {{"T": "20 degC"}}.')
        self._given |= {f"{name}_{key}": value for key, value in state.items() if value is not None}
        port = FluidPort(fluid, direction)
        self.add_component(name, port)
        port.build(self)
        for offered in port.offered:
            if f"{name}_{offered}" in self._given:
                getattr(port, offered)
        return port


def numbers(name: str, count: int) -> range:
    """From 1 to a count that the user gave."""
    if not isinstance(count, int) or count < 1:
        raise InputError(f"{name} ({count}) must be a whole number, at least 1. Correct it.")
    if count > _MOST_PARTS:
        raise InputError(f"{name} ({count}) is above the limit of {_MOST_PARTS}. Lower it.")
    return range(1, count + 1)
