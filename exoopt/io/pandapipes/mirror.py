"""Which return pipe lies in the trench of which supply pipe."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import networkx as nx

from exoopt.io.pandapipes.saved import Element


def same_size(first: Element, second: Element) -> bool:
    keys = "length_km", "diameter_m"
    return all(abs(first.row[key] - second.row[key]) <= 0.02 * first.row[key] + 1e-4 for key in keys)


class Mirror:
    """Starts from junctions that a building or a producer joins, and follows both sides pipe by pipe."""

    def __init__(self, links: Sequence[Element], facing: Iterable[tuple[int, int]]) -> None:
        self._places, self._pipes = nx.utils.UnionFind(), defaultdict[int, list[Element]](list)
        for link in links:  # A valve or a pump may be on one side only.
            if link.table != "pipe":
                self._places.union(*link.ends)
        for link in (own for own in links if own.table == "pipe"):
            for end in link.ends:
                self._pipes[self._places[end]].append(link)
        self._facing = {self._places[back]: self._places[supply] for supply, back in facing}
        self.supply_of: dict[str, Element] = {}
        """By a return pipe's name."""
        self._taken: set[str] = set()
        waiting = list(self._facing)
        while waiting:
            waiting += self._pair_at(waiting.pop())

    def faces(self, supply: int, back: int) -> bool:
        return self._facing.get(self._places[back]) == self._places[supply]

    def _far_end(self, pipe: Element, place: int) -> int:
        first, second = (self._places[end] for end in pipe.ends)
        return second if first == place else first

    def _pair_at(self, place: int) -> list[int]:
        """Returns the places at which more may now be clear."""
        backs = [own for own in self._pipes[place] if own.name not in self.supply_of]
        supplies = [own for own in self._pipes[self._facing[place]] if own.name not in self._taken]
        for back in backs:
            far = self._far_end(back, place)
            leading = [own for own in supplies if self._far_end(own, self._facing[place]) == self._facing.get(far)]
            alike = [own for own in leading or supplies if same_size(own, back)]
            if len(fitting := alike or leading or supplies * (len(backs) == 1)) == 1 or (leading and fitting):
                self.supply_of[back.name] = fitting[0]
                self._taken.add(fitting[0].name)
                self._facing.setdefault(far, self._far_end(fitting[0], self._facing[place]))
                return [place, far]
        return []
