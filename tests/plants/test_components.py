import math
import re
import sys

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given, settings
from hypothesis import strategies as st
from support.plants import chain, exchanger, heat_pump, single

from exoopt import InputError, Plant, SolveError, SpecificationError
from exoopt.components import (
    Combustor,
    Compressor,
    Drum,
    Generator,
    HeatExchanger,
    Mixer,
    Motor,
    Pump,
    Reservoir,
    Shaft,
    Sink,
    Source,
    Splitter,
    SteamGenerator,
    Turbine,
    Valve,
)
from exoopt.fluids import ConstantGas, ConstantLiquid, IdealGas
from exoopt.solve import executable

GAS = ConstantGas("air", cp=1.004, gamma=1.4)
OIL, WATER = (
    (ConstantLiquid("oil", cp=2.0), {"m": 1, "T": 400.0, "p": 500}),
    (ConstantLiquid(cp=4.0), {"m": 1, "T": 300.0, "p": 500}),
)
STEAM = ("Water", {"m": 1, "T": "250 degC", "p": "10 bar"})


def parts(result, port):
    state = result.tables["states"][port]
    return state["thermal_exergy"], state["mechanical_exergy"]


def purpose(result):
    return result.tables["components"]["x"]["product"], result.tables["components"]["x"]["fuel"]


@pytest.mark.parametrize(("inlet", "regime"), [(310.0, "above"), (280.0, "across"), (180.0, "below")])
def test_a_compressors_purpose(inlet, regime):
    result = single(Compressor(GAS, pressure_ratio=2, efficiency=0.8), T=inlet, p="2 bar").solve()
    (t1, m1), (t2, m2) = parts(result, "feed.outlet"), parts(result, "x.outlet")
    w = 1.004 * inlet * (2 ** (0.4 / 1.4) - 1) / 0.8
    expected = {"above": (t2 + m2 - t1 - m1, w), "across": (t2 + m2 - m1, w + t1), "below": (m2 - m1, w + t1 - t2)}
    assert purpose(result) == pytest.approx(expected[regime])


@pytest.mark.parametrize(("inlet", "regime"), [(500.0, "above"), (310.0, "across"), (280.0, "below")])
def test_a_turbines_purpose(inlet, regime):
    result = single(Turbine(GAS, pressure_ratio=2, efficiency=0.8), T=inlet, p="4 bar").solve()
    (t1, m1), (t2, m2) = parts(result, "feed.outlet"), parts(result, "x.outlet")
    w = 1.004 * inlet * (1 - 2 ** (-0.4 / 1.4)) * 0.8
    expected = {"above": (w, t1 + m1 - t2 - m2), "across": (w + t2, t1 + m1 - m2), "below": (w + t2 - t1, m1 - m2)}
    assert purpose(result) == pytest.approx(expected[regime])


@pytest.mark.parametrize("dead_state", [280.0, 420.0, 340.0, 370.0, 305.0, 355.0])
def test_an_exchangers_purpose(dead_state):
    """The oil goes from 400 K to 360 K or to 320 K, and the water from 300 K to 320 K or to 340 K."""
    duty, dead_state = (160, 330.0) if dead_state == 355 else (80, dead_state)
    result = exchanger(OIL, WATER, dead_state, duty=duty, hot_pressure_loss=0.1, cold_pressure_loss=0.2).solve()
    (h1, mh1), (h2, mh2), (c1, mc1), (c2, mc2) = (
        parts(result, port) for port in ("hot.outlet", "x.hot_outlet", "cold.outlet", "x.cold_outlet")
    )
    expected = {
        280.0: (c2 - c1, h1 - h2),
        420.0: (h2 - h1, c1 - c2),
        330.0: (h2 + c2, h1 + c1),
        370.0: (h2, h1 + c1 - c2),
        305.0: (c2, h1 - h2 + c1),
        340.0: (0, h1 - h2 + c1 - c2),
    }[dead_state]
    assert purpose(result) == pytest.approx((expected[0], expected[1] + mh1 - mh2 + mc1 - mc2))


def test_a_purpose_can_be_overridden_but_may_forget_no_port():
    plant = exchanger(OIL, WATER, duty=80, cold_pressure_loss=0.2)
    x = plant.x
    with pytest.raises(InputError, match="does not account for cold_inlet"):
        x.purpose(fuel=x.hot_inlet - x.hot_outlet, product=x.cold_outlet)
    x.purpose(fuel=x.hot_inlet - x.hot_outlet, product=x.cold_outlet - x.cold_inlet)
    result = plant.solve()
    assert purpose(result)[0] == pytest.approx(sum(parts(result, "x.cold_outlet")) - sum(parts(result, "cold.outlet")))


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.floats(0.05, 15), st.floats(0.3, 5))
def test_ua_gives_the_textbook_effectiveness(ntu, flow):
    plant = exchanger(OIL, (WATER[0], WATER[1] | {"m": flow}), ua=ntu * min(2, 4 * flow), sections=1)
    ratio = min(2, 4 * flow) / max(2, 4 * flow)
    decay = math.exp(-ntu * (1 - ratio))
    expected = ntu / (1 + ntu) if ratio > 1 - 1e-9 else (1 - decay) / (1 - ratio * decay)
    assert plant.solve().tables["exchangers"]["x"]["effectiveness"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("size", ["duty", "ua", "effectiveness", "hot_end_approach", "cold_end_approach", "pinch"])
def test_any_size_gives_the_same_condenser(size):
    cooling = ("Water", {"m": 4, "T": "20 degC", "p": "20 bar"})
    first = exchanger(STEAM, cooling, hot_outlet={"subcooling": "100 K"}).solve().tables["exchangers"]["x"]
    assert exchanger(STEAM, cooling, **{size: first[size]}).solve().tables["exchangers"]["x"] == pytest.approx(first)


def test_an_endless_exchanger_closes_its_pinch():
    figures = exchanger(OIL, WATER, ua=1e4).solve().tables["exchangers"]["x"]
    assert figures["duty"] == pytest.approx(200)


def test_an_exchanger_that_is_bypassed_passes_nothing():
    result = exchanger((OIL[0], OIL[1] | {"m": 0}), WATER, effectiveness=0).solve()
    assert result.tables["states"]["x.cold_outlet"]["temperature"] == pytest.approx(300 - 273.15)


def profile(result, names):
    """The differences along an exchanger, straight from CoolProp."""
    states, sides = result.tables["states"], (("x.hot_outlet", "hot.outlet"), ("cold.outlet", "x.cold_outlet"))
    hot, cold = (
        PropsSI(
            "T",
            "H",
            np.linspace(*(1e3 * states[x]["enthalpy"] for x in ends), 400),
            "P",
            1e5 * states[ends[0]]["pressure"],
            name,
        )
        for name, ends in zip(names, sides, strict=True)
    )
    return hot - cold


@pytest.mark.parametrize(
    ("hot", "cold"),
    [
        (STEAM, ("R245fa", {"m": 4, "T": "30 degC", "p": "25 bar"})),
        (("CO2", {"m": 1, "T": "100 degC", "p": "90 bar"}), ("Water", {"m": 0.8, "T": "15 degC", "p": "3 bar"})),
    ],
)
def test_the_pinch_and_ua_are_those_of_the_whole_profile(hot, cold):
    result = exchanger(hot, cold, pinch="5 K").solve()
    differences, figures = profile(result, (hot[0], cold[0])), result.tables["exchangers"]["x"]
    assert differences.min() == pytest.approx(5, abs=0.3)
    assert figures["ua"] == pytest.approx(figures["duty"] * np.trapezoid(1 / differences, dx=1 / 399), rel=0.02)


def test_a_cross_inside_is_an_error_though_both_ends_are_apart():
    plant = exchanger(STEAM, ("Water", {"m": 3.2, "T": "20 degC", "p": "40 bar"}), hot_outlet={"T": "60 degC"})
    with pytest.raises(SolveError, match="temperatures cross at x") as error:
        plant.solve()
    figures = error.value.result.tables["exchangers"]["x"]
    assert min(figures["hot_end_approach"], figures["cold_end_approach"]) > 10


def test_natural_gas_burns_to_the_right_flue_gas():
    air, gas = IdealGas("air", {"N2": 0.79, "O2": 0.21}), IdealGas("gas", {"CH4": 0.9, "C2H6": 0.06, "N2": 0.04})
    plant = Plant()
    plant.air, plant.gas = Source(air, T=298.15, p=101.325), Source(gas, T=298.15, p=110, m=0.1, price="30 EUR/MWh")
    plant.burner = Combustor(air, gas, air_ratio=2)
    chain(plant, plant.air.outlet, plant.burner.air_inlet, plant.gas.outlet, plant.burner.fuel_inlet)
    summary = plant.solve().summary
    oxygen = 0.9 * 2 + 0.06 * 3.5
    moles = {"CO2": 1.02, "H2O": 1.98, "O2": oxygen, "N2": 0.04 + 2 * oxygen * 79 / 21}
    for name, amount in moles.items():
        assert plant.burner.outlet.fluid.mole_fraction(name)() == pytest.approx(amount / sum(moles.values()))
    assert summary["cost_in"] == pytest.approx(0.03 * 0.1 * gas.heating_value)
    assert summary["co2"] == pytest.approx(3600 * 0.1 * 1.02 * 44.01 / 17.363, rel=1e-3)
    plant.fix("burner.air_ratio", 1.05)
    assert "dissociate" in plant.solve().warnings[0]
    plant.fix("burner.air_ratio", 0.8)
    with pytest.raises(SolveError, match="too little oxygen"):
        plant.solve()


def test_mixing_two_gases_destroys_their_exergy_of_separation():
    gases = [IdealGas(name, {name: 1}) for name in ("N2", "O2")]
    plant = Plant()
    plant.mixer = Mixer(gases, inlet1={"m": 28.0134, "T": 298.15, "p": 200}, inlet2={"m": 31.9988, "T": 298.15})
    destruction = plant.solve().tables["components"]["mixer"]["destruction"]
    assert destruction == pytest.approx(2 * 8.31446 * 298.15 * math.log(2), rel=1e-5)


def test_a_regenerative_steam_cycle_matches_the_textbook():
    """Cengel and Boles's cycle with an open feed heater: 15 MPa and 600 degC, bled at 1.2 MPa, down to 10 kPa."""
    p, flue = Plant(), IdealGas.air()
    p.flue, p.stack = Source(flue, T="900 degC", p="1.02 bar"), Sink(flue, loss=True)
    p.boiler = SteamGenerator(flue, pinch="20 K", cold_outlet={"T": "600 degC", "p": "150 bar"})
    p.high, p.low = Turbine("Water", efficiency=1, outlet={"p": "12 bar"}), Turbine("Water", efficiency=1)
    p.bleed, p.heater = Splitter("Water"), Mixer("Water", outlet={"quality": 0})
    p.condenser = HeatExchanger("Water", "Water", hot_outlet={"quality": 0, "p": "10 kPa"})
    p.river = Reservoir("Water", outlet={"T": "25 degC"}, inlet={"T": "35 degC"})
    p.lift, p.feed = Pump("Water", efficiency=1), Pump("Water", efficiency=1)
    p.shaft, p.generator = Shaft(inputs=2, outputs=3), Generator(efficiency=0.98, electricity="9.8 MW")
    chain(p, p.flue.outlet, p.boiler.hot_inlet, p.boiler.hot_outlet, p.stack.inlet, p.boiler.cold_outlet, p.high.inlet)
    chain(p, p.high.outlet, p.bleed.inlet, p.bleed.outlet1, p.heater.inlet1, p.bleed.outlet2, p.low.inlet)
    chain(p, p.low.outlet, p.condenser.hot_inlet, p.condenser.hot_outlet, p.lift.inlet, p.lift.outlet, p.heater.inlet2)
    chain(p, p.heater.outlet, p.feed.inlet, p.feed.outlet, p.boiler.cold_inlet)
    chain(p, p.river.outlet, p.condenser.cold_inlet, p.condenser.cold_outlet, p.river.inlet)
    chain(p, p.high.power, p.shaft.input1, p.low.power, p.shaft.input2, p.shaft.output3, p.generator.power)
    chain(p, p.shaft.output1, p.lift.power, p.shaft.output2, p.feed.power)
    result = p.solve()
    assert p.bleed.share1.value == pytest.approx(0.2270, abs=2e-4)
    assert 1e4 / p.boiler.duty.value == pytest.approx(0.463, abs=5e-4)
    boundary = {name: row["kind"] for name, row in result.tables["flows"].items() if row["kind"] != "internal"}
    assert boundary == {
        "flue.outlet": "resource",
        "river.supplied": "resource",
        "boiler.hot_outlet": "waste",
        "river.lost": "waste",
        "generator.electricity": "product",
    }


def test_a_drum_with_its_evaporator_loop():
    p = Plant()
    p.feed, p.drum = Source("Water", T="190 degC", p="20 bar", m=2), Drum("Water", inlets=2)
    p.oil = Source(OIL[0], T="350 degC", p="2 bar")
    p.tubes = HeatExchanger(OIL[0], "Water", pinch="10 K", cold_outlet={"quality": 0.2})
    chain(p, p.feed.outlet, p.drum.inlet1, p.drum.liquid, p.tubes.cold_inlet, p.tubes.cold_outlet, p.drum.inlet2)
    chain(p, p.oil.outlet, p.tubes.hot_inlet).solve()
    needed = PropsSI("H", "P", 20e5, "Q", 1, "Water") - PropsSI("H", "P", 20e5, "T", 463.15, "Water")
    assert (p.drum.vapour.m.value, p.tubes.duty.value) == pytest.approx((2, 2 * needed / 1e3))


def test_a_two_stage_cycle_with_a_flash_tank_closes_itself():
    p, r = Plant(), "R717"
    p.low = Compressor(r, efficiency=0.8, inlet={"quality": 1, "dew_point": "-30 degC"}, outlet={"p": "4 bar"})
    p.high, p.tank, p.mixer = Compressor(r, efficiency=0.8), Drum(r), Mixer(r)
    p.first, p.second = Valve(r), Valve(r)
    p.condenser = HeatExchanger(
        r, WATER[0], hot_outlet={"quality": 0, "T": "35 degC"}, cold_inlet={"T": 293, "p": 200}, pinch=5
    )
    p.evaporator = HeatExchanger(OIL[0], r, duty="100 kW", hot_inlet={"T": "-15 degC", "p": 200}, pinch=5)
    chain(p, p.low.outlet, p.mixer.inlet1, p.tank.vapour, p.mixer.inlet2, p.mixer.outlet, p.high.inlet)
    chain(p, p.high.outlet, p.condenser.hot_inlet, p.condenser.hot_outlet, p.first.inlet, p.first.outlet, p.tank.inlet1)
    chain(
        p,
        p.tank.liquid,
        p.second.inlet,
        p.second.outlet,
        p.evaporator.cold_inlet,
        p.evaporator.cold_outlet,
        p.low.inlet,
    )
    p.solve()
    liquid, vapour = (PropsSI("H", "P", 4e5, "Q", x, r) for x in (0, 1))
    flashed = (PropsSI("H", "T", 308.15, "Q", 0, r) - liquid) / (vapour - liquid)
    assert p.low.inlet.m.value / p.high.inlet.m.value == pytest.approx(1 - flashed)
    assert p.condenser.duty.value == pytest.approx(100 + p.low.power.rate.value + p.high.power.rate.value)


@pytest.fixture(scope="module")
def solved():
    plant = heat_pump()
    plant.solve()
    return plant


@pytest.mark.parametrize(
    "swaps",
    [
        {"house.heat": "compressor.power"},
        {"condenser.pinch": "condenser.ua", "evaporator.pinch": "evaporator.ua"},
        {"condenser.pinch": "compressor.pressure_ratio", "house.heat": "valve.outlet.m"},
        {"compressor.efficiency": "compressor.outlet.T", "river.inlet.T": "river.outlet.m"},
        {"house.inlet.T": "house.inlet.m", "compressor.inlet.superheat": "compressor.inlet.s"},
        {"house.heat": "compressor.inlet.volume_flow", "evaporator.pinch": "compressor.inlet.dew_point"},
    ],
)
def test_any_specification_solves_without_starting_values(solved, swaps):
    for name in swaps.values():
        solved.find(name)
    solved.solve()
    plant = heat_pump()
    for freed, fixed in swaps.items():
        plant.free(freed)
        plant.find(freed)[0].value = None
        plant.find(fixed)[0].fix(solved.find(fixed)[0].value)
    plant.solve()
    for freed in swaps:
        assert plant.find(freed)[0].value == pytest.approx(solved.find(freed)[0].value, rel=1e-6)


def test_cost_is_conserved_as_the_dead_state_passes_through_the_cycle(solved):
    for celsius in (-20, 0, 4, 8, 12, 15, 30, 39):
        solved.fix("dead_state", f"{celsius} degC")
        result = solved.solve()
        assert result.tables["products"]["house.service"]["cost"] == pytest.approx(
            0.1 * solved.compressor.power.rate.value
        )
        assert min(row["product"] for row in result.tables["components"].values()) >= -1e-9


def test_mistakes_are_named():
    plant = Plant()
    plant.pump, plant.fan, plant.motor = Pump("Water"), Compressor(GAS), Motor()
    with pytest.raises(InputError, match="one carries Water and the other air"):
        plant.connect(plant.pump.outlet, plant.fan.inlet)
    with pytest.raises(InputError, match="one carries power and the other a fluid"):
        plant.connect(plant.motor.power, plant.fan.inlet)
    with pytest.raises(InputError, match="its own attribute source"):
        plant.source = Source(GAS)
    with pytest.raises(InputError, match="air does not boil"):
        plant.fix("fan.inlet.quality", 1)
    with pytest.raises(InputError, match="Did you mean efficiency"):
        plant.turbine = Turbine(GAS, eficiency=0.8)
    with pytest.raises(InputError, match=r"over-specified by 1.*x\.outlet\.p"):
        single(Compressor(GAS, efficiency=0.8, pressure_ratio=2, outlet={"p": "3 bar"}), T=300, p=100).solve()
    with pytest.raises(SolveError, match="a pressure changes the wrong way at x"):
        single(Valve(GAS, outlet={"p": "3 bar"}), T=300, p=100).solve()


def test_an_executable_is_told_apart_from_coolprop(monkeypatch):
    monkeypatch.setattr(executable, "find_ipopt", lambda: sys.executable)
    with pytest.raises(InputError, match="CoolProp, which another program cannot call"):
        heat_pump().solve(solver="ipopt-executable")


def test_a_missing_specification_is_looked_for_in_the_physics():
    p = Plant()
    p.steam, p.valve = Source("Water", T="300 degC", p="20 bar", m=2), Valve("Water")
    with pytest.raises(SpecificationError, match=r"valve\.pressure_ratio") as refusal:
        chain(p, p.steam.outlet, p.valve.inlet).solve()
    assert not re.search("ledgers|cost|exergy", str(refusal.value))
