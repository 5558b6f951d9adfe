"""Lines of a map, joined into a network."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

TOUCHING = 0.01  # m

Cuts = dict[int, list[tuple[float, int]]]
"""By line: how far along it each cut lies, and the node there."""


class Line(NamedTuple):
    start: int
    end: int
    course: np.ndarray
    """Its points, with their heights."""
    feature: int
    """The one that it is a part of. A connection has that of the line that it joins."""
    serves: int | None = None
    """For a connection, the number of the place that it leads to."""

    @property
    def length(self) -> float:
        return float(np.sqrt((np.diff(self.course, axis=0) ** 2).sum(axis=1)).sum())

    def reversed(self) -> Line:
        return self._replace(start=self.end, end=self.start, course=self.course[::-1])


class Join(NamedTuple):
    node: int
    gap: float
    what: str


@dataclass
class Lines:
    lines: list[Line]
    points: list[np.ndarray]
    """By node."""
    joins: list[Join] = field(default_factory=list)

    @classmethod
    def joined(cls, shapes: np.ndarray, tolerance: float) -> Lines:
        """Ends that nearly meet are joined, and a line is split where another ends on it. Crossing joins nothing."""
        parts, features = shapely.get_parts(shapes, return_index=True)
        kept = shapely.length(parts) > TOUCHING / 10
        points = shapely.get_coordinates(parts[kept], include_z=True)
        courses = np.split(np.nan_to_num(points), np.cumsum(shapely.get_num_points(parts[kept]))[:-1])[: kept.sum()]
        ends = [course[end] for course in courses for end in (0, -1)]
        pairs = enumerate(zip(courses, features[kept].tolist(), strict=True))
        network = cls([Line(2 * number, 2 * number + 1, *pair) for number, pair in pairs], ends)
        if network.lines:
            network._join_ends(TOUCHING / 10, TOUCHING / 10)
            network._join_ends(tolerance, TOUCHING / 10)
            network._join_to_lines(tolerance)
            network._open_loops()
        return network

    def parts(self) -> DisjointSet:
        parts = DisjointSet(range(len(self.points)))
        for line in self.lines:
            parts.merge(line.start, line.end)
        return parts

    def degrees(self) -> np.ndarray:
        return np.bincount([node for line in self.lines for node in line[:2]], minlength=len(self.points))

    def shapes(self) -> np.ndarray:
        owners = np.repeat(np.arange(len(self.lines)), [len(line.course) for line in self.lines])
        return shapely.linestrings(np.vstack([line.course for line in self.lines])[:, :2], indices=owners)

    def _join_ends(self, tolerance: float, certain: float) -> None:
        """Beyond what is `certain`, only a loose end or a separate part is joined: neighbours may just be close."""
        degrees, parts, same = self.degrees(), self.parts(), DisjointSet(range(len(self.points)))
        nodes = np.flatnonzero(degrees)
        places = np.array(self.points)[nodes, :2]
        pairs = KDTree(places).query_pairs(tolerance, output_type="ndarray")
        gaps = np.hypot(*(places[pairs[:, 0]] - places[pairs[:, 1]]).T)
        short = {frozenset(line[:2]) for line in self.lines if len(line.course) < 4}
        for (a, b), gap in zip(nodes[pairs[np.argsort(gaps)]].tolist(), np.sort(gaps).tolist(), strict=True):
            is_loose = min(degrees[a], degrees[b]) == 1 and frozenset((a, b)) not in short
            if (gap <= certain or is_loose or not parts.connected(a, b)) and same.merge(a, b):
                parts.merge(a, b)
                if gap > TOUCHING:
                    self.joins.append(Join(a, gap, "two ends"))
        self.lines = [line._replace(start=same[line.start], end=same[line.end]) for line in self.lines]
        self.joins = [join._replace(node=same[join.node]) for join in self.joins]

    def _join_to_lines(self, tolerance: float) -> None:
        degrees, parts, shapes, cuts = self.degrees(), self.parts(), self.shapes(), Cuts()
        nodes = np.flatnonzero(degrees)
        places = shapely.points(np.array(self.points)[nodes, :2])
        near, lines = shapely.STRtree(shapes).query(places, "dwithin", tolerance)
        along = shapely.line_locate_point(shapes[lines], places[near])
        is_inside = (along > TOUCHING / 10) & (along < shapely.length(shapes)[lines] - TOUCHING / 10)
        near, lines, along = near[is_inside], lines[is_inside], along[is_inside]
        gaps = shapely.distance(places[near], shapes[lines])
        for pair in np.argsort(gaps).tolist():
            node, line = int(nodes[near[pair]]), self.lines[lines[pair]]
            is_meant = gaps[pair] <= TOUCHING or degrees[node] == 1 or not parts.connected(node, line.start)
            if is_meant and node not in line[:2]:
                parts.merge(node, line.start)
                degrees[node] += 2
                cuts.setdefault(int(lines[pair]), []).append((float(along[pair]), node))
                self.joins.append(Join(node, float(gaps[pair]), "an end and a line"))
        self._cut(cuts)

    def _open_loops(self) -> None:
        """A pipe needs two nodes."""
        self.lines = [line for line in self.lines if line.start != line.end or line.length > 2.0]
        loops = {
            number: _distances(line.course)[-1] / 2 for number, line in enumerate(self.lines) if line.start == line.end
        }
        self._cut({number: [(half, self._new_node(self.lines[number], half))] for number, half in loops.items()})

    def _new_node(self, line: Line, along: float) -> int:
        self.points.append(_point_at(line.course, along))
        return len(self.points) - 1

    def _cut(self, cuts: Cuts) -> None:
        lines = []
        for number, line in enumerate(self.lines):
            if number not in cuts:
                lines.append(line)
                continue
            distances, start, before = _distances(line.course), line.start, 0.0
            for along, node in [*sorted(cuts[number]), (distances[-1], line.end)]:
                inner = line.course[(distances > before) & (distances < along)]
                course = np.vstack([_point_at(line.course, before), inner, _point_at(line.course, along)])
                lines += [line._replace(start=start, end=node, course=course)] * (start != node)
                start, before = node, along
        self.lines = lines

    def attach(self, places: np.ndarray, tolerance: float) -> tuple[list[int], np.ndarray]:
        """The node of each place, and how far the place is from the lines. One beyond `tolerance` gets a connection."""
        shapes, degrees = self.shapes(), self.degrees()
        nearest = shapely.STRtree(shapes).query_nearest(places, all_matches=False)[1]
        links = shapely.get_coordinates(shapely.shortest_line(shapes[nearest], places)).reshape(-1, 2, 2)
        gaps, along = (
            shapely.distance(shapes[nearest], places),
            shapely.line_locate_point(shapes[nearest], shapely.points(links[:, 0])),
        )
        loose = np.flatnonzero(degrees == 1)
        ends = shapely.points(np.array(self.points)[loose, :2])
        (served, tips), far = shapely.STRtree(ends).query_nearest(
            places, max_distance=tolerance, return_distance=True, all_matches=False
        )
        at_a_tip, heights = dict(zip(served.tolist(), loose[tips].tolist(), strict=True)), _heights(places)
        gaps[served] = far
        nodes, cuts, connections = [], defaultdict[int, list[tuple[float, int]]](list), []
        for place, number in enumerate(nearest.tolist()):
            if (node := at_a_tip.get(place)) is None:
                line = self.lines[number]
                known = [(0.0, line.start), (shapes[number].length, line.end), *cuts.get(number, ())]
                distance, node = min(known, key=lambda cut: abs(cut[0] - along[place]))
                if abs(distance - along[place]) > tolerance:
                    cuts[number].append((along[place], node := self._new_node(line, along[place])))
                if gaps[place] > tolerance:
                    self.points.append(
                        np.append(links[place, 1], heights[place] * bool(self.points[node][2]) or self.points[node][2])
                    )
                    course = np.array([self.points[node], self.points[-1]])
                    connections.append(Line(node, node := len(self.points) - 1, course, line.feature, place))
            nodes.append(node)
        self._cut(dict(cuts))
        self.lines += connections
        return nodes, gaps


def _heights(places: np.ndarray) -> np.ndarray:
    """Of the points among them. Zero stands for none."""
    return np.nan_to_num(shapely.get_z(places))


def _distances(course: np.ndarray) -> np.ndarray:
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(course[:, :2], axis=0).T))])


def _point_at(course: np.ndarray, along: float) -> np.ndarray:
    distances = _distances(course)
    return np.array([np.interp(along, distances, axis) for axis in course.T])
