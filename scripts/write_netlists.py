"""Writes the cells of every built-in design to FOLDER/<pdk>/, all but tm-adc's in a subfolder."""

import sys
from pathlib import Path

import charz

for design in sorted((Path(__file__).parents[1] / "templates" / "designs").glob("*/*.toml")):
    pdk = design.parent.name
    folder = Path(sys.argv[1], pdk, "" if design.stem == "tm-adc" else design.stem)
    charz.netlist(design.stem, pdk=pdk, out=folder)
