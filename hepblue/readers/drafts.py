"""Where every reader ends when its file is one input among several: in an open combination."""

from dataclasses import dataclass, replace

from hepblue.format1 import bins
from hepblue.format1.build import draft
from hepblue.format1.definition import INPUT
from hepblue.format1.document import Document
from hepblue.model import Combination
from hepblue.model.parts import Bin

Slot = tuple[Bin, bool]
"""The bin or the name of a row in a file, and whether the model has that row."""


@dataclass(frozen=True)
class Draft:
    """`slots` has every row of each measurement in the file, to which its matrices are matched.

    `named` has the sources that each measurement lists, and `document` is in canonical form.
    """

    model: Combination
    document: Document
    slots: dict[str, list[Slot]]
    named: dict[str, list[str]]


def drafted(document: Document, origin: str, rebinned: bool = False) -> Draft:
    """If the input is to be `rebinned`, the bins in its file need not be distinct."""
    with document.located():
        data = INPUT.parse(document.data)
        listed, edges = data.get("measurements", {}), {}
        for name, m in listed.items():
            if "bins" in m and "values" in m:
                own = bins.read_bins(m["bins"], len(m["values"]), ("measurements", name, "bins"))
                edges[name] = own
                if rebinned and len(set(own)) < len(own):
                    m["bins"] = [[float(slot)] for slot in range(len(own))]
        left = [key for key in ("variations", "subcombinations") if data.pop(key, None)]
        warnings = (f"the {key} of {origin} are not taken over; state them anew" for key in left)
        document = replace(document, data=data, warnings=(*document.warnings, *warnings))
        drop = data.pop("drop_bins", [])
        whole = draft(data, document)
        model = whole.without(bins.dropped(drop, whole.observables, whole.measurements))
    kept, slots = {m.name for m in model.measurements}, {}
    for group in model.layout.groups:
        rows = (m.name in kept for m in whole.measurements if m.group == group)
        present = [x is not None and next(rows) for x in listed.get(group, {}).get("values", [0])]
        slots[group] = list(zip(edges.get(group, [group]), present, strict=True))
    named = {group: [*listed.get(group, {}).get("uncertainties", ())] for group in slots}
    return Draft(model, document, slots, named)
