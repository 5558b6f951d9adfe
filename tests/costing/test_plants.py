"""The methods and the diagnosis on physical models."""

import json

import pandas as pd
import pytest
from pytest import approx
from support.tables import column

import exoopt
from exoopt.cli import run

FAULTS = [({"grid.pump_efficiency": 0.6}, "pump"), ({"pipes.p23.heat_loss": "1.5 W/(m K)"}, "p23")]
TRACED = {"grid.allocation": "traced"}


@pytest.mark.parametrize("allocation", [{}, TRACED])
@pytest.mark.parametrize(("fault", "culprit"), FAULTS)
def test_diagnosis_of_the_ring_points_at_the_fault(allocation, fault, culprit):
    worn, sound = exoopt.load("ring_base", allocation | fault), exoopt.load("ring_base", allocation)
    result = exoopt.diagnose(worn, reference=sound)
    first, second, *_ = column(result, "malfunctions", "fuel_impact").items()
    assert first[0] == result.summary["main_cause"] == culprit
    assert first[1] > 10 * second[1]
    change = worn.solve().summary["exergy_in"] - sound.solve().summary["exergy_in"]
    assert result.malfunctions.fuel_impact.sum() + result.demand.fuel_impact.sum() == approx(change, abs=1e-5)


def test_the_command_takes_the_fault_as_a_setting(capsys):
    assert run(["diagnose", "ring_base", "--set", "pipes.p23.heat_loss=1.5 W/mK", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["summary"]["main_cause"] == "p23"


@pytest.mark.parametrize("method", ["exergy_cost", "speco", "splitting", "mopsa"])
def test_a_method_in_the_model_gives_what_it_gives_on_the_solved_state(method):
    plant = exoopt.load("cgam", {"costing.method": method})
    assert column(plant.solve(), "products", "cost") == approx(column(exoopt.cost(plant), "products", "cost"))


def test_a_traced_grid_keeps_its_routes_under_another_rule_or_method():
    plant = exoopt.load("ring_base", TRACED)
    bills = column(plant.solve(), "products", "cost")
    for options in ({"waste": "irreversibility"}, {"method": "speco"}):
        assert column(exoopt.cost(plant, **options), "products", "cost") == approx(bills)


def test_a_series_is_costed_step_by_step_by_each_method():
    demand = {"file": pd.Series([500.0, 1400.0, 900.0]), "unit": "kW", "step": "1 h"}
    result = exoopt.cost("ring_base", {"buildings.b1.demand": demand}, method="all")
    assert result.units["cost"]["exergy_cost"] == "EUR"
    assert result.cost.sum().to_numpy() == approx(result.summary["cost_in"])
