"""Fits the correlations in water.json to CoolProp. Run `python -m exoopt.fluids.water_fit` to renew them."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
from CoolProp.CoolProp import PropsSI

from exoopt.core.units import ZERO_CELSIUS

_PRESSURE = 1.1e6  # Pa: typical of a grid, and enough to keep water liquid at 180 degC.


def fit() -> dict[str, list[float]]:
    """Each property as a polynomial in hundreds of degC, lowest power first."""
    x = np.linspace(0.001, 1.8, 360)
    kelvin = ZERO_CELSIUS + 100 * x

    def liquid(name: str) -> np.ndarray:
        return np.asarray(PropsSI(name, "T", kelvin, "P", _PRESSURE, "Water"))

    def polynomial(values: np.ndarray, degree: int, *, relative: bool = True) -> np.ndarray:
        return np.polynomial.polynomial.polyfit(x, values, degree, w=1 / values if relative else None)

    boiling = np.asarray(PropsSI("P", "T", kelvin, "Q", 0, "Water")) / 1e3
    fits = {
        "enthalpy": np.polynomial.polynomial.polyint(100 * polynomial(liquid("C") / 1e3, 5)),
        "density": polynomial(liquid("D"), 4),
        "fluidity": polynomial(1 / liquid("V"), 4),
        "log_vapour_pressure": polynomial(np.log(boiling), 5, relative=False),
    }
    return {name: [float(f"{c:.10g}") for c in coefficients] for name, coefficients in fits.items()}


if __name__ == "__main__":
    Path(__file__).with_name("water.json").write_text(json.dumps(fit(), indent=2) + "\n", "utf-8")
