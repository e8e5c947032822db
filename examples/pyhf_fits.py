"""Two pyhf models are fitted apart and combined, and compared with pyhf's fit of both together."""

import numpy as np
import pyhf

import hepblue

pyhf.set_backend("numpy", pyhf.optimize.minuit_optimizer(strategy=2, tolerance=1e-4))


def channel(name, signal, background, jes, observed):
    """`jes` and `theory` are shared by name, and the background's normalisation is its own."""

    def normalisation(parameter, size):
        return {"name": parameter, "type": "normsys", "data": {"hi": 1 + size, "lo": 1 - size}}

    sides = {"hi_data": np.add(background, jes), "lo_data": np.subtract(background, jes)}
    shape = {"name": "jes", "type": "histosys", "data": {k: v.tolist() for k, v in sides.items()}}
    mu = {"name": "mu", "type": "normfactor", "data": None}
    samples = [
        {"name": "signal", "data": signal, "modifiers": [mu, normalisation("theory", 0.03)]},
        {"name": "other", "data": background, "modifiers": [shape, normalisation(name, 0.05)]},
    ]
    return {"name": name, "samples": samples}, observed


def fit(*channels):
    model = pyhf.Model({"channels": [one for one, _ in channels]}, poi_name="mu", validate=False)
    data = [count for _, observed in channels for count in observed] + model.config.auxdata
    return pyhf.infer.mle.fit(data, model, return_result_obj=True)[1].minuit


def impacts(minuit):
    """The usual table: how far each nuisance moves mu, and the rest as statistical."""
    shifts = {name: minuit.covariance["mu", name] for name in minuit.parameters if name != "mu"}
    stat = np.sqrt(minuit.covariance["mu", "mu"] - np.sum(np.square([*shifts.values()])))
    return {"value": minuit.values["mu"], "uncertainties": {"stat": stat, **shifts}}


# A constrains the jet energy scale with its side bands; in B it looks like signal.
a = channel(
    "A", [10, 60, 200, 40], [4000, 2500, 1500, 900], [-200, 0, 30, 90], [3905, 2590, 1790, 1035]
)
b = channel(
    "B", [20, 150, 500, 90], [3000, 2000, 1200, 700], [0, 30, 100, 20], [2975, 2150, 1765, 790]
)
fits = {"A": fit(a), "B": fit(b)}
sources = {"jes": {"correlation": 1}, "theory": {"correlation": 1}}

combination = hepblue.from_fit(fits, parameters={"mu": {"observable": "mu"}}, sources=sources)
combined = hepblue.combine(combination)

tables = {name: impacts(minuit) for name, minuit in fits.items()}
from_tables = hepblue.combine(
    hepblue.from_dict({"measurements": tables, "sources": {**sources, "stat": {"correlation": 0}}})
)
joint = fit(a, b)

answers = {
    "pyhf, joint fit": (joint.values["mu"], joint.errors["mu"]),
    "hepblue, the two fits": (combined.values[0], combined.uncertainties[0]),
    "hepblue, their impacts alone": (from_tables.values[0], from_tables.uncertainties[0]),
}
for title, (value, uncertainty) in answers.items():
    print(f"{title:29} mu = {value:.4f} ± {uncertainty:.4f}")
