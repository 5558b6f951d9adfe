import pandas as pd
import pytest
from support.files import saved, timed

from exoopt.core import units
from exoopt.core.errors import InputError
from exoopt.io.tabular.series import read_series

HOURS = pd.date_range("2024-02-28", periods=72, freq="h")


@pytest.fixture
def read(tmp_path):
    def read(stamps, heading="time", **options):
        return read_series(saved(tmp_path, timed(stamps, f"{heading},heat [kW]")), units.POWER, **options)

    return read


def local(start, end, zone="Europe/Berlin", freq="h"):
    return pd.date_range(start, end, freq=freq, tz=zone, inclusive="left")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y-%m-%dT%H:%MZ",
        "%Y-%m-%d %H:%M:%S+0530",
        "%Y-%m-%d %H:%M CET",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H.%M",
        "%d.%m.%Y %H:%M Uhr",
        "%d/%m/%Y %Hh%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I %p",
        "%d-%b-%y %H:%M",
        "%a %d %B %Y %H:%M",
        '"%A, %B %d, %Y, %H:%M"',
        "%Y%m%d:%H%M",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d%H",
        "%Y%m%d%H%M",
        "%Y-%m-%d %H",
        "%Y年%m月%d日 %H:%M",
        "%d.%m.%Y %H:%M - %d.%m.%Y %H:59",
    ],
)
def test_spellings(read, spelling):
    assert list(read(HOURS.strftime(spelling)).stamps) == list(HOURS)


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("Datum,von,bis", HOURS.strftime("%d.%m.%Y,%H:%M,%H:59")),
        ("date,period", HOURS.strftime("%Y-%m-%d,%H:00-%H:59")),
        ("date,time", HOURS.strftime("%Y%m%d,%H:%M")),
        ("date,hour", [f"{stamp:%Y-%m-%d},{stamp.hour + 1}" for stamp in HOURS]),
        ("Year,Month,Day,Hour,Minute", HOURS.strftime("%Y,%m,%d,%H,%M")),
        ("time", [f"{stamp:%Y-%m-%d} {stamp.hour + 1}:00" for stamp in HOURS]),
        ("time", HOURS + pd.Timedelta("1h")),
        ("time", [str(stamp).removesuffix(" 00:00:00") for stamp in HOURS]),
        ("time", [stamp + pd.Timedelta(seconds=number % 5 - 2) for number, stamp in enumerate(HOURS)]),
        ("timestamp", [int(stamp.timestamp()) for stamp in HOURS]),
        ("timestamp", [int(stamp.timestamp() * 1000) for stamp in HOURS]),
        ("date", [f"{45350 + hour / 24:.5f}" for hour in range(72)]),
    ],
)
def test_other_ways_to_give_the_time(read, heading, stamps):
    assert list(read(stamps, heading).stamps) == list(HOURS)


@pytest.mark.parametrize(
    ("heading", "stamps", "hours"),
    [
        ("time", ["23:30", "23:45", "00:00"], 0.25),
        ("t [min]", [0, 10, 20], 1 / 6),
        ("time_s", [0, 600, 1200], 1 / 6),
        ("time [h]", [0, 0.1667, 0.3333, 0.5], 1 / 6),
        ("hour", [22, 23, 0, 1], 1),
        ("day,hour", ["1,23", "1,24", "2,1"], 1),
        ("step", [1, 2, 3], None),
    ],
)
def test_steps_without_dates(read, heading, stamps, hours):
    series = read(stamps, heading)
    assert (series.step_hours, series.stamps) == (hours, None)


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/London", "Europe/Athens", "America/Denver", "Australia/Sydney"]
)
def test_a_leap_year_with_daylight_saving(read, zone):
    year = local("2024", "2025", zone)
    for stamps in (year, year.tz_localize(None)):
        assert read(stamps).stamps.equals(pd.date_range("2024", periods=8784, freq="h"))


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("step", ["15min", "1h"])
def test_the_days_on_which_clocks_change(read, day, step):
    starts = local(day, pd.Timestamp(day) + pd.Timedelta("1D"), freq=step)
    for stamps in (starts, starts + pd.Timedelta(step)):
        series = read(stamps.tz_localize(None))
        assert series.stamps.equals(pd.date_range(day, periods=len(starts), freq=step))


def test_days_stay_days_when_clocks_change(read):
    assert read(local("2025-03-28", "2025-04-02", freq="D")).step_hours == 24


def test_a_named_time_zone(read):
    assert read(HOURS.tz_localize("UTC"), timezone="Asia/Tokyo").stamps[0] == pd.Timestamp("2024-02-28 09:00")
    cairo = local("2024-04-24", "2024-04-28", "Africa/Cairo").tz_localize(None)
    assert read(cairo, timezone="Africa/Cairo").utc_offset == 2
    with pytest.raises(InputError, match="gap"):
        read(cairo)
    with pytest.raises(InputError, match="Did you mean Europe/Rome"):
        read(HOURS, timezone="Europe/Roma")


def test_day_and_month_are_told_apart_or_asked_for(read):
    days = pd.date_range("2025-02-01", periods=48, freq="h")
    for spelling in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        assert read(days.strftime(spelling)).stamps[0] == days[0]
    for stamps in (days[:24].strftime("%d/%m/%Y %H:%M"), ["01/02/2025", "01/03/2025", "01/04/2025"]):
        with pytest.raises(InputError, match=r"row 2: .* is ambiguous: .*1 February"):
            read(stamps)
    assert read(["01/02/2025 00:00", "01/02/2025 01:00"], dates="month-first").stamps[0].month == 1


def test_dates_without_a_year_run_over_new_year_and_leap_days(read):
    winter = pd.date_range("2023-12-30", "2024-03-02", freq="D")
    series = read(winter.strftime("%m/%d %H:%M"))
    assert series.yearless
    assert list(series.stamps.strftime("%m%d")) == list(winter.strftime("%m%d"))


@pytest.mark.parametrize(
    ("stamps", "words"),
    [
        (HOURS.delete(5), "row 7: there is a gap between 2024-02-28 04:00 and 2024-02-28 06:00: 1 step of 1 h"),
        (HOURS.delete(range(24, 48)), "row 26: there is a gap .* 24 steps"),
        (HOURS.delete(1)[:3], "row 3: there is a gap"),
        (HOURS.delete(5)[::-1], "row 67: there is a gap"),
        (HOURS.insert(5, HOURS[4]), "row 7: the time 2024-02-28 04:00 is a duplicate of row 6"),
        (HOURS[[0, 0]], "row 3: .* duplicate"),
        (HOURS[[0, 1, 3, 2, 4, 5, 6]], "row 4: .* out of order"),
        (HOURS.insert(5, pd.Timestamp("2024-02-28 04:20")), "row 7: .* 20 min after the row before"),
        (pd.date_range("2025", periods=12, freq="QS"), "quarters and years differ in length"),
        (["2025-02-28", "2025-02-29"], 'row 3: "2025-02-29" is no day of the calendar'),
        (["2025-02-28 24:00", "2025-02-28 25:00"], "row 3: .* not a date and time"),
        (["2025-02-28 01:00Z", "2025-02-28 02:00"], "row 3: .* no UTC offset"),
        (local("2025", "2026").tz_localize(None).drop_duplicates(), "do not change on 2025-10-26"),
        (local("2025", "2026").tz_localize(None).delete(5000), "row 5002: there is a gap"),
    ],
)
def test_faults_name_their_row(read, stamps, words):
    with pytest.raises(InputError, match=words):
        read(stamps)
