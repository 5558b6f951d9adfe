"""Thermoeconomic diagnosis: which processes cause the extra fuel of one state over another.

With kappa_ij the product of i that j uses for each unit of its own, the malfunction MF_ij is the change in kappa_ij
times the reference product of j. It costs k*_i MF_ij of fuel, k* being the actual unit exergy cost with no waste
charged. Summed over i, that is the reference product of j less its reference fuel, both valued at the actual k*,
which takes two sparse solves and no fuel-product table.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from exoopt.core.errors import InputError, listing
from exoopt.core.purpose import Process
from exoopt.costing.algebra import Algebra
from exoopt.costing.rules import FUEL, Bearer, cost_rules, cut_at
from exoopt.costing.structure import Structure


@dataclass
class Finding:
    """About one component or place, in kW."""

    malfunction: float = 0.0
    """What it destroys more for the same product."""
    dysfunction_caused: float = 0.0
    """What the others destroy more to make up for that."""
    waste_cost: float = 0.0
    """The fuel behind the extra waste that leaves by it."""
    dysfunction_suffered: float = 0.0
    """What it destroys more because the others, or the demand, ask more of it."""

    @property
    def malfunction_cost(self) -> float:
        return self.malfunction + self.dysfunction_caused

    @property
    def fuel_impact(self) -> float:
        return self.malfunction_cost + self.waste_cost

    def add(self, other: Finding, times: float = 1.0) -> None:
        for own in fields(self):
            setattr(self, own.name, getattr(self, own.name) + times * getattr(other, own.name))


@dataclass
class Diagnosis:
    """The findings' fuel impacts and the costs of `demand` sum to `fuel_change`."""

    fuel_change: float
    findings: dict[str, Finding]
    demand: dict[str, tuple[float, float]]
    """For each final product, its change and the fuel that this takes."""


def compare(actual: Structure, reference: Structure, algebra: Algebra) -> Diagnosis:
    _require_same_plant(actual, reference)
    before = {process.name: process for process in reference.processes}
    flows = {flow.name: flow for flow in reference.flows}
    rules = cost_rules(actual, algebra)
    algebra.require_a_way_out(rules, dict.fromkeys([*actual.products, *actual.wastes], 1))
    cost = algebra.solve("cost", rules, {"": {flow: flow.exergy for flow in actual.resources}})[""]
    # A process that makes nothing now has no unit cost or consumption, and so keeps those of the reference.
    made = {own: product for own in actual.processes if abs(product := actual.product_exergy(own)) > algebra.negligible}
    scale = {own: reference.product_exergy(before[own.name]) / product for own, product in made.items()}
    sources: dict[Bearer, Any] = {flow: flow.exergy for flow in reference.resources}
    sources |= {before[own.name]: cost[own] * ratio for own, ratio in scale.items()}
    rules = list(cut_at(cost_rules(reference, algebra), {before[own.name] for own in made}))
    valued = algebra.solve("reference_cost", rules, {"": sources})[""]

    findings: dict[str, Finding] = {}
    for process in actual.processes:
        then, finding = before[process.name], Finding()
        if process in made:
            finding.malfunction = actual.fuel_exergy(process) * scale[process] - reference.fuel_exergy(then)
            finding.dysfunction_caused = valued[then] - valued[FUEL, then] - finding.malfunction
        finding.dysfunction_suffered = actual.destruction(process) - reference.destruction(then) - finding.malfunction
        wastes = [flow for flow in actual.outflows(process) if actual.kind(flow) == "waste"]
        finding.waste_cost = sum(cost[flow] - valued[flows[flow.name]] for flow in wastes)
        findings.setdefault(process.part_of or process.name, Finding()).add(finding)
    for process in actual.processes:
        fuel = actual.fuel_exergy(process)
        if process.causes and abs(fuel) > algebra.negligible:
            _locate(findings, process, before[process.name], cost[process] / fuel)
    demand = {f.name: (f.exergy - flows[f.name].exergy, cost[f] - valued[flows[f.name]]) for f in actual.products}
    fuels = [sum(flow.exergy for flow in own.resources) for own in (actual, reference)]
    return Diagnosis(fuels[0] - fuels[1], findings, demand)


def _locate(findings: dict[str, Finding], now: Process, then: Process, unit_cost: float) -> None:
    """Moves the cost of what a dissipative process loses more to the places where it is lost."""
    for place in dict.fromkeys([*now.causes, *then.causes]):
        extra = Finding(waste_cost=unit_cost * (now.causes.get(place, 0.0) - then.causes.get(place, 0.0)))
        findings.setdefault(place, Finding()).add(extra)
        findings[now.part_of or now.name].add(extra, -1)


def _require_same_plant(actual: Structure, reference: Structure) -> None:
    def names(own: Structure) -> set[tuple[str, str]]:
        return {("process", process.name) for process in own.processes} | {(own.kind(f), f.name) for f in own.flows}

    if odd := sorted({name for _, name in names(actual) ^ names(reference)}):
        raise InputError(
            f"the state and the reference are different plants: they differ in {listing(odd)}. "
            "Compare two states with the same components and flows."
        )
