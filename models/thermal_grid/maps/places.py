"""Where a case's producers, stores and buildings stand, if it does not name their nodes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from exoopt import InputError, units
from exoopt.schema import Context, Layer

_GROUPS = "producers", "storages", "buildings"


def tolerance_of(key: str, options: Mapping[str, Any]) -> float:
    try:
        tolerance = units.parse(typed := options.get("tolerance", "0.5 m"), units.LENGTH)
    except InputError as error:
        raise InputError(f"{key}.tolerance ({typed}) {error}") from None
    if not 0 <= tolerance <= 50:
        raise InputError(f"{key}.tolerance ({typed}) must be from 0 to 50 m. Correct it.")
    return max(tolerance, 1e-3)


class Places:
    """The first producer's comes first. Coordinates that are typed are in the system `typed_in`."""

    def __init__(self, data: dict[str, Any], context: Context, typed_in: Any, system: Any) -> None:
        self.keys: list[str] = []
        self.shapes: list[shapely.Geometry] = []
        self._rows: list[dict[str, Any]] = []
        self._context, self._typed_in, self._system, self.wanted = context, typed_in, system, 0
        for group in _GROUPS:
            rows, layer = data.get(group), context.layers.get(group)
            drawn = iter(layer.in_system(system) if layer else ())
            for name, row in rows.items() if isinstance(rows, dict) else ():
                shape, self.wanted = next(drawn, None), self.wanted + 1
                if not isinstance(row, dict):
                    continue
                if (at := row.get("at", (row.get("x"), row.get("y")) if {"x", "y"} & row.keys() else None)) is not None:
                    if "node" in row:
                        raise InputError(f"{group}.{name} has both a node and a place. Remove one.")
                    shape = self._shape(f"{group}.{name}.at", at)
                if shape is not None and "node" not in row:
                    self.keys.append(f"{group}.{name}")
                    self.shapes.append(shape)
                    self._rows.append(row)

    def _shape(self, key: str, at: Any) -> shapely.Geometry:
        if isinstance(at, list | tuple):
            try:
                x, y = (float(str(own).removesuffix(" m")) for own in at)
            except ValueError:
                x = y = np.nan
            if not abs(x) + abs(y) < 1e9:
                raise InputError(f"{key} ({at}) is no place. Give [x, y] in the map's coordinates, or a layer's file.")
            layer = Layer(key, np.array([shapely.Point(x, y)]), [1], {}, self._typed_in)
        else:
            layer = self._context.layer(key, at, "places")
            if len(layer.shapes) != 1:
                raise InputError(
                    f"{key}: {layer.name} has {len(layer.shapes)} features. Choose one, as in "
                    f'at = {{ file = "...", where = {{ name = "..." }} }}.'
                )
        return layer.in_system(self._system)[0]

    def settle(self, nodes: list[str]) -> None:
        for row, node in zip(self._rows, nodes, strict=True):
            row["node"] = node

    def footprints(self) -> dict[str, list[list[list[list[float]]]]]:
        return {
            key.removeprefix("buildings."): [
                [shapely.get_coordinates(ring).round(2).tolist() for ring in shapely.get_rings(polygon)]
                for polygon in shapely.get_parts(shape)
            ]
            for key, shape in zip(self.keys, self.shapes, strict=True)
            if key.startswith("buildings.") and shape.area
        }


def settle_at_nearest_nodes(data: dict[str, Any], context: Context) -> None:
    """For pipes from a table, whose nodes have coordinates: those of any layer are taken to be in the same system."""
    places, nodes = Places(data, context, None, None), data.get("nodes")
    try:
        spots = {
            name: [units.parse(row[own], units.LENGTH) for own in "xy"]
            for name, row in (nodes or {}).items()
            if "x" in row
        }
    except (InputError, KeyError, TypeError, AttributeError):
        spots = {}
    if places.keys and not spots:
        raise InputError(
            f"{places.keys[0]} is placed on a map, but the pipes are not. Take pipes or streets from a layer, give "
            "the nodes their x and y, or name its node."
        )
    if places.keys:
        tree = shapely.STRtree(shapely.points(list(spots.values())))
        (_, nearest), gaps = tree.query_nearest(places.shapes, return_distance=True, all_matches=False)
        if gaps.max() > 100:
            raise InputError(
                f"{places.keys[gaps.argmax()]} lies {gaps.max():.0f} m from the nearest node. Name its node."
            )
        places.settle(np.array(list(spots))[nearest].tolist())
