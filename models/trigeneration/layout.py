"""The plant's components and connections."""

from __future__ import annotations

import numpy as np
from pyomo.core import exp

from exoopt import Component, units
from exoopt.components import (
    CHP,
    AbsorptionChiller,
    Battery,
    Boiler,
    CoolingTower,
    ElectricChiller,
    GridConnection,
    HeatJunction,
    HeatPump,
    HeatStore,
    PowerJunction,
)
from exoopt.modelling import Expr, Output, Port, label, power_law
from exoopt.models.trigeneration.case import Case, Engine, NewUnit
from exoopt.models.trigeneration.circuits import qualities
from exoopt.models.trigeneration.common import caveats, efficiencies, heat_pump_cop, require_possible_efficiencies
from exoopt.models.trigeneration.outputs import declare_outputs
from exoopt.models.trigeneration.plant import Trigeneration
from exoopt.schema import Given, GivenSeries

_CURVES_FITTED = 100.0, 9000.0
"""The engine sizes, in kW, to which the default efficiency curves were fitted."""


def build(case: Case) -> Trigeneration:
    plant = Trigeneration.for_case(case, dead_state=case.ambient.dead_state, finance=dict(case.finance))
    _add_units(plant, case)
    _connect(plant)
    _add_limits(plant, case)
    _add_size_rules(plant, case)
    plant.control(
        plant.engine.power_rate,
        plant.absorption_chiller.cooling_rate,
        plant.heat_pump.heat_rate,
        plant.boiler.heat_rate,
        plant.electric_chiller.cooling_rate,
        plant.grid.sale_rate,
    )
    if stores := [plant.parts[name] for name in case.storages]:
        plant.operate(
            *map(label, [*plant.controls, *(x for own in stores for x in (own.charge_rate, own.discharge_rate))])
        )
    declare_outputs(plant)
    plant.caveats = caveats(case)
    return plant


def _add_units(plant: Trigeneration, case: Case) -> None:
    quality = qualities(plant, case)
    fuel = {f"fuel_{name}": plant.quantity(f"fuel_{name}", given.kind, default=given) for name, given in case.fuel}
    chilling = {"cooling_quality": quality["cooling"], "rejected_quality": quality["rejection"]}
    stated = case.engine.given("electric_efficiency", "thermal_efficiency")
    plant.engine = CHP(**stated, **fuel, heat_quality=quality["engine"])
    plant.absorption_chiller = AbsorptionChiller(cop=case.absorption_chiller.cop, **chilling)
    plant.heat_pump = HeatPump(cop=heat_pump_cop(plant, case), heat_quality=quality["heating"])
    plant.boiler = Boiler(efficiency=case.boiler.efficiency, **fuel, heat_quality=quality["heating"])
    plant.electric_chiller = ElectricChiller(cop=case.electric_chiller.cop, **chilling)
    plant.cooling_tower = CoolingTower(["absorption_chiller", "electric_chiller"], fan_use=case.cooling_tower.fan_use)
    terms = case.grid.given("purchase_price", "sale_price", "efficiency")
    plant.grid = GridConnection(**terms, purchase_co2=case.grid.co2)

    plant.generation = PowerJunction(["engine"], ["own_use", "sale"])
    plant.recovery = HeatJunction(["engine"], ["direct", "drive"], quality=quality["engine"])
    plant.rejection = HeatJunction(["absorption_chiller"], ["source", "tower"], quality=quality["rejection"])
    users = ["demand", "heat_pump", "electric_chiller", "cooling_tower"]
    plant.electricity = PowerJunction(
        *_ports(case, "electricity", ["engine", "grid"], users), demand=case.demand.electricity
    )
    for name, carrier, makers in (
        ("heating", "heat", ["engine", "heat_pump", "boiler"]),
        ("cooling", "cooling", ["absorption_chiller", "electric_chiller"]),
    ):
        ports = _ports(case, carrier, makers, ["demand", "surplus"])
        plant.add(name, HeatJunction(*ports, demand=getattr(case.demand, carrier), quality=quality[name]))
    for number, (name, terms) in enumerate(case.storages.items()):
        given = {key: own for key, own in terms if key not in ("carrier", "investment")}
        store = plant.add(name, (Battery if terms.carrier == "electricity" else HeatStore)(**given))
        store.invest(store.quantity("price", units.PRICE, default=terms.investment) * store.capacity)
        junction = plant.parts["heating" if terms.carrier == "heat" else terms.carrier]
        plant.connect(junction.component(f"to_store{number}"), store.charge)
        plant.connect(store.discharge, junction.component(f"from_store{number}"))


def _ports(case: Case, carrier: str, makers: list[str], users: list[str]) -> tuple[list[str], list[str]]:
    """A junction's inputs and outputs, with those of its stores."""
    stores = [number for number, own in enumerate(case.storages.values()) if own.carrier == carrier]
    return [*makers, *(f"from_store{x}" for x in stores)], [*users, *(f"to_store{x}" for x in stores)]


def _connect(plant: Trigeneration) -> None:
    engine, absorption, heat_pump = plant.engine, plant.absorption_chiller, plant.heat_pump
    chiller, tower = plant.electric_chiller, plant.cooling_tower
    for outlet, inlet in (
        (engine.power, plant.generation.engine),
        (plant.generation.own_use, plant.electricity.engine),
        (plant.generation.sale, plant.grid.sale),
        (plant.grid.supply, plant.electricity.grid),
        (plant.electricity.heat_pump, heat_pump.power),
        (plant.electricity.electric_chiller, chiller.power),
        (plant.electricity.cooling_tower, tower.power),
        (engine.heat, plant.recovery.engine),
        (plant.recovery.direct, plant.heating.engine),
        (plant.recovery.drive, absorption.drive),
        (heat_pump.heat, plant.heating.heat_pump),
        (plant.boiler.heat, plant.heating.boiler),
        (absorption.cooling, plant.cooling.absorption_chiller),
        (chiller.cooling, plant.cooling.electric_chiller),
        (absorption.rejected, plant.rejection.absorption_chiller),
        (plant.rejection.source, heat_pump.source),
        (plant.rejection.tower, tower.absorption_chiller),
        (chiller.rejected, tower.electric_chiller),
    ):
        plant.connect(outlet, inlet)
    tower.charge_to({"absorption_chiller": absorption, "electric_chiller": chiller})
    plant.heating.surplus.flow.charged_to = {engine.process: 1.0}
    plant.cooling.surplus.flow.charged_to = {plant.heating.process: 1.0}  # It is only ever made for the sake of heat.


def _add_limits(plant: Trigeneration, case: Case) -> None:
    engine, chiller, grid = plant.engine, plant.electric_chiller, plant.grid
    for unit, output, section in (
        (engine, engine.power, case.engine),
        (plant.absorption_chiller, plant.absorption_chiller.cooling, case.absorption_chiller),
        (plant.heat_pump, plant.heat_pump.heat, case.heat_pump),
        (plant.boiler, plant.boiler.heat, case.boiler),
        (chiller, chiller.cooling, case.electric_chiller),
    ):
        plant.outputs[unit.local_name] = output.rate
        if section.capacity is not None:
            _limit(unit, output, section.capacity)
        if isinstance(section, NewUnit):
            _price(unit, section)
    _follow_curves(engine, case.engine)
    island = grid.quantity("island", default=case.grid.island)
    grid.equation("island_limit", island * (grid.purchase.rate + grid.sale.rate) <= 0)
    # At a negative price, a chiller with no limit would earn without end. At any other this changes nothing.
    chiller.equation("waste_limit", chiller.cooling.rate - plant.cooling.demand.rate <= chiller.cop * engine.power.rate)


def _limit(unit: Component, output: Port, capacity: Given) -> None:
    size = unit.quantity("capacity", units.POWER, default=capacity, bounds=(0, None))
    unit.equation("capacity_limit", output.rate <= size)


def _price(unit: Component, section: NewUnit) -> None:
    price, size, exponent = (
        unit.quantity(name, given.kind, default=given)
        for name, given in section.given("reference_investment", "reference_capacity", "investment_exponent").items()
    )
    unit.invest(power_law(price, unit.capacity, size, exponent))


def _follow_curves(engine: CHP, section: Engine) -> None:
    size, extrapolated = engine.capacity, False
    for name in ("electric", "thermal"):
        if getattr(section, f"{name}_efficiency") is None:
            a, b, c, d = getattr(section, f"{name}_curve")
            efficiency = engine.component(f"{name}_efficiency")
            engine.equation(f"{name}_curve", efficiency == a * exp(b * size) + c * exp(d * size))
            extrapolated |= f"{name}_curve" not in section.model_fields_set

    require_possible_efficiencies(engine)
    if extrapolated:
        smallest, largest = _CURVES_FITTED
        engine.advise(
            "the efficiency curves are extrapolated",
            size * (size - smallest) * (largest - size),
            lambda: (
                f"they hold from {smallest:g} to {largest:g} kW, and at {engine.text(size)} {efficiencies(engine)}."
            ),
        )


def _add_size_rules(plant: Trigeneration, case: Case) -> None:
    """No unit may be larger than the one before it can feed."""
    engine, absorption, heat_pump = plant.engine, plant.absorption_chiller, plant.heat_pump
    electric = _typical(engine.electric_efficiency, case.engine.electric_efficiency)
    thermal = _typical(engine.thermal_efficiency, case.engine.thermal_efficiency)
    chilling = _typical(absorption.cop, case.absorption_chiller.cop)
    lifting = _typical(heat_pump.cop, None if case.heat_pump.cycle else case.heat_pump.cop)
    for unit, feeder, most in (
        (absorption, "engine", engine.capacity * thermal / electric * chilling),
        (heat_pump, "absorption chiller", absorption.capacity * (1 + 1 / chilling) * lifting / (lifting - 1)),
    ):
        rule = f"{unit.local_name}.capacity must be no more than the {feeder}'s heat can feed"
        plant.size_rules[rule] = Output(unit.capacity - most, units.POWER, over="mean")


def _typical(quantity: Expr, given: Given | GivenSeries | None) -> Expr:
    return float(np.mean(given.values)) if isinstance(given, GivenSeries) else quantity
