"""The case of a plant that is given by its exergy flows: written out, or another tool's file with corrections."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from exoopt.casefile.case import Case, FinanceTerms
from exoopt.casefile.fields import Context, Measured, Section
from exoopt.casefile.table_sections import Rows
from exoopt.core import units
from exoopt.core.errors import InputError, suggest
from exoopt.core.inputs import Given
from exoopt.core.purpose import CHEMICAL, MECHANICAL, THERMAL
from exoopt.costing.economics import annuity_factor
from exoopt.costing.structure import FlowKind
from exoopt.io.exergy.exergy_table import ExergyTable, TableFlow, TableProcess
from exoopt.io.exergy.formulas import read_formula
from exoopt.io.exergy.table_files import read_table

_EXERGY = Measured(units.POWER, at_least=0)
_PART = Measured(units.POWER)


class FlowRow(Section):
    """A flow of exergy. Its exergy alone may stand for the whole table: `B2 = "9512 kW"`."""

    exergy: Annotated[Given | None, _EXERGY] = Field(None, validate_default=False)
    """Not needed where its parts are given."""
    kind: FlowKind | None = None
    """resource, internal, product or waste. Only waste must be stated; the others are checked if they are."""
    price: Annotated[Given | None, Measured(units.PRICE)] = Field(None, validate_default=False)
    """Of a resource, per unit of its exergy."""
    co2: Annotated[Given | None, Measured(units.EMISSION_FACTOR)] = Field(None, validate_default=False)
    """What a resource emits, per unit of its exergy."""
    exergy_cost: Annotated[Given | None, Measured(units.NUMBER, at_least=0)] = Field(None, validate_default=False)
    """The exergy that was spent on each unit of a resource; 1 by default."""
    thermal: Annotated[Given | None, _PART] = Field(None, validate_default=False)
    """For MOPSA, the thermal part of its exergy."""
    mechanical: Annotated[Given | None, _PART] = Field(None, validate_default=False)
    """For MOPSA, the mechanical part."""
    chemical: Annotated[Given | None, _PART] = Field(None, validate_default=False)
    """For MOPSA, the chemical part."""
    carrier: str | None = None
    """For MOPSA, what a flow without parts is, such as power or heat."""

    def applied_to(self, own: TableFlow | None) -> TableFlow:
        parts = {part: getattr(self, part) for part in (THERMAL, MECHANICAL, CHEMICAL) if part in self.model_fields_set}
        whole = sum(parts.values())
        if parts and self.exergy is not None and abs(whole - self.exergy) > 1e-3 * self.exergy:
            raise InputError(
                f"{self.key('exergy')} is not the sum of its parts, {units.POWER.text(whole)}. Correct or remove it."
            )
        if own is None and self.exergy is None and not parts:
            raise InputError(f"{self.key('exergy')} is missing. Add it, or correct the flow's name.")
        stated = {name: getattr(self, name) for name in self.model_fields_set & TableFlow.__annotations__.keys()}
        if parts:
            stated = {"exergy": whole, "parts": parts} | stated
        flow = replace(own or TableFlow(0.0), **stated)
        return replace(flow, parts={self.carrier: flow.exergy}) if self.carrier and not parts else flow


class ProcessRow(Section):
    """A process, by the exergy that it uses and makes."""

    fuel: str | None = None
    """A signed sum of flows, such as "B3 - B4". Each bracket is a stream of its own: "W + (B3 - B4)"."""
    product: str | None = None
    """The same for what it makes. A dissipative process has a waste here, or nothing."""
    capital_cost: Annotated[Given | None, Measured(units.COST_RATE)] = Field(None, validate_default=False)
    """Z, for capital and maintenance."""
    investment: Annotated[Given | None, Measured(units.MONEY, at_least=0)] = Field(None, validate_default=False)
    """In place of `capital_cost`, a sum that `[finance]` turns into one."""
    co2: Annotated[Given | None, Measured(units.EMISSION_RATE)] = Field(None, validate_default=False)
    """What it emits, or what building it did, as a rate."""

    @field_validator("fuel", "product")
    @classmethod
    def _is_formula(cls, text: str | None) -> str | None:
        read_formula(text or "")
        return text

    def applied_to(self, own: TableProcess | None, finance: FinanceTerms) -> TableProcess:
        stated: dict[str, Any] = {name: getattr(self, name) for name in self.model_fields_set}
        stated |= {name: read_formula(stated[name] or "") for name in stated.keys() & {"fuel", "product"}}
        if "investment" in stated:
            if "capital_cost" in stated:
                raise InputError(f"{self.key('investment')} and capital_cost are both given. Remove one.")
            annuity = annuity_factor(finance.interest, finance.years, finance.salvage, finance.maintenance_factor)
            stated["capital_cost"] = stated.pop("investment") * annuity / finance.full_load_hours
        process = replace(own or TableProcess([], []), **stated)
        if not process.fuel:
            raise InputError(f"{self.key('fuel')} is missing. Add it, or correct the process's name.")
        return process


def _as_row(value: Any) -> Any:
    return {"exergy": value} if isinstance(value, str | int | float) else value


class TableCase(Case):
    """A plant that is given by its exergy flows, with no physics."""

    file: Any = None
    """A TaesLab or ExerPy file to start from. `flows`, `processes` and `costing` then correct it and add to it."""
    state: str | None = None
    """The state to cost; the first by default."""
    sample: str | None = None
    """The file's sample of prices; the first by default."""
    flows: Annotated[dict[str, Annotated[FlowRow, BeforeValidator(_as_row)]], Rows()] = Field(default_factory=dict)
    """By name, or as a CSV or xlsx table."""
    processes: Annotated[dict[str, ProcessRow], Rows()] = Field(default_factory=dict)
    """By name, or as a CSV or xlsx table."""
    states: dict[str, dict[str, Annotated[Given, _EXERGY]]] = Field(default_factory=dict)
    """Other states, each with the exergies that differ from the first, which is called base."""
    finance: FinanceTerms = Field(default_factory=FinanceTerms)
    """How investments become cost rates."""

    @field_validator("file")
    @classmethod
    def _read(cls, file: Any, info: ValidationInfo) -> ExergyTable | None:
        if file is None or isinstance(file, ExergyTable):
            return file
        if not isinstance(file, str | Path):
            raise InputError('is no path. Write file = "plant.json".')
        try:
            return read_table((info.context or Context()).path(file))
        except InputError as error:
            raise InputError(f"cannot be read: {error}") from None

    def table(self) -> ExergyTable:
        """The chosen state and prices, with the case's own entries put in."""
        table: ExergyTable = self.file or ExergyTable()
        if table.currency not in (None, self.currency):
            raise InputError(f'the file\'s prices are in {table.currency}. Set currency = "{table.currency}".')
        states = table.states or ({"base": {}} if self.states else {})
        states = states | {name: next(iter(states.values())) for name in self.states}
        table = replace(table, states=states).at(self.state, self.sample)
        for name, flow in self.flows.items():
            table.flows[name] = flow.applied_to(table.flows.get(name))
        for name, process in self.processes.items():
            table.processes[name] = process.applied_to(table.processes.get(name), self.finance)
        for state, exergies in self.states.items():
            for name in exergies.keys() - table.flows.keys():
                raise InputError(f"states.{state}.{name} is no flow. {suggest(name, table.flows)}")
        for name, exergy in self.states.get(table.state or "", {}).items():
            table.flows[name].exergy = exergy
        if not table.processes:
            raise InputError("processes is missing. Add each process with its fuel and product, or name a file.")
        reclaimed = {name for name, flow in self.flows.items() if flow.kind not in (None, "waste")}
        wastes = {name: own for name, own in table.options.wastes.items() if name not in reclaimed}
        table.options = self.costing.options(replace(table.options, wastes=wastes))
        return table
