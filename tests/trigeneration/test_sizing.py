import json

import numpy as np
import pytest
from support.trigeneration import Site, investment

import exoopt
from exoopt.cli import run
from exoopt.design.linear import branching

KEYS = ("engine.capacity", "absorption_chiller.capacity", "heat_pump.capacity")
AXES = (range(0, 6001, 1000), range(0, 3001, 750), range(0, 6001, 1500))
PURCHASE = np.random.default_rng(1).uniform(0.03, 0.3, 24)


def vary(axes=AXES):
    return {key: [f"{x} kW" for x in (own[0], own[-1], own.step)] for key, own in zip(KEYS, axes, strict=True)}


def sizes(result):
    return tuple(result.tables["design"][key]["value"] for key in KEYS)


@pytest.fixture(scope="module")
def factory(shared):
    return exoopt.load(shared / "examples/factory.toml").optimise()


def test_the_factory_has_its_known_optimum_with_a_proof(factory):
    assert sizes(factory) == (3000, 2000, 4500)
    assert factory.summary["objective"] == pytest.approx(2_737_305, abs=1)
    assert factory.summary["bound"] == pytest.approx(factory.summary["objective"], rel=1e-9)
    assert factory.tables["comparison"]["separate_production"]["annual_cost"] == pytest.approx(4_565_687, abs=1)
    assert factory.summary["dispatches"] < 400
    assert not factory.warnings
    json.dumps(factory.to_dict(), allow_nan=False)


def test_the_factorys_hourly_costs_add_up_to_its_year(factory):
    hourly = factory.by_step("supplies", "cost")
    assert len(hourly) == 8760
    assert hourly.sum().sum() - factory.summary["revenue"] == pytest.approx(factory.summary["objective"], rel=1e-6)
    assert hourly["heat"].sum() / factory.supplies.energy["heat"] == pytest.approx(factory.summary["heat_cost"])


def test_solving_at_the_optimum_gives_the_same_objective(factory, shared, capsys):
    settings = [f"--set={key}={size} kW" for key, size in zip(KEYS, sizes(factory), strict=True)]
    for arguments in ([str(shared / "examples/factory.toml"), *settings], ["factory"]):
        assert run(["solve", *arguments, "--json"]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert printed["summary"]["objective"] == pytest.approx(factory.summary["objective"], rel=1e-12)
        assert printed["summary"]["feasible"] is True
        assert printed["tables"]["design"] == factory.tables["design"]


@pytest.mark.parametrize(
    ("seed", "terms"),
    [
        (1, {}),
        (2, {"purchase": PURCHASE, "sale": PURCHASE - 0.02}),
        (3, {"island": True}),
        (4, {"boiler": 3000, "chiller": 3000}),
        (5, {"island": True, "boiler": 4000}),
        (6, {"cop": np.linspace(2.5, 5, 24), "gas": 0.06}),
    ],
)
def test_each_configuration_matches_an_exhaustive_search(site, plant_for, seed, terms):
    own = site(seed, **terms)
    costs = {design: own.annual_cost(*design) for design in own.designs(*AXES)}
    result = plant_for(own).optimise(vary=vary())
    assert sizes(result) == min(costs, key=costs.get)
    assert result.summary["bound"] == pytest.approx(min(costs.values()), rel=1e-9)
    for name, units in (("cogeneration", 1), ("trigeneration", 2), ("trigeneration_heat_pump", 3)):
        least = min(cost for design, cost in costs.items() if not any(design[units:]))
        expected = pytest.approx(least, rel=1e-9) if np.isfinite(least) else None
        assert result.tables["comparison"][name]["annual_cost"] == expected


def test_splitting_a_large_grid_finds_the_same_optimum(site, plant_for, monkeypatch):
    fine = vary((range(1000, 4001, 500), range(0, 3001, 50), range(0, 6001, 50)))
    whole = plant_for(site(1)).optimise(vary=fine)
    monkeypatch.setattr(branching, "_MOST_POINTS_AT_ONCE", 40)
    assert sizes(plant_for(site(1)).optimise(vary=fine)) == sizes(whole)


@pytest.fixture(scope="module")
def every_design(site, plant_for):
    """A plant, and its summary at each of its designs."""
    axes = (range(0, 4001, 2000), range(0, 2001, 1000), range(0, 4001, 2000))
    plant, summaries = plant_for(site(7)), {}
    for design in site(7).designs(*axes):
        for key, size in zip(KEYS, design, strict=True):
            plant.fix(key, f"{size} kW")
        summaries[design] = plant.solve().summary
    return plant, vary(axes), summaries


@pytest.mark.parametrize(
    ("minimise", "name", "unit", "side"),
    [
        ("annual_cost", "investment", "EUR", "upper"),
        ("annual_cost", "boiler_peak", "kW", "upper"),
        ("annual_cost", "co2", "kg", "upper"),
        ("annual_cost", "electricity_bought", "MWh", "lower"),
        ("investment", "primary_energy", "MWh", "upper"),
    ],
)
def test_limits_match_an_exhaustive_search(every_design, minimise, name, unit, side):
    plant, ranges, summaries = every_design
    values = sorted(summary[name] for summary in summaries.values())
    bound, sign = (values[1], 1) if side == "upper" else (values[-3], -1)
    allowed = [summary[minimise] for summary in summaries.values() if sign * summary[name] <= sign * bound + 1e-6]
    result = plant.optimise(minimise, ranges, {name: {side: f"{bound} {unit}"}})
    assert result.summary["objective"] == pytest.approx(min(allowed))
    assert result.summary["feasible"]


def test_a_search_that_gives_up_says_so(every_design, monkeypatch):
    plant, ranges, summaries = every_design
    monkeypatch.setattr(branching, "MOST_REJECTED", 1)
    most = max(summary["electricity_bought"] for summary in summaries.values())
    with pytest.raises(exoopt.SolveError, match="gave up"):
        plant.optimise(vary=ranges, limits={"electricity_bought": (f"{most} MWh", None)})


def test_of_designs_with_equally_little_co2_the_cheapest_is_chosen(site, plant_for):
    plant = plant_for(site(1), **{"engine.electric_efficiency": 0.4, "engine.thermal_efficiency": 0.4})
    wide = plant.optimise("co2", vary((range(0, 20001, 2000), range(0, 16001, 2000), range(0, 40001, 2000))))
    assert wide.summary["co2"] == pytest.approx(wide.summary["objective"])
    assert wide.summary["investment"] < investment(8000, 6000, 8000)
    assert wide.summary["co2"] < plant.optimise("annual_cost", vary()).summary["co2"]


def test_an_optimum_at_a_bound_is_flagged(site, plant_for):
    result = plant_for(site(1)).optimise(vary=vary((range(0, 1001, 500), range(0, 3001, 250), range(0, 6001, 250))))
    assert result.tables["design"]["engine.capacity"]["at_bound"] == "upper"
    assert "engine.capacity is at its upper bound" in result.warnings[0]


def test_units_that_do_not_pay_come_out_at_zero(site, plant_for):
    result = plant_for(site(1, gas=0.005, purchase=0.01, sale=0.0)).optimise(vary=vary())
    assert sizes(result) == (0, 0, 0)
    assert result.tables["comparison"]["trigeneration_heat_pump"]["saving"] == pytest.approx(0, abs=1e-6)


def test_one_size_may_vary_while_the_others_stay_and_a_step_may_be_left_out(site, plant_for):
    own = site(1)
    result = plant_for(own, (3000, 1500, 0)).optimise(vary={"heat_pump.capacity": ("1 MW", "2.005 MW")})
    least = min(own.annual_cost(3000, 1500, size) for size in [*range(1000, 2005, 10), 2005])
    assert result.summary["objective"] == pytest.approx(least)
    assert "steps of 10 kW" in result.warnings[-1]
    assert result.tables["comparison"]["trigeneration"]["absorption_chiller"] == pytest.approx(1500)


def test_an_island_too_large_for_any_engine_names_the_hour(plant_for):
    power = np.array([1000.0, 7000, 1000])
    with pytest.raises(exoopt.SolveError, match=r"even at its largest sizes.*step 2 \(2025-01-01 01:00\)"):
        plant_for(Site(power, 0 * power, power, island=True)).optimise(vary=vary())


def test_limits_that_cannot_be_met_are_named(site, plant_for):
    with pytest.raises(exoopt.SolveError, match="co2 must be at most 1 kg") as caught:
        plant_for(site(1)).optimise(vary=vary(), limits={"co2": (None, "1 kg")})
    assert caught.value.result.summary == {"objective": None, "feasible": False}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "nothing to vary"),
        ({"minimise": "anual_cost"}, "Did you mean annual_cost"),
        ({"minimise": "heat_cost"}, "not linear"),
        ({"minimise": "boiler_peak"}, "is a peak"),
        ({"vary": {"engine.capacty": ("0 kW", "1 MW")}}, "Did you mean engine.capacity"),
        ({"vary": {"engine.capacity": ("2 MW", "1 MW")}}, "lower"),
        ({"vary": {"engine.capacity": ("-1 MW", "1 MW")}}, "at least 0 kW"),
        ({"vary": {"engine.capacity": ("0 MW", "1 MW", "0 kW")}}, "step"),
        ({"vary": {"engine.capacity": ("0 MW", "9 MW", "100 W")}}, "larger steps"),
        ({"vary": {"engine.capacity": (0, 1000)}}, "no unit"),
        ({"vary": {"demand.heat": ("0 MW", "1 MW")}}, "demand.heat"),
    ],
)
def test_a_bad_design_names_its_fault(site, plant_for, arguments, words):
    with pytest.raises(exoopt.InputError, match=words):
        plant_for(site(1)).optimise(**arguments)
