"""What components ask of a fluid. Every method takes numbers or Pyomo expressions, in internal units."""

from __future__ import annotations

from typing import Any, NamedTuple

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.outputs import Check
from exoopt.core.smoothing import Expr, maximum
from exoopt.core.subsystem import Subsystem

STANDARD_TEMPERATURE = 298.15
"""Where enthalpies of the algebraic fluids are zero, and where heating values hold."""


class State(NamedTuple):
    p: Expr
    h: Expr
    T: Expr


def constant(name: str, given: Any, kind: units.Kind) -> Expr:
    """A fluid's parameter: a text with a unit, a number in internal units, or a quantity of the plant."""
    try:
        return units.parse(given, kind) if isinstance(given, str) else given
    except InputError as error:
        raise InputError(f"{name} ({given}) {error}") from None


class Fluid:
    """A fluid of one phase. Ports can be connected if their fluids are equal."""

    name: str
    chemical_exergy: Expr = 0.0
    heating_value: Expr = 0.0
    """The lower one."""
    emission_factor: Expr = 0.0
    """The CO2 that burning it releases, for each kWh of that value."""
    is_fuel = False

    def enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        raise NotImplementedError

    def temperature(self, p: Expr, h: Expr) -> Expr:
        raise NotImplementedError

    def entropy(self, state: State) -> Expr:
        raise NotImplementedError

    def volume(self, state: State) -> Expr:
        raise NotImplementedError

    def isentropic_enthalpy(self, start: State, p: Expr, block: Subsystem) -> Expr:
        """At `p` and the entropy of `start`. A fluid that needs a further unknown for it adds that to `block`."""
        raise NotImplementedError

    def state_equation(self, state: State) -> Any:
        return state.h == self.enthalpy(state.p, state.T)

    def gibbs_energy(self, p: Expr, temperature: Expr) -> Expr:
        h = self.enthalpy(p, temperature)
        return h - temperature * self.entropy(State(p, h, temperature))

    def temperature_between(self, start: State, end: State, part: Expr) -> Expr:
        """Where a stream has gone `part` of the way from one state to another."""
        return self.temperature(start.p + part * (end.p - start.p), start.h + part * (end.h - start.h))

    def changes_of_phase(self, p: Expr) -> list[Expr]:
        """The enthalpies at which its temperature has a bend."""
        return []

    def checks(self, state: State, place: str) -> list[Check]:
        """What a solved state must meet to be within the fluid's range."""
        return []

    def same_as(self, other: Fluid) -> bool:
        return self is other

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"


class SensibleFluid(Fluid):
    """A fluid whose enthalpy is a formula in its temperature."""

    typical_temperature = 320.0

    def heat_capacity(self, temperature: Expr) -> Expr:
        raise NotImplementedError

    def sensible_enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        return self.enthalpy(p, temperature)

    def temperature(self, p: Expr, h: Expr) -> Expr:
        """An estimate, good to start from: ports find the temperature from `state_equation`."""
        rough = maximum(STANDARD_TEMPERATURE + h / self.heat_capacity(self.typical_temperature), 50.0)
        return rough + (h - self.sensible_enthalpy(p, rough)) / self.heat_capacity(rough)

    def temperature_between(self, start: State, end: State, part: Expr) -> Expr:
        return cubic_between(part, start.T, end.T, end.h - start.h, *(self.heat_capacity(x.T) for x in (start, end)))


def cubic_between(part: Expr, start: Expr, end: Expr, heat: Expr, *heat_capacities: Expr) -> Expr:
    """The temperature by the cubic that has the true value and slope at both ends."""
    first, last = (heat / own - (end - start) for own in heat_capacities)
    return start + part * (end - start + (1 - part) * ((1 - part) * first - part * last))


class BoilingFluid(Fluid):
    """A fluid with a liquid and a vapour phase."""

    critical_pressure: float = float("inf")

    def saturated(self, p: Expr, quality: Expr) -> State:
        raise NotImplementedError

    def changes_of_phase(self, p: Expr) -> list[Expr]:
        return [self.saturated(p, quality).h for quality in (0.0, 1.0)]

    def superheated_enthalpy(self, p: Expr, superheat: Expr) -> Expr:
        """A negative superheat is wet vapour."""
        raise NotImplementedError

    def subcooled_enthalpy(self, p: Expr, subcooling: Expr) -> Expr:
        raise NotImplementedError

    def saturation_pressure(self, temperature: Expr, quality: Expr) -> Expr | None:
        """None for a fluid whose boiling point does not depend on the pressure."""
        return None

    def saturation_checks(self, p: Expr, place: str) -> list[Check]:
        """What a pressure must meet for the fluid to boil or condense at it."""
        return []

    def quality(self, state: State) -> Expr:
        """The vapour's part of the mass. It goes on below 0 into the liquid and above 1 into the vapour."""
        liquid, vapour = self.saturated(state.p, 0.0), self.saturated(state.p, 1.0)
        return (state.h - liquid.h) / (vapour.h - liquid.h)
