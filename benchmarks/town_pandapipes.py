"""Solves a town's tables with pandapipes, as a process of its own: python town_pandapipes.py FOLDER [HOURS [plain]]

It builds the network with pandapipes' bulk functions, and prints the plant's flow and the seconds for each solve.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandapipes as pp
import pandas as pd

HOT, BACK, SOIL, GAUGE, LIFT, HEAT_LOSS = 358.15, 323.15, 283.15, 16 - 1.01325, 8.0, 0.2


def main(folder, hours=1, plain=""):
    pipes, buildings = (pd.read_csv(Path(folder, name)) for name in ("pipes.csv", "buildings.csv"))
    nodes, net = pd.Index(pd.unique(pipes[["from", "to"]].to_numpy().ravel())), pp.create_empty_network(fluid="water")
    supply, back = (pp.create_junctions(net, len(nodes), *start) for start in ((GAUGE, HOT), (GAUGE - LIFT, BACK)))
    start, end, bore = nodes.get_indexer(pipes["from"]), nodes.get_indexer(pipes["to"]), pipes["diameter [mm]"].values
    for ends in ((supply[start], supply[end]), (back[end], back[start])):
        wall = HEAT_LOSS / (np.pi * bore / 1e3)
        size = pipes["length [m]"].values / 1e3, bore
        pp.create_pipes_from_parameters(net, *ends, *size, k_mm=0.05, u_w_per_m2k=wall, text_k=SOIL)
    peaks = buildings["demand.scale" if "demand.scale" in buildings else "demand [kW]"]
    at, plant, watts = nodes.get_indexer(buildings["node"]), nodes.get_loc("n0"), peaks.values * 1e3
    pp.create_heat_consumers(net, supply[at], back[at], qext_w=watts, treturn_k=BACK)
    pp.create_circ_pump_const_pressure(net, back[plant], supply[plant], GAUGE, LIFT, HOT)
    seconds = []
    for load in np.linspace(1, 0.5, int(hours)):
        net.heat_consumer["qext_w"], began = watts * load, time.perf_counter()
        pp.pipeflow(net, mode="bidirectional", iter=100, use_numba=not plain)
        seconds.append(time.perf_counter() - began)
    print(json.dumps({"flow": net.res_heat_consumer.mdot_from_kg_per_s.sum(), "seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
