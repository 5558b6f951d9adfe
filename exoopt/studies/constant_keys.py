"""The keys whose values a model writes into its equations as plain numbers, where no derivative can see them."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from exoopt.casefile.source import CaseSource
from exoopt.core.errors import ExooptError
from exoopt.plant import Plant
from exoopt.solve.model_graph import ModelGraph
from exoopt.solve.output_tables import OutputTables
from exoopt.studies.varied_keys import Input, moved


def constant_keys(source: CaseSource, inputs: Mapping[str, Input]) -> set[str]:
    """Builds the model with all the keys nudged, and halves any group that changes more than its inputs' values."""
    generator = random.Random(0)
    nudges = {key: 1e-7 * generator.uniform(1, 2) for key in inputs}  # Each its own, so that no ratio stays.
    original = _form(source.build(), inputs_too=False)

    def changes(group: Sequence[str]) -> bool:
        for sign in (-1, 1):  # A value may be at the end of its range.
            with suppress(ExooptError):
                plant = moved(inputs, {key: 1 + sign * nudges[key] for key in group}).plant(source)
                return _form(plant, inputs_too=False) != original
        # A key that takes no value of its own is its variables, and no more.
        return len(group) > 1 or inputs[group[0]].origin == group[0]

    def among(group: Sequence[str]) -> set[str]:
        if not (group and changes(group)):
            return set()
        half = len(group) // 2
        return among(group[:half]) | among(group[half:]) if half else set(group)

    origins = among([key for key, own in inputs.items() if own.origin == key])
    return origins | among([key for key, own in inputs.items() if own.origin in origins and own.origin != key])


def is_as_built(plant: Plant) -> bool:
    """Whether its case still describes it, with nothing fixed, freed or added since."""
    return plant.source is not None and _form(plant, inputs_too=True) == _form(plant.source.build(), inputs_too=True)


def _form(plant: Plant, *, inputs_too: bool) -> list[Any]:
    plant.add_costs()
    model = ModelGraph(plant, OutputTables(plant).expressions)
    ignored = {id(own) for quantities in plant.inputs.values() for own in quantities if not inputs_too}
    ignored |= {id(own) for own in (*getattr(plant, "controls", ()), *(switch for switch, _ in plant.switches))}
    series = {id(quantity): np.asarray(given.values).tobytes() for quantity, given in plant.series()}
    given = [leaf for leaf in model.graph.leaves if leaf.is_fixed() and id(leaf) not in ignored]
    return [model.fingerprint(), [series.get(id(leaf), leaf.value) for leaf in given]]
