"""Builds the components that a case lists, gives each the fluid of its circuit, and connects them."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx

from exoopt import Component, InputError, components
from exoopt.fluids import Fluid, as_fluid
from exoopt.modelling import Port, Subsystem, listing, suggest

FLUID_KEYS = "fluid", "hot", "cold", "air", "fuel"
_ENERGY = re.compile(r"power|electricity|heat|cooling|(in|out)put\d*")
_COUNTED = {"inlets": "in", "outlets": "out", "inputs": "in", "outputs": "out"}
_BASES = "FluidComponent", "Stock", "Store"


def library() -> dict[str, str]:
    """By kind, the name of each component's class."""
    names = (name for name in components.__all__ if name not in _BASES)
    return {re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower(): name for name in names}


def parameters(kind: type) -> dict[str, inspect.Parameter]:
    """What a class takes beside its quantities."""
    found: dict[str, inspect.Parameter] = {}
    for base in kind.__mro__[: kind.__mro__.index(Component)]:
        own = inspect.signature(base.__init__).parameters.values() if "__init__" in vars(base) else ()  # type: ignore[misc]
        is_first = not found
        named = (x for x in own if x.kind is x.KEYWORD_ONLY or (is_first and x.kind is x.POSITIONAL_OR_KEYWORD))
        found = {x.name: x for x in named} | found
    return {name: own for name, own in found.items() if name != "self"}


class End(NamedTuple):
    """One end of a connection, as it is written."""

    name: str
    side: str
    direction: str


@dataclass
class Drawing:
    kinds: Mapping[str, type[Component]]
    rows: Mapping[str, Mapping[str, Any]]
    connections: Sequence[str]
    fluids: dict[str, Fluid]
    _circuits: nx.Graph = field(default_factory=nx.Graph)
    """Joins what carries one fluid: a component's name, with the fluid's key, or "" for one that it makes."""

    def draw(self, block: Subsystem) -> None:
        self._parameters = {name: parameters(kind) for name, kind in self.kinds.items()}
        self._links = [link for chain in self.connections for link in self._read(chain)]
        self._known: dict[tuple[str, str], Fluid] = {}
        self._circuits.clear()
        self._inlets: dict[str, list[tuple[str, str]]] = {}
        for link in self._links:
            if all(self._carries_fluid(end) for end in link):
                self._circuits.add_edge(*map(self._place, link))
        for name, row in self.rows.items():
            for key in (key for key in FLUID_KEYS if key in row and key in self._parameters[name]):
                for place in [(name, ""), *self._inlets[name]] if name in self._inlets else [(name, key)]:
                    self._spread(place, self._fluid(f"components.{name}.{key}", row[key]))
        waiting = list(self.rows)
        while waiting:
            name = next((own for own in waiting if self._is_ready(own)), None) or self._assume(waiting)
            self._add(block, name)
            waiting.remove(name)
        for start, end in self._links:
            outlet = _port(block.parts[start.name], start, None)
            block.sheet.connect(outlet, _port(block.parts[end.name], end, outlet.carrier))

    def _read(self, chain: str) -> list[tuple[End, End]]:
        stops = []
        for text in (own.strip() for own in chain.split("->")):
            name = max((own for own in self.rows if f"{text}.".startswith(f"{own}.")), key=len, default=None)
            if name is None:
                raise InputError(f'connections: "{chain}" has no component "{text}". {suggest(text, self.rows)}')
            stops.append((name, text[len(name) + 1 :]))
        if len(stops) < 2:
            raise InputError(f'connections: "{chain}" leads nowhere. Write it as "pump -> boiler -> turbine".')
        return [(End(*start, "out"), End(*end, "in")) for start, end in pairwise(stops)]

    def _keys(self, name: str) -> list[str]:
        return [key for key in FLUID_KEYS if key in self._parameters[name]]

    def _carries_fluid(self, end: End) -> bool:
        return bool(self._keys(end.name)) and not _ENERGY.fullmatch(end.side)

    def _place(self, end: End) -> tuple[str, str]:
        keys, kind = self._keys(end.name), self.kinds[end.name]
        if issubclass(kind, components.Mixer | components.Combustor) and end.direction == "out":
            return end.name, ""
        if issubclass(kind, components.Mixer):
            inlets = self._inlets.setdefault(end.name, [])
            taken = {own.side for _, own in self._links if own.name == end.name} | {key for _, key in inlets}
            free = next(f"inlet{n}" for n in range(1, len(taken) + 2) if f"inlet{n}" not in taken)
            inlets.append((end.name, end.side or free))
            return inlets[-1]
        if len(keys) > 1 and (keys := [key for key in keys if end.side.split("_")[0] == key]) == []:
            sides = listing(f"{end.name}.{key}" for key in self._keys(end.name))
            raise InputError(f"connections: {end.name} has more than one side. Write one of {sides}.")
        return end.name, keys[0]

    def _fluid(self, key: str, name: Any) -> Fluid:
        try:
            if not isinstance(name, str) or name not in self.fluids:
                self.fluids[name] = as_fluid(name)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        return self.fluids[name]

    def _spread(self, place: tuple[str, str], fluid: Fluid) -> None:
        self._circuits.add_node(place)
        for own in nx.node_connected_component(self._circuits, place):
            self._known.setdefault(own, fluid)
        self._known[place] = fluid

    def _needs(self, name: str) -> list[tuple[str, str]]:
        return sorted(self._inlets.get(name, ()), key=lambda own: (len(own[1]), own[1])) or [
            (name, key) for key in self._keys(name)
        ]

    def _is_ready(self, name: str) -> bool:
        return all(place in self._known for place in self._needs(name))

    def _assume(self, waiting: list[str]) -> str:
        """A mixer in a closed circuit has one fluid, and a component may have one by default."""
        for name in waiting:
            places = [*self._needs(name), (name, "")]
            if name in self._inlets and (found := [self._known[own] for own in places if own in self._known]):
                for place in (own for own in places if own not in self._known):
                    self._spread(place, found[0])
                return name
        for name in waiting:
            for place in (own for own in self._needs(name) if own not in self._known and name not in self._inlets):
                if isinstance(usual := self._parameters[name][place[1]].default, str):
                    self._spread(place, self._fluid(name, usual))
            if self._is_ready(name):
                return name
        name, key = next(own for own in self._needs(waiting[0]) if own not in self._known)
        key = key if key in FLUID_KEYS else "fluid"
        raise InputError(
            f'components.{name}.{key} is missing. Name a fluid once on its circuit, as in {key} = "Water".'
        )

    def _add(self, block: Subsystem, name: str) -> None:
        given = {key: own for key, own in self.rows[name].items() if key != "kind"}
        fluids = [self._known[place] for place in self._needs(name)]
        if name in self._inlets:
            given["fluid"] = fluids[0] if all(fluids[0].same_as(own) for own in fluids) else fluids
        else:
            given |= dict(zip(self._keys(name), fluids, strict=True))
        for key, direction in _COUNTED.items():
            if key in self._parameters[name] and isinstance(self._parameters[name][key].default, int):
                ends = [end for link in self._links for end in link if (end.name, end.direction) == (name, direction)]
                given.setdefault(key, max(len(ends), self._parameters[name][key].default))
        try:
            part = block.add(name, self.kinds[name](**given))
        except (TypeError, AttributeError) as error:
            raise InputError(f"components.{name} cannot be built: {error}. Correct its keys.") from None
        except InputError as error:
            raise InputError(f"components.{name}: {error}") from None
        if (name, "") in self._circuits:
            self._spread((name, ""), part.outlet.fluid)


def _port(part: Component, end: End, carrier: str | None) -> Port:
    """The one that is named, or else the first that is free: of a fluid, if there is one."""
    ports = {x.local_name: x for x in part.component_objects(descend_into=False) if isinstance(x, Port)}
    ports = {name: port for name, port in ports.items() if port.direction == end.direction}
    usual = f"{end.direction}let"
    for name in (
        end.side,
        f"{end.side}_{usual}",
        end.side.replace("inlet", "outlet") if end.side.endswith("_inlet") else "",
    ):
        if name in ports:
            return ports[name]
    is_known = not end.side or part.component(end.side) is not None or part.component(f"{end.side}_inlet") is not None
    free = [port for port in ports.values() if is_known and not port.connected and carrier in (None, port.carrier)]
    if free := [port for port in free if port.carrier == "a fluid"] or free:
        return free[0]
    written = f"{end.name}.{end.side}" if end.side else end.name
    choices = f"Its {usual}s are {listing(ports)}." if ports else "Turn the connection round."
    raise InputError(f"connections: {written} has no free {usual} for {carrier or 'anything'}. {choices}")
