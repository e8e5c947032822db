"""What the label of a row or a column says."""

import re
from dataclasses import dataclass
from functools import lru_cache

from hepblue.format1 import notation, printed
from hepblue.format1.definition import MEASUREMENT, SOURCE

_SYNONYMS = {
    "value": "value|val|(central|measured) values?|central|results?",
    "correlation": "(corr|correl|correlations?)( coeff(icients?)?)?|rho|ρ",
    "within": "((corr|correlations?|rho|ρ) )?within",
    "between": "((corr|correlations?|rho|ρ) )?between",
    "symmetrise": "symmetri[sz]e",
    "normalised": "normali[sz]ed",
    "note": "notes?|comments?|remarks?|descriptions?|references?|ref|year|date",
    "output": "(blue )?weights?|pulls?",
}
MEASUREMENT_KEYS = (*(key for key in MEASUREMENT.fields if key != "uncertainties"), "tag")
SOURCE_KEYS = (*SOURCE.fields, "within", "between", "pair")
COEFFICIENTS = ("correlation", "bin_correlation", "within", "between", "pair")
ALSO_NAMES = ("statistical", "direction", "scan", "blocks", "measures", "normalised", "tags")
"""Keywords that are names where they run the other way."""

_ROLES = {
    key: key.replace("_", " ") for key in (*MEASUREMENT_KEYS[:-1], *SOURCE.fields)
} | _SYNONYMS
_ROLE = re.compile("|".join(f"(?P<{role}>{pattern})" for role, pattern in _ROLES.items()))
_PAIR = re.compile(r"(?i)(?:corr\.?|correlation|rho|ρ) ?\((.+?) ?[,;/] ?(.+?)\)")
_PERCENT = r"%|percent|per cent|pct"
_POWER = r"(?:[×x*] ?)?10(?:\^\{?[-−+]?[0-9]+\}?|[-−][0-9]+|⁻?[¹²³⁴⁵⁶⁷⁸⁹]+)"
_UNIT = rf"{_PERCENT}|{printed.UNIT}|{_POWER}(?: ?(?:{printed.UNIT}))?"
_TAG = re.compile(r"(?i)tag ?[:=] ?(.+)|√ ?s|sqrt ?\(?s\)?")
_SUFFIX = re.compile(
    rf"(?i)(.*?),? ?(?:[\[(](?:in )?({_UNIT})[\])]|\bin ({_UNIT})|(?<![0-9])(?<![0-9] )(%))"
)
_BRACKETS = re.compile(r"(.*?) ?(?:\[([^\[\]]+)\]|\(([^()]+)\))")
_SIDE = re.compile(r"(.+?)(?:[ _,]*\(?(\+|-|−|Up|Down)\)?|[ _,]+\(?(?i:(up|down|dn))\)?)")
_TOTAL = re.compile(r"\b(sub ?)?totals?\b|\b(tot|sum|overall|quadrature)\b|^stat\w* syst?\w*$")
_ERROR = r"( (uncertaint(y|ies)|unc|uncert|errors?|err))?"
_SYSTEMATIC = re.compile(rf"(all )?(sys|syst|systematics?){_ERROR}|(all|combined|full){_ERROR}")
_COMBINED = r"comb|combo|combined|combination|average|avg|blue|total"
_SOURCES = re.compile(r"(sources?|uncertaint(y|ies)|systematics?|errors?)\b.*")
_MEASUREMENTS = re.compile(r"measurements?|experiments?|exp|analysis|channel")


@dataclass(frozen=True)
class Label:
    """A name, or with a `role` a key such as 'value'. `exact` if an apostrophe made it a name."""

    name: str
    role: str = ""
    unit: str = ""
    exact: bool = False
    pair: tuple[str, str] | None = None

    @property
    def words(self) -> str:
        """Its words in lower case, for matching. An exact name has none."""
        return "" if self.exact else _words(self.name)

    @property
    def is_total(self) -> bool:
        return bool(_TOTAL.search(self.words))

    @property
    def is_systematic(self) -> bool:
        """Whether it is a bare 'syst', which may be a source or the sum of several."""
        return bool(_SYSTEMATIC.fullmatch(self.words))

    @property
    def is_combined(self) -> bool:
        return bool(re.fullmatch(f"({_COMBINED})( (result|value))?", self.words))

    @property
    def mentions_combined(self) -> bool:
        return bool(re.search(rf"\b({_COMBINED})\b", self.words))

    @property
    def heads(self) -> str:
        """What it says stands below it, as the label in the corner."""
        if _SOURCES.fullmatch(self.words):
            return "sources"
        return "measurements" if _MEASUREMENTS.fullmatch(self.words) else ""

    @property
    def side(self) -> tuple[str, str] | None:
        """The source and 'up' or 'down', for a label such as 'JES up'."""
        found = None if self.exact else _SIDE.fullmatch(self.name)
        if not found:
            return None
        return found[1], "up" if (found[2] or found[3]).lower() in ("+", "up") else "down"


def _words(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def literal(text: str) -> str:
    """Text without the apostrophe that marks it as text in a spreadsheet."""
    return text.removeprefix("'")


def mentions_percent(text: str) -> bool:
    """Whether a title or a note speaks of percent, other than in a number such as 68%."""
    return bool(re.search(r"(?i)(?<![0-9])(?<![0-9] )%|\bper ?cent", text))


def with_unit(label: Label) -> Label:
    """For the label of the values or the corner: anything in square brackets is a unit."""
    found = None if label.unit or label.exact else _BRACKETS.fullmatch(label.name)
    return Label(found[1], label.role, found[2]) if found and found[2] else label


@lru_cache(maxsize=2**14)
def read_label(text: str) -> Label:
    """Raises ValueError on text that can be no name."""
    name = notation.name(text)
    if name.startswith("'"):
        return Label(literal(name).strip(), exact=True)
    if len(name) > 200:
        return Label(name)  # prose, on which the patterns would be slow
    unit = ""
    if suffix := _SUFFIX.fullmatch(name.replace("\\%", "%")):
        name, unit = suffix[1], suffix[2] or suffix[3] or suffix[4]
        unit = "%" if re.fullmatch(_PERCENT, unit.lower()) else unit
    if tag := _TAG.fullmatch(name):
        return Label(tag[1] or "energy", "tag", unit)
    if pair := _PAIR.fullmatch(name):
        return Label(name, "pair", unit, pair=(pair[1].strip(), pair[2].strip()))
    if not unit and (found := _BRACKETS.fullmatch(name)) and _role(found[1]) == "value":
        return Label(found[1], "value", found[2] or found[3])
    return Label(name, _role(name), unit)


def lenient_label(text: str) -> Label:
    """For a reader that only finds the cells. What is wrong is reported later, with its place."""
    try:
        return read_label(text)
    except ValueError:
        return Label("")


def _role(name: str) -> str:
    role = _ROLE.fullmatch(" ".join(re.findall(r"[^\W_]+", name.casefold())))
    return str(role.lastgroup) if role else ""
