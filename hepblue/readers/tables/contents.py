"""Read the cells of a table into a document in format 1."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hepblue.errors import InputError, KeyedError, KeyPath, unknown
from hepblue.format1 import notation, printed
from hepblue.format1.definition import ENTRY, MEASUREMENT
from hepblue.format1.document import Document
from hepblue.format1.spec import Spec
from hepblue.model.validate import check_size
from hepblue.readers import quoted, shifts, units, yaml_json
from hepblue.readers.tables import in_value, totals
from hepblue.readers.tables.advice import TableDocument
from hepblue.readers.tables.frame import Frame, label_of
from hepblue.readers.tables.grid import Cell
from hepblue.readers.tables.labels import COEFFICIENTS, literal, mentions_percent, with_unit
from hepblue.readers.tables.layout import Line, arrange, selects
from hepblue.readers.tables.settings import BOUNDS

Data = dict[str, Any]
_VALUE_ROLES = ("value", "values")
TEXT_ROLES = ("observable", "experiment", "label", "category", "measures")


def _parsed(spec: Spec, data: Any, cell: Cell) -> Any:
    try:
        return spec.parse(data)
    except KeyedError as error:
        raise cell.fault(error) from None


class Contents:
    """Reads one table. `places` has the cell of every key, for messages."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._options = frame, frame.settings.options
        self._layout = layout = arrange(frame)
        self._places: dict[KeyPath, Cell] = {(k,): c for k, c in frame.settings.cells.items()}
        stated = {"point": ".", "comma": ","}.get(self._options.get("decimal", ""))
        self._decimal = stated or frame.header[0].grid.decimal
        self._corner = with_unit(label_of(frame.header[0])).unit
        own = [row.label.unit for row in layout.measurement_keys if row.label.role in _VALUE_ROLES]
        given = [*own, self._corner, *(column.label.unit for column in layout.measurements)]
        self._value_unit = own[0] if own else ""
        self._unit: str = frame.settings.keys.get("unit") or self._value_unit
        self._unit = self._unit or next((unit for unit in given if unit not in ("", "%")), "")
        self._percent_seen = False
        self._measurements: Data = {}
        self._sources: Data = {}
        self._in_value: dict[str, tuple[Cell, printed.Printed]] = {}
        self._precisions: list[Cell] = []

    def document(self) -> Document:
        frame, layout = self._frame, self._layout
        with Document(None, lambda _: frame.origin).located():
            check_size(len(layout.measurements), len(layout.sources))
        for column in layout.measurements:
            self._measurement(column)
        in_percent = self._declared_percent()
        rows = self._paired([(row, self._shifts(row, in_percent)) for row in layout.sources])
        cells = [cell for _, entries in rows for cell, _ in entries.values()]
        for name, (cell, measured) in self._in_value.items():
            in_value.add(rows, name, cell, measured)
        sums = self._sums(rows)
        for row, entries in rows:
            if row.label.name not in sums and entries:
                self._source(row, entries)
        self._check_percent(cells)
        for cell in self._precisions[:1]:
            frame.warnings.append(
                f"{cell.place}: '{cell.text}' and its like are read as a shift and its statistical "
                "precision, which does not enter the result"
            )
        data = frame.settings.keys | ({"unit": self._unit} if self._unit else {})
        data |= {"measurements": self._measurements, "sources": self._sources}
        files, warnings = frame.header[0].grid.files, tuple(frame.warnings)
        document = TableDocument(data, self._locate, files, warnings, transposed=frame.transposed)
        return quoted.independent_totals(document, self._in_value)

    def _locate(self, path: KeyPath) -> str:
        known = (path[:n] for n in range(len(path), 0, -1) if path[:n] in self._places)
        return next((self._places[key].place for key in known), self._frame.origin)

    def _cell(self, row: Line, column: Line) -> Cell:
        return self._frame.rows[row.index][column.index]

    def _read(self, cell: Cell, read: Callable[[str, str | None], Any], unit: str = "") -> Any:
        """A cell by a function of `notation`, or as YAML if it starts with a bracket."""
        text = literal(cell.text)
        if text.startswith(("[", "{")) and not text.startswith("{}"):
            return yaml_json.inline(text, cell.place)
        try:
            return read(f"{text}%" if unit == "%" and "%" not in text else text, self._decimal)
        except ValueError as error:
            hint = " Or add a line '# decimal: point' (or comma)." * ("thousands" in str(error))
            if read == self._shift and "is not a number" in str(error) and text[:1].isalpha():
                hint = " If it is no source, label it 'tag: NAME', or list it under '# ignore:'."
            raise cell.fault(f"{error}{hint}") from None

    def _shift(self, text: str, decimal: str | None) -> Any:
        if (limit := notation.bound(text, decimal)) is not None:
            if "bounds" not in self._options:
                raise ValueError(
                    f"'{text}' is a bound, not a number. Say what such bounds stand for, in a line "
                    "'# bounds: zero', '# bounds: half' or '# bounds: full'."
                )
            size = notation.absolute(limit, 100) * BOUNDS[self._options["bounds"]]
            return notation.percent(size) if isinstance(limit, str) else size
        if not printed.has_uncertainty(text):
            return notation.shift(text, decimal)
        found = printed.parse(
            f"({text[:-1]})%" if text.count("%") == text.endswith("%") == 1 else text, decimal
        )
        (label, precision), *more = found.uncertainties.items()
        if (
            more
            or label != printed.TOTAL
            or isinstance(precision, dict)
            or found.unit not in ("", "%")
        ):
            raise ValueError(f"'{text}' is a measurement, and no shift. Label such cells 'value'.")
        entry = {"size": found.value, "precision": precision}
        return shifts.in_percent(entry) if found.unit else entry

    def _value(self, cell: Cell, row: Line, column: Line) -> Any:
        """The value or values in a cell. Uncertainties beside it are kept for later."""
        unit = self._value_unit or ("" if column.label.unit == "%" else column.label.unit)
        if not printed.has_uncertainty(literal(cell.text)):
            value = _parsed(
                MEASUREMENT.fields[row.label.role][0], self._read(cell, notation.number), cell
            )
            return self._in_unit(value, unit, row.cell)
        try:
            found = printed.parse(literal(cell.text), self._decimal)
            self._unit = self._unit or found.unit
            found = quoted.in_unit(replace(found, unit=found.unit or unit), self._unit)
        except ValueError as error:
            raise cell.fault(error) from None
        self._in_value[column.label.name] = cell, found
        return found.value

    def _in_unit(self, entry: Any, unit: str, label: Cell) -> Any:
        if not unit or unit == self._unit:
            return entry
        by = units.factor(unit, self._unit) if self._unit else None
        if by is None:
            raise label.fault(
                f"'{label.text}' is in {unit}, and the values are in {self._unit or 'no unit'}. "
                f"Make the units agree, or leave it out with a line '# ignore: {label.text}'."
            )
        return shifts.scaled(entry, by)

    def _measurement(self, column: Line) -> None:
        path: KeyPath = ("measurements", column.label.name)
        self._places[path] = column.cell
        keys: Data = {}
        for row in self._layout.measurement_keys:
            cell, role = self._cell(row, column), row.label.role
            if not cell.text or notation.is_blank(cell.text):
                continue
            self._places[*path, role] = cell
            if role in TEXT_ROLES:
                keys[role] = literal(cell.text)
            elif role in _VALUE_ROLES:
                keys[role] = self._value(cell, row, column)
            elif role == "tag":
                keys["tags"] = keys.get("tags", {}) | {row.label.name: literal(cell.text)}
            else:
                keys[role] = yaml_json.inline(cell.text, cell.place)
        if not keys.keys() & _VALUE_ROLES:
            raise column.cell.fault(
                f"'{column.label.name}' has no value. Give one, or if it is no measurement, add a "
                f"line '# ignore: {column.label.name}'."
            )
        self._measurements[column.label.name] = keys | {"uncertainties": {}}

    def _declared_percent(self) -> set[int]:
        rows, given = self._layout.sources, self._options.get("percent", False)
        if isinstance(given, bool):
            return {row.index for row in rows if given}
        selected = set()
        for pattern in self._frame.settings.names("percent"):
            found = {row.index for row in rows if selects(pattern, row)}
            if not found:
                cause = unknown("source", pattern, (row.label.name for row in rows))
                raise InputError(f"{self._locate(('percent',))}: percent: {cause}")
            selected |= found
        return selected

    def _heading_unit(self, row: Line) -> str:
        """The unit in the nearest heading above a row that has one, as 'Uncertainties [%]'."""
        above = (cell for cell in reversed(self._frame.headings) if cell.row < row.cell.row)
        return next((unit for cell in above if (unit := label_of(cell).unit)), "")

    def _shifts(self, row: Line, in_percent: set[int]) -> dict[str, tuple[Cell, Any]]:
        """The entries of a row with their cells, by measurement."""
        entries = {}
        own = "%" if row.index in in_percent else row.label.unit or self._heading_unit(row)
        for column in self._layout.measurements:
            cell = self._cell(row, column)
            self._check_cell(cell, row, column)
            if not cell.text:
                continue
            entry = self._read(cell, self._shift)
            if isinstance(entry, dict) and "precision" in entry and cell.text[0] != "{":
                self._precisions.append(cell)
            if isinstance(entry, dict | list):
                entry = _parsed(ENTRY, entry, cell)
            unit = own or column.label.unit or self._corner or self._value_unit
            if unit == "%" and self._is_percent(row, in_percent):
                if isinstance(entry, dict) and "covariance" in entry:
                    raise cell.fault(
                        "a covariance cannot be in percent here. Give it in the values' unit, "
                        "and mark only the other sources as percent."
                    )
                entry, self._percent_seen = shifts.in_percent(entry), True
            elif unit != "%":
                entry = self._in_unit(entry, unit, row.cell if own else column.cell)
            self._percent_seen |= "%" in cell.text
            entries[column.label.name] = cell, entry
        return entries

    def _is_percent(self, row: Line, in_percent: set[int]) -> bool:
        """Whether a label's % means 'of the value'. A branching fraction has it as its unit."""
        if row.index in in_percent or self._unit != "%":
            return True
        labelled = row.label.unit or self._heading_unit(row) or self._corner
        if labelled and "percent" not in self._options:
            raise row.cell.fault(
                "the values are in %, so shifts in % may be absolute or relative. Add a line "
                "'# percent: false' for absolute, or '# percent: true' for relative."
            )
        return False

    def _check_cell(self, cell: Cell, row: Line, column: Line) -> None:
        if cell.absent:
            raise InputError(
                f"{cell.grid.place(cell.row)}: the line ends before the shift of "
                f"{column.label.name} from '{row.label.name}'. Give it every cell, with a dash "
                "for no shift, and check that the file is complete."
            )
        first = cell.grid.merged.get((cell.row, cell.column))
        along = 1 if self._frame.transposed else 0
        if first and first[along] != (cell.row, cell.column)[along]:
            raise cell.fault(
                "is merged across several sources, and would count once for each. Unmerge it, "
                "and give the shift to one source."
            )

    def _paired(self, rows: list[tuple[Line, Data]]) -> list[tuple[Line, Data]]:
        """Make one source of two rows such as 'JES up' and 'JES down'."""
        sides = {row.label.side: (row, entries) for row, entries in rows if row.label.side}
        names, paired = {row.label.name for row, _ in rows}, []
        for row, entries in rows:
            stem, side = row.label.side or ("", "")
            if (stem, "up") not in sides or (stem, "down") not in sides:
                paired.append((row, entries))
            elif stem in names or sides[stem, side][0] is not row:
                raise row.cell.fault(
                    f"'{stem}' is given twice, counting its up and down. Keep one."
                )
            elif side == "up":
                other, downs = sides[stem, "down"]
                both = {
                    name: (cell, {"up": entries.get(name, (0, 0.0))[1], "down": 0.0})
                    for name, (cell, _) in (downs | entries).items()
                }
                for name, (_, down) in downs.items():
                    both[name][1]["down"] = down
                self._share_keys(row, other)
                paired.append((replace(row, label=replace(row.label, name=stem)), both))
        return paired

    def _share_keys(self, up: Line, down: Line) -> None:
        for column in self._layout.source_keys:
            first, second = self._cell(up, column), self._cell(down, column)
            if first.text and second.text and first.text != second.text:
                raise second.fault(f"differs from '{up.label.name}', the same source. Keep one.")
            self._frame.rows[up.index][column.index] = first if first.text else second

    def _sums(self, rows: list[tuple[Line, Data]]) -> set[str]:
        given = [keys.get("value") for keys in self._measurements.values()]
        values = [value if isinstance(value, float) else 100.0 for value in given]
        sized = []
        for row, entries in rows:
            sizes, rounding = np.zeros((2, len(values)))
            for i, name in enumerate(self._measurements):
                if name in entries:
                    cell, entry = entries[name]
                    sizes[i] = totals.size(entry, values[i])
                    rounding[i] = sizes[i] * totals.rounding_of(cell.text)
            sized.append(totals.Sizes(row.label, row.cell, sizes, rounding))
        sums, warnings = totals.find(sized, np.array(values))
        self._frame.warnings += warnings
        if None not in given and "generator" not in self._options:  # typed by hand, and not binned
            self._frame.warnings += totals.unnamed_sums(
                [r for r in sized if r.label.name not in sums]
            )
        return sums

    def _source(self, row: Line, entries: Data) -> None:
        name = row.label.name
        for measurement, (cell, entry) in entries.items():
            self._measurements[measurement]["uncertainties"][name] = entry
            self._places["measurements", measurement, "uncertainties", name] = cell
        self._places["sources", name] = row.cell
        keys: Data = {}
        pairs: list[Any] = []
        for column in self._layout.source_keys if row.index != in_value.NO_ROW else ():
            cell, role = self._cell(row, column), column.label.role
            if not cell.text or notation.is_blank(cell.text):
                continue
            first = cell.grid.merged.get((cell.row, cell.column))
            if any(first == (other.row, other.column) for other, _ in entries.values()):
                raise cell.fault(f"a shift is merged into '{column.label.name}'. Unmerge it.")
            if role in COEFFICIENTS:
                keys[role] = self._read(cell, notation.coefficient, column.label.unit)
            elif role not in TEXT_ROLES and cell.text[0] in "[{":
                keys[role] = yaml_json.inline(cell.text, cell.place)
            else:
                keys[role] = literal(cell.text)
            key: KeyPath = (role,)
            if column.label.pair:
                key = ("correlation", "pairs", len(pairs))
                pairs.append([*column.label.pair, keys.pop(role)])
            elif role in ("within", "between"):
                key = ("correlation", role)
            self._places["sources", name, *key] = cell
        split: Data = {role: keys.pop(role) for role in ("within", "between") if role in keys}
        if split and (pairs or "correlation" in keys):
            raise row.cell.fault(f"'{name}' has its correlation in two forms. Keep one.")
        if pairs:
            split = {"default": self._default(row, entries, pairs, keys), "pairs": pairs}
        self._sources[name] = keys | ({"correlation": split} if split else {})

    def _default(self, row: Line, entries: Data, pairs: list[Any], keys: Data) -> Any:
        """The correlation of the pairs that have no column. It is never assumed."""
        if "correlation" in keys:
            return keys["correlation"]
        users = [name for name, (_, entry) in entries.items() if totals.size(entry, 1.0)]
        listed = {frozenset(pair[:2]) for pair in pairs}
        known = all(name in self._measurements for pair in listed for name in pair)
        for i, first in enumerate(users if known else ()):
            for second in users[:i]:
                if frozenset((first, second)) not in listed:
                    raise row.cell.fault(
                        f"'{row.label.name}' has no correlation for {second} and {first}. Give "
                        f"'correlation({second}, {first})', or 'correlation' for all other pairs."
                    )
        return 0.0

    def _check_percent(self, cells: list[Cell]) -> None:
        """Nothing in the numbers shows that they are in percent, so ask where there is doubt."""
        frame = self._frame
        if self._percent_seen or "percent" in self._options or self._unit == "%" or not cells:
            return
        remedy = "Add a line '# percent: true' if they are in percent, or else '# percent: false'"
        for cell in (*frame.notes, *frame.headings, frame.header[0]):
            if mentions_percent(cell.text):
                raise cell.fault(f"this speaks of percent, but no shift has a % sign. {remedy}.")
        labels = [line.label.unit for line in (*self._layout.sources, *self._layout.measurements)]
        labels += [self._corner, *(label_of(cell).unit for cell in frame.headings)]
        stated = any(labels) or frame.settings.keys.keys() & {"format", "unit"}
        if not (stated or self._in_value or self._too_fine_for_percent()):
            frame.warnings.append(
                f"{frame.origin}: the shifts have no unit and no % sign, and are read as absolute "
                f"numbers. {remedy}"
            )

    def _too_fine_for_percent(self) -> bool:
        """Whether, as percent, every shift would be far below the last digit of its value."""
        return all(
            totals.size(entry, 1.0) / 100 < totals.rounding_of(cell.text) / 10
            for name, keys in self._measurements.items()
            if (cell := self._places.get(("measurements", name, "value")))
            for entry in keys["uncertainties"].values()
        ) and all("value" in keys for keys in self._measurements.values())
