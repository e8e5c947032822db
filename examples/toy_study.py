"""Is the single-top combination biased? Measure it with toys, and keep the pulls in a ROOT file."""

from pathlib import Path

import uproot

import hepblue
from hepblue.toys import neyman_interval, run_toys

combination = hepblue.load(Path(__file__).parents[1] / "configs" / "single_top_8tev.yaml")
toys = run_toys(combination, toys=200_000, seed=1)
print(toys)
interval = neyman_interval(combination, toys=20_000)
print(f"68% interval: [{interval.low:.1f}, {interval.high:.1f}] pb")
with uproot.recreate("pulls.root") as file:
    for method in ("standard", "iterative"):
        file[method] = toys.histogram("pull", method=method)
