"""Wood, coal and waste, by their ultimate analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.fluids.base import constant
from exoopt.fluids.constant import ConstantLiquid
from exoopt.fluids.species import ATOMIC_MASS, SPECIES

_BOIE = {"C": 34800.0, "H": 93900.0, "O": -10800.0, "N": 6300.0, "S": 10500.0, "moisture": -2440.0, "ash": 0.0}
"""What each part adds to the lower heating value, in kJ/kg."""


class SolidFuel(ConstantLiquid):
    """A fuel by its mass fractions as it is fired: `C`, `H`, `O`, `N`, `S`, `moisture` and `ash`.

    Its lower `heating_value` is by default Boie's, and its chemical exergy is Szargut and Styrylska's. Ash leaves with
    the flue gas, and holds no heat. `biogenic` is the part of its carbon whose CO2 does not count.
    """

    is_fuel = True

    def __init__(
        self, name: str, analysis: Mapping[str, float], *, heating_value: Any = None, biogenic: float = 0
    ) -> None:
        super().__init__(name, cp=1.5)
        for key in analysis.keys() - _BOIE.keys():
            raise InputError(f"{name} holds {key}, which is no part of an analysis. {suggest(key, _BOIE)}")
        whole = sum(analysis.values())
        if min(analysis.values(), default=0) < 0 or not abs(whole - 1) <= 0.005 or not analysis.get("C"):
            raise InputError(f"{name} has parts that add up to {whole:.4g}. Give fractions that add up to 1, with C.")
        self._parts = parts = {key: analysis.get(key, 0.0) / whole for key in _BOIE}
        estimate = sum(_BOIE[key] * part for key, part in parts.items())
        self.heating_value = constant("heating_value", heating_value or estimate, units.SPECIFIC_ENERGY)
        h, o, n = (parts[key] / parts["C"] for key in "HON")
        ratio = 1.0437 + 0.1882 * h + 0.0610 * o + 0.0404 * n
        if o > 0.667:
            ratio = (1.0438 + 0.1882 * h - 0.2509 * o * (1 + 0.7256 * h) + 0.0383 * n) / (1 - 0.3035 * o)
        self.chemical_exergy = ratio * (self.heating_value + 2442 * parts["moisture"]) + 9417 * parts["S"]
        carbon_dioxide = (1 - biogenic) * self.burnt()["CO2"] * SPECIES["CO2"].molar_mass
        self.emission_factor = 3600 * carbon_dioxide / self.heating_value

    def burnt(self) -> dict[str, float]:
        """The kmol that a kg of it adds to the flue gas. Oxygen is negative."""
        c, h, o, n, s = (self._parts[key] / ATOMIC_MASS[key] for key in "CHONS")
        water = h / 2 + self._parts["moisture"] / SPECIES["H2O"].molar_mass
        added = {"CO2": c, "H2O": water, "N2": n / 2, "SO2": s, "O2": o / 2 - c - h / 4 - s}
        return {key: moles for key, moles in added.items() if moles}
