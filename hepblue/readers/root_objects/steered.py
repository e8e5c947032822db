"""A user's own ROOT file as an entry of a steering file."""

from dataclasses import replace

from hepblue.format1.document import Document
from hepblue.format1.spec import NAME, Either, ListOf, Named, Record
from hepblue.readers.entry import NAMES, Entry, Fields, Format
from hepblue.readers.grids import Matrix

_SIDES = Record(
    {"up": (NAME, "for the up variation"), "down": (NAME, "for the down variation")},
    required=("up", "down"),
)
_OBJECTS = Either(NAME, ListOf(NAME), Named(Either(NAME, _SIDES)))

_KEYS: Fields = {
    "tree": (NAME, "a TTree or RNTuple with an entry per measurement"),
    "grid": (NAME, "a labelled TH2 of measurements by sources"),
    "values": (NAME, "the ROOT object, branch or row of the grid that holds the values"),
    "names": (NAMES, "the names of the measurements: a list, or a branch"),
    "observables": (NAMES, "the observable of each measurement: a list, or a branch"),
    "experiments": (NAMES, "the experiment of each measurement: a list, or a branch"),
    "shifts": (_OBJECTS, "what holds the shifts: patterns, or by source"),
    "varied": (Named(Either(NAME, _SIDES)), "by source, what holds the varied values"),
    "errors": (Either(NAME, Named(NAME)), "the source of the values' error bars, or by source"),
    "source_names": (NAMES, "a branch with a list of names for the list in shifts, or those names"),
}


def _claims(entry: Entry) -> bool:
    return entry.is_root and bool(entry.keys.keys() & _KEYS.keys())


def _read(entry: Entry) -> Document:
    from hepblue.readers.root_objects import reading

    return reading.read_objects(entry.path, dict(entry.keys), entry.at)


def matrix(entry: Entry) -> Matrix:
    from hepblue.readers.root_objects import reading

    return replace(reading.read_matrix(entry.path, entry.keys["object"]), files=(entry.path,))


FORMAT = Format("ROOT file", _KEYS, _claims, _read)
