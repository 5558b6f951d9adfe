"""Names that must stay plain text, and a grid that is full of them."""

import numpy as np
from support.networks import hourly, ring

NAMES = ["<b>", "=SUM(A1)", "$x_1$", "_$\\frac{$ & [red]", "<script>document.title='ran'</script>"]


def awkward_grid(hours=None):
    load = 0.6 + 0.3 * np.sin(np.arange(hours) / 4) if hours else 1.0
    case = ring(load) | {"title": "</title><img src='picture.png' onerror='alert(1)'>"}
    case["buildings"] = dict(zip(NAMES, case["buildings"].values(), strict=True))
    case["producers"] = {"@plant $a$": case["producers"]["plant"]}
    if hours:
        case["buildings"]["$x_1$"]["heat_pump"] = {"heat": hourly(1200 * (np.arange(hours) % 24 < 6)), "cop": 3}
    return case
