"""Pyomo's scalar components, made in a tenth of the usual time: a town has half a million of them.

Pyomo's constructors prepare for rules, index sets and later construction, none of which is needed here. This is the
only module that knows how Pyomo lays out a component, and a test compares its products with Pyomo's own.
"""

from __future__ import annotations

from typing import Any, TypeVar
from weakref import ref

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, Reals, Var
from pyomo.core.base.constraint import ConstraintData, IndexedConstraint, ScalarConstraint
from pyomo.core.base.var import VarData
from pyomo.core.expr.relational_expr import EqualityExpression

Class = TypeVar("Class", bound=type)
_set = object.__setattr__


class _OnlyMember:
    """Stands for the dictionary in which a scalar component holds itself."""

    def __get__(self, component: Any, _: type | None = None) -> dict[None, Any]:
        return {None: component}


class _Itself:
    """Stands for the weak reference by which a scalar component finds itself."""

    def __get__(self, component: Any, _: type | None = None) -> Any:
        return self if component is None else ref(component)

    def __set__(self, component: Any, _: Any) -> None:
        pass


def like(kind: type, **options: Any) -> Any:
    """Gives a class, once, the attributes that every constructed scalar of Pyomo's `kind` has alike."""

    def decorate(cls: Class) -> Class:
        (sample := kind(**options)).construct()
        for name, value in vars(sample).items():
            if not isinstance(value, dict | list):
                setattr(cls, name, value)
        cls._data = _OnlyMember()  # type: ignore[attr-defined]
        if kind is Var or issubclass(cls, ScalarConstraint):
            cls._component = _Itself()  # type: ignore[attr-defined]
        return cls

    return decorate


def start_variable(variable: Any, lower: Any = None, upper: Any = None) -> None:
    variable._value = variable._index = None
    variable._lb, variable._ub, variable._domain, variable._fixed, variable._stale = lower, upper, Reals, False, 0


def start_block(block: Any) -> None:
    _set(block, "_active", True)
    _set(block, "_index", None)
    _set(block, "_component", ref(block))
    vars(block).update(_ctypes={}, _decl={}, _decl_order=[], _name=type(block).__name__, _parent=None)


def attach(block: Any, name: str, part: Any) -> bool:
    """Adds a new, constructed component. False where the name is taken, which is for Pyomo to explain."""
    attributes = block.__dict__
    if name in attributes or name in block._Block_reserved_words:
        return False
    _set(part, "_name", name)
    _set(part, "_parent", ref(block))
    order = attributes["_decl_order"]
    attributes[name], attributes["_decl"][name] = part, (place := len(order))
    order.append((part, None))
    if (chain := attributes["_ctypes"].get(part._ctype)) is None:
        attributes["_ctypes"][part._ctype] = [place, place, 1]
    else:
        order[chain[1]] = (order[chain[1]][0], place)
        chain[1:] = place, chain[2] + 1
    return True


@like(Constraint)
class Equation(ScalarConstraint):
    """`settles` is the variable that, in the real plant, drifts until it holds."""

    settles: Any = None

    def __init__(self, relation: Any) -> None:
        self._name, self._parent = "equation", None
        self._active, self._index, self._expr = True, None, relation
        if type(relation) is not EqualityExpression:
            self.set_value(relation)


def new_member(family: Var, index: Any) -> VarData:
    """Of a variable that is indexed by Any."""
    start_variable(member := object.__new__(VarData))
    member._component, member._index, family._data[index] = ref(family), index, member
    return member


def add_equality(family: Constraint, index: Any, left: Any, right: Any) -> None:
    """To a constraint that is indexed by Any."""
    member = family._data[index] = object.__new__(ConstraintData)
    member._active, member._index, member._component = True, index, ref(family)
    member._expr = EqualityExpression((left, right))


@like(Constraint)
class EquationFamily(IndexedConstraint):
    """A constraint that is indexed by Any."""

    def __init__(self) -> None:
        self._name, self._parent, self._active, self._index_set = "equations", None, True, AnyIndex
        self._data: dict[Any, ConstraintData] = {}
