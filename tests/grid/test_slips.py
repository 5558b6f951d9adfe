import numpy as np
import pytest
from support.networks import hourly

import exoopt


@pytest.mark.parametrize("case", ["ring_base", "ring_heat_pump", "ring_prosumers", "ring_weekend", "destest"])
def test_the_bundled_grids_raise_no_doubt(case):
    assert exoopt.load(case).input_warnings() == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"producers.chp.fuel_price": None}, "no price: producers.chp.fuel_price"),
        ({"grid.pump_supplier": None}, "no price: grid.electricity_price"),
        ({"finance.full_load_hours": None}, "finance.full_load_hours"),
        ({f"nodes.n{n}.elevation": "400 m" for n in range(5)}, "but not n5"),
        ({"buildings.b2.demand": hourly(np.arange(30.0))}, "only ever rises"),
        ({"pipes.*.dn": 200, "defaults.pipe.diameter": "100 mm"}, "Set pipes.*.diameter"),
    ],
)
def test_a_likely_slip_is_warned_of(keys, words):
    (doubt,) = exoopt.load("ring_base", keys).input_warnings()
    assert words in doubt


def test_check_and_solve_both_warn():
    grid = exoopt.load("ring_base", {"producers.chp.fuel_price": None, "nodes.n3.elevation": "5 m"})
    assert grid.check().warnings == grid.solve().warnings == grid.input_warnings() != []


def test_the_pipe_that_makes_water_boil_is_named():
    with pytest.raises(exoopt.SolveError, match="boils") as refusal:
        exoopt.load("ring_base", {"pipes.p12.diameter": "40 mm"}).solve()
    assert any("too fast at pipes.p12:" in warning for warning in refusal.value.result.warnings)


def test_a_star_sets_every_row_and_a_misspelt_row_is_named():
    grid = exoopt.load("ring_base", {"buildings.*.demand": "900 kW", "buildings.b5.demand": "1 MW"})
    assert [grid.find(f"b{n}.demand")[0].value for n in range(1, 6)] == [900, 900, 900, 900, 1000]
    with pytest.raises(exoopt.InputError, match=r"has no buildings\.bb1\. Did you mean b1"):
        exoopt.load("ring_base", {"buildings.bb1.demand": "1 MW"})


def test_a_table_takes_its_own_headings_and_additions_from_the_case(tmp_path):
    (file := tmp_path / "houses.csv").write_text("House,Street,Node,Peak load (MW)\npool,Quay,n2,1.5\n")
    table = {
        "file": str(file),
        "pool": {"heat_pump": {"heat": "2 MW", "cop": 3}},
        "inn": {"node": "n4", "demand": "2 MW"},
    }
    with pytest.raises(exoopt.InputError, match=r"House.*Street.*Peak load.*headings ="):
        exoopt.load("ring_base", {"buildings": table})
    table["headings"] = {"House": "name", "Street": "", "peak load": "demand"}
    buildings = exoopt.load("ring_base", {"buildings": table}).solve().buildings
    assert buildings.exported.to_dict() == pytest.approx({"pool": 500, "inn": 0}, abs=1e-3)
    with pytest.raises(exoopt.InputError, match=r"buildings\.pol is no row.*Did you mean pool"):
        exoopt.load("ring_base", {"buildings": table | {"pol": {"demand": "1 kW"}}})
