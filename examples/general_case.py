"""Shifts and a correlation that are any functions of the value: here, counts with a background."""

import math

import hepblue


def counting(background):
    return lambda signal: math.sqrt(abs(signal) + background)


combination = hepblue.from_arrays(
    [21.0, 34.0],
    {"counts": [counting(5), counting(40)], "efficiency": ["8%", "12%"]},
    {"counts": 0.0, "efficiency": lambda x1, x2: 0.5 * math.tanh((x1 + x2) / 50)},
)
print(hepblue.combine(combination))
