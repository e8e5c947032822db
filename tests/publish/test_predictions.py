"""A prediction's chi2 gets published. Each is compared with the textbook formula in NumPy."""

import itertools
import re
import zipfile

import numpy as np
import pytest
import uproot
import yaml
from support import CONFIGS, SAMPLES, in_root, needs_root, needs_samples

import hepblue
from hepblue import InputError, plots
from hepblue.plots.prediction import checked

EDGES = np.array([0.0, 50, 100, 200, 400])
WIDTHS = np.diff(EDGES)
FINE = np.arange(0.0, 401, 25)


def contents(edges):
    """Of the theory, in pb."""
    return -np.diff(300 * np.exp(-np.asarray(edges) / 150))


def spectrum(density=True, normalised=False, blind=False, **more):
    """Two measurements of the four bins."""
    measurements = {}
    for name, off in {"A": [1.02, 0.97, 1.04, 0.95], "B": [0.99, 1.03, 1.0, 1.06]}.items():
        values = contents(EDGES) * off
        values /= (values.sum() if normalised else 1) * (1 if density is False else WIDTHS)
        measurements[name] = {
            "observable": "pt",
            "bins": EDGES.tolist(),
            "values": values.tolist(),
            "normalised": normalised,
            "uncertainties": {"stat": "3%", "jes": ["-2%", "1%", "3%", "6%"]},
        }
    described = {"axes": [{"name": "pT", "unit": "GeV"}]}
    data = {
        "unit": ("1" if normalised else "pb") + "/GeV" * (density is not False),
        "observables": {"pt": described | ({} if density is None else {"density": density})},
        "measurements": measurements,
        "sources": {
            "stat": {"correlation": 0, "bin_correlation": 0},
            "jes": {"correlation": 0.5, "bin_correlation": 1},
        },
    }
    return hepblue.combine(hepblue.from_dict(data | more), blind=blind)


DENSITY, CONTENTS, SHAPE = spectrum(), spectrum(density=False), spectrum(normalised=True)
HELICITY = hepblue.combine(hepblue.load(CONFIGS / "w_helicity_7tev.yaml"))
SINGLE_TOP = hepblue.combine(hepblue.load(CONFIGS / "single_top_8tev.yaml"))


def textbook(values, covariance, theory, keep=slice(None)):
    residuals = (values - theory)[keep]
    chi2 = residuals @ np.linalg.inv(covariance[keep][:, keep]) @ residuals
    return pytest.approx(chi2, rel=1e-6), len(residuals)


def chi2(result, prediction):
    return checked(prediction, result)[0].chi2(result)


@pytest.fixture
def table(tmp_path):
    def write(edges, values, header="low,high,value"):
        pairs = itertools.pairwise(edges) if np.ndim(edges) == 1 else edges
        rows = np.column_stack([np.reshape(list(pairs), (len(values), -1)), values]).tolist()
        path = tmp_path / "theory.csv"
        path.write_text("\n".join([header, *(",".join(map(repr, row)) for row in rows)]))
        return str(path)

    return write


def hepdata(edges, *variables, unit="PB/GEV"):
    bins = [{"low": low, "high": high} for low, high in itertools.pairwise(edges.tolist())]
    errors = [
        {"asymerror": {"plus": "3%", "minus": "-6%"}, "label": "scale"},
        {"symerror": "4%", "label": "pdf"},
    ]
    dependent = [
        {
            "header": {"name": f"order {n}", "units": unit},
            "values": [{"value": x, "errors": errors} for x in values.tolist()],
        }
        for n, values in enumerate(variables)
    ]
    independent = [{"header": {"name": "PT", "units": "GEV"}, "values": bins}]
    return yaml.safe_dump({"independent_variables": independent, "dependent_variables": dependent})


@pytest.mark.parametrize("edges", [EDGES, FINE, [*EDGES, 900]], ids=["same", "finer", "longer"])
@pytest.mark.parametrize("result", [DENSITY, CONTENTS], ids=["density", "contents"])
@pytest.mark.parametrize(
    ("header", "axis", "factor", "density", "ending"),
    [
        ("low,high,value", 1, 1, True, ":density"),
        ("low,high,value", 1, 1, False, ":contents"),
        ("low [GeV],high [GeV],value [fb/GeV]", 1, 1e3, True, ""),
        ("low [TeV],high [TeV],value [pb/TeV]", 1e-3, 1e3, True, ""),
        ("low [TeV],high [TeV],value [nb]", 1e-3, 1e-3, False, ""),
        ("low [TeV],high [TeV],value [fb]", 1e-3, 1e3, False, ":contents"),
    ],
)
def test_one_theory_has_one_chi2_however_it_is_written(
    table, edges, result, header, axis, factor, density, ending
):
    values = factor * contents(edges) / (np.diff(edges) if density else 1)
    given = table(np.multiply(edges, axis), values, header) + ending
    theory = contents(EDGES) / (WIDTHS if result is DENSITY else 1)
    assert chi2(result, given) == textbook(result.values, result.covariance, theory)


@pytest.mark.parametrize("edges", [[0, 100, 400], [0, 30, 100, 150, 250, 400]])
def test_for_coarser_bins_the_result_is_merged(table, edges):
    merge = np.array([[50, 50, 0, 0], [0, 0, 100, 200]])
    covariance, theory = merge @ DENSITY.covariance @ merge.T, contents([0, 100, 400])
    given = table(edges, contents(edges) / np.diff(edges))
    assert chi2(DENSITY, given) == textbook(merge @ DENSITY.values, covariance, theory)
    line = plots.spectrum(DENSITY, prediction=given)["ratio"]["prediction"][0][1]
    assert line.get_xdata().tolist() == [0, 100, 100, 400]
    assert line.get_ydata()[::2] == pytest.approx(theory / (merge @ DENSITY.values))


def test_bins_that_it_does_not_fill_are_left_out_with_a_warning(table):
    edges = [0, 50, 100, 200, 300]
    with pytest.warns(UserWarning, match=r"no value for \[200,400\]"):
        found = chi2(CONTENTS, table(edges, contents(edges)))
    assert found == textbook(CONTENTS.values, CONTENTS.covariance, contents(EDGES), slice(3))


def test_an_inclusive_row_and_the_order_do_not_matter(table):
    bins = [[0, 400], *reversed(list(itertools.pairwise(EDGES)))]
    given = table(bins, [contents(EDGES).sum(), *contents(EDGES)[::-1]])
    assert chi2(CONTENTS, given) == textbook(CONTENTS.values, CONTENTS.covariance, contents(EDGES))


class TestNormalised:
    theory = contents(EDGES) / contents(EDGES).sum() / WIDTHS

    @pytest.mark.parametrize("dropped", range(4))
    def test_it_is_the_chi2_without_any_one_bin(self, table, dropped):
        keep = np.arange(4) != dropped
        expected = textbook(SHAPE.values, SHAPE.covariance, self.theory, keep)
        assert chi2(SHAPE, table(EDGES, self.theory)) == expected
        assert chi2(SHAPE, plots.Prediction(self.theory)) == expected

    @pytest.mark.parametrize("density", [True, False, None])
    def test_a_prediction_is_normalised_over_the_bins_of_the_result(self, table, density):
        result, longer = spectrum(density, normalised=True), [*EDGES, 900]
        theory = self.theory * (WIDTHS if density is False else 1)
        expected = textbook(result.values, result.covariance, theory, slice(3))
        assert chi2(result, table(EDGES, self.theory * WIDTHS)) == expected
        assert (
            chi2(result, table(EDGES / 1e3, self.theory * 1e3, "low [TeV],high,value")) == expected
        )
        assert chi2(result, table(FINE, contents(FINE), "low,high,value [pb]")) == expected
        assert chi2(result, table(longer, contents(longer)) + ":contents") == expected
        assert chi2(result, table(EDGES, contents(EDGES) / WIDTHS) + ":density") == expected

    def test_rounding_does_not_count(self):
        rounded = np.array([float(f"{x:.3g}") for x in self.theory])
        theory = rounded / (rounded @ WIDTHS)
        expected = textbook(SHAPE.values, SHAPE.covariance, theory, slice(3))
        assert chi2(SHAPE, ",".join(map(str, rounded))) == expected

    def test_a_derived_shape(self, table):
        result = spectrum(derived={"shape": "pt / integral(pt)"})
        total = WIDTHS @ result.values
        jacobian = (np.eye(4) - np.outer(result.values / total, WIDTHS)) / total
        covariance = jacobian @ result.covariance @ jacobian.T
        given = table(FINE, contents(FINE))
        expected = textbook(result.values / total, covariance, self.theory, slice(3))
        assert chi2(result, f"{given}@shape") == expected
        with pytest.raises(InputError, match=r"could be of pt and shape.* @pt"):
            chi2(result, given)

    def test_numbers_with_another_integral_get_no_chi2(self):
        (one,) = checked(plots.Prediction(1.1 * self.theory), SHAPE)
        assert one.agreement(SHAPE) == "no χ², as it breaks a constraint of the result"


def test_two_axes(table):
    def grid(xs, ys):
        return [[list(x), list(y)] for x in itertools.pairwise(xs) for y in itertools.pairwise(ys)]

    shifts = {"stat": {"shifts": "5%", "bin_correlation": 0.2}}
    own = {"bins": grid([0, 1, 4], [0, 2, 6]), "values": [5, 4, 3, 2], "uncertainties": shifts}
    data = {"observables": {"combined": {"density": True}}, "measurements": {"A": own}}
    result = hepblue.combine(hepblue.from_dict(data))
    given = table(
        grid([0, 1, 2, 4], [0, 2, 6]), [5.1, 4.2, 4, 3, 2.2, 1.2], "low,high,low,high,value"
    )
    theory = [5.1, 4.2, (4 + 2 * 2.2) / 3, (3 + 2 * 1.2) / 3]
    assert chi2(result, given) == textbook(result.values, result.covariance, theory)


class TestFormats:
    theory = contents(EDGES) / WIDTHS
    expected = textbook(DENSITY.values, DENSITY.covariance, theory)

    def test_a_histogram_without_errors_has_no_band(self, tmp_path):
        with uproot.recreate(path := tmp_path / "a=b.root") as file:
            file["nnlo/pt"], file["other"] = (contents(FINE), FINE), (np.ones(4), EDGES)
        (one,) = checked(f"$\\mu=m$={path}:nnlo/pt:contents", DENSITY)
        assert (one.label, one.chi2(DENSITY)) == ("$\\mu=m$", self.expected)
        assert not one.numbers[1:].any()
        with pytest.raises(InputError, match="name one of its objects"):
            checked(path, DENSITY)

    @needs_root
    def test_objects_that_root_wrote(self, tmp_path):
        script = """
import numpy as np
edges, y = (np.array(json.loads(one)) for one in sys.argv[2:])
file = ROOT.TFile(sys.argv[1], "recreate")
x, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
h = ROOT.TH1D("h", ";p_{T} [GeV];d#sigma/dp_{T} [fb/GeV]", 4, edges)
for b in range(4):
    h.SetBinContent(b + 1, 1e3 * y[b]), h.SetBinError(b + 1, 50 * y[b])
h.Write()
ROOT.TGraphAsymmErrors(4, x, y, half, half, 0.1 * y, 0.05 * y).Write("band")
ROOT.TGraph(4, x, y).Write("points")
file.Close()"""
        in_root(script, path := tmp_path / "t.root", EDGES.tolist(), self.theory.tolist())
        for name, sides in {"h": (0.05, 0.05), "band": (0.1, 0.05), "points": (0, 0)}.items():
            (one,) = checked(f"{path}:{name}", DENSITY)
            assert one.chi2(DENSITY) == self.expected
            assert one.numbers[1:] == pytest.approx(np.outer(sides, self.theory))

    def test_hepdata_as_a_table_and_as_a_record(self, tmp_path):
        text = hepdata(EDGES, 0.8 * self.theory, self.theory)
        (tmp_path / "t.yaml").write_text(text)
        with zipfile.ZipFile(tmp_path / "r.zip", "w") as record:
            record.writestr("t.yaml", text)
            record.writestr(
                "submission.yaml", "comment: x\n---\nname: Table 7\ndata_file: t.yaml\n"
            )
        for ending in ("t.yaml:2", "t.yaml:order 1", "r.zip:Table 7:2"):
            (one,) = checked(f"{tmp_path}/{ending}", DENSITY)
            assert one.chi2(DENSITY) == self.expected
            assert one.numbers[1:] == pytest.approx(np.outer([52**0.5 / 100, 0.05], self.theory))
        with pytest.raises(InputError, match=r"t.yaml:VARIABLE.* 2 \(order 1\)"):
            checked(tmp_path / "t.yaml", DENSITY)

    @needs_samples
    def test_a_published_table_with_its_predictions(self):
        path = SAMPLES / "hepdata" / "cms8_wplus_eta.yaml"
        data = yaml.safe_load(path.read_text())
        bins = [[row["low"], row["high"]] for row in data["independent_variables"][0]["values"]]
        x, theory = ([r["value"] for r in v["values"]] for v in data["dependent_variables"][:2])
        own = {
            "bins": bins,
            "values": x,
            "uncertainties": {"s": {"shifts": 9, "bin_correlation": 0}},
        }
        result = hepblue.combine(hepblue.from_dict({"measurements": {"CMS": own}}))
        assert chi2(result, f"{path}:2") == textbook(np.array(x), 81 * np.eye(len(x)), theory)

    def test_a_table_by_name_with_percentages_and_decimal_commas(self, tmp_path):
        path = tmp_path / "t.csv"
        path.write_text("# NNLO\nobservable;value;up [%];down\nFL;0,311;10;0,02\nF0;0,687;1;2%\n")
        (one,) = checked(path, HELICITY)
        assert one.chi2(HELICITY) == textbook(HELICITY.values, HELICITY.covariance, [0.687, 0.311])
        assert one.numbers[1:] == pytest.approx(np.array([[0.02, 0.01374], [0.0311, 0.00687]]))


@pytest.mark.parametrize(("text", "x", "side"), [("99+3-2", 99, 2), ("70 +3 -2", 70, 3)])
def test_one_value_counts_with_the_side_that_faces_the_result(text, x, side):
    expected = (SINGLE_TOP.value - x) ** 2 / (SINGLE_TOP.uncertainty**2 + side**2)
    assert chi2(SINGLE_TOP, text) == (pytest.approx(expected), 1)


def test_a_derived_value_adds_no_degree_of_freedom():
    expected = textbook(HELICITY.values, HELICITY.covariance, [0.687, 0.311])
    assert chi2(HELICITY, "0.687,0.311,0.002") == expected
    assert np.isnan(chi2(HELICITY, "0.687,0.311,0.05")[0])


def test_a_series_goes_by_its_index():
    series = pytest.importorskip("pandas").Series({"FL": 0.311, "F0": 0.687})
    assert chi2(HELICITY, plots.Prediction(series)) == chi2(HELICITY, "0.687,0.311")


@pytest.mark.parametrize(
    ("result", "edges", "header", "ending", "message"),
    [
        (SHAPE, EDGES, "low,high,value", "", "End it in :density .* or in :contents"),
        (SHAPE, EDGES[:-1], "low,high,value", ":contents", r"this lacks \[200,400\]"),
        (spectrum(None), FINE, "low,high,value", "", "'density: true' or 'density: false'"),
        (spectrum(None), EDGES, "low,high,value", ":contents", "To convert it"),
        (DENSITY, EDGES, "low,high,value [GeV]", "", "cannot be converted to pb/GeV"),
        (DENSITY, EDGES, "low,high,value [pb]", ":density", "cannot be converted to pb/GeV"),
        (DENSITY, EDGES / 1e3, "low [TeV],high,value", "", "a density needs a unit too"),
        (DENSITY, EDGES + 7, "low,high,value", "", "bins that share their edges"),
        (DENSITY, [0, 50, 0, 50], "low,high,value", "", "theory.csv:3: low is above high"),
        (DENSITY, EDGES, "a,b,c", "", "must name its columns"),
        (DENSITY, EDGES, "low,high,value", "@pT", "Did you mean 'pt'"),
        (HELICITY, EDGES, "low,high,value", "", "but the result has F0, FL and FR"),
    ],
)
def test_what_would_be_a_guess_is_refused(table, result, edges, header, ending, message):
    with pytest.raises(InputError, match=message):
        checked(table(edges, contents(edges), header) + ending, result)


def test_a_blinded_result_has_no_prediction(table):
    given = table(FINE, contents(FINE))
    drawn = plots.spectrum(spectrum(normalised=True, blind=True), prediction=given)
    assert drawn["prediction"] == []


def test_the_figure_and_the_report_show_that_chi2(cli, table, tmp_path):
    hepblue.save(DENSITY.combination, source := tmp_path / "input.yaml")
    given = "NNLO=" + table(FINE, contents(FINE)) + ":contents"
    outputs = [tmp_path / "s.svg", tmp_path / "r.html"]
    run = cli("combine", source, "--prediction", given, *(f"-o{path}" for path in outputs))
    expected, ndf = textbook(DENSITY.values, DENSITY.covariance, contents(EDGES) / WIDTHS)
    assert run.status == 0
    for text in (path.read_text("utf-8") for path in outputs):
        assert re.search(rf"NNLO\W.*χ²/ndf = {expected.expected:.2f}/{ndf}", text)
