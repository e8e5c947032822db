"""Several studies at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from hepblue.diagnostics.alternatives import disputed, variations
from hepblue.diagnostics.arguments import names_of, study
from hepblue.diagnostics.asymmetry import symmetrisation
from hepblue.diagnostics.consistency import compatibility
from hepblue.diagnostics.correlations import scan
from hepblue.diagnostics.cross_check import likelihood
from hepblue.diagnostics.fluctuation import precision
from hepblue.diagnostics.groups import subcombinations
from hepblue.diagnostics.importance import information, leave_one_out, successive
from hepblue.diagnostics.largest_variance import conservative
from hepblue.diagnostics.nominal import QUICK, Nominal, NotApplicableError, cost
from hepblue.diagnostics.nuisance import nuisances
from hepblue.diagnostics.remedies import disagreement
from hepblue.diagnostics.result import Diagnosis, Study
from hepblue.errors import InputError, KeyedError, one_of
from hepblue.model import Combination
from hepblue.result import Method, Result
from hepblue.solver.remarks import SMALL_P_VALUE

STUDIES: dict[str, Callable[..., Study]] = {
    one.__name__: one
    for one in (
        *(information, leave_one_out, successive, compatibility, subcombinations, nuisances),
        *(likelihood, disagreement, variations, scan, conservative, disputed, precision),
        symmetrisation,
    )
}


def _defaults(nominal: Result) -> tuple[list[str], dict[str, str]]:
    """The quick studies that say something new here, and those that would not be quick."""
    combination = nominal.combination
    layout, sources = combination.layout, len(combination.sources)
    groups, observables = len(layout.groups), len(combination.observables)
    scaled = any(s.scaling != "constant" or s.rules for s in combination.sources)
    solves = {
        "information": 1,
        "leave_one_out": groups,
        "compatibility": 1,
        "subcombinations": 1 < len(layout.experiments) < groups,
        "nuisances": 1,
        "likelihood": (100 + 20 * observables) * scaled,
        "disagreement": 500 * (nominal.p_value < SMALL_P_VALUE),
        "variations": len(combination.variations),
        "scan": 5 * (sources + len(combination.source_correlations)),
    }
    size = cost(combination)
    slow = [name for name, count in solves.items() if count > 1 and count * size > QUICK]
    quick = [name for name, count in solves.items() if count and name not in slow]
    return quick, dict.fromkeys(
        slow, "it takes long for an input of this size. Ask for it by name."
    )


@study
def diagnose(
    combination: Combination,
    studies: str | Iterable[str] = (),
    *,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    method: Method = "iterative",
    blind: bool = False,
) -> Diagnosis:
    """Make the named `studies`, or 'all' that apply, or by default the quick ones that apply.

    `options` holds further arguments by study, as in {'precision': {'toys': 200}}; the default set
    includes the studies that it names.
    """
    known = [*STUDIES, "all"]
    named = [
        one_of("study", word.replace("-", "_"), known) for word in names_of("studies", studies)
    ]
    options = options or {}
    if not isinstance(options, Mapping) or not all(
        isinstance(o, Mapping) for o in options.values()
    ):
        raise InputError("options: give them by study, as in {'precision': {'toys': 200}}.")
    options = {one_of("study", name, list(STUDIES)): o for name, o in options.items()}
    for key in {"combination", "method", "blind"} & {key for o in options.values() for key in o}:
        raise InputError(f"options: '{key}' is the same for all studies; pass it to diagnose.")
    nominal, found = Nominal.of(combination, method, blind).result, {}
    skipped: dict[str, str] = {}
    names = list(STUDIES) if "all" in named else named
    if not names:
        names, skipped = _defaults(nominal)
        names = [name for name in STUDIES if name in (*names, *options)]
        skipped = {name: reason for name, reason in skipped.items() if name not in names}
    for name in dict.fromkeys(names):
        try:
            found[name] = STUDIES[name](
                combination, method=method, blind=blind, **options.get(name, {})
            )
        except NotApplicableError as error:
            if name in named or name in options:
                raise KeyedError((name,), str(error)) from None
            skipped[name] = str(error)
    for name in options.keys() - found.keys():
        raise InputError(f"options are given for the study '{name}', which is not asked for.")
    warnings = (w for one in (nominal, *(s.nominal for s in found.values())) for w in one.warnings)
    return Diagnosis(replace(nominal, warnings=tuple(dict.fromkeys(warnings))), found, skipped)
