"""Plots show the numbers of the result, stay legible, and keep their style to themselves."""

import itertools

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from support import CONFIGS, DATA, constructed

import hepblue
from hepblue import diagnostics, plots
from hepblue.plots.gallery import figures

SINGLE_TOP = CONFIGS / "single_top_8tev.yaml"
RESULT = hepblue.combine(hepblue.load(SINGLE_TOP))
BINNED = hepblue.combine(hepblue.load(CONFIGS / "binned_spectrum.yaml"))
PLOTS = {
    **dict.fromkeys(["summary", "breakdown", "weights", "pulls", "correlation"], RESULT),
    "convergence": RESULT,
    "spectrum": BINNED,
    "diagnostic": diagnostics.scan(RESULT.combination),
}


@pytest.fixture(autouse=True)
def _no_figure_is_left_with_pyplot():
    """It would be the one that the user's next pyplot call draws on."""
    before = plt.get_fignums()
    yield
    assert plt.get_fignums() == before


def texts(figure):
    figure.draw_without_rendering()
    return [text for text in figure.findobj(Text) if text.get_text() and text.get_visible()]


def bar(container):
    """The ends of the first horizontal error bar."""
    return container.lines[2][0].get_segments()[0][:, 0].tolist()


def test_the_summary_has_the_numbers_of_the_publication():
    drawn = plots.summary(RESULT, prediction=plots.Prediction(87.8, 3.4, down=1.9, label="NNLO"))
    assert bar(drawn["combined"][0]) == pytest.approx([85.3 - 12.2, 85.3 + 12.2], abs=0.1)
    assert np.ptp(bar(drawn["statistical"][1])) / 2 == pytest.approx(4.1, abs=0.05)
    assert drawn["measurements"][0].lines[0].get_xdata().tolist() == [95.1, 80.1]
    assert drawn["numbers"][-1].get_text().startswith("85.3 ± 12.2")
    edges = drawn["prediction"][0].get_paths()[0].vertices[:, 0]
    assert (edges.min(), edges.max()) == pytest.approx((85.9, 91.2))


def test_bars_and_points_are_those_of_the_result():
    widths = [b.get_width() for b in plots.weights(RESULT)["bars"]]
    assert widths == list(RESULT.weights.values())
    *parts, total = (b.get_width() for b in plots.breakdown(RESULT, top=5)["bars"])
    assert (len(parts), np.linalg.norm(parts)) == (6, pytest.approx(total))
    assert total == pytest.approx(12.160, abs=5e-4)
    assert plots.pulls(RESULT)["points"].get_xdata().tolist() == list(RESULT.pulls.values())
    ratios = plots.spectrum(BINNED)["ratio"]["measurements"][0].lines[0].get_ydata()
    assert ratios.tolist() == pytest.approx([41.2, 66.0, 38.5, 11.9, 1.62] / BINNED.values)


@pytest.mark.parametrize("name", PLOTS)
def test_each_draws_on_the_given_axes_and_leaves_the_style_alone(name):
    before, ax = dict(mpl.rcParams), Figure().add_subplot()
    drawn = getattr(plots, name)(PLOTS[name], ax=ax, style="CMS", label="CMS Preliminary")
    assert (drawn.ax, ax.has_data()) == (ax, True)
    assert {"CMS", "Preliminary"} <= {text.get_text() for text in texts(ax.figure)}
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("style", ["ATLAS", "CMS", "LHCb", "ALICE"])
def test_a_style_brings_no_label(style):
    figure = plots.spectrum(BINNED, style=style).figure
    assert not [text for text in texts(figure) if style in text.get_text()]


@pytest.mark.parametrize("size", [(2, 3), (15, 25), (3, 100), (12, 10, 4)])
def test_names_neither_overlap_nor_leave_the_figure(size):
    result = hepblue.combine(hepblue.from_dict(constructed(*size)))
    for name, figure in [*figures(result), ("all", plots.breakdown(result, top=None).figure)]:
        figure.draw_without_rendering()
        box = figure.get_tightbbox().transformed(figure.dpi_scale_trans)
        assert (box.min > -1).all(), name
        assert (box.max < figure.bbox.max + 1).all(), name
        rows = [t.get_position()[1] for t in figure.axes[0].get_yticklabels()]
        heights = figure.axes[0].transData.transform([(0, y) for y in rows])[:, 1]
        points = [abs(a - b) * 72 / figure.dpi for a, b in itertools.pairwise(heights)]
        assert min(points, default=99) > 10, name


def test_names_stay_text_and_labels_are_typeset(awkward):
    shown = {text.get_text() for _, figure in figures(awkward) for text in texts(figure)}
    assert {r"t\bar{t}", "<b>", "=A1", "JES_1 & 2", r"\$x"} <= shown
    assert [text for text in shown if text.startswith(r"$\sigma")]


def test_a_blinded_result_is_drawn_without_its_value():
    blind = hepblue.combine(RESULT.combination, blind=True)
    assert bar(plots.summary(blind)["combined"][0]) == pytest.approx([-12.16, 12.16], abs=1e-3)
    assert not {"pulls", "convergence"} & dict(figures(blind)).keys()


class TestTheCommand:
    def test_a_file_of_toys_gets_a_folder_beside_it(self, cli, tmp_path):
        cli("toys", SINGLE_TOP, "-n", 200, "-o", tmp_path / "t.root")
        assert cli("plot", tmp_path / "t.root").status == 0
        names = {path.name for path in (tmp_path / "t_plots").iterdir()}
        assert names == {"bias.png", "pull.png", "uncertainty.png", "chi2.png"}

    def test_a_study_as_pages(self, cli, tmp_path):
        assert cli("plot", DATA / "format1" / "study.root", "-o", tmp_path / "s.pdf").status == 0
        assert b"/Count 14" in (tmp_path / "s.pdf").read_bytes()

    @pytest.mark.parametrize("suffix", [".root", ".json"])
    def test_a_result_keeps_its_method(self, cli, tmp_path, suffix):
        cli("combine", SINGLE_TOP, "--method", "standard", "-o", path := tmp_path / f"r{suffix}")
        assert cli("plot", path, "-o", tmp_path / "f", "--format", "svg").status == 0
        assert "83.7 ±" in (tmp_path / "f" / "summary.svg").read_text(encoding="utf-8")

    @pytest.mark.parametrize(
        ("words", "message"),
        [
            (["-o", "x.png"], "there are several figures"),
            (["--prediction", "1,2"], "Give one for each observable"),
            (["--prediction", "a lot"], "cannot read 'a lot'"),
            (["--style", "CDF"], "unknown style 'CDF'"),
        ],
    )
    def test_refusals(self, cli, words, message):
        run = cli("plot", SINGLE_TOP, *words)
        assert run.status == 2
        assert message in run.err
