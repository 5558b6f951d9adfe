"""Whether a heat pump on an absorption chiller's rejected heat pays, from efficiencies and prices alone.

The method is that of Urbanucci, Bruno and Testi, with their equations 9, 18 and 34 corrected.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from exoopt import Plant, Result, units
from exoopt.components import CHP, AbsorptionChiller, HeatJunction, HeatPump, PowerJunction
from exoopt.modelling import Expr, Output, Rows, maximum, minimum
from exoopt.models.plant_case import held
from exoopt.models.trigeneration.circuits import qualities
from exoopt.models.trigeneration.common import caveats, heat_pump_cop, require_possible_efficiencies
from exoopt.models.trigeneration.screening_case import Case

__all__ = ["Case", "build"]

_FUEL = 1000.0
"""The engine's fuel, in kW. Only the tables of components and flows depend on it."""
_COPS = 1.01, 100.0
"""Where a threshold COP is looked for."""
_SIMPLER = ("separate_production", "cogeneration", "trigeneration")


def build(case: Case) -> Screening:
    plant = Screening.for_case(case, dead_state=case.ambient.dead_state)
    plant.fractions, plant.caveats = [float(fraction) for fraction in case.fractions], caveats(case)
    plant.add_units(case)
    plant.compare_exergy(case)
    plant.level_costs(case)
    return plant


class Screening(Plant):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.outputs: dict[str, Output] = {}
        self.efficiencies: dict[str, Output] = {}

    def add_units(self, case: Case) -> None:
        quality = qualities(self, case)
        self.engine = engine = CHP(
            **case.engine.given("electric_efficiency", "thermal_efficiency"),
            fuel=_FUEL,
            fuel_price=case.fuel.price,
            fuel_quality=1.0,
            heat_quality=quality["engine"],
        )
        self.absorption_chiller = chiller = AbsorptionChiller(
            cop=case.absorption_chiller.cop, cooling_quality=quality["cooling"], rejected_quality=quality["rejection"]
        )
        self.heat_pump = heat_pump = HeatPump(cop=heat_pump_cop(self, case), heat_quality=quality["heating"])
        self.recovery = HeatJunction(["engine"], ["direct", "drive"], quality=quality["engine"])
        self.heating = HeatJunction(["engine", "heat_pump"], ["site"], quality=quality["heating"])
        self.electricity = PowerJunction(
            ["engine", "grid"],
            ["site", "heat_pump"],
            grid_price=case.grid.purchase_price,
            grid_exergy_cost=1 / held(self, case.grid.efficiency),
        )
        for outlet, inlet in (
            (engine.heat, self.recovery.engine),
            (self.recovery.direct, self.heating.engine),
            (self.recovery.drive, chiller.drive),
            (chiller.rejected, heat_pump.source),
            (heat_pump.heat, self.heating.heat_pump),
            (engine.power, self.electricity.engine),
            (self.electricity.heat_pump, heat_pump.power),
        ):
            self.connect(outlet, inlet)
        require_possible_efficiencies(engine)
        self.equation("split", chiller.drive.rate == held(self, case.cooling_fraction) * engine.heat.rate)
        self.equation("purchase", self.electricity.grid.rate == maximum(heat_pump.power.rate - engine.power.rate, 0.0))
        for name, rate in (
            ("heat", self.heating.site.rate),
            ("cooling", chiller.cooling.rate),
            ("electricity", engine.power.rate - heat_pump.power.rate),
            ("heat_pump_power", heat_pump.power.rate),
        ):
            self.outputs[name] = Output(rate / engine.fuel.rate, units.FRACTION)

    def compare_exergy(self, case: Case) -> None:
        """The exergy efficiency of each plant that makes the same heat and cold, for each unit of the engine's fuel."""
        heat, cold, net = (self.outputs[name].value for name in ("heat", "cooling", "electricity"))
        electric, thermal = self.engine.electric_efficiency, self.engine.thermal_efficiency
        boiler, chiller = held(self, case.boiler.efficiency), held(self, case.electric_chiller.cop)
        grid, absorption = self.grid_efficiency_input, self.absorption_chiller.cop
        exergy = self.heating_quality * heat + self.cooling_quality * cold
        spare, chp_net = maximum(net, 0.0), electric - cold / chiller
        bought = -minimum(minimum(chp_net, chp_net - net), 0.0)
        for name, electricity, fuel in (
            ("separate_production", spare, heat / boiler + (cold / chiller + spare) / grid),
            ("cogeneration", maximum(spare, chp_net), 1 + (heat - thermal) / boiler + bought / grid),
            ("trigeneration", electric, 1 + (heat + cold / absorption - thermal) / boiler),
            ("trigeneration_heat_pump", spare, 1 + (spare - net) / grid),
        ):
            self.efficiencies[name] = Output((exergy + electricity) / fuel, units.FRACTION)
            self.report("configurations", name, {"exergy_efficiency": self.efficiencies[name]})
        self.summary |= {
            "cop": Output(self.heat_pump.cop, units.NUMBER),
            "heat_quality": Output(self.heating_quality, units.FRACTION),
            "cooling_quality": Output(self.cooling_quality, units.FRACTION),
            "boiler_exergy_efficiency": Output(boiler * self.heating_quality, units.FRACTION),
            "chiller_exergy_efficiency": Output(chiller * grid * self.cooling_quality, units.FRACTION),
        }

    def level_costs(self, case: Case) -> None:
        """The cost of the engine's gross electricity, less what its heat and cold would have cost."""
        engine, power, recovery = self.engine, self.engine.power.rate, held(self, case.finance.hourly_recovery)
        upkeep = recovery * held(self, case.engine.investment) + held(self, case.engine.maintenance)
        engine.derived("capital_cost", units.COST_RATE, upkeep * power)
        fuel = engine.fuel.rate - self.heating.site.rate / self.boiler_efficiency_input
        electricity = self.heat_pump.power.rate - self.absorption_chiller.cooling.rate / self.electric_chiller_cop_input
        self.derived("net_fuel", units.NUMBER, fuel / power)
        self.derived("net_electricity", units.NUMBER, electricity / power)
        price = self.electricity.grid_price
        cost = upkeep + engine.fuel_price * self.net_fuel + price * self.net_electricity
        self.outputs["levelised_cost"] = Output(self.derived("levelised_cost", units.PRICE, cost), units.PRICE)
        self.summary = self.outputs | self.summary
        lifetime = 1 + held(self, case.heat_pump.maintenance) * held(self, case.finance.years)
        self.derived("affordable", units.PRICE_PER_POWER, (price - self.levelised_cost) / (recovery * lifetime))
        held(self, case.heat_pump.investment)

    def completed(self, result: Result) -> Result:
        if result.ok:
            self._tabulate(result)
            self._judge(result)
            self._find_thresholds(result)
        result.warnings += self.caveats
        return super().completed(result)

    def _at(self, expressions: Mapping[str, Expr], fractions: Any, cop: float | None = None) -> dict[str, np.ndarray]:
        """Solves the plant again at other cooling fractions and, if one is given, another COP."""
        system, fractions = self.compile().system, np.array(fractions, dtype=float)
        varying = [(self.cooling_fraction_input, fractions)] + [(self.heat_pump.cop, np.array(cop))] * (cop is not None)
        function = system.function(expressions.values())
        values = system.solve(varying, np.ones(len(fractions))).evaluate(function)
        return dict(zip(expressions, values.T, strict=True))

    def _tabulate(self, result: Result) -> None:
        tables: dict[str, Rows] = {}
        for table, readings in (("outputs", self.outputs), ("exergy_efficiencies", self.efficiencies)):
            values = self._at({name: reading.value for name, reading in readings.items()}, self.fractions)
            tables[table] = {
                f"{fraction:g}": {"cooling_fraction": fraction}
                | {name: float(reading.kind.shown(values[name][row])) for name, reading in readings.items()}
                for row, fraction in enumerate(self.fractions)
            }
            result.units[table] = {name: reading.kind.label(self.currency) for name, reading in readings.items()}
        result.tables = tables | result.tables

    def _judge(self, result: Result) -> None:
        """The cost is linear in the cooling fraction, so the best fraction is 0 or 1."""
        ends = self._at(
            {name: self.component(name) for name in ("net_fuel", "net_electricity", "levelised_cost")}
            | {"electricity": self.outputs["electricity"].value},
            [0, 1],
        )
        fuel, power, cost, net = (values.tolist() for values in ends.values())
        price, own_use = self.electricity.grid_price.value, 1 - power[1]
        for name, value, kind in (
            ("price_ratio", self.engine.fuel_price.value / price, units.NUMBER),
            ("price_ratio_threshold", (power[1] - power[0]) / (fuel[0] - fuel[1]), units.NUMBER),
            ("best_cooling_fraction", float(cost[1] < cost[0]), units.FRACTION),
            ("viable", price >= min(cost), units.NUMBER),
            ("margin", price - cost[1], units.PRICE),
            ("break_even_price", (cost[1] - price * power[1]) / own_use if own_use > 0 else None, units.PRICE),
            ("self_sufficient_fraction", min(net[0] / (net[0] - net[1]), 1.0), units.FRACTION),
        ):
            result.summary[name] = kind.shown(value) if isinstance(value, float) else value
            result.units["summary"][name] = kind.label(self.currency)

    def _find_thresholds(self, result: Result) -> None:
        efficiency = {name: reading.value for name, reading in self.efficiencies.items()}
        for name in _SIMPLER:
            lead = efficiency["trigeneration_heat_pump"] - efficiency[name]
            beaten = self._least_cop(lead, np.linspace(0.01, 1, 100))
            result.tables["configurations"][name]["beaten_above_cop"] = beaten
        result.tables["configurations"]["trigeneration_heat_pump"]["beaten_above_cop"] = None
        result.summary["self_sufficient_cop"] = self._least_cop(self.outputs["electricity"].value)
        result.units["summary"]["self_sufficient_cop"] = result.units["configurations"]["beaten_above_cop"] = ""
        per_heat = self.affordable * self.engine.power.rate / self.heat_pump.heat.rate
        result.units["break_even"] = {"investment": units.PRICE_PER_POWER.label(self.currency), "cop": ""}
        rows: Rows = {
            basis: {
                "investment": float(self._at({basis: affordable}, [1])[basis][0]),
                "cop": self._least_cop(affordable - self.heat_pump_investment_input),
            }
            for basis, affordable in (("per_engine_electricity", self.affordable), ("per_heat_pump_heat", per_heat))
        }
        result.tables = {"break_even": rows} | result.tables

    def _least_cop(self, gain: Expr, fractions: Any = (1,)) -> float | None:
        """The heat pump's COP above which `gain` is positive at all these fractions."""
        from scipy.optimize import brentq

        def least(cop: float) -> float:
            return float(self._at({"gain": gain}, fractions, cop)["gain"].min())

        return float(brentq(least, *_COPS, xtol=1e-12)) if least(_COPS[0]) < 0 < least(_COPS[1]) else None
