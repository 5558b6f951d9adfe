"""What a heat pump and a chiller share: a cycle with prices, limits and sizes."""

from __future__ import annotations

from typing import Annotated, Any

from exoopt import Plant, units
from exoopt.components import FluidComponent
from exoopt.modelling import Cell, Output, Quantity
from exoopt.models.cycle import Cycle, CycleCompressor, add_cycle
from exoopt.models.plant_case import Electricity, PlantCase, Pressure, PricedExchanger, PricePerPower, held, shown
from exoopt.schema import Efficiency, Given, Measured, default

_HEAT_PER_VOLUME = units.Kind("heat per volume", "MJ/m^3", 1e-3)


class PricedCompressor(CycleCompressor):
    """The compressor, which is bought by its power."""

    volumetric_efficiency: Efficiency = default(0.8)
    """The suction volume over the swept volume."""
    max_pressure: Pressure = default("50 bar")
    """A higher discharge pressure gives a warning, and `optimise` keeps below it."""
    max_temperature: Annotated[Given, Measured(units.TEMPERATURE, above=0)] = default("180 degC")
    """A higher discharge temperature gives a warning, and `optimise` keeps below it."""
    price: PricePerPower = default("800 currency/kW")
    """The investment for each kW that it draws."""


class CycleCase(Cycle, PlantCase):
    """A vapour-compression cycle, with what it costs to buy and to run."""

    compressor: PricedCompressor = default({})
    """The compressor."""
    condenser: PricedExchanger = default({})
    """Its approach is taken where the refrigerant starts to condense."""
    evaporator: PricedExchanger = default({})
    """Its approach is the least difference along it."""
    internal_exchanger: PricedExchanger | None = None
    """If given, the condensate heats the suction gas. Its approach is at the hot end."""
    electricity: Electricity = default({})
    """What the compressor runs on."""


def equip(
    plant: Plant, case: CycleCase, sink: FluidComponent, source: FluidComponent, duty: Quantity, **drive: Any
) -> dict[str, Cell]:
    """Adds the cycle and its investments, and returns its figures. `drive` holds keywords for the compressor."""
    exchangers = {name: own for name, own in case if isinstance(own, PricedExchanger)}
    options = {name: own.given("heat_transfer_coefficient") for name, own in exchangers.items()}
    add_cycle(plant, case, sink, source, {**options, "compressor": drive})
    compressor, vapour = plant.compressor, plant.evaporator.cold_outlet

    compressor.invest(held(plant, case.compressor.price) * compressor.power.rate)
    for name, own in exchangers.items():
        plant.parts[name].invest(held(plant, own.price) * plant.parts[name].area)
    _watch(plant, "pressure", compressor.outlet.p, case.compressor.max_pressure)
    _watch(plant, "temperature", compressor.outlet.T, case.compressor.max_temperature)
    swept = compressor.inlet.volume_flow / held(plant, case.compressor.volumetric_efficiency)
    states = shown(
        evaporating_temperature=vapour.dew_point,
        condensing_temperature=plant.condenser.hot_outlet.dew_point,
        evaporating_pressure=compressor.inlet.p,
        condensing_pressure=compressor.outlet.p,
        pressure_ratio=compressor.pressure_ratio,
        discharge_temperature=compressor.outlet.T,
        superheat=vapour.superheat,
        mass_flow=compressor.inlet.m,
        suction_volume=compressor.inlet.volume_flow,
    )
    return states | {
        "volumetric_capacity": Output(duty, _HEAT_PER_VOLUME, per=swept),
        "gwp": None if vapour.fluid.gwp is None else Output(vapour.fluid.gwp, units.NUMBER),
        "safety_class": vapour.fluid.safety_class,
    }


def _watch(plant: Plant, what: str, actual: Quantity, given: Given) -> None:
    limit = held(plant, given)

    def explain() -> str:
        return f"it is {plant.text(actual)}, above {given.keys[0]} ({plant.text(limit)}). Try another fluid."

    plant.compressor.advise(f"high discharge {what}", limit - actual, explain, binding=True)
