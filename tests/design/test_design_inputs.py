"""`[design]` on the command line, and its usual mistakes."""

import json

import pytest

import exoopt
from exoopt.cli import run

DIAMETER = "defaults.pipe.diameter"
RANGE = ("100 mm", "300 mm")


def command(capsys, *arguments):
    status = run([*arguments, "--json"])
    printed = capsys.readouterr()
    return status, json.loads(printed.out or "{}"), printed.err


def test_the_printed_optimum_solves_to_the_same_objective(capsys):
    status, best, _ = command(capsys, "optimize", "cgam_design")
    assert (status, best["units"]["summary"]["objective"]) == (0, "USD/h")
    sets = [f"--set={key}={row['value']} {row['unit']}" for key, row in best["tables"]["design"].items()]
    status, again, _ = command(capsys, "solve", "cgam_design", *sets)
    assert (status, again["summary"]["feasible"]) == (0, True)
    assert again["summary"]["objective"] == pytest.approx(best["summary"]["objective"], rel=1e-9)


def test_a_limit_that_cannot_be_met_fails_optimise_but_not_solve(capsys):
    limit = "--set=design.limits.stack_temperature.lower=900 degC"
    status, printed, errors = command(capsys, "optimise", "cgam_design", limit)
    assert (status, printed["status"]) == (1, "infeasible") and "stack_temperature must be at least 900" in errors
    status, printed, errors = command(capsys, "solve", "cgam_design", limit)
    assert (status, printed["summary"]["feasible"]) == (0, False) and "not feasible" in errors


def test_check_reads_the_design_and_a_case_without_one_has_no_objective(capsys):
    status, _, errors = command(capsys, "check", "cgam_design", "--set=design.vary.turbine.efficiency.lower=3 bar")
    assert status == 2 and "cgam_design.toml: design.vary.turbine.efficiency.lower" in errors
    assert command(capsys, "check", "ring_design")[0] == 0
    assert "objective" not in command(capsys, "solve", "ring_base")[1]["summary"]
    status, _, errors = command(capsys, "optimise", "ring_base")
    assert status == 2 and "nothing to minimise" in errors


def test_dotted_keys_need_no_quotes():
    vary = {"defaults": {"pipe": {"diameter": {"lower": "150 mm", "upper": "0.2 m"}}}}
    result = exoopt.load("ring_heat_pump", {"design": {"minimise": "heat_cost", "vary": vary}}).optimise()
    assert result.tables["design"][DIAMETER]["upper"] == 200


@pytest.fixture(scope="module")
def grid():
    return exoopt.load("ring_heat_pump")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"minimise": "heat_costs"}, "Did you mean heat_cost"),
        ({"minimise": "pipes.*.heat_loss"}, "one result"),
        ({"maximise": "cop"}, "both minimise and maximise"),
        ({"vary": {}}, "nothing to vary"),
        ({"vary": [DIAMETER]}, "must be a table"),
        ({"vary": {"pipes.*.diametre": RANGE}}, r"Did you mean pipes\.\*\.diameter"),
        ({"vary": {DIAMETER: (100, 300)}}, "has no unit"),
        ({"vary": {DIAMETER: RANGE[::-1]}}, "Swap them"),
        ({"vary": {DIAMETER: RANGE[:1]}}, "both lower and upper"),
        ({"vary": {DIAMETER: (*RANGE, "0 mm")}}, "above zero"),
        ({"vary": {DIAMETER: ("110 mm", "120 mm", "catalogue")}}, "no size of the catalogue"),
        ({"vary": {"producers.chp.capacity": ("0 kW", "1 MW", "catalogue")}}, "has no catalogue"),
        ({"vary": {"producers.chp.capacity": ("-1 kW", "1 MW")}}, "lower must be at least 0"),
        ({"vary": {"grid.pump_efficiency": (0.5, 1.5)}}, "upper must be at most 1"),
        ({"vary": {"b1.flow": ("1 kg/s", "9 kg/s")}}, "not an input"),
        ({"vary": {"grid.allocation": (0, 1)}}, "sweep"),
        ({"limits": {"pipes.*.speed": (None, "2 m/s")}}, "there is no result"),
        ({"limits": {"pipes.*.velocity": {"max": "2 m/s"}}}, "unknown key"),
        ({"limits": {"pipes.*.velocity": {}}}, "needs lower, upper or both"),
        ({"starts": 0}, "at least 1"),
        ({"solver": "gurobi"}, "no solver"),
    ],
)
def test_a_bad_design_names_its_fault(grid, arguments, words):
    with pytest.raises(exoopt.InputError, match=words):
        grid.optimise(**{"minimise": "heat_cost", "vary": {DIAMETER: RANGE}} | arguments)
