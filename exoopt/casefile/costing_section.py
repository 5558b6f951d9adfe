"""The section `[costing]`, which a case of any model may have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError

from exoopt.casefile.error_messages import error_message
from exoopt.casefile.fields import Fraction, Section
from exoopt.core.errors import InputError
from exoopt.costing.options import METHODS, WASTE_RULES, Method, Options, WasteOptions, WasteRule, choice

NamedRule = Annotated[WasteRule, BeforeValidator(lambda name: choice(name, WASTE_RULES))]


class Waste(Section):
    """Declares a flow that leaves the plant to be waste, or says how a dissipative component is charged."""

    rule: NamedRule | None = None
    """By default manual, if there are shares."""
    shares: dict[str, Fraction] = Field(default_factory=dict)
    """The part of its cost that each component bears. They sum to 1."""
    recycled: Fraction | None = None
    """The part that is put to use outside the plant, and takes its cost along."""


class Costing(Section):
    """How the plant's costs are shared among its products."""

    method: Annotated[Method, BeforeValidator(lambda name: choice(name, METHODS))] = "exergy_cost"
    """Exergy cost theory, SPECO, exergy splitting or MOPSA."""
    waste: NamedRule | None = None
    """One rule for every waste, in place of each one's own. A waste with neither follows `resources`."""
    wastes: dict[str, Waste] = Field(default_factory=dict)
    """By the name of a flow or of a dissipative component."""
    shares: dict[str, dict[str, Fraction] | str] = Field(default_factory=dict)
    """For splitting, what each component serves: shares such as `{ power = 0.6, steam = 0.4 }`, one final
    product's name, the name of a component with the same shares, or "free", which is the default."""
    principal: dict[str, str] = Field(default_factory=dict)
    """For MOPSA, a component's principal product where the default is not wanted: thermal, mechanical, ..."""

    def options(self, own: Options | None = None) -> Options:
        """These choices, on top of any that a model or a file has made."""
        own = own or Options()
        wastes = dict(own.wastes)
        for name, waste in self.wastes.items():
            before = wastes.get(name, WasteOptions())
            rule = waste.rule or ("manual" if waste.shares else before.rule)
            recycled = before.recycled if waste.recycled is None else waste.recycled
            wastes[name] = WasteOptions(rule, waste.shares or before.shares, recycled)
        return replace(
            own,
            method=self.method if "method" in self.model_fields_set else own.method,
            waste=self.waste or own.waste,
            wastes=wastes,
            shares={**own.shares, **self.shares},
            principal={**own.principal, **self.principal},
        )


class _Alone(Section):
    costing: Costing


def read_costing(keys: Mapping[str, Any]) -> Costing:
    """The section, given as a dictionary."""
    data = {"costing": dict(keys)}
    try:
        return _Alone.model_validate(data).costing
    except ValidationError as error:
        raise InputError(error_message(error, _Alone, data)[1]) from None
