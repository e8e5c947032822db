"""Errors that a file seems to mean otherwise: a total among its parts, or a bare percentage."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from hepblue.errors import listing
from hepblue.model import Combination, Source
from hepblue.model.parts import Array, is_statistical

_FILLER = {"error", "errors", "err", "unc", "uncert", "uncertainty", "uncertainties", "rel", "pct"}
_TOTAL = {"total", "tot"}
_SYSTEMATIC = {"sys", "syst", "systematic", "systematics"}
_UP, _DOWN = re.compile(r"(?i)(.*?)[-_. ]*up"), re.compile(r"(?i)(.*?)[-_. ]*(?:down|dn)")
_SIMULATED = re.compile(r"(?i)mc|monte|sim|b[ac]*kg|backg")


def misread(model: Combination, origin: str, keys: Collection[str]) -> Iterator[str]:
    """Errors far above positive values, and a total among its parts. `keys` are the entry's."""
    layout, sources = model.layout, {source.name: source for source in model.sources}
    asked, reported = "percent" in keys, set()
    downs = {found[1].casefold(): name for name in sources if (found := _DOWN.fullmatch(name))}
    ups = {found[1].casefold(): name for name in sources if (found := _UP.fullmatch(name))}
    for stem in sorted(ups.keys() & downs.keys())[:1]:
        yield (
            f"'{ups[stem]}' and '{downs[stem]}' of {origin} count as two sources. If they are the "
            "sides of one, 'drop' one, or name ROOT objects as {up: ..., down: ...}"
        )
    if "breakdown" in keys and (halved := [s.name for s in model.sources if _halved(s)]):
        yield (
            f"{listing(halved)} of {origin}: there is one side only, which counts half. For a "
            "difference of two models, state 'symmetrise: max' under 'sources'; else 'average'"
        )
    for group in (group for group in layout.groups if group not in layout.fits):
        rows = layout.members(group)
        values, shifts = layout.values[rows], {name: s.shifts[rows] for name, s in sources.items()}
        large = [name for name, u in shifts.items() if np.median(np.abs(u) - values) > 0]
        large = [name for name in large if sources[name].notations == {"constant"}]
        if large and (values > 0).all() and not asked:
            asked = True
            yield (
                f"{listing(large, 3)} of '{group}' in {origin}: the errors exceed the values. "
                "If they are in percent without the sign, add 'percent: true'; if not, "
                "'percent: false'"
            )
        for name, others in totals({name: u**2 for name, u in shifts.items()}):
            if name not in reported:
                reported.add(name)
                yield (
                    f"'{name}' of '{group}' in {origin} looks like the total of "
                    f"{listing(others, 3)}, and both are counted. If so, 'drop' one or the other"
                )


def _halved(source: Source) -> bool:
    """Whether the same side is empty in every row, and nothing says how to count the other."""
    if source.sides is None or "symmetrise" not in source.implied:
        return False
    return bool((source.sides[source.support] == 0).all(axis=0).any() and source.support.any())


def claim(source: str) -> str:
    """What a name says that it sums: 'all', 'systematic' or nothing."""
    words = set(re.findall(r"[^\W_]+", source.casefold())) - _FILLER
    if not words or words - _TOTAL - _SYSTEMATIC:
        return ""
    return "systematic" if words & _SYSTEMATIC else "all"


def totals(squares: Mapping[str, Array]) -> Iterator[tuple[str, list[str]]]:
    """Each total with its parts. `squares` has one measurement's squared shifts, bin by bin."""
    squares = {source: square for source, square in squares.items() if square.any()}
    names, table = np.array(list(squares), dtype=object), np.array(list(squares.values()))
    if len(names) < 2:
        return
    claims = np.array([claim(name) for name in names])
    statistical = np.array([is_statistical(name, "") for name in names])
    of_data = statistical & np.array([not _SIMULATED.search(name) for name in names])
    lumi = np.array(["lumi" in name.casefold() for name in names])
    # Papers differ in whether a sum holds the luminosity and the statistics of the simulation.
    systematic = [~of_data, ~statistical]
    groups = [
        (whole, members, table[members].sum(axis=0))
        for whole, kept in ((True, np.ones_like(lumi)), *((False, one) for one in systematic))
        for parts in (kept & (claims == ""), kept & (claims != "all"))
        for members in (parts, parts & ~lumi)
    ]
    for i in np.flatnonzero(~statistical).tolist():
        own = table[i]
        for whole, members, summed in groups:
            if whole and claims[i] == "systematic":
                continue  # a systematic uncertainty never holds the statistical one
            ratios = np.sqrt(np.abs(summed - own * members[i])[own > 0] / own[own > 0])
            if abs(np.median(ratios) - 1) < 0.25:
                parts = members & (np.arange(len(names)) != i)
                if _adds_up(ratios, table[parts][:, own > 0], claims[i]):
                    yield names[i], names[parts].tolist()
                    break
        else:
            if claims[i] == "all" and of_data.any() and (own >= table[of_data].sum(axis=0)).all():
                yield names[i], names[of_data].tolist()


def _adds_up(ratios: Array, parts: Array, claimed: str) -> bool:
    """The less a name claims and the fewer the numbers, the better they must agree."""
    off = np.abs(ratios - 1)
    if len(parts) < 2:
        return False
    if claimed == "all" or (claimed and len(parts) > 3):  # lists often leave out small parts
        return bool(np.median(off) < 0.25)
    if claimed:
        return bool(off.max() < (0.06 if len(off) > 2 else 0.03))
    # Twins of one size agree in every bin, and so may flat percentages. Neither is a sum.
    shares = parts / np.maximum(parts.sum(axis=0), 1e-300)
    varied = np.ptp(shares, axis=1).max() > 0.05 and shares.mean(axis=1).max() < 0.9
    return bool(len(off) > 2 and off.max() < 0.03 and varied)
