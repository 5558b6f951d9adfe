"""Plants that are drawn in a case file, against TESPy's figures, CoolProp and closed forms."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from pyomo.core import Constraint
from pytest import approx
from support.networks import hourly
from support.swaps import PLANTS, rankine, swapped

import exoopt
from exoopt import InputError, Plant
from exoopt.components import Combustor, Compressor, Cooler, Heater, HeatExchanger, Mixer, Pipe, SolarCollector, Turbine
from exoopt.fluids import ConstantGas, ConstantLiquid, IdealGas, SolidFuel, State, as_fluid


def test_the_brine_heat_pump_as_in_tespy(shared):
    result = exoopt.load(shared / "examples/brine-heat-pump.toml").solve()
    states = result.states
    found = result.summary["power"], *states.pressure[["evaporator.cold_outlet", "compressor.outlet"]]
    assert (*found, states.mass_flow["ground.outlet"]) == approx((0.94159, 3.1190, 17.350, 0.27902), rel=1e-4)


def test_the_steam_plant_at_part_load_as_in_tespy(shared):
    flows = {"off_design.set": {"boiler.outlet.m": hourly([10, 5, 3], "kg/s")}}
    result = exoopt.load(shared / "examples/rankine-part-load.toml", flows).solve()
    assert result.by_step("machines", "power").turbine[:2].tolist() == approx([13860.2, 6902.2], rel=1e-5)
    assert result.by_step("states", "pressure").iloc[1, :2].tolist() == approx([76.449, 0.036368], rel=1e-4)


def test_a_long_series_agrees_with_its_points_while_the_source_crosses_the_dead_state():
    sources = np.linspace(3, 13, 101)
    terms = {"hold": ["cold.ua", "well.outlet.m"], "free": ["cold.pinch", "well.inlet.T"]}
    case, settings = PLANTS["ammonia"] | {"off_design": terms}, {"components.c.power_price": "100 EUR/MWh"}
    series = exoopt.load(case, settings | {"off_design.set": {"well.outlet.T": hourly(sources, "degC")}}).solve()
    point = exoopt.load(case, settings | {"off_design.set": {"well.outlet.T": f"{sources[47]} degC"}}).solve()
    assert series.by_step().power.iloc[47] == approx(point.summary["power"], rel=1e-7)
    assert series.by_step("flows", "unit_exergy_cost")["well.outlet"].max() < 1e3


def test_curves_and_pressure_losses_follow_the_flow():
    case = rankine("Water", "550 degC", "120 bar")
    case["components"]["condenser"]["cold_pressure_drop"] = "0.1 bar"
    curve = {"over": "turbine.inlet.m", "at": [0.4, 1], "values": [0.88, 1]}
    terms = {"hold": ["condenser.cold_resistance"], "free": ["condenser.cold_pressure_drop"]}
    terms |= {"set": {"boiler.outlet.m": "5 kg/s"}, "curves": {"turbine.efficiency": curve}}
    (plant := exoopt.load(case | {"off_design": terms})).solve()
    ratio = plant.condenser.cold_inlet.m.value / plant.design_point.condenser.cold_inlet.m.value
    volumes = [
        sum(x.fluid.volume(State(x.p.value, x.h.value, 0)) for x in (own.cold_inlet, own.cold_outlet))
        for own in (plant.condenser, plant.design_point.condenser)
    ]
    drop = 10 * ratio**2 * volumes[0] / volumes[1]
    assert (plant.turbine.efficiency.value, plant.condenser.cold_pressure_drop.value) == approx((0.765, drop))


def test_keys_work_in_studies_and_designs():
    key = "components.compressor.outlet.p"
    swept = exoopt.sweep("co2_heat_pump", {key: ["95 bar", "105 bar", "115 bar"]}, executor=1).sweep
    assert exoopt.load("co2_heat_pump").optimise().summary["cop"] >= swept.cop.max() - 1e-6


def test_a_plant_built_in_python_is_studied():
    plant = Plant()
    plant.c = Compressor(ConstantGas("air", cp=1.0, gamma=1.4), efficiency=0.8, pressure_ratio=4, power_price=0.1)
    for name, value in {"m": "1 kg/s", "T": "300 K", "p": "1 bar"}.items():
        plant.fix(f"c.inlet.{name}", value)
    costs = exoopt.sweep(plant, {"c.efficiency": [0.5, 1]}).sweep.cost_in.tolist()
    assert costs == approx([0.1 * 300 * (4 ** (1 / 3.5) - 1) / own for own in (0.5, 1)])
    assert plant.c.efficiency.value == 0.8


def test_a_flowsheet_as_a_part_with_a_class_of_ones_own(tmp_path):
    (tmp_path / "own.py").write_text("from exoopt.components import Heater\nclass Oven(Heater): pass")
    (tmp_path / "unit.toml").write_text(
        'connections = ["oven -> pipe"]\n[components]\npipe.kind = "pipe"\n'
        'oven = { kind = "own.py:Oven", duty = "1 kW" }'
    )
    (tmp_path / "plant.toml").write_text(
        'model = "flowsheet"\nconnections = ["tap -> unit.oven", "unit.pipe -> bath"]\n[components]\n'
        'tap = { kind = "source", fluid = "seawater", T = "30 degC", p = "2 bar", m = "1 kg/s" }\nbath.kind = "sink"\n'
        'unit = { kind = "flowsheet", file = "unit.toml", oven = { duty = "40 kW" } }'
    )
    warmed = exoopt.load(tmp_path / "plant.toml").solve().states.temperature["unit.pipe.outlet"]
    assert warmed == approx(30 + 40e3 / PropsSI("C", "T", 308.15, "P", 2e5, "INCOMP::MITSW[0.035]"), abs=1e-3)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("components.pump.kind", "pmup", r"components.pump.kind \(pmup\) is unknown.*pump"),
        ("components.pump.efficiency", 1.5, r"components.pump.efficiency \(1.5\) must be at most 1"),
        ("components.pump.eficiency", 0.5, r"components.pump: .*no quantity eficiency.*efficiency"),
        ("components.river.T", "20 bar", r"components.river.T \(20 bar\)"),
        ("components.boiler.fluid", None, r"components.boiler.fluid is missing"),
        ("components.boiler.fluid", "INCOMP::MEG", r"components.boiler.fluid: .*Give its fraction"),
        ("components.pump.fluid", "R290", r"one carries \w+ and the other"),
        ("connections", ["boiler -> condenser"], r"condenser has more than one side"),
        ("connections", ["boiler -> turbin"], r'no component "turbin"'),
        ("equal", [["pump.outlet.T", "pump.outlet.p"]], r"cannot be equal"),
    ],
)
def test_a_slip_is_named(key, value, message):
    with pytest.raises(InputError, match=message):
        exoopt.load(rankine("Water", "550 degC", "120 bar"), {key: value})


@pytest.mark.parametrize("name", list(PLANTS)[:6])
def test_a_swap_of_inputs_for_results_is_solved(name):
    assert swapped(name, 0)[0].solve().ok


def test_a_swap_that_the_usual_hints_lead_astray_is_solved():
    assert swapped("regenerative", 5)[0].solve().ok


@pytest.mark.parametrize("name", ["INCOMP::MEG[0.3]", "INCOMP::T66", "INCOMP::MITSW[0.035]"])
def test_a_liquid_agrees_with_coolprop(name):
    liquid = as_fluid(name)
    ours = [(liquid.enthalpy(300, x), liquid.entropy(State(300, 0, x))) for x in (280, 360)]
    theirs = [[PropsSI(key, "T", x, "P", 3e5, name) / 1e3 for key in "HS"] for x in (280, 360)]
    assert np.diff(ours, axis=0) == approx(np.diff(theirs, axis=0), rel=2e-4)


@pytest.mark.parametrize("name", ["R454B", "R513A", "R454C"])
def test_a_blend_agrees_with_coolprop(name):
    for p in (300, 1000, 2000):
        for quality in (0, 1):
            theirs = PropsSI("T", "P", 1e3 * p, "Q", quality, f"{name}.mix")
            assert approx(theirs, abs=0.01) == as_fluid(name).saturated(p, quality).T
    assert as_fluid(name).enthalpy(1000, 350) == approx(PropsSI("H", "P", 1e6, "T", 350, f"{name}.mix") / 1e3)


def _boiler(fuel, flue):
    plant, cold = Plant(dead_state="15 degC"), {"T": "15 degC", "p": "1.013 bar"}
    plant.flame = Combustor(IdealGas.air(), fuel, air_ratio=1.3, firing_rate="1 MW", air_inlet=cold, fuel_inlet=cold)
    water = {"cold_inlet": {"T": "10 degC", "p": "2 bar"}, "cold_outlet": {"T": "50 degC"}}
    plant.x = HeatExchanger(plant.flame.outlet.fluid, "Water", hot_outlet={"T": flue}, **water)
    plant.connect(plant.flame.outlet, plant.x.hot_inlet)
    return plant.solve().exchangers.duty["x"]


def test_a_condensing_boiler_as_in_tespy():
    assert _boiler(IdealGas("gas", {"CH4": 1}), "35 degC") == approx(1062.1, rel=1e-3)


def test_wood_and_hydrogen_give_their_heating_value_and_at_most_the_higher_one():
    wood = SolidFuel("wood", {"C": 0.35, "H": 0.042, "O": 0.3, "N": 0.002, "ash": 0.006, "moisture": 0.3})
    assert wood.heating_value == approx(0.7 * 18500 - 0.3 * 2442, rel=0.02)
    assert 1000 < _boiler(wood, "15 degC") < 1000 * (1 + 2442 * (9 * 0.042 + 0.3) / wood.heating_value)
    assert 1150 < _boiler(IdealGas("hydrogen", {"H2": 1}), "15 degC") < 1000 * 141.8 / 120


def test_steam_in_hot_air_keeps_its_enthalpy():
    plant = Plant()
    air, steam = {"m": "1 kg/s", "T": "600 K", "p": "0.1 bar"}, {"m": "0.1 kg/s", "T": "600 K"}
    plant.mixer = Mixer([IdealGas.air(), "Water"], inlet1=air, inlet2=steam)
    plant.solve()
    assert plant.mixer.outlet.T.value == approx(600, abs=0.05)


def _alone(kind, **given):
    plant = Plant(dead_state="10 degC")
    plant.unit = kind(ConstantLiquid(cp=4.0), inlet={"m": "1 kg/s", "T": "60 degC", "p": "5 bar"}, **given)
    return plant.unit, plant.solve().components.loc["unit"]


def test_one_sided_components_against_closed_forms():
    gain = 4 * (20 - 283.15 * math.log(353.15 / 333.15))
    assert _alone(Heater, duty="80 kW", source_temperature="566.3 K")[1].destruction == approx(40 - gain)
    assert _alone(Cooler, outlet={"T": "10 degC"})[1].destruction == approx(
        4 * (50 - 283.15 * math.log(333.15 / 283.15))
    )
    assert _alone(Pipe, ua="2 kW/K")[0].outlet.T.value == approx(283.15 + 50 * math.exp(-0.5))
    speed = 1e-3 / (math.pi / 4 * 0.05**2)
    assert _alone(Pipe, length="100 m", diameter="50 mm")[0].pressure_drop.value == approx(0.02 * 2000 * speed**2 / 2)
    field = _alone(SolarCollector, irradiance="800 W/m^2", outlet={"T": "80 degC"})[0]
    assert field.area.value == approx(80e3 / (0.78 * 800 - 2.4 * 60 - 0.01 * 3600))


def test_the_cash_flow_year_by_year():
    """1000 EUR/h for 1000 hours, and 2 million over 10 years at 10 %."""
    engine = {"kind": "chp", "fuel": "20 MW", "fuel_price": "50 EUR/MWh", "investment": "2 MEUR", "heat_quality": 0.2}
    engine |= {"thermal_efficiency": 0.4, "electric_efficiency": 0.5}
    case = {"model": "flowsheet", "components": {"e": engine}}
    case["finance"] = {"interest": 0.1, "years": 10, "full_load_hours": 1000}
    case["economics"] = {"prices": {"flows.e.power.exergy": "160 EUR/MWh"}, "escalation": 0.03}
    summary = exoopt.load(case).solve().summary
    cash = pd.Series([-2e6, *(1.6e6 - 1e6 * 1.03**year for year in range(1, 11))])
    recovery, k = 0.1 / (1 - 1.1**-10), 1.03 / 1.1
    assert summary["revenue_requirement"] == approx(recovery * (2e6 + 1e6 * k * (1 - k**10) / (1 - k)))
    assert summary["levelised_purchases"] == approx(1e6 * recovery * k * (1 - k**10) / (1 - k))
    assert (summary["carrying_charges"], summary["levelised_maintenance"]) == approx((2e6 * recovery, 0))
    assert summary["net_present_value"] == approx((cash / 1.1**cash.index).sum())
    assert (cash / (1 + summary["internal_rate_of_return"]) ** cash.index).sum() == approx(0, abs=1e-3)
    assert np.interp(summary["payback"], cash.index, cash.cumsum()) == approx(0, abs=1e-3)

    taxed = {"economics.tax": 0.3}
    price = exoopt.load(case, taxed).solve().summary["levelised_cost"]
    at_cost = exoopt.load(case, taxed | {"economics.prices": {"flows.e.power.exergy": f"{price} EUR/MWh"}}).solve()
    assert at_cost.summary["net_present_value"] == approx(0, abs=1e-2)


def test_the_split_of_destruction_in_a_chain():
    """A motor of 80 % drives a generator of 90 %, which gives 72 kW."""
    motor, generator = {"kind": "motor", "efficiency": 0.8}, {"kind": "generator", "efficiency": 0.9}
    case = {"model": "flowsheet", "connections": ["m -> g"]}
    case["components"] = {"m": motor | {"electricity_price": "100 EUR/MWh"}, "g": generator | {"electricity": "72 kW"}}
    case["improvement"] = {"best": {"m.efficiency": 0.96}, "ideal": {"m.efficiency": 1, "g.efficiency": 1}}
    row = exoopt.load(case).solve().improvement.loc["m"]
    assert [row.destruction, row.endogenous, row.unavoidable, row.unavoidable_endogenous] == approx(
        [20, 18, 80 / 24, 3]
    )
    assert row.filter(regex="able_e.*genous$").sum() == approx(20) and row.avoidable_cost == approx(0.1 * row.avoidable)


def test_the_split_of_destruction_in_a_brayton_cycle():
    """With a constant cp, between 300 and 1200 K at a pressure ratio of 8, for 1000 kW."""
    air, plant, rise = ConstantGas("air", cp=1.0, gamma=1.4), Plant(dead_state="300 K"), 8 ** (1 / 3.5)
    plant.c = Compressor(air, efficiency=0.8, pressure_ratio=8, inlet={"T": "300 K", "p": "1.01325 bar"})
    plant.h = Heater(air, outlet={"T": "1200 K"}, source_temperature="1500 K", heat_price="30 EUR/MWh")
    plant.t, plant.k = Turbine(air, efficiency=0.85), Cooler(air)
    for first, second in pairwise([plant.c, plant.h, plant.t, plant.k, plant.c]):
        plant.connect(first.outlet, second.inlet)
    plant.net = Constraint(expr=plant.t.power.rate - plant.c.power.rate == 1000)

    def compressor(own, turbine):
        """Its destruction and its product."""
        work = 300 * (rise - 1) / own
        flow, lost = 1000 / (1200 * turbine * (1 - 1 / rise) - work), 300 * math.log((300 + work) / (300 * rise))
        return flow * lost, flow * (work - lost)

    best, ideal = {"c.efficiency": 0.9, "t.efficiency": 0.93}, {"c.efficiency": 1, "t.efficiency": 1}
    row = plant.split_destruction(best, ideal).improvement.loc["c"]
    (real, product), (least, made), (endogenous, _) = (compressor(*x) for x in ((0.8, 0.85), (0.9, 0.93), (0.8, 1)))
    assert [row.destruction, row.endogenous, row.unavoidable] == approx([real, endogenous, least / made * product])
    assert row.filter(regex="able_e.*genous$").sum() == approx(real)
