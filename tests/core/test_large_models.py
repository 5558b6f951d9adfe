"""The short cuts that a large model is built and read by change nothing that a user can see."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import networks

import exoopt
from exoopt import Component, InputError, SpecificationError
from exoopt.solve import continuation, pseudo_transient
from exoopt.solve.compile import graph
from exoopt.solve.model_graph import ModelGraph


class Square(Component):
    def build(self):
        side, area = self.quantity("side", guess=1.0), self.quantity("area")
        self.equation("shape", area == side * side, settles=side)


@pytest.fixture
def plant():
    plant = exoopt.Plant()
    plant.square = Square(area=9)
    return plant


def names(block, *kinds):
    return [own.local_name for own in block.component_objects(*kinds)]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(["quantity", "equation", "parameter", "look", "delete"]), max_size=12))
def test_a_component_lists_its_parts_as_a_pyomo_block_does(actions):
    ours, theirs = exoopt.Plant().add("square", Square()), pyo.ConcreteModel()
    theirs.side, theirs.area = pyo.Var(), pyo.Var()
    theirs.shape = pyo.Constraint(expr=theirs.side == 1)
    for number, action in enumerate(actions):
        name = f"part{number}"
        if action == "quantity":
            ours.quantity(name)
            theirs.add_component(name, pyo.Var())
        elif action == "equation":
            ours.equation(name, ours.side == 1)
            theirs.add_component(name, pyo.Constraint(expr=theirs.side == 1))
        elif action == "look":
            assert names(ours) == names(theirs)
        for block in (ours, theirs):
            if action == "parameter":
                block.add_component(name, pyo.Param(initialize=1))
            elif action == "delete":
                block.del_component(f"part{number - 1}")
    for name in (*(f"part{number}" for number in range(len(actions))), "side", "parts", "title"):
        assert (ours.component(name) is None) == (theirs.component(name) is None)
    for kinds in ((), (pyo.Var,), (pyo.Constraint,)):
        assert names(ours, *kinds) == names(theirs, *kinds)


def test_a_part_that_is_only_referred_to_is_no_component(plant):
    plant.other = Square(area=4)
    plant.square.refer(neighbour=plant.other, length=plant.square.side)
    assert plant.square.component("neighbour") is plant.square.component("length") is None


def test_looking_compiles_nothing_again_and_a_replaced_equation_does(plant):
    plant.solve()
    simulation, square = plant.compile(), plant.square
    assert names(square) == ["side", "area", "shape"] and plant.compile() is simulation
    square.del_component("shape")
    square.equation("shape", square.area == 2 * square.side)
    plant.solve()
    assert square.side.value == approx(4.5)


@pytest.mark.parametrize("copied", [lambda plant: plant.clone(), lambda plant: pickle.loads(pickle.dumps(plant))])
def test_a_copy_of_a_solved_plant_has_its_own_quantities(plant, copied):
    plant.solve()
    (twin := copied(plant)).fix("square.area", 25)
    twin.solve()
    plant.solve()
    assert (plant.square.side.value, twin.square.side.value) == approx((3, 5))


def test_two_graphs_read_one_model_in_turn(plant):
    first, second = graph.Graph(), graph.Graph()
    side, area = plant.square.side, plant.square.area
    slots = [own.slot(x) for own, x in ((first, side), (second, area), (second, side), (first, area)) * 2]
    assert slots == [0, 0, 1, 1] * 2


def test_forgetting_what_was_read_changes_no_figure(monkeypatch):
    case = networks.equipped_mesh(3, 2)
    remembered = exoopt.load(case).solve().summary
    monkeypatch.setattr(graph, "_REMEMBERED", 0)
    monkeypatch.setattr(graph, "_BATCH", 1)
    assert exoopt.load(case).solve().summary == approx(remembered, rel=1e-7, abs=1e-7)


def test_a_large_part_that_all_share_is_not_read_for_each(plant, monkeypatch):
    monkeypatch.setattr(graph, "_REMEMBERED", 10)
    shared = sum(pyo.sin(number * plant.square.side) for number in range(2, 1000))
    plant.x = pyo.Var(range(1000))
    plant.c = pyo.Constraint(range(1000), rule=lambda own, number: own.x[number] == pyo.cos(shared))
    assert len(ModelGraph(plant).graph) < 10_000


def test_an_equation_need_not_give_what_it_settles(plant):
    square = plant.square
    square.quantity("rim")
    plant.free("square.area")
    square.equation("fence", square.rim == 4 * square.side, settles=square.side)
    square.equation("roll", square.rim == 8, settles=square.area)
    plant.solve()
    assert square.area.value == approx(4)
    plant.fix("square.area", 9)
    with pytest.raises(SpecificationError, match=r"over-specified by 1\. Free one of: square\.area"):
        plant.solve()


def test_drifting_on_from_the_homotopys_end_solves_what_it_has_left(monkeypatch):
    solved, drift = [], continuation.drift

    def counted(stage, inertias, points):
        converged = drift(stage, inertias, points)
        solved.extend(converged if inertias is continuation._NEAR else ())
        return converged

    monkeypatch.setattr(continuation, "TOWN", 0)
    monkeypatch.setattr(continuation, "drift", counted)
    result = exoopt.load(networks.random_mesh(3, 60)).solve()
    assert any(solved) and result.summary["steps_failed"] == 0


class Fold(Component):
    """Two solutions have just vanished at x = 0, and one is left beyond them."""

    def build(self):
        x, y = self.quantity("x", guess=1e-6), self.quantity("y", guess=1e-6)
        self.equation("balance", x == y, settles=x)
        self.equation("feedback", y == x - 1e3 * (x + 1e-3) * (x * x + 1e-11))


@pytest.mark.parametrize(("town", "is_solved"), [(0, True), (10, False)])
def test_drifting_in_a_town_gets_through_a_folds_bottleneck(town, is_solved, monkeypatch):
    monkeypatch.setattr(pseudo_transient, "TOWN", town)
    monkeypatch.setattr(pseudo_transient, "newton", lambda stage, points, _: points[:, 0] < -5e-4)
    (plant := exoopt.Plant()).add("fold", Fold())
    (stage,) = [own for own in plant.compile().system.phases[0].stages if own.unknowns.size == 2]
    assert pseudo_transient.drift(stage, [1.0] * 6, np.full((1, 2), 1e-6))[0] == is_solved


def test_one_text_is_judged_by_the_rule_of_each_key():
    with pytest.raises(InputError, match=r"pipes\.p01\.diameter.*must be"):
        exoopt.load("ring_base", {"pipes.p01.length": "0 m", "pipes.p01.diameter": "0 m"})
