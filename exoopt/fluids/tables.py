"""A fluid's states for many steps at once, from polynomials that are fitted to CoolProp's wherever they are asked for.

The plane of a flash's two arguments is straightened, so that the bubble and dew lines lie on the edges of square tiles.
A tile is quartered until its polynomial converges. Where it never does, as at the critical point, the flash is used.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from exoopt.core.machine_code import compiled
from exoopt.fluids.state_points import Layout, Point, T

_TOLERANCES = np.repeat([1e-9, 1e-6, 1e-6], 5)
"""Of the last coefficients, as a part of the size of each property, and of its two derivatives."""
_TERMS, _FIGURES = 8, 15
_HALF_PLANE, _LARGEST, _SMALLEST = 256.0, 1.0, 1 / 16
_TILES_TO_A_FACTOR_OF_E = 4.0
_UNKNOWN, _UNFIT, _FIRST_TILE = 0, -1, -2
"""A link to a quarter is one of these, or a later tile below them, or above them the quarter's own row of links."""

_NODES = np.cos(np.linspace(0, np.pi, _TERMS)) * (1 - 1e-6)  # Just inside, so as to be on the tile's side of a line.
_FIT = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _TERMS - 1))


class Table:
    """`edges` is the table of the fluid's saturated states, by quality, if the layout refers to them."""

    def __init__(self, flash: Callable[[float, float], Point], layout: Layout, edges: Table | None) -> None:
        self._flash, self._layout, self._edges, self._growing = flash, layout, edges, threading.Lock()
        self._links, self._tiles = np.zeros((64, 4), np.int32), np.empty((16, _TERMS, _TERMS, _FIGURES))
        self._squares, self._fitted = 1, 0
        self._remembered = lru_cache(128)(self._at)  # A value and its derivatives are asked for one by one.

    def __call__(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """A column for each pair of arguments: the five properties, then their derivatives by each argument."""
        return self._remembered(first.tobytes(), second.tobytes())

    def _at(self, firsts: bytes, seconds: bytes) -> np.ndarray:
        first, second, layout = np.frombuffer(firsts), np.frombuffer(seconds), self._layout
        found, places = np.empty((_FIGURES, len(first))), np.empty((len(first), 2))
        low, gap = np.zeros(len(first)), np.ones(len(first))
        if self._edges and layout.known is not None:
            liquid = self._edges(first, low)
            low, gap = liquid[layout.known], liquid[10 + layout.known]
        _straighten(first, second, low, gap, layout.reference, layout.width, places)
        for lane in _evaluate(self._links, self._tiles, places, found):
            with self._growing:
                self._grow(places[lane])
                if len(_evaluate(self._links, self._tiles, places[[lane]], own := np.empty((_FIGURES, 1)))):
                    own = np.reshape(self._flash(float(first[lane]), float(second[lane])), (-1, 1))
            found[:, [lane]] = own
        return found

    def _grow(self, place: np.ndarray) -> None:
        """Until the place is on a tile, or known to have none. Readers need no lock, as each link is made last."""
        while (found := _descend(self._links, *place))[0] == _UNKNOWN:
            _, square, quarter, x, y, half = found
            link = None if 2 * half > _LARGEST else self._link_to(x, y, half)
            if link is None:
                self._links, link = _with_room(self._links, self._squares), self._squares
                self._squares += 1
            self._links[square, quarter] = link

    def _link_to(self, x: float, y: float, half: float) -> int | None:
        """None if the square is to be quartered. A solver strays far beyond the fluid's range, where no tile repays."""
        corners = self._sampled(x, y, half, _NODES[[0, -1]])[..., T]
        within = (corners >= self._layout.coldest) & (corners <= self._layout.hottest)
        if within.all() and (tile := self._fit(self._sampled(x, y, half, _NODES))) is not None:
            self._tiles = _with_room(self._tiles, self._fitted)
            self._tiles[self._fitted], self._fitted = tile, self._fitted + 1
            return _FIRST_TILE + 1 - self._fitted
        return None if within.any() and 2 * half > _SMALLEST else _UNFIT

    def _sampled(self, x: float, y: float, half: float, nodes: np.ndarray) -> np.ndarray:
        layout, heights, points = self._layout, y + half * nodes, []
        between = np.clip(heights, 0, 1)
        for first in (layout.reference * np.exp((x + half * nodes) / _TILES_TO_A_FACTOR_OF_E)).tolist():
            low, gap = 0.0, 1.0
            if self._edges and layout.known is not None:
                low, _, gap = (own[layout.known] for own in self._edges._flash(first, 0.0))
            seconds = low + gap * between + layout.width * (heights - between)
            points.append([self._flash(first, second) for second in seconds.tolist()])
        return np.reshape(points, (len(nodes), len(nodes), _FIGURES))

    @staticmethod
    def _fit(figures: np.ndarray) -> np.ndarray | None:
        tile = np.einsum("ai,bj,ijk->abk", _FIT, _FIT, figures, order="C")
        last, sizes = np.abs(np.vstack([tile[-1], tile[:, -1]])).max(axis=0), np.abs(figures).max(axis=(0, 1))
        rounding = 1e-12 * np.tile(sizes[:5], 3)  # For a derivative that is zero.
        return tile if (last <= _TOLERANCES * sizes + rounding).all() else None


def _with_room(rows: np.ndarray, used: int) -> np.ndarray:
    return rows if used < len(rows) else np.concatenate([rows, np.zeros_like(rows)])


@compiled
def _straighten(
    first: np.ndarray,
    second: np.ndarray,
    low: np.ndarray,
    gap: np.ndarray,
    reference: float,
    width: float,
    places: np.ndarray,
) -> None:
    """The two phases come to lie between the heights 0 and 1."""
    for lane in range(len(first)):
        above, across = second[lane] - low[lane], max(gap[lane], 0.0)
        places[lane, 0] = _TILES_TO_A_FACTOR_OF_E * np.log(first[lane] / reference)
        if above <= 0:
            places[lane, 1] = above / width
        else:
            places[lane, 1] = above / across if above < across else 1 + (above - across) / width


@compiled
def _descend(links: np.ndarray, across: float, up: float) -> tuple[int, int, int, float, float, float]:
    """To the smallest quarter that holds a place: its link, where that is kept, its centre and half its side."""
    link, x, y, half = 0, 0.0, 0.0, _HALF_PLANE
    if not (abs(across) < half and abs(up) < half):
        return _UNFIT, 0, 0, x, y, half
    while True:
        # The bubble line goes with the liquid and the dew line with the vapour: only a blend has temperatures between.
        is_right, is_above, half = across >= x, up > y or (up == y and y > 0), half / 2
        x, y = x + (half if is_right else -half), y + (half if is_above else -half)
        square, quarter = link, 2 * is_right + is_above
        link = links[square, quarter]
        if link <= 0:
            return link, square, quarter, x, y, half


@compiled
def _evaluate(links: np.ndarray, tiles: np.ndarray, places: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Returns the lanes that are on no tile."""
    missed, count, terms, sums = np.empty(len(places), np.int64), 0, np.ones((2, _TERMS)), np.empty(_FIGURES)
    for lane in range(len(places)):
        link, _, _, x, y, half = _descend(links, places[lane, 0], places[lane, 1])
        if not 0 <= _FIRST_TILE - link < len(tiles):
            missed[count], count = lane, count + 1
            continue
        terms[0, 1], terms[1, 1] = (places[lane, 0] - x) / half, (places[lane, 1] - y) / half
        for n in range(2, _TERMS):
            for axis in range(2):
                terms[axis, n] = 2 * terms[axis, 1] * terms[axis, n - 1] - terms[axis, n - 2]
        sums.fill(0.0)
        for i in range(_TERMS):
            for j in range(_TERMS):
                weight = terms[0, i] * terms[1, j]
                for figure in range(_FIGURES):
                    sums[figure] += weight * tiles[_FIRST_TILE - link, i, j, figure]
        for figure in range(_FIGURES):
            found[figure, lane] = sums[figure]
    return missed[:count]
