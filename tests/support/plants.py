"""Small plants that several tests draw."""

from itertools import pairwise

from exoopt import Plant
from exoopt.components import Compressor, Consumer, HeatExchanger, Reservoir, Sink, Source, Valve


def chain(plant, *ports):
    """Connects each outlet to the inlet that follows it."""
    for outlet, inlet in list(pairwise(ports))[::2]:
        plant.connect(outlet, inlet)
    return plant


def exchanger(hot, cold, dead_state="25 degC", **size):
    """Each side is a fluid and its inlet's state."""
    plant = Plant(dead_state=dead_state)
    plant.hot, plant.cold = Source(hot[0], **hot[1]), Source(cold[0], **cold[1])
    plant.x = HeatExchanger(plant.hot.fluid, plant.cold.fluid, **size)
    return chain(plant, plant.hot.outlet, plant.x.hot_inlet, plant.cold.outlet, plant.x.cold_inlet)


def single(component, dead_state="25 degC", **inlet):
    plant = Plant(dead_state=dead_state)
    plant.feed, plant.x, plant.sink = Source(component.fluid, m=1.0, **inlet), component, Sink(component.fluid)
    return chain(plant, plant.feed.outlet, component.inlet, component.outlet, plant.sink.inlet)


def heat_pump(dead_state="10 degC"):
    p = Plant(dead_state=dead_state)
    p.compressor = Compressor("R134a", efficiency=0.8, inlet={"superheat": "5 K"}, power_price="100 EUR/MWh")
    p.condenser = HeatExchanger("R134a", "Water", pinch="5 K", hot_outlet={"quality": 0}, sections=2)
    p.valve = Valve("R134a")
    p.evaporator = HeatExchanger("Water", "R134a", pinch="4 K", sections=2)
    p.house = Consumer("Water", heat="100 kW", inlet={"T": "50 degC"}, outlet={"T": "40 degC"})
    p.river = Reservoir("Water", inlet={"T": "8 degC"}, outlet={"T": "15 degC"})
    chain(p, p.compressor.outlet, p.condenser.hot_inlet, p.condenser.hot_outlet, p.valve.inlet)
    chain(p, p.valve.outlet, p.evaporator.cold_inlet, p.evaporator.cold_outlet, p.compressor.inlet)
    chain(p, p.house.outlet, p.condenser.cold_inlet, p.condenser.cold_outlet, p.house.inlet)
    return chain(p, p.river.outlet, p.evaporator.hot_inlet, p.evaporator.hot_outlet, p.river.inlet)
