"""The input files of BlueFin, the BLUE program of A. Valassi."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hepblue.errors import InputError, KeyPath, listing, unknown
from hepblue.format1 import notation
from hepblue.format1.document import Document
from hepblue.model.validate import check_coefficient, check_size
from hepblue.readers.grids import check_distinct
from hepblue.readers.text import Text

_COUNTS = ("NOBS", "NMEA", "NERR")


class _Lines:
    """The lines that are not comments, as fields."""

    def __init__(self, text: Text) -> None:
        self.origin, self.number = text.origin, 0
        lines = enumerate(map(notation.trimmed, text.content.split("\n")), 1)
        self._lines: Iterator[tuple[int, str]] = (x for x in lines if x[1] and x[1][0] != "#")

    def fault(self, cause: object) -> InputError:
        return InputError(f"{self.origin}:{self.number}: {cause}")

    def __iter__(self) -> Iterator[str]:
        for self.number, line in self._lines:  # noqa: B020
            yield line

    def take(self, wanted: str) -> str:
        if (line := next(iter(self), None)) is None:
            raise self.fault(f"the file ends before {wanted}. Check that it is complete.")
        return line

    def fields(self, line: str, count: int, what: str) -> list[str]:
        """The fields of a line, up to a comment."""
        fields = list(itertools.takewhile(lambda field: field[0] != "#", line.split()))
        if len(fields) != count:
            raise self.fault(f"has {len(fields)} fields, but needs {count}: {what}")
        return fields

    def read(self, read: Callable[[str], Any], fields: Sequence[str]) -> list[Any]:
        try:
            return [read(field) for field in fields]
        except ValueError as error:
            raise self.fault(error) from None

    def keyed(self, line: str, key: str, count: int, what: str) -> list[str]:
        if (first := line.split(maxsplit=1)[0]).upper() != key:
            raise self.fault(f"a BlueFin file has {key} here, not '{first[:40]}'")
        return self.fields(line, count + 1, f"{key} and {what}")[1:]

    def distinct(self, names: Sequence[str]) -> None:
        check_distinct(names, f"{self.origin}:{self.number}")


def _count(field: str) -> int:
    if (count := notation.number(field)) < 1 or not count.is_integer():
        raise ValueError(f"'{field}' must be a whole number above zero")
    return int(count)


def _coefficient(field: str) -> float:
    return 0.0 if notation.is_blank(field) else check_coefficient(notation.coefficient(field), ())


def parse(text: Text) -> Document:
    """The document in a .bfin file. BlueFin's errors are absolute, so every source is constant."""
    lines, title, counts = _Lines(text), "", []
    line = lines.take("TITLE")
    if line.split()[0].upper() == "TITLE":
        title, line = line[len("TITLE") :].strip().strip('"“”'), lines.take("NOBS")
    for key, following in zip(_COUNTS, (*_COUNTS[1:], "MEANAME"), strict=True):
        counts += lines.read(_count, lines.keyed(line, key, 1, "a count"))
        line = lines.take(following)
    observables, count, errors = counts
    with Document(None, lambda _: text.origin).located():
        check_size(count, errors)
    each = f"a field for each of NMEA = {count} measurements"
    names = lines.read(notation.name, lines.keyed(line, "MEANAME", count, each))
    lines.distinct(names)
    places: dict[str | int, int] = {"": lines.number}
    measured = lines.keyed(lines.take("OBSNAME"), "OBSNAME", count, each)
    if len(set(measured)) != observables:
        found = listing(dict.fromkeys(measured))
        raise lines.fault(f"NOBS is {observables}, but OBSNAME has {found}. Make them agree.")
    values = lines.read(notation.number, lines.keyed(lines.take("MEAVAL"), "MEAVAL", count, each))
    shifts = {}
    for k in range(errors):
        line = lines.take(f"source {k + 1} of NERR = {errors}")
        if line.split()[0].upper() == "CMEA1":
            raise lines.fault(f"NERR is {errors}, but only {k} sources are listed")
        name, *row = lines.fields(line, count + 1, f"the name of a source and {each}")
        (name,) = lines.read(notation.name, [name])
        lines.distinct([name, name] if name in shifts else [])
        shifts[name], places[name] = lines.read(notation.shift, row), lines.number
    correlations = _correlations(lines, names, list(shifts))

    def locate(path: KeyPath) -> str:
        source = path[1:2] if path[:1] == ("sources",) else path[3:4]
        return f"{text.origin}:{places.get(source[0] if source else '', places[''])}"

    measurements = {
        name: {
            "value": values[i],
            "observable": measured[i],
            "uncertainties": {source: row[i] for source, row in shifts.items()},
        }
        for i, name in enumerate(names)
    }
    sources = {name: {"correlation": rho} for name, rho in correlations.items()}
    data = {"title": title, "measurements": measurements, "sources": sources}
    return Document(data, locate, text.files, text.warnings)


def _correlations(lines: _Lines, names: list[str], sources: list[str]) -> dict[str, Any]:
    """By source: one number, or the commonest one as the default and the other pairs."""
    line = next(iter(lines), None) if len(names) == 1 else lines.take("CMEA1 CMEA2")
    if line is None:
        return dict.fromkeys(sources, 0.0)
    each = f"a field for each of NERR = {len(sources)} sources"
    header = lines.keyed(line, "CMEA1", len(sources) + 1, f"CMEA2 and {each}")[1:]
    header = lines.read(notation.name, header)
    lines.distinct(header)
    for name in set(header) - set(sources):
        raise lines.fault(unknown("source", name, sources))
    index, rows = {name: i for i, name in enumerate(names)}, {}
    for line in lines:
        fields = lines.fields(line, len(sources) + 2, f"two measurements and {each}")
        pair = lines.read(notation.name, fields[:2])
        for name in set(pair) - index.keys():
            raise lines.fault(unknown("measurement", name, names))
        first, second = sorted(pair, key=index.__getitem__)
        if first == second or (first, second) in rows:
            raise lines.fault(f"{first} and {second} must be two measurements, and be paired once")
        rows[first, second] = lines.read(_coefficient, fields[2:])
    for first, second in itertools.combinations(names, 2):
        if (first, second) not in rows:
            raise lines.fault(
                f"the correlations of {first} and {second} are missing. Add their line, and check "
                "that the file is complete."
            )
    correlations = {}
    for k, source in enumerate(header):
        default = Counter([row[k] for row in rows.values()] or [0.0]).most_common(1)[0][0]
        pairs = [[*pair, row[k]] for pair, row in rows.items() if row[k] != default]
        correlations[source] = {"default": default, "pairs": pairs} if pairs else default
    return {source: correlations[source] for source in sources}
