import io
import json

import matplotlib as mpl
import pytest
from support import CONFIGS
from toys.combinations import CYCLING

from hepblue.toys import run_toys
from hepblue.toys.plots import figures, toy_distribution


def test_a_distribution_shows_the_histogram_and_the_unbinned_figures():
    result, before = run_toys(CYCLING, toys=2000), dict(mpl.rcParams)
    drawn = toy_distribution(result, "pull")
    counts = result.histogram("pull", method="standard").values()
    assert drawn["standard"].get_data().values.tolist() == counts.tolist()
    assert f"width {result.methods['standard']['t'].pull_std:.2f}" in drawn["standard"].get_label()
    assert drawn["expected"].get_ydata().sum() == pytest.approx(2000, rel=1e-4)
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize(
    ("options", "first"),
    [
        (["peelle.yaml"], ["bias", "pull", "uncertainty", "chi2"]),
        (["peelle.yaml", "--truth", "1,2"], ["scan_combined"]),
        (["binned_spectrum.yaml"], ["observables", "toys_pt[0,50]"]),
    ],
)
def test_the_figures_of_a_file(cli, tmp_path, options, first):
    cli("toys", CONFIGS / options[0], *options[1:], "-n", 500, "-o", tmp_path / "t.root")
    assert [
        name for _, (name, _) in zip(first, figures(tmp_path / "t.root"), strict=False)
    ] == first


def test_one_toy_and_awkward_names_are_drawn(cli, tmp_path):
    entry = {"value": 1, "observable": "$x_^/<b>", "uncertainties": {"a": 1}}
    (tmp_path / "in.json").write_text(json.dumps({"unit": "$", "measurements": {"A": entry}}))
    assert cli("toys", tmp_path / "in.json", "-n", 1, "-o", tmp_path / "t.root").status == 0
    for _, figure in figures(tmp_path / "t.root"):
        figure.savefig(io.BytesIO(), format="png", dpi=30)
        assert figure.axes[0].get_title("right").startswith(r"\$x_^/<b>: 1 toy,")
