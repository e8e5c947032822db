"""A text with one measurement on each line, as in 'ATLAS 80.360 ± 0.016', as a grid of cells."""

import itertools
import re

from hepblue import limits
from hepblue.errors import InputError
from hepblue.format1 import printed
from hepblue.readers.quoted import distinct_names
from hepblue.readers.tables.grid import Grid
from hepblue.readers.tables.labels import lenient_label
from hepblue.readers.text import Text

_SAMPLE = 50
_NO_TITLE = re.compile(r"[0-9](\.|[ ±+]+(pm *)?)[0-9]+\b(?! ?[TG]eV)")


def _is_comment(line: str) -> bool:
    return line.strip()[:1] in ("", "#")


def _item(line: str) -> str:
    """Without the bullet of a list, or the quotes and the empty cells of a spreadsheet."""
    return re.sub(r'^\s*(?:[*•] |- (?=[^\W\d]))|"', "", line).strip(" \t,;|")


def _name(line: str) -> str | None:
    try:
        return printed.named(_item(line))[0]
    except ValueError:
        return None


def _is_valid(line: str) -> bool:
    try:
        return bool(printed.parse(_item(line)))
    except ValueError:
        return False


def is_list(content: str) -> bool:
    """Whether most lines are measurements. Only a title, and no table's header, may come first."""
    lines = (line[0] for line in re.finditer(".+", content) if not _is_comment(line[0]))
    sample = list(itertools.islice(lines, _SAMPLE))
    names = [name for line in sample if (name := _name(line)) is not None]
    if not names or any(lenient_label(name).role for name in names):
        return False
    if _name(sample[0]) is not None:
        return 2 * len(names) >= len(sample)
    return not re.search("[,;\t|[(]", sample[0]) and all(map(_is_valid, sample[1:]))


def split(text: Text) -> Grid:
    lines = dict(enumerate(text.content.split("\n", limits.CELLS), 1))
    notes = {i: [line.strip()] for i, line in lines.items() if _is_comment(line)}
    items = {i: _item(line) for i, line in lines.items() if i not in notes}
    top = next(iter(items))
    if _name(items[top]) is None and not _NO_TITLE.search(items[top]):
        del items[top]
    if len(items) > limits.MEASUREMENTS:
        raise InputError(f"{text.origin}: has more than the limit of {limits.MEASUREMENTS} lines")
    found = []
    for i, item in items.items():
        try:
            found.append(printed.named(item))
        except ValueError as error:
            raise InputError(f"{text.origin}:{i}: {error}") from None
    names = distinct_names([name for name, _ in found])
    # An apostrophe keeps a name from being read as a keyword, but an average is no input.
    rows = [
        [name if lenient_label(name).is_combined else f"'{name}", rest]
        for name, (_, rest) in zip(names, found, strict=True)
    ]
    cells = [*notes.values(), ["name", "value"], *rows]
    return Grid(cells, text.origin, text.files, text.warnings, [*notes, top, *items], " ")
