"""From a collaboration's names for its sources to the common ones."""

from hepblue.errors import KeyedError
from hepblue.readers import shifts
from hepblue.readers.patterns import captured, matching
from hepblue.steering.part import Data, Part
from hepblue.steering.quadrature import merge
from hepblue.steering.settings import Agreed


def drop_and_flip(part: Part, entry: Data) -> None:
    """Both go by the names in the file."""
    for source in matching(entry.get("drop", []), part.sources, "source", (*part.at, "drop")):
        part.remove(source)
    for source in matching(entry.get("flip", []), part.sources, "source", (*part.at, "flip")):
        for m in part.measurements:
            if source in m.shifts:
                m.shifts[source] = [shifts.flipped(shift) for shift in m.shifts[source]]


def rename_and_merge(part: Part, entry: Data, agreed: Agreed) -> None:
    """All at once, so that no rule sees what another made, and names can be swapped."""
    targets = _targets(part, entry)
    groups: dict[str, list[str]] = {}
    for source in part.sources:
        groups.setdefault(targets.get(source, source), []).append(source)
    for new, members in groups.items():
        if len(members) > 1 and not (
            new in entry.get("merge", {}) and targets.keys() >= {*members}
        ):
            raise KeyedError(
                (*part.at, "merge" if new in entry.get("merge", {}) else "rename"),
                f"'{members[0]}' and '{members[1]}' would both be called '{new}'. To add them in "
                "quadrature, list both under 'merge'.",
            )
    for new, members in groups.items():
        if len(members) > 1:
            merge(part, members, new, agreed)
    names = {members[0]: new for new, members in groups.items()}
    part.typed = {new: old for old, new in names.items() if old in targets}
    part.sources = {new: part.sources[old] for old, new in names.items()}
    for m in part.measurements:
        m.shifts = {names[old]: given for old, given in m.shifts.items()}
        m.across = {names[old]: rho for old, rho in m.across.items()}


def _targets(part: Part, entry: Data) -> dict[str, str]:
    """The new name of each source that a rule selects. A full name wins over a pattern."""
    rules = [("rename", old, old, new) for old, new in entry.get("rename", {}).items()]
    for new, given in entry.get("merge", {}).items():
        rules += [
            ("merge", new, old, new) for old in ([given] if isinstance(given, str) else given)
        ]
    targets: dict[str, str] = {}
    chosen: dict[str, tuple[str, str]] = {}
    for key, name, pattern, new in sorted(rules, key=lambda rule: rule[2] not in part.sources):
        at = (*part.at, key, name)
        for source in matching(pattern, part.sources, "source", at):
            exact = pattern == source
            target = new if exact else new.replace("*", captured(pattern, source) or "", 1)
            if source not in targets:
                targets[source], chosen[source] = target, (key, pattern)
            elif targets[source] != target and (exact or chosen[source][1] != source):
                raise KeyedError(
                    at,
                    f"'{source}' would become both '{targets[source]}' (by '{chosen[source][1]}') "
                    f"and '{target}' (by '{pattern}'). Name it in full in one of the two.",
                )
    for source, (key, _) in chosen.items():
        if key == "rename" and targets[source] in entry.get("merge", {}):
            cause = f"'{targets[source]}' is also made by 'merge'. List '{source}' there instead."
            raise KeyedError((*part.at, "rename"), cause)
    return targets
