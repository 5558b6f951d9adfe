"""Pictures of sweeps, optima and other studies."""

import numpy as np
import pytest

import exoopt

DIAMETER = "defaults.pipe.diameter"


def marked(figure):
    """The points of each entry of the legend that has markers only."""
    lines = {line.get_marker(): line for line in figure.axes[0].lines if line.get_linestyle() == "None"}
    return {marker: line.get_xydata().tolist() for marker, line in lines.items()}


def test_a_sweep_marks_its_lowest_cost_and_what_is_not_solved():
    values = {DIAMETER: "100,160,180,220,300 mm", "finance.years": [20, 30]}
    result = exoopt.sweep("ring_base", values, executor=1)
    figure, lowest = result.plot.sweep(), result.sweep.loc[result.sweep.heat_cost.idxmin()]
    assert marked(figure)["*"] == [[lowest[DIAMETER], lowest.heat_cost]]
    assert [x for x, _ in marked(figure)["x"]] == [100]
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == (f"{DIAMETER} [mm]", "Heat cost [EUR/MWh]")
    assert "*" not in marked(result.plot.sweep(of="heat_lost", along="finance.years"))


def test_the_histogram_holds_every_sample():
    result = exoopt.monte_carlo("ring_base", {"producers.chp.fuel_price": "normal(10%)"}, samples=30, executor=1)
    for name in ("heat_cost", "heat_delivered"):  # The second is the same in every sample.
        axes = result.plot.samples(name).axes[0]
        assert sum(bar.get_height() for bar in axes.patches) == 30
        assert axes.lines[0].get_xdata()[0] == pytest.approx(np.median(result.samples[name]))


DESIGN = {"design.minimise": "heat_cost", "design.vary": {DIAMETER: {"lower": "160 mm", "upper": "260 mm"}}}


def test_the_optimum_of_a_sweep_keeps_to_the_limits():
    limit = {"design.limits": {"pipes.p01.velocity": {"upper": "2.4 m/s"}}}
    result = exoopt.sweep("ring_base", {DIAMETER: "160:260:20 mm"}, DESIGN | limit, executor=1)
    points = marked(result.plot.sweep())
    assert points["*"] == [[result.summary[DIAMETER], result.summary["objective"]]]
    assert min(y for _, y in points["o"]) < result.summary["objective"]  # Cheaper, but too fast.
    assert result._repr_html_().partition('<th scope="row">')[2].startswith(f"{result.summary['best']}<")


def test_a_design_lies_between_its_bounds_and_its_page_names_only_the_true_objective():
    result = exoopt.load("ring_base", DESIGN).optimise()
    assert marked(result.plot.design())["o"] == [[pytest.approx(result.design.value[DIAMETER] - 160), 0]]
    assert "Objective (heat_cost)" in result._repr_html_()
    assert "Objective (heat_cost)" not in exoopt.load("ring_base", DESIGN).optimise("heat_lost")._repr_html_()


def test_the_trade_off_curve_joins_the_designs():
    result = exoopt.trade_off("ring_base", DESIGN, against="pump_power", points=3, executor=1)
    axes = result.plot.trade_off().axes[0]
    assert axes.lines[0].get_xydata().tolist() == result.trade_off[["pump_power", "heat_cost"]].to_numpy().tolist()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Pump power [kW]", "Heat cost [EUR/MWh]")


def test_the_sensitivities_are_the_largest_elasticities_of_the_result_that_is_named():
    result = exoopt.sensitivity("ring_base", ["heat_cost", "pump_power"], executor=1)
    for name, table in ((None, result.sensitivity), ("pump_power", result.sensitivity_pump_power)):
        figure = result.plot.sensitivity(name)
        bars = sorted(figure.axes[0].patches, key=lambda bar: bar.get_y())
        assert [bar.get_width() for bar in bars] == list(table.elasticity[: len(bars)])
        assert len(bars) > 5 and (name or "heat_cost") in figure.get_suptitle()
