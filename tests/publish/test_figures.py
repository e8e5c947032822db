"""What the figures of a paper show: summaries, spectra and nuisances, on every kind of input."""

import io
import itertools
import re
import sys
import time

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text
from support import CONFIGS, DATA, SAMPLES, needs_samples

import hepblue
from hepblue import InputError, diagnostics, plots
from hepblue.plots import gallery, saving

SPECTRA, FITS = DATA / "expected" / "spectra", DATA / "expected" / "fits"


def solved(path, **options):
    return hepblue.combine(hepblue.load(path), **options)


def rows(ax):
    return [tick.get_text().strip() for tick in ax.get_yticklabels()]


def legend(drawn):
    return [text.get_text() for text in np.ravel(drawn["legend"])[0].get_texts()]


def halves(bars):
    """Of the lengths of error bars."""
    return [np.ptp(ends, axis=0).max() / 2 for ends in bars.lines[2][0].get_segments()]


def heights(line):
    """Of steps."""
    return line.get_ydata()[::2].tolist()


def saved(figure):
    """Its texts, once it is laid out as for a file. None may leave the figure."""
    figure.savefig(io.BytesIO(), format="raw")
    box = figure.get_tightbbox()
    assert (box.min > -0.02).all()
    assert (box.max < figure.get_size_inches() + 0.02).all()
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


TOP_MASS, SHAPE = (
    solved(CONFIGS / "top_mass_lhc_run1.yaml"),
    solved(CONFIGS / "rebinned_shape.yaml"),
)


class TestSummary:
    def test_the_top_mass_is_drawn_as_its_paper_has_it(self):
        """The numbers are those that the collaborations' own inputs to arXiv:2402.08713 give."""
        drawn = plots.summary(TOP_MASS)
        names = rows(drawn.ax)
        assert [names[n] for n in (0, 1, 7, 8, 18, 19)] == [
            *("ATLAS", "Dilepton, 7 TeV", "combined", "CMS", "combined", "ATLAS + CMS")
        ]
        (parts,), published = (
            drawn["subcombinations"],
            [172.71, 172.52, 172.3, 172.45, 172.6, 173.53],
        )
        assert parts.lines[0].get_xdata().tolist() == pytest.approx(published, abs=0.015)
        assert halves(parts) == pytest.approx([0.48, 0.42, 0.59, 0.36, 0.44, 0.77], abs=0.01)
        for part, size in {"band": 0.33, "statistical_band": 0.14}.items():
            edges = drawn[part][0].get_paths()[0].vertices[:, 0]
            assert np.ptp(edges) / 2 == pytest.approx(size, abs=0.005)
        assert legend(drawn)[:2] == ["total", "statistical"]
        total, inner = (drawn[part][0].lines[2][0] for part in ("measurements", "statistical"))
        assert inner.get_linewidth() > 3 * total.get_linewidth()

    def test_an_input_without_a_split_has_no_statistical_bar(self):
        shifts = {"stat": [3, 0, 2], "syst": [4, 6, 0]}
        combination = hepblue.from_arrays([10, 12, 11], shifts, {"stat": 0, "syst": 0})
        drawn = plots.summary(hepblue.combine(combination))
        assert halves(drawn["measurements"][0]) == pytest.approx([5, 6, 2])
        assert halves(drawn["statistical"][0]) == pytest.approx([3])
        assert ["(" in text.get_text() for text in drawn["numbers"][:3]] == [True, False, False]

    @pytest.mark.parametrize("blind", [False, True])
    def test_each_expression_has_its_own_axis(self, blind):
        drawn = plots.summary(solved(SPECTRA / "ratio.yaml", blind=blind))
        names = ["B_e", "B_mu", "B_h", "R", "B_e + B_mu", "B_mu / B_e"]
        titles = [f"Uncertainty in {name} (values blinded)" for name in names] if blind else names
        assert [ax.get_xlabel() for ax in drawn["panels"]] == titles
        e, mu, h, *others = (bars.lines[0].get_xdata()[0] for bars in drawn["combined"])
        assert others == pytest.approx([0, 0, 0] if blind else [h / e, e + mu, mu / e])

    def test_very_many_values_are_in_units_of_their_uncertainties(self):
        values = 10.0 ** np.arange(8)
        data = {
            f"{name}{n}": {"observable": f"o{n}", "value": f * x, "uncertainties": {name: x / 10}}
            for n, x in enumerate(values.tolist())
            for name, f in {"a": 0.9, "b": 1.1}.items()
        }
        combination = hepblue.from_dict({"measurements": data, "defaults": {"correlation": 0}})
        drawn = plots.summary(
            hepblue.combine(combination), prediction=plots.Prediction(1.1 * values)
        )
        inputs, theory = (
            drawn[n][0].lines[0].get_xdata() for n in ("measurements", "subcombinations")
        )
        assert inputs.tolist() == pytest.approx([-(2**0.5), 2**0.5] * 8)
        assert theory.tolist() == pytest.approx([2**0.5] * 8)
        assert legend(drawn) == ["Prediction: χ²/ndf = 16.00/8"]

    def test_an_average(self, cli, tmp_path):
        run = cli("average", "A 10 ± 3", "B 20 ± 4", "-o", path := tmp_path / "a.svg")
        assert run.status == 0
        assert "13.6 ± 4.8" in (text := path.read_text("utf-8"))
        assert "S = 2.00" in text
        assert r"\$" not in text


def two_axes(coarse):
    def measured(masses, rapidities):
        pairs = itertools.product(itertools.pairwise(masses), itertools.pairwise(rapidities))
        bins = [list(map(list, pair)) for pair in pairs]
        values = [100 - np.mean(m) / 10 - 5 * np.mean(y) for m, y in bins]
        return {"bins": bins, "values": values, "uncertainties": {"stat": 1}}

    axes = [{"name": "m", "unit": "GeV$^{2}$"}, {"name": "y"}]
    data = {
        "observables": {"combined": {"density": True, "axes": axes}},
        "measurements": {"A": measured([0, 100, 200, 500, 900], [0, 1, 3]), "B": measured(*coarse)},
        "sources": {"stat": {"correlation": 0, "bin_correlation": 0}},
    }
    return hepblue.combine(hepblue.from_dict(data))


class TestSpectra:
    def test_each_input_is_on_its_own_bins_and_under_the_result(self):
        drawn, values = plots.spectrum(SHAPE), SHAPE.values
        total, (line, first) = (
            values @ [50, 50, 50, 50, 200],
            (drawn["combined"][1], drawn["ratio"]),
        )
        assert heights(line) == values.tolist()
        a, b = (bars.lines[0] for bars in drawn["measurements"])
        assert b.get_ydata() / total == pytest.approx([0.00556, 0.00452, 0.00244, 0.00048])
        merged = [*values[:2], values[2:4].mean(), values[4]]
        ratios = first["measurements"][0].lines[0].get_ydata()
        assert ratios * merged == pytest.approx([1.02, 1.61, 0.86, 0.121])
        assert np.digitize(a.get_xdata().tolist(), [0, 50, 100, 200, 400]).tolist() == [1, 2, 3, 4]
        assert (a.get_markerfacecolor(), a.get_zorder() < line.get_zorder()) == ("none", True)
        assert legend(drawn) == ["Combined", "A", "B (shape, scaled)"]

    def test_contents_of_unlike_bins_are_divided_by_their_widths(self):
        drawn = plots.spectrum(solved(SPECTRA / "finer_and_coarser.yaml"))
        assert drawn["measurements"][1].lines[0].get_ydata() * [100, 300] == pytest.approx(
            [164.2, 115.3]
        )
        assert drawn.ax.get_ylabel() == "pt / bin width"

    def test_two_axes_have_a_panel_for_each_slice(self):
        drawn = plots.spectrum(two_axes(([0, 200, 900], [0, 1, 3])))
        upper, lower = drawn["panels"][::2], drawn["panels"][1::2]
        assert [ax.get_title("right") for ax in upper] == ["0 < y < 1", "1 < y < 3"]
        assert heights(upper[1].lines[0]) == pytest.approx([85, 75, 55, 20])
        assert upper[0].get_ylim() == upper[1].get_ylim()
        assert lower[0].get_xlabel() == "m [GeV$^{2}$]"

    def test_a_wider_slice_shows_the_result_merged(self):
        ax = plots.spectrum(two_axes(([0, 100, 200, 500, 900], [0, 3])))["panels"][2]
        assert ax.get_title("right") == "0 < y < 3"
        assert heights(ax.lines[0]) == pytest.approx([87.5, 77.5, 57.5, 22.5])

    def test_uncertainties_weights_and_pulls_are_curves(self):
        shifts = {"A": {"stat": 3, "lumi": 2}, "B": {"stat": 4, "lumi": 2}}
        values = {"A": [100, 50], "B": [105, 40]}
        data = {
            "measurements": {
                name: {"bins": [0, 1, 3], "values": values[name], "uncertainties": shifts[name]}
                for name in shifts
            },
            "sources": {
                "stat": {"correlation": 0, "bin_correlation": 0, "category": "statistics"},
                "lumi": {"correlation": 1, "bin_correlation": 1, "category": "beam"},
            },
        }
        result, combined = hepblue.combine(hepblue.from_dict(data)), np.array([101.8, 46.4])
        drawn = plots.breakdown(result, by="category")
        assert legend(drawn) == ["statistics", "beam", "Total"]
        sizes = np.outer([2.4, 2, np.hypot(2.4, 2)], 100 / combined)
        assert list(map(heights, drawn["lines"])) == pytest.approx(sizes)
        weights = np.array([[0.64, 0.64], [0.36, 0.36]])
        assert list(map(heights, plots.weights(result)["lines"])) == pytest.approx(weights)
        assert plots.pulls(result)["points"][0].get_xydata() == pytest.approx(
            np.array([[0.5, -1], [2, 2]])
        )

    @pytest.mark.parametrize(
        ("log", "scales"),
        [("xy", ("symlog", "log")), ("y", ("linear", "log")), ("none", ("linear",) * 2)],
    )
    def test_the_axes_are_as_asked(self, log, scales):
        upper, lower = plots.spectrum(SHAPE, log=log, ratio_range=(0.98, 1.02))["panels"]
        assert (upper.get_xscale(), upper.get_yscale()) == scales
        assert lower.get_ylim() == (0.98, 1.02)
        arrows = [line for line in lower.lines if line.get_marker() in ("v", "^")]
        ratios = SHAPE.combination.values / SHAPE.predictions
        assert sum(len(line.get_xdata()) for line in arrows) == (abs(ratios - 1) > 0.02).sum() > 0

    def test_a_subcombination_on_wider_bins(self):
        data = hepblue.to_dict(hepblue.load(SPECTRA / "densities.yaml"))
        result = hepblue.combine(hepblue.from_dict(data | {"subcombinations": {"Second": "B"}}))
        drawn, t = plots.spectrum(result), result.values
        ratios = drawn["ratio"]["subcombinations"][0].lines[0].get_ydata()
        assert ratios * [t[:2].mean(), *t[2:]] == pytest.approx([1.757, 0.722, 0.323, 0.149])
        assert legend(drawn)[-1] == "Second combined"

    def test_a_blinded_shape_does_not_show_the_integral(self):
        drawn = plots.spectrum(solved(CONFIGS / "rebinned_shape.yaml", blind=True))
        assert heights(drawn["combined"][1]) == pytest.approx(SHAPE.uncertainties)
        assert np.isnan(drawn["measurements"][1].lines[0].get_ydata().astype(float)).all()


class TestNuisances:
    def test_they_are_those_of_the_joint_fit(self):
        """Two fits with one shared prior: their informations add, less one prior."""
        x = {"A": np.array([10.0, 0.5, -0.2]), "B": np.array([12.0, -0.3])}
        c = {"A": [[4, 0.2, -0.9], [0.2, 0.25, 0], [-0.9, 0, 0.81]], "B": [[9, 1], [1, 0.64]]}
        fits = {
            name: {
                "parameters": {"mu": {"value": x[name][0], "observable": "mu"}}
                | {
                    n: {"value": value}
                    for n, value in zip(["jes", "tag"], x[name][1:], strict=False)
                },
                "covariance": c[name],
            }
            for name in x
        }
        data = {"fits": fits, "sources": {"jes": {"correlation": 1}}}
        drawn = plots.nuisances(hepblue.combine(hepblue.from_dict(data)))
        a, b = np.linalg.inv(c["A"]), np.pad(np.linalg.inv(c["B"]), (0, 1))
        joint = np.linalg.inv(a + b - np.diag([0, 1, 0]))
        pulls = joint @ (a @ x["A"] + b @ [*x["B"], 0])
        assert rows(drawn.ax) == ["tag", "jes"]
        assert drawn["combined"].lines[0].get_xdata().tolist() == pytest.approx(pulls[[2, 1]])
        assert halves(drawn["combined"]) == pytest.approx(joint.diagonal()[[2, 1]] ** 0.5)
        assert [bar.get_width() for bar in drawn["impacts"]] == pytest.approx(joint[0, [2, 1]])
        assert drawn["inputs"][0].lines[0].get_xdata().tolist() == pytest.approx([-0.2, 0.5])
        assert halves(drawn["inputs"][0]) == pytest.approx([0.9, 0.5])

    def test_blinded_pulls_stand_at_zero(self):
        drawn = plots.nuisances(solved(FITS / "two_observables.yaml", blind=True), top=3)
        assert drawn["combined"].lines[0].get_xdata().tolist() == [0, 0, 0]
        assert "3 of 8 nuisances" in saved(drawn.figure)


@pytest.mark.parametrize(
    ("path", "names"),
    [
        (CONFIGS / "mass_from_cross_section.yaml", "summary categories pulls correlation"),
        (SPECTRA / "normalised.yaml", "summary breakdown weights pulls"),
        (CONFIGS / "rebinned_shape.yaml", "spectrum_pt spectrum_shape weights_pt breakdown_shape"),
        (FITS / "two_observables.yaml", "summary nuisances nuisances_mu breakdown"),
        pytest.param(SAMPLES.parent / "spectra" / "tau_2016.yaml", "summary", marks=needs_samples),
    ],
    ids=lambda one: getattr(one, "stem", ""),
)
def test_every_kind_of_input_has_its_figures(path, names):
    plans = gallery.plans(solved(path))
    for name in names.split():
        assert "nan" not in saved(plans[name]())


@pytest.mark.parametrize(("unit", "title"), [("m", "[$10^{-38}$ m]"), ("", "[$10^{-38}$]")])
def test_a_power_of_ten_joins_the_unit(unit, title):
    combination = hepblue.from_arrays([2e-38, 4e-38], {"s": [1e-38] * 2}, {"s": 0}, unit=unit)
    drawn = plots.summary(hepblue.combine(combination))
    assert not [text for text in saved(drawn.figure) if "times" in text]
    assert drawn.ax.get_xlabel() == f"Value {title}"
    ticks = {tick.get_position()[0]: tick.get_text() for tick in drawn.ax.get_xticklabels()}
    assert float(re.sub(r"[^\d.]", "", ticks[max(ticks)])) * 1e-38 / max(ticks) == pytest.approx(1)


def test_long_names_are_whole_and_a_missing_glyph_is_one_warning(cli, tmp_path):
    names = ["ATLAS_lepton_plus_jets_8TeV_with_a_boosted_hadronic_top_quark_2012_rev3", "北京"]
    combination = hepblue.from_arrays([1, 2], {"stat": [1, 1]}, {"stat": 0}, names=names)
    assert names[0] in saved(plots.weights(hepblue.combine(combination.without("北京"))).figure)
    with pytest.warns(UserWarning, match="no glyph for 北 and 京"):
        plots.weights(hepblue.combine(combination)).save(tmp_path / "a.png")
    hepblue.save(combination, source := tmp_path / "in.yaml")
    run = cli("combine", source, "-o", tmp_path / "a.pdf", "-o", tmp_path / "a.svg")
    assert (run.status, run.err.count("glyph")) == (0, 1)


@pytest.mark.parametrize("plot", [plots.spectrum, plots.weights])
def test_one_pass_gives_the_picture_that_matplotlib_would(plot):
    def picture(save):
        save(plot(SHAPE).figure, buffer := io.BytesIO(), format="png", dpi=60)
        return imread(io.BytesIO(buffer.getvalue()))

    ours, theirs = picture(lambda f, *a, **k: f.savefig(*a, **k)), picture(Figure.savefig)
    assert (np.abs(ours - theirs).max(axis=2) > 0.2).mean() < 1e-3


def test_long_work_is_counted_on_a_terminal_only(monkeypatch, capsys):
    assert list(saving.watched("ab")) == ["a", "b"]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for name in saving.watched("ab"):
        assert capsys.readouterr().err.strip().startswith("drawing figures: 1 of 2") == (
            name == "b"
        )
        time.sleep(1.05 * (name == "a"))


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: plots.summary(SHAPE.combination), r"Pass it hepblue.combine\(combination\)"),
        (lambda: plots.pulls("x.yaml"), r"hepblue.combine\(hepblue.load\(path\)\)"),
        (lambda: plots.correlation(SHAPE["total"]), "the whole result"),
        (lambda: plots.summary(hepblue.average(["1 ± 1", "2 ± 1"])), r"hepblue.save\(average"),
        (lambda: plots.weights(diagnostics.information(TOP_MASS.combination)), "plots.diagnostic"),
        (lambda: plots.summary(TOP_MASS, prediction=173), "Prediction"),
        (lambda: plots.summary(TOP_MASS, prediction=(173, 1)), "Prediction"),
        (lambda: plots.summary(TOP_MASS, prediction=plots.Prediction({"m": 1})), "give numbers"),
        (
            lambda: plots.summary(TOP_MASS, prediction=plots.Prediction([[1], [1, 2]])),
            "give numbers",
        ),
        (lambda: plots.summary(SHAPE, observable=0), "Choose from pt, total and shape"),
        (lambda: plots.summary(TOP_MASS, ax=Figure()), "one Matplotlib Axes"),
        (lambda: plots.spectrum(TOP_MASS), "Use hepblue.plots.summary"),
        (lambda: plots.spectrum(SHAPE, log=True), "Choose from x, y, xy and none"),
        (lambda: plots.spectrum(SHAPE, ratio_range=0.1), "two numbers that rise"),
        (lambda: plots.breakdown(TOP_MASS, by="sources"), "Did you mean 'source'"),
        (lambda: plots.breakdown(SHAPE, observable="pt", top=0), "at least 1"),
        (lambda: plots.correlation(SHAPE, of="inputs"), "measurements and observables"),
        (lambda: plots.nuisances(TOP_MASS), "no input is a fit"),
        (lambda: plots.weights(SHAPE, observable="shape"), "nothing measures 'shape'"),
    ],
)
def test_a_plausible_call_is_told_what_to_pass(call, advice):
    with pytest.raises(InputError, match=advice):
        call()


def test_plot_draws_the_studies_with_the_options_of_combine(cli, tmp_path):
    words = ["--without", "CMS", "--digits", 3, "--prediction", "NNLO=90", "--format", "svg"]
    run = cli("plot", CONFIGS / "single_top_8tev.yaml", *words, "-o", tmp_path / "alone")
    assert "95.100 ± 18.203" in (tmp_path / "alone" / "summary.svg").read_text("utf-8")
    assert run.out == "NNLO: χ²/ndf = 0.08/1\n"
    assert cli("plot", CONFIGS / "peelle.yaml", "--format", "svg", "-o", tmp_path).status == 0
    assert {"study_scan", "study_information"} <= {path.stem for path in tmp_path.iterdir()}
