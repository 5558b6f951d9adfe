"""Optima of grids, against sweeps, enumeration and finite differences."""

import itertools

import numpy as np
import pytest
from support import networks
from support.designs import GRADIENT, PIPES, settings, town

import exoopt
from exoopt.design import representative_steps as sampling
from exoopt.solve.tangents import Tangents

ONE_SIZE = {"defaults.pipe.diameter": ("60 mm", "300 mm")}
HEAT_PUMP = {"kind": "heat_pump", "node": "n0", "capacity": "1 MW", "cop": 5, "priority": -1}


def objective_at(plant, values):
    """Infinite where the design is not feasible."""
    for key, value in values.items():
        plant.fix(key, value)
    try:
        summary = plant.solve().summary
    except exoopt.SolveError:
        return np.inf
    return summary["objective"] if summary["feasible"] else np.inf


def load(case, vary, limits=None, minimise="heat_cost"):
    ranges = {key: dict(zip(("lower", "upper", "step"), own, strict=False)) for key, own in vary.items()}
    return exoopt.load(case, {"design": {"minimise": minimise, "vary": ranges, "limits": limits or {}}})


def solved_again(plant, result):
    return plant.source.with_values(settings(result)).build().solve().summary


def with_heat_pump(load, **own):
    case = networks.grid([(0, 1, 500)], {1: np.multiply(load, 3000)})
    case["producers"]["heat_pump"] = HEAT_PUMP | {"electricity_price": "60 EUR/MWh", "investment": "900 EUR/kW"} | own
    return case


def loads(hours):
    return np.random.default_rng(0).uniform(0.1, 1, hours)


@pytest.mark.parametrize("allocation", ["pool", "traced"])
def test_derivatives_over_a_series_match_finite_differences(allocation):
    case = networks.random_mesh(2, hours=5, nodes=5)
    plant = exoopt.load(case, {"grid.allocation": allocation})
    simulation, inputs = plant.compile(), [plant.find(key) for key in ("pipes.p0.diameter", "grid.supply_temperature")]
    bills = simulation.system.function(building.bill for building in plant.layout.buildings.values())
    (exact,) = Tangents(simulation.system, inputs)(simulation.solution(), [bills])
    for direction, (quantity,) in enumerate(inputs):
        centre, ends = quantity.value, []
        for factor in (1 + 1e-6, 1 - 1e-6, 1):
            quantity.fix(centre * factor)
            ends.append(simulation.solution().evaluate(bills))
        assert exact[..., direction] * centre == pytest.approx((ends[0] - ends[1]) / 2e-6, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("minimise", ["heat_cost", "annual_cost", "heat_co2", "heat_exergy_cost"])
def test_no_diameter_of_a_sweep_is_better(minimise):
    plant = load("ring_heat_pump", ONE_SIZE, minimise=minimise)
    best = plant.optimise().summary["objective"]
    swept = [objective_at(plant, {"defaults.pipe.diameter": f"{mm} mm"}) for mm in range(140, 301, 5)]
    assert best <= min(swept) * (1 + 1e-9) and best == pytest.approx(min(swept), rel=0.005)


@pytest.mark.parametrize(("loops", "limits"), [(0, {}), (2, GRADIENT)])
def test_no_single_pipe_can_be_changed_for_the_better(loops, limits):
    plant = load(town(12, loops), PIPES, limits)
    result = plant.optimise()
    for (key, row), factor in itertools.product(result.tables["design"].items(), (0.98, 1.02)):
        changed = settings(result) | {key: f"{max(row['value'] * factor, 20)} mm"}
        assert objective_at(plant, changed) >= result.summary["objective"] * (1 - 1e-6)
    again = solved_again(plant, result)
    assert again["feasible"] and again["objective"] == pytest.approx(result.summary["objective"], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "bound", "unit"), [("pipes.p0.pressure_gradient", 40, "Pa/m"), ("pump_power", 0.02, "MWh")]
)
def test_shadow_prices_over_a_series_match_finite_differences(name, bound, unit):
    plant = exoopt.load(town(4, loads=loads(40)))
    results = [
        plant.optimise("heat_cost", PIPES, {name: (None, f"{bound * x} {unit}")}, starts=1) for x in (1, 0.99, 1.01)
    ]
    tighter, looser = (own.summary["objective"] for own in results[1:])
    row = results[0].tables["limits"][name]
    assert row["binding"] and row["shadow_price"] == pytest.approx((tighter - looser) / (0.02 * bound), rel=0.02)


def test_catalogue_sizes_match_an_enumeration():
    plant = load(town(3), {"pipes.*.diameter": ("25 mm", "70 mm", "catalogue")}, GRADIENT)
    result = plant.optimise()
    bores, keys = [f"{mm} mm" for mm in (27.3, 36, 41.9, 53.9, 69.7)], list(result.tables["design"])
    least = min(objective_at(plant, dict(zip(keys, own, strict=True))) for own in itertools.product(bores, repeat=3))
    assert result.summary["objective"] == pytest.approx(least)
    assert result.summary["rounding_cost"] == pytest.approx(least - result.summary["objective_unrounded"])
    assert result.summary["rounding_cost"] > 0 and result.tables["design"][keys[0]]["size"].startswith("DN")


def test_many_catalogue_sizes_still_meet_the_limits():
    limits = GRADIENT | {"differential_pressure": {"upper": "2.5 bar"}}
    plant = load(town(14, 1), {"pipes.*.diameter": ("20 mm", "400 mm", "catalogue")}, limits)
    result = plant.optimise()
    assert result.pipes.pressure_gradient.max() <= 300 and result.summary["differential_pressure"] <= 2.5
    assert result.design["size"].notna().all() and result.limits.shadow_price_unrounded.differential_pressure > 0
    assert 0 < result.summary["rounding_cost"] < 0.03 * result.summary["objective"]


@pytest.mark.parametrize("key", ["pipes.*.diameter", "defaults.pipe.diameter"])
def test_the_optimum_of_pipes_that_have_a_dn_can_be_set(key):
    case = town(3)
    case["defaults"]["pipe"] = {"dn": 100, "heat_loss": "0.3 W/(m*K)"}
    case["pipes"]["p1"]["dn"] = 80
    plant = load(case, {key: ("20 mm", "200 mm")}, GRADIENT)
    result = plant.optimise()
    assert solved_again(plant, result)["objective"] == pytest.approx(result.summary["objective"], rel=1e-9)


def test_a_pipes_own_key_prevails_over_the_default():
    plant = load(town(3), ONE_SIZE | {"pipes.p2.diameter": ("20 mm", "50 mm")})
    result = plant.optimise()
    assert result.pipes.diameter.p2 <= 50 < result.pipes.diameter.p0
    assert solved_again(plant, result)["objective"] == pytest.approx(result.summary["objective"], rel=1e-9)


def test_a_design_cannot_save_by_not_delivering():
    plant = load(networks.ring([0.3, 1]), {"producers.plant.capacity": ("0 kW", "9 MW")}, minimise="annual_cost")
    result = plant.optimise()
    assert result.summary["heat_unmet"] < 1e-9
    peak = result.by_step()["heat_produced"].max()
    assert result.tables["design"]["producers.plant.capacity"]["value"] == pytest.approx(peak, rel=1e-5)
    assert objective_at(plant, {"producers.plant.capacity": f"{peak - 1} kW"}) == np.inf
    allowed = plant.optimise(limits={"heat_unmet": (None, "0.5 MWh")})
    assert allowed.summary["heat_unmet"] == pytest.approx(0.5, rel=1e-4)


def test_physical_checks_and_input_rules_are_limits():
    result = load(
        networks.ring(), ONE_SIZE | {"defaults.building.return_temperature": ("20 degC", "70 degC")}
    ).optimise()
    assert result.tables["design"]["defaults.building.return_temperature"]["value"] == pytest.approx(45, abs=1e-3)
    case = networks.ring(defaults={"pipe": {"diameter": "180 mm"}})
    result = load(case, ONE_SIZE).optimise()
    assert 0 <= result.buildings.differential_pressure.min() < 1e-4
    assert any("differential pressure is too low" in name for name in result.tables["limits"])


@pytest.mark.parametrize(
    "price",
    [
        {"investment": "9000 EUR/kW"},
        {"investment": "9 MEUR"},
        {"investment": "4000 EUR/kW", "investment_exponent": 0.6, "reference_capacity": "1 MW"},
    ],
)
def test_a_unit_that_does_not_pay_has_size_zero(price):
    result = load(with_heat_pump(loads(12), **price), {"producers.heat_pump.capacity": ("0 kW", "3 MW")}).optimise()
    assert result.tables["design"]["producers.heat_pump.capacity"]["value"] == 0
    assert result.tables["components"]["heat_pump"]["capital_cost"] == 0
    assert "does without it" in result.warnings[-1]


@pytest.mark.parametrize(("hours", "minimum_load"), [(600, 0), (60, 0.4)])
def test_a_size_over_a_series_is_no_worse_than_a_sweep(hours, minimum_load):
    key = "producers.heat_pump.capacity"
    plant = load(with_heat_pump(loads(hours), minimum_load=minimum_load), {key: ("0 kW", "3 MW")})
    result = plant.optimise()
    swept = min(objective_at(plant, {key: f"{kw} kW"}) for kw in range(1000, 2501, 100))
    assert result.summary["objective"] <= swept * (1 + 1e-6)
    assert solved_again(plant, result)["objective"] == pytest.approx(result.summary["objective"], rel=1e-9)


def test_an_hour_that_breaks_a_limit_joins_the_search(monkeypatch):
    """Each building peaks in an hour of its own, which is neither typical nor the grid's peak."""
    monkeypatch.setattr(sampling, "_MOST", 4)
    demands = {node: 300 * loads(200) for node in range(1, 10)}
    for node, demand in demands.items():
        demand[np.argsort(demands[1])[50 + node]] = 330
    case = networks.grid([(0, node, 100) for node in demands], demands, defaults={"pipe": {"dn": 100}})
    case["defaults"]["building"] = {"return_temperature": "55 degC"}
    result = load(case, PIPES, GRADIENT).optimise(starts=1)
    assert result.summary["steps"] == 200 and 9 < result.summary["steps_searched"] < 20
    assert result.pipes.pressure_gradient.to_numpy() == pytest.approx(300, rel=1e-5)


def test_a_limit_on_a_total_holds_on_every_step_together(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST", 8)
    plant = load(
        with_heat_pump(loads(300), electricity_co2="0 kg/MWh"), {"producers.heat_pump.capacity": ("0 kW", "3 MW")}
    )
    most = plant.optimise().summary["co2"] / 2
    result = plant.optimise(limits={"co2": (None, f"{most} kg")})
    assert most * (1 - 1e-3) <= result.summary["co2"] <= most * (1 + 2e-6)


def test_limits_in_conflict_are_named_and_the_plant_is_left_alone():
    limits = GRADIENT | {"heat_lost": {"upper": "3 kW"}, "nodes.*.supply_pressure": {"upper": "20 bar"}}
    plant = load(town(3), PIPES, limits)
    with pytest.raises(exoopt.SolveError, match=r"in conflict") as raised:
        plant.optimise()
    message, result = str(raised.value), raised.value.result
    assert "heat_lost" in message and "pressure_gradient" in message and "supply_pressure" not in message
    assert (result.status, result.summary["feasible"]) == ("infeasible", False)
    assert result.tables["limits"]["heat_lost"]["in_conflict"]
    assert plant.find("pipes.p0.diameter")[0].value == 0.25


def test_the_optimum_with_a_cycles_cop_can_be_set():
    case = with_heat_pump(1, cycle={"fluid": "R717"}, source_temperature="20 degC", capacity="4 MW")
    del case["producers"]["heat_pump"]["cop"]
    case["defaults"]["building"]["return_temperature"] = "48 degC"
    plant = load(case, {"grid.supply_temperature": ("55 degC", "90 degC")}, {"pipes.*.velocity": {"upper": "1.7 m/s"}})
    result = plant.optimise()
    assert result.tables["limits"]["pipes.p01.velocity"]["binding"]
    assert solved_again(plant, result)["objective"] == pytest.approx(result.summary["objective"], rel=1e-7)
