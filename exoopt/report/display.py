"""`result.plot` and the display in Jupyter. Matplotlib and the templates load when they are first needed."""

from __future__ import annotations

from typing import Any


class NotebookDisplay:
    def plots(self, result: Any) -> Any:
        from exoopt.report.pictures import Plots

        return Plots(result)

    def result_html(self, result: Any) -> str:
        from exoopt.report.markup import result_html

        return str(result_html(result))

    def plant_html(self, plant: Any) -> str:
        from exoopt.report.markup import plant_html

        return str(plant_html(plant))
