"""A measurement as papers print it, such as '172.5 ± 0.3 (stat) +0.6 -0.5 (syst) GeV'.

As in `notation`, a ValueError has the cause and the remedy, and the caller adds the place.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from hepblue.format1 import markup, notation

TOTAL = "total"
"""The source of a single uncertainty without a label."""

UNIT = r"[mkMGT]?eV(?:/c\^?\{?[2²]?\}?)?|(?:1?/)?[mµμunpfa]b(?:\^?\{?[-−⁻][1¹]\}?)?|[mµμunpf]s"
"""The units that are told from names and labels. After a number, any other word is one too."""

_SPELLINGS = {
    "stat": r"stats?|statist(ic|ics|ical)?",
    "syst": r"sys|syst|systs|systematics?",
    "lumi": r"lum|lumi|lumin|luminosity",
    "theory": r"th|theo|theor|theory|theoretical",
    TOTAL: r"tot|total",
}
_LONGEST = 2000
_DIGITS = r"(?:[0-9]+(?:[.,][0-9]+)*\.?|\.[0-9]+)"
_GROUPED = (  # as in 80 433.5 and 1.234 56
    r"(?:[1-9][0-9]{0,2}(?: [0-9]{3})+(?![0-9])(?:[.,][0-9]+)?"
    r"|[0-9]+\.(?:[0-9]{3} )+[0-9]{1,3}(?![0-9.]))"
)
_EXPONENT = r" ?[eE][-+]?[0-9]{1,3}(?![0-9])"
_NUMBER = rf"(?:{_GROUPED}|{_DIGITS})(?:{_EXPONENT})?(?: ?%)?"
_PAIR = rf"(?P<first>[-+] ?{_NUMBER}) ?[/,;]? ?(?P<second>[-+] ?{_NUMBER})"
_VALUE = re.compile(
    rf"(?P<open>[(\[] ?)?(?P<value>(?:[-+] ?)?{_NUMBER})(?: ?(?P<unit>{UNIT})(?= ?[-+±∓(]))?"
)
_ERROR = re.compile(rf"(?P<sign>[±∓]) ?(?P<size>{_NUMBER})|{_PAIR}")
_BRACKETED = re.compile(rf" ?\( ?(?:{_ERROR.pattern}|(?P<last>{_DIGITS})) ?\)")
_LABEL = re.compile(
    r" ?(?:\((?P<a>[^\W\d][^()±]*)\)|\[(?P<b>[^\W\d][^\[\]±]*)\]|_\{(?P<c>[^\W\d][^{}]*)\}"
    rf"|_(?P<d>[^\W\d_]+\.?)|(?P<e>(?i:{'|'.join(_SPELLINGS.values())})\b\.?)"
    r"|(?P<f>[^\W\d_]+\.?)(?= ?±))"
)
_STARTS = re.compile(r"(?:^|(?<=[ ,;|]))(?=[(\[]? ?[-+]? ?\.?[0-9])")
_POWER = re.compile(
    r" ?(?:[×x*·⋅] ?10(?=-)|(?:[×x*·⋅] ?|(?<=[ )\]]))10 ?(?:\^|\*\*))"
    r" ?(?:\{ ?([-+]?) ?([0-9]+) ?\}|\(([-+]?)([0-9]+)\)|([-+]?)([0-9]+))"
)
_SIDES = re.compile(r"[\^_]\{ ?([-+][^{}]+)\} ?[\^_]\{ ?([-+][^{}]+)\}")
_SUPERSCRIPT = re.compile("(?<=10)[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_ANY_UNIT = re.compile(r"(?!x ?[0-9])(?:[^\W\d]|[%°‰/]|\^\{?°|1/)[^± ]*(?: [^\W\d][^± ]*)?")
_MAY_BE = re.compile(r"[0-9].*(?:[±∓+(＋]|\\pm|\\mp)")
_EXAMPLES = "Write it as in 80.360 ± 0.016, 80.354 +0.030 -0.032 or 1.234(56)."


@dataclass(frozen=True)
class Printed:
    """`uncertainties` are entries of format 1, by their labels."""

    value: float
    uncertainties: dict[str, Any]
    unit: str = ""
    name: str = ""


@dataclass(frozen=True)
class _Term:
    """One uncertainty as typed: its size, or its up and its down."""

    numbers: tuple[str, ...]
    label: str = ""
    concise: bool = False


class _Scanner:
    def __init__(self, text: str) -> None:
        self.rest = text

    def take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        if found := re.match(pattern, self.rest):
            self.rest = self.rest[found.end() :]
        return found


def kind_of(label: str) -> str:
    """What the spellings of one label share: 'Sys.' and 'systematic' are 'syst'."""
    word = label.casefold().rstrip(".")
    return next((kind for kind, forms in _SPELLINGS.items() if re.fullmatch(forms, word)), word)


def spelt_like(measurement: Printed, known: dict[str, str]) -> Printed:
    """With each label spelt as in `known`, which leads from kinds to names and learns new ones."""
    entries = measurement.uncertainties.items()
    renamed = {known.setdefault(kind_of(label), label): entry for label, entry in entries}
    return replace(measurement, uncertainties=renamed)


def spellings(names: Iterable[str]) -> dict[str, str]:
    return {kind_of(name): name for name in names}


def has_uncertainty(text: object) -> bool:
    """Whether this is a number followed by an uncertainty, be the whole valid or not."""
    if not isinstance(text, str) or len(text) > _LONGEST or not _MAY_BE.search(text):
        return False
    return _begins(_normal(_tidy(text)))


def named(text: str) -> tuple[str, str]:
    """The name that a measurement has before it, if any, and the rest."""
    if len(text) > _LONGEST:
        raise ValueError(f"'{text[:30]}...' is too long to be a measurement")
    text = " ".join(text.split())
    head, marked, tail = re.split(r"([:=])(?!.*[:=])|^(?!.*[:=])", text, maxsplit=1)
    tidy = _tidy(tail)
    starts = (found.start() for found in _STARTS.finditer(tidy))
    start = next((i for i in starts if _begins(_normal(tidy[i:]))), None)
    if start is None:
        raise ValueError(f"'{text}' is no value with an uncertainty. {_EXAMPLES}")
    before, rest = tidy[:start].strip(" ,;|"), tidy[start:]
    if before and (marked or not re.search(r"[^\W\d]|^[0-9]{4}$", before) or "±" in before):
        raise ValueError(f"'{text}' has '{before}' before its value. {_EXAMPLES}")
    if before and re.match(r"- |[1-9][0-9]{0,2} [0-9]{3}", rest):
        raise ValueError(f"'{text}' is ambiguous: where does the name end? Put a colon after it.")
    name = head if marked else before
    return notation.name(markup.plain(name) if re.search(r"[$\\{]", name) else name), rest


def parse(text: str, decimal: str | None = None) -> Printed:
    """A measurement, with its name before it and its unit after it if it has them."""
    name, rest = named(text)
    try:
        return replace(_measurement(_normal(rest), decimal), name=name)
    except ValueError as error:
        cause = str(error)
        raise ValueError(cause if cause[0] == "'" else f"'{text.strip()}' {cause}") from None


def _tidy(text: str) -> str:
    text = markup.with_scripts(text) if re.search(r"[$\\]|\{[,}]", text) else text
    return " ".join(text.translate(notation.SIGNS).split())


def _normal(text: str) -> str:
    """With one form for each sign. A printed power of ten becomes ' e-4', with the space."""
    text = _SUPERSCRIPT.sub(lambda found: "^" + found[0].translate(notation.SUPERSCRIPTS), text)
    text = _POWER.sub(lambda found: " e" + "".join(filter(None, found.groups())), text)
    text = _SIDES.sub(r" \1 \2", re.sub(r"\+ ?/? ?-", "±", text))
    return " ".join(re.sub(r"-/?\+", "∓", text).split())


def _begins(text: str) -> bool:
    scanner = _Scanner(text)
    if not scanner.take(_VALUE):
        return False
    if pair := re.match(f" ?{_PAIR}", scanner.rest):
        return "+" in pair[0]  # or else it is a date
    return bool(_BRACKETED.match(scanner.rest) or re.match(" ?[±∓]", scanner.rest))


def _terms(scanner: _Scanner, value: str, units: list[str]) -> list[_Term]:
    terms: list[_Term] = []
    while True:
        spaced = scanner.take(" ")
        found = scanner.take(_ERROR) or scanner.take(_BRACKETED)
        if not found:
            return terms
        last = found.groupdict().get("last")
        if found["first"]:
            numbers = tuple(sorted((found["first"], found["second"])))  # + comes before -
            if numbers[0][0] == numbers[1][0]:
                raise ValueError("has two sides of one sign. Write them as in +0.3 -0.2.")
        else:
            numbers = (last or "-" * (found["sign"] == "∓") + found["size"],)
        in_brackets = found.re is _BRACKETED and not found["sign"]
        concise = in_brackets and all(re.fullmatch("[-+ 0-9]+", number) for number in numbers)
        if concise and spaced and not last and re.search("[.,]", value):
            raise ValueError(
                "is ambiguous: the brackets may hold the last digits or whole numbers. Remove the "
                "space before them, or the brackets."
            )
        label = ""
        if word := scanner.take(rf" ?({UNIT})(?= ?[-+±∓(_])"):
            units.append(word[1])
        if word := scanner.take(_LABEL):
            label = word[str(word.lastgroup)].strip().rstrip(".")
        if re.fullmatch(f"{UNIT}|%", label):
            units.append(label)
            label = ""
        terms.append(_Term(numbers, label, concise))


def _measurement(text: str, decimal: str | None) -> Printed:
    scanner = _Scanner(text)
    start = scanner.take(_VALUE)
    assert start
    value, units = start["value"], [start["unit"]] if start["unit"] else []
    terms = _terms(scanner, value, units)
    if not terms or (start["open"] and not scanner.take(r" ?[)\]]")):
        raise ValueError(f"cannot be read from '{scanner.rest or text}' on. {_EXAMPLES}")
    if "±" in text and any(term.concise for term in terms):
        raise ValueError(f"has both ± and digits in brackets. {_EXAMPLES}")
    power = scanner.take(" ?" + _EXPONENT)
    unit = scanner.rest.strip()
    unit = re.sub(r"^\[(.*)\]$", r"\1", unit.rstrip(".,;"))
    if unit and not _ANY_UNIT.fullmatch(unit):
        raise ValueError(f"cannot be read from '{unit}' on. {_EXAMPLES}")
    units += [unit] * bool(unit) + ["%"] * value.endswith("%")
    if len(set(units)) > 1:
        raise ValueError(f"has the units {units[0]} and {units[-1]}. Use one, at the end.")
    numbers = [number for term in terms for number in term.numbers]
    decimal = decimal or notation.decimal_mark(_mantissa(n) for n in (value, *numbers))
    _check_power(value, [n for term in terms if not term.concise for n in term.numbers])
    central = _decimal(value, decimal)
    closed = start["open"] or terms[-1].label or units or power
    if (
        [n for n in numbers if n.endswith("%")] == numbers[-1:]
        and not closed
        and abs(central) < 100
    ):
        raise ValueError(
            f"is ambiguous: % may be the unit, or mean 'of the value'. For the unit, write "
            f"({text[:-1].strip()})%; or else label the uncertainty, as in {text} "
            f"({_labels(terms)[-1]})."
        )
    tens = int(power[0].strip()[1:]) if power else 0

    def amount(term: _Term, number: str) -> notation.Amount:
        size = _decimal(number, decimal)
        if not value.endswith("%") and "%" in (
            number[-1],
            term.numbers[-1][-1],
            term.numbers[0][-1],
        ):
            return notation.percent(float(size))
        last_digit = int(central.as_tuple().exponent) if term.concise else 0
        return notation.number(float(size.scaleb(tens + last_digit)))

    entries: dict[str, Any] = {}
    for label, term in zip(_labels(terms), terms, strict=True):
        sizes = [amount(term, number) for number in term.numbers]
        entries[label] = {"up": sizes[0], "down": sizes[1]} if sizes[1:] else sizes[0]
    measured = notation.number(float(central.scaleb(tens)))
    return Printed(measured, _without_total(entries, measured), units[0] if units else "")


def _mantissa(number: str) -> str:
    return re.sub(r"[eE].*|[-+ %]", "", number)


def _decimal(number: str, decimal: str | None) -> Decimal:
    """Exactly as typed, so that the place of its last digit is known."""
    digits, _, exponent = re.sub("[ %]", "", number).lower().partition("e")
    return Decimal(notation.literal(digits, decimal)).scaleb(int(exponent or 0))


def _check_power(value: str, errors: list[str]) -> None:
    """Papers write '1.2 ± 0.3 × 10^-4' for a power of ten that belongs to both numbers."""
    powered = [number for number in (value, *errors) if "e" in number.lower()]
    if len(powered) != 1 or not errors or powered[0] not in (value, errors[-1]):
        return
    other = errors[-1] if powered[0] is value else value
    decimals = [len(re.sub(r"^[0-9]*[.,]?", "", _mantissa(n))) for n in (powered[0], other)]
    mantissa, _, exponent = powered[0].lower().rstrip(" %").partition("e")
    alike = decimals[0] == decimals[1] and (decimals[0] > 0 or exponent[0] == "-")
    if not other.endswith("%") and (alike or (mantissa.endswith(" ") and other is value)):
        raise ValueError(
            f"is ambiguous: the power of ten may belong to one number or to all. Write it as in "
            f"(1.2 ± 0.3)e{exponent}, or give each number its own."
        )


def _labels(terms: list[_Term]) -> list[str]:
    """By custom, the first of several uncertainties is statistical and the second systematic."""
    usual = ["stat", "syst", *(f"syst{i}" for i in range(2, len(terms)))] if terms[1:] else [TOTAL]
    labels = [term.label or default for term, default in zip(terms, usual, strict=True)]
    if len(set(map(kind_of, labels))) < len(labels):
        raise ValueError("has two uncertainties of one label. Give each a label of its own.")
    return labels


def sides(entry: Any, value: float) -> tuple[float, float]:
    """How far a plain or a two-sided entry reaches above and below the value."""
    if not (isinstance(entry, dict) and "up" in entry):
        size = abs(notation.absolute(entry["size"] if isinstance(entry, dict) else entry, value))
        return size, size
    up, down = (notation.absolute(entry[side], abs(value)) for side in ("up", "down"))
    return (abs(down), abs(up)) if up <= 0 <= down else (abs(up), abs(down))


def quadrature(entries: Iterable[Any], value: float) -> tuple[float, float]:
    """The total uncertainty above and below a value."""
    both = [sides(entry, value) for entry in entries]
    return math.hypot(*(up for up, _ in both)), math.hypot(*(down for _, down in both))


def _without_total(entries: dict[str, Any], value: float) -> dict[str, Any]:
    """A total beside its parts would count them twice."""
    parts = {label: entry for label, entry in entries.items() if kind_of(label) != TOTAL}
    if len(parts) in (0, len(entries)):
        return entries
    total = sum(quadrature((entries[label] for label in entries.keys() - parts.keys()), value))
    if not math.isclose(total, sum(quadrature(parts.values(), value)), rel_tol=0.15):
        raise ValueError("has a total that is not the sum of the other uncertainties. Keep either.")
    return parts
