"""What the result of a fit holds in every format, and the signs that it is not to be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hepblue import limits
from hepblue.errors import InputError, listing
from hepblue.model.parts import Array

_DISAGREE = 0.05
"""Stored errors may differ by this fraction from the covariance, as they do near a limit."""

_LOPSIDED = 0.2
"""The (up - down) / (up + down) from which a likelihood is no parabola."""


@dataclass(frozen=True)
class Fitted:
    """`where` names it in messages. `errors` are those stored beside the covariance, if any.

    `sides` are the sizes of the upward and downward errors, for the parameters that have them.
    """

    where: str
    names: Sequence[str]
    values: Array
    covariance: Array
    errors: Array | None = None
    sides: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        bad = ~np.isfinite(self.values) | ~np.isfinite(self.covariance).all(axis=1)
        if (bad := bad | (self.covariance.diagonal() < 0)).any():
            raise InputError(
                f"{self.where}: has no finite value and variance for "
                f"{listing(np.array(self.names)[bad])}. The fit has failed: repeat it."
            )

    def doubts(self, of_interest: Sequence[str]) -> Iterator[str]:
        yield from self.warnings
        if self.errors is not None:
            sizes = np.sqrt(self.covariance.diagonal())
            with np.errstate(all="ignore"):
                off = np.where(self.errors > 0, np.abs(sizes / self.errors - 1), 0)
            if worst := [i for i in np.argsort(-off) if off[i] > _DISAGREE]:
                named = (
                    f"{self.names[i]} ({self.errors[i]:.3g} for {sizes[i]:.3g})" for i in worst
                )
                yield (
                    f"{self.where}: the stored errors disagree with the covariance for "
                    f"{listing(named, 3)}. The covariance is used. Check that no parameter is at "
                    "a limit, and run HESSE last"
                )
        for name in of_interest:
            up, down = self.sides.get(name, (0, 0))
            if abs(up - down) > _LOPSIDED * (up + down):
                yield (
                    f"{self.where}: '{name}' has the errors +{up:.3g} -{down:.3g}, so its "
                    "likelihood is far from the Gaussian that the combination takes for it"
                )


def check_count(count: int, where: str) -> None:
    if not 0 < count <= limits.SOURCES:
        raise InputError(f"{where}: has {count} parameters, and a fit needs 1 to {limits.SOURCES}")
