"""A total among its parts is found, and numbers that merely agree are not."""

import numpy as np
import pytest

from hepblue.readers.totals import totals

A, B, SUM = [3, 5, 8], [4, 12, 15], [5, 13, 17]


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ({"stat": A, "sys": B, "total": SUM}, {"total": ["stat", "sys"]}),
        ({"stat": A, "sys": B, "lumi": [20] * 3, "tot.": SUM}, {"tot.": ["stat", "sys"]}),
        ({"stat": [1] * 3, "a": A, "b": B, "sys,total": SUM}, {"sys,total": ["a", "b"]}),
        ({"stat": [1] * 3, "MC stat": A, "b": B, "Syst [%]": SUM}, {"Syst [%]": ["MC stat", "b"]}),
        ({"a": A, "b": B, "experimental": SUM}, {"experimental": ["a", "b"]}),
        ({"stat": A, "total": SUM}, {"total": ["stat"]}),
        ({"stat": A, "sys,lumi": B, "sys": SUM}, {}),
        ({"tot": A, "lumi": B}, {}),
        ({"tot": B, "lumi": A}, {}),
        ({"stat": B, "total": A}, {}),
        ({"a": [3], "b": [4], "c": [5]}, {}),
        ({"a": [3, 6, 9], "b": [4, 8, 12], "c": [5, 10, 15]}, {}),
        ({"a": B, "twin": B, "small": [0.1] * 3}, {}),
        ({"sys,a": A, "sys,b": B, "sys": [6, 11, 19]}, {}),
    ],
)
def test_totals(shifts, expected):
    assert dict(totals({k: np.square(u, dtype=float) for k, u in shifts.items()})) == expected
