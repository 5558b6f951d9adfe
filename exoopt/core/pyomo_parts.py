"""Pyomo's scalar components, made in a tenth of the usual time: a town has half a million of them.

Pyomo's constructors prepare for rules, index sets and later construction, none of which is needed here. This is the
only module that knows how Pyomo lays out a component, and a test compares its products with Pyomo's own.
"""

from __future__ import annotations

from typing import Any, TypeVar
from weakref import ref

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, Reals, Var
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import Component
from pyomo.core.base.constraint import ConstraintData, IndexedConstraint, ScalarConstraint
from pyomo.core.base.var import VarData
from pyomo.core.expr.relational_expr import EqualityExpression

Class = TypeVar("Class", bound=type)
_set, _RESERVED = object.__setattr__, BlockData._Block_reserved_words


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
            if not isinstance(value, dict | list) and name not in vars(cls).get("__slots__", ()):
                setattr(cls, name, value)
        cls._data = _OnlyMember()  # type: ignore[attr-defined]
        if kind is Var or issubclass(cls, ScalarConstraint):
            cls._component = _Itself()  # type: ignore[attr-defined]
        return cls

    return decorate


def start_variable(variable: Any, lower: Any = None, upper: Any = None) -> None:
    variable._value = variable._index = None
    variable._lb, variable._ub, variable._domain, variable._fixed, variable._stale = lower, upper, Reals, False, 0


class Declarations:
    """Stands for one of the three records that a Pyomo block keeps of its parts, until somebody looks at one."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, block: Any, _: type | None = None) -> Any:
        if block is None:
            return self
        if "_undeclared" not in (attributes := vars(block)):
            raise AttributeError(self._name)
        attributes.update(_ctypes={}, _decl={}, _decl_order=[])
        for part in attributes.pop("_undeclared"):
            _declare(attributes, part)
        return attributes[self._name]


def _declare(attributes: dict[str, Any], part: Any) -> None:
    order = attributes["_decl_order"]
    attributes["_decl"][part._name] = place = len(order)
    order.append((part, None))
    if (chain := attributes["_ctypes"].get(part._ctype)) is None:
        attributes["_ctypes"][part._ctype] = [place, place, 1]
    else:
        order[chain[1]] = (order[chain[1]][0], place)
        chain[1:] = place, chain[2] + 1


def start_block(block: Any) -> None:
    """Of a class that has `Declarations`."""
    _set(block, "_active", True)
    _set(block, "_index", None)
    _set(block, "_component", ref(block))
    vars(block).update(_undeclared=[], _name=type(block).__name__, _parent=None)


def attach(block: Any, name: str, part: Any) -> bool:
    """Adds a new, constructed component. False where the name is taken, which is for Pyomo to explain."""
    attributes = block.__dict__
    if name in attributes or name in _RESERVED:
        return False
    if isinstance(part, BlockData):  # Whose own way of setting an attribute is slow.
        vars(part).update(_name=name, _parent=ref(block))
    else:
        part._name, part._parent = name, ref(block)
    attributes[name] = part
    if "_undeclared" in attributes:
        attributes["_undeclared"].append(part)
    else:
        _declare(attributes, part)
    return True


def parts_of(block: Any) -> list[Any]:
    """Its components, in the order in which they were added."""
    if (parts := block.__dict__.get("_undeclared")) is None:
        parts = [part for part, _ in block._decl_order if part is not None]
    return parts


def part_named(block: Any, name: str) -> Any:
    part = block.__dict__.get(name)
    return part if isinstance(part, Component) and part._name == name and part.parent_block() is block else None


@like(Constraint)
class Equation(ScalarConstraint):
    """`settles` is the variable that, in the real plant, drifts until it holds."""

    __slots__ = ("_name", "_parent", "settles")

    def __init__(self, relation: Any, settles: Any = None) -> None:
        self._name, self._parent, self.settles = "equation", None, settles
        self._active, self._index, self._expr = True, None, relation  # type: ignore[misc]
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
