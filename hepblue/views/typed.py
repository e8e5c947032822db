"""The inputs with the digits that they were typed with.

The model holds numbers and no text, so the digits are read off the numbers: a short one was typed,
and a long one computed. Trailing zeros come back from the numbers beside it.
"""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from hepblue.model import Combination, Source
from hepblue.model.parts import Array
from hepblue.views.rounding import UNDEFINED, Number, Precision, each, last_digit

_LONGEST_VALUE, _LONGEST_SHIFT = 10, 6  # significant digits


def _digits(number: float) -> tuple[int, int]:
    """The count of significant digits, and the power of ten of the last."""
    _, digits, exponent = Decimal(f"{number:.13g}").normalize().as_tuple()
    return len(digits), int(exponent)


def _last(numbers: Array) -> int | None:
    """The last digit of shifts that were typed alike. A few, such as averages, may have more."""
    found = sorted(last for n, last in map(_digits, numbers[numbers != 0]) if n <= _LONGEST_SHIFT)
    return found[len(found) // 4] if found else None


def _percent(combination: Combination, source: Source) -> Array:
    values = np.abs(combination.values)
    return 100 * source.shifts / np.where(values == 0, np.inf, values)


def _in_percent(combination: Combination) -> Array:
    """One for each measurement and source that was typed in percent, and else zero."""
    found = np.zeros(combination.shifts.shape)
    for k, source in enumerate(combination.sources):
        if source.percent is not None:
            found[:, k] = source.percent.all(axis=1)
    return found


def _precisions(combination: Combination, percent: Array, blind: bool) -> list[Precision]:
    units = {o.name: o.unit for o in combination.observables}
    parts, totals = combination.measurements, np.linalg.norm(combination.shifts, axis=1).tolist()
    rules = each(
        [np.nan if blind else m.value for m in parts],
        totals,
        (units.get(m.observable, combination.unit) for m in parts),
        [m.spectrum for m in parts],
    )
    for i, (m, total) in enumerate(zip(parts, totals, strict=True)):
        count, last = _digits(m.value)
        typed = [_last(combination.shifts[i] * (1 - percent[i]))]
        if count <= _LONGEST_VALUE and m.value and not blind:
            typed.append(last)
        if total and (digits := [digit for digit in typed if digit is not None]):
            # The total is computed, and has two digits at least.
            rules[i] = replace(rules[i], digit=min(*digits, last_digit(total)))
    return rules


def precisions(combination: Combination, blind: bool = False) -> list[Precision]:
    """For each measurement, how to show its value and its uncertainties."""
    return _precisions(combination, _in_percent(combination), blind)


def _kept(rule: Precision, number: float) -> Number:
    count, last = _digits(number)
    longer = number and count <= _LONGEST_SHIFT and last < rule.digit
    return (replace(rule, digit=last) if longer else rule)(number)


def shifts(combination: Combination, blind: bool = False) -> list[list[Number]]:
    """For each source its shifts, in percent where they were typed so.

    Blinded ones are absolute and rounded: beside the total, a percentage would give the value.
    """
    percent = _in_percent(combination)
    rules = _precisions(combination, percent, blind)
    found = []
    for k, source in enumerate(combination.sources):
        shares = _percent(combination, source)
        last = _last(shares * percent[:, k])
        cells = []
        for i, (rule, shift) in enumerate(zip(rules, source.shifts.tolist(), strict=True)):
            cell = rule(shift) if blind and percent[i, k] else _kept(rule, shift)
            if not shift:
                cell = Number.of(UNDEFINED, 0, rule=rule)
            elif percent[i, k] and not blind:
                share = _kept(Precision(-2 if last is None else min(last, 0)), shares[i])
                cell = Number.of(f"{share}%", shift, rule=cell.rule)
            cells.append(cell)
        found.append(cells)
    return found
