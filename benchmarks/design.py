"""The optimiser beside a sweep and beside differential evolution.

Run: python benchmarks/design.py [ring] [cgam]

Times are of the processor, on all cores together.
"""

import itertools
import os
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As on the command line.

import numpy as np
from scipy.optimize import differential_evolution

import exoopt

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import designs

CGAM_OPTIMUM = 1303.15


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def ring():
    """The sweep is a coarse one over the ranges, and a fine one around the optimum."""
    plant = exoopt.load("ring_design")
    plant.compile()
    _, solving = timed(plant.solve)
    result, optimising = timed(plant.optimise)
    best, rows = result.summary["objective"], result.tables["design"]
    again = exoopt.load("ring_design", designs.settings(result)).solve().summary["objective"]
    print(
        f"ring_design: {result.summary['objective_before']:.3f} -> {best:.6f} EUR/MWh in {optimising:.0f} s, as long "
        f"as {optimising / solving:.1f} solves; --set differs by {abs(again / best - 1):.0e}"
    )

    print(" ", designs.settings(result))

    def objective(values):
        for (key, row), value in zip(rows.items(), values, strict=True):
            plant.fix(key, f"{value} {row['unit']}")
        try:
            summary = plant.solve().summary
        except exoopt.SolveError:
            return np.inf
        return summary["objective"] if summary["feasible"] else np.inf

    coarse = (115, 140), (500, 1200), (80, 92)
    fine = [
        np.round(row["value"] / step) * step + [-step, 0, step]
        for row, step in zip(rows.values(), (1, 25, 1), strict=True)
    ]
    for name, axes in (("coarse", coarse), ("fine", fine)):
        print(f"  best of the {name} sweep: {min(map(objective, itertools.product(*axes))):.6f}")


def cgam():
    """Differential evolution has SciPy's defaults, and stops as soon as it is within 0.01 % of the optimum."""
    plant, reached = exoopt.load("cgam_design"), 0
    for start in designs.cgam_starts(20):
        designs.set_cgam(plant, start.values())
        reached += abs(plant.optimise(starts=1).summary["objective"] / CGAM_OPTIMUM - 1) < 1e-4
    print(f"cgam_design: {reached} of 20 random starts reach {CGAM_OPTIMUM} USD/h, each on its own")

    def compiled():
        plant = exoopt.load("cgam_design")
        plant.solve()
        return plant

    def evolve(plant, seed):
        return differential_evolution(
            lambda values: designs.cgam_cost(plant, values),
            list(designs.CGAM.values()),
            seed=seed,
            tol=0,
            polish=False,
            callback=lambda intermediate_result: intermediate_result.fun < CGAM_OPTIMUM * (1 + 1e-4),
        )

    own = np.median([timed(compiled().optimise)[1] for _ in range(9)])
    runs = [timed(lambda plant=plant, seed=seed: evolve(plant, seed)) for seed, plant in enumerate([compiled()] * 3)]
    theirs, solves = np.median([(seconds, found.nfev) for found, seconds in runs], axis=0)
    print(f"  {own:.2f} s; differential evolution {theirs:.1f} s for {solves:.0f} solves; ratio {theirs / own:.0f}")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["ring", "cgam"]:
        {"ring": ring, "cgam": cgam}[name]()
