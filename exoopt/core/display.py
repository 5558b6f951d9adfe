"""What shows results and plants. The report layer provides it, so that nothing below has to import that layer."""

from __future__ import annotations

from typing import Any, Protocol


class Display(Protocol):
    def plots(self, result: Any) -> Any: ...

    def result_html(self, result: Any) -> str: ...

    def plant_html(self, plant: Any) -> str: ...


current: Display
"""Set when exoopt is imported."""
