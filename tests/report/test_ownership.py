"""exoopt replaces only what it wrote and nobody has changed since."""

import json
import re
import shutil
from pathlib import Path

import openpyxl
import pytest

import exoopt
from exoopt.cli import run

SAMPLES = Path(__file__).parents[1] / "formats" / "1"
PIPES = "name,from,to,length [m],diameter [mm]\np1,plant,a,100,50\n"
CASE = """model = "thermal_grid"
pipes = "pipes.csv"
grid = { supply_temperature = "80 degC", differential_pressure = "3 bar" }
buildings.a = { node = "a", demand = "50 kW", temperature_drop = "30 K" }
producers.boiler = { kind = "boiler", node = "plant", efficiency = 0.9, capacity = "1 MW" }
"""


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(*options, case="ring_base"):
        status = run(["solve", case, "--json", *options])
        output = capsys.readouterr()
        assert status == 0 or not output.out, "it must stop before solving"
        return status, output.err

    return command


def add_sheet(path):
    book = openpyxl.load_workbook(path)
    book.create_sheet("mine")["A1"] = "notes"
    book.save(path)


def change_cell(path):
    book = openpyxl.load_workbook(path)
    book["buildings"]["C2"] = 12345
    book.save(path)


def append_line(path):
    path.write_bytes(path.read_bytes() + b"mine\n")


CHANGES = [
    (["--out", "r"], "r/pipes.csv", append_line),
    (["--out", "r"], "r/settlement.csv", append_line),
    (["--out", "r"], "r/result.json", lambda path: path.write_text(path.read_text().replace("solved", "signed"))),
    (["--out", "r.xlsx"], "r.xlsx", add_sheet),
    (["--out", "r.xlsx"], "r.xlsx", change_cell),
    (["--report", "r.html"], "r.html", lambda path: path.write_bytes(path.read_bytes().replace(b"<h2>", b"<h2>Our"))),
]


@pytest.mark.parametrize(("options", "name", "change"), CHANGES)
def test_a_changed_result_is_kept_unless_forced(solve, options, name, change):
    assert solve(*options)[0] == solve(*options)[0] == 0
    change(Path(name))
    changed = Path(name).read_bytes()
    status, message = solve(*options)
    assert (status, Path(name).read_bytes()) == (2, changed)
    assert Path(name).name in message
    assert "--force" in message
    assert solve(*options, "--force")[0] == 0
    assert Path(name).read_bytes() != changed


def test_an_input_is_never_replaced(solve):
    assert solve("--out", ".")[0] == 0
    Path("pipes.csv").write_text(PIPES)
    Path("case.toml").write_text(CASE)
    status, message = solve("--out", ".", "--force", case="case.toml")
    assert (status, "which this run reads" in message) == (2, True)
    with pytest.raises(exoopt.InputError, match="which this run reads"):
        exoopt.save_result(exoopt.load("case.toml").solve(), ".", force=True)
    assert Path("pipes.csv").read_text() == PIPES


def test_a_foreign_page_is_kept_and_an_empty_file_is_not(solve):
    Path("index.html").write_text("<h1>Our utility</h1>")
    assert solve("--report", "index.html")[0] == 2
    for name in ("empty.html", "empty.xlsx"):
        Path(name).touch()
    assert solve("--report", "empty.html", "--out", "empty.xlsx")[0] == 0


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_a_foreign_list_of_files_deletes_nothing(solve, force):
    Path("thesis.txt").write_text("years of work")
    Path("result.json").write_text(json.dumps({"files": ["result.json", "thesis.txt"]}))
    assert solve("--out", ".", *force)[0] == (0 if force else 2)
    assert Path("thesis.txt").read_text() == "years of work"


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("series", lambda path: append_line(path / "buildings.csv")),
        ("series", lambda path: append_line(path / "buildings_steps.csv")),
        ("series.xlsx", add_sheet),
        ("series.xlsx", change_cell),
    ],
)
def test_results_without_checksums_are_replaced_only_if_intact(solve, name, change):
    for folder in ("intact", "changed"):
        shutil.copytree(SAMPLES, folder)
    change(Path("changed", name))
    assert solve("--out", f"intact/{name}")[0] == 0
    assert solve("--out", f"changed/{name}")[0] == 2


def test_a_report_without_a_checksum_is_replaced(solve):
    solve("--report", "r.html")
    # Those of format 1 have neither a checksum nor a script.
    Path("r.html").write_bytes(re.sub(rb'(?s) data-seal="[^"]*"|<script>.*</script>', b"", Path("r.html").read_bytes()))
    assert solve("--report", "r.html")[0] == 0
