"""What each assumed correlation does to a result, for the table of the assumptions."""

from typing import NamedTuple

from hepblue.diagnostics.dials import Dial, turned
from hepblue.diagnostics.nominal import QUICK, Nominal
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
    """The effect of each source that states a range, by name.

    If none does, that of each systematic correlation between experiments from 0 to 1, as long as
    that is quick.
    """
    combination, found = result.combination, {}
    spans = {k: s.scan for k, s in enumerate(combination.sources) if getattr(s, "scan", None)}
    stated = bool(spans)
    spans = spans or {k: (0, 1) for k, s in enumerate(combination.sources) if not s.statistical}
    if not stated and 2 * len(spans) * Nominal.cost(combination) > QUICK:
        return {}
    with one_thread(len(combination.measurements)):
        nominal = Nominal(combination, result.method, result.blind)
        for k, span in spans.items():
            dial = Dial(nominal, k, "all", "range") if stated else Dial(nominal, k, "between")
            if dial.quoted.size:
                ends = nominal.estimates({"end": ("low", "high")}, turned(nominal, [dial], span))
                changes = ends["value_change"], ends["uncertainty_change"]
                found[dial.source.name] = Effect(*span, *changes)
    return found
