"""The summary plot of the single-top combination, as the README shows it."""

from pathlib import Path

import hepblue
from hepblue import plots

combination = hepblue.load(Path(__file__).parents[1] / "configs" / "single_top_8tev.yaml")
drawn = plots.summary(hepblue.combine(combination))
drawn.ax.set_xlabel("Single top $t$-channel cross section [pb]")
drawn.save("summary.png")
