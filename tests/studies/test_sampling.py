"""Monte Carlo, against closed forms and SciPy's distributions."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support.studies import column, house

import exoopt
from exoopt import units
from exoopt.cli import run
from exoopt.studies.distributions import Distribution

SIGMA = np.sqrt(np.log(1.25))


@pytest.mark.parametrize(
    ("text", "kind", "peer"),
    [
        ("normal(10%)", None, stats.norm(1, 0.1)),
        ("uniform(20 %)", None, stats.uniform(0.8, 0.4)),
        ("triangular(20%)", None, stats.triang(0.5, 0.8, 0.4)),
        ("lognormal(50%)", None, stats.lognorm(SIGMA, scale=1 / np.sqrt(1.25))),
        ("normal(10, 2 degC)", units.TEMPERATURE, stats.norm(283.15, 2)),
        ("normal(2 barg, 0.5 barg)", units.PRESSURE, stats.norm(301.325, 50)),
        ("uniform(20, 40) EUR/MWh", units.PRICE, stats.uniform(0.02, 0.02)),
        ("triangular(500 kW, 1 MW, 2.5 MW)", units.POWER, stats.triang(0.25, 500, 2000)),
        ("uniform(70%, 90%)", units.FRACTION, stats.uniform(0.7, 0.2)),
    ],
)
def test_draws_follow_their_distribution(text, kind, peer):
    distribution, generator = Distribution.read(text), np.random.default_rng(1)
    draws = distribution.values(kind, "EUR", generator, 5000) if kind else distribution.factors(generator, 5000)
    assert stats.kstest(draws, peer.cdf).pvalue > 0.01


def test_a_series_is_scaled_and_the_statistics_are_those_of_the_samples(tmp_path):
    uncertain = {"demand": "uniform(30%)", "gas_price": "normal(40, 5 EUR/MWh)"}
    result = exoopt.monte_carlo(house(tmp_path, series=True), uncertain, {"demand.scale": 2}, samples=30, executor=1)
    samples, row = result.samples, result.statistics.loc["cost_in"]
    costs = 4 * samples["demand.factor"] * samples.gas_price
    assert samples.cost_in.tolist() == approx(costs.tolist())
    assert row[["mean", "standard_deviation", "standard_error", "p5", "max"]].tolist() == approx(
        [costs.mean(), costs.std(), costs.sem(), costs.quantile(0.05), costs.max()]
    )
    assert row.unit == "EUR" and abs(samples["demand.factor"].corr(samples.gas_price)) < 0.5


def test_only_the_seed_changes_a_keys_draws(tmp_path):
    def prices(more, **options):
        result = exoopt.monte_carlo(house(tmp_path), more | {"gas_price": "normal(10%)"}, executor=1, **options)
        return column(result, "gas_price", "samples")[:3]

    assert prices({}, samples=3) == prices({"demand": "normal(5%)"}, samples=5) != prices({}, samples=3, seed=1)


def test_a_pattern_moves_its_keys_together():
    result = exoopt.monte_carlo("ring_base", {"buildings.*.demand": "uniform(5%)"}, samples=3, executor=1)
    assert result.samples.heat_delivered.tolist() == approx(
        (5919 * result.samples["buildings.*.demand.factor"]).tolist()
    )


def test_impossible_draws_are_marked_and_left_out(tmp_path):
    result = exoopt.monte_carlo(house(tmp_path), {"efficiency": "uniform(0.9, 1.1)"}, samples=12, executor=1)
    samples = result.samples
    assert ((samples.efficiency > 1) == (samples.status == "invalid")).all() and result.summary["points_failed"]
    assert result.statistics.loc["efficiency", "max"] <= 1 and "biased" in result.warnings[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gas_prise=normal(10%)"], "Did you mean gas_price?"),
        (["gas_prise=normal(30, 3 EUR/MWh)"], "Did you mean gas_price?"),
        (["gas_price=10%"], "is no distribution"),
        (["gas_price=norml(10%)"], "Did you mean normal?"),
        (["gas_price=normal(0.1)"], "needs one percentage"),
        (["gas_price=normal(30, 3)"], "has no unit"),
        (["gas_price=uniform(40, 30 EUR/MWh)"], "out of order"),
        (["gas_price=normal(-5%)"], "negative"),
        (["gas_price=normal(5%)", "gas_*=normal(5%)"], "second distribution"),
        (["gas_price=normal(5%)", "--set", "gas_price=0 EUR/MWh"], "is zero"),
        (["demand=normal(800, 80 kW)"], "would replace a series"),
        (["demand=normal(5%)", "--samples", "0"], "samples"),
        (["demand=normal(5%)", "--seed", "-1"], "seed"),
    ],
)
def test_mistakes_are_bad_input(tmp_path, capsys, arguments, message):
    assert run(["monte-carlo", str(house(tmp_path, series=True)), *arguments]) == 2
    assert message in capsys.readouterr().err
