"""The inputs with the digits that they were typed with.

The model holds numbers and no text, so the digits are read off the numbers: a short one was typed,
and a long one computed. Trailing zeros come back from the numbers beside it.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hepblue.model import Combination, fits
from hepblue.model.parts import Array
from hepblue.views.quoted import quoted
from hepblue.views.rounding import UNDEFINED, Number, Precision, each, last_digit

_LONGEST_VALUE, _LONGEST_SHIFT = 9, 5  # significant digits


def _digits(number: float) -> tuple[int, int]:
    """The count of significant digits, and the power of ten of the last."""
    mantissa, exponent = f"{abs(number):.12e}".split("e")
    count = len(mantissa.replace(".", "").rstrip("0"))
    return count, int(exponent) - count + 1


def _typed(numbers: list[float], longest: int) -> list[int]:
    """The last digit of each number that is short enough to have been typed."""
    return [last for count, last in map(_digits, filter(None, numbers)) if count <= longest]


def _last(numbers: Array) -> int | None:
    """The last digit of shifts that were typed alike. A few, such as averages, may have more."""
    found = sorted(_typed(numbers.tolist(), _LONGEST_SHIFT))
    return found[(len(found) - 1) // 2] if 2 * len(found) > np.count_nonzero(numbers) else None


def _in_percent(combination: Combination) -> NDArray[np.bool_]:
    """For each measurement and source."""
    found = np.zeros(combination.shifts.shape, bool)
    for k, source in enumerate(combination.sources):
        if source.percent is not None:
            found[:, k] = source.percent.all(axis=1)
    return found


def precisions(combination: Combination, blind: bool = False) -> list[Precision]:
    """For each row, how to show its value and its uncertainties."""
    inputs, parts = quoted(combination), combination.measurements
    totals, absolute = inputs.totals.tolist(), inputs.shifts * ~_in_percent(combination)
    values = (inputs.values * (np.nan if blind else 1)).tolist()
    rules = each(values, totals, inputs.units, [m.spectrum for m in parts])
    rows = [i for i in inputs.rows if totals[i] and not parts[i].fit]  # a fit was not typed
    own = {i: _typed([] if blind else [values[i]], _LONGEST_VALUE) for i in rows}
    beside: dict[str, list[int]] = {}
    for i in rows:
        beside.setdefault(parts[i].observable, []).extend(own[i])
    for i in rows:
        digits = own[i]
        if (usual := _last(absolute[i])) is not None:
            # Small shifts often have a digit more than the value, the other values and the largest.
            largest = _typed(sorted(absolute[i].tolist(), key=abs), _LONGEST_SHIFT)[-1]
            digits = [*digits, max(usual, min([largest, *beside[parts[i].observable]]))]
        if digits:  # the total is computed, and has two digits at least
            rules[i] = replace(rules[i], digit=min(*digits, last_digit(totals[i])))
    return rules


def _kept(rule: Precision, number: float) -> Number:
    count, last = _digits(number)
    longer = count <= _LONGEST_SHIFT and last < rule.digit
    return replace(rule, digit=last)(number) if longer else rule.part(number)


def shifts(combination: Combination, blind: bool = False) -> list[list[Number]]:
    """For each source the shifts of the measurements to show, in percent where typed so.

    Blinded ones are absolute and rounded: beside the total, a percentage would give the value.
    """
    inputs, percent = quoted(combination), _in_percent(combination)
    rules, own, found = precisions(combination, blind), fits.fixed(combination), []
    shares = 100 * inputs.shifts / np.where(inputs.values == 0, np.inf, inputs.values)[:, None]
    for k in range(len(combination.sources)):
        last, cells = _last(shares[:, k] * percent[:, k]), []
        for i in inputs.rows:
            rule, shift = rules[i], float(inputs.shifts[i, k])
            if not shift:
                cells.append(Number.of(UNDEFINED, 0, rule=rule))
            elif not percent[i, k]:
                cells.append(rule.part(shift) if own[i, k] else _kept(rule, shift))
            elif blind:
                cells.append(rule.part(shift))
            else:
                share = np.copysign(shares[i, k], shift)
                text = _kept(Precision(-2 if last is None else min(last, 0)), share)
                cells.append(
                    Number.of(
                        f"{text}%", shift, rule=Precision(last_digit(shift) - 2, unit=rule.unit)
                    )
                )
        found.append(cells)
    return found
