"""Each piece of equipment against a closed form, a conservation law or a grid that is drawn without it."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import spsolve
from support.networks import equipped_mesh, grid, hourly, ring, solve

import exoopt
from exoopt import InputError, SolveError
from exoopt.components.grid import twin_pipe


def line(load=1.0, **sections):
    """n0 - n1 - n2, with a building at each of the last two."""
    return grid([(0, 1, 400), (1, 2, 600)], {1: np.multiply(load, 900), 2: np.multiply(load, 1200)}, **sections)


def producer(kind, **keys):
    return {"other": {"kind": kind, "node": "n0"} | keys}


def test_two_producers_mix_their_own_temperatures():
    other = producer("boiler", capacity="1 MW", efficiency=0.9, fuel_price="30 EUR/MWh", flow="5 kg/s")
    result = solve(line(producers=other), producers__other__supply_temperature="75 degC")
    flows = result.producers.flow
    assert flows["other"] == approx(5)
    assert result.nodes.supply_temperature["n0"] == approx((flows @ [85, 75]) / flows.sum(), abs=0.02)


def test_a_flow_that_the_grid_cannot_take_is_refused():
    with pytest.raises(SolveError):
        solve(line(producers=producer("boiler", capacity="9 MW", efficiency=0.9, flow="50 kg/s")))


def test_a_second_plant_holds_its_differential_pressure_as_far_as_it_can():
    other = producer("boiler", node="n2", capacity="900 kW", efficiency=0.9, differential_pressure="3.5 bar")
    result = solve(line([0.2, 1.1, 2.0], producers=other))
    heat, held = result.by_step("producers", "heat").other, result.by_step("buildings", "differential_pressure").b2
    assert heat.iloc[[0, 2]].tolist() == approx([0, 900], abs=1e-6) and held.iloc[1] == approx(3.5)


def test_a_heating_curve():
    curve = {"outdoor": ["15 degC", "-10 degC"], "values": ["75 degC", "100 degC"]}
    case = line([1, 1, 1], ambient={"outdoor": hourly([-20, 0, 20], "degC")})
    plant = exoopt.load(case, {"grid.supply_temperature": curve})
    assert plant.solve().by_step("nodes", "supply_temperature").n0.tolist() == approx([100, 90, 75], abs=1e-3)
    best = plant.optimise("heat_lost", {"grid.supply_temperature.shift": ("-2 K", "3 K")})
    assert best.design.value.iloc[0] == approx(-2)


def test_waste_heat_and_an_electric_boiler_cost_what_they_buy():
    units = producer("waste_heat", capacity="500 kW", heat_price="12 EUR/MWh", source_temperature="120 degC")
    units["rod"] = {"kind": "electric_boiler", "node": "n0", "capacity": "300 kW", "priority": -1}
    result = solve(line(producers=units))
    assert result.producers.heat[["other", "rod"]].tolist() == approx([500, 300])
    assert result.producers.heat_cost[["other", "rod"]].tolist() == approx([12, 150 / 0.99])
    assert result.components.fuel["other"] == approx(500 * (1 - 288.15 / 393.15)) and result.warnings == []
    with pytest.raises(SolveError, match="too cold"):
        solve(line(producers=units), producers__other__source_temperature="70 degC")


def test_a_solar_field_follows_its_curve_and_leaves_what_is_not_needed():
    field = producer("solar", area="3000 m^2", irradiance=hourly([0, 600, 900], "W/m^2"), investment="250 EUR/m^2")
    result = solve(line([1, 1, 0.1], producers=field, ambient={"outdoor": "15 degC"}))
    steps, gain = result.by_step("producers").other, 0.78 * np.array([600, 900]) - 2.4 * 60 - 0.01 * 60**2
    assert steps.heat.tolist()[:2] == approx([0, 3 * gain[0]], abs=1e-6)
    assert steps.heat.iloc[2] + steps.unused.iloc[2] == approx(3 * gain[1]) and steps.unused.iloc[2] > 1000


@pytest.mark.parametrize("allocation", ["pool", "traced"])
def test_each_asset_has_its_own_life(allocation):
    lives = {"pipes__p12__years": 50, "producers__plant__years": 20, "grid__allocation": allocation}
    result = solve(line(), finance__interest=0, **lives)
    assert result.summary["capital_cost"] * 3000 == approx(600 * 400 / 30 + 600 * 600 / 50 + 80 * 7000 / 20)


@pytest.mark.parametrize("side", ["supply", "return"])
def test_a_booster_adds_its_lift_and_its_electricity(side):
    booster = {"pipe": "p12", "side": side, "lift": "2 bar", "efficiency": 0.5, "investment": "30000 EUR", "years": 10}
    plain, boosted = solve(line(), finance__interest=0), solve(line(boosters={"hill": booster}), finance__interest=0)
    gain = boosted.buildings.differential_pressure - plain.buildings.differential_pressure
    assert gain.tolist() == approx([0, 2], abs=1e-6)
    power = plain.buildings.flow["b2"] / {"supply": 969, "return": 980.6}[side] * 200 / 0.5
    assert boosted.summary["pump_power"] - plain.summary["pump_power"] == approx(power, rel=2e-3)
    assert boosted.summary["bills"] - plain.summary["bills"] == approx(power * 0.15 + 1, rel=2e-3)


def test_a_booster_that_holds_a_pressure_or_follows_a_curve():
    def boosted(load=1.0, **keys):
        return solve(line(load, boosters={"hill": {"pipe": "p12"} | keys}))

    assert boosted(pressure="11 bar").nodes.supply_pressure["n2"] == approx(11)
    assert boosted(pressure="9.5 bar", side="return").nodes.return_pressure["n2"] == approx(9.5)
    assert boosted(pressure="20 bar", max_lift="0 bar").boosters.lift["hill"] == approx(0, abs=1e-9)
    held = boosted([0, 1, 2], differential_pressure="3 bar").by_step("buildings", "differential_pressure")
    assert held.b2.tolist() == approx([3] * 3)
    row = boosted(curve={"flow": ["0 m^3/h", "100 m^3/h"], "lift": ["3 bar", "1 bar"]}).boosters.loc["hill"]
    assert row.lift == approx(3 - 0.02 * row.flow * 3600 / 969, rel=1e-3)
    with pytest.raises(InputError, match="Swap"):
        solve(line(boosters={"x": {"pipe": "p12", "pressure": "9 bar"}}), pipes__p12__from="n2", pipes__p12__to="n1")


@pytest.mark.parametrize("allocation", ["pool", "traced"])
def test_valves_that_close_by_step(allocation):
    valves = {"pipes__p12__open": hourly([1, 0, 1, 0], ""), "pipes__p34__open": hourly([1, 1, 0, 0], "")}
    result = solve(ring([0.5] * 4), grid__allocation=allocation, **valves)
    unmet = result.by_step("buildings", "unmet")
    assert unmet.iloc[3].tolist() == approx([0, 314, 502.5, 0, 0], abs=1e-6) and unmet[:3].abs().max().max() < 1e-6
    assert "closed valves cut it off" in result.warnings[0]
    opened = ring(0.5)
    del opened["pipes"]["p12"]
    flows = result.by_step("pipes", "supply_flow").iloc[1]
    assert flows.to_dict() == approx(solve(opened).pipes.supply_flow.to_dict() | {"p12": 0}, abs=1e-3)


def test_a_booster_behind_a_shut_valve_pumps_its_loop_round():
    pipes, booster = [(0, 1, 400), (0, 2, 300), (2, 3, 200), (3, 4, 250), (4, 2, 350)], {"pipe": "p23", "lift": "2 bar"}
    result = solve(grid(pipes, {1: 900, 3: 100}, boosters={"x": booster}), pipes__p02__open=False)
    assert result.pipes.supply_pressure_drop[["p23", "p34", "p42"]].tolist() == approx([0.5, 0.625, 0.875], rel=1e-4)
    assert result.buildings.unmet.tolist() == approx([0, 100], abs=1e-6)


def zoned(load=1.0, **keys):
    case = line(load)
    case["pipes"]["p12"]["from"] = "low"
    case["buildings"]["b2"]["return_temperature"] = "48 degC"
    station = {"from": "n1", "to": "low", "supply_temperature": "70 degC", "differential_pressure": "1.5 bar"}
    return case | {"stations": {"valley": station | {"supply_pressure": "5 bar", "investment": "90000 EUR"} | keys}}


@pytest.mark.parametrize("allocation", ["pool", "traced"])
def test_a_station_separates_two_zones(allocation):
    result = solve(zoned(), grid__allocation=allocation)
    nodes, station = result.nodes, result.stations.loc["valley"]
    assert nodes.loc["low", ["supply_temperature", "supply_pressure", "return_pressure"]].tolist() == approx(
        [70, 5, 3.5], abs=1e-3
    )
    assert station.heat == approx(1200 + result.pipes.heat_loss["p12"])
    assert station.return_temperature == approx(nodes.return_temperature["low"] + 3, abs=1e-4)
    assert station.destruction > 0 and result.warnings == []
    assert result.summary["bills"] == approx(result.summary["cost_in"])
    assert solve(zoned([0, 1e-3, 1], pump_control="worst_building"), grid__allocation=allocation).ok
    with pytest.raises(InputError, match="approach"):
        solve(zoned(supply_temperature="83 degC"))


def test_an_exchangers_size_sets_the_return():
    keys = {"ua": "80 kW/K", "circuit_supply": "70 degC", "circuit_return": "40 degC"}
    case = line([0, 0.2, 0.6, 1, 1.2])
    case["buildings"]["b2"] |= keys
    steps = solve(case).by_step("buildings").b2[1:]
    hot, cold = steps.supply_temperature - 70, steps.return_temperature - 40
    assert (80 * (hot - cold) / np.log(hot / cold)).tolist() == approx(steps.heat.tolist(), rel=1e-4)
    assert cold.is_monotonic_increasing
    with pytest.raises(SolveError, match="larger ua"):
        solve(case, buildings__b2__ua="10 kW/K")


def loss_per_metre_and_kelvin(**keys):
    case = line(ambient={"outdoor": "-5 degC"})
    case["pipes"]["p01"] |= {"diameter": "100 mm", "wall": "4 mm", "insulation": "46 mm"} | keys
    case["buildings"]["b2"]["demand"] = "10 kW"
    result = solve(case)
    supply, back = (result.nodes[f"{side}_temperature"][["n0", "n1"]].mean() for side in ("supply", "return"))
    return result.pipes.heat_loss["p01"] / 0.4 / (supply + back - 2 * (-5 if "above_ground" in keys else 13))


def test_u_follows_from_insulation_depth_and_air():
    foam = math.log(200 / 108) / (2 * math.pi * 0.026)
    assert loss_per_metre_and_kelvin() == approx(1 / foam, rel=1e-3)
    assert loss_per_metre_and_kelvin(depth="0.9 m") == approx(1 / (foam + math.acosh(10) / (3 * math.pi)), rel=1e-3)
    assert loss_per_metre_and_kelvin(above_ground=True) == approx(1 / (foam + 1 / (20 * math.pi * 0.2)), rel=1e-3)
    to_soil, _ = twin_pipe(0.108, 0.046, 0.025, 0.026e-3, 0.9, 1.5e-3)
    assert loss_per_metre_and_kelvin(depth="0.9 m", twin=True) == approx(to_soil * 1e3, rel=1e-3)


def test_twin_pipes_against_finite_differences():
    """In soil that conducts so well that the casing is at its temperature."""
    x, y = np.meshgrid(*[np.linspace(-0.115, 0.115, 231)] * 2)
    hot, cold = (np.hypot(x, y - centre).ravel() <= 0.0303 for centre in (0.0425, -0.0425))
    foam = (np.hypot(x, y).ravel() < 0.1122) & ~hot & ~cold
    along = sparse.diags([-1.0, 2, -1], [-1, 0, 1], (231, 231))
    laplace, field = sparse.kronsum(along, along).tocsr(), hot * 1.0
    field[foam] = spsolve(laplace[foam][:, foam], -(laplace @ field)[foam])
    to_soil, between = twin_pipe(0.06, 0.04, 0.025, 1.0, 1.0, 1e9)
    leaving, arriving = ((laplace @ field)[own].sum() for own in (hot, cold))
    assert to_soil == approx(leaving + arriving, rel=0.01)
    assert between == approx(-arriving, rel=0.04)  # The first order leaves out 3 % where pipes lie this close.


def year(**building):
    hours = np.arange(8760)
    outdoor = hourly(9 - 10 * np.cos(hours / 1394.2) - 3 * np.cos(hours / 3.82), "degC")
    case = line(ambient={"outdoor": outdoor})
    case["buildings"] = {"b": {"node": "n1"} | building}
    return exoopt.load(case), outdoor["file"]


def test_a_year_from_its_bill_is_demandlibs_profile():
    from demandlib.bdew import HeatBuilding

    plant, outdoor = year(annual_demand="900 MWh", type="multi_family")
    demand = plant.solve().by_step("buildings", "demand").b
    options = {"shlp_type": "MFH", "building_class": 11, "wind_class": 0, "annual_heat_demand": 9e5}
    theirs = HeatBuilding(outdoor.index, temperature=outdoor, **options).get_bdew_profile()
    assert demand.sum() == approx(9e5) and demand.tolist() == approx(theirs.tolist(), rel=5e-3)


def test_monthly_bills_are_met_month_by_month():
    bills = [90, 80, 70, 50, 30, 15, 12, 12, 25, 50, 70, 88]
    months = pd.Series(bills, pd.date_range("2023", periods=12, freq="MS"), name="heat [MWh]")
    for given in ([f"{own} MWh" for own in bills], {"file": months}):
        (demand,) = [own.values for _, own in year(monthly_demand=given, type="office")[0].series()][1:]
        assert pd.Series(demand, pd.date_range("2025", periods=8760, freq="h")).resample("MS").sum().tolist() == approx(
            1e3 * np.array(bills)
        )


@pytest.mark.parametrize("seed", range(4))
def test_random_meshes_solve_with_all_the_equipment(seed):
    summary = solve(equipped_mesh(seed, 24), grid__allocation=("pool", "traced")[seed % 2]).summary
    assert summary["heat_produced"] == approx(summary["heat_delivered"] + summary["heat_lost"])
