"""The keys that the cases of cycles and power plants share."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from exoopt import InputError, Plant, units
from exoopt.fluids import ConstantLiquid, coolprop_name
from exoopt.modelling import Cell, Expr, Output, Quantity
from exoopt.schema import Case, FinanceTerms, Given, GivenSeries, Measured, Section, default

Varying = Given | GivenSeries
FluidName = Annotated[str, AfterValidator(lambda name: coolprop_name(name) and name)]
Temperature = Annotated[Varying, Measured(units.TEMPERATURE, above=0, series=True)]
Approach = Annotated[Given, Measured(units.TEMPERATURE_DIFFERENCE, above=0)]
Margin = Annotated[Given, Measured(units.TEMPERATURE_DIFFERENCE, at_least=0)]
Pressure = Annotated[Given, Measured(units.PRESSURE, above=0)]
Loss = Annotated[Given, Measured(units.FRACTION, at_least=0, at_most=0.5)]
Duty = Annotated[Varying, Measured(units.POWER, above=0, series=True)]
Price = Annotated[Varying, Measured(units.PRICE, series=True)]
Emission = Annotated[Varying, Measured(units.EMISSION_FACTOR, at_least=0, series=True)]
HeatCapacity = Annotated[Given, Measured(units.SPECIFIC_HEAT, above=0)]
PricePerPower = Annotated[Given, Measured(units.PRICE_PER_POWER, at_least=0)]


class Stream(Section):
    """Water, or another carrier of heat, on its way through an exchanger."""

    inlet: Temperature
    """Its temperature before the exchanger."""
    outlet: Temperature
    """Its temperature after the exchanger."""
    heat_capacity: HeatCapacity = default("4.19 kJ/(kg*K)")
    """Sets its mass flow. The default is that of water."""

    def circuit(self, plant: Plant) -> dict[str, Any]:
        """The keywords of the Consumer or Reservoir that sends it, whose outlet is the exchanger's inlet."""
        fluid = ConstantLiquid(self.key("").replace("_", " "), cp=held(plant, self.heat_capacity))
        return {"fluid": fluid, "outlet_T": self.inlet, "inlet_T": self.outlet}

    def require(self, *, warming: bool) -> None:
        """The outlet must be warmer than the inlet or, if not `warming`, colder."""
        inlet, outlet = np.broadcast_arrays(np.atleast_1d(self.inlet.values), self.outlet.values)
        if (wrong := outlet <= inlet if warming else outlet >= inlet).any():
            step = int(wrong.argmax())
            first, last = (units.TEMPERATURE.text(values[step]) for values in (inlet, outlet))
            raise InputError(
                f"{self.key('outlet')} ({last}) is not {'above' if warming else 'below'} {self.key('inlet')} ({first})"
                + f" in step {step + 1}" * (len(wrong) > 1)
                + f". The plant {'heats' if warming else 'cools'} this stream, so correct one of the two."
            )


class Exchanger(Section):
    """A heat exchanger."""

    approach: Approach = default("5 K")
    """The least temperature difference."""


class PricedExchanger(Exchanger):
    """A heat exchanger, which is bought by its area."""

    heat_transfer_coefficient: Annotated[Given, Measured(units.HEAT_TRANSFER_COEFFICIENT, above=0)] = default(
        "800 W/(m^2*K)"
    )
    """The overall coefficient, which turns its UA into an area."""
    price: Annotated[Given, Measured(units.PRICE_PER_AREA, at_least=0)] = default("900 currency/m^2")
    """The investment for each square metre."""


class Electricity(Section):
    """What the plant buys."""

    price: Price = default("120 currency/MWh")
    """Its price."""
    co2: Emission = default("0 kg/MWh")
    """The CO2 that making it releases."""


class PlantCase(Case):
    """A plant with fluids."""

    dead_state: Temperature = default("25 degC")
    """The temperature of the surroundings, from which exergy is measured."""
    dead_state_pressure: Pressure = default("1.01325 bar")
    """Their pressure."""
    finance: FinanceTerms = default({})
    """How investments become cost rates."""

    def surroundings(self) -> dict[str, Any]:
        """The keyword arguments of `Plant.for_case`."""
        return {**self.given("dead_state", "dead_state_pressure"), "finance": dict(self.finance)}


class PricedPlant(Plant):
    """A plant with one product, whose cost it also reports for each unit of energy."""

    def sells(self, name: str, energy: Expr) -> None:
        self._sold = name, energy
        self.summary[name] = None

    def add_costs(self) -> None:
        super().add_costs()
        name, energy = self._sold
        self.summary[name] = self.summary[name] or Output(self.balances["money"].leaving, units.PRICE, per=energy)


def shown(**quantities: Quantity) -> dict[str, Cell]:
    return {name: Output(quantity, quantity.kind) for name, quantity in quantities.items()}


def held(plant: Plant, given: Varying) -> Any:
    """A value of the case as a quantity of the plant, so that it can be set, freed and optimised."""
    return plant.quantity(f"{given.keys[0].replace('.', '_')}_input", given.kind, default=given)
