"""Divides every flow and component among the final products.

Along each stream, what enters has the parts of what leaves, less the component's shares of the change. Where a
stream begins, nothing is left to divide otherwise than the component does: each such place is a condition, which
determines one free share or else checks the given ones.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import networkx as nx
from pyomo.core import value
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching

from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.outputs import Check
from exoopt.core.purpose import Flow, Process
from exoopt.core.smoothing import Expr, least
from exoopt.costing.algebra import Algebra, Rule, Terms, Values, shares, upstream
from exoopt.costing.options import FREE, Options, normalised
from exoopt.costing.rules import Bearer, product_shares
from exoopt.costing.structure import Structure

_TOLERANCE = 0.01
"""The part of a stream's exergy by which given shares may miss a condition, having been rounded."""


class _Passage(NamedTuple):
    process: Process
    entering: tuple[Flow, ...]
    leaving: tuple[Flow, ...]

    @property
    def gain(self) -> Expr:
        return sum(flow.exergy for flow in self.leaving) - sum(flow.exergy for flow in self.entering)


_Condition = tuple[_Passage, ...]
"""Streams of one component, whose gains together must be divided as the component is."""


def divide(
    structure: Structure, options: Options, by_exergy: Mapping[Flow, Expr], algebra: Algebra
) -> dict[Flow, Values]:
    """By final product, the fraction of each flow and process that serves it.

    `by_exergy` holds each final product's share of their exergy.
    """
    given, leader = _stated(structure, options, by_exergy)
    given |= {flow: {flow: 1.0} if flow in by_exergy else by_exergy for flow in (*by_exergy, *structure.wastes)}
    starts, cuts = _starts(structure), _cuts(structure)
    rules = [Rule(bearer, []) for bearer in given]
    rules += [Rule(process, [(1, own)]) for process, own in leader.items() if own is not process]
    for passage in _passages(structure):
        if passage in cuts or not passage.leaving:
            rules += [Rule(flow, [(1, passage.process)]) for flow in passage.entering]
        elif passage in starts.get(passage.process, ()):
            rules += [Rule(flow, _mixed(structure, [passage], algebra)) for flow in passage.entering]
        else:
            rules += _passing(passage, algebra)
    terms = {rule.unknown: rule.terms for rule in rules}
    needs: dict[_Condition, list[Process]] = {}
    for condition in [*map(tuple, starts.values()), *((cut,) for cut in cuts)]:
        ends = [condition[0].process, *(flow for passage in condition for flow in passage.leaving)]
        needs[condition] = [own for own in upstream(terms, ends) if isinstance(own, Process)]
    free = [process for process in structure.processes if process not in terms]
    for process, condition in _match(free, needs).items():
        rules.append(Rule(process, [*_mixed(structure, condition, algebra), (-1, condition[0].process)], own=0))
        del needs[condition]
    sources = {product: {own: parts.get(product, 0.0) for own, parts in given.items()} for product in by_exergy}
    fractions = algebra.solve("shares", rules, sources)
    for condition, involved in needs.items():
        algebra.enforce(_condition_check(condition, condition[0] in cuts, involved, fractions, algebra))
    for process in free:
        algebra.enforce(_range_check(process, fractions))
    return fractions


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


def _starts(structure: Structure) -> dict[Process, list[_Passage]]:
    """The products that are made from nothing, or from a feed."""
    starts: dict[Process, list[_Passage]] = {}
    for process in structure.processes:
        for number, stream in enumerate(structure.product[process]):
            # Its first product is the one that it is usually there for, even from a feed that it only keeps.
            feeds = [own for flow in stream.minus for own in (structure.fed_by(flow) if not number else [flow])]
            if not any(flow in structure.maker for flow in feeds):
                starts.setdefault(process, []).append(_Passage(process, stream.minus, stream.plus))
    return starts


def _cuts(structure: Structure) -> dict[_Passage, None]:
    """One place in each loop that nothing feeds: it starts again where it has been spent as fuel."""
    gains = {_Passage(own, s.minus, s.plus) for own in structure.processes for s in structure.product[own]}
    giving = {flow: passage for passage in _passages(structure) for flow in passage.leaving}
    fed_by = nx.DiGraph([(own, giving.get(flow) or flow) for own in giving.values() for flow in own.entering])
    cuts: dict[_Passage, None] = {}
    for loop in nx.attracting_components(fed_by):
        if len(loop) > 1:
            renewed = [own for own in loop & gains if any(giving[flow] not in gains for flow in own.entering)]
            cuts[min(renewed or loop, key=lambda own: min(flow.name for flow in own.entering))] = None
    return cuts


def _mixed(structure: Structure, passages: Sequence[_Passage], algebra: Algebra) -> Terms:
    """The fractions of all that the streams gain, taken together."""
    process = passages[0].process
    are_all = list(passages) == [_Passage(process, own.minus, own.plus) for own in structure.product[process]]
    weights = product_shares(structure, process, algebra) if are_all else shares([x.gain for x in passages], algebra)
    return [
        (weight * part, flow)
        for passage, weight in zip(passages, weights, strict=True)
        for flow, part in zip(passage.leaving, shares([own.exergy for own in passage.leaving], algebra), strict=True)
    ]


def _passing(passage: _Passage, algebra: Algebra) -> list[Rule]:
    """The rules for the flows that enter."""
    process, entering, leaving = passage
    before = algebra.total([flow.exergy + algebra.tiny for flow in entering])
    after = [(flow.exergy + algebra.tiny, flow) for flow in leaving]
    change = before - sum(exergy for exergy, _ in after)
    first, *others = entering
    return [Rule(first, [*after, (change, process)], own=before), *(Rule(flow, [(1, first)]) for flow in others)]


def _match(free: list[Process], needs: Mapping[_Condition, list[Process]]) -> dict[Process, _Condition]:
    """The condition that determines each free share: its component's own, where there is a choice."""
    if not free:
        return {}
    conditions = sorted(needs, key=lambda own: (own[0].process.name, len(own)))
    row = {process: number for number, process in enumerate(free)}
    weights = sparse.lil_array((len(free), len(conditions) + 1))
    for column, condition in enumerate(conditions):
        for process in row.keys() & needs[condition]:
            weights[row[process], column] = 1 if process is condition[0].process else 2 + column / len(conditions)
    columns = maximum_bipartite_matching(weights.tocsr(), perm_type="column").tolist()
    if missing := [process for process, column in zip(free, columns, strict=True) if column < 0]:
        holder = dict(zip(columns, free, strict=True))
        rivals = {
            process: [(1, holder[column]) for column in weights.rows[row[process]] if column in holder]
            for process in free
        }
        names = sorted(process.name for process in upstream(rivals, missing))
        raise InputError(
            f"splitting lacks the shares of {len(missing)} more of {listing(names)}. "
            "Give them in costing.shares, or tie them to another component's."
        )
    rows, columns = min_weight_full_bipartite_matching(weights.tocsr())
    return {free[number]: conditions[column] for number, column in zip(rows, columns, strict=True)}


def _condition_check(
    condition: _Condition, is_loop: bool, involved: list[Process], fractions: dict[Flow, Values], algebra: Algebra
) -> Check:
    """What is left over at the start must fit into the feed. A loop has none, and must close."""
    process, leaving = condition[0].process, [flow for passage in condition for flow in passage.leaving]
    made = sum(flow.exergy for flow in leaving)
    gain = made if is_loop else sum(passage.gain for passage in condition)
    left = {
        product: sum(flow.exergy * own[flow] for flow in leaving) - own[process] * gain
        for product, own in fractions.items()
    }

    def explain() -> str:
        product = min(left, key=lambda own: value(left[own]))
        return (
            f"the stream that starts there would have to bring {value(left[product]):.6g} kW for {product.name}. "
            f'Set the shares of one of {listing(sorted(own.name for own in involved))} to "{FREE}".'
        )

    margin = least(list(left.values())) + _TOLERANCE * made + algebra.negligible
    return Check("the splitting shares are over-determined", process.name, margin, explain)


def _range_check(process: Process, fractions: dict[Flow, Values]) -> Check:
    def explain() -> str:
        found = ", ".join(f"{value(own[process]):.4g} for {product.name}" for product, own in fractions.items())
        return f"they come out as {found}. Give it shares, or change those of the components after it."

    margin = least([own[process] for own in fractions.values()]) + 1e-6
    return Check("free splitting shares are negative", process.name, margin, explain)
