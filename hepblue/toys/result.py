"""The outcome of the toys at one truth. Every view, writer and plot of toys reads this."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hepblue._version import __version__
from hepblue.errors import InputError, listing, unknown
from hepblue.model import Observable
from hepblue.model.parts import Array
from hepblue.result import jsonable
from hepblue.toys.statistics import Statistics, Sums, statistics

if TYPE_CHECKING:
    import hist

FORMAT = 1
BINS = 100
QUANTITIES = {
    "bias": "estimate - truth",
    "pull": "(estimate - truth) / uncertainty",
    "uncertainty": "quoted uncertainty",
    "chi2": "chi2",
}
"""The histograms of each method and observable, and what their axes show."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ToyResult:
    """What `run_toys` returns: `result.methods["iterative"][observable].bias` and the like."""

    title: str
    observables: tuple[Observable, ...]
    """Then the derived quantities. One that the constraints fix is left out."""
    truth: dict[str, float]
    seed: int | None
    """None for a file that was merged from several seeds."""
    ndf: int
    safeguarded: int
    """The toys whose fixed point the plain iteration did not reach, and a safeguard did."""
    _names: tuple[str, ...]
    _sums: Array
    _counts: NDArray[np.int64]
    _axes: Array

    def _sums_of(self, method: str, k: int) -> Sums:
        return Sums(*self._sums[self._names.index(method), k].tolist())

    @property
    def toys(self) -> int:
        """How many were drawn."""
        return int(self._sums_of("control", 0).toys)

    @property
    def failed(self) -> dict[str, int]:
        """For each method, the toys that it could not combine. Its figures leave them out."""
        return {name: self.toys - round(self._sums_of(name, 0).toys) for name in self._names}

    @property
    def methods(self) -> dict[str, dict[str, Statistics]]:
        """By method and observable. 'control' is the BLUE with the true covariance."""
        return {
            name: {
                observable.name: statistics(
                    self._sums_of(name, k),
                    None if name == "control" else self._sums_of("control", k),
                )
                for k, observable in enumerate(self.observables)
            }
            for name in self._names
        }

    def histogram(
        self, quantity: str, *, method: str = "iterative", observable: str | None = None
    ) -> hist.Hist[Any]:
        """The histogram of a `quantity`: 'bias', 'pull', 'uncertainty' or 'chi2', with flow bins.

        `method` is a key of `methods`. Name the `observable` if there are several.
        """
        import hist

        names = list(self.truth)
        if observable is None and len(names) > 1:
            raise InputError(f"there are several observables ({listing(names)}). Name one.")
        place = []
        for kind, name, known in (
            ("method", method, self._names),
            ("observable", names[0] if observable is None else observable, names),
            ("quantity", quantity, list(QUANTITIES)),
        ):
            if name not in known:
                raise InputError(unknown(kind, name, known))
            place.append(known.index(name))
        index, k, row = place
        unit = self.observables[k].unit if quantity in ("bias", "uncertainty") else ""
        label = QUANTITIES[quantity] + (f" [{unit}]" if unit else "")
        axis = hist.axis.Regular(BINS, *self._axes[k, row], name=quantity, label=label)
        title = f"{quantity.capitalize()}: {names[k]}, {method}"  # uproot takes it from the name
        histogram = hist.Hist(axis, storage=hist.storage.Double(), name=title, label=title)
        histogram.view(flow=True)[:] = self._counts[index, k, row]
        return histogram

    def to_dict(self) -> dict[str, Any]:
        """What `hepblue toys --json` prints."""
        methods = self.methods
        data: dict[str, Any] = jsonable(
            {
                "kind": "toys",
                "format": FORMAT,
                "version": __version__,
                "title": self.title,
                "units": {o.name: o.unit for o in self.observables},
                "toys": self.toys,
                "seed": self.seed,
                "truth": self.truth,
                "ndf": self.ndf,
                "safeguarded": self.safeguarded,
                "failed": self.failed,
                "methods": {
                    method: {name: asdict(found) for name, found in by_name.items()}
                    for method, by_name in methods.items()
                },
                "verdicts": {
                    method: {
                        name: {
                            "bias": found.bias_verdict,
                            "coverage": found.coverage_verdict,
                            "tails": found.tail_verdict,
                        }
                        for name, found in by_name.items()
                    }
                    for method, by_name in methods.items()
                },
            }
        )
        return data

    def to_pandas(self) -> Any:
        """A pandas DataFrame with a row for each method and observable, and a column per figure."""
        from hepblue.views.frames import pandas

        rows = {
            (method, name): {"truth": self.truth[name], **asdict(found)}
            for method, by_name in self.methods.items()
            for name, found in by_name.items()
        }
        frame = pandas().DataFrame.from_dict(rows, orient="index")
        return frame.rename_axis(["method", "observable"])

    def __repr__(self) -> str:
        return f"<ToyResult {self.title!r}: {self.toys:,} toys, seed {self.seed}>"

    def __str__(self) -> str:
        from hepblue.toys.report import report
        from hepblue.views import blocks

        return blocks.as_text(report([self]))

    def _repr_html_(self) -> str:
        from hepblue.toys.report import report
        from hepblue.views import blocks

        return blocks.as_html(report([self]))
