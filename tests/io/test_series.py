import datetime as dt
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.files import saved, timed, workbook

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.io.tabular import series_table as reader
from exoopt.io.tabular.series import read_series

HEAT = [1234.5, 0, 87.25]
PLAIN = "time,heat [kW]\n2025-01-31 00:00,1234.5\n2025-01-31 01:00,0\n2025-01-31 02:00,87.25\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def power(source, **options):
    return read_series(source, units.POWER, **options)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        GERMAN,
        GERMAN.replace("1234", "1.234"),
        GERMAN.replace("1234", "1\N{NO-BREAK SPACE}234").replace(";", "\t"),
        PLAIN.replace("1234.5", '"1,234.5"'),
        PLAIN.replace("1234.5", '"1234,5"').replace("87.25", '"87,25"'),
        PLAIN.replace(",", "   "),
        PLAIN.replace("\n", ",\n") + ",,\n",
        PLAIN.replace("\n", "\n\n"),
        "Meter,7\nFrom,2025-01-31\n2025-02-01\nHeat, hourly, as billed\n\n" + PLAIN,
        "Zähler 7, Süd\n" + GERMAN + "Summe;1321,75\n\nQuelle: Stadtwerke, 2025\n",
        PLAIN + "Total,1321.75\nMax,1234.5\nExported by meter 7\n",
        PLAIN + "\nRows,3\n",
        PLAIN.replace("time,heat [kW]", "# TIME,Heat (KW)"),
        PLAIN.replace("time,heat [kW]", "Report\n,heat_kW"),
        PLAIN.replace("time,heat [kW]", "Meter,A7\n,heat_kW"),
        PLAIN.replace("time,heat [kW]", "Details,Values\ntime,heat\n,kW"),
        PLAIN.replace("time,heat [kW]", "time,heat\nlocal,[kW]"),
        PLAIN.replace(" [kW]", "").replace("5\n", "5 kW\n").replace(",0\n", ",0 kW\n"),
        PLAIN.replace(",0\n", ",0 kW\n"),
        PLAIN.replace(",0\n", ",0\n# meter changed\ntime,heat [kW]\n"),
        PLAIN.replace("31 0", "31,0").replace("time", "date,time"),
        "heat [kW],status,time\n87.25,ok,2025-01-31 02:00\n0,ok,2025-01-31 01:00\n1234.5,ok,2025-01-31 00:00\n",
    ],
)
def test_the_same_series_however_it_is_saved(tmp_path, text):
    for column in (None, "HEAT"):
        series = power(saved(tmp_path, text), column=column)
        assert list(series.values) == HEAT
        assert (series.step_hours, series.stamps[0]) == (1, pd.Timestamp("2025-01-31"))


@pytest.mark.parametrize(
    "text",
    [
        "1234.5\n0\n87.25",
        "1234,5\n0\n87,25\n",
        "heat\n1.234,5\n0,0\n87,25\n",
        "heat\n1,234.5\n0.0\n87.25\n",
        "Heat, kW\n1234,5\n0,0\n87,25\n",
        "Heat demand 2025\n\nheat\nkW\n1 234.5\n\n0\n\n87.25\n\nSource: meter 7\n",
        "Energy 1\n1234.5\n0\n87.25\n",
        "site,Block S\nMarket 1,1234.5\nMarket 1,0\nMarket 1,87.25\n",
        ",heat\n0,1234.5\n1,0\n2,87.25\n",
        "0,1234.5\n1,0\n2,87.25\n",
        "hour;heat\n1;1234,5\n2;0\n3;87,25\nTotal;1321,75\n",
    ],
)
def test_series_without_dates(tmp_path, text):
    series = power(saved(tmp_path, text), unit="kW")
    assert list(series.values) == HEAT
    assert series.stamps is None


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("a,b\n1.234,1\n950,1", 1.234),
        ('a,b\n"1,234",1\n950,1', 1234),
        ('a,b\n"1,234",0.5\n"2,345",1', 1234),
        ("a;b\n1.234;1\n950;1", 1234),
        ("a;b\n1.234;0,5\n2.345;1", 1234),
        ("a;b\n1.234;0.5\n2.345;1", 1.234),
        ("a;b\n1,234;1\n2,345;1", 1.234),
        ("a;b\n1.234;1\n1.002.345;1", 1234),
        ("a\n1.234\n2.345", 1.234),
        ("a\n1,234\n0,345", 1.234),
        ("a\n(12.5)\n3-", -12.5),
    ],
)
def test_the_decimal_mark_follows_the_evidence(tmp_path, text, first):
    assert power(saved(tmp_path, text), column="a", unit="kW").values[0] == first


@pytest.mark.parametrize("text", ["a\n1,234\n2,345", "a\n1.234\n950", "a;b\n1.234;1\n2.345;1", "a;b\n1,234;1\n950;1"])
def test_an_ambiguous_mark_is_asked_for(tmp_path, text):
    path = saved(tmp_path, text)
    with pytest.raises(InputError, match=r"row 2, column a: .* may mean 1.234 or 1234"):
        power(path, column="a", unit="kW")
    assert {power(path, column="a", unit="kW", decimal=mark).values[0] for mark in ".,"} == {1.234, 1234}


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    cents=st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=6),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    title=st.sampled_from(["", "Heat, by hour\n", "Meter 7\n\n"]),
    footer=st.sampled_from(["", "\nSource: us, 2025\n"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_spelling_gives_the_numbers(tmp_path_factory, cents, separator, marks, title, footer, encoding):
    cells = [f"{value / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in cents]
    frame = pd.DataFrame({"Wärme [kW]": cells}, index=pd.date_range("2025-01-01", periods=len(cells), freq="h"))
    path = saved(tmp_path_factory.getbasetemp(), title + frame.to_csv(sep=separator) + footer, encoding=encoding)
    assert list(power(path, column="wärme").values) == [value / 100 for value in cents]


@pytest.mark.parametrize("cell", ["", "n/a", "NaN", "inf", "#DIV/0!", "about 5", "1_0", "1e999", "5 apples", "-"])
@pytest.mark.parametrize("row", [2, 3, 4])
def test_a_cell_without_a_number_is_never_passed_over(tmp_path, cell, row):
    lines = PLAIN.splitlines()
    lines[row - 1] = f"{lines[row - 1][:16]},{cell}"
    with pytest.raises(InputError, match=rf"data.csv, row {row}, column heat"):
        power(saved(tmp_path, "\n".join(lines)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("heat\nn/a\n2\n3", "row 2.*not a number"),
        ("heat\nbroken\n" + "2\n" * 23, "row 2.*not a number"),
        ("heat\n1\n2\nbroken", "row 4.*not a number"),
        ("heat\n1\n2\nno data", "row 4.*not a number"),
        ("NaN\n2\n3", "row 1.*not a number"),
        ('heat\n1\n""\n3', "row 3.*empty"),
        ("heat\n" + "1\n" * 10 + "\n" + "1\n" * 13, "row 12.*gap"),
        ("heat\n\n" + "1\n" * 23, "row 2.*gap"),
        ("heat\n1\n2\n\n3", "row 4.*gap"),
        ("step,heat\n1,5.5\n2,5.5\n4,5.5\n5,5.5", "row 4: step goes from 2 to 4"),
        ("time,heat\n0,5.5\n600,5.5\n1200,5.5", "column time has no unit"),
        (PLAIN.replace("2025-01-31 00:00", "soon"), "row 2.*not a date"),
        (PLAIN.replace("2025-01-31 02:00", "later"), "row 4.*not a date"),
        (PLAIN.replace("2025-01-31 01:00", ""), "row 3.*no time"),
        (PLAIN.replace("87.25", "87,25"), "row 4: the row has more cells"),
        ("a,b\n1.5,2\n3.5,4", "several columns of values: a, b"),
        ("time,heat\n", "no rows of numbers"),
        ("", "is empty"),
        ('{"a": 1}', "is JSON"),
        ("1\n" * 2_000_001, "limit of 2,000,000 rows"),
    ],
    ids=lambda text: text[:30],
)
def test_faults_name_their_place(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        power(saved(tmp_path, text), unit="kW")


def test_an_empty_row_between_whole_days_is_no_gap(tmp_path):
    assert len(power(saved(tmp_path, "1\n" * 24 + "\n" + "2\n" * 24), unit="kW").values) == 48


def test_choosing_a_column(tmp_path):
    path = saved(tmp_path, "time,101,2,Süd,b-1,b1,x,x\n00:00,1,2,3,4,5,6,7\n01:00,1,2,3,4,5,6,7\n")
    chosen = [power(path, column=column, unit="kW").values[0] for column in (101, "2", "süd", "b-1", "B1", 8)]
    assert chosen == [1, 2, 3, 4, 5, 7]
    for column, words in (
        ("Sud", "Did you mean Süd"),
        ("x", "in columns 7, 8"),
        (1, "gives the time"),
        (9, "no column"),
    ):
        with pytest.raises(InputError, match=words):
            power(path, column=column, unit="kW")


def test_headings_that_are_numbers(tmp_path):
    for index in (None, pd.date_range("2025", periods=3, freq="h")):
        assert list(power(saved(tmp_path, pd.Series(HEAT, index).to_csv()), unit="kW").values) == HEAT
    path = saved(tmp_path, "hour,101,102\n1,5,6\n2,7,8\n")
    assert list(power(path, column=102, unit="kW").values) == list(power(path, column=3, unit="kW").values) == [6, 8]


def test_a_heading_gives_its_code_page_away(tmp_path):
    path = saved(tmp_path, PLAIN.replace("heat", "Школа"), encoding="cp1251")
    assert list(power(path, column="Школа").values) == list(power(path).values) == HEAT


def test_energy_in_each_step_is_told_from_power(tmp_path):
    quarters = ["2025-01-01 00:00", "2025-01-01 00:15"]
    assert list(power(saved(tmp_path, timed(quarters, "time,heat [kW]"))).values) == [1.5, 2.5]
    energy = saved(tmp_path, timed(quarters, "time,heat [kWh]"))
    assert power(energy, scale=2).values == pytest.approx([12, 20])
    assert power(saved(tmp_path, "3.6\n7.2"), unit="MJ", step=0.5).values == pytest.approx([2, 4])
    with pytest.raises(InputError, match='is in kWh, but unit says "kW"'):
        power(energy, unit="kW")
    with pytest.raises(InputError, match="has steps of 15 min"):
        power(energy, step=1)


def test_units(tmp_path):
    def first(heading, kind, **options):
        return read_series(saved(tmp_path, f"{heading}\n10\n20"), kind, **options).values[0]

    assert first("T [°C]", units.TEMPERATURE) == 283.15
    assert first("price (ct/kWh)", units.PRICE) == pytest.approx(0.1)
    assert first("share [%]", units.FRACTION) == pytest.approx(0.1)
    assert first("cop", units.NUMBER) == 10
    assert first("heat (measured)", units.POWER, unit="kW") == first("Block W", units.POWER, unit="kW") == 10
    with pytest.raises(InputError, match="has no unit"):
        first("heat", units.POWER)
    with pytest.raises(InputError, match="no unit of power"):
        first("heat [m]", units.POWER)


def test_workbooks(tmp_path):
    start = dt.datetime(2025, 1, 31)
    rows = [[start + dt.timedelta(hours=hour, milliseconds=-3 * hour), heat] for hour, heat in enumerate(HEAT)]
    apart = [[start.date(), dt.time(hour), heat] for hour, heat in enumerate(HEAT)]
    for sheet in ([["time", "heat [kW]"], *rows, ["Total", "=SUM(B2:B4)"]], [["date", "time", "heat [kW]"], *apart]):
        series = power(workbook(tmp_path, notes=[["Read me"], ["Year", 2025]], data=sheet))
        assert (list(series.values), series.stamps[0], series.step_hours) == (HEAT, start, 1)
    with pytest.raises(InputError, match="Add sheet"):
        power(workbook(tmp_path, old=rows, new=rows), unit="kW")


def test_dataframes():
    index = pd.date_range("2025-10-26 01:00", periods=3, freq="h", tz="Europe/Rome")
    column = pd.Series(HEAT, index, name="heat [kW]")
    for source in (column, column.to_frame(), column.reset_index(), column.astype("Float64"), column.astype(str)):
        series = power(source)
        assert (list(series.values), series.stamps[0], series.utc_offset) == (HEAT, pd.Timestamp("2025-10-26 01:00"), 2)
    assert power(pd.Series(HEAT), unit="kW").stamps is None
    assert power(pd.Series(HEAT, pd.to_timedelta([0, 12, 24], "h")), unit="kW").step_hours == 12
    assert power(pd.Series(HEAT, pd.period_range("2025", periods=3, freq="D")), unit="kW").step_hours == 24
    with pytest.raises(InputError, match=r"Series, row 2.*empty"):
        power(pd.Series([1, np.nan, 3]), unit="kW")
    with pytest.raises(InputError, match=r"Series, row 3.*gap"):
        power(pd.Series(HEAT, index=[0, 1, 3], name="heat [kW]").rename_axis("hour"))


def test_a_file_is_parsed_once_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "split_sheets", split := Mock(wraps=reader.split_sheets))
    path = saved(tmp_path, "a,b\n1.5,2\n3.5,4\n")
    power(path, column="a", unit="kW").values[:] = 0
    assert [power(path, column=column, unit="kW").values[0] for column in "ab"] == [1.5, 2]
    assert split.call_count == 1
    path.write_text("a,b\n2.5,2\n3.5,4\n")
    assert power(path, column="a", unit="kW").values[0] == 2.5


@pytest.mark.parametrize(
    ("name", "options", "theirs", "factor", "hours"),
    [
        ("demand/doe_Hospital_LongBeach.csv", {"column": "Heating:Gas"}, {"usecols": [8]}, 1, 1),
        ("demand/ehdo_cooling.txt", {"unit": "kW"}, {"header": None}, 1, None),
        ("demand/ehdo_electricity.txt", {"unit": "kW"}, {"header": None}, 1, None),
        ("demand/ehdo_heating.txt", {"unit": "kW"}, {"header": None}, 1, None),
        ("demand/solph_district_heat_2019.csv", {"column": 2, "unit": "MW"}, {"sep": ";", "usecols": [1]}, 1e3, 1),
        ("destest/heat_profile_1_building_SFH_Network_1.csv", {}, {"usecols": [1]}, 1e-3, 1 / 6),
    ],
)
def test_published_demand_files(shared, name, options, theirs, factor, hours):
    series = power(shared / "data" / name, **options)
    np.testing.assert_allclose(series.values, pd.read_csv(shared / "data" / name, **theirs).squeeze() * factor)
    assert series.step_hours == hours
