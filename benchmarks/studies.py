"""A sweep against a plain loop of solves, and a year's sensitivities against one solve of that year."""

import os
import time
from collections.abc import Callable

import exoopt

KEY, VALUES = "defaults.pipe.diameter", [f"{size} mm" for size in range(160, 260)]


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """The seconds on the clock, and those of CPU in this process and its workers."""
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    work()
    return time.perf_counter() - wall, sum(os.times()[:4]) - cpu


def compare(name: str, ours: tuple[float, float], plain: tuple[float, float]) -> None:
    print(f"{name}: {ours[0]:.1f} s against {plain[0]:.1f} s; {ours[1]:.1f} s of CPU against {plain[1]:.1f} s")


def main() -> None:
    exoopt.load("ring_base").solve()
    loop = timed(lambda: [exoopt.load("ring_base", {KEY: value}).solve() for value in VALUES])
    compare(f"sweep of {len(VALUES)} points", timed(lambda: exoopt.sweep("ring_base", {KEY: VALUES})), loop)
    solve = timed(lambda: exoopt.load("ring_year").solve())
    compare("solve with sensitivities", timed(lambda: exoopt.sensitivity("ring_year")), solve)


if __name__ == "__main__":
    main()
