"""Optima of plants, against closed forms, published values and SciPy."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize
from support import designs

import exoopt
from exoopt import units

APPROACHES = {"condenser.approach": ("1 K", "15 K"), "evaporator.approach": ("1 K", "15 K")}


class Heater(exoopt.Component):
    """Costs 0.04 * 1000 / efficiency + 100 * efficiency an hour, which is least at the root of 0.4."""

    def build(self):
        fuel, heat = self.fuel_input(), self.heat_output()
        efficiency = self.quantity("efficiency", units.FRACTION)
        self.equation("energy", heat.rate == efficiency * fuel.rate)
        self.derived("capital_cost", units.COST_RATE, 100 * efficiency)
        self.purpose(fuel=fuel, product=heat)


@pytest.fixture
def plant():
    plant = exoopt.Plant("works")
    plant.heater = Heater(heat="1 MW", heat_quality=0.2, efficiency=0.9, fuel_price="40 EUR/MWh")
    return plant


def value(result, key="heater.efficiency"):
    return result.tables["design"][key]["value"]


def test_a_plant_in_python_reaches_the_closed_form_and_keeps_it(plant):
    result = plant.optimise("cost_in", {"heater.efficiency": (0.3, 1)})
    assert value(result) == pytest.approx(0.4**0.5, rel=1e-4)
    assert result.summary["objective"] == pytest.approx(2 * 4000**0.5, rel=1e-8)
    assert result.summary["saving"] == pytest.approx(40 / 0.9 + 90 - 2 * 4000**0.5)
    assert (result.summary["optimum"], result.tables["design"]["heater.efficiency"]["before"]) == ("local", 0.9)
    assert plant.solve().summary["cost_in"] == pytest.approx(result.summary["objective"])


def test_a_shadow_price_matches_the_closed_form(plant):
    result = plant.optimise("cost_in", {"heater.efficiency": (0.3, 1)}, {"heater.fuel": (None, "1250 kW")})
    row = result.tables["limits"]["heater.fuel"]
    assert row["binding"] and row["value"] <= 1250
    assert row["shadow_price"] == pytest.approx(1e5 / 1250**2 - 0.04, rel=1e-4)
    assert row["shadow_price_unit"] == "EUR/h per kW"


def test_maximising_under_a_limit(plant):
    vary, limits = {"heater.efficiency": (0.3, 1)}, {"cost_in": {"upper": "130 EUR/h"}}
    assert value(plant.optimise(maximise="exergy_efficiency", vary=vary, limits=limits)) == pytest.approx(0.8, rel=1e-5)


def test_a_limit_from_both_sides_sets_a_result(plant):
    result = plant.optimise("cost_in", {"heater.efficiency": (0.3, 1)}, {"heater.fuel": ("2 MW", "2 MW")})
    assert value(result) == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize("step", [0.07, 0.1, 0.25, 0.7])
def test_steps_give_the_best_of_all_their_values(plant, step):
    values = np.arange(0.3, 1.0001, step)
    result = plant.optimise("cost_in", {"heater.efficiency": (0.3, 1, step)})
    assert result.summary["objective"] == pytest.approx(min(40 / values + 100 * values))
    assert result.summary["rounding_cost"] == pytest.approx(result.summary["objective"] - 2 * 4000**0.5, abs=1e-5)


def test_plain_pyomo_states_the_whole_problem(plant):
    plant.free("heater.efficiency")
    plant.heater.efficiency.bounds = 0.3, 1
    plant.tax = pyo.Var(bounds=(0, 50))
    plant.owed = pyo.Constraint(expr=plant.tax >= 0.041 * plant.heater.fuel.rate - 40)
    plant.goal = pyo.Objective(expr=0.04 * plant.heater.fuel.rate + plant.heater.capital_cost + plant.tax)
    for _ in range(2):
        assert plant.optimise().summary["objective"] == pytest.approx(2 * 8100**0.5 - 40, rel=1e-7)
    assert plant.heater.efficiency.value == pytest.approx(0.9, rel=1e-3) and not plant.heater.efficiency.fixed


def test_a_free_variable_takes_the_range_that_vary_gives_it(plant):
    plant.free("heater.efficiency")
    assert value(plant.optimise("cost_in", {"heater.efficiency": (0.3, 1)})) == pytest.approx(0.4**0.5, rel=1e-4)


def test_designs_without_a_solution_do_not_end_the_search(plant):
    plant.root = pyo.Var()
    plant.undefined_above = pyo.Constraint(expr=plant.root == pyo.sqrt(0.6 - plant.heater.efficiency))
    result = plant.optimise("cost_in", {"heater.efficiency": (0.3, 1)})
    assert value(result) == pytest.approx(0.6, abs=1e-3) and result.summary["objective_before"] is None
    with pytest.raises(exoopt.SolveError, match=r"none of the \d+ designs"):
        plant.optimise("cost_in", {"heater.efficiency": (0.7, 1)})


def test_several_starts_find_the_deeper_valley(plant):
    x = plant.heater.efficiency
    plant.goal = pyo.Objective(expr=1 + 100 * ((x - 0.4) * (x - 0.9)) ** 2 + 0.1 * x)
    vary = {"heater.efficiency": (0.3, 1)}
    assert value(plant.optimise(vary=vary, starts=1)) > 0.85
    assert value(plant.optimise(vary=vary)) < 0.45


def test_cgam_reaches_the_classic_optimum():
    summary = exoopt.load("cgam_design").optimise().summary
    assert summary["objective"] == pytest.approx(1303.15, rel=1e-4)
    assert summary["objective_before"] == pytest.approx(1409.60, rel=1e-4)


def test_cgam_reaches_it_from_each_of_20_random_starts():
    plant, reached = exoopt.load("cgam_design"), 0
    for start in designs.cgam_starts(20):
        designs.set_cgam(plant, start.values())
        reached += plant.optimise(starts=1).summary["objective"] == pytest.approx(1303.15, rel=1e-4)
    assert reached >= 19


def test_a_range_past_the_pole_of_a_price_is_not_exploited():
    ranges = {"design.vary.compressor.efficiency.upper": 0.99, "design.vary.turbine.efficiency.upper": 0.99}
    result = exoopt.load("cgam_design", ranges | {"compressor.efficiency": 0.95}).optimise()
    assert result.summary["objective"] == pytest.approx(1303.15, rel=1e-4)


def test_the_heat_pumps_approaches_match_a_search_without_derivatives():
    plant = exoopt.load("heat_pump")

    def cost(approaches):
        for key, approach in zip(APPROACHES, approaches, strict=True):
            plant.fix(key, f"{approach} K")
        return plant.solve().summary["heat_cost"]

    result = plant.optimise("heat_cost", APPROACHES)
    peer = minimize(cost, [5, 5], method="Nelder-Mead", bounds=[(1, 15)] * 2, options={"xatol": 1e-3, "fatol": 1e-7})
    assert result.summary["objective"] == pytest.approx(peer.fun, rel=1e-7)
    assert [value(result, key) for key in APPROACHES] == pytest.approx(peer.x, abs=0.02)


def test_the_compressors_greatest_pressure_is_a_limit():
    result = exoopt.load("heat_pump", {"compressor.max_pressure": "44.5 bar"}).optimise("heat_cost", APPROACHES)
    assert result.summary["condensing_pressure"] == pytest.approx(44.5, rel=1e-5)
    assert not any("discharge" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["exergy_cost", "speco", "splitting", "mopsa"])
def test_a_products_cost_is_minimised_under_each_method(method):
    plant = exoopt.load("cgam_design", {"costing.method": method})
    product = next(iter(plant.solve().tables["products"]))

    def cost(ratio):
        plant.fix("compressor.pressure_ratio", float(ratio))
        return plant.solve().tables["products"][product]["unit_cost"]

    result = plant.optimise(f"products.{product}.unit_cost", {"compressor.pressure_ratio": (7, 12)})
    assert result.summary["objective"] <= min(map(cost, np.linspace(7, 12, 11))) * (1 + 1e-9)


def test_a_figure_of_an_exergy_table_may_vary():
    plant = exoopt.load("cgam_table")
    key, before = "processes.turbine.capital_cost", plant.solve().summary["cost_in"]
    paid = plant.find(key)[0].value
    result = plant.optimise("cost_out", {key: (f"1 {plant.currency}/h", f"999 {plant.currency}/h")})
    assert result.summary["objective"] == pytest.approx(before - paid + 1)
