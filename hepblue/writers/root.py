"""Results as ROOT files, with their input."""

from pathlib import Path

from hepblue import rootfile
from hepblue.result import Result
from hepblue.writers.data import as_yaml, traceable_input
from hepblue.writers.result_objects import histograms


def write(result: Result, path: Path) -> None:
    facts = {
        "title": result.combination.title,
        "method": result.method,
        "algorithm": result.algorithm,
        "blind": result.blind,
        "warnings": result.warnings,
        "notes": result.notes,
    }
    with rootfile.create(path, "result", **facts) as file:
        if (data := traceable_input(result)) is not None:
            file["input"] = as_yaml(data)
        file.update(histograms(result))
