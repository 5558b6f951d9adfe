"""The choices that a costing leaves to its user. Flows and components are given by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, get_args

from exoopt.core.errors import InputError, suggest

Method: TypeAlias = Literal["exergy_cost", "speco", "splitting", "mopsa"]
WasteRule: TypeAlias = Literal["manual", "resources", "exergy", "irreversibility", "hybrid", "cost"]
METHODS: tuple[Method, ...] = get_args(Method)
WASTE_RULES: tuple[WasteRule, ...] = get_args(WasteRule)
FREE = "free"


@dataclass(frozen=True)
class WasteOptions:
    """How one waste is charged. What is left out stays as the model has it."""

    rule: WasteRule | None = None
    shares: Mapping[str, float] = field(default_factory=dict)
    recycled: float | None = None


@dataclass(frozen=True)
class Options:
    """The section `[costing]` of a case, where each key is described."""

    method: Method = "exergy_cost"
    waste: WasteRule | None = None
    wastes: Mapping[str, WasteOptions] = field(default_factory=dict)
    shares: Mapping[str, str | Mapping[str, float]] = field(default_factory=dict)
    principal: Mapping[str, str] = field(default_factory=dict)


def normalised(shares: Mapping[str, float], owner: str) -> dict[str, float]:
    """Shares that sum to 1 exactly, from those that do so to three decimals."""
    whole = sum(shares.values())
    if shares and not abs(whole - 1) <= 0.0015:
        raise InputError(f"the shares of {owner} sum to {whole:.6g}, not to 1. Correct them.")
    return {name: part / whole for name, part in shares.items() if part}


_ALSO_CALLED = {
    "ect": "exergy_cost",
    "exergy_cost_theory": "exergy_cost",
    "exergy_splitting": "splitting",
    "split": "splitting",
    "default": "resources",
}


def choice(name: Any, valid: Iterable[str]) -> Any:
    """A method or rule as it is spelt here. An error's message continues a sentence that starts with the key."""
    spelt = "_".join(str(name).lower().replace("-", " ").split())
    spelt = _ALSO_CALLED.get(spelt, spelt)
    if spelt not in valid:
        raise InputError(f"is unknown. {suggest(spelt, valid)}")
    return spelt
