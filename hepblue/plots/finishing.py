"""What every figure needs once it is filled: room for its names, and a glyph for each letter."""

import re
import warnings
from collections.abc import Iterable

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, ScalarFormatter

from hepblue.errors import listing

_LETTER = 0.078  # inches, on average
_FORMULA = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")
_UNIT = re.compile(r"(.*) \[([^\[\],]*)\](.*)", re.DOTALL)
_MARKUP = re.compile(r"\\math[a-z]+|(?<=\\[A-Za-z])[A-Za-z]* ?|[\\{}$^]")


def length(texts: Iterable[str]) -> float:
    """About how many inches the longest of these lines takes, without the cost of measuring."""
    lines = (_MARKUP.sub("", line) for text in texts for line in text.split("\n"))
    return _LETTER * max(map(len, lines), default=0)


def make_room(figure: Figure) -> None:
    """Let a figure grow with long names, so that they need no cutting and squeeze no frame."""
    width, height = figure.get_size_inches()
    rows = legend = slant = title = 0.0
    for ax in figure.axes:
        if isinstance(ax.yaxis.get_major_formatter(), FuncFormatter):
            rows = max(rows, length(text.get_text() for text in ax.get_yticklabels()))
        if isinstance(ax.xaxis.get_major_formatter(), FuncFormatter):
            slant = max(
                slant, length(t.get_text() for t in ax.get_xticklabels() if t.get_rotation())
            )
        title = max(title, 1.2 * length([ax.get_xlabel()]))
        height = max(height, 1.2 * length([ax.get_ylabel()]))
    for one in filter(None, [*figure.legends, *(ax.get_legend() for ax in figure.axes)]):
        assert isinstance(one, Legend)
        legend = max(legend, 0.85 * length(text.get_text() for text in one.get_texts()))
    width += max(rows - 1.7, 0) + max(legend - 2.5, 0)
    figure.set_size_inches(max(width, rows + title), height + 0.7 * max(slant - 1.7, 0))


def plain_numbers(figure: Figure) -> None:
    """Move a common power of ten into the unit: at the end of the axis it would cover the title.

    Only that power needs mathtext, which takes longer than all the rest of an axis.
    """
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useMathText(True)
            formatter.set_locs(list(axis.get_majorticklocs()))
            power = re.search(r"10\^\{(.*?)\}", formatter.get_offset().replace("−", "-"))
            formatter.set_useMathText(bool(power))
            if power and (title := axis.get_label_text()):
                formatter.set_powerlimits((int(power[1]), int(power[1])))
                axis.offsetText.set_visible(False)
                found = _UNIT.fullmatch(title)
                before, unit, after = found.groups() if found else (title, "", "")
                axis.label.set_text(f"{before} [{f'${power[0]}$ {unit}'.strip()}]{after}")


def _missing(text: Text) -> list[str]:
    words = _FORMULA.sub("", whole := text.get_text())
    letters = [letter for letter in words if not letter.isascii()]
    # Beside a formula, Matplotlib has no fallback font.
    for family in text.get_fontfamily()[: None if words == whole else 1] if letters else ():
        font = get_font(findfont(FontProperties(family=[family])))
        letters = [letter for letter in letters if not font.get_char_index(ord(letter))]
    return letters


def warn_of_glyphs(texts: Iterable[Text]) -> None:
    missing = {text.get_text(): found for text in texts if (found := _missing(text))}
    if missing:
        letters = dict.fromkeys(letter for found in missing.values() for letter in found)
        warnings.warn(
            f"the plots' fonts have no glyph for {listing(letters)}, so "
            f"{listing((repr(text) for text in missing), 3)} cannot be drawn in full. "
            "Give a `label` in other letters, or in LaTeX",
            stacklevel=1,
        )
