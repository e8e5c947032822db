"""What a study scans, and with how many toys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

from hepblue.errors import KeyedError, unknown

Sampler = Literal["random", "sobol"]
SAMPLERS: tuple[Sampler, ...] = ("random", "sobol")

METHODS = ("standard", "iterative")

Range = tuple[float, float]
PAPER: dict[str, Range] = {"sigma": (0, 1), "r": (0, 1), "rho0": (-1, 1), "rhor": (-1, 1)}

MOST_MEASUREMENTS = 50
_MOST_TOYS = {"random": 10**12, "sobol": 2**24}
_SIZES = 1e-9, 1e3  # single precision holds the squares and the iteration of these


@dataclass(frozen=True, kw_only=True)
class Config:
    """The settings of a study. The defaults are the paper's, at a size that takes seconds.

    `sets`: parameter sets. By default 50,000, or fewer for more than two measurements.
    `toys`: toys in each set. By default 50,000, or 32,768 Sobol points.
    `seed`: the same seed gives the same result, however the work is shared.
    `sampler`: 'random', or 'sobol' for scrambled Sobol points.
    `measurements`: how many are combined.
    `ranges`: `(low, high)`, or one number, for any of sigma, r, rho0 and rhor. sigma1, r2 and the
    like override sigma and r for one measurement. The truth is 1.
    """

    sets: int | None = None
    toys: int | None = None
    seed: int = 1
    sampler: Sampler = "random"
    measurements: int = 2
    ranges: Mapping[str, float | Sequence[float]] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if self.sampler not in SAMPLERS:
            raise KeyedError(("sampler",), unknown("sampler", str(self.sampler), SAMPLERS))
        for name, least, most in (
            ("measurements", 2, MOST_MEASUREMENTS),
            ("seed", 0, 2**63 - 1),
            ("sets", 1, 10**9),
            ("toys", 2, _MOST_TOYS[self.sampler]),
        ):
            number = getattr(self, name)
            if number is None and name in ("sets", "toys"):
                continue
            if isinstance(number, float) and number.is_integer():
                number = int(number)
            if type(number) is bool or not (
                isinstance(number, Integral) and least <= int(number) <= most
            ):
                cause = f"{number!r} is not a whole number from {least} to {most:,}."
                raise KeyedError((name,), cause)
            object.__setattr__(self, name, int(number))
        if not isinstance(self.ranges, Mapping):
            raise KeyedError(("ranges",), "is not a mapping, such as {r: [0, 0.2]}.")
        known = [*PAPER, *self.size_names]
        ranges = {name: _range(name, given, known) for name, given in self.ranges.items()}
        object.__setattr__(self, "ranges", ranges)
        self._check_together()

    @property
    def size(self) -> tuple[int, int]:
        """The sets and the toys in each, with the defaults filled in."""
        sets = 50_000 if self.measurements == 2 else min(50_000 // self.measurements**2, 1000)
        return self.sets or sets, self.toys or (32_768 if self.sampler == "sobol" else 50_000)

    @property
    def size_names(self) -> list[str]:
        return [f"{kind}{i + 1}" for kind in ("sigma", "r") for i in range(self.measurements)]

    def range_of(self, name: str) -> Range:
        """The range of the parameter `name`, such as 'sigma1' or 'rho0'."""
        kind = name if name in PAPER else name.rstrip("0123456789")
        found: Any = self.ranges.get(name, self.ranges.get(kind, PAPER[kind]))
        return float(found[0]), float(found[1])

    def to_dict(self) -> dict[str, Any]:
        """A config file's contents, with every default spelt out."""
        names = dict.fromkeys([*PAPER, *self.ranges])
        return {
            "sets": self.size[0],
            "toys": self.size[1],
            "seed": self.seed,
            "sampler": self.sampler,
            "measurements": self.measurements,
            "ranges": {name: list(self.range_of(name)) for name in names},
        }

    def _check_together(self) -> None:
        n = self.measurements
        for i in range(1, n + 1):
            if max(self.range_of(f"sigma{i}")[1], self.range_of(f"r{i}")[1]) < _SIZES[0]:
                cause = f"measurement {i} has no uncertainty. Let sigma or r reach {_SIZES[0]:g}."
                raise KeyedError(("ranges",), cause)
        for name in ("rho0", "rhor"):
            low, high = self.range_of(name)
            least = -1 / (n - 1)
            if high < least or low < high == least:
                raise KeyedError(
                    ("ranges", name),
                    f"{n} measurements cannot all have correlations of {high:g} or less. "
                    f"Let the range go above {least:.3g}.",
                )


def _range(name: str, given: Any, known: list[str]) -> Range:
    place = "ranges", str(name)
    if name not in known:
        raise KeyedError(place, unknown("parameter", str(name), known))
    ends = list(given) if isinstance(given, list | tuple) else [given, given]
    if len(ends) != 2 or any(type(end) is bool or not isinstance(end, Real) for end in ends):
        raise KeyedError(place, f"{given!r} is neither a number nor [low, high].")
    least, most = (-1, 1) if name.startswith("rho") else (0, _SIZES[1])
    for end in ends:
        if not least <= end <= most:
            raise KeyedError(place, f"{end} is outside [{least}, {most:g}].")
    if ends[0] > ends[1]:
        raise KeyedError(place, f"{ends[0]} is above {ends[1]}. Give [low, high].")
    return float(ends[0]), float(ends[1])
