"""The heat that is in the pipes, against closed forms and measured runs."""

import math

import numpy as np
import pytest
from pytest import approx
from support.networks import grid, hourly, random_mesh, ring, solve
from support.pipe_tests import destest_week, liege_error, pongau_errors, stepped


def test_constant_inputs_give_the_steady_result():
    case = ring([0.3] * 6)
    slow, steady = solve(case, grid__inertia=True, defaults__pipe__wall_heat_capacity="9 kJ/(m*K)"), solve(case)
    for name in ("heat_lost", "heat_cost", "return_temperature", "exergy_efficiency"):
        assert slow.summary[name] == approx(steady.summary[name], rel=1e-6)


def test_a_front_arrives_when_the_water_does():
    case = grid([(0, 1, 1000)], {}) | {"buildings": {"b1": {"node": "n1", "flow": "10 kg/s"}}}
    case["grid"] |= {"inertia": True, "supply_temperature": stepped([80] + [85] * 59, 60, "degC")}
    arriving = solve(case, defaults__pipe__heat_loss="0 W/(m*K)").by_step("nodes", "supply_temperature").n1.to_numpy()
    minutes = 971.8 * math.pi * 0.09**2 * 1000 / 10 / 60
    assert (85 - arriving[1:]).sum() / 5 == approx(minutes, rel=2e-3)
    assert ((arriving > 80.001) & (arriving < 84.999)).sum() <= 1


def test_standing_water_cools_exponentially():
    case = grid([(0, 1, 100), (0, 2, 1)], {2: 500})
    case["buildings"]["b1"] = {"node": "n1", "flow": hourly([20] + [0] * 24 + [0.01], "kg/s"), "bypass": False}
    last = solve(case, grid__inertia=True).by_step("nodes", "supply_temperature").n1.iloc[-1]
    assert last == approx(13 + 72 * math.exp(-0.5 * 24.5 * 3600 / (968.6 * math.pi * 0.09**2 * 4190)), abs=0.3)


@pytest.mark.parametrize("seed", [3, 5, 6, 7])
def test_a_mesh_balances_through_reversals_and_standstill(seed):
    summary = solve(random_mesh(seed, 24), grid__inertia=True).summary
    assert summary["heat_produced"] == approx(summary["heat_delivered"] + summary["heat_lost"] + summary["heat_stored"])
    assert summary["bills"] > 0


@pytest.mark.parametrize("run", ["150801", "151202", "151204_1", "151204_2", "151204_4", "160104_2", "160118_1"])
def test_liege(shared, run):
    error = liege_error(shared, run)
    assert error <= 0.8


def test_pongau(shared):
    errors = pongau_errors(shared)
    assert np.less_equal(errors, [1.9, 1.8]).all()


def test_destests_week(shared):
    lost = solve(destest_week(shared)).summary["heat_lost"]
    assert 0.535 <= lost <= 0.544


def test_pipes_that_hardly_ever_give_heat_back_keep_the_second_law():
    days = np.arange(144) / 144
    loads = {f"buildings__b{n}__demand": stepped(6 + 4 * np.sin(2 * np.pi * days + n), 600, "kW") for n in range(1, 17)}
    assert solve("destest", grid__inertia=True, **loads).ok
