"""States, stores and least-cost operation, against sums by hand and programs that are written apart."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog
from support.networks import grid, hourly, solve

import exoopt
from exoopt import Component, Plant, SolveError, units
from exoopt.components import Battery, GridConnection, PowerJunction
from exoopt.modelling import Output


class Room(Component):
    def build(self):
        temperature = self.state("temperature", units.TEMPERATURE, self._given.pop("initial", None))
        outdoor = self.quantity("outdoor", units.TEMPERATURE)
        self.equation("cooling", temperature.after == outdoor + (temperature.before - outdoor) * 0.9**self.sheet.hours)
        self.sheet.report("rooms", "room", {"temperature": Output(temperature.after, units.TEMPERATURE)})


def _room(outdoor, **given):
    plant = Plant()
    plant.room = Room(**given)
    plant.fix("room.outdoor", hourly(outdoor, "degC"))
    return plant.solve().by_step("rooms", "temperature").room.to_numpy()


def test_a_state_starts_where_it_is_told():
    assert _room([0] * 5, initial="20 degC") == approx(20 * 0.9 ** np.arange(1, 6))


def test_a_state_without_a_start_is_cyclic():
    assert _room([0, 19]) == approx([9, 10])


def test_cost_passes_through_a_store_as_by_hand():
    """10 % is lost in each step, and each step bears 10 EUR of capital."""
    plant = Plant()
    plant.store = Battery(capacity="50 MWh", loss="10 %/h", initial="0 MWh", capital_cost="10 EUR/h")
    plant.fix("store.charge", hourly([10, 10, 0, 0], "MW"))
    plant.fix("store.discharge", hourly([0, 0, 8, 8.19], "MW"))
    plant.fix("store.charge_price", hourly([100, 40, 0, 0], "EUR/MWh"))
    result = plant.solve()
    assert result.by_step("storages", "level").store.tolist() == approx([10, 19, 9.1, 0], abs=1e-9)
    assert result.by_step("flows", "cost")["store.discharge"].tolist() == approx([0, 0, 669.01, 770.99], abs=0.006)


def _least_cost(load, prices, capacities, size, loss=0.0):
    """Heat from each unit, then the cyclic levels."""
    count, eye = len(load), np.eye(len(load))
    balance = np.hstack([*[eye] * len(prices), (1 - loss) * np.roll(eye, 1, axis=0) - eye])
    bounds = [(0, most) for most in (*capacities, size) for _ in range(count)]
    return linprog(np.concatenate([*prices, np.zeros(count)]), A_eq=balance, b_eq=load, bounds=bounds).fun / 1000


def test_a_battery_in_a_plant_of_ones_own_runs_by_price():
    prices, load = np.array([30, 20, 90, 120, 40, 100.0]), np.array([50, 80, 100, 100, 60, 70.0])
    plant = Plant()
    plant.battery = Battery(capacity="150 kWh", loss="1 %/h")
    plant.bus = PowerJunction(["grid", "battery_out"], ["demand", "battery_in"])
    plant.connect(plant.bus.battery_in, plant.battery.charge)
    plant.connect(plant.battery.discharge, plant.bus.battery_out)
    plant.grid = GridConnection(sale=0, sale_price=0)
    plant.connect(plant.grid.supply, plant.bus.grid)
    plant.fix("bus.demand", hourly(load))
    plant.fix("grid.purchase_price", hourly(prices, "EUR/MWh"))
    plant.operate("battery.charge", "battery.discharge")
    assert plant.solve().summary["cost_in"] == approx(_least_cost(load, [prices], [None], 150, 0.01))


def town(load, prices, length=0, **tank):
    pump = {"kind": "heat_pump", "node": "n0", "capacity": "1 MW", "cop": 2.5}
    case = grid([(0, 1, length)], {1: load}, producers={"hp": pump | {"electricity_price": hourly(prices, "EUR/MWh")}})
    case["grid"] |= {
        "dispatch": "cost",
        "pump_control": "worst_building",
        "differential_pressure": f"{int(length > 0)} bar",
    }
    case["producers"]["plant"]["investment"] = "0 EUR"
    return case | {"storages": {"tank": {"node": "n0", "capacity": "2 MWh", "loss": "0.5 %/h"} | tank}}


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([0, 500, 5000]))
def test_a_grid_runs_at_the_least_cost(seed, size):
    random = np.random.default_rng(seed)
    load, prices = random.uniform(0, 1500, 24) * (random.random(24) < 0.9), random.uniform(5, 200, 24)
    summary = solve(town(load, prices, capacity=f"{size} kWh")).summary
    assert summary["net_cost"] == approx(_least_cost(load, [prices / 2.5, [35 / 0.92] * 24], [1000, 7000], size, 0.005))
    assert summary["bills"] == approx(summary["net_cost"])


NIGHT = np.tile([20.0] * 6 + [150] * 6, 2)


@pytest.mark.parametrize("allocation", ["pool", "traced"])
@pytest.mark.parametrize("node", ["n0", "n1"])
def test_a_tank_on_a_real_grid_saves_and_all_is_billed(allocation, node):
    case = town([600] * 24, NIGHT, 800, node=node, investment="5000 EUR/MWh")
    result = solve(case, grid__allocation=allocation)
    assert result.summary["net_cost"] < 0.9 * solve(case, storages=None).summary["net_cost"]
    assert result.summary["bills"] == approx(result.summary["cost_in"])
    assert result.summary["heat_unmet"] == approx(0, abs=1e-6)


def test_a_charge_of_ones_own_is_honoured_or_refused():
    case, keys = town([600] * 3, NIGHT[:3], loss="0 %/h"), {"grid__dispatch": "priority"}
    result = solve(case, storages__tank__charge=hourly([900, 500, -400]), **keys)
    assert result.by_step("storages", "level").tank.tolist() == approx([0.9, 1.4, 1.0])
    with pytest.raises(SolveError, match=r"filled beyond its capacity at tank.*step 3"):
        solve(case, storages__tank__charge=hourly([900] * 3), **keys)


def test_a_minimum_up_time_holds():
    prices = np.array([150, 20, 150, 150, 150, 150, 20, 20, 20, 150.0])
    keys = {"producers__hp__minimum_load": 0.3, "producers__hp__minimum_up_time": "3 h"}
    result = solve(town([600] * 10, prices), storages=None, **keys)
    running = "".join(str(int(heat > 1)) for heat in result.by_step("producers", "heat").hp)
    assert all(len(run) >= 3 for run in running.rstrip("1").split("0") if run)
    assert result.producers.starts["hp"] == len([run for run in running.split("0") if run])


def test_a_level_that_cannot_be_reached_is_named():
    with pytest.raises(SolveError, match=r"tank.level cannot return to its start by the end of step 24"):
        solve(town([600] * 24, NIGHT, initial="2 MWh", power="1 kW", loss="5 %/h"))


def test_a_demand_that_no_schedule_meets_is_named():
    result = solve(town([600, 600, 20000, 600], NIGHT[:4]))
    assert any("demand is unmet" in text and "step 3" in text for text in result.warnings)


def test_optimise_sizes_a_tank_as_a_sweep_does():
    case = town([600] * 24, NIGHT, investment="150000 EUR/MWh")
    best = exoopt.load(case).optimise("annual_cost", {"storages.tank.capacity": ("0 MWh", "6 MWh")}).summary
    swept = [solve(case, storages__tank__capacity=f"{x} MWh").summary["annual_cost"] for x in (0, 2, 2.4, 3, 6)]
    assert best["annual_cost"] <= min(swept) * 1.002


@pytest.mark.parametrize("carrier", ["heat", "cooling", "electricity"])
def test_a_store_in_the_trigeneration_plant_saves(carrier):
    demand = {"heat": hourly([100, 1500] * 4), "cooling": hourly([0, 600] * 4), "electricity": hourly([800] * 8)}
    case = {"model": "trigeneration", "demand": demand, "engine": {"capacity": "700 kW"}}
    case["grid"] = {"purchase_price": hourly([140, 250] * 4, "EUR/MWh")}
    costs = [
        solve(case | {"storages": {"store": {"carrier": carrier, "capacity": size}}}) for size in ("0 kWh", "1 MWh")
    ]
    assert costs[0].summary["annual_cost"] == approx(solve(case).summary["annual_cost"])
    assert costs[1].summary["annual_cost"] < 0.99 * costs[0].summary["annual_cost"]


STARTS = {"minimum_load": 0.5, "start_cost": "200 EUR", "minimum_up_time": "4 h"}


def test_the_examples_year(shared):
    summary = exoopt.load(shared / "examples/tank.toml").solve().summary
    assert (summary["net_cost"], summary["dispatch_gap"]) == approx((1_008_476.70, 0), rel=1e-7)


@pytest.mark.parametrize(("keys", "cost"), [(None, 47_084.58), ({}, 46_891.90), (STARTS, 47_293.49)])
def test_the_examples_first_week(shared, tmp_path, keys, cost):
    year = pd.read_csv(shared / "data/demand/solph_district_heat_2019.csv", sep=";")
    year[:168].to_csv(tmp_path / "week.csv", sep=";", index=False)
    text = (shared / "examples/tank.toml").read_text().replace("../data/demand/solph_district_heat_2019", "week")
    (tmp_path / "week.toml").write_text(text)
    overrides = {"storages": None} if keys is None else {f"producers.chp.{key}": own for key, own in keys.items()}
    result = exoopt.load(tmp_path / "week.toml", overrides).solve()
    assert result.summary["net_cost"] == approx(cost, abs=0.01) and not result.warnings
