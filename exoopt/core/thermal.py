"""What heat is worth at a temperature."""

from __future__ import annotations

from exoopt.core.formulas import formula
from exoopt.core.smoothing import Expr, log_mean


@formula
def carnot_factor(start: Expr, end: Expr, dead_state: Expr) -> Expr:
    """The exergy in each unit of heat that takes a fluid of constant heat capacity from `start` to `end`."""
    return 1 - dead_state / log_mean(start, end)


def collector_gain(irradiance: Expr, excess: Expr, optical: Expr, linear: Expr, quadratic: Expr) -> Expr:
    """Of each m^2 of solar collector that is `excess` warmer than the air, by the curve of ISO 9806."""
    return optical * irradiance - linear * excess - quadratic * excess * abs(excess)


def lorenz_cop(sink: tuple[Expr, Expr], source: tuple[Expr, Expr]) -> Expr:
    """The COP of a reversible heat pump. Each side is given by its inlet and outlet temperatures."""
    return 1 / carnot_factor(*sink, log_mean(*source))
