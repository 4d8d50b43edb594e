"""Writes the cells of every built-in design to FOLDER/<pdk>/."""

import sys
from pathlib import Path

import charz

for design in sorted((Path(__file__).parents[1] / "templates" / "designs").glob("*/*.toml")):
    pdk = design.parent.name
    charz.netlist(design.stem, pdk=pdk, out=Path(sys.argv[1]) / pdk)
