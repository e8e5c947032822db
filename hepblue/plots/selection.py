"""Which observables a plot shows."""

from hepblue.errors import InputError, unknown
from hepblue.result import Result


def chosen(result: Result, observable: str | None) -> list[int]:
    """The index of one observable, those of the bins of a spectrum, or all for None."""
    observables = result.combination.observables
    if observable is None:
        return list(range(len(observables)))
    found = [a for a, o in enumerate(observables) if observable in (o.name, o.spectrum)]
    if not found:
        names = dict.fromkeys(o.spectrum or o.name for o in observables)
        raise InputError(unknown("observable", str(observable), names))
    return found


def spectra(result: Result) -> list[str]:
    return list(dict.fromkeys(o.spectrum for o in result.combination.observables if o.spectrum))


def refuse_blind(result: Result, what: str) -> None:
    if result.blind:
        raise InputError(f"the result is blinded, and its {what} would give the value away.")
