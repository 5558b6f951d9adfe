"""Draws the manual's pictures. Run: python docs/pictures.py

The district is drawn only where ../shared holds its layers, which are topotherm's (MIT), from Bavaria's Basis-DLM.
"""

from pathlib import Path

import exoopt

IMAGES = Path(__file__).parent / "images"
DISTRICT = Path(__file__).parents[2] / "shared/examples/district.toml"

if __name__ == "__main__":
    pictures = {
        "ring": exoopt.load("ring_base").solve().plot.network(),
        "storage": exoopt.load("ring_tank").solve().plot.storage(),
        "sankey": exoopt.load("combined_cycle").solve().plot.sankey(of="exergy"),
        "bills": exoopt.load("ring_prosumers", {"grid.allocation": "traced"}).solve().plot.bills(),
        "methods": exoopt.cost("cgam_table", method="all").plot.methods(),
        "log_ph": exoopt.load("heat_pump").solve().plot.log_ph(),
        "flowsheet": exoopt.load("steam_plant").solve().plot.flowsheet(),
        "design": exoopt.load("cgam_design").optimise().plot.design(),
        "sensitivity": exoopt.sensitivity("ring_base", "heat_cost").plot.sensitivity(),
    }
    if DISTRICT.exists():
        pictures["district"] = exoopt.load(DISTRICT).optimise().plot.network(colour="diameter")
    for name, picture in pictures.items():
        picture.savefig(IMAGES / f"{name}.png", dpi=100)
