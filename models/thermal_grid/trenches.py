"""A grid's trenches, built from their rows: size, heat loss and price."""

from __future__ import annotations

from collections.abc import Mapping

from exoopt import units
from exoopt.components.grid import Node, Pipe, single_pipe, twin_pipe
from exoopt.modelling import Expr, Subsystem
from exoopt.models.thermal_grid.case import Case, PipeRow
from exoopt.models.thermal_grid.catalogue import Catalogue
from exoopt.models.thermal_grid.investments import invest_in_pipe
from exoopt.schema import Given

_KEYS = "length", "diameter", "roughness", "local_loss", "heat_loss", "heat_loss_factor", "soil", "max_pressure"


class Trenches:
    def __init__(self, block: Subsystem, case: Case, catalogue: Catalogue, first_sizes: Mapping[str, float]) -> None:
        self._block, self._case, self._catalogue, self._first_sizes = block, case, catalogue, first_sizes
        self.unpriced: list[str] = []

    def add(
        self, name: str, row: PipeRow, start: Node, end: Node, is_open: Expr | None, simultaneity: float | None
    ) -> Pipe:
        case, catalogue, own = self._case, self._catalogue, self._case.pipes[name].model_fields_set
        size = None if row.dn is None else catalogue.size(row.dn, row.key("dn"))
        if "dn" in own:  # A pipe's own size prevails over the defaults.
            row = row.model_copy(update=dict.fromkeys({"heat_loss", "investment"} - own))
        given = row.given(*_KEYS, "heat_exchange", "years")
        if row.diameter is None:
            keys = ["defaults.pipe.diameter"] * ("dn" not in own) + [row.key("diameter")]
            given["diameter"] = Given(size.diameter if size else self._first_sizes[name], units.DIAMETER, tuple(keys))
        if case.grid.inertia and case.timeline:
            given["wall_heat_capacity"] = row.wall_heat_capacity
        if row.above_ground and row.soil is None:
            given["soil"] = start.grid.outdoor
        is_twin = row.twin or row.heat_exchange is not None
        ideal = case.grid.return_line == "ideal"
        pipe = self._block.add(
            name,
            Pipe(start, end, ideal_return=ideal, is_twin=is_twin, is_open=is_open, simultaneity=simultaneity, **given),
        )
        pipe.diameter.catalogue = catalogue.names
        if row.existing or name in self._first_sizes:
            pipe.diameter.is_built, pipe.diameter.is_placeholder = row.existing, name in self._first_sizes

        def listed(column: str) -> Expr:
            if size is not None and catalogue.has_twin(size):
                return float(getattr(size, column))
            return catalogue.at(column, pipe.diameter)

        has_own_loss = row.heat_loss is not None or row.insulation is not None
        if row.insulation is not None:
            _insulate(pipe, row)
        elif row.heat_loss is None:
            pipe.equation("catalogue", pipe.heat_loss == listed("heat_loss"))
        is_listed = row.investment is None and (row.heat_loss is None or size is not None)
        if (is_listed or not has_own_loss) and (size is None or row.diameter is not None or case.design):
            catalogue.advise_beyond_its_ends(pipe)
        if row.investment is None and not is_listed:
            self.unpriced.append(name)
        invest_in_pipe(pipe, row, listed("investment") if is_listed else 0.0)
        return pipe


def _insulate(pipe: Pipe, row: PipeRow) -> None:
    def given(name: str) -> Expr:
        return pipe.quantity(name, (own := getattr(row, name)).kind, default=own)

    outer, insulation, foam = pipe.diameter + 2 * given("wall"), given("insulation"), given("insulation_conductivity")
    ground = () if row.depth is None or row.above_ground else (given("depth"), given("soil_conductivity"))
    if row.twin:
        to_soil, between = twin_pipe(outer, insulation, given("twin_gap"), foam, *ground)
        pipe.equation("twin_conduction", pipe.heat_exchange == between)
    else:
        to_soil = single_pipe(outer, insulation, given("casing"), foam, *ground, in_air=row.above_ground)
    pipe.equation("conduction", pipe.heat_loss == to_soil)
