"""A plant given by its exergy flows alone: what every reader of such a file returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from exoopt.core import units
from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.purpose import CO2, EXERGY, MONEY, Flow, Process, Stream
from exoopt.core.smoothing import Expr
from exoopt.costing.options import Options
from exoopt.costing.structure import FlowKind, Structure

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
    states: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Each flow's exergy. In place of a number that cannot be read stands the error, until the state is used."""
    samples: dict[str, dict[tuple[str, str], float]] = field(default_factory=dict)
    """By name and attribute, as in ("NG", "price"), the figures of flows and processes that a sample sets."""
    currency: str | None = None
    unit: str | None = None
    """What the numbers are in, where that is no unit of power."""
    warnings: list[str] = field(default_factory=list)

    def at(self, state: str | None = None, sample: str | None = None) -> ExergyTable:
        """A copy in a state and with a sample's prices; by default the first of each."""
        flows = {name: replace(flow) for name, flow in self.flows.items()}
        processes = {name: replace(process) for name, process in self.processes.items()}
        for name, exergy in _pick("state", state, self.states).items():
            if isinstance(exergy, InputError):
                raise exergy
            flows[name].exergy = exergy
        for (name, attribute), figure in _pick("sample", sample, self.samples).items():
            of_process = attribute.startswith("process.")
            setattr((processes if of_process else flows)[name], attribute.removeprefix("process."), figure)
        return replace(self, flows=flows, processes=processes, states={}, samples={})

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

    def require_match(self, structure: Structure) -> None:
        """Each flow must be what it is declared to be."""
        found = {flow.name: flow for flow in structure.flows}
        if unused := [name for name in self.flows if name not in found]:
            raise InputError(
                f"no process makes or uses the flow {listing(unused)}. Put it in a fuel or product, or remove it."
            )
        for name, own in self.flows.items():
            maker, user = structure.maker.get(found[name]), structure.user.get(found[name])
            if own.kind is not None and (bool(maker), bool(user)) != (own.kind != "resource", own.kind in _USED):
                made = f"made by {maker.name}" if maker else "never made"
                used = f"used by {user.name}" if user else "never used"
                raise InputError(
                    f"the flow {name} is declared {own.kind}, but it is {made} and {used}. "
                    "Correct its kind, or the fuel or product that should hold it."
                )
            if maker and (own.price or own.co2 or own.exergy_cost != 1):
                raise InputError(
                    f"the flow {name} has a price, CO2 or exergy cost, but {maker.name} makes it. "
                    "Give these to resources only."
                )


_USED = ("resource", "internal")


def _pick(what: str, name: str | None, choices: dict[str, dict[Any, Any]]) -> dict[Any, Any]:
    if name is None:
        return next(iter(choices.values()), {})
    matches = [name] if name in choices else [own for own in choices if own.lower() == name.lower()]
    if len(matches) != 1:
        raise InputError(f"there is no {what} {name}. {suggest(name, choices) if choices else 'It has none.'}")
    return choices[matches[0]]


def _flow(name: str, own: TableFlow, hold: Hold) -> Flow:
    if own.exergy < 0:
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
    whole = sum(own.parts.values())  # The parts keep their proportions in a state with another exergy.
    parts = {carrier: exergy * (part / whole) if whole else float(part) for carrier, part in own.parts.items()}
    return Flow(name, exergy, charges, {} if own.kind == "waste" else None, parts=parts)


def _stream(terms: Sum, flows: dict[str, Flow], where: str) -> Stream:
    try:
        return Stream(tuple(flows[name] for name in terms.plus), tuple(flows[name] for name in terms.minus))
    except KeyError as error:
        (name,) = error.args
        raise InputError(f"{where} names the unknown flow {name}. {suggest(name, flows)}") from None
