"""What components and flowsheets have in common: both hold quantities, equations and other components."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

from pyomo.core import Block, Param, value
from pyomo.core.base.block import ScalarBlock
from pyomo.core.expr.numeric_expr import NumericValue

from exoopt.core.errors import InputError
from exoopt.core.initial_values import Hint, Trust
from exoopt.core.inputs import Given
from exoopt.core.outputs import Check
from exoopt.core.pyomo_parts import Declarations, Equation, EquationFamily, attach, like, part_named, start_block
from exoopt.core.quantity import Quantity, Titled, label
from exoopt.core.smoothing import Expr, least
from exoopt.core.states import State
from exoopt.core.units import NUMBER, Kind

if TYPE_CHECKING:
    from exoopt.core.flowsheet import Flowsheet

Part = TypeVar("Part")


@cache
def _attributes_of(kind: type) -> set[str]:
    return {*dir(kind), *dir(type(kind))}


@like(Block)
class Subsystem(Titled, ScalarBlock):
    """A Pyomo block with a vocabulary for writing a model."""

    _given: dict[str, Any]
    parts: dict[str, Any]
    """The components that it holds, by the user's name for them."""
    _ctypes, _decl, _decl_order = Declarations(), Declarations(), Declarations()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        if args or kwargs:
            super().__init__(*args, **kwargs)
        else:
            start_block(self)
        self.__dict__.update(_given={}, parts={})

    @cached_property
    def sheet(self) -> Flowsheet:
        if not isinstance(sheet := self.model(), Subsystem) or sheet is self:
            raise InputError(f"{label(self)} is not part of a plant. Add it to one first.")
        return cast("Flowsheet", sheet)

    @cached_property
    def _place(self) -> str:
        return label(self)

    def add(self, name: str, part: Part) -> Part:
        """Adds a component under any name. Where the name is an identifier, `plant.name = part` is the same."""
        if name in self.parts:
            raise InputError(f"two components are named {name}. Rename one.")
        vars(part)["title"] = name
        attribute = name if name.isidentifier() else re.sub(r"\W", "_", name)
        while attribute in vars(self) or attribute in _attributes_of(cast(type, type(self))):
            attribute += "_"
        self.add_component(attribute, part)
        return part

    def add_component(self, name: str, val: Any) -> None:
        is_new = isinstance(val, (Subsystem, Quantity, Equation, EquationFamily)) and val._parent is None
        if not (is_new and val._constructed and attach(self, name, val)):
            super().add_component(name, val)
        if isinstance(val, Subsystem):
            self.parts[val.title or name] = val
            val.attached()

    def component(self, name_or_object: Any) -> Any:
        if isinstance(name_or_object, str):
            return part_named(self, name_or_object)
        return super().component(name_or_object)

    def refer(self, **others: Any) -> None:
        """Keeps other components at hand as attributes. Plain assignment would make Pyomo adopt them."""
        self.__dict__.update(others)

    def attached(self) -> None:
        """Called once the block is part of a flowsheet."""

    def quantity(
        self,
        name: str,
        kind: Kind = NUMBER,
        *,
        default: Any = None,
        guess: Expr | None = None,
        bounds: tuple[float | None, float | None] = (None, None),
    ) -> Quantity:
        """A new variable: fixed at what the constructor was given for `name` or at `default`, else free."""
        quantity = object.__new__(Quantity)
        Quantity.__init__(quantity, kind, guess, bounds)
        if not attach(self, name, quantity):
            self.add_component(name, quantity)
        given = self._given.pop(name, default)
        if given is None:
            return quantity
        if type(given) is not Given and isinstance(given, NumericValue):
            quantity.guess = given
            self.equation(f"{name}_tie", quantity == given)
        else:
            self.sheet.specify(quantity, given)
        return quantity

    def derived(self, name: str, kind: Kind, expression: Expr) -> Quantity:
        """A new variable, with the equation that defines it."""
        quantity = self.quantity(name, kind, guess=expression)
        self.equation(f"{name}_definition", quantity == expression)
        return quantity

    def mean(self, name: str, kind: Kind, expression: Expr) -> Quantity:
        """A variable that holds the mean of `expression` over all the steps of a series."""
        quantity = self.derived(name, kind, expression)
        self.sheet.means.append(quantity)
        return quantity

    def state(self, name: str, kind: Kind = NUMBER, initial: Any = None) -> State:
        """A variable that each step hands on to the next. Write one equation that gives `after` from `before`.

        It starts at `initial`, or without one it ends the series where it began. `sheet.hours` is a step's length.
        """
        if isinstance(initial, str):
            initial = self.quantity(f"{name}_initial", kind, default=initial)
        guess = initial if isinstance(initial, int | float) else getattr(initial, "value", None)
        state = State(self.quantity(f"{name}_before", kind, default=guess or 0.0), self.quantity(name, kind), initial)
        self.sheet.states.append(state)
        return state

    def equation(self, name: str, relation: Any, *, settles: Quantity | None = None) -> None:
        """Adds an equation. `settles` names the variable that, in the real plant, drifts until it holds.

        The solver starts with such variables held, and moves them slowly where Newton's method fails.
        """
        equation = object.__new__(Equation)
        Equation.__init__(equation, relation, settles)
        if not attach(self, name, equation):
            self.add_component(name, equation)

    def hint(self, quantity: Quantity, expression: Expr, trust: Trust = Trust.NEARBY) -> None:
        """Offers a starting value, for use if `expression` gets one before `quantity` does."""
        self.sheet.hints.append(Hint(quantity, expression, trust))

    def switch(self, name: str, stays_on: Expr) -> Param:
        """A parameter that starts each step at 1. Where `stays_on` comes out negative, it turns to 0 and the
        step is solved again."""
        switch = Param(initialize=1.0, mutable=True)
        self.add_component(name, switch)
        self.sheet.switches.append((switch, stays_on))
        return switch

    def homotopy(self, name: str) -> Param:
        """A parameter that is 0 in every solution, and makes the equations smoother the nearer it is to 1.

        Where Newton's method fails, the solver sets it to 1 and follows the solution as it lowers it again.
        """
        parameter = Param(initialize=0.0, mutable=True)
        self.add_component(name, parameter)
        self.sheet.homotopies.append(parameter)
        return parameter

    def least(self, name: str, kind: Kind, values: Sequence[Expr]) -> Expr:
        """The smallest of many values, where the plant is the better off the larger that is.

        At an optimum many of them tend to be equal. Declaring this lets the search follow that edge.
        """
        slack = Param(initialize=0.0, mutable=True)
        self.add_component(name, slack)
        smallest = least(values) - slack * kind.nominal
        self.sheet.ties.append((slack, [(own - smallest) / kind.nominal for own in values]))
        return smallest

    def require(self, topic: str, margin: Expr, explain: Callable[[], str]) -> None:
        """Rejects a solved state in which `margin` is negative."""
        self.sheet.checks.append(Check(topic, self._place, margin, explain))

    def advise(self, topic: str, margin: Expr, explain: Callable[[], str], *, binding: bool = False) -> None:
        """Warns of a solved state in which `margin` is negative. If it is `binding`, `optimise` avoids such states."""
        self.sheet.checks.append(Check(topic, self._place, margin, explain, fatal=False, binding=binding))

    def text(self, expression: Expr | Quantity, kind: Kind | None = None) -> str:
        """The present value of an expression, with its unit."""
        return (kind or cast(Quantity, expression).kind).text(value(expression), self.sheet.currency)
