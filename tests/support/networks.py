"""Seeded, made-up grids for tests and benchmarks."""

import numpy as np
import pandas as pd

import exoopt


def hourly(values, unit="kW"):
    time = pd.date_range("2025-01-01", periods=len(values), freq="h")
    return {"file": pd.Series(np.asarray(values, dtype=float), index=time), "unit": unit}


def grid(pipes, buildings, **sections):
    """A case with a boiler at the node n0. `sections` adds to its tables."""
    boiler = {"kind": "boiler", "node": "n0", "capacity": "7 MW", "efficiency": 0.92, "fuel_price": "35 EUR/MWh"}
    case = {
        "model": "thermal_grid",
        "ambient": {"dead_state": "15 degC", "soil": "13 degC"},
        "finance": {"interest": 0.07, "years": 30, "full_load_hours": 3000},
        "grid": {
            "supply_temperature": "85 degC",
            "supply_pressure": "13.013 bar",
            "differential_pressure": "4 bar",
            "electricity_price": "150 EUR/MWh",
        },
        "defaults": {
            "pipe": {"diameter": "180 mm", "heat_loss": "0.5 W/(m*K)", "investment": "600 EUR/m"},
            "building": {"return_temperature": "65 degC", "circuit_supply": "50 degC", "circuit_return": "45 degC"},
        },
        "producers": {"plant": boiler | {"investment": "80 EUR/kW"}},
        "pipes": {f"p{a}{b}": {"from": f"n{a}", "to": f"n{b}", "length": f"{length} m"} for a, b, length in pipes},
        "buildings": {f"b{node}": {"node": f"n{node}", "demand": _power(heat)} for node, heat in buildings.items()},
    }
    for name, section in sections.items():
        case[name] = case.get(name, {}) | section
    return case


def _power(heat):
    return hourly(heat) if np.ndim(heat) else f"{heat} kW"


RING = [(0, 1, 300), (1, 2, 375), (2, 3, 275), (3, 4, 400), (4, 5, 500), (5, 0, 300)]
PEAKS = {1: 1396, 2: 628, 3: 1005, 4: 419, 5: 2471}


def ring(load=1.0, **sections):
    """The two-way ring, at one load or at a series of them."""
    return grid(RING, {node: np.multiply(load, peak) for node, peak in PEAKS.items()}, **sections)


def solve(case, **overrides):
    """Keyword arguments are dotted keys, with __ for the dots."""
    return exoopt.load(case, {key.replace("__", "."): value for key, value in overrides.items()}).solve()


def random_mesh(seed, hours=100, nodes=None, loops=None):
    """A meshed grid with hills, prosumers and up to three producers, at loads from zero to the peak."""
    random = np.random.default_rng(seed)
    nodes = nodes or int(random.integers(4, 31))
    parents = [int(random.integers(0, node)) for node in range(1, nodes)]
    peaks = np.exp(random.uniform(np.log(10), np.log(1500), nodes)) * (random.random(nodes) < 0.7)
    peaks[-1] = max(peaks[-1], 50)
    supply = random.uniform(65, 110)

    load = np.choose(random.integers(0, 3, hours), [random.random(hours)] * 2 + [10 ** random.uniform(-4, 0, hours)])
    load[:2] = (0, 1)[:hours]
    buildings, carried = {}, np.zeros(nodes)
    for node in np.flatnonzero(peaks):
        demand = peaks[node] * load * random.uniform(0.5, 1, hours) * (random.random(hours) < 0.85)
        back = random.uniform(35, supply - 15)
        building = {"node": f"n{node}", "demand": hourly(demand), "return_temperature": f"{back:.1f} degC"}
        if random.random() < 0.3:
            heat = 1.5 * peaks[node] * random.random(hours) * (random.random(hours) < 0.5)
            building["heat_pump"] = {"heat": hourly(heat), "cop": 2.5, "investment": "50000 EUR"}
        buildings[f"b{node}"], carried[node] = building, 1.5 * peaks[node] / (4.2 * (supply - back))
    for node in range(nodes - 1, 0, -1):
        carried[parents[node - 1]] += carried[node]

    ends = [(parent, node) for node, parent in enumerate(parents, start=1)]
    bores = [max(np.sqrt(carried[node] / 785 / random.uniform(0.4, 1.2)), 0.04) for _, node in ends]
    for _ in range(random.integers(1, nodes // 3 + 2) if loops is None else loops):
        ends.append(tuple(random.choice(nodes, 2, replace=False)))
        bores.append(random.choice(bores))
    pipes = {
        f"p{number}": {
            **dict(zip(("from", "to"), (f"n{node}" for node in random.permutation(pair)), strict=True)),
            "length": f"{random.uniform(20, 500):.0f} m",
            "diameter": f"{bore:.4f} m",
            "heat_loss": f"{random.uniform(0.1, 0.6):.3f} W/(m*K)",
            "local_loss": float(random.uniform(0, 3)),
        }
        for number, (pair, bore) in enumerate(zip(ends, bores, strict=True))
    }

    case = grid([], {}, ambient={"soil": f"{random.uniform(3, 15):.1f} degC"})
    case["grid"] |= {
        "supply_temperature": f"{supply:.1f} degC",
        "supply_pressure": "60 bar",  # Producers far from the plant push through pipes that were not sized for it.
        "pump_control": "worst_building",
        "differential_pressure": "1 bar",
    }
    case["defaults"]["building"] = {}
    elevations = {f"n{node}": {"elevation": f"{random.uniform(0, 20):.1f} m"} for node in range(nodes)}
    case |= {"pipes": pipes, "buildings": buildings, "nodes": elevations}
    boiler = case["producers"]["plant"] | {"capacity": f"{peaks.sum() * random.uniform(0.7, 1.5) + 500:.0f} kW"}
    others = {
        "chp": {"kind": "chp", "thermal_efficiency": 0.5, "power_to_heat": 0.7, "priority": -1, "minimum_load": 0.3},
        "heat_pump": {"kind": "heat_pump", "lorenz_fraction": 0.5, "share": 0.3},
    }
    case["producers"] = {"plant": boiler} | {
        name: unit | {"node": f"n{random.choice(np.flatnonzero(peaks))}", "capacity": f"{0.1 * peaks.sum():.0f} kW"}
        for name, unit in others.items()
        if random.random() < 0.4
    }
    return case


def equipped_mesh(seed, hours=100):
    """A random mesh with a switching valve, a booster, a zone behind a station, and more kinds of producer."""
    case, random = random_mesh(seed, hours), np.random.default_rng([seed, 1])
    supply = float(case["grid"]["supply_temperature"].split()[0])
    valve, boosted, bare = (str(name) for name in random.choice(list(case["pipes"]), 3, replace=False))
    places = [str(own) for own in random.choice([row["node"] for row in case["buildings"].values()], 3)]
    case["ambient"]["outdoor"] = hourly(random.uniform(2, 25, hours), "degC")
    case["pipes"][valve]["open"] = hourly(random.random(hours) < 0.8, "")
    case["pipes"][bare]["above_ground"] = True
    case["boosters"] = {"booster": {"pipe": boosted, "lift": f"{random.uniform(0, 0.1):.3f} bar"}}
    waste = {"kind": "waste_heat", "capacity": "20 kW", "supply_temperature": f"{supply + 3} degC"}
    solar = {"kind": "solar", "area": "50 m^2", "irradiance": hourly(random.uniform(0, 900, hours), "W/m^2")}
    case["producers"] |= {"waste": waste | {"node": places[0]}, "solar": solar | {"node": places[1]}}
    zone = {"supply_temperature": "52 degC", "differential_pressure": "2 bar"}
    case["stations"] = {"station": {"from": places[2], "to": "zone"} | zone}
    case["pipes"]["low"] = {"from": "zone", "to": "far", "length": "80 m", "diameter": "40 mm"}
    house = {"node": "far", "ua": "4 kW/K", "circuit_supply": "38 degC", "circuit_return": "30 degC"}
    case["buildings"]["house"] = house | {"demand": hourly(random.uniform(0, 20, hours))}
    return case
