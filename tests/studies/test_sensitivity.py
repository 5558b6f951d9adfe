"""Derivatives against closed forms, and against differences between whole solves."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support.studies import house

import exoopt
from exoopt.cli import run
from exoopt.components import Boiler
from exoopt.studies.points import kept_figures

HOURS = pd.date_range("2025-01-01", periods=4, freq="h")
SERIES = {
    "ambient.outdoor": ([2, 9, 20, 14], "degC"),
    "buildings.b1.demand": ([1300, 700, 150, 400], "kW"),
    "buildings.b2.demand": ([600, 300, 40, 0], "kW"),
    "buildings.b3.demand": ([900, 500, 300, 600], "kW"),
    "buildings.b4.demand": ([400, 200, 30, 100], "kW"),
    "buildings.b5.demand": ([2400, 1200, 700, 900], "kW"),
    "buildings.b2.heat_pump.heat": ([100, 450, 300, 200], "kW"),
    "buildings.b4.heat_pump.heat": ([50, 100, 200, 150], "kW"),
}


def series(values, unit):
    return {"file": pd.Series(values, HOURS, dtype=float), "unit": unit}


def table_of(result, name):
    return result.tables.get(f"sensitivity_{name}") or result.tables["sensitivity"]


def moved(key, row, change):
    """The key's value, as a user would set it, once it has risen by `change`."""
    if key not in SERIES or row["value"] != approx(np.mean(SERIES[key][0])):
        return f"{row['value'] + change!r} {row['unit']}"
    values, unit = np.array(SERIES[key][0]), SERIES[key][1]
    return series(values + change if unit == "degC" else values * (1 + change / row["value"]), unit)


def assert_matches_differences(case, settings, names, keys):
    result = exoopt.sensitivity(case, names, settings, executor=1)
    for key in keys:
        row = result.tables["sensitivity"][key]
        step = 1e-3 if row["unit"] == "degC" else 1e-5 * row["value"]
        own = key.removesuffix(".exergy")
        plants = (exoopt.load(case, settings | {own: moved(key, row, change)}) for change in (-step, step))
        below, above = (kept_figures(plant.solve(), names)[0] for plant in plants)
        for name in names:
            noise = 1e-10 * abs(above[name] / step)
            expected = approx((above[name] - below[name]) / (2 * step), rel=1e-5, abs=noise)
            assert table_of(result, name)[key]["derivative"] == expected, (name, key)
    return result


@pytest.mark.parametrize(
    ("case", "names", "keys"),
    [
        (
            "ring_base",
            ["heat_cost", "buildings.b5.bill", "nodes.n3.supply_temperature"],
            ["defaults.pipe.diameter", "pipes.p12.diameter", "grid.supply_temperature", "finance.interest"],
        ),
        ("heat_pump", ["heat_cost", "cop"], ["condenser.approach", "sink.outlet", "compressor.efficiency", "heat"]),
        ("cgam_design", ["cost_in", "components.turbine.unit_cost"], ["compressor.pressure_ratio", "fuel.price"]),
        ("tgas", ["flows.E7.unit_cost", "flows.E8.unit_exergy_cost"], ["flows.E3.exergy", "flows.E5.price"]),
    ],
)
def test_one_operating_point(case, names, keys):
    result = assert_matches_differences(case, {}, names, keys)
    assert {result.tables["sensitivity"][key]["method"] for key in keys} == {"exact"}


@pytest.mark.parametrize("allocation", ["pool", "traced"])
def test_totals_means_peaks_and_the_spreading_of_capital(allocation):
    settings = {key: series(*own) for key, own in SERIES.items()} | {"grid.allocation": allocation}
    names = ["buildings.b1.heat_cost", "buildings.b2.bill", "co2", "differential_pressure"]
    keys = ["ambient.outdoor", "buildings.b5.demand", "defaults.pipe.diameter", "producers.chp.investment"]
    result = assert_matches_differences("ring_year", settings, names, keys)
    assert {result.tables["sensitivity"][key]["method"] for key in keys} == {"exact"}


def test_a_key_that_is_written_into_the_equations_is_not_taken_for_exact(tmp_path):
    case = house(tmp_path)
    model = tmp_path / "house.py"
    model.write_text(model.read_text().replace("=case.efficiency", "=case.efficiency * (case.demand / 800) ** 0.25"))
    table = exoopt.sensitivity(case, "cost_in", executor=1).sensitivity
    keys = ["gas_price", "demand", "efficiency"]
    assert table.elasticity[keys].tolist() == approx([1, 0.75, -1])
    assert table.method[keys].tolist() == ["exact", "differences", "differences"]

    changed = exoopt.load(case)
    changed.fix("gas_price", "80 EUR/MWh")
    result = exoopt.sensitivity(changed, "cost_in")
    assert result.tables["sensitivity"]["demand"]["derivative"] is None and "demand" in result.warnings[0]


def test_a_plant_built_by_hand_names_its_own_quantities():
    plant = exoopt.Plant()
    plant.boiler = Boiler(heat="800 kW", heat_quality=0.2, efficiency=0.8, fuel_price="40 EUR/MWh")
    rows = exoopt.sensitivity(plant).tables["sensitivity"]
    assert {key: row["derivative"] for key, row in rows.items()} == approx(
        {"boiler.heat_rate": 0.05, "boiler.efficiency": -50, "boiler.fuel_price": 1}
    )


def test_the_command(tmp_path, capsys):
    case = str(house(tmp_path, series=True))
    assert run(["solve", case, "--sensitivity", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["tables"]["sensitivity"]["demand"] == {
        "value": 800,
        "unit": "kW",
        "derivative": approx(0.1),
        "derivative_unit": "EUR per kW",
        "elasticity": approx(1),
        "method": "exact",
        "result": "cost_in",
    }
    assert run(["solve", case, "--sensitivity=exergy_in", "cost_out", "--json"]) == 0
    assert "sensitivity_cost_out" in json.loads(capsys.readouterr().out)["tables"]
    for arguments, message in ((["--sensitivity", "cost_inn"], "Did you mean cost_in?"), (["co2"], "--sensitivity")):
        assert run(["solve", case, *arguments]) == 2
        assert message in capsys.readouterr().err
