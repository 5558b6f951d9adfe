"""The productive structure: which process makes each flow, and which uses it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Literal

from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.purpose import Flow, Process, Stream
from exoopt.core.smoothing import Expr, total

FlowKind = Literal["resource", "internal", "product", "waste"]


class Structure:
    """Processes joined by flows. The plant's boundary is wherever a flow has no maker or no user.

    `wastes` names flows that are waste though they do not say so.
    """

    def __init__(self, processes: Iterable[Process], wastes: Iterable[str] = ()) -> None:
        self.processes = list(processes)
        self.dissipation = {
            process: Flow(f"{process.name}.dissipation", 0.0, charged_to={})
            for process in self.processes
            if not process.product
        }
        """A process with no product passes its cost to this waste of no exergy."""
        self.fuel = {process: _connected(process.fuel) for process in self.processes}
        self.product = {process: _connected(process.product) for process in self.processes}
        self.product |= {process: [flow.stream()] for process, flow in self.dissipation.items()}
        self.maker: dict[Flow, Process] = {}
        self.user: dict[Flow, Process] = {}
        self.flows = list(dict.fromkeys(flow for process in self.processes for flow in self._join(process)))
        self._declared = set(wastes)
        self.resources = [flow for flow in self.flows if self.kind(flow) == "resource"]
        self.products = [flow for flow in self.flows if self.kind(flow) == "product"]
        self.wastes = [flow for flow in self.flows if self.kind(flow) == "waste"]
        self.routed = [flow for flow in self.flows if flow.routed]
        self.productive = [
            process
            for process in self.processes
            if any(self.kind(flow) != "waste" for stream in self.product[process] for flow in stream.plus)
        ]
        """The others are dissipative: all that they make is waste."""
        self._require_declared_wastes()
        self._require_a_way_out()

    def kind(self, flow: Flow) -> FlowKind:
        if flow not in self.maker:
            return "resource"
        if flow in self.user or flow.routed:
            return "internal"
        return "product" if flow.charged_to is None and flow.name not in self._declared else "waste"

    def inflows(self, process: Process) -> Iterator[Flow]:
        yield from (flow for stream in self.fuel[process] for flow in stream.plus)
        yield from (flow for stream in self.product[process] for flow in stream.minus)

    def outflows(self, process: Process) -> Iterator[Flow]:
        yield from (flow for stream in self.fuel[process] for flow in stream.minus)
        yield from (flow for stream in self.product[process] for flow in stream.plus)

    def is_kept(self, flow: Flow) -> bool:
        """Whether it only passes through a process, from one of its fuel streams into one of its products."""
        process = self.user.get(flow)
        if process is None or process is not self.maker.get(flow):
            return False
        return all(any(flow in own.minus for own in side[process]) for side in (self.fuel, self.product))

    def fed_by(self, flow: Flow) -> tuple[Flow, ...]:
        """The inflows that a kept flow is left over from. Any other flow is its own."""
        if not self.is_kept(flow):
            return (flow,)
        return next(stream.plus for stream in self.fuel[self.user[flow]] if flow in stream.minus)

    def fuel_exergy(self, process: Process) -> Expr:
        return sum(stream.exergy for stream in self.fuel[process])

    def product_exergy(self, process: Process) -> Expr:
        return sum(stream.exergy for stream in self.product[process])

    def left_in_store(self, process: Process) -> list[Flow]:
        return [flow for stream in self.product[process] for flow in stream.plus if flow.is_stock]

    def output_exergy(self, process: Process) -> Expr:
        """Its product, without what it hands on to the next step."""
        return total([self.product_exergy(process), *(-flow.exergy for flow in self.left_in_store(process))])

    def destruction(self, process: Process) -> Expr:
        return self.fuel_exergy(process) - self.product_exergy(process)

    def evaluated(self, number: Callable[[Expr], float]) -> list[Process]:
        """A copy of the processes that holds `number(expression)` for each expression."""

        def numbers(expressions: dict[str, Expr]) -> dict[str, Expr]:
            return {key: number(expression) for key, expression in expressions.items()}

        def streams(own: list[Stream]) -> list[Stream]:
            return [Stream(*(tuple(flows[flow] for flow in side) for side in (s.plus, s.minus))) for s in own]

        flows = {
            flow: Flow(flow.name, number(flow.exergy), parts=numbers(flow.parts), is_private=flow.is_private)
            for flow in self.flows
        }
        processes = {
            process: replace(
                process,
                fuel=streams(self.fuel[process]),
                product=streams(self.product[process]) if process.product else [],
                charges=numbers(process.charges),
                causes=numbers(process.causes),
                idle_weights=list(map(number, process.idle_weights)),
                idle_below=number(process.idle_below),
            )
            for process in self.processes
        }
        for flow in self.resources:
            flows[flow].charges = numbers(flow.charges)
        for flow in (*self.wastes, *self.routed):
            flows[flow].routed = flow.routed
            flows[flow].charged_to = {processes[own]: number(part) for own, part in (flow.charged_to or {}).items()}
        return list(processes.values())

    def _join(self, process: Process) -> Iterator[Flow]:
        for ends, verb, flows in (
            (self.user, "used", self.inflows(process)),
            (self.maker, "made", self.outflows(process)),
        ):
            for flow in flows:
                if flow in ends:
                    raise InputError(
                        f"the flow {flow.name} is {verb} twice, by {ends[flow].name} and by {process.name}. "
                        "Split it into two flows, or correct the fuel and product of one of them."
                    )
                ends[flow] = process
                yield flow

    def _require_declared_wastes(self) -> None:
        leaving = [flow.name for flow in (*self.wastes, *self.products)]
        names = {*leaving, *(self.maker[flow].name for flow in self.wastes)}
        for name in sorted(self._declared - names):
            raise InputError(
                f"costing.wastes.{name} is neither a flow that leaves the plant nor a dissipative component. "
                + suggest(name, sorted(names))
            )

    def _require_a_way_out(self) -> None:
        """Costs exist only if each process reaches a final product."""
        feeders: dict[Process | None, list[Process]] = defaultdict(list)
        for flow, maker in self.maker.items():
            if flow in self.user:
                feeders[self.user[flow]].append(maker)
            elif flow.routed:
                for target in flow.charged_to or ():
                    feeders[target].append(maker)
            elif self.products:  # Where a waste's cost goes is for the method to say.
                feeders[None].append(maker)
        reached, frontier = set(), feeders.pop(None, [])
        while frontier:
            reached.add(process := frontier.pop())
            frontier += feeders.pop(process, [])
        if stranded := [process for process in self.processes if process not in reached]:
            raise stranded_error(stranded)


def stranded_error(processes: list[Process]) -> InputError:
    return InputError(
        f"no final product is reached from {listing(process.name for process in processes)}, so their cost has "
        "nowhere to go. Lead their products on to one, or declare them waste and charge it to a process that does."
    )


def _connected(streams: list[Stream]) -> list[Stream]:
    return [
        Stream(tuple(flow.origin() for flow in stream.plus), tuple(flow.origin() for flow in stream.minus))
        for stream in streams
    ]
