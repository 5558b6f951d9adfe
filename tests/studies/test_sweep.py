"""What a sweep reports, for good and bad points."""

import itertools
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from support.studies import column, house

import exoopt
from exoopt.casefile.value_lists import typed_list
from exoopt.cli import run
from exoopt.solve import simulation
from exoopt.solve.system import System


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("100mm,150mm", ["100mm", "150mm"]),
        ("100,150,200 mm", ["100 mm", "150 mm", "200 mm"]),
        ("100, 150, 200 mm", ["100 mm", "150 mm", "200 mm"]),
        ("0,15 m; 0,2 m", ["0,15 m", "0,2 m"]),
        ("0,15 m, 0,2 m", ["0,15 m", "0,2 m"]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("300mm:100mm:100mm,50 mm", ["300 mm", "200 mm", "100 mm", "50 mm"]),
        ("-5:6:5 degC", ["-5 degC", "0 degC", "5 degC"]),
        ("70C:80C:10K", ["70 C", "80 C"]),
        ("R717,R1234ze(E)", ["R717", "R1234ze(E)"]),
        ("2019.csv,2020.csv", ["2019.csv", "2020.csv"]),
        ("true,false", [True, False]),
        ('{file="a,b.csv", scale=2},5 kW', [{"file": "a,b.csv", "scale": 2}, "5 kW"]),
    ],
)
def test_values_are_read_as_people_type_them(text, values):
    assert typed_list(text) == values


@pytest.mark.parametrize(
    "text", ["", "0,15 m,0,2 m", "1:5", "1..5", "1:5:0", "1mm:5mm:3", "1 kW:2 MW:1 kW", "0:1:1e-9"]
)
def test_doubtful_values_are_refused(text):
    with pytest.raises(exoopt.InputError):
        typed_list(text)


def test_every_combination_has_its_row(tmp_path):
    values = {"gas_price": "2,4 ct/kWh", "efficiency": np.array([0.5, 1.0])}
    result = exoopt.sweep(house(tmp_path), values, {"demand": "1 MW"}, columns=["components.*.fuel"], executor=1)
    assert column(result, "gas_price") == [20, 20, 40, 40]
    assert column(result, "cost_in") == approx([40, 20, 80, 40])
    assert column(result, "components.boiler.fuel") == approx([2080, 1040, 2080, 1040])
    assert list(result.sweep)[:4] == ["gas_price", "efficiency", "status", "reason"]
    assert (result.units["sweep"]["gas_price"], result.units["sweep"]["cost_in"]) == ("EUR/MWh", "EUR/h")
    assert result.summary == {"points": 4, "points_failed": 0}


def test_a_point_is_exactly_what_solve_gives_whatever_came_before():
    key, values = "defaults.pipe.diameter", ["200 mm", "40 mm", "nonsense", "-5 mm", "0.16 m", "200 mm"]
    result = exoopt.sweep("ring_base", {key: values}, executor=1)
    assert column(result, "status") == ["solved", "infeasible", "invalid", "invalid", "solved", "solved"]
    assert column(result, key) == [200, 40, None, -5, 160, 200]
    assert "water boils" in column(result, "reason")[1] and column(result, "heat_cost")[1] is None
    for row, value in zip(result.tables["sweep"].values(), values, strict=True):
        if row["status"] == "solved":
            assert exoopt.load("ring_base", {key: value}).solve().summary.items() <= row.items()


def test_a_crash_or_an_exception_costs_one_point(tmp_path, capfd):
    assert run(["sweep", str(house(tmp_path)), "mood=good,crash,raise,chat", "--json", "--workers", "2"]) == 0
    out, err = capfd.readouterr()
    rows = list(json.loads(out)["tables"]["sweep"].values())
    assert [row["cost_in"] for row in rows] == [approx(40), None, None, approx(40)]
    assert "ended abruptly" in rows[1]["reason"] and "KeyError" in rows[2]["reason"]
    assert "point 2 failed" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gas_prise=1,2 EUR/MWh", "efficiency=0.1:0.9:0.001"], "Did you mean gas_price?"),
        (["gas_price=1,2"], "has no unit"),
        (["fix.boiler.lod=1,2"], "has no quantity"),
        (["efficiency=0.5", "efficiency=0.6"], "twice"),
        (["gas_price=1,2", "EUR/MWh"], "in quotes"),
        (["efficiency=0.5", "--column", "components.boiler.fule"], "Did you mean components.boiler.fuel?"),
        (["efficiency=0.5", "--solver", "magic"], "no solver"),
        (["efficiency=0.5", "--workers", "0"], "at least 1"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, capsys, arguments, message):
    assert run(["sweep", str(house(tmp_path)), *arguments, "--set", f"log={tmp_path / 'log'}"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "log").exists()


def test_a_sweep_with_no_solved_point_exits_with_1_and_is_saved(tmp_path, capsys):
    arguments = ["sweep", "ring_base", "defaults.pipe.diameter=30,40 mm", "--workers", "1", "--out", str(tmp_path)]
    assert run(arguments) == 1
    assert column(exoopt.read_result(tmp_path), "status") == ["infeasible"] * 2
    assert "defaults.pipe.diameter [mm]" in (tmp_path / "sweep.csv").read_text()


def test_a_key_keeps_its_column_where_a_figure_has_the_same_name():
    result = exoopt.sweep("cgam_design", {"power": "32,30 MW"}, executor=1)
    assert column(result, "power") == [32000, 30000] == approx(column(result, "summary.power"))


def test_files_and_columns_are_keys_too(tmp_path):
    case = house(tmp_path, series=True)
    for name, size in (("a.csv", 100), ("b.csv", 200)):
        (tmp_path / name).write_text(f"time,x [kW],y [kW]\n2025-01-01 00:00,{size},0\n2025-01-01 01:00,0,{3 * size}\n")

    def spoil(done, total):  # A file that changes under a study must not reach its later points.
        (tmp_path / "b.csv").write_text("gone")

    with ThreadPoolExecutor(2) as threads:
        values = {"demand.file": "a.csv,b.csv", "demand.column": "x,y"}
        result = exoopt.sweep(case, values, executor=threads, progress=spoil)
    assert column(result, "cost_in") == approx([5, 15, 10, 30])


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import exoopt\nprint('once')\nprint(exoopt.sweep({str(house(tmp_path))!r}, {{'efficiency': [0.5, 1]}}, "
        "executor=2).sweep.cost_in.round().tolist())"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("once\n[64.0, 32.0]\n", "")


@pytest.mark.parametrize(
    ("case", "values", "compilations"),
    [
        ("ring_prosumers", {"grid.supply_temperature": "80,85 degC", "grid.allocation": "pool,traced"}, 2),
        ("heat_pump", {"condenser.approach": "4,6 K", "fluid": "R717,R600a"}, 2),
        ("tgas", {"flows.E5.price": "20,40 EUR/MWh"}, 1),
        ("trigeneration_screening", {"engine.electric_efficiency": [0.38, 0.4]}, 1),
        # The curve is written into the equations.
        ("ring_base", {"producers.chp.thermal_efficiency_factor.values": [[0.9, 0.95], [0.9, 1]]}, 2),
    ],
)
def test_compiled_functions_are_used_again_only_where_no_digit_changes(monkeypatch, case, values, compilations):
    compiled = []
    monkeypatch.setattr(simulation, "System", lambda *own: compiled.append(own) or System(*own))
    rows = exoopt.sweep(case, values, executor=1).tables["sweep"].values()
    assert len(compiled) == compilations
    axes = [typed_list(own) if isinstance(own, str) else own for own in values.values()]
    for row, point in zip(rows, itertools.product(*axes), strict=True):
        assert exoopt.load(case, dict(zip(values, point, strict=True))).solve().summary.items() <= row.items()


def test_a_star_sets_many_keys_and_the_best_feasible_point_is_named():
    design = {"minimise": "heat_cost", "limits": {"differential_pressure": {"upper": "5 bar"}}}
    result = exoopt.sweep("ring_base", {"pipes.*.diameter": "100,160,180,200 mm"}, {"design": design}, executor=1)
    assert column(result, "feasible") == [None, False, True, True]
    assert (result.summary["best"], result.summary["pipes.*.diameter"]) == ("3", 180)
    assert result.summary["objective"] == approx(exoopt.load("ring_base").solve().summary["heat_cost"])
