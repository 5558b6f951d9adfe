"""The thermal grid's speed beside pandapipes, how it grows with size, and how often it fails.

Run: python benchmarks/grid.py [ring] [schutterwald] [growth] [meshes]

exoopt's time is everything from the case to the result: building, compiling, physics, costs and checks.
pandapipes' is the median of its warm, converged hours: physics alone.
"""

import logging
import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import exoopt

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT / "tests"))

from support import networks, schutterwald  # noqa: E402


def loads(hours):
    """A made-up year from 10 % to full load: pandapipes does not converge much below."""
    hour = np.arange(hours)
    season, day = np.cos(2 * np.pi * hour / 8760), np.sin(2 * np.pi * hour / 24)
    return np.clip(0.5 + 0.35 * season + 0.1 * day + np.random.default_rng(1).normal(0, 0.03, hours), 0.1, 1)


def with_demands(case, peak, hours):
    random, load = np.random.default_rng(2), loads(hours)
    for building in case["buildings"].values():
        building["demand"] = networks.hourly(peak * load * random.uniform(0.8, 1, hours))
    return case


def timed(case):
    exoopt.load("ring_base")  # Imports are no part of the time.
    start = time.perf_counter()
    plant = exoopt.load(case)
    plant.compile()
    compiled = time.perf_counter()
    result = plant.solve()
    end = time.perf_counter()
    return plant, result, compiled - start, end - compiled, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def compare(title, case, friction_model="colebrook"):
    plant, result, compiling, solving, peak = timed(case)
    import grid_pandapipes

    logging.disable()
    warnings.simplefilter("ignore")
    sample = slice(None, None, 146)
    demands = result.by_step("buildings", "demand").to_numpy()[sample]
    seconds, flows = grid_pandapipes.run(grid_pandapipes.network(plant), demands, friction_model)
    own = (compiling + solving) / result.summary["steps"]
    apart = np.nanmax(np.abs(flows / result.by_step("producers", "flow").to_numpy()[sample, 0] - 1))
    print(
        f"{title}: exoopt {compiling:.1f} + {solving:.1f} s, {own * 1e3:.3f} ms an hour, {peak:.2f} GB; pandapipes "
        f"({friction_model}) {np.nanmedian(seconds) * 1e3:.1f} ms an hour, {np.isnan(seconds).sum()} of "
        f"{len(seconds)} hours failed; ratio {np.nanmedian(seconds) / own:.0f}; flows within {apart:.2%}"
    )


def ring():
    compare("two-way ring, 8760 hours", networks.ring(loads(8760)))


def town():
    case = schutterwald.schutterwald(CHECKOUT.parent / "shared", diameter="100 mm", heat_loss="0.25 W/(m*K)")
    compare("Schutterwald with 100 mm pipes, 8760 hours", with_demands(case, 40, 8760), "nikuradse")


def grow(pipes):
    """A street of trenches that branches at random, with a house at every fourth node and a few loops."""
    random, nodes = np.random.default_rng(3), pipes // 2
    loops = nodes // 25
    ends = [(int(random.integers(node // 2, node)), node, 15) for node in range(1, nodes - loops + 1)]
    ends += [(node - 7, node, 60) for node in range(10, 24 * loops, 24)]
    case = networks.grid([], dict.fromkeys(range(3, nodes - loops, 4), 0), grid={"pump_control": "worst_building"})
    case["pipes"] = {f"p{n}": {"from": f"n{a}", "to": f"n{b}", "length": f"{m} m"} for n, (a, b, m) in enumerate(ends)}
    case["defaults"]["pipe"] |= {"diameter": "400 mm", "heat_loss": "0.2 W/(m*K)"}
    case["producers"]["plant"]["capacity"] = "50 MW"
    _, _, compiling, solving, peak = timed(with_demands(case, 40, 1000))
    print(f"{2 * len(ends)} pipes, 1000 hours: {compiling:.1f} s to build, {solving:.1f} s to solve, {peak:.2f} GB")


def failed_steps(seed):
    case = networks.random_mesh(seed)
    case["grid"]["allocation"] = ("pool", "traced")[seed % 2]
    try:
        return exoopt.load(case).solve().summary["steps_failed"]
    except exoopt.SolveError as error:
        print(f"seed {seed}: {error}")
        return error.result.summary["steps_failed"]


def main(chosen):
    jobs = {"ring": [(ring,)], "schutterwald": [(town,)], "growth": [(grow, pipes) for pipes in (50, 500, 5000)]}
    fresh = {"mp_context": multiprocessing.get_context("spawn")}
    for name in chosen or [*jobs, "meshes"]:
        for job in jobs.get(name, ()):
            with ProcessPoolExecutor(1, **fresh) as process:  # Each has its own peak of memory.
                process.submit(*job).result()
        if name == "meshes":
            with ProcessPoolExecutor(**fresh) as pool:
                print(f"200 random meshes, 100 hours each: {sum(pool.map(failed_steps, range(200)))} failed steps")


if __name__ == "__main__":
    main(sys.argv[1:])
