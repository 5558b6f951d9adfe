"""Where the parts of a grid lie on the map."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from exoopt.core.errors import InputError

Point: TypeAlias = list[float]


@dataclass
class Geometry:
    """Shapes in metres, on the same axes as the `x` and `y` of the table `nodes`. It holds only plain types."""

    crs: str = ""
    """The coordinate system of these axes, as "EPSG:25832" or as WKT. Empty where it is not known."""
    source_crs: str = ""
    """That of the layers that were read, which may be in degrees."""
    pipes: dict[str, list[Point]] = field(default_factory=dict)
    """The course of each trench, from its `from` to its `to`. One that is not here is straight."""
    footprints: dict[str, list[list[list[Point]]]] = field(default_factory=dict)
    """Of the buildings that have one: polygons, each of which is its outline and then its courtyards."""

    def as_in_source(self, points: list[Point]) -> list[Point]:
        same = self.crs == self.source_crs
        return points if same else transformed(np.array(points, dtype=float), self.crs, self.source_crs).tolist()


@lru_cache(maxsize=8)
def _transformer(source: Any, target: Any) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError("the layers' coordinate systems cannot be converted. Save them all in one.") from None


def transformed(points: np.ndarray, source: Any, target: Any) -> np.ndarray:
    """From one coordinate system to another. A point is a row, with east before north."""
    return np.column_stack(_transformer(source, target).transform(*points.T.tolist()))
