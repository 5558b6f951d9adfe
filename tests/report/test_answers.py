"""What a reader is told first: on a screen, in a bill's parts and in a comparison."""

import pytest
from pytest import approx
from support.networks import random_mesh, ring, solve

import exoopt
from exoopt.cli import run
from exoopt.report.screen import screen


@pytest.mark.parametrize("case", ["ring_base", "cgam", "steam_plant", "ring_tank", random_mesh(3, 2, nodes=120)])
def test_the_answer_fits_a_screen(case):
    lines = screen(result := exoopt.load(case).solve())
    assert len(lines) <= 60 and max(map(len, lines)) <= 100
    assert {"cost_in", "exergy_efficiency"} <= {line.split()[0] for line in lines if line} & set(result.summary)


@pytest.mark.parametrize("allocation", ["pool", "traced"])
@pytest.mark.parametrize("load", [1.0, [0.0, 0.2, 1.0]])
def test_the_parts_of_the_bills_are_what_is_spent(allocation, load):
    result = solve(ring(load), grid__allocation=allocation, defaults__building__investment="9000 EUR")
    parts, spent, hours = result.bill_parts, result.components, 3000 if load == 1.0 else 8760 / 3
    assert parts.iloc[:, :5].sum(axis=1).tolist() == approx(result.buildings.bill.tolist())
    annuity = 0.07 / (1 - 1.07**-30)
    assert parts.substation.tolist() == approx([9000 * annuity / hours] * 5)
    assert parts.pipes.sum() == approx(600 * 2150 * annuity / hours)
    assert parts.pumping.sum() == approx(spent.fuel_cost["pump"])
    assert (parts.production + parts.heat_losses).sum() == approx(result.producers.revenue["plant"])
    assert (parts.flat_bill / result.buildings.heat).std() == approx(0, abs=1e-9)


def test_a_chp_units_heat_by_other_rules():
    chp = {"kind": "chp", "node": "n0", "capacity": "7 MW", "fuel_price": "45 EUR/MWh"}
    rules = solve(ring(producers={"plant": chp | {"thermal_efficiency": 0.5, "electric_efficiency": 0.4}})).chp_rules
    shares = [5 / 9, 0.075 / 0.475, 0.5 / 0.92 / (0.5 / 0.92 + 0.4 / 0.53)]
    assert rules.heat_cost[1:].tolist() == approx([90 * own for own in shares])
    assert rules.heat_co2["plant by energy"] == approx(202 / 0.9)


def test_comparing_a_saved_result_with_a_case(tmp_path, capsys):
    cheap = exoopt.load("ring_base", {"grid.supply_temperature": "80 degC"}).solve()
    exoopt.save_result(cheap, tmp_path / "cheap")
    compared, base = exoopt.compare(tmp_path / "cheap", "ring_base"), exoopt.load("ring_base").solve()
    assert list(compared.tables["differing_inputs"]) == ["grid.supply_temperature"]
    assert compared.who_pays["change to ring_base (2)"].sum() == approx(base.summary["bills"] - cheap.summary["bills"])
    assert run(["compare", str(tmp_path / "cheap"), "ring_base", "--report", str(tmp_path / "both.html")]) == 0
    assert "heat_cost" in capsys.readouterr().out and run(["compare", "ring_base"]) == 2
