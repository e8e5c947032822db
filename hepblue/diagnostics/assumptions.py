"""What each assumed correlation does to a result, for the table of the assumptions."""

from typing import NamedTuple

from hepblue.diagnostics.dials import Dials, Mode
from hepblue.diagnostics.nominal import QUICK, Nominal, cost
from hepblue.model.parts import Array
from hepblue.result import Result
from hepblue.solver.blue import one_thread


class Effect(NamedTuple):
    """The changes have a row for each end of the range, and a column for each quantity."""

    low: float
    high: float
    value_changes: Array
    uncertainty_changes: Array


def effects(result: Result) -> dict[str, Effect]:
    """The effect of each source, and each pair of sources 'a / b', that states a range.

    If none does, that of each systematic correlation between experiments from 0 to 1, as long as
    that is quick.
    """
    combination, found = result.combination, {}
    spans = [s.scan for s in combination.sources] + [
        c.scan for c in combination.source_correlations
    ]
    stated = any(spans)
    if not stated and 2 * len(spans) * cost(combination) > QUICK:
        return {}
    pairs = "all" if stated else "between"
    mode: Mode = "range" if stated else "value"
    with one_thread(len(combination.measurements)):
        nominal = Nominal(combination, result.method, result.blind)
        dials = Dials(nominal)
        for name, part in dials.parts.items():
            span = part.scan if stated or getattr(part, "statistical", False) else (0.0, 1.0)
            if span and (turned := dials.made([name], pairs, mode)):
                ends = nominal.estimates({"end": ("low", "high")}, dials.turned(turned, span))
                found[name] = Effect(*span, ends["value_change"], ends["uncertainty_change"])
    return found
