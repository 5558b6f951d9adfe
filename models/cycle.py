"""A vapour-compression cycle between two streams, and its COP at any temperatures."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exoopt import InputError, units
from exoopt.components import Compressor, Consumer, FluidComponent, HeatExchanger, Reservoir, Valve
from exoopt.fluids import ConstantLiquid, RealFluid
from exoopt.modelling import Flowsheet, Simulation, Trust, maximum, minimum
from exoopt.models.plant_case import Exchanger, FluidName, Margin
from exoopt.schema import Efficiency, Section, default

_SECTIONS = 3
_FURTHEST_DEW_POINT = 1.25
"""In parts of the condenser's duty. Without a limit, a very wet compression has no condensing temperature."""


class CycleCompressor(Section):
    """The cycle's compressor."""

    efficiency: Efficiency = default(0.8)
    """Its isentropic efficiency."""


class Cycle(Section):
    """A vapour-compression cycle without pressure losses."""

    fluid: FluidName = "R717"
    """The refrigerant: any pure fluid of CoolProp."""
    superheat: Margin = default("0 K")
    """Of the vapour that leaves the evaporator."""
    subcooling: Margin = default("0 K")
    """Of the liquid that leaves the condenser."""
    dry_compression: bool = False
    """Raises the superheat, where need be, until compression ends as saturated vapour."""
    compressor: CycleCompressor = default({})
    """The compressor."""
    condenser: Exchanger = default({})
    """Its approach is taken where the refrigerant starts to condense."""
    evaporator: Exchanger = default({})
    """Its approach is the least difference along it."""
    internal_exchanger: Exchanger | None = None
    """If given, the condensate heats the suction gas. Its approach is at the hot end."""


def add_cycle(
    plant: Flowsheet, cycle: Cycle, sink: FluidComponent, source: FluidComponent, options: dict[str, dict[str, Any]]
) -> None:
    """Adds the cycle that heats the circuit of `sink` and cools that of `source`. `options` are by component."""

    def exchanger(name: str, hot: Any, cold: Any, **given: Any) -> HeatExchanger:
        part = plant.add(name, HeatExchanger(hot, cold, sections=_SECTIONS, **given, **options.get(name, {})))
        part.quantity("approach", units.TEMPERATURE_DIFFERENCE, default=getattr(cycle, name).approach)
        return part

    fluid = RealFluid(cycle.fluid)
    compressor = Compressor(fluid, efficiency=cycle.compressor.efficiency, **options.get("compressor", {}))
    plant.add("compressor", compressor)
    condenser = exchanger("condenser", fluid, sink.fluid, hot_outlet={"subcooling": cycle.subcooling})
    valve = plant.add("valve", Valve(fluid))
    evaporator = exchanger("evaporator", source.fluid, fluid)
    liquid, vapour = condenser.hot_outlet, evaporator.cold_outlet
    if cycle.internal_exchanger:
        internal = exchanger("internal_exchanger", fluid, fluid)
        internal.equation("sizing", internal.hot_end_approach == internal.approach)
        plant.connect(liquid, internal.hot_inlet)
        plant.connect(vapour, internal.cold_inlet)
        liquid, vapour = internal.hot_outlet, internal.cold_outlet
    for outlet, inlet in (
        (vapour, compressor.inlet),
        (compressor.outlet, condenser.hot_inlet),
        (liquid, valve.inlet),
        (valve.outlet, evaporator.cold_inlet),
        (sink.outlet, condenser.cold_inlet),
        (condenser.cold_outlet, sink.inlet),
        (source.outlet, evaporator.hot_inlet),
        (evaporator.hot_outlet, source.inlet),
    ):
        plant.connect(outlet, inlet)
    _condense(condenser, fluid)
    _evaporate(evaporator, fluid)
    _superheat(plant, cycle, fluid)


def _condense(condenser: HeatExchanger, fluid: RealFluid) -> None:
    """The approach holds at the dew point, unless subcooling brings the cold end closer.

    After a wet compression the dew point lies beyond the hot end, and the sink's line is extended to meet it.
    """
    gas, liquid, cold, hot = condenser.hot_inlet, condenser.hot_outlet, condenser.cold_inlet.T, condenser.cold_outlet.T
    up_to_dew_point = fluid.saturated(liquid.p, 1.0).h - liquid.h
    part = up_to_dew_point / maximum(gas.h - liquid.h, up_to_dew_point / _FURTHEST_DEW_POINT)
    closest = maximum(cold + part * (hot - cold), cold + liquid.subcooling)
    condenser.equation("sizing", liquid.dew_point == closest + condenser.approach)
    start = maximum(minimum(hot, fluid.critical_temperature - 8), cold + liquid.subcooling)
    condenser.hint(liquid.dew_point, start + 3, Trust.TYPICAL)

    def explain() -> str:
        return (
            f"the streams come within {condenser.text(condenser.pinch)} of each other, away from the dew point. "
            "Raise condenser.approach, or let it heat less far."
        )

    missed = (condenser.pinch - 0.99 * condenser.approach) * condenser.pinch  # A cross has its own message.
    condenser.advise("the approach is not kept", missed, explain)


def _evaporate(evaporator: HeatExchanger, fluid: RealFluid) -> None:
    """The approach holds at the cold end, unless superheat brings the hot end closer."""
    vapour = evaporator.cold_outlet
    closest = minimum(evaporator.hot_outlet.T, evaporator.hot_inlet.T - vapour.superheat)
    evaporator.equation("sizing", vapour.dew_point == closest - evaporator.approach)


def _superheat(plant: Flowsheet, cycle: Cycle, fluid: RealFluid) -> None:
    superheat, discharge = plant.evaporator.cold_outlet.superheat, plant.compressor.outlet
    least = plant.quantity("superheat", units.TEMPERATURE_DIFFERENCE, default=cycle.superheat)
    if not cycle.dry_compression:
        plant.equation("superheating", superheat == least)
        return
    dryness = discharge.h - fluid.saturated(discharge.p, 1.0).h
    plant.equation("superheating", minimum(superheat - least, dryness) == 0)
    plant.hint(superheat, least, Trust.TYPICAL)


def cop(
    cycle: Cycle, *, source: tuple[ArrayLike, ArrayLike], sink: tuple[ArrayLike, ArrayLike], strict: bool = True
) -> np.ndarray:
    """The heating COP. Each side is its inlet and outlet temperature in K: numbers, or arrays that broadcast.

    A point at which the cycle cannot run is an InputError that says why or, unless `strict`, NaN.
    """
    temperatures = np.stack(np.broadcast_arrays(*source, *sink), axis=-1).astype(float)
    points, original = np.unique(temperatures.reshape(-1, 4), axis=0, return_inverse=True)
    points[:, 1] -= 1e-6 * (points[:, 0] == points[:, 1])  # A stream that keeps its temperature is a very large one.
    points[:, 3] += 1e-6 * (points[:, 2] == points[:, 3])
    sheet = Flowsheet(f"the {cycle.fluid} cycle")
    reservoir = sheet.add("source", Reservoir(ConstantLiquid(), inlet_T=1.0, outlet_T=1.0))
    consumer = sheet.add("sink", Consumer(ConstantLiquid(), heat=1.0, inlet_T=1.0, outlet_T=1.0))
    add_cycle(sheet, cycle, consumer, reservoir, {})
    simulation = Simulation(sheet)
    inputs = (reservoir.outlet.T, reservoir.inlet.T, consumer.outlet.T, consumer.inlet.T)
    solution = simulation.system.solve(list(zip(inputs, points.T, strict=True)), np.ones(len(points)))
    impossible, reasons, _ = simulation.inspect(solution)
    impossible |= ~solution.converged
    if strict and impossible.any():
        first = [units.TEMPERATURE.text(x) for x in points[impossible.argmax()]]
        raise InputError(
            f"{sheet.name} cannot run at {impossible.sum()} of {len(points)} points, such as a source from {first[0]} "
            f"to {first[1]} with a sink from {first[2]} to {first[3]}: {(reasons or ['no state was found.'])[0]}"
        )
    power = solution.evaluate(simulation.system.function([sheet.compressor.power.rate]))[:, 0]
    return np.where(impossible, np.nan, 1 / power)[original].reshape(temperatures.shape[:-1])
