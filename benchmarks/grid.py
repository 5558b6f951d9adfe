"""The thermal grid's speed beside pandapipes, how it grows with size, and how often it fails.

Run: python benchmarks/grid.py [ring] [schutterwald] [growth] [meshes] [million]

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
from functools import partial
from pathlib import Path

import networkx as nx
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


def grow(side):
    """A town on a square of streets: a random tree with pipes to suit, 4 % of loops, and a house at every 4th node."""
    random = np.random.default_rng(3)
    streets = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    nx.set_edge_attributes(streets, {street: random.uniform(1, 3) for street in streets.edges}, "weight")
    tree = nx.DiGraph(route[-2:] for route in nx.single_source_dijkstra_path(streets, 0).values() if route[1:])
    served = {(a, b): len(nx.descendants(tree, b)) + 1 for a, b in tree.edges}
    spare = [(a, b) for a, b in streets.edges if not {(a, b), (b, a)} & served.keys()]
    served |= {spare[n]: 4 for n in random.choice(len(spare), len(served) // 25 + 1, replace=False)}
    case = networks.grid([], dict.fromkeys(range(3, len(tree), 4), 0), grid={"pump_control": "worst_building"})
    case["pipes"] = {
        f"p{a}_{b}": {"from": f"n{a}", "to": f"n{b}", "length": "25 m", "diameter": f"{20 + 12 * nodes**0.5:.0f} mm"}
        for (a, b), nodes in served.items()
    }
    case["defaults"]["pipe"]["heat_loss"] = "0.2 W/(m*K)"
    case["producers"]["plant"]["capacity"] = "50 MW"
    _, _, compiling, solving, peak = timed(with_demands(case, 40, 1000))
    print(f"{2 * len(served)} pipes, 1000 hours: {compiling:.1f} s to build, {solving:.1f} s to solve, {peak:.2f} GB")


def failed_steps(seed, hours):
    """How many steps did not converge, and how many converged to a state that cannot be."""
    case = (networks.equipped_mesh if seed % 4 > 1 else networks.random_mesh)(seed, hours)
    case["grid"]["allocation"] = ("pool", "traced")[seed % 2]
    try:
        status = exoopt.load(case).solve().steps.status
    except exoopt.SolveError as error:
        print(f"seed {seed}: {error}", flush=True)
        status = error.result.steps.status
    return np.array([(status == "failed").sum(), (status == "infeasible").sum()])


def main(chosen):
    jobs = {"ring": [(ring,)], "schutterwald": [(town,)], "growth": [(grow, side) for side in (5, 16, 49)]}
    fresh = {"mp_context": multiprocessing.get_context("spawn")}
    for name in chosen or [*jobs, "meshes"]:
        for job in jobs.get(name, ()):
            with ProcessPoolExecutor(1, **fresh) as process:  # Each has its own peak of memory.
                process.submit(*job).result()
        if name in ("meshes", "million"):
            seeds, hours = (range(200), 100) if name == "meshes" else (range(10_000, 11_000), 1000)
            with ProcessPoolExecutor(**fresh) as pool:
                failed, infeasible = sum(pool.map(partial(failed_steps, hours=hours), seeds))
            print(f"{len(seeds)} random meshes of {hours} hours: {failed} steps failed, {infeasible} are infeasible")


if __name__ == "__main__":
    main(sys.argv[1:])
