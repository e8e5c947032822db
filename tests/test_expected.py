"""Constructed inputs whose right results were computed independently, in data/expected."""

import json
import re

import pytest
import yaml
from support import DATA, SAMPLES, needs_samples


def entries(folder):
    return yaml.safe_load((folder / "expected.yaml").read_text(encoding="utf-8"))


CASES = [
    pytest.param(folder, entry, id=f"{folder.name}/{entry['input']}")
    for folder in sorted((DATA / "expected").iterdir())
    for entry in entries(folder)
]


def check(cli, folder, right):
    run = cli("combine", folder / right["input"], "--json", *right.get("options", []))
    if run.status or "refused" in right:
        assert run.status == 2
        assert re.search(right.get("refused") or right.get("or_refused", "$^"), run.err), run.err
        return
    result, tolerance = json.loads(run.out), right.get("tolerance", 1e-5)
    found = result["observables"]
    values, sizes = (
        given if isinstance(given, dict) else dict(zip(found, given, strict=True))
        for given in (right.get("values", {}), right.get("uncertainties", {}))
    )
    pairs = {name: (value, sizes[name]) for name, value in values.items()}
    for name, (value, size) in (pairs | right.get("derived", {})).items():
        one = (found | result.get("derived", {}))[name]
        assert (one["value"], one["uncertainty"]) == pytest.approx(
            (value, size), abs=tolerance * size
        )
    assert result["chi2"] == pytest.approx(right.get("chi2", result["chi2"]), tolerance, tolerance)
    assert result["ndf"] == right.get("ndf", result["ndf"])
    warnings = "\n".join(result["warnings"])
    assert re.search(right.get("warns", ""), warnings), warnings
    assert not re.search(right.get("never_warns", "(?!)"), warnings)


@pytest.mark.parametrize(("folder", "right"), CASES)
def test_a_constructed_input(cli, folder, right):
    check(cli, folder, right)


@needs_samples
def test_the_tau_fit_of_hflav(cli):
    folder = SAMPLES.parent / "spectra"
    (right,) = (entry for entry in entries(folder) if entry["input"] == "tau_2016.yaml")
    check(cli, folder, right)
