"""Numbers, shifts and names as people type or paste them. Every reader goes through here.

The functions raise ValueError with the cause and the remedy; the caller adds the place.
`decimal` is "," or "." where the rest of a file shows which mark it uses, "?" where it may be
either, and None where nothing speaks against the point.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

Amount = float | str
"""An absolute number, or a percentage in the canonical form '3.1%'."""

SIGNS = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\u00ad$", "")
    | {chr(ord(narrow) + 0xFEE0): narrow for narrow in "0123456789%+.,"}  # full-width forms
    | {"\u2026": "..."}
)
_INVISIBLE = str.maketrans(dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\u00ad"))
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_LATEX = {r"\pm": "±", r"\mp": "∓", r"\%": "%", r"\times": "×", r"\cdot": "×", r"\,": " "}
_BLANKS = {"-", "--", "---", "n/a", "n.a.", "na", "none", "null", "~", "...", "negl.", "negl"}
_LONGEST = 200

PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_POWER = re.compile(r"(.*?) ?[×x*·⋅] ?10(?:\^\{? ?([-+]?[0-9]+) ?\}?|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([,. '’])[0-9]{3}(?:\1[0-9]{3})*(?:([.,])[0-9]+)?")
_PART = r"[0-9.,]*[0-9](?:[eE][-+]?[0-9]+)?(?: ?%)?"
_PAIR = re.compile(rf"([-+] ?{_PART}) ?[/,;]? ?([-+] ?{_PART})")
_NAMED_PAIR = (
    re.compile(r"(?:\{\})?\^\{(?P<up>[^{}]+)\} ?_\{(?P<down>[^{}]+)\} ?(?P<unit>%?)"),
    re.compile(r"(?:\{\})?_\{(?P<down>[^{}]+)\} ?\^\{(?P<up>[^{}]+)\} ?(?P<unit>%?)"),
    re.compile(r"(?i:up)[ =:]+(?P<up>.+?)[,;]? (?i:down)[ =:]+(?P<down>.+)(?P<unit>)"),
)
_NUMERIC = re.compile(r"[-+±∓<>≤≥≲≳~ /^_{}]*[.,]?[0-9][-+0-9.,;eE%±/×x^_{}'’ ⁻⁰¹²³⁴⁵⁶⁷⁸⁹]*")
_DIGITS = re.compile(r"[0-9.,]*[0-9]")
_DATE = re.compile(
    r"(?i)[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{2,4}( .*)?"
    r"|[0-9]{1,2}[-. ]+[a-zä]{3}|[a-zä]{3}[- ][0-9]+"
)


def _tidy(text: str) -> str:
    if len(text) > _LONGEST:
        raise ValueError(f"'{text[:30]}...' is too long to be a number")
    text = text.translate(SIGNS)
    for command, sign in _LATEX.items():
        text = text.replace(command, sign)
    return " ".join(text.split())


def name(raw: object) -> str:
    """A name or a line of text: composed characters, single spaces, no control characters."""
    if isinstance(raw, bool) or not isinstance(raw, str | Real):
        raise ValueError("must be text")
    text = " ".join(unicodedata.normalize("NFC", str(raw)).translate(_INVISIBLE).split())
    if not text.isprintable():
        for character in text:
            if unicodedata.category(character) in ("Cc", "Cs") or character in "\ufffe\uffff":
                raise ValueError(f"{text!a} has a control character. Remove it.")
    return text


def trimmed(text: str) -> str:
    """Without the spaces and invisible marks that pasting leaves."""
    return text.strip() if text.isascii() else text.translate(_INVISIBLE).strip()


def looks_numeric(text: str) -> bool:
    """Whether text is meant as a number or a shift, be it a valid one or not."""
    if PLAIN.fullmatch(text):
        return True
    return 0 < len(text) <= _LONGEST and bool(_NUMERIC.fullmatch(_tidy(text)))


def decimal_mark(texts: Iterable[str], *, expect_comma: bool = False) -> str | None:
    """The `decimal` for a file with these cells. 0,5 and 1.25 show it; 1,234 does not."""
    seen = set()
    for text in texts:
        if any(mark in text and mark not in seen for mark in ".,") and looks_numeric(text):
            for digits in _DIGITS.findall(text):
                marks = re.sub("[0-9]", "", digits)
                doubtful = len(marks) == 1 and _THOUSANDS.fullmatch(digits)
                if marks and marks.count(marks[-1]) == 1 and not doubtful:
                    seen.add(marks[-1])
    if len(seen) == 1:
        return seen.pop()
    return "?" if seen or expect_comma else None


def is_blank(raw: object) -> bool:
    """Whether this is a mark for 'no entry', such as a dash or n/a. Empty text is not."""
    if isinstance(raw, str):
        return len(raw) <= _LONGEST and _tidy(raw).casefold() in _BLANKS
    return raw is None


def literal(text: str, decimal: str | None) -> str:
    """Tidy text as a Python float literal."""
    text = re.sub(r"^([-+]) ", r"\1", text)
    if power := _POWER.fullmatch(text):
        exponent = power[2] or power[3].translate(SUPERSCRIPTS)
        digits = f"{literal(power[1], decimal)}e{exponent}"
    elif (grouped := _THOUSANDS.fullmatch(text)) and grouped[1] != grouped[2]:
        mark = grouped[1]
        if mark in ".," and not grouped[2] and text.count(mark) == 1:
            if mark != (decimal or "."):
                raise ValueError(
                    f"'{text}' is ambiguous: '{mark}' may be the decimal mark or separate "
                    f"thousands. Write {text}0 or {text.replace(mark, '')}."
                    if decimal
                    else f"'{text}' is ambiguous: the comma may be the decimal mark or separate "
                    f"thousands. Write {text.replace(mark, '.')} or {text.replace(mark, '')}."
                )
            digits = text.replace(",", ".")
        else:
            digits = text.replace(mark, "").replace(",", ".")
    else:
        digits = text.replace(",", ".")
    if PLAIN.fullmatch(digits):
        return digits
    raise ValueError(_not_a_number(text))


def _not_a_number(text: str) -> str:
    if not text:
        return "is empty. Give a number."
    if text.lstrip("+-.").casefold() in ("nan", "inf", "infinity"):
        return f"'{text}' is not a finite number"
    if text[0] in "<>≤≥≲≳":
        return f"'{text}' is a bound, not a number. Write the number to use, or 0 to neglect it."
    if re.search(r"[0-9] ?(±|\+/?-)", text):
        return f"'{text}' has an uncertainty in it. Give the value and each shift on their own."
    if _DATE.fullmatch(text):
        return f"'{text}' is a date. A spreadsheet may have made it from a number: type it again."
    if text.endswith("%"):
        return f"'{text}' cannot be in percent here. Give a plain number."
    return f"'{text}' is not a number. Write it as in 1.5 or 2e-3, without a unit."


def number(raw: object, decimal: str | None = None) -> float:
    """A finite number."""
    if isinstance(raw, str):
        plain = decimal in (None, ".") and PLAIN.fullmatch(raw)
        value = float(raw if plain else literal(_tidy(raw), decimal))
    elif isinstance(raw, Real) and not isinstance(raw, bool):
        value = float(raw) if not isinstance(raw, int) or abs(raw) < 1e308 else math.inf
    else:
        raise ValueError("must be a number")
    if not math.isfinite(value):
        raise ValueError(f"{str(raw)[:30]} is not a finite number")
    return value


def percent(value: float) -> str:
    """The canonical form of a percentage."""
    return f"{float(value)!r}".removesuffix(".0") + "%"


def amount(raw: object, decimal: str | None = None) -> Amount:
    """A number or a percentage, which may start with ± or, for a negative one, with ∓."""
    if not isinstance(raw, str) or PLAIN.fullmatch(raw):
        return number(raw, decimal)
    if raw.endswith("%") and PLAIN.fullmatch(raw[:-1]):
        return percent(number(raw[:-1], decimal))
    text = re.sub(r"^(±|\+/?-) ?", "", _tidy(raw))
    text = re.sub(r"^(∓|-/?\+) ?", "-", text)
    if text.endswith("%") and text != "%":
        return percent(number(text[:-1], decimal))
    return number(text, decimal)


def coefficient(raw: object, decimal: str | None = None) -> float:
    """A correlation coefficient: a number or a percentage."""
    if isinstance(raw, str) and not PLAIN.fullmatch(raw) and _tidy(raw).endswith("%"):
        return float(Decimal(repr(number(_tidy(raw)[:-1], decimal))) / 100)
    return number(raw, decimal)


def shift(raw: object, decimal: str | None = None) -> Amount | dict[str, Any]:
    """An amount; zero for a mark of no entry; {up, down} for a pair such as '+1.2 -0.9'."""
    if not isinstance(raw, str) or PLAIN.fullmatch(raw):
        return 0.0 if raw is None else number(raw, decimal)
    if raw.endswith("%") and PLAIN.fullmatch(raw[:-1]):  # the usual cases need no tidying
        return amount(raw, decimal)
    text = _tidy(raw)
    if not text:
        raise ValueError("is empty. Give the shift, or 0 or a dash for none.")
    if is_blank(text):
        return 0.0
    for pattern in _NAMED_PAIR:
        if pair := pattern.fullmatch(text):
            return {side: amount(pair[side] + pair["unit"], decimal) for side in ("up", "down")}
    if pair := _PAIR.fullmatch(text):
        up, down = pair[1], pair[2]
        if up[0] == "-" and down[0] == "+":
            raise ValueError(
                f"'{text}' is ambiguous: the first number may be the lower error or the effect of "
                f"the up variation. Write '{down} {up}' or 'up {up} down {down}'."
            )
        if down.endswith("%") and not up.endswith("%"):  # one sign for the pair
            up += "%"
        return {"up": amount(up, decimal), "down": amount(down, decimal)}
    return amount(text, decimal)


def bound(raw: str, decimal: str | None = None) -> Amount | None:
    """The limit in a shift such as '<0.001', or None for any other."""
    found = re.fullmatch(r"(?:<=?|[≤≲]) ?(.+)", _tidy(raw)) if raw[:1] in "<≤≲$" else None
    return amount(found[1], decimal) if found else None


def absolute(size: Amount, value: float) -> float:
    """An amount in the unit of the value. A percentage takes the value's sign with it."""
    return float(size[:-1]) * value / 100 if isinstance(size, str) else size
