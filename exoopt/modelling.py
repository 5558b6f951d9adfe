"""What a model of your own is written with: outputs, checks, flows of exergy and smoothing functions."""

from typing import TYPE_CHECKING

from exoopt.core.lazy_imports import on_first_use

if TYPE_CHECKING:
    from exoopt.core.errors import listing, suggest
    from exoopt.core.flowsheet import Flowsheet
    from exoopt.core.formulas import formula
    from exoopt.core.geometry import Geometry
    from exoopt.core.initial_values import Trust
    from exoopt.core.outputs import Balance, Cell, Check, Output
    from exoopt.core.ports import Port
    from exoopt.core.purpose import CO2, EXERGY, IDLE, MONEY, Flow, Process, streams
    from exoopt.core.quantity import Quantity, label
    from exoopt.core.result import Rows, Value
    from exoopt.core.series import Series, Timeline
    from exoopt.core.smoothing import (
        TINY,
        Expr,
        clip,
        complementary,
        interpolate,
        least,
        log_mean,
        maximum,
        minimum,
        share,
        smooth_abs,
        smooth_step,
        total,
        where,
    )
    from exoopt.core.states import State
    from exoopt.core.subsystem import Subsystem
    from exoopt.core.thermal import carnot_factor, collector_gain, lorenz_cop
    from exoopt.costing.economics import annuity_factor, power_law
    from exoopt.snapshot import Snapshot
    from exoopt.solve.marginal_effects import marginal_effects
    from exoopt.solve.simulation import Simulation
    from exoopt.solve.solution import Progress, Solution
    from exoopt.solve.system import holding
    from exoopt.validation import Figure

__all__ = [
    "CO2",
    "EXERGY",
    "IDLE",
    "MONEY",
    "TINY",
    "Balance",
    "Cell",
    "Check",
    "Expr",
    "Figure",
    "Flow",
    "Flowsheet",
    "Geometry",
    "Output",
    "Port",
    "Process",
    "Progress",
    "Quantity",
    "Rows",
    "Series",
    "Simulation",
    "Snapshot",
    "Solution",
    "State",
    "Subsystem",
    "Timeline",
    "Trust",
    "Value",
    "annuity_factor",
    "carnot_factor",
    "clip",
    "collector_gain",
    "complementary",
    "formula",
    "holding",
    "interpolate",
    "label",
    "least",
    "listing",
    "log_mean",
    "lorenz_cop",
    "marginal_effects",
    "maximum",
    "minimum",
    "power_law",
    "share",
    "smooth_abs",
    "smooth_step",
    "streams",
    "suggest",
    "total",
    "where",
]
__getattr__ = on_first_use(__name__)
