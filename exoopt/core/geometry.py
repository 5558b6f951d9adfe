"""Where the parts of a grid lie on the map."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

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
