"""Times `exoopt.cost` on made-up TaesLab files of 1,000 to 10,000 processes, reading and reporting included.

The peer is the usual dense method, an inverse of the flow-process matrix, which is timed alone at 1,000 processes.
Run: python benchmarks/costing.py
"""

import json
import random
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

import exoopt


def plant(size: int, reach: int) -> dict:
    """Each process feeds the next, one other within `reach` and the outside; each tenth also has a stack."""
    rng = random.Random(size)
    count = size * 10 // 11
    flows, processes = {}, []
    fuels = [[f"R{n}"] for n in range(count)]
    products = [[] for _ in range(count)]
    for n in range(count):
        flows[f"R{n}"] = ("RESOURCE", rng.uniform(60, 100))
        for tag, target in (("A", n + 1), ("B", (n + rng.randint(-reach // 10, reach)) % count), ("P", count)):
            flows[f"{tag}{n}"] = ("INTERNAL" if target < count else "OUTPUT", rng.uniform(5, 15))
            products[n].append(f"{tag}{n}")
            if target < count:
                fuels[target].append(f"{tag}{n}")
    for n in range(count):
        fuel = "+".join(fuels[n])
        if n % 10 == 0:
            flows[f"G{n}"], flows[f"W{n}"], fuel = ("INTERNAL", 10.0), ("WASTE", 10.0), f"{fuel}-G{n}"
            processes.append({"key": f"stack{n}", "type": "DISSIPATIVE", "fuel": f"G{n}", "product": f"W{n}"})
        processes.append({"key": f"unit{n}", "type": "PRODUCTIVE", "fuel": fuel, "product": "+".join(products[n])})
    exergy = [{"key": key, "value": value} for key, (_, value) in flows.items()]
    return {
        "ProductiveStructure": {
            "flows": [{"key": key, "type": kind} for key, (kind, _) in flows.items()],
            "processes": processes,
        },
        "ExergyStates": {"States": {"stateId": "design", "exergy": exergy}},
    }


def timed(size: int, reach: int, folder: Path) -> tuple[float, int]:
    path = folder / "plant.json"
    path.write_text(json.dumps(plant(size, reach)))
    start = time.perf_counter()
    result = exoopt.cost(path)
    return time.perf_counter() - start, len(result.tables["flows"])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        timed(20, 5, Path(folder))  # Imports.
        for name, reach in (("neighbours joined", 20), ("joined at random", 10_000)):
            (small, flows), (large, _) = (timed(size, reach, Path(folder)) for size in (1_000, 10_000))
            print(f"{name}: 1,000 processes {small:.2f} s, 10,000 {large:.2f} s, {large / small:.1f} times as long")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    matrix, start = np.eye(flows) - np.random.default_rng(0).random((flows, flows)) / flows, time.perf_counter()
    np.linalg.inv(matrix)
    dense = time.perf_counter() - start
    print(f"a dense inverse for 1,000 processes ({flows} flows): {dense:.2f} s, {dense / small:.1f} times all of ours")


if __name__ == "__main__":
    main()
