"""Published HEPData tables, read in place."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from support import SAMPLES, needs_samples

import hepblue
from hepblue.readers import text
from hepblue.readers.hepdata import reading
from hepblue.readers.shifts import signed
from hepblue.readers.totals import totals

pytestmark = needs_samples


def sample(name):
    return str(SAMPLES / "hepdata" / (name if "." in name else f"{name}.yaml"))


def alone(steer, name, /, **keys):
    sources = {"*": {"bin_correlation": 0, "scaling": "constant"}}
    return steer({"inputs": [{"file": sample(name), **keys}], "sources": sources})


def top_pt(normalised):
    return f"""
        inputs:
          - file: {sample("atlas8_ljets_pttop_norm")}
            name: ATLAS
            normalised: {normalised}
            variable: 2
            matrices:
              stat: {{kind: correlation, file: {sample("atlas8_ljets_pttop_norm_statcorr")}}}
          - file: {sample("cms8_ljets_pttop_norm")}
            name: CMS
            normalised: {normalised}
            axis_unit: GeV
            matrices:
              stat: {{kind: covariance, file: {sample("cms8_ljets_pttop_norm_statcov")}}}
        drop_bins: {[] if normalised else "[last]"}
        sources:
          stat: {{scaling: constant, correlation: 0}}
          "sys,*": {{scaling: relative, bin_correlation: 1}}
          sys: {{scaling: relative, bin_correlation: 0}}
    """


def test_the_top_pt_spectrum_of_atlas_and_cms(steer):
    combination = steer(top_pt(normalised=False))
    assert (len(combination.sources), combination.warnings) == (57, ())
    standard, iterative = (
        hepblue.combine(combination, method=m) for m in ("standard", "iterative")
    )
    expected = [4.02675e-3, 6.73091e-3, 5.05346e-3, 2.64315e-3, 1.10038e-3, 4.03468e-4, 1.39657e-4]
    assert standard.values == pytest.approx(expected, rel=5e-6)
    expected = [4.03384e-3, 6.72886e-3, 5.05248e-3, 2.64661e-3, 1.10381e-3, 4.05054e-4, 1.40632e-4]
    assert iterative.values == pytest.approx(expected, rel=5e-6)
    expected = [9.806e-5, 8.441e-5, 7.083e-5, 3.673e-5, 1.964e-5, 1.048e-5, 5.312e-6]
    assert iterative.uncertainties == pytest.approx(expected, rel=5e-4)
    assert (standard.chi2, iterative.chi2) == pytest.approx((6.3845, 6.3975), abs=5e-5)


def published(name, variable=0):
    """The rows of a table, read without hepblue: the values, and by label the signed shifts."""
    table = yaml.safe_load(Path(sample(name)).read_text(encoding="utf-8"))
    rows = table["dependent_variables"][variable]["values"]
    values, shifts = np.array([float(row["value"]) for row in rows]), {}
    for x, row in zip(values, rows, strict=True):
        for error in row.get("errors", ()):
            sides = error.get("asymerror") or {"plus": error["symerror"], "minus": None}
            up, down = (
                float(u[:-1]) * x / 100 if str(u).endswith("%") else u and float(u)
                for u in (sides["plus"], sides["minus"])
            )
            size = up if down is None else np.copysign(abs(up) + abs(down), up - down or up) / 2
            shifts.setdefault(error["label"].strip(), []).append(size)
    return values, {label: np.array(u) for label, u in shifts.items()}


def test_the_top_pt_spectrum_with_all_its_bins(steer):
    (a, atlas), (c, cms) = (
        published("atlas8_ljets_pttop_norm", 1),
        published("cms8_ljets_pttop_norm"),
    )
    stat = atlas.pop("stat")
    first = published("atlas8_ljets_pttop_norm_statcorr")[0].reshape(8, 8) * np.outer(stat, stat)
    second = published("cms8_ljets_pttop_norm_statcov")[0].reshape(8, 8)
    widths, relative = (
        np.diff([0, 60, 100, 150, 200, 260, 320, 400, 500]),
        np.array([*atlas.values()]) / a,
    )
    t, last = a, np.vstack([np.eye(7), -widths[:7] / widths[7]])
    x = [values[:7] / (values @ widths) for values in (a, c)]
    for _ in range(30):
        project = (np.eye(8) - np.outer(t, widths))[:7]
        parts = (
            first + (relative * t).T @ (relative * t),
            second + np.diag((cms["sys"] * t / c) ** 2),
        )
        parts = [project @ part @ project.T for part in parts]
        gain = parts[0] @ np.linalg.inv(sum(parts))
        t = last @ (x[0] + gain @ (x[1] - x[0])) + np.eye(8)[7] / widths[7]
    errors = np.sqrt((last @ gain @ parts[1] @ last.T).diagonal())
    result = hepblue.combine(steer(top_pt(normalised=True)))
    assert (result.values - t) / errors == pytest.approx(np.zeros(8), abs=0.01)
    assert result.uncertainties == pytest.approx(errors, rel=2e-3)
    chi2 = (x[1] - x[0]) @ np.linalg.solve(sum(parts), x[1] - x[0])
    assert (result.chi2, result.ndf, result.warnings) == (pytest.approx(chi2, rel=2e-3), 7, ())


def test_a_normalised_spectrum_on_two_axes_with_its_matrix_and_its_breakdown(steer):
    stat = {"kind": "correlation", "file": sample("cms8_2l_mtt_ytt_norm_statcorr"), "percent": True}
    entry = {"file": sample("cms8_2l_mtt_ytt_norm"), "variable": 1, "percent": True}
    entry |= {"normalised": True, "matrices": {"stat": stat}}
    entry["breakdown"] = {"file": sample("cms8_2l_mtt_ytt_norm_syst"), "replaces": "sys"}
    sources = {"*": {"bin_correlation": 1}, "Ha*": {"symmetrise": "max"}}
    result = hepblue.combine(steer({"inputs": [entry], "sources": sources}))
    values, percent = published("cms8_2l_mtt_ytt_norm")
    assert (result.values, result.warnings) == (pytest.approx(values, rel=5e-3), ())
    total = np.hypot(*percent.values()) * values / 100
    assert result.uncertainties == pytest.approx(total, rel=0.12)


def test_a_transposed_breakdown(steer):
    breakdown = {"file": sample("cms8_ljets_pttop_norm_systbreakdown")}
    c = alone(steer, "cms8_ljets_pttop_norm", breakdown=breakdown | {"replaces": "sys"})
    assert c.source("JES").shifts[:2] == pytest.approx([0.024 * 0.00414, 0.002 * 0.00669])
    assert (len(c.sources), c.warnings) == (12, ())
    assert (
        "both are counted" in alone(steer, "cms8_ljets_pttop_norm", breakdown=breakdown).warnings[0]
    )


def test_a_total_covariance_with_repeats(steer, covariance):
    total = {"kind": "covariance", "file": sample("cms13_2l_pttop_abs_cov"), "replaces": "*"}
    c = alone(steer, "cms13_2l_pttop_abs", matrices={"total": total})
    assert covariance(c)[0, :2] == pytest.approx([0.078659, 0.0467451])
    assert (c.observables[0].axes[0].unit, c.warnings) == ("GEV", ())


def test_double_differential_in_percent_with_a_triangle(steer, covariance):
    assert "percent" in alone(steer, "cms8_2l_mtt_ytt_norm", variable=1).warnings[0]
    stat = {"kind": "correlation", "file": sample("cms8_2l_mtt_ytt_norm_statcorr"), "percent": True}
    c = alone(steer, "cms8_2l_mtt_ytt_norm", variable=1, percent=True, matrices={"stat": stat})
    assert c.observables[1].bin == ((340, 400), (0.35, 0.75))
    assert c.shifts[0] == pytest.approx([0.045 * 0.00317, 0.0625 * 0.00317])
    assert covariance(c)[1, 0] == pytest.approx(-0.232 * c.shifts[0, 0] * c.shifts[1, 0])
    assert c.warnings == ()


def test_errors_in_another_variable(steer):
    name = "atlas7_tchannel_ytop_norm"
    assert alone(steer, name, variable=1).source("error").shifts[3] == 0.019
    c = alone(steer, name, variable=1, breakdown={"variable": 3, "replaces": "error"})
    assert c.shifts[0] == pytest.approx([0.09 * 0.59, 0.11 * 0.59])
    assert (c.observables[0].bin, c.warnings) == (((0, 0.2),), ())


@pytest.mark.parametrize(
    ("row", "value", "total"), [(1, 56.7, 4.05), (3, 32.9, 2.85), (5, 89.6, 6.7), (7, 1.72, 0.09)]
)
def test_inclusive_results_that_stand_twice(steer, row, value, total):
    for number in (row, row + 1):
        c = alone(steer, "atlas8_tchannel_inclusive", row=number)
        assert (c.values.tolist(), c.warnings) == ([value], ())
        assert np.linalg.norm(c.shifts) == pytest.approx(total, rel=0.05)


def test_the_three_downloads_agree(steer):
    forms = [
        hepblue.to_dict(alone(steer, name, name="ZZ", **keys))
        for name, keys in [
            ("export_table3.yaml", {}),
            ("export_table3.csv", {}),
            ("export.root", {"table": "Table 3"}),
        ]
    ]
    assert forms[0] == forms[1] == forms[2]
    assert forms[0]["measurements"]["ZZ"]["uncertainties"]["sys,detector"] == [79, 75, 41, 2]


def test_the_other_tables_of_the_root_download(steer):
    c = alone(steer, "export.root", table="Table 9", variable=2)
    assert (c.values[0], c.shifts[0, 0]) == pytest.approx((0.95, 0.46))
    for number in (1, 4, 5, 8):  # table 2 has no errors
        assert alone(steer, "export.root", table=number).shifts.any()


def test_a_breakdown_with_a_row_per_bin_and_source(steer):
    breakdown = {"file": sample("cms8_2l_mtt_ytt_norm_syst"), "replaces": "sys"}
    c = alone(steer, "cms8_2l_mtt_ytt_norm", variable=1, percent=True, breakdown=breakdown)
    (warning,) = c.warnings
    assert (len(c.sources), warning.split(" of ")[0]) == (16, "Hadronization and Hard scattering")
    assert c.source("Jet energy scale").shifts[0] == pytest.approx(0.021 * 0.00317)
    assert c.source("Jet energy resolution").shifts[0] == pytest.approx(-0.0045 * 0.00317)


def test_a_breakdown_with_errors_on_empty_values_and_its_own_totals(steer):
    breakdown = {"file": sample("atlas7_tchannel_breakdown"), "replaces": "error"}
    keys = {"variable": 1, "breakdown": breakdown}
    warnings = alone(steer, "atlas7_tchannel_ytop_norm", **keys).warnings
    assert [warning.split("'")[1] for warning in warnings] == ["Total systematic", "Total"]
    c = alone(steer, "atlas7_tchannel_ytop_norm", **keys, drop="Total*")
    assert (len(c.sources), c.warnings) == (8, ())
    assert c.source("Data statistical").shifts / c.values == pytest.approx(
        [0.09, 0.064, 0.075, 0.05]
    )
    published = [0.15, 0.09, 0.097, 0.085]  # the row "Total", which has further small sources
    assert np.linalg.norm(c.shifts, axis=1) / c.values == pytest.approx(published, rel=0.05)


@pytest.mark.parametrize(
    ("name", "source", "matrix", "corner"),
    [
        ("cms13_2l_norm", "total", "cov", [3.16632e-08, -3.17314e-08]),
        ("cms13_ljets_mtt_norm", "total", "cov", [3.655e-09, -3.447e-09]),
        ("cms8_ljets_pttop_norm", "stat", "statcov", [2.626e-09, -2.959e-09]),
    ],
)
def test_normalised_spectra_keep_every_bin(steer, name, source, matrix, corner):
    declared = {"kind": "covariance", "file": sample(f"{name}_{matrix}")}
    keys = {"matrices": {source: declared | {"replaces": "*"}}}
    if source == "stat":
        keys = {"matrices": {source: declared}, "drop": "sys"}
    c = alone(steer, name, normalised=True, **keys)
    result, widths = hepblue.combine(c), [np.diff(m.bin).item() for m in c.measurements]
    assert (result.ndf, result.values @ widths) == (0, pytest.approx(1))
    assert result.values == pytest.approx(c.values, rel=5e-3)
    assert result.covariance[0, :2] == pytest.approx(corner, rel=5e-3)


def test_two_spectra_under_one_correlation(steer):
    spectra = {"plus": {}, "minus": {"file": sample("cms8_wminus_eta")}}
    matrix = {"kind": "correlation", "file": sample("cms8_w_eta_corr"), "percent": True}
    entry = {"file": sample("cms8_wplus_eta"), "variable": 1, "spectra": spectra}
    sources = {
        "stat": {"correlation": 0, "bin_correlation": 0},
        "sys": {},
        "sys,lumi": {"correlation": 1, "bin_correlation": 1},
    }
    c = steer({"inputs": [entry | {"matrices": {"sys": matrix}}], "sources": sources})
    found = hepblue.combine(c)
    assert (found.values[[0, 11]], c.warnings) == (pytest.approx([743.7, 569.0]), ())
    assert found.covariance[0, 1] == pytest.approx(0.903 * 6.5 * 7.7 + 19.3 * 19.5)
    assert found.covariance[0, 11] == pytest.approx(0.927 * 6.5 * 5.3 + 19.3 * 14.8)


def test_every_table_of_a_whole_record(cli, steer):
    listed = cli("combine", sample("record.zip")).err
    assert "Table 8" in listed
    assert "The measured fiducial cross sections" in listed
    for number in range(3, 9):
        assert alone(steer, "record.zip", table=f"Table {number}", variable=1).shifts.any()
    c = alone(steer, "record.zip", table="Table 3")
    assert np.array_equal(c.shifts, alone(steer, "export_table3.yaml").shifts)


def test_no_published_error_is_taken_for_a_total():
    found = []
    for path in sorted((SAMPLES / "hepdata").glob("*.yaml")):
        for v in reading.parse(text.read_text(path)).dependent:
            rows = [i for i, value in enumerate(v.values) if value]
            sizes = {k: [signed(u[i] or 0, v.values[i]) for i in rows] for k, u in v.errors.items()}
            found.append(list(totals({k: np.square(u) for k, u in sizes.items()})))
    assert (len(found) > 40, any(found)) == (True, False)
