"""The parser of RooFitResult, against ROOT itself and against damage."""

import json
import random

import numpy as np
import pytest
import uproot
from support import SAMPLES, in_root, needs_root, needs_samples

from hepblue.errors import InputError
from hepblue.readers.fits import roofit

pytestmark = needs_root

SCRIPT = """
ROOT.RooMsgService.instance().setGlobalKillBelow(ROOT.RooFit.FATAL)
V, F = ROOT.RooRealVar, ROOT.RooFit
x, mu, width = V("x", "", -20, 20), V("mu", "", 0.5, -10, 10), V("w" * 300, "", 2, 0.1, 9)
jes = V("jes", "", 0, -5, 5)
mean = ROOT.RooAddition("mean", "", ROOT.RooArgList(mu, jes))
shape = ROOT.RooGaussian("shape", "", x, mean, width)
prior = ROOT.RooGaussian("prior", "", jes, F.RooConst(0), F.RooConst(1))
data = shape.generate(ROOT.RooArgSet(x), 30)

def fit(*more):
    constraints = F.ExternalConstraints(ROOT.RooArgSet(prior))
    return shape.fitTo(data, F.Save(), F.PrintLevel(-1), constraints, *more)

file = ROOT.TFile(sys.argv[1], "RECREATE")
fit().Write("plain")
file.mkdir("folder").WriteTObject(fit(F.Minos()), "minos")
marked = fit()
references = [ROOT.TRef(one) for one in (marked, marked.floatParsFinal(), *marked.floatParsFinal())]
marked.Write("referenced")
linked = fit()
first, second, _ = linked.floatParsFinal()
first.addServer(second)  # so that the second is written inside the first
linked.Write("linked")
stale = fit()
stale.floatParsFinal().find("mu").setError(5)
stale.setCovQual(2)
stale.setStatus(3)
stale.Write("stale")
ROOT.RooFitResult("empty").Write("empty")
file.Close()

def described(path, name):
    file = ROOT.TFile(path)
    result = file.Get(name)
    final, matrix = list(result.floatParsFinal()), result.covarianceMatrix()
    elements = matrix.GetMatrixArray()
    return {
        "names": [one.GetName() for one in final],
        "values": [one.getVal() for one in final],
        "errors": [one.getError() for one in final],
        "sides": {
            one.GetName(): [one.getAsymErrorHi(), -one.getAsymErrorLo()]
            for one in final if one.hasAsymError()
        },
        "covariance": [elements[i] for i in range(len(final) ** 2)],
    }

print(json.dumps({name: described(path, name) for path, name in json.loads(sys.argv[2])}))
"""
OWN = ("plain", "folder/minos", "referenced", "linked", "stale")
FOREIGN = {"fit_s": "combine_four_tops.root", "nll": "roofit_unroot.root"}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """By name, the file of a result and what ROOT reads from it."""
    paths = dict.fromkeys(OWN, tmp_path_factory.mktemp("roofit") / "fits.root")
    paths |= {name: SAMPLES / "fits" / file for name, file in FOREIGN.items() if SAMPLES.is_dir()}
    wanted = json.dumps([[str(path), name] for name, path in paths.items()])
    answers = in_root(SCRIPT, paths["plain"], wanted)
    return {name: (path, answers[name]) for name, path in paths.items()}


def raw(path, name):
    with uproot.open(path) as file:
        key = file.key(name)
        return key.get_uncompressed_chunk_cursor()[0].raw_data.tobytes(), key.fKeylen


@pytest.mark.parametrize("name", [*OWN, *(pytest.param(n, marks=needs_samples) for n in FOREIGN)])
def test_every_number_is_the_one_that_root_reads(written, name):
    path, right = written[name]
    fitted = roofit.parse(*raw(path, name), name)
    assert fitted.names == right["names"]
    assert fitted.values.tolist() == right["values"]
    assert fitted.errors.tolist() == right["errors"]
    assert fitted.covariance.ravel().tolist() == right["covariance"]
    assert {name: list(sides) for name, sides in fitted.sides.items()} == right["sides"]


def test_only_a_bad_fit_is_doubted(written):
    path, _ = written["plain"]
    assert not list(roofit.parse(*raw(path, "folder/minos"), "f").doubts(["mu"]))
    quality, status, errors = roofit.parse(*raw(path, "stale"), "f").doubts(["mu"])
    assert "covQual 2" in quality
    assert "status 3" in status
    assert "disagree with the covariance for mu (5 for" in errors
    with pytest.raises(InputError, match="has 0 parameters"):
        roofit.parse(*raw(path, "empty"), "f")


def test_an_unknown_version_of_any_class_is_refused(written, monkeypatch):
    data, length = raw(written["plain"][0], "plain")
    with pytest.raises(InputError, match="version 6 of RooFitResult"):
        roofit.parse(data[:5] + b"\x06" + data[6:], length, "f")
    for kind in roofit._VERSIONS.keys() - {"RooLinkedList"}:  # which only old files have
        with monkeypatch.context() as patch:
            patch.setitem(roofit._VERSIONS, kind, ())
            with pytest.raises(InputError, match=f"of {kind}, which this hepblue does not know"):
                roofit.parse(data, length, "f")


@pytest.mark.parametrize("name", ["plain", "linked"])
def test_damage_is_refused_or_stays_in_the_number_that_was_hit(written, name):
    data, length = raw(written[name][0], name)
    sound, draw = roofit.parse(data, length, "f"), random.Random(1)
    for size in range(0, len(data), 7):
        with pytest.raises(InputError, match="truncated or damaged"):
            roofit.parse(data[:size], length, "f")
    refused = 0
    for place in draw.sample(range(len(data)), 2000):
        altered = bytearray(data)
        altered[place] = draw.choice([0, 255, altered[place] ^ 1 << draw.randrange(8)])
        try:
            fitted = roofit.parse(bytes(altered), length, "f")
        except InputError:
            refused += 1
            continue
        list(fitted.doubts(fitted.names))
        changes = [
            np.not_equal(fitted.names, sound.names),
            fitted.values != sound.values,
            np.triu(fitted.covariance != sound.covariance),
        ]
        assert sum(map(np.sum, changes)) <= 1, place
    assert refused > 50
