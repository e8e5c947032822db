"""The tables of a publication: one description for LaTeX, Markdown, HTML, CSV and HEPData."""

from collections.abc import Sequence

from hepblue._version import __version__
from hepblue.errors import listing
from hepblue.result import FORMAT, Result
from hepblue.views import assumptions, components, measurements, naming, nuisances, uncertainties
from hepblue.views.blocks import Captioned, Table, changes
from hepblue.views.labels import Name, Piece, joined, plain, separated
from hepblue.views.quoted import quoted
from hepblue.views.rounding import UNDEFINED

STAMP = f"hepblue result, format {FORMAT}, version {__version__}"
"""Opens every file that is made of these tables or their numbers."""

_LARGEST_MATRIX, _LARGEST_PART = 30, 12
_MOST_SHIFTS, _MOST_SOURCES = 2000, 120
_MOST_NUISANCES = 40


def titled(title: str, reference: str) -> str:
    """The title and the reference, as far as there are any."""
    return f"{title} ({reference})" if title and reference else title or reference


def _chi2(result: Result) -> str:
    return f"{result.chi2:.2f}/{result.ndf}" if result.ndf else UNDEFINED


def p_value_text(p: float) -> str:
    digits, _, power = f"{p:#.2g}".partition("e")
    if p > 0.995 or p < 1e-99:
        return "above 0.99" if p > 0.5 else Name.shown_as("below 1e-99", "below ", _ten(-99))
    return joined(
        f"of {digits}", Name.shown_as(f"e{power}", "×", _ten(int(power))) if power else ""
    )


def _ten(power: int) -> Piece:
    return Piece(f"10^{{{power}}}", True)


def quality(result: Result) -> str:
    """A sentence to add to a caption."""
    opening = f" The combination has χ²/ndf\xa0=\xa0{_chi2(result)} and a p-value "
    return joined(opening, p_value_text(result.p_value), ".") if result.ndf else ""


def derived(result: Result) -> str:
    """A sentence that says what the derived quantities are, if there are a few."""
    given, names = result.combination.derived, naming.quantities(result.combination)
    parts = [
        joined(names[one.name], " = ", naming.expression(one.expression, names))
        if len(one.expression) * len(given) < 150
        else names[one.name]
        for one in given
    ]
    return (
        joined("Derived from the result: ", separated("; ", parts), ".")
        if 0 < len(parts) < 20
        else ""
    )


def values(result: Result, brief: bool = False) -> Captioned:
    """The combined values, and those of the sub-combinations. `brief` is for a terminal."""
    (title, columns), members = components.columns(result), components.family(result)
    parts = {one: components.combined(one) for _, m in members for one in (m, m.standard)}
    units = [column.rule.unit for column in columns]
    differs = result.algorithm != "direct"
    rows = []
    for column in columns:
        member, a, rule = column.result, column.index, column.rule
        own, standard = parts[member], parts[member.standard]
        split = parts[result].split and not (brief and differs)
        rows.append(
            [
                (column.group or column.name) if len(members) > 1 else "",
                column.name if column.group or len(members) == 1 else "",
                Name.unit(rule.unit) if len(set(units)) > 1 or brief else "",
                rule.pair(own.values[a], own.total[a]),
                *(rule.part(sizes[a]) if split else "" for sizes in (own.stat, own.syst)),
                rule.pair(standard.values[a], standard.total[a]) if differs else "",
                _chi2(member) if len(members) > 1 and not a else "",
            ]
        )
    header = ["Combination", title, "Unit", "Value ± total", "Stat.", "Syst.", "Standard BLUE"]
    if len(members) == 1:
        rules = [len(result.values)] * bool(result.combination.derived)
    else:
        rules = [len(result.quantities.values), *changes([column.group for column in columns])]
    table = Table([*header, "χ²/ndf"], rows, 3, rules=rules).trimmed()
    first = result.combination.observables[0]
    measured = (m for m in result.combination.measurements if not m.nuisance)
    # The rows name only the bins, or only the sub-combinations.
    labelled = first.label and plain(columns[0].name) != plain(Name.of(first))
    caption = joined(
        "The combined value" + "s" * (len(result.values) > 1),
        joined(" of ", Name.labelled(first.spectrum or first.name, first.label))
        if labelled
        else "",
        " and the sub-combinations" * (len(members) > 1),
        components.in_unit(units),
        f", from the {'iterative ' * differs}BLUE.",
        quality(result),
        " The integral is normalised to one." * all(m.normalised for m in measured),
        joined(" ", sentence) if (sentence := derived(result)) else "",
    )
    return Captioned("result", "Combined value" + "s" * (len(rows) > 1), caption, table)


def correlations(result: Result, whole: bool = False) -> list[Captioned]:
    """Of the combination and of each sub-combination, where they have several values."""
    found: list[Captioned] = []
    together = {one.name: one.by for one in result.combination.subcombinations if one.by}
    for n, (name, member) in enumerate(components.family(result)):
        count = len(member.quantities.values)
        # Print has those of the parts that were fitted together; others repeat the first matrix.
        most = _LARGEST_MATRIX if not n else _LARGEST_PART * (name in together)
        if count < 2 or not (whole or count <= most):
            continue
        title, names = naming.short_observables(member.quantities.observables)
        title = together[name].capitalize() if name in together and title == "Observable" else title
        table = measurements.matrix(title, names, member.quantities.correlation, whole)
        whose = joined(" of the sub-combination ‘", name, "’") if n else ""
        caption = joined("The correlations of the combined values", whose, ".")
        key = f"correlation_{n}" if found else "correlation"
        found.append(Captioned(key, joined("Correlations", whose), caption, table))
    return found


def tables(
    result: Result, effects: assumptions.Effects | None = None, whole: bool = False
) -> list[Captioned]:
    """The tables that can be printed, or for data files the `whole` of them, however large."""
    combination, count = result.combination, len(quoted(result.combination).rows)
    found = [values(result)]
    kinds = [
        {combination.sources[k].statistical for k in ks} for ks in combination.categories.values()
    ]
    if whole or kinds not in ([{True}, {False}], [{False}, {True}]):  # else the breakdown has them
        found += uncertainties.categories(result, whole)
    if whole or len(combination.sources) > 1:
        found.append(uncertainties.breakdown(result, whole))
    found.append(measurements.measurements(result))
    found += nuisances.table(result, None if whole else _MOST_NUISANCES)
    found += [measurements.weights(result)] if whole else []
    found += correlations(result, whole)
    most = _MOST_NUISANCES if combination.layout.fits else _MOST_SOURCES  # those were not typed
    if whole or 1 < len(combination.sources) <= min(_MOST_SHIFTS // count, most):
        found.append(measurements.inputs(result))
    if count > 1 and (whole or count <= _LARGEST_MATRIX):
        found.append(measurements.correlation(result, whole))
    return found + assumptions.table(result, effects or {}, whole)


def remarks(result: Result) -> list[str]:
    """What the authors must know, and what has no place in a caption."""
    blinded = ["Blinded: the combined and the measured values and the pulls are left out."]
    warnings = (f"Warning: {warning}" for warning in result.warnings)
    return [*blinded * result.blind, *warnings, *result.notes]


def omissions(result: Result, printed: Sequence[Captioned]) -> list[str]:
    """A remark if some tables were too large to be among the printed ones."""
    optional = {
        "inputs": ("the inputs", len(result.combination.sources)),
        "measurement_correlation": ("the correlations of the inputs", len(result.pulls)),
        "correlation": ("the correlations of the results", len(result.quantities.values)),
    }
    keys = {one.key for one in printed}
    large = [what for key, (what, count) in optional.items() if count > 1 and key not in keys]
    return [f"Too large to print: {listing(large)}. '-o FOLDER/' has them as CSV."] * bool(large)
