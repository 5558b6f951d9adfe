"""The pictures of a result, as `result.plot` offers them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from types import MethodType

from exoopt.core.errors import suggest
from exoopt.core.result import Result
from exoopt.report.pictures import bills, costs, cycles, network, route, sankey, series, structure, studies
from exoopt.report.pictures.canvas import PICTURES, Draw, Picture, supported

_IN_A_REPORT: list[tuple[Draw, dict[str, str]]] = [
    (studies.design, {}),
    (studies.deviations, {}),
    (studies.sweep, {}),
    (studies.trade_off, {}),
    (studies.samples, {}),
    (studies.sensitivity, {}),
    (costs.methods, {}),
    (costs.malfunctions, {}),
    (costs.carriers, {}),
    (cycles.cop_by_fluid, {}),
    (network.network, {}),
    (bills.heat_cost_by_building, {}),
    (bills.bills, {}),
    (bills.bills_by_month, {}),
    (series.heat_cost_by_hour, {}),
    (series.dispatch, {}),
    (series.storage, {}),
    (series.duration, {}),
    (network.network, {"colour": "heat_cost"}),
    (route.route, {}),
    (structure.flowsheet, {}),
    (cycles.log_ph, {}),
    (cycles.temperature_duty, {}),
    (sankey.sankey, {"of": "exergy"}),
    (sankey.sankey, {"of": "cost"}),
    (costs.cost_formation, {}),
    (costs.exergy_cost_formation, {}),
    (costs.destruction, {}),
    (structure.structure, {}),
]


def for_a_report(result: Result) -> Iterator[tuple[str, dict[str, str]]]:
    """The pictures that are worth a reader's time, in order, with their options."""
    names = supported(result)
    for draw, options in _IN_A_REPORT:
        is_dull = (draw is cycles.log_ph and not cycles.has_a_cycle(result)) or (
            options.get("colour") == "heat_cost" and not bills.costs_differ(result)
        )
        is_dull |= draw is studies.design and len(result.tables.get("design", ())) > 12  # The map shows sizes better.
        if draw.__name__ in names and not is_dull:
            yield draw.__name__, options


class Plots:
    """Each picture is a method that returns a matplotlib figure. Printing this lists those that the result supports."""

    def __init__(self, result: Result) -> None:
        self._result = result

    def __getattr__(self, name: str) -> Callable[..., Picture]:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in PICTURES:
            raise AttributeError(f"There is no picture {name}. {suggest(name, list(self) or PICTURES)}")
        return MethodType(PICTURES[name].draw, self._result)

    def __iter__(self) -> Iterator[str]:
        return iter(supported(self._result))

    def __dir__(self) -> list[str]:
        return list(self)

    def __call__(self) -> Picture:
        raise TypeError(f"Name a picture, as in result.plot.sankey().\n{self!r}")

    def __repr__(self) -> str:
        lines = [
            f"  .plot.{name}()".ljust(34) + str(inspect.getdoc(getattr(self, name))).split("\n")[0] for name in self
        ]
        return "\n".join([f"{self._result.name} has {'these pictures:' if lines else 'no pictures.'}", *lines])
