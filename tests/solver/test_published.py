"""The bundled combinations against other programs; `origin` in each expected file names it."""

import json
import math

import pytest
from support import CONFIGS, DATA

CASES = sorted(path.stem for path in (DATA / "cases").glob("*.json"))


@pytest.mark.parametrize("method", ["standard", "iterative"])
@pytest.mark.parametrize("case", CASES)
def test_case(cli, case, method):
    expected = json.loads((DATA / "cases" / f"{case}.json").read_text())[method]
    found = json.loads(cli("combine", CONFIGS / f"{case}.yaml", "--method", method, "--json").out)
    assert found["observables"].keys() == expected["observables"].keys()
    for name, numbers in expected.pop("observables").items():
        for key, wanted in numbers.items():
            scale = 1 if key == "weights" else numbers["uncertainty"]
            assert found["observables"][name][key] == pytest.approx(wanted, 1e-9, 1e-8 * scale)
    for key, wanted in expected.items():
        assert found[key] == pytest.approx(wanted, rel=1e-8, abs=1e-8)


def test_every_published_config_is_a_case():
    assert len(CASES) == 14


def test_the_third_helicity_fraction(cli):
    found = json.loads(cli("combine", CONFIGS / "w_helicity_7tev.yaml", "--json").out)
    third = found["derived"]["FR"]
    assert third["value"] == pytest.approx(
        1 - sum(o["value"] for o in found["observables"].values())
    )
    assert third["uncertainty"] ** 2 == pytest.approx(sum(map(sum, found["covariance"])))


def test_a_mass_follows_from_the_cross_section(cli):
    found = json.loads(cli("combine", CONFIGS / "mass_from_cross_section.yaml", "--json").out)
    sigma, mass = found["observables"].values()
    assert mass["value"] == pytest.approx(172.5 * (253 / sigma["value"]) ** 0.2)
    relative = math.hypot(sigma["uncertainty"] / sigma["value"], 0.03, 0.045)
    assert mass["uncertainty"] == pytest.approx(mass["value"] * relative / 5)
