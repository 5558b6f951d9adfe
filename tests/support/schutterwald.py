"""Schutterwald's heating network, from the JSON that pandapipes ships."""

import json
import math

from support.networks import grid


def _rows(network, table):
    frame = json.loads(network[table]["_object"])
    return {
        index: dict(zip(frame["columns"], row, strict=True))
        for index, row in zip(frame["index"], frame["data"], strict=True)
    }


def schutterwald(shared, return_temperature="45 degC", diameter=None, heat_loss=None):
    """Its supply pipes and valves are the trenches. The file's own bores, 0.8 m throughout, can be replaced."""
    network = json.loads((shared / "data/pipes/schutterwald_pandapipes.json").read_text())["_object"]
    junctions, consumers = _rows(network, "junction"), _rows(network, "heat_consumer")
    (plant,) = _rows(network, "circ_pump_pressure").values()
    pipes = {
        f"{table}{index}": {
            "from": str(row["from_junction"]),
            "to": str(row["to_junction"]),
            "length": f"{row.get('length_km', 0)} km",
            "diameter": diameter or f"{row['diameter_m']} m",
            "heat_loss": heat_loss or f"{row.get('alpha_w_per_m2k', 0) * math.pi * row['diameter_m']} W/(m*K)",
        }
        for table in ("pipe", "valve")
        for index, row in _rows(network, table).items()
        if not row["name"].startswith("return")
    }
    nodes = {pipe[end] for pipe in pipes.values() for end in ("from", "to")}
    case = grid([], {}, ambient={"soil": "293 K", "dead_state": "10 degC"})
    case["grid"] |= {"supply_temperature": "70 degC", "supply_pressure": "9 barg", "differential_pressure": "5 bar"}
    case["defaults"] = {"pipe": {"roughness": "0.01 mm"}, "building": {"return_temperature": return_temperature}}
    case["producers"]["plant"]["node"] = str(plant["flow_junction"])
    return case | {
        "pipes": pipes,
        "nodes": {node: {"elevation": f"{junctions[int(node)]['height_m']} m"} for node in sorted(nodes)},
        "buildings": {
            f"b{index}": {"node": str(row["from_junction"]), "demand": f"{row['qext_w']} W"}
            for index, row in consumers.items()
        },
    }
