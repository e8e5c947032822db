"""Decide what each row and column of a table is: a measurement, a source, a key, or nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from hepblue.errors import InputError, unknown
from hepblue.format1 import notation, printed
from hepblue.model.parts import is_statistical
from hepblue.readers.patterns import captured
from hepblue.readers.tables.frame import Cells, Frame, label_of, named
from hepblue.readers.tables.grid import Cell, is_number
from hepblue.readers.tables.labels import (
    ALSO_NAMES,
    MEASUREMENT_KEYS,
    SOURCE_KEYS,
    Label,
    with_unit,
)


@dataclass(frozen=True)
class Line:
    """A row or a column: its label, the cell of the label, and its position."""

    label: Label
    cell: Cell
    index: int


@dataclass
class Layout:
    """Columns are `measurements` or `source_keys`; rows are `sources` or `measurement_keys`."""

    measurements: list[Line] = field(default_factory=list)
    source_keys: list[Line] = field(default_factory=list)
    sources: list[Line] = field(default_factory=list)
    measurement_keys: list[Line] = field(default_factory=list)


def arrange(frame: Frame) -> Layout:
    """The layout of a table. What is left out unasked goes into the frame's warnings."""
    columns = [Line(label_of(cell), cell, j) for j, cell in enumerate(frame.header)][1:]
    rows = [Line(label_of(row[0]), row[0], i) for i, row in enumerate(frame.rows)]
    ignored = _ignored(frame, columns + rows)
    columns, rows = (
        [line for line in lines if id(line) not in ignored and _counts(line, frame)]
        for lines in (columns, rows)
    )
    layout = Layout()
    for column in columns:
        is_key = column.label.role in SOURCE_KEYS
        (layout.source_keys if is_key else layout.measurements).append(column)
    layout.measurements = _without_combined(layout.measurements, frame)
    if not layout.measurements:
        raise frame.header[0].fault("the table has no measurement")
    for column in layout.measurements:
        _check_named(column, [row[column.index] for row in frame.rows], MEASUREMENT_KEYS, frame)
    wanted = frame.settings.options.get("value", "")
    if wanted and not any(named(row.cell, wanted) for row in rows):
        cause = unknown("label", wanted, (row.label.name for row in rows))
        raise InputError(f"{frame.origin}: value: {cause}")
    for row in rows:
        cells = [frame.rows[row.index][column.index].text for column in layout.measurements]
        if named(row.cell, wanted):
            layout.measurement_keys.append(_as_value(row))
        elif row.label.words == "channel" and not any(map(is_number, cells)):
            layout.measurement_keys.append(replace(row, label=Label("channel", "tag")))
        elif row.label.role in MEASUREMENT_KEYS and not (
            row.label.role in ALSO_NAMES and any(map(is_number, cells))
        ):
            layout.measurement_keys.append(row)
        elif any(frame.rows[row.index][c.index].text for c in columns):
            layout.sources.append(row)
        else:
            frame.notes.append(row.cell)
    if not any(row.label.role in ("value", "values") for row in layout.measurement_keys):
        layout.measurement_keys.append(_unlabelled_value(layout, frame))
    for row in layout.sources:
        _check_named(row, frame.rows[row.index], SOURCE_KEYS, frame)
    for lines in (layout.measurements, layout.source_keys, layout.measurement_keys, layout.sources):
        _check_distinct(lines)
    return layout


def selects(pattern: str, line: Line) -> bool:
    return named(line.cell, pattern) or (
        captured(pattern.casefold(), line.label.name.casefold()) is not None
    )


def _ignored(frame: Frame, lines: list[Line]) -> set[int]:
    ignored = set()
    for pattern in frame.settings.names("ignore"):
        found = {id(line) for line in lines if selects(pattern, line)}
        if not found:
            cause = unknown("label", pattern, (line.label.name for line in lines))
            raise InputError(f"{frame.origin}: ignore: {cause}")
        ignored |= found
    return ignored


def _counts(line: Line, frame: Frame) -> bool:
    if line.label.role == "output":
        frame.warnings.append(
            f"{line.cell.place}: '{line.label.name}' is taken for a result, and left out. If it "
            "is an input, put an apostrophe before its name"
        )
    return line.label.role not in ("note", "output")


def _without_combined(columns: list[Line], frame: Frame) -> list[Line]:
    """Papers print the combination beside its inputs. Inputs can be combinations too."""
    suspects = [column for column in columns if column.label.mentions_combined]
    plain = [column for column in suspects if column.label.is_combined]
    if not plain and len(columns) > 2 and suspects == columns[-1:]:
        name = suspects[0].label.name
        raise suspects[0].cell.fault(
            f"'{name}' may be the combination of the other measurements. If so, add a line "
            f"'# ignore: {name}'; if it is an input, put an apostrophe before its name."
        )
    if len(plain) == len(columns):
        return columns
    for column in plain:
        frame.warnings.append(
            f"{column.cell.place}: '{column.label.name}' is taken for the result of the "
            "combination, and left out. If it is an input, put an apostrophe before its name"
        )
    dropped = {column.index for column in plain}
    return [column for column in columns if column.index not in dropped]


def _check_named(line: Line, cells: Cells, misplaced: Iterable[str], frame: Frame) -> None:
    if not line.label.name:
        first = next((cell for cell in cells if cell.text), line.cell)
        raise first.fault(
            f"'{first.text}' is in a row or column without a label. Label it or remove it"
            + (
                "; and if a comma is the decimal mark, separate the cells with semicolons."
                if first.grid.delimiter == ","
                else "."
            )
        )
    if line.label.role in misplaced and line.label.role not in ALSO_NAMES:
        raise line.cell.fault(
            f"'{line.label.name}' is a keyword, and here it runs the wrong way. If it is a name, "
            "put an apostrophe before it."
        )


def _check_distinct(lines: list[Line]) -> None:
    seen: dict[object, Line] = {}
    for line in lines:
        role = "" if line.label.role == "tag" else line.label.role
        first = seen.setdefault(line.label.pair or role or (line.label.name,), line)
        if first is not line:
            place = first.cell.place.rpartition(": ")[2]
            raise line.cell.fault(
                f"'{line.label.name}' is given twice (first in {place}). Keep one."
            )


def _as_value(row: Line) -> Line:
    return replace(row, label=replace(with_unit(row.label), role="value"))


def _unlabelled_value(layout: Layout, frame: Frame) -> Line:
    """The first row, as in 'Cross section [pb]', if it cannot be a source."""

    def sizes(row: Line) -> list[float]:
        cells = [frame.rows[row.index][column.index] for column in layout.measurements]
        return [_size(cell) for cell in cells]

    if layout.sources:
        first, *rest = layout.sources
        cells = [frame.rows[first.index][column.index].text for column in layout.measurements]
        label = first.label
        keys = [frame.rows[first.index][column.index].text for column in layout.source_keys]
        keyless = all(not text or notation.is_blank(text) for text in keys)
        source = is_statistical(label.name, "") or label.is_total or label.is_systematic
        largest = map(max, zip(*map(sizes, rest), strict=True))
        dominant = all(value > most for value, most in zip(sizes(first), largest, strict=False))
        dominant = dominant and (bool(rest) or all(map(printed.has_uncertainty, cells)))
        if dominant and not source and (keyless or not label.name):
            called = f"'{label.name}'" if label.name else "the first numbers, which have no label,"
            frame.warnings.append(
                f"{first.cell.place}: no label says 'value', so the values are taken from "
                + called.removesuffix(",")
            )
            return _as_value(layout.sources.pop(0))
    line = "column" if frame.transposed else "row"
    raise frame.header[0].fault(
        f"no {line} is labelled 'value'. Give that label to the measured values, or name their "
        f"{line} in a line '# value: LABEL'."
    )


def _size(cell: Cell) -> float:
    try:
        if printed.has_uncertainty(cell.text):
            return abs(printed.parse(cell.text, cell.grid.decimal).value)
        return abs(notation.number(cell.text, cell.grid.decimal))
    except ValueError:
        return 0.0
