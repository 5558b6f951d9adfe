import json

import pytest

import exoopt
from exoopt import InputError

PLANTS = [
    "ccpp_ebs",
    "ccpp_tespy",
    "cgam_ebs",
    "cgam_tespy",
    "example",
    "hp_aspen",
    "hp_cascade_ebs",
    "hp_ebs",
    "hp_tespy",
]
TOTALS = {"E_F": "exergy_fuel", "E_P": "exergy_product", "E_D": "exergy_destroyed", "E_L": "exergy_loss"}


@pytest.fixture
def folder(shared):
    return shared / "data" / "exerpy"


@pytest.fixture
def changed(folder, tmp_path):
    def cost(name, change):
        data = json.loads((folder / f"{name}.json").read_text())
        change(data)
        (tmp_path / "plant.json").write_text(json.dumps(data))
        return exoopt.cost(tmp_path / "plant.json")

    return cost


@pytest.mark.parametrize("name", PLANTS)
def test_the_proposal_gives_exerpys_destructions_and_totals(folder, name):
    result, expected = exoopt.cost(folder / f"{name}.json"), json.loads((folder / f"{name}.expected.json").read_text())
    allowed = 1e-6 * expected["system"]["E_F"]
    for component, own in expected["components"].items():
        assert result.tables["components"][component]["destruction"] == pytest.approx(own["E_D"] or 0, abs=allowed)
    for key, total in TOTALS.items():
        assert result.summary[total] == pytest.approx(expected["system"][key], abs=allowed)
    assert set(result.tables["products"]) == set(expected["product"]["inputs"])


def test_split_exergy_gives_exerpys_fuels_and_products_across_the_dead_state(folder):
    components = exoopt.cost(folder / "hp_cascade_ebs.json").tables["components"]
    expected = json.loads((folder / "hp_cascade_ebs.expected.json").read_text())["components"]
    for name in ("COMP1", "COMP2", "VAL1", "IHX", "STEAM_GEN"):
        found = components[name]["fuel"], components[name]["product"]
        assert found == pytest.approx((expected[name]["E_F"], expected[name]["E_P"]), rel=1e-6)


def test_prices_give_the_published_costs_and_the_boundary_can_be_corrected(folder):
    rates = {"AC": 418.3, "APH": 105.0, "CC": 37.8, "EXP": 418.3, "EV": 146.7}
    prices = {f"processes.{name}.capital_cost": f"{rate} EUR/h" for name, rate in rates.items()}
    prices["flows.10.price"] = "4.57 EUR/GJ"
    products = exoopt.cost(folder / "cgam_ebs.json", prices, method="speco").tables["products"]
    assert [products[name]["unit_cost"] / 3.6 for name in ("E1", "9")] == pytest.approx([14.55, 20.76], rel=0.02)
    corrected = exoopt.cost(folder / "cgam_ebs.json", {"flows.7.kind": "product", "flows.9.kind": "waste"})
    assert set(corrected.tables["products"]) == {"7", "E1"}


def test_what_a_file_leaves_out_follows_from_its_streams(folder, changed):
    def strip(data):
        links = {name: own for name, own in data["connections"].items() if own["kind"] == "material"}
        data["connections"] = {name: {k: v for k, v in own.items() if k != "E"} for name, own in links.items()}

    components = changed("ccpp_tespy", strip).tables["components"]
    expected = json.loads((folder / "ccpp_tespy.expected.json").read_text())["components"]
    for name in ("GT", "COMP", "PUMP2", "HC"):
        assert components[name]["destruction"] == pytest.approx(expected[name]["E_D"], abs=0.01)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data.pop("components"), "components is missing"),
        (lambda data: data["ambient_conditions"].pop("Tamb"), "Tamb is missing"),
        (lambda data: data["connections"].update(W1=[]), "connections.W1 is no table"),
        (lambda data: data["connections"]["2"].update(E="much"), r"connections.2.E \(much W\)"),
        (lambda data: data["connections"]["2"].update(E=None, e_PH=None), "connection 2 has no exergy"),
        (lambda data: [own.update(e_CH=None, E=None) for own in data["connections"].values()], "CC.*chemical exergy"),
        (lambda data: data["connections"].pop("2"), "kg/s enters CC"),
    ],
)
def test_a_damaged_file_is_named(changed, change, words):
    with pytest.raises(InputError, match=f"plant.json.*{words}"):
        changed("example", change)
