"""Made-up grids on which a wrong answer could pass for a right one. Each expected value is worked out beside it."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.networks import hourly

import exoopt

INPUTS = Path(__file__).parents[1] / "inputs/grid"


def load(name, **overrides):
    return exoopt.load(INPUTS / f"{name}.toml", {key.replace("__", "."): x for key, x in overrides.items()})


def warned(result, words):
    return sum(words in text for text in result.warnings) == 1


@pytest.mark.parametrize("allocation", ["pool", "traced"])
def test_an_idle_prosumers_capital_stays_with_its_owner(allocation):
    off, barely = (
        load("idle_prosumer", grid__allocation=allocation, buildings__B__heat_pump__heat=heat).solve()
        for heat in ("0 kW", "1 W")
    )
    assert off.buildings.revenue["B"] == approx(0, abs=1e-6)
    assert off.buildings.bill.to_dict() == approx(barely.buildings.bill.to_dict(), rel=1e-4)
    assert off.buildings.bill["A"] == approx(21.19, abs=0.01)
    assert off.warnings == []


@pytest.mark.parametrize("method", ["exergy_cost", "speco", "splitting"])
@pytest.mark.parametrize("demand", ["300 kW", hourly([300, 200, 0])], ids=["point", "series"])
def test_an_idle_chp_units_capital_is_billed(method, demand):
    summary = load("idle_chp", costing__method=method, buildings__A__demand=demand).solve().summary
    assert summary["bills"] == approx(summary["cost_in"], rel=1e-6)


@pytest.fixture(scope="module")
def prosumer():
    return load("idle_prosumer")


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.sampled_from(["A.demand", "B.demand", "B_heat_pump.heat"]), st.floats(0, 400), st.floats(0, 150))
def test_no_bill_jumps_as_an_output_goes_to_zero(prosumer, vanishing, demand, own_heat):
    bills = []
    for last in (1e-4, 0.0):
        for name, value in {"A.demand": demand + 20, "B.demand": 100, "B_heat_pump.heat": own_heat}.items():
            prosumer.fix(name, f"{last if name == vanishing else value} kW")
        result = prosumer.solve()
        bills.append([*(result.buildings.bill - result.buildings.revenue + result.buildings.own_heat_bill.fillna(0))])
        assert sum(bills[-1]) + result.buildings.revenue.sum() == approx(result.summary["cost_in"], rel=1e-6)
    assert bills[0] == approx(bills[1], abs=0.01)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("free_pipes", "cost nothing"),
        ("free_pipes_sized", "cost nothing"),
        ("beyond_catalogue", "extrapolated"),
        ("annual_demand", "annual_demand"),
        ("overpressure", "above PN 25"),
    ],
)
def test_a_default_that_moves_money_or_water_is_named_once(name, words):
    assert warned(load(name).solve(), words)


def test_past_the_catalogue_the_price_goes_on_rising():
    result = load("beyond_catalogue").solve()  # 100 EUR/m for each 25 mm, over 500 m.
    assert result.summary["investment"] == approx((300 + 100 * 250 / 25) * 500)


def test_an_annual_demand_is_spread_over_the_full_load_hours():
    (name,) = (plant := load("annual_demand")).case.buildings
    changes = {f"buildings.{name}.demand": None, f"buildings.{name}.annual_demand": "200 MWh"}
    result = exoopt.load(INPUTS / "annual_demand.toml", changes).solve()
    assert result.summary["heat_delivered"] == approx(200e3 / 2400) and result.warnings == []
    assert plant.solve().summary["annual_heat_lost"] == approx(plant.solve().summary["heat_lost"] * 8.76)


def test_a_joint_in_a_pipe_changes_no_loss():
    whole, split = (load(name).solve().summary["heat_lost"] for name in ("ring_whole", "ring_split"))
    assert whole == approx(split, rel=0.01) and whole == approx(5.92, rel=0.03)


def test_circuit_temperatures_that_nobody_gave_call_for_no_bypass():
    assert load("drop_bypass").solve().buildings.flow["A"] == approx(40 / (4.19 * 30), rel=3e-3)


def test_a_bypass_that_dominates_is_named_and_can_be_refused():
    result = load("silent_bypass").solve()
    assert warned(result, "bypass = false") and result.buildings.bypass_flow["b"] > result.buildings.flow["b"] / 5
    closed = load("silent_bypass", buildings__b__bypass=False, buildings__b__demand="10 kW").solve()
    assert closed.buildings.flow["b"] == approx(10 / (4.18 * 20), rel=3e-3)


def test_a_return_below_the_dead_state_solves():
    assert load("cold_return").solve().ok


@pytest.mark.parametrize("name", ["fixed_flows", "fixed_flows_cooling"])
def test_metered_flows_give_the_heat(name):
    assert load(name).solve().buildings.flow.tolist() == approx([1, 2])


def test_a_gradient_is_friction_alone():
    assert load("valve_gradient").optimise().pipes.pressure_gradient["valve"] == 0


def test_a_week_is_billed_to_each_of_its_months():
    months = load("weekly_months").solve().settlement_by_month
    assert months.heat[["2025-01 A", "2025-02 A"]].tolist() == approx([0.3 * 5 * 24, 0.3 * 9 * 24])


def test_what_shares_leave_goes_by_priority():
    result = load("share_priority").solve()
    assert result.producers.heat["hp"] == approx(result.summary["heat_produced"])


def test_nearly_equal_names_of_nodes_are_named():
    assert warned(
        load("valve_gradient", pipes__loop={"from": "p", "to": "B", "length": "9 m", "dn": 50}).solve(), '"B"'
    )


def test_months_are_steps_of_their_own_lengths(tmp_path):
    (tmp_path / "bills.csv").write_text(
        "Month,Heat [MWh]\n" + "".join(f"2024-{n:02},{60 + n % 5}\n" for n in range(1, 13))
    )
    result = load("weekly_months", buildings__A__demand={"file": tmp_path / "bills.csv"}).solve()
    billed = result.settlement_by_month.query("party == 'A'").heat
    assert billed.tolist() == approx(60.0 + np.arange(1, 13) % 5)
    exoopt.save_result(result, tmp_path / "out")
    assert exoopt.read_result(tmp_path / "out").steps.timeline.hours[1] == 29 * 24
    exoopt.save_report(result, tmp_path / "report.html")
    assert "could not be drawn" not in (tmp_path / "report.html").read_text("utf-8")
