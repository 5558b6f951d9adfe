import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.tables import Dense, RandomPlant, column, table

import exoopt
from exoopt.costing import sparse

RULES = ("resources", "exergy", "irreversibility", "hybrid", "cost")
seeds, rules = st.integers(0, 10**6), st.sampled_from(RULES)


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None)


@examples(60)
@given(seeds, rules, st.sampled_from([0.0, 0.4]))
def test_each_waste_rule_gives_the_costs_of_its_dense_formula(seed, rule, recycled):
    plant = RandomPlant(seed)
    case = plant.case(costing={"wastes": {name: {"recycled": recycled} for name in plant.wastes}})
    found = column(exoopt.cost(case, waste=rule, details=False), "flows", "exergy_cost")
    assert found == approx(Dense(plant).exergy_costs(rule, recycled), rel=1e-9)


@examples(60)
@given(seeds, rules, st.booleans())
def test_cost_is_conserved_and_is_exergy_plus_its_breakdown(seed, rule, idle):
    plant = RandomPlant(seed, idle=idle)
    result = exoopt.cost(plant.case(), waste=rule)
    paid = sum(plant.exergy[name] * (10 + n) / 1e3 for n, name in enumerate(plant.resources))
    paid += sum(range(1, len(plant.fuel) + 1))
    assert sum(column(result, "products", "cost").values()) == approx(paid, rel=1e-9)
    for name, flow in result.tables["flows"].items():
        *parts, _ = result.tables["breakdown"][name].values()
        assert flow["exergy_cost"] >= flow["exergy"] - 1e-9
        assert min(parts) >= -1e-9
        assert sum(parts) == approx(flow["exergy_cost"], rel=1e-9, abs=1e-9)
    for waste in plant.wastes:
        assert sum(column(result, "waste_shares", waste).values()) == approx(1)


@examples(30)
@given(seeds, rules, st.sampled_from(["exergy_cost", "speco"]), st.sampled_from([1e-12, 1e-3, 1e9]), st.booleans())
def test_neither_order_nor_magnitude_matters(seed, rule, method, scale, idle):
    plain = exoopt.cost(RandomPlant(seed, idle=idle).case(), method=method, waste=rule, details=False)
    other = RandomPlant(seed, idle=idle, scale=scale).case(shuffle=seed)
    other = exoopt.cost(other, method=method, waste=rule, details=False)
    for name in ("flows", "products"):
        expected = plain.table(name).unit_cost.to_dict()
        assert other.table(name).unit_cost.to_dict() == approx(expected, rel=1e-9, nan_ok=True)


@examples(12)
@given(seeds, rules, st.sampled_from(["exergy_cost", "exergy_cost", "speco"]), st.booleans())
def test_the_equations_in_a_model_give_the_costs_that_numbers_do(seed, rule, method, idle):
    case = RandomPlant(seed, idle=idle).case(costing={"method": method, "waste": rule})
    solved, direct = exoopt.load(case).solve(), exoopt.cost(case, details=False)
    for ledger in ("exergy_cost", "cost", "co2"):
        assert column(solved, "products", ledger) == approx(column(direct, "products", ledger), rel=1e-6, abs=1e-6)


@examples(15)
@given(seeds)
def test_the_fuel_product_table_is_that_of_the_matrices(seed):
    plant = RandomPlant(seed)
    dense, found = Dense(plant), exoopt.cost(plant.case()).fuel_product
    assert found.loc[dense.processes, dense.processes].to_numpy() == approx(dense.table, abs=1e-9)
    assert found.loc["environment", dense.processes].to_numpy() == approx(dense.bought, abs=1e-9)
    assert found.loc[dense.processes].sum(axis=1).to_numpy() == approx(dense.made)


@examples(30)
@given(seeds)
def test_diagnosis_follows_the_dense_formulas(seed):
    plants = RandomPlant(seed, state=1), RandomPlant(seed)
    now, then = map(Dense, plants)
    found = exoopt.diagnose(plants[0].case(), reference=plants[1].case()).malfunctions.loc[now.processes]
    between = (now.kappa - then.kappa) * then.made
    malfunction = between.sum(axis=0) + (now.kappa0 - then.kappa0) * then.made
    dysfunction = np.diag(now.k - 1) @ now.L @ between
    assert found.malfunction.to_numpy() == approx(malfunction, abs=1e-8)
    assert found.dysfunction_caused.to_numpy() == approx(dysfunction.sum(axis=0), abs=1e-8)
    demand = (now.made - now.table.sum(axis=1)) - (then.made - then.table.sum(axis=1))
    suffered = dysfunction.sum(axis=1) + (now.k - 1) * (now.L @ demand)
    assert found.dysfunction_suffered.to_numpy() == approx(suffered, abs=1e-8)


@examples(20)
@given(seeds)
def test_the_parts_of_a_diagnosis_sum_to_the_change_in_fuel_with_idle_flows_too(seed):
    now, then = RandomPlant(seed, state=1, idle=True), RandomPlant(seed, idle=True)
    result = exoopt.diagnose(now.case(), reference=then.case())
    change = sum(now.exergy[name] - then.exergy[name] for name in now.resources)
    assert result.malfunctions.fuel_impact.sum() + result.demand.fuel_impact.sum() == approx(change, abs=1e-8)


@pytest.mark.parametrize("most_sweeps", [5000, 25])
def test_sweeping_a_widely_joined_plant_gives_what_factorising_does(monkeypatch, most_sweeps):
    case = RandomPlant(7).case()
    expected = column(exoopt.cost(case), "flows", "cost")
    for name, value in (("_LARGE", 0), ("_WIDE", 0), ("_MOST_SWEEPS", most_sweeps)):
        monkeypatch.setattr(sparse, name, value)
    assert column(exoopt.cost(case), "flows", "cost") == approx(expected, rel=1e-11)


def test_a_long_chain_multiplies_its_unit_consumptions():
    flows = {f"f{n}": 1000 * 0.999**n for n in range(1501)}
    result = exoopt.cost(table(flows, {f"p{n}": (f"f{n}", f"f{n + 1}") for n in range(1500)}))
    assert result.tables["products"]["f1500"]["unit_exergy_cost"] == approx(0.999**-1500)
    assert "breakdown" not in result.tables
