"""The studies of fits, shapes and constraints, against explicit fits that share no code."""

import itertools

import numpy as np
import pytest
from joint import constructed_fit, joint_fit
from scipy import optimize, stats

import hepblue
from hepblue import diagnostics

NUISANCES = ["a", "b", "c"]
FITS = {name: constructed_fit(seed, ["mu"], NUISANCES) for seed, name in enumerate("ABC")}
OWN = {name: (["mu", *(name + n for n in NUISANCES)], *fit[1:]) for name, fit in FITS.items()}
EXACT = {"method": "Nelder-Mead", "options": {"xatol": 1e-8, "fatol": 1e-13, "maxfev": 10**4}}


def combined(fits=FITS, mu=None, **keys):
    keys.setdefault("defaults", {"correlation": 1})
    return hepblue.from_fit(fits, parameters={"mu": {"observable": "mu"} | (mu or {})}, **keys)


def row_of(found, row):
    return [found[key][row].item() for key in ("value", "uncertainty")]


@pytest.mark.parametrize("linked", [False, True])
def test_a_scan_of_fits_is_their_joint_fit(linked, either_way):
    names = [name for fit in "AB" for name in OWN[fit][0][1:]]
    links = [["A" + n, "B" + n, 0.5] for n in NUISANCES]
    combination = (
        combined({name: OWN[name] for name in "AB"}, source_correlations=links)
        if linked
        else combined({name: FITS[name] for name in "AB"}, defaults={"correlation": 0.5})
    )
    found = diagnostics.scan(combination, sources="Ab / Bb" if linked else "b", values=[-0.9, 0.9])
    for row, links[1][2] in enumerate([-0.9, 0.9]):
        right = joint_fit([OWN["A"], OWN["B"]], names, links)
        assert row_of(found, row) == pytest.approx(right["mu"])


def test_a_link_that_contradicts_others_is_marked():
    links = [["Aa", "Ba", 0.9], ["Aa", "Bb", 0.0, [0, 0.6]]]
    found = diagnostics.scan(combined(OWN, source_correlations=links), sources="Aa / Bb")
    assert [bool(remark) for remark in found.table.remarks] == [False] * 3 + [True] * 2  # 0.436


def test_a_fit_is_left_out_and_added_with_its_pulls(either_way):
    def right(names):
        return pytest.approx(joint_fit([FITS[name] for name in names], NUISANCES)["mu"])

    found = diagnostics.leave_one_out(combined())
    assert [row_of(found, row) for row in range(3)] == [right("BC"), right("AC"), right("AB")]
    found = diagnostics.successive(combined())
    added = found.table.names
    assert added[0] == min(FITS, key=lambda name: FITS[name][2][0, 0])
    assert [row_of(found, row) for row in range(3)] == [right(added[: n + 1]) for n in range(3)]


def test_groups_of_fits_have_a_parameter_each():
    found = diagnostics.subcombinations(combined(), groups={"AB": ["A", "B"]})
    fits = [FITS["A"], FITS["B"], (["nu", *NUISANCES], *FITS["C"][1:])]
    right = joint_fit(fits, NUISANCES)
    assert [*row_of(found, 0), *row_of(found, 1)] == pytest.approx([*right["mu"], *right["nu"]])


def test_all_pulls_have_the_sign_of_the_joint_fit():
    lumi = {"uncertainties": {"lumi": 0.1}}
    fits = {name: {"fit": FITS[name], "parameters": {"mu": {"observable": "mu"}}} for name in "AB"}
    fits["A"]["parameters"]["mu"] |= lumi
    found = diagnostics.nuisances(hepblue.from_fit(fits, defaults={"correlation": 1})).to_pandas()
    right = joint_fit([FITS["A"], FITS["B"]], [*NUISANCES, "lumi"], shifts=[(0, "mu", "lumi", 0.1)])
    assert len(found) == 4
    for name, row in found.iterrows():
        assert (row["pull"], row["constraint"]) == pytest.approx(right[name])


def test_the_intrinsic_information_of_a_fit_is_its_own():
    variance = joint_fit(list(FITS.values()), NUISANCES)["mu"][1] ** 2
    found = diagnostics.information(combined())
    assert found["intrinsic"] == pytest.approx([variance / fit[2][0, 0] for fit in FITS.values()])
    assert found["weight"].sum() == pytest.approx(1)


def test_errors_on_the_priors_of_fits():
    eps, fits = 0.4, [FITS["A"], FITS["B"]]
    found = diagnostics.disagreement(
        combined(dict(zip("AB", fits, strict=True))), sources="a", eps=eps
    )

    def q(p):
        """Both likelihoods without their priors, one prior for b and c, and Student's for a."""
        misfit = sum((p - x) @ np.linalg.solve(c, p - x) for _, x, c in fits) - 2 * p[1:] @ p[1:]
        return misfit + p[2:] @ p[2:] + (1 + 0.5 / eps**2) * np.log1p(2 * eps**2 * p[1] ** 2)

    best = optimize.minimize(q, fits[0][1], **EXACT)
    assert found["value"][2, 0] == pytest.approx(best.x[0], abs=1e-6)
    ends = [found["value"][2, 0] + found[side][2, 0] for side in ("down", "up")]
    rises = [
        optimize.minimize(lambda p, t=t: q(np.r_[t, p]), best.x[1:], **EXACT).fun for t in ends
    ]
    assert rises[0] == pytest.approx(rises[1], abs=1e-4)
    assert rises[0] - best.fun == pytest.approx(1, abs=4 * eps**2)
    small = diagnostics.disagreement(combined(), eps=1e-3)
    assert small["chi2"][2] == pytest.approx(small["chi2"][0], rel=1e-4)


def assert_maximum(found, deviance, start, quantity):
    """`quantity` of the free parameters is the last that the study reports."""
    best = optimize.minimize(deviance, start, **EXACT)
    size = found["uncertainty"][2, -1]
    assert found["value"][2, -1] == pytest.approx(quantity(best.x), abs=1e-4 * size)
    for side in ("down", "up"):
        end = found["value"][2, -1] + found[side][2, -1]
        held = {"type": "eq", "fun": lambda t, end=end: (quantity(t) - end) / size}
        profiled = optimize.minimize(deviance, best.x, constraints=held, tol=1e-12)
        assert profiled.fun - best.fun == pytest.approx(1, abs=1e-3)
    assert size == pytest.approx((found["up"][2, -1] - found["down"][2, -1]) / 2, rel=0.05)


def gaussian(residuals, covariance):
    return -2 * stats.multivariate_normal.logpdf(residuals, cov=covariance)


SHAPES = np.array([[0.5, 0.3, 0.2], [0.44, 0.33, 0.23]])
STAT, TILT = np.array([[0.04, 0.03, 0.03], [0.05, 0.05, 0.02]]), np.array([-0.1, 0.02, 0.15])


def shapes(rho=0.5, stat=STAT):
    spectra = {
        name: {"bins": [0, 1, 2, 3], "normalised": True, "values": SHAPES[i]}
        | {"uncertainties": {"stat": list(stat[i]), "tilt": TILT * SHAPES[i] * (1 + i)}}
        for i, name in enumerate("AB")
    }
    sources = {
        "stat": {"correlation": 0, "bin_correlation": 0, "scaling": "poisson"},
        "tilt": {"correlation": rho, "bin_correlation": 1, "scaling": "relative"},
    }
    observables = {"combined": {"density": False}}
    return hepblue.from_dict(
        {"measurements": spectra, "sources": sources, "observables": observables}
    )


def test_the_likelihood_of_normalised_spectra():
    def deviance(t):
        p = np.append(t, 1 - t.sum())
        tilt = np.kron([[1, 1], [1, 4]], np.outer(TILT * p, TILT * p))
        projection = np.kron(np.eye(2), (np.eye(3) - p[:, None])[:2])
        covariance = np.diag((STAT**2 * np.abs(p) / SHAPES).ravel()) + tilt
        return gaussian((SHAPES - p)[:, :2].ravel(), projection @ covariance @ projection.T)

    found = diagnostics.likelihood(shapes())
    assert_maximum(found, deviance, SHAPES[0, :2], lambda t: 1 - t.sum())


def test_the_likelihood_along_a_curved_constraint():
    x = np.array([3.2, 3.9, 5.4])
    data = {
        "measurements": {
            name: {"observable": name, "value": value, "uncertainties": {"s": "10%"}}
            for name, value in zip("abc", x, strict=True)
        },
        "sources": {"s": {"correlation": 0.3}},
        "constraints": ["a**2 + b**2 = c**2"],
        "derived": {"ratio": "a / b"},
    }

    def deviance(t):
        p = np.append(t, np.hypot(*t))
        return gaussian(x - p, 0.01 * np.outer(p, p) * (0.3 + 0.7 * np.eye(3)))

    found = diagnostics.likelihood(hepblue.from_dict(data))
    assert_maximum(found, deviance, x[:2], lambda t: t[0] / t[1])


def test_the_likelihood_of_fits_with_a_relative_source():
    fits = [FITS["A"], FITS["B"]]
    combination = combined(dict(zip("AB", fits, strict=True)), {"uncertainties": {"own": "20%"}},
        sources={"own": {"correlation": 0}})  # fmt: skip
    # Without that source: the joint fit with a parameter for each value.
    information, gradient = np.diag([0, 0, -1.0, -1, -1]), np.zeros(5)
    for k, (_, x, c) in enumerate(fits):
        design = np.eye(5)[[k, 2, 3, 4]]
        information += design.T @ np.linalg.solve(c, design)
        gradient += design.T @ np.linalg.solve(c, x)
    covariance = np.linalg.inv(information)

    def deviance(t):
        return gaussian(
            (covariance @ gradient)[:2] - t, covariance[:2, :2] + 0.04 * t**2 * np.eye(2)
        )

    assert_maximum(diagnostics.likelihood(combination), deviance, [1.0], lambda t: t[0])


def test_the_marginal_information_of_a_normalised_bin_is_what_leaving_it_out_loses():
    combination = shapes()
    result, found = hepblue.combine(combination), diagnostics.information(combination)
    # A free offset on A's first bin, before it is normalised, in the coordinates of two bins each.
    rows, p = [0, 1, 3, 4], result.values
    design = np.column_stack([np.tile(np.eye(2), (2, 1)), [1 - p[0], -p[1], 0, 0]])
    matrix = result.measurement_covariance[np.ix_(rows, rows)]
    without = np.linalg.inv(design.T @ np.linalg.solve(matrix, design))[0, 0]
    assert found["marginal"][0] == pytest.approx(1 - result.covariance[0, 0] / without)


def test_the_most_conservative_correlation_of_shapes():
    nominal = hepblue.combine(shapes(1)).uncertainties

    def loss(rho):
        return -np.mean((hepblue.combine(shapes(rho)).uncertainties / nominal) ** 2)

    found = diagnostics.conservative(shapes(1))
    best = optimize.minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-7})
    for table in (found.tables[key] for key in ("common", "sources", "pairs")):
        assert table["factor"] == pytest.approx([best.x], abs=1e-4)
        assert table["derivative"] == pytest.approx([(loss(1) - loss(1 - 1e-5)) / 1e-5], rel=1e-3)


def test_no_factors_on_the_links_of_fits_give_a_larger_variance():
    names = [name for fit in "AB" for name in OWN[fit][0][1:]]

    def links(factors):
        return [["A" + n, "B" + n, 0.9 * f] for n, f in zip(NUISANCES, factors, strict=True)]

    def size(factors):
        return joint_fit([OWN["A"], OWN["B"]], names, links(factors))["mu"][1]

    fits = {name: OWN[name] for name in "AB"}
    found = diagnostics.conservative(combined(fits, source_correlations=links([1] * 3)))
    factors = found.to_pandas("sources")["factor"].sort_index()
    assert found["uncertainty"][1, 0] == pytest.approx(size(factors))
    assert max(map(size, itertools.product([0, 0.5, 1], repeat=3))) <= size(factors) * (1 + 1e-7)


def test_the_precision_of_a_shift_of_a_shape():
    def with_first(entry):
        return shapes(stat=[[entry, *STAT[0, 1:]], STAT[1]])

    found = diagnostics.precision(with_first({"size": 0.04, "precision": 4e-4}), toys=100)
    up, down = (hepblue.combine(with_first(0.04 + step)).values for step in (4e-4, -4e-4))
    assert found["value_spread"] == pytest.approx(np.abs(up - down) / 2, rel=0.25)
