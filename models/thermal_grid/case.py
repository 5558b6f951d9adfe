"""A grid's case file."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from exoopt import schema, units
from exoopt.models.thermal_grid.equipment_case import BoosterRow, StationRow, TankRow, ZoneOperation
from exoopt.models.thermal_grid.fields import (
    Ambient,
    Asset,
    Capacity,
    Conductivity,
    Diameter,
    Emission,
    Heat,
    HeatLoss,
    MassFlow,
    Months,
    Number,
    Position,
    Price,
    PriceOrSum,
    Sum,
    TemperatureDrop,
    Thickness,
    Valve,
    WaterTemperature,
    Years,
)
from exoopt.models.thermal_grid.maps.reading import MapReading
from exoopt.models.thermal_grid.unit_case import AnyProducer, OwnHeatPump, Sized
from exoopt.schema import Context, Efficiency, Given, Measured, Positive, Rows, Section, default

_PLACING = {"at", "x", "y"}
_SELDOM_USED = {"insulation_conductivity", "wall", "casing", "soil_conductivity", "twin_gap", "wall_heat_capacity"}
_SELDOM_USED |= {"above_ground", "twin", "existing", "open"}
BuildingType = Literal[
    "single_family", "multi_family", "office", "school", "hospital", "retail", "hotel", "restaurant", "workshop",
    "bakery", "laundry", "greenhouse", "commercial",
]  # fmt: skip


class Surroundings(Section):
    """What lies around the grid."""

    dead_state: Ambient = default("15 degC")
    """The temperature at which heat has no exergy."""
    soil: Ambient = default("10 degC")
    """The temperature around the pipes."""
    outdoor: Ambient | None = None
    """For the producers' maps and heat sources. By default the dead state."""


class Circulation(Section):
    """Makes a ring flow one way."""

    pipe: str
    """The ring's last pipe, which brings the surplus back to the plant."""
    ratio: Annotated[Given, Measured(units.NUMBER, at_least=1)]
    """The flow with which the ring starts, over the plant's own."""


class Operation(ZoneOperation):
    """How the grid is run, and how its cost is shared."""

    pump_efficiency: Efficiency = default(0.75)
    """Hydraulic work over electricity."""
    pump_investment: Sum | None = None
    """For all the pumps together, boosters apart."""
    pump_years: Years | None = None
    """Their life. By default `finance.years`."""
    pump_supplier: str | None = None
    """A CHP unit that supplies the pumps, at its own unit cost. Otherwise their electricity is bought."""
    electricity_price: Price = default("0 currency/MWh")
    """Of electricity that is bought."""
    electricity_co2: Emission = default("250 kg/MWh")
    """Of electricity that is bought. The default is a round figure: give your own."""
    allocation: Literal["pool", "traced"] = "pool"
    """Whether all buildings pay the same for the exergy that they take, or cost travels with the water."""
    charge_prosumer_capital: bool = True
    """Whether the investments in the buildings' own heat pumps count."""
    return_line: Literal["real", "ideal"] = "real"
    """An ideal return line has neither heat loss nor friction."""
    property_temperature: WaterTemperature | None = None
    """For friction, takes the water's density and viscosity at this one temperature, as some test cases prescribe."""
    dispatch: Literal["priority", "cost", "co2"] = "priority"
    """Whether producers run by share and priority, or with the tanks for the least `net_cost` or `co2`."""
    inertia: bool = False
    """Whether heat takes time to travel, and is held in water and walls. The first step is a steady state."""
    simultaneity: bool = False
    """Sizes for peaks that do not coincide: a pipe's friction is that of its flow times Winter's factor."""
    load_points: Annotated[int, Field(ge=2, le=50)] | None = None
    """Takes the demands for peaks, and solves a year of so many weighted loads that has `finance.full_load_hours`."""
    recirculation: Circulation | None = None
    """Makes a ring flow one way."""


class PipeValues(Asset):
    """A trench with a supply pipe and a return pipe of one size."""

    length: Annotated[Given, Measured(units.LENGTH, at_least=0)] | None = None
    """Of the trench. Zero makes it a mere joint, or a valve."""
    diameter: Diameter | None = None
    """The bore. Give this or `dn`, unless the design sizes it."""
    dn: str | None = None
    """A size of the catalogue, such as 100 or "DN100"."""
    roughness: Annotated[Given, Measured(units.DIAMETER, at_least=0)] = default("0.05 mm")
    """Of the wall."""
    local_loss: Number = default(0)
    """The sum K of the loss coefficients of bends and valves, in each of the two pipes."""
    heat_loss: HeatLoss | None = None
    """U of each of the two pipes. By default it follows from `insulation`, or else from the catalogue."""
    heat_loss_factor: Number | None = None
    """Multiplies U, however that is given, as for aged foam. Measurements can calibrate it."""
    insulation: Annotated[Given, Measured(units.DIAMETER, above=0, at_most=2)] | None = None
    """The thickness of the foam, from which U then follows."""
    insulation_conductivity: Conductivity = default("0.026 W/(m*K)")
    """With `insulation`."""
    wall: Thickness = default("3.2 mm")
    """With `insulation`: the thickness of the pipe's own wall."""
    casing: Thickness = default("0 mm")
    """With `insulation`: the thickness of the casing round it."""
    depth: Annotated[Given, Measured(units.LENGTH, at_least=0, at_most=100)] | None = None
    """With `insulation`: the cover of soil above the casing. Without it the soil does not insulate."""
    soil_conductivity: Conductivity = default("1.5 W/(m*K)")
    """With `depth`."""
    above_ground: bool = False
    """Whether it lies in the outdoor air."""
    twin: bool = False
    """With `insulation` and `depth`: whether both pipes lie in one casing."""
    twin_gap: Annotated[Given, Measured(units.DIAMETER, above=0, at_most=2)] = default("25 mm")
    """With `twin`: the foam between the two."""
    heat_exchange: HeatLoss | None = None
    """U between the two pipes of a twin whose `heat_loss` is given."""
    wall_heat_capacity: Annotated[Given, Measured(units.LINEAR_HEAT_CAPACITY, at_least=0)] = default("0 J/(m*K)")
    """Of each of the two pipes, with `grid.inertia`. Steel has 3.7 J/(m K) for each mm^2 of its wall."""
    existing: bool = False
    """Whether it is in the ground already, so that a design leaves its size alone."""
    open: Valve = default(True)
    """A valve in both pipes: true or false, or a series of 1 and 0."""
    investment: Annotated[Given, PriceOrSum(units.PRICE_PER_LENGTH, at_least=0)] | None = None
    """A price for each metre of trench, or a sum. By default the catalogue's where `heat_loss` is, or `dn` is given."""
    investment_factor: Positive | None = None
    """Multiplies its price, however that is given."""
    investment_exponent: Positive | None = None
    """Makes the investment a power of the diameter, with the price as it is at `reference_diameter`."""
    reference_diameter: Diameter | None = None
    """The diameter at which `investment` holds."""
    soil: Ambient | None = None
    """The temperature around it, which above ground is the air's. By default `ambient.soil`."""
    max_pressure: Annotated[Given, Measured(units.PRESSURE, above=0)] | None = None
    """Its rating, which a design keeps to. Without it, a pressure above PN 25 is warned of."""


class PipeRow(PipeValues):
    """A trench. Its flows count as positive from `from` to `to`, and nothing else depends on that direction."""

    start: str = Field(alias="from")
    """A node."""
    end: str = Field(alias="to")
    """Another node."""

    def name_keys(self, key: str = "") -> None:
        """What few pipes use is left to `[defaults.pipe]`, and not listed again among the inputs of every row."""
        self.__dict__.update(dict.fromkeys(_SELDOM_USED - self.model_fields_set))
        super().name_keys(key)


class BuildingValues(Sized):
    """A building and its substation."""

    demand: Heat | None = None
    """The heat that it needs. Give this, `annual_demand`, `monthly_demand` or `flow`."""
    annual_demand: Annotated[Given, Measured(units.ENERGY, at_least=0)] | None = None
    """The heat that it needs in a year. At one operating point its load is this over `finance.full_load_hours`."""
    monthly_demand: Months | None = None
    """The heat of each month: a list from January on, or a file of months."""
    type: BuildingType | None = None
    """Spreads `annual_demand` or `monthly_demand` over a series by its BDEW profile and `ambient.outdoor`."""
    flow: MassFlow | None = None
    """The metered flow through its substation. Its heat then follows from the temperatures."""
    bypass: bool = True
    """Whether a valve lets water past the substation where the supply has cooled too far."""
    return_temperature: WaterTemperature | None = None
    """Of the grid's water as it leaves the substation. Give this, `temperature_drop` or `ua`."""
    temperature_drop: TemperatureDrop | None = None
    """How far the substation cools the grid's water."""
    ua: Annotated[Given, Measured(units.CONDUCTANCE, above=0)] | None = None
    """The size of its exchanger. The return then follows the load, the supply and the circuit's two temperatures."""
    circuit_supply: WaterTemperature | None = None
    """Of the building's own heating circuit. By default 5 K above `circuit_return`."""
    circuit_return: WaterTemperature | None = None
    """Of the building's own heating circuit. By default 5 K below the return temperature."""
    capacity: Capacity | None = None
    """The substation's size, for its investment alone."""
    heat_pump: OwnHeatPump | None = None
    """Its own heat pump, which makes it a prosumer."""


class BuildingRow(BuildingValues):
    """A building at a node."""

    node: str
    """Where it is connected. On a map that follows from its place."""
    at: Any = None
    """Its place, in place of `node`: `[x, y]` in the map's coordinates, or a map's file with one feature."""
    x: str | None = None
    """With `y`, the same for a table's row."""
    y: str | None = None
    """With `x`."""


class NodeRow(Section):
    """Where a node lies."""

    elevation: Position = default("0 m")
    """Above any one level."""
    x: Position | None = None
    """For the map."""
    y: Position | None = None
    """For the map."""


class Size(Section):
    """One size of pipe."""

    diameter: Diameter
    """The bore."""
    heat_loss: HeatLoss
    """U of each of the two pipes."""
    investment: Annotated[Given, Measured(units.PRICE_PER_LENGTH, at_least=0)] = default("0 currency/m")
    """For each metre of trench."""


class Defaults(Section):
    """What a row leaves out."""

    pipe: PipeValues = Field(default_factory=PipeValues)
    """For every pipe."""
    building: BuildingValues = Field(default_factory=BuildingValues)
    """For every building."""


class Case(schema.Case):
    """A district heating grid."""

    ambient: Surroundings = Field(default_factory=Surroundings)
    """What lies around the grid."""
    finance: schema.FinanceTerms = Field(default_factory=schema.FinanceTerms)
    """How investments become cost rates."""
    grid: Operation
    """How the grid is run."""
    defaults: Defaults = Field(default_factory=Defaults)
    """What a row of `pipes` or `buildings` leaves out."""
    producers: dict[str, AnyProducer] = Field(min_length=1)
    """The central producers, by name."""
    pipes: Annotated[dict[str, PipeRow], Rows(shapes="lines")]
    """The trenches, by name; or the file of a table or a map."""
    streets: Any = None
    """A map's file of streets, along which the pipes are laid, in place of `pipes`."""
    buildings: Annotated[dict[str, BuildingRow], Rows(shapes="places")] = Field(min_length=1)
    """The buildings, by name; or the file of a table or a map."""
    boosters: dict[str, BoosterRow] = Field(default_factory=dict)
    """Pumps and pressure reducers along the pipes, by name."""
    stations: dict[str, StationRow] = Field(default_factory=dict)
    """Exchangers that feed zones of their own, by name."""
    storages: dict[str, TankRow] = Field(default_factory=dict)
    """Hot water tanks, by name."""
    nodes: Annotated[dict[str, NodeRow], Rows()] = Field(default_factory=dict)
    """Elevations and coordinates, by the node's name; or a table's file."""
    catalogue: Annotated[dict[str, Size], Rows("dn")] = Field(default_factory=dict)
    """Sizes of pipe, by DN; or a table's file. By default those of pre-insulated steel pipe."""

    @classmethod
    def is_read_first(cls, key: str) -> bool:
        return key.startswith("streets.") or (key.startswith(("producers.", "storages.")) and key.endswith(".at"))

    @classmethod
    def prepare(cls, data: dict[str, Any], context: Context) -> MapReading | None:
        if "streets" in data or "pipes" in context.layers:
            from exoopt.models.thermal_grid.maps.layout import Layout

            return Layout(data, context).lay()
        groups = [rows for key in ("producers", "storages", "buildings") if isinstance(rows := data.get(key), dict)]
        if context.layers or any(isinstance(x, dict) and x.keys() & _PLACING for own in groups for x in own.values()):
            from exoopt.models.thermal_grid.maps.places import settle_at_nearest_nodes

            settle_at_nearest_nodes(data, context)
        return None

    @property
    def map(self) -> MapReading | None:
        return self.prepared
