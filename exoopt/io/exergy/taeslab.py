"""Reads TaesLab's models, as JSON or as workbooks."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from exoopt.core import units
from exoopt.core.errors import InputError, listing, suggest
from exoopt.costing.options import WASTE_RULES, Options, WasteOptions, choice
from exoopt.costing.structure import FlowKind
from exoopt.io.exergy.exergy_table import ExergyTable, Sum, TableFlow, TableProcess
from exoopt.io.exergy.formulas import read_formula
from exoopt.io.exergy.taeslab_units import read_units

Entry = dict[str, Any]
_KINDS: dict[str, FlowKind] = {"RESOURCE": "resource", "INTERNAL": "internal", "OUTPUT": "product", "WASTE": "waste"}


def read_workbook(path: Path) -> ExergyTable:
    from exoopt.io.exergy.taeslab_workbook import as_json

    return read_json(as_json(path))


def read_json(data: Entry) -> ExergyTable:
    table = ExergyTable()
    for name, flow in _named(_entries(data, "ProductiveStructure", "flows"), "key", "flow").items():
        kind = _text(flow, "type", f"the flow {name}").upper()
        if kind not in _KINDS:
            raise InputError(f"the flow {name} has the unknown type {kind}. {suggest(kind, _KINDS)}")
        table.flows[name] = TableFlow(0.0, _KINDS[kind])
    for name, process in _named(_entries(data, "ProductiveStructure", "processes"), "key", "process").items():
        table.processes[name] = TableProcess(_formula(process, "fuel", name), _formula(process, "product", name))
    definitions = _named(_entries(data, "Format", "definitions"), "key", "format")
    scales = read_units({key.upper(): str(own.get("unit") or "") for key, own in definitions.items()})
    table.unit = scales.other_unit
    for name, state in _named(_entries(data, "ExergyStates", "States"), "stateId", "state").items():
        table.states[name] = _state(table, name, _entries(state, "exergy"), scales.exergy)
    if not (table.flows and table.processes and table.states):
        raise InputError("it needs flows, processes and at least one state of exergies. Add what is missing.")
    wastes = _named(_entries(data, "WasteDefinition", "wastes"), "flow", "waste")
    table.options = Options(wastes={name: _waste(table, name, waste) for name, waste in wastes.items()})
    for name, sample in _named(_entries(data, "ResourcesCost", "Samples"), "sampleId", "sample").items():
        of_flows, of_processes = ("co2", "process.co2") if scales.is_co2 else ("price", "process.capital_cost")
        prices = _values(_entries(sample, "flows"), "key", table.flows, f"the sample {name}")
        charges = _values(_entries(sample, "processes"), "key", table.processes, f"the sample {name}")
        table.samples[name] = {(own, of_flows): x * scales.cost / scales.exergy for own, x in prices.items()}
        table.samples[name] |= {(own, of_processes): x * scales.cost for own, x in charges.items()}
    if table.samples:
        table.currency = scales.currency
        table.warnings += scales.warnings
    return table


def _entries(section: Any, *path: str) -> list[Entry]:
    """MATLAB writes a list of one as a bare object, and an absent section as an empty list."""
    for key in path:
        if section in ([], None):
            break
        if not isinstance(section, dict):
            raise InputError(f"{'.'.join(path)} is not laid out as TaesLab does it. Export the model again.")
        section = section.get(key)
    entries = section if isinstance(section, list) else [] if section is None else [section]
    if not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{'.'.join(path)} must be a list of objects. Export the model again.")
    return entries


def _text(entry: Entry, key: str, owner: str) -> str:
    value = entry.get(key)
    if not isinstance(value, str | int | float) or not str(value).strip():
        raise InputError(f"{owner} has no {key}. Add it.")
    return str(value).strip()


def _named(entries: list[Entry], key: str, what: str) -> dict[str, Entry]:
    named: dict[str, Entry] = {}
    for number, entry in enumerate(entries, start=1):
        name = _text(entry, key, f"{what} number {number}")
        if name in named:
            raise InputError(f"the {what} {name} is listed twice. Remove or rename one.")
        named[name] = entry
    return named


def _number(value: Any, what: str) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    if value in (None, []):
        raise InputError(f"{what} is missing. Give a number.")
    if isinstance(value, str) and re.fullmatch(r"\s*[-+\N{MINUS SIGN}]?[\d.,' \s]+([eE][-+]?\d+)?\s*%?\s*", value):
        try:
            return units.parse(value, units.NUMBER)
        except InputError as error:
            raise InputError(f"{what} ({value}) {error}") from None
    raise InputError(f"{what} ({value}) is not a number. Give one.")


def _values(entries: list[Entry], key: str, known: Iterable[str], owner: str) -> dict[str, float]:
    named = _named(entries, key, f"entry of {owner} for")
    for name in named.keys() - known:
        raise InputError(f"{owner} has a value for {name}, which is not defined. {suggest(name, known)}")
    return {name: _number(entry.get("value"), f"the value of {name} in {owner}") for name, entry in named.items()}


def _formula(process: Entry, key: str, name: str) -> list[Sum]:
    text = _text(process, key, f"the process {name}")
    try:
        return read_formula(text)
    except InputError as error:
        raise InputError(f"the {key} of {name} ({text}) {error}") from None


def _state(table: ExergyTable, name: str, entries: list[Entry], scale: float) -> dict[str, float] | InputError:
    try:
        values = _values(entries, "key", table.flows, f"the state {name}")
    except InputError as error:
        return error
    if missing := [flow for flow in table.flows if flow not in values]:
        return InputError(f"the state {name} has no exergy for {listing(missing)}. Add it.")
    return {flow: value * scale for flow, value in values.items()}


def _waste(table: ExergyTable, name: str, entry: Entry) -> WasteOptions:
    owner = f"the waste {name}"
    wastes = [own for own, flow in table.flows.items() if flow.kind == "waste"]
    if name not in wastes:
        raise InputError(f"{owner} is no flow of the type WASTE. {suggest(name, wastes)}")
    try:
        rule = choice(entry.get("type") or "manual", WASTE_RULES)
    except InputError as error:
        raise InputError(f"the type of {owner} ({entry['type']}) {error}") from None
    recycled = _number(entry.get("recycle") or 0, f"the recycled part of {owner}")
    shares = _values(_entries(entry, "values"), "process", table.processes, owner)
    if not 0 <= recycled <= 1 or min(shares.values(), default=0) < 0:
        raise InputError(f"{owner} has a negative share, or a recycled part outside 0 to 1. Correct it.")
    if max(shares.values(), default=0) > 1:
        whole = sum(shares.values())
        shares = {process: weight / whole for process, weight in shares.items()}
        table.warnings.append(f"the shares of {owner} sum to {whole:.6g}, not to 1, and are taken as weights.")
    return WasteOptions(rule, {process: part for process, part in shares.items() if part}, recycled)
