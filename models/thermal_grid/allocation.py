"""How the cost of a grid reaches its buildings: pooled, or traced with the water."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from exoopt import Component, units
from exoopt.components.grid import Node, Pipe, PipeStock
from exoopt.fluids import water
from exoopt.modelling import (
    IDLE,
    MONEY,
    TINY,
    Expr,
    Flow,
    Process,
    carnot_factor,
    formula,
    maximum,
    minimum,
    share,
    smooth_step,
    streams,
    total,
)
from exoopt.models.thermal_grid.network import Network

_IDLE = 1e-3  # A step in which the buildings take less than this part of the exergy fed delivers next to nothing.
_TRACE = 1e-6  # The weight of what decides shares only where nothing else does.


class Allocation(Component):
    """The dissipative component `network`, made of junctions that pass cost on."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.layout = network
        self.residue = Flow("network.residue", 0.0, charged_to={})
        """What of the network's cost is charged back to the producers."""

    def _junction(self, name: str, fuel: Sequence[Flow], product: Sequence[Flow], capital: Expr = 0.0) -> Process:
        process = Process(name, streams(fuel), streams(product), {MONEY: capital}, block=self, part_of="network")
        self.sheet.processes.append(process)
        return process

    def _losses(self) -> dict[str, Expr]:
        return {name: own.lost_exergy for name, own in (self.layout.stations | self.layout.pipes).items()}


class Pooled(Allocation):
    """All heat enters one pool, and leaves it at one unit cost of exergy.

    What the network loses is a residue, charged to the producers and the pump that made it.
    """

    def build(self) -> None:
        network, pump = self.layout, self.layout.pump
        sources = {unit.process: flow for _, unit, flow, _ in network.sources()}
        buildings = list(network.buildings.values())
        fed = self.derived("exergy_fed", units.POWER, total(flow.exergy for flow in sources.values()))
        taken = self.derived("exergy_taken", units.POWER, total(building.exergy_taken for building in buildings))
        charges, returned = [tank.charge.flow for tank in network.tanks.values()], []
        surplus = total([fed - taken, *(-flow.exergy for flow in charges)])
        if network.contents:
            stock = self.sheet.add("pipe contents", PipeStock(network.contents, surplus))
            charges, returned, surplus = [*charges, stock.taken], [stock.given], surplus - stock.gain
        lost, intakes = Flow("network.loss", maximum(surplus, 0.0)), [building.intake for building in buildings]
        self._junction("network.pool", [*sources.values(), *returned], [*intakes, *charges, lost])
        self._junction("network", [lost, pump.lift], [self.residue]).causes = self._losses()

        # With no thermal loss at all the pump would bear its own residue for ever.
        pumped = self.derived("pump_share", units.FRACTION, pump.work / (pump.work * (1 + _TRACE) + lost.exergy + TINY))
        # So would the producers where nothing is delivered. The buildings then pay, by their shares of the year.
        delivering = self.derived(
            "delivering", units.FRACTION, smooth_step(minimum(taken, fed) / (maximum(taken, fed) + TINY), 0.0, _IDLE)
        )
        charged: dict[Process, Expr] = {pump.process: pumped}
        for process, flow in sources.items():
            charged[process] = (1 - pumped) * delivering * share(flow.exergy, fed, len(sources))

        assets = [*network.pipes.values(), *network.stations.values()]
        self.invest(total(vars(own).get("investment", 0.0) for own in assets))
        capital = self.sheet.finance.charge_yearly(self, self.sheet.finance.yearly(assets), taken)
        running = self.derived("running", units.FRACTION, smooth_step(taken, 0.0, IDLE))
        undelivered = (1 - pumped) * (1 - delivering)
        for building, idle in zip(buildings, self._idle_shares(), strict=True):
            own = _blend(running, share(building.exergy_taken, taken, len(buildings)), idle)
            own = building.derived("network_share", units.FRACTION, own)
            charged[building.process] = undelivered * own
            building.process.charges[MONEY] = self._own_capital(building) + own * capital
        self.residue.charged_to = charged

    def _idle_shares(self) -> list[Expr]:
        """While next to nothing is taken, the buildings pay by their shares of the series, or else alike."""
        buildings = self.layout.buildings.values()
        if self.sheet.timeline is None:
            return [1 / len(buildings)] * len(buildings)
        means = [building.mean("mean_taken", units.POWER, building.exergy_taken) for building in buildings]
        whole = self.derived("mean_taken", units.POWER, total(means))
        return [share(own, whole, len(means)) for own in means]

    def _own_capital(self, building: Component) -> Expr:
        if building.component("investment") is None:
            return 0.0
        return self.sheet.finance.charge(building, building.investment, building.delivery.exergy)


class Traced(Allocation):
    """Cost travels with the supply water.

    All that arrives at a node mixes, and leaves in proportion to the exergy that its buildings and pipes carry
    away. A pipe's capital and its part of the pumping, by friction, join at its downstream end. Its losses need no
    rule: the same cost arrives, with less exergy to bear it.
    """

    def build(self) -> None:
        network = self.layout
        fed: dict[Node, list[Flow]] = defaultdict(list)
        for _, _, flow, node in network.sources():
            fed[node].append(flow)
        self._capital: dict[Node, list[Expr]] = defaultdict(list)
        self._pumping: dict[Node, list[Expr]] = defaultdict(list)
        self._onward: dict[Node, list[tuple[Node | Process, Expr]]] = defaultdict(list)
        for pipe in network.pipes.values():
            self._follow(pipe)
        for station in network.stations.values():
            taken, finance = station.exergy_taken, self.sheet.finance
            self._onward[station.node].append((station.secondary, taken + _TRACE * (station.flow + 1)))
            self._capital[station.secondary].append(finance.charge_yearly(station, finance.yearly([station]), taken))
        taps: dict[Node, list[tuple[Process, Expr]]] = defaultdict(list)
        for name, building in network.buildings.items():
            tap = self._junction(f"network.tap.{name}", [], [building.intake])
            taps[building.node].append((tap, building.exergy_taken + _TRACE * (building.flow + 1)))
        for name, tank in network.tanks.items():
            tap = self._junction(f"network.tap.{name}", [], [tank.charge.flow])
            self._onward[tank.node].append((tap, tank.charge.flow.exergy))
        for node, own in taps.items():
            # Where next to nothing is taken or passed on, neighbours share alike.
            weights = [weight for _, weight in (*own, *self._onward[node])]
            floor = IDLE * (1 - smooth_step(total(weights), 0.0, IDLE)) if len(own) > 1 else 0.0
            self._onward[node] += [(tap, weight + floor) for tap, weight in own]

        passed = {node: Flow(f"network.node.{name}", 0.0, routed=True) for name, node in network.nodes.items()}
        junctions = {
            node: self._junction(flow.name, fed[node], [flow], total(self._capital[node]))
            for node, flow in passed.items()
        }
        for node, flow in passed.items():
            ways = [(junctions.get(target, target), weight) for target, weight in self._onward[node]]
            flow.charged_to = _in_proportion(ways, total(weight for _, weight in ways))

        pumping = [(junctions[node], total(work) + TINY) for node, work in self._pumping.items()]
        pumping = pumping or [(junctions[network.plant_node], 1.0)]
        friction = self.derived("friction", units.POWER, total(work for _, work in pumping))
        work = Flow("network.pumping", 0.0, charged_to=_in_proportion(pumping, friction), routed=True)
        self._junction("network", [network.pump.lift], [work]).causes = self._losses()

    def _follow(self, pipe: Pipe) -> None:
        network, flow = self.layout, pipe.supply.flow
        directions = (pipe.start, pipe.end, flow), (pipe.end, pipe.start, -flow)
        carried = [maximum(net, 0.0) * self._useful_exergy(pipe, a, b) for a, b, net in directions]
        capital = self.sheet.finance.charge(pipe, pipe.investment, total(carried))
        for (*ends, _), exergy in zip(directions, carried, strict=True):
            upstream, downstream = (network.plant_node if end is network.ring_end else end for end in ends)
            part = share(exergy, total(carried), 2)
            self._onward[upstream].append((downstream, exergy + _TRACE**2))
            self._capital[downstream].append(part * capital)
            self._pumping[downstream].append(part * pipe.friction_work)

    def _useful_exergy(self, pipe: Pipe, upstream: Node, downstream: Node) -> Expr:
        """What each kg takes into the pipe, above what it brings back."""
        out, back = upstream.supply.temperature, pipe.cooled(pipe.back, downstream.back.temperature)
        heat = water.heat_capacity(out, back) * (out - back)
        return maximum(heat * carnot_factor(out, back, self.sheet.dead_state), 1e-2)


@formula
def _blend(part: Expr, first: Expr, second: Expr) -> Expr:
    return part * first + (1 - part) * second


def _in_proportion(weights: Sequence[tuple[Process, Expr]], whole: Expr) -> dict[Process, Expr]:
    shares: dict[Process, Expr] = defaultdict(float)
    for process, weight in weights:
        shares[process] += weight / whole
    return dict(shares)
