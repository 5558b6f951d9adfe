import json

import numpy as np
import pandas as pd
import pytest
from support.files import saved

from exoopt.casefile.source import CaseSource
from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.io.tabular.series import align, fit, read_series

YEAR = pd.date_range("2001", periods=8760, freq="h")


def dated(start, count, step="h", zone=None):
    return read_series(pd.Series(1.0, pd.date_range(start, periods=count, freq=step, tz=zone)), units.POWER, unit="kW")


def undated(count, unit="kW", **options):
    return read_series(pd.Series(np.ones(count)), units.POWER, unit=unit, **options)


def code(stamps):
    """A made-up temperature from which its day and hour can be read."""
    return np.array(stamps.month + stamps.day / 100 + stamps.hour / 10_000)


def epw_text():
    rows = (
        f"{1990 + t.month % 5},{t.month},{t.day},{t.hour + 1},60,?,{c:.4f}"
        for t, c in zip(YEAR, code(YEAR), strict=True)
    )
    return "LOCATION,Nowhere\nCOMMENTS 1,made up\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n" + "\n".join(rows)


@pytest.fixture(scope="module", params=["epw", "pvgis", "json"])
def typical(request, tmp_path_factory):
    hours = [
        (f"{2005 + t.month % 5 * 2}{t:%m%d:%H%M}", round(c, 4)) for t, c in zip(YEAR, code(YEAR).tolist(), strict=True)
    ]
    months = "".join(f"{month},{2005 + month % 5 * 2}\n" for month in range(1, 13))
    rows = "".join(f"{time},{value},80.5\n" for time, value in hours)
    text = {
        "epw": epw_text(),
        "pvgis": f"Latitude (decimal degrees): 45.000\nmonth,year\n{months}time(UTC),T2m,RH\n{rows}\nT2m: air (degree)",
        "json": json.dumps({"outputs": {"tmy_hourly": [{"time(UTC)": time, "T2m": value} for time, value in hours]}}),
    }[request.param]
    return read_series(saved(tmp_path_factory.getbasetemp(), text), units.TEMPERATURE)


@pytest.mark.parametrize(
    ("start", "count", "step"),
    [("2019", 8760, "h"), ("2024", 8784, "h"), ("2022-07-01", 8760, "h"), ("2025-12-31", 200, "15min")],
)
def test_a_typical_year_follows_the_calendar_of_the_demand(typical, start, count, step):
    demand = dated(start, count, step)
    timeline = align([typical, demand])
    assert timeline.dated
    assert timeline.stamps.equals(demand.stamps)
    leap_day = (demand.stamps.month == 2) & (demand.stamps.day == 29)
    np.testing.assert_allclose(fit(typical, timeline).values - 273.15, code(demand.stamps) - leap_day / 100)


def test_a_typical_year_with_undated_demand(typical):
    for demand in ([], [undated(8760)], [undated(35040, step=0.25)]):
        timeline = align([typical, *demand])
        assert not timeline.dated
        np.testing.assert_allclose(fit(typical, timeline).values - 273.15, code(timeline.stamps))
    with pytest.raises(InputError, match=r"8760 steps from 01 Jan 00:00 and 24 steps"):
        align([typical, undated(24)])
    daily = fit(typical, align([typical, dated("2025", 365, "D")]))
    np.testing.assert_allclose(daily.values, typical.values.reshape(365, 24).mean(axis=1))


def test_a_meter_file_with_a_column_named_as_in_pvgis_is_no_weather_file(tmp_path):
    path = saved(tmp_path, "time,heat [MW],T2m\n2025-01-01 00:30,1,5\n2025-01-01 01:30,2,5\n")
    series = read_series(path, units.POWER, column="heat")
    assert (series.weather, series.values[0], series.stamps[0].minute) == (False, 1000, 30)


def test_a_missing_value_in_an_epw_file(tmp_path):
    with pytest.raises(InputError, match=r'row 5, column dry_bulb: "missing \(99.9\)"'):
        read_series(saved(tmp_path, epw_text().replace("1.0101", "99.9")), units.TEMPERATURE)


def test_an_undated_column_takes_the_steps_of_a_dated_one():
    energy = undated(8, "kWh")
    timeline = align([energy, dated("2025-06-01", 8, "15min")])
    assert (timeline.step_hours, timeline.stamps[0]) == (0.25, pd.Timestamp("2025-06-01"))
    assert fit(energy, timeline).values == pytest.approx([4] * 8)


def test_undated_columns_are_hours_from_new_year():
    for count in (8760, 8784):
        timeline = align([undated(count)])
        assert (timeline.step_hours, timeline.dated, f"{timeline.stamps[-1]:%m-%d %H}") == (1, False, "12-31 23")
    with pytest.raises(InputError, match='step = "15 min"'):
        align([undated(35040)])


def test_the_same_instants_in_two_zones_line_up():
    timeline = align([dated("2024-12-31 23:00", 5, zone="UTC"), dated("2025", 5, zone="Europe/Rome")])
    assert timeline.stamps[0] == pd.Timestamp("2025")


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda: dated("2025", 23), "23 steps from 2025-01-01 00:00 and 24 steps"),
        (lambda: dated("2024", 24), "start at 2024-01-01 00:00 and 2025-01-01 00:00"),
        (lambda: dated("2025", 24, zone="UTC"), r"UTC\+0 and 2025-01-01 00:00 UTC\+1"),
        (lambda: dated("2025", 24, "30min"), "steps are 30 min and 1 h"),
        (lambda: undated(25), "25 steps and 24 steps"),
    ],
)
def test_series_that_do_not_line_up(other, words):
    with pytest.raises(InputError, match=f"do not line up: .*{words}"):
        align([dated("2025", 24, zone="Europe/Rome"), other()])


def test_a_case_gets_its_weather_on_its_own_steps(tmp_path):
    (tmp_path / "site.epw").write_text(epw_text())
    (tmp_path / "demand.csv").write_text("time,heat [kW]\n2025-03-04 05:00,1\n2025-03-04 06:00,2\n")
    (tmp_path / "model.py").write_text(
        "from exoopt import Plant\n"
        "from typing import Annotated, Any\n"
        "from exoopt.core import units\n"
        "from exoopt import schema\n"
        "class Case(schema.Case):\n"
        "    air: dict[str, Annotated[Any, schema.Measured(units.TEMPERATURE, series=True)]]\n"
        "    heat: Annotated[Any, schema.Measured(units.POWER, series=True)]\n"
        "def build(case):\n"
        "    return Plant()\n"
    )
    data = {"model": "model.py", "air": {"site": {"file": "site.epw"}}, "heat": {"file": "demand.csv"}}
    case = CaseSource("case", data, tmp_path).build().case
    assert case.air["site"].values - 273.15 == pytest.approx([3.0405, 3.0406])


def test_published_weather_with_published_demand(shared):
    data = shared / "data"
    epw, pvgis = data / "weather/sicily_pvgis_tmy.epw", data / "weather/valencia_pvgis_2019.csv"
    hospital = read_series(data / "demand/doe_Hospital_LongBeach.csv", units.POWER, column="Gas:Facility")
    town = read_series(data / "demand/solph_district_heat_2019.csv", units.POWER, column="heat demand", unit="MW")
    for path, expected in (
        (epw, pd.read_csv(epw, skiprows=8, header=None)[6]),
        (pvgis, pd.read_csv(pvgis, skiprows=8, nrows=8760)["T2m"]),
    ):
        air = read_series(path, units.TEMPERATURE)
        for others in ([hospital], [hospital, town]):
            timeline = align([air, *others])
            np.testing.assert_allclose(fit(air, timeline).values, expected + 273.15)
            np.testing.assert_array_equal(fit(hospital, timeline).values, hospital.values)
        assert timeline.stamps[0] == pd.Timestamp("2019")
    with pytest.raises(InputError, match="none for 2025-01-01 00:00"):
        align([air, dated("2025", 8760)])
