"""A plain dense solver that shares no code with hepblue, and random problems for both."""

from dataclasses import dataclass, field

import numpy as np

import hepblue


@dataclass
class Problem:
    """`correlations` are by source, in format 1; `shifts` has a row per source.

    `polynomials` replace the scaling of single shifts, by (source, measurement). With `across`,
    the correlation between bins by source, the observables are the bins of a spectrum, and each
    run of one measurement per bin is a binned measurement.
    """

    values: np.ndarray
    observable: np.ndarray
    experiment: np.ndarray
    shifts: np.ndarray
    correlations: list
    scalings: list
    polynomials: dict = field(default_factory=dict)
    across: list | None = None

    def combination(self):
        if self.polynomials or self.across:
            return hepblue.from_dict(self.data())
        sources = [f"s{k}" for k in range(len(self.shifts))]
        return hepblue.from_arrays(
            self.values,
            dict(zip(sources, self.shifts, strict=True)),
            dict(zip(sources, self.correlations, strict=True)),
            scalings=dict(zip(sources, self.scalings, strict=True)),
            observables=[f"o{a}" for a in self.observable],
            experiments=[f"e{e}" for e in self.experiment],
        )

    @property
    def group(self):
        return np.arange(len(self.values)) // (self.observable.max() + 1 if self.across else 1)

    def data(self):
        def entry(k, i):
            size = self.shifts[k, i]
            return (
                {"size": size, "variance": self.polynomials[k, i]}
                if (k, i) in self.polynomials
                else size
            )

        measurements, sources = {}, {}
        for g in range(self.group[-1] + 1):
            rows = np.flatnonzero(self.group == g)
            entries = {f"s{k}": [entry(k, i) for i in rows] for k in range(len(self.shifts))}
            keys = {"bins": np.arange(len(rows) + 1), "values": self.values[rows]}
            if not self.across:
                keys = {"value": self.values[g], "observable": f"o{self.observable[g]}"}
                entries = {name: one[0] for name, one in entries.items()}
            experiment = f"e{self.experiment[rows[0]]}"
            measurements[f"m{g}"] = keys | {"experiment": experiment, "uncertainties": entries}
        for k, scaling in enumerate(self.scalings):
            sources[f"s{k}"] = {"correlation": self.correlations[k], "scaling": scaling}
            if self.across:
                sources[f"s{k}"]["bin_correlation"] = self.across[k]
        return {"measurements": measurements, "sources": sources}

    def matrix(self, k):
        rho, n = self.correlations[k], len(self.values)
        if np.ndim(rho) == 2:
            rho = np.asarray(rho)[np.ix_(self.group, self.group)]
        if isinstance(rho, dict):
            same = self.experiment[:, None] == self.experiment
            rho = np.where(same, rho["within"], rho["between"])
        matrix = np.ones((n, n)) * rho
        matrix[self.group[:, None] == self.group] = 1
        if self.across:
            bins = np.ones((self.observable.max() + 1,) * 2) * self.across[k]
            np.fill_diagonal(bins, 1)
            matrix *= bins[np.ix_(self.observable, self.observable)]
        return matrix

    def parts(self, t=None):
        """Each source's covariance, as quoted or at the combined values t."""
        ratio = np.ones_like(self.values) if t is None else t[self.observable] / self.values
        factors = {"constant": 1, "relative": ratio, "poisson": np.sqrt(np.abs(ratio))}
        for k, scaling in enumerate(self.scalings):
            shifts = self.shifts[k] * factors[scaling]
            for (source, i), (a0, a1, a2) in self.polynomials.items():
                if source == k and t is not None:
                    at = t[self.observable[i]]
                    shifts[i] = np.copysign(np.sqrt(a0 + a1 * abs(at) + a2 * at**2), shifts[i])
            yield self.matrix(k) * np.outer(shifts, shifts)

    def blue(self, t=None):
        """The values, their covariance, the weights and chi2."""
        design = np.eye(self.observable.max() + 1)[self.observable]
        inverse = np.linalg.inv(sum(self.parts(t)))
        covariance = np.linalg.inv(design.T @ inverse @ design)
        weights = covariance @ design.T @ inverse
        values = weights @ self.values
        residual = self.values - design @ values
        return values, covariance, weights, residual @ inverse @ residual

    def iterate(self, steps=1000):
        """The limit of the plain iteration, or None."""
        t = self.blue()[0]
        for _ in range(steps):
            found = self.blue(t)
            if (np.abs(found[0] - t) < 1e-10 * np.sqrt(found[1].diagonal())).all():
                return found
            t = found[0]
        return None

    def breakdown(self, weights, t=None):
        return np.array([((weights @ part) * weights).sum(axis=1) for part in self.parts(t)]).T


def random_problem(seed, measurements, sources, observables=1, *, size=0.1, matrices=True):
    """Shifts of about `size` in all, with every kind of correlation, constant and relative."""
    rng = np.random.default_rng(seed)
    observable = np.arange(measurements) % observables
    truth = rng.uniform(1, 100, observables)[observable]
    shifts = rng.normal(1, 1, (sources, measurements)) * truth * size / np.sqrt(2 * sources)
    shifts[0] = truth * size * rng.uniform(0.2, 0.6, measurements)
    correlations = [0.0]
    for k in range(1, sources):
        directions = rng.normal(size=(measurements, 4)) if matrices and k % 3 == 0 else None
        if directions is not None:
            correlations.append(np.corrcoef(directions))
        elif k % 3 == 1:
            correlations.append({"within": 1.0, "between": rng.uniform(0, 1)})
        else:
            correlations.append(rng.choice([0.0, 0.5, 1.0]))
    scalings = ["constant", *rng.choice(["constant", "relative"], sources - 1)]
    experiment = rng.integers(0, 4, measurements)
    problem = Problem(truth, observable, experiment, shifts, correlations, scalings)
    noise = np.linalg.cholesky(sum(problem.parts())) @ rng.normal(size=measurements)
    problem.values = truth + noise
    return problem


def random_binned(seed, measurements, sources, bins):
    """Spectra with every scaling, variance polynomials, and all forms of correlation."""
    rng = np.random.default_rng(seed)
    whole = random_problem(seed, measurements, sources)
    problem = random_problem(seed, measurements * bins, sources, bins, matrices=False)
    problem.experiment = np.repeat(whole.experiment, bins)
    problem.correlations = whole.correlations
    problem.scalings[0] = "poisson"
    forms = [0.0, 0.4, 1.0, np.corrcoef(rng.normal(size=(bins, bins + 2)))]
    problem.across = [0.0, *(forms[i] for i in rng.integers(0, 4, sources - 1))]
    for k, i in rng.integers(0, [sources, measurements * bins], (4, 2)).tolist():
        powers = np.abs(problem.values[i]) ** np.arange(3)
        problem.polynomials[k, i] = rng.dirichlet(np.ones(3)) * problem.shifts[k, i] ** 2 / powers
    return problem
