"""A plant given by its exergy flows alone: what every reader of such a file returns."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.core.purpose import CO2, EXERGY, MONEY, Flow, Process, Stream
from exoopt.core.smoothing import Expr
from exoopt.costing.options import Options
from exoopt.costing.structure import FlowKind

Hold = Callable[[str, units.Kind, float], Expr]
"""Given a number's key in a case and its kind, returns what stands for it in the equations."""


class Sum(NamedTuple):
    """One stream, by the names of its flows."""

    plus: tuple[str, ...]
    minus: tuple[str, ...] = ()


@dataclass
class TableFlow:
    """In internal units: kW, and money or kg of CO2 per kWh of exergy."""

    exergy: float
    kind: FlowKind | None = None
    """Follows from the processes, except that only this tells a waste from a final product."""
    price: float = 0.0
    co2: float = 0.0
    exergy_cost: float = 1.0
    parts: dict[str, float] = field(default_factory=dict)


@dataclass
class TableProcess:
    """In internal units: money or kg of CO2 per hour. A dissipative process may have no product."""

    fuel: list[Sum]
    product: list[Sum]
    capital_cost: float = 0.0
    co2: float = 0.0


@dataclass
class ExergyTable:
    """`flows` and `processes` hold one state and one set of prices; `states` and `samples` hold all."""

    flows: dict[str, TableFlow] = field(default_factory=dict)
    processes: dict[str, TableProcess] = field(default_factory=dict)
    options: Options = field(default_factory=Options)
    states: dict[str, dict[str, float] | InputError] = field(default_factory=dict)
    """Each flow's exergy; or why the state cannot be read, which matters only once it is chosen."""
    samples: dict[str, dict[tuple[str, str], float]] = field(default_factory=dict)
    """The figures that each sets, by name and attribute: ("NG", "price") or ("boiler", "process.capital_cost")."""
    state: str | None = None
    sample: str | None = None
    currency: str | None = None
    unit: str | None = None
    """What the numbers are in, where that is no unit of power."""
    warnings: list[str] = field(default_factory=list)

    def at(self, state: str | None = None, sample: str | None = None) -> ExergyTable:
        """A copy in a state and with a sample's prices; by default the first of each."""
        flows = {name: replace(flow) for name, flow in self.flows.items()}
        processes = {name: replace(process) for name, process in self.processes.items()}
        state, sample = _pick("state", state, self.states), _pick("sample", sample, self.samples)
        exergies = self.states.get(state or "", {})
        if isinstance(exergies, InputError):
            raise exergies
        for name, exergy in exergies.items():
            flows[name].exergy = exergy
        for (name, attribute), figure in self.samples.get(sample or "", {}).items():
            of_process = attribute.startswith("process.")
            setattr((processes if of_process else flows)[name], attribute.removeprefix("process."), figure)
        return replace(self, flows=flows, processes=processes, state=state, sample=sample)

    def build(self, hold: Hold = lambda key, kind, number: float(number)) -> list[Process]:
        """The processes, joined by their flows."""
        flows = {name: _flow(name, flow, hold) for name, flow in self.flows.items()}
        processes = []
        for name, own in self.processes.items():
            key = f"processes.{name}"
            charges = {
                MONEY: hold(f"{key}.capital_cost", units.COST_RATE, own.capital_cost),
                CO2: hold(f"{key}.co2", units.EMISSION_RATE, own.co2),
            }
            fuel = [_stream(terms, flows, f"the fuel of {name}") for terms in own.fuel]
            product = [_stream(terms, flows, f"the product of {name}") for terms in own.product]
            processes.append(Process(name, fuel, product, charges))
        return processes

    def __str__(self) -> str:
        return f"a table of {len(self.flows)} flows and {len(self.processes)} processes"


def _pick(what: str, name: str | None, choices: Collection[str]) -> str | None:
    if name is None:
        return next(iter(choices), None)
    matches = [name] if name in choices else [own for own in choices if own.lower() == name.lower()]
    if len(matches) != 1:
        raise InputError(f"there is no {what} {name}. {suggest(name, choices) if choices else 'It has none.'}")
    return matches[0]


def _flow(name: str, own: TableFlow, hold: Hold) -> Flow:
    if own.exergy < 0 and not own.parts:
        raise InputError(
            f"the flow {name} has a negative exergy ({own.exergy:.6g}), so costs cannot be shared by it. "
            "Reverse its direction, or count its chemical or mechanical exergy in."
        )
    key = f"flows.{name}"
    exergy = hold(f"{key}.exergy", units.POWER, own.exergy)
    charges = {
        EXERGY: exergy * hold(f"{key}.exergy_cost", units.NUMBER, own.exergy_cost),
        MONEY: exergy * hold(f"{key}.price", units.PRICE, own.price),
        CO2: exergy * hold(f"{key}.co2", units.EMISSION_FACTOR, own.co2),
    }
    whole = sum(own.parts.values())
    parts = dict.fromkeys(own.parts, exergy) if len(own.parts) == 1 else dict(own.parts)
    if whole:  # The parts keep their proportions in a state with another exergy.
        parts = {carrier: exergy * (part / whole) for carrier, part in own.parts.items()}
    return Flow(name, exergy, charges, {} if own.kind == "waste" else None, parts=dict(parts))


def _stream(terms: Sum, flows: dict[str, Flow], where: str) -> Stream:
    try:
        return Stream(tuple(flows[name] for name in terms.plus), tuple(flows[name] for name in terms.minus))
    except KeyError as error:
        (name,) = error.args
        raise InputError(f"{where} names the unknown flow {name}. {suggest(name, flows)}") from None
