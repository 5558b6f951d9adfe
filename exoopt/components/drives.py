"""Components that pass power on. Shaft work and electricity are both pure exergy, and share one kind of port."""

from __future__ import annotations

from typing import Any

from exoopt.components.fluid_component import numbers
from exoopt.core import units
from exoopt.core.component import Component
from exoopt.core.initial_values import Trust
from exoopt.core.ports import Port


class _Drive(Component):
    def transmit(self, inputs: list[Port], outputs: list[Port], efficiency: float | None = None) -> None:
        passed = self.quantity("efficiency", units.FRACTION, default=efficiency, guess=0.95, bounds=(0, 1))
        self.equation("energy", sum(port.rate for port in outputs) == passed * sum(port.rate for port in inputs))
        self.purpose(fuel=inputs, product=outputs)
        self.hint(passed, 0.95, Trust.TYPICAL)
        for port in (*inputs, *outputs):
            self._require_forwards(port)

    def _require_forwards(self, port: Port) -> None:
        def explain() -> str:
            return f"{port.local_name} is {self.text(port.rate)}. Drive it with more power, or take less from it."

        self.require("power flows backwards", port.rate + 1e-6, explain)


class Motor(_Drive):
    """Turns `electricity` into `power` on a shaft."""

    def build(self) -> None:
        self.transmit([self.power_input("electricity")], [self.power_output()])


class Generator(_Drive):
    """Turns `power` on a shaft into `electricity`."""

    def build(self) -> None:
        self.transmit([self.power_input()], [self.power_output("electricity")])


class Shaft(_Drive):
    """A shaft or a busbar, with the ports `input1`, `output1`, `output2` and so on. By default it loses nothing."""

    def __init__(self, *, inputs: int = 1, outputs: int = 2, **given: Any) -> None:
        super().__init__(**given)
        self._numbers = numbers("inputs", inputs), numbers("outputs", outputs)

    def build(self) -> None:
        inputs = [self.power_input(f"input{number}") for number in self._numbers[0]]
        self.transmit(inputs, [self.power_output(f"output{number}") for number in self._numbers[1]], efficiency=1.0)
