"""The studies of expressions, spectra and fits, against combining each changed input anew."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import CONFIGS, SAMPLES, needs_samples

import hepblue
from hepblue import diagnostics
from hepblue.diagnostics.selection import STUDIES

OWN = "two_fits", "rebinned_shape", "mass_from_cross_section", "w_helicity_7tev", "binned_spectrum"
OTHERS = (
    *(f"spectra/{n}.yaml" for n in ("absolute_and_normalised", "densities", "normalised", "ratio")),
    *(f"fits/{n}.yaml" for n in ("chain", "shared", "two_observables", "with_table")),
    "samples/convino/example/exampleconfig.txt",
    "samples/convino/differential/differential_example.txt",
)
every_kind = pytest.mark.parametrize(
    "path",
    [pytest.param(CONFIGS / f"{name}.yaml", id=name) for name in OWN]
    + [pytest.param(SAMPLES.parent / name, id=name, marks=needs_samples) for name in OTHERS],
)
load = cache(hepblue.load)


def assert_row(table, row, result, columns=slice(None)):
    found = result.quantities
    sizes = found.uncertainties
    assert (np.abs(table["value"][row, columns] - found.values) <= 1e-6 * sizes).all()
    assert table["uncertainty"][row, columns] == pytest.approx(sizes, rel=1e-6)
    assert table["chi2"][row] == pytest.approx(result.chi2, abs=1e-6)
    assert table["ndf"][row] == result.ndf


def with_setting(combination, name, rho):
    links = {f"{one.first} / {one.second}": one for one in combination.source_correlations}
    if name not in links:
        return combination if name == "fit_stat" else combination.with_correlation(name, rho)
    links[name] = replace(links[name], correlation=rho)
    return replace(combination, source_correlations=tuple(links.values()))


@every_kind
@pytest.mark.parametrize("method", ["standard", "iterative"])
def test_a_scan_is_the_combination_with_that_correlation(path, method, either_way):
    combination, compared = load(path), 0
    table = diagnostics.scan(combination, values=[0.15, 0.8], method=method).table
    for row, (name, rho) in enumerate(
        zip(table.labels["source"], table["correlation"], strict=True)
    ):
        try:
            result = hepblue.combine(with_setting(combination, name, rho), method=method)
        except hepblue.InputError:
            assert table.remarks[row]
        else:
            assert_row(table, row, result)
            compared += 1
    assert compared > len(table) / 2


@every_kind
def test_leaving_out_a_source(path, either_way):
    combination = load(path)
    table = diagnostics.leave_one_out(combination, by="source").table
    for row, source in enumerate(combination.sources):
        if not source.statistical:
            assert_row(table, row, hepblue.combine(combination.without_source(source.name)))


@every_kind
def test_leaving_out_a_measurement(path, either_way):
    combination, compared = load(path), 0
    table = diagnostics.leave_one_out(combination).table
    for row, name in enumerate(table.names):
        try:
            result = hepblue.combine(combination.without(name))
        except hepblue.InputError:
            assert np.isnan(table["value"][row]).any()
            continue
        assert [table["chi2"][row], table["ndf"][row]] == pytest.approx(
            [result.chi2, result.ndf], abs=1e-6
        )
        for a in np.flatnonzero(np.isfinite(table["value"][row])):
            if table.axis[a] in (o.name for o in result.quantities.observables):
                found, compared = result[table.axis[a]], compared + 1
                assert abs(table["value"][row, a] - found.value) <= 1e-6 * found.uncertainty
                assert table["uncertainty"][row, a] == pytest.approx(found.uncertainty, rel=1e-6)
    assert compared


def test_a_quantity_never_changes_its_meaning_when_a_measurement_is_left_out(either_way):
    """Without A there is only B's shape, and of its bins only the last is one of the result."""
    data = hepblue.to_dict(load(CONFIGS / "rebinned_shape.yaml")) | {
        "variations": {"B": {"without": ["A"]}, "A": {"without": ["B"]}}
    }
    combination = hepblue.from_dict(data)
    frame = diagnostics.leave_one_out(combination).to_pandas()["value"]
    assert frame["A"].dropna().to_dict() == pytest.approx(
        {"shape[100,150]": 0.00452, "shape[150,200]": 0.00244, "shape[200,400]": 0.00048}
    )
    assert frame["B"]["total"] == pytest.approx(
        np.dot([1.02, 1.61, 0.86, 0.121], [50, 50, 100, 200])
    )
    assert np.isnan(frame["B"]["pt[100,150]"])
    varied = diagnostics.variations(combination)
    assert np.isnan(varied["value"][0]).all()
    assert "normalised otherwise" in varied.table.remarks[0]
    assert varied.to_pandas()["value"]["A"]["pt[0,50]"] == pytest.approx(1.02)


def test_an_integral_is_not_taken_over_fewer_bins():
    spectra = {
        "A": {"bins": [0, 1, 2], "values": [5, 6], "uncertainties": {"s": [1, 1]}},
        "B": {"bins": [0, 1], "values": [7], "uncertainties": {"s": [1]}},
    }
    data = {
        "measurements": spectra,
        "defaults": {"correlation": 0, "bin_correlation": 0},
        "observables": {"combined": {"density": False}},
        "derived": {"total": "integral(combined)"},
    }
    found = diagnostics.leave_one_out(hepblue.from_dict(data))["value"]
    np.testing.assert_allclose(found, [[7, np.nan, np.nan], [5, 6, 11]])


@every_kind
def test_two_measurements_agree_as_their_combination_says(path):
    combination = load(path)
    result, found = hepblue.combine(combination), diagnostics.diagnose(combination, "all")
    if "subcombinations" in found:
        overall = diagnostics.subcombinations(combination, method="standard").tables["overall"]
        assert overall["chi2"].sum() == pytest.approx(result.standard.chi2)
        assert overall["ndf"].sum() == result.ndf
    if len(combination.layout.groups) == 2:
        tables = found["compatibility"].tables
        whole = tables.get("spectra", tables["pairs"])
        assert whole["chi2"] == pytest.approx([result.chi2])
        assert whole.columns.get("ndf", [1]) == pytest.approx([result.ndf])
    sizes = found["conservative"]["uncertainty"][:, : len(result.values)] / result.uncertainties
    assert (sizes**2).mean(axis=1).min() > 1 - 1e-9
    assert {*found, *found.skipped} == set(STUDIES)


@every_kind
def test_blinding_hides_every_combined_value(path, cli, tmp_path):
    run = cli("diagnose", path, "all", "--blind", "--json", "-o", tmp_path / "x.csv")
    numbers = []
    assert json.loads(run.out, parse_float=lambda text: numbers.append(float(text)))["blind"]
    result = hepblue.combine(load(path))
    for value in [*result.quantities.values, *result.standard.quantities.values]:
        assert not np.isclose(numbers, value, rtol=1e-7, atol=0).any()
        assert f"{value:.15g}"[:9] not in (tmp_path / "x.csv").read_text()


def test_a_blinded_scan_hides_a_change_to_a_result_that_repeats_a_measurement(either_way):
    """With rho = 1/2, the sum of the two bins is A's alone."""
    data = {
        "measurements": {
            "A": {"value": 10, "measures": "2 * t", "uncertainties": {"s": 1}},
            "B": {"value": 12, "measures": "2 * t", "uncertainties": {"s": 2}},
        },
        "sources": {"s": {"correlation": 0.1}},
        "derived": {"square": "t**2"},
    }
    found = diagnostics.scan(hepblue.from_dict(data), values=[0, 0.5], blind=True)
    assert np.isnan(found["value_change"]).tolist() == [[False, False], [True, True]]


@needs_samples
def test_the_ranges_of_a_convino_config(cli):
    path = SAMPLES / "convino" / "symmetric" / "exampleconfig.txt"
    scans = json.loads(cli("scan", path, "--source", "sys_c1/sys_a1", "--json").out)["scans"]
    assert [point["correlation"] for point in scans["sys_a1 / sys_c1"]] == [-0.4, -0.2, 0, 0.2, 0.4]
    found = scans["sys_a1 / sys_c1"][3]["observables"]["combined_a"]
    assert (found["value"], found["uncertainty"]) == pytest.approx((798.495, 7.54556), abs=1e-3)


@needs_samples
def test_leaving_a_measurement_out_of_the_tau_fit():
    combination = load(SAMPLES.parent / "spectra" / "tau_2016.yaml")
    kept = combination.layout.groups[:2]
    rows = (
        m if m.name in kept else replace(m, experiment="rest") for m in combination.measurements
    )
    table = diagnostics.leave_one_out(
        replace(combination, measurements=tuple(rows)), by="experiment"
    )
    for row, name in enumerate(kept):
        assert_row(table, row, hepblue.combine(combination.without(name)))
