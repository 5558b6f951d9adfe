"""Sizes for every pipe: python benchmarks/sizing.py [verbier] [year] [FOLDER ...]

Each is timed on the clock as a whole process, beside one solve of the same case. Verbier needs ../shared. A folder
holds a town as ../shared/tools/make_town.py writes it.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import exoopt

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT / "tests"))
from support import designs, verbier  # noqa: E402

CATALOGUE = {"pipes.*.diameter": {"step": "catalogue"}}
PRICED_BY_SIZE = {"defaults.pipe.investment": None, "defaults.pipe.heat_loss": None}


def problem(name):
    """The plant, and what is varied."""
    if name == "verbier":
        return exoopt.load(verbier.verbier(CHECKOUT.parent / "shared")), CATALOGUE
    if name == "year":
        hour = np.arange(8760)
        loads = 0.5 + 0.35 * np.cos(2 * np.pi * hour / 8760) + 0.1 * np.sin(2 * np.pi * hour / 24)
        return exoopt.load(designs.town(200, 0, loads)), designs.PIPES
    return exoopt.load(f"{name}/town.toml", PRICED_BY_SIZE), CATALOGUE


def run(command, name):
    plant, vary = problem(name)
    summary = (plant.solve() if command == "--solve" else plant.optimise("heat_cost", vary, designs.GRADIENT)).summary
    shown = {key: summary[key] for key in ("heat_cost", "objective_before", "optimum", "gap") if key in summary}
    print(f"{shown}, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    if sys.argv[1:2] in (["--solve"], ["--optimise"]):
        sys.exit(run(*sys.argv[1:]))
    for name in sys.argv[1:] or ["verbier", "year"]:
        for command in ("--solve", "--optimise"):
            began, found = time.perf_counter(), subprocess.check_output([sys.executable, __file__, command, name])
            print(f"{name} {command[2:]}: {time.perf_counter() - began:.1f} s, {found.decode().strip()}", flush=True)
