"""Where a fluid enters or leaves a component."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from pyomo.core import value

from exoopt.components.purposes import Goods
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.errors import InputError
from exoopt.core.initial_values import Trust
from exoopt.core.outputs import Check, Output
from exoopt.core.ports import Direction, Port
from exoopt.core.quantity import Quantity, label
from exoopt.core.smoothing import Expr, clip, where
from exoopt.fluids.base import BoilingFluid, Fluid, State
from exoopt.fluids.mixtures import IdealGas

_HIGHEST = 45e3  # kPa
_TYPICAL = {"p": units.ATMOSPHERE, "T": 320.0, "m": 1.0}


class FluidPort(Port):
    """A stream with a mass flow `m`, pressure `p`, enthalpy `h`, temperature `T` and entropy `s`.

    The quantities in `offered` join the model when they are first used.
    """

    offered = ("volume_flow", "quality", "superheat", "subcooling", "dew_point", "bubble_point")

    def __init__(self, fluid: Fluid, direction: Direction) -> None:
        super().__init__("a fluid", direction)
        self.fluid = fluid
        self.circuit = [self]
        """The ports that mass balances and connections join it to."""
        self.is_balanced = False
        """Whether it is in a mass balance. A source's or a sink's port is not."""
        self._is_subcritical = False

    def build(self, block: Component) -> None:
        fluid, sheet = self.fluid, block.sheet
        m = self._quantity("m", units.MASS_FLOW, bounds=(0, None))
        p, h = self._quantity("p", units.PRESSURE), self._quantity("h", units.SPECIFIC_ENERGY)
        temperature = self._quantity("T", units.TEMPERATURE, bounds=(1, None))
        s = self._quantity("s", units.SPECIFIC_HEAT)
        thermal = self._quantity("thermal_exergy", units.SPECIFIC_ENERGY)
        mechanical = self._quantity("mechanical_exergy", units.SPECIFIC_ENERGY)
        self.state = State(p, h, temperature)
        self._members = dict(self.vars)

        cooled, dead = (fluid.gibbs_energy(x, sheet.dead_state) for x in (p, sheet.dead_state_pressure))
        is_ambient = abs(temperature - sheet.dead_state) <= 1e-9  # Or a large flow would multiply rounding errors.
        self._equations = [
            self._equation("state", fluid.state_equation(self.state)),
            self._equation("entropy", s == fluid.entropy(self.state)),
            self._equation("thermal", thermal == where(is_ambient, 0.0, h - sheet.dead_state * s - cooled)),
            self._equation("mechanical", mechanical == cooled - dead),
        ]
        self.exergy = thermal + mechanical + fluid.chemical_exergy
        """Of each kg."""
        self.carry(m * self.exergy, thermal=m * thermal, mechanical=m * mechanical, chemical=m * fluid.chemical_exergy)
        self.flow.is_loose_end = self.direction == "out"
        self.goods = Goods.of(self.flow.exergy, m * thermal, temperature, sheet.dead_state)

        block.hint(h, fluid.enthalpy(p, temperature), Trust.EXACT)
        block.hint(temperature, fluid.temperature(p, h), Trust.EXACT)
        for name, trust in (("p", Trust.WILD), ("T", Trust.WILD), ("m", Trust.LAST)):
            block.hint(self.vars[name], _TYPICAL[name], trust)
        self._checks = [
            Check("a stream flows backwards", label(self), m + 1e-7, self._backwards),
            Check("a pressure is not positive", label(self), p, self._no_pressure),
            Check("a pressure is beyond any plant's", label(self), _HIGHEST - p, self._too_high, fatal=False),
            *fluid.checks(self.state, label(self)),
        ]
        sheet.checks += self._checks
        self._report()

    def _quantity(self, name: str, kind: units.Kind, **options: Any) -> Quantity:
        quantity = self.parent_block().quantity(f"{self.local_name}_{name}", kind, **options)
        quantity.title = f"{self.local_name}.{name}"
        self.add(quantity, name)
        return quantity

    def _equation(self, name: str, relation: Any) -> Any:
        block, name = self.parent_block(), f"{self.local_name}_{name}_equation"
        block.equation(name, relation)
        return block.component(name)

    def _backwards(self) -> str:
        return (
            f"its mass flow is {self.parent_block().text(self.m)}, as it is asked for heat or power that its states "
            "cannot give. Check the temperatures, pressures and efficiencies along it."
        )

    def _too_high(self) -> str:
        return f"it is {self.parent_block().text(self.p)}. Check the specifications, or give it a starting value."

    def _no_pressure(self) -> str:
        return f"it is {self.parent_block().text(self.p)}. Raise the pressure upstream, or lower the losses."

    def _report(self) -> None:
        cells = {
            "mass_flow": Output(self.m, units.MASS_FLOW),
            "temperature": Output(self.T, units.TEMPERATURE),
            "pressure": Output(self.p, units.PRESSURE),
            "enthalpy": Output(self.h, units.SPECIFIC_ENERGY),
            "entropy": Output(self.s, units.SPECIFIC_HEAT),
        }
        if isinstance(self.fluid, BoilingFluid):
            boils = where(self.p < self.fluid.critical_pressure, 1.0, 0.0)
            cells["quality"] = Output(boils * clip(self.fluid.quality(self.state), 0.0, 1.0), units.FRACTION, boils)
        if isinstance(self.fluid, IdealGas) and "H2O" in self.fluid.moles:
            cells["condensate"] = Output(self.m * self.fluid.condensate(self.state), units.MASS_FLOW)
        cells |= {f"{name}_exergy": Output(part, units.POWER) for name, part in self.flow.parts.items()}
        self.model().report("states", label(self), {"fluid": self.fluid.name, **cells})

    def share_circuit(self, other: FluidPort) -> None:
        if other.circuit is not self.circuit:
            self.circuit += other.circuit
            for port in other.circuit:
                port.circuit = self.circuit

    def mismatch(self, inlet: Any) -> str | None:
        if not isinstance(inlet, FluidPort) or self.fluid.same_as(inlet.fluid):
            return super().mismatch(inlet)
        return (
            f"one carries {self.fluid.name} and the other {inlet.fluid.name}. "
            f"Give both the same fluid, as in {label(self)}.fluid."
        )

    def join(self, inlet: Any) -> dict[str, Expr]:
        """The inlet takes this outlet's state, in place of finding its own."""
        sheet = self.model()
        for equation in inlet._equations:
            equation.deactivate()
        sheet.checks[:] = [check for check in sheet.checks if not any(check is own for own in inlet._checks)]
        del sheet.tables["states"][label(inlet)]
        for path in sheet.tables.get("fluid_paths", {}).values():
            if path["from"] == label(inlet):
                path["from"] = label(self)
        self.flow.is_loose_end = False
        inlet.flow.same_as, self.flow.charged_to = self.flow, inlet.flow.charged_to
        relations = {name: inlet.vars[name] == member for name, member in self._members.items()}
        self.share_circuit(inlet)
        if all(port.connected and port.is_balanced for port in self.circuit):
            del relations["m"]  # Around a closed circuit, the other mass balances already say so.
        return relations

    @cached_property
    def volume_flow(self) -> Quantity:
        quantity = self._quantity("volume_flow", units.VOLUME_FLOW)
        self._equation("volume_flow", quantity == self.m * self.fluid.volume(self.state))
        return self._valued(quantity, self.m * self.fluid.volume(self.state))

    @cached_property
    def quality(self) -> Quantity:
        """The vapour's part of the mass: 0 for boiling liquid and 1 for saturated vapour."""
        fluid, quality = self._near_saturation("quality", units.FRACTION)
        liquid, vapour = fluid.saturated(self.p, 0.0), fluid.saturated(self.p, 1.0)
        self._equation("quality", self.h == liquid.h + quality * (vapour.h - liquid.h))
        self._hint_pressure(self.T, quality)
        return self._valued(quality, fluid.quality(self.state))

    @cached_property
    def superheat(self) -> Quantity:
        """How far it is above its dew point."""
        fluid, superheat = self._near_saturation("superheat", units.TEMPERATURE_DIFFERENCE)
        self._equation("superheat", self.h == fluid.superheated_enthalpy(self.p, superheat))
        self.parent_block().hint(superheat, self.T - fluid.saturated(self.p, 1.0).T, Trust.EXACT)
        self._hint_pressure(self.T - superheat, 1.0)
        return self._valued(superheat, self.T - fluid.saturated(self.p, 1.0).T)

    @cached_property
    def subcooling(self) -> Quantity:
        """How far it is below its bubble point."""
        fluid, subcooling = self._near_saturation("subcooling", units.TEMPERATURE_DIFFERENCE)
        self._equation("subcooling", self.h == fluid.subcooled_enthalpy(self.p, subcooling))
        self.parent_block().hint(subcooling, fluid.saturated(self.p, 0.0).T - self.T, Trust.EXACT)
        self._hint_pressure(self.T + subcooling, 0.0)
        return self._valued(subcooling, fluid.saturated(self.p, 0.0).T - self.T)

    @cached_property
    def dew_point(self) -> Quantity:
        return self._saturation_temperature("dew_point", 1.0)

    @cached_property
    def bubble_point(self) -> Quantity:
        return self._saturation_temperature("bubble_point", 0.0)

    def _saturation_temperature(self, name: str, quality: float) -> Quantity:
        fluid, temperature = self._near_saturation(name, units.TEMPERATURE)
        if (p := fluid.saturation_pressure(temperature, quality)) is None:
            self._equation(name, temperature == fluid.saturated(self.p, quality).T)
        else:
            self._equation(name, self.p == p)
            self.parent_block().hint(temperature, fluid.saturated(self.p, quality).T, Trust.EXACT)
        return self._valued(temperature, fluid.saturated(self.p, quality).T)

    def _valued(self, quantity: Quantity, expression: Expr) -> Quantity:
        """One that is first asked for after a solve gets its value at once."""
        if not quantity.fixed and not self.s.fixed and self.s.value is not None:
            quantity.set_value(value(expression, exception=False))
        return quantity

    def _hint_pressure(self, temperature: Expr, quality: Expr) -> None:
        assert isinstance(self.fluid, BoilingFluid)
        if (p := self.fluid.saturation_pressure(temperature, quality)) is not None:
            self.parent_block().hint(self.p, p, Trust.EXACT)

    def _near_saturation(self, name: str, kind: units.Kind) -> tuple[BoilingFluid, Quantity]:
        """A new quantity that only has a meaning below the critical pressure."""
        fluid = self.fluid
        if not isinstance(fluid, BoilingFluid):
            raise InputError(f"{label(self)} has no {name}: {fluid.name} does not boil. Give its temperature T.")
        if not self._is_subcritical:
            self._is_subcritical = True
            self.model().checks.extend(fluid.saturation_checks(self.p, label(self)))
        return fluid, self._quantity(name, kind)
