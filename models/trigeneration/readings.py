"""What the plant reports, beyond the exergy and cost tables of every plant."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exoopt import units
from exoopt.core.purpose import CO2, EXERGY, MONEY
from exoopt.core.readings import Reading
from exoopt.core.smoothing import minimum

if TYPE_CHECKING:
    from exoopt.models.trigeneration.plant import Trigeneration

NEW_UNITS = ("engine", "absorption_chiller", "heat_pump")
_MAKES = {"engine": "electricity", "heat_pump": "heat", "boiler": "heat"}


def declare_readings(plant: Trigeneration) -> None:
    """The figures that follow from the sizes and the dispatch alone."""
    grid, burners = plant.grid, (plant.engine, plant.boiler)
    fuel = sum(unit.fuel.rate for unit in burners)
    operating = sum(unit.fuel_price * unit.fuel.rate for unit in burners)
    operating += grid.purchase_price * grid.purchase.rate - grid.revenue
    investment = sum(plant.parts[name].investment for name in NEW_UNITS)
    plant.summary |= {
        "annual_cost": Reading(operating * plant.finance.hours + investment * plant.finance.annuity, units.MONEY),
        "operating_cost": Reading(operating, units.COST_RATE),
        "investment": Reading(investment, units.MONEY),
        "revenue": Reading(grid.revenue, units.COST_RATE),
        "fuel": Reading(fuel, units.POWER),
        "electricity_bought": Reading(grid.purchase.rate, units.POWER),
        "electricity_sold": Reading(grid.sale.rate, units.POWER),
        "primary_energy": Reading(fuel + grid.purchase.rate / grid.efficiency, units.POWER),
        "surplus_heat": Reading(plant.heating.surplus.rate, units.POWER),
        "surplus_cooling": Reading(plant.cooling.surplus.rate, units.POWER),
        "cop": Reading(plant.heat_pump.heat.rate, units.NUMBER, per=plant.heat_pump.power.rate),
        "boiler_peak": Reading(plant.boiler.heat.rate, units.POWER, over="max"),
        "chiller_peak": Reading(plant.electric_chiller.cooling.rate, units.POWER, over="max"),
    }
    for name, output in plant.outputs.items():
        unit = plant.parts[name]
        cells = {"output": Reading(output, units.POWER), "peak": Reading(output, units.POWER, over="max")}
        if unit.component("capacity") is not None:
            cells["capacity"] = Reading(unit.capacity, units.POWER, over="mean")
            cells["capacity_factor"] = Reading(output, units.FRACTION, per=unit.capacity)
        if name in NEW_UNITS:
            cells["investment"] = Reading(unit.investment, units.MONEY)
        plant.report("dispatch", name, {"makes": _MAKES.get(name, "cooling"), **cells})
    grid.advise(
        "electricity is bought and sold at once",
        1e-6 - minimum(grid.purchase.rate, grid.sale.rate),
        lambda: (
            f"grid.sale_price ({grid.text(grid.sale_price)}) is not below grid.purchase_price "
            f"({grid.text(grid.purchase_price)}), so the engine's output is sold while the site buys its own. "
            "If the site has only one meter, lower the sale price to below the purchase price."
        ),
    )


def declare_costs(plant: Trigeneration) -> None:
    """What the site's heat, cooling and electricity cost, for each unit of energy."""
    ledgers = plant.ledgers
    for name, port in (
        ("heat", plant.heating.demand),
        ("cooling", plant.cooling.demand),
        ("electricity", plant.electricity.demand),
        ("electricity_sold", plant.generation.sale),
    ):
        cost, co2, exergy = (ledgers.final_cost(port.flow, ledger) for ledger in (MONEY, CO2, EXERGY))
        cells = {
            "energy": Reading(port.rate, units.POWER),
            "cost": Reading(cost, units.COST_RATE),
            "energy_cost": Reading(cost, units.PRICE, per=port.rate),
            "energy_co2": Reading(co2, units.EMISSION_FACTOR, per=port.rate),
            "unit_exergy_cost": Reading(exergy, units.NUMBER, per=port.flow.exergy),
        }
        plant.report("supplies", name, cells)
        if name != "electricity_sold":
            plant.summary[f"{name}_cost"] = cells["energy_cost"]
    plant.monthly_tables.append("supplies")
