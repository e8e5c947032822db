"""Open a ROOT file for the objects that a steering entry names."""

import json
from pathlib import Path
from typing import Any

from hepblue import rootfile
from hepblue.errors import InputError, KeyedError, KeyPath, listing
from hepblue.format1.document import Document
from hepblue.readers.grids import Matrix
from hepblue.readers.root_objects import shelves
from hepblue.readers.root_objects.assembly import Assembly
from hepblue.readers.root_objects.objects import COLUMN, DOWNLOADED, TH2, Objects
from hepblue.readers.root_objects.trees import TREE


def read_objects(path: Path, entry: dict[str, Any], at: KeyPath) -> Document:
    """The measurements that an entry describes; `at` is its key in the steering file."""
    if "values" not in entry:
        raise KeyedError(at, "the key 'values' is missing (what holds the measured values)")
    if "tree" in entry and "grid" in entry:
        raise KeyedError(at, "give a 'tree' or a 'grid', not both")
    if "source_names" in entry and "tree" not in entry:
        raise KeyedError((*at, "source_names"), "is for a 'tree'")
    if "varied" in entry and entry.get("percent") is True:
        raise KeyedError((*at, "percent"), "varied values are not in percent. List the sources.")
    with rootfile.opened(path) as file:
        objects = Objects(file, path)
        if "tree" in entry:
            shelf = shelves.of_tree(objects, entry["tree"])
        elif "grid" in entry:
            shelf = shelves.of_grid(objects, entry["grid"], entry["values"], at)
            entry = entry if "varied" in entry else {"shifts": "*", **entry}
        else:
            shelf = shelves.of_file(objects)
        return Assembly(shelf, entry, at, path).document()


def read_matrix(path: Path, name: str) -> Matrix:
    with rootfile.opened(path) as file:
        return Objects(file, path).matrix(name)


def needs_steering(objects: Objects) -> InputError:
    """The error for an open ROOT file that is not in our layout, with the lines that it needs."""
    path = objects.path

    def first(kinds: str) -> str:
        return json.dumps(objects.of_kind(kinds)[0], ensure_ascii=False)

    tables = [
        found[1] for found in map(DOWNLOADED.fullmatch, objects.classes) if found and found[1]
    ]
    if fits := objects.of_kind("RooFitResult"):
        fit = json.dumps("fit_s" if "fit_s" in fits else fits[0], ensure_ascii=False)
        lines = [f"fit: {fit}", 'parameters: {PARAMETER: {observable: mu}, "PATTERN*": free}']
    elif tables:
        lines = [f"table: {json.dumps(tables[0], ensure_ascii=False)}"]
    elif objects.of_kind(TREE):
        lines = [f"tree: {first(TREE)}", "names: BRANCH", "values: BRANCH", "shifts: [BRANCH, ...]"]
    elif objects.of_kind(COLUMN) and objects.of_kind(COLUMN) == objects.of_kind(TH2):
        lines = [f"grid: {first(TH2)}", "values: ROW"]
    elif objects.of_kind(COLUMN):
        lines = [f"values: {first(COLUMN)}", "errors: stat", "shifts: {SOURCE: OBJECT, ...}"]
    else:
        return InputError(f"{path}: holds nothing to combine. It has {objects.contents()}.")
    held = f"the tables {listing(dict.fromkeys(tables), 200)}" if tables else objects.contents()
    entry = "\n    ".join([f"file: {json.dumps(path.name, ensure_ascii=False)}", *lines])
    return InputError(
        f"{path}: is not in hepblue's own layout. It has {held}.\nSay what these "
        f"are in a steering file beside it, and run hepblue on that:\n\ninputs:\n  - {entry}"
    )
