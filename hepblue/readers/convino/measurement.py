"""A measurement file: estimates, with the matrix of a fit, with a table of shifts, or with both."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hepblue.errors import InputError, listing, unknown
from hepblue.format1.notation import PLAIN
from hepblue.model.parts import Array, is_statistical
from hepblue.readers.convino.blocks import Blocks, Line
from hepblue.readers.fits.fitted import check_count
from hepblue.readers.grids import check_distinct
from hepblue.readers.text import Text

Data = dict[str, Any]

_HESSIAN, _CORRELATION, _TABLE = "hessian", "correlation matrix", "not fitted"
_BLOCKS = (_HESSIAN, _CORRELATION, _TABLE, "estimates", "systematics", "nuisance values")
_SCALED = ("relative", "lognormal")
_TYPES = ("absolute", *_SCALED, "free")
_STAT = "stat"
_FIELD = re.compile(r"\([^()]*\)|[^\s,;]+(?:,[0-9][^\s;]*)?")
_SIDES = re.compile(rf"\(({PLAIN.pattern})(?=[-+])({PLAIN.pattern})\)")


class MeasurementFile:
    """`fitted` are the parameters of its matrix, and `shifts` its table, by estimate and source."""

    def __init__(self, text: Text) -> None:
        self.blocks = blocks = Blocks(text, _BLOCKS)
        self.origin, self.name = text.origin, Path(text.origin).stem
        rows = blocks.numbered("estimates", "n_estimates", "name_", "value_")
        check_distinct([name.text for name, _ in rows], text.origin)
        self.estimates = {name.text: value.number() for name, value in rows}
        self.fitted, self.covariance = _matrix(blocks)
        self.shifts: dict[str, Data] = {}
        columns = self._read_table()
        described = set(self.fitted or self.shifts)
        for name, _ in rows:
            if name.text not in described:
                block = "the matrix" if self.fitted else f"[{_TABLE}]"
                raise name.fault(f"the estimate '{name.text}' has no row in {block}. Add one.")
        self.nuisances = [name for name in self.fitted if name not in self.estimates]
        self.sources = [*self.nuisances, *(name for name in columns if name != _STAT)]
        check_distinct([*self.estimates, *self.sources], text.origin)
        self.types = dict(self._read_types())
        self.pulls = {name: line.number() for name, line in self._named("nuisance values")}

    def _read_table(self) -> list[str]:
        if not self.blocks[_TABLE]:
            return []
        header, *lines = self.blocks[_TABLE]
        columns = header.text.split()
        check_distinct(columns, header.where)
        if self.fitted and _STAT in columns:
            self.blocks.warnings.append(
                f"{header.where}: the column '{_STAT}' is not used, as in Convino, since the "
                "matrix holds the statistical uncertainty"
            )
        elif not self.fitted and _STAT not in columns:
            raise header.fault(f"without a matrix, the table needs a column '{_STAT}'. Add it.")
        for line in lines:
            name, *fields = _FIELD.findall(line.text) or [""]
            if name not in self.estimates:
                raise line.fault(unknown("estimate", name, self.estimates))
            if name in self.shifts:
                raise line.fault(f"'{name}' has a second row. Keep one.")
            if len(fields) != len(columns):
                raise line.fault(f"has {len(fields)} shifts, but needs {listing(columns)}")
            self.shifts[name] = {
                source: _shift(field, line)
                for source, field in zip(columns, fields, strict=True)
                if not (self.fitted and source == _STAT)
            }
        if missing := [name for name in self.estimates if name not in self.shifts]:
            raise header.fault(f"the table has no row for {listing(missing)}. Add it.")
        return columns

    def _named(self, block: str) -> Iterator[tuple[str, Line]]:
        known = self.sources if block == "systematics" else self.nuisances
        seen: dict[str, str] = {}
        for name, line in self.blocks.assignments(block):
            if name not in known:
                raise line.fault(unknown("uncertainty", name, known))
            if seen.setdefault(name, line.text) != line.text:
                raise line.fault(f"'{name}' is given twice in [{block}]. Keep one.")
            yield name, line

    def _read_types(self) -> Iterator[tuple[str, str]]:
        for name, line in self._named("systematics"):
            if (kind := line.text.lower()) not in _TYPES:
                raise line.fault(unknown("type", line.text, _TYPES))
            if kind == "free" and name not in self.nuisances:
                raise line.fault(f"'{name}' was not fitted, so it cannot be free")
            yield name, kind

    def add_to(self, data: Data, roles: Mapping[str, Data]) -> None:
        """Add its part of an input. `roles` has keys of format 1 for any of its parameters."""
        free = {name for name, kind in self.types.items() if kind == "free"}
        parameters: dict[str, Data] = {}
        for name in self.fitted or self.estimates:
            role = roles.get(name, {"free": True} if name in free else {})
            if name in self.estimates and not role.get("free"):
                shifts = self.shifts.get(name, {}) | role.get("uncertainties", {})
                role = {"observable": name, **role} | ({"uncertainties": shifts} if shifts else {})
            parameters[name] = {"value": self.estimates.get(name, self.pulls.get(name, 0)), **role}
        if self.fitted:
            fit = {"parameters": parameters, "covariance": self.covariance.tolist()}
            data.setdefault("fits", {})[self.name] = fit | {"repair": False}  # as in Convino
        else:
            for name, keys in parameters.items():
                data.setdefault("measurements", {})[name] = keys | {"experiment": self.name}
            data.setdefault("sources", {})[_STAT] = {"correlation": 0}
        for name in self.sources:
            if not parameters.get(name, {}).keys() & {"free", "observable"}:
                data.setdefault("sources", {})[name] = self._settings(name)

    def _settings(self, source: str) -> Data:
        """One parameter stands behind each column, and only 'stat' is statistical."""
        settings: Data = {} if source in self.nuisances else {"correlation": 1}
        if any(isinstance(row.get(source), dict) for row in self.shifts.values()):
            settings["direction"] = "difference"  # the signs of (+up-down) are real
        if self.types.get(source) in _SCALED:
            settings["scaling"] = "relative"
        return settings | ({"statistical": False} if is_statistical(source, "") else {})


def remarks(files: Sequence[MeasurementFile]) -> Iterator[str]:
    """What is not read, and where the result is not that of Convino."""
    for file in files:
        yield from file.blocks.warnings
    if blind := [file.name for file in files if file.nuisances and not file.pulls]:
        yield (
            f"the pulls in {listing(blind)} are taken as zero, as in Convino. If they were not, "
            "the result is off: list them in a block [nuisance values]"
        )
    scaled = [n for f in files for n, kind in f.types.items() if kind in _SCALED]
    lopsided = dict.fromkeys(
        name
        for file in files
        for row in file.shifts.values()
        for name, shift in row.items()
        if isinstance(shift, dict)
    )
    differences = [
        f"relative terms ({listing(scaled, 4)}) follow the combined value if they were not fitted, "
        "and else stay as fitted, where Convino multiplies the prediction by them"
    ] * bool(scaled) + [
        f"asymmetric terms ({listing(lopsided, 4)}) are symmetrised to their average size, where "
        "Convino fits each side"
    ] * bool(lopsided)
    if differences:
        yield (
            f"{'; '.join(differences)}. So the uncertainties are symmetric, and the values can "
            "differ a little from Convino's"
        )


def _shift(field: str, line: Line) -> float | Data:
    field = "".join(field.split()).replace("\u2212", "-")
    if not (sides := _SIDES.fullmatch(field)):
        return line.number(field.removeprefix("(").removesuffix(")"))
    up, down = line.number(sides[1]), line.number(sides[2])
    return up if up == -down else {"up": up, "down": down}


def _matrix(blocks: Blocks) -> tuple[list[str], Array]:
    """The names and the covariance. Rows are 'name (error) numbers', up to the diagonal."""
    block = _HESSIAN if blocks[_HESSIAN] else _CORRELATION
    if not (lines := blocks[block]):
        return [], np.empty((0, 0))
    check_count(size := len(lines), lines[0].where)
    names, errors, matrix = [], [], np.zeros((size, size))
    for i, line in enumerate(lines):
        name, *fields = _FIELD.findall(line.text) or [""]
        names.append(name)
        if fields and fields[0].startswith("("):
            errors.append(abs(line.number(fields.pop(0).strip("( )"))))
        elif block == _CORRELATION:
            raise line.fault(f"the error after the fit is missing. Write '{name} (error) ...'.")
        if len(fields) != i + 1:
            raise line.fault(
                f"has {len(fields)} numbers, but row {i + 1} of the lower triangle needs {i + 1}"
            )
        matrix[i, : i + 1] = matrix[: i + 1, i] = [line.number(field) for field in fields]
        if block == _CORRELATION and abs(matrix[i, i] - 1) > 1e-3:
            raise line.fault(f"ends in {matrix[i, i]:g}, but a row of correlations ends in 1")
    check_distinct(names, blocks.origin)
    if block == _CORRELATION:
        return names, matrix * np.outer(errors, errors)
    unread = [f"[{_CORRELATION}]"] * bool(blocks[_CORRELATION]) + ["(errors)"] * bool(errors)
    if unread:
        blocks.warnings.append(f"{blocks.origin}: not used beside a Hessian: {listing(unread)}")
    try:
        root = np.linalg.inv(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        raise InputError(
            f"{lines[0].where}: the Hessian is not positive definite. Give it with more digits."
        ) from None
    return names, root.T @ root
