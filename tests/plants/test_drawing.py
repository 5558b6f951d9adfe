"""A result does not depend on how a plant is drawn, and a slip in the drawing is named."""

import pytest
from pytest import approx

import exoopt
from exoopt import InputError, Plant, SolveError
from exoopt.components import (
    Boiler,
    Compressor,
    Consumer,
    HeatExchanger,
    Mixer,
    Motor,
    Pump,
    Reservoir,
    Shaft,
    Sink,
    Splitter,
    Turbine,
)


def joined(plant, *pairs):
    for outlet, inlet in pairs:
        plant.connect(outlet, inlet)
    return plant


@pytest.mark.parametrize("is_open", [True, False])
def test_feed_that_passes_through_is_no_product(is_open):
    """Published for the air refrigeration machine of Morosuk and Tsatsaronis: 15.51 of 439.80 kW."""
    p = Plant(dead_state_pressure="1 bar")
    p.cp = Compressor("Air", efficiency=0.8, inlet={"T": "-30 degC", "p": "1 bar"}, outlet={"p": "5.25 bar"})
    water = {"cold_inlet": {"T": "25 degC", "p": "1.5 bar"}, "cold_outlet": {"T": "40 degC"}}
    p.ho = HeatExchanger("Air", "Water", hot_outlet={"T": "35 degC"}, hot_pressure_drop="0.25 bar", **water)
    p.tu, p.drain, p.mo = Turbine("Air", efficiency=0.8), Sink("Water", loss=True), Motor(efficiency=0.9)
    room = {"hot_inlet": {"T": "-10 degC", "p": "1 bar" if is_open else None}, "hot_outlet": {"T": "-20 degC"}}
    p.cl = HeatExchanger("Air", "Air", duty="100 kW", cold_pressure_drop="0.05 bar", **room)
    p.sh = Shaft(inputs=2, outputs=1)
    joined(p, (p.cp.outlet, p.ho.hot_inlet), (p.ho.hot_outlet, p.tu.inlet), (p.tu.outlet, p.cl.cold_inlet))
    joined(p, (p.cl.cold_outlet, p.cp.inlet), (p.ho.cold_outlet, p.drain.inlet), (p.mo.power, p.sh.input1))
    joined(p, (p.tu.power, p.sh.input2), (p.sh.output1, p.cp.power))
    if not is_open:
        p.room = Consumer("Air")
        joined(p, (p.cl.hot_outlet, p.room.inlet), (p.room.outlet, p.cl.hot_inlet))
    result = p.solve()
    assert result.summary["exergy_efficiency"] == approx(15.51 / 439.80, abs=1e-4) and result.warnings == []


def boiler_house(heat, **options):
    plant = Plant(**options)
    plant.boiler = Boiler(heat=heat, heat_quality=0.18, efficiency=0.9, fuel_price="40 EUR/MWh", investment=8760 * 10)
    return plant


def test_a_plant_within_a_plant_counts_and_takes_the_outer_terms():
    site, street = boiler_house("90 kW", finance={"interest": 0, "years": 10}), Plant()
    street.house, street.shop = boiler_house("900 kW"), boiler_house("0.09 MW", finance={"years": 5})
    site.street = street
    result = site.solve()
    assert result.components.capital_cost.to_dict() == approx(
        {"boiler": 1, "street.house.boiler": 1, "street.shop.boiler": 2}
    )
    assert result.summary["cost_in"] == approx(4 + 40 + 4 + 4)
    site.fix("street.house.boiler.heat", "450 kW")
    assert site.solve().summary["cost_in"] == approx(32)


@pytest.mark.parametrize("options", [{"currency": "USD"}, {"dead_state": "5 degC"}, {"costing": {"method": "speco"}}])
def test_an_inner_plant_that_disagrees_is_refused(options):
    with pytest.raises(InputError):
        Plant().house = boiler_house("9 kW", **options)


def test_a_case_can_be_a_part():
    site, alone = Plant(dead_state=exoopt.load("cgam").dead_state.value, currency="USD"), exoopt.load("cgam").solve()
    site.costing, inner = exoopt.load("cgam").costing, exoopt.load("cgam")
    site.fix("dead_state_pressure", f"{inner.dead_state_pressure.value} kPa")
    site.station = inner
    assert site.solve().summary["cost_in"] == approx(alone.summary["cost_in"])


def test_a_forgotten_pump_and_a_forgotten_outlet_are_named():
    p = Plant(dead_state="15 degC")
    p.boiler = Reservoir("Water", outlet={"T": "500 degC", "p": "150 bar", "m": "10 kg/s"}, price="25 EUR/MWh")
    p.turbine = Turbine("Water", efficiency=0.85)
    water = {"cold_inlet": {"T": "20 degC", "p": "2 bar"}, "cold_outlet": {"T": "30 degC"}}
    p.co = HeatExchanger("Water", "Water", pinch="4 K", hot_outlet={"quality": 0}, **water)
    joined(p, (p.boiler.outlet, p.turbine.inlet), (p.turbine.outlet, p.co.hot_inlet), (p.co.hot_outlet, p.boiler.inlet))
    lift, outlet = p.solve().warnings
    assert "Add a Pump" in lift and "149." in lift and "co.cold_outlet" in outlet and "loss=True" in outlet


def bypassed(**losses):
    p = Plant()
    p.s, p.m = Splitter("Water", share1=0.5, inlet={"T": "80 degC", "p": "3 bar", "m": "1 kg/s"}), Mixer("Water")
    water = {"T": "30 degC", "p": "3 bar", "m": "1 kg/s"}
    p.x = HeatExchanger("Water", "Water", ua="2 kW/K", cold_inlet=water, **losses)
    return joined(p, (p.s.outlet1, p.x.hot_inlet), (p.x.hot_outlet, p.m.inlet1), (p.s.outlet2, p.m.inlet2))


def test_a_bypass_needs_no_valve_unless_its_pressures_differ():
    assert bypassed().solve().exchangers.duty["x"] == approx(57.62, abs=0.01)
    with pytest.raises(SolveError, match="Put a Valve"):
        bypassed(hot_pressure_loss=0.02).solve()


def test_a_temperature_and_a_quality_set_a_reservoirs_pressure():
    p = Plant()
    inlet = {"m": "1 kg/s", "T": "30 degC", "quality": 0.9}
    p.condenser = Reservoir("Water", outlet={"T": "30 degC", "quality": 0}, inlet=inlet)
    assert p.solve().states.pressure.tolist() == approx([0.04247] * 2, abs=1e-5)  # IAPWS


def test_a_quantity_that_is_first_asked_for_after_a_solve_has_its_value():
    p = Plant()
    p.pump = Pump("Water", efficiency=0.8, pressure_ratio=3, inlet={"T": "20 degC", "p": "1 bar", "m": "1 kg/s"})
    p.solve()
    assert p.pump.inlet.volume_flow.value == approx(1 / 998.21, rel=1e-5)
    assert p.pump.inlet.subcooling.value == approx(99.61 - 20, abs=0.01)


def test_a_count_has_a_limit():
    with pytest.raises(InputError, match="limit of 1000"):
        HeatExchanger("Water", "Water", sections=10**9)
