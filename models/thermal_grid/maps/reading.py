"""What reading a grid's map has brought up."""

from __future__ import annotations

from dataclasses import dataclass, field

from exoopt.modelling import Geometry, Rows


@dataclass
class MapReading:
    geometry: Geometry
    joins: Rows = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def position(self, x: float, y: float) -> str:
        """In the coordinate system of the layers."""
        east, north = self.geometry.as_in_source([[x, y]])[0]
        return f"{east:.6f}, {north:.6f}" if abs(east) <= 360 and abs(north) <= 90 else f"{east:.1f}, {north:.1f}"
