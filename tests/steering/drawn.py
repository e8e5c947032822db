"""Random inputs, and steering files that take several steps on each at once.

Each input is drawn as the arrays that it should end as. Its file is then written by undoing the
steps in NumPy, so the expected values owe nothing to hepblue.
"""

from dataclasses import dataclass, field

import numpy as np
from steering.hepdata_tables import cells, column, table

EDGES = np.array([0.0, 100, 250, 500])
SCALINGS = ("constant", "relative", "poisson")


def correlation(rng, size):
    """A correlation matrix with entries of both signs."""
    return np.atleast_2d(np.corrcoef(rng.normal(size=(size, size + 3)))).round(12)


def flat(rho, size):
    return np.where(np.eye(size) == 1, 1.0, rho)


def root(matrix):
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(eigenvalues.clip(min=0).round(12))) @ vectors.T


@dataclass
class Source:
    """`shifts` has a row per measurement, `across` a matrix each. `keys` are those of its file."""

    shifts: np.ndarray
    between: np.ndarray
    across: list
    scaling: str
    keys: dict
    own: bool = False

    def covariance(self, ratios=1.0):
        powers = {"constant": 0, "relative": 1, "poisson": 0.5}
        shifts = (self.shifts * ratios ** powers[self.scaling]).ravel()
        roots = [root(matrix) for matrix in self.across]
        blocks = [
            [rho * (a @ b) for rho, b in zip(row, roots, strict=True)]
            for row, a in zip(self.between, roots, strict=True)
        ]
        return np.block(blocks) * np.outer(shifts, shifts)

    def of(self, kept):
        between, across = self.between[np.ix_(kept, kept)], [self.across[g] for g in kept]
        return Source(self.shifts[kept], between, across, self.scaling, self.keys)


def drawn_source(rng, values, names, scaling):
    count, bins = values.shape
    shifts = values * rng.uniform(0.01, 0.05, values.shape)
    shifts *= rng.choice([1, 1, -1], values.shape)
    if rng.random() < 0.3:  # a bin or a whole measurement that it does not shift
        shifts[1:] *= rng.random((count - 1, rng.choice([1, bins]))) < 0.6
    rho, form = float(rng.choice([0, 0.4, 1])), rng.integers(5)
    alike = np.equal.outer(*[np.arange(count) % 2] * 2)  # in their experiment and their energy
    between, keys = flat(rho, count), {"correlation": rho}
    if form == 1:
        between = correlation(rng, count)
        keys["correlation"] = between.tolist()
    elif form == 2 and count > 1:
        between = np.eye(count)
        between[0, 1] = between[1, 0] = 0.3
        keys["correlation"] = {"default": 0, "pairs": [[*names[:2], 0.3]]}
    elif form == 3:
        between = flat(np.where(alike, 0.9, 0.2), count)
        keys["correlation"] = {"within": 0.9, "between": 0.2}
    elif form == 4:
        between, keys["same"] = between * alike, "energy"
    rho, form = float(rng.choice([0, 0.6, 1])), rng.integers(3) if bins > 1 else 0
    across = [flat(rho, bins) if form == 0 else correlation(rng, bins)] * count
    if form == 2:
        across = [correlation(rng, bins) for _ in range(count)]
    elif bins > 1:
        keys["bin_correlation"] = across[0].tolist() if form else rho
    return Source(shifts, between, across, scaling, keys, own=form == 2)


@dataclass
class Input:
    """Values in pb, or in pb/GeV for a spectrum. `sources` have the names that they end with."""

    name: str
    names: list
    values: np.ndarray
    sources: dict
    entry: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)
    olds: dict = field(default_factory=dict)

    def covariance(self, ratios=1.0):
        return sum(source.covariance(ratios) for source in self.sources.values())


def drawn_input(rng, name, bins, scalings, count=None):
    names = [f"{name}{g}" for g in range(count or rng.integers(1, 4))]
    values = rng.uniform(50, 60, (len(names), bins)) * [1, 0.5, 0.1][:bins]
    sources = {k: drawn_source(rng, values, names, scaling) for k, scaling in scalings.items()}
    independent = {"correlation": 0} | ({"bin_correlation": 0} if bins > 1 else {})
    across = [np.eye(bins)] * len(names)
    sources["stat"] = Source(0.02 * values, np.eye(len(names)), across, "poisson", independent)
    return Input(name, names, values, sources, {"file": f"{name}.yaml"})


def _units(rng, one):
    """What the file's values are, in those of the result; its head; and its edges."""
    binned, entry = one.values.shape[1] > 1, one.entry
    unit, scale = [("pb", 1), ("fb", 1e3), ("nb", 1e-3)][rng.integers(3)]
    axis, stretch = [("GeV", 1), ("TeV", 1e-3)][rng.integers(2)]
    scale, head = np.full(one.values.shape[1], scale, float), {}
    if binned and rng.random() < 0.3:
        entry["divide_by_width"], scale = True, scale * np.diff(EDGES)
    elif binned:
        unit, scale = f"{unit}/{axis}", scale / stretch
    if rng.random() < 0.3:
        entry["factor"], scale = 4, scale / 4
    (entry if rng.random() < 0.3 else head)["unit"] = unit
    if binned and rng.random() < 0.3:
        entry["axis_unit"] = axis
    elif binned:
        head["observables"] = {"combined": {"axes": [{"unit": axis}]}}
    return scale, head, (EDGES * stretch).tolist()


def _typed(rng, one, old, source, shifts, scale, larger):
    """The entries of a source in some notation, and the keys that this needs."""
    keys, notation = dict(source.keys), rng.choice(["absolute", "percent", "bare"])
    numbers = shifts * scale if notation == "absolute" else 100 * shifts / one.values
    implied = "constant" if notation == "absolute" else "relative"
    if source.scaling != implied or rng.random() < 0.3:
        keys["scaling"] = source.scaling
    if notation == "bare":
        one.entry.setdefault("percent", []).append(old)
    sides = None if rng.random() < 0.5 else (1, -0.5) if larger else (1.2, -0.8)
    if sides and larger:
        keys["symmetrise"] = "max"

    def shift(number):
        def amount(x):
            return f"{x!r}%" if notation == "percent" else x

        if sides:
            return {"up": amount(sides[0] * number), "down": amount(sides[1] * number)}
        return amount(number)

    return [[shift(number) for number in row] for row in numbers.tolist()], keys


def _matrix(rng, one, old, shifts, scale):
    """Put a source's covariance in a file of its own, as that or as a correlation."""
    source = one.sources[old[1]]
    matrix, keys = source.covariance(), {"kind": rng.choice(["covariance", "correlation"]).item()}
    sizes = np.where(shifts == 0, 1, np.abs(shifts)).ravel()
    if rng.random() < 0.4:
        keys["percent"] = True
    if keys["kind"] == "correlation":
        matrix = matrix / np.outer(sizes, sizes) * (100 if "percent" in keys else 1)
    else:
        units = 100 / one.values if "percent" in keys else scale * np.ones_like(one.values)
        matrix = matrix * np.outer(units, units)
    order, whole = range(len(matrix)), rng.random() < 0.5
    pairs = [(i, j) for i in order for j in order if i <= j or whole]
    one.files[f"{one.name}{old[0]}_yaml"] = cells(matrix, range(1, len(matrix) + 1), pairs)
    one.entry.setdefault("matrices", {})[old[0]] = {"file": f"{one.name}{old[0]}.yaml", **keys}


def write(rng, one, matrices=True, swaps=True):
    """Give an input its file, and an entry that leads from there to its arrays."""
    scale, head, edges = _units(rng, one)
    binned, new = one.values.shape[1] > 1, [name for name in one.sources if name != "stat"]
    olds = dict(zip(new, rng.permutation(new).tolist(), strict=True))  # names may be swapped
    if not swaps or rng.random() < 0.5:
        olds = {name: f"sys_{name}" for name in new}
        one.entry["rename"] = {"sys_*": "*"}
    else:
        one.entry["rename"] = {old: name for name, old in olds.items() if old != name}
    entries, sources, picks = {}, {}, len(one.names) > 1 and rng.random() < 0.5
    for name, source in one.sources.items():
        old, shifts = olds.get(name, name), source.shifts
        if name != "stat" and rng.random() < 0.3:
            one.entry.setdefault("flip", []).append(old)
            shifts = -shifts
        entries[old], sources[old] = _typed(rng, one, old, source, shifts, scale, name in "qr")
        if matrices and not picks and one.values.size > 1 and rng.random() < 0.25:
            _matrix(rng, one, (old, name), shifts, scale)
            sources[old] = {
                k: item for k, item in sources[old].items() if k in ("scaling", "symmetrise")
            }
        elif source.own:
            entries[old] = [
                {"shifts": row, "bin_correlation": matrix.tolist()}
                for row, matrix in zip(entries[old], source.across, strict=True)
            ]
    if rng.random() < 0.3:
        one.entry["drop"], entries["total"] = "total", [[1.0] * one.values.shape[1]] * 3
    measurements = {}
    for g, name in enumerate(one.names):
        values = (one.values[g] * scale).tolist()
        keys = {"bins": edges, "values": values} if binned else {"value": values[0]}
        own = {old: rows[g] if binned else rows[g][0] for old, rows in entries.items()}
        keys |= {"experiment": f"{one.name} {g % 2}", "tags": {"energy": f"{7 + g % 2} TeV"}}
        measurements[name] = keys | {"uncertainties": own}
    if rng.random() < 0.3:
        one.entry |= {"experiment": "all", "tags": {"energy": "13 TeV"}}
    one.files[f"{one.name}_yaml"] = head | {"measurements": measurements, "sources": sources}
    one.olds = olds
    if picks:
        kept = rng.permutation(len(one.names))[: rng.integers(1, len(one.names) + 1)]
        one.entry["measurements"] = {one.names[g]: f"{one.name}_{g}" for g in kept}
        one.names, one.values = list(one.entry["measurements"].values()), one.values[kept]
        one.sources = {name: source.of(kept) for name, source in one.sources.items()}
    return one


def merge(one, new, members):
    """Let an entry add some sources in quadrature."""
    olds = [one.olds[name] for name in members]
    one.entry["merge"] = {new: olds}
    one.entry["rename"] = {k: v for k, v in one.entry["rename"].items() if k not in olds}


def hepdata(values, errors, edges, **keys):
    """A HEPData table with these errors by label, each a number, a percentage or two sides."""

    def error(label, shift):
        return {"label": label, "asymerror" if isinstance(shift, dict) else "symerror": shift}

    rows = [
        {"value": value, "errors": [error(label, shifts[i]) for label, shifts in errors.items()]}
        for i, value in enumerate(values)
    ]
    return table(
        [column("x", edges, keys.get("axis", ""))], column("y", rows, keys.get("unit", ""))
    )
