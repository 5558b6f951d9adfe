"""The tables of a saved network, in the same terms whichever version of pandapipes wrote it."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

_RENAMED = {
    "alpha_w_per_m2k": "u_w_per_m2k",
    "mdot_flow_kg_per_s": "mdot_kg_per_s",
    "controlled_mdot_kg_per_s": "mdot_kg_per_s",
}
_OF_CIRCULATION = {
    "p_flow_bar": "p_bar",
    "t_flow_k": "t_k",
    "flow_junction": "from_junction",
    "return_junction": "to_junction",
}


class Element(NamedTuple):
    table: str
    number: int
    row: dict[str, Any]
    """Without its empty cells. A circulation pump's `from_junction` is on the supply side."""

    @property
    def name(self) -> str:
        return f"{self.table}{self.number}"

    @property
    def ends(self) -> tuple[int, int]:
        return self.row["from_junction"], self.row["to_junction"]


def is_network(text: str) -> bool:
    return '"pandapipesNet"' in text  # A tool that reorders keys may put it last.


def _plain(value: Any) -> Any:
    """Without the wrapping that says which class a value had."""
    while isinstance(value, dict) and "_object" in value:
        value = value["_object"]
        value = json.loads(value) if isinstance(value, str) and value[:1] in "{[" else value
    return list(map(_plain, value)) if isinstance(value, list) else value


class SavedNetwork:
    def __init__(self, text: str) -> None:
        self._tables = _plain(json.loads(text))
        fluid = _plain(self._tables.get("fluid") or {})
        self.fluid, self.is_gas = str(fluid.get("name", "water")), _plain(fluid.get("is_gas", False))
        self._dead = {own.number for own in self._all("junction") if not own.row.get("in_service", True)}

    @property
    def filled_tables(self) -> list[str]:
        frames = [
            name for name, own in self._tables.items() if isinstance(own, dict) and own.get("_class") == "DataFrame"
        ]
        return [name for name in frames if not name.startswith(("res_", "_")) and self.elements(name)]

    def _all(self, table: str) -> list[Element]:
        frame = _plain(self._tables.get(table)) or {"index": [], "data": [], "columns": []}
        renamed = _RENAMED | (_OF_CIRCULATION if table.startswith("circ_pump") else {})
        columns = [renamed.get(column, column) for column in frame["columns"]]
        rows = (
            {key: x for key, x in zip(columns, row, strict=True) if x is not None and x == x} for row in frame["data"]
        )
        return [Element(table, number, _in_metres(row)) for number, row in zip(frame["index"], rows, strict=True)]

    def elements(self, *tables: str) -> list[Element]:
        """Those that are in service."""

        def is_live(own: Element) -> bool:
            junctions = {own.row.get(key) for key in ("junction", "from_junction", "to_junction")}
            return bool(own.row.get("in_service", True)) and not junctions & self._dead

        return [own for table in tables for own in self._all(table) if is_live(own)]

    def pump_curve(self, pump: Element) -> list[float]:
        """A polynomial in m^3/h that gives bar, with its highest power first."""
        types = self._tables.get("std_types") or self._tables["std_type"]
        return list(map(float, _plain(_plain(types["pump"][pump.row["std_type"]])["reg_par"])))


def _in_metres(row: dict[str, Any]) -> dict[str, Any]:
    if row.get("et") == "ju":
        row["from_junction"], row["to_junction"] = row["junction"], row["element"]
    sizes = {"inner_diameter_mm": "diameter_m", "outer_diameter_mm": "outer_diameter_m"}
    return row | {own: row[key] / 1e3 for key, own in sizes.items() if key in row}
