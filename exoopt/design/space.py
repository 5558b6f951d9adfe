"""The designs of a specification as the points of a unit cube."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from exoopt.design.specification import Choice


class Space:
    """A range that spans a factor of two or more is logarithmic, since costs and losses tend to be power laws."""

    def __init__(self, choices: Sequence[Choice]) -> None:
        self.choices = choices
        self.lower, self.upper = np.array([(own.lower, own.upper) for own in choices]).T
        self._is_log = (self.lower > 0) & (self.upper >= 2 * self.lower)
        self._origin = self._stretched(self.lower)
        self._width = self._stretched(self.upper) - self._origin
        self.ends = (self._width > 0).astype(float)
        """The upper end of each axis."""
        self.quantities = [quantity for own in choices for quantity in own.quantities]
        self._counts = [len(own.quantities) for own in choices]
        self.ladders = {
            axis: self.place(own.values()[:, None], [axis])[:, 0] for axis, own in enumerate(choices) if own.is_stepped
        }
        """By axis, the places that a key with steps may take."""

    def __len__(self) -> int:
        return len(self.choices)

    def _stretched(self, values: np.ndarray, axes: list[int] | slice = slice(None)) -> np.ndarray:
        return np.where(self._is_log[axes], np.log(np.maximum(values, 1e-300)), values)

    def place(self, values: np.ndarray, axes: list[int] | slice = slice(None)) -> np.ndarray:
        """The nearest point of the cube."""
        width = np.where(self._width > 0, self._width, np.inf)[axes]
        return np.clip((self._stretched(values, axes) - self._origin[axes]) / width, 0.0, 1.0)

    def values(self, place: np.ndarray) -> np.ndarray:
        """Bounds and steps come out exactly."""
        values = self._origin + place * self._width
        values[self._is_log] = np.exp(values[self._is_log])
        values = np.where(place <= 0, self.lower, np.where(place >= 1, self.upper, values))
        for axis, ladder in self.ladders.items():
            if len(rung := np.flatnonzero(ladder == place[axis])):
                values[axis] = self.choices[axis].values()[rung[0]]
        return values

    def along(self, axes: list[int], places: np.ndarray) -> np.ndarray:
        """The values of some axes, for many places at once."""
        values = self._origin[axes] + places * self._width[axes]
        return np.where(self._is_log[axes], np.exp(np.where(self._is_log[axes], values, 0.0)), values)

    def present_values(self) -> np.ndarray:
        return np.array([own.value for own in self.quantities], dtype=float)

    def present_place(self) -> np.ndarray:
        return self.place(np.array([choice.quantity.value for choice in self.choices], dtype=float))

    def on_steps(self, place: np.ndarray) -> np.ndarray:
        """With each key that has steps at the nearest."""
        place = place.copy()
        for axis, ladder in self.ladders.items():
            place[axis] = ladder[np.abs(ladder - place[axis]).argmin()]
        return place

    def spread(self, values: np.ndarray) -> np.ndarray:
        """A value for each of `quantities`."""
        return np.repeat(values, self._counts)

    def slopes(self, place: np.ndarray) -> np.ndarray:
        """Of the values by the place."""
        return self._width * np.where(self._is_log, self.values(place), 1.0)

    def scattered(self) -> Iterator[np.ndarray]:
        """Seeded places without end: the centre, then Latin hypercubes, with some along the diagonal.

        Among many sizes drawn at random there is always one far too small, which those on the diagonal avoid.
        """
        random, count = np.random.default_rng(0), 4
        yield from (self.ends * part for part in (0.5, 0.9))
        while True:
            strata = np.array([random.permutation(count) for _ in self.choices]).T
            places = (strata + random.random(strata.shape)) / count
            if len(self) > 10:
                places = 0.75 * places[:, :1] + 0.25 * places
            yield from self.ends * places
