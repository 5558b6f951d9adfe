"""The grid's flows, pressures and temperatures against pandapipes, CoolProp and closed forms."""

import json
import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from scipy.optimize import brentq
from support.networks import RING, grid, ring, solve

import exoopt
from exoopt.components.grid.pipe import friction_factor
from exoopt.fluids import water, water_fit


def liquid(name, celsius):
    return PropsSI(name, "T", celsius + 273.15, "P", 1.1e6, "Water")


def test_water_follows_coolprop():
    celsius = np.linspace(0.5, 179.5, 90)
    kelvin = celsius + 273.15
    assert water.density(kelvin) == approx(liquid("D", celsius), rel=5e-4)
    assert water.fluidity(kelvin) == approx(1 / liquid("V", celsius), rel=2e-3)
    assert water.heat_capacity(kelvin, kelvin) == approx(liquid("C", celsius) / 1e3, rel=1e-3)
    assert np.diff(water.enthalpy(kelvin[::20])) == approx(np.diff(liquid("H", celsius[::20])) / 1e3, rel=2e-4)
    boiling = PropsSI("P", "T", kelvin, "Q", 0, "Water") / 1e3
    assert [water.vapour_pressure(t) for t in kelvin.tolist()] == approx(boiling, rel=1e-3)
    assert water.warmed(300.0, water.enthalpy(400.0) - water.enthalpy(300.0)) == approx(400, abs=1e-3)


def test_stored_coefficients_are_what_the_script_fits():
    for name, coefficients in water_fit.fit().items():
        assert water._FITS[name] == approx(coefficients, rel=1e-4)


@pytest.mark.parametrize("roughness", [0, 1e-5, 1e-3, 0.05])
@pytest.mark.parametrize("reynolds", [4e3, 1e5, 1e7])
def test_turbulent_friction_solves_colebrook(reynolds, roughness):
    x = brentq(lambda x: x + 2 * math.log10(roughness / 3.7 + 2.51 * x / reynolds), 1, 30)
    assert friction_factor(reynolds, roughness) == approx(x**-2, rel=1e-4)


def test_pressure_drop_rises_with_flow_through_the_transition():
    reynolds = np.linspace(100, 6000, 600).tolist()
    assert friction_factor(1000.0, 1e-3) == approx(0.064)
    assert (np.diff([friction_factor(x, 1e-3) * x * x for x in reynolds]) > 0).all()


@pytest.mark.parametrize(("example", "reference"), [("two-way-ring", "case1"), ("prosumer-ring", "case2")])
def test_examples_agree_with_pandapipes(shared, example, reference):
    expected = json.loads((shared / "reference/two-way-ring.json").read_text())[reference]
    result = exoopt.load(shared / f"examples/{example}.toml").solve()
    for side in ("supply", "return"):
        for start, end, _ in RING:
            own, peer = result.tables["pipes"][f"p{start}{end}"], expected["pipes"][f"{side[0]}{start}-{side[0]}{end}"]
            assert own[f"{side}_flow"] == approx(peer["m_kg_s"], abs=0.005 * expected["plant"]["m_kg_s"])
            assert own[f"{side}_pressure_drop"] == approx(peer["dp_Pa"] / 1e5, rel=0.01)
            node, peer = result.tables["nodes"][f"n{start}"], expected["nodes"][f"{side[0]}{start}"]
            assert node[f"{side}_temperature"] == approx(peer["T_C"], abs=0.05)
            assert node[f"{side}_pressure"] == approx(peer["p_bar_gauge"] + 1.013, abs=0.003)
    assert result.summary["heat_lost"] == approx(expected["total_loss_kW"], rel=0.01)


def test_a_long_pipe_cools_exponentially():
    result = solve(grid([(0, 1, 3000)], {1: 300}))
    flow, arriving = result.tables["pipes"]["p01"]["supply_flow"], result.tables["nodes"]["n1"]["supply_temperature"]
    assert arriving == approx(13 + 72 * math.exp(-0.5 * 3000 / (flow * liquid("C", 80))), abs=0.02)
    assert flow == approx(300e3 / (liquid("H", arriving) - liquid("H", 65)), rel=1e-3)


def test_a_hill_and_a_valve_take_their_pressure():
    line = grid([(0, 1, 200)], {1: 2000})
    flat = solve(line).tables
    uphill = solve(line, nodes__n1__elevation="30 m").tables["nodes"]["n1"]
    for side, celsius in (("supply", 85), ("return", 65)):
        lost = flat["nodes"]["n1"][f"{side}_pressure"] - uphill[f"{side}_pressure"]
        assert lost == approx(liquid("D", celsius) * 9.80665 * 30 / 1e5, rel=1e-3)
    throttled = solve(line, pipes__p01__local_loss=10).tables["pipes"]["p01"]
    added = throttled["supply_pressure_drop"] - flat["pipes"]["p01"]["supply_pressure_drop"]
    assert added == approx(10 * liquid("D", 85) * throttled["velocity"] ** 2 / 2e5, rel=1e-3)


def test_the_pump_can_hold_its_pressure_at_the_worst_building():
    result = solve(ring(), grid__pump_control="worst_building", grid__differential_pressure="1 bar")
    assert result.buildings.differential_pressure.idxmin() == "b3"
    assert result.buildings.differential_pressure.min() == approx(1)
    lifted = result.tables["producers"]["plant"]["flow"] / liquid("D", 64.8) * result.summary["differential_pressure"]
    assert result.summary["pump_power"] == approx(100 * lifted / 0.75, rel=1e-3)


def test_a_one_way_ring_with_a_real_return_counts_both_rings():
    paper, both = solve("ring_base"), solve("ring_base", grid__return_line="real")
    assert (both.pipes.return_flow < 0).all()
    assert both.summary["pump_power"] == approx(2 * paper.summary["pump_power"], rel=0.03)
    assert 1.005 < both.components.unit_exergy_cost["b1"] / paper.components.unit_exergy_cost["b1"] < 1.02


def test_catalogue_sizes_bring_bore_heat_loss_and_price():
    sizes = {"A": {"diameter": "100 mm", "heat_loss": "0.2 W/mK", "investment": "400 EUR/m"}}
    sizes["B"] = {"diameter": "200 mm", "heat_loss": "0.4 W/mK", "investment": "800 EUR/m"}
    line = grid([(0, 1, 500)], {1: 900})
    typed = solve(line, **{f"pipes.p01.{key}": value for key, value in sizes["A"].items()})
    listed = solve(line | {"catalogue": sizes}, pipes__p01__dn="a")
    assert listed.summary == approx(typed.summary)

    between = exoopt.load(
        line
        | {"catalogue": sizes, "defaults": {"pipe": {"diameter": "150 mm"}, "building": line["defaults"]["building"]}}
    )
    between.solve()
    assert (between.pipes.p01.heat_loss.value, between.pipes.p01.investment.value) == approx((0.3e-3, 600 * 500))


def test_the_standard_catalogue_is_close_to_a_manufacturers(shared):
    rows = [line.split(";") for line in (shared / "data/pipes/pandapipes_Pipe.csv").read_text().splitlines()]
    isoplus = {f"DN{row[1]}": row for row in rows if row[0].startswith("ISOPLUS_DRE") and row[0].endswith("_STD")}
    for name, size in exoopt.load(ring()).layout.catalogue.sizes.items():
        assert size.diameter * 1e3 == approx(float(isoplus[name][3]), rel=0.03)
        assert size.heat_loss * 1e3 == approx(float(isoplus[name][6]), rel=0.15)
