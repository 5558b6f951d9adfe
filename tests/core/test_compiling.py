"""The tape and the sparse solver, against CasADi and dense algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from support import networks

import exoopt
from exoopt.solve import stages
from exoopt.solve.compile import tape
from exoopt.solve.compile.backends import compile_function
from exoopt.solve.compile.functions import Request
from exoopt.solve.linear_systems import BatchSolver
from exoopt.solve.model_graph import ModelGraph


def dense(function, values, count):
    jacobian = np.zeros((len(values), count, count))
    jacobian[:, *function.pattern] = values[:, count:]
    return jacobian


@pytest.mark.parametrize("steps", [1, 5, 40])
def test_a_tape_has_casadis_values_and_derivatives(steps):
    (plant := exoopt.load(networks.ring())).solve()
    model, random = ModelGraph(plant), np.random.default_rng(steps)
    request, count = Request(model.residuals, unknowns=np.array(model.unknowns)), len(model.unknowns)
    taped, symbolic = both = [compile_function(model.graph, request, on_tape=own) for own in (True, False)]
    solved = np.array([leaf.value for leaf in model.graph.leaves], dtype=float)
    state = solved * random.uniform(0.99, 1.01, (steps, len(solved))) + 1e-4 * random.random(len(solved))
    ours, theirs = (own.of_state(state) for own in both)
    assert taped.is_taped and not symbolic.is_taped
    np.testing.assert_allclose(ours[:, :count], theirs[:, :count], rtol=1e-9, atol=1e-9)
    jacobian = dense(symbolic, theirs, count)
    np.testing.assert_allclose(dense(taped, ours, count), jacobian, rtol=1e-7, atol=1e-9)

    moving, seeds = np.arange(len(taped.columns)) < count, random.normal(size=(steps, count, 2))
    np.testing.assert_allclose(taped.forward(moving).carry(state, seeds), jacobian @ seeds, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(taped.backward(moving).carry(state, seeds), jacobian.mT @ seeds, rtol=1e-6, atol=1e-7)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), steps=st.integers(1, 70))
def test_kept_pivots_give_way_where_they_vanish(seed, steps):
    random, size = np.random.default_rng(seed), 40
    pattern = sparse.coo_array((random.random((size, size)) < 0.2) | np.eye(size, dtype=bool))
    solve, matrices = BatchSolver(pattern.row, pattern.col, size, np.ones(size)), np.zeros((steps, size, size))
    for _ in range(3):
        entries = random.normal(size=(steps, pattern.nnz)) * np.where(random.random((steps, pattern.nnz)) < 0.03, 0, 1)
        matrices[:, pattern.row, pattern.col], right = entries, random.normal(size=(steps, size))
        reached, regular = np.einsum("sij,sj->si", matrices, solve(entries, right)), np.linalg.cond(matrices) < 1e6
        np.testing.assert_allclose(reached[regular], right[regular], atol=1e-6)


@pytest.mark.parametrize("steps", [1, 32])
def test_machine_code_gives_the_digits_of_the_tape(steps, monkeypatch):
    (plant := exoopt.load(networks.ring())).solve()
    model, random = ModelGraph(plant), np.random.default_rng(0)
    request = Request(model.residuals, unknowns=np.array(model.unknowns))
    solved = np.array([leaf.value for leaf in model.graph.leaves], dtype=float)
    state = solved * random.choice([1, 1.01, -1, 0], (steps, len(solved)), p=[0.6, 0.3, 0.05, 0.05])
    read, native = (compile_function(model.graph, request, on_tape=True) for _ in range(2))
    expected = read.of_state(state)
    monkeypatch.setitem(tape._CALLS_BEFORE_COMPILING, steps, 0)
    np.testing.assert_array_equal(native.of_state(state), expected)
    assert native._tape._natives[steps, :, 0].all() and not read._tape._natives.any()
    for some in (3, 4, 31):  # The last two fill the idle lanes.
        np.testing.assert_array_equal(native.of_state(state[:some]), expected[:some])


def test_newtons_batches_change_no_step(monkeypatch):
    case = networks.equipped_mesh(3, 70)
    together = exoopt.load(case).solve().by_step("producers", "flow")
    monkeypatch.setattr(stages, "_NUMBERS_TO_A_BATCH", 0)
    np.testing.assert_array_equal(exoopt.load(case).solve().by_step("producers", "flow"), together)


@pytest.mark.parametrize("on_tape", [True, False])
def test_steps_evaluated_one_by_one_keep_their_own_values(on_tape):
    (plant := exoopt.load(networks.ring())).solve()
    model = ModelGraph(plant)
    function = compile_function(model.graph, Request(model.residuals), on_tape=on_tape)
    states = np.array([leaf.value for leaf in model.graph.leaves], dtype=float) * np.linspace(0.99, 1.01, 7)[:, None]
    singles = [function.of_state(state[None]) for state in states]
    assert not np.allclose(singles[0], singles[-1])
    np.testing.assert_allclose(np.vstack(singles), function.of_state(states), rtol=1e-12, atol=1e-12)
