"""Text as LaTeX in plain ASCII, and how wide it prints."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from hepblue.views.labels import GREEK, SIGNS, Name, Piece, pieces_of, rendered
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
    "Œ": r"\OE{}", "ł": r"\l{}", "Ł": r"\L{}", "\xa0": "~",
}  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc", strict=True)
)  # fmt: skip
_CLUSTER = re.compile(".[\u0300-\u036f]*")
_NUMBER = re.compile(r"(<?\(?(?:[-+]?[0-9.]+|blinded)(?: ± [0-9.]+)?\)?)(?:e(-?[0-9]+))?(%?)")
_BREAK = re.compile(r"( )(?![kMGT]?eV\b)")
_TIGHT_BREAK = re.compile(r"( (?![kMGT]?eV\b)|(?<=[a-zA-Z][-+/_])(?=[a-zA-Z]))")
_MINUS = re.compile(r"(?<![\w)])-(?=[0-9])")

# Of Computer Modern, in em and rounded up. Any other letter counts as 0.8.
_WIDTHS = {
    letter: width
    for letters, width in {
        "il.,:;'[]|!": 0.28, "fj -\xa0": 0.335, "Irst()": 0.395, "cez": 0.445,
        "ago0123456789/*$–{}\\~^": 0.5, "Jkqvxy": 0.53, "Sbdhnpu": 0.56, "FLZ": 0.655,
        "BCEPTw": 0.725, "AHNRUVXY": 0.75, "m%#": 0.84, "M": 0.92, "W—→←↔∞": 1.03,
    }.items()
    for letter in letters
}  # fmt: skip
PADDING = r"\kern"
_OPERATOR = 0.45  # the space around one in a formula


class Set(NamedTuple):
    """LaTeX, and its width in em."""

    code: str
    width: float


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


@lru_cache(maxsize=4096)
def escaped(text: str) -> str:
    """Text that prints as it reads. A letter that TeX lacks prints as its code, [U+65E5]."""
    letters = unicodedata.normalize("NFD", re.sub(r"[^\S\xa0]", " ", text)).replace("=\u0338", "≠")
    letters = re.sub(r"([-'])(?=\1)", "\\1\x00", letters.replace("\x00", " "))  # no ligatures
    code = "{}".join("".join(map(_letter, _CLUSTER.findall(run))) for run in letters.split("\x00"))
    return code.replace(r"\chi$$^", r"\chi^")


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    letters = unicodedata.normalize("NFD", text)
    return sum(
        _WIDTHS.get(letter, 0.8 if letter.isascii() or letter in _LETTERS else 4.8)
        for letter in letters
        if not unicodedata.combining(letter)
    )


@lru_cache(maxsize=4096)
def _formula(code: str) -> Set:
    # Italics are wider than upright letters, and indices narrower.
    spelt = rendered(Name.shown_as("", Piece(code, True)), str, lambda _, text: text)
    operators = len(re.findall("[-−+=<>±×→≤≥≈]", spelt[1:]))
    width = sum(min(1.1 * _width(letter), 1.1) for letter in spelt)
    return Set(f"${code}$", width + 1.25 * _OPERATOR * operators)


def _words(cell: str, tight: bool) -> list[tuple[str, Set]]:
    """The parts between which a line may break, each with the space before it."""
    found = [("", Set("", 0))]
    for text, math in pieces_of(cell):
        first, *others = [text] if math else (_TIGHT_BREAK if tight else _BREAK).split(text)
        start, (space, last) = _formula(first) if math else _set(first), found.pop()
        found.append((space, Set(last.code + start.code, last.width + start.width)))
        found += zip(others[::2], map(_set, others[1::2]), strict=True)
    return [(space, word) for space, word in found if word.code]


def _set(text: str) -> Set:
    return Set(escaped(text), _width(text))


def lines(cell: str, width: float = float("inf"), tight: bool = False) -> list[Set]:
    """Text with its label, broken into lines of at most this width where it can be.

    A `tight` line may also end inside a word such as 'lepton+jets'.
    """
    found: list[Set] = []
    for space, word in _words(cell, tight):
        if found and (longer := found[-1].width + _width(space) + word.width) <= width:
            found[-1] = Set(found[-1].code + space + word.code, longer)
        else:
            found.append(word)
    return found or [Set("", 0)]


def _power_width(power: str | None) -> float:
    return 2.28 + 0.42 * len(power) + 0.25 * ("-" in power) if power else 0


def padded(cell: Set, em: float) -> Set:
    """With space on its right, unless that would hardly show."""
    return (
        Set(f"{cell.code}{PADDING}{em:.3g}em", cell.width + em) if em > 0.2 and cell.code else cell
    )


def _number(cell: str) -> Set:
    if not (found := _NUMBER.fullmatch(cell)):
        text = cell if isinstance(cell, Name) else _MINUS.sub("−", cell)
        return lines("–" if cell == UNDEFINED else text)[0]
    digits, power, percent = found.groups()
    width = _width(digits.replace("-", "+").replace(" ", "") + percent) + _OPERATOR * ("±" in cell)
    code = digits.replace("±", r"\pm").replace("blinded", r"\mathrm{blinded}").replace("<", "{<}")
    if power:
        code, width = f"{code}\\times 10^{{{power}}}", width + _power_width(power)
    return Set(f"${code}${escaped(percent)}", width)


def numbers(column: Sequence[str]) -> list[Set]:
    """The cells of a column, padded on the right so that their ± or else their points align."""
    cells = list(map(_number, column))
    found = [_NUMBER.fullmatch(cell) for cell in column]
    words = any(
        not m and cell not in ("", UNDEFINED) for m, cell in zip(found, column, strict=True)
    )
    if words:
        return cells
    tails = [
        _width(re.sub(r".*±|^[^.]*", "", m[1], count=1) + m[3]) + _power_width(m[2]) if m else None
        for m in found
    ]
    known = sorted(tail for tail in tails if tail is not None) or [0]
    usual = known[len(known) // 2]  # a dash ends where most numbers do
    return [
        padded(cell, known[-1] - (usual if tail is None else tail))
        for cell, tail in zip(cells, tails, strict=True)
    ]
