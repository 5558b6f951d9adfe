"""A grid's result on its geometry, as a GeoPackage or as GeoJSON."""

from __future__ import annotations

import json
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from exoopt.core.errors import InputError
from exoopt.core.geometry import Geometry, transformed
from exoopt.core.result import Result, Rows
from exoopt.saving.atomic_writes import replacing, require_file
from exoopt.saving.ownership import BLANK_SEAL, require_replaceable, seal, seal_holds

MAP_SUFFIXES = (".gpkg", ".geojson")
_AT_NODES = {"buildings": "node", "producers": "node", "storages": "node", "stations": "to"}
_JOINED = {"buildings": ("bill_parts", "components"), "producers": ("components",)}

Shapes = dict[str, dict[str, Any]]
"""By row, as GeoJSON has them."""


def require_map(path: Path, inputs: Collection[Path], force: bool) -> None:
    require_file(path)
    require_replaceable([path], lambda own: seal_holds(own.read_bytes()), inputs, force)


def save_map(result: Result, path: Path) -> None:
    places = {name: [row.get("x"), row.get("y")] for name, row in result.tables.get("nodes", {}).items()}
    if not places or any(None in own for own in places.values()):
        raise InputError(
            f"cannot save {path.name}: {result.name} has no coordinates for all its nodes. Take its pipes from a map, "
            "give the nodes their x and y, or save to a folder."
        )
    geometry = result.geometry or Geometry()
    layers = {name: (_rows(result, name), shapes) for name, shapes in _layers(result, geometry, places)}
    with replacing(path.parent) as scratch:
        write = _write_geopackage if path.suffix.lower() == ".gpkg" else _write_geojson
        write(scratch / path.name, result, geometry, layers)
        seal(scratch / path.name)


def _layers(result: Result, geometry: Geometry, places: dict[str, Any]) -> Iterator[tuple[str, Shapes]]:
    def course(name: str, row: dict[str, Any]) -> Any:
        return geometry.pipes.get(name) or [places[row["from"]], places[row["to"]]]

    rows = result.tables.get("pipes", {})
    yield "pipes", {name: {"type": "LineString", "coordinates": course(name, row)} for name, row in rows.items()}
    for table, column in _AT_NODES.items():
        rows = result.tables.get(table, {})
        shapes = {name: {"type": "Point", "coordinates": places[str(row[column])]} for name, row in rows.items()}
        if table == "buildings" and shapes and geometry.footprints.keys() >= shapes.keys():
            shapes = {name: {"type": "MultiPolygon", "coordinates": geometry.footprints[name]} for name in shapes}
        if shapes:
            yield table, shapes
    yield "nodes", {name: {"type": "Point", "coordinates": place} for name, place in places.items()}


def _rows(result: Result, table: str) -> Rows:
    """With the columns that other tables have for the same names."""
    others = [result.tables.get(other, {}) for other in _JOINED.get(table, ())]
    sizes = result.tables.get("design", {})
    rows: Rows = {}
    for name, row in result.tables.get(table, {}).items():
        more = {key: cell for other in others for key, cell in other.get(name, {}).items() if key not in row}
        size = {"size": own["size"]} if "size" in (own := sizes.get(f"{table}.{name}.diameter", {})) else {}
        rows[name] = {"name": name, **row, **size, **more}
    return rows


def _units(result: Result, table: str) -> dict[str, str]:
    return {key: unit for own in (*_JOINED.get(table, ()), table) for key, unit in result.units.get(own, {}).items()}


def _in_system(shapes: Shapes, source: str, target: str) -> np.ndarray:
    import shapely

    own = shapely.from_geojson(list(map(json.dumps, shapes.values())))
    return own if source == target or not source else shapely.transform(own, lambda x: transformed(x, source, target))


def _write_geopackage(path: Path, result: Result, geometry: Geometry, layers: dict[str, tuple[Rows, Shapes]]) -> None:
    import pyogrio
    import shapely

    for number, (name, (rows, shapes)) in enumerate(own for own in layers.items() if own[1][1]):
        columns = list(dict.fromkeys(column for row in rows.values() for column in row))
        cells = [[row.get(column) for row in rows.values()] for column in columns]
        fields = [np.array(own, dtype=object if any(isinstance(x, str) for x in own) else float) for own in cells]
        with warnings.catch_warnings(action="ignore"):  # Of a map without a coordinate system.
            pyogrio.raw.write(
                str(path),
                shapely.to_wkb(_in_system(shapes, geometry.crs, geometry.source_crs)),
                fields,
                columns,
                layer=name,
                driver="GPKG",
                geometry_type=next(iter(shapes.values()))["type"],
                crs=geometry.source_crs or None,
                dataset_metadata=None if number else {"seal": BLANK_SEAL},
                layer_metadata={f"unit of {column}": unit for column, unit in _units(result, name).items() if unit}
                or None,
            )


def _write_geojson(path: Path, result: Result, geometry: Geometry, layers: dict[str, tuple[Rows, Shapes]]) -> None:
    """One collection in degrees, as the standard asks. The property `layer` tells the features apart."""
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": {"layer": name, **row}}
        for name, (rows, shapes) in layers.items()
        if shapes
        for row, shape in zip(rows.values(), _in_system(shapes, geometry.crs, "EPSG:4326"), strict=True)
    ]
    head = {"type": "FeatureCollection", "name": result.name, "units": {name: _units(result, name) for name in layers}}
    path.write_text(json.dumps(head | {"features": features, "seal": BLANK_SEAL}, allow_nan=False), "utf-8")
