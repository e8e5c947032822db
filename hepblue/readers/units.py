"""Units as tables spell them, such as 'PB/GEV' or 'GeV$^{-1}$', and the factor between two."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from hepblue.format1 import notation
from hepblue.model.parts import Axis, Bin

_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0}
_KNOWN: dict[str, tuple[str, int]] = {
    **{f"{prefix}b": ("b", power) for prefix, power in _PREFIXES.items()},
    **{f"{prefix}s": ("s", power) for prefix, power in _PREFIXES.items() if prefix != "a"},
    **{f"{prefix}m": ("m", power) for prefix, power in _PREFIXES.items() if prefix not in "ap"},
    **{f"{prefix}ev": ("ev", 3 * i) for i, prefix in enumerate(("", "k", "m", "g", "t"))},
    "m": ("m", 0),
    "cm": ("m", -2),
    "barn": ("b", 0),
    "meV": ("ev", -3),  # in any other letter case it is MeV: HEPData writes MEV
    "%": ("", -2),
    "pct": ("", -2),
    "c": ("", 0),  # masses and momenta are quoted with and without it
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_MARKUP = re.compile(r"\\(?:math|text)(?:rm)?|\\rm|\\(?=%)|[${}]")
_MICRO = re.compile(r"(?i)(?:[\\#]?mu|[µμ]) ?(?=[bms]\b)")
_TIMES = re.compile(r"\\[,; ]|\\cdot|[\\#]times|[~·×]|(?<!\*)\*(?!\*)|\b[xX](?= ?1[0eE])")
_POWER = r"(?:\^|\*\*) ?(?:[-+]?[0-9]{1,2}|\([-+]?[0-9]{1,2}\))"
_TOKEN = re.compile(rf" *(?:([/()])|([a-zA-Z]+|%|[0-9]+(?:\.[0-9]+)?)(?: ?({_POWER}))?)")
_SCALE = rf"(?:10 ?{_POWER}|%|(?i:pct))"
_TRAILING = re.compile(rf"(.*[^/ ]) *(\[ *{_SCALE} *\]|\( *{_SCALE} *\)| {_SCALE})")


def _parsed(unit: str) -> tuple[frozenset[tuple[str, int]], int]:
    """The power of each base unit, and the power of ten.

    An unknown word is its own base unit, and so is a number such as that in 'pb/110 GeV'.
    """
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", r"^\g<0>", unit).translate(_SUPERSCRIPTS)
    text = _TIMES.sub(" ", _MICRO.sub("u", _MARKUP.sub("", text)))
    text = re.sub(r"\b1[eE](?=[-+]?[0-9])", "10^", " ".join(text.split()))
    if trailing := _TRAILING.fullmatch(text):  # it multiplies the whole, also after a '/'
        text = f"{trailing[2]} {trailing[1]}".strip()
    unread = frozenset({(text.casefold(), 1)}), 0
    if re.search(r"/.*(?:[^/ ] *\[|[a-zA-Z)\]] *(?:10 ?[*^]|%))", text):
        return unread  # it may stand above or below the line
    text = re.sub(r"(?<=[a-zA-Z])(?=-?[0-9]\b)", "^", re.sub(r"[\[\]]", " ", text)).strip()
    bases: Counter[str] = Counter()
    tens, position, signs, sign = 0, 0, [1], 1
    while token := _TOKEN.match(text, position):
        position, (mark, word, exponent) = token.end(), token.groups()
        if mark == "/":
            sign = -signs[-1]
        elif mark == "(":
            signs.append(sign)
        elif mark == ")" and len(signs) > 1:
            signs.pop()
            sign = signs[-1]
        elif word:
            power = sign * int(exponent.strip("^* ()") if exponent else 1)
            base, ten = {"1": ("", 0), "10": ("", 1)}.get(word) or _KNOWN.get(
                word, _KNOWN.get(word.casefold(), (word.casefold(), 0))
            )
            bases[base] += power
            tens += ten * power
    if position < len(text):
        return unread
    return frozenset((base, power) for base, power in bases.items() if base and power), tens


def factor(given: str, wanted: str) -> float | None:
    """What turns a number in one unit into the other, or None if they measure different things."""
    (bases, tens), (other_bases, other_tens) = _parsed(given), _parsed(wanted)
    return float(f"1e{tens - other_tens}") if bases == other_bases else None


def times(number: float, by: float) -> float:
    """A product in decimal arithmetic, so that 95100 fb is 95.1 pb and not 95.10000000000001."""
    return float(Decimal(repr(float(number))) * Decimal(repr(float(by))))


def split_title(title: str) -> tuple[str, str]:
    """The name and the unit in an axis title such as 'p_{T} [GeV]' or 'p_{T} (GeV)'."""
    if found := re.fullmatch(r"(.*?) *\[([^\[\],]+)\]", title.strip()):
        return found[1], found[2].strip()
    found = re.fullmatch(r"(.*?) +\(([^()]+)\)", title.strip())
    if found and {base for base, _ in _parsed(found[2])[0]} & {"b", "ev", "s", "m"}:
        return found[1], found[2]
    return title.strip(), ""


def per(unit: str, axes: Sequence[Axis]) -> str:
    """The unit of a density over these axes."""
    for below in (axis.unit for axis in axes if axis.unit):
        above = f"({unit})" if "%" in unit or "10" in unit else unit or 1
        unit = f"{above}/{below if below.isalpha() else f'({below})'}"
    return unit


def stretched(edges: Bin, factors: Sequence[float]) -> Bin:
    """A bin with a factor on each axis. A point has a unit too, and a word has none."""
    if not factors:
        return edges
    if not isinstance(edges, str):
        pairs = zip(edges, factors, strict=True)
        return tuple((times(low, by), times(high, by)) for (low, high), by in pairs)
    if not any(letter.isdigit() for letter in edges):
        return edges
    try:
        return f"{times(notation.number(edges), factors[0]):.10g}"
    except ValueError:
        cause = f"the bin '{edges}' is no number, and cannot be converted"
        raise ValueError(f"{cause}. Give the input its 'bins' and its 'axis_unit'.") from None
