"""One operating point of a town as a whole process, beside pandapipes: python benchmarks/town.py FOLDER ...

Each folder holds a town as ../shared/tools/make_town.py writes it. pandapipes runs without Numba, whose
compiling would take it longer than the solve.
"""

import os
import subprocess
import sys
import time
from pathlib import Path


def measured(*command):
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    return f"{time.perf_counter() - began:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB" + " (failed)" * bool(status)


if __name__ == "__main__":
    peer = sys.executable, str(Path(__file__).with_name("town_pandapipes.py"))
    for folder in sys.argv[1:]:
        print(folder, "exoopt:", measured("exoopt", "solve", f"{folder}/town.toml", "--json"), flush=True)
        print(folder, "pandapipes without Numba:", measured(*peer, folder, "1", "plain"), flush=True)
