"""A year with a tank, beside oemof.solph, which makes the dispatch alone: python benchmarks/dispatch.py [--starts]

It needs ../shared, and solph solves with HiGHS. Each is timed as a process of its own.
"""

import subprocess
import sys
import time
from pathlib import Path

SHARED = Path(__file__).parents[2] / "shared"
STARTS = {"minimum_load": 0.5, "start_cost": "200 EUR", "minimum_up_time": "4 h"}


def by_solph():
    import pandas as pd
    import pyomo.environ as pyo
    from oemof import solph

    data = pd.read_csv(SHARED / "data/demand/solph_district_heat_2019.csv", sep=";")
    gas, power = data["gas price"] + 5, data["el_spot_price"]
    system = solph.EnergySystem(timeindex=pd.date_range("2019", periods=8761, freq="h"), infer_last_interval=False)
    system.add(heat := solph.Bus("heat"))
    units = {"chp": (8, (gas - 0.4 * (power - 5)) / 0.45), "pump": (4, (power + 20) / 3), "boiler": (20, gas / 0.9)}
    for name, (size, cost) in units.items():
        system.add(
            solph.components.Source(name, outputs={heat: solph.Flow(nominal_capacity=size, variable_costs=cost)})
        )
    system.add(solph.components.Sink("town", inputs={heat: solph.Flow(nominal_capacity=1, fix=data["heat demand"])}))
    ports = {side: {heat: solph.Flow(nominal_capacity=10)} for side in ("inputs", "outputs")}
    terms = {"nominal_capacity": 60, "loss_rate": 0.001, "initial_storage_level": 0.5}
    system.add(solph.components.GenericStorage("tank", **ports, **terms))
    model = solph.Model(system)
    del model.dual, model.rc
    pyo.SolverFactory("appsi_highs").solve(model)
    return pyo.value(model.objective)


def by_exoopt(**chp):
    import exoopt

    case = exoopt.load(SHARED / "examples/tank.toml", {f"producers.chp.{key}": own for key, own in chp.items()})
    return case.solve().summary["net_cost"]


if __name__ == "__main__":
    runs = {"exoopt": by_exoopt, "solph": by_solph, "starts": lambda: by_exoopt(**STARTS)}
    if (asked := "".join(sys.argv[1:])) in runs:
        sys.exit(print(f"{runs[asked]():.2f}"))
    for name in list(runs)[: 3 if asked else 2]:
        began, cost = time.perf_counter(), subprocess.check_output([sys.executable, __file__, name], text=True)
        print(f"{name}: {cost.split()[-1]} EUR in {time.perf_counter() - began:.1f} s", flush=True)
