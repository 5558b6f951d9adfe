"""Optimisations that are stated in plain Pyomo."""

import itertools
import shutil
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx
from support.hock_schittkowski import PROBLEMS

import exoopt
from exoopt.components import Boiler


def stated(number):
    start, bounds, _, terms = PROBLEMS[number]
    plant = exoopt.Plant()
    plant.x = pyo.Var(range(len(start)))
    for variable, value, ends in zip(plant.x.values(), start, itertools.cycle(bounds), strict=False):
        variable.value, variable.bounds = value, ends
    objective, zero, positive = terms(*plant.x.values())
    plant.goal, plant.rules = pyo.Objective(expr=objective), pyo.ConstraintList()
    for relation in [own == 0 for own in zero] + [own >= 0 for own in positive]:
        plant.rules.add(relation)
    return plant


@pytest.mark.parametrize("number", PROBLEMS)
def test_hock_and_schittkowski(number):
    summary = (plant := stated(number)).optimise().summary
    assert summary["objective"] == approx(PROBLEMS[number][2], rel=1e-6, abs=1e-6)
    assert summary["optimum"] == "local" and summary["stationarity"] < 1e-6
    assert pyo.value(plant.goal) == approx(summary["objective"], abs=1e-9)
    assert not any(own.fixed for own in plant.x.values()) and all(own.active for own in plant.rules.values())


@pytest.fixture
def plant():
    plant = exoopt.Plant()
    plant.b = Boiler(heat="900 kW", heat_quality=0.18, efficiency=0.9, fuel_price="40 EUR/MWh")
    return plant


def test_a_start_on_a_hilltop_is_left():
    plant = exoopt.Plant()
    plant.x = pyo.Var(initialize=0)
    plant.goal = pyo.Objective(expr=(plant.x**2 - 1) ** 2)
    assert plant.optimise(starts=1).summary["objective"] == approx(0, abs=1e-9)


@pytest.mark.parametrize("cost", [lambda n: 1000 * n, lambda n: (n - 1) ** 2 + 1 / n], ids=["linear", "nonlinear"])
def test_whole_numbers(plant, cost, capfd):
    plant.n = pyo.Var(within=pyo.PositiveIntegers)
    plant.enough = pyo.Constraint(expr=400 * plant.n >= plant.b.heat.rate)
    plant.goal = pyo.Objective(expr=cost(plant.n))
    result = plant.optimise()
    assert plant.n.value == 3 and result.summary["optimum"] == "local" and result.summary["cost_in"] == approx(40)
    assert capfd.readouterr().out == ""


def test_a_transformed_disjunction(plant):
    plant.x = pyo.Var(bounds=(0, 1000))
    plant.either = Disjunction(expr=[[plant.x == 0], [plant.x >= 300]])
    plant.goal = pyo.Objective(expr=(plant.x - 200) ** 2)
    pyo.TransformationFactory("gdp.bigm").apply_to(plant)
    plant.optimise()
    assert plant.x.value == approx(300)


@pytest.mark.parametrize("form", ["SOS2", "CC", "INC"])
def test_a_piecewise_cost_that_is_not_convex(plant, form):
    plant.x, plant.y = pyo.Var(bounds=(0, 4)), pyo.Var()
    points = {"pw_pts": [0, 1, 2, 3, 4], "f_rule": [0, 5, 2, 6, 1], "pw_constr_type": "EQ"}
    plant.curve = pyo.Piecewise(plant.y, plant.x, pw_repn=form, **points)
    plant.range = pyo.Constraint(expr=(0.8, plant.x, 3.5))
    plant.goal = pyo.Objective(expr=plant.y)
    assert plant.optimise().summary["objective"] == approx(2, abs=1e-6) and plant.x.value == approx(2, abs=1e-6)


def test_a_freed_quantity_without_bounds(plant):
    plant.free("b.heat")
    plant.goal = pyo.Objective(expr=0.04 * plant.b.fuel.rate + 40000 / plant.b.heat.rate)
    assert plant.optimise().design.value.tolist() == approx([(40000 * 0.9 / 0.04) ** 0.5])


@pytest.mark.parametrize(("least", "words"), [(None, "without end"), (2, "misses small")])
def test_no_optimum_is_said_so(least, words):
    plant = exoopt.Plant()
    plant.x = pyo.Var(bounds=(least, None))
    plant.small = pyo.Constraint(expr=plant.x**3 <= 1)
    plant.goal = pyo.Objective(expr=plant.x)
    with pytest.raises(exoopt.SolveError, match=words):
        plant.optimise()


def test_an_executable_does_the_optimising(tmp_path, monkeypatch):
    script, log = tmp_path / "bin/ipopt", tmp_path / "calls"
    script.parent.mkdir()
    pounce = shutil.which("pounce", path=Path(sys.executable).parent)
    script.write_text(f'#!/bin/sh\nhead -2 "$1" >> "{log}"\nexec "{pounce}" "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    assert stated(71).optimise(solver="ipopt-executable", starts=1).summary["objective"] == approx(17.0140173)
    assert int(log.read_text().splitlines()[1].split()[0]) >= 4  # The first problem that it got has them all.


@pytest.mark.parametrize("case", ["cgam_design", "heat_pump"])
def test_a_plant_goes_to_ipopt(case):
    vary = {"condenser.approach": ("1 K", "15 K"), "evaporator.approach": ("1 K", "15 K")}
    summary = exoopt.load(case).optimise(*(("heat_cost", vary) if case == "heat_pump" else ()), starts=1).summary
    assert (summary["method"], summary["optimum"]) == ("IPOPT", "local") and summary["stationarity"] < 1e-4


def test_a_fluid_can_be_varied():
    fluids = ["R717", "R600a", "R134a"]
    result = exoopt.load("heat_pump").optimise(maximise="cop", vary={"fluid": {"values": fluids}})
    cops = {own: exoopt.load("heat_pump", {"fluid": own}).solve().summary["cop"] for own in fluids}
    assert result.choices.objective.to_dict() == approx(cops) and result.design.value["fluid"] == max(
        cops, key=cops.get
    )
