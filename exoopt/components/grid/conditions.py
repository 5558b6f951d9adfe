"""What holds throughout a grid."""

from __future__ import annotations

from exoopt.core import units
from exoopt.core.component import Component
from exoopt.fluids import water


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
        self.quantity("minimum_differential_pressure", units.PRESSURE_DIFFERENCE, default=0.0)
        if "property_temperature" in self._given:
            self.quantity("property_temperature", units.TEMPERATURE)

        self.derived("supply_enthalpy", units.SPECIFIC_ENERGY, water.enthalpy(supply))
        self.derived("return_enthalpy", units.SPECIFIC_ENERGY, water.enthalpy(nominal_return))
        self.derived("soil_enthalpy", units.SPECIFIC_ENERGY, water.enthalpy(soil))
        self.derived("supply_density", units.NUMBER, water.density(supply))
        self.derived("return_density", units.NUMBER, water.density(nominal_return))

        # What the dispatch decides, for every building alike.
        self.quantity("running", units.FRACTION, guess=1.0)
        self.quantity("served", units.FRACTION, guess=1.0)
        self.quantity("accepted", units.FRACTION, guess=1.0)
        self.quantity("standby_flow", units.MASS_FLOW, guess=0.0)
