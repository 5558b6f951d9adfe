"""The components and connections in ExerPy's JSON, tidied of the habits of the programs that it is exported from."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from exoopt.core import units
from exoopt.core.errors import InputError, listing
from exoopt.core.purpose import CHEMICAL, MECHANICAL, POWER, THERMAL

MATERIAL, HEAT = "material", "heat"
DRIVEN = ("Compressor", "Pump")
JUNCTION = "junction"
"""The class given to a splitter or a busbar, which the file only names in its connections."""
_BALANCED = 1e-3
_REMEDY = "Export the plant again with ExerPy."


@dataclass(eq=False)
class Link:
    """A connection, in internal units. An end that is None is outside the plant."""

    name: str
    kind: str
    source: str | None
    target: str | None
    exergy: float
    parts: dict[str, float] = field(default_factory=dict)
    connectors: tuple[Any, Any] = (None, None)
    m: float = 0.0
    T: float | None = None
    p: float | None = None
    h: float | None = None
    chemical: float = 0.0
    """Its chemical exergy, for each kg."""

    def reverse(self) -> None:
        self.source, self.target = self.target, self.source


def _table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{key} is {'missing' if value is None else 'no table of names'}. {_REMEDY}")
    return value


def _number(entry: dict[str, Any], key: str, where: str, kind: units.Kind, usual: str) -> float | None:
    if (given := entry.get(key)) is None or (isinstance(given, float) and math.isnan(given)):
        return None
    unit = entry.get(f"{key}_unit") or usual
    try:
        return units.parse(f"{given} {unit}" if isinstance(given, int | float | str) else given, kind)
    except InputError as error:
        raise InputError(f"{where}.{key} ({given} {unit}) {error}") from None


def _link(name: str, entry: dict[str, Any]) -> Link:
    def number(key: str, kind: units.Kind = units.SPECIFIC_ENERGY, usual: str = "J/kg") -> float | None:
        return _number(entry, key, f"connections.{name}", kind, usual)

    source, target = (None if (x := entry.get(f"{end}_component")) is None else str(x) for end in ("source", "target"))
    exergy = number("E", units.POWER, "W")
    link = Link(name, entry["kind"], source, target, math.nan if exergy is None else exergy)
    if link.kind == POWER and exergy is None:
        link.exergy = math.nan if (energy := number("energy_flow", units.POWER, "W")) is None else energy
    if link.kind != MATERIAL:
        link.exergy = abs(link.exergy)
        return link
    link.connectors = entry.get("source_connector"), entry.get("target_connector")
    link.T, link.p, link.h = number("T", units.TEMPERATURE, "K"), number("p", units.PRESSURE, "Pa"), number("h")
    m, physical, thermal = number("m", units.MASS_FLOW, "kg/s"), number("e_PH"), number("e_T")
    link.m, link.chemical = m or 0.0, number("e_CH") or 0.0
    if exergy is None and m is not None and physical is not None:
        link.exergy = m * (physical + link.chemical)
    elif m and physical is not None:
        link.chemical = link.exergy / m - physical
    if thermal is not None and m is not None:
        link.parts = {THERMAL: m * thermal, MECHANICAL: link.exergy - m * (thermal + link.chemical)}
        link.parts[CHEMICAL] = m * link.chemical
    return link


class ExerpyPlant:
    """`classes` holds each component's class, and `notes` what was changed."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.notes: list[str] = []
        self.classes = {
            name: kind
            for kind, members in _table(data.get("components"), "components").items()
            for name in _table(members, f"components.{kind}")
            if kind not in ("Source", "Sink", "PowerSource", "PowerSink", "HeatSource", "HeatSink")
        }
        entries = {
            name: _table(x, f"connections.{name}") for name, x in _table(data["connections"], "connections").items()
        }
        if lacking := [name for name, entry in entries.items() if "kind" not in entry]:
            raise InputError(f"the connection {listing(lacking)} has no kind. Add material, power or heat.")
        self.links = [_link(name, entry) for name, entry in entries.items() if entry["kind"] in (MATERIAL, POWER, HEAT)]
        ambient = _table(data.get("ambient_conditions"), "ambient_conditions")
        if (dead_state := _number(ambient, "Tamb", "ambient_conditions", units.TEMPERATURE, "K")) is None:
            raise InputError("ambient_conditions.Tamb is missing. Add the dead state's temperature, in K.")
        self.dead_state = dead_state
        self.is_split = bool(_table(data.get("settings") or {}, "settings").get("split_physical_exergy"))
        self._find_junctions()
        self._orient_power()
        self._net_own_consumption()
        for link in self.links:
            link.source, link.target = (end if end in self.classes else None for end in (link.source, link.target))
        self.links = [link for link in self.links if link.source or link.target]
        if lacking := [link.name for link in self.links if math.isnan(link.exergy) and link.kind != HEAT]:
            raise InputError(
                f"the connection {listing(lacking)} has no exergy. Give E, or else m and e_PH (energy_flow for power)."
            )
        for name in self.classes:
            self._require_mass_balance(name)

    def entering(self, name: str, kind: str | None = None) -> list[Link]:
        return [link for link in self.links if link.target == name and kind in (None, link.kind)]

    def leaving(self, name: str, kind: str | None = None) -> list[Link]:
        return [link for link in self.links if link.source == name and kind in (None, link.kind)]

    def _require_mass_balance(self, name: str) -> None:
        entering, leaving = (sum(link.m for link in side(name)) for side in (self.entering, self.leaving))
        if abs(entering - leaving) > 10 * _BALANCED * max(entering, leaving) + 1e-6:
            raise InputError(
                f"{entering:.6g} kg/s enters {name} and {leaving:.6g} kg/s leaves it. "
                "Add the connection that is missing, or correct its mass flow m."
            )

    def _find_junctions(self) -> None:
        """A name that is no component is a junction if what enters it leaves it, and otherwise the outside."""
        totals: dict[str | None, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for link in self.links:
            totals[link.target][0] += link.exergy
            totals[link.source][1] += link.exergy
        for name, (entering, leaving) in totals.items():
            if name is None or name in self.classes or not (self.entering(name) and self.leaving(name)):
                continue
            is_material = self.entering(name, MATERIAL) and self.leaving(name, MATERIAL)
            if is_material or abs(entering - leaving) <= _BALANCED * entering:
                self.classes[name] = JUNCTION

    def _orient_power(self) -> None:
        """Aspen's work streams leave every machine, whichever way the power goes."""
        for name in [name for name, kind in self.classes.items() if kind in DRIVEN]:
            supplied = sum(link.exergy for link in self.entering(name, POWER))
            for link in self.leaving(name, POWER):
                if not supplied:
                    link.reverse()
                elif link.target not in self.classes and link.exergy >= supplied:
                    self.links.remove(link)
                    self.notes.append(f"{link.name} is left out: it repeats the power that drives {name}.")
        for name in [name for name, kind in self.classes.items() if kind == "Motor"]:
            if not self.entering(name, POWER) and len(leaving := self.leaving(name, POWER)) > 1:
                max(leaving, key=lambda link: link.exergy).reverse()

    def _net_own_consumption(self) -> None:
        """Ebsilon sums the net power in a logic block, whose inputs are not exported."""
        power = [link for link in self.links if link.kind == POWER]
        made = [link for link in power if link.source in self.classes and link.target not in self.classes]
        used = [link for link in power if link.target in self.classes and link.source not in self.classes]
        net = sum(link.exergy for link in made) - sum(link.exergy for link in used)
        for total in power:
            is_loose = total.source not in self.classes and total.target not in self.classes
            if is_loose and used and abs(total.exergy - net) <= 1e-6 * net:
                busbar = total.source = total.source or f"{total.name} busbar"
                self.classes[busbar] = JUNCTION
                for link in made:
                    link.target = busbar
                for link in used:
                    link.source = busbar
                self.notes.append(f"{busbar} supplies {listing(x.name for x in used)}, as {total.name} is net of them.")
                return
