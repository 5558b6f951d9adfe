"""Every picture shows the result's own figures, from the result alone."""

import io

import matplotlib as mpl
import networkx as nx
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text
from support import networks
from support.names import NAMES

import exoopt
from exoopt.report.pictures.columns import arranged
from exoopt.report.pictures.placing import places
from exoopt.report.pictures.sankey import flow_links
from exoopt.report.pictures.structure import fuel_and_product


def texts(figure):
    figure.draw_without_rendering()
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def widths(axes):
    return np.array([[bar.get_width() for bar in bars] for bars in axes.containers])


def test_every_picture_of_a_series_has_units_and_keeps_names_as_text(awkward):
    assert {"network", "route", "bills", "dispatch", "duration", "heat_cost_by_hour", "sankey"} <= set(awkward.plot)
    shown = []
    for name in awkward.plot:
        figure = getattr(awkward.plot, name)()
        assert isinstance(figure, Figure)
        own = texts(figure)
        assert any(unit in " ".join(own) for unit in ("kW", "MWh", "EUR", "°C")), name
        assert [text for text in figure.findobj(Text) if "$" in text.get_text() and text.get_parse_math()] == []
        shown += own
    assert set(NAMES) <= set(shown)


def test_a_saved_result_gives_the_same_pictures(awkward, heat_pump, tmp_path):
    for result, names in ((awkward, ["network", "dispatch"]), (heat_pump, ["log_ph", "temperature_duty", "structure"])):
        exoopt.save_result(result, tmp_path)
        loaded = exoopt.read_result(tmp_path)
        assert list(loaded.plot) == list(result.plot)
        for name in names:
            assert getattr(loaded.plot, name)()._repr_png_() == getattr(result.plot, name)()._repr_png_()


def test_pictures_leave_pyplot_and_its_settings_alone(ring):
    before = dict(mpl.rcParams.copy())
    ring.plot.bills().savefig(io.BytesIO())
    assert dict(mpl.rcParams.copy()) == before
    assert pyplot.get_fignums() == []


def test_a_slip_names_what_is_possible(ring, awkward):
    assert "network" in dir(ring.plot) and "log_ph" not in dir(ring.plot)
    assert ".plot.sankey()" in repr(ring.plot)
    with pytest.raises(AttributeError, match="Did you mean sankey"):
        ring.plot.sanky()
    for call, message in [
        (ring.plot.log_ph, r"needs a fluid that can boil\. Its pictures are: .*network"),
        (lambda: ring.plot.network(colour="presure"), "Did you mean pressure"),
        (lambda: ring.plot.network(step=3), "Leave out step"),
        (lambda: ring.plot.route(to="b9"), "to cannot be b9"),
        (lambda: awkward.plot.network(step="2030-01-01"), "outside the series"),
        (lambda: awkward.plot.network(step=0), "from step 1"),
        (lambda: awkward.plot.dispatch(start="soon"), "is no time"),
        (lambda: awkward.plot.dispatch(start="2025-01-09", end="2025-01-02"), "there is no step"),
        (lambda: awkward.plot.duration("pipes", "speed"), "column cannot be speed"),
    ]:
        with pytest.raises(exoopt.InputError, match=message):
            call()


def test_arrows_follow_the_flow_on_the_given_coordinates():
    nodes = {f"n{number}": {"x": f"{100 * number} m", "y": "0 m"} for number in range(3)}
    result = networks.solve(networks.grid([(0, 1, 100), (2, 1, 100)], {2: 500}, nodes=nodes))
    assert result.tables["pipes"]["p21"]["supply_flow"] < 0
    axes = result.plot.network().axes[0]
    arrows = axes.collections[-1]
    assert sorted(arrows.get_offsets().tolist()) == [[50, 0], [150, 0]]
    assert [path.vertices[0] for path in arrows.get_paths()] == [pytest.approx([0.5, 0])] * 2  # Their tips, eastwards.
    assert axes.get_xlabel() == "x [m]"


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 40), st.integers(0, 1000), st.integers(0, 3))
def test_any_network_is_laid_out_with_its_nodes_apart_and_known_ones_in_place(count, seed, pinned):
    random = np.random.default_rng(seed)
    graph = nx.relabel_nodes(nx.gnm_random_graph(count, count, seed), str)
    nx.set_edge_attributes(graph, {edge: random.choice([0, 5, 80, 2000]) for edge in graph.edges}, "length")
    known = {node: tuple(random.uniform(0, 500, 2)) for node in list(graph)[: pinned * (pinned > 1)]}
    xy = places(graph, known, "0")
    assert np.isfinite(list(xy.values())).all()
    assert len({tuple(place.round(3)) for place in xy.values()}) == count
    assert [tuple(xy[node]) for node in known] == [pytest.approx(place) for place in known.values()]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.dictionaries(st.tuples(st.integers(0, 7), st.integers(0, 7)), st.floats(0.1, 10), min_size=1))
def test_no_two_nodes_of_a_diagram_overlap(links):
    links = {link: size for link, size in links.items() if link[0] != link[1]} or {(0, 1): 1.0}
    plan = arranged(links, lambda _: 1.0)
    for number in set(plan.column.values()):
        heights = sorted(plan.middle[node] for node in plan.column if plan.column[node] == number)
        assert (np.diff(heights) > 1 - 1e-9).all()


def test_the_route_follows_the_water_and_not_the_shortest_way(ring):
    supply = ring.plot.route(to="b5").axes[0].lines[0]
    assert list(supply.get_xdata()) == [0, 300, 675, 950, 1350, 1850]
    assert list(supply.get_ydata()) == list(ring.nodes.supply_pressure)


@pytest.mark.parametrize("case", ["ring_prosumers", "cgam", "tgas", "orc"])
def test_what_a_sankey_diagram_leaves_over_is_the_destruction_and_the_waste(case):
    result = exoopt.load(case).solve()
    destroyed = {end.at: x for (_, end), x in flow_links(result, "exergy").items() if end.kind == "destroyed"}
    assert destroyed == pytest.approx(result.components.destruction.to_dict(), abs=1e-3)
    money = flow_links(result, "cost")
    entering = sum(x for (start, _), x in money.items() if start.kind in ("resource", "capital"))
    assert entering == pytest.approx(result.summary["cost_in"])


@pytest.mark.parametrize("case", ["tgas", "cgam", "heat_pump", "air_conditioner"])
def test_the_productive_structure_is_the_fuel_product_table(case):
    result = exoopt.cost(case, method="exergy_cost")
    names = list(result.tables["components"])
    drawn = {(a.name, b.name): x for (a, b), x in fuel_and_product(result).items() if a.kind == b.kind == "component"}
    table = result.fuel_product.loc[names, names]
    assert table.to_numpy().sum() > 0
    assert np.array([[drawn.get((a, b), 0) for b in names] for a in names]) == pytest.approx(table.to_numpy(), abs=1e-3)


def test_stacked_bars_add_up_to_the_unit_costs():
    result = exoopt.cost("tgas")
    assert widths(result.plot.cost_formation().axes[0]).sum(axis=0) == pytest.approx(result.components.unit_cost)
    axes = result.plot.exergy_cost_formation().axes[0]
    flows = [label.get_text() for label in axes.get_yticklabels()]
    assert widths(axes).sum(axis=0) == pytest.approx(result.flows.unit_exergy_cost[flows])


def test_methods_and_malfunctions_show_their_tables():
    compared = exoopt.cost("cgam_table", method="all")
    assert pytest.approx(compared.unit_cost.to_numpy()) == widths(compared.plot.methods().axes[0]).T
    found = exoopt.diagnose("cgam", {"compressor.efficiency": 0.82})
    impact = found.malfunctions.fuel_impact.to_numpy()
    assert widths(found.plot.malfunctions().axes[0]).sum(axis=0) == pytest.approx(impact, abs=1e-3)


def test_pictures_of_a_series_hold_its_steps(awkward):
    steps = awkward.by_step()
    carpet = awkward.plot.heat_cost_by_hour().axes[0].images[0].get_array()
    assert carpet[7, 2] == steps.heat_cost["2025-01-03 07:00"]
    hours, load = awkward.plot.duration().axes[0].lines[0].get_data()
    assert (np.diff(load) <= 0).all()
    assert np.diff(hours) @ load[:-1] / 1e3 == pytest.approx(awkward.summary["heat_delivered"])
    *_, top, _ = awkward.plot.dispatch("2025-01-02", "2025-01-03").axes[0].patches
    assert top.get_data().values == pytest.approx(steps.heat_produced["2025-01-02"].to_numpy())


def test_the_cycle_closes_on_coolprops_dome_and_the_pinch_is_the_models(heat_pump):
    dome, *lines = heat_pump.plot.log_ph().axes[0].lines
    h, p = dome.get_xydata()[10]
    assert h == pytest.approx(PropsSI("H", "P", 1e5 * p, "Q", 0, "R717") / 1e3)
    legs = [line.get_xydata() for line in lines if len(line.get_xdata()) == 2]
    assert len(legs) == 4
    assert sorted(tuple(leg[0]) for leg in legs) == sorted(tuple(leg[1]) for leg in legs)
    hot, cold, _ = heat_pump.plot.temperature_duty("condenser").axes[0].lines
    assert min(hot.get_ydata() - cold.get_ydata()) == pytest.approx(heat_pump.exchangers.pinch["condenser"], abs=0.01)
    assert hot.get_xdata()[-1] == pytest.approx(heat_pump.summary["heat"])


def test_a_fluid_that_cannot_do_the_duty_says_why(heat_pump):
    assert any("critical" in text for text in texts(heat_pump.plot.cop_by_fluid()))


def test_a_picture_of_an_impossible_state_says_so():
    with pytest.raises(exoopt.SolveError) as caught:
        exoopt.load("ring_base", {"defaults.pipe.diameter": "100 mm"}).solve()
    assert "NOT SOLVED (infeasible)" in texts(caught.value.result.plot.route())
