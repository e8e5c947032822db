"""Studies as ROOT histograms: STUDY/TABLE/[OBSERVABLE/]QUANTITY."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import hist
import numpy as np

from hepblue import rootfile
from hepblue.diagnostics.quantities import QUANTITIES
from hepblue.diagnostics.result import OBSERVABLE, Findings, Study
from hepblue.result import Result
from hepblue.writers.data import as_yaml, traceable_input
from hepblue.writers.histograms import Histogram, filled, labelled, names_axis, with_unit

_ERRORS = {"value": "uncertainty", "pull": "constraint", "difference": "difference_uncertainty"}


def _distinct(names: Sequence[str]) -> list[str]:
    found: dict[str, None] = {}
    for name in names:
        label = name
        while label in found:
            label += "'"
        found[label] = None
    return list(found)


def _histogram(table: Findings, key: str, unit: str) -> Histogram:
    """A bin for each row. The points of a scan have the sources on x and the settings on y."""
    form = QUANTITIES[key].form
    title = with_unit(key.replace("_", " "), unit if form in ("size", "change") else "")
    errors = np.nan_to_num(table.columns.get(_ERRORS.get(key, ""), np.zeros(len(table))))
    if "setting" in table.labels:  # a source with its own range has only some of the settings
        words = [table.labels[kind] for kind in ("source", "setting")]
        names = [list(dict.fromkeys(one)) for one in words]
        if len(names[0]) * len(names[1]) > len(table):
            names[1].sort(key=float)
        cells = tuple([*map(known.index, own)] for known, own in zip(names, words, strict=True))
        contents, sizes = np.full((2, *map(len, names)), [[[np.nan]], [[0.0]]])
        contents[cells], sizes[cells] = table[key], errors
        axes = [names_axis(names[0], "source"), names_axis(names[1], "setting")]
        return filled(title, axes, contents, sizes)
    if "eps" in table.columns:
        names_eps = zip(table.names, table["eps"], strict=True)
        remedies = tuple(f"{name} / {eps:g}" if eps > 0 else name for name, eps in names_eps)
        table = replace(table, labels={"remedy": remedies})
    kinds = [kind for kind in table.labels if kind != OBSERVABLE] or [OBSERVABLE]
    return labelled(title, " / ".join(kinds), _distinct(table.names), table[key], errors)


def _histograms(study: Study) -> Iterator[tuple[str, Histogram]]:
    nominal = study.nominal
    units = {o.name: o.unit for o in nominal.quantities.observables}
    owners = (name for table in study.tables.values() for name in table.labels.get(OBSERVABLE, ()))
    units |= {name: "" for name in owners if name not in units}
    folders = rootfile.object_names(units)
    for name, table in study.tables.items():
        if not len(table):
            continue
        keys = [key for key in table.columns if not (nominal.blind and QUANTITIES[key].unblinds)]
        own = [key for key in keys if OBSERVABLE in table.labels or table[key].ndim == 2]
        for key in keys:
            if key not in own:
                yield f"{study.name}/{name}/{key}", _histogram(table, key, "")
        long, rows = table._long(), dict[str, list[int]]()
        for row, observable in enumerate(long.labels.get(OBSERVABLE, ())):
            rows.setdefault(observable, []).append(row)
        for observable, members in rows.items():
            part = long._rows(members)
            # An observable must not take the name of a histogram beside its folder.
            folder = folders[observable] + "_" * (folders[observable] in set(keys) - set(own))
            for key in own:
                yield (
                    f"{study.name}/{name}/{folder}/{key}",
                    _histogram(part, key, units[observable]),
                )
    for curve in study.curves:
        half = (curve.x[1] - curve.x[0]) / 2
        label = with_unit("change from the nominal result", units[curve.observable])
        axis = hist.axis.Regular(len(curve.x), curve.x[0] - half, curve.x[-1] + half, label=label)
        errors = 0.0 if curve.name == "profile" else np.sqrt(curve.y)
        path = f"{study.name}/curves/{folders[curve.observable]}/{curve.name}"
        yield path, filled(curve.name.replace("_", " "), [axis], curve.y, errors)


def write(nominal: Result, studies: Sequence[Study], path: Path) -> None:
    facts = {
        "title": nominal.combination.title,
        "method": nominal.method,
        "blind": nominal.blind,
        "notes": {study.name: study.notes for study in studies},
        "remarks": {
            f"{study.name}/{name}": remarks
            for study in studies
            for name, table in study.tables.items()
            if (remarks := {n: r for n, r in zip(table.names, table.remarks, strict=True) if r})
        },
    }
    names = [o.name for o in nominal.combination.observables]
    objects = {
        "nominal/uncertainty": labelled("uncertainty", OBSERVABLE, names, nominal.uncertainties)
    }
    if not nominal.blind:
        values = labelled("value", OBSERVABLE, names, nominal.values, nominal.uncertainties)
        objects["nominal/value"] = values
    for study in studies:
        objects.update(_histograms(study))
    with rootfile.create(path, "diagnostics", **facts) as file:
        if (data := traceable_input(nominal)) is not None:
            file["input"] = as_yaml(data)
        file.update(objects)
