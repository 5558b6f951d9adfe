"""Ideal-gas mixtures and their combustion, as algebraic equations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Literal, Self

from pyomo.core import exp, log, value

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.formulas import formula as as_formula
from exoopt.core.initial_values import Trust
from exoopt.core.outputs import Check
from exoopt.core.smoothing import TINY, Expr, clip, maximum, where
from exoopt.core.subsystem import Subsystem
from exoopt.fluids.base import STANDARD_TEMPERATURE, Fluid, SensibleFluid, State, cubic_between
from exoopt.fluids.condensation import Condensed, condensed, dew_point
from exoopt.fluids.species import FITTED_RANGE, GAS_CONSTANT, SPECIES, VIBRATION_TEMPERATURES, formula

_KJ_TO_A_KWH, _WET_STEPS = 3600.0, 6

Moles = Mapping[str, Expr]
"""The kmol of each gas in a kg of the mixture."""


def fractions(composition: Mapping[str, float]) -> dict[str, float]:
    """By formula, with rounding errors scaled away. An error's message continues a sentence about the mixture."""
    total = sum(composition.values())
    if min(composition.values(), default=0) < 0 or not abs(total - 1) <= 0.005:
        raise InputError(f"has fractions that add up to {total:.4g}. Give fractions from 0 to 1 that add up to 1.")
    by_formula: dict[str, float] = defaultdict(float)
    for name, fraction in composition.items():
        by_formula[formula(name)] += fraction / total
    return {name: fraction for name, fraction in by_formula.items() if fraction}


def _vibrations(temperature: Expr, weights: Sequence[Expr]) -> list[tuple[Expr, float, Expr]]:
    """Each term's weight, vibration temperature and Boltzmann factor."""
    terms = zip(weights[1:], VIBRATION_TEMPERATURES, strict=True)
    return [(weight, theta, exp(-theta / temperature)) for weight, theta in terms]


def _heat_capacity(temperature: Expr, weights: Sequence[Expr]) -> Expr:
    terms = (w * (theta / temperature / (1 - b)) ** 2 * b for w, theta, b in _vibrations(temperature, weights))
    return weights[0] + sum(terms)


def _sensible(temperature: Expr, weights: Sequence[Expr]) -> Expr:
    def absolute(own: Expr) -> Expr:
        return weights[0] * own + sum(w * theta * b / (1 - b) for w, theta, b in _vibrations(own, weights))

    return absolute(temperature) - absolute(STANDARD_TEMPERATURE)


@as_formula
def _at_dew_point(vapour_pressure: Expr, *weights: Expr) -> Expr:
    return _sensible(dew_point(vapour_pressure), weights)


@as_formula
def _while_condensing(part: Expr, p: Expr, water: Expr, dry: Expr, *rest: Expr) -> Expr:
    """The temperature on the way between two states. Below the dew point, in straight lines between exact states."""
    first, last, weights = State(p, *rest[:2]), State(p, *rest[2:4]), rest[4:]
    top = clip(dew_point(p * water / (water + dry)), first.T, maximum(first.T, last.T))
    knots = [first.T + (top - first.T) * (number / _WET_STEPS) for number in range(1, _WET_STEPS + 1)]
    states = [first, *(State(p, _sensible(x, weights) + condensed(water, dry, p, x).h, x) for x in knots)]
    h, knee = first.h + part * (last.h - first.h), states[-1]
    wet = sum((b.T - a.T) * clip((h - a.h) / maximum(b.h - a.h, TINY), 0.0, 1.0) for a, b in pairwise(states))
    beyond = where(top <= first.T, part, clip((h - knee.h) / maximum(last.h - knee.h, TINY), 0.0, 1.0))
    slopes = (_heat_capacity(x, weights) for x in (top, last.T))
    return first.T + wet + cubic_between(beyond, top, last.T, last.h - knee.h, *slopes) - top


class IdealGas(SensibleFluid):
    """A mixture of N2, O2, Ar, CO2, H2O, CH4, C2H6, C3H8, C4H10, H2, CO and SO2.

    Below the dew point its water condenses, and is carried along as a liquid, also below freezing.

    `ambient` marks the air around the plant, which has no chemical exergy.
    """

    typical_temperature = 700.0

    def __init__(
        self,
        name: str,
        composition: Mapping[str, float],
        *,
        by: Literal["mole", "mass"] = "mole",
        ambient: bool = False,
    ) -> None:
        try:
            parts = fractions(composition)
        except InputError as error:
            raise InputError(f"{name} {error}") from None
        if by not in ("mole", "mass"):
            raise InputError(f'{name} has by="{by}". Write "mole" or "mass".')
        moles = {key: x / (SPECIES[key].molar_mass if by == "mass" else 1) for key, x in parts.items()}
        mass = sum(amount * SPECIES[key].molar_mass for key, amount in moles.items())
        self._compose(name, {key: amount / mass for key, amount in moles.items()})
        if ambient:
            self.chemical_exergy = 0.0

    @classmethod
    def air(cls) -> Self:
        """Dry ambient air."""
        return cls("air", {"N2": 0.7808, "O2": 0.2095, "Ar": 0.0093, "CO2": 0.0004}, ambient=True)

    @classmethod
    def blend(cls, name: str, parts: Iterable[tuple[Expr, Moles]]) -> Self:
        """The mixture of several parts, each with its share of the mass."""
        moles: dict[str, Expr] = defaultdict(float)
        for share, part in parts:
            for key, amount in part.items():
                moles[key] = moles[key] + share * amount
        mixture = cls.__new__(cls)
        mixture._compose(name, dict(moles))
        return mixture

    def _compose(self, name: str, moles: Moles) -> None:
        self.name, self.moles = name, moles
        total, self._is_humid = sum(moles.values()), "H2O" in moles and len(moles) > 1
        self.gas_constant = GAS_CONSTANT * total
        self._weights = [
            sum(GAS_CONSTANT * SPECIES[key].weights[term] * n for key, n in moles.items() if SPECIES[key].weights[term])
            for term in range(1 + len(VIBRATION_TEMPERATURES))
        ]
        self.heating_value = sum(n * SPECIES[key].heating_value for key, n in moles.items() if SPECIES[key].burns_to)
        self.is_fuel = any(SPECIES[key].burns_to for key in moles)
        if self.is_fuel:
            carbon_dioxide = self.burnt().get("CO2", 0.0) * SPECIES["CO2"].molar_mass
            self.emission_factor = _KJ_TO_A_KWH * carbon_dioxide / (self.heating_value + TINY)
        mixing = sum(n * log(maximum(n / total, 1e-30)) for n in moles.values())
        unmixed = sum(n * SPECIES[key].chemical_exergy for key, n in moles.items())
        self.chemical_exergy = unmixed + GAS_CONSTANT * STANDARD_TEMPERATURE * mixing

    def mole_fraction(self, gas: str) -> Expr:
        return self.moles.get(formula(gas), 0.0) / sum(self.moles.values())

    def burnt(self) -> Moles:
        """What a kg of it adds to the flue gas. Oxygen is negative."""
        added: dict[str, Expr] = defaultdict(float)
        for key, amount in self.moles.items():
            for product, moles in (SPECIES[key].burns_to or {key: 1}).items():
                if moles:
                    added[product] = added[product] + moles * amount
        return dict(added)

    def heat_capacity(self, temperature: Expr) -> Expr:
        return _heat_capacity(temperature, self._weights)

    def _entropy(self, temperature: Expr) -> Expr:
        terms = (
            w * (theta / temperature * b / (1 - b) - log(1 - b))
            for w, theta, b in _vibrations(temperature, self._weights)
        )
        return self._weights[0] * log(temperature) + sum(terms)

    def sensible_enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        return _sensible(temperature, self._weights)

    def _vapour_entropy(self, p: Expr, temperature: Expr) -> Expr:
        at_atmosphere = self._entropy(temperature) - self._entropy(STANDARD_TEMPERATURE)
        return at_atmosphere - self.gas_constant * log(p / units.ATMOSPHERE)

    def _condensed(self, p: Expr, temperature: Expr) -> Condensed:
        if not self._is_humid:
            return Condensed(0.0, 0.0, 0.0)
        return condensed(*self._water_and_dry, p, temperature)

    @property
    def _water_and_dry(self) -> tuple[Expr, Expr]:
        return self.moles["H2O"], sum(n for key, n in self.moles.items() if key != "H2O")

    def condensate(self, state: State) -> Expr:
        """The part of its mass that is liquid water."""
        return self._condensed(state.p, state.T).liquid * SPECIES["H2O"].molar_mass

    def dew_point(self, p: Expr) -> Expr:
        return dew_point(self.mole_fraction("H2O") * p)

    def enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        return self.sensible_enthalpy(p, temperature) + self._condensed(p, temperature).h

    def entropy(self, state: State) -> Expr:
        return self._vapour_entropy(state.p, state.T) + self._condensed(state.p, state.T).s

    def gibbs_energy(self, p: Expr, temperature: Expr) -> Expr:
        """With all its water as vapour, as in its chemical exergy."""
        return self.sensible_enthalpy(p, temperature) - temperature * self._vapour_entropy(p, temperature)

    def changes_of_phase(self, p: Expr) -> list[Expr]:
        return [_at_dew_point(self.mole_fraction("H2O") * p, *self._weights)] if self._is_humid else []

    def temperature(self, p: Expr, h: Expr) -> Expr:
        """Below the dew point the estimate errs on the warm side, from which Newton's method cannot overshoot."""
        dry = super().temperature(p, h)
        return maximum(dry, self.dew_point(p) - 0.5) if self._is_humid else dry

    def temperature_between(self, start: State, end: State, part: Expr) -> Expr:
        if not self._is_humid:
            return super().temperature_between(start, end, part)
        return _while_condensing(part, start.p, *self._water_and_dry, *start[1:], *end[1:], *self._weights)

    def volume(self, state: State) -> Expr:
        return (self.gas_constant - GAS_CONSTANT * self._condensed(state.p, state.T).liquid) * state.T / state.p

    def isentropic_enthalpy(self, start: State, p: Expr, block: Subsystem) -> Expr:
        estimate = start.T * (p / start.p) ** (self.gas_constant / self.heat_capacity(start.T))
        end = block.quantity("isentropic_temperature", units.TEMPERATURE, bounds=(10, None))
        block.equation("isentropic", self.entropy(State(p, 0.0, end)) == self.entropy(start))
        block.hint(end, estimate, Trust.EXACT)
        return self.enthalpy(p, end)

    def checks(self, state: State, place: str) -> list[Check]:
        hottest = FITTED_RANGE[1]

        def explain() -> str:
            temperature, limit = (units.TEMPERATURE.text(x) for x in (value(state.T), hottest))
            return f"{self.name} is at {temperature}. Above {limit} it would dissociate, which is not modelled."

        return [Check("a gas is hotter than its range", place, hottest - state.T, explain, fatal=False)]

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.name, self.moles, self.chemical_exergy

    def same_as(self, other: Fluid) -> bool:
        if not (isinstance(other, IdealGas) and isinstance(self.chemical_exergy, float)):
            return self is other
        return isinstance(other.chemical_exergy, float) and self._identity == other._identity
