"""A LaTeX tabular as a grid of cells."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hepblue import limits
from hepblue.errors import InputError
from hepblue.format1 import markup, notation, printed
from hepblue.readers.tables.grid import Grid, Position, is_number
from hepblue.readers.tables.labels import lenient_label, with_unit
from hepblue.readers.text import Text

_NAMES = r"tabular[*xy]?|longtable|array|tblr|NiceTabular"
_EDGE = re.compile(rf"\\(begin|end) ?\{{({_NAMES})\}}")
_BARE_ROW = re.compile(r"(?m)^[^&\n]*&.*\\\\[ \t]*(?:\\[a-z]+[ \t]*)*$")
_SETTING = re.compile(r"(?m)^[ \t]*%*[ \t]*(# ?[A-Za-z][A-Za-z_ ]*[:=].*)")
_COMMENT = re.compile(r"(\\.)|%.*")
_TOKEN = re.compile(r"(?s)\\\\\*?(?:\[[-\d. ]+[a-z]{2}\])?|\\tabularnewline|\\.|[&{}]")
_RULE = re.compile(
    r"\\(?:[ht]?hline|hdashline|(?:top|mid|bottom|cmid|special)rule|cline|addlinespace|noalign"
    r"|end(?:first)?head|end(?:last)?foot|morecmidrules|colrule|botrule|Xhline|caption)\b\*?"
    r"(?:\[[^\]]*\])?(?:\([lr]*\)(?=\{))?"
)
_SPAN = re.compile(r"\s*\\multi(column|row)\s*(?:\[\w\])?")
_INDENT = re.compile(r"\s*(?:\\q?quad|\\hspace|\\phantom|\\indent|~|\\[ ;]|--? |\$?\\bullet)")
_MARK = re.compile(r"(?<=[0-9%)]) ?(?:\^\{?[a-z*†‡]+\}?|[*†‡]+)$")
_MOST_COLUMNS = 5_000


@dataclass
class _Row:
    """`spans` leads from each further column of a multicolumn to its first."""

    line: int
    cells: list[str] = field(default_factory=list)
    spans: dict[int, int] = field(default_factory=dict)
    heights: dict[int, int] = field(default_factory=dict)
    indented: bool = False
    member: bool = False

    @property
    def has_numbers(self) -> bool:
        return any(
            is_number(cell) for j, cell in enumerate(self.cells) if j and j not in self.spans
        )

    @property
    def is_heading(self) -> bool:
        return not any(cell for j, cell in enumerate(self.cells) if j and self.spans.get(j) != 0)


def is_tabular(content: str) -> bool:
    return (
        "&" in content
        and "\\" in content
        and bool(
            re.search(rf"(?m)^[^\"#\n]*?\\begin ?\{{({_NAMES})\}}", content)
            or len(_BARE_ROW.findall(content, 0, 2**16)) > 1
        )
    )


def split(text: Text) -> Grid:
    """The cells as they print. Lines such as '# percent: true' may stand anywhere."""
    content, origin = text.content, text.origin
    if content.count("&") + content.count("\n") > limits.CELLS:
        raise InputError(f"{origin}: has more than the limit of {limits.CELLS} cells")
    notes = [_Row(_line(content, m.start(1)), [m[1]]) for m in _SETTING.finditer(content)]
    for line, code in enumerate(_SETTING.sub("", content).split("\n"), 1):
        if re.search(r"^[^%]*&[^%]*[0-9]%[^%]*(&|\\\\)", code):
            raise InputError(f"{origin}:{line}: a bare % starts a comment in LaTeX. Write \\%.")
    content = _COMMENT.sub(r"\1", _SETTING.sub("", content))
    for caption in re.finditer(r"\\caption\*?(?:\[[^\]]*\])?", content):
        words = markup.plain(_group(content, caption.end())[0])
        notes.append(_Row(_line(content, caption.start()), [f"# (caption) {words}"]))
    tables = [rows for rows in _tables(content, origin) if any(row.has_numbers for row in rows)]
    if len(tables) != 1:
        starts = " and ".join(str(rows[0].line) for rows in tables[:2])
        cause = f"has tables on lines {starts}. Keep one" if tables else "has no table with numbers"
        raise InputError(f"{origin}: {cause}.")
    rows = _with_subtotals(_one_label(_one_header(tables[0]), origin))
    merged = _merged(rows, len(notes))
    cells, lines = [row.cells for row in (*notes, *rows)], [row.line for row in (*notes, *rows)]
    decimal = notation.decimal_mark(cell for row in rows for cell in row.cells)
    return Grid(cells, origin, text.files, text.warnings, lines, "&", decimal, merged)


def _line(content: str, position: int) -> int:
    return content.count("\n", 0, position) + 1


def _group(text: str, start: int) -> tuple[str, int]:
    """What stands in the braces that come next, and where they end. Nothing, if none come."""
    opening, depth = re.compile(r"\s*\{").match(text, start), 1
    for token in re.compile(r"(?s)\\.|[{}]").finditer(text, opening.end()) if opening else ():
        depth += (token[0] == "{") - (token[0] == "}")
        if opening and not depth:
            return text[opening.end() : token.start()], token.end()
    return "", start


def _tables(content: str, origin: str) -> Iterator[list[_Row]]:
    """The rows of each table. One inside a cell only breaks its lines."""
    depth, body, start, line, columns = 0, "", 0, 1, ""
    for edge in _EDGE.finditer(content):
        body += content[start : edge.start()] if depth else ""
        start = edge.end()
        if edge[1] == "begin":
            start = (
                _group(content, start)[1] if edge[2][-1] in "*xy" and edge[2] != "array" else start
            )
            position = re.compile(r"\[\w\]").match(content, start)
            spec, start = _group(content, position.end() if position else start)
            if not depth:
                body, line, columns = "", _line(content, start), spec
            body += "{" * bool(depth)
            depth += 1
        elif depth > 1:
            depth, body = depth - 1, body + "}"
        elif depth:
            depth = 0
            yield list(_rows(body, line, _joints(columns), origin))
    if depth:
        raise InputError(f"{origin}:{line}: the table has no \\end. Check that it is complete.")
    if not start:
        yield list(_rows(content, 1, {}, origin))


def _joints(spec: str) -> dict[int, str]:
    """What `r@{.}l` or `r@{$\\pm$}l` prints before a column, which so continues the last."""
    for _ in range(3):
        spec = re.sub(
            r"\* ?\{([0-9]{1,2})\} ?\{((?:[^{}]|\{[^{}]*\})*)\}", lambda m: m[2] * int(m[1]), spec
        )
    joints, column, position = {}, 0, 0
    while position < len(spec):
        letter = spec[position]
        argument, position = _group(spec, position + 1)
        if letter == "[":
            position = spec.find("]", position) + 1 or len(spec)
        column += letter.isalpha()
        if letter in "@!" and (shown := markup.plain(argument)) in (".", ",", "±"):
            joints[column] = shown
    return joints


def _rows(body: str, line: int, joints: dict[int, str], origin: str) -> Iterator[_Row]:
    cells, start, depth = list[str](), 0, 0
    for token in _TOKEN.finditer(body := body + "\\\\"):
        depth += (token[0] == "{") - (token[0] == "}")
        ends = token[0].startswith(("\\\\", "\\tabularnewline"))
        if depth == 0 and (ends or token[0] == "&"):
            cells.append(body[start : token.start()])
            start = token.end()
        if depth == 0 and ends:
            first = _without_rules(cells[0])
            below = first[: len(first) - len(first.lstrip())].count("\n")
            row = _row([first, *cells[1:]], line + below, joints, origin)
            line, cells = line + sum(cell.count("\n") for cell in cells), []
            if any(row.cells):
                yield row
    if depth:
        raise InputError(f"{origin}:{line}: the braces do not match from here on. Mend them.")


def _without_rules(cell: str) -> str:
    """With as many lines as before."""
    while rule := _RULE.search(cell):
        end = rule.end()
        for _ in range(
            3 if "special" in rule[0] else bool(re.search("c[la]|cmid|no|X|hh", rule[0]))
        ):
            end = _group(cell, end)[1]
        cell = cell[: rule.start()] + "\n" * cell.count("\n", rule.start(), end) + cell[end:]
    return cell


def _row(codes: list[str], line: int, joints: dict[int, str], origin: str) -> _Row:
    row, column = _Row(line, indented=bool(_INDENT.match(codes[0]))), 0
    for code in codes:
        sizes, rest = {"column": 1, "row": 1}, code
        while span := _SPAN.match(rest):
            count, end = _group(rest, span.end())
            if not (count.strip().isdecimal() and 0 < int(count[:9]) <= _MOST_COLUMNS - column):
                raise InputError(f"{origin}:{line}: cannot place \\multi{span[1]}{{{count}}}.")
            end = end + 1 if rest[end : end + 1] == "*" else _group(rest, end)[1]
            inner, end = _group(rest, end)
            sizes[span[1]], rest = int(count), inner + rest[end:]
        shown, first = _shown(rest), len(row.cells)
        if column in joints and row.cells:
            row.cells[-1] += (joints[column] + shown) * bool(shown)
        else:
            row.cells.append(shown)
            row.heights[first] = sizes["row"]
        for further in range(column + 1, column + sizes["column"]):
            if further not in joints:
                row.spans[len(row.cells)] = first
                row.cells.append(shown)
        column += sizes["column"]
    return row


def _shown(code: str) -> str:
    name, number = markup.plain(code), _MARK.sub("", markup.with_scripts(code))
    numeric = printed.has_uncertainty(number) or notation.looks_numeric(
        re.sub("[_^{}]", "", number)
    )
    return number if numeric else name


def _one_header(rows: list[_Row]) -> list[_Row]:
    """Join the rows of a header, so that 'ATLAS' above '7 TeV' is 'ATLAS 7 TeV'."""
    top = next(i for i, row in enumerate(rows) if not row.is_heading)
    header = rows[top]
    while rows[top + 2 :]:
        below = rows[top + 1]
        corner = lenient_label(below.cells[0])
        grouped = any(first for first in header.spans.values())
        cornered = not corner.name or (not header.cells[0] and (corner.heads or grouped))
        if (
            below.is_heading
            or not cornered
            or corner.role == "value"
            or (below.has_numbers and not grouped)
        ):
            break
        if below.has_numbers and any(re.search("[.±]", cell) for cell in below.cells[1:]):
            break  # the values, which have no label
        width = max(len(header.cells), len(below.cells))
        for row in (header, below):
            row.cells += [""] * (width - len(row.cells))
        for j, (upper, lower) in enumerate(zip(header.cells, below.cells, strict=True)):
            below.cells[j] = _joined(
                upper, lower, spans_all=len({*header.cells[1:]} - {""}) == 1 and grouped
            )
        rows[top] = _Row(header.line, [f"# (heading) {' '.join(dict.fromkeys(header.cells))}"])
        header, top = below, top + 1
    return rows


def _joined(upper: str, lower: str, *, spans_all: bool) -> str:
    if not (upper and lower) or upper == lower:
        return upper or lower
    group, own = with_unit(lenient_label(upper)), lenient_label(lower)
    keyword = own.role and not lenient_label(f"{upper} {lower}").role
    if own.name and (group.heads or keyword or (spans_all and group.unit)):
        return (
            f"{lower} [{group.unit}]"
            if group.unit and not (own.unit or own.role not in ("", "value"))
            else lower
        )
    if own.name and group.unit and not own.unit:
        return f"{group.name} {lower} [{group.unit}]"
    return f"{upper} {lower}"


def _one_label(rows: list[_Row], origin: str) -> list[_Row]:
    """Where one column has groups and the next their members, keep the members."""
    header, *body = [row for row in rows if not row.is_heading]
    for row in body:
        if any(row.cells[len(header.cells) :]):
            raise InputError(
                f"{origin}:{row.line}: has {len(row.cells)} cells, and the header "
                f"{len(header.cells)}. Write \\& for an ampersand in a name."
            )
    second = lenient_label(header.cells[1])
    unheaded = not second.name or second.heads == "sources" or header.spans.get(1) == 0
    if not unheaded or any(is_number(row.cells[1]) for row in body):
        return rows
    for row in (header, *body):
        row.indented, row.member = not row.cells[0], bool(row.cells[1]) and 1 not in row.spans
        row.cells[:2] = [row.cells[1] or row.cells[0]]
        row.spans = {j - 1: max(first - 1, 0) for j, first in row.spans.items() if j > 1}
        row.heights = {j - 1: height for j, height in row.heights.items() if j > 1}
    return rows


def _with_subtotals(rows: list[_Row]) -> list[_Row]:
    """A row with indented ones below it is their sum, and must not count beside them."""
    numeric = [row for row in rows if row.has_numbers]
    for row, below in itertools.pairwise(rows):
        label = lenient_label(row.cells[0])
        above_parts = below.indented and below.has_numbers and not (row.indented or row.member)
        if (
            above_parts
            and row.has_numbers
            and row is not numeric[0]
            and not (label.role or label.is_total)
        ):
            row.cells[0] = f"{label.name} (total)" + f" [{label.unit}]" * bool(label.unit)
    return rows


def _merged(rows: list[_Row], offset: int) -> dict[Position, Position]:
    """Repeat what spans several rows, and leave a heading that spans a row in its first cell."""
    merged: dict[Position, Position] = {}
    for i, row in enumerate(rows):
        for j, first in row.spans.items():
            if first == 0:
                row.cells[j] = ""
            else:
                merged[offset + i, j] = offset + i, first
        for j, height in row.heights.items():
            for k, below in enumerate(rows[i + 1 : i + height] if j else (), i + 1):
                if below.cells[j : j + 1] == [""]:
                    below.cells[j], merged[offset + k, j] = row.cells[j], (offset + i, j)
    return merged
