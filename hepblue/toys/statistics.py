"""From the sums over toys to bias, pull and coverage, and a verdict on them."""

from dataclasses import dataclass
from math import erf, hypot, nan, sqrt
from statistics import NormalDist
from typing import Any, Literal, NamedTuple

Verdict = Literal["good", "low", "high", "undecided"]
TailVerdict = Literal["good", "low", "high", "both", "undecided"]

COVERAGE = erf(sqrt(0.5))
"""Of one standard deviation of a Gaussian."""

BIAS_TOLERANCE = 0.1
"""Of the rms. Added in quadrature, such a bias raises the uncertainty by 0.5%."""

COVERAGE_TOLERANCE = 0.02
"""As for an uncertainty that is wrong by 4%."""

WIDTH_95 = NormalDist().inv_cdf(0.975)

TAILS = {2: (NormalDist().cdf(-2), 0.02), 3: (NormalDist().cdf(-3), 0.005)}
"""For each limit, the share of a Gaussian beyond it on one side, and the excess that matters.

Those are about what an uncertainty that is too small by 15% would add.
"""

_ITERATION_ERROR = 1e-9
"""Of the rms. However many the toys, no bias is known better than their fixed points are."""


class Sums(NamedTuple):
    """Over the toys that a method combined. The excess is its estimate minus the control's."""

    toys: Any
    shift: Any
    shift_squared: Any
    pull: Any
    pull_squared: Any
    covered: Any
    uncertainty: Any
    chi2: Any
    excess_squared: Any
    excess_times_control: Any
    covered_95: Any
    below_2: Any
    above_2: Any
    below_3: Any
    above_3: Any


TAIL_SUMS = Sums._fields[Sums._fields.index("covered_95") :]
"""Files of hepblue 1.0.0 lack these."""


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """How one method estimates one observable, from all toys unbinned. NaN if they are too few."""

    bias: float
    """The mean of the estimate minus the truth."""
    bias_error: float
    rms: float
    """The standard deviation of the estimates, about their mean."""
    pull_mean: float
    pull_std: float
    coverage: float
    """The fraction of toys with |pull| < 1."""
    coverage_error: float
    mean_uncertainty: float
    mean_chi2: float
    coverage_95: float = nan
    """The fraction of toys with |pull| < 1.96, which should be 0.95."""
    below_2: float = nan
    """The fraction with a pull below -2; likewise the next three. A Gaussian has 0.0228."""
    above_2: float = nan
    below_3: float = nan
    """A Gaussian has 0.00135."""
    above_3: float = nan
    toys: float = nan
    """How many the method combined."""

    @property
    def bias_verdict(self) -> Verdict:
        """'good' if the bias is below a tenth of the rms; else 'low', 'high' or 'undecided'."""
        return _verdict(self.bias, self.bias_error, BIAS_TOLERANCE * self.rms)

    @property
    def coverage_verdict(self) -> Verdict:
        """'good' if the coverage is within 0.02 of 0.683; else 'low', 'high' or 'undecided'."""
        return _verdict(self.coverage - COVERAGE, self.coverage_error, COVERAGE_TOLERANCE)

    @property
    def tail_verdict(self) -> TailVerdict:
        """Which tail of the pulls is too heavy: 'low', 'high' or 'both'; or 'good' or 'undecided'.

        A tail is if it holds over 4.3% of the toys beyond 2, or over 0.63% beyond 3.
        """
        verdicts = [
            _tail_verdict(getattr(self, f"{side}_{limit}"), self.toys, *TAILS[limit])
            for side in ("below", "above")
            for limit in TAILS
        ]
        low, high = "high" in verdicts[:2], "high" in verdicts[2:]
        if low or high:
            return "both" if low and high else "low" if low else "high"
        return "undecided" if "undecided" in verdicts else "good"


def _share_error(count: float, toys: float) -> float:
    shrunk = (count + 1) / (toys + 2)  # so that 0 or all of a few toys have an error too
    return sqrt(shrunk * (1 - shrunk) / toys)


def _tail_verdict(share: float, toys: float, ideal: float, tolerance: float) -> Verdict:
    return _verdict(max(share - ideal, 0), _share_error(share * toys, toys), tolerance)


def _verdict(offset: float, error: float, tolerance: float) -> Verdict:
    if abs(offset) > tolerance and abs(offset) > 4 * error:
        return "low" if offset < 0 else "high"
    return "good" if abs(offset) <= tolerance and 3 * error <= tolerance else "undecided"


def _variance(total: float, squares: float, toys: float) -> float:
    return max(squares - total / toys * total, 0) / (toys - 1)


def _sharpened(sums: Sums, control: Sums) -> tuple[float, float]:
    """The bias and its error, with the control's shift, whose mean is zero, as control variate.

    The excess is regressed on that shift, and the line is read off at zero.
    """
    toys, excess = sums.toys, sums.shift - control.shift
    spread = _variance(control.shift, control.shift_squared, toys)
    covariance = (sums.excess_times_control - excess / toys * control.shift) / (toys - 1)
    slope = covariance / spread
    residual = max(_variance(excess, sums.excess_squared, toys) - slope * covariance, 0)
    return (excess - slope * control.shift) / toys, sqrt(residual / (toys - 2))


def statistics(sums: Sums, control: Sums | None) -> Statistics:
    """The figures of a method. The control itself is given without a control."""
    toys = sums.toys or nan
    rms = pull_std = nan
    if toys > 1:
        rms = sqrt(_variance(sums.shift, sums.shift_squared, toys))
        pull_std = sqrt(_variance(sums.pull, sums.pull_squared, toys))
    bias, error = sums.shift / toys, rms / sqrt(toys)
    # The control's mean is known over all toys, not over those that were left when some failed.
    # And with few toys, the fitted slope brings a bias of its own.
    if control is not None and toys == control.toys >= 100:
        bias, error = _sharpened(sums, control)
    return Statistics(
        bias=bias,
        bias_error=hypot(error, _ITERATION_ERROR * rms),
        rms=rms,
        pull_mean=sums.pull / toys,
        pull_std=pull_std,
        coverage=sums.covered / toys,
        coverage_error=_share_error(sums.covered, toys),
        mean_uncertainty=sums.uncertainty / toys,
        mean_chi2=sums.chi2 / toys,
        coverage_95=sums.covered_95 / toys,
        below_2=sums.below_2 / toys,
        above_2=sums.above_2 / toys,
        below_3=sums.below_3 / toys,
        above_3=sums.above_3 / toys,
        toys=round(sums.toys) or nan,
    )
