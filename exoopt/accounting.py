"""Costs a table of exergies, or a solved plant, by one method or by all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from exoopt.core import units
from exoopt.core.errors import ExooptError, InputError, suggest
from exoopt.core.flowsheet import Flowsheet
from exoopt.core.footprint import remembering_files
from exoopt.core.garbage_collection import without_collecting
from exoopt.core.outputs import Output
from exoopt.core.purpose import EXERGY, MONEY
from exoopt.core.result import Result, Rows
from exoopt.costing.costs import Costs, delivered_exergy
from exoopt.costing.formation import Formation
from exoopt.costing.indicators import report_costs, report_products
from exoopt.costing.options import METHODS, WASTE_RULES, Options, WasteOptions, choice
from exoopt.costing.waste import chargings
from exoopt.snapshot import Snapshot, Source, opened

if TYPE_CHECKING:
    from exoopt.plant import Plant

MOST_DETAILED = 200
"""The number of processes up to which the tables that grow as its square are given unasked."""
_COMPARED = ("unit_cost", "cost", "unit_exergy_cost", "unit_co2")


@remembering_files
def cost(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    method: str | None = None,
    waste: str | None = None,
    state: str | None = None,
    sample: str | None = None,
    recycle: str | None = None,
    details: bool | None = None,
    solver: str = "builtin",
) -> Result:
    """The costs of a case, a plant, or a TaesLab or ExerPy file.

    `method` is exergy_cost, speco, splitting, mopsa or all, and `waste` a rule for every waste; by default both are
    the source's own. `state` and `sample` choose among a table's exergies and prices. `recycle` names a waste to
    recycle from 0 to 100 %. `details` asks for the tables of how costs were formed, or leaves them out.
    """
    method, waste = _chosen("method", method, (*METHODS, "all")), _chosen("waste rule", waste, WASTE_RULES)
    with without_collecting(), opened(source, overrides or {}, state=state, sample=sample) as subject:
        if isinstance(subject, Flowsheet) and subject.processes and subject.timeline is None:
            subject = Snapshot.of_plant(subject, solver)
        own = subject.options if isinstance(subject, Snapshot) else subject.costing
        options = replace(own, waste=waste or own.waste, method=own.method if method in (None, "all") else method)
        if recycle and not (isinstance(subject, Snapshot) and options.method == "exergy_cost" and method != "all"):
            raise InputError("a recycling sweep needs the method exergy_cost and one operating point. Choose them.")
        if isinstance(subject, Snapshot):
            if method == "all":
                return _side_by_side(partial(_products, subject), options)
            return _in_full(subject, options, recycle, details)
    solve = partial(_solved, subject, solver)
    return _side_by_side(solve, options) if method == "all" else solve(options)


def _chosen(what: str, name: str | None, valid: Iterable[str]) -> Any:
    try:
        return None if name is None else choice(name, valid)
    except InputError as error:
        raise InputError(f"the {what} {name} {error}") from None


def _solved(plant: Plant, solver: str, options: Options) -> Result:
    """A series has no one structure in numbers, so each method's equations are solved with the physics."""
    if options == plant.costing:
        return plant.solve(solver=solver)
    if plant.source is None:
        raise InputError(f"{plant.name} has its method built in. Build it with Plant(costing=...) for another.")
    other: Plant = plant.source.with_values({"costing.method": options.method, "costing.waste": options.waste}).build()
    return other.solve(solver=solver)


def _products(snapshot: Snapshot, options: Options) -> Result:
    sheet = snapshot.sheet()
    report_products(sheet, snapshot.costs(options))
    return snapshot.result(sheet)


def _in_full(snapshot: Snapshot, options: Options, recycle: str | None, details: bool | None) -> Result:
    costs, sheet = snapshot.costs(options), snapshot.sheet()
    sheet.summary["method"] = options.method
    report_costs(sheet, costs)
    _report_net_exergy(sheet, costs)
    if options.method == "exergy_cost":
        _report_wastes(sheet, costs, options)
        if details or (details is None and len(snapshot.structure.processes) <= MOST_DETAILED):
            sheet.tables |= Formation(costs, options).tables()
        if recycle:
            _report_recycling(sheet, snapshot, options, recycle)
    result = snapshot.result(sheet)
    if result.inputs:  # The command may have overruled the case.
        result.inputs |= {"costing.method": options.method} | (
            {"costing.waste": options.waste} if options.waste else {}
        )
    if options.method == "speco":
        _rank(result)
    return result


def _report_net_exergy(sheet: Flowsheet, costs: Costs) -> None:
    """The plant's fuel, product and loss, without the exergy that feeds such as water bring and take out again."""
    structure = costs.structure
    leaving = [*structure.products, *structure.wastes]
    net = delivered_exergy(structure, costs.algebra, leaving)
    fuel = sum(flow.exergy for flow in structure.resources) - sum(flow.exergy - net[flow] for flow in leaving)
    product, loss = (sum(net[flow] for flow in flows) for flows in (structure.products, structure.wastes))
    for name, exergy in (("fuel", fuel), ("product", product), ("loss", loss)):
        sheet.summary[f"exergy_{name}"] = Output(exergy, units.POWER)


def _report_wastes(sheet: Flowsheet, costs: Costs, options: Options) -> None:
    for flow, own in chargings(costs.structure, options).items():
        cells = {
            "recycled": Output(own.recycled, units.FRACTION),
            "exergy": Output(flow.exergy, units.POWER),
            "exergy_cost": Output(costs.cost(flow, EXERGY), units.POWER),
            "cost": Output(costs.cost(flow), units.COST_RATE),
        }
        sheet.report("wastes", flow.name, {"rule": own.rule, **cells})


def _report_recycling(sheet: Flowsheet, snapshot: Snapshot, options: Options, name: str) -> None:
    wastes = {flow.name: flow for flow in snapshot.structure.wastes}
    if name not in wastes:
        raise InputError(f"there is no waste {name} to recycle. {suggest(name, wastes)}")
    maker = snapshot.structure.maker[wastes[name]].name
    own = options.wastes.get(name) or options.wastes.get(maker) or WasteOptions()
    for percent in range(0, 101, 10):
        costs = snapshot.costs(replace(options, wastes={**options.wastes, name: replace(own, recycled=percent / 100)}))
        for table, ledger, kind in (("unit_exergy_cost", EXERGY, units.NUMBER), ("unit_cost", MONEY, units.PRICE)):
            cells = {f.name: Output(costs.final_cost(f, ledger), kind, per=x) for f, x in costs.delivered.items()}
            cells[name] = Output(costs.cost(wastes[name], ledger), kind, per=wastes[name].exergy)
            sheet.report(f"recycling_{table}", f"{percent} %", cells)


def _rank(result: Result) -> None:
    """Where to improve first: by Z + C_D, and by which of the two is the larger."""
    columns = ("capital_and_destruction", "relative_cost_difference", "exergoeconomic_factor")
    components = {name: row for name, row in result.tables["components"].items() if row[columns[0]] is not None}
    ranking: Rows = {}
    for name in sorted(components, key=lambda own: (-float(components[own][columns[0]] or 0), own)):
        row = {column: components[name][column] for column in columns}
        factor = row["exergoeconomic_factor"]
        advice = None if factor is None else "lower its capital cost" if float(factor) > 0.5 else "raise its efficiency"
        ranking[name] = {"rank": len(ranking) + 1, **row, "advice": advice}
    result.tables["ranking"] = ranking
    result.units["ranking"] = {column: result.units["components"][column] for column in columns}


def _side_by_side(run: Callable[[Options], Result], options: Options) -> Result:
    """A table to each figure, with a row to each final product and a column to each method that the input supports."""
    results, lacks = {}, {}
    for method in METHODS:
        try:
            results[method] = run(replace(options, method=method))
        except ExooptError as error:
            lacks[method] = error
    if not results:
        raise lacks[options.method]
    first = results.get(options.method) or next(iter(results.values()))
    summary = {key: own for key, own in first.summary.items() if key in ("state", "sample", "cost_in", "cost_out")}
    result = Result(first.name, warnings=first.warnings, summary=summary, units={"summary": first.units["summary"]})
    result.inputs = {key: text for key, text in first.inputs.items() if key != "costing.method"}
    if "balances" in first.tables:
        result.tables["balances"] = first.tables["balances"]
    for figure in _COMPARED:
        rows: Rows = {}
        for method, own in results.items():
            for product, row in own.tables.get("products", {}).items():
                rows.setdefault(product, dict.fromkeys(results))[method] = row.get(figure)
        if any(x for row in rows.values() for x in row.values()):
            result.tables[figure], result.units[figure] = rows, dict.fromkeys(results, first.units["products"][figure])
    result.tables["methods"] = {
        method: {"supported": method in results, "reason": str(lacks[method]) if method in lacks else None}
        for method in METHODS
    }
    return result
