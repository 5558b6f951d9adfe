"""Workbooks, and the files of earlier releases, which every later one must open whole."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook
from support import networks
from support.names import NAMES

import exoopt
from exoopt.cli import run
from exoopt.saving import workbook as saved_workbook

FORMAT_1 = Path(__file__).parents[1] / "formats" / "1"
"""Written by exoopt 0.1.0. Never write these files again: add a folder for a new format."""


def assert_same(loaded, result):
    assert loaded.to_dict() == result.to_dict()
    assert (loaded.steps is None) == (result.steps is None)
    for table in result.steps.values if result.steps else ():
        ours, theirs = loaded.by_step(table), result.by_step(table)
        assert list(map(str, ours.index)) == list(map(str, theirs.index))
        pd.testing.assert_frame_equal(ours.reset_index(drop=True), theirs.reset_index(drop=True), rtol=1e-13)


def test_a_workbook_holds_every_table_with_names_as_text(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr(saved_workbook, "_MOST_STEP_CELLS", 15_000)
    exoopt.save_result(awkward, path := tmp_path / "results.xlsx")
    book = load_workbook(path)
    assert {"about", "summary", "inputs", "summary_steps", *awkward.tables} <= set(book.sheetnames)
    assert [cell.value for cell in book["buildings"]["A"][1:]] == NAMES
    assert "f" not in {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row}
    bills = pd.read_excel(path, "buildings")["bill [EUR]"]
    assert list(bills) == pytest.approx(list(awkward.buildings.bill), rel=1e-14)
    assert "leaves out the steps of buildings" in book["about"]["B"][-1].value
    loaded = exoopt.read_result(path)
    assert loaded.to_dict() == awkward.to_dict()
    assert list(loaded.steps.values) == ["summary"]
    assert "over all steps" in loaded.plot.network().get_suptitle()


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("name", ["results.xlsx", "results", "results.parquet"])
def test_a_series_loads_again_across_a_change_of_the_clocks(name, zone, tmp_path):
    case = networks.ring()
    time = pd.date_range("2025-10-26", periods=6, freq="h", tz=zone)
    case["buildings"]["b1"]["demand"] = {"file": pd.Series([0.0, 1, 20, 300, 400, 500], time), "unit": "kW"}
    exoopt.save_result(result := networks.solve(case), tmp_path / name)
    assert_same(exoopt.read_result(tmp_path / name), result)


def test_parquet_has_a_line_to_each_step_and_row(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr("exoopt.core.result._NUMBERS_TO_A_BLOCK", 500)
    exoopt.save_result(awkward, folder := tmp_path / "year.parquet")
    lines = pd.read_parquet(folder / "buildings_steps.parquet")
    heat = lines.pivot(index="time", columns="name", values="heat [kW]")[NAMES]
    assert (heat.to_numpy() == awkward.by_step("buildings", "heat").to_numpy()).all()
    loaded, keys, steps = exoopt.read_result(folder), [(NAMES[1], "flow"), (NAMES[0], "heat")], [20, 3, 4]
    assert (loaded.steps.select("buildings", keys, steps) == awkward.steps.select("buildings", keys, steps)).all()
    exoopt.save_result(loaded, folder)
    assert_same(exoopt.read_result(folder), awkward)


def test_any_table_name_and_any_text_fit_a_workbook(tmp_path):
    rows = {"bell\a": {"note": "#N/A", "_x0041_": True}, "long": {"note": "=" * 70_000}}
    tables = dict.fromkeys(("a/b", "a:b", "exoopt", "Summary", "x" * 40, "x" * 41), rows)
    exoopt.save_result(result := exoopt.Result("odd", tables=tables), path := tmp_path / "odd.xlsx")
    book = load_workbook(path)
    assert len(book.sheetnames) == len(tables) + 4 and max(map(len, book.sheetnames)) <= 31
    assert [(cell.value, cell.data_type) for cell in book["a_b"][2]] == [("bell ", "s"), ("#N/A", "s"), (True, "b")]
    assert_same(exoopt.read_result(path), result)


def test_names_stay_text_in_csv_files_and_the_terminal(awkward, tmp_path, capsys):
    from exoopt.cli.output import show

    exoopt.save_result(awkward, tmp_path)
    for path in tmp_path.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            assert [cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "@"))] == []
    show(awkward)
    printed = capsys.readouterr().out
    assert [name for name in NAMES if name not in printed] == []


def test_only_an_earlier_result_is_replaced(tmp_path, capsys):
    Workbook().save(mine := tmp_path / "network.xlsx")
    before = mine.read_bytes()
    assert run(["solve", "no_such_case", "--out", str(mine)]) == 2
    assert "no earlier result wrote" in capsys.readouterr().err
    assert mine.read_bytes() == before
    with pytest.raises(exoopt.InputError, match="not a whole result"):
        exoopt.read_result(mine)
    for case in ("tgas", "cgam_table"):
        assert run(["cost", case, "--out", str(tmp_path / "results.xlsx")]) == 0
    assert exoopt.read_result(tmp_path / "results.xlsx").name == "cgam_table"


@pytest.mark.parametrize("name", ["point.json", "series/result.json"])
def test_a_result_of_format_1_opens_whole(name, tmp_path):
    stored, result = json.loads((FORMAT_1 / name).read_bytes()), exoopt.read_result(FORMAT_1 / name)
    for key in ("name", "status", "warnings", "summary", "tables", "units", "inputs"):
        assert getattr(result, key) == stored[key]
    for table, entry in stored.get("steps", {}).get("tables", {}).items():
        numbers = pd.read_csv(FORMAT_1 / "series" / entry["file"]).iloc[:, 2:].to_numpy(float)
        np.testing.assert_array_equal(result.by_step(table).select_dtypes("number"), numbers)
    assert {"network", "sankey", "bills"} <= set(result.plot)
    exoopt.save_report(result, tmp_path / "r.html")
    assert "could not be drawn" not in (tmp_path / "r.html").read_text("utf-8")


def test_a_workbook_of_format_1_opens_whole():
    assert_same(exoopt.read_result(FORMAT_1 / "series.xlsx"), exoopt.read_result(FORMAT_1 / "series"))


def test_a_case_of_format_1_gives_the_same_bills():
    now, then = exoopt.load(FORMAT_1 / "village.toml").solve(), exoopt.read_result(FORMAT_1 / "series")
    # In format 1, friction and heat loss depended slightly on where a pipe had joints. All else must agree.
    carrying = [own.components.fuel_cost["pump"] + own.summary["heat_lost"] * 45 / 0.92 for own in (now, then)]
    assert carrying[0] == pytest.approx(carrying[1], rel=1e-2)
    assert now.buildings.bill.sum() - carrying[0] == pytest.approx(then.buildings.bill.sum() - carrying[1], rel=1e-6)
    assert (now.buildings.bill - then.buildings.bill).abs().max() <= abs(carrying[0] - carrying[1]) + 1e-6


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 2, "all": "else may differ"}')
    with pytest.raises(exoopt.InputError, match=r"format 2, from a later exoopt\. Upgrade"):
        exoopt.read_result(tmp_path)


def test_a_result_with_a_missing_file_is_not_opened_in_part(tmp_path):
    shutil.copytree(FORMAT_1 / "series", tmp_path / "series", ignore=shutil.ignore_patterns("pipes_steps.csv"))
    with pytest.raises(exoopt.InputError, match="not a whole result"):
        exoopt.read_result(tmp_path / "series")
