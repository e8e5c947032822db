"""Fit a table on one page of an A4 article: smaller, transposed or sideways before it is split."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, product

from hepblue.views import latex
from hepblue.views.blocks import Table
from hepblue.views.labels import joined
from hepblue.views.latex import Set

# In points: the text block that the article class has at least, at 10, 11 and 12 pt.
_PAGE = (345.0, 590.0)
_CAPTION_SIZE, _CAPTION_LINE = 11, 14
_RULE = 5.5
_GAPS = (4.0, 12.0)
# For each font size the distance of lines, and the points in an em: small fonts are cut wider.
_FONTS = {9: (11.0, 9.3), 8: (9.5, 8.55), 7: (8.0, 8.0), 6: (7.0, 7.35)}
_LONGEST_LABEL = 19.0  # in em
_WAYS = ((9, False), (8, False), (9, True), (8, True), (7, False), (7, True), (6, True))


def _line(cells: Sequence[str]) -> str:
    line = " & ".join(cells)
    # The previous line's end would take [ or * as its own argument.
    return f"  {'{}' * line.lstrip().startswith(('[', '*'))}{line} \\\\"


def _stacked(lines: list[Set]) -> Set:
    if len(lines) == 1:
        return lines[0]
    code = r"\\\relax ".join(line.code for line in lines)
    stack = rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{code}\end{{tabular}}"
    return Set(stack, max(line.width for line in lines))


def _uncommaed(lines: list[Set]) -> list[Set]:
    """The end of a line separates as well as a comma."""
    return [Set(code.removesuffix(","), width) for code, width in lines[:-1]] + lines[-1:]


class _Grid:
    """A table as set cells.

    If it is `narrow`, headings and long labels run over several lines: with 1 between words, and
    with 2 wherever they can.
    """

    def __init__(self, table: Table, narrow: int) -> None:
        self.table = table
        longest = _LONGEST_LABEL if narrow else math.inf
        columns = list(zip(*table.body, strict=True))
        labels = [
            [latex.lines(cell, longest, narrow > 1) for cell in one]
            for one in columns[: table.labels]
        ]
        cells = [list(map(_stacked, column)) for column in labels]
        cells += map(latex.numbers, columns[table.labels :])
        self.rows = list(zip(*cells, strict=True))
        self.heights = [
            max((len(one[r]) for one in labels), default=1) for r in range(len(self.rows))
        ]
        self.widths, heads = [], []
        for c, (head, *column) in enumerate(zip(table.header, *self.rows, strict=True)):
            parts = latex.lines(head, 0, tight=narrow > 1)
            least = max(cell.width for cell in [*column, *parts])
            room = (math.inf, max(least, 3.5), least)[narrow]
            heads.append(_uncommaed(latex.lines(head, room, narrow > 1)))
            self.widths.append(max(least, *(line.width for line in heads[-1])))
            if c >= table.labels and any(latex.PADDING in cell.code for cell in column):
                heads[-1] = [latex.padded(x, (self.widths[-1] - x.width) / 2) for x in heads[-1]]
        depth = max(map(len, heads))
        padded = ([""] * (depth - len(head)) + [line.code for line in head] for head in heads)
        self.head = list(zip(*padded, strict=True))
        for (group, count), end in self._spans:
            lacking = latex.lines(group)[0].width - sum(self.widths[end - count : end])
            self.widths[end - 1] += max(lacking, 0)

    @cached_property
    def _spans(self) -> list[tuple[tuple[str, int], int]]:
        spans = self.table.spans
        return list(zip(spans, accumulate(count for _, count in spans), strict=True))

    def height(self, size: int, rows: int | None = None) -> float:
        """In points, of all rows or of the first ones."""
        grouped, heights = bool(self._spans), self.heights[:rows]
        rules = sum(r < len(heights) for r in self.table.rules) + grouped + 2.5
        return (len(self.head) + grouped + sum(heights)) * _FONTS[size][0] + rules * _RULE

    def tabular(self, gap: float) -> str:
        table = self.table
        sides = ["l" if c < table.labels else "r" for c in range(len(table.header))]
        space = rf"@{{\hspace{{{gap:.1f}pt}}}}" if gap < _GAPS[1] else ""
        lines = [rf"\begin{{tabular}}{{@{{}}{space.join(sides)}@{{}}}}", r"  \toprule"]
        if self._spans:
            cells, rules = [], "  "
            for (group, count), end in self._spans:
                code = latex.lines(group)[0].code
                last = end == len(sides)
                side = "@{}" * (end == count) + "c" + ("@{}" if last else space)
                cells += [rf"\multicolumn{{{count}}}{{{side}}}{{{code}}}"]
                trim = f"({'l' * (not space)}{'r' * (not last)})".replace("()", "")
                rules += rf"\cmidrule{trim}{{{end - count + 1}-{end}}}" * bool(group)
            lines += [_line(cells), rules]
        lines += [*map(_line, self.head), r"  \midrule"]
        for r, row in enumerate(self.rows):
            lines += [r"  \midrule"] * (r > 0 and r in table.rules)
            lines.append(_line([cell.code for cell in row]))
        return "\n".join([*lines, r"  \bottomrule", r"\end{tabular}"])


@dataclass(frozen=True)
class Float:
    """A tabular, and how it must be set to fit a page."""

    tabular: str
    size: int
    sideways: bool

    @property
    def font(self) -> str:
        """In points and not as \\small, so that it fits whatever the size of the paper's text."""
        return rf"\fontsize{{{self.size}}}{{{_FONTS[self.size][0]:g}}}\selectfont"


def _room(caption: str, sideways: bool) -> tuple[float, float]:
    width, height = _PAGE[::-1] if sideways else _PAGE
    lines = latex.lines(joined("Table 10: ", caption), width / _CAPTION_SIZE)
    return width, height - _CAPTION_LINE * (len(lines) + 1)


def _gap(widths: Sequence[float], size: int, room: float) -> float:
    """The space between columns that fills the room."""
    return min((room - _FONTS[size][1] * sum(widths)) / max(len(widths) - 1, 1), _GAPS[1])


def _turns(table: Table) -> list[Table]:
    return [table, table.transposed()] if table.turnable else [table]


def whole(table: Table, caption: str) -> Float | None:
    """The table as one float in the largest font, if any way fits."""
    grids = [_Grid(one, narrow) for one in _turns(table) for narrow in range(3)]
    for size, sideways in _WAYS:
        width, height = _room(caption, sideways)
        for grid in grids:
            gap = _gap(grid.widths, size, width)
            if gap >= _GAPS[0] * size / 8 and grid.height(size) <= height:
                return Float(grid.tabular(gap), size, sideways)
    return None


def unfitted(table: Table) -> str:
    """The tabular of a table that fits no page."""
    return _Grid(table, narrow=1).tabular(_GAPS[1])


def _split(table: Table, caption: str, sideways: bool, size: int) -> Iterator[Float]:
    """Parts of even length, which repeat the header and the labels."""
    grid, (width, height) = _Grid(table, narrow=1), _room(caption, sideways)
    labels, count = list(range(table.labels)), len(table.rows)
    parts: list[list[int]] = [[]]
    for c in range(table.labels, len(table.header)):
        widths = [grid.widths[p] for p in [*labels, *parts[-1], c]]
        if parts[-1] and _gap(widths, size, width) < _GAPS[0]:
            parts.append([])
        parts[-1].append(c)
    for columns in ([*labels, *part] for part in parts):
        for pages in range(1, count + 1):
            bounds = [count * page // pages for page in range(pages + 1)]
            if grid.height(size, count // pages) > 1.5 * height and pages < count:
                continue
            spans = map(range, bounds, bounds[1:])
            grids = [_Grid(table.taken(columns, rows), narrow=1) for rows in spans]
            if all(one.height(size) <= height for one in grids):
                break
        for one in grids:
            yield Float(one.tabular(max(_gap(one.widths, size, width), _GAPS[0])), size, sideways)


def floats(table: Table, caption: str) -> list[Float]:
    """The table as one float, or else in the fewest."""
    if found := whole(table, caption):
        return [found]
    ways = product((8, 7), (False, True), _turns(table))
    return min((list(_split(t, caption, sideways, size)) for size, sideways, t in ways), key=len)
