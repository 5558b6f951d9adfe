"""The rules of exergy cost theory, the same for every ledger.

1. A resource brings its own cost.
2. A process passes the cost of its fuel, its charges and its share of waste on to its product.
3. What leaves a fuel stream keeps the unit cost of what entered; all of a process's products share one.
4. Waste is charged to the processes that formed it.

They are written in cost rates, not unit costs, so that they conserve cost through idle processes too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from exoopt.core.purpose import EXERGY, Flow, Process
from exoopt.core.smoothing import TINY, Expr, share
from exoopt.costing.structure import Structure

Bearer: TypeAlias = Flow | Process
"""What has a cost rate: a flow, or the whole product of a process."""


class Rule(NamedTuple):
    """cost of `bearer` = its `charge` + the sum of each term's factor times that term's cost"""

    bearer: Bearer
    terms: list[tuple[Expr, Bearer]]


def charge(structure: Structure, bearer: Bearer, ledger: str) -> Expr:
    """What enters a ledger from outside at a flow or process."""
    if isinstance(bearer, Process):
        return bearer.charges.get(ledger, 0.0)
    if bearer in structure.maker:
        return 0.0
    return bearer.charges.get(ledger, bearer.exergy if ledger == EXERGY else 0.0)


def cost_rules(structure: Structure, total: Callable[[Sequence[Expr]], Expr] = sum) -> Iterator[Rule]:
    """One rule for each flow and process. `total` adds exergies up."""
    waste: dict[Process, list[tuple[Expr, Bearer]]] = defaultdict(list)
    for flow in structure.wastes:
        for process, part in (flow.charged_to or {}).items():
            waste[process].append((part, flow))
    for flow in structure.resources:
        yield Rule(flow, [])
    for process in structure.processes:
        fuel: list[tuple[Expr, Bearer]] = []
        for stream in structure.fuel[process]:
            fuel += [(1, flow) for flow in stream.plus] + [(-1, flow) for flow in stream.minus]
            entering = total([flow.exergy for flow in stream.plus]) + TINY if stream.minus else None
            for flow in stream.minus:
                kept = flow.exergy / entering
                yield Rule(flow, [(kept, inflow) for inflow in stream.plus])
        yield Rule(process, fuel + waste[process])
        products = structure.product[process]
        for stream, part in zip(products, _shares([s.exergy for s in products], total), strict=True):
            for flow, own in zip(stream.plus, _shares([f.exergy for f in stream.plus], total), strict=True):
                yield Rule(flow, [(own * part, process), *((own, inflow) for inflow in stream.minus)])


def _shares(parts: list[Expr], total: Callable[[Sequence[Expr]], Expr]) -> list[Expr]:
    whole = total(parts)
    return [share(part, whole, len(parts)) for part in parts]
