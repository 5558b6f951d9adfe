"""The pictures of a result, as `result.plot` offers them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from types import MethodType

from exoopt.core.errors import suggest
from exoopt.core.result import Result
from exoopt.report.pictures import bills, costs, cycles, network, route, sankey, series, structure
from exoopt.report.pictures.canvas import PICTURES, Picture, supported

__all__ = ["Plots", "bills", "costs", "cycles", "network", "route", "sankey", "series", "structure"]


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
            f"  .plot.{name}()".ljust(30) + str(inspect.getdoc(getattr(self, name))).split("\n")[0] for name in self
        ]
        return "\n".join([f"{self._result.name} has {'these pictures:' if lines else 'no pictures.'}", *lines])
