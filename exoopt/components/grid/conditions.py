"""What holds throughout a grid."""

from __future__ import annotations

from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.smoothing import Expr, maximum
from exoopt.fluids import water

_CREEP = 1e-5  # kg/s. Stagnant water creeps both ways at half of this, so the equations hold through zero flow.


class Conditions(Component):
    """The grid's set points and surroundings. Pressures and `elevation` are those of the plant's node."""

    def build(self) -> None:
        supply = self.quantity("supply_temperature", units.TEMPERATURE, guess=353.15)
        nominal_return = self.quantity("return_temperature", units.TEMPERATURE, guess=323.15)
        soil = self.quantity("soil", units.TEMPERATURE, guess=283.15)
        self.quantity("outdoor", units.TEMPERATURE, guess=283.15)
        self.quantity("elevation", units.LENGTH)
        self.quantity("supply_pressure", units.PRESSURE)
        self.quantity("differential_pressure", units.PRESSURE_DIFFERENCE)
        self.return_pressure = self.supply_pressure - self.differential_pressure
        self.quantity("minimum_differential_pressure", units.PRESSURE_DIFFERENCE, default=0.0)
        is_prescribed = "property_temperature" in self._given
        self.prescribed_temperature = (
            [self.quantity("property_temperature", units.TEMPERATURE)] if is_prescribed else []
        )

        self.derived("supply_enthalpy", units.SPECIFIC_ENERGY, water.enthalpy(supply))
        self.derived("return_enthalpy", units.SPECIFIC_ENERGY, water.enthalpy(nominal_return))
        self.derived("soil_enthalpy", units.SPECIFIC_ENERGY, water.enthalpy(soil))
        self.derived("supply_density", units.NUMBER, water.density(supply))
        self.derived("return_density", units.NUMBER, water.density(nominal_return))

        # What the dispatch decides, for every building alike.
        self.switch("running", 1e-6 - self.quantity("overload", units.POWER, guess=0.0))
        self.quantity("served", units.FRACTION, guess=1.0)
        self.quantity("accepted", units.FRACTION, guess=1.0)

        # What follows from all the buildings together.
        self.quantity("least_cooling", units.SPECIFIC_ENERGY)
        self.quantity("standby_share", units.FRACTION)
        self.quantity("standby_heat", units.POWER)
        self.quantity("small_flow", units.MASS_FLOW)
        self.creep = _CREEP + self.homotopy("ease") * self.small_flow

    def warming(self, enthalpy: Expr) -> Expr:
        """What brings return water to the supply temperature. The floor binds only on the solver's way."""
        return maximum(self.supply_enthalpy - enthalpy, 0.85 * self.least_cooling)
