"""The branches of a TTree or an RNTuple, each measured before it is read."""

from typing import Any

import uproot

from hepblue import limits
from hepblue.errors import InputError
from hepblue.readers.root_objects import records
from hepblue.readers.root_objects.catalogue import Catalogue

TREE = r"TTree|TNtupleD?|ROOT::.*RNTuple"

_PER_OBJECT = 16
"""How many times its bytes a vector of strings or of vectors takes while uproot reads it."""


class Tree:
    """`names` are its top branches, and `counters` those that give the length of another."""

    def __init__(self, catalogue: Catalogue, name: str) -> None:
        self._tree = tree = catalogue.get(name, TREE, "a TTree or an RNTuple")
        self.where, self.entries = catalogue.where(name), int(tree.num_entries)
        self._is_ttree = isinstance(tree, uproot.behaviors.TTree.TTree)
        self._branches = {
            one.name: one for one in (tree.branches if self._is_ttree else tree.fields)
        }
        self.names = list(self._branches)
        counted = (one.count_branch for one in self._branches.values() if self._is_ttree)
        self.counters = {one.name for one in counted if one is not None}
        self._read: dict[str, list[Any]] = {}
        self._bytes = self._values = 0

    def read(self, name: str) -> list[Any]:
        """An item per entry. The limits hold for all that is read from this tree together."""
        if name not in self._read:
            branch = self._branches[name]
            if self._is_ttree:
                stored = sum(one.uncompressed_bytes for one in (branch, *branch.values()))
                nested = isinstance(branch.interpretation, uproot.AsObjects)
                self._bytes += stored * (_PER_OBJECT if nested else 1)
            else:
                self._bytes += 8 * self._elements(branch)
            self._check(name)
            try:
                array = branch.array(array_cache=None)
            except (NotImplementedError, uproot.interpretation.identify.UnknownInterpretation):
                raise InputError(
                    f"{self.where}/{name}: uproot cannot read a {branch.typename}. Store numbers, "
                    "strings or vectors of them."
                ) from None
            self._values += records.size(array)
            self._check(name)
            self._read[name] = records.as_lists(array, self.where)
        return self._read[name]

    def _check(self, name: str) -> None:
        if self._bytes > limits.FILE_BYTES or self._values > limits.VALUES:
            raise InputError(
                f"{self.where}: with '{name}', it is larger than the limit of {limits.VALUES} "
                f"values or {limits.FILE_BYTES >> 20} MiB"
            )

    def _elements(self, field: Any) -> int:
        """What the page lists of an RNTuple say of the columns below a field."""
        ntuple, below = self._tree, {field.field_id}
        for i, record in enumerate(ntuple.field_records):  # a parent stands before its fields
            if record.parent_field_id in below:
                below.add(i)
        columns = {i for i, one in enumerate(ntuple.column_records) if one.field_id in below}
        columns |= {one.physical_id for one in ntuple.alias_column_records if one.field_id in below}
        return sum(
            page.num_elements
            for cluster in ntuple.page_link_list
            for i in columns
            if i < len(cluster)
            for page in cluster[i].pages
        ) + sum(abs(ntuple.column_records[i].first_element_index) for i in columns)
