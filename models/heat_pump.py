"""A high-temperature heat pump: its states, sizes and cost of heat, and the same duty with other refrigerants."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from exoopt import Plant, Result, SolveError, units
from exoopt.components import Consumer, Reservoir
from exoopt.modelling import Output, lorenz_cop
from exoopt.models.cycle_plant import CycleCase, equip
from exoopt.models.plant_case import (
    Duty,
    FluidName,
    Price,
    PricedPlant,
    Stream,
    shown,
)
from exoopt.schema import default

_SCREENED = (
    "cop",
    "volumetric_capacity",
    "gwp",
    "safety_class",
    "condensing_pressure",
    "pressure_ratio",
    "discharge_temperature",
    "heat_cost",
)


class HeatSource(Stream):
    """The stream that the evaporator cools."""

    price: Price = default("0 currency/MWh")
    """The price of the heat that is drawn from it."""


class Case(CycleCase):
    """A heat pump between a source and a sink."""

    heat: Duty
    """What it gives to the sink."""
    sink: Stream
    """The stream that the condenser heats."""
    source: HeatSource
    """The stream that the evaporator cools."""
    screening: list[FluidName] = Field(default_factory=list)
    """Refrigerants to compare on the same duty, in the table `fluids`."""


class HeatPumpPlant(PricedPlant):
    def completed(self, result: Result) -> Result:
        if isinstance(self.case, Case) and self.case.screening:
            rows = {name: self._screened(name) for name in self.case.screening}
            result.tables = {
                "fluids": dict(sorted(rows.items(), key=lambda row: -(row[1]["cop"] or 0)))
            } | result.tables
            result.units["fluids"] = {name: unit for name, unit in result.units["summary"].items() if name in _SCREENED}
        return super().completed(result)

    def _screened(self, fluid: str) -> dict[str, Any]:
        assert self.source is not None
        plant = self.source.with_values({"fluid": fluid, "screening": None}).build()
        try:
            result = plant.solve()
            figures, findings = result.summary, result.warnings
        except SolveError as error:
            figures = {"gwp": plant.compressor.fluid.gwp, "safety_class": plant.compressor.fluid.safety_class}
            findings = error.result.warnings[:1] if error.result else []
        remarks = "; ".join(finding.split(":")[0].rsplit(" at ", 1)[0] for finding in findings)
        return {name: figures.get(name) for name in _SCREENED} | {"remarks": remarks or None}


def build(case: Case) -> Plant:
    case.sink.require(warming=True)
    case.source.require(warming=False)
    plant = HeatPumpPlant.for_case(case, **case.surroundings())
    plant.consumer = Consumer(**case.sink.circuit(plant), heat=case.heat)
    plant.reservoir = Reservoir(**case.source.circuit(plant), price=case.source.price)
    heat, sink, source = plant.consumer.heat, plant.consumer, plant.reservoir
    cycle = equip(plant, case, sink, source, heat, power_price=case.electricity.price, power_co2=case.electricity.co2)

    power = plant.compressor.power.rate
    reversible_power = heat / lorenz_cop((sink.outlet.T, sink.inlet.T), (source.outlet.T, source.inlet.T))
    plant.summary |= {
        "cop": Output(heat, units.NUMBER, per=power),
        "lorenz_cop": Output(heat, units.NUMBER, per=reversible_power),
        "lorenz_efficiency": Output(reversible_power, units.FRACTION, per=power),
        **shown(heat=heat, power=power, source_heat=source.cooling),
        **cycle,
    }
    plant.sells("heat_cost", heat)
    return plant
