import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from CoolProp.CoolProp import FluidsList, PropsSI
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.plants import single

from exoopt import InputError, SolveError
from exoopt.components import Valve
from exoopt.fluids import IdealGas, RealFluid
from exoopt.fluids.base import State
from exoopt.fluids.flash import substance
from exoopt.fluids.lookups import _callback, _table
from exoopt.fluids.refrigerants import RATINGS
from exoopt.fluids.species import SPECIES
from exoopt.fluids.state_points import H, S, T


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.sampled_from(sorted(FluidsList())), st.floats(-5, 0.7), st.floats(0.01, 1))
def test_any_fluid_in_any_single_phase_agrees_with_coolprop(name, log_pressure, warmth):
    fluid = substance(name)
    p, temperature = (
        fluid.critical_pressure * math.exp(log_pressure),
        np.interp(warmth, (0, 1), (fluid.coldest, fluid.hottest)),
    )
    try:
        h, s = (PropsSI(key, "P", 1e3 * p, "T", temperature, name) / 1e3 for key in "HS")
    except ValueError:  # Solid, or within a blend's glide.
        assume(False)
    assert fluid.at_temperature(p, temperature).values[H] == pytest.approx(h, rel=1e-6, abs=1e-4)
    assert fluid.at_enthalpy(p, h).values[T] == pytest.approx(temperature, abs=1e-4)
    assert fluid.at_entropy(p, s).values[H] == pytest.approx(h, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("quality", [0, 0.3, 1])
@pytest.mark.parametrize(("name", "p"), [("Water", 5.0), ("R717", 4700.0), ("CO2", 7300.0)])
def test_saturated_states_agree_with_coolprop(name, p, quality):
    h, s, temperature = (PropsSI(key, "P", 1e3 * p, "Q", quality, name) for key in "HST")
    values = substance(name).at_enthalpy(p, h / 1e3).values
    assert (values[T], values[S]) == pytest.approx((temperature, s / 1e3), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "function", "arguments"),
    [
        ("R134a", "at_enthalpy", (1000, 220)),
        ("R134a", "at_enthalpy", (1000, 330)),
        ("R134a", "at_entropy", (1000, 1.4)),
        ("R134a", "at_entropy", (1000, 1.9)),
        ("CO2", "at_enthalpy", (8000, 330)),
        ("R407C", "at_enthalpy", (1000, 330)),
        ("Water", "at_temperature", (200, 500)),
        ("Water", "at_quality", (2000, 0.4)),
        ("Water", "at_superheat", (2000, 30)),
        ("Water", "at_subcooling", (2000, 15)),
        ("R717", "boiling_at", (330, 1)),
    ],
)
def test_derivatives_match_finite_differences(name, function, arguments):
    find = getattr(substance(name), function)
    point = find(*arguments)
    for analytic, step in zip(point[1:], 1e-5 * np.diag(arguments), strict=True):
        above, below = (np.array(find(*(arguments + sign * step).tolist()).values) for sign in (1, -1))
        assert analytic == pytest.approx((above - below) / (2 * step.sum()), rel=1e-4, abs=1e-9)


def test_threads_do_not_share_a_state():
    fluid, enthalpies = substance("Water"), np.linspace(100, 3500, 400).tolist()
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda h: fluid.at_enthalpy(1000 + h, h), enthalpies))
    assert together == [fluid.at_enthalpy(1000 + h, h) for h in enthalpies]


@pytest.mark.parametrize("name", SPECIES)
def test_each_gas_has_the_enthalpy_and_entropy_of_coolprops_ideal_gas(name):
    gas, coolprop_name = IdealGas(name, {name: 1}), SPECIES[name].coolprop_name
    temperatures = np.linspace(298.15, 1600, 200)
    cp = np.array([PropsSI("Cp0mass", "T", x, "Dmolar", 1e-6, coolprop_name) for x in temperatures]) / 1e3
    h = gas.enthalpy(101.325, 1600.0)
    assert h == pytest.approx(np.trapezoid(cp, temperatures), rel=1e-3)
    assert gas.entropy(State(101.325, h, 1600.0)) == pytest.approx(
        np.trapezoid(cp / temperatures, temperatures), rel=1e-3
    )


@pytest.mark.parametrize(("name", "handbook"), [("CH4", 50.0), ("ethane", 47.5), ("C3H8", 46.35), ("H2", 120.0)])
def test_lower_heating_values(name, handbook):
    assert IdealGas("fuel", {name: 1}).heating_value / 1e3 == pytest.approx(handbook, rel=1e-3)


def test_mass_and_mole_fractions_give_the_same_gas():
    by_mass = IdealGas("air", {"N2": 0.76708, "O2": 0.23292}, by="mass")
    assert by_mass.mole_fraction("oxygen") == pytest.approx(0.21, abs=1e-4)


def test_a_stream_at_the_dead_state_has_no_exergy():
    result = single(Valve("Water", pressure_ratio=1), T="25 degC", p="1.01325 bar").solve()
    assert result.tables["flows"]["feed.outlet"]["exergy"] == pytest.approx(0, abs=1e-9)
    assert result.tables["flows"]["feed.outlet"]["unit_cost"] is None


def test_a_dead_state_below_a_fluids_range_counts_it_as_a_cold_liquid():
    result = single(Valve("Water", pressure_ratio=1), "-15 degC", T="20 degC", p="1.01325 bar").solve()
    expected = 4.205 * (35 - 258.15 * math.log(293.15 / 258.15))
    assert result.tables["states"]["feed.outlet"]["thermal_exergy"] == pytest.approx(expected, rel=3e-3)


def test_exergy_is_continuous_where_the_fluid_boils_at_the_dead_state():
    p = PropsSI("P", "T", 298.15, "Q", 0, "R134a") / 1e3
    states = [
        single(Valve("R134a", pressure_ratio=1), p=p * factor, quality=0.5).solve().tables["states"]["feed.outlet"]
        for factor in (1 - 1e-7, 1, 1 + 1e-7)
    ]
    assert [state["thermal_exergy"] for state in states] == pytest.approx([0, 0, 0], abs=1e-4)
    assert np.ptp([state["mechanical_exergy"] for state in states]) < 1e-4


def test_impossible_states_are_named():
    with pytest.raises(SolveError, match=r"too cold.*Water would be at -5 degC"):
        single(Valve("Water", pressure_ratio=1), T="-5 degC", p="2 bar").solve()
    with pytest.raises(SolveError, match=r"above its critical point.*30.97"):
        single(Valve("CO2", pressure_ratio=1), quality=1, p="90 bar").solve()


def test_names():
    assert RealFluid("r-717").same_as(RealFluid("Ammonia"))
    assert set(RATINGS) <= set(FluidsList())
    with pytest.raises(InputError, match="Did you mean R134a"):
        RealFluid("R134aa")
    with pytest.raises(InputError, match=r"add up to 0\.9"):
        IdealGas("air", {"N2": 0.7, "O2": 0.2})
    with pytest.raises(InputError, match="holds Xe"):
        IdealGas("air", {"Xe": 1})


@pytest.mark.parametrize("name", ["Water", "R290", "CO2", "R454B"])
def test_the_tables_of_a_series_give_what_the_flash_gives(name):
    """On both sides of the bubble and dew lines, on them, about the critical point and beyond the range."""
    fluid, random = substance(name), np.random.default_rng(0)
    p = fluid.critical_pressure * random.choice([0.03, 0.4, 1.0, 1.3], 60) * random.uniform(0.95, 1.05, 60)
    qualities = random.choice([-0.1, -1e-6, 0, 0.5, 1, 1 + 1e-6, 1.1, -30], 60)
    for flash, known in ((fluid.at_enthalpy, H), (fluid.at_entropy, S)):
        second = np.array([fluid.at_quality(*own).values[known] for own in zip(p, qualities, strict=True)])
        exact = np.array([_callback(flash).point(*own) for own in zip(p.tolist(), second.tolist(), strict=True)])
        found, is_smooth = _table(flash)(p, second).T.reshape(-1, 3, 5), ~np.isin(qualities, [0, 1])
        np.testing.assert_allclose(found[:, 0], exact[:, 0], rtol=1e-8, atol=1e-9)
        np.testing.assert_allclose(found[is_smooth, 1:, T], exact[is_smooth, 1:, T], rtol=1e-5, atol=1e-8)
