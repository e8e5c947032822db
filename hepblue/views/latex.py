"""Text and tables as LaTeX: plain ASCII that needs no package but booktabs."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from hepblue.views.blocks import Table
from hepblue.views.labels import GREEK, SIGNS, Name, pieces
from hepblue.views.rounding import UNDEFINED

_LETTERS = {
    **{sign: f"\\{sign}" for sign in "&%#_"},
    **{sign: f"$\\{name}$" for sign, name in (GREEK | SIGNS).items()},
    **{digit: f"$^{n}$" for n, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{digit: f"$_{n}$" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "\\": r"\textbackslash{}", "{": r"\{", "}": r"\}", "$": r"\$", "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    '"': r"\texttt{\char34}", "`": "{`}", "−": "$-$", "⁻": "$^-$", "⁺": "$^+$", "√": r"$\surd$",
    "°": r"$^\circ$", "–": "--", "—": "---", "‘": "{`}", "’": "'", "“": "``", "”": "''",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}",
    "Œ": r"\OE{}", "ł": r"\l{}", "Ł": r"\L{}",
}  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc", strict=True)
)  # fmt: skip
_MARKUP = re.compile(r"\\[a-zA-Z]+ ?(?={)|[{}^_]")
_CLUSTER = re.compile(".[\u0300-\u036f]*")
_NUMBERS = re.compile(r"(\(?(?:[-+]?[0-9.]+|blinded)(?: ± [0-9.]+)?\)?)(?:e(-?[0-9]+))?")

# What fits the text block of an article, in letters of the small font.
_WIDTH = 75
_GAP = 2.5
_ROWS = 40


def _letter(cluster: str) -> str:
    base, accents = cluster[0], cluster[1:]
    if base in _LETTERS:
        text = _LETTERS[base]
    elif base.isascii() and base.isprintable():
        text = base
    else:
        return "".join(f"{{[U+{ord(c):04X}]}}" for c in unicodedata.normalize("NFC", cluster))
    for accent in accents:
        known = accent in _ACCENTS and base.isalpha()
        text = f"\\{_ACCENTS[accent]}{{{text}}}" if known else f"{text}{{[U+{ord(accent):04X}]}}"
    return text


def escaped(text: str) -> str:
    """Text that prints as it reads. A letter that TeX lacks prints as its code, [U+65E5]."""
    letters = unicodedata.normalize("NFD", re.sub(r"\s", " ", text)).replace("=\u0338", "≠")
    letters = re.sub(r"([-'])(?=\1)", "\\1\x00", letters.replace("\x00", " "))  # no ligatures
    return "{}".join("".join(map(_letter, _CLUSTER.findall(run))) for run in letters.split("\x00"))


def _words(cell: str) -> str:
    if isinstance(cell, Name) and (parts := pieces(cell.label)):
        label = "".join(f"${part.text}$" if part.math else escaped(part.text) for part in parts)
        return label + escaped(cell.suffix)
    return escaped(cell)


def _number(cell: str) -> str:
    if not (found := _NUMBERS.fullmatch(cell)):
        return "--" if cell == UNDEFINED else escaped(cell)
    digits = found[1].replace("±", r"\pm").replace("blinded", r"\mathrm{blinded}")
    return f"${digits}\\times 10^{{{found[2]}}}$" if found[2] else f"${digits}$"


def _line(cells: Sequence[str]) -> str:
    line = " & ".join(cells)
    # The previous line's end would take [ or * as its own argument.
    return f"    {'{}' * line.lstrip().startswith(('[', '*'))}{line} \\\\"


def _letters(cell: str) -> float:
    """About how wide a cell prints."""
    shown = cell
    if isinstance(cell, Name) and (parts := pieces(cell.label)):
        typeset = (_MARKUP.sub("", part.text) if part.math else part.text for part in parts)
        shown = re.sub(r"\\[a-zA-Z]+ ?", "x", "".join(typeset)) + cell.suffix
    return len(shown) + 0.5 * sum(map(str.isupper, shown)) + 4 * bool(re.search(r"\de-?\d", shown))


def tabulars(table: Table) -> Iterator[str]:
    """The table in parts that each fit a page, and repeat its header and first column."""
    widths = [
        max(map(_letters, column)) + _GAP for column in zip(table.header, *table.rows, strict=True)
    ]
    parts = [[0]]
    for c in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[p] for p in parts[-1]) + widths[c] > _WIDTH:
            parts.append([0])
        parts[-1].append(c)
    count = -(-len(table.rows) // _ROWS)
    length = -(-len(table.rows) // count)
    for columns in parts:
        for start in range(0, len(table.rows), length):
            sides = "".join("l" if c < table.labels else "r" for c in columns)
            lines = [f"  \\begin{{tabular}}{{{sides}}}", r"    \toprule"]
            lines += [_line([_words(table.header[c]) for c in columns]), r"    \midrule"]
            for row in table.rows[start : start + length]:
                if row is table.rows[-1] and row[0] == "Total" and not isinstance(row[0], Name):
                    lines.append(r"    \midrule")
                lines.append(
                    _line([(_words if c < table.labels else _number)(row[c]) for c in columns])
                )
            yield "\n".join([*lines, r"    \bottomrule", r"  \end{tabular}"])
