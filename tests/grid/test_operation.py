"""Dispatch, and the hours that are hard to solve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.networks import PEAKS, grid, hourly, random_mesh, ring, solve
from support.schutterwald import schutterwald

import exoopt
from exoopt.models.cycle import Cycle, cop

CHP = {"kind": "chp", "node": "n0", "capacity": "4 MW", "thermal_efficiency": 0.5, "power_to_heat": 0.7, "priority": -1}
HEAT_PUMP = {"kind": "heat_pump", "node": "n3", "capacity": "1 MW", "share": 0.3}


def test_with_every_building_at_zero_a_bypass_keeps_the_line_warm():
    result = solve(ring(0.0))
    assert result.summary["heat_delivered"] == 0
    assert result.summary["heat_produced"] == approx(result.summary["heat_lost"])
    assert 100 < result.summary["heat_lost"] < 133
    assert 66 <= result.buildings.supply_temperature.min() <= 67
    assert result.buildings.heat_cost.isna().all()
    assert result.summary["bills"] == approx(result.summary["cost_in"])


def test_every_load_is_met_down_to_a_millionth():
    loads = np.geomspace(1e-6, 1, 40)
    steps = solve(ring(loads)).by_step()
    assert steps.heat_delivered.to_numpy() == approx(loads * sum(PEAKS.values()))
    assert (np.diff(steps.heat_produced) > 0).all()


def test_a_pipe_between_equal_buildings_stagnates():
    pipe = solve(grid([(0, 1, 300), (0, 2, 300), (1, 2, 200)], {1: 800, 2: 800})).tables["pipes"]["p12"]
    assert (pipe["supply_flow"], pipe["return_flow"]) == approx((0, 0), abs=1e-8)
    assert pipe["heat_loss"] < 0.01


def test_a_dead_end_cools_to_the_soil():
    result = solve(grid([(0, 1, 300), (1, 2, 200)], {1: 800}))
    assert result.tables["nodes"]["n2"]["supply_temperature"] == approx(13, abs=1e-3)


@pytest.mark.parametrize("allocation", ["pool", "traced"])
def test_a_grid_with_no_heat_loss(allocation):
    result = solve(ring([0, 1e-3, 1]), defaults__pipe__heat_loss="0 W/mK", grid__allocation=allocation)
    assert result.summary["heat_lost"] == 0
    assert result.summary["heat_produced"] == approx(result.summary["heat_delivered"])
    assert result.summary["bills"] == approx(result.summary["cost_in"])


def test_a_building_changes_between_consumer_and_producer_and_is_curtailed():
    own = {"heat": hourly([0, 300, 1500, 9000]), "cop": 3, "electricity_price": "40 EUR/MWh"}
    result = solve(ring(), buildings__b3__heat_pump=own)
    steps = result.by_step("buildings")["b3"]
    assert steps.heat.to_numpy() == approx([1005, 705, 0, 0])
    assert steps.exported.to_numpy()[:3] == approx([0, 0, 495])
    assert steps.curtailed.iloc[3] > 2000
    assert steps.exported.iloc[3] + steps.curtailed.iloc[3] == approx(9000 - 1005)
    assert result.by_step("producers", "heat").plant.iloc[3] == approx(0, abs=1e-6)
    assert (
        result.by_step("pipes", "supply_flow").p01.iloc[0]
        > 0
        > result.by_step("pipes", "supply_flow").p01.iloc[3] - 1e-6
    )
    assert any("curtailed at b3_heat_pump" in warning and "1 of 4 steps" in warning for warning in result.warnings)


def test_shares_come_first_then_the_order_and_a_chp_stops_below_its_minimum():
    result = solve(ring([0.03, 0.4, 1.0], producers={"chp": CHP, "heat_pump": HEAT_PUMP | {"cop": 3}}))
    heat = result.by_step("producers", "heat")
    total = heat.sum(axis=1).to_numpy()
    assert heat.heat_pump.to_numpy() == approx([0.3 * total[0], 0.3 * total[1], 1000])
    assert heat.chp.to_numpy() == approx([0, 0.7 * total[1], 4000], abs=1e-6)
    assert heat.plant.to_numpy() == approx([0.7 * total[0], 0, total[2] - 5000], abs=1e-6)
    assert result.summary["cop"] == approx(3)


def test_demand_above_capacity_is_unmet_and_named_with_place_and_time():
    result = solve(ring([0.5, 1.0]), producers__plant__capacity="4 MW")
    steps = result.by_step()
    assert steps.heat_produced.iloc[1] == approx(4000)
    assert steps.heat_unmet.to_numpy() == approx([0, 5919 - steps.heat_delivered.iloc[1]], abs=1e-6)
    (warning,) = result.warnings
    assert "unmet at b5" in warning and "2025-01-01 01:00" in warning and "capacity of 4000 kW" in warning


def test_own_heat_pumps_stand_in_for_a_lone_chp_below_its_minimum():
    case = ring(0.02) | {"producers": {"chp": CHP}}
    result = solve(case, buildings__b1__heat_pump={"heat": "0 kW", "capacity": "100 kW", "cop": 3})
    assert result.summary["heat_produced"] == approx(0, abs=1e-6)
    assert result.tables["buildings"]["b1"]["own_heat"] == approx(0.02 * 1396)
    assert result.summary["heat_unmet"] == approx(0.02 * (5919 - 1396))


def test_maps_follow_load_and_outdoor_temperature():
    factor = {"load": [0.2, 1], "outdoor": ["0 degC", "20 degC"], "values": [[0.6, 1.0], [0.5, 0.9]]}
    case = ring(0.4, ambient={"outdoor": "5 degC"}) | {
        "producers": {"chp": CHP | {"thermal_efficiency_factor": factor}}
    }
    chp = solve(case).tables["producers"]["chp"]
    assert chp["heat"] / chp["fuel"] == approx(0.5 * (0.6 + 0.5 * (chp["load"] - 0.2) - 0.025))
    assert chp["electricity_made"] == approx(0.7 * chp["heat"])


def test_a_heat_pump_reaches_its_fraction_of_lorenz():
    unit = HEAT_PUMP | {"lorenz_fraction": 0.5, "source_temperature": "30 degC"}
    result = solve(ring(producers={"heat_pump": unit}))
    back = result.tables["nodes"]["n3"]["return_temperature"] + 273.15
    sink, source = (358.15 - back) / np.log(358.15 / back), 5 / np.log(303.15 / 298.15)
    assert result.summary["cop"] == approx(0.5 * sink / (sink - source))


def test_the_cycle_model_supplies_a_heat_pumps_cop():
    sources = np.array([8.0, 13.3, 21.0])
    unit = HEAT_PUMP | {"cycle": {"fluid": "R717"}, "source_temperature": hourly(sources, "degC")}
    steps = solve(ring(producers={"heat_pump": unit})).by_step()
    direct = cop(Cycle(fluid="R717"), source=(sources + 273.15, sources + 268.15), sink=(338.15, 358.15))
    assert steps.cop.to_numpy() == approx(direct, rel=1e-3)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            {
                "grid.supply_temperature": "150 degC",
                "grid.supply_pressure": "4.6 bar",
                "grid.differential_pressure": "1 bar",
            },
            "water boils",
        ),
        ({"grid.differential_pressure": "0.5 bar"}, "differential pressure is too low at b3"),
        (
            {"ambient.soil": "-5 degC", "pipes.spur": {"from": "n2", "to": "n9", "length": "50 m"}},
            "freezes at nodes.n9",
        ),
        ({"producers.hp": HEAT_PUMP | {"cop": 12}}, "destruction is negative at hp"),
    ],
)
def test_an_impossible_state_is_named_and_not_solved(overrides, words):
    with pytest.raises(exoopt.SolveError, match=words) as caught:
        exoopt.load(ring(), overrides).solve()
    assert caught.value.result.status == "infeasible"


def test_no_step_depends_on_another():
    with pytest.raises(exoopt.SolveError, match="in 1 of 3 steps") as caught:
        solve(ring([0.5, 1.0, 0.5]), grid__differential_pressure="0.5 bar")
    steps = caught.value.result.by_step()
    assert steps.status.tolist() == ["solved", "infeasible", "solved"]
    assert steps.heat_lost.iloc[2] == approx(solve(ring(0.5)).summary["heat_lost"], rel=1e-9)


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(1000, 10**6), st.sampled_from(["pool", "traced"]))
def test_random_meshes_solve_at_every_load_whichever_way_their_pipes_are_drawn(seed, allocation):
    case = random_mesh(seed, hours=20, nodes=9)
    result = solve(case, grid__allocation=allocation)
    for pipe in list(case["pipes"].values())[::2]:
        pipe["from"], pipe["to"] = pipe["to"], pipe["from"]
    turned = solve(case, grid__allocation=allocation)
    assert turned.summary == approx(result.summary, rel=1e-6, abs=1e-6)
    assert turned.buildings.bill.to_numpy() == approx(result.buildings.bill.to_numpy(), rel=1e-6, abs=1e-6)
    assert turned.pipes.supply_flow.to_numpy()[::2] == approx(-result.pipes.supply_flow.to_numpy()[::2], abs=1e-6)
    assert result.summary["heat_produced"] == approx(result.summary["heat_delivered"] + result.summary["heat_lost"])
    assert (result.by_step("components", "destruction") > -1e-6).all(axis=None)


@pytest.mark.parametrize("seed", [5063, 5334, 6215, 6326, 8748, 8811])
def test_an_hour_solves_though_its_path_of_solutions_folds_back(seed):
    summary = solve(random_mesh(seed)).summary
    assert summary["steps_failed"] == 0
    assert summary["heat_produced"] == approx(summary["heat_delivered"] + summary["heat_lost"])


def test_schutterwald_converges_at_a_45_degree_return(shared):
    result = solve(schutterwald(shared))
    assert len(result.pipes) == 243
    assert result.summary["heat_delivered"] == approx(44 * 6.321705)
    assert result.buildings.supply_temperature.min() > 45
