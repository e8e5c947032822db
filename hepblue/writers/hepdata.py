"""Results as a HEPData submission: a zip of submission.yaml and a file for each table."""

import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from hepblue.errors import InputError
from hepblue.model import Observable
from hepblue.model.parts import Axis
from hepblue.result import Result
from hepblue.views import components, naming, publication
from hepblue.views.blocks import Captioned, Table
from hepblue.views.labels import Name, joined, pieces_of, plain
from hepblue.views.rounding import Number
from hepblue.writers.data import as_yaml

_LARGEST_FILE = 10 * 2**20  # HEPData's limit
_LEAST_BYTES_A_CELL = 20
_MOST_CORRELATED = 100
_RANGE = re.compile(r"([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?\s*)-(\s*[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)")
_TITLES = {"breakdown": "Uncertainty breakdown"}
Column = dict[str, Any]


@dataclass(frozen=True)
class _Table:
    name: str
    description: str
    independent: list[Column]
    dependent: list[Column]


def _text(cell: str) -> str:
    """HEPData sets what stands between two dollars as mathematics."""
    parts = pieces_of(cell)
    dollar = r"\$" if any(part.math for part in parts) or cell.count("$") > 1 else "$"
    return "".join(f"${p.text}$" if p.math else p.text.replace("$", dollar) for p in parts)


def _column(name: str, values: list[dict[str, Any]], unit: str = "", group: str = "") -> Column:
    header = {"name": _text(name)} | ({"units": _text(Name.unit(unit))} if unit else {})
    qualifiers = {"qualifiers": [{"name": "Group", "value": _text(group)}]} if group else {}
    return {"header": header, **qualifiers, "values": values}


def _names(title: str, names: Iterable[str]) -> Column:
    # The validator refuses a name such as '7-8' for being a range.
    texts = (_text(name) or "-" for name in names)
    safe = (found.expand(r"\1–\2") if (found := _RANGE.fullmatch(n)) else n for n in texts)
    return _column(title or "Name", [{"value": name} for name in safe])


def _precise(numbers: Iterable[float]) -> list[dict[str, Any]]:
    """Six digits: a matrix that is rounded as for print cannot be inverted."""
    return [{"value": Decimal(f"{x:.6g}") if x == x else "-"} for x in numbers]


def _rounded(cell: Number, number: float) -> Decimal:
    """As in every other output, but with two digits for what would be '<0.01'."""
    rounded = Decimal(cell.rule(number) if cell.rule else cell)
    return rounded if rounded or not cell.startswith("<") else Decimal(f"{number:.2g}")


def _entry(cell: str, stat: str = "", syst: str = "") -> dict[str, Any]:
    if not isinstance(cell, Number):
        return {"value": _text(cell) or "-"}
    if not cell.error:  # the validator refuses errors of zero, which a constraint can give
        return {"value": _rounded(cell, cell.value) if math.isfinite(cell.value) else "-"}
    errors = {"total": _rounded(cell, cell.error)}
    # HEPData adds errors in quadrature, which a negative variance would not survive.
    if isinstance(stat, Number) and isinstance(syst, Number) and stat.value > 0 < syst.value:
        errors = {"stat": _rounded(stat, stat.value), "sys": _rounded(syst, syst.value)}
    return {
        "value": "blinded" if math.isnan(cell.value) else _rounded(cell, cell.value),
        "errors": [{"symerror": size, "label": label} for label, size in errors.items()],
    }


def _dependent(table: Table) -> Iterator[Column]:
    """The columns of numbers. 'Stat.' and 'Syst.' become the errors of the value before them."""
    columns = list(zip(*table.rows, strict=True))
    groups, c = table.groups or [""] * len(columns), table.labels
    while c < len(columns):
        title, _, error = table.header[c].partition(" ± ")
        count = 3 if error and "Stat." in table.header[c + 1 : c + 2] else 1
        units = {x.rule.unit for x in columns[c] if isinstance(x, Number) and x.rule}
        entries = list(map(_entry, *columns[c : c + count]))
        unit = units.pop() if len(units) == 1 else ""
        yield _column(title if error else table.header[c], entries, unit, groups[c])
        c += count


def _bins(bins: list[Observable]) -> list[Column]:
    if isinstance(bins[0].bin, str):
        axis = bins[0].axes[0] if bins[0].axes else Axis()
        return [_names(Name.labelled(axis.name or "Bin", axis.label), (str(o.bin) for o in bins))]
    corners = np.array([o.bin for o in bins]).transpose(1, 0, 2).tolist()
    axes = [*bins[0].axes, *[Axis()] * len(corners)]
    return [
        _column(
            Name.labelled(axis.name or f"Axis {d + 1}", axis.label),
            [{"low": low, "high": high} if low < high else {"value": low} for low, high in pairs],
            axis.unit,
        )
        for d, (axis, pairs) in enumerate(zip(axes, corners, strict=False))
    ]


def _square(title: str, names: Sequence[str]) -> list[Column]:
    rows = _names(title, (name for name in names for _ in names))
    return [rows, _names(f"Other {title.lower()}", [*names] * len(names))]


def _values(result: Result, part: str) -> Iterator[_Table]:
    """A table for each spectrum, one for the single values of each unit, and their covariance."""
    observables, parts = result.quantities.observables, components.combined(result)
    names, rules = naming.distinct(observables), components.precisions(result)
    method = "iterative " * (result.algorithm != "direct")
    derived = [" ", publication.derived(result)] * bool(publication.derived(result))
    whose = f", {plain(part)}" * bool(part)
    about = joined(" for the sub-combination ‘", part, "’") if part else ""
    groups: dict[tuple[str | None, str], list[int]] = {}
    for a, o in enumerate(observables):
        groups.setdefault((o.spectrum, o.unit), []).append(a)
    for n, ((spectrum, unit), rows) in enumerate(groups.items()):
        members = [observables[a] for a in rows]
        title = Name.labelled(spectrum, members[0].label) if spectrum else "Combined value"
        entries = [
            _entry(
                rules[a].pair(parts.values[a], parts.total[a]),
                *(rules[a].part(sizes[a]) for sizes in (parts.stat, parts.syst)),
            )
            for a in rows
        ]
        yield _Table(
            f"Combined values{f' {n + 1}' * (len(groups) > 1)}{whose}",
            joined(
                f"The result of the {method}BLUE", about, ".", publication.quality(result), *derived
            ),
            _bins(members) if spectrum else [_names("Observable", (names[a] for a in rows))],
            [_column(title, entries, unit)],
        )
    if len(names) > 1:
        matrices = {
            "Covariance": result.quantities.covariance,
            "Correlation": result.quantities.correlation,
        }
        yield _Table(
            f"Covariance{whose}",
            joined("The covariance and the correlation of the combined values", about, "."),
            _square("Observable", names),
            [_column(title, _precise(x.ravel().tolist())) for title, x in matrices.items()],
        )


def _tables(result: Result, described: Sequence[Captioned]) -> Iterator[_Table]:
    for n, (name, member) in enumerate(components.family(result)):
        yield from _values(member, name if n else "")
    for one in described:
        table, name = one.table, _TITLES.get(one.key, one.title)
        if one.key == "result" or one.key.startswith("correlation"):  # they stand above
            continue
        if one.key != "measurement_correlation":
            labels = zip(table.header[: table.labels], *table.rows, strict=False)
            independent = [_names(title, cells) for title, *cells in labels]
            yield _Table(name, one.caption, independent, list(_dependent(table)))
        elif len(table.rows) <= _MOST_CORRELATED:
            cells = (x.value for row in table.rows for x in row if isinstance(x, Number))
            square = _square("Measurement", table.header[1:])
            yield _Table(name, one.caption, square, [_column("Correlation", _precise(cells))])


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path.name}: a table of this result would exceed HEPData's limit of 10 MB. "
        "Write .root or .json, and attach that to the record as an additional resource."
    )


def write(result: Result, path: Path, described: Sequence[Captioned]) -> None:
    if (
        max(result.quantities.covariance.size, len(result.values) * len(result.pulls))
        * _LEAST_BYTES_A_CELL
        > _LARGEST_FILE
    ):
        raise _too_large(path)
    about = [result.combination.title, result.combination.reference, "Blinded" * result.blind]
    comment = " ".join(f"{text.rstrip('.')}." for text in about if text) or "A BLUE combination."
    documents: list[dict[str, Any]] = [{"comment": _text(comment)}]
    files: dict[str, bytes] = {}
    for table in _tables(result, described):
        title = table.name[:60]  # HEPData allows 64 letters
        name = re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_")
        if f"{name}.yaml" in files:
            title, name = f"{title} {len(files)}", f"{name}_{len(files)}"
        data = {"independent_variables": table.independent, "dependent_variables": table.dependent}
        files[f"{name}.yaml"] = content = f"# {publication.STAMP}\n{as_yaml(data)}".encode()
        if len(content) > _LARGEST_FILE:
            raise _too_large(path)
        documents.append(
            {
                "name": str(title),
                "description": _text(table.description),
                "keywords": [{"name": "phrases", "values": ["Combination"]}],
                "data_file": f"{name}.yaml",
            }
        )
    submission = f"# {publication.STAMP}\n" + "---\n".join(map(as_yaml, documents))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {"submission.yaml": submission.encode(), **files}.items():
            entry = zipfile.ZipInfo(name)  # without a date, so that the file reproduces
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
