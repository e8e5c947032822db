"""How much does the single-top result lean on its assumed correlations?"""

from pathlib import Path

import hepblue
from hepblue import diagnostics, plots

combination = hepblue.load(Path(__file__).parents[1] / "configs" / "single_top_8tev.yaml")
scan = diagnostics.scan(combination, sources=["jes", "b_tagging"], values=[0, 0.5, 1])
print(scan)
print(diagnostics.conservative(combination))
plots.diagnostic(scan).save("scan.png")
