"""A town beside pandapipes: python benchmarks/town.py FOLDER ...

Each folder holds a town as ../shared/tools/make_town.py writes it. One operating point is timed as a whole process.
For a town with hours, it is the time of each further hour: exoopt's with costs and checks, once it has compiled.
"""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

PEER = sys.executable, str(Path(__file__).with_name("town_pandapipes.py"))
FURTHER_HOURS = """
import resource, sys, time, exoopt
(plant := exoopt.load(sys.argv[1])).compile()
began, hours = time.perf_counter(), plant.solve().summary["steps"]
print((time.perf_counter() - began) / hours, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def measured(*command):
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    return f"{time.perf_counter() - began:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB" + " (failed)" * bool(status)


def one_point(folder):
    print(folder, "exoopt:", measured("exoopt", "solve", f"{folder}/town.toml", "--json"), flush=True)
    print(folder, "pandapipes as it comes, with Numba:", measured(*PEER, folder), flush=True)
    print(folder, "pandapipes without Numba:", measured(*PEER, folder, "1", "plain"), flush=True)


def further_hours(folder):
    own, peak = map(
        float, subprocess.check_output([sys.executable, "-c", FURTHER_HOURS, f"{folder}/town.toml"]).split()
    )
    peer = statistics.median(json.loads(subprocess.check_output([*PEER, folder, "8"]).splitlines()[-1])["seconds"][1:])
    print(
        f"{folder} exoopt: {own * 1e3:.1f} ms, {peak:.2f} GB; pandapipes: {peer * 1e3:.0f} ms; ratio {peer / own:.0f}"
    )


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        (further_hours if Path(folder, "profiles.csv").exists() else one_point)(folder)
