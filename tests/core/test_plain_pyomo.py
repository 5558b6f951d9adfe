"""Whatever plain Pyomo can say is honoured or refused, before and after a first solve."""

import io
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.contrib.incidence_analysis import IncidenceGraphInterface
from pyomo.gdp import Disjunction
from pytest import approx
from support.networks import ring

import exoopt
from exoopt import InputError, SolveError, units
from exoopt.components import Boiler
from exoopt.core.pyomo_parts import Equation
from exoopt.core.quantity import Quantity


@pytest.fixture
def plant():
    plant = exoopt.Plant()
    plant.b = Boiler(heat="900 kW", heat_quality=0.18, efficiency=0.9, fuel_price="40 EUR/MWh")
    return plant


def test_a_bound_that_changes_after_a_solve(plant):
    plant.k = pyo.Param(mutable=True, initialize=2000)
    plant.b.fuel.rate.setub(plant.k)
    plant.solve()
    plant.k = 500
    with pytest.raises(SolveError, match="bound of 500 kW"):
        plant.solve()


def test_a_domain_that_changes_after_a_solve(plant):
    plant.y = pyo.Var()
    plant.c = pyo.Constraint(expr=plant.y == plant.b.heat.rate / 7)
    plant.solve()
    plant.y.domain = pyo.Integers
    with pytest.raises(SolveError, match="allowed values"):
        plant.solve()


def test_a_new_member_of_an_indexed_block(plant):
    plant.k = pyo.Block(pyo.Any)
    plant.k[1].c = pyo.Constraint(expr=plant.b.heat.rate <= 1000)
    plant.solve()
    plant.k[2].c = pyo.Constraint(expr=plant.b.heat.rate <= 100)
    with pytest.raises(SolveError, match=r"k\[2\].c"):
        plant.solve()


def test_a_disjunction_is_refused(plant):
    plant.d = Disjunction(expr=[[plant.b.heat.rate == 0], [plant.b.heat.rate >= 300]])
    with pytest.raises(InputError, match=r"gdp\.bigm"):
        plant.solve()


def test_a_ranged_condition_and_a_deep_expression(plant):
    deep, plant.y = plant.b.heat.rate, pyo.Var()
    for _ in range(3000):
        deep = (deep + 1) * 1.0001
    plant.c = pyo.Constraint(expr=plant.y == pyo.Expr_if(pyo.inequality(500, plant.b.heat.rate, 1000), deep, 2))
    plant.solve()
    assert plant.y.value == approx(900 * 1.0001**3000 + 1.0001 * (1.0001**3000 - 1) / 1e-4)


def test_fixing_a_series_at_its_first_value_ends_it():
    plant = exoopt.load(ring([0.0, 1.0]))
    plant.b1.demand.fix(0)
    assert plant.solve().buildings.heat["b1"] == 0


POINTS = [name for name in exoopt.list_cases() if name not in ("ring_year", "ring_design")]


@pytest.mark.parametrize("name", POINTS)
def test_pyomos_own_tools_work_on_every_bundled_plant(name):
    plant = exoopt.load(name)
    result = plant.solve()
    assert result.warnings == [] or name.startswith("mopsa"), "a complete case has no warnings"
    summary = {key: own for key, own in result.summary.items() if isinstance(own, float)}
    for twin in (plant.clone(), pickle.loads(pickle.dumps(plant))):
        assert list(map(twin.solve().summary.get, summary)) == approx(list(summary.values()), rel=1e-6, abs=1e-6)
    plant.pprint(text := io.StringIO())
    assert "Declarations" in text.getvalue()
    graph = IncidenceGraphInterface(plant, include_inequality=False)
    assert len(graph.constraints) == len(plant.compile().system.equations)


def test_the_quick_parts_have_all_that_pyomos_own_have():
    model = pyo.ConcreteModel()
    model.x, model.q = pyo.Var(), Quantity(units.NUMBER, None, (None, None))
    model.c, model.e = pyo.Constraint(expr=model.x == 1), Equation(model.q == 1)
    for theirs, ours in ((model.x, model.q), (model.c, model.e)):
        names = [*vars(theirs), *(name for kind in type(theirs).__mro__ for name in vars(kind).get("__slots__", ()))]
        assert [name for name in names if hasattr(theirs, name) and not hasattr(ours, name)] == []
