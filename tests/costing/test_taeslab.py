import json

import openpyxl
import pytest
from pytest import approx
from support.tables import column

import exoopt
from exoopt import InputError


@pytest.fixture
def models(shared):
    return shared / "data" / "taeslab" / "models"


def made_up(exergy="(kW)", cost="($/h)", **waste):
    kinds = {"GAS": "RESOURCE", "HOT": "INTERNAL", "FLUE": "INTERNAL", "W": "OUTPUT", "Q": "WASTE"}
    processes = [("BURN", "GAS", "HOT"), ("TURB", "HOT-FLUE", "W"), ("STCK", "FLUE", "Q")]
    values = [{"key": key, "value": value} for key, value in zip(kinds, (100, 70, 20, 40, 20), strict=True)]
    sample = {"sampleId": "Base", "flows": {"key": "GAS", "value": 2}, "processes": {"key": "TURB", "value": 50}}
    return {
        "Format": {"definitions": [{"key": "EXERGY", "unit": exergy}, {"key": "GENERALIZED_COST", "unit": cost}]},
        "ProductiveStructure": {
            "flows": [{"key": key, "type": kind} for key, kind in kinds.items()],
            "processes": [dict(zip(("key", "fuel", "product"), row, strict=True)) for row in processes],
        },
        "ExergyStates": {"States": {"stateId": "REF", "exergy": values}},
        "WasteDefinition": {"wastes": {"flow": "Q", "type": "MANUAL", **waste}} if waste else [],
        "ResourcesCost": {"Samples": sample},
    }


def cost_of(tmp_path, model, *arguments, **options):
    (tmp_path / "plant.json").write_text(json.dumps(model))
    return exoopt.cost(tmp_path / "plant.json", *arguments, **options)


def test_the_costs_of_an_independent_solver_are_met(models):
    rows = json.loads((models.parent / "expected.json").read_text())
    assert len(rows) == 56
    for row in rows:
        result = exoopt.cost(models / row["model"], state=row["state"], waste=row["waste"], details=False)
        in_kilowatts = 1e3 if row["model"] == "cgam_model.json" else 1
        expected = {flow: cost * in_kilowatts for flow, cost in row["exergy_cost"].items()}
        assert column(result, "flows", "exergy_cost") == approx(expected, rel=1e-6, abs=1e-9), row["model"]


def test_every_model_solves(models):
    paths = sorted(models.iterdir())
    assert len(paths) == 92
    for path in paths:
        flows = exoopt.cost(path, details=False).tables["flows"].values()
        assert all(flow["exergy_cost"] >= flow["exergy"] * (1 - 1e-9) - 1e-9 for flow in flows), path.name


def test_a_workbook_gives_what_its_json_twin_does(models):
    twins = [exoopt.cost(models / f"tgas_model.{kind}", state="TURB86", sample="STACK") for kind in ("json", "xlsx")]
    assert twins[0].tables == twins[1].tables
    assert twins[0].summary["cost_in"] == approx((1.082 * 37491 + 141.92 + 1216.38 + 1662.4 + 1076.47 + 8715.56) / 100)


@pytest.mark.parametrize(
    ("model", "state", "culprit"),
    [("tgas", "TURB86", "GTRB"), ("tgas", "COMP86", "COMP"), ("cgam", "ECMP84", "CMP"), ("rankine", "VC9", "COND")],
)
def test_diagnosis_points_at_the_component_that_was_degraded(models, model, state, culprit):
    summary = exoopt.diagnose(models / f"{model}_model.json", state=state).summary
    assert summary["main_cause"] == culprit
    parts = summary["malfunction_cost"] + summary["waste_cost"] + summary["demand_cost"]
    assert parts == approx(summary["fuel_change"], rel=1e-9)


@pytest.mark.parametrize(("state", "reference"), [("TGASR", "Reference"), ("Reference", "TGASR")])
def test_diagnosis_closes_where_a_process_is_idle_in_one_state(models, state, reference):
    result = exoopt.diagnose(models / "tgas_model.json", state=state, reference=reference)
    assert result.malfunctions.fuel_impact.sum() == approx(-result.demand.fuel_impact.sum())


@pytest.mark.parametrize(
    ("labels", "exergy", "figure", "value", "unit"),
    [
        (("(kW)", "($/h)"), 40, "cost", 250, "USD/h"),
        (("(MW)", "(c€/h)"), 40e3, "cost", 2.5, "EUR/h"),
        (("[W]", "[W]"), 0.04, "cost", 0.25, "kWh/h"),
        (("(kW)", "(g/s)"), 40, "co2", 900, "kg/h"),
        (("(dzn)", "(€)"), 40, "cost", 250, "EUR"),
    ],
)
def test_units_are_converted(tmp_path, labels, exergy, figure, value, unit):
    result = cost_of(tmp_path, made_up(*labels))
    product = result.tables["products"]["W"]
    assert (product["exergy"], product[figure]) == approx((exergy, value))
    assert result.units["products"][figure] == unit


def test_a_file_is_corrected_by_keys(tmp_path):
    changes = {"flows.GAS.price": "10 USD/MWh", "processes.TURB.capital_cost": "0 USD/h", "flows.Q.kind": "product"}
    result = cost_of(tmp_path, made_up(recycle=0), changes)
    assert column(result, "products", "cost") == approx({"W": 5 / 7, "Q": 2 / 7})
    (tmp_path / "case.toml").write_text('model = "exergy_table"\nfile = "plant.json"\ncurrency = "USD"')
    assert exoopt.load(tmp_path / "case.toml").solve().summary["cost_out"] == approx(250)
    assert exoopt.load(tmp_path / "plant.json").solve().summary["cost_out"] == approx(250)
    with pytest.raises(InputError, match='Set currency = "USD"'):
        exoopt.cost(tmp_path / "case.toml", {"currency": "EUR"})


def test_shares_above_one_are_weights_and_others_must_sum_to_one(tmp_path):
    def model(*values):
        return made_up(values=[{"process": p, "value": x} for p, x in zip(("BURN", "TURB"), values, strict=True)])

    result = cost_of(tmp_path, model(30, 10))
    assert column(result, "waste_shares", "Q") == approx({"BURN": 0.75, "TURB": 0.25})
    assert "taken as weights" in result.warnings[0]
    with pytest.raises(InputError, match=r"plant.json: the shares of the waste Q sum to 0.7"):
        cost_of(tmp_path, model(0.5, 0.2))
    assert cost_of(tmp_path, model(0.5, 0.2), waste="exergy").ok


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m["ExergyStates"]["States"]["exergy"].pop(), "state REF has no exergy for Q"),
        (lambda m: m["ExergyStates"]["States"]["exergy"][0].update(value="lots"), r"GAS in the state REF \(lots\)"),
        (lambda m: m["ExergyStates"]["States"]["exergy"][0].update(value=float("nan")), "is not a number"),
        (lambda m: m["ExergyStates"]["States"]["exergy"][2].update(value=-1), "FLUE has a negative exergy"),
        (lambda m: m["ProductiveStructure"]["flows"].append({"key": "W", "type": "OUTPUT"}), "W is listed twice"),
        (lambda m: m["ProductiveStructure"]["flows"][3].update(type="OUTPUTS"), "Did you mean OUTPUT"),
        (lambda m: m["ProductiveStructure"]["processes"][1].update(product="Q"), "Q is made twice.*W is never made"),
        (lambda m: m["ProductiveStructure"]["processes"][1].pop("fuel"), "process TURB has no fuel"),
        (lambda m: m.update(ExergyStates="none"), "ExergyStates.States is not laid out"),
        (lambda m: m.pop("ProductiveStructure"), "no section ProductiveStructure"),
    ],
)
def test_a_spoilt_file_is_refused_by_name(tmp_path, spoil, message):
    spoil(model := made_up())
    with pytest.raises(InputError, match=f"plant.json: .*{message}"):
        cost_of(tmp_path, model)


def test_a_workbook_may_have_titles_remarks_and_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    for name, rows in {
        "flows": [["My plant"], [], ["Key", "Type "], [1, "resource"], [2, "OUTPUT"]],
        "Processes": [["key", "fuel", "product"], ["P", 1, 2]],
        "Exergy": [["key", 2024, "unfinished", None], [1, "12,5", 3, "measured"], [2, 5]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "plant.xlsx")
    assert exoopt.cost(tmp_path / "plant.xlsx", state="2024").tables["flows"]["2"]["unit_exergy_cost"] == approx(2.5)
    with pytest.raises(InputError, match="state unfinished has no exergy for 2"):
        exoopt.cost(tmp_path / "plant.xlsx", state="unfinished")
