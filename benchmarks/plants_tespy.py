"""The peer of benchmarks/plants.py: the same two plants in TESPy, physics only.

Prints each plant's states as a line of JSON. Then, for each line "PLANT VALUE" that it reads, it solves again with
that value and prints the processor time.
"""

import json
import sys
import time
from itertools import pairwise

from CoolProp.CoolProp import PropsSI
from tespy.components import (
    Compressor,
    Condenser,
    CycleCloser,
    DiabaticCombustionChamber,
    Drum,
    HeatExchanger,
    PowerBus,
    PowerSink,
    SimpleHeatExchanger,
    Sink,
    Source,
    Turbine,
    Valve,
)
from tespy.connections import Connection, PowerConnection
from tespy.networks import Network


def network(*links):
    """Each link is a name, then the arguments of a connection. Units are SI."""
    connections = {name: Connection(*ends) for name, *ends in links}
    plant = Network(iterinfo=False)
    plant.add_conns(*connections.values())
    return plant, connections


def gas_turbine():
    compressor, combustor, turbine = (
        Compressor("compressor"),
        DiabaticCombustionChamber("combustor"),
        Turbine("turbine"),
    )
    preheater, evaporator, economiser = (HeatExchanger(name) for name in ("preheater", "evaporator", "economiser"))
    drum, shaft = Drum("drum"), PowerBus("shaft", num_in=1, num_out=2)
    plant, c = network(
        ("air.outlet", Source("air"), "out1", compressor, "in1"),
        ("compressor.outlet", compressor, "out1", preheater, "in2"),
        ("preheater.cold_outlet", preheater, "out2", combustor, "in1"),
        ("fuel.outlet", Source("fuel"), "out1", combustor, "in2"),
        ("combustor.outlet", combustor, "out1", turbine, "in1"),
        ("turbine.outlet", turbine, "out1", preheater, "in1"),
        ("preheater.hot_outlet", preheater, "out1", evaporator, "in1"),
        ("between", evaporator, "out1", economiser, "in1"),
        ("steam_generator.hot_outlet", economiser, "out1", Sink("stack"), "in1"),
        ("feed.outlet", Source("feed"), "out1", economiser, "in2"),
        ("preheated", economiser, "out2", drum, "in1"),
        ("downcomer", drum, "out1", evaporator, "in2"),
        ("riser", evaporator, "out2", drum, "in2"),
        ("steam_generator.cold_outlet", drum, "out2", Sink("steam"), "in1"),
    )
    net = PowerConnection(shaft, "power_out2", PowerSink("grid"), "power")
    driving = PowerConnection(shaft, "power_out1", compressor, "power")
    plant.add_conns(PowerConnection(turbine, "power", shaft, "power_in1"), driving, net)
    moles = {"N2": 0.7748, "O2": 0.2059, "CO2": 0.0003, "H2O": 0.019}
    masses = {gas: part * PropsSI("M", gas) for gas, part in moles.items()}
    air = {gas: mass / sum(masses.values()) for gas, mass in masses.items()}
    c["air.outlet"].set_attr(fluid=air, T=298.15, p=1.013e5, m=100)
    c["fuel.outlet"].set_attr(fluid={"CH4": 1}, T=298.15, p=12e5)
    c["feed.outlet"].set_attr(fluid={"water": 1}, T=298.15, p=20e5, m=14)
    c["preheater.cold_outlet"].set_attr(T=850)
    c["preheated"].set_attr(td_bubble=15)
    c["riser"].set_attr(x=0.5)
    c["steam_generator.hot_outlet"].set_attr(p=1.013e5)
    compressor.set_attr(pr=10, eta_s=0.86)
    combustor.set_attr(eta=0.98, pr=0.95, lamb=3)
    turbine.set_attr(eta_s=0.86)
    preheater.set_attr(pr1=0.97, pr2=0.95)
    evaporator.set_attr(pr1=0.95**0.5)
    economiser.set_attr(pr1=0.95**0.5, pr2=1)
    plant.solve("design")  # It needs these easier specifications first.
    combustor.set_attr(lamb=None)
    c["combustor.outlet"].set_attr(T=1520)
    c["air.outlet"].set_attr(m=None)
    net.set_attr(E=30e6)
    return plant, c, lambda ratio: compressor.set_attr(pr=ratio)


def heat_pump():
    """TESPy's condenser takes its approach at the hot end, so this one has the dew point as a state of its own."""
    compressor, valve, closer = Compressor("compressor"), Valve("valve"), CycleCloser("closer")
    desuperheater, condenser, evaporator = HeatExchanger("desuperheater"), Condenser("condenser"), HeatExchanger("e")
    plant, c = network(
        ("evaporator.cold_outlet", evaporator, "out2", closer, "in1"),
        ("suction", closer, "out1", compressor, "in1"),
        ("compressor.outlet", compressor, "out1", desuperheater, "in1"),
        ("dew point", desuperheater, "out1", condenser, "in1"),
        ("condenser.hot_outlet", condenser, "out1", valve, "in1"),
        ("valve.outlet", valve, "out1", evaporator, "in2"),
        ("consumer.outlet", Source("return"), "out1", condenser, "in2"),
        ("between", condenser, "out2", desuperheater, "in2"),
        ("condenser.cold_outlet", desuperheater, "out2", Sink("supply"), "in1"),
        ("reservoir.outlet", Source("source"), "out1", evaporator, "in1"),
        ("evaporator.hot_outlet", evaporator, "out1", Sink("drain"), "in1"),
    )
    rise = PropsSI("H", "T", 363.15, "P", 2e5, "water") - PropsSI("H", "T", 333.15, "P", 2e5, "water")
    c["suction"].set_attr(fluid={"R717": 1}, x=1, p0=10e5)
    c["dew point"].set_attr(x=1, p0=48e5)
    c["consumer.outlet"].set_attr(fluid={"water": 1}, T=333.15, p=2e5, m=1e6 / rise)
    c["condenser.cold_outlet"].set_attr(T=363.15)
    c["reservoir.outlet"].set_attr(fluid={"water": 1}, T=309.65, p=2e5)
    c["evaporator.hot_outlet"].set_attr(T=304.15)
    compressor.set_attr(eta_s=0.8)
    for exchanger in (desuperheater, condenser, evaporator):
        exchanger.set_attr(pr1=1, pr2=1)
    condenser.set_attr(ttd_u=5)
    evaporator.set_attr(ttd_l=5)
    return plant, c, lambda outlet: c["condenser.cold_outlet"].set_attr(T=outlet)


def bare_loop():
    """The least that TESPy can be asked: no water, and both saturation temperatures given."""
    compressor, valve, closer = Compressor("compressor"), Valve("valve"), CycleCloser("closer")
    condenser, evaporator = SimpleHeatExchanger("condenser"), SimpleHeatExchanger("evaporator")
    chain = [closer, compressor, condenser, valve, evaporator, closer]
    plant, c = network(*((f"after {a.label}", a, "out1", b, "in1") for a, b in pairwise(chain)))
    c["after closer"].set_attr(fluid={"R717": 1}, x=1, T=299.15)
    c["after condenser"].set_attr(x=0, T=360)
    compressor.set_attr(eta_s=0.8)
    condenser.set_attr(pr=1, Q=-1e6)
    evaporator.set_attr(pr=1)
    return plant, c, lambda outlet: c["after condenser"].set_attr(T=outlet - 3.2)


def solve(plant):
    plant.solve("design")
    plant.assert_convergence()


def main():
    plants = {"cgam": gas_turbine(), "heat_pump": heat_pump(), "bare_loop": bare_loop()}
    states = {}
    for name, (plant, connections, _) in plants.items():
        solve(plant)
        states[name] = {own: [c.m.val_SI, c.T.val_SI, c.p.val_SI / 1e5] for own, c in connections.items()}
    print(json.dumps(states), flush=True)
    for line in sys.stdin:
        name, value = line.split()
        plant, _, change = plants[name]
        start = time.thread_time()
        change(float(value))
        solve(plant)
        print(time.thread_time() - start, flush=True)


if __name__ == "__main__":
    main()
