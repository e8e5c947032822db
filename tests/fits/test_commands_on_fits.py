"""The commands on a steered spectrum from two fits, with a relative luminosity."""

import json

import numpy as np
import pytest
from joint import constructed_fit, joint_fit, trexfitter

BINS = {"low": [0, 50], "high": [50, 200]}
FITS = [constructed_fit(seed, list(BINS), ["jes", f"own{seed}"], ["norm"]) for seed in (1, 2)]


@pytest.fixture
def steering(tmp_path):
    extra = {"observable": "pt", "uncertainties": {"lumi": "5%"}}
    roles = {name: {"bin": edges, **extra} for name, edges in BINS.items()} | {"norm": "free"}
    inputs = []
    for name, (names, values, covariance) in zip("AB", FITS, strict=True):
        (tmp_path / f"{name}.txt").write_text(trexfitter(names, values, covariance))
        inputs.append({"file": f"{name}.txt", "parameters": roles})
    sources = {"jes": {"correlation": 0.5}, "lumi": {"correlation": 0.3, "bin_correlation": 1}}
    (tmp_path / "s.json").write_text(json.dumps({"inputs": inputs, "sources": sources}))
    return tmp_path / "s.json"


def right(rho=0.5):
    """Values and uncertainties, with the luminosity's shifts iterated to the result."""
    fits = [([*BINS, f"norm{k}", f"jes{k}", f"own{k}"], *fit[1:]) for k, fit in enumerate(FITS)]
    nuisances = [f"{name}{k}" for name in ("jes", "own", "lumi") for k in (0, 1)]
    pairs, found = [("jes0", "jes1", rho), ("lumi0", "lumi1", 0.3)], dict.fromkeys(BINS, (1, 0))
    for _ in range(30):
        shifts = [(k, one, f"lumi{k}", 0.05 * found[one][0]) for k in (0, 1) for one in BINS]
        found = joint_fit(fits, nuisances, pairs, shifts)
    return pytest.approx(np.array([found[one] for one in BINS]), rel=1e-7)


def numbers(found):
    return np.array([[one["value"], one["uncertainty"]] for one in found["observables"].values()])


def test_combine_and_convert(cli, steering):
    assert cli("convert", steering, steering.with_name("plain.yaml")).status == 0
    for path in (steering, steering.with_name("plain.yaml")):
        assert numbers(json.loads(cli("combine", path, "--json").out)) == right()


def test_a_scan_of_a_nuisance(cli, steering):
    run = cli("scan", steering, "--source", "jes", "--values=-0.5,0,0.9", "--json")
    points = json.loads(run.out)["scans"]["jes"]
    assert len(points) == 3
    for point in points:
        assert numbers(point) == right(point["correlation"])
