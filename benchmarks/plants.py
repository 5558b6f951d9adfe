"""Compares the gas turbine plant and the heat pump with TESPy: their states, and the time of a warm re-solve.

Each re-solve follows a change of one input. Ours includes exergy, three cost ledgers, the checks and the result's
tables; TESPy's is physics alone. The two take turns in short runs, and each time is a median of processor times.
Run: python benchmarks/plants.py [PYTHON THAT HAS TESPY]
"""

import json
import random
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import exoopt

RACES = {
    "cgam": ("cgam", "compressor.pressure_ratio", 10.0, 0.5),
    "heat_pump": ("heat_pump", "sink.outlet", 363.15, 1.0),
    "bare_loop": ("heat_pump", "sink.outlet", 363.15, 1.0),
}
"""By TESPy's model: our case, and the input that changes, with its base value and amplitude in internal units."""
TURNS, SOLVES_TO_A_TURN = 6, 10


def deviations(ours: dict, theirs: dict) -> str:
    """The largest of each kind. Temperatures are compared in kelvin."""
    pairs = {
        name: zip(
            (row["mass_flow"], row["temperature"] + exoopt.units.ZERO_CELSIUS, row["pressure"]),
            theirs[name],
            strict=True,
        )
        for name, row in ours.items()
    }
    errors = {name: [abs(a / b - 1) for a, b in own] for name, own in pairs.items()}
    for name, row in ours.items():
        if row["fluid"] in ("sink", "source"):  # Their pressure is no part of the problem.
            errors[name][2] = 0.0
    worst = [max(errors, key=lambda name, kind=kind: errors[name][kind]) for kind in range(3)]
    kinds = ("mass flow", "temperature", "pressure")
    return ", ".join(f"{kinds[kind]} {errors[name][kind]:.3%} ({name})" for kind, name in enumerate(worst))


def main() -> None:
    command = [*(sys.argv[1:] or [sys.executable]), str(Path(__file__).with_name("plants_tespy.py"))]
    draws = random.Random(0)  # No value comes twice, so that no cache of properties helps.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
        states = json.loads(peer.stdout.readline() or sys.exit("TESPy did not run. Name a Python that has it."))
        for name, (case, key, base, amplitude) in RACES.items():
            plant = exoopt.load(case)
            result = plant.solve()
            if name == case:
                print(f"{name}: largest deviations from TESPy: {deviations(result.tables['states'], states[name])}")
            (quantity,), ours, theirs = plant.find(key), [], []
            for _ in range(TURNS):
                values = [base + amplitude * draws.uniform(-1, 1) for _ in range(SOLVES_TO_A_TURN)]
                for value in values:
                    print(name, value, file=peer.stdin, flush=True)
                    theirs.append(float(peer.stdout.readline()))
                for value in values:
                    start = time.thread_time()
                    quantity.fix(value)
                    plant.solve()
                    ours.append(time.thread_time() - start)
            own, other = 1e3 * median(ours), 1e3 * median(theirs)
            print(f"{name}: warm re-solve {own:.2f} ms, TESPy {other:.1f} ms: {other / own:.1f} times as fast")


if __name__ == "__main__":
    main()
