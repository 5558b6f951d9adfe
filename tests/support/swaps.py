"""Seeded swaps of two inputs of a solved plant for two of its results. The first solution satisfies each swap."""

import random
from functools import cache

import numpy as np

import exoopt
from exoopt.modelling import label


def _heat_pump(fluid, brine="Water"):
    return {
        "model": "flowsheet",
        "dead_state": "5 degC",
        "connections": ["c -> hot.hot -> v -> cold.cold -> c", "use -> hot.cold -> use", "well -> cold.hot -> well"],
        "components": {
            "c": {"kind": "compressor", "fluid": fluid, "efficiency": 0.8, "inlet": {"superheat": "3 K"}},
            "hot": {"kind": "heat_exchanger", "duty": "4 kW", "pinch": "5 K", "hot_outlet": {"quality": 0}},
            "v": {"kind": "valve"},
            "cold": {"kind": "heat_exchanger", "pinch": "5 K"},
            "use": {"kind": "consumer", "fluid": "Water", "inlet": {"T": "45 degC"}, "outlet": {"T": "35 degC"}},
            "well": {"kind": "reservoir", "fluid": brine, "outlet": {"T": "11 degC"}, "inlet": {"T": "6 degC"}},
        },
    }


def rankine(fluid, temperature, pressure):
    live = {"T": temperature, "p": pressure, "m": "10 kg/s"}
    return {
        "model": "flowsheet",
        "dead_state": "20 degC",
        "connections": ["boiler -> turbine -> condenser.hot -> pump -> boiler", "river -> condenser.cold -> drain"],
        "components": {
            "boiler": {"kind": "heater", "fluid": fluid, "outlet": live, "heat_price": "20 EUR/MWh"},
            "turbine": {"kind": "turbine", "efficiency": 0.85},
            "condenser": {"kind": "condenser", "pinch": "4 K", "cold_outlet": {"T": "30 degC"}},
            "pump": {"kind": "pump", "efficiency": 0.75},
            "river": {"kind": "source", "fluid": "Water", "T": "20 degC", "p": "1.2 bar"},
            "drain": {"kind": "sink", "loss": True},
        },
    }


PLANTS = {
    "propane": _heat_pump("R290"),
    "blend": _heat_pump("R407C"),
    "ammonia": _heat_pump("R717", "INCOMP::MEG[0.3]"),
    "steam": rankine("Water", "550 degC", "120 bar"),
    "organic": rankine("R245fa", "120 degC", "15 bar"),
    "co2": "co2_heat_pump",
    "regenerative": "steam_plant",
    "combined": "combined_cycle",
}
_GIVEN = "efficiency", "pinch", "terminal_difference", "duty", "_T", "_p", "_m", "pressure_ratio", "firing_rate"
_FOUND = "ua", "power_rate", "duty", "outlet_T", "outlet_p", "outlet_m", "effectiveness"


def _load(name):
    return exoopt.load(PLANTS[name], {"design": None, "economics": None})


@cache
def _slopes(name):
    """The inputs, the results with their values, and how each result moves with each input, in parts of its range."""
    (plant := _load(name)).solve()
    every = [
        x for part in plant.parts.values() for x in part.component_objects(descend_into=False) if hasattr(x, "kind")
    ]
    inputs = [x for x in every if x.fixed and x.local_name.endswith(_GIVEN) and x.value]
    results = [x for x in every if not x.fixed and x.local_name.endswith(_FOUND) and x.value]
    values, slopes = np.array([x.value for x in results]), []

    def size(x):
        return 50.0 if x.local_name.endswith("_T") else abs(x.value)

    sizes = np.array([size(x) for x in results])
    for own in inputs:
        before = own.value
        own.fix(before - 1e-4 * size(own))
        plant.compile().system.store(plant.compile().system.solve(warm=True))
        slopes.append((values - [x.value for x in results]) / sizes / 1e-4)
        own.fix(before)
    return [label(x) for x in inputs], dict(zip(map(label, results), values.tolist(), strict=True)), np.array(slopes)


def swapped(name, seed):
    """The plant with no trace of the two inputs' values. A swap is well conditioned if no singular value is small."""
    (inputs, results, slopes), draws = _slopes(name), random.Random(seed)
    while True:
        freed, fixed = (draws.sample(range(count), 2) for count in slopes.shape)
        if np.linalg.svd(slopes[np.ix_(freed, fixed)], compute_uv=False).min() > 0.1:
            break
    plant = _load(name)
    for number in freed:
        plant.free(inputs[number])
        plant.find(inputs[number])[0].set_value(None)
    for key, value in (list(results.items())[number] for number in fixed):
        plant.specify(plant.find(key)[0], value)
    return plant, f"{[inputs[x] for x in freed]} for {[list(results)[x] for x in fixed]}"
