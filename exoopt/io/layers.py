"""Reads a layer of a map: GeoPackage, shapefile, GeoJSON or FlatGeobuf."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.footprint import note_file
from exoopt.core.geometry import transformed

LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
MOST_FEATURES = 1_000_000
LINES, PLACES = ("LineString",), ("Point", "Polygon")
_MOST_DISTORTION = 0.005


@dataclass(frozen=True)
class Layer:
    """The features of one layer of a map, as shapely's shapes."""

    name: str
    shapes: np.ndarray
    numbers: list[int]
    """Each one's place in the file, from 1."""
    columns: dict[str, np.ndarray]
    crs: Any
    """Its coordinate system, as pyproj has it."""

    def in_system(self, crs: Any) -> np.ndarray:
        """The shapes in another coordinate system. Heights stay as they are."""
        import shapely

        shapes = shapely.force_3d(self.shapes)
        if crs is None or crs == self.crs:
            return shapes
        points = shapely.get_coordinates(shapes, include_z=True)
        points[:, :2] = transformed(points[:, :2], self.crs, crs)
        if not np.isfinite(points).all():
            raise InputError(f"{self.name} lies where its coordinate system does not reach. Correct its crs.")
        return shapely.set_coordinates(shapes, points)

    def metric_system(self) -> Any:
        """Its own, if a metre there is a metre on the ground. Otherwise that of UTM."""
        import pyproj
        import shapely

        middle = np.median(shapely.get_coordinates(self.shapes), axis=0)
        is_metric = all(axis.unit_conversion_factor == 1 for axis in self.crs.axis_info[:2])
        if self.crs.is_engineering and is_metric:
            return self.crs
        places = transformed(middle + np.array([[0, 0], [100, 0]]) * self.crs.is_projected, self.crs, "EPSG:4326")
        (longitude, latitude), (east, north) = places
        if not (abs(longitude) <= 360 and abs(latitude) <= 90):
            raise InputError(
                f"{self.name} has coordinates such as {middle[0]:.0f}, {middle[1]:.0f}, which do not fit "
                f'{self.crs.name}. Name its coordinate system beside file, as in crs = "EPSG:25832".'
            )
        on_the_ground = pyproj.Geod(ellps="WGS84").inv(longitude, latitude, east, north)[2]
        if self.crs.is_projected and is_metric and abs(on_the_ground / 100 - 1) <= _MOST_DISTORTION:
            return self.crs
        return pyproj.CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6))


def is_layer(file: Any) -> bool:
    return isinstance(file, str | Path) and Path(file).suffix.lower() in LAYER_SUFFIXES


@contextmanager
def _by_gdal(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # Of measures and field types that it converts.
            yield
    except InputError:
        raise
    except Exception as error:  # pyogrio, GEOS and the codecs each have their own.
        lacking = [own for own in (".shx", ".dbf") if path.suffix == ".shp" and not path.with_suffix(own).exists()]
        remedy = f"Put its {listing(lacking)} beside it" if lacking else "Save it again as a GeoPackage"
        raise InputError(f"{path.name} is no map layer, or is damaged. {remedy}.") from error


def _require_every_feature(path: Path, count: int) -> None:
    """GDAL passes over what is not spelt as a feature, and says nothing."""
    written: Any = None
    if path.suffix.lower() in (".geojson", ".json"):
        with suppress(ValueError, AttributeError, RecursionError):  # GDAL also reads some that are not strict JSON.
            written = json.loads(path.read_bytes()).get("features")
    if isinstance(written, list) and len(written) > count:
        number = next((n for n, x in enumerate(written, 1) if not isinstance(x, dict) or x.get("type") != "Feature"), 1)
        raise InputError(f'{path.name}, feature {number}: it cannot be read as one. Give it "type": "Feature".')


def read_layer(
    path: Path,
    kinds: tuple[str, ...],
    *,
    layer: str | None = None,
    crs: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    encoding: str | None = None,
) -> Layer:
    """The features whose shapes are of these `kinds`, single or multiple. `where` picks some by their columns."""
    import pyogrio
    import shapely

    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    for own in (path, *(path.with_suffix(suffix) for suffix in SIDECARS if path.suffix == ".shp")):
        note_file(own)
    with _by_gdal(path):
        _require_its_format(path)
        layers = {name: kind or "" for name, kind in pyogrio.list_layers(path)}
        layer = _chosen(path.name, layers, layer, kinds)
        meta, _, encoded, fields = pyogrio.raw.read(path, layer, encoding, max_features=MOST_FEATURES + 1)
        shapes = shapely.from_wkb(encoded, on_invalid="ignore")
    name = path.name if len(layers) == 1 else f"{path.name}, layer {layer}"
    if len(shapes) > MOST_FEATURES:
        raise InputError(f"{name} has more than the limit of {MOST_FEATURES:,} features. Cut out the town.")
    _require_every_feature(path, len(shapes))
    columns, kept = dict(zip(meta["fields"], fields, strict=True)), np.ones(len(shapes), dtype=bool)
    for column, wanted in (where or {}).items():
        if column not in columns:
            raise InputError(f"{name} has no column {column}. {suggest(column, columns)}")
        kept &= [str(cell) == str(wanted) or cell == wanted for cell in columns[column].tolist()]
    if not kept.any():
        raise InputError(f"{name} has no features{' of which where is true' * bool(where)}. Choose another layer.")
    numbers, columns = (np.flatnonzero(kept) + 1).tolist(), {key: own[kept] for key, own in columns.items()}
    _require_shapes(name, shapes[kept], numbers, kinds)
    return Layer(name, shapes[kept], numbers, columns, _system(name, crs or meta["crs"]))


def _require_its_format(path: Path) -> None:
    """GDAL goes by content, and some of its formats only point to other files or to servers."""
    starts = {".gpkg": b"SQLite format 3", ".shp": b"\0\0\x27\x0a", ".fgb": b"fgb"}
    with path.open("rb") as file:
        head = file.read(100_000).removeprefix(b"\xef\xbb\xbf").lstrip()
    start = starts.get(path.suffix.lower(), b"{")
    if not head.startswith(start) or (start == b"{" and (b'"Feature' not in head or b'"href"' in head[:2000])):
        raise ValueError(path)


def _chosen(file: str, layers: Mapping[str, str], wanted: str | None, kinds: tuple[str, ...]) -> str:
    if wanted is not None:
        if wanted not in layers:
            raise InputError(f"{file} has no layer {wanted}. {suggest(wanted, layers)}")
        return wanted
    fitting = [name for name, kind in layers.items() if any(own in kind for own in kinds)] or list(layers)
    if len(fitting) != 1:
        raise InputError(f'{file} has the layers {listing(fitting)}. Add layer = "..." beside file.')
    return fitting[0]


def _require_shapes(name: str, shapes: np.ndarray, numbers: list[int], kinds: tuple[str, ...]) -> None:
    import shapely

    for place in np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes))[:1]:
        raise InputError(f"{name}, feature {numbers[place]}: it has no geometry, or too few points. Draw or remove it.")
    parts, owners = shapely.get_parts(shapes, return_index=True)
    allowed = [shapely.GeometryType[kind.upper()] for kind in kinds]
    for place in np.flatnonzero(~np.isin(shapely.get_type_id(parts), allowed))[:1]:
        wanted = "line" if kinds == LINES else "point or footprint"
        raise InputError(
            f"{name}, feature {numbers[owners[place]]}: it is a {parts[place].geom_type}, where a {wanted} belongs. "
            "Remove it, or name another layer."
        )
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    for place in np.flatnonzero(~(np.abs(points) < 1e9).all(axis=1))[:1]:
        raise InputError(f"{name}, feature {numbers[owners[place]]}: a coordinate is no number. Draw it again.")


def _system(name: str, crs: str | int | None) -> Any:
    import pyproj

    remedy = 'Name it beside file, as in crs = "EPSG:25832".'
    try:
        system = pyproj.CRS.from_user_input(crs) if crs else None
    except pyproj.exceptions.CRSError:
        raise InputError(f"{name}: the coordinate system {str(crs)[:40]} is unknown. {remedy}") from None
    if system is None or system.name.startswith("Undefined"):
        raise InputError(f"{name} does not say which coordinate system it is in. {remedy}")
    return system.to_2d()
