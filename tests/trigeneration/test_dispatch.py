import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.core import Constraint
from scipy.optimize import linprog
from support.trigeneration import RECOVERY, Site, efficiencies, investment

import exoopt
from exoopt.design.linear.programs import BasisSolver, Programs

SIZES = (3000, 2000, 4500)
ONE_HOUR = {"model": "trigeneration", "demand": {"heat": "4 MW", "cooling": "1 MW", "electricity": "2 MW"}}


@settings(derandomize=True, deadline=None, max_examples=20)
@given(seed=st.integers(0, 10**6), matrices=st.sampled_from([1, 30]), costs=st.sampled_from([1, 30]))
def test_shared_bases_give_the_optimum_of_every_program(seed, matrices, costs):
    random, solver = np.random.default_rng(seed), BasisSolver()
    for _ in range(2):  # The second set starts from the bases of the first. Whole numbers make many ties.
        rows = random.integers(0, 3, (matrices, 4, 3)) + np.eye(4, 3) + np.eye(4, 3, -3)
        matrix = np.concatenate([np.tile(np.eye(3), (matrices, 1, 1)), rows], axis=1)
        floor = np.hstack([np.zeros((30, 3)), random.integers(-2, 5, (30, 4))])
        cost = random.integers(0, 3, (costs, 3)).astype(float)
        optima = solver(Programs(cost, matrix, floor))
        for step in range(0, 30, 6):
            own, a = cost[step % costs], matrix[step % matrices]
            least = linprog(own, -a, -floor[step]).fun
            assert own @ optima.x[step] == pytest.approx(least, abs=1e-9)
            assert optima.duals[step] @ floor[step] == pytest.approx(least, abs=1e-9)
            assert (a @ optima.x[step] >= floor[step] - 1e-8).all()


@settings(derandomize=True, deadline=None, max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    sizes=st.tuples(*(st.sampled_from([0, size / 3, size, 2 * size]) for size in SIZES)),
    hourly=st.booleans(),
)
def test_the_dispatch_matches_the_published_program_and_its_costs_add_up(site, plant_for, seed, sizes, hourly):
    random = np.random.default_rng(seed)
    purchase = random.uniform(0.02, 0.3, 24)
    terms = {"purchase": purchase, "sale": 0.8 * purchase - 0.03, "cop": random.uniform(2.5, 5, 24)} if hourly else {}
    own = site(seed, **terms)
    result = plant_for(own, sizes).solve()
    summary = result.summary
    assert summary["annual_cost"] == pytest.approx(own.annual_cost(*sizes), rel=1e-9)
    assert result.supplies["cost"].sum() == pytest.approx(summary["cost_in"], rel=1e-6)
    assert (summary["cost_in"] - summary["revenue"]) * 365 == pytest.approx(summary["annual_cost"], rel=1e-6)
    assert result.by_step("supplies", "cost").min().min() > -1e-6


def test_the_costs_of_a_lone_engine_follow_by_hand():
    a, b = efficiencies(2000)
    demand = {"heat": f"{2000 * b / a} kW", "electricity": "2 MW"}
    summary = exoopt.load({"model": "trigeneration", "demand": demand}, {"engine.capacity": "2 MW"}).solve().summary
    hourly = 0.04 * 2000 / a + RECOVERY * investment(2000, 0, 0) / 8760
    per_exergy = 1000 * hourly / (2000 + 0.1574853 * 2000 * b / a)
    assert summary["electricity_cost"] == pytest.approx(per_exergy, rel=1e-5)
    assert summary["heat_cost"] == pytest.approx(per_exergy * 0.1574853, rel=1e-4)
    assert summary["cooling_cost"] is None


def test_separate_production_costs_what_its_boiler_and_chiller_use():
    summary = exoopt.load(ONE_HOUR).solve().summary
    assert summary["heat_cost"] == pytest.approx(40 / 0.8)
    assert summary["cooling_cost"] == pytest.approx(150 * (1 + 0.026 * 3.8) / 2.8)
    assert summary["electricity_cost"] == pytest.approx(150)
    assert "objective" not in summary


def test_cold_that_nobody_needs_is_paid_for_by_the_heat(plant_for):
    result = plant_for(Site(6000.0, 0.0, 1500.0), SIZES).solve()
    assert result.summary["surplus_cooling"] > 1000
    assert result.tables["supplies"]["cooling"]["cost"] == pytest.approx(0, abs=1e-6)


def test_an_hour_with_no_demand_is_solved(plant_for):
    result = plant_for(Site(*np.array([[0.0, 4000], [0, 1000], [0, 2000]])), SIZES).solve()
    assert result.by_step()["cost_in"].iloc[0] == pytest.approx(0, abs=1e-6)


def test_an_island_names_the_hours_that_it_cannot_meet(plant_for):
    power = np.full(24, 1000.0)
    power[[5, 17]] = 3100, 3500
    with pytest.raises(exoopt.SolveError) as caught:
        plant_for(Site(np.full(24, 2000.0), np.zeros(24), power, island=True), SIZES).solve()
    for words in (
        "2 of 24",
        "step 6 (2025-01-01 05:00)",
        "17:00",
        "3500 kW",
        "engine.capacity (3000 kW)",
        "grid.island",
    ):
        assert words in str(caught.value)
    assert caught.value.result.status == "infeasible"


def test_a_small_boiler_is_named():
    with pytest.raises(exoopt.SolveError, match=r"boiler\.capacity \(3000 kW\)"):
        exoopt.load(ONE_HOUR, {"boiler.capacity": "3 MW"}).solve()


def test_a_negative_price_buys_no_electricity_to_waste(plant_for):
    summary = plant_for(Site(0.0, 1000.0, 2000.0, purchase=-0.05, sale=-0.06), SIZES).solve().summary
    assert summary["electricity_bought"] == pytest.approx(2000 + 1000 * (1 + 0.026 * 3.8) / 2.8)
    assert summary["surplus_cooling"] == pytest.approx(0, abs=1e-6)


def test_a_sale_price_above_the_purchase_price_sells_the_engines_output_and_no_more(plant_for):
    result = plant_for(Site(0.0, 0.0, 2000.0, sale=0.2), SIZES).solve()
    assert (result.summary["electricity_sold"], result.summary["electricity_bought"]) == pytest.approx((3000, 2000))
    assert "bought and sold at once" in result.warnings[0]


def test_an_inequality_or_a_fixed_flow_of_the_users_enters_the_dispatch():
    plant = exoopt.load(ONE_HOUR, {"engine.capacity": "3 MW"})
    plant.gas_main = Constraint(expr=plant.engine.fuel.rate <= 2500)
    assert plant.solve().tables["dispatch"]["engine"]["output"] == pytest.approx(2500 * efficiencies(3000)[0])
    plant.fix("engine.power", "500 kW")
    assert plant.solve().tables["dispatch"]["engine"]["output"] == 500


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"heat_pump.cop": 30, "heat_pump.capacity": "2 MW", "absorption_chiller.capacity": "1 MW"}, "destruction"),
        ({"engine.electric_efficiency": 0.7, "engine.thermal_efficiency": 0.6}, "efficiency is impossible"),
    ],
)
def test_an_impossible_unit_is_not_reported_as_solved(keys, words):
    with pytest.raises(exoopt.SolveError, match=words):
        exoopt.load(ONE_HOUR, {"engine.capacity": "3 MW"} | keys).solve()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"engine.capacity": "12 MW"}, "curves are extrapolated"),
        ({"currency": "DKK"}, "fuel.price, grid.purchase_price"),
        ({"heat_pump.capacity": "1 MW"}, "heat_pump.capacity must be no more than"),
    ],
)
def test_doubtful_inputs_are_warned_of(keys, words):
    assert words in exoopt.load(ONE_HOUR, keys).solve().warnings[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"demand.heat": "-1 kW"}, "demand.heat"),
        ({"fuel.price": "-1 EUR/MWh"}, "fuel.price"),
        ({"heat_pump.cop": 1}, "heat_pump.cop"),
        ({"engine.capacty": "1 MW"}, "Did you mean capacity"),
        ({"circuits.heating_return": "95 degC"}, r"heating_return \(95 degC\) must be below circuits.heating_supply"),
        ({"ambient.dead_state": "35 degC"}, "rejection_return"),
    ],
)
def test_bad_input_names_its_key(keys, words):
    with pytest.raises(exoopt.InputError, match=words):
        exoopt.load(ONE_HOUR, keys)


def test_the_cop_of_a_cycle_enters_the_dispatch(plant_for):
    site = Site(np.array([6000.0, 3000]), np.array([1000.0, 2000]), np.array([1500.0, 1500]))
    summary = plant_for(site, SIZES, **{"heat_pump.cop": None, "heat_pump.cycle.fluid": "R600a"}).solve().summary
    site.cop = exoopt.load("heat_pump", {"fluid": "R600a"}).solve().summary["cop"]
    assert summary["annual_cost"] == pytest.approx(site.annual_cost(*SIZES), rel=1e-7)


def test_a_cycle_that_cannot_run_is_named():
    with pytest.raises(exoopt.InputError, match=r"heat_pump\.cycle: "):
        exoopt.load(ONE_HOUR, {"heat_pump.cycle.fluid": "CO2"})
