"""What a grid's case may say, and the message when it says something wrong."""

import pandas as pd
import pytest
from pytest import approx
from support.networks import RING, hourly, ring, solve

import exoopt

CHP = {"kind": "chp", "node": "n0", "capacity": "4 MW", "thermal_efficiency": 0.5}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            {"grid.suply_temperature": "85 degC"},
            "grid.suply_temperature is an unknown key. Did you mean supply_temperature",
        ),
        ({"producers.plant.efficency": 0.9}, "producers.plant.efficency is an unknown key. Did you mean efficiency"),
        ({"producers.plant.kind": "boyler"}, "Did you mean boiler"),
        ({"pipes.p01.length": "300 kW"}, r"pipes.p01.length \(300 kW\) .* no unit of length"),
        ({"pipes.p01.length": 300}, r"pipes.p01.length \(300\) has no unit"),
        ({"pipes.p01.length": "-3 m"}, r"pipes.p01.length \(-3 m\) must be at least 0 m"),
        ({"pipes.p01.length": None}, "pipes.p01.length is missing. Add it, or defaults.pipe.length"),
        ({"pipes.p01.to": "n0"}, "pipes.p01.to .* comes from"),
        ({"pipes.p01.dn": 123}, r"pipes.p01.dn \(123\) is not in the catalogue"),
        ({"pipes.p01.dn": 100, "pipes.p01.diameter": "0.1 m"}, "both given"),
        ({"defaults.pipe.diameter": "180 m"}, "defaults.pipe.diameter .* at most"),
        ({"defaults.pipe.roughness": "0.05 m"}, "defaults.pipe.roughness .* Check its unit"),
        ({"buildings.b3.node": "n33"}, r"buildings.b3.node \(n33\) is a node that no pipe reaches.* n3\?"),
        ({"nodes.n9.elevation": "3 m"}, "nodes.n9 .* no pipe reaches"),
        ({"pipes.p89": {"from": "n8", "to": "n9", "length": "9 m"}}, "pipes.p89 is cut off.* n8, n9"),
        (
            {"buildings.b3.return_temperature": "88 degC"},
            r"buildings.b3.return_temperature \(88 degC\) .* supply temperature \(85 degC\)",
        ),
        (
            {"grid.supply_temperature": hourly([85, 60], "degC")},
            r"defaults.building.return_temperature .*\(60 degC\) in step 2",
        ),
        ({"buildings.b3.return_temperature": "40 degC"}, "circuit_return .* is above the return temperature"),
        ({"buildings.b3.demand": "-5 kW"}, "buildings.b3.demand .* at least 0 kW"),
        ({"buildings.b3.heat_pump": {"heat": "5 kW"}}, "buildings.b3.heat_pump.cop is missing"),
        ({"buildings.b3.investment": "50 EUR/kW"}, "buildings.b3.capacity is missing"),
        (
            {"buildings.plant": {"node": "n1", "demand": "1 kW"}},
            "buildings.plant has the name plant, as has producers.plant",
        ),
        ({"producers.chp": CHP}, "electric_efficiency is missing. Add it, or power_to_heat"),
        (
            {"producers.chp": CHP | {"power_to_heat": 1, "share": 0.6}, "producers.plant.share": 0.6},
            "sum to more than 1",
        ),
        ({"producers.plant.efficiency": 92}, "producers.plant.efficiency .* at most"),
        (
            {"producers.plant.efficiency_factor": {"load": [0.1, 1], "values": [1]}},
            "efficiency_factor has values that do not fit",
        ),
        ({"producers.plant.fuel_price": "35 USD/MWh"}, "is in USD, but the currency is EUR"),
        ({"grid.pump_supplier": "plant"}, "is not a CHP unit"),
        ({"grid.recirculation": {"pipe": "p23", "ratio": 1.2}}, "does not close a ring at the plant"),
    ],
)
def test_bad_input_names_the_key_and_the_remedy(overrides, words):
    with pytest.raises(exoopt.InputError, match=words):
        exoopt.load(ring(), overrides)


def test_pipes_and_buildings_may_be_tables(tmp_path):
    pipes = pd.DataFrame([(f"p{a}{b}", f"n{a}", f"n{b}", length / 1e3) for a, b, length in RING])
    pipes.columns = ["name", "from", "to", "length [km]"]
    pipes.to_excel(tmp_path / "pipes.xlsx", index=False)
    expected = solve(ring()).summary
    for table in (pipes, str(tmp_path / "pipes.xlsx")):
        assert solve(ring() | {"pipes": table}).summary == approx(expected)


@pytest.mark.parametrize("name", ["1", "name", "source", "Rathaus Süd", "a.b", "<b>", "=SUM(A1)", "x[0]", "n1"])
def test_any_name_will_do(name):
    case = ring()
    case["buildings"][name] = case["buildings"].pop("b1")
    case["pipes"][name] = case["pipes"].pop("p01")
    result = solve(case, grid__allocation="traced")
    assert result.tables["buildings"][name]["heat"] == approx(1396)
    assert result.tables["components"][name]["product"] > 0
    assert result.tables["pipes"][name]["supply_flow"] == approx(33.5, abs=0.1)


def test_a_pipe_does_not_list_an_input_that_its_defaults_overrule():
    inputs = exoopt.load("ring_base", {"defaults.pipe.existing": True, "pipes.p12.existing": False}).solve().inputs
    assert (inputs["defaults.pipe.existing"], inputs["pipes.p12.existing"]) == ("True", "False")
    assert "pipes.p01.existing" not in inputs
