"""Other states of the same plant, such as an outage, in which a design must hold too."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from exoopt.core import units
from exoopt.core.errors import InputError, SolveError
from exoopt.core.outputs import Output
from exoopt.core.result import Result, Rows
from exoopt.design.objective import Terms
from exoopt.design.specification import DesignSpecification, Goal
from exoopt.solve.system import assign

AS_GIVEN = "the case"
_NOTHING = Goal("nothing", Output(1.0, units.NUMBER), units.NUMBER)


def _twin(quantity: Any, plant: Any) -> Any:
    """The quantity of another plant that has the same place in it."""
    if (parent := quantity.parent_block()) is None:
        return plant
    return (block := _twin(parent, plant)) and block.component(quantity.local_name)


class Scenario:
    """The case with some keys set, built as a plant of its own."""

    def __init__(self, name: str, main: Any, settings: Mapping[str, Any]) -> None:
        self.name, self._main = name, main
        if not settings or any(key.split(".")[0] in ("design", "model") for key in settings):
            raise InputError(f"design.scenarios.{name} must set some keys, and neither design nor model. Correct it.")
        try:
            self.plant = main.source.with_values({**settings, "design.scenarios": None, "design.outages": None}).build()
        except InputError as error:
            raise InputError(f"design.scenarios.{name}: {str(error).removeprefix(f'{main.source.file}: ')}") from None
        own = self.plant.case.overridden - main.case.overridden | settings.keys()
        self._set = {id(quantity) for key in own for quantity in self.plant.inputs.get(key, ())}

    def twins(self, quantities: Iterable[Any]) -> list[tuple[Any, Any]]:
        """Each with its twin here, unless the scenario lacks it or sets it itself."""
        pairs = ((own, _twin(own, self.plant)) for own in quantities)
        return [(own, twin) for own, twin in pairs if twin is not None and twin.fixed and id(twin) not in self._set]

    def follow(self) -> None:
        """Takes over the inputs that the main plant has been given since it was built."""
        changed = {id(own): own for group in self._main.inputs.values() for own in group if own.valuations > 1}
        for own, twin in self.twins(own for own in changed.values() if own.fixed):
            twin.hold(own.value)

    def specification(self, main: DesignSpecification, limits: Mapping[str, Any]) -> DesignSpecification:
        self.follow()
        self.plant.add_costs()
        choices = {
            key: replace(x, quantities=[own for _, own in self.twins(x.quantities)]) for key, x in main.choices.items()
        }
        return replace(DesignSpecification.read(self.plant, _NOTHING, {}, limits), choices=choices)

    def solved(self, quantities: Iterable[Any], terms: Terms | None = None) -> Result:
        """With the main plant's values of these."""
        self.follow()
        pairs = self.twins(quantities)
        assign([twin for _, twin in pairs], [own.value for own, _ in pairs])
        try:
            return self.plant.solve() if terms is None else self.plant.reported(self.plant.solution(), terms)
        except SolveError as error:
            return error.result or Result(self.name, "failed", [str(error)])


def add_scenarios(result: Result, solved: Mapping[str, Result]) -> None:
    """The table `scenarios`. The design is only `feasible` if it is so in all."""
    rows: Rows = {}
    for name, own in solved.items():
        is_feasible = own.ok and bool(own.summary.get("feasible"))
        rows[name] = {"feasible": is_feasible, "status": own.status}
        if not is_feasible:
            result.summary["feasible"] = False
            reasons = [text for text in own.warnings if text not in result.warnings] or own.warnings
            result.warnings.append(f"in the scenario {name}, {reasons[0] if reasons else 'a limit is broken.'}")
    if rows:
        result.tables["scenarios"], result.units["scenarios"] = rows, {}
