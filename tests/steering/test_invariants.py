"""What no steps of a steering file may change, with several steps drawn at once."""

import copy
import itertools

import numpy as np
import pytest
from steering import drawn
from steering.hepdata_tables import cells

import hepblue
from hepblue.solver.covariance import Covariance

SEEDS = range(25)


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-9 * np.abs(expected).max())


def world(seed, count=None, **keys):
    """Inputs that share the sources p, q, r and s, of which p and q have one scaling."""
    rng = np.random.default_rng(seed)
    bins, scalings = rng.choice([1, 3]), {name: rng.choice(drawn.SCALINGS).item() for name in "qrs"}
    scalings = {"p": scalings["q"]} | scalings
    names = "abc"[: count or rng.integers(1, 4)]
    inputs = [drawn.write(rng, drawn.drawn_input(rng, x, bins, scalings), **keys) for x in names]
    steering = {"unit": "pb/GeV" if bins > 1 else "pb", "inputs": [one.entry for one in inputs]}
    if bins > 1:
        steering["observables"] = {"combined": {"axes": [{"unit": "GeV"}]}}
    return rng, inputs, steering


def load(steer, inputs, steering):
    return steer(steering, **{name: file for one in inputs for name, file in one.files.items()})


def blocks(inputs):
    ends = np.cumsum([0, *(one.values.size for one in inputs)])
    return [slice(*pair) for pair in itertools.pairwise(ends)]


def of_source(combination, name):
    source = combination.source(name)
    return combination.layout.correlation(source) * np.outer(source.shifts, source.shifts)


def check_own(rng, combination, inputs):
    """Each input's values, edges and covariance: as quoted, and rescaled to other values."""
    assert combination.values == close(np.concatenate([one.values.ravel() for one in inputs]))
    assert combination.layout.groups == tuple(name for one in inputs for name in one.names)
    if inputs[0].values.shape[1] > 1:
        assert [o.bin[0] for o in combination.observables] == [*itertools.pairwise(drawn.EDGES)]
    ratios = rng.uniform(0.5, 2, len(combination.values))
    quoted, rescaled = (Covariance(combination).at(x) for x in (None, ratios * combination.values))
    for one, rows in zip(inputs, blocks(inputs), strict=True):
        assert quoted[rows, rows] == close(one.covariance())
        assert rescaled[rows, rows] == close(one.covariance(ratios[rows].reshape(one.values.shape)))


@pytest.mark.parametrize("seed", SEEDS)
def test_own_covariances_and_scalings_survive_every_step(steer, seed):
    rng, inputs, steering = world(seed)
    merges = rng.random() < 0.6
    for one in inputs:
        if merges and rng.random() < 0.7:
            drawn.merge(one, "sum", "pq")
        if rng.random() < 0.3:
            one.entry["positive"] = ["sum" if "merge" in one.entry else "r"]
    between = {"between_inputs": float(rng.choice([0, 0.3]))}
    place = [{"defaults": between}, {"sources": {"*": between}}, {"defaults": {"correlation": 0.3}}]
    steering |= place[rng.integers(3)]
    if inputs[0].values.shape[1] > 1 and rng.random() < 0.4:
        key = rng.choice(["defaults", "sources"]).item()
        keys = steering.setdefault(key, {})
        (keys.setdefault("*", {}) if key == "sources" else keys)["bin_correlation"] = 0.5
    combination = load(steer, inputs, steering)
    check_own(rng, combination, inputs)
    check_own(rng, hepblue.from_dict(hepblue.to_dict(combination)), inputs)
    assert not any("replace" in warning for warning in combination.warnings)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_block_between_inputs_has_their_signs_and_their_own_matrices(steer, seed):
    rng, inputs, steering = world(seed, count=2, matrices=False)
    rhos, bins = dict(zip("pqrs", [0.3, -0.5, 1, 0], strict=True)), inputs[0].values.shape[1]
    steering["sources"] = {k: {"between_inputs": x} for k, x in (rhos | {"stat": 0}).items()}
    if bins > 1:
        steering["sources"]["q"]["bin_correlation"] = 0.2
    combination, (first, second) = load(steer, inputs, steering), blocks(inputs)
    check_own(rng, combination, inputs)
    for name, rho in rhos.items():
        a, b = (one.sources[name] for one in inputs)
        across = [
            [
                drawn.flat(0.2, bins) if name == "q" else drawn.root(x) @ drawn.root(y)
                for y in b.across
            ]
            for x in a.across
        ]
        expected = rho * np.block(across) * np.outer(a.shifts, b.shifts)
        assert of_source(combination, name)[first, second] == close(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_the_steering_file_replaces_is_reported(steer, seed):
    rng, inputs, steering = world(seed)
    scaling = rng.choice(drawn.SCALINGS).item()
    steering["sources"] = {"*": {"between_inputs": 0}, "r": {"correlation": 0.25}}
    steering["sources"]["s"] = {"scaling": scaling}
    combination = load(steer, inputs, steering)
    assert combination.source("s").scaling == scaling
    for one, rows in zip(inputs, blocks(inputs), strict=True):
        mine = [text for text in combination.warnings if f"{one.name}.yaml" in text]
        found, own = of_source(combination, "r")[rows, rows], one.sources["r"].covariance()
        told = any("the correlation of 'r' replaces" in text for text in mine)
        assert told == (found != close(own))
        stated = one.files[f"{one.name}_yaml"]["sources"][one.olds["s"]].get("scaling", scaling)
        told = any("replaces the 'scaling'" in text for text in mine)
        assert told == (stated != scaling and one.sources["s"].shifts.any())


@pytest.mark.parametrize("seed", SEEDS)
def test_merging_the_same_sources_everywhere_changes_nothing(steer, seed):
    rng, inputs, steering = world(seed, count=2 + seed % 2, swaps=False)
    keys = {rng.choice(["correlation", "between_inputs"]).item(): float(rng.choice([0, 0.3, 1]))}
    if inputs[0].values.shape[1] > 1 and rng.random() < 0.5:
        keys["bin_correlation"] = float(rng.choice([0, 0.5, 1]))
    rest = {"defaults": {"between_inputs": 0}}
    apart = load(steer, inputs, steering | rest | {"sources": {"p": keys, "q": keys}})
    for one in inputs:
        drawn.merge(one, "sum", "pq")
    merged = load(steer, inputs, steering | rest | {"sources": {"sum": keys}})
    assert {source.name for source in merged.sources} == {"sum", "r", "s", "stat"}
    for points in (None, rng.uniform(0.5, 2, len(apart.values)) * apart.values):
        assert Covariance(merged).at(points) == close(Covariance(apart).at(points))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_file_reads_alike_alone_steered_and_nested(steer, tmp_path, seed):
    rng, inputs, steering = world(seed)
    steering["defaults"] = {"between_inputs": 0.3}
    if rng.random() < 0.5:
        drawn.merge(inputs[0], "sum", "pq")
    joined = load(steer, inputs, steering)
    file = copy.deepcopy(inputs[0].files["a_yaml"]) | {"defaults": {"correlation": 0.1}}
    if inputs[0].values.shape[1] > 1:
        file["defaults"]["bin_correlation"] = 0.2
    for alone, steered in (
        (joined, steer({"inputs": ["inner.yaml"]}, inner_yaml=steering)),
        (hepblue.from_dict(file), steer({"inputs": ["plain.yaml"]}, plain_yaml=file)),
    ):
        assert (steered.measurements, steered.unit) == (alone.measurements, alone.unit)
        for source in alone.sources:
            twin = steered.source(source.name)
            assert (twin.scaling, twin.statistical) == (source.scaling, source.statistical)
            assert of_source(steered, source.name) == close(of_source(alone, source.name))


def published(seed):
    """A HEPData table of five bins, whose source `sys` has a matrix; and a second input."""
    rng = np.random.default_rng(seed)
    values, rho = rng.uniform(5, 50, 5), drawn.correlation(rng, 5)
    shifts = values * rng.uniform(0.02, 0.1, 5) * rng.choice([1, 1, -1], 5)
    in_percent, sided = rng.random(2) < 0.5

    def typed(number, value):
        return f"{100 * number / value!r}%" if in_percent else number

    errors = [
        {"plus": typed(u, x), "minus": typed(-0.5 * u, x)} if sided else typed(u, x)
        for u, x in zip(shifts.tolist(), values.tolist(), strict=True)
    ]
    edges = [{"low": n - 0.5, "high": n + 0.5} for n in rng.integers(0, 3).item() + np.arange(5.0)]
    edges = [{side: float(edge) for side, edge in one.items()} for one in edges]
    errors = {"stat": [0.3] * 5, "sys": errors}
    entry = {"file": "t.yaml", "rename": {"sys": "model"}}
    if rng.random() < 0.5:
        entry["flip"] = "sys"
    other = {"bins": [[*one.values()] for one in edges], "values": (1.05 * values).tolist()}
    other["uncertainties"] = {"stat": 0.4, "model": "3%" if in_percent else 0.7}
    steering = {
        "unit": "pb",
        "inputs": [entry],
        "measurements": {"other": other},
        "sources": {
            "stat": {"correlation": 0, "bin_correlation": 0},
            "model": {"correlation": 0.2, "bin_correlation": 0.3, "symmetrise": "max"},
        },
    }
    scale = rng.choice([1, 1e-3]).item()
    table = drawn.hepdata(values.tolist(), errors, edges, unit="pb" if scale == 1 else "fb")
    keys = [edges, range(5), range(1, 6)][rng.integers(3)]
    return rng, steering, table, (scale, np.abs(shifts), rho, keys, in_percent)


def with_matrix(steering, kind, **keys):
    entry = steering["inputs"][0] | keys | {"matrices": {"sys": {"file": "m.yaml", "kind": kind}}}
    return steering | {"inputs": [entry]}


def square(matrix, keys):
    return cells(matrix, keys, list(itertools.product(range(len(matrix)), repeat=2)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_covariance_and_its_correlation_give_one_result(steer, seed):
    rng, steering, table, (scale, sizes, rho, keys, relative) = published(seed)
    matrices = {"correlation": rho, "covariance": rho * np.outer(sizes, sizes)}
    first, second = (
        steer(with_matrix(steering, kind), t_yaml=table, m_yaml=square(matrix, keys))
        for kind, matrix in matrices.items()
    )
    assert of_source(first, "model")[:5, :5] == close(scale**2 * matrices["covariance"])
    assert first.source("model").scaling == ("relative" if relative else "constant")
    for points in (None, rng.uniform(0.5, 2, 10) * first.values):
        assert Covariance(second).at(points) == close(Covariance(first).at(points))


@pytest.mark.parametrize("seed", SEEDS)
def test_rows_before_or_after_a_matrix_are_the_same(steer, seed):
    rng, steering, table, (_, sizes, rho, keys, _) = published(seed)
    kind = rng.choice(["correlation", "covariance"]).item()
    matrix = rho * np.outer(sizes, sizes) if kind == "covariance" else rho
    rows = np.sort(rng.permutation(5)[: rng.integers(1, 5)])
    files = {"t_yaml": table, "m_yaml": square(matrix, keys)}
    whole = steer(with_matrix(steering, kind), **files)
    picked = steer(with_matrix(steering, kind, rows=(rows + 1).tolist()))
    kept = [*rows, *range(5, 10)]
    assert picked.values == close(whole.values[kept])
    points = rng.uniform(0.5, 2, 10) * whole.values
    expected = Covariance(whole).at(points)[np.ix_(kept, kept)]
    found, own = Covariance(picked).at(points[kept]), slice(len(rows))
    assert found[own, own] == close(expected[own, own])
    assert found == close(expected) or "they count as positive" in str(picked.warnings)
