"""A grid as a plant that costs and settles itself."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from exoopt import Plant, Result
from exoopt.design import DesignSpecification
from exoopt.modelling import Check, Progress, Rows, Solution, listing
from exoopt.models.thermal_grid.allocation import Pooled, Traced
from exoopt.models.thermal_grid.bill_parts import add_bill_parts, add_chp_rules
from exoopt.models.thermal_grid.case import Case
from exoopt.models.thermal_grid.design_rules import demand_is_met, inputs_agree
from exoopt.models.thermal_grid.input_warnings import UNSIZED, input_warnings
from exoopt.models.thermal_grid.inputs import REGULATION
from exoopt.models.thermal_grid.network import Network
from exoopt.models.thermal_grid.operation import LeastCost
from exoopt.models.thermal_grid.outputs import report_physics
from exoopt.models.thermal_grid.quantities import add_quantities
from exoopt.models.thermal_grid.return_savings import return_savings
from exoopt.models.thermal_grid.settlement import report_settlement
from exoopt.models.thermal_grid.sources import add_heat_sources


class GridPlant(Plant):
    """Producers and buildings are attributes by name, as in `plant.b1`; pipes and nodes, as in `plant.pipes.p01`."""

    layout: Network
    operation: LeastCost | None

    @property
    def _is_traced(self) -> bool:
        return self.layout.case.grid.allocation == "traced"

    def add_costs(self) -> None:
        if "network" not in self.parts:
            allocation = self.add("network", (Traced if self._is_traced else Pooled)(self.layout))
            pump, boosters = self.layout.pump, self.layout.boosters.values()
            if any("investment" in vars(own) for own in boosters):
                self.finance.charge_yearly(pump, self.finance.yearly([pump, *boosters]), pump.work)
            super().add_costs()
            report_settlement(allocation, self.ledgers)

    @property
    def is_chronological(self) -> bool:
        return self.operation is not None or super().is_chronological

    def solution(
        self, solver: str = "builtin", progress: Progress | None = None, *, is_rough: bool = False
    ) -> Solution:
        simulation = self.compile()
        near = self.operation.run(simulation, is_rough=is_rough) if self.operation else None
        return simulation.solution(solver, progress, None if near is None or near.failures else near)

    def design_checks(self, limited: Collection[str]) -> list[Check]:
        allows_shortfall = any(name.endswith(("heat_unmet", ".unmet")) for name in limited)
        demand = [] if allows_shortfall else [demand_is_met(self.layout)]
        return [*super().design_checks(limited), *demand, *inputs_agree(self.layout)]

    def assets(self) -> list[Any]:
        return [own for own in super().assets() if own is not self.parts.get("network")]

    def outages(self) -> dict[str, dict[str, Any]]:
        """While one is out, the others make what they can, whatever flow or pressure they would follow."""
        producers = self.layout.case.producers
        freed = {
            row.key(key): None for row in producers.values() for key in REGULATION if getattr(row, key) is not None
        }
        return {f"{name} out": freed | {row.key("availability"): 0} for name, row in producers.items()}

    def optimised(self, result: Result, specification: DesignSpecification) -> Result:
        design, places = self.layout.case.design, {row.node for row in self.layout.case.producers.values()}
        is_sized = any(key.endswith(".diameter") for key in specification.choices)
        if is_sized and len(places) > 1 and not (design and (design.scenarios or design.outages is not None)):
            result.warnings.append(
                "these sizes hold only while the producers share the load as they do here, and the pipes between "
                "them may be far too narrow when one is off. Add outages = true to [design], or scenarios."
            )
        result.warnings = [text for text in result.warnings if not text.startswith(UNSIZED)]
        return result

    def reported(self, solution: Solution, terms: Any = None) -> Result:
        result = super().reported(solution, terms)
        if not self.is_chronological:
            result.deferred["return_savings"] = return_savings(self.layout, solution, result.units["buildings"]["bill"])
        return result

    def input_warnings(self) -> list[str]:
        return [*super().input_warnings(), *input_warnings(self.layout)]

    def completed(self, result: Result) -> Result:
        if self._is_traced:
            add_heat_sources(result, self.layout)
        if self.operation:
            self.operation.add_to(result)
        _count_starts(result)
        add_bill_parts(result, is_traced=self._is_traced)
        add_chp_rules(result, self.layout.case)
        add_quantities(result, self.layout)
        if drawn := self.layout.case.map:
            result.geometry = drawn.geometry
            if drawn.joins:
                result.tables["joins"], result.units["joins"] = drawn.joins, {"gap": "m"}
        result.warnings += _bypasses(result.tables["buildings"])
        return super().completed(result)


def _count_starts(result: Result) -> None:
    """Every unit is off before the first step."""
    if result.steps is None or result.steps.timeline.is_ranked:
        return
    rows = result.tables["producers"]
    running = result.steps.select("producers", [(name, "load") for name in rows]) > 1e-5
    starts, hours = (
        (np.diff(running, axis=0, prepend=False) & running).sum(axis=0),
        result.steps.timeline.hours @ running,
    )
    for row, count, time in zip(rows.values(), starts.tolist(), hours.tolist(), strict=True):
        row |= {"starts": count, "hours": time}
    result.units["producers"] |= {"starts": "", "hours": "h"}


def _bypasses(buildings: Rows) -> list[str]:
    """Judged over all the steps, as a bypass that opens on summer nights is doing its job."""

    def matters(row: Mapping[str, Any]) -> bool:
        return (row["heat"] or 0) > 1e-6 and row["bypass_flow"] > 0.2 * row["flow"]

    if not (names := [name for name, row in buildings.items() if matters(row)]):
        return []
    return [
        f"over a fifth of the flow at {listing(names, 5)} is bypass, which keeps the supply water warm enough and "
        "so warms the return. Insulate or shorten the pipes, lower circuit_supply, or set bypass = false."
    ]


def build(case: Case) -> GridPlant:
    plant = GridPlant.for_case(case, dead_state=case.ambient.dead_state, finance=dict(case.finance))
    plant.layout = Network(plant, case)
    plant.operation = None if case.grid.dispatch == "priority" else LeastCost(plant.layout)
    report_physics(plant.layout)
    return plant
