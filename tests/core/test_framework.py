"""Components, specifications and solving, on plants small enough to work out by hand."""

import math
import shutil
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import exoopt
from exoopt import units
from exoopt.components import CHP, HeatPump
from exoopt.costing.economics import annuity_factor, capital_recovery_factor, power_law


class Cable(exoopt.Component):
    """Loses power with the square of what it carries."""

    def build(self):
        inlet, outlet = self.power_input("inlet"), self.power_output("outlet")
        resistance = self.quantity("resistance", default=1e-4)
        self.equation("loss", inlet.rate == outlet.rate + resistance * inlet.rate**2)
        self.purpose(fuel=inlet, product=outlet)


def small_plant():
    plant = exoopt.Plant("small", finance={"interest": 0.07, "years": 30, "full_load_hours": 4000})
    plant.chp = CHP(
        thermal_efficiency=0.5,
        electric_efficiency=0.4,
        heat_quality=0.2,
        fuel_price="30 EUR/MWh",
        fuel_co2="200 kg/MWh",
        fuel_quality=1.0,
        investment="1000000 EUR",
    )
    plant.cable = Cable()
    plant.heat_pump = HeatPump(cop=3, heat="2700 kW", heat_quality=0.15, source_quality=0)
    plant.connect(plant.chp.power, plant.cable.inlet)
    plant.connect(plant.cable.outlet, plant.heat_pump.power)
    return plant


def test_a_users_component_gets_costs_in_every_ledger():
    # 900 kW reach the heat pump of 1000 kW made from 2500 kW of fuel, beside 1250 kW of heat with 250 kW of exergy.
    components = small_plant().solve().components
    capital = 1e6 * 0.0805864 / 4000
    cost = (2500 * 0.03 + capital) / 1250 * 1000
    assert components.unit_exergy_cost.tolist() == approx([2, 2000 / 900, 2000 / 405])
    assert components.unit_cost.tolist() == approx([cost, cost / 0.9, cost / 0.405], rel=1e-6)
    assert components.unit_co2["cable"] == approx(400 / 0.9)
    assert components.capital_share["chp"] == approx(capital / (75 + capital), rel=1e-6)
    assert components.loc["cable", ["destruction", "destruction_cost"]].tolist() == approx([100, cost / 10], rel=1e-6)


def test_it_is_a_pyomo_model_that_plain_pyomo_extends():
    plant = small_plant()
    assert isinstance(plant, pyo.ConcreteModel) and isinstance(plant.cable, pyo.Block)
    plant.solve()
    plant.heat_pump.heat_rate.unfix()
    plant.total = pyo.Constraint(expr=plant.chp.heat.rate + plant.heat_pump.heat.rate == 2050)
    result = plant.solve()
    assert plant.chp.power.rate.value == approx((4.25 - math.sqrt(4.25**2 - 12e-4 * 2050)) / 6e-4)
    assert result.summary["cost_in"] == approx(result.summary["cost_out"])
    for constraint in plant.component_data_objects(pyo.Constraint, active=True):
        assert pyo.value(constraint.body) == approx(pyo.value(constraint.upper), abs=1e-6)
    assert plant.cable.cost_balance.ctype is pyo.Constraint


def test_a_violated_inequality_is_not_solved():
    plant = small_plant()
    plant.limit = pyo.Constraint(expr=plant.chp.fuel.rate <= 2000)
    with pytest.raises(exoopt.SolveError, match="violated at limit"):
        plant.solve()


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(1, 200), st.floats(1, 7000))
def test_any_result_can_be_fixed_to_find_its_input_again(price, heat):
    plant = small_plant()
    plant.fix("chp.fuel_price", f"{price} EUR/MWh")
    plant.fix("heat_pump.heat", f"{heat} kW")
    cost = plant.solve().components.unit_cost["heat_pump"]
    inverse = small_plant()
    inverse.fix("heat_pump.heat", f"{heat} kW")
    inverse.fix("heat_pump.unit_cost", f"{cost} EUR/MWh")
    inverse.free("chp.fuel_price")
    inverse.solve()
    assert inverse.chp.fuel_price.value == approx(price / 1e3, rel=1e-5)


def test_too_many_or_too_few_specifications_are_named_before_solving():
    plant = small_plant()
    plant.fix("chp.fuel", "1 MW")
    with pytest.raises(
        exoopt.SpecificationError, match=r"over-specified by 1. Free one of: chp.fuel_rate, .*heat_pump.cop"
    ):
        plant.check()
    plant.free("chp.fuel", "heat_pump.cop")
    with pytest.raises(exoopt.SpecificationError, match=r"under-specified by 1. Fix one of: heat_pump.cop") as caught:
        plant.solve()
    assert "flow_cost" not in str(caught.value)


def test_a_failed_solve_names_its_equations_and_leaves_the_model_as_it_was():
    plant = small_plant()
    first = plant.solve()
    plant.fix("heat_pump.heat", "9 MW")  # The cable can deliver 2500 kW at the most.
    before = [(variable.value, variable.fixed) for variable in plant.component_data_objects(pyo.Var)]
    with pytest.raises(exoopt.SolveError, match=r"did not converge.*cable\.loss") as caught:
        plant.solve()
    assert caught.value.result.status == "failed"
    assert [(variable.value, variable.fixed) for variable in plant.component_data_objects(pyo.Var)] == before
    plant.fix("heat_pump.heat", "2700 kW")
    assert plant.solve().summary == approx(first.summary)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda plant: plant.fix("chp.fuel_prise", "3 EUR/MWh"), "Did you mean chp.fuel_price"),
        (lambda plant: plant.fix("chp.fuel_price", "3 kW"), "no unit of price"),
        (lambda plant: plant.add("other", Cable(resistence=1)), "Did you mean resistance"),
        (lambda plant: plant.connect(plant.chp.heat, plant.add("other", Cable()).inlet), "one carries heat"),
        (lambda plant: plant.connect(plant.chp.power, plant.add("other", Cable()).inlet), "already connected"),
    ],
)
def test_a_mistake_gets_its_remedy(mistake, words):
    with pytest.raises(exoopt.InputError, match=words):
        mistake(small_plant())


def test_economics():
    assert capital_recovery_factor(0.07, 30) == approx(0.0806, abs=5e-5)
    assert capital_recovery_factor(0.0, 20) == approx(0.05)
    paid = sum(annuity_factor(0.05, 10, salvage=0.2) / 1.05**year for year in range(1, 11))
    assert paid + 0.2 / 1.05**10 == approx(1)
    assert annuity_factor(0.05, 10, maintenance_factor=1.06) == approx(1.06 * capital_recovery_factor(0.05, 10))
    assert [power_law(100, size, 2, 0.5) for size in (0, 2, 8)] == approx([0, 100, 200])
    assert units.POWER.total is units.ENERGY


@pytest.fixture
def no_ipopt(tmp_path, monkeypatch):
    """Points IDAES's folder and PATH at an empty folder."""
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("folder", ["bin", "."], ids=["in IDAES's folder", "on PATH"])
@pytest.mark.parametrize("case", ["ring_base", "ring_prosumers"])
def test_an_ipopt_executable_gives_the_same_result(no_ipopt, folder, case):
    pounce = shutil.which("pounce", path=Path(sys.executable).parent)
    (no_ipopt / "bin").mkdir()
    script, log = no_ipopt / folder / "ipopt", no_ipopt / "calls"
    script.write_text(f'#!/bin/sh\necho "$@" >> "{log}"\nexec "{pounce}" "$@"\n')
    script.chmod(0o755)
    result = exoopt.load(case).solve(solver="ipopt-executable")
    assert ".nl" in log.read_text()
    assert result.summary == approx(exoopt.load(case).solve().summary, rel=1e-7, abs=1e-7)


def test_without_an_executable_it_says_how_to_get_one(no_ipopt):
    with pytest.raises(exoopt.InputError, match="idaes get-extensions"):
        small_plant().solve(solver="ipopt-executable")
