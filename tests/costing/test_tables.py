import json

import pytest
from pytest import approx
from support.tables import column, table

import exoopt
from exoopt import InputError
from exoopt.cli import run
from exoopt.io.exergy.formulas import read_formula


@pytest.mark.parametrize(
    ("text", "streams"),
    [
        ("B2 - B1", [("B2", "B1")]),
        ("-B1+B2", [("B2", "B1")]),
        ("A + B - C", [("A B", "C")]),
        ("A+B+(C+D-E)+F", [("A B", ""), ("C D", "E"), ("F", "")]),
        ("A - (B + C)", [("A", "B C")]),
        ("(A + B) \N{MINUS SIGN} C", [("A B", "C")]),
        ("'x-1' + \"(y)\"", [("x-1 (y)", "")]),
    ],
)
def test_a_formula_is_read_as_streams(text, streams):
    assert [(" ".join(plus), " ".join(minus)) for plus, minus in read_formula(text)] == streams


@pytest.mark.parametrize("text", ["A +", "A + + B", "(A", "A)", "((A))", "()", "A (B)", "-A", "'A", "print('A')"])
def test_a_broken_formula_is_refused(text):
    with pytest.raises(InputError):
        read_formula(text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"processes.boiler.product": "E8 + E7"}, "E7 is made twice, by turbine and by boiler"),
        ({"processes.stack.fuel": "E4 + E5"}, "E5 is used twice, by combustor and by stack"),
        ({"flows.E10": "5 kW"}, "E10 is never made and never used"),
        ({"flows.E7": {"exergy": "10000 kW", "kind": "internal"}}, "E7 is declared internal.*never used"),
        ({"flows.E5.kind": "internal"}, "E5 is declared internal, but it is never made"),
        ({"processes.boiler.fuel": "E3 - E44"}, "fuel of boiler names the unknown flow E44. Did you mean E4"),
        ({"processes.boiler.fuel": "2 * E3"}, r"unknown flow 2 \* E3"),
        ({"processes.boiler.fuel": "E3 -"}, r"processes.boiler.fuel \(E3 -\) ends too early"),
        ({"flows.E8": "9999 kW"}, r"product of boiler \(9999 kW\) is larger than its fuel \(9534 kW\)"),
        ({"flows.E1": "-1 kW"}, "flows.E1.* must be at least 0"),
        ({"flows.E1": 9512}, "flows.E1.* has no unit"),
        ({"flows.E7": {"exergy": "1 kW", "price": "1 EUR/MWh"}}, "E7 has a price"),
        ({"costing.wastes.E9.shares": {"combustor": 0.5, "turbine": 0.2}}, "waste E9 sum to 0.7, not to 1"),
        ({"costing.wastes.E9.shares": {"burner": 1}}, "unknown process burner"),
        ({"costing.wastes.E9.shares": {"stack": 1}}, "no final product is reached from stack"),
        ({"costing.wastes.E4.rule": "exergy"}, "E4 is neither a flow that leaves"),
        ({"costing.waste": "exergie"}, "Did you mean exergy"),
        ({"flows.E7": "0 kW", "flows.E8": "0 kW", "flows.E3": "2173 kW"}, "from combustor, compressor, turbine, stack"),
        ({"states.worn.E55": "1 kW"}, "states.worn.E55 is no flow"),
    ],
)
@pytest.mark.parametrize("call", [exoopt.cost, exoopt.load])
def test_bad_input_is_named(call, changes, message):
    with pytest.raises(InputError, match=f"tgas.toml: .*{message}"):
        call("tgas", changes)


def test_a_loop_that_reaches_no_product_is_named():
    flows = {"gas": 10, "out": 5, "more": 3, "a": 4, "b": 2}
    processes = {"main": ("gas", "out"), "first": ("more + b", "a"), "second": ("a", "b")}
    with pytest.raises(InputError, match="no final product is reached from first, second"):
        exoopt.cost(table(flows, processes))


@pytest.mark.parametrize("method", ["exergy_cost", "speco", "splitting"])
def test_an_idle_process_has_no_unit_cost_and_loses_no_cost(method):
    changes = {"flows.E8": "0 kW", "flows.E4": "11707 kW", "flows.E9.exergy": "11707 kW"}
    result = exoopt.cost("tgas", changes | {"processes.boiler.capital_cost": "5 EUR/h"}, method=method)
    assert column(result, "products", "cost") == approx({"E7": 36.62 * 30, "E8": 5})
    assert result.tables["products"]["E8"]["unit_cost"] is None
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_resource_s_own_exergy_cost_has_its_column_in_the_breakdown():
    row = exoopt.cost("tgas", {"flows.E5.exergy_cost": 1.1}).tables["breakdown"]["E7"]
    assert (row["exergy_cost"], row["outside"]) == approx((1.1 * 19213, 0.1 * 19213), abs=0.1)


def test_the_flow_process_table_balances_each_flow():
    entries = exoopt.cost("tgas").flow_process
    assert entries[entries["to"] == "E2"].exergy.sum() == entries[entries["from"] == "E2"].exergy.sum() == 32990
    assert entries.loc["E9 > combustor", ["as", "exergy"]].tolist() == ["waste", 2173]


def test_flows_and_processes_come_from_csv_files_and_investments_are_levelised(tmp_path):
    (tmp_path / "flows.csv").write_text("name;exergy [MW];price [EUR/GJ]\ngas;2,5;10\nsteam;1;\n")
    (tmp_path / "units.csv").write_text("name,fuel,product,investment [EUR]\nboiler,gas,steam,876000\n")
    case = 'model = "exergy_table"\nflows = "flows.csv"\nprocesses = "units.csv"\nfinance = {interest = 0, years = 10}'
    (tmp_path / "case.toml").write_text(case)
    assert exoopt.cost(tmp_path / "case.toml").tables["products"]["steam"]["unit_cost"] == approx(90 + 10)


def test_a_state_may_have_the_name_of_a_bundled_case():
    flows, processes = {"gas": 10, "heat": 5}, {"boiler": ("gas", "heat")}
    result = exoopt.diagnose(table(flows, processes, states={"tgas": {"gas": "12 kW"}}), state="tgas")
    assert column(result, "malfunctions", "malfunction") == approx({"boiler": 2})


def test_the_commands_print_json_and_refuse_with_status_2(capsys):
    assert run(["cost", "tgas", "--waste", "Irreversibility", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["tables"]["wastes"]["E9"]["rule"] == "irreversibility"
    assert run(["diagnose", "tgas", "--set", "flows.E5.exergy=37 MW", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["summary"]["main_cause"] == "combustor"
    for arguments, message in (
        (["cost", "tgas", "--method", "spec"], "Did you mean speco?"),
        (["cost", "tgas", "--state", "worn"], "there is no state worn"),
        (["cost", "tgas", "--recycle", "E8"], "no waste E8"),
        (["cost", "missing.json"], "missing.json"),
        (["diagnose", "tgas"], "nothing to compare"),
        (["diagnose", "tgas", "--reference", "cgam_table"], "different plants"),
    ):
        assert run(arguments) == 2
        assert message in capsys.readouterr().err
