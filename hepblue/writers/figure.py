"""Results as their summary figure."""

from pathlib import Path
from typing import Any

from hepblue.plots.gallery import overview
from hepblue.plots.saving import write_figure
from hepblue.result import Result


def write(result: Result, path: Path, **look: Any) -> None:
    write_figure(overview(result, **look), path)
