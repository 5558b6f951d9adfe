"""Verbier's grid, from OpenDHN by Boghetti and Kaempf (Idiap) with data from Altis."""

import pandas as pd


def measured(shared, name):
    return pd.read_csv(shared / f"data/verbier/{name}.csv", index_col=0).iloc[0]


def verbier(shared, metered=False):
    """By measured heat or `metered` flows, with U from the insulation alone. Prices and pressures are made up."""
    pipes = pd.read_csv(shared / "data/verbier/pipes.csv").query("is_supply")
    nodes = pd.read_csv(shared / "data/verbier/substations.csv", index_col=0).inlet_node
    flow, power, back, supply = (
        measured(shared, name) for name in ("mass_flow", "power", "return_temperature", "supply_temperature")
    )
    boiler = {"kind": "boiler", "capacity": "6 MW", "efficiency": 0.9, "fuel_price": "70 EUR/MWh"}
    second = {"node": "V306s", "supply_temperature": f"{supply.HS1} degC"}
    second |= {"flow": f"{flow.HS1} kg/s"} if metered else {"share": power.HS1 / (power.HS0 + power.HS1)}
    grid = {"supply_temperature": f"{supply.HS0} degC", "supply_pressure": "16 bar", "electricity_price": "0.2 EUR/kWh"}
    return {
        "model": "thermal_grid",
        "ambient": {"soil": "5 degC"},
        "finance": {"full_load_hours": 2500},
        "grid": grid | {"pump_control": "worst_building", "differential_pressure": "1 bar"},
        "producers": {"HS0": boiler | {"node": "V0s"}, "HS1": boiler | second},
        "pipes": {
            row.pipe_id: {
                "from": row.inlet_node,
                "to": row.outlet_node,
                "length": f"{row.length} m",
                "diameter": f"{row.d_int} m",
                "roughness": f"{row.roughness} mm",
                "wall": f"{row.t_int} m",
                "insulation": f"{row.t_ins} m",
                "insulation_conductivity": f"{row.lambda_ins} W/(m*K)",
            }
            for row in pipes.itertuples()
        },
        "buildings": {
            name: {"node": node, "return_temperature": f"{back[name]} degC"}
            | ({"flow": f"{flow[name]} kg/s"} if metered else {"demand": f"{power[name]} W"})
            for name, node in nodes.items()
        },
    }
