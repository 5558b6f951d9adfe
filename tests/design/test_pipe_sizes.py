"""Catalogue sizes, against enumeration and in scenarios."""

import itertools

import numpy as np
import pytest
from pytest import approx
from support import designs
from support.networks import grid

import exoopt
from exoopt.models.thermal_grid.peaks import simultaneity

CATALOGUE = {"pipes.*.diameter": {"step": "catalogue"}}


def best_by_enumeration(plant, bores):
    keys, best = [f"pipes.{name}.diameter" for name in plant.case.pipes], np.inf
    for sizes in itertools.product(bores, repeat=len(keys)):
        for key, size in zip(keys, sizes, strict=True):
            plant.fix(key, f"{size} mm")
        try:
            summary = plant.solve().summary
        except exoopt.SolveError:
            continue
        best = min(best, summary["objective"] if summary["feasible"] else np.inf)
    return best


@pytest.mark.parametrize(("seed", "control"), [(1, "worst_building"), (2, "plant"), (5, "plant")])
def test_a_small_tree_against_enumeration(seed, control):
    case, bores = designs.town(4, seed=seed), [26.9 - 5.2, 27.3, 36, 41.9, 53.9]
    case["grid"]["pump_control"] = control
    vary = {"pipes.*.diameter": {"upper": "54 mm", "step": "catalogue"}}
    case["design"] = {"minimise": "heat_cost", "vary": vary}
    case["grid"]["differential_pressure"] = "2 bar"
    summary = exoopt.load(case).optimise().summary
    best = best_by_enumeration(exoopt.load(case), bores)
    assert summary["objective"] == approx(best, rel=1e-7) and summary["optimum"] == "local"
    assert summary["bound"] <= best + 1e-9 and summary["gap"] < 1e-2


@pytest.mark.parametrize(("pipes", "loops"), [(60, 0), (24, 2)])
@pytest.mark.parametrize("control", ["worst_building", "plant"])
def test_a_town_needs_no_starting_sizes_and_saves_against_the_rule(pipes, loops, control):
    case = designs.town(pipes, loops)
    case["grid"] |= {"pump_control": control, "differential_pressure": "1.5 bar"}
    case["design"] = {"minimise": "heat_cost", "vary": CATALOGUE, "limits": designs.GRADIENT}
    sized = exoopt.load(case, {"defaults.pipe.diameter": None}).optimise()
    summary = sized.summary
    assert summary["optimum"] == "local" and sized.warnings == []
    assert "objective_as_given" not in summary and 0 <= summary["relative_saving"] < 0.05
    again = exoopt.load(case, designs.settings(sized)).solve().summary
    assert again["feasible"] and again["objective"] == approx(summary["objective"], rel=1e-9)
    assert sized.quantities.length.sum() == approx(summary["trench_length"])
    assert exoopt.load(case).optimise().summary["objective"] == approx(summary["objective"], rel=2e-3)


def test_a_mesh_is_opened_where_it_pays():
    """The general search of release 0.1 finds 57.57221 EUR/MWh. Sizes that keep the first tree cost 58.179."""
    sized = exoopt.load(designs.town(300, 8)).optimise("heat_cost", CATALOGUE, designs.GRADIENT)
    assert sized.summary["objective"] < 57.572


def test_many_bores_without_a_catalogue_and_with_another_key():
    vary = designs.PIPES | {"grid.supply_temperature": ("70 degC", "100 degC")}
    result = exoopt.load(designs.town(30)).optimise("heat_cost", vary, designs.GRADIENT)
    assert result.pipes.pressure_gradient.max() == approx(300, rel=1e-3) and result.summary["feasible"]


def test_pipes_that_exist_stay():
    result = exoopt.load(designs.town(6), {"pipes.p0.existing": True}).optimise(
        "heat_cost", CATALOGUE, designs.GRADIENT
    )
    assert result.pipes.diameter["p0"] == 250 and "pipes.p0.diameter" not in result.design.index


def two_plants(**design):
    case = grid([(0, 1, 200), (1, 2, 900), (2, 3, 200)], {1: 1000, 2: 1000}, grid={"pump_control": "worst_building"})
    case["defaults"]["pipe"] = {"diameter": "200 mm"}
    case["producers"]["east"] = case["producers"]["plant"] | {"node": "n3", "share": 0.5}
    return case | {"design": {"minimise": "heat_cost", "vary": CATALOGUE, "limits": designs.GRADIENT} | design}


@pytest.mark.parametrize("vary", [CATALOGUE, {"pipes.*.diameter": {"lower": "20 mm", "upper": "300 mm"}}])
def test_the_main_between_two_plants_serves_either_outage(vary):
    alone = exoopt.load(two_plants(vary=vary)).optimise()
    assert alone.pipes.diameter["p12"] < 50 and any("outages = true" in text for text in alone.warnings)
    safe = exoopt.load(two_plants(outages=True, vary=vary)).optimise()
    assert safe.scenarios.feasible.all() and safe.warnings == []
    assert safe.design.set_by[["pipes.p01.diameter", "pipes.p23.diameter"]].tolist() == ["east out", "plant out"]
    for name in ("plant", "east"):
        out = exoopt.load(two_plants(), designs.settings(safe) | {f"producers.{name}.availability": 0}).solve()
        assert out.summary["feasible"] and out.summary["heat_unmet"] == approx(0, abs=1e-6)
    unsafe = exoopt.load(two_plants(outages=True), designs.settings(alone)).solve()
    assert not unsafe.summary["feasible"] and "in the scenario" in unsafe.warnings[-1]


def test_a_later_extension_and_a_scenario_that_nothing_meets():
    later = {"buildings.new": {"node": "n1", "demand": "4 MW"}, "producers.east.share": 0.1}
    result = exoopt.load(two_plants(scenarios={"2040": later})).optimise()
    assert result.design.set_by["pipes.p01.diameter"] == "2040"
    with pytest.raises(exoopt.SolveError, match="In the scenario cold, demand is unmet"):
        exoopt.load(two_plants(scenarios={"cold": {"buildings.b1.demand": "20 MW"}})).optimise()
    with pytest.raises(exoopt.InputError, match=r"design\.scenarios\.slip: .*Did you mean"):
        exoopt.load(two_plants(scenarios={"slip": {"grid.suply_pressure": "9 bar"}})).check()


def test_simultaneity_lowers_the_flow_that_a_main_is_sized_for():
    assert [simultaneity(n) for n in (1, 50, 200, 2000)] == approx([1, 0.743, 0.499, 0.499], abs=1e-3)
    plain, reduced = (exoopt.load(designs.town(120), {"grid.simultaneity": own}).solve() for own in (False, True))
    factor = reduced.pipes.velocity / plain.pipes.velocity
    assert factor["p0"] == approx(simultaneity(len(plain.buildings)), rel=1e-6) and factor.max() == approx(1, rel=1e-3)


def test_a_few_load_points_stand_for_the_hourly_year():
    """The year has the same peak and full-load hours, but is made from a season, a day and noise."""
    hour, case = np.arange(8760), designs.town(12)
    shape = 1 + np.cos(hour / 1394.2) + 0.3 * np.sin(hour / 3.82) + np.random.default_rng(0).normal(0, 0.2, 8760)
    loads = 0.08 + 0.92 * np.clip(shape / shape.max(), 0, 1) ** 1.3
    case["finance"]["full_load_hours"] = loads.sum()
    series = {
        f"buildings.{name}.demand": designs.networks.hourly(loads * float(row["demand"].split()[0]))
        for name, row in case["buildings"].items()
    }
    year, points, peak = (
        exoopt.load(case, keys).optimise("heat_cost", CATALOGUE) for keys in (series, {"grid.load_points": 5}, {})
    )
    assert points.summary["heat_delivered"] == approx(year.summary["heat_delivered"])
    assert points.summary["heat_lost"] == approx(year.summary["heat_lost"], rel=0.03)
    assert points.summary["heat_cost"] == approx(year.summary["heat_cost"], rel=5e-3)
    errors = [(own.pipes.diameter - year.pipes.diameter).abs().sum() for own in (points, peak)]
    assert errors[0] < errors[1]
