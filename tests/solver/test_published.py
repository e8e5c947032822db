"""The bundled combinations against other programs; `origin` in each expected file names it."""

import json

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
