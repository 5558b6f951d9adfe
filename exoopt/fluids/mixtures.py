"""Ideal-gas mixtures and their combustion, as algebraic equations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Literal, Self

from pyomo.core import exp, log, value

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.core.initial_values import Trust
from exoopt.core.outputs import Check
from exoopt.core.smoothing import TINY, Expr, maximum
from exoopt.core.subsystem import Subsystem
from exoopt.fluids.base import STANDARD_TEMPERATURE, Fluid, State
from exoopt.fluids.species import FITTED_RANGE, GAS_CONSTANT, SPECIES, VIBRATION_TEMPERATURES, formula

_KJ_TO_A_KWH = 3600.0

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


class IdealGas(Fluid):
    """A mixture of N2, O2, Ar, CO2, H2O, CH4, C2H6, C3H8, C4H10, H2 and CO, in which water stays a vapour.

    `ambient` marks the air around the plant, which has no chemical exergy.
    """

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
        total = sum(moles.values())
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

    def _vibrations(self, temperature: Expr) -> list[tuple[Expr, float, Expr]]:
        """Each term's weight, vibration temperature and Boltzmann factor."""
        terms = zip(self._weights[1:], VIBRATION_TEMPERATURES, strict=True)
        return [(weight, theta, exp(-theta / temperature)) for weight, theta in terms]

    def heat_capacity(self, temperature: Expr) -> Expr:
        terms = (w * (theta / temperature / (1 - b)) ** 2 * b for w, theta, b in self._vibrations(temperature))
        return self._weights[0] + sum(terms)

    def _enthalpy(self, temperature: Expr) -> Expr:
        terms = (w * theta * b / (1 - b) for w, theta, b in self._vibrations(temperature))
        return self._weights[0] * temperature + sum(terms)

    def _entropy(self, temperature: Expr) -> Expr:
        terms = (w * (theta / temperature * b / (1 - b) - log(1 - b)) for w, theta, b in self._vibrations(temperature))
        return self._weights[0] * log(temperature) + sum(terms)

    def enthalpy(self, p: Expr, temperature: Expr) -> Expr:
        return self._enthalpy(temperature) - self._enthalpy(STANDARD_TEMPERATURE)

    def temperature(self, p: Expr, h: Expr) -> Expr:
        """An estimate, good to start from: ports find the temperature from `state_equation`."""
        rough = maximum(STANDARD_TEMPERATURE + h / self.heat_capacity(700.0), 50.0)
        return rough + (h - self.enthalpy(p, rough)) / self.heat_capacity(rough)

    def temperature_between(self, start: State, end: State, part: Expr) -> Expr:
        """The cubic that has the true value and slope at both ends."""
        rise = end.T - start.T
        first, last = ((end.h - start.h) / self.heat_capacity(state.T) - rise for state in (start, end))
        return start.T + part * (rise + (1 - part) * ((1 - part) * first - part * last))

    def entropy(self, state: State) -> Expr:
        at_atmosphere = self._entropy(state.T) - self._entropy(STANDARD_TEMPERATURE)
        return at_atmosphere - self.gas_constant * log(state.p / units.ATMOSPHERE)

    def volume(self, state: State) -> Expr:
        return self.gas_constant * state.T / state.p

    def isentropic_enthalpy(self, start: State, p: Expr, block: Subsystem) -> Expr:
        estimate = start.T * (p / start.p) ** (self.gas_constant / self.heat_capacity(start.T))
        end = block.quantity("isentropic_temperature", units.TEMPERATURE, bounds=(10, None))
        block.equation(
            "isentropic", self._entropy(end) - self._entropy(start.T) == self.gas_constant * log(p / start.p)
        )
        block.hint(end, estimate, Trust.EXACT)
        return self.enthalpy(p, end)

    def checks(self, state: State, place: str) -> list[Check]:
        hottest = FITTED_RANGE[1]

        def explain() -> str:
            temperature, limit = (units.TEMPERATURE.text(x) for x in (value(state.T), hottest))
            return f"{self.name} is at {temperature}. Above {limit} it would dissociate, which is not modelled."

        return [Check("a gas is hotter than its range", place, hottest - state.T, explain, fatal=False)]

    def same_as(self, other: Fluid) -> bool:
        if not (isinstance(other, IdealGas) and isinstance(self.chemical_exergy, float)):
            return self is other
        return isinstance(other.chemical_exergy, float) and vars(self) == vars(other)
