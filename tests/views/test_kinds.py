"""Expressions, other bins, normalised spectra, fits and sub-combinations, in every output."""

import csv
import json
import re
import zipfile

import pytest
import uproot
import yaml

import hepblue
from hepblue.diagnostics.assumptions import effects
from hepblue.views import components, publication
from hepblue.views.labels import plain


def measurement(value, stat, **keys):
    return {"value": value, "uncertainties": {"stat": stat, "lumi": 0.0}} | keys


def binned(bins, values, stat, **keys):
    return {"bins": bins, "values": values, "uncertainties": {"stat": stat}} | keys


SOURCES = {"stat": {"correlation": 0, "bin_correlation": 0}}
# a = 6.125 ± 0.3 and b = 2.0 ± 0.4, independent: d = a - b = 4.125 ± 0.5, by 0.6 with a.
DERIVED = {
    "measurements": {
        "A": measurement(6.125, 0.3, observable="a"),
        "B": measurement(4.0, 0.8, measures="2 * b"),
    },
    "observables": {"b": {"label": r"$\beta$"}},
    "constraints": ["a + b + c = 20"],
    "derived": {"d": "a - b", "all": "a + b + c"},
    "defaults": {"correlation": 0},
}
SPECTRA = {
    "unit": "pb",
    "observables": {"pt": {"density": False}},
    "measurements": {
        "A": binned([0, 1, 2, float("inf")], [61.25, 30, 10], [3, 2, 1], observable="pt"),
        "B": binned([0, 2, float("inf")], [0.9, 0.1], 0.02, observable="pt", normalised=True),
    },
    "derived": {"shape": "pt / integral(pt)"},
    "sources": SOURCES,
}
# The nuisance shifts mu by 0.3, and what is left of 0.5**2 is 0.4**2.
FIT = {
    "fits": {
        "F": {
            "parameters": {
                "mu": {"value": 6.125, "observable": "mu"},
                "jes": {"value": 0.25},
                "bkg": {"value": 1.1, "free": True},
            },
            "covariance": [[0.25, 0.3, 0], [0.3, 0.64, 0], [0, 0, 0.01]],
        }
    }
}
PARTS = {
    "measurements": {
        f"{experiment}_{channel}": measurement(
            value, 0.6, experiment=experiment, tags={"channel": channel}
        )
        for experiment, values in (("X", (6, 6.25)), ("Y", (7, 8)))
        for channel, value in zip(("ee", "mm"), values, strict=True)
    },
    "subcombinations": {"X": {"only": "X", "label": "X only"}, "channels": {"by": "channel"}},
    "defaults": {"correlation": 0},
}
KINDS = {"derived": DERIVED, "spectra": SPECTRA, "fit": FIT, "parts": PARTS}


def result_of(data, **options):
    return hepblue.combine(hepblue.from_dict(data), **options)


def rows_of(result, key):
    (table,) = (one.table for one in publication.tables(result) if one.key == key)
    return [[plain(cell) for cell in row] for row in (table.full_header, *table.rows)]


def written(result, folder):
    """The text of every file, and the rows of the CSV by their first three cells."""
    texts = {"text": str(result)}
    for suffix in ("tex", "md", "csv", "json", "zip", "root"):
        hepblue.save(result, path := folder / f"r.{suffix}")
        if suffix == "zip":
            with zipfile.ZipFile(path) as files:
                texts[suffix] = "".join(files.read(name).decode() for name in files.namelist())
        elif suffix == "root":
            with uproot.open(path) as file:
                histograms = file.values(filter_classname="TH*")
                labels = [axis.labels() for h in histograms for axis in h.axes]
                texts[suffix] = str([labels, [h.values().round(9).tolist() for h in histograms]])
        else:
            texts[suffix] = path.read_text("utf-8-sig")
    texts["awkward"] = str(result.to_awkward().tolist())
    rows = csv.reader(texts["csv"].splitlines()[2:])
    return texts, {tuple(row[:3]): float(row[3] or "nan") for row in rows}


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_every_output_works_and_blinding_holds(tmp_path, kind):
    from hepdata_validator.full_submission_validator import FullSubmissionValidator  # it warns

    for blind in (False, True):
        result = result_of(KINDS[kind], blind=blind)
        texts = written(result, tmp_path)[0]
        validator = FullSubmissionValidator()
        valid = validator.validate(archive=str(tmp_path / "r.zip"))
        assert valid, [m.message for found in validator.get_messages().values() for m in found]
        leaks = {key for key, text in texts.items() if re.search(r"6\.1[23]\b|6\.125|61\.25", text)}
        assert not leaks if blind else leaks >= texts.keys() - {"awkward", "csv"}
        assert not any("F:jes" in text for text in texts.values())  # a pull is no measurement
        assert not re.search(r"\bnan\b", " ".join(texts[k] for k in ("text", "tex", "md", "zip")))


def hidden(mean, sign):
    """Two fits, a table, a derived quantity and parts, mirrored by `sign` and moved to `mean`."""

    def fit(value, pull):
        parameters = {"m": {"value": mean + sign * value, "observable": "m"}}
        parameters["jes"] = {"value": sign * pull}
        return {"parameters": parameters, "covariance": [[0.25, 0.3], [0.3, 0.64]]}

    table = {"value": mean - sign * 0.4, "observable": "m", "tags": {"kind": "table"}}
    return {
        "measurements": {"T": table | {"uncertainties": {"stat": 0.5, "jes": 0.2}}},
        "fits": {
            "F": fit(0.1, 0.25) | {"tags": {"kind": "fit"}},
            "G": fit(0.375, -0.5) | {"tags": {"kind": "fit"}},
        },
        "sources": {"jes": {"correlation": 0.5}},
        "derived": {"twice": "2 * m + 1"},
        "subcombinations": {"F": "F", "kinds": {"by": "kind"}},
    }


def test_blinded_outputs_do_not_depend_on_the_values_or_the_pulls(tmp_path):
    def texts(*arguments, blind):
        result = result_of(hidden(*arguments), blind=blind)
        found = written(result, tmp_path)[0] | {"html": result._repr_html_()}
        # A scan's changes compare two averages of the same values, and so mirror with them.
        found["csv"] = re.sub(r"(value_change,.*,)-", r"\1", found["csv"])
        number = r"-?\d+\.\d{8,}(e-\d+)?|-?\d+e-\d\d|-0\.0\b(?!\d)"
        return {
            key: re.sub(number, lambda x: str(round(float(x[0]), 7) + 0.0), text)
            for key, text in found.items()
        }

    assert texts(6.125, 1, blind=True) == texts(-4321.0625, -1, blind=True)
    first, second = texts(6.125, 1, blind=False), texts(-4321.0625, -1, blind=False)
    assert all(first[key] != second[key] for key in first)


def test_derived_quantities(tmp_path):
    result = result_of(DERIVED)
    assert ["d", "4.13 ± 0.50"] in [row[:2] for row in rows_of(result, "result")]
    assert ["B", "2 * β"] in [row[:2] for row in rows_of(result, "measurements")]
    numbers = written(result, tmp_path)[1]
    assert numbers["value", "d", ""] == pytest.approx(4.125)
    assert numbers["breakdown", "d", "stat"] == pytest.approx(0.5)
    assert numbers["correlation", "d", "a"] == pytest.approx(0.6)
    assert numbers["uncertainty", "all", ""] == 0
    hists = result.to_hists()
    assert hists["derived/values"]["d"].variance == pytest.approx(0.25)
    assert hists["joint_correlation"]["d", "b"].value == pytest.approx(-0.8)
    assert list(hists["values"].axes[0]) == ["a", "b", "c"]
    record = result.to_awkward()[3]
    assert (record.observable, record.derived) == ("d", True)
    assert record.correlations[0].correlation == pytest.approx(0.6)
    with zipfile.ZipFile(tmp_path / "r.zip") as files:
        table = yaml.safe_load(files.read("combined_values.yaml"))
    assert table["dependent_variables"][0]["values"][3]["errors"][0]["symerror"] == 0.5


def test_a_normalised_input_has_its_own_bins_and_not_the_unit():
    header, *rows = rows_of(result_of(SPECTRA), "measurements")
    assert header[:5] == ["Measurement", "Bin", "Observable", "Unit", "Value ± total"]
    assert rows[2][:5] == ["A", "2–∞", "pt", "pb", "10.0 ± 1.0"]
    assert rows[3][:5] == ["B", "0–2", "pt, normalised", "", "0.900 ± 0.020"]


def test_a_fit_and_its_nuisances(cli, tmp_path):
    result = result_of(FIT)
    assert rows_of(result, "measurements")[1][:4] == ["F", "6.13 ± 0.50", "0.40", "0.30"]
    assert rows_of(result, "nuisances")[1] == ["jes", "+0.30", "+0.25", "0.80", "+0.25", "0.80"]
    assert result.to_hists()["nuisances/inputs/F/pulls"]["jes"].value == pytest.approx(0.25)
    assert written(result, tmp_path)[1]["nuisances/constraint", "", "jes"] == pytest.approx(0.8)
    (tmp_path / "fit.json").write_text(json.dumps(FIT))
    data = json.loads(cli("check", tmp_path / "fit.json", "--json").out)
    assert data["fits"] == {"F": {"mu": "interest", "jes": "nuisance", "bkg": "free"}}
    assert (data["measurements"], data["covariance"]) == (["F"], [[pytest.approx(0.25)]])
    shown = [line.split() for line in str(result.combination).splitlines()]
    assert all(row in shown for row in (["jes", "nuisance"], ["bkg", "free"]))


def test_a_fit_without_a_nuisance_is_shown_as_it_then_is():
    result = hepblue.combine(hepblue.from_dict(FIT).without_source("jes"))
    conditional = pytest.approx((6.125 - 0.3 / 0.64 * 0.25, 0.25 - 0.3**2 / 0.64))
    parts, stored = components.measured(result), result.to_hists()["measurements"]["F"]
    assert (parts.values[0], parts.total[0] ** 2) == conditional
    assert (stored.value, stored.variance) == conditional


def test_the_total_of_a_measurement_with_two_correlated_sources():
    data = {"measurements": {"A": {"value": 1, "uncertainties": {"a": 0.3, "b": 0.5}}}}
    result = result_of(data | {"source_correlations": [["a", "b", 0.5]]})
    assert rows_of(result, "measurements")[1][1] == "1.00 ± 0.70"


def test_subcombinations(tmp_path):
    result = result_of(PARTS)
    assert [row[:3] for row in rows_of(result, "result")[1:]] == [
        ["Combined", "", "6.81 ± 0.30"],
        ["X only", "", "6.13 ± 0.42"],
        ["channels", "ee", "6.50 ± 0.42"],
        ["channels", "mm", "7.13 ± 0.42"],
    ]
    assert rows_of(result, "breakdown")[-1] == ["Total", "0.30", "0.42", "0.42", "0.42"]
    header, *rows = rows_of(result, "measurements")
    weights = [c for c, title in enumerate(header) if title.startswith("Weight")]
    assert [rows[2][c] for c in weights] == ["0.250", "-", "0.500", "0.000"]
    numbers = written(result, tmp_path)[1]
    assert numbers["subcombinations/channels/value", "mm", ""] == pytest.approx(7.125)
    assert result.to_hists()["subcombinations/X/values"][0].value == pytest.approx(6.125)
    assert result.to_hists()["subcombinations/X/statistical"][0].value == pytest.approx(0.18**0.5)
    assert result.to_awkward().subcombination.tolist() == ["", "X", "channels", "channels"]


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".root", ".csv", ".xlsx"])
@pytest.mark.parametrize("kind", KINDS)
def test_conversion_keeps_the_result_or_refuses(tmp_path, kind, suffix):
    typed, path = hepblue.from_dict(KINDS[kind]), tmp_path / f"x{suffix}"
    for combination in typed, typed.with_factor(typed.sources[0].name, 0.9):
        if kind == "fit" and suffix in (".csv", ".xlsx"):
            with pytest.raises(hepblue.InputError, match=r"of a fit. Convert to \.yaml"):
                hepblue.save(combination, path)
            continue
        hepblue.save(combination, path)
        wanted, found = (hepblue.combine(one) for one in (combination, hepblue.load(path)))
        assert found.quantities.observables == wanted.quantities.observables
        assert found.subcombinations.keys() == wanted.subcombinations.keys()
        for key in ("values", "covariance"):
            expected = getattr(wanted.quantities, key)
            assert getattr(found.quantities, key) == pytest.approx(expected, abs=1e-9)


def test_a_conversion_that_would_change_the_result_is_refused(tmp_path, monkeypatch):
    def forgetful(combination):
        data = hepblue.to_dict(combination)
        data.pop("source_correlations", None)
        return data

    data = {"measurements": {"A": {"value": 1, "uncertainties": {"a": 0.3, "b": 0.5}}}}
    linked = hepblue.from_dict(data | {"source_correlations": [["a", "b", 0.5]]})
    monkeypatch.setattr("hepblue.writers.inputs.to_dict", forgetful)
    with pytest.raises(hepblue.InputError, match="the result for 'combined' would change"):
        hepblue.save(linked.with_factor("a", 2), tmp_path / "x.yaml")
    assert not list(tmp_path.iterdir())


def test_check_refuses_a_part_that_cannot_be_combined(cli, tmp_path):
    data = {
        "measurements": {
            "A": measurement(2, 0.1, observable="a"),
            "B": measurement(3, 0.1, observable="b"),
            "R": measurement(0.7, 0.1, measures="a / b"),
        },
        "subcombinations": {"ratio": "R"},
        "defaults": {"correlation": 0},
    }
    (tmp_path / "in.json").write_text(json.dumps(data))
    run = cli("check", tmp_path / "in.json", "--json")
    assert (run.status, run.out) == (2, "")
    assert "subcombinations.ratio" in run.err


def test_the_effect_of_a_correlation_beside_a_derived_quantity():
    """Equal weights: the variance is (2 * 0.6**2 + 2 * 0.8**2 * (1 + rho)) / 4."""
    shifts = {"stat": 0.6, "jes": 0.8}
    data = {
        "measurements": {n: {"value": x, "uncertainties": shifts} for n, x in (("A", 5), ("B", 6))},
        "sources": {"stat": {"correlation": 0}, "jes": {"correlation": 0.5, "scan": [0, 1]}},
        "derived": {"large": "1000 * combined"},
    }
    result = result_of(data)
    table = publication.tables(result, effects(result))[-1].table
    half = (0.82**0.5 - 0.5**0.5) / 2
    assert list(table.rows[1]) == ["jes", "0.5", "0 to 1", "0.000", f"{half:.3f}"]


def test_the_caption_says_which_pairs_a_range_moves():
    data = json.loads(json.dumps(PARTS).replace('"lumi": 0.0', '"lumi": 0.2, "jes": 0.3'))
    data["sources"] = {
        "lumi": {"correlation": {"within": 1, "between": 0.5}, "scan": [0, 1]},
        "jes": {"correlation": 0.5, "scan": [0, 1]},
    }
    result = result_of(data)
    one = publication.tables(result, effects(result))[-1]
    assert one.caption.endswith("That within an experiment goes with it for jes.")
    # Of the 16 pairs, 8 are between the experiments and 4 within one.
    nominal = 4 * (0.36 + 0.04 + 0.09) + 4 * (0.04 + 0.045) + 8 * (0.02 + 0.045)
    halves = [
        ((nominal + step) ** 0.5 - (nominal - step) ** 0.5) / 8 for step in (8 * 0.02, 12 * 0.045)
    ]
    assert [row[-1].value for row in one.table.rows[:2]] == pytest.approx(halves)
