"""An input as YAML or JSON."""

from pathlib import Path
from typing import Any

from hepblue.writers.data import as_json, as_yaml


def write(data: dict[str, Any], path: Path) -> None:
    render = as_json if path.suffix.lower() == ".json" else as_yaml
    path.write_text(render(data), encoding="utf-8")
