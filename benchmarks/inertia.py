"""Heat that travels along the pipes, beside pandapipes' transient mode: python benchmarks/inertia.py [TOWN]

DESTEST's tree runs for 30 days in steps of 600 s, at made-up loads. TOWN is a folder that ../shared/tools/make_town.py
has written with hours. exoopt's time is that of its solve with costs and checks, once it has compiled. pandapipes' is
the median of 40 steps of physics, with 5 sections to a pipe.
"""

import sys
import time
from pathlib import Path

import grid_pandapipes
import numpy as np
import pandapipes as pp

import exoopt

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.pipe_tests import stepped


def compare(title, case, settings, seconds):
    began = time.perf_counter()
    (plant := exoopt.load(case, settings | {"grid.inertia": True})).compile()
    compiled = time.perf_counter()
    result = plant.solve()
    own = (time.perf_counter() - compiled) / result.summary["steps"]
    print(f"{title}: exoopt {compiled - began:.1f} + {time.perf_counter() - compiled:.1f} s", flush=True)
    plant.compile().system.store(plant.compile().physics())  # The peer reads each U from the model.
    net, times = grid_pandapipes.network(plant), []
    net.pipe["sections"] = 5
    keys = [(name, "demand") for name in plant.layout.buildings]
    for step, demands in enumerate(result.steps.select("buildings", keys, range(40))):
        net.heat_consumer["qext_w"], began = demands * 1e3, time.perf_counter()
        pp.pipeflow(net, mode="bidirectional", iter=100, transient=True, dt=seconds, simulation_time_step=step)
        times.append(time.perf_counter() - began)
    print(
        f"  a step: {own * 1e3:.2f} ms, pandapipes {np.median(times) * 1e3:.0f} ms, ratio {np.median(times) / own:.0f}"
    )


if __name__ == "__main__":
    days = np.arange(30 * 144) / 144
    loads = {f"buildings.b{n}.demand": stepped(6 + 4 * np.sin(2 * np.pi * days + n), 600, "kW") for n in range(1, 17)}
    compare("DESTEST's tree", "destest", loads, 600)
    for folder in sys.argv[1:]:
        compare(folder, f"{folder}/town.toml", {}, 3600)
