"""A plant that was built in Python, as the source of a study's points."""

from __future__ import annotations

import pickle
from dataclasses import dataclass
from typing import Any

from exoopt.casefile.source import CaseSource
from exoopt.core.errors import InputError
from exoopt.core.inputs import Given, GivenSeries
from exoopt.core.quantity import kind_of
from exoopt.plant import Plant


@dataclass(frozen=True)
class BuiltPlant(CaseSource):
    """Each point is a copy, in which keys are the names of fixed quantities. The plant itself is left as it is."""

    pickled: bytes = b""

    @classmethod
    def of(cls, plant: Plant) -> BuiltPlant:
        try:
            return cls(plant.name, {}, pickled=pickle.dumps(plant))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"{plant.name} cannot be copied ({error}). Define its classes outside any function."
            ) from None

    def build(self) -> Any:
        plant = pickle.loads(self.pickled)
        with self.naming_the_file():
            for key in (*self.overrides, *self.factors):
                if not all(own.fixed for own in plant.find(key)):
                    raise InputError(f"{key} is a result, and no input. Fix it, and free another in its place.")
            for key, value in self.overrides.items():
                if isinstance(value, Given | GivenSeries):
                    for own in list(plant.find(key)):
                        plant.specify(own, value)
                else:
                    plant.fix(key, value)
        series = {id(own): given for own, given in plant.series()}
        for key, factor in self.factors.items():
            for own in list(plant.find(key)):
                plant.specify(own, (series.get(id(own)) or Given(own.value, kind_of(own))).times(factor))
        plant.source = self
        return plant
