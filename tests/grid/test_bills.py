"""Pooled and traced costs, over an hour and over a year."""

import io
import math
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support.networks import grid, hourly, ring, solve

import exoopt
from exoopt.models.thermal_grid.made_up_year import made_up_year

ANNUITY = 0.07 / (1 - 1.07**-30)
INVESTMENT = 80 * 7000 + 600 * 2150
OWN = {"heat": "1500 kW", "cop": 3, "electricity_price": "40 EUR/MWh"}


def carnot(hot, cold):
    return 1 - 288.15 * math.log((hot + 273.15) / (cold + 273.15)) / (hot - cold)


def test_the_published_tables_are_met():
    result = exoopt.validate(["thermal_grid"])
    assert result.summary["missed"] == 0
    assert result.summary["met"] > 60


def test_pooled_costs_follow_the_closed_form():
    result = solve(ring())
    summary, nodes, components = result.summary, result.nodes, result.components
    inputs = summary["heat_produced"] / 0.92 * 0.035 + summary["pump_power"] * 0.15 + INVESTMENT * ANNUITY / 3000
    taken = np.array(
        [row.heat * carnot(nodes.supply_temperature[row.node], 65) for row in result.buildings.itertuples()]
    )
    assert summary["cost_in"] == approx(inputs)
    assert result.buildings.bill.to_numpy() == approx(inputs * taken / taken.sum())
    assert components.loc["b1", "product"] == approx(1396 * carnot(50, 45))

    # The pump bears its own part of the residue: c_p = (its fuel) / (W psi_th) + c_pool.
    fed, work = components.loc["plant", "product"], components.loc["pump", "product"]
    thermal = (fed - taken.sum()) / (fed - taken.sum() + work)
    assert components.unit_cost["pump"] == approx(150 / 0.75 / thermal + components.unit_cost["plant"], rel=1e-5)


def test_fixing_a_heat_cost_solves_for_the_gas_price():
    plant = exoopt.load("ring_base")
    plant.fix("b1.heat_cost", "40 EUR/MWh")
    plant.free("chp.fuel_price")
    assert plant.solve().buildings.heat_cost["b1"] == approx(40)
    price = f"{plant.chp.fuel_price.value * 1e3!r} EUR/MWh"
    assert solve("ring_base", producers__chp__fuel_price=price).buildings.heat_cost["b1"] == approx(40)


def test_fixing_a_pressure_drop_solves_for_a_diameter():
    plant = exoopt.load(grid([(0, 1, 500)], {1: 2000}))
    plant.fix("nodes.n1.supply_pressure", "12 bar")
    plant.free("pipes.p01.diameter")
    diameter = plant.solve().pipes.diameter["p01"]
    again = solve(grid([(0, 1, 500)], {1: 2000}), pipes__p01__diameter=f"{diameter} mm")
    assert again.nodes.supply_pressure["n1"] == approx(12)


def test_charging_the_prosumers_capital_adds_their_annuity():
    free, charged = (solve("ring_prosumers", grid__charge_prosumer_capital=flag) for flag in (False, True))
    added = 350 * (820 + 551) * ANNUITY / 4744
    assert charged.summary["cost_in"] - free.summary["cost_in"] == approx(added)
    assert charged.buildings.revenue.sum() - free.buildings.revenue.sum() == approx(added, rel=0.02)


@pytest.mark.parametrize("allocation", ["pool", "traced"])
def test_capital_follows_the_product_and_idle_hours_reach_the_bills(allocation):
    result = solve(ring([1, 0.5, 0, 0]), grid__allocation=allocation)
    capital, heat = result.by_step("components", "capital_cost").plant, result.by_step("components", "product").plant
    assert (capital / heat).to_numpy() == approx(80 * 7000 * ANNUITY / 8760 / heat.mean())
    assert result.summary["capital_cost"] == approx(INVESTMENT * ANNUITY * 4 / 8760)
    assert result.by_step().bills.to_numpy() == approx(result.by_step().cost_in.to_numpy())
    assert result.by_step().bills.iloc[2] > 4


def test_the_length_of_a_step_changes_no_total():
    def demand(repeats):
        time = pd.date_range("2025-01-01", periods=3 * repeats, freq=f"{60 // repeats}min")
        return {"file": pd.Series(np.repeat([900.0, 0, 400], repeats), index=time), "unit": "kW"}

    by_hour, by_quarter = (solve(ring(), buildings__b3__demand=demand(repeats)).summary for repeats in (1, 4))
    assert by_quarter | {"steps": 3} == approx(by_hour)


def test_prices_and_temperatures_may_be_series():
    result = solve(
        ring(),
        producers__plant__fuel_price=hourly([35, -10], "EUR/MWh"),
        grid__supply_temperature=hourly([85, 95], "degC"),
    )
    second = solve(ring(), producers__plant__fuel_price="-10 EUR/MWh", grid__supply_temperature="95 degC")
    steps = result.by_step()
    assert (steps.cost_in - steps.capital_cost).iloc[1] == approx(
        second.summary["cost_in"] - second.summary["capital_cost"]
    )


def test_the_bundled_year_settles_by_month_and_by_year():
    result = solve("ring_year")
    assert (result.summary["steps"], result.summary["steps_failed"]) == (8760, 0)
    assert result.summary["heat_unmet"] == approx(0, abs=1e-6)
    assert result.by_step("buildings", "demand").sum(axis=1).max() == approx(6100, abs=2)
    investment = 516 * 7000 + 1271 * 600 + 73 * 2000 + 350 * (820 + 551) + 600 * 2150
    assert result.summary["capital_cost"] == approx(investment * ANNUITY)

    year, months = result.settlement, result.settlement_by_month
    assert year.bill.sum() == approx(year.revenue.sum())
    assert months.groupby("month").bill.sum().to_numpy() == approx(months.groupby("month").revenue.sum().to_numpy())
    assert months.groupby("party").bill.sum()[result.buildings.index].to_numpy() == approx(
        result.buildings.bill.to_numpy()
    )
    electricity = result.flows.cost["chp.power"]
    assert year.bill.sum() + result.buildings.own_heat_bill.sum() + electricity == approx(result.summary["cost_in"])
    assert (year.revenue[["b2", "b4", "chp", "heat_pump", "boiler"]] > 0).all()


def test_the_bundled_profiles_are_the_generators():
    bundled = pd.read_csv(io.StringIO(resources.files("exoopt.cases").joinpath("ring_year.csv").read_text()))
    assert bundled.iloc[:, 1:].to_numpy() == approx(made_up_year().to_numpy())


def test_tracing_shares_out_the_same_inputs():
    case = ring([0.2, 1])
    pooled, traced = (solve(case, buildings__b3__heat_pump=OWN, grid__allocation=way) for way in ("pool", "traced"))
    for name in ("cost_in", "cost_out", "co2", "exergy_destroyed"):
        assert traced.summary[name] == approx(pooled.summary[name])


def test_traced_the_farther_of_equal_buildings_pays_more():
    line = grid([(0, 1, 300), (1, 2, 300), (2, 3, 300)], {1: 500, 2: 500, 3: 500})
    assert (np.diff(solve(line, grid__allocation="traced").buildings.heat_cost) > 1).all()


@pytest.mark.parametrize("demand", [0, 300])
def test_traced_a_dead_end_branch_is_paid_by_those_on_it(demand):
    fork = grid([(0, 1, 300), (1, 2, 300), (1, 3, 400)], {2: 900, 3: demand}, grid={"allocation": "traced"})
    added = solve(fork, pipes__p13__investment="1600 EUR/m").buildings.bill - solve(fork).buildings.bill
    assert added.to_numpy() == approx([0, 1000 * 400 * ANNUITY / 3000], abs=1e-4)


def test_traced_says_whose_heat_each_building_got():
    line = grid([(0, 1, 300), (1, 2, 300), (2, 3, 300)], {1: 500, 2: 0, 3: 2000}, grid={"allocation": "traced"})
    result = solve(line, buildings__b2__heat_pump=OWN)
    exported = result.buildings.export_flow["b2"] / result.buildings.flow["b3"]
    assert result.tables["heat_sources"]["b1"] == approx({"plant": 1, "b2": 0}, abs=1e-9)
    assert result.tables["heat_sources"]["b3"] == approx({"plant": 1 - exported, "b2": exported})
    assert result.tables["heat_sources"]["b2"] == {"plant": None, "b2": None}


@pytest.mark.parametrize("costing", [{"method": "speco"}, {"method": "splitting"}, {"waste": "irreversibility"}])
def test_every_party_is_paid_what_it_spends_under_another_method(costing):
    result = exoopt.load("ring_heat_pump", {"costing": costing}).solve()
    parties, own_rule = result.settlement, exoopt.load("ring_heat_pump").solve()
    assert parties.bill.sum() == pytest.approx(parties.revenue.sum())
    assert parties.revenue["heat_pump"] == pytest.approx(own_rule.settlement.revenue["heat_pump"])
    assert result.summary["heat_cost"] != pytest.approx(own_rule.summary["heat_cost"], rel=1e-4)


@pytest.mark.parametrize(("allocation", "load"), [("pool", 1.0), ("traced", 1.0), ("pool", [0.2, 1, 0.6])])
def test_the_saving_of_a_colder_return_is_the_slope_of_the_bills(allocation, load):
    case = ring(load, grid={"allocation": allocation})
    case["buildings"]["b2"]["temperature_drop"] = "25 K"
    result = solve(case)
    assert "return_savings" not in result.tables
    changes = {
        "b2": {"buildings__b2__temperature_drop": "25.01 K"},
        "b4": {"buildings__b4__return_temperature": "64.99 degC"},
    }
    for name, change in changes.items():
        saved = 500 * (result.buildings.bill - solve(case, **change).buildings.bill)
        assert result.return_savings.loc[name].tolist() == approx([saved[name], saved.drop(name).sum()], rel=2e-3)


def test_a_few_steps_stand_for_a_long_series_in_the_savings(monkeypatch):
    plant = exoopt.load(ring(np.random.default_rng(0).uniform(0.1, 1, 200)))
    exact = plant.solve().return_savings
    monkeypatch.setattr("exoopt.solve.marginal_effects._WORK", 0)
    monkeypatch.setattr("exoopt.solve.marginal_effects._NUMBERS_AT_ONCE", 0)
    assert plant.solve().return_savings.to_numpy() == approx(exact.to_numpy(), rel=0.02)
