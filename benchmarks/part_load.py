"""A heat pump at part load, beside TESPy: python benchmarks/part_load.py

Both size it at one point, and then keep each exchanger's UA and flow resistances while the load falls to 30 % and the
brine's temperature changes. exoopt's time is that of all 8760 hours, from the case to the result with its costs.
TESPy's is the median of some hours of physics, each from the one before. The inputs are made up.
"""

import sys
import time
from pathlib import Path

import numpy as np
from tespy import components as parts
from tespy.connections import Connection
from tespy.networks import Network

import exoopt

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.networks import hourly

HOURS, BRINE = int((sys.argv[1:] or [8760])[0]), "INCOMP::MEG[0.3]"
_hour, _noise = np.arange(HOURS), np.random.default_rng(0).normal(size=(2, HOURS))
DUTY = np.clip(65 + 30 * np.cos(_hour / HOURS * 2 * np.pi) + 5 * np.sin(_hour / 3.82) + 2 * _noise[0], 30, 100)
SOURCE = 4 - 4 * np.cos(_hour / HOURS * 2 * np.pi) + 0.3 * _noise[1]


def ours():
    exchanger = {"kind": "heat_exchanger", "pinch": "5 K"}
    ground = {"outlet": {"T": "0 degC", "p": "2 bar"}, "inlet": {"T": "-3 degC"}}
    return {
        "model": "flowsheet",
        "dead_state": "2.8 degC",
        "connections": ["c -> hot.hot -> v -> cold.cold -> c", "use -> hot.cold -> use", "well -> cold.hot -> well"],
        "components": {
            "c": {"kind": "compressor", "fluid": "R290", "efficiency": 0.8, "inlet": {"superheat": "3 K"}},
            "hot": exchanger | {"duty": "100 kW", "hot_outlet": {"quality": 0}, "cold_pressure_loss": 0.01},
            "v": {"kind": "valve"},
            "cold": exchanger,
            "use": {
                "kind": "consumer",
                "fluid": "Water",
                "inlet": {"T": "45 degC"},
                "outlet": {"T": "35 degC", "p": "5 bar"},
            },
            "well": {"kind": "reservoir", "fluid": BRINE, **ground},
        },
        "off_design": {
            "hold": ["hot.ua", "cold.ua", "hot.cold_resistance", "well.outlet.m"],
            "free": ["hot.pinch", "cold.pinch", "hot.cold_pressure_loss", "well.inlet.T"],
            "set": {"hot.duty": hourly(DUTY), "well.outlet.T": hourly(SOURCE, "degC")},
        },
    }


def theirs(exchanger, steps):
    """The compressor's power and both pressures in each step, and the seconds that a step takes."""
    closer, compressor, valve = parts.CycleCloser("closer"), parts.Compressor("c"), parts.Valve("v")
    hot, cold, plant = exchanger("hot"), exchanger("cold"), Network(iterinfo=False)
    links = [
        (closer, "out1", compressor, "in1"),
        (compressor, "out1", hot, "in1"),
        (hot, "out1", valve, "in1"),
        (valve, "out1", cold, "in2"),
        (cold, "out2", closer, "in1"),
        (parts.Source("return"), "out1", hot, "in2"),
        (hot, "out2", parts.Sink("supply"), "in1"),
        (parts.Source("well"), "out1", cold, "in1"),
        (cold, "out1", parts.Sink("drain"), "in1"),
    ]
    plant.add_conns(*(own := [Connection(*link) for link in links]))
    suction, _, liquid, _, _, back, supply, well, drain = own
    suction.set_attr(fluid={"R290": 1}, td_dew=3, p=3.6e5)
    liquid.set_attr(x=0, p=17e5)
    back.set_attr(fluid={"water": 1}, T=308.15, p=5e5)
    supply.set_attr(T=318.15)
    well.set_attr(fluid={f"{BRINE}|mass": 1}, T=273.15, p=2e5)
    drain.set_attr(T=270.15)
    compressor.set_attr(eta_s=0.8)
    hot.set_attr(Q=-1e5, pr1=1, pr2=0.99)
    cold.set_attr(pr1=1, pr2=1)
    plant.solve("design")  # It needs given pressures first.
    for connection, unit in ((liquid, hot), (suction, cold)):
        connection.set_attr(p=None)
        unit.set_attr(td_pinch=5)
    plant.solve("design")
    # Held by hand, which spares it the reading of a design point in every step.
    hot.set_attr(td_pinch=None, UA=hot.UA.val, pr2=None, zeta2_d4=hot.zeta2_d4.val)
    cold.set_attr(td_pinch=None, UA=cold.UA.val)
    drain.set_attr(T=None)
    well.set_attr(m=well.m.val)
    states, seconds = [], []
    for step in steps:
        began = time.perf_counter()
        hot.set_attr(Q=-1e3 * DUTY[step])
        well.set_attr(T=273.15 + SOURCE[step])
        plant.solve("design")
        seconds.append(time.perf_counter() - began)
        state = [compressor.P.val / 1e3, suction.p.val_SI / 1e5, liquid.p.val_SI / 1e5]
        states.append(state if plant.status == 0 else [np.nan] * 3)
    return np.array(states), np.median(seconds)


if __name__ == "__main__":
    began = time.perf_counter()
    result = exoopt.load(ours()).solve()
    own, steps = (time.perf_counter() - began) / HOURS, np.argsort(-DUTY)[np.linspace(0, HOURS - 1, 30).astype(int)]
    pressures = result.by_step("states", "pressure")[["cold.cold_outlet", "c.outlet"]]
    found = np.column_stack([result.by_step()["power"], pressures])[steps]
    print(f"exoopt: {own * 1e3:.2f} ms an hour, for loads down to {DUTY.min():.0f} %")
    for exchanger in (parts.SectionedHeatExchanger, parts.MovingBoundaryHeatExchanger):
        states, seconds = theirs(exchanger, steps)
        apart = np.abs(found / states - 1).max(axis=1)
        print(f"TESPy's {exchanger.__name__}: {seconds * 1e3:.0f} ms, ratio {seconds / own:.1f}")
        print(f"  agrees to {np.nanmax(apart):.4%}; {np.isnan(apart).sum()} of its {len(steps)} steps failed")
