"""Studies that solve many times, on two spectra of 300 bins with 100 sources.

The baseline is one combination of that input. Nine sources in ten are one shift of all bins; in
the second input half of them are relative, so that every result is iterated. Name studies as
arguments to time only those.
"""

import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np

import hepblue
from hepblue import diagnostics

BINS, SOURCES = 300, 100
STUDIES = {
    "scan": diagnostics.scan,
    "leave_one_out": diagnostics.leave_one_out,
    "leave_one_out_by_source": partial(diagnostics.leave_one_out, by="source"),
    "all": partial(diagnostics.diagnose, studies="all"),
}


def spectra(scaled):
    rng, x = np.random.default_rng(1), np.linspace(-1, 1, BINS)
    truth, measurements = 100 * np.exp(-1.5 * (1 + x)), {}
    for name in "AB":
        shapes = rng.normal(size=(SOURCES - 1, 4)) * [1, 0.7, 0.4, 0.2]
        shifts = 0.004 * truth * np.polynomial.chebyshev.chebval(x, shapes.T)
        measurements[name] = {
            "bins": list(range(BINS + 1)),
            "values": (truth * (1 + 0.02 * rng.normal(size=BINS))).tolist(),
            "uncertainties": {"stat": (0.02 * truth).tolist()}
            | {f"s{k}": u.tolist() for k, u in enumerate(shifts)},
        }
    sources = {
        f"s{k}": {
            "correlation": k % 3 / 2,
            "bin_correlation": 0.5 if k % 10 == 9 else 1,
            "scaling": "relative" if scaled and k % 2 else "constant",
        }
        for k in range(SOURCES - 1)
    }
    scaling = "poisson" if scaled else "constant"
    sources["stat"] = {"correlation": 0, "bin_correlation": 0, "scaling": scaling}
    return hepblue.from_dict({"measurements": measurements, "sources": sources})


def timed(function, combination):
    fresh, start = replace(combination), time.process_time()
    outcome = function(fresh)
    return time.process_time() - start, outcome


def main():
    for scaled in (False, True):
        combination = spectra(scaled)
        baseline = min(timed(hepblue.combine, combination)[0] for _ in range(3))
        print(f"{'relative' if scaled else 'constant'} sources: one combination {baseline:.2f} s")
        point = diagnostics.scan(combination, sources="s1", values=[0.9])
        right = hepblue.combine(combination.with_correlation("s1", 0.9))
        np.testing.assert_allclose(point["value"][0], right.values, rtol=1e-8)
        np.testing.assert_allclose(point["uncertainty"][0], right.uncertainties, rtol=1e-8)
        for name in sys.argv[1:] or STUDIES:
            seconds, _ = timed(STUDIES.get(name) or getattr(diagnostics, name), combination)
            print(
                f"  {name:24} {seconds:7.2f} s {seconds / baseline:7.1f} combinations", flush=True
            )


if __name__ == "__main__":
    main()
