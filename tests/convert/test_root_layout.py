"""Our ROOT layout keeps every key of format 1."""

import awkward as ak
import numpy as np
import pytest
import uproot
import yaml

import hepblue

FIT = """
fits:
  A:
    tags: {energy: 13}
    parameters: {mu: {value: 1.1, observable: mu}, b: {value: 2, free: true}, jes: {value: 0.3}}
    covariance: [[0.04, 0.01, 0.05], [0.01, 0.25, 0], [0.05, 0, 0.64]]
"""
INPUTS = {
    "expressions": """
measurements:
  e: {observable: B_e, value: 0.178, uncertainties: {s: 0.001}, tags: {within: a}}
  ratio: {measures: B_mu / B_e, value: 0.976, uncertainties: {s: 0.003}, tags: {within: c}}
  mu: {observable: B_mu, value: 0.174, uncertainties: {s: 0.001}}
constraints: [B_e + B_mu + B_h = 1]
derived: {R: B_h / B_e}
observables: {B_h: {start: 0.65}}
sources: {s: {correlation: 0.1, scan: [0, 0.5]}}
subcombinations: {some: {without: mu}}
""",
    "spectra": """
measurements:
  A: {normalised: true, bins: [0, 1, .inf], values: [0.75, 0.25], uncertainties: {s: [0.1, 0.1]}}
  B: {bins: [0, 1, .inf], values: [30, 11], uncertainties: {s: [2, 1]}}
observables: {combined: {density: false}}
defaults: {correlation: 0, bin_correlation: 0}
""",
    "a fit alone": FIT,
    "a fit and a measurement": FIT
    + """
measurements:
  B: {observable: mu, value: 0.9, uncertainties: {stat: 0.1, scale: {up: 0.05, down: 0.08}}}
source_correlations: [[jes, scale, 0.3]]
sources: {scale: {direction: difference}}
""",
}


@pytest.mark.parametrize("name", INPUTS)
def test_a_round_trip_loses_nothing(cli, tmp_path, name):
    (tmp_path / "in.yaml").write_text(INPUTS[name])
    assert cli("convert", tmp_path / "in.yaml", tmp_path / "in.root").status == 0
    before, after = (hepblue.load(tmp_path / f"in.{suffix}") for suffix in ("yaml", "root"))
    assert hepblue.to_dict(after) == hepblue.to_dict(before)
    assert yaml.safe_load(INPUTS[name]).keys() - {"defaults"} <= hepblue.to_dict(after).keys()
    assert hepblue.combine(after).values == pytest.approx(hepblue.combine(before).values)


def test_a_macro_may_write_an_infinite_edge(tmp_path):
    arrays = {"name": ["A"], "values": [[3.0, 1.0]], "bins": [[0, 1, np.inf]]}
    shifts = {"measurement": ["A"], "source": ["s"], "shifts": [[0.1, 0.1]]}
    shifts["bin_correlation"] = [0.0]
    with uproot.recreate(tmp_path / "in.root") as file:
        file["measurements"], file["uncertainties"] = ak.Array(arrays), ak.Array(shifts)
    assert hepblue.load(tmp_path / "in.root").measurements[1].name == "A[1,inf]"
