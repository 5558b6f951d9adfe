import json

import casadi as ca
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import exoopt
from exoopt import InputError, SolveError
from exoopt.core.inputs import Given
from exoopt.models.cycle import Cycle, cop
from exoopt.models.published import plants
from exoopt.solve.compile.functions import Request
from exoopt.solve.compile.graph import Graph
from exoopt.solve.compile.symbolic import SymbolicFunction, translated

CASES = ["cgam", "cgam_design", "heat_pump", "orc", "air_conditioner"]


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference" / "heat-pump.json").read_text())["fluids"]


def test_the_published_figures_are_met():
    verdicts = [figure.verdict for figure in plants.figures()]
    assert (verdicts.count("met"), verdicts.count("not reproducible"), len(verdicts)) == (143, 15, 158)


@pytest.mark.parametrize("name", CASES)
def test_every_method_conserves_cost_and_every_number_is_an_input(name):
    plant = exoopt.load(name)
    result = exoopt.cost(plant, method="all")
    assert all(row["supported"] for row in result.tables["methods"].values())
    for method in result.tables["methods"]:
        assert sum(row[method] for row in result.tables["cost"].values()) == pytest.approx(result.summary["cost_in"])
    assert {key for key, value in plant.case.leaves() if isinstance(value, Given)} <= set(plant.inputs)


@pytest.mark.parametrize(("name", "method"), [("cgam", "splitting"), ("orc", "mopsa"), ("air_conditioner", "mopsa")])
def test_a_method_in_the_equations_gives_what_it_gives_afterwards(name, method):
    inside, afterwards = exoopt.load(name, {"costing.method": method}).solve(), exoopt.cost(name, method=method)
    for flow, row in inside.tables["flows"].items():
        assert row["cost"] == pytest.approx(afterwards.tables["flows"][flow]["cost"], rel=1e-5, abs=1e-6)


def test_the_design_problem_costs_what_is_known_at_its_base_and_at_its_optimum():
    plant = exoopt.load("cgam_design")
    assert plant.solve().summary["cost_in"] == pytest.approx(1409.60, abs=0.005)
    for key, value in zip(plant.case.design.vary, (8.505, 0.8467, "914.32 K", 0.8787, "1492.45 K"), strict=True):
        plant.fix(key, value)
    assert plant.solve().summary["cost_in"] == pytest.approx(1303.15, abs=0.005)


def test_common_parts_do_not_merge_two_symbols():
    plant, graph = exoopt.load("cgam_design"), Graph()
    symbols, outputs = translated(
        graph, Request(graph.nodes(plant.steam_generator.cold_outlet_quality_equation.expr.args))
    )
    merged = SymbolicFunction(symbols, outputs)
    x = np.random.default_rng(0).uniform(300, 400, len(merged.columns))
    plain = ca.Function("plain", [merged.symbols], [ca.vertcat(*outputs)])
    assert merged(x[None])[0] == pytest.approx(plain(x).full().ravel())


def test_every_fluid_solves_from_70_to_95_degrees(reference):
    for fluid, own in reference.items():
        cops = cop(Cycle(fluid=fluid), source=(309.65, 304.15), sink=(333.15, np.arange(343.15, 369, 2.5)))
        assert (np.diff(cops) < 0).all()
        assert cops[8] == pytest.approx(own["checks"][0]["recomputed"], rel=1e-6)


@pytest.mark.parametrize("fluid", ["R600a", "R245fa"])
def test_the_options_match_an_independent_calculation(reference, fluid):
    def solved(overrides):
        return exoopt.load("heat_pump", {"fluid": fluid, **overrides}).solve()

    dry, expected = solved({"dry_compression": True}), reference[fluid]["dry_variant_unpublished"]
    assert (dry.summary["cop"], dry.summary["superheat"]) == pytest.approx((expected["COP"], expected["superheat_K"]))
    assert not dry.warnings
    assert "wet compression" in solved({}).warnings[0]
    exchanged = solved({"internal_exchanger.approach": "5 K"}).summary["cop"]
    assert exchanged == pytest.approx(reference[fluid]["ihx"]["COP_B_approach5_pinch_resolved"])


def test_superheat_and_subcooling_keep_the_approaches():
    result = exoopt.load("heat_pump", {"superheat": "12 K", "subcooling": "28 K"}).solve()
    assert result.summary["evaporating_temperature"] == pytest.approx(36.5 - 5 - 12)
    assert result.summary["condensing_temperature"] == pytest.approx(60 + 5 + 28)
    assert [row["pinch"] for row in result.tables["exchangers"].values()] == pytest.approx([5, 5])
    assert "compressor.max_pressure" in result.warnings[0]
    assert "compressor.max_temperature" in result.warnings[1]


@pytest.mark.parametrize(
    ("name", "overrides", "error", "words"),
    [
        ("heat_pump", {"fluid": "R744"}, SolveError, "above its critical point"),
        ("heat_pump", {"fluid": "R718", "source.outlet": "2 degC"}, SolveError, "too cold"),
        (
            "heat_pump",
            {"source.inlet": "120 degC", "source.outlet": "110 degC"},
            SolveError,
            "pressure changes the wrong way",
        ),
        ("heat_pump", {"fluid": "R7177"}, InputError, r"fluid \(R7177\) is no fluid.*Did you mean R717"),
        ("heat_pump", {"sink.outlet": "50 degC"}, InputError, r"sink.outlet \(50 degC\) is not above sink.inlet"),
        ("cgam", {"steam.flow": "20 kg/s"}, SolveError, "temperatures cross at steam_generator"),
        ("cgam", {"compressor.pressure_ratio": 14}, SolveError, "fuel_inlet is at 12 bar"),
        ("cgam", {"combustor.temperature": "800 K"}, SolveError, "would have to cool the air at combustor"),
        ("cgam", {"compressor.efficiency": 0.3}, SolveError, "a stream flows backwards"),
        ("cgam", {"fuel.composition": {"N2": 1}}, InputError, "cannot burn"),
        ("cgam_design", {"turbine.efficiency": 0.93}, SolveError, "cannot be bought at turbine"),
        ("orc", {"cold_water.pressure_drop": "9 bar"}, SolveError, "pumps"),
    ],
)
def test_what_cannot_work_is_named(name, overrides, error, words):
    with pytest.raises(error, match=words):
        exoopt.load(name, overrides).solve()


def test_the_screening_ranks_fluids_and_keeps_those_that_fail():
    rows = exoopt.load("heat_pump", {"screening": ["CO2", "R600", "R717"]}).solve().tables["fluids"]
    assert [(name, row["gwp"], row["safety_class"]) for name, row in rows.items()] == [
        ("R717", 0, "B2L"),
        ("R600", 4, "A3"),
        ("CO2", 1, "A1"),
    ]
    assert rows["R717"]["volumetric_capacity"] == pytest.approx(7.3, abs=0.01)
    assert (rows["R600"]["remarks"], rows["CO2"]["cop"]) == ("wet compression", None)
    assert "critical point" in rows["CO2"]["remarks"]


def test_a_cop_map_marks_or_names_impossible_points():
    sides = {"source": ([[290.0], [300.0]], [[285.0], [300.0]]), "sink": ([320.0, 380.0], [330.0, 390.0])}
    assert np.isnan(cop(Cycle(fluid="R134a"), **sides, strict=False)).tolist() == [[False, True]] * 2
    with pytest.raises(InputError, match=r"2 of 4 points.*critical point"):
        cop(Cycle(fluid="R134a"), **sides)


def test_a_series_solves_each_step_as_it_would_alone(tmp_path):
    (tmp_path / "t.csv").write_text("outlet\n" + "\n".join(map(str, np.linspace(70, 90, 1000))))
    series = {"file": str(tmp_path / "t.csv"), "unit": "degC"}
    steps = exoopt.load("heat_pump", {"sink.outlet": series}).solve().by_step()
    assert steps["cop"].iloc[-1] == pytest.approx(3.905817)
    assert (np.diff(steps["cop"]) < 0).all()


def test_the_orc_follows_from_coolprop_by_hand():
    summary = exoopt.load("orc").solve().summary
    low, high = (1e5 * summary[f"{side}_pressure"] for side in ("condensing", "evaporating"))
    h, s = (PropsSI(key, "P", high, "Q", 1, "R32") for key in "HS")
    drop = 0.82 * (h - PropsSI("H", "P", low, "S", s, "R32")) / 1e3
    assert summary["gross_power"] == pytest.approx(0.95 * summary["mass_flow"] * drop)
    assert summary["condensing_temperature"] == pytest.approx(9 + 1.5)


def test_the_chiller_follows_from_coolprop_by_hand():
    summary = exoopt.load("air_conditioner").solve().summary
    low, high = PropsSI("P", "T", 276.15, "Q", 1, "R134a"), 1e5 * summary["condensing_pressure"]
    h, s = (PropsSI(key, "P", low, "T", 281.15, "R134a") for key in "HS")
    liquid = PropsSI("H", "P", high, "T", summary["condensing_temperature"] + 273.15 - 3, "R134a")
    work = (PropsSI("H", "P", high, "S", s, "R134a") - h) / 0.75 / 0.93
    assert summary["cop"] == pytest.approx((h - liquid) / work)
    assert summary["cooling_cost"] == pytest.approx(120 / summary["cop"] + 1e3 * summary["capital_cost"] / 120)
