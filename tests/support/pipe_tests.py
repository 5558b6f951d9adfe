"""Measured runs from the University of Liege (K. Sartor) and from Pongau (AIT, D. Basciotti), and DESTEST's week."""

import json
import math

import numpy as np
import pandas as pd

import exoopt


def stepped(values, seconds, unit):
    time = pd.date_range("2025-01-01", periods=len(values), freq=f"{seconds}s")
    return {"file": pd.Series(np.asarray(values, dtype=float), index=time), "unit": unit}


def _case(supply, around, pipes, buildings):
    return {
        "model": "thermal_grid",
        "ambient": {"soil": around, "dead_state": "-20 degC"},
        "grid": {"supply_temperature": supply, "pump_control": "worst_building", "differential_pressure": "1 bar"}
        | {"inertia": True, "electricity_price": "100 EUR/MWh"},
        "defaults": {"pipe": {"investment": "0 EUR"}, "building": {"bypass": False}},
        "producers": {"plant": {"kind": "electric_boiler", "node": "1", "capacity": "30 MW"}},
        "pipes": pipes,
        "buildings": buildings,
    }


def _pipe(start, end, length, bore, loss, wall, heat_capacity):
    return {"from": start, "to": end, "length": f"{length} m", "diameter": f"{bore} m"} | {
        "heat_loss": f"{loss} W/(m*K)",
        "wall_heat_capacity": f"{math.pi * (bore + wall) * wall * heat_capacity} J/(m*K)",
    }


def _rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def liege_error(shared, run):
    """In K, at steps of 1 s. The pipe starts at the outlet's first temperature."""
    rig = json.loads((shared / "data/pipe_tests/liege/parameters.json").read_text())
    data = pd.read_csv(shared / f"data/pipe_tests/liege/ulg_{run}.csv")
    time = np.arange(0, data.time_s.iloc[-1])
    inlet = np.interp(time, data.time_s, data.T_water_in_C)
    inlet[0] = data.T_water_out_C[0]
    shape = (rig[key] for key in ("length_m", "inner_diameter_m", "U_W_mK", "wall_thickness_m"))
    pipe = _pipe("1", "out", *shape, rig["wall_density_kg_m3"] * rig["wall_cp_J_kgK"])
    tap = {"node": "out", "flow": f"{data.mass_flow_kg_s[0]} kg/s", "return_temperature": "6 degC"}
    case = _case(stepped(inlet, 1, "degC"), f"{rig['T_ambient_C']} degC", {"pipe": pipe}, {"tap": tap})
    case["grid"]["return_line"] = "ideal"
    outlet = exoopt.load(case).solve().by_step("nodes", "supply_temperature").out
    return _rms(np.interp(data.time_s, time, outlet) - data.T_water_out_C)


def pongau_errors(shared, seconds=300):
    """In K, at the points 2 and 3, after 6 h and while they draw more than 0.005 kg/s."""
    site = json.loads((shared / "data/pipe_tests/pongau/parameters.json").read_text())
    data = pd.read_csv(shared / "data/pipe_tests/pongau/ait_pongau.csv")
    time = np.arange(0, data.time_s.iloc[-1] + 1, seconds)

    def series(values, unit):
        return stepped(np.interp(time, data.time_s, values), seconds, unit)

    keys = "from", "to", "length_m", "inner_diameter_m", "U_W_mK", "wall_thickness_m"
    steel = site["wall_density_kg_m3"] * site["wall_cp_J_kgK"]
    pipes = {own["name"]: _pipe(*(own[key] for key in keys), steel) for own in site["pipes"]}
    flows = {node: data[f"m{node}_kg_s"] for node in "234"}
    flows["a"] = data.m1_kg_s - sum(flows.values())
    taps = {
        f"tap {node}": {"node": node, "flow": series(flow.clip(0), "kg/s"), "return_temperature": "10 degC"}
        for node, flow in flows.items()
    }
    case = _case(series(data.T1_C, "degC"), series(data.T_outdoor_C, "degC"), pipes, taps)
    case["grid"] |= {"return_line": "ideal", "supply_pressure": "20 bar"}
    found = exoopt.load(case).solve().by_step("nodes", "supply_temperature")
    errors = {node: np.interp(data.time_s, time, found[node]) - data[f"T{node}_C"] for node in "23"}
    return [_rms(own[(data.time_s >= 6 * 3600) & (flows[node] > 0.005)]) for node, own in errors.items()]


def destest_week(shared):
    """Exercise 1 at 50 degC. The trickle at no demand is inferred from the participants' results."""
    terms = json.loads((shared / "data/destest/exercise_1/parameters.json").read_text())["old"]
    demand = pd.read_csv(shared / "data/destest/heat_profile_1_building_SFH_Network_1.csv").iloc[:1008, 1]
    pipes, wall = {}, terms["wall_density_kg_m3"] * terms["wall_cp_J_kgK"]
    for end, start, length, bore, foam, *_ in pd.read_csv(shared / "data/destest/Pipe_data.csv").to_numpy():
        loss = 2 * math.pi * terms["k_insulation_W_mK"] / math.log(1 + 2 * foam / bore)
        pipes[f"to {end}"] = _pipe(
            "1" if start == "i" else start, end, length, bore, loss, terms["wall_thickness_m"], wall
        )
    flow = np.maximum(demand / 4180 / 20, terms["bypass_kg_h"] / 3600)
    drop = np.maximum(demand / 4180 / flow, 0.11)  # The trickle gives no heat, and a drop must be above 0.1 K.
    house = {"flow": stepped(flow, 600, "kg/s"), "temperature_drop": stepped(drop, 600, "K")}
    houses = {f"house {number}": {"node": f"SimpleDistrict_{number}"} | house for number in range(1, 17)}
    return _case("50 degC", "12 degC", pipes, houses)
