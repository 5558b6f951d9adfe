"""Divides every flow and component among the final products.

Along each stream, what enters has the parts of what leaves, less the component's shares of the change. Where a
stream begins, nothing is left to divide otherwise than the component does: each such place is a condition, which
determines one free share or else checks the given ones.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
from pyomo.core import value

from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.purpose import Flow, Process
from exoopt.core.readings import Check
from exoopt.core.smoothing import Expr, least
from exoopt.costing.algebra import Algebra, Rule, Values, shares, upstream
from exoopt.costing.options import FREE, Options, normalised
from exoopt.costing.rules import Bearer
from exoopt.costing.structure import Structure

_TOLERANCE = 0.01
"""The part of a stream's exergy by which given shares may miss a condition, having been rounded."""


class _Passage(NamedTuple):
    process: Process
    entering: tuple[Flow, ...]
    leaving: tuple[Flow, ...]


@dataclass
class Division:
    """By final product, the fraction of each flow and process that serves it."""

    fractions: dict[Flow, Values]
    checks: list[Check]


def divide(structure: Structure, options: Options, by_exergy: Mapping[Flow, Expr], algebra: Algebra) -> Division:
    """`by_exergy` holds each final product's share of their exergy."""
    given, leader = _stated(structure, options, by_exergy)
    given |= {flow: {flow: 1.0} if flow in by_exergy else by_exergy for flow in (*by_exergy, *structure.wastes)}
    starts = _starts(structure)
    rules = [Rule(bearer, []) for bearer in given]
    rules += [Rule(process, [(1, own)]) for process, own in leader.items() if own is not process]
    for passage in _passages(structure):
        rules += _passing(passage, passage in starts or not passage.leaving, algebra)
    terms = {rule.unknown: rule.terms for rule in rules}
    needs = {
        start: [own for own in upstream(terms, [start.process, *start.leaving]) if isinstance(own, Process)]
        for start in starts
    }
    free = [process for process in structure.processes if process not in terms]
    settled = _match(free, needs)
    for process, start in settled.items():
        parts = shares([flow.exergy for flow in start.leaving], algebra)
        rules.append(Rule(process, [*zip(parts, start.leaving, strict=True), (-1, start.process)], own=0))
    sources = {product: {own: parts.get(product, 0.0) for own, parts in given.items()} for product in by_exergy}
    fractions = algebra.solve("shares", rules, sources)
    used = set(settled.values())
    spare = [start for start in starts if start not in used]
    checks = [_condition_check(structure, start, needs[start], fractions, algebra) for start in spare]
    return Division(fractions, checks + [_range_check(process, fractions) for process in free])


def _stated(
    structure: Structure, options: Options, by_exergy: Mapping[Flow, Expr]
) -> tuple[dict[Bearer, Mapping[Flow, Expr]], dict[Process, Process]]:
    """The shares that are given, and for each component the one that it is tied to, or itself."""
    processes = {process.name: process for process in structure.processes}
    products = {flow.name: flow for flow in structure.products}
    productive = set(structure.productive) if len(products) > 1 else set()
    given: dict[Bearer, Mapping[Flow, Expr]] = {
        own: by_exergy for own in structure.processes if own not in productive and own.name not in options.shares
    }
    ties: dict[Process, Process] = {}
    for name, stated in options.shares.items():
        key = f"costing.shares.{name}"
        if name not in processes:
            raise InputError(f"{key} is no component. {suggest(name, processes)}")
        if isinstance(stated, str) and stated in processes and stated not in products:
            ties[processes[name]] = processes[stated]
        elif stated != FREE:
            parts = {stated: 1.0} if isinstance(stated, str) else stated
            for unknown in parts.keys() - products.keys():
                valid = [*products, *([FREE, *processes] if isinstance(stated, str) else [])]
                raise InputError(f"{key} names {unknown}, which is no final product. {suggest(unknown, valid)}")
            if parts:
                given[processes[name]] = {products[own]: part for own, part in normalised(parts, name).items()}
    leader: dict[Process, Process] = {}
    for group in nx.connected_components(nx.Graph(ties.items())):
        first = min(group, key=lambda own: (own in ties, own.name))
        leader |= dict.fromkeys(group, first)
    return given, leader


def _passages(structure: Structure) -> Iterator[_Passage]:
    for process in structure.processes:
        yield from (_Passage(process, stream.plus, stream.minus) for stream in structure.fuel[process])
        yield from (_Passage(process, stream.minus, stream.plus) for stream in structure.product[process])


def _starts(structure: Structure) -> dict[_Passage, None]:
    """Products that are made from nothing or from a feed, and one place in each closed loop."""
    gains = {_Passage(own, s.minus, s.plus): None for own in structure.processes for s in structure.product[own]}
    starts = {own: None for own in gains if not any(flow in structure.maker for flow in own.entering)}
    for process in structure.processes:  # Its first product is the one that it is usually there for.
        first = structure.product[process][0]
        if not any(own in structure.maker for flow in first.minus for own in structure.fed_by(flow)):
            starts[_Passage(process, first.minus, first.plus)] = None
    taking = {flow: passage for passage in _passages(structure) for flow in passage.entering}
    graph = nx.DiGraph((own, taking.get(flow) or flow) for own in taking.values() for flow in own.leaving)
    for loop in nx.attracting_components(graph):
        if len(loop) > 1:  # It starts again where it has been spent as fuel.
            renewed = {taking[flow] for own in loop if own not in gains for flow in own.leaving} & gains.keys()
            starts[min(renewed or loop, key=lambda own: min(flow.name for flow in own.entering))] = None
    return starts


def _passing(passage: _Passage, as_component: bool, algebra: Algebra) -> list[Rule]:
    """The rules for the flows that enter."""
    process, entering, leaving = passage
    if as_component:
        return [Rule(flow, [(1, process)]) for flow in entering]
    before = algebra.total([flow.exergy + algebra.tiny for flow in entering])
    after = [(flow.exergy + algebra.tiny, flow) for flow in leaving]
    change = before - sum(exergy for exergy, _ in after)
    first, *others = entering
    return [Rule(first, [*after, (change, process)], own=before), *(Rule(flow, [(1, first)]) for flow in others)]


def _match(free: list[Process], needs: Mapping[_Passage, list[Process]]) -> dict[Process, _Passage]:
    """The condition that determines each free share."""
    graph = nx.Graph()
    graph.add_nodes_from(free)
    graph.add_edges_from([(own, start) for start, processes in needs.items() for own in processes if own in graph])
    partner = nx.bipartite.hopcroft_karp_matching(graph, top_nodes=free)
    if missing := [process for process in free if process not in partner]:
        rivals = {process: [(1, partner[start]) for start in graph[process] if start in partner] for process in free}
        names = sorted(process.name for process in upstream(rivals, missing))
        raise InputError(
            f"splitting lacks the shares of {len(missing)} more of {listing(names)}. "
            "Give them in costing.shares, or tie them to another component's."
        )
    return {process: partner[process] for process in free}


def _condition_check(
    structure: Structure, start: _Passage, involved: list[Process], fractions: dict[Flow, Values], algebra: Algebra
) -> Check:
    """What is left at the start of a stream must fit into its feed."""
    made = sum(flow.exergy for flow in start.leaving)
    feed = sum(flow.exergy for flow in start.entering if not any(map(structure.maker.get, structure.fed_by(flow))))
    left = {
        product: sum(flow.exergy * own[flow] for flow in start.leaving) - own[start.process] * (made - feed)
        for product, own in fractions.items()
    }

    def explain() -> str:
        product = min(left, key=lambda own: value(left[own]))
        return (
            f"the stream that starts there would have to bring {value(left[product]):.6g} kW for {product.name}. "
            f'Set the shares of one of {listing(sorted(own.name for own in involved))} to "{FREE}".'
        )

    margin = least(list(left.values())) + _TOLERANCE * made + algebra.negligible
    return Check("the splitting shares are over-determined", start.process.name, margin, explain)


def _range_check(process: Process, fractions: dict[Flow, Values]) -> Check:
    def explain() -> str:
        found = ", ".join(f"{value(own[process]):.4g} for {product.name}" for product, own in fractions.items())
        return f"they come out as {found}. Change the shares that are given."

    margin = least([own[process] for own in fractions.values()]) + 1e-6
    return Check("free splitting shares are negative", process.name, margin, explain)
