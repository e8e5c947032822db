"""Names and labels as Matplotlib text."""

import re
from collections.abc import Sequence
from functools import lru_cache

from matplotlib.mathtext import MathTextParser

from hepblue.model.parts import DEFAULT_OBSERVABLE, Measurement, Observable, Source
from hepblue.views.labels import Name, pieces

_LONGEST = 150
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def plain(name: str, longest: int = 0) -> str:
    """A name that is drawn letter for letter, on one line. The figure grows to hold it."""
    if len(name) > max(longest, _LONGEST):
        name = f"{name[:_LONGEST]}…"
    # A legend skips an entry that starts with an underscore.
    return " " * name.startswith("_") + _CONTROL.sub(" ", name).replace("$", r"\$")


@lru_cache(maxsize=1024)
def labelled(name: str, label: str = "", longest: int = 48) -> str:
    """The LaTeX label where there is one that can be drawn, and else the name."""
    if parts := pieces(label):
        text = "".join(
            f"${part.text}$" if part.math else plain(part.text, len(part.text)) for part in parts
        )
        try:
            if any(part.math for part in parts):
                MathTextParser("path").parse(text)
        except ValueError:
            return plain(name, longest)
        return text
    return plain(name, longest)


def shown(part: Measurement | Observable | Source) -> str:
    """The label or the name of a measurement, an observable or a source, with its bin."""
    name = Name.of(part)
    return labelled(part.name, name.label) + plain(name.suffix) * bool(pieces(name.label))


def short_names(observables: Sequence[Observable]) -> list[str]:
    """As `shown`, but the bins of a single spectrum go by their edges alone."""
    spectrum = observables[0].spectrum
    if spectrum and all(o.spectrum == spectrum for o in observables):
        return [plain(o.name.removeprefix(spectrum)) for o in observables]
    return [shown(o) for o in observables]


def with_unit(text: str, unit: str) -> str:
    """Text that is ready to draw, followed by a unit in brackets."""
    return f"{text} [{plain(unit)}]" if unit else text


def quantity(observable: Observable, default: str = "Value") -> str:
    """The title of an axis along which an observable runs."""
    unnamed = observable.name == DEFAULT_OBSERVABLE
    text = labelled(default, observable.label) if unnamed else shown(observable)
    return with_unit(text, observable.unit)


def signed(number: str) -> str:
    """A formatted number with true minus signs."""
    return number.replace("-", "−")
