"""The observables that measurements and constraints imply: names, and the bins of spectra."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from hepblue.errors import KeyedError, KeyPath
from hepblue.model import binning, expression
from hepblue.model.expression import Name
from hepblue.model.parts import Bin, Measurement, Observable, bin_name


@contextmanager
def blaming(path: KeyPath) -> Iterator[None]:
    """Give a key to the ValueError of an expression or a binning."""
    try:
        yield
    except KeyedError:
        raise
    except ValueError as error:
        raise KeyedError(path, str(error)) from None


def mentioned(m: Measurement) -> list[Name]:
    """The names on which a row depends."""
    if not m.measures:
        return [] if m.nuisance else [Name(m.quantity)]
    with blaming((*m.path, "measures")):
        return list(expression.names(expression.parse(m.measures)))


def constrained(constraints: Sequence[str]) -> Iterator[list[Name]]:
    """The names in each constraint."""
    for c, text in enumerate(constraints):
        with blaming(("constraints", c)):
            found = list(expression.names(expression.parse_equation(text)))
        yield found


def measured_bins(measurements: Sequence[Measurement]) -> dict[str, dict[Bin, Measurement]]:
    """For each spectrum its measured bins, with the first row that has each.

    The bins of a binned expression belong to the spectra that it names as a whole.
    """
    found: dict[str, dict[Bin, Measurement]] = {}
    for m in sorted(measurements, key=lambda m: bool(m.measures)):
        if m.bin is None:
            continue
        spectra = [m.quantity]
        if m.measures:
            spectra = [n.name for n in mentioned(m) if n == Name(n.name) and n.name in found]
        for spectrum in spectra:
            found.setdefault(spectrum, {}).setdefault(m.bin, m)
    return found


def arranged(
    measurements: Sequence[Measurement],
    described: Iterable[Observable] = (),
    constraints: Sequence[str] = (),
) -> tuple[tuple[Measurement, ...], tuple[Observable, ...]]:
    """The measurements with their edges made to agree, and the observables that they have.

    `described` gives units, labels and the like by name; for a spectrum any of its bins will do.
    A spectrum has every edge of its measurements, unless its described bins are `chosen`.
    """
    templates: dict[str, Observable] = {}
    chosen: dict[str, list[Bin]] = {}
    for o in described:
        templates.setdefault(o.spectrum or o.name, o)
        if o.chosen and o.spectrum and o.bin is not None:
            chosen.setdefault(o.spectrum, []).append(o.bin)
    rows, chosen = _agreeing(measurements, chosen)
    spectra = measured_bins(rows)
    for m in rows:
        if m.bin is None and not m.measures and m.observable in spectra:
            raise KeyedError(
                m.path,
                f"has one value, but other measurements of '{m.observable}' are binned. Give it "
                f"bins, an 'observable' of its own, or 'measures: "
                f"integral({expression.quoted(m.observable)})'.",
            )
    mentions = [*map(mentioned, rows), *constrained(constraints)]
    observables = []
    for name in dict.fromkeys(one.name for found in mentions for one in found):
        template = replace(templates.get(name, Observable(name)), name=name, spectrum=None)
        if name not in spectra:
            observables.append(replace(template, bin=None, axes=(), chosen=False))
            continue
        with blaming(next(reversed(spectra[name].values())).path):
            bins = chosen.get(name) or binning.cells(list(spectra[name]))[0]
        observables += [
            replace(template, name=name + bin_name(one), spectrum=name, bin=one) for one in bins
        ]
    return tuple(rows), tuple(observables)


def _agreeing(
    measurements: Sequence[Measurement], chosen: Mapping[str, list[Bin]]
) -> tuple[list[Measurement], dict[str, list[Bin]]]:
    """Edges that differ only by rounding made equal, among spectra that an expression joins."""
    family = {m.quantity: m.quantity for m in measurements if m.bin is not None}
    for m in {m.measures: m for m in measurements if m.measures and m.bin is not None}.values():
        joined = {family.get(one.name) for one in mentioned(m)} | {family[m.quantity]}
        family = {name: m.quantity if head in joined else head for name, head in family.items()}
    members: dict[str, dict[Bin, Measurement]] = {}
    for m in measurements:
        if m.bin is not None:
            known = members.setdefault(family[m.quantity], {})
            known.setdefault(m.bin, m)
            _check_alike(m.bin, m.group, next(iter(known.values())), (*m.path, "bins"))
    wanted = {name: bins for name, bins in chosen.items() if name in family}
    extra: dict[str, list[Bin]] = {}
    for name, bins in wanted.items():
        extra.setdefault(family[name], []).extend(bins)
        for one in bins:
            first = next(iter(members[family[name]].values()))
            _check_alike(one, "the result", first, ("observables", name, "bins"))
    same = {head: binning.snapped([*bins, *extra.get(head, ())]) for head, bins in members.items()}
    return (
        [m if m.bin is None else m.with_bin(same[family[m.quantity]][m.bin]) for m in measurements],
        {name: [same[family[name]][one] for one in bins] for name, bins in wanted.items()},
    )


def _check_alike(one: Bin, owner: str, first: Measurement, path: KeyPath) -> None:
    other = first.bin or ""
    if type(one) is not type(other) or (isinstance(one, tuple) and len(one) != len(other)):
        raise KeyedError(
            path,
            f"the bin {bin_name(one)} of {owner} does not match the bin {bin_name(other)} of "
            f"{first.group}. The bins of a spectrum are all labels, or have the same axes.",
        )
