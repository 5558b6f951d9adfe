import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support.networks import hourly, ring
from support.verbier import measured, verbier

import exoopt


def test_verbier_with_nothing_fitted(shared):
    """pandapipes is reported at a median of 0.83 K and a mean of 1.29 K."""
    file = {"file": shared / "data/verbier/supply_temperature.csv", "unit": "degC"}
    result = exoopt.load(verbier(shared) | {"measurements": {"buildings.*.supply_temperature": file}}).solve()
    assert len(result.deviations) == 150
    assert result.summary["median_deviation"] == approx(0.83, abs=0.02)
    assert result.summary["mean_deviation"] == approx(1.29, abs=0.02)
    assert result.warnings == []


def test_verbier_calibrated_on_half_of_its_substations(shared):
    case, supply = verbier(shared), measured(shared, "supply_temperature")[2:]
    case["defaults"] = {"pipe": {"heat_loss_factor": 1}}
    given = {f"buildings.{name}.supply_temperature": f"{own} degC" for name, own in supply[::2].items()}
    plant = exoopt.load(case | {"measurements": given})
    before = plant.solve()
    after = plant.optimise(
        "mean_deviation", {"defaults.pipe.heat_loss_factor": (0.3, 3), "ambient.soil": ("0 degC", "15 degC")}
    )
    errors = [(own.buildings.supply_temperature - supply)[supply.index[1::2]] for own in (before, after)]
    assert after.summary["mean_deviation"] < before.summary["mean_deviation"]
    assert errors[1].abs().mean() <= errors[0].abs().mean()


def test_calibration_finds_the_value_that_made_the_measurements():
    loads = [0.1, 0.5, 0.3, 0.05]
    truth = exoopt.load(ring(loads), {"defaults.pipe.heat_loss": "0.8 W/(m*K)"}).solve()
    frame = truth.by_step("buildings", "supply_temperature")
    frame.iloc[1, 2] = np.nan
    plant = exoopt.load(ring(loads, measurements={"buildings.*.supply_temperature": {"file": frame, "unit": "degC"}}))
    result = plant.solve()
    apart = result.by_step("buildings", "supply_temperature") - frame
    assert result.summary["deviation"] == approx(np.sqrt(np.nanmean(apart**2)))
    assert result.deviations.deviation.tolist() == approx(apart.mean().tolist())
    best = plant.optimise("deviation", {"defaults.pipe.heat_loss": ("0.1 W/(m*K)", "2 W/(m*K)")})
    assert best.design.value.iloc[0] == approx(0.8, rel=1e-3)


def test_tables_of_measurements_of_several_kinds():
    table = pd.DataFrame(
        {"name": ["n1", "n2"], "supply_temperature [degC]": [84, 83], "supply_pressure [bar]": [12, None]}
    )
    result = exoopt.load(ring(measurements={"nodes": table})).solve()
    nodes = result.nodes
    scaled = [
        nodes.supply_temperature["n1"] - 84,
        nodes.supply_temperature["n2"] - 83,
        (nodes.supply_pressure["n1"] - 12) / 0.1,
    ]
    assert result.summary["deviation"] == approx(np.sqrt(np.mean(np.square(scaled))))
    assert result.deviations.unit["nodes.n1.supply_pressure"] == "bar"


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"buildings.b9.flow": "1 kg/s"}, "Did you mean buildings.b"),
        ({"buildings.b1.flow": "1 bar"}, "mass flow"),
        ({"buildings.b1.heat": hourly([1, 2])}, "one operating point"),
    ],
)
def test_a_wrong_measurement_is_named(given, words):
    with pytest.raises(exoopt.InputError, match=words):
        exoopt.load(ring(measurements=given))
