"""Results as a HEPData submission: a zip of submission.yaml and a file for each table."""

import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hepblue.errors import InputError
from hepblue.model import Measurement, Observable, Source
from hepblue.model.parts import Array, Axis
from hepblue.result import Result, signed_root
from hepblue.views import components, publication
from hepblue.views.labels import Name, pieces
from hepblue.views.result import fit_quality
from hepblue.writers.data import as_yaml

_LARGEST_FILE = 10 * 2**20  # HEPData's limit
_LEAST_BYTES_A_CELL = 20
_RANGE = re.compile(r"([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?\s*)-(\s*[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)")
Column = dict[str, Any]


@dataclass(frozen=True)
class _Table:
    name: str
    description: str
    independent: list[Column]
    dependent: list[Column]


def _text(name: str) -> str:
    """HEPData sets what stands between two dollars as mathematics."""
    return name.replace("$", r"\$") if name.count("$") > 1 else name


def _label(name: str, label: str, suffix: str = "") -> str:
    if not (parts := pieces(label)):
        return _text(name)
    shown = (f"${p.text}$" if p.math else p.text.replace("$", r"\$") for p in parts)
    return "".join(shown) + suffix.replace("$", r"\$")


def _shown(parts: Iterable[Measurement | Observable | Source]) -> list[str]:
    return [_label(part.name, part.label, Name.of(part).suffix) for part in parts]


def _column(name: str, values: list[dict[str, Any]], unit: str = "") -> Column:
    return {"header": {"name": name} | ({"units": _text(unit)} if unit else {}), "values": values}


def _names(title: str, names: Iterable[str]) -> Column:
    # The validator refuses a name such as '7-8' for being a range.
    safe = (found.expand(r"\1–\2") if (found := _RANGE.fullmatch(n)) else n for n in names)
    return _column(title, [{"value": name} for name in safe])


def _numbers(title: str, numbers: Array, unit: str = "") -> Column:
    return _column(title, [{"value": x if x == x else "-"} for x in numbers.tolist()], unit)


def _estimates(title: str, parts: components.Components, rows: Sequence[int], unit: str) -> Column:
    values = []
    for i in rows:
        # HEPData adds errors in quadrature, which a negative variance would not survive.
        split = parts.split and min(parts.stat[i], parts.syst[i]) >= 0
        sizes = {"stat": parts.stat, "sys": parts.syst} if split else {"total": parts.total}
        errors = [{"symerror": float(u[i]), "label": label} for label, u in sizes.items()]
        value = float(parts.values[i])
        values.append({"value": "blinded" if np.isnan(value) else value, "errors": errors})
    return _column(title, values, unit)


def _bins(bins: list[Observable]) -> list[Column]:
    if isinstance(bins[0].bin, str):
        axis = bins[0].axes[0] if bins[0].axes else Axis()
        return [_names(_label(axis.name, axis.label) or "Bin", (_text(str(o.bin)) for o in bins))]
    corners = np.array([o.bin for o in bins]).transpose(1, 0, 2).tolist()
    axes = [*bins[0].axes, *[Axis()] * len(corners)]
    return [
        _column(
            _label(axis.name, axis.label) or f"Axis {d + 1}",
            [{"low": low, "high": high} if low < high else {"value": low} for low, high in pairs],
            axis.unit,
        )
        for d, (axis, pairs) in enumerate(zip(axes, corners, strict=False))
    ]


def _values(result: Result) -> Iterator[_Table]:
    """A table for each spectrum, and one for the single values of each unit."""
    observables, parts = result.combination.observables, components.combined(result)
    groups: dict[tuple[str | None, str], list[int]] = {}
    for a, o in enumerate(observables):
        groups.setdefault((o.spectrum, o.unit), []).append(a)
    for n, ((spectrum, unit), rows) in enumerate(groups.items()):
        members = [observables[a] for a in rows]
        title = _label(spectrum, members[0].label) if spectrum else "Combined value"
        yield _Table(
            "Combined values" + f" {n + 1}" * (len(groups) > 1),
            f"The result of the {result.method} BLUE; {fit_quality(result)}.",
            _bins(members) if spectrum else [_names("Observable", _shown(members))],
            [_estimates(title, parts, rows, unit)],
        )


def _tables(result: Result) -> Iterator[_Table]:
    combination = result.combination
    names, units = _shown(combination.observables), [o.unit for o in combination.observables]
    yield from _values(result)
    if len(names) > 1:
        yield _Table(
            "Covariance",
            "The covariance and the correlation of the combined values.",
            [
                _names("Observable", (name for name in names for _ in names)),
                _names("Other observable", names * len(names)),
            ],
            [
                _numbers("Covariance", result.covariance.ravel()),
                _numbers("Correlation", result.correlation.ravel()),
            ],
        )
    yield _Table(
        "Uncertainty breakdown",
        "The uncertainty from each source. These are sizes, not signed shifts: a negative entry "
        "is the root of a negative variance.",
        [_names("Source", _shown(combination.sources))],
        list(map(_numbers, names, signed_root(result.source_variances), units)),
    )
    measurements = [_names("Measurement", _shown(combination.measurements))]
    every, unit = range(len(combination.values)), units[0] if len(set(units)) == 1 else ""
    yield _Table(
        "Measurements",
        "The measurements as quoted, and their pulls.",
        measurements,
        [
            _estimates("Measured value", components.measured(result), every, unit),
            _numbers("Pull", np.array(list(result.pulls.values()))),
        ],
    )
    yield _Table(
        "Weights",
        "The weight of each measurement in each combined value.",
        measurements,
        list(map(_numbers, names, result.weight_matrix)),
    )


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path.name}: a table of this result would exceed HEPData's limit of 10 MB. "
        "Write .root or .json, and attach that to the record as an additional resource."
    )


def write(result: Result, path: Path) -> None:
    if result.weight_matrix.size * _LEAST_BYTES_A_CELL > _LARGEST_FILE:
        raise _too_large(path)
    combination = result.combination
    about = [combination.title, combination.reference, *publication.remarks(result)]
    sentences = [publication.STAMP, *(text.rstrip(".") for text in about if text)]
    documents: list[dict[str, Any]] = [{"comment": _text(". ".join(sentences) + ".")}]
    files = {}
    for table in _tables(result):
        name = table.name.lower().replace(" ", "_") + ".yaml"
        data = {"independent_variables": table.independent, "dependent_variables": table.dependent}
        files[name] = f"# {publication.STAMP}\n{as_yaml(data)}".encode()
        if len(files[name]) > _LARGEST_FILE:
            raise _too_large(path)
        documents.append(
            {
                "name": table.name,
                "description": table.description,
                "keywords": [{"name": "phrases", "values": ["Combination"]}],
                "data_file": name,
            }
        )
    submission = f"# {publication.STAMP}\n" + "---\n".join(map(as_yaml, documents))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {"submission.yaml": submission.encode(), **files}.items():
            entry = zipfile.ZipInfo(name)  # without a date, so that the file reproduces
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
