"""The commands as a user runs them: what they print, save and exit with."""

import csv
import json
import os
import signal
from pathlib import Path

import pytest
from pytest import approx

import exoopt
from exoopt.cli import run
from exoopt.saving import folders as saved

SERIES = 'buildings.b1.demand={file="demand.csv", unit="kW"}'


@pytest.fixture
def exoopt_(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds ring_base.toml and demand.csv."""
    monkeypatch.chdir(tmp_path)
    exoopt.copy_case("ring_base")
    Path("demand.csv").write_text("time,b1\n2025-01-31 23:00,1000\n2025-02-01 00:00,0\n2025-02-01 01:00,500\n")

    def command(*arguments):
        status = run(list(arguments))
        return status, *capsys.readouterr()

    return command


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_solve_prints_tables_that_fit_the_terminal(exoopt_, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    status, out, err = exoopt_("solve", "ring_base", "--all")
    assert (status, err) == (0, "")
    assert {"buildings", "components", "flows", "nodes", "pipes"} <= set(out.splitlines())
    assert "85.83" in out and "EUR/MWh" in out
    assert max(map(len, out.splitlines())) <= 80


def test_json_has_the_promised_names_and_units(exoopt_):
    result = strict(exoopt_("solve", "ring_weekend", "--json", "--set", "defaults.pipe.diameter=0,2 m")[1])
    assert (result["format"], result["status"], result["warnings"]) == (1, "solved", [])
    assert result["tables"]["buildings"]["b2"]["heat_cost"] is None
    assert result["tables"]["pipes"]["p01"]["diameter"] == approx(200)
    promised = {
        "components": "fuel product destruction unit_consumption unit_exergy_cost unit_cost capital_cost capital_share",
        "flows": "exergy exergy_cost unit_exergy_cost cost unit_cost",
        "pipes": "supply_flow return_flow supply_pressure_drop heat_loss",
        "nodes": "supply_temperature return_temperature supply_pressure return_pressure",
        "buildings": "heat exported heat_cost bill revenue",
        "summary": "cost_in cost_out heat_produced heat_delivered heat_lost",
    }
    for table, columns in promised.items():
        assert set(columns.split()) <= set(result["units"][table])
    assert [result["units"]["buildings"][column] for column in ("heat", "heat_cost", "bill")] == [
        "kW",
        "EUR/MWh",
        "EUR/h",
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "ring_bse"], "Did you mean ring_base"),
        (["solve", "ring_base.toml", "--set", "pipes.p01.length=-3 m"], "ring_base.toml: pipes.p01.length"),
        (["check", "ring_base", "--set", "grid.supply_temperature=85"], "has no unit"),
        (["solve", "ring_base", "--set", "oops"], "KEY=VALUE"),
        (["solve", "ring_base", "--solver", "ipopt-exe"], "Did you mean ipopt-executable"),
        (["solve", "demand.csv"], "not valid TOML"),
        (["solve", "ring_base", "--out", "demand.csv"], "is a file"),
        (["check", "ring_base", "--set", 'free=["chp.fuel_price"]'], "under-specified by 1"),
        (["new", "ring_base", "."], "exists"),
        (["validate", "grid"], "thermal_grid"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(exoopt_, arguments, words):
    status, out, err = exoopt_(*arguments)
    assert (status, out) == (2, "")
    assert err.startswith("error: ") and words in err and err.count("\n") == 1


def test_only_debug_shows_a_traceback(exoopt_):
    with pytest.raises(exoopt.InputError):
        exoopt_("solve", "nothing", "--debug")


def test_an_impossible_state_exits_with_1_and_is_marked(exoopt_):
    status, out, err = exoopt_("solve", "ring_base", "--json", "--set", "grid.supply_pressure=3 bar")
    assert (status, strict(out)["status"]) == (1, "infeasible")
    assert "water boils" in err and "Raise grid.supply_pressure" in err


@pytest.mark.parametrize("name", exoopt.list_cases())
def test_every_bundled_case_is_listed_and_checks_once_copied(exoopt_, name):
    assert name in exoopt_("cases")[1] and exoopt.list_cases()[name]
    assert exoopt_("new", name, "a folder")[0] == 0
    status, out, _ = exoopt_("check", f"a folder/{name}.toml", "--json")
    assert (status, strict(out)["status"]) == (0, "valid")


def test_out_holds_every_step_and_loads_again(exoopt_):
    status, out, _ = exoopt_("solve", "ring_base.toml", "--set", SERIES, "--out", "out", "--json")
    assert (status, strict(out)["units"]["buildings"]["bill"]) == (0, "EUR")
    rows = list(csv.DictReader(Path("out/buildings_steps.csv").read_text().splitlines()))
    assert [float(row["b1.heat [kW]"]) for row in rows] == approx([1000, 0, 500])
    assert rows[1]["b1.heat_cost [EUR/MWh]"] == ""
    loaded = exoopt.read_result("out")
    assert loaded.to_dict() == strict(out)
    assert loaded.by_step("buildings", "bill").b1.sum() == approx(loaded.buildings.bill["b1"])
    assert loaded.settlement_by_month.heat["2025-02 b1"] == approx(0.5)


def test_out_replaces_an_earlier_result_and_nothing_else(exoopt_):
    exoopt_("solve", "ring_base.toml", "--set", SERIES, "--out", ".")
    assert exoopt_("solve", "ring_base", "--out", ".")[0] == 0
    assert not Path("pipes_steps.csv").exists() and Path("demand.csv").exists()

    Path("mine").mkdir()
    Path("mine/pipes.csv").write_text("my pipes")
    status, _, err = exoopt_("solve", "ring_base", "--out", "mine")
    assert (status, contents("mine")) == (2, {"pipes.csv": b"my pipes"})
    assert "would overwrite" in err and "pipes.csv" in err


def test_ctrl_c_leaves_nothing_half_written(exoopt_, monkeypatch):
    exoopt_("solve", "ring_weekend", "--out", "out")
    before = contents("out")
    monkeypatch.setattr(saved, "_write_steps", lambda *_: os.kill(os.getpid(), signal.SIGINT))
    for folder in ("out", "new/deeper"):
        assert exoopt_("solve", "ring_base.toml", "--set", SERIES, "--out", folder)[0] == 130
    assert contents("out") == before
    assert not Path("new").exists()


def test_a_name_stays_text(exoopt_):
    row = 'buildings={"=SUM(A1)" = {node="n1", demand="1 MW"}, "[bold]x" = {node="n2", demand="1 MW"}}'
    status, out, _ = exoopt_("solve", "ring_base", "--set", row, "--out", "out")
    assert status == 0 and "[bold]x" in out
    assert "\n'=SUM(A1)," in Path("out/buildings.csv").read_text()
    assert "=SUM(A1)" in exoopt.read_result("out").tables["buildings"]


def test_a_long_run_shows_progress_on_a_terminal(exoopt_, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    Path("demand.csv").write_text("b1\n" + "1000\n" * 2400)
    status, out, err = exoopt_("solve", "ring_base.toml", "--set", SERIES, "--json")
    assert (status, strict(out)["summary"]["steps"]) == (0, 2400)
    assert "solving" in err and "/2400" in err


def test_a_model_may_be_a_python_file(exoopt_):
    Path("mine.toml").write_text('model = "mine.py"')
    Path("mine.py").write_text(
        "import exoopt\nfrom exoopt.components import Boiler\n\n"
        "def build(case):\n    plant = exoopt.Plant.for_case(case)\n"
        "    plant.boiler = Boiler(heat='900 kW', heat_quality=0.2, efficiency=0.9, fuel_price='40 EUR/MWh')\n"
        "    return plant\n"
    )
    assert strict(exoopt_("solve", "mine.toml", "--json")[1])["summary"]["cost_out"] == approx(40)


def test_the_json_is_that_of_the_result(exoopt_):
    _, out, _ = exoopt_("solve", "ring_base.toml", "--json")
    assert out == json.dumps(exoopt.load("ring_base.toml").solve().to_dict()) + "\n"
