"""Networks that pandapipes builds, solves and saves, against the same networks opened as cases."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import exoopt

pp = pytest.importorskip("pandapipes")
TRENCHES = [(0, 1, 0.4, 150), (1, 2, 0.3, 100), (2, 3, 0.5, 100), (1, 4, 0.6, 100), (4, 3, 0.2, 80), (3, 5, 0.7, 80)]


def circuit(closed_valve, second_source, pump):
    net = pp.create_empty_network(fluid="water")
    heights = [0, 4, 9, 6, 2, 20]
    supply, back = (pp.create_junctions(net, 6, 6, kelvin, height_m=heights) for kelvin in (355, 320))
    for number, (a, b, length, bore) in enumerate(TRENCHES):
        for side, start, end in (("supply", supply[a], supply[b]), ("return", back[b], back[a])):
            if number == 4 or (number == 5 and side == pump):
                between = pp.create_junction(net, 6, 340, height_m=net.junction.height_m[start])
                if number == 4:
                    pp.create_valve(net, start, between, "ju", bore, opened=not closed_valve, loss_coefficient=4)
                else:
                    pp.create_pump(net, start, between, "P2")
                start = between
            pp.create_pipe_from_parameters(net, start, end, length, bore, k_mm=0.1, u_w_per_m2k=0.9, text_k=281)
    pp.create_circ_pump_const_pressure(net, back[0], supply[0], 16, 3, 358)
    pp.create_heat_consumer(net, supply[2], back[2], qext_w=4e5, treturn_k=323)
    pp.create_heat_consumer(net, supply[3], back[3], qext_w=3e5, deltat_k=25)
    pp.create_heat_consumer(net, supply[4], back[4], qext_w=2e5, controlled_mdot_kg_per_s=2)
    pp.create_flow_control(net, supply[5], between := pp.create_junction(net, 6, 350, height_m=20), 3)
    pp.create_heat_exchanger(net, between, back[5], qext_w=3.5e5, inner_diameter_mm=80)
    if second_source:
        pp.create_circ_pump_const_mass_flow(net, back[4], supply[4], 12, 2.5, 348, type="t")
    return net


def solved_both_ways(net, folder, mode):
    with warnings.catch_warnings(action="ignore"):
        pp.pipeflow(net, mode=mode, friction_model="colebrook", iter=100, use_numba=False)
    pp.to_json(net, str(folder / "net.json"))
    return exoopt.load(folder / "net.json").solve()


@pytest.mark.parametrize(
    ("closed_valve", "second_source", "pump"),
    [(False, False, None), (True, False, "supply"), (False, True, "return"), (True, True, "supply")],
)
def test_a_circuit_with_pumps_valves_and_two_sources(tmp_path, closed_valve, second_source, pump):
    net = circuit(closed_valve, second_source, pump)
    result = solved_both_ways(net, tmp_path, "bidirectional")
    nodes, theirs = result.nodes.loc[[f"j{n}" for n in range(6)]], net.res_junction
    for side, rows in (("supply", theirs[:6]), ("return", theirs[6:12])):
        assert nodes[f"{side}_pressure"].tolist() == approx((rows.p_bar + 1.01325).tolist(), abs=0.03)
        assert nodes[f"{side}_temperature"].tolist() == approx((rows.t_k - 273.15).tolist(), abs=0.15)
    assert result.pipes.supply_flow["pipe0"] == approx(net.res_pipe.mdot_from_kg_per_s[0], rel=5e-3)
    assert not any("left out" in text or "differ" in text for text in result.warnings)

    case = exoopt.copy_case(str(tmp_path / "net.json"), tmp_path / "tables")
    assert exoopt.load(case).solve().summary == approx(result.summary, rel=1e-6, abs=1e-6)


REFERENCES = Path(pp.__file__).parent / "networks/network_files/openmodelica_test_networks/water_cases_colebrook"


@pytest.mark.parametrize(
    "name", ["meshed_networks/pumps", "meshed_networks/two_valves", "meshed_networks/heights", "strand_net/strand_net"]
)
def test_its_own_open_reference_networks(tmp_path, name):
    with warnings.catch_warnings(action="ignore"):
        net = pp.from_json(str(REFERENCES / f"{name}.json"))
    nodes = solved_both_ways(net, tmp_path, "hydraulics").nodes
    theirs = net.res_junction.p_bar.rename("j{}".format).dropna() + 1.01325
    assert nodes.supply_pressure[theirs.index].tolist() == approx(theirs.tolist(), rel=0.01, abs=0.03)


def test_schutterwald_opens_as_it_was_saved(shared):
    result = exoopt.load(shared / "data/pipes/schutterwald_pandapipes.json").solve()
    assert len(result.buildings) == 44 and np.isfinite(result.buildings.heat_cost).all()


def test_what_cannot_be_carried_over_is_named(tmp_path):
    net = circuit(False, False, None)
    net.pipe.loc[1, "inner_diameter_mm"] = 200
    pp.create_mass_storage(net, 2, 0.1)
    pp.to_json(net, str(tmp_path / "net.json"))
    notes = " ".join(exoopt.load(tmp_path / "net.json").check().warnings)
    assert "mass_storage: no such element" in notes and "pipe1: these return pipes differ" in notes
    pp.to_json(pp.create_empty_network(fluid="lgas"), str(tmp_path / "gas.json"))
    with pytest.raises(exoopt.InputError, match="its fluid is lgas"):
        exoopt.load(tmp_path / "gas.json")


def test_the_order_of_a_files_keys_does_not_matter(tmp_path):
    result = solved_both_ways(circuit(False, False, None), tmp_path, "bidirectional")
    turned = json.loads((tmp_path / "net.json").read_text(), object_pairs_hook=lambda pairs: dict(pairs[::-1]))
    (tmp_path / "net.json").write_text(json.dumps(turned))
    assert exoopt.load(tmp_path / "net.json").solve().summary == approx(result.summary, abs=1e-6)
