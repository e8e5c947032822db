"""Small HEPData tables as data, and steering files for them."""

import numpy as np

EDGES = [{"low": 0, "high": 10}, {"low": 10, "high": 20}, {"low": 20, "high": 40}]
ANY = {"defaults": {"bin_correlation": 0}, "sources": {"*": {"scaling": "constant"}}}
COVARIANCE = np.array([[4, -1, 0.3], [-1, 1, 0.1], [0.3, 0.1, 0.25]])
CORRELATION = COVARIANCE / np.outer([2, 1, 0.5], [2, 1, 0.5])


def column(name, values, units="", **keys):
    rows = [value if isinstance(value, dict) else {"value": value} for value in values]
    return {"header": {"name": name, "units": units}, "values": rows, **keys}


def measured(values, **errors):
    return [
        {"value": x, "errors": [{"label": k, "symerror": u[i]} for k, u in errors.items()]}
        for i, x in enumerate(values)
    ]


def table(independent, *dependent):
    return {"independent_variables": independent, "dependent_variables": list(dependent)}


def spectrum(values=(20, 10, 5), bins=EDGES, **errors):
    errors = errors or {"stat": [2, 1, 0.5]}
    return table([column("x", bins)], column("y", measured(values, **errors)))


def cells(matrix, keys, pairs=None):
    pairs = pairs or [(i, j) for i in range(3) for j in range(3)]
    axes = [column("bin", [keys[pair[side]] for pair in pairs]) for side in (0, 1)]
    return table(axes, column("", [float(matrix[pair]) for pair in pairs]))


def entry(**keys):
    return {"inputs": [{"file": "t.yaml", **keys}], **ANY}


def with_matrix(source="stat", **keys):
    return entry(matrices={source: {"file": "m.yaml", **keys}})
