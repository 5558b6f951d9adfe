"""What the plant reports, beyond the exergy and cost tables of every plant."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exoopt import units
from exoopt.modelling import CO2, EXERGY, MONEY, Output, minimum

if TYPE_CHECKING:
    from exoopt.models.trigeneration.plant import Trigeneration

NEW_UNITS = ("engine", "absorption_chiller", "heat_pump")
_MAKES = {"engine": "electricity", "heat_pump": "heat", "boiler": "heat"}


def declare_outputs(plant: Trigeneration) -> None:
    """The figures that follow from the sizes and the dispatch alone."""
    grid, burners = plant.grid, (plant.engine, plant.boiler)
    fuel = sum(unit.fuel.rate for unit in burners)
    operating = sum(unit.fuel_price * unit.fuel.rate for unit in burners)
    operating += grid.purchase_price * grid.purchase.rate - grid.revenue
    investment = sum(plant.parts[name].investment for name in (*NEW_UNITS, *plant.tables.get("storages", ())))
    plant.summary |= {
        "annual_cost": Output(operating * plant.finance.hours + investment * plant.finance.annuity, units.MONEY),
        "operating_cost": Output(operating, units.COST_RATE),
        "investment": Output(investment, units.MONEY),
        "revenue": Output(grid.revenue, units.COST_RATE),
        "fuel": Output(fuel, units.POWER),
        "electricity_bought": Output(grid.purchase.rate, units.POWER),
        "electricity_sold": Output(grid.sale.rate, units.POWER),
        "primary_energy": Output(fuel + grid.purchase.rate / grid.efficiency, units.POWER),
        "surplus_heat": Output(plant.heating.surplus.rate, units.POWER),
        "surplus_cooling": Output(plant.cooling.surplus.rate, units.POWER),
        "cop": Output(plant.heat_pump.heat.rate, units.NUMBER, per=plant.heat_pump.power.rate),
        "boiler_peak": Output(plant.boiler.heat.rate, units.POWER, over="max"),
        "chiller_peak": Output(plant.electric_chiller.cooling.rate, units.POWER, over="max"),
    }
    for name, output in plant.outputs.items():
        unit = plant.parts[name]
        cells = {"output": Output(output, units.POWER), "peak": Output(output, units.POWER, over="max")}
        if unit.component("capacity") is not None:
            cells["capacity"] = Output(unit.capacity, units.POWER, over="mean")
            cells["capacity_factor"] = Output(output, units.FRACTION, per=unit.capacity)
        if name in NEW_UNITS:
            cells["investment"] = Output(unit.investment, units.MONEY)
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
            "energy": Output(port.rate, units.POWER),
            "cost": Output(cost, units.COST_RATE),
            "energy_cost": Output(cost, units.PRICE, per=port.rate),
            "energy_co2": Output(co2, units.EMISSION_FACTOR, per=port.rate),
            "unit_exergy_cost": Output(exergy, units.NUMBER, per=port.flow.exergy),
        }
        plant.report("supplies", name, cells)
        if name != "electricity_sold":
            plant.summary[f"{name}_cost"] = cells["energy_cost"]
    plant.monthly_tables.append("supplies")
