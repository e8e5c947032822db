"""The LHC top-mass combination (arXiv:2402.08713), from the collaborations' inputs to the paper."""

import json
import re
import zipfile

import pytest
import yaml
from support import CONFIGS, DATA, SAMPLES, needs_samples

# From an independent solver; the first three are also in the paper, to two decimals.
EXPECTED = {
    ("ATLAS", "combined"): (172.706, 0.482),
    ("CMS", "combined"): (172.522, 0.415),
    ("channels", "dilepton"): (172.296, 0.587),
    ("channels", "lepton+jets"): (172.446, 0.360),
    ("channels", "all-jets"): (172.602, 0.442),
    ("channels", "other"): (173.528, 0.769),
}


def parts(data):
    return {
        (name, key): (found["value"], found["uncertainty"])
        for name, part in data["subcombinations"].items()
        for key, found in part["observables"].items()
    }


@needs_samples
def test_one_short_steering_file_and_one_command_give_the_paper(cli, tmp_path):
    text = (DATA / "views" / "top_mass_steering.yaml").read_text()
    assert len(text.splitlines()) <= 60
    assert not re.search(r"\[\s*\[|- +\[|pairs|matrices", text)
    (tmp_path / "top.yaml").write_text(text.replace("SAMPLES/", f"{SAMPLES}/"))
    paper = tmp_path / "paper"
    run = cli("combine", tmp_path / "top.yaml", "-o", f"{paper}/")
    assert run.status == 0
    assert ["semi-definite" in line for line in run.err.splitlines()] == [True]

    data = json.loads((paper / "result.json").read_text("utf-8"))
    whole = data["observables"]["combined"]
    assert (whole["value"], whole["uncertainty"]) == pytest.approx((172.5155, 0.3290), abs=5e-5)
    assert (data["chi2"], data["ndf"]) == (pytest.approx(7.550, abs=5e-4), 14)
    assert parts(data) == {key: pytest.approx(pair, abs=5e-4) for key, pair in EXPECTED.items()}

    printed = (paper / "tables" / "result.tex").read_text().replace(r"\pm", "±")
    for shown in run.out, printed, (paper / "tables.md").read_text("utf-8"):
        assert all(x in shown for x in ("172.52 ± 0.33", "172.71 ± 0.48", "172.52 ± 0.42"))
    with zipfile.ZipFile(paper / "hepdata.zip") as files:
        table = yaml.safe_load(files.read("combined_values_atlas.yaml"))
    assert table["dependent_variables"][0]["values"] == [
        {
            "value": 172.71,
            "errors": [{"symerror": 0.25, "label": "stat"}, {"symerror": 0.41, "label": "sys"}],
        }
    ]
    inputs = (paper / "tables" / "inputs.tex").read_text()
    assert all(
        f"${typed}$" in inputs
        for typed in ("172.99", "172.08", "172.50", "173.50", "-0.768", "3.00")
    )
    assert "JESflav" not in (paper / "tables.tex").read_text()
    assert {"summary", "breakdown"} <= {path.stem for path in (paper / "figures").iterdir()}


def test_the_shipped_input_gives_the_same_from_rounded_figures(cli):
    data = json.loads(cli("combine", CONFIGS / "top_mass_lhc_run1.yaml", "--json").out)
    assert parts(data) == {key: pytest.approx(pair, abs=0.02) for key, pair in EXPECTED.items()}
