"""The gases that mixtures are made of.

A heat capacity is a constant plus Einstein terms, which rise steadily and level off as a molecule's vibrations do,
so that it extrapolates safely. The weights are fitted to CoolProp's ideal gas on first use.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exoopt.core.errors import InputError, suggest

GAS_CONSTANT = 8.314462618
VIBRATION_TEMPERATURES = (300.0, 900.0, 1500.0, 2300.0, 3400.0, 5500.0, 9000.0)
FITTED_RANGE = (200.0, 2000.0)

ATOMIC_MASS = {"C": 12.0107, "H": 1.00794, "O": 15.9994, "N": 14.0067, "S": 32.065, "Ar": 39.948}


@dataclass(frozen=True, eq=False)
class Species:
    """Energies are in kJ/kmol, for the gas at 25 degC."""

    coolprop_name: str
    atoms: dict[str, int]
    formation_enthalpy: float
    chemical_exergy: float

    @property
    def molar_mass(self) -> float:
        return sum(ATOMIC_MASS[element] * count for element, count in self.atoms.items())

    @property
    def burns_to(self) -> dict[str, float]:
        """The moles of each gas that a mole of it adds to the flue gas. Oxygen is negative."""
        carbon, hydrogen, oxygen = (self.atoms.get(element, 0) for element in "CHO")
        needed = carbon + hydrogen / 4 - oxygen / 2
        return {"CO2": carbon, "H2O": hydrogen / 2, "O2": -needed} if needed > 0 else {}

    @property
    def heating_value(self) -> float:
        formed = sum(moles * SPECIES[name].formation_enthalpy for name, moles in self.burns_to.items())
        return self.formation_enthalpy - formed if self.burns_to else 0.0

    @cached_property
    def weights(self) -> list[float]:
        """In cp / R: the constant, then one weight to each of the vibration temperatures."""
        from CoolProp import CoolProp as coolprop
        from scipy.optimize import nnls

        state, temperatures = coolprop.AbstractState("HEOS", self.coolprop_name), np.geomspace(*FITTED_RANGE, 60)
        state.specify_phase(coolprop.iphase_gas)
        cp = np.empty_like(temperatures)
        for number, temperature in enumerate(temperatures):
            state.update(coolprop.DmolarT_INPUTS, 1e-6, temperature)
            cp[number] = state.cp0molar() / GAS_CONSTANT
        half = np.divide.outer(VIBRATION_TEMPERATURES, 2 * temperatures)
        terms = np.vstack([np.ones_like(cp), (half / np.sinh(half)) ** 2])
        return nnls((terms / cp).T, np.ones_like(cp))[0].tolist()


# Chemical exergies are those of Ahrendts's reference environment. It lists neither propane nor butane, whose values
# follow from their Gibbs energies of combustion in that environment.
SPECIES = {
    "N2": Species("Nitrogen", {"N": 2}, 0.0, 639.0),
    "O2": Species("Oxygen", {"O": 2}, 0.0, 3951.0),
    "Ar": Species("Argon", {"Ar": 1}, 0.0, 11627.0),
    "CO2": Species("CarbonDioxide", {"C": 1, "O": 2}, -393510.0, 14176.0),
    "H2O": Species("Water", {"H": 2, "O": 1}, -241826.0, 8636.0),
    "CH4": Species("Methane", {"C": 1, "H": 4}, -74600.0, 824348.0),
    "C2H6": Species("Ethane", {"C": 2, "H": 6}, -84000.0, 1482033.0),
    "C3H8": Species("n-Propane", {"C": 3, "H": 8}, -103800.0, 2131300.0),
    "C4H10": Species("n-Butane", {"C": 4, "H": 10}, -125700.0, 2777900.0),
    "H2": Species("Hydrogen", {"H": 2}, 0.0, 235249.0),
    "CO": Species("CarbonMonoxide", {"C": 1, "O": 1}, -110530.0, 269412.0),
    "SO2": Species("SulfurDioxide", {"S": 1, "O": 2}, -296810.0, 301939.0),
}


def formula(name: str) -> str:
    """The key in SPECIES of a formula or a name, in any case."""
    for key, species in SPECIES.items():
        if name.lower().replace(" ", "") in (key.lower(), species.coolprop_name.lower().removeprefix("n-")):
            return key
    raise InputError(f"holds {name}, which is no gas that mixtures can hold. {suggest(name, SPECIES)}")
