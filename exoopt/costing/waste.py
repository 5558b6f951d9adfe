"""The rules that charge a waste to the processes that formed it.

Each gives process i the share a_i h_iw / sum(a h) of waste w, where a is a weight and h_iw the part of i's product
that ends in w. The shares are never formed, as there is one for each pair. Instead the waste's cost is carried
back up the paths that led to it, and each process takes its weight of what passes: one more sparse system,
however many wastes there are.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from exoopt.core.errors import InputError, suggest
from exoopt.core.purpose import Flow, Process
from exoopt.core.smoothing import Expr, where
from exoopt.costing.algebra import Algebra, Rule, Terms, Unknown, Values, reversed_rules, shares, with_terms
from exoopt.costing.options import Options, WasteOptions, WasteRule, normalised
from exoopt.costing.rules import FUEL, cut_at
from exoopt.costing.structure import Structure

_UNTRACED = "untraced waste"
_DIRECT = ("exergy", "cost")
"""These rules look no further back than the processes that feed the waste themselves."""


@dataclass(frozen=True)
class Charging:
    """How one waste is charged. Manual `shares` are of the part that is not recycled."""

    rule: WasteRule
    shares: Mapping[Process, Expr]
    recycled: float

    @property
    def leaving(self) -> Expr:
        """The part of its cost that leaves the plant with it."""
        return 1 - (1 - self.recycled) * sum(self.shares.values()) if self.shares else self.recycled


@dataclass
class Allocation:
    """`terms` are what each process is charged, in the wastes' costs and in the unknowns of `rules`."""

    rules: list[Rule] = field(default_factory=list)
    terms: dict[Unknown, Terms] = field(default_factory=lambda: defaultdict(list))

    def spread(self, name: str, wastes: Terms, weights: Mapping[Process, Expr], algebra: Algebra) -> None:
        """Shares wastes among processes in proportion to `weights`."""
        self.rules.append(Rule(name, wastes))
        for process, part in zip(weights, shares(list(weights.values()), algebra), strict=True):
            self.terms[process].append((part, name))

    def added_to(self, rules: list[Rule]) -> list[Rule]:
        return with_terms(rules, self.terms) + self.rules


def liable(structure: Structure) -> list[Process]:
    """The processes that a rule may charge. A mere junction forms no waste."""
    return [process for process in structure.productive if not process.part_of] or structure.productive


def chargings(structure: Structure, options: Options) -> dict[Flow, Charging]:
    processes = {process.name: process for process in structure.processes}
    found = {}
    for flow in structure.wastes:
        own = options.wastes.get(flow.name) or options.wastes.get(structure.maker[flow].name) or WasteOptions()
        rule = options.waste or own.rule or "manual"
        given: dict[Process, Expr] = {}
        if rule == "manual":
            for name in own.shares.keys() - processes.keys():
                raise InputError(
                    f"the waste {flow.name} is charged to the unknown process {name}. {suggest(name, processes)}"
                )
            named = normalised(own.shares, f"the waste {flow.name}")
            given = {processes[name]: part for name, part in named.items()} or flow.charged_to or {}
        found[flow] = Charging("resources" if rule == "manual" and not given else rule, given, own.recycled or 0.0)
    return found


def allocate(structure: Structure, rules: list[Rule], wastes: Mapping[Flow, Charging], algebra: Algebra) -> Allocation:
    """`rules` are the plant's cost rules."""
    allocation, tracing = Allocation(), _Tracing(structure, rules, algebra)
    ends: dict[str, dict[Unknown, Terms]] = defaultdict(dict)
    untraced: Terms = []
    for flow, own in wastes.items():
        charged = 1 - own.recycled
        for process, part in own.shares.items():
            allocation.terms[process].append((charged * part, flow))
        if own.rule != "manual":
            mix = tracing.mix(own.rule, flow)
            whole = sum(factor * tracing.reaching(rule)[flow] for rule, factor in mix.items())
            traced = whole * tracing.resources >= algebra.negligible
            for rule, factor in mix.items():
                ends[rule][flow] = [(where(traced, charged, 0.0) * factor / where(traced, whole, 1.0), flow)]
            untraced.append((where(traced, 0.0, charged), flow))
    for rule, sources in ends.items():
        back = reversed_rules(tracing.paths(rule), rule, sources)
        allocation.rules += back
        weights = tracing.weights(rule)
        for (_, bearer), *_ in back:
            if bearer in weights:
                allocation.terms[bearer].append((weights[bearer], (rule, bearer)))
    if untraced:  # An idle stack still has its capital cost, and a resource may go straight to waste.
        products = {process: structure.product_exergy(process) for process in liable(structure)}
        allocation.spread(_UNTRACED, untraced, products, algebra)
    return allocation


class _Tracing:
    """The weights of each rule, as parts of the plant's resources, and how much of them reaches each waste."""

    def __init__(self, structure: Structure, rules: list[Rule], algebra: Algebra) -> None:
        self.structure, self.rules, self.algebra = structure, rules, algebra
        self._weights: dict[str, dict[Process, Expr]] = {}
        self._reaching: dict[str, Values] = {}

    @cached_property
    def resources(self) -> Expr:
        return self.algebra.total([flow.exergy for flow in self.structure.resources]) + self.algebra.tiny

    @cached_property
    def _direct(self) -> list[Rule]:
        productive = set(liable(self.structure))
        return [Rule(rule.unknown, []) if rule.unknown in productive else rule for rule in self.rules]

    def paths(self, rule: str) -> list[Rule]:
        return self._direct if rule in _DIRECT else self.rules

    def mix(self, rule: WasteRule, flow: Flow) -> dict[str, Expr]:
        """The rule as a weighted sum of the simple ones."""
        if rule != "hybrid":
            return {rule: 1.0}
        maker = self.structure.maker[flow]
        size = self.structure.fuel_exergy(maker) if flow is self.structure.dissipation.get(maker) else flow.exergy
        return {
            "exergy": 1.0,
            "irreversibility": self.reaching("exergy")[flow] * self.resources / (size + self.algebra.tiny),
        }

    def weights(self, rule: str) -> dict[Process, Expr]:
        if rule not in self._weights:
            self._weights[rule] = {process: exergy / self.resources for process, exergy in self._exergies(rule).items()}
        return self._weights[rule]

    def reaching(self, rule: str) -> Values:
        if rule not in self._reaching:
            self._reaching[rule] = self._solve(f"waste_by_{rule}", self.paths(rule), self.weights(rule))
        return self._reaching[rule]

    def _exergies(self, rule: str) -> dict[Process, Expr]:
        structure, productive = self.structure, liable(self.structure)
        resources = {flow: flow.exergy for flow in structure.resources if not flow.is_stock}
        if rule == "resources":
            direct = self._solve("resources_used", list(cut_at(self.rules, set(productive))), resources)
            return {process: direct[FUEL, process] for process in productive}
        if rule == "cost":
            costs = self._solve("cost_with_own_waste", with_terms(self.rules, self._own_waste()), resources)
            return {process: costs[process] for process in productive}
        measure = structure.product_exergy if rule == "exergy" else structure.destruction
        return {process: measure(process) for process in productive}

    def _own_waste(self) -> dict[Unknown, Terms]:
        """Charges each process the part of its product that goes straight to waste, unless that is all of it."""
        tag, wastes = "wasted", self.structure.wastes
        back = reversed_rules(self._direct, tag, {flow: [] for flow in wastes})
        wasted = self.algebra.solve(tag, back, {"": {(tag, flow): 1.0 for flow in wastes}})[""]
        parts = {process: wasted[tag, process] for process in liable(self.structure) if (tag, process) in wasted}
        return {process: [(where(part <= 1 - 1e-9, part, 0.0), process)] for process, part in parts.items()}

    def _solve(self, name: str, rules: list[Rule], sources: Values) -> Values:
        return self.algebra.solve(name, rules, {"": sources})[""]
