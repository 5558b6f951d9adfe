"""The trade-off curve, against one that is known in closed form."""

import json

import numpy as np
import pytest
from pytest import approx
from support.studies import column

import exoopt
from exoopt.cli import run

MODEL = """
from typing import Annotated

from exoopt import Plant, schema, units
from exoopt.core.outputs import Output


class Case(schema.Case):
    size: Annotated[schema.Given, schema.Measured(units.POWER)] = "150 kW"


def build(case):
    plant = Plant.for_case(case)
    size = plant.quantity("size", units.POWER, default=case.size)
    cost = plant.derived("spending", units.COST_RATE, size + 1e4 / size)
    plant.summary |= {"cost": Output(cost, units.COST_RATE), "co2": Output(1e4 / size, units.EMISSION_RATE)}
    plant.summary["twice"] = Output(2 * cost, units.COST_RATE)
    return plant
"""


@pytest.fixture
def case(tmp_path):
    """The cost is co2 + 10000 / co2, which is least at 100 kg/h. The largest size emits 25 kg/h."""
    (tmp_path / "model.py").write_text(MODEL)
    vary = 'vary.size = { lower = "50 kW", upper = "400 kW" }'
    (path := tmp_path / "case.toml").write_text(f'model = "model.py"\n[design]\nminimise = "cost"\n{vary}\n')
    return path


def test_the_curve_runs_from_one_optimum_to_the_other(case, capsys):
    assert run(["trade-off", str(case), "--points", "4", "--workers", "1", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    cost, co2, size = np.array([[x["cost"], x["co2"], x["size"]] for x in result["tables"]["trade_off"].values()]).T
    assert co2 == approx([100, 75, 50, 25], rel=1e-3)
    assert cost == approx(co2 + 1e4 / co2) and size == approx(1e4 / co2)
    assert result["units"]["trade_off"] == {"cost": "EUR/h", "co2": "kg/h", "size": "kW"}


def test_the_cases_own_limits_hold_along_it(case):
    limits = {"co2": {"upper": "80 kg/h"}, "cost": {"upper": "250 EUR/h"}}
    result = exoopt.trade_off(case, {"design.limits": limits}, points=3, executor=1)
    assert column(result, "co2", "trade_off") == approx([80, 65, 50], rel=1e-3)


def test_sizes_in_steps_give_each_design_once(case):
    result = exoopt.trade_off(case, {"design.vary.size.step": "175 kW"}, points=6, executor=1)
    assert column(result, "size", "trade_off") == approx([50, 225, 400]) and "only 3" in result.warnings[-1]


def test_objectives_that_agree_leave_one_design(case):
    result = exoopt.trade_off(case, against="twice", executor=1)
    assert column(result, "cost", "trade_off") == approx([200]) and "nothing to trade" in result.warnings[-1]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--against", "c02"], 2, "Did you mean co2?"),
        (["--against", "cost"], 2, "two results"),
        (["--points", "1"], 2, "points"),
        (["--set", "design="], 2, "something to vary"),
        (["--set", "design.limits.co2.upper=1 kg/h"], 1, "co2"),
    ],
)
def test_what_cannot_be_traded_is_explained(case, capsys, arguments, status, message):
    assert run(["trade-off", str(case), "--workers", "1", *arguments]) == status
    assert message in capsys.readouterr().err
