"""What a page tells a reader who has never used exoopt."""

KEY_FIGURES = {
    "main_cause": "Main cause",
    "fuel_change": "Change in fuel",
    "best": "Best point",
    "objective": "",
    "saving": "Saving",
    "feasible": "Within the limits",
    "points": "Points",
    "points_feasible": "Points within the limits",
    "points_failed": "Points not solved",
    "steps_failed": "Steps not solved",
    "heat_cost": "Cost of heat",
    "cooling_cost": "Cost of cooling",
    "electricity_cost": "Cost of electricity",
    "power_cost": "Cost of power",
    "levelised_cost": "Levelised cost",
    "viable": "Viable",
    "annual_cost": "Net cost of a year",
    "net_present_value": "Net present value",
    "investment": "Investment",
    "net_power": "Net power",
    "heat_delivered": "Heat delivered",
    "heat_unmet": "Demand not met",
    "heat_lost": "Heat lost",
    "bills": "Bills",
    "power": "Power",
    "cop": "COP",
    "exergy_efficiency": "Exergy efficiency",
    "co2": "CO₂ of all products",
    "cost_in": "Resources and capital",
    "exergy_destroyed": "Exergy destroyed",
}
"""The summary's figures that head a page, most important first. An empty label is worked out."""

ANSWERS: dict[str, tuple[str, ...]] = {
    "key_figures": (),
    "who_pays": (),
    "differing_inputs": (),
    "quantities": (),
    "design": ("value", "before", "lower", "upper", "unit", "at_bound"),
    "sensitivity": ("value", "unit", "derivative", "derivative_unit", "elasticity", "result"),
    "unit_cost": (),
    "malfunctions": ("fuel_impact", "malfunction", "dysfunction_caused", "waste_cost"),
    "statistics": ("mean", "standard_deviation", "p5", "median", "p95", "unit"),
    "trade_off": (),
    "sweep": (),
    "fluids": ("cop", "heat_cost", "gwp", "safety_class", "remarks"),
    "buildings": ("heat", "exported", "heat_cost", "bill", "revenue", "co2"),
    "supplies": (),
    "products": ("exergy", "cost", "unit_cost", "unit_exergy_cost", "unit_co2"),
}
"""The tables that answer the question, most telling first, with their main columns: by default the first few."""

NAMED_BY_THE_USER = (
    "key_figures",
    "who_pays",
    "differing_inputs",
    "breakdown",
    "fuel_product",
    "waste_shares",
    "heat_sources",
    "exergy_flows",
    "cost_flows",
    "recycling_unit_cost",
    "recycling_unit_exergy_cost",
)
"""Tables whose columns are components or flows."""

TABLES = {
    "buildings": "What each building takes and exports, and what it pays for a unit of heat.",
    "bill_parts": "Each bill in its parts. The flat bill is what it would be at one price for every unit of heat.",
    "return_savings": "What 5 K less in a building's return would save on its own bill, and on all the others' bills.",
    "chp_rules": "The heat's share of a CHP unit's fuel and capital, by four rules. The bills follow that of exergy.",
    "quantities": "The metres and the money of each size of pipe.",
    "who_pays": "What each pays, with the largest changes first. A negative change is a gain.",
    "cash_flow": "Year by year, in the money of each year.",
    "improvement": "Each component's exergy destruction: whether it can be avoided, and whether it is its own.",
    "producers": "What each producer makes, and what it is paid.",
    "nodes": "The water's state where pipes meet. Pressures are absolute.",
    "pipes": "A flow is positive from From to To.",
    "products": "What leaves the plant. Unit costs are for each unit of exergy, the part of energy that can do work.",
    "components": "The exergy that each component uses (its fuel), makes (its product) and destroys, with their costs.",
    "flows": "The exergy that passes between components, and what it has cost so far.",
    "settlement": "The bills pay the producers, the prosumers and the network's operator, and nothing is left.",
    "supplies": "What the site's heat, cooling and electricity cost, for each unit of energy.",
    "design": "The value of each input that was free to vary, and its bounds.",
    "limits": "A shadow price is how much the objective improves for each unit by which the limit is relaxed.",
    "unit_cost": "What a unit of each product's exergy costs by each method.",
    "malfunctions": "The extra fuel that each component causes, compared with the reference.",
    "breakdown": "Each flow's exergy cost: its own exergy, plus what each component destroyed to make it.",
    "fuel_product": "How much of each row's product is each column's fuel.",
    "heat_sources": "The part of each building's heat that came from each source.",
}

WHY_A_BILL = (
    "A bill is a share of what is really spent, with no margin. Cost follows exergy, the part of energy that can do "
    "work. So a building that cools the water further pays less for each unit of heat. A CHP unit's electricity bears "
    "most of its fuel, which is why its heat can cost less than the fuel does."
)
WHY_A_SAVING = (
    " A statement also says what 5 K less in the building's return temperature would save, going by the slope at the "
    "present one. Part of that gain is only a shift of cost, so what the others save can be negative."
)
PICTURE_NOTES = {
    "cost": " Cost that returns upstream, as a grid's losses do to its producers, passes twice. So a band inside can "
    "be wider than all that enters."
}
