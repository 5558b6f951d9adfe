"""The productive structure: which process makes each flow, and which uses it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal

from exoopt.core.errors import InputError, listing
from exoopt.core.purpose import Flow, Process, Stream
from exoopt.core.smoothing import Expr

FlowKind = Literal["resource", "internal", "product", "waste"]


class Structure:
    """Processes joined by flows. The plant's boundary is wherever a flow has no maker or no user."""

    def __init__(self, processes: Iterable[Process]) -> None:
        self.processes = list(processes)
        self.fuel = {process: _connected(process.fuel) for process in self.processes}
        self.product = {process: _connected(process.product) for process in self.processes}
        self.maker: dict[Flow, Process] = {}
        self.user: dict[Flow, Process] = {}
        flows: dict[Flow, None] = {}
        for process in self.processes:
            for ends, verb, own in (
                (self.user, "used", self.inflows(process)),
                (self.maker, "made", self.outflows(process)),
            ):
                for flow in own:
                    if flow in ends:
                        raise InputError(
                            f"the flow {flow.name} is {verb} twice, by {ends[flow].name} and by {process.name}. "
                            "Split it into two flows, or correct the fuel and product of one of them."
                        )
                    ends[flow], flows[flow] = process, None
        self.flows = list(flows)
        self.resources = [flow for flow in flows if self.kind(flow) == "resource"]
        self.products = [flow for flow in flows if self.kind(flow) == "product"]
        self.wastes = [flow for flow in flows if self.kind(flow) == "waste"]
        self._require_a_way_out()

    def kind(self, flow: Flow) -> FlowKind:
        if flow not in self.maker:
            return "resource"
        if flow in self.user:
            return "internal"
        return "product" if flow.charged_to is None else "waste"

    def inflows(self, process: Process) -> Iterator[Flow]:
        yield from (flow for stream in self.fuel[process] for flow in stream.plus)
        yield from (flow for stream in self.product[process] for flow in stream.minus)

    def outflows(self, process: Process) -> Iterator[Flow]:
        yield from (flow for stream in self.fuel[process] for flow in stream.minus)
        yield from (flow for stream in self.product[process] for flow in stream.plus)

    def fuel_exergy(self, process: Process) -> Expr:
        return sum(stream.exergy for stream in self.fuel[process])

    def product_exergy(self, process: Process) -> Expr:
        return sum(stream.exergy for stream in self.product[process])

    def _require_a_way_out(self) -> None:
        """Costs exist only if each process reaches a final product."""
        feeders: dict[Process | None, list[Process]] = defaultdict(list)
        for flow, maker in self.maker.items():
            targets: Iterable[Process | None] = flow.charged_to or [None]
            for target in [self.user[flow]] if flow in self.user else targets:
                feeders[target].append(maker)
        reached, frontier = set(), feeders.pop(None, [])
        while frontier:
            reached.add(process := frontier.pop())
            frontier += feeders.pop(process, [])
        if stranded := [process.name for process in self.processes if process not in reached]:
            raise InputError(
                f"no final product is reached from {listing(stranded)}, so their cost has nowhere to go. "
                "Lead their products on to one, or declare them waste."
            )


def _connected(streams: list[Stream]) -> list[Stream]:
    return [
        Stream(tuple(flow.origin() for flow in stream.plus), tuple(flow.origin() for flow in stream.minus))
        for stream in streams
    ]
