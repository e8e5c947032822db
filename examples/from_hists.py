"""Combine two constructed spectra that are hist.Hist objects, and get a histogram back."""

import hist
import numpy as np

import hepblue


def spectrum(values, errors=0.0):
    edges = [0, 50, 100, 200][: len(values) + 1]
    histogram = hist.Hist.new.Variable(edges, label="pT [GeV]").Weight()
    histogram.view().value, histogram.view().variance = values, np.square(errors)
    return histogram


combination = hepblue.from_hists(
    {"A": spectrum([41.2, 66.0, 25.1], [1.6, 1.9, 0.9]), "B": spectrum([44.0, 63.1], [2.1, 2.4])},
    errors="stat",
    shifts={"A": {"lumi": "2.1%"}, "B": {"lumi": "2.5%", "jes": spectrum([-0.9, 0.4])}},
    varied={"A": {"jes": (spectrum([40.0, 66.4, 26.0]), spectrum([42.2, 65.5, 24.4]))}},
    sources={
        "stat": {"correlation": 0, "bin_correlation": 0},
        "lumi": {"correlation": 0.3, "bin_correlation": 1},
        "jes": {"correlation": 0.5, "bin_correlation": 1, "scaling": "relative"},
    },
    unit="fb/GeV",
)
result = hepblue.combine(combination)
print(result)
print(list(result.to_hists()))
