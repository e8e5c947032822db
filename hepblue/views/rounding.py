"""How numbers are rounded: one rule for every output of a run."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Literal

from hepblue.errors import InputError

Digits = int | Literal["pdg"] | None
"""A number of decimals, the rule of the Particle Data Group, or None for two significant digits."""

UNDEFINED = "-"
_MOST_DECIMALS = 15
_EXACT = Context(prec=1000, rounding=ROUND_HALF_UP)
_CHOSEN: ContextVar[Digits] = ContextVar("digits", default=None)


def parse(digits: object) -> Digits:
    """What a user gave for the digits, as text or as a number."""
    text = str(digits).strip().lower()
    if text == "pdg":
        return "pdg"
    if text not in map(str, range(_MOST_DECIMALS + 1)):
        raise InputError(
            f"the digits are a number of decimals from 0 to {_MOST_DECIMALS}, or 'pdg' for the "
            f"rule of the Particle Data Group, and not {digits!r}."
        )
    return int(text)


@contextmanager
def chosen(digits: Digits) -> Iterator[None]:
    """Round everything inside the block this way. None leaves the rule as it is."""
    token = _CHOSEN.set(_CHOSEN.get() if digits is None else parse(digits))
    try:
        yield
    finally:
        _CHOSEN.reset(token)


def last_digit(uncertainty: float, pdg: bool = False) -> int:
    """The power of ten of the last digit to show: the second significant one, or the third.

    By the rule of the PDG (Review of Particle Physics, introduction), leading digits of 100 to 354
    keep two digits, 355 to 949 one, and 950 to 999 round up to 1000 and keep two.
    """
    mantissa, exponent = f"{abs(uncertainty):.12e}".split("e")
    if pdg:
        return int(exponent) - (float(mantissa) < 3.55)
    # 85.3 ± 12.2 and not 85 ± 12: the two methods often differ in just that digit. And 983 ± 143,
    # as the parts of 140 would all read 10 or 20.
    return int(exponent) - 1 - (int(exponent) in (1, 2))


class Number(str):
    """A rounded number that keeps all its digits, for the media that hold data."""

    value: float
    error: float | None
    rule: "Precision | None"

    @classmethod
    def of(
        cls, text: str, value: float, error: float | None = None, rule: "Precision | None" = None
    ) -> "Number":
        number = cls(text)
        number.value, number.error, number.rule = float(value), error, rule
        return number


@dataclass(frozen=True)
class Precision:
    """How to show numbers that belong to one value: down to 10**digit, in units of 10**power.

    It is `exact` if the user chose the number of decimals.
    """

    digit: int
    power: int = 0
    exact: bool = False
    unit: str = ""

    @classmethod
    def of(
        cls, value: float, uncertainty: float, extra: int = 0, unit: str = "", peak: float = 0.0
    ) -> "Precision":
        """The precision of this run, with `extra` more digits. The value may be NaN.

        The tail of a spectrum goes without a power of ten if its `peak` does, as far as is legible.
        """
        size = max(abs(x) if math.isfinite(x) else 0.0 for x in (value, uncertainty))
        if not size:
            return cls(0, unit=unit)
        leading, digits = math.floor(math.log10(size)), _CHOSEN.get()
        known = 0 < abs(uncertainty) < math.inf
        digit = last_digit(uncertainty, digits == "pdg") if known else leading - 3
        power = leading if leading < (-6 if peak >= 1e-3 else -3) or digit > 3 else 0
        if not isinstance(digits, int):
            return cls(digit - extra, power, unit=unit)
        digit = power - digits
        if known and abs(uncertainty) < 0.5 * 10.0**digit:  # never '± 0.00'
            digit = math.floor(math.log10(abs(uncertainty)))
        return cls(digit, power, exact=True, unit=unit)

    def finer(self, extra: int = 1) -> "Precision":
        """For changes, which are small."""
        return self if self.exact else replace(self, digit=self.digit - extra)

    def digits(self, number: float, sign: bool = False) -> str:
        """A number without its power of ten."""
        if not math.isfinite(number):
            return UNDEFINED
        # In decimal and half up, as by hand: 172.85 is 172.9, whatever its binary neighbour.
        rounded = _EXACT.quantize(Decimal(f"{number:.15g}"), Decimal(1).scaleb(self.digit))
        return f"{_EXACT.scaleb(rounded, -self.power):{'+' * sign}zf}"

    def __call__(self, number: float, sign: bool = False) -> Number:
        text = self.digits(number, sign)
        text = f"{text}e{self.power}" if self.power and text != UNDEFINED else text
        return Number.of(text, number, rule=self)

    def part(self, size: float) -> Number:
        """A part of an uncertainty: '<0.01' if it would round to zero, and '-' if it is none."""
        step = 10.0**self.digit
        if not abs(size) < step / 2:
            return self(size)
        text = f"<{self(step)}" if abs(size) > 1e-6 * step else UNDEFINED
        return Number.of(text, size, rule=self)

    def pair(self, value: float, uncertainty: float) -> Number:
        """'83 ± 5' or '(4.03 ± 0.10)e-5'. A value of NaN is a blinded one."""
        shown = "blinded" if math.isnan(value) else self.digits(value)
        text = f"{shown} ± {self.digits(uncertainty)}"
        text = f"({text})e{self.power}" if self.power else text
        return Number.of(text, value, float(uncertainty), self)


def each(
    values: Sequence[float],
    uncertainties: Sequence[float],
    units: Iterable[str],
    spectra: Sequence[str | None],
) -> list[Precision]:
    """The precisions of several values, of which some may be the bins of spectra."""
    peaks: dict[str | None, float] = {None: 0.0}
    for spectrum, value, size in zip(spectra, values, uncertainties, strict=True):
        if spectrum:
            peaks[spectrum] = max(peaks.get(spectrum, 0.0), size, abs(value))
    rows = zip(values, uncertainties, units, spectra, strict=True)
    return [Precision.of(x, size, unit=unit, peak=peaks[key]) for x, size, unit, key in rows]


def quoted(value: float, uncertainty: float, extra: int = 0) -> Number:
    """A value and its uncertainty, rounded together."""
    return Precision.of(value, uncertainty, extra).pair(value, uncertainty)


def fixed(number: float, decimals: int = 2, sign: bool = False) -> Number:
    """A number without a unit, such as a weight or a pull."""
    return Precision(-decimals)(number, sign)
