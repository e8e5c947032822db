"""Names and labels as Matplotlib text."""

import re
from collections.abc import Sequence
from functools import lru_cache

from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser

from hepblue.model.parts import DEFAULT_OBSERVABLE, Measurement, Observable, Source
from hepblue.views import naming
from hepblue.views.labels import Name, pieces_of

_LONGEST = 150
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def _escaped(text: str) -> str:
    return _CONTROL.sub(" ", text).replace("$", r"\$")


def plain(name: str) -> str:
    """A name that is drawn letter for letter, on one line. The figure grows to hold it."""
    if len(name) > _LONGEST:
        name = f"{name[:_LONGEST]}…"
    # A legend skips an entry that starts with an underscore.
    return " " * name.startswith("_") + _escaped(name)


@lru_cache(maxsize=4096)
def _parses(formula: str) -> bool:
    try:
        # In the fonts of the plain style: each other set takes a tenth of a second to find.
        MathTextParser("path").parse(f"${formula}$", 72, FontProperties(math_fontfamily="stixsans"))
    except ValueError:
        return False
    return True


def drawn(cell: str) -> str:
    """Any text of a view: its label where it has one that can be drawn."""
    parts = pieces_of(cell)
    if not (
        isinstance(cell, Name) and cell.pieces and all(_parses(p.text) for p in parts if p.math)
    ):
        return plain(cell)
    text = "".join(f"${part.text}$" if part.math else _escaped(part.text) for part in parts)
    return " " * text.startswith("_") + text


def labelled(name: str, label: str = "") -> str:
    """The LaTeX label where there is one that can be drawn, and else the name."""
    return drawn(Name.labelled(name, label))


def shown(part: Measurement | Observable | Source) -> str:
    """The label or the name of a measurement, an observable or a source, with its bin."""
    return drawn(Name.of(part))


def short_names(observables: Sequence[Observable]) -> list[str]:
    """As `shown`, but the bins of a single spectrum go by their edges alone."""
    return [drawn(name) for name in naming.short_observables(observables)[1]]


def with_unit(text: str, unit: str) -> str:
    """Text that is ready to draw, followed by a unit in brackets."""
    return f"{text} [{drawn(Name.unit(unit))}]" if unit else text


def quantity(observable: Observable, default: str = "Value") -> str:
    """The title of an axis along which an observable runs."""
    unnamed = observable.name == DEFAULT_OBSERVABLE
    text = labelled(default, observable.label) if unnamed else shown(observable)
    return with_unit(text, observable.unit)


def signed(number: str) -> str:
    """A formatted number with true minus signs."""
    return number.replace("-", "−")
