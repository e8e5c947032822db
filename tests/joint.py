"""Constructed fits, and their joint Gaussian fit by normal equations. Nothing is from hepblue."""

import numpy as np


def constructed_fit(seed, of_interest, nuisances, free=(), bins=None):
    """Names, values and covariance from a linear fit to bins, with pulled nuisances."""
    rng = np.random.default_rng(seed)
    names = [*of_interest, *free, *nuisances]
    prior = np.array([name in nuisances for name in names], float)
    design = rng.normal(size=(bins or len(names) + 3, len(names))) * np.where(prior, 0.5, 4)
    data = design @ np.where(prior, rng.normal(size=len(names)), 1) + rng.normal(size=len(design))
    covariance = np.linalg.inv(design.T @ design + np.diag(prior))
    return names, covariance @ design.T @ data, (covariance + covariance.T) / 2


def joint_fit(fits, nuisances, correlations=(), shifts=()):
    """By name, the value and the uncertainty. A name in two fits is one parameter.

    Each fit loses its priors, and all get one back. `shifts` are (fit, parameter, source, size):
    unfitted sources, which must be among `nuisances`.
    """
    names = list(dict.fromkeys([*(name for fit in fits for name in fit[0]), *nuisances]))
    hessian, gradient = np.zeros((len(names), len(names))), np.zeros(len(names))
    for k, (own, values, covariance) in enumerate(fits):
        design = np.array([[one == name for name in names] for one in own], float)
        hessian -= np.diag([name in own and name in nuisances for name in names])
        for fit, parameter, source, size in shifts:
            if fit == k:
                design[own.index(parameter), names.index(source)] = -size
        hessian += design.T @ np.linalg.solve(covariance, design)
        gradient += design.T @ np.linalg.solve(covariance, values)
    prior = np.eye(len(nuisances))
    for first, second, rho in correlations:
        i, j = nuisances.index(first), nuisances.index(second)
        prior[i, j] = prior[j, i] = rho
    places = [names.index(name) for name in nuisances]
    hessian[np.ix_(places, places)] += np.linalg.inv(prior)
    covariance = np.linalg.inv(hessian)
    rows = zip(names, covariance @ gradient, np.sqrt(covariance.diagonal()), strict=True)
    return {name: (value, error) for name, value, error in rows}


def trexfitter(names, values, covariance):
    """A fit as the text that TRExFitter writes."""
    sizes = np.sqrt(covariance.diagonal())
    rows = (f"{n}  {x} +{e} -{e}" for n, x, e in zip(names, values, sizes, strict=True))
    matrix = ("   ".join(map(str, row[::-1])) for row in covariance / np.outer(sizes, sizes))
    shape = f"{len(names)}   {len(names)}"
    return "\n".join(["NUISANCE_PARAMETERS", *rows, "", "CORRELATION_MATRIX", shape, *matrix, ""])
