"""The plant beside the simpler ones that it contains, each at its own optimum."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from exoopt import Result, units
from exoopt.design import Optimum, Shortfall, Tally
from exoopt.modelling import Output, holding
from exoopt.models.trigeneration.outputs import NEW_UNITS

if TYPE_CHECKING:
    from exoopt.models.trigeneration.plant import Trigeneration
    from exoopt.models.trigeneration.study import Study


def _columns(plant: Trigeneration) -> dict[str, Output]:
    """Rates are given for a year, whatever the length of the series."""
    summary = plant.summary

    def yearly(name: str) -> Output:
        return Output(summary[name].value * plant.finance.hours, summary[name].kind.total)

    return {
        **{unit: Output(plant.parts[unit].capacity, units.POWER, over="mean") for unit in NEW_UNITS},
        "boiler_peak": summary["boiler_peak"],
        "chiller_peak": summary["chiller_peak"],
        "investment": summary["investment"],
        "investment_cost": Output(summary["investment"].value * plant.finance.annuity, units.MONEY),
        "operating_cost": yearly("operating_cost"),
        "annual_cost": summary["annual_cost"],
        "primary_energy": yearly("primary_energy"),
        "co2": yearly("co2"),
    }


def add_comparison(result: Result, study: Study, best: Optimum) -> None:
    plant, columns = study.plant, _columns(study.plant)
    tallies = {name: Tally(study.dispatch, name, reading) for name, reading in columns.items()}

    def figures(sizes: Mapping[str, float] | None) -> dict[str, float]:
        if sizes is None:
            return {}
        with study.sizing.trying(sizes):
            try:
                controls = study.dispatch.plan(study.goal).controls
            except Shortfall:
                return {}
            return {name: columns[name].kind.shown(tally(controls)) for name, tally in tallies.items()}

    with holding([plant.grid.island], [0.0]):  # With no engine, there is only the grid.
        separate = figures({f"{unit}.capacity": 0.0 for unit in NEW_UNITS})
    rows = {
        "separate_production": separate,
        "cogeneration": figures(study.optimum(without=NEW_UNITS[1:]).sizes),
        "trigeneration": figures(study.optimum(without=NEW_UNITS[2:]).sizes),
        "trigeneration_heat_pump": figures(best.sizes),
    }
    for row in rows.values():
        if row and separate:
            row["saving"] = separate["annual_cost"] - row["annual_cost"]
            if separate["annual_cost"] > 0:
                row["saving_share"] = row["saving"] / separate["annual_cost"]
    kinds = {name: own.kind for name, own in columns.items()} | {"saving": units.MONEY, "saving_share": units.FRACTION}
    result.units["comparison"] = {name: kind.label(plant.currency) for name, kind in kinds.items()}
    result.tables = {
        "comparison": {name: {"feasible": bool(row)} | dict.fromkeys(kinds) | row for name, row in rows.items()},
        **result.tables,
    }
