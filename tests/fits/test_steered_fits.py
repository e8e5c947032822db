"""Fits through a steering file, against a joint Gaussian fit and the fitters' own results."""

import json

import hist
import numpy as np
import pytest
import uproot
from joint import constructed_fit, joint_fit, trexfitter
from support import SAMPLES, needs_samples

import hepblue
from hepblue import InputError

A = constructed_fit(3, ["mu"], ["jes", "btag"], ["k_top"])
B = constructed_fit(4, ["mu"], ["jes", "pdf"])
ROLES = {"mu": {"observable": "mu"}}


def histograms(path, names, values, matrix, errors=None):
    """The y axis and the values run in other orders than the x axis."""
    grid = hist.Hist(hist.axis.StrCategory(names), hist.axis.StrCategory(names[::-1]))
    grid.view()[:] = matrix[:, ::-1]
    fitted = hist.Hist(hist.axis.StrCategory(np.roll(names, 1)), storage=hist.storage.Weight())
    fitted.view().value = np.roll(values, 1)
    fitted.view().variance = np.roll(np.zeros(len(names)) if errors is None else errors, 1) ** 2
    with uproot.recreate(path) as file:
        file["matrix"], file["fitted"] = grid, fitted


@pytest.fixture
def steer(tmp_path):
    """A steering file for A as text and B as histograms, with changes to either entry."""
    (tmp_path / "A.txt").write_text(trexfitter(*A))
    histograms(tmp_path / "B.root", *B)

    def write(a=(), b=(), **keys):
        inputs = [
            {"file": "A.txt", "parameters": ROLES | {"k_*": "free"}, **dict(a)},
            {"file": "B.root", "fit": "matrix", "values": "fitted", "parameters": ROLES, **dict(b)},
        ]
        data = {"inputs": inputs, "sources": {"jes": {"correlation": 1}}, **keys}
        (tmp_path / "steering.yaml").write_text(json.dumps(data))
        return tmp_path / "steering.yaml"

    return write


def combined(path):
    result = hepblue.combine(hepblue.load(path))
    return pytest.approx((result.values[0], result.uncertainties[0]), rel=1e-9)


def changed(fit, name, factor=1, offset=0, to=None):
    names, values, covariance = fit
    hit = np.array(names) == name
    scale = np.where(hit, factor, 1)
    renamed = [to or one if one == name else one for one in names]
    return renamed, values * scale + offset * hit, covariance * np.outer(scale, scale)


RIGHT = joint_fit([A, B], ["jes", "btag", "pdf"])["mu"]


def test_text_and_histograms_give_the_joint_fit(steer):
    assert hepblue.load(steer()).warnings == ()
    assert combined(steer()) == RIGHT


def test_rename_flip_and_another_prior(steer, tmp_path):
    histograms(tmp_path / "B.root", *changed(B, "jes", -0.02, 1, "CMS_scale"))
    roles = ROLES | {"CMS_*": {"prior": [1, 0.02]}}
    entry = {"parameters": roles, "flip": "CMS_scale", "rename": {"CMS_scale": "jes"}}
    assert combined(steer(b=entry)) == RIGHT


def test_a_dropped_nuisance_is_fixed_at_its_prior(steer):
    names, values, covariance = B
    slope = covariance[:2, 2] / covariance[2, 2]
    given = values[:2] - slope * values[2], covariance[:2, :2] - np.outer(slope, covariance[2, :2])
    right = joint_fit([A, (names[:2], *given)], ["jes", "btag"])["mu"]
    assert combined(steer(b={"drop": "pdf"})) == right


def test_a_factor_and_a_relative_luminosity(steer):
    entry = {"factor": 800, "unit": "pb"}
    roles = {"mu": {"observable": "mu", "uncertainties": {"lumi": "5%"}}}
    a = entry | {"parameters": roles | {"k_top": "free"}}
    sources = {"jes": {"correlation": 1}, "lumi": {"correlation": 0.3}}
    path = steer(a, entry | {"parameters": roles}, sources=sources)
    fits, right = [changed(fit, "mu", 800) for fit in (A, B)], (800, 0)
    for _ in range(30):
        shifts = [(k, "mu", f"lumi{k}", 0.05 * right[0]) for k in (0, 1)]
        nuisances = ["jes", "btag", "pdf", "lumi0", "lumi1"]
        right = joint_fit(fits, nuisances, [("lumi0", "lumi1", 0.3)], shifts)["mu"]
    assert combined(path) == right


def test_a_correlation_matrix_needs_the_errors(steer, tmp_path):
    sizes = np.sqrt(B[2].diagonal())
    correlation = B[2] / np.outer(sizes, sizes)
    histograms(tmp_path / "B.root", *B[:2], correlation)
    with pytest.raises(InputError, match="holds correlations"):
        hepblue.load(steer())
    for full in (1, 100):
        histograms(tmp_path / "B.root", *B[:2], full * correlation, sizes)
        assert combined(steer()) == RIGHT
    histograms(tmp_path / "B.root", *B, sizes * [1, 1.2, 1])
    (warning,) = hepblue.load(steer()).warnings
    assert "disagree with the covariance for jes" in warning


def test_a_free_parameter_that_is_not_declared_is_pointed_out(cli, steer, tmp_path):
    (tmp_path / "A.txt").write_text(trexfitter(*changed(A, "k_top", 0.1, 0.9)))
    run = cli("check", steer({"parameters": ROLES}))
    assert "like a normalisation factor: k_top" in run.err
    assert cli("check", steer()).err == ""


@pytest.mark.parametrize(
    ("a", "b", "error"),
    [
        (
            {"parameters": {}},
            {},
            "no parameter of .*A.txt is of interest.* mu, k_top, jes and btag",
        ),
        ({"parameters": {"muu": ROLES["mu"]}}, {}, "Did you mean 'mu'"),
        ({"parameters": ROLES | {"*t*": "free", "b*": {"prior": [0, 2]}}}, {}, "also matches"),
        ({"fit": "fit_s"}, {}, "is for a fit in a ROOT file"),
        ({}, {"fit": "fitted"}, "must be a RooFitResult or a TH2"),
        ({}, {"values": None}, "fitted values with 'values'"),
        ({}, {"fit": None}, "say with 'fit'"),
    ],
)
def test_an_entry_is_refused(steer, a, b, error):
    with pytest.raises(InputError, match=error):
        hepblue.load(steer(a, b))


def test_a_text_that_is_cut_or_reordered_is_refused(steer, tmp_path):
    lines = trexfitter(*A).splitlines()
    forwards = [*lines[:-4], *("  ".join(line.split()[::-1]) for line in lines[-4:])]
    for text in (*(lines[:n] for n in range(1, len(lines))), forwards, lines[:2] + lines[3:]):
        (tmp_path / "A.txt").write_text("\n".join(text))
        with pytest.raises(InputError, match=r"A\.txt"):
            hepblue.load(steer())


def test_a_file_alone_says_what_it_needs(cli, steer, tmp_path):
    advice = cli("combine", tmp_path / "A.txt").err.partition("\n\n")[2]
    (tmp_path / "s.yaml").write_text(advice.replace("PARAMETER", "mu").replace("gamma", "k"))
    assert combined(tmp_path / "s.yaml") == (A[1][0], np.sqrt(A[2][0, 0]))
    (tmp_path / "i.json").write_text(json.dumps({"POIs": [{"name": "r"}], "params": []}))
    for path in (tmp_path / "i.json", steer({"file": "i.json"})):
        assert "impacts lack the correlations" in cli("combine", path).err


@needs_samples
def test_the_fits_of_trexfitter(tmp_path):
    roles = {name: {"observable": name} for name in ("topWidth", "ttbarXsec")} | {"gamma*": "free"}
    files = [SAMPLES / "fits" / f"FitExampleMorphing{end}.txt" for end in ("", "Dilep")]
    inputs = [{"file": str(file), "parameters": roles} for file in files]
    data = {"inputs": inputs, "sources": {"bTagSF_B_0": {"correlation": 1}}}
    (tmp_path / "s.json").write_text(json.dumps(data))
    result = hepblue.combine(hepblue.load(tmp_path / "s.json"))
    assert (result.values[0], result.uncertainties[0]) == pytest.approx(
        (1.32170, 0.12217), abs=5e-6
    )
    assert result.warnings == ()


@needs_samples
def test_the_fit_of_combine(cli, tmp_path):
    file = SAMPLES / "fits" / "combine_four_tops.root"
    assert "fit_s" in cli("combine", file).err
    roles = {"r": {"observable": "r"}, "scale_nj*": "free"}
    data = {"inputs": [{"file": str(file), "fit": "fit_s", "parameters": roles}]}
    (tmp_path / "s.json").write_text(json.dumps(data))
    found = json.loads(cli("combine", tmp_path / "s.json", "--json").out)
    r = found["observables"]["r"]
    assert (r["value"], r["uncertainty"]) == pytest.approx((11.88, 3.43), abs=0.1)  # by ROOT
    assert np.hypot.reduce(list(r["breakdown"].values())) == pytest.approx(r["uncertainty"])
    assert any("covQual 2" in warning for warning in found["warnings"])
    assert any("prop_binMU_mu10J3M_bin31_ttbarTTX" in warning for warning in found["warnings"])


@pytest.mark.parametrize("seed", range(15))
def test_several_steps_at_once_give_the_joint_fit(tmp_path, seed):
    rng, inputs, fits = np.random.default_rng(seed), [], []
    for k, name in enumerate("ABC"[: 2 + seed % 2]):
        fit = constructed_fit(100 * seed + k, ["mu"], ["jes", "pdf", f"own{k}"], [f"k{k}"])
        fits.append(fit := changed(fit, "mu", 50))
        entry = {"file": f"{name}.txt", "parameters": ROLES | {"k*": "free"}, "unit": "pb"}
        if rng.random() < 0.5:
            fit, entry["factor"] = changed(fit, "mu", 1 / 50), 50
        if rng.random() < 0.5:
            fit, entry["unit"] = changed(fit, "mu", 1000), "fb"
        if rng.random() < 0.5:  # the two change places, and what ends as jes has another prior
            fit = changed(changed(changed(fit, "jes", 0.1, 2, "x"), "pdf", to="jes"), "x", to="pdf")
            entry["rename"] = {"jes": "pdf", "pdf": "jes"}
            entry["parameters"]["pdf"] = {"prior": [2, 0.1]}
        if rng.random() < 0.5:
            fit, entry["flip"] = changed(changed(fit, "jes", -1), f"own{k}", -1), ["jes", "own*"]
        (tmp_path / entry["file"]).write_text(trexfitter(*fit))
        inputs.append(entry)
    data = {"unit": "pb", "inputs": inputs, "source_correlations": [["own0", "own1", 0.4]]}
    data["sources"] = {"jes": {"between_inputs": 1}, "pdf": {"correlation": 1}}
    (tmp_path / "steering.json").write_text(json.dumps(data))
    nuisances = ["jes", "pdf", *(f"own{k}" for k in range(len(fits)))]
    right = joint_fit(fits, nuisances, data["source_correlations"])["mu"]
    assert combined(tmp_path / "steering.json") == right
