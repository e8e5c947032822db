"""Labels: the one place where an input carries LaTeX.

A label is split into text and mathematics. The text is escaped like any name, and the mathematics
may use only the commands listed here, so a label can neither break a document nor run anything.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from hepblue.errors import listing
from hepblue.model import Combination, Measurement, Observable, Source

GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "ϵ": "epsilon",
    "ζ": "zeta", "η": "eta", "θ": "theta", "ϑ": "vartheta", "ι": "iota", "κ": "kappa",
    "λ": "lambda", "μ": "mu", "µ": "mu", "ν": "nu", "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma",
    "ς": "varsigma", "τ": "tau", "υ": "upsilon", "φ": "varphi", "ϕ": "phi", "χ": "chi", "ψ": "psi",
    "ω": "omega", "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi",
    "Σ": "Sigma", "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
SIGNS = {
    "ℓ": "ell", "ℏ": "hbar", "±": "pm", "∓": "mp", "×": "times", "·": "cdot", "→": "rightarrow",
    "←": "leftarrow", "↔": "leftrightarrow", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx",
    "∼": "sim", "≃": "simeq", "≡": "equiv", "∞": "infty", "∂": "partial", "⊕": "oplus",
    "⊗": "otimes", "⊥": "perp", "∥": "parallel", "⟨": "langle", "⟩": "rangle", "†": "dagger",
    "∑": "sum", "∫": "int", "∗": "ast", "≪": "ll", "≫": "gg", "∝": "propto", "∈": "in",
    "…": "ldots",
}  # fmt: skip
_WORDS = (
    "to le ge ne prime circ star mid vert varrho sin cos tan log ln exp min max quad qquad "
    "rm it bf sf cal , ; : ! % & # { } |"
)
_SYMBOLS = frozenset([*GREEK.values(), *SIGNS.values(), *_WORDS.split(), " ", "_"])
_ACCENTS = "bar hat tilde vec dot ddot overline widetilde widehat sqrt"
_FONTS = "mathrm mathit mathbf mathsf mathtt mathcal"
_ARGUMENTS = dict.fromkeys(f"{_ACCENTS} {_FONTS}".split(), 1) | {"frac": 2}
_TEXT_FONTS = {"text": "mathrm", "textrm": "mathrm", "mbox": "mathrm", "textit": "mathit"}
_TEXT_FONTS |= {"textbf": "mathbf", "textsf": "mathsf", "texttt": "mathtt"}

_SPELLINGS = {name: sign for sign, name in reversed((GREEK | SIGNS).items())} | {
    "to": "→", "le": "≤", "ge": "≥", "ne": "≠", "prime": "′", "circ": "°", "star": "*", "mid": "|",
    "vert": "|", "varrho": "ρ", **dict.fromkeys(["quad", "qquad", ",", ";", ":"], " "),
    **dict.fromkeys(["rm", "it", "bf", "sf", "cal", "!"], ""),
}  # fmt: skip
_MARKS = {
    "bar": "\u0304", "overline": "\u0305", "hat": "\u0302", "widehat": "\u0302", "tilde": "\u0303",
    "widetilde": "\u0303", "vec": "\u20d7", "dot": "\u0307", "ddot": "\u0308",
}  # fmt: skip
_RAISED = dict(zip("0123456789+−′°*", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻′°*", strict=True))
_Script = Callable[[str, str], str]

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S| +", re.DOTALL)
_PLAIN = re.compile(r"[A-Za-z0-9+\-*/=<>()\[\]|.,:;!?~]")
_ESCAPED = re.compile(r"\\([%&#_${}])")
_SPACE = re.compile(r"\\[ ,;]|~")
# A word, with any spaces inside its braces, that makes sense only as mathematics.
_WORD = re.compile(r"(?:\\[^ ]|\{(?:[^{}]|\{[^{}]*\})*\}|[^ ])+")
_MATHEMATICAL = re.compile(r"\\[A-Za-z]|(?<!\\)[_^]")
_LONGEST = 300
_DEEPEST = 6


class Piece(NamedTuple):
    text: str
    math: bool


class _BrokenError(ValueError):
    pass


def _atom(tokens: list[str], depth: int, words: bool) -> str:
    """One symbol, group, or command with its arguments. `tokens` is a stack."""
    if not tokens or depth > _DEEPEST:
        raise _BrokenError
    token = tokens.pop()
    if token.isspace():
        return _atom(tokens, depth, words)
    if token == "{":
        inner = _sequence(tokens, depth + 1, words)
        if not tokens:
            raise _BrokenError
        return "{" + inner + tokens.pop()
    if symbol := GREEK.get(token) or SIGNS.get(token):
        return f"\\{symbol} "
    if _PLAIN.fullmatch(token):
        return token
    name = token[1:] if token.startswith("\\") else ""
    if name in ("left", "right"):  # the delimiter stands at its plain size
        return "" if (delimiter := _atom(tokens, depth + 1, words)) == "." else delimiter
    if name in _SYMBOLS:
        return token + " " * name.isalpha()
    command = _TEXT_FONTS.get(name, name)
    if command not in _ARGUMENTS:
        raise _BrokenError
    words |= name in _TEXT_FONTS
    arguments = (_braced(_atom(tokens, depth + 1, words)) for _ in range(_ARGUMENTS[command]))
    return f"\\{command}{''.join(arguments)}"


def _braced(atom: str) -> str:
    return atom if atom.startswith("{") else f"{{{atom.strip()}}}"


def _sequence(tokens: list[str], depth: int, words: bool = False) -> str:
    """Atoms up to a closing brace. Between `words`, spaces count."""
    parts, scripts = [], ""
    while tokens and tokens[-1] != "}":
        if tokens[-1].isspace():
            tokens.pop()
            parts.append("\\ " * words)
        elif tokens[-1] in ("^", "_", "'"):
            mark = tokens.pop()
            script = "{\\prime}" if mark == "'" else _braced(_atom(tokens, depth + 1, words))
            mark = mark.replace("'", "^")
            parts.append("{}" * (mark in scripts) + mark + script)  # TeX refuses x^a^b
            scripts = mark if mark in scripts else scripts + mark
        else:
            parts.append(_atom(tokens, depth, words))
            scripts = ""
    return "".join(parts)


def _math(source: str) -> Piece:
    tokens = _TOKEN.findall(source)[::-1]
    formula = _sequence(tokens, 0)
    if tokens or not formula:
        raise _BrokenError
    return Piece(formula, True)


def _text(source: str) -> Piece:
    return Piece(_ESCAPED.sub(r"\1", _SPACE.sub(" ", source)), False)


def _between_dollars(source: str) -> list[Piece]:
    parts, start = [], 0
    for word in _WORD.finditer(source):
        if _MATHEMATICAL.search(word[0]):
            parts += [_text(source[start : word.start()]), _math(word[0])]
            start = word.end()
    return [*parts, _text(source[start:])]


@lru_cache(maxsize=1024)
def pieces(label: str) -> list[Piece] | None:
    r"""The text and mathematics of a label, or None if it is empty or not understood.

    Mathematics stands between dollars; a word such as `t\bar{t}` or `p_T` needs none.
    """
    parts = re.split(r"(?<!\\)\$", " ".join(label.split()))
    if len(parts) % 2 == 0 or len(label) > _LONGEST:
        return None
    found: list[Piece] = []
    try:
        for n, part in enumerate(parts):
            found += [_math(part)] if n % 2 else _between_dollars(part)
    except _BrokenError:
        return None
    return [piece for piece in found if piece.text] or None


class Name(str):
    """A name that carries what is shown in its place, in every medium.

    `suffix` is the bin, which follows the label as text.
    """

    label: str = ""
    suffix: str = ""
    pieces: Sequence[Piece] = ()

    @classmethod
    def labelled(cls, text: str, label: str, suffix: str = "") -> "Name":
        """The text stands in for a label that is empty or not understood."""
        name = cls(text)
        name.label, name.suffix = label, suffix
        if found := pieces(label):
            name.pieces = [*found, *[Piece(suffix, False)] * bool(suffix)]
        return name

    @classmethod
    def of(cls, part: Measurement | Observable | Source) -> "Name":
        spectrum = getattr(part, "spectrum", None)
        suffix = " " + part.name.removeprefix(spectrum) if spectrum else ""
        if isinstance(part, Measurement) and part.fit and part.name != part.fit:
            suffix = f" {part.parameter}"
        return cls.labelled(part.name, part.label, suffix)

    @classmethod
    def unit(cls, unit: str) -> "Name":
        """A unit is typeset if it has LaTeX, as those of HEPData do."""
        powers = re.sub(r"\^(-?[0-9]+)", r"^{\1}", unit)
        if "$" not in unit and "\\" not in unit:  # keep the letters of 'GeV^-1' upright
            powers = re.sub(r"\^\{.*?\}", r"$\g<0>$", powers)
        return cls.labelled(unit, powers if re.search(r"[$\\^]", unit) else "")

    @classmethod
    def shown_as(cls, text: str, *parts: str | Piece) -> "Name":
        name = cls(text)
        name.pieces = [
            piece
            for part in parts
            for piece in ([part] if isinstance(part, Piece) else pieces_of(part))
            if piece.text
        ]
        return name


def pieces_of(cell: str) -> Sequence[Piece]:
    """What to show for any text."""
    return cell.pieces if isinstance(cell, Name) and cell.pieces else [Piece(str(cell), False)]


def joined(*parts: str) -> Name:
    """Texts in a row, of which the Names keep their labels."""
    return Name.shown_as("".join(parts), *parts)


def separated(separator: str, parts: Iterable[str]) -> Name:
    """As `separator.join(parts)`, but the Names keep their labels."""
    return joined(*[text for part in parts for text in (separator, part)][1:])


def with_unit(text: str, unit: str) -> str:
    return joined(text, " [", Name.unit(unit), "]") if unit else text


def _plain_script(mark: str, text: str) -> str:
    if mark == "^" and set(text) <= set(_RAISED):
        return "".join(_RAISED[letter] for letter in text)
    return f"{mark}{text}" if text.isalnum() else f"{mark}({text})"


def _spelt(tokens: list[str], escape: Callable[[str], str], script: _Script) -> str:
    """One atom of a formula that `_math` wrote, in Unicode. `tokens` is a stack."""

    def argument() -> str:
        return _spelt(tokens, escape, script)

    if (token := tokens.pop()) == "{":
        inner = ""
        while tokens[-1] != "}":
            inner += argument()
        tokens.pop()
        return inner
    if token in ("^", "_"):
        return script(token, argument())
    if not token.startswith("\\"):
        return escape(token.strip().replace("~", " ").replace("-", "−"))
    name = token[1:]
    if name == "frac":
        return "/".join(x if x.isalnum() else f"({x})" for x in (argument(), argument()))
    if name == "sqrt":
        return f"√{inner}" if len(inner := argument()) == 1 else f"√({inner})"
    if name in _ARGUMENTS:
        return argument() + _MARKS.get(name, "")
    return escape(_SPELLINGS.get(name, name))


def rendered(cell: str, escape: Callable[[str], str], script: _Script) -> str:
    """Text with its label in Unicode. `script` sets what follows a '^' or a '_'."""
    return "".join(
        _spelt(_TOKEN.findall(f"{{{text}}}")[::-1], escape, script) if math else escape(text)
        for text, math in pieces_of(cell)
    )


def plain(cell: str) -> str:
    """Text with its label, for a terminal."""
    return rendered(cell, str, _plain_script) if isinstance(cell, Name) else cell


def tagged(mark: str, text: str) -> str:
    """An index in HTML."""
    return f"<sup>{text}</sup>" if mark == "^" else f"<sub>{text}</sub>"


def unreadable(combination: Combination) -> list[str]:
    """A warning if there are labels that `pieces` does not understand."""
    axes = [axis for observable in combination.observables for axis in observable.axes]
    named = (combination.measurements, combination.sources, combination.observables, axes)
    parts = (*named, combination.derived, combination.subcombinations)
    labels = dict.fromkeys(part.label for kind in parts for part in kind if part.label.strip())
    broken = [f"'{label}'" for label in labels if pieces(label) is None]
    if not broken:
        return []
    return [
        f"the name stands in for the label {listing(broken)}: its LaTeX is unbalanced, or has a "
        "command that labels cannot use"
    ]
