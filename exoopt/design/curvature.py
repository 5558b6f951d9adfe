"""What the moves of a search have shown of the cost's second derivatives."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Curvature:
    """Damped BFGS. It starts each time from a diagonal fitted to the last moves, as sizes are nearly separable."""

    pairs: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def matrix(self, gradient: np.ndarray, radius: float, scale: float) -> np.ndarray:
        floor = 1e-6 * scale / len(gradient)
        if not self.pairs:
            return np.diag(np.abs(gradient) / radius + np.abs(gradient).mean() * 0.1 + floor)
        moves, changes = np.array(self.pairs[-8:]).swapaxes(0, 1)
        weights = 1 / np.sum(moves**2, axis=1)
        matrix = np.diag(
            np.sqrt(weights @ changes**2 / (weights @ moves**2 + 0.01 * len(moves) / len(gradient))) + floor
        )
        for move, change in self.pairs[-min(2 * len(gradient) + 2, 40) :]:
            expected = matrix @ move
            assumed, found = move @ expected, move @ change
            if not assumed > 0:
                continue
            if found < 0.2 * assumed:
                part = 0.8 * assumed / (assumed - found)
                change, found = part * change + (1 - part) * expected, 0.2 * assumed
            matrix += np.outer(change, change / found) - np.outer(expected, expected / assumed)
        return matrix + np.diag(1e-9 * np.diag(matrix) + 1e-3 * floor)
