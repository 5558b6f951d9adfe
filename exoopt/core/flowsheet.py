"""Components and their connections, as one Pyomo model."""

from __future__ import annotations

import pickle
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Constraint, Param, Var
from pyomo.network import Arc

from exoopt.core import scipy_import, units  # noqa: F401
from exoopt.core.copying import at_any_depth, is_copying, pickled
from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.initial_values import Hint
from exoopt.core.inputs import Given, GivenSeries
from exoopt.core.nesting import merge
from exoopt.core.outputs import Balance, Cell, Check
from exoopt.core.ports import Port
from exoopt.core.purpose import Process
from exoopt.core.quantity import Quantity, kind_of, label
from exoopt.core.series import Series, Timeline
from exoopt.core.smoothing import Expr
from exoopt.core.states import Memory, State
from exoopt.core.subsystem import Subsystem


class Flowsheet(Subsystem, ConcreteModel):
    """A Pyomo model, with a record of its inputs, its processes and what to report."""

    def __init__(
        self,
        name: str = "plant",
        *,
        currency: str = "EUR",
        dead_state: Any = None,
        dead_state_pressure: Any = None,
    ) -> None:
        super().__init__(name=name)
        self.currency = currency
        self.timeline: Timeline | None = None
        self.inputs: dict[str, list[Quantity]] = defaultdict(list)
        """The quantities that each key of the case sets."""
        self.processes: list[Process] = []
        self.switches: list[tuple[Param, Expr]] = []
        self.ties: list[tuple[Param, list[Expr]]] = []
        """For each `least`: a parameter at zero that would lower it, and how far above it each value is."""
        self.means: list[Quantity] = []
        self.homotopies: list[Param] = []
        self.states: list[State] = []
        self.memory: Memory | None = None
        self.limits: list[tuple[str, Expr]] = []
        """What a plan of its operation must keep from being negative, with the words for failing to."""
        self.revalued: list[Expr] = []
        """The exergy that each store gains with no flow, as when the dead state moves."""
        self.hints: list[Hint] = []
        self.checks: list[Check] = []
        self.balances: dict[str, Balance] = {}
        self.summary: dict[str, Cell] = {}
        self.tables: dict[str, dict[str, dict[str, Cell]]] = {}
        self.monthly_tables: list[str] = []
        """The tables that a series also reports month by month."""
        self._series: list[tuple[Quantity, GivenSeries, int]] = []
        self.repeatable: list[Constraint] = []
        """Equations that are left out where others already say the same. A check then sees that they hold."""
        given = {"dead_state": dead_state, "dead_state_pressure": dead_state_pressure}
        self.own_settings = {name for name, value in given.items() if value is not None}
        """Those that it keeps as a part of another plant."""
        self._given |= {name: given[name] for name in self.own_settings}
        self.quantity("dead_state", units.TEMPERATURE, default=units.ZERO_CELSIUS + 25)
        self.quantity("dead_state_pressure", units.PRESSURE, default=units.ATMOSPHERE)

    @property
    def sheet(self) -> Flowsheet:
        return self if self._parent is None else self.model()

    @property
    def hours(self) -> Quantity:
        """The length of each step. One operating point counts as an hour."""
        if "step_length" not in vars(sheet := self.sheet):
            sheet.quantity("step_length", units.DURATION, default=1.0)
        return sheet.step_length

    def attached(self) -> None:
        merge(self, self.sheet)

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, Subsystem) and name not in self._decl and hasattr(self, name):
            raise InputError(f'a plant has its own attribute {name}. Choose another name, or use add("{name}", ...).')
        super().__setattr__(name, value)

    def clone(self, *args: Any, **kwargs: Any) -> Any:
        return at_any_depth(partial(super().clone, *args, **kwargs))

    def __reduce_ex__(self, protocol: Any) -> Any:
        if is_copying() or self._parent is not None:
            return super().__reduce_ex__(protocol)
        return pickle.loads, (at_any_depth(partial(pickled, self)),)

    def connect(self, outlet: Port, inlet: Port) -> None:
        """Leads what leaves by `outlet` into `inlet`."""
        ends = f"cannot connect {label(outlet)} to {label(inlet)}"
        if (outlet.direction, inlet.direction) != ("out", "in"):
            raise InputError(f"{ends}: a connection runs from an outlet to an inlet.")
        if mismatch := outlet.mismatch(inlet):
            raise InputError(f"{ends}: {mismatch}")
        for port in (outlet, inlet):
            if port.connected:
                raise InputError(f"{ends}: {label(port)} is already connected.")
        outlet.connected = inlet.connected = True
        owner, arc, equations = (inlet.parent_block(), Arc(source=outlet, destination=inlet), Constraint(AnyIndex))
        owner.add_component(f"{inlet.local_name}_arc", arc)
        arc.deactivate()  # As Pyomo leaves an arc once its equations are written.
        owner.add_component(f"{inlet.local_name}_connection", equations)
        for member, relation in outlet.join(inlet).items():
            equations[member] = relation
        self.sheet.purposes_changed()

    def purposes_changed(self) -> None:
        """Called when the productive structure changes."""

    def report(self, table: str, row: str, cells: Mapping[str, Cell]) -> None:
        """Adds columns to one row of a result table."""
        self.tables.setdefault(table, {}).setdefault(row, {}).update(cells)

    def find(self, name: str) -> list[Any]:
        """The variables that a dotted name, or else a key of the case, stands for."""
        item: Any = self
        walked, rest = "", name
        while rest:
            members = self._members(item)
            matches = [own for own in members if f"{rest}.".startswith(f"{own}.")]
            if not matches:
                break
            own = max(matches, key=len)  # A user's name may hold a dot.
            item = getattr(item, own) if members[own] is None else members[own]
            walked, rest = f"{walked}{own}.", rest[len(own) + 1 :]
        if isinstance(item, Port) and not rest:
            item = item.vars.get("rate", item)
        if not rest and item.is_variable_type():
            return list(item.values()) if item.is_indexed() else [item]
        if rest.endswith("]") and (member := self.find_component(name)) is not None and member.is_variable_type():
            return [member]
        if name in self.inputs:
            return self.inputs[name]
        known = [walked + own for own in self._members(item)] + ([] if walked else list(self.inputs))
        raise InputError(f"{self.name} has no quantity {name}. {suggest(name, known)}")

    @staticmethod
    def _members(item: Any) -> dict[str, Any]:
        if isinstance(item, Port):
            return dict.fromkeys([*item.vars, *item.offered])
        if not hasattr(item, "component_map"):
            return {}
        own = {name: part for name, part in item.component_map().items() if part.ctype is not Constraint}
        return dict.fromkeys(getattr(item, "on_demand", ())) | own | getattr(item, "parts", {})

    def fix(self, name: str, value: Any = None) -> None:
        """Fixes a quantity at `value`, such as "30 EUR/MWh" or a pandas Series, or at the value that it has."""
        for variable in self.find(name):
            if hasattr(value, "iloc") or isinstance(value, Mapping):
                self.specify(variable, self.read_series(value, kind_of(variable), name))
                continue
            try:
                given = variable.value
                if value is not None:
                    given = units.parse(value, getattr(variable, "kind", units.NUMBER), self.currency)
            except InputError as error:
                raise InputError(f"{name} ({value}) {error}") from None
            if given is None:
                raise InputError(f"{name} has no value yet. Give one, or solve first.")
            self.specify(variable, given)

    def start_from(self, name: str, value: Any) -> None:
        """Gives the solver a starting value for a quantity, which chooses among several solutions."""
        for variable in self.find(name):
            if variable.fixed:
                raise InputError(f"{name} is fixed, and needs no starting value. Free it, or leave that out.")
            self.fix(name, value)
            variable.unfix()

    def equate(self, first: str, *others: str) -> None:
        """States that some quantities are equal, such as "hot.outlet.T" and "cold.outlet.T"."""
        (own, *rest), names = [x for name in (first, *others) for x in self.find(name)], listing([first, *others])
        if not rest or any(kind_of(other).name != kind_of(own).name for other in rest):
            raise InputError(f"{names} cannot be equal. Give two or more quantities of one kind.")
        for other in rest:
            self.add_component(f"equal_{len(self._decl)}", Constraint(expr=other == own))

    def free(self, *names: str) -> None:
        """Leaves quantities for the solver to find."""
        for name in names:
            for variable in self.find(name):
                variable.unfix()

    def specify(self, quantity: Quantity | Var, given: Any) -> None:
        """Fixes a quantity at a number in internal units, a text with a unit, or an input of the case."""
        if isinstance(given, str):
            try:
                given = units.parse(given, quantity.kind, self.currency)
            except InputError as error:
                raise InputError(f"{label(quantity)} ({given}) {error}") from None
        if not isinstance(given, float) and hasattr(given, "iloc"):
            given = self.read_series(given, kind_of(quantity), label(quantity))
        if isinstance(given, GivenSeries):
            self._follow_series(quantity, given)
        elif isinstance(quantity, Quantity):
            quantity.hold(float(given))
            if isinstance(given, Given):
                quantity.rule = given.rule
        else:
            quantity.fix(float(given), skip_validation=True)
        if isinstance(given, (Given, GivenSeries)):
            for key in given.keys:
                self.inputs[key].append(quantity)

    def _follow_series(self, quantity: Quantity | Var, given: GivenSeries) -> None:
        if not isinstance(quantity, Quantity):
            raise InputError(
                f"{label(quantity)} is a plain Pyomo variable. Declare it with quantity to give it a series."
            )
        quantity.rule = None
        quantity.hold(float(given.values[0]))
        if quantity.valuations > 1:
            self._series[:] = [own for own in self._series if own[0] is not quantity]
        self._series.append((quantity, given, quantity.valuations))

    def read_series(self, source: Any, kind: units.Kind, name: str) -> GivenSeries:
        raise InputError(f"{name} cannot be a series here. Give one value.")

    def series(self) -> list[tuple[Quantity, GivenSeries]]:
        """The quantities that follow a series, leaving out any that has since been freed or given a value."""
        series = [(own, given) for own, given, when in self._series if own.fixed and own.valuations == when]
        if self.timeline and "step_length" in vars(self):
            series.append((self.step_length, GivenSeries(Series(self.timeline.hours, "the steps"), units.DURATION)))
        return series
