"""Fits against the joint fit of the Gaussian likelihoods from which they came."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from support import CONFIGS

from hepblue import InputError, combine, from_dict, load, to_dict

NUISANCES = 4


class Likelihoods:
    """Two fits and a table of a spectrum with two bins. Each has its own copy of each nuisance.

    A fit's data are slopes . (bins, a free parameter, nuisances) with unit errors.
    """

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.slopes = [rng.normal(size=(rows, 3 + NUISANCES)) for rows in (4, 9)]
        self.slopes[0][:, -1] = 0  # no data constrain this one
        self.data = [
            s @ [5, 7, 1, *rng.normal(size=NUISANCES)] + rng.normal(size=len(s))
            for s in self.slopes
        ]
        self.table, self.impacts = rng.normal([5, 7]), rng.normal(size=(2, NUISANCES))
        self.between = [1, -1 if seed % 2 else 1, 0.5, 0.6]
        self.link = 0.3 * (seed % 3 > 0)
        self.priors = [(0, 1), (0, 1), (1, 0.02), (0, 1)]

    def prior(self):
        """Over three copies of each nuisance. A correlation of -1 has the table follow fit A."""
        opposed = np.outer([1, -1, 1], [1, -1, 1])
        blocks = [opposed if rho < 0 else np.where(np.eye(3), 1, rho) for rho in self.between]
        prior = block_diag(*blocks)
        prior[6:9, 9:12] = prior[9:12, 6:9] = self.link
        return prior

    def joint(self, own_values=False, fixed=()):
        """Least squares in (values, free parameters, independent unit priors)."""
        lengths, vectors = np.linalg.eigh(self.prior())
        root = vectors * np.sqrt(np.maximum(lengths, 0))
        for k in fixed:
            root[3 * k : 3 * k + 3] = 0
        count = 6 if own_values else 2
        rows = []
        for g, slopes in enumerate(
            [*self.slopes, np.hstack([np.eye(2), np.zeros((2, 1)), -self.impacts]) / 0.8]
        ):
            block = np.zeros((len(slopes), count + 2))
            block[:, np.arange(2) + 2 * g * own_values] = slopes[:, :2]
            block[:, count + g % 2] = slopes[:, 2]
            rows.append(np.hstack([block, slopes[:, 3:] @ root[g::3]]))
        design = np.vstack([*rows, np.hstack([np.zeros((12, count + 2)), np.eye(12)])])
        data = np.concatenate([*self.data, self.table / 0.8, np.zeros(12)])
        covariance = np.linalg.inv(design.T @ design)
        found = covariance @ design.T @ data
        back = block_diag(np.eye(count + 2), root)
        return back @ found, back @ covariance @ back.T, ((data - design @ found) ** 2).sum()

    def fit(self, g):
        slopes = self.slopes[g]
        covariance = np.linalg.inv(slopes.T @ slopes + np.diag([0, 0, 0] + [1] * NUISANCES))
        values = covariance @ slopes.T @ self.data[g]
        means, widths = np.array([(0, 1)] * 3 + self.priors).T
        roles = [
            {"observable": "x", "bin": [0, 1]},
            {"observable": "x", "bin": [1, 2]},
            {"free": True},
        ]
        roles += [{"prior": prior} for prior in self.priors]
        names = ["low", "high", "norm", *(f"n{k}" for k in range(NUISANCES))]
        order = np.random.default_rng(g).permutation(len(names))
        parameters = {
            names[i]: {"value": means[i] + widths[i] * values[i], **roles[i]} for i in order
        }
        covariance = (covariance * widths * widths[:, None])[np.ix_(order, order)]
        return {"parameters": parameters, "covariance": covariance}

    def document(self):
        shifts = {f"n{k}": self.impacts[:, k] for k in range(NUISANCES)}
        table = {
            "observable": "x",
            "bins": [0, 1, 2],
            "values": self.table,
            "uncertainties": {"stat": 0.8, **shifts},
        }
        pairs = {"default": -1, "pairs": [["A", "table", 1]]}
        sources = {
            f"n{k}": {"correlation": pairs if rho < 0 else rho, "bin_correlation": 1}
            for k, rho in enumerate(self.between)
        }
        return {
            "fits": {"A": self.fit(0), "B": self.fit(1)},
            "measurements": {"table": table},
            "sources": {"stat": {"bin_correlation": 0}, **sources},
            "source_correlations": [["n2", "n3", self.link]],
        }


@pytest.mark.parametrize("seed", range(12))
def test_against_the_joint_fit(seed):
    model = Likelihoods(seed)
    combination = from_dict(model.document())
    result = combine(from_dict(to_dict(combination.without())) if seed > 5 else combination)
    values, covariance, chi2 = model.joint()
    assert_allclose(result.values, values[:2], atol=1e-6)
    assert_allclose(result.covariance, covariance[:2, :2], atol=1e-6)
    assert (result.chi2, result.ndf) == (pytest.approx(chi2 - model.joint(True)[2], abs=1e-5), 4)
    assert_allclose(result.source_variances.sum(axis=1), result.uncertainties**2, rtol=1e-6)
    assert [w for w in result.warnings if "disagree" not in w] == []
    assert len(result.nuisances) == (9 if seed % 2 else 8)
    for one in result.nuisances:
        for name in one.shared_by:
            j = 4 + 3 * int(one.source[1]) + ["A", "B", "table"].index(name)
            assert (one.pull, one.constraint) == pytest.approx(
                (values[j], covariance[j, j] ** 0.5), abs=1e-5
            )
            assert_allclose(one.impacts, covariance[:2, j], atol=1e-5)
        for name, (pull, _) in one.inputs.items():
            typed = model.fit("AB".index(name))["parameters"][one.source]
            assert pull == pytest.approx(
                (typed["value"] - typed["prior"][0]) / typed["prior"][1], abs=1e-6
            )


@pytest.mark.parametrize("seed", [0, 3])
def test_a_nuisance_that_is_left_out_is_fixed(seed):
    model = Likelihoods(seed)
    values, covariance, _ = model.joint(fixed=[0])
    fewer = from_dict(model.document()).without_source("n0")
    for combination in (fewer, from_dict(to_dict(fewer))):
        result = combine(combination)
        assert_allclose(result.values, values[:2], atol=1e-5)
        assert_allclose(result.covariance, covariance[:2, :2], atol=1e-6)


def test_the_statistical_part_is_that_of_the_shifted_priors():
    """Its weights applied to the data alone, which have unit errors."""
    model = Likelihoods(0)
    result = combine(from_dict(model.document()))
    before, slopes = model.joint()[0][0], []
    for data in model.data:
        for i in range(len(data)):
            data[i] += 1
            slopes.append(model.joint()[0][0] - before)
            data[i] -= 1
    assert result["x[0,1]"].breakdown["fit_stat"] == pytest.approx(np.linalg.norm(slopes), rel=1e-5)
    assert result.combination.source("fit_stat").statistical


def single(value=1.0, pull=0.0, variance=0.5, **keys):
    parameters = {"mu": {"value": value, "observable": "mu", **keys}, "jes": {"value": pull}}
    return {"parameters": parameters, "covariance": [[0.02, 0.05], [0.05, variance]]}


def test_a_relative_luminosity_is_iterated_and_the_nuisances_are_not():
    fits = {name: single(x, uncertainties={"lumi": "20%"}) for name, x in (("A", 1), ("B", 1.5))}
    data = {
        "fits": fits,
        "defaults": {"scaling": "relative"},
        "sources": {"lumi": {"correlation": 1}, "jes": {"correlation": 0}},
    }
    for combination in (from_dict(data), from_dict(to_dict(from_dict(data).without()))):
        result = combine(combination)
        assert result.value == pytest.approx(1.25)
        assert result.uncertainty == pytest.approx(np.hypot(0.1, 0.25))
        assert result.weights == pytest.approx({"A": 0.5, "B": 0.5})
        assert result.standard.value < 1.1


def test_a_table_scales_the_source_that_it_shares_with_a_fit():
    table = {"value": 1.5, "observable": "mu", "uncertainties": {"stat": 0.1, "jes": "10%"}}
    data = {
        "fits": {"A": single(pull=0.3)},
        "measurements": {"T": table},
        "sources": {"jes": {"correlation": 1}},
    }
    result = combine(from_dict(data))
    table["uncertainties"]["jes"] = 0.1 * result.value
    assert combine(from_dict(data)).value == pytest.approx(result.value)


def test_a_nuisance_wider_than_its_prior_is_narrowed_kept_or_refused():
    def two(variance, **keys):
        return {
            "fits": {"A": single(variance=variance) | keys, "B": single(1.2)},
            "defaults": {"correlation": 1},
        }

    alone = combine(from_dict({"fits": {"A": single(variance=1.5)}}))
    assert (alone.value, alone.uncertainty) == pytest.approx((1, 0.02**0.5))
    assert alone.nuisances[0].constraint == pytest.approx(1)
    assert any(
        "up to 1.5 in variance (mainly jes)" in w and "narrowed" in w for w in alone.warnings
    )
    hessians = [np.linalg.inv(single(variance=v)["covariance"]) for v in (1.5, 0.5)]
    covariance = np.linalg.inv(sum(hessians) - np.diag([0, 1]))
    values = covariance @ (hessians[0] @ [1, 0] + hessians[1] @ [1.2, 0])
    kept = from_dict(two(1.5, repair=False))
    for result in map(combine, (kept, from_dict(to_dict(kept.without())))):
        assert (result.value, result.uncertainty**2) == pytest.approx((values[0], covariance[0, 0]))
    with pytest.raises(InputError, match=r"fits\.A\.covariance.*jes.*too much.*'free'"):
        from_dict(two(5))
    mended = two(5)
    mended["fits"]["A"]["parameters"]["jes"]["free"] = True
    assert combine(from_dict(mended)).value == pytest.approx(1.1)


def test_negative_information_that_outweighs_the_prior_is_refused():
    fits = {name: single(variance=3.5) | {"repair": False} for name in "AB"}
    with pytest.raises(InputError, match="not positive definite"):
        combine(from_dict({"fits": fits, "defaults": {"correlation": 1}}))


def test_correlated_sources_with_different_scalings():
    data = {
        "measurements": {
            "A": {"value": 10, "uncertainties": {"a": 1}},
            "B": {"value": 12, "uncertainties": {"b": "-20%"}},
        },
        "source_correlations": [["a", "b", 0.25]],
    }
    result = combine(from_dict(data))
    u = -0.2 * result.value
    assert_allclose(result.measurement_covariance, [[1, u / 4], [u / 4, u * u]])
    assert result.source_variances.sum() == pytest.approx(result.uncertainty**2)


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        ([["a", "b", 0.9], ["b", "c", 0.9]], "a, b and c contradict"),
        ([["a", "d", 0.5]], "unknown source 'd'"),
        ([["a", "a", 0.5]], "with itself"),
        ([["a", "b", 0.5], ["b", "a", 0.5]], "given twice"),
        ([["a", "e", 0.5]], "'e' is not one shift"),
    ],
)
def test_impossible_source_correlations(links, cause):
    measurements = {name.upper(): {"value": 1, "uncertainties": {name: 1}} for name in "abc"}
    measurements["E"] = {
        "observable": "e",
        "bins": [0, 1, 2],
        "values": [1, 2],
        "uncertainties": {"e": 1},
    }
    data = {"measurements": measurements, "defaults": {"bin_correlation": 0}}
    with pytest.raises(InputError, match=f"source_correlations.*{cause}"):
        from_dict(data | {"source_correlations": links})
    assert from_dict(
        data | {"source_correlations": [["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", 0.8]]}
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda fit: fit["parameters"]["mu"].update(free=True), "only one role"),
        (lambda fit: fit["parameters"]["jes"].update(prior=[0, 0]), "width above zero"),
        (lambda fit: fit["parameters"]["jes"].update(bin=[0, 1]), "Name its 'observable'"),
        (lambda fit: fit.update(uncertainties={"jes": 0.1}), "count it twice"),
        (lambda fit: fit.update(covariance=[[1]]), "must be 2 x 2"),
        (lambda fit: fit.update(covariance=[[1, 0], [0, 0]]), "'jes' has no variance"),
        (lambda fit: fit.update(covariance=[[1, 0.1], [0.2, 1]]), "not symmetric"),
        (lambda fit: fit.update(normalised=True), "have a 'bin'"),
    ],
)
def test_a_bad_fit(change, cause):
    fit = single()
    change(fit)
    with pytest.raises(InputError, match=f"fits.A.*{cause}"):
        from_dict({"fits": {"A": fit}})


def test_a_shared_nuisance_needs_its_correlation():
    with pytest.raises(InputError, match=r"fits\.A\.parameters\.jes: .*shared by A and B"):
        from_dict({"fits": {"A": single(), "B": single()}})


def test_a_matrix_over_fits_and_tables_needs_the_one_order():
    data = Likelihoods(0).document()
    data["sources"]["n2"]["correlation"] = [[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]]
    with pytest.raises(InputError, match="measurements and then the fits"):
        from_dict(data)
    result = combine(from_dict({"measurements": None} | data))
    assert_allclose(result.values, Likelihoods(0).joint()[0][:2], atol=1e-6)


def test_blinding_hides_the_pulls_of_nuisances():
    (one,) = combine(from_dict({"fits": {"A": single(pull=0.3)}}), blind=True).nuisances
    assert np.isnan([one.pull, one.inputs["A"][0]]).all()
    assert one.constraint == pytest.approx(0.5**0.5)


def test_the_statistics_of_fits_are_a_category_of_their_own():
    result = combine(load(CONFIGS / "two_fits.yaml"))
    estimate = next(iter(result.observables.values()))
    assert estimate.categories["statistics"] == pytest.approx(estimate.breakdown["fit_stat"])
    assert estimate.statistical == pytest.approx(estimate.breakdown["fit_stat"])
    assert np.hypot(estimate.statistical, estimate.systematic) == pytest.approx(
        estimate.uncertainty
    )
