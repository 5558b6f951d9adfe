"""What all pictures share: their look, and the list of them."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, NamedTuple, TypeAlias

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from exoopt.core.errors import InputError, listing, suggest
from exoopt.core.result import Result
from exoopt.report.wording import figure, short, verdict

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#F0E442",
)
INK, GREY, PALE = "#1F2933", "#8A949E", "#E4E7EB"
WIDTH = 9.0
"""Of a picture, in inches."""
BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.8}
"""Keeps a label legible on top of lines."""

_STYLE: Any = {
    "text.parse_math": False,  # A name such as $x_1$ is a name.
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 12),
    "font.size": 9.5,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "grid.color": PALE,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
}


class Picture(Figure):
    """A figure that pyplot knows nothing of, and that Jupyter shows all the same."""

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(_STYLE):  # Ticks are made as late as this.
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


Draw: TypeAlias = Callable[..., Picture]


class Offer(NamedTuple):
    draw: Draw
    is_supported: Callable[[Result], object]


PICTURES: dict[str, Offer] = {}


class NothingToDraw(InputError):
    """The result lacks what a picture shows."""


def supported(result: Result) -> list[str]:
    return [name for name, offer in PICTURES.items() if offer.is_supported(result)]


def picture(needs: str, is_supported: Callable[[Result], object]) -> Callable[[Draw], Draw]:
    """Offers a function of a result as `result.plot.NAME`. `needs` ends the sentence "it needs"."""

    def offer(function: Draw) -> Draw:
        @wraps(function)
        def draw(result: Result, *arguments: Any, **options: Any) -> Picture:
            if not is_supported(result):
                others = listing(supported(result), most=len(PICTURES))
                raise NothingToDraw(
                    f"{result.name} has no picture {function.__name__}, which needs {needs}. "
                    + (f"Its pictures are: {others}." if others else "It has no pictures.")
                )
            with mpl.rc_context(_STYLE):
                drawn = function(result, *arguments, **options)
                if not result.ok:
                    drawn.text(0.99, 0.99, verdict(result), color=RED, weight="bold", ha="right", va="top")
            return drawn

        PICTURES[function.__name__] = Offer(draw, is_supported)
        return draw

    return offer


def canvas(title: str, height: float = 4.2, width: float = WIDTH) -> Picture:
    drawn = Picture(figsize=(width, height), dpi=110, layout="constrained")
    drawn.suptitle(figure(title), x=0.008, ha="left", size=12, weight="bold")
    return drawn


def chart(title: str, height: float = 4.2) -> tuple[Picture, Axes]:
    drawn = canvas(title, height)
    return drawn, drawn.add_subplot()


def legend(drawn: Picture, entries: Mapping[str, Any]) -> None:
    """Below the picture, where it hides nothing."""
    if not entries:
        return
    labels = [short(name, 40) for name in entries]
    inches = [0.7 + 0.07 * len(label) for label in labels]
    across = len(labels) if sum(inches) < drawn.get_figwidth() else int(drawn.get_figwidth() / max(inches))
    box = drawn.legend(entries.values(), ["."] * len(labels), loc="outside lower center", ncols=max(across, 1))
    for text, label in zip(box.get_texts(), labels, strict=True):  # Or matplotlib would drop a name such as _a.
        text.set_text(label)


def plain_numbers() -> ScalarFormatter:
    return ScalarFormatter(useOffset=False, useMathText=False)


def one_of(option: str, name: str, valid: Iterable[str]) -> str:
    """The choice, which may be spelt with spaces."""
    choices = list(valid)
    for spelling in (str(name), str(name).replace(" ", "_")):
        if spelling in choices:
            return spelling
    raise InputError(f"{option} cannot be {name}. {suggest(str(name), choices)}")
