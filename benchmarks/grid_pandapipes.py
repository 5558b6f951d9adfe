"""A grid's case as a pandapipes network: one plant, and consumers with a set return temperature."""

import math
import time

import numpy as np
import pandapipes as pp
from pandapipes.pf.pipeflow_setup import PipeflowNotConverged
from pyomo.core import value


def network(plant):
    layout, net = plant.layout, pp.create_empty_network(fluid="water")
    grid = layout.grid
    hot, soil = grid.supply_temperature.value, grid.soil.value
    gauge, lift = grid.supply_pressure.value / 100 - 1.01325, grid.differential_pressure.value / 100
    heights = [node.elevation.value for node in layout.nodes.values()]
    supply, back = (
        dict(zip(layout.nodes.values(), pp.create_junctions(net, len(heights), *start, height_m=heights), strict=True))
        for start in ((gauge, hot), (gauge - lift, hot - 20))
    )
    for pipe in layout.pipes.values():
        bore = pipe.diameter.value
        for start, end in ((supply[pipe.start], supply[pipe.end]), (back[pipe.end], back[pipe.start])):
            wall = pipe.heat_loss.value * 1e3 / (math.pi * bore)
            size = max(pipe.length.value, 1e-3) / 1e3, bore * 1e3
            pp.create_pipe_from_parameters(
                net, start, end, *size, k_mm=pipe.roughness.value * 1e3, u_w_per_m2k=wall, text_k=soil
            )
    for building in layout.buildings.values():
        ends = supply[building.node], back[building.node]
        pp.create_heat_consumer(net, *ends, qext_w=1.0, treturn_k=value(building.nominal_return))
    pp.create_circ_pump_const_pressure(net, back[layout.plant_node], supply[layout.plant_node], gauge, lift, hot)
    return net


def run(net, demands, friction_model):
    """For each hour's demands in kW: the seconds taken and the plant's flow, both NaN where it did not converge."""
    seconds, flows = np.full((2, len(demands)), np.nan)
    for hour in (0, *range(len(demands))):  # The first call compiles.
        net.heat_consumer["qext_w"] = demands[hour] * 1e3
        start = time.perf_counter()
        try:
            pp.pipeflow(net, mode="bidirectional", friction_model=friction_model, iter=100, max_iter_colebrook=100)
        except PipeflowNotConverged:
            continue
        seconds[hour], flows[hour] = time.perf_counter() - start, net.res_heat_consumer.mdot_from_kg_per_s.sum()
    return seconds, flows
