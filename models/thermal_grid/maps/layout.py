"""Gives a case's pipes their nodes and lengths, and its buildings and producers their nodes, from their shapes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
import shapely

from exoopt import InputError
from exoopt.modelling import Geometry, Rows, listing
from exoopt.models.thermal_grid.maps.lines import TOUCHING, Line, Lines
from exoopt.models.thermal_grid.maps.places import Places, tolerance_of
from exoopt.models.thermal_grid.maps.reading import MapReading
from exoopt.models.thermal_grid.maps.streets import lay_along, street_network
from exoopt.schema import Context

_FURTHEST = 2000.0  # m from a line, beyond which a place is taken for a slip.
_BESIDE = 3.0  # m within which a return pipe lies in the trench of its supply pipe.


class Layout:
    """It changes `data`, the contents of the case file, in place."""

    def __init__(self, data: dict[str, Any], context: Context) -> None:
        self.data, self.context, self.has_streets = data, context, "streets" in data
        if self.has_streets and data.get("pipes"):
            raise InputError("streets and pipes are both given, but streets lays every pipe. Remove one.")
        key = "streets" if self.has_streets else "pipes"
        self.layer = context.layer(key, data[key], "lines", ["tolerance"]) if self.has_streets else context.layers[key]
        self.options = context.layer_options[key]
        self.tolerance, self.system = tolerance_of(key, self.options), self.layer.metric_system()
        self.reading = MapReading(Geometry(self.system.to_string(), self.layer.crs.to_string()))
        self.places = Places(data, context, self.layer.crs, self.system)

    def lay(self) -> MapReading:
        shapes, places = self.layer.in_system(self.system), self.places
        if self.has_streets and places.shapes:
            network = street_network(shapes, places.shapes[0], self.tolerance)
        else:
            network = Lines.joined(shapes, self.tolerance)
        if not network.lines:
            raise InputError(f"{self.layer.name} has no line with a length. Choose another layer.")
        nodes, gaps = network.attach(np.array(places.shapes), self.tolerance) if places.shapes else ([], np.zeros(0))
        for place in np.flatnonzero(gaps > _FURTHEST)[:1]:
            raise InputError(
                f"{places.keys[place]} lies {gaps[place] / 1e3:.1f} km from the nearest line of {self.layer.name} "
                f"({self._position(network, nodes[place])}). Check its place and its coordinate system."
            )
        if self.has_streets:
            network.lines = lay_along(network, nodes)
        elif len(nodes) == places.wanted:
            self._drop_idle_parts(network, nodes)
        used = dict.fromkeys([*nodes[:1], *(node for line in network.lines for node in line[:2])])
        names = {node: f"n{number}" for number, node in enumerate(used, 1)}
        places.settle([names[node] for node in nodes])
        self._add_nodes(network, names)
        self._add_pipes(network, names)
        self.reading.geometry.footprints = places.footprints()
        if not self.has_streets:
            self._report_joins(network, names, nodes, gaps)
            self._compare_return(shapes)
        return self.reading

    def _position(self, network: Lines, node: int) -> str:
        return self.reading.position(*network.points[node][:2])

    def _drop_idle_parts(self, network: Lines, nodes: list[int]) -> None:
        """One with a building on it stays, and is refused once the case is checked."""
        parts = network.parts()
        needed = {parts[node] for node in nodes}
        if idle := [line for line in network.lines if parts[line.start] not in needed]:
            spots = {parts[line.start]: line.start for line in idle}.values()
            self.reading.warnings.append(
                f"{sum(line.length for line in idle):.0f} m of {self.layer.name} are cut off and serve nothing, so "
                f"they are left out: at {listing((f'({self._position(network, own)})' for own in spots), 5)}. Join "
                "them, or raise pipes.tolerance."
            )
            network.lines = [line for line in network.lines if parts[line.start] in needed]

    def _add_nodes(self, network: Lines, names: Mapping[int, str]) -> None:
        has_heights, rows = any(network.points[node][2] for node in names), self.data.setdefault("nodes", {})
        for node, name in names.items() if isinstance(rows, dict) else ():
            x, y, z = network.points[node]
            found = {"x": f"{x:.3f} m", "y": f"{y:.3f} m"} | ({"elevation": f"{z:.2f} m"} if has_heights else {})
            rows[name] = found | own if isinstance(own := rows.get(name, {}), dict) else own

    def _add_pipes(self, network: Lines, names: Mapping[int, str]) -> None:
        features = list(self.data.get("pipes", {}).items())
        rows, seen = dict(features[len(self.layer.shapes) :]), Counter[int]()
        for number, line in enumerate(network.lines, 1):
            name, row = (f"p{number}", {}) if self.has_streets else features[line.feature]
            if line.serves is not None:
                name, row = f"{self.places.keys[line.serves].partition('.')[2]}_connection", self._connection(line, row)
            elif not self.has_streets:
                seen[line.feature] += 1
                name, row = (name, row) if seen[line.feature] == 1 else (f"{name}_{seen[line.feature]}", _further(row))
            while name in rows:
                name += "_"
            ends = {"from": names[line.start], "to": names[line.end], "length": f"{line.length:.3f} m"}
            rows[name] = deepcopy(row) | ends
            self.reading.geometry.pipes[name] = line.course[:, :2].round(3).tolist()
        self.data["pipes"] = rows

    def _connection(self, line: Line, joined: dict[str, Any]) -> dict[str, Any]:
        """It is built as the pipe that it joins, unless it is a building's and the defaults have a size."""
        defaults = self.data.get("defaults", {}).get("pipe", {})
        is_house = line.serves is not None and self.places.keys[line.serves].startswith("buildings.")
        return {} if is_house and {"dn", "diameter"} & set(defaults) else _further(joined)

    def _report_joins(self, network: Lines, names: Mapping[int, str], nodes: list[int], gaps: np.ndarray) -> None:
        joins = [(node, gap, what) for node, gap, what in network.joins if node in names]
        links = [(nodes[own], gaps[own], self.places.keys[own]) for own in np.flatnonzero(gaps > self.tolerance)]
        table: Rows = self.reading.joins
        for number, (node, gap, what) in enumerate(joins + links, 1):
            where = self._position(network, node)
            table[str(number)] = {"joined": what, "node": names[node], "gap": float(gap), "at": where}
        closed = [gap for _, gap, _ in joins if gap > TOUCHING]
        done = [f"{len(closed)} gaps of up to {max(closed):.2f} m are closed"] if closed else []
        done += [f"{len(links)} connections of up to {gaps.max():.0f} m are added"] if links else []
        if done:
            self.reading.warnings.append(f"in {self.layer.name}, {' and '.join(done)}. The table joins lists them.")

    def _compare_return(self, supply: np.ndarray) -> None:
        """A trench holds both pipes, so a layer of return pipes can only confirm that of the supply."""
        options = {
            name: self.options[f"return_{name}"]
            for name in ("file", "layer", "where")
            if f"return_{name}" in self.options
        }
        if not options:
            return
        layer = self.context.layer(
            "pipes.return",
            {key: self.options[key] for key in ("file", "crs") if key in self.options} | options,
            "lines",
        )
        back = layer.in_system(self.system)
        for name, own, other in ((layer.name, back, supply), (self.layer.name, supply, back)):
            points = shapely.points(shapely.get_coordinates(shapely.segmentize(own, 10.0)))
            alone = np.setdiff1d(np.arange(len(points)), shapely.STRtree(other).query(points, "dwithin", _BESIDE)[0])
            if len(alone):
                self.reading.warnings.append(
                    f"{len(alone) / len(points):.1%} of {name} has no pipe of the other side within {_BESIDE:g} m, "
                    f"first at ({self.reading.position(points[alone[0]].x, points[alone[0]].y)}). Each trench follows "
                    "the supply pipe, with a return of its size."
                )
                return


def _further(row: dict[str, Any]) -> dict[str, Any]:
    """The row for another piece of a line, without what the line has only once."""
    is_sum = "investment" in row and "/" not in str(row["investment"])
    once = ({"local_loss": 0} if "local_loss" in row else {}) | ({"investment": "0 currency/m"} if is_sum else {})
    return {key: own for key, own in row.items() if key != "open"} | once
