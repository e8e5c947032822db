"""The layouts of a matrix in HEPData, and how it is matched to its table."""

import numpy as np
import pytest
from steering.hepdata_tables import (
    CORRELATION,
    COVARIANCE,
    EDGES,
    cells,
    column,
    entry,
    spectrum,
    table,
    with_matrix,
)

TRIANGLE = [(i, j) for i in range(3) for j in range(i, 3)]
BACKWARDS = [(i, j) for i in (2, 0, 1) for j in (1, 2, 0)]
RELATIVE = 1e4 * COVARIANCE / np.outer([20, 10, 5], [20, 10, 5])


@pytest.mark.parametrize(
    ("matrix", "keys"),
    [
        (cells(COVARIANCE, EDGES, BACKWARDS), {"kind": "covariance"}),
        (cells(COVARIANCE, [1, 2, 3], BACKWARDS * 2), {"kind": "covariance"}),
        (cells(COVARIANCE, [0, 1, 2], TRIANGLE), {"kind": "covariance"}),
        (cells(COVARIANCE, [5, 15, 30], BACKWARDS), {"kind": "covariance"}),
        (cells(1e3 * COVARIANCE, EDGES), {"kind": "covariance", "factor": 1e-3}),
        (cells(RELATIVE, EDGES), {"kind": "covariance", "percent": True}),
        (cells(100 * CORRELATION, EDGES, TRIANGLE), {"kind": "correlation", "percent": True}),
        (
            table([column("x", EDGES)], *(column("", row) for row in CORRELATION.tolist())),
            {"kind": "correlation"},
        ),
    ],
)
def test_every_form_of_matrix(steer, covariance, matrix, keys):
    c = steer(with_matrix(**keys), t_yaml=spectrum(), m_yaml=matrix)
    assert covariance(c) == pytest.approx(COVARIANCE)
    assert c.warnings == ()


def test_indices_count_the_missing_bins_too(steer, covariance):
    files = {"t_yaml": spectrum(("-", 10, 5)), "m_yaml": cells(COVARIANCE, [1, 2, 3])}
    c = steer(with_matrix(kind="covariance"), **files)
    assert covariance(c) == pytest.approx(COVARIANCE[1:, 1:])


def test_a_percentage_of_a_negative_value_keeps_the_matrix(steer, covariance):
    files = {
        "t_yaml": spectrum((20, -10, 5), stat=["10%"] * 3),
        "m_yaml": cells(CORRELATION, EDGES),
    }
    assert covariance(steer(with_matrix(kind="correlation"), **files)) == pytest.approx(COVARIANCE)


def conflicting():
    matrix = cells(COVARIANCE, EDGES, TRIANGLE * 2)
    matrix["dependent_variables"][0]["values"][-1]["value"] = 7
    return matrix


@pytest.mark.parametrize(
    ("matrix", "keys", "cause"),
    [
        (cells(COVARIANCE, EDGES), {}, "'kind' is missing"),
        (cells(COVARIANCE, EDGES), {"kind": "correlation"}, "Is it a covariance"),
        (cells(100 * CORRELATION, EDGES), {"kind": "correlation"}, "Add 'percent: true'"),
        (cells(1e6 * COVARIANCE, EDGES), {"kind": "covariance"}, "'factor' of 1e-06"),
        (
            cells(COVARIANCE, EDGES, TRIANGLE[:1] + TRIANGLE[2:]),
            {"kind": "covariance"},
            "no number for",
        ),
        (
            cells(COVARIANCE, ["0-5", "5-20", "20-40"]),
            {"kind": "covariance"},
            "no entry for [0,10]",
        ),
        (cells(COVARIANCE + np.eye(3, k=1) / 9, EDGES), {"kind": "covariance"}, "not symmetric"),
        (conflicting(), {"kind": "covariance"}, "is 7 here, but 0.25"),
        (spectrum(), {"kind": "covariance"}, "is not a matrix"),
    ],
)
def test_a_matrix_that_is_not_as_declared(refused, matrix, keys, cause):
    assert cause in refused(with_matrix(**keys), t_yaml=spectrum(), m_yaml=matrix)


def test_a_diagonal_that_is_a_little_off_is_reported(steer):
    files = {"t_yaml": spectrum(stat=[2, 1.2, 0.5]), "m_yaml": cells(COVARIANCE, EDGES)}
    assert "gives 1 for [10,20], but" in steer(with_matrix(kind="covariance"), **files).warnings[0]


def test_a_total_covariance_is_counted_once(steer, refused, covariance):
    files = {
        "t_yaml": spectrum(stat=[1.2, 0.6, 0.3], sys=[1.6, 0.8, 0.4]),
        "m_yaml": cells(COVARIANCE, EDGES),
    }
    assert "matches the total error" in refused(with_matrix(kind="covariance"), **files)
    assert "both are counted" in steer(with_matrix("all", kind="covariance")).warnings[0]
    c = steer(with_matrix("total", kind="covariance", replaces="*"))
    assert covariance(c) == pytest.approx(COVARIANCE)
    assert c.warnings == ()


@pytest.mark.parametrize("rows", [[1, 2, 3], [1, 2], [2, 3], [1, 3], [2]])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(
    "bins",
    [
        [{"low": n - 0.5, "high": n + 0.5} for n in (2, 3, 4)],
        [{"low": a, "high": b} for a, b in [(0.9, 1.1), (1.1, 3.5), (3.5, float("inf"))]],
        [2, 3, 4],
    ],
)
def test_indices_are_matched_to_the_whole_table(steer, covariance, bins, first, rows):
    files = {"t_yaml": spectrum(bins=bins), "m_yaml": cells(CORRELATION, range(first, first + 3))}
    c = steer(
        entry(rows=rows, matrices={"stat": {"file": "m.yaml", "kind": "correlation"}}), **files
    )
    taken = np.array(rows) - 1
    assert covariance(c) == pytest.approx(COVARIANCE[np.ix_(taken, taken)])


def test_a_matrix_for_fewer_rows_must_be_clear_about_which(steer, refused, covariance):
    two = cells(CORRELATION[1:, 1:], [1, 2], [(0, 0), (0, 1), (1, 1)])
    keys = {"rows": [2, 3], "matrices": {"stat": {"file": "m.yaml", "kind": "correlation"}}}
    assert "2 entries for 3 rows" in refused(entry(**keys), t_yaml=spectrum(), m_yaml=two)
    c = steer(entry(**keys), t_yaml=spectrum(bins=[{"low": 10, "high": 40}, *EDGES[1:]]))
    assert covariance(c) == pytest.approx(COVARIANCE[1:, 1:])


def test_a_far_edge_does_not_blur_its_partner(refused):
    def bins(edge):
        return [EDGES[0], EDGES[1], {"low": edge, "high": 1e9}]

    files = {"t_yaml": spectrum(bins=bins(400)), "m_yaml": cells(COVARIANCE, bins(800))}
    assert "no entry for [400," in refused(with_matrix(kind="covariance"), **files)


@pytest.mark.parametrize("density", [False, True])
@pytest.mark.parametrize("kind", ["covariance", "correlation"])
def test_a_matrix_without_its_last_row(steer, refused, covariance, density, kind):
    whole = 1e-4 * np.array([[4, -1, -3], [-1, 1, 0], [-3, 0, 3]])  # each row adds up to zero
    widths = np.array([10, 10, 20]) if density else np.ones(3)
    whole, values = whole / np.outer(widths, widths), ([0.5, 0.3, 0.2] / widths).tolist()
    errors = np.sqrt(whole.diagonal())
    given = whole / np.outer(errors, errors) if kind == "correlation" else whole
    files = {
        "t_yaml": spectrum(values, stat=errors.tolist()),
        "m_yaml": cells(given, [1, 2], [(0, 0), (0, 1), (1, 1)]),
    }
    steering = with_matrix(kind=kind)
    assert "add 'normalised: true'" in refused(steering, **files)
    steering["inputs"][0]["normalised"] = True
    assert covariance(steer(steering)) == pytest.approx(whole, rel=1e-9, abs=1e-18)


FOUR = np.array([[4, 1, 0.5, -0.2], [1, 1, 0.1, 0.3], [0.5, 0.1, 9, 1], [-0.2, 0.3, 1, 4]])
SQUARE = [(i, j) for i in range(4) for j in range(4)]


def with_charges():
    matrix = cells(FOUR, EDGES[:2] * 2, SQUARE)
    for side in (1, 0):
        charges = ["W+" if pair[side] < 2 else "W-" for pair in SQUARE]
        matrix["independent_variables"].insert(side, column("charge", charges))
    return matrix


@pytest.mark.parametrize(
    "matrix",
    [cells(FOUR, [1, 2, 3, 4], SQUARE), cells(FOUR, EDGES[:2] * 2, SQUARE), with_charges()],
)
@pytest.mark.parametrize("second", [{"variable": 2}, {"file": "u.yaml"}])
def test_one_matrix_over_two_variables_or_tables(steer, covariance, matrix, second):
    plus, minus = (
        spectrum([20, 10], EDGES[:2], stat=[2, 1]),
        spectrum([7, 5], EDGES[:2], stat=[3, 2]),
    )
    plus["dependent_variables"] += minus["dependent_variables"]
    steering = with_matrix(kind="covariance")
    steering["inputs"][0] |= {"variable": 1, "spectra": {"p": {}, "m": second}, "experiment": "X"}
    c = steer(steering, t_yaml=plus, u_yaml=minus, m_yaml=matrix)
    assert [m.name for m in c.measurements] == [
        f"X_{name}{edges}" for name in "pm" for edges in ("[0,10]", "[10,20]")
    ]
    assert (c.values.tolist(), covariance(c)) == ([20, 10, 7, 5], pytest.approx(FOUR))


def test_a_triangle_of_zeros_is_whole(steer, covariance):
    files = {"t_yaml": spectrum(), "m_yaml": cells(np.eye(3), EDGES, TRIANGLE)}
    c = steer(with_matrix(kind="correlation"), **files)
    assert covariance(c) == pytest.approx(np.diag([4, 1, 0.25]))
