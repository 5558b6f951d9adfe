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
    }
    if DISTRICT.exists():
        pictures["district"] = exoopt.load(DISTRICT).optimise().plot.network(colour="diameter")
    for name, picture in pictures.items():
        picture.savefig(IMAGES / f"{name}.png", dpi=100)
