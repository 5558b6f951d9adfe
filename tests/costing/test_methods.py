import json

import pytest
from pytest import approx
from support.tables import column, table

import exoopt
from exoopt import InputError
from exoopt.models.published.costing import figures

GAS = {"price": "30 EUR/MWh"}
WASTE = {"kind": "waste"}


def trigeneration(**shares):
    """Gas passes a turbine, a boiler and a chiller in turn, each of which makes one product."""
    flows = {"air": 0, "gas": (1000, GAS), "hot": 700, "warm": 300, "cool": 150, "flue": (50, WASTE)}
    processes = {
        "burner": ("gas", "hot - air", 7),
        "turbine": ("hot - warm", "power", 3),
        "boiler": ("warm - cool", "heat", 2),
        "chiller": ("cool - flue", "cold", 1),
    }
    costing = {"method": "splitting", "shares": shares}
    return table(flows | {"power": 360, "heat": 100, "cold": 40}, processes, costing=costing)


def with_valve(**costing):
    flows = {"gas": (100, GAS), "high": 60, "low": 50, "work": 20, "heat": 10, "rest": 25}
    processes = {"boiler": ("gas", "high"), "valve": ("high - low", "", 1), "engine": ("low - rest", "work")}
    return table(flows, processes | {"heater": ("rest", "heat")}, costing=costing)


def test_every_published_figure_is_met():
    verdicts = {(figure.table, figure.name): figure.verdict for figure in figures()}
    odd = {name: verdict for (_, name), verdict in verdicts.items() if verdict not in ("met", "calibrated")}
    assert odd == {"speco, heat cost": "not reproducible"}


@pytest.mark.parametrize(
    ("case", "plant", "per_mwh"),
    [
        ("mopsa_gas_turbine", "gas_turbine", 1),
        ("mopsa_otec", "otec_orc", 1e3),
        ("mopsa_air_conditioner", "air_conditioner", 1e3),
    ],
)
def test_mopsa_gives_the_unit_costs_of_an_independent_solution(shared, case, plant, per_mwh):
    expected = json.loads((shared / "reference" / "mopsa.json").read_text())["plants"][plant]["solution_unit_costs"]
    result = exoopt.cost(case)
    found = [
        row["unit_cost"] for name in ("carriers", "principal_products") for row in result.tables.get(name, {}).values()
    ]
    assert sorted(set(found)) == approx(sorted(per_mwh * cost for cost in expected.values()), rel=1e-5)


def test_mopsa_warns_of_negative_lost_work_and_of_a_row_that_does_not_close():
    assert "receiver" in " ".join(exoopt.cost("mopsa_otec").warnings)
    result = exoopt.cost("mopsa_gas_turbine", {"rows.turbine.exergy.power": "539.74 MW"})
    assert "does not close at turbine" in result.warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rows.boundary": None}, r"1 such rows \(turbine\) and 2 such costs"),
        ({"prices.power": "50 USD/MWh"}, "remove a price"),
        ({"prices.thermal": "50 USD/MWh"}, "thermal has a price and is a principal product"),
        ({"rows.turbine.principal": "powr"}, "rows.turbine.principal names powr.*Did you mean power"),
        ({f"rows.{row}.exergy.power": "0 MW" for row in ("compressor", "turbine", "steam_injector")}, "no unique"),
    ],
)
def test_a_mopsa_table_that_is_not_square_or_is_singular_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        exoopt.cost("mopsa_gas_turbine", changes)


def test_mopsa_builds_from_flows_the_table_that_a_user_would_write():
    def gas(thermal, mechanical, **keys):
        return thermal + mechanical, {"thermal": f"{thermal} kW", "mechanical": f"{mechanical} kW", **keys}

    flows = {"air": 0, "fuel": (880, GAS), "b2": gas(90, 165), "b3": gas(690, 160), "b4": gas(400, 5)}
    flows |= {"b5": gas(100, 0, **WASTE), "drive": (275, {"carrier": "power"}), "steam": 200}
    flows |= {"shaft": (425, {"carrier": "power"}), "net": 150}
    processes = {
        "compressor": ("drive", "b2 - air", 6),
        "burner": ("fuel", "b3 - b2", 1),
        "turbine": ("b3 - b4", "shaft", 5),
        "gear": ("shaft", "drive + net"),
        "boiler": ("b4 - b5", "steam", 2),
    }
    rows = {
        "compressor": ({"power": -275, "thermal": 90, "mechanical": 165, "lost_work": 20}, "mechanical", 6),
        "burner": ({"fuel": -880, "thermal": 600, "mechanical": -5, "lost_work": 285}, "thermal", 1),
        "turbine": ({"power": 425, "thermal": -290, "mechanical": -155, "lost_work": 20}, None, 5),
        "boiler": ({"steam": 200, "thermal": -300, "mechanical": -5, "lost_work": 105}, None, 2),
    }
    rows = {
        name: {"exergy": {c: f"{x} kW" for c, x in row.items()}, "principal": own, "capital_cost": f"{z} EUR/h"}
        for name, (row, own, z) in rows.items()
    }
    rows["boundary"] = {"closes": ["thermal", "mechanical", "lost_work"]}
    written = {"model": "mopsa_table", "rows": rows, "products": ["power", "steam"], "prices": {"fuel": "30 EUR/MWh"}}
    expected = column(exoopt.cost(written), "products", "cost")
    case = table(flows, processes, costing={"method": "mopsa"})
    for result in (exoopt.cost(case), exoopt.load(case).solve()):
        assert column(result, "products", "cost") == approx({"net": expected["power"], "steam": expected["steam"]})


def test_speco_gives_its_criteria_and_ranks_by_them():
    result = exoopt.cost("cgam_table")
    fuel_price, combustor = 4.57 * 3.6, result.tables["components"]["combustor"]
    destruction_cost = fuel_price * (84.994 - 59.516)
    assert combustor["destruction_cost"] == approx(destruction_cost)
    assert combustor["exergoeconomic_factor"] == approx(37.8 / (37.8 + destruction_cost))
    assert combustor["relative_cost_difference"] == approx((fuel_price * 84.994 + 37.8) / 59.516 / fuel_price - 1)
    assert list(result.tables["ranking"]) == ["turbine", "compressor", "combustor", "steam_generator", "preheater"]
    assert result.tables["ranking"]["combustor"]["advice"] == "raise its efficiency"


@pytest.mark.parametrize("method", ["speco", "exergy_cost"])
def test_a_dissipative_component_charges_those_that_it_serves(method):
    result = exoopt.cost(with_valve(method=method, wastes={"valve": {"shares": {"engine": 1}}}))
    assert column(result, "products", "cost") == approx({"work": 1.25 + 0.5 + 1, "heat": 1.25})
    assert result.tables["components"]["valve"]["destruction"] == 10


def test_speco_otherwise_charges_dissipation_by_exergy_destruction():
    valve = (3 / 6 + 1) / (1 - 40 / 60 / 6)  # The boiler's share of it comes round again.
    half = (3 + valve * 40 / 60) * 25 / 60
    expected = {"work": half + valve * 5 / 60, "heat": half + valve * 15 / 60}
    assert column(exoopt.cost(with_valve(method="speco")), "products", "cost") == approx(expected)


def test_splitting_finds_the_shares_of_three_products():
    # Each product's part of the hot gas is what its own process takes, and its share of the flue gas.
    parts = {"power": 400 + 36, "heat": 150 + 10, "cold": 100 + 4}
    capital = {"power": 3, "heat": 2, "cold": 1}
    case = trigeneration()
    for result in (exoopt.cost(case), exoopt.load(case).solve()):
        assert result.tables["shares"]["burner"] == approx({name: part / 700 for name, part in parts.items()})
        expected = {name: 37 * part / 700 + capital[name] for name, part in parts.items()}
        assert column(result, "products", "cost") == approx(expected)


def test_given_shares_that_fit_are_kept():
    result = exoopt.cost(trigeneration(burner={"power": 0.623, "heat": 0.229, "cold": 0.148}))
    assert result.tables["shares"]["burner"]["heat"] == approx(0.229)
    assert sum(column(result, "products", "cost").values()) == approx(43)


def test_splitting_cuts_a_loop_from_which_steam_is_bled():
    flows = {"gas": (300, GAS), "b1": 5, "b2": 105, "b3": 5, "bled": 40, "power": 50, "heat": 30}
    processes = {"boiler": ("gas", "b2 - b1"), "turbine": ("b2 - b3 - bled", "power"), "heater": ("bled", "heat")}
    result = exoopt.cost(table(flows, processes | {"drain": ("b3 - b1", "")}), method="splitting")
    assert column(result, "products", "cost") == approx({"power": 9 * 0.6, "heat": 9 * 0.4})


def test_splitting_cuts_a_closed_loop_where_its_fluid_is_spent():
    flows = {"gas": (300, GAS), "b1": 5, "b2": 105, "b3": 45, "power": 50, "heat": 30}
    processes = {"boiler": ("gas", "b2 - b1"), "turbine": ("b2 - b3", "power"), "heater": ("b3 - b1", "heat")}
    result = exoopt.cost(table(flows, processes), method="splitting")
    assert column(result, "products", "cost") == approx({"power": 9 * 0.6, "heat": 9 * 0.4})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costing.shares.combustor": None}, "lacks the shares of 1 more of combustor, preheater"),
        ({"costing.shares.preheater": "E12"}, "over-determined at compressor.*combustor, compressor, preheater"),
        ({"costing.shares.preheater": {"E12": 0.6, "E9": 0.3}}, "shares of preheater sum to 0.9"),
        ({"costing.shares.preheater": "E13"}, "names E13, which is no final product"),
        ({"costing.shares.turbin": "E12"}, "Did you mean turbine"),
        ({"costing.shares.combustor": "E9"}, "negative at preheater"),
    ],
)
def test_splitting_names_what_is_wrong_with_its_shares(changes, message):
    with pytest.raises(InputError, match=message):
        exoopt.cost("cgam_table", changes, method="splitting")


def test_all_methods_stand_side_by_side_and_the_others_say_what_they_lack():
    result = exoopt.cost("cgam_table", method="all")
    heat = {method: cost / 3.6 for method, cost in result.tables["unit_cost"]["E9"].items()}
    assert (heat["speco"], heat["splitting"]) == approx((20.76, 14.89), abs=0.005)
    assert "thermal and mechanical parts" in result.tables["methods"]["mopsa"]["reason"]
    reasons = column(exoopt.cost("mopsa_otec", method="all"), "methods", "reason")
    assert reasons.pop("mopsa") is None
    assert all("fuel and product" in reason for reason in reasons.values())


def test_recycling_runs_from_the_published_cost_to_that_with_no_waste_charged():
    rows = exoopt.cost("tgas", recycle="E9").tables["recycling_unit_exergy_cost"]
    gas = 36620 / (32990 - 10225 * 21283 / 20225)  # The combustor's balance, with the compressor's power in it.
    assert rows["0 %"]["E7"] == approx(1.92130, abs=1e-5)
    assert (rows["100 %"]["E7"], rows["100 %"]["E9"]) == approx((gas * 21283 / 20225, gas))


@pytest.mark.parametrize("method", ["exergy_cost", "speco", "splitting"])
def test_a_table_solves_backwards_for_the_price_that_gives_a_cost(method):
    plant = exoopt.load("cgam_table", {"costing.method": method})
    plant.add_costs()
    plant.free("flows.E10.price")
    power = next(flow for flow in plant.ledgers.structure.products if flow.name == "E12")
    plant.equation("target", plant.ledgers.final_cost(power) == 2000)
    price = plant.solve().tables["flows"]["E10"]["unit_cost"]
    again = exoopt.cost("cgam_table", {"flows.E10.price": f"{price} USD/MWh"}, method=method)
    assert again.tables["products"]["E12"]["cost"] == approx(2000)
