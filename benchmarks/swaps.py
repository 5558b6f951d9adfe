"""Counts the plants that are refused after a swap of inputs for results. Run: python benchmarks/swaps.py [38]"""

import sys
from pathlib import Path

import exoopt

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.swaps import PLANTS, swapped

if __name__ == "__main__":
    seeds, refused = range(int((sys.argv[1:] or [38])[0])), 0
    for seed in seeds:
        for name in PLANTS:
            plant, swap = swapped(name, seed)
            try:
                plant.solve()
            except exoopt.ExooptError as error:
                refused += 1
                print(f"{name} {seed}: {swap}: {str(error)[:110]}", flush=True)
        print(f"{refused} of {(seed + 1) * len(PLANTS)} refused", flush=True)
