"""An input as CSV or TSV."""

from pathlib import Path
from typing import Any

from hepblue.writers import cells
from hepblue.writers.inputs import table


def write(data: dict[str, Any], path: Path) -> None:
    cells.write_rows(path, table.rows(data, cells.as_text), escaped=True)
