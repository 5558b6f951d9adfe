"""Made-up grids to size, and starts for the CGAM problem, for tests and benchmarks."""

import numpy as np
from support import networks

import exoopt

PIPES = {"pipes.*.diameter": ("20 mm", "400 mm")}
GRADIENT = {"pipes.*.pressure_gradient": {"upper": "300 Pa/m"}}
CGAM = {
    "compressor.pressure_ratio": (5, 16),
    "compressor.efficiency": (0.7, 0.89),
    "preheater.temperature": (700, 1000),
    "turbine.efficiency": (0.7, 0.91),
    "combustor.temperature": (1300, 1600),
}


def town(pipes, loops=0, loads=None, seed=3):
    """Catalogue pipes that branch at random, with a building at every end and at some nodes between."""
    random, nodes = np.random.default_rng(seed), pipes - loops + 1
    parents = [int(random.integers(node // 2, node)) for node in range(1, nodes)]
    ends = list(zip(parents, range(1, nodes), strict=True))
    ends += [(int(node) - 3, int(node)) for node in random.choice(np.arange(4, nodes), loops, replace=False)]
    peaks = {n: random.uniform(30, 200) for n in range(1, nodes) if n not in parents or random.random() < 0.2}
    if loads is not None:
        peaks = {node: peak * loads * random.uniform(0.8, 1, len(loads)) for node, peak in peaks.items()}
    case = networks.grid([], peaks, grid={"pump_control": "worst_building", "differential_pressure": "1 bar"})
    case["pipes"] = {
        f"p{number}": {"from": f"n{a}", "to": f"n{b}", "length": f"{random.uniform(20, 150):.0f} m"}
        for number, (a, b) in enumerate(ends)
    }
    case["defaults"]["pipe"] = {"diameter": "250 mm"}
    case["defaults"]["building"]["return_temperature"] = "50 degC"
    case["producers"]["plant"]["capacity"] = f"{200 * len(peaks)} kW"
    return case


def settings(result):
    """A result's design, as `--set` would take it."""
    return {key: f"{row['value']!r} {row['unit']}".strip() for key, row in result.tables["design"].items()}


def cgam_starts(count, seed=0):
    """Designs drawn evenly from the case's ranges, keeping those that solve and meet its limits."""
    plant, random, starts = exoopt.load("cgam_design"), np.random.default_rng(seed), []
    while len(starts) < count:
        start = dict(zip(CGAM, random.uniform(*np.transpose(list(CGAM.values()))), strict=True))
        if cgam_cost(plant, start.values()) < np.inf:
            starts.append(start)
    return starts


def set_cgam(plant, values):
    for key, value in zip(CGAM, values, strict=True):
        plant.fix(key, f"{value} K" if key.endswith("temperature") else value)


def cgam_cost(plant, values):
    set_cgam(plant, values)
    try:
        summary = plant.solve().summary
    except exoopt.SolveError:
        return np.inf
    return summary["objective"] if summary["feasible"] else np.inf
