"""What holds throughout a grid."""

from __future__ import annotations

from typing import Any

from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.smoothing import Expr, maximum
from exoopt.fluids import water

_CREEP = 1e-5  # kg/s. Stagnant water creeps both ways at half of this, so the equations hold through zero flow.
_LEAST_WARMING = 2.0  # kJ/kg
_SHARED = (
    "soil outdoor soil_enthalpy prescribed_temperature running served accepted released is_steady standby_share "
    "standby_heat creep smoothing"
)


class Conditions(Component):
    """The set points and surroundings of a hydraulic zone. Pressures and `elevation` are those where it is fed.

    A zone behind a station shares the surroundings and the dispatch of the `main` one.
    """

    def __init__(self, main: Conditions | None = None, **given: Any) -> None:
        super().__init__(**given)
        self.refer(main=main)

    def build(self) -> None:
        supply = self.quantity("supply_temperature", units.TEMPERATURE, guess=353.15)
        nominal_return = self.quantity("return_temperature", units.TEMPERATURE, guess=323.15)
        self.quantity("elevation", units.LENGTH)
        self.quantity("supply_pressure", units.PRESSURE)
        self.quantity("differential_pressure", units.PRESSURE_DIFFERENCE)
        self.return_pressure = self.supply_pressure - self.differential_pressure
        self.quantity("minimum_differential_pressure", units.PRESSURE_DIFFERENCE, default=0.0)
        self.derived("supply_enthalpy", units.SPECIFIC_ENERGY, water.enthalpy(supply))
        self.derived("return_enthalpy", units.SPECIFIC_ENERGY, water.enthalpy(nominal_return))
        self.derived("supply_density", units.NUMBER, water.density(supply))
        self.derived("return_density", units.NUMBER, water.density(nominal_return))
        self.quantity("least_cooling", units.SPECIFIC_ENERGY)
        if self.main is None:
            self._add_shared()
        else:
            self.refer(**{name: getattr(self.main, name) for name in _SHARED.split()})

    def _add_shared(self) -> None:
        soil = self.quantity("soil", units.TEMPERATURE, guess=283.15)
        self.derived("soil_enthalpy", units.SPECIFIC_ENERGY, water.enthalpy(soil))
        self.quantity("outdoor", units.TEMPERATURE, guess=283.15)
        prescribed = [name for name in ("property_temperature",) if name in self._given]
        self.prescribed_temperature = [self.quantity(name, units.TEMPERATURE) for name in prescribed]

        # What the dispatch decides, for every building alike.
        self.switch("running", 1e-6 - self.quantity("overload", units.POWER, guess=0.0))
        self.quantity("served", units.FRACTION, guess=1.0)
        self.quantity("accepted", units.FRACTION, guess=1.0)

        self.quantity("released", units.FRACTION, guess=1.0)
        self.quantity("is_steady", default=1.0)

        # What follows from all the buildings together.
        self.quantity("standby_share", units.FRACTION)
        self.quantity("standby_heat", units.POWER)
        self.quantity("small_flow", units.MASS_FLOW)
        self.creep = _CREEP + self.homotopy("smoothing") * self.small_flow

    def warming(self, enthalpy: Expr, target: Expr | None = None) -> Expr:
        """What brings return water to the supply's enthalpy, or to a `target`. The floor binds on the solver's way."""
        if target is None:
            return maximum(self.supply_enthalpy - enthalpy, 0.85 * self.least_cooling)
        floor = 0.85 * self.least_cooling - maximum(self.supply_enthalpy - target, 0.0)
        return maximum(target - enthalpy, maximum(floor, _LEAST_WARMING))
