"""The files that utilities really have. All are made up, in the layouts of the exports that they are named for."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support.files import saved

from exoopt import InputError, units
from exoopt.io.tabular.series import align, fit, read_series, timing_warnings


def read(folder, text, kind=units.POWER, name="data.csv", **options):
    return read_series(saved(folder, text, name), kind, **options)


def table(heading, rows):
    return "\n".join([heading, *map(str, rows)]) + "\n"


NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
NUMBERS = range(1, 13)


@pytest.mark.parametrize(
    ("heading", "labels", "february"),
    [
        ("Month", NAMES, 28),
        ("Month", NUMBERS, 28),
        ("Period", [f"{name} 2024" for name in NAMES], 29),
        ("Monat", [f"{name}-24" for name in NAMES], 29),
        ("When", [f"{n:02}/2024" for n in NUMBERS], 29),
        ("Month", [f"2024{n:02}" for n in NUMBERS], 29),
        ("", [f"2024-{n:02}" for n in NUMBERS], 29),
        ("Year,Month", [f"2024,{n}" for n in NUMBERS], 29),
        ("Date", [f"{day:%d.%m.%Y}" for day in pd.date_range("2024", periods=12, freq="MS")], 29),
        ("Date", [f"{day:%Y-%m-%d}" for day in pd.date_range("2024", periods=12, freq="ME")], 29),
    ],
)
def test_months_are_never_hours(tmp_path, heading, labels, february):
    series = read(tmp_path, table(f"{heading},Heat [kWh]", (f"{own},696" for own in labels)))
    assert series.values[:2] == approx([696 / 31 / 24, 696 / february / 24])
    assert align([series]).hours @ series.values == approx(12 * 696)


@pytest.mark.parametrize(
    ("heading", "labels", "hours", "start"),
    [
        ("Day", range(1, 366), 24, None),
        ("Year,Day", [f"2023,{n}" for n in range(32, 60)], 24, "2023-02-01"),
        ("Week", [*range(40, 53), *range(1, 9)], 168, None),
        ("Period", [f"2024-W{n:02}" for n in range(2, 9)], 168, "2024-01-08"),
        ("Year,Week", [f"2021,{n}" for n in range(1, 9)], 168, "2021-01-04"),
    ],
)
def test_days_and_weeks(tmp_path, heading, labels, hours, start):
    series = read(tmp_path, table(f"{heading},Heat [kW]", (f"{own},100" for own in labels)))
    assert series.step_hours == hours and (start is None or series.stamps[0] == pd.Timestamp(start))


@pytest.mark.parametrize(
    ("heading", "labels"), [("Quarter", ["Q1", "Q2", "Q3"]), ("Year", [2021, 2022, 2023]), ("x", "abc")]
)
def test_a_column_that_may_be_time_is_asked_about(tmp_path, heading, labels):
    text = table(f"{heading},Heat [kW]", (f"{own},100" for own in labels))
    with pytest.raises(InputError, match="may be time"):
        read(tmp_path, text)
    assert read(tmp_path, text, step=24).step_hours == 24


def test_a_years_number_of_values_without_times_is_remarked_on(tmp_path):
    assert '"1 day"' in timing_warnings([read(tmp_path, table("Heat [kW]", [5] * 365))])[0]


def hours(values, heading="time,meter [kWh]", skip=()):
    stamps = pd.date_range("2025", periods=len(values), freq="h")
    return table(heading, (f"{stamps[n]},{own}" for n, own in enumerate(values) if n not in skip))


def test_a_register_is_not_taken_for_demand(tmp_path):
    readings = [*range(200, 360, 4), *range(4, 36, 4)]
    with pytest.raises(InputError, match='readings = "cumulative"'):
        read(tmp_path, hours(readings))
    series = read(tmp_path, hours(readings), readings="cumulative")
    assert series.values == approx([4] * 47) and "change of meter" in series.warnings[0]
    assert read(tmp_path, hours(readings), readings="each").values == approx(readings)
    with pytest.raises(InputError, match="comes back"):
        read(tmp_path, hours([5000, 5004, 0, 5012, 5016]), readings="cumulative")


def test_a_gap_in_a_register_loses_no_energy(tmp_path):
    series = read(tmp_path, hours([10, 12, "", 0, 30, 31], skip={3}), readings="cumulative", gaps="interpolate")
    assert series.values == approx([2, 6, 6, 6, 1])


@pytest.mark.parametrize(("how", "filling"), [("interpolate", [20, 30]), ("hold", [10, 10]), ("zero", [0, 0])])
def test_gaps_are_filled_as_asked_and_reported(tmp_path, how, filling):
    text = hours([5, 10, "n/a", 0, 40, 7], skip={3})
    with pytest.raises(InputError, match="add gaps"):
        read(tmp_path, text)
    series = read(tmp_path, text, gaps=how)
    assert series.values == approx([5, 10, *filling, 40, 7])
    assert "2 of 6 values" in series.warnings[0] and "2 h from 2025-01-01 02:00" in series.warnings[0]
    with pytest.raises(InputError, match="longest_gap is 1 h"):
        read(tmp_path, text, gaps=how, longest_gap=1)


@pytest.mark.parametrize(("heading", "meters"), [("meter", ["school", "pool"]), ("Meter ID", [4711, 4712])])
def test_a_long_table(tmp_path, heading, meters):
    rows = [f"2025-01-01 0{h}:00,{name},{h + 10 * n},{50 + n}" for h in range(3) for n, name in enumerate(meters)]
    text = table(f"time,{heading},energy [kWh],return [degC]", rows)
    with pytest.raises(InputError, match="a row for each time"):
        read(tmp_path, text, column="energy")
    assert read(tmp_path, text, column="energy", where={heading: meters[1]}).values == approx([10, 11, 12])
    one_column = "\n".join(line.rpartition(",")[0] for line in text.splitlines())
    assert read(tmp_path, one_column, column=meters[0]).values == approx([0, 1, 2])


def local_hours():
    """Of a year in Berlin, with a blank row for the hour that spring skips, and each hour's number as its price."""
    stamps = pd.date_range("2023", periods=8760, freq="h", tz="Europe/Berlin").tz_localize(None)
    return sorted([*zip(stamps, range(8760), strict=True), (pd.Timestamp("2023-03-26 02:00"), "")], key=lambda x: x[0])


def entso_e():
    hour = pd.Timedelta("1h")
    rows = (f'"{t:%d.%m.%Y %H:%M} - {t + hour:%d.%m.%Y %H:%M}","{price}","EUR"' for t, price in local_hours())
    return table('"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency"', rows)


def nord_pool(dash="&nbsp;-&nbsp;"):
    rows = (
        f"<tr><td>{t:%d-%m-%Y}</td><td>{t.hour:02}{dash}{(t.hour + 1) % 24:02}</td><td>{price}</td></tr>"
        for t, price in local_hours()
    )
    top = '<html><table><tr><td colspan="3">Elspot Prices</td></tr><tr><td></td><td>Hours</td><td>DK1</td></tr>'
    return table(top, rows) + "</table></html>"


@pytest.mark.parametrize("text", [entso_e, nord_pool, lambda: nord_pool("-")], ids=["ENTSO-E", "Nord Pool", "00-01"])
def test_price_exports_with_both_changes_of_the_clocks(tmp_path, text):
    series = read(tmp_path, text(), units.PRICE, unit="EUR/MWh")
    assert series.values * 1e3 == approx(np.arange(8760)) and series.stamps[0] == pd.Timestamp("2023")


def test_rows_that_are_quoted_whole(tmp_path):
    text = '"time,""Price [EUR/MWh]"""\n"2025-01-01 00:00,""50.5"""\n"2025-01-01 01:00,""51.5"""\n'
    assert read(tmp_path, text, units.PRICE, offset=-0.5).values == approx([0.05, 0.051])


def test_an_open_document_spreadsheet(tmp_path):
    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"><text:p>{value}</text:p></table:table-cell>'.replace(  # noqa: E501
            'string" office:value="', 'string" office:string-value="'
        )

    rows = "".join(
        f"<table:table-row>{cell(a)}{cell(b)}</table:table-row>" for a, b in [("Day", "Q [kW]"), (1, 7), (2, 8)]
    )
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr(
            "content.xml",
            f'<office:document-content><table:table table:name="S">{rows}</table:table></office:document-content>',
        )
    series = read_series(path, units.POWER)
    assert series.values == approx([7, 8]) and series.step_hours == 24


def test_a_test_reference_year_goes_by_its_dates(shared, tmp_path):
    path = shared / "data/weather/dwd_try2015.dat"
    air, july = read_series(path, units.TEMPERATURE), table("time,Q [kW]", ["2022-07-01 00:00,1", "2022-07-01 01:00,1"])
    rows = [line.split() for line in path.read_text("latin-1").splitlines()]
    expected = [float(row[5]) for row in rows if row[2:5] in (["7", "1", "1"], ["7", "1", "2"])]
    assert fit(air, align([air, read(tmp_path, july)])).values - 273.15 == approx(expected)


@pytest.mark.parametrize(("heading", "minute"), [("time(UTC)", "00"), ("time", "10")])
def test_pvgis_is_in_utc(tmp_path, heading, minute):
    rows = (f"{t:%Y%m%d:%H%M},0.0,{t.hour}.0" for t in pd.date_range(f"2015-01-01 00:{minute}", periods=48, freq="h"))
    air = read(tmp_path, table(f"{heading},G(i),T2m", rows), units.TEMPERATURE, timezone="America/Denver")
    assert air.values[list(air.stamps.hour).index(12)] - 273.15 == approx(19)
