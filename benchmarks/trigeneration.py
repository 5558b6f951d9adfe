"""The proven optimum of the case `factory`, against plain full-year solves of the published program in HiGHS.

Target: no more than the time of 30 such solves, in under 2 GB.
"""

import json
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from scipy.optimize import linprog

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

from support.trigeneration import RECOVERY, Site, investment  # noqa: E402

OPTIMISE = "import exoopt, json; print(json.dumps(exoopt.load('factory').optimise().to_dict()))"


def main() -> None:
    start = time.perf_counter()  # A process of its own, so that its imports count and its memory is its own.
    result = json.loads(subprocess.run([sys.executable, "-c", OPTIMISE], check=True, capture_output=True).stdout)
    ours = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    summary, sizes = result["summary"], [row["value"] for row in result["tables"]["design"].values()]

    demand = pd.read_csv(ROOT / "cases/factory.csv")
    program = Site(*(demand[name].to_numpy() for name in ("heat", "cooling", "electricity"))).program(*sizes)
    times = []
    for _ in range(5):
        start = time.perf_counter()
        operating_cost = linprog(**program).fun
        times.append(time.perf_counter() - start)
    plain = statistics.median(times)

    print(f"optimum: {sizes} kW at {summary['objective']:,.2f} EUR a year; bound {summary['bound']:,.2f}")
    print(f"the plain program at those sizes: {operating_cost + RECOVERY * investment(*sizes):,.2f} EUR a year")
    print(f"exoopt, with the comparison and the hourly costs: {ours:.2f} s, {megabytes:.0f} MB")
    print(f"one plain full-year solve: {plain:.2f} s")
    print(f"ratio: {ours / plain:.1f} plain solves (target: at most 30), for {summary['dispatches']} dispatched years")


if __name__ == "__main__":
    main()
