"""Rebinned and normalised spectra against a minimiser that shares no code with hepblue."""

import itertools
import re

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from hepblue import CovarianceError, InputError, combine, from_dict, to_dict

SCALED = {
    "constant": lambda ratio: 1,
    "relative": lambda ratio: ratio,
    "poisson": lambda ratio: np.sqrt(np.abs(ratio)),
}


class Spectra:
    """Three measurements on grids of one or two axes. The first has every edge."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.density, unit = bool(seed % 2), 10.0 ** rng.integers(-9, 9)
        axes = [np.cumsum(rng.integers(1, 40, n)) for n in ((6,), (4, 3))[seed % 3 == 0]]
        self.cells = list(itertools.product(*map(itertools.pairwise, axes)))
        self.truth = unit * rng.uniform(1, 3, len(self.cells)) * 0.5 ** np.arange(len(self.cells))
        self.bins = [self.cells]
        for _ in range(2):
            coarse = [np.delete(edges, rng.integers(1, len(edges) - 1)) for edges in axes]
            self.bins.append(list(itertools.product(*map(itertools.pairwise, coarse))))
        self.normalised = rng.random(3) < (0, 0.5, 0.5, 1)[seed % 4]
        self.group = np.repeat(range(3), [len(bins) for bins in self.bins])
        if self.normalised.all():
            self.truth /= self.widths(self.cells) @ self.truth
        self.values = self.predict(self.truth) * rng.normal(1, 0.05, len(self.group))
        for g in np.flatnonzero(self.normalised):
            self.values[self.group == g] /= self.widths(self.bins[g]) @ self.values[self.group == g]
        self.shifts = self.values * rng.normal(
            [[0.05], [0], [0]], [[0.01], [0.04], [0.04]], (3, len(self.group))
        )
        self.scalings = rng.permutation(list(SCALED)).tolist()
        self.between = [0, rng.uniform(-0.4, 1), 1]

    def widths(self, bins):
        return np.diff(bins).prod(axis=(1, 2)) if self.density else np.ones(len(bins))

    def predict(self, t):
        found, contents = [], t * self.widths(self.cells)
        for bins, normalised in zip(self.bins, self.normalised, strict=True):
            middles, box = np.mean(self.cells, axis=2), np.array(bins)[:, None]
            inside = ((box[..., 0] < middles) & (middles < box[..., 1])).all(axis=2)
            found.append(
                inside @ contents / self.widths(bins) / (contents.sum() if normalised else 1)
            )
        return np.concatenate(found)

    def covariance(self, p):
        same, total = self.group[:, None] == self.group, 0
        for k, scaling in enumerate(self.scalings):
            u = self.shifts[k] * SCALED[scaling](p / self.values)
            total += np.outer(u, u) * (np.where(same, 1, self.between[k]) if k else np.eye(len(u)))
        projection = np.eye(len(p))
        for g in np.flatnonzero(self.normalised):
            rows = self.group == g
            projection[np.ix_(rows, rows)] -= np.outer(p[rows], self.widths(self.bins[g]))
        return projection @ total @ projection.T

    def fit(self, p):
        """The values, their covariance and chi2. A normalised input loses its first row."""
        kept = np.delete(
            range(len(p)), np.searchsorted(self.group, np.flatnonzero(self.normalised))
        )
        lower = np.linalg.cholesky(self.covariance(p)[np.ix_(kept, kept)])
        steps = np.diag(self.truth)
        if self.normalised.all():
            steps[0] = -self.widths(self.cells) * self.truth / self.widths(self.cells)[0]
            steps = steps[:, 1:]

        def residuals(z):
            return np.linalg.solve(
                lower, (self.values - self.predict(self.truth + steps @ z))[kept]
            )

        found = least_squares(
            residuals, np.zeros(steps.shape[1]), "3-point", ftol=1e-15, xtol=1e-15, gtol=1e-13
        )
        covariance = steps @ np.linalg.inv(found.jac.T @ found.jac) @ steps.T
        return self.truth + steps @ found.x, covariance, 2 * found.cost, len(kept) - len(found.x)

    def data(self):
        return {
            "observables": {"x": {"density": self.density}},
            "measurements": {
                f"m{g}": {
                    "observable": "x",
                    "normalised": bool(self.normalised[g]),
                    "bins": np.array(bins),
                    "values": self.values[self.group == g],
                    "uncertainties": {
                        f"s{k}": u[self.group == g] for k, u in enumerate(self.shifts)
                    },
                }
                for g, bins in enumerate(self.bins)
            },
            "sources": {
                f"s{k}": {
                    "scaling": scaling,
                    "correlation": self.between[k],
                    "bin_correlation": int(k > 0),
                }
                for k, scaling in enumerate(self.scalings)
            },
        }


@pytest.mark.parametrize("seed", range(24))
def test_against_a_minimiser(seed):
    problem = Spectra(seed)
    combination = from_dict(problem.data())
    result = combine(from_dict(to_dict(combination.without())) if seed % 5 == 0 else combination)
    for found, points in (
        (result.standard, problem.values),
        (result, problem.predict(result.values)),
    ):
        values, covariance, chi2, ndf = problem.fit(points)
        sizes = np.sqrt(covariance.diagonal())
        assert_allclose((found.values - values) / sizes, 0, atol=1e-5)
        assert_allclose((found.covariance - covariance) / sizes / sizes[:, None], 0, atol=1e-5)
        assert (found.chi2, found.ndf) == (pytest.approx(chi2), ndf)
        assert_allclose(found.source_variances.sum(axis=1), sizes**2, rtol=1e-5)
    assert [w for w in result.warnings if "disagree" not in w] == []


@pytest.mark.parametrize("seed", [3, 7, 11])
def test_the_weights_of_a_shape_are_its_derivatives(seed):
    problem = Spectra(seed)
    problem.scalings = ["constant"] * 3
    before = combine(from_dict(problem.data()))
    rows = problem.group == 1
    problem.values[np.argmax(rows)] *= 1 + 1e-6
    moved = np.where(np.arange(len(rows)) == np.argmax(rows), 1e-6 * problem.values, 0)
    problem.values[rows] /= problem.widths(problem.bins[1]) @ problem.values[rows]
    change = combine(from_dict(problem.data())).values - before.values
    assert_allclose(
        change / before.uncertainties,
        before.weight_matrix @ moved / before.uncertainties,
        atol=0.15 * np.abs(change / before.uncertainties).max(),
    )


def counts(bins, values, **keys):
    return {"bins": bins, "values": values, "uncertainties": {"stat": np.sqrt(values)}, **keys}


def spectra(*measurements, density=False, **keys):
    return {
        "defaults": {"correlation": 0, "bin_correlation": 0},
        "observables": {"combined": {"density": density, **keys}},
        "measurements": dict(zip("ABC", measurements, strict=False)),
    }


def test_staggered_bins_give_every_edge():
    result = combine(
        from_dict(spectra(counts([0, 1, 3], [100, 300]), counts([0, 2, 3], [300, 100])))
    )
    assert list(result.observables) == ["combined[0,1]", "combined[1,2]", "combined[2,3]"]
    assert_allclose(result.values, [100, 200, 100])
    assert result.ndf == 1


def test_density_is_never_assumed():
    data = spectra(counts([0, 1, 3], [100, 300]), counts([0, 3], [400]), density=None)
    with pytest.raises(InputError, match=r"\[0,3\] of B and \[0,1\] of A overlap.*density: true"):
        from_dict(data)


@pytest.mark.parametrize("density", [False, True])
def test_crossed_axes_advise_bins_that_work(density):
    """A is binned in x and B in y, so B adds only its total to the bins of A."""
    a = counts([[[0, 1], [0, 2]], [[1, 4], [0, 2]]], [100.0, 300.0])
    b = counts([[[0, 4], [0, 1]], [[0, 4], [1, 2]]], [220.0, 220.0])
    widths = np.array([2, 6]) if density else 1
    for one, by in ((a, widths), (b, 4 if density else 1)):
        one["values"], one["uncertainties"]["stat"] = (
            np.divide(one["values"], by),
            one["uncertainties"]["stat"] / by,
        )
    with pytest.raises(InputError, match="do not determine combined") as caught:
        combine(from_dict(spectra(a, b, density=density)))
    advice = yaml.safe_load(re.search("'(observables: .*)'", str(caught.value))[1])
    result = combine(from_dict(spectra(a, b, density=density, **advice["observables"]["combined"])))
    assert_allclose(result.values * widths, np.array([100, 300]) * (1 + 40 / 840))
    assert (result.chi2, result.ndf) == (pytest.approx(40**2 / 840), 1)


def test_edges_that_share_nothing_advise_those_of_the_finer_input():
    data = spectra(counts([0, 2, 4, 6], [9, 9, 9]), counts([1, 3], [9]))
    with pytest.raises(InputError, match=r"bins: \[\[0.0, 2.0\], \[2.0, 4.0\], \[4.0, 6.0\]\]"):
        combine(from_dict(data))


def test_chosen_bins_are_sums_of_the_finest_result():
    data = Spectra(1).data()
    fine = combine(from_dict(data))
    edges = [
        *(o.bin[0][0] for o in fine.combination.observables[::2]),
        fine.combination.observables[-1].bin[0][1],
    ]
    data["derived"] = {f"d{i}": f"x[{a},{b}]" for i, (a, b) in enumerate(itertools.pairwise(edges))}
    summed = combine(from_dict(data)).quantities
    data["observables"]["x"]["bins"] = edges
    del data["derived"]
    chosen = combine(from_dict(to_dict(from_dict(data).without())))
    assert_allclose(chosen.values, summed.values[5:], rtol=1e-8)
    assert_allclose(chosen.covariance, summed.covariance[5:, 5:], rtol=1e-7)
    assert (chosen.chi2, chosen.ndf) == (pytest.approx(fine.chi2), fine.ndf)


def test_overlapping_bins_of_one_measurement_need_their_correlations():
    inclusive = counts([[0, 1], [1, 2], [0, 2]], [100, 300, 400])
    other = counts([0, 1, 2], [110, 280])
    with pytest.raises(InputError, match=r"A\[0,1\] and A\[0,2\] overlap.*'rows'"):
        from_dict(spectra(inclusive, other))
    matrix = [[100, 0, 100], [0, 300, 300], [100, 300, 400]]
    inclusive["uncertainties"] = {"stat": {"covariance": matrix}}
    result = combine(from_dict(spectra(inclusive, other)))
    plain = combine(from_dict(spectra(counts([0, 1, 2], [100, 300]), other)))
    assert_allclose(result.values, plain.values)
    assert (result.chi2, result.ndf) == (pytest.approx(plain.chi2), 2)


def test_cumulative_bins_are_differenced():
    tails = counts([[0, "inf"], [1, "inf"], [2, ".inf"]], [600, 300, 100])
    tails["uncertainties"] = {
        "stat": {"covariance": np.minimum.outer(tails["values"], tails["values"])}
    }
    result = combine(from_dict(to_dict(from_dict(spectra(tails)).without())))
    assert list(result.observables)[-1] == "combined[2,inf]"
    assert_allclose(result.values, [300, 200, 100])
    assert_allclose(result.covariance, np.diag([300, 200, 100]), atol=1e-9)


def shape(seed, digits=None, events=5000):
    rng = np.random.default_rng(seed)
    fractions = rng.multinomial(events, [0.4, 0.3, 0.15, 0.1, 0.05]) / events
    covariance = (np.diag(fractions) - np.outer(fractions, fractions)) / events
    sizes = np.sqrt(covariance.diagonal())
    correlation = (covariance / sizes / sizes[:, None]).round(digits or 14)
    stat = {"shifts": sizes, "bin_correlation": correlation}
    return {
        "bins": [0, 1, 2, 4, 8, 9],
        "values": fractions,
        "normalised": True,
        "uncertainties": {"stat": stat},
    }


def test_rounded_correlations_are_recognised_and_then_give_the_right_chi2():
    for seed in range(0, 300, 2):
        a, b = shape(seed, 2), shape(seed + 1, 2)
        with pytest.raises(CovarianceError, match="'normalised: true'"):
            combine(from_dict(spectra(a | {"normalised": False}, b | {"normalised": False})))
        if seed < 20:
            result = combine(from_dict(spectra(a, b)), method="standard")
            x, y = a["values"], b["values"]
            assert result.chi2 == pytest.approx(5000 * ((x - y) ** 2 / (x + y)).sum(), rel=0.03)
            assert (result.ndf, result.warnings) == (4, ())


@pytest.mark.parametrize("form", ["covariance", "bin_correlation"])
def test_a_matrix_without_its_last_row_is_completed(form):
    a, b = shape(0), shape(1)
    whole = combine(from_dict(spectra(a, b, density=None)))
    sizes, correlation = a["uncertainties"]["stat"].values()
    a["uncertainties"]["stat"]["bin_correlation"] = correlation[:-1, :-1]
    if form == "covariance":
        a["uncertainties"]["stat"] = {form: (correlation * np.outer(sizes, sizes))[:-1, :-1]}
    result = combine(from_dict(spectra(a, b, density=None)))
    assert_allclose([*result.values, result.chi2], [*whole.values, whole.chi2])


def test_the_order_of_rounded_bins_does_not_matter():
    a, b = shape(0, 2), shape(1, 2)
    a["values"] = (a["values"] * 1.0004).round(4)
    results = []
    for order in ([0, 1, 2, 3, 4], [4, 2, 0, 3, 1]):
        sizes, correlation = a["uncertainties"]["stat"].values()
        stat = {"shifts": sizes[order], "bin_correlation": correlation[np.ix_(order, order)]}
        bins = np.array(list(itertools.pairwise(a["bins"])))[order]
        mixed = a | {"bins": bins, "values": a["values"][order], "uncertainties": {"stat": stat}}
        results.append(combine(from_dict(spectra(mixed, b))))
    assert_allclose(results[0].values, results[1].values, rtol=1e-9)
    assert results[0].values.sum() == pytest.approx(1, abs=1e-12)


def test_an_integral_that_is_not_one_is_refused():
    with pytest.raises(InputError, match=r"integral of A is 1\.4.*'density: false'"):
        from_dict(spectra(shape(0), density=True))
    with pytest.raises(InputError, match=r"integral of A is 0\.98, not one"):
        from_dict(spectra(shape(0) | {"values": shape(0)["values"] * 0.98}))


def test_a_shape_that_loses_a_bin_is_the_shape_of_the_rest():
    one = shape(0)
    result = combine(from_dict(spectra(one) | {"drop_bins": ["last"]}))
    events = 5000 * one["values"][:-1]
    fractions = events / events.sum()
    assert_allclose(result.values, fractions)
    assert_allclose(result.uncertainties**2, fractions * (1 - fractions) / events.sum())
    assert "normalised anew" in result.warnings[0]


def test_a_total_gives_a_shape_its_size():
    total = {"measures": "integral(combined)", "value": 800, "uncertainties": {"lumi": 16}}
    one = shape(0)
    result = combine(
        from_dict(spectra(one, total) | {"derived": {"s": "combined / integral(combined)"}})
    )
    sizes = one["uncertainties"]["stat"]["shifts"]
    assert_allclose(result.values, 800 * one["values"])
    assert_allclose(result.uncertainties, np.hypot(800 * sizes, 16 * one["values"]))
    assert_allclose([e.uncertainty for e in result.derived.values()], sizes)
    assert result["s[0,1]"].breakdown["lumi"] == pytest.approx(0, abs=1e-12)


def test_a_ratio_of_spectra_is_taken_on_the_coarser_bins():
    data = spectra(
        counts([0, 1, 2, 3], [100, 300, 50]), counts([0, 2, 3], [100, 25], observable="b")
    )
    result = combine(from_dict(data | {"derived": {"r": "combined / b", "twice": "2 * r[2,3]"}}))
    assert {name: e.value for name, e in result.derived.items()} == pytest.approx(
        {"r[0,2]": 4, "r[2,3]": 2, "twice": 4}
    )
    assert result["r[0,2]"].uncertainty == pytest.approx(4 * np.sqrt(1 / 400 + 1 / 100))


def test_a_binned_ratio_gives_its_denominator():
    ratio = {
        "measures": "combined / b",
        "bins": [0, 2],
        "values": [2],
        "uncertainties": {"r": 1e-6},
    }
    data = spectra(counts([0, 1, 2], [100, 300]), counts([0, 2], [200], observable="b"), ratio)
    assert combine(from_dict(data))["b[0,2]"].uncertainty == pytest.approx(
        (1 / 200 + 1 / 100) ** -0.5
    )


@pytest.mark.parametrize(
    ("edges", "bins"), [([1e-17, 0.30000001, 1e30], 2), ([0, 0.3001, 1e30], 3)]
)
def test_each_edge_has_its_own_slack(edges, bins):
    data = spectra(counts([0, 0.3, 1e30], [100, 300]), counts(edges, [100, 300]))
    assert len(from_dict(data).observables) == bins


def test_a_variation_with_a_matrix_outlives_drop_bins():
    data = spectra(counts([0, 1, 2], [100, 300]), counts([0, 1, 2], [100, 300]))
    data |= {
        "drop_bins": ["last"],
        "variations": {"v": {"correlation": {"stat": [[1, 0.5], [0.5, 1]]}}},
    }
    assert combine(from_dict(data).with_variation("v")).uncertainty == pytest.approx(np.sqrt(75))


def test_independent_bins_that_overlap_across_correlated_measurements_warn():
    data = spectra(counts([0, 1, 2], [100, 300]), counts([0, 2], [400]))
    assert not from_dict(data).warnings
    (warning,) = from_dict(data | {"sources": {"stat": {"correlation": 0.5}}}).warnings
    assert "different bins in stat" in warning
    shared = [[1, 0, 0.5], [0, 1, 0.75**0.5], [0.5, 0.75**0.5, 1]]
    blocks = [{"measurements": ["A", "B"], "bin_correlation": shared}]
    result = combine(
        from_dict(data | {"sources": {"stat": {"correlation": 0.5, "blocks": blocks}}})
    )
    assert not result.warnings
    assert_allclose(result.measurement_covariance[2], [50, 150, 400])


def test_a_shape_needs_more_than_a_luminosity():
    data = spectra(shape(0) | {"uncertainties": {"lumi": {"shifts": "2%", "bin_correlation": 1}}})
    with pytest.raises(CovarianceError, match="normalising leaves no uncertainty"):
        combine(from_dict(data))
