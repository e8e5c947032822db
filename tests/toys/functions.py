"""Constructed inputs whose measurements are not one observable each."""

import numpy as np

import hepblue

SOURCES = {
    "stat": {"correlation": 0, "bin_correlation": 0, "scaling": "poisson"},
    "scale": {"correlation": 0.5, "bin_correlation": 1, "scaling": "relative"},
    "model": {"correlation": 0.8, "bin_correlation": 1},
}


def sizes(values, rng, size=0.04):
    """The uncertainties of SOURCES, of about this fraction of the values."""
    lows = {"stat": 0.7, "scale": 0, "model": -1}
    return {
        name: (values * size * rng.uniform(low, 1.3, np.shape(values))).tolist()
        for name, low in lows.items()
    }


def spectra(*inputs, size=0.04, **keys):
    """Densities of a falling spectrum. An input is its edges, and whether it is normalised."""
    rng, measurements = np.random.default_rng(1), {}
    for number, (edges, normalised) in enumerate(inputs):
        contents = -np.diff(np.exp(-np.array(edges) / 8)) * rng.normal(1, size, len(edges) - 1)
        values = contents / np.diff(edges) / (contents.sum() if normalised else 0.01)
        measurements[f"m{number}"] = {
            "observable": "pt",
            "bins": list(edges),
            "values": values.tolist(),
            "normalised": normalised,
            "uncertainties": sizes(values, rng, size),
        }
    described = {"pt": {"density": True, **keys.pop("pt", {})}}
    return {"measurements": measurements, "sources": SOURCES, "observables": described, **keys}


def expressions(measured, size=0.04, **keys):
    rng = np.random.default_rng(2)
    measurements = {
        f"m{number}": {"measures": text, "value": value, "uncertainties": sizes(value, rng, size)}
        for number, (text, value) in enumerate(measured)
    }
    scalar = {
        name: {key: value for key, value in source.items() if key != "bin_correlation"}
        for name, source in SOURCES.items()
    }
    return {"measurements": measurements, "sources": scalar, **keys}


def fit(observables, nuisances, seed, **keys):
    """A linear fit to random bins, with pulled and constrained nuisances."""
    rng, m = np.random.default_rng(seed), len(observables)
    bins = max(40, 4 * m)
    slopes = np.hstack([rng.normal(0, 4, (bins, m)), rng.normal(0, 0.2, (bins, len(nuisances)))])
    prior = np.diag([0] * m + [1] * len(nuisances))
    parameters = {f"mu_{o}": {"value": rng.normal(1, 0.05), "observable": o} for o in observables}
    parameters |= {name: {"value": rng.normal(0, 0.5)} for name in nuisances}
    covariance = np.linalg.inv(slopes.T @ slopes + prior)
    return {
        "parameters": parameters,
        "covariance": ((covariance + covariance.T) / 2).tolist(),
        **keys,
    }


def fits(observables, **keys):
    """Two fits with a luminosity, and a table whose relative shifts are their nuisances."""
    lumi = {"lumi": ["5%"] * len(observables)}
    table = {"stat": 0.05, "jes": "4%", "pdf": -0.03, "lumi": "3%"}
    return {
        "fits": {
            "A": fit(observables, ["jes", "pdf", "a"], 1, uncertainties=lumi),
            "B": fit(observables, ["jes", "pdf", "b"], 2, uncertainties=lumi),
        },
        "measurements": {"C": {"value": 1.1, "observable": observables[0], "uncertainties": table}},
        "sources": {
            "jes": {"correlation": 1, "scaling": "relative"},
            "pdf": {"correlation": 0.5},
            "lumi": {"correlation": 0.3},
        },
        **keys,
    }


FINE, COARSE, OTHER = (0, 2, 4, 8, 16), (0, 4, 16), (0, 2, 8, 16)
MANY = tuple(range(17))
BRANCHES = [("a", 0.18), ("b", 0.17), ("c", 0.63), ("a + b", 0.36), ("b / a", 0.95)]
ANGLES = [("s", 0.58), ("c", 0.83), ("s / c", 0.77)]
CHAIN = [(f"x{k}", 1 + k / 9) for k in range(9)] + [
    (f"x{k} * x{k + 1}", 1.2 + k / 3) for k in range(8)
]

INPUTS = {
    "rebinned": spectra((FINE, False), (COARSE, False), (OTHER, False)),
    "hidden bins": spectra((FINE, False), (OTHER, False), pt={"bins": list(COARSE)}),
    "normalised": spectra((FINE, True), (OTHER, True), derived={"one": "integral(pt)"}),
    "absolute and normalised": spectra(
        (FINE, False), (OTHER, True), derived={"shape": "pt / integral(pt)"}
    ),
    "many rebinned": spectra((MANY, False), (MANY[::2], False)),
    "many normalised": spectra((MANY, True), (MANY, True), (MANY[::4], True)),
    "many of both": spectra((MANY, False), (MANY[::2], True), derived={"sum": "integral(pt)"}),
    "ratio": expressions(BRANCHES, constraints=["a + b + c = 1"], derived={"r": "c / a"}),
    "fixed": expressions(BRANCHES, constraints=["a = 0.175"]),
    "only constrained": expressions(BRANCHES, constraints=["a + b + c + rest = 1.1"]),
    "curved constraint": expressions(ANGLES, constraints=["s**2 + c**2 = 1"]),
    "many curved": expressions(CHAIN, constraints=["x0 * x8 = y", "sqrt(x1) + x2 = 2.3"]),
    "one parameter": expressions([("exp(-mass)", 0.4), ("mass", 1.0), ("1 / mass**2", 1.1)], 0.1),
    "derived alone": expressions([("a", 1.0), ("a", 1.1), ("b", 2.0)], derived={"r": "log(b / a)"}),
    "linked": expressions([("a", 1.0), ("a", 1.1)], source_correlations=[["scale", "model", 0.4]]),
    "fits": fits(["x"], source_correlations=[["a", "b", 0.5]]),
    "many fits": fits([f"x{k}" for k in range(8)], source_correlations=[["a", "lumi", 0.2]]),
}
INPUTS["inclusive row"] = spectra((FINE, False), (COARSE, False))
INPUTS["inclusive row"]["measurements"]["m1"] = {
    "observable": "pt",
    "bins": [[0, 4], [4, 16], [0, 16]],
    "values": [10.0, 4.0, 5.5],
    "uncertainties": {
        "own": {"covariance": [[0.16, 0, 0.04], [0, 0.04, 0.03], [0.04, 0.03, 0.0325]]},
        "scale": [0.2, 0.08, 0.11],
    },
}
INPUTS["constant ratio"] = expressions(BRANCHES)
INPUTS["constant ratio"]["sources"] = {name: {"correlation": 0.3} for name in SOURCES}


def load(kind):
    return hepblue.from_dict(INPUTS[kind])
