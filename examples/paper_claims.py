"""The figures of docs/study.md: python paper_claims.py STUDY.root. Without a file, a small run."""

import sys

import numpy as np
import uproot

from hepblue.study import Config, run_study

if len(sys.argv) > 1:
    with uproot.open(sys.argv[1]) as file:
        sets = file["sets"].arrays(library="np")
else:
    sets = run_study(Config(sets=5000, toys=2048, sampler="sobol")).sets

r = np.maximum(sets["r1"], sets["r2"])
ratio = np.maximum(sets["r1"] / sets["sigma1"], sets["r2"] / sets["sigma2"])
cuts = {"all": r < np.inf} | {f"r<{x}": r < x for x in (0.5, 0.2, 0.1)}
cuts |= {f"r/s<{x}": ratio < x for x in (0.6, 0.5, 0.3, 0.2, 0.1)}
bias = {method: sets[f"mean_{method}"] - 1 for method in ("standard", "iterative")}
gain = abs(bias["standard"]) - abs(bias["iterative"])
errors = abs(sets["error_iterative"] / sets["error_standard"] - 1)


def row(title, figure, numbers):
    print(f"{title:34}", *(f"{figure(numbers[chosen]):9.4f}" for chosen in cuts.values()))


print(f"{'':34}", *(f"{name:>9}" for name in cuts))
row("iterative |bias| is smaller", np.mean, gain > 0)
for limit in (0.01, 0.04):
    row(f"the |bias|es agree within {limit}", np.mean, abs(gain) < limit)
row("uncertainties agree within 5%", np.mean, errors < 0.05)
row("toys that cycle", np.mean, sets["cycling"])
for method, numbers in bias.items():
    width = sets[f"pull_std_{method}"]
    print(method)
    row("  median |bias|", np.median, abs(numbers))
    for q in (0, 1, 99, 100):
        row(f"  bias, percentile {q}", lambda x, q=q: np.percentile(x, q), numbers)
    row("  |bias| below 0.01", np.mean, abs(numbers) < 0.01)
    row("  median pull width", np.median, width)
    row("  smallest pull width", np.min, width)
    row("  pull width above 1", np.mean, width > 1)
    for limit in (0.05, 0.1):
        row(f"  pull width within {limit} of 1", np.mean, abs(width - 1) < limit)
    row("  median coverage", np.median, sets[f"coverage_{method}"])
    for name in ("rho0", "rhor"):
        thirds = np.digitize(sets[name], [-1 / 3, 1 / 3])
        medians = (np.median(width[thirds == third]) for third in range(3))
        print(f"  median pull width by third of {name}:", *(f"{x:.3f}" for x in medians))
