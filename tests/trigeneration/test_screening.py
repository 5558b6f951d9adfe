import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exoopt
from exoopt.models.published.trigeneration import figures

CONFIGURATIONS = {"SP": "separate_production", "CHP": "cogeneration", "CCHP": "trigeneration"}


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference/trigeneration.json").read_text())["unpublished_reference_values"]


def screened(**keys):
    return exoopt.load("trigeneration_screening", keys).solve()


def test_the_published_figures_are_met():
    verdicts = [figure.verdict for figure in figures()]
    assert "MISSED" not in verdicts
    assert verdicts.count("not reproducible") == 4


@pytest.mark.parametrize("cop", [3.0, 3.9])
def test_outputs_and_exergy_efficiencies_match_the_reference(reference, cop):
    tables = screened(**{"heat_pump.cop": cop}).tables
    for row in (row for row in reference["exergy"] if row["COP_HP"] == cop):
        outputs, efficiencies = (tables[name][f"{row['f']:g}"] for name in ("outputs", "exergy_efficiencies"))
        for short, name in {"Q": "heat", "C": "cooling", "E": "electricity"}.items():
            assert outputs[name] == pytest.approx(row[short], abs=1e-6)
        for short, name in (CONFIGURATIONS | {"HP": "trigeneration_heat_pump"}).items():
            assert efficiencies[name] == pytest.approx(row[f"psi_{short}"], rel=2e-5)  # That of water's correlation.


def test_thresholds_and_costs_match_the_reference(reference):
    result = screened()
    summary, tables = result.summary, result.tables
    computed = {
        "x_hot": summary["heat_quality"],
        "x_cold": summary["cooling_quality"],
        "psi_boiler": summary["boiler_exergy_efficiency"],
        "psi_electric_chiller": summary["chiller_exergy_efficiency"],
        "LCOE_f0": tables["outputs"]["0"]["levelised_cost"],
        "LCOE_f1": summary["levelised_cost"],
        "eq36_break_even_electricity_price_f1": summary["break_even_price"],
        "break_even_eur_per_kW_heat": tables["break_even"]["per_heat_pump_heat"]["investment"],
        "break_even_COP_at_800_eur_per_kW_heat": tables["break_even"]["per_heat_pump_heat"]["cop"],
    }
    for short, name in CONFIGURATIONS.items():
        computed[f"COP_threshold_vs_{short}"] = tables["configurations"][name]["beaten_above_cop"]
    assert computed == pytest.approx({name: reference[name] for name in computed}, rel=2e-5)
    assert summary["price_ratio_threshold"] == pytest.approx(0.2219745)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(cop=st.floats(1.5, 6), absorption=st.floats(0.5, 1.1), gas=st.floats(5, 90), fraction=st.floats(0, 1))
def test_the_closed_forms_hold_for_any_inputs(cop, absorption, gas, fraction):
    keys = {"heat_pump.cop": cop, "absorption_chiller.cop": absorption, "fuel.price": f"{gas} EUR/MWh"}
    result = screened(cooling_fraction=fraction, **keys)
    summary, lift = result.summary, (1 + absorption) / (cop - 1)
    threshold = 0.85 * (lift - absorption / 3) / (lift * cop - 1)
    assert summary["price_ratio_threshold"] == pytest.approx(threshold)
    assert summary["best_cooling_fraction"] == (gas / 120 > threshold)
    assert summary["self_sufficient_fraction"] == pytest.approx(min(1, 0.35 / (0.5 * lift)))
    whole_plant = result.tables["configurations"]["trigeneration_heat_pump"]["exergy_efficiency"]
    if summary["electricity"] >= 0:  # Then the flowsheet's own exergy balance must agree.
        assert summary["exergy_efficiency"] == pytest.approx(whole_plant)


def test_a_plant_that_never_pays_has_no_break_even_cop():
    result = screened(**{"engine.investment": "20000 EUR/kW"})
    assert result.summary["viable"] is False
    assert result.tables["break_even"]["per_heat_pump_heat"]["cop"] is None
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_cop_may_come_from_the_cycle():
    plant = exoopt.load("trigeneration_screening", {"heat_pump.cycle.fluid": "R717"})
    result = plant.solve()
    assert result.summary["cop"] == pytest.approx(3.91, abs=0.005)  # Published for ammonia.
    assert "heat_pump.cop is not used" in result.warnings[0]
    plant.fix("circuits.heating_supply", "80 degC")
    with pytest.raises(exoopt.SolveError, match="out of date"):
        plant.solve()
