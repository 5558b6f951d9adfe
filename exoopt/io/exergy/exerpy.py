"""Reads ExerPy's JSON, in which Aspen, Ebsilon and TESPy plants are exported, as a table of exergy flows.

The file says neither what each component is for nor which flows at the boundary are losses. Both are proposed here.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from pyomo.core import value

from exoopt.components.purposes import Goods, by_compression, by_cooling, by_heating
from exoopt.core.errors import InputError, listing
from exoopt.core.purpose import POWER, THERMAL
from exoopt.core.smoothing import Expr
from exoopt.io.exergy.exergy_table import ExergyTable, Sum, TableFlow, TableProcess
from exoopt.io.exergy.exerpy_plant import DRIVEN, HEAT, JUNCTION, MATERIAL, ExerpyPlant, Link

Path = tuple[Link, Link]
_COMBUSTORS = ("CombustionChamber", "DiabaticCombustionChamber")
_NEAR_AMBIENT = (10.0, 20.0)
"""In K. Air or water that enters and leaves this close to the dead state only brings or takes away heat."""


def read_json(data: dict[str, Any]) -> ExergyTable:
    return _Reader(ExerpyPlant(data)).table


class _Reader:
    def __init__(self, plant: ExerpyPlant) -> None:
        self.plant, self.table = plant, ExergyTable(warnings=plant.notes)
        self.paths = {name: self._paths(name) for name in plant.classes}
        for name, paths in self.paths.items():
            self._complete_energy(name, paths)
        for link in plant.links:
            self.table.flows[link.name] = TableFlow(link.exergy, parts=self._parts(link))
        for name in plant.classes:
            if plant.entering(name) or plant.leaving(name):
                self.table.processes[name] = self._process(name)
        if not self.table.processes:
            raise InputError("no connection joins any of its components. Export the plant again with ExerPy.")
        self._propose_boundary()

    @staticmethod
    def _parts(link: Link) -> dict[str, float]:
        if link.kind != MATERIAL:
            return {POWER if link.kind == POWER else THERMAL: link.exergy}
        return link.parts or ({"physical": link.exergy} if link.exergy < 0 else {})

    def _paths(self, name: str) -> list[Path]:
        """Each inlet with the outlet that it passes to, or nothing where streams mix or part."""
        inlets, outlets = self.plant.entering(name, MATERIAL), self.plant.leaving(name, MATERIAL)
        if len(inlets) != len(outlets) or self.plant.classes[name] in (JUNCTION, "CycleCloser", *_COMBUSTORS):
            return []
        paths = []
        for inlet in sorted(inlets, key=lambda link: str(link.connectors[1])):
            same_mass = [link for link in outlets if math.isclose(link.m, inlet.m, rel_tol=1e-4, abs_tol=1e-9)]
            if not same_mass:
                return []
            outlets.remove(outlet := min(same_mass, key=lambda link: link.connectors[0] != inlet.connectors[1]))
            paths.append((inlet, outlet))
        return paths

    def _complete_energy(self, name: str, paths: list[Path]) -> None:
        """Adds the power or heat that a component's streams imply, where the file has no connection for it."""
        plant, kind = self.plant, self.plant.classes[name]
        inlets, outlets = plant.entering(name, MATERIAL), plant.leaving(name, MATERIAL)
        others = [link for link in (*plant.entering(name), *plant.leaving(name)) if link.kind != MATERIAL]
        gain = sum(link.exergy for link in outlets) - sum(link.exergy for link in inlets)
        if kind in (*DRIVEN, "Turbine") and not others and inlets:
            if any(link.h is None for link in (*inlets, *outlets)):
                raise InputError(f"{name} has no power connection, and its streams have no enthalpy h. Add either.")
            power = sum(x.m * (x.h or 0) for x in outlets) - sum(x.m * (x.h or 0) for x in inlets)
            plant.links.append(link := Link(f"{name}.power", POWER, name, None, abs(power)))
            if power > 0:
                link.reverse()
        elif kind in ("SimpleHeatExchanger", "SteamGenerator") and not others and inlets:
            plant.links.append(link := Link(f"{name}.heat", HEAT, name, None, abs(gain)))
            others = [link]
        for link in others:
            if link.kind == HEAT and math.isnan(link.exergy):
                link.exergy = abs(gain)
            # Below the dead state, exergy flows against the heat.
            if link.kind == HEAT and len(paths) == len(others) == 1 and (gain > 0) != (link.target == name):
                link.reverse()

    def _process(self, name: str) -> TableProcess:
        plant, kind = self.plant, self.plant.classes[name]
        inlets, outlets = (_names(links) for links in (plant.entering(name, MATERIAL), plant.leaving(name, MATERIAL)))
        taken = tuple(own for own in _names(plant.entering(name)) if own not in inlets)
        given = tuple(own for own in _names(plant.leaving(name)) if own not in outlets)
        if not (inlets or taken):
            raise InputError(f"nothing enters {name}, but {listing(outlets + given)} leaves it. Add what feeds it.")
        process = TableProcess([Sum((own,)) for own in taken], [Sum((own,)) for own in given])
        if kind == "Turbine" and taken and given:  # Power that comes along the shaft only passes through.
            process = TableProcess([], [Sum(given, taken)])
        elif kind in DRIVEN and taken and given:
            process = TableProcess([Sum(taken, given)], [])
        if paths := self.paths[name]:
            for inlet, outlet in paths:
                self._add_path(process, inlet, outlet, self._gained(kind, inlet, outlet))
        elif kind == "Turbine":
            process.fuel.append(Sum(inlets, outlets))
        elif kind in _COMBUSTORS:
            burnt = _names(self._fuels(name))
            process.fuel += [Sum((own,)) for own in burnt]
            process.product.append(Sum(outlets, tuple(own for own in inlets if own not in burnt)))
        else:
            process.fuel += [Sum((own,)) for own in inlets]
            process.product += [Sum((own,)) for own in outlets]
        if not process.fuel:  # A stream that gains only by rounding.
            process = TableProcess([Sum(inlets)], [Sum(outlets)])
        return process

    def _fuels(self, name: str) -> list[Link]:
        inlets = self.plant.entering(name, MATERIAL)
        richest = max((link.chemical for link in inlets), default=0.0)
        if richest < 1.0:
            raise InputError(
                f"nothing that enters {name} has chemical exergy (e_CH). Export the plant again with a chemExLib."
            )
        return [link for link in inlets if link.chemical >= 0.1 * richest]

    def _gained(self, kind: str, inlet: Link, outlet: Link) -> float:
        """What a stream gains on purpose: by the library's rules if the file splits exergy, or else all of any rise."""
        if not (self.plant.is_split and all(link.parts and link.T for link in (inlet, outlet))):
            return 0.0 if kind in ("Turbine", "Valve") else max(outlet.exergy - inlet.exergy, 0.0)
        goods = [Goods.of(x.exergy, x.parts[THERMAL], x.T or 0.0, self.plant.dead_state) for x in (inlet, outlet)]
        is_heated = outlet.h > inlet.h if outlet.h is not None and inlet.h is not None else inlet.connectors[1] == 1
        rule: Callable[[Goods, Goods], Expr] = by_heating if is_heated and kind != "Valve" else by_cooling
        return float(value((by_compression if kind in DRIVEN else rule)(*goods)))

    def _add_path(self, process: TableProcess, inlet: Link, outlet: Link, gained: float) -> None:
        kept = outlet.exergy - gained
        if gained <= 0:
            process.fuel.append(Sum((inlet.name,), (outlet.name,)))
        elif math.isclose(kept, inlet.exergy, rel_tol=1e-9, abs_tol=1e-9 * gained):
            process.product.append(Sum((outlet.name,), (inlet.name,)))
        else:
            name, parts = f"{inlet.name}.kept", {**outlet.parts, THERMAL: outlet.parts[THERMAL] - gained}
            self.table.flows[name] = TableFlow(kept, parts=parts)
            process.fuel.append(Sum((inlet.name,), (name,)))
            process.product.append(Sum((outlet.name,), (name,)))

    def _upstream(self, link: Link) -> list[Link]:
        """The material connections that a stream has come through."""
        before = {outlet: [inlet] for paths in self.paths.values() for inlet, outlet in paths}
        reached = [link]
        for own in reached:
            sources = before.get(own) or (self.plant.entering(own.source, MATERIAL) if own.source else [])
            reached += [source for source in sources if source not in reached]
        return reached

    def _worth(self, link: Link) -> tuple[bool, float]:
        """Whether an outflow looks like a product, and what the plant has added to it."""
        if link.kind != MATERIAL:
            return True, link.exergy
        upstream = self._upstream(link)
        feeds = [own for own in upstream if own.source is None]
        gain = link.exergy - sum(feed.exergy for feed in feeds) * link.m / (sum(feed.m for feed in feeds) or math.inf)
        is_exhaust = any(self.plant.classes.get(own.source or "") in _COMBUSTORS for own in upstream)
        ends = [*((feed, _NEAR_AMBIENT[0]) for feed in feeds), (link, _NEAR_AMBIENT[1])]
        is_ambient = all(own.T and abs(own.T - self.plant.dead_state) <= near for own, near in ends)
        is_compressed = all(feed.p and link.p and link.p > 2 * feed.p for feed in feeds)
        return gain > 0 and not is_exhaust and (is_compressed or not is_ambient), gain

    def _propose_boundary(self) -> None:
        links = self.plant.links
        worth = {link.name: self._worth(link) for link in links if link.target is None}
        if not worth:
            raise InputError("nothing leaves the plant, so it has no product. Export it with its outflows.")
        products = [name for name in worth if worth[name][0]] or [max(worth, key=worth.__getitem__)]
        losses = [name for name in worth if name not in products]
        for name in losses:
            self.table.flows[name].kind = "waste"
        resources = _names([link for link in links if link.source is None])
        self.table.warnings.append(
            f"the file does not say what its boundary flows are. Proposed as fuel or feed: {listing(resources, 20)}; "
            f"as product: {listing(products, 20)}; as loss: {listing(losses, 20) or 'none'}. To correct that, set "
            "flows.NAME.kind to product or waste. To add costs, set flows.NAME.price and processes.NAME.capital_cost."
        )


def _names(links: list[Link]) -> tuple[str, ...]:
    return tuple(link.name for link in links)
