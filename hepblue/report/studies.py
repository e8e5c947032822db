"""The quick studies of a result, as the report and `hepblue plot` show them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from hepblue.diagnostics import Diagnosis, diagnose, plots
from hepblue.errors import HepblueError
from hepblue.result import Result


def made(result: Result) -> Diagnosis:
    """A study that fails takes nothing from the result, so it is only listed as skipped."""
    bare = replace(result.combination, subcombinations=())  # each study would solve them anew
    try:
        found: Diagnosis = diagnose(bare, method=result.method, blind=result.blind)
    except HepblueError as error:
        return Diagnosis(result, {}, {"the studies": str(error)})
    return found


def plans(found: Diagnosis, **look: Any) -> dict[str, Callable[[], Figure]]:
    """What draws each study, by the name of its figure."""
    keys = {key: look.get(key) for key in ("style", "label")}
    return {f"study_{name}": partial(plots.figure, [one], **keys) for name, one in found.items()}
