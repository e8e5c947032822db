"""Names and labels as Matplotlib text."""

import re
from functools import lru_cache

from matplotlib.mathtext import MathTextParser

from hepblue.model.parts import DEFAULT_OBSERVABLE, Observable
from hepblue.views.labels import pieces

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def plain(name: str, longest: int = 48) -> str:
    """A name that is drawn letter for letter, on one line. A long one loses its middle."""
    if len(name) > longest:
        name = f"{name[: longest // 2]}…{name[len(name) - (longest - 1) // 2 :]}"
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


def with_unit(text: str, unit: str) -> str:
    """Text that is ready to draw, followed by a unit in brackets."""
    return f"{text} [{plain(unit)}]" if unit else text


def quantity(observable: Observable, default: str = "Value") -> str:
    """The title of an axis along which an observable runs."""
    name = default if observable.name == DEFAULT_OBSERVABLE else observable.name
    return with_unit(labelled(name, observable.label), observable.unit)
