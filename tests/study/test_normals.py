"""The random numbers of the kernels: known answers, moments, tails and independence."""

import numpy as np
import pytest
from scipy import special, stats

from hepblue.kernels import fill_normals, fill_uniforms, jit
from hepblue.kernels.normals import box_muller as _box_muller
from hepblue.kernels.normals import philox as _philox
from hepblue.kernels.normals import quantile as _quantile
from hepblue.kernels.normals import radial as _radial
from hepblue.study.sampling import BLOCK, NO_POINTS, draw


@jit
def philox(seed, stream, block, position):
    return _philox(seed, stream, block, position)


@jit
def box_muller(radial, angular):
    return _box_muller(_radial(radial), angular)


@jit
def quantile(word):
    return _quantile(word)


def normals(size, seed=1, stream=0, block=0):
    out = np.empty((1, 4, size // 4), np.float32)
    fill_normals(out, seed, stream, block)
    return out.ravel()


def edge_words():
    ends = np.unique(np.geomspace(1, 2**30, 300).astype(np.int64)) - 1
    around = [centre + sign * ends for centre in np.arange(5) * 2**30 for sign in (1, -1)]
    return np.concatenate(around).astype(np.uint32)


@pytest.mark.parametrize(
    ("address", "words"),
    [  # the known-answer vectors of Philox4x32-10
        ((0, 0, 0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        (
            (0x299F31D0_A4093822, 0x03707344_13198A2E, 0x85A308D3, 0x243F6A88),
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_philox_gives_the_known_answers(address, words):
    assert philox(*address) == words


def test_box_muller_agrees_with_the_library():
    radial = edge_words()
    angular = np.random.default_rng(1).permutation(radial)
    found = np.array([box_muller(a, b) for a, b in zip(radial, angular, strict=True)])
    radius = np.sqrt(-2 * np.log((radial + 0.5) / 2**32))
    expected = radius * np.exp(1j * np.pi * (angular / 2**31 + 0.5))
    error = abs(found[:, 0] + 1j * found[:, 1] - expected)
    assert (error < 2e-6 + 1e-7 / np.maximum(radius, 2e-4)).all()  # 1 - u is rounded
    assert radius.max() == pytest.approx(6.76, abs=0.01)


def test_quantile_agrees_with_the_library():
    words = np.concatenate([edge_words(), np.linspace(0, 2**32 - 1, 2000).astype(np.uint32)])
    expected = special.ndtri((words + 0.5) / 2**32)
    error = abs([quantile(word) for word in words] - expected)
    assert error.max() < 5e-6


def test_moments_and_shape():
    z = normals(2**22).astype(float)
    for order in range(1, 7):  # Hermite polynomials have mean 0 and variance order!
        mean = special.eval_hermitenorm(order, z).mean()
        assert abs(mean) < 4 * np.sqrt(special.factorial(order) / z.size)
    counts = np.bincount((special.ndtr(z) * 1000).astype(int))
    assert stats.chisquare(counts).pvalue > 1e-3


def test_tails_to_five_sigma():
    blocks = (normals(2**20, block=block) for block in range(200))
    far = np.concatenate([z[abs(z) > 3] for z in blocks])
    for limit in (3, 4, 4.5, 5):
        expected = 200 * 2**20 * special.ndtr(-limit)
        for side in (far, -far):
            assert abs((side > limit).sum() - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize(
    "other",
    [
        {"seed": 2},
        {"seed": 1 + 2**32},
        {"stream": 1},
        {"stream": 2**32},
        {"block": 1},
        {"seed": 0, "stream": 1},
        1,
        2**17,
        2**18,
        3 * 2**17,
    ],
)
def test_neighbouring_streams_and_places_are_independent(other):
    z = normals(2**19)
    partner = normals(2**19, **other) if isinstance(other, dict) else np.roll(z, other)
    cells = [np.minimum(special.ndtr(x[: 2**18]) * 16, 15).astype(int) for x in (z, partner)]
    assert stats.chisquare(np.bincount(16 * cells[0] + cells[1])).pvalue > 1e-3


def test_each_row_is_its_stream_of_philox_and_box_muller():
    out = np.empty((3, 4, 64), np.float32)
    fill_normals(out, 7, 5, 2)
    for stream, row in enumerate(out, 5):
        words = np.uint32([philox(7, stream, 2, i) for i in range(64)])
        expected = [(*box_muller(a, b), *box_muller(c, d)) for a, b, c, d in words]
        assert row == pytest.approx(np.transpose(expected), abs=1e-6)


@pytest.mark.parametrize(("rows", "size"), [(2, 1), (2, 50), (3, 1001), (2, BLOCK - 9)])
def test_a_short_block_takes_the_start_of_each_quarter(rows, size):
    found = draw(np.zeros(rows * BLOCK, np.float32), rows, NO_POINTS, 7, 5, 0, 0, size)
    quarters = normals(4 * BLOCK, seed=7, stream=5, block=16).reshape(4, -1)
    assert np.array_equal(found.ravel(), quarters[:, : found.size // 4].ravel())


def test_uniforms():
    u = np.empty(100_000)
    fill_uniforms(u, 1, 2, 3)
    assert 0 < u.min() < u.max() < 1
    assert stats.kstest(u, "uniform").pvalue > 1e-3
    assert abs(np.corrcoef(u[1:], u[:-1])[0, 1]) < 4 / np.sqrt(u.size)
