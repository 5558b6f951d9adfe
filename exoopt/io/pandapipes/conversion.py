"""A saved network as the contents of a grid's case file, with a note of all that does not carry over."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import networkx as nx
import numpy as np

from exoopt.core.errors import InputError, listing
from exoopt.core.units import ZERO_CELSIUS
from exoopt.fluids import water
from exoopt.io.pandapipes.mirror import Mirror, same_size
from exoopt.io.pandapipes.saved import Element, SavedNetwork

_LINKS = "pipe", "valve", "pump", "press_control"
_CROSSING = "heat_consumer", "heat_exchanger", "flow_control"
_CIRCULATION = "circ_pump_pressure", "circ_pump_mass"
_KNOWN = {
    *_LINKS,
    *_CROSSING,
    *_CIRCULATION,
    "junction",
    "junction_geodata",
    "pipe_geodata",
    "ext_grid",
    "sink",
    "source",
}
_SMALLEST_FLOW = 1e-9


def as_grid_case(text: str) -> tuple[dict[str, Any], list[str]]:
    """The case, and the notes."""
    try:
        conversion = _Conversion(SavedNetwork(text))
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, ArithmeticError) as error:
        raise InputError(
            f"it is no whole network of pandapipes ({type(error).__name__}: {error}). Save it again with to_json."
        ) from None
    return conversion.case, [f"{listing(names, 5)}: {words}" for words, names in conversion.notes.items() if names]


def _celsius(kelvin: float) -> str:
    return f"{kelvin - ZERO_CELSIUS:.6g} degC"


class _Conversion:
    """A closed circuit's supply side gives the trenches. An open network becomes a supply with an ideal return."""

    def __init__(self, network: SavedNetwork) -> None:
        if network.is_gas:
            raise InputError(f"its fluid is {network.fluid}, and a grid carries water. Give a network of water.")
        self.network, self.notes = network, defaultdict[str, list[str]](list)
        self.notes["no such element exists here, so they are left out."] += sorted(set(network.filled_tables) - _KNOWN)
        self.notes["it is taken to be water."] += [f"the fluid {network.fluid}"] * (network.fluid != "water")
        self.is_closed = bool(network.elements(*_CIRCULATION))
        plants = network.elements(*_CIRCULATION) or network.elements("ext_grid")
        if not plants:
            raise InputError("it has neither a circulation pump nor an external grid. Add the one that feeds it.")
        self.links = [own for own in network.elements(*_LINKS) if own.row.get("et") != "pi"]
        if not self.is_closed:
            self.links += network.elements(*_CROSSING)
        self._find_sides(plants[0])
        self.hot, self.facing = plants[0].row["t_k"], list[tuple[int, int]]()
        self.case: dict[str, Any] = {
            "model": "thermal_grid",
            "producers": {},
            "pipes": {},
            "buildings": {},
            "boosters": {},
        }
        self._add_plant(plants[0])
        for plant in [*plants[1:], *network.elements("source") * (not self.is_closed)]:
            self._add_producer(plant)
        for link in (own for own in self.links if own.ends[0] in self.supply):
            self._add_trench(link)
        if self.is_closed:
            self._add_consumers()
            self._compare_return()
        else:
            self._add_sinks()
        self._add_pipe_valves()
        self._add_nodes()

    def _find_sides(self, plant: Element) -> None:
        graph = nx.Graph()
        graph.add_nodes_from(own.number for own in self.network.elements("junction"))
        start = plant.row.get("junction", plant.row.get("from_junction"))
        for links in (self.links, [own for own in self.links if own.row.get("opened", True)]):
            graph.clear_edges()
            graph.add_edges_from(link.ends for link in links)
            self.part_of = {node: part for part in nx.connected_components(graph) for node in part}
            self.supply, self.back = self.part_of[start], self.part_of[plant.ends[1]] if self.is_closed else set()
            if self.supply is not self.back:
                self.links = [own for own in links if self.part_of[own.ends[0]] is self.part_of[own.ends[1]]]
                return
        raise InputError(
            "pipes or open valves lead from its supply side to its return side. Put a heat_consumer in each such way."
        )

    def _add_plant(self, plant: Element) -> None:
        grid = {"supply_temperature": _celsius(self.hot), "supply_pressure": f"{plant.row['p_bar']:.8g} barg"}
        if "plift_bar" in plant.row:
            grid["differential_pressure"] = f"{plant.row['plift_bar']:.8g} bar"
        else:
            grid |= {"pump_control": "worst_building", "differential_pressure": "0 bar"}
            self.notes["it feeds what the buildings draw, at the least lift."] += [plant.name] * self.is_closed
        self.case["grid"] = grid | ({} if self.is_closed else {"return_line": "ideal"})
        self.case["ambient"] = {
            "dead_state": _celsius(min(self.hot - 10, 288.15)),
            "soil": _celsius(min(self.hot - 5, 283.15)),
        }
        self._add_producer(plant, is_first=True)

    def _add_producer(self, plant: Element, *, is_first: bool = False) -> None:
        row, node = plant.row, plant.row.get("junction", plant.row.get("from_junction"))
        if node not in self.supply:
            self.notes["they are not on the plant's supply side, and are left out."].append(plant.name)
            return
        own = {"kind": "boiler", "node": f"j{node}", "capacity": "1000 MW", "efficiency": 0.9}
        self.facing += [plant.ends] if self.is_closed else []
        if not is_first:
            own["supply_temperature"] = _celsius(row.get("t_k", self.hot))
            if "mdot_kg_per_s" in row:
                own["flow"] = f"{row['mdot_kg_per_s'] * row.get('scaling', 1):.8g} kg/s"
            elif self.is_closed:
                own["differential_pressure"] = f"{row['plift_bar']:.8g} bar"
            else:
                own["supply_pressure"] = f"{row['p_bar']:.8g} barg"
                self.notes["it holds its pressure by feeding, and takes no water in."].append(plant.name)
        self.case["producers"][plant.name] = own
        self.notes["pandapipes has no fuels or prices, so each is a boiler of made-up size and efficiency."].append(
            plant.name
        )

    def _add_sinks(self) -> None:
        for sink in self.network.elements("sink"):
            flow = sink.row["mdot_kg_per_s"] * sink.row.get("scaling", 1)
            if sink.row["junction"] not in self.supply or flow < 0:
                self.notes["they draw nothing from the plant's side, and are left out."].append(sink.name)
                continue
            own = {"node": f"j{sink.row['junction']}", "flow": f"{flow:.8g} kg/s", "temperature_drop": "1 K"}
            self.case["buildings"][sink.name] = own | {"circuit_supply": "2 degC", "circuit_return": "1 degC"}
            self.notes["a sink has no heat, so each cools its water by a made-up 1 K."].append(sink.name)

    def _add_consumers(self) -> None:
        """Each is one element, or several in a row, such as a flow control and an exchanger."""
        crossing, used = self.network.elements(*_CROSSING), set[str]()
        onward = {id(self.part_of[own.ends[0]]): own for own in crossing}
        for first in (own for own in crossing if own.ends[0] in self.supply):
            chain = [first]
            while (part := self.part_of[chain[-1].ends[1]]) is not self.back and part is not self.supply:
                if id(part) not in onward or len(chain) > 5:
                    break
                chain.append(onward[id(part)])
            if part is self.back:
                self.case["buildings"][first.name] = self._building(chain)
                self.facing.append((first.ends[0], chain[-1].ends[1]))
                used.update(own.name for own in chain)
        others = [own.name for own in (*crossing, *self.network.elements("sink", "source")) if own.name not in used]
        self.notes["they do not lead from the supply side to the return side, and are left out."] += others

    def _building(self, chain: list[Element]) -> dict[str, Any]:
        row = {key: cell for own in chain if own.row.get("control_active", True) for key, cell in own.row.items()}
        heat, flow = sum(own.row.get("qext_w", 0.0) for own in chain) / 1e3, row.get("mdot_kg_per_s")
        building: dict[str, Any] = {"node": f"j{chain[0].ends[0]}", "bypass": False}
        if heat < 0:
            self.notes["they feed heat in, which is left out. Give each a heat_pump."].append(chain[0].name)
        building |= {"demand": f"{max(heat, 0):.8g} kW"} if flow is None else {"flow": f"{flow:.8g} kg/s"}
        if "treturn_k" in row:
            return building | {"return_temperature": _celsius(row["treturn_k"])}
        drop = row.get("deltat_k")
        if drop is None and flow is not None:
            drop = self.hot - float(water.warmed(self.hot, -heat / max(flow, _SMALLEST_FLOW)))  # type: ignore[arg-type]
            drop = min(max(drop, 0.11), self.hot - ZERO_CELSIUS - 10)
        if drop is None:
            self.notes["nothing sets their flows, so each cools its water by a made-up 30 K."].append(chain[0].name)
        return building | {"temperature_drop": f"{drop or 30:.8g} K"}

    def _add_trench(self, link: Element) -> None:
        row, bore = link.row, link.row.get("diameter_m", 0.3)
        loss = row.get("u_w_per_m2k", 0.0) * math.pi * row.get("outer_diameter_m", bore)
        trench = self.case["pipes"][link.name] = {
            "from": f"j{link.ends[0]}",
            "to": f"j{link.ends[1]}",
            "length": f"{row.get('length_km', 0) * 1e3:.8g} m",
            "diameter": f"{bore * 1e3:.8g} mm",
            "roughness": f"{row.get('k_mm', 0.05):.8g} mm",
            "local_loss": row.get("loss_coefficient", 0.0),
            "heat_loss": f"{loss:.8g} W/(m*K)",
        }
        trench |= {"soil": _celsius(row["text_k"])} if loss and "text_k" in row else {}
        trench |= {} if row.get("opened", True) else {"open": False}
        if link.table == "pump":
            self._add_pump(link, link.name, "supply")
        elif link.table == "press_control" and row["controlled_junction"] == link.ends[1] and row["control_active"]:
            self.case["boosters"][link.name] = {"pipe": link.name, "pressure": f"{row['controlled_p_bar']:.8g} barg"}
        elif link.table not in ("pipe", "valve") or row.get("qext_w"):
            self.notes["what they control, or the heat that they add or take, is left out."].append(link.name)

    def _add_pump(self, pump: Element, pipe: str, side: str) -> None:
        polynomial = self.network.pump_curve(pump)
        ends = [root.real for root in np.roots(polynomial) if not root.imag and root.real > 0]
        flows = np.linspace(0, min(ends, default=1000.0), 25)
        lifts = np.polyval(polynomial, flows).clip(0)
        curve = {"flow": [f"{x:.6g} m^3/h" for x in flows], "lift": [f"{x:.6g} bar" for x in lifts]}
        self.case["boosters"][pump.name] = {"pipe": pipe, "side": side, "curve": curve}

    def _compare_return(self) -> None:
        mirror, backs = Mirror(self.links, self.facing), [own for own in self.links if own.ends[0] in self.back]
        for link in backs:
            if link.table != "pipe":
                self._carry_over(link, backs, mirror)
            elif link.name not in mirror.supply_of or not same_size(mirror.supply_of[link.name], link):
                self.notes["these return pipes differ from the supply's, which each trench has twice."].append(
                    link.name
                )
        strays = [own.name for own in self.links if own.ends[0] not in self.supply and own.ends[0] not in self.back]
        self.notes["they are on neither side of the plant's circuit, and are left out."] += strays

    def _carry_over(self, device: Element, backs: list[Element], mirror: Mirror) -> None:
        """A pump or a closed valve on the return side goes to the trench that it is in line with."""
        if device.table == "valve" and device.row["opened"]:
            return
        for junction in device.ends:
            others = [own for own in backs if junction in own.ends and own is not device]
            if (
                len(others) == 1
                and (supply := mirror.supply_of.get(others[0].name))
                and device.table != "press_control"
            ):
                trench, far = self.case["pipes"][supply.name], sum(others[0].ends) - junction
                if device.table == "valve":
                    trench["open"] = False
                    return
                if mirror.faces(supply.ends[1], far) != (junction == device.ends[0]):
                    trench["from"], trench["to"] = f"j{supply.ends[1]}", f"j{supply.ends[0]}"
                self._add_pump(device, supply.name, "return")
                return
        self.notes["they are on the return side, in line with no one trench, and are left out."].append(device.name)

    def _add_pipe_valves(self) -> None:
        for valve in (own for own in self.network.elements("valve") if own.row.get("et") == "pi"):
            if trench := self.case["pipes"].get(f"pipe{valve.row['element']}"):
                trench["local_loss"] += valve.row.get("loss_coefficient", 0.0)
                trench |= {} if valve.row["opened"] else {"open": False}
            elif not valve.row["opened"]:
                self.notes["they are closed on the return side alone, which is left out."].append(valve.name)

    def _add_nodes(self) -> None:
        places = {own.number: own.row for own in self.network.elements("junction_geodata")}
        self.case["nodes"] = {
            f"j{own.number}": {"elevation": f"{own.row.get('height_m', 0):.8g} m"}
            | {axis: f"{x:.10g} m" for axis, x in places.get(own.number, {}).items() if axis in ("x", "y")}
            for own in self.network.elements("junction")
            if own.number in self.supply
        }
