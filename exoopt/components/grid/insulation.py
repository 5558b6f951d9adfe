"""The heat loss of a pipe, from how it is built and laid. Lengths are in m, and conductivities in kW/(m K)."""

from __future__ import annotations

import math

from pyomo.core import log

from exoopt.core.formulas import formula
from exoopt.core.smoothing import Expr

_CASING = 0.4e-3  # Polyethylene.
_FILM = 20e-3  # kW/(m^2 K), of wind and radiation on a pipe above ground.


@formula
def single_pipe(pipe: Expr, insulation: Expr, casing: Expr, foam: Expr, *ground: Expr, in_air: bool = False) -> Expr:
    """U of a pipe of this outer diameter. `ground` is its cover and the soil's conductivity, if they are to count."""
    insulated = pipe + 2 * insulation
    outer = insulated + 2 * casing
    resistance = log(insulated / pipe) / foam + log(outer / insulated) / _CASING
    if ground:
        cover, soil = ground
        resistance = resistance + log(4 * (cover + outer / 2) / outer) / soil
    return 2 * math.pi / (resistance + (2 / (_FILM * outer) if in_air else 0.0))


@formula
def twin_pipe(pipe: Expr, insulation: Expr, gap: Expr, foam: Expr, cover: Expr, soil: Expr) -> tuple[Expr, Expr]:
    """For two pipes in one casing: U of each to the soil, and U between them, by Wallentén's first-order multipoles.

    `insulation` is the foam's least thickness round them, and `gap` that between them.
    """
    r = pipe / 2
    half = r + gap / 2
    casing = half + r + insulation
    contrast, spread = (foam - soil) / (foam + soil), casing**4 - half**4
    near, mirrored = r / (2 * half), 2 * r * casing**2 * half / spread
    together = (
        2 * foam / soil * log(2 * (cover + casing) / casing)
        + log(casing**2 / (2 * half * r))
        + contrast * log(casing**4 / spread)
        - (near - contrast * 2 * r * half**3 / spread) ** 2 / (1 + near**2 + contrast * mirrored**2)
    )
    opposed = (
        log(2 * half / r)
        + contrast * log((casing**2 + half**2) / (casing**2 - half**2))
        - (near + contrast * mirrored) ** 2
        / (1 - near**2 + 2 * contrast * (r * casing / spread) ** 2 * (casing**4 + half**4))
    )
    to_soil = 2 * math.pi * foam / together
    return to_soil, (2 * math.pi * foam / opposed - to_soil) / 2
