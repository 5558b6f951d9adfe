"""The `[design]` section of a case. Its values stay as typed: their units follow from the keys that they bound."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from exoopt.casefile.fields import Section
from exoopt.core.errors import InputError


class Range(Section):
    """The values that a key may take."""

    lower: str | float | None = None
    """The least value. Not needed for the whole catalogue."""
    upper: str | float | None = None
    """The greatest value."""
    values: list[Any] | None = None
    """In place of a range: the values to try, for a key such as `fluid` that is no variable of the equations."""
    step: str | float | None = None
    """Restricts it to `lower` plus whole steps or, with "catalogue", to the sizes that can be bought."""


class Limit(Section):
    """Bounds on a result."""

    lower: str | float | None = None
    """The least value allowed."""
    upper: str | float | None = None
    """The greatest value allowed."""


def _by_dotted_key(table: Any) -> Any:
    """TOML reads a dotted key without quotes as tables within tables."""

    def flat(own: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for name, value in own.items():
            if isinstance(value, Mapping) and value and all(isinstance(inner, Mapping) for inner in value.values()):
                yield from flat(value, f"{prefix}{name}.")
            else:
                yield f"{prefix}{name}", value

    return dict(flat(table, "")) if isinstance(table, Mapping) else table


def _settings(scenarios: Any) -> Any:
    def flat(own: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for name, value in own.items():
            is_table = isinstance(value, Mapping) and value and not value.keys() & {"file", "values"}
            yield from flat(value, f"{prefix}{name}.") if is_table else [(prefix + name, value)]

    if not isinstance(scenarios, Mapping):
        return scenarios
    return {name: dict(flat(own, "")) if isinstance(own, Mapping) else own for name, own in scenarios.items()}


class Design(Section):
    """An optimisation."""

    minimise: str | None = None
    """The result to minimise: a name in the summary, or `table.row.column`."""
    maximise: str | None = None
    """The result to maximise, in place of `minimise`."""
    vary: Annotated[dict[str, Range], BeforeValidator(_by_dotted_key)] = Field(default_factory=dict)
    """The dotted keys to free. `*` stands for each row's name."""
    limits: Annotated[dict[str, Limit], BeforeValidator(_by_dotted_key)] = Field(default_factory=dict)
    """The results to keep within bounds. `*` stands for each row's name."""
    scenarios: Annotated[dict[str, dict[str, Any]], BeforeValidator(_settings)] = Field(default_factory=dict)
    """By name, keys to set as `--set` does. Every limit and check must hold in each scenario too."""
    outages: bool | None = None
    """Adds a scenario for the outage of each producer in turn. Give false if none is wanted."""
    starts: Annotated[int, Field(ge=1, le=1000)] | None = None
    """From how many designs to search, the case's own included. By default 4, or 2 for more than 20 keys."""

    @property
    def keys(self) -> set[str]:
        """The keys of the case that it changes, as they are written."""
        return set(self.vary)

    @model_validator(mode="after")
    def _has_one_objective(self) -> Self:
        if self.minimise is None and self.maximise is None:
            raise InputError('has no objective. Add design.minimise, as in minimise = "cost_in".')
        if self.minimise is not None and self.maximise is not None:
            raise InputError("has both minimise and maximise. Remove one.")
        return self
