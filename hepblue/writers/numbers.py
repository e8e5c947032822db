"""Results as CSV: one number a row, with all its digits."""

import math
from collections.abc import Iterator
from pathlib import Path

from hepblue.result import Result
from hepblue.views import components, nuisances
from hepblue.views.assumptions import Effects
from hepblue.views.publication import STAMP
from hepblue.writers.cells import write_rows

Row = tuple[str, str, str, float, str]


def _numbers(result: Result) -> Iterator[Row]:
    observables, parts = result.quantities.observables, components.combined(result)
    estimates, correlation = result.observables | result.derived, result.quantities.correlation
    for a, o in enumerate(observables):
        found = estimates[o.name]
        single = {"value": found.value, "uncertainty": found.uncertainty}
        if parts.split:
            single |= {"statistical": found.statistical, "systematic": found.systematic}
        if result.method != "standard":
            single["standard_value"] = float(result.standard.quantities.values[a])
            single["standard_uncertainty"] = float(result.standard.quantities.uncertainties[a])
        yield from ((quantity, o.name, "", x, o.unit) for quantity, x in single.items())
        yield from (("category", o.name, name, u, o.unit) for name, u in found.categories.items())
        yield from (("breakdown", o.name, name, u, o.unit) for name, u in found.breakdown.items())
        yield from (("weight", o.name, name, w, "") for name, w in found.weights.items())
        for b, other in enumerate(observables if len(observables) > 1 else ()):
            yield "correlation", o.name, other.name, float(correlation[a, b]), ""
    measured = {m.name: m.observable for m in result.combination.measurements}
    yield from (("pull", measured[name], name, pull, "") for name, pull in result.pulls.items())
    fit = {"chi2": float(result.chi2), "ndf": result.ndf, "p_value": float(result.p_value)}
    yield from ((quantity, "", "", x, "") for quantity, x in fit.items())


def _nuisances(result: Result) -> Iterator[Row]:
    for name, one in zip(nuisances.names(result), result.nuisances, strict=True):
        own = {"nuisances": (one.pull, one.constraint)}
        own |= {f"nuisances/inputs/{fit}": numbers for fit, numbers in one.inputs.items()}
        for key, (pull, constraint) in own.items():
            yield f"{key}/pull", "", name, pull, ""
            yield f"{key}/constraint", "", name, constraint, ""
        for o, impact in zip(result.quantities.observables, one.impacts.tolist(), strict=True):
            yield "nuisances/impact", o.name, name, impact, o.unit


def _scans(result: Result, effects: Effects) -> Iterator[Row]:
    for source, (low, high, values, sizes) in effects.items():
        for n, (end, rho) in enumerate((("low", low), ("high", high))):
            yield f"scan/{end}/correlation", "", source, rho, ""
            for key, changes in (("value_change", values), ("uncertainty_change", sizes)):
                for o, x in zip(result.quantities.observables, changes[n].tolist(), strict=True):
                    yield f"scan/{end}/{key}", o.name, source, x, o.unit


def _rows(result: Result, effects: Effects) -> Iterator[Row]:
    yield from _numbers(result)
    yield "method", "", result.method, math.nan, ""
    yield from (("warning", "", warning, math.nan, "") for warning in result.warnings)
    derived = result.combination.derived
    yield from (("derived", one.name, one.expression, math.nan, "") for one in derived)
    # Under quantities of their own, which a script that selects 'value' does not meet.
    for name, member in result.subcombinations.items():
        yield from ((f"subcombinations/{name}/{row[0]}", *row[1:]) for row in _numbers(member))
    yield from _nuisances(result)
    yield from _scans(result, effects)


def write(result: Result, path: Path, effects: Effects) -> None:
    rows = [
        [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]
        for row in _rows(result, effects)
    ]
    # One cell without a comma, which would put it in quotes and so hide the comment sign.
    stamp = "# " + STAMP.replace(",", "")
    write_rows(path, [[stamp], ["quantity", "observable", "name", "value", "unit"], *rows])
