"""Rounding by the rule of the Particle Data Group (Review of Particle Physics, introduction)."""

import math
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal

UNDEFINED = "-"
_EXACT = Context(prec=1000, rounding=ROUND_HALF_UP)


def last_digit(uncertainty: float) -> int:
    """The power of ten of the last digit to show.

    Leading digits of 100 to 354 keep two digits, 355 to 949 one, and 950 to 999 round up to 1000
    and keep two.
    """
    mantissa, exponent = f"{abs(uncertainty):.12e}".split("e")
    return int(exponent) - (float(mantissa) < 3.55)


@dataclass(frozen=True)
class Precision:
    """How to show numbers that belong to one value: down to 10**digit, in units of 10**power."""

    digit: int
    power: int = 0

    @classmethod
    def of(cls, value: float, uncertainty: float, extra: int = 0) -> "Precision":
        """The PDG precision with `extra` more digits. The value may be NaN."""
        size = max(abs(x) if math.isfinite(x) else 0.0 for x in (value, uncertainty))
        if not size:
            return cls(0)
        leading = math.floor(math.log10(size))
        digit = last_digit(uncertainty) if 0 < abs(uncertainty) < math.inf else leading - 3
        return cls(digit - extra, leading if leading < -3 or digit > 3 else 0)

    def finer(self, extra: int = 1) -> "Precision":
        return Precision(self.digit - extra, self.power)

    def digits(self, number: float, sign: bool = False) -> str:
        """A number without its power of ten."""
        if not math.isfinite(number):
            return UNDEFINED
        # In decimal and half up, as by hand: 172.85 is 172.9, whatever its binary neighbour.
        rounded = _EXACT.quantize(Decimal(repr(float(number))), Decimal(1).scaleb(self.digit))
        return f"{_EXACT.scaleb(rounded, -self.power):{'+' * sign}zf}"

    def __call__(self, number: float, sign: bool = False) -> str:
        text = self.digits(number, sign)
        return f"{text}e{self.power}" if self.power and text != UNDEFINED else text

    def pair(self, value: float, uncertainty: float) -> str:
        """'83 ± 5' or '(4.03 ± 0.10)e-5'. A value of NaN is a blinded one."""
        shown = "blinded" if math.isnan(value) else self.digits(value)
        text = f"{shown} ± {self.digits(uncertainty)}"
        return f"({text})e{self.power}" if self.power else text


def quoted(value: float, uncertainty: float, extra: int = 0) -> str:
    """A value and its uncertainty, rounded together."""
    return Precision.of(value, uncertainty, extra).pair(value, uncertainty)


def fixed(number: float, decimals: int = 2, sign: bool = False) -> str:
    """A number without a unit, such as a weight or a pull."""
    return Precision(-decimals).digits(number, sign)
