"""Runs a grid's producers and tanks at the least cost or CO2: plans them, solves the physics, and repeats until the
load and the COPs that the plan took are those that it leads to."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Constraint

from exoopt import Result, units
from exoopt.components import CHP
from exoopt.design import Control, Plan, Reduction, Row, Schedule, carry_out, follow, note_bound
from exoopt.modelling import CO2, MONEY, Expr, Simulation, Solution, State, total
from exoopt.models.thermal_grid.network import Network

log = logging.getLogger("exoopt")

_MOST_ROUNDS, _FREE_ROUNDS = 8, 2
_AGREES = 1e-5
"""The part of the peak load by which plan and physics may differ in a step."""
_FROM_THE_GRID = {"fed", "charging", "discharging", "mixing", "drawing", "worth", "regulation"}


@dataclass
class LeastCost:
    network: Network
    plan: Plan | None = None

    @property
    def _units(self) -> list[Any]:
        return [unit for unit in self.network.producers.values() if "planned" in vars(unit)]

    def run(self, simulation: Simulation, *, is_rough: bool = False) -> Solution:
        """Returns the physics under the plan, which it leaves in the model. A rough one starts from the last plan."""
        network, dispatch, tanks = self.network, self.network.dispatch, self.network.tanks.values()
        if not (is_rough and self.plan):
            for unit in self._units:
                follow(network.plant, unit.planned, np.zeros(self._steps))
                if "on" in vars(unit):
                    follow(network.plant, unit.on, np.ones(self._steps))
            for tank in tanks:
                for planned in (tank.planned_charge, tank.planned_discharge):
                    follow(network.plant, planned, np.zeros(self._steps))
        load = simulation.system.function([dispatch.load])
        solution, self.plan = simulation.physics(), None
        for number in range(_MOST_ROUNDS):
            if solution.failures:
                break
            log.info("planning the operation: round %d", number + 1)
            loads, schedule = solution.evaluate(load), self._schedule(simulation, solution)
            is_free = number < (1 if any(own.on is not None for own in schedule.controls) else _FREE_ROUNDS)
            self.plan = schedule.plan(None if is_free else self.plan)
            self._carry_out(simulation, schedule, self.plan)
            solution = simulation.physics(solution)
            if (
                np.nanmax(np.abs(solution.evaluate(load) - loads))
                <= (300 if is_rough else 1) * _AGREES * np.abs(loads).max()
            ):
                break
        return solution

    @property
    def _steps(self) -> int:
        return len(self.network.plant.timeline or [0])

    def _schedule(self, simulation: Simulation, solution: Solution) -> Schedule:
        network, plant, tanks = self.network, self.network.plant, list(self.network.tanks.values())
        controls = [self._control(unit) for unit in self._units]
        controls += [
            Control(port.rate, tank.node.while_live(vars(tank).get("power", 1e9)))
            for tank in tanks
            for port in (tank.charge, tank.discharge)
        ]
        controls.append(Control(network.dispatch.spilt, network.dispatch.offered))
        equations = [
            own
            for unit in (*self._units, *tanks)
            for own in unit.component_objects(Constraint, active=True, descend_into=False)
            if not own.is_indexed()
            and own.local_name not in _FROM_THE_GRID
            and not own.local_name.startswith(("unit_cost", "capital", "mean", "stored"))
        ]
        supplied = total(
            [*(unit.heat.rate for unit in self._units), *(own.discharge.rate - own.charge.rate for own in tanks)]
        )
        rows = [Row("demand is unmet", supplied - network.dispatch.spilt - network.dispatch.load, True, True)]
        rows += [Row(name, margin) for name, margin in plant.limits]
        states = [State(tank.level_before, tank.level, None if tank.is_cyclic else tank.initial) for tank in tanks]
        reduction = Reduction(plant, equations, [own.quantity for own in controls], (simulation.system, solution))
        return Schedule(reduction, solution.weights, controls, states, self._goal(), rows)

    def _control(self, unit: Any) -> Control:
        own, terms = vars(unit), self.network.case.producers[vars(unit)["title"]]
        least = own["capacity"] * own.get("minimum_load", 1e-4) if "on" in own else 0.0
        return Control(
            own["heat_rate"], own["available"], least, own.get("on"), own.get("started"), terms.minimum_up_time or 0.0
        )

    def _goal(self) -> Expr:
        """Of equally clean plans, the cheapest. Water that goes round for nothing costs a little too."""
        flows = [flow for unit in self._units for stream in unit.process.fuel for flow in stream.plus]
        sold = total(unit.power.rate * unit.electricity_value for unit in self._units if isinstance(unit, CHP))
        cost = total(flow.charges.get(MONEY, 0.0) for flow in flows) - sold
        cost += 1e-9 * total(tank.charge.rate for tank in self.network.tanks.values())
        is_clean = self.network.case.grid.dispatch == "co2"
        return total(flow.charges.get(CO2, 0.0) for flow in flows) + 1e-5 * cost if is_clean else cost

    def _carry_out(self, simulation: Simulation, schedule: Schedule, plan: Plan) -> None:
        network, plant = self.network, self.network.plant
        targets = {id(unit.heat.rate): unit.planned for unit in self._units}
        for tank, level in zip(list(network.tanks.values())[::-1], plan.values[0, ::-1].tolist(), strict=False):
            targets |= {id(tank.charge.rate): tank.planned_charge, id(tank.discharge.rate): tank.planned_discharge}
            if tank.is_cyclic:
                tank.initial.hold(level)
        carry_out(simulation, schedule, plan, targets)
        follow(plant, network.dispatch.marginal_cost, np.where(plan.missed[:, 0] > 1e-6, 0.0, plan.prices[:, 0]))

    def add_to(self, result: Result) -> None:
        if self.plan is not None:
            is_clean = self.network.case.grid.dispatch == "co2"
            note_bound(
                result, "co2" if is_clean else "net_cost", self.plan, units.EMISSION if is_clean else units.MONEY
            )
