"""The summary: the measurements, the sub-combinations and the result, with their numbers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hepblue.plots import forest
from hepblue.plots.canvas import Artists, canvas, split
from hepblue.plots.forest import Group, Kind, Parts, Row
from hepblue.plots.prediction import Predictions, checked
from hepblue.plots.prediction.compared import Predicted, within
from hepblue.plots.selection import Chosen, Topic, bins_apart, chosen, subcombined
from hepblue.plots.text import drawn, labelled, with_unit
from hepblue.result import Result, signed_root
from hepblue.views import components, naming, typed
from hepblue.views.rounding import Precision

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_PANELS = 6
_MOST_UNCERTAINTIES = 8.0


def _row(name: str, kind: Kind, rule: Precision, value: float, total: float, stat: float) -> Row:
    """`stat` is the statistical variance. Blinded rows all stand at zero."""
    numbers = [*[rule.digits(value)] * (not math.isnan(value)), f"± {rule.digits(total)}"]
    # No split is claimed for what was quoted without one.
    parts = (
        signed_root([stat, total**2 - stat]).tolist() if 0 < stat < total**2 * (1 - 1e-9) else []
    )
    if parts:
        sizes = (
            replace(rule, digit=rule.digit - rule.power, power=0).part(u / 10.0**rule.power)
            for u in parts
        )
        numbers += map(str.format, ("(± {}", "± {})"), sizes)
    if rule.power:
        numbers.append(f"× 10{str(rule.power).translate(_RAISED)}")
    x = 0.0 if math.isnan(value) else value
    return Row(name, x, total, total, tuple(numbers), parts[0] if parts else math.nan, kind)


class Summary:
    """The rows of some single values, in panels."""

    def __init__(self, result: Result, found: list[Topic], predictions: list[Predicted]) -> None:
        self.result, self.topics = result, found
        self.predictions = within(predictions, [a for topic in found for a in topic.indices])
        self._agreements = [f"{_label(one)}: {one.agreement(result)}" for one in self.predictions]
        self._inputs = components.measured(result)
        self._rules = typed.precisions(result.combination, result.blind)
        self._names = naming.measurements(result.combination)
        self.groups = [self._group(topic) for topic in found]
        self.scaled = len(found) > _MOST_PANELS and not self._alike()
        if self.scaled:
            self.groups = [self._in_uncertainties()]
        elif len(found) > 1 and self._alike():  # no axis names them
            for topic, group in zip(found, self.groups, strict=True):
                group.rows[-1] = replace(group.band, name=f"{group.band.name} {topic.title}")
        self.panels = [self.groups] if self.scaled or self._alike() else [[g] for g in self.groups]

    def _combined(self, result: Result, topic: Topic, name: str, kind: Kind) -> Row:
        (value,), (total,) = (numbers.tolist() for numbers in topic.numbers(result))
        statistical = [source.statistical for source in result.combination.sources]
        stat = result.quantities.source_variances[topic.indices][:, statistical].sum()
        rules = components.precisions(result) if topic.indices else []
        rule = rules[topic.indices[0]] if rules else Precision.of(value, total)
        return _row(name, kind, rule, value, total, stat)

    def _input(self, i: int, name: str) -> Row:
        parts = self._inputs
        stat = parts.stat[i] * abs(parts.stat[i])
        return _row(
            drawn(name), "measurements", self._rules[i], parts.values[i], parts.total[i], stat
        )

    def _parts(self, topic: Topic) -> Iterator[tuple[str, bool, Row]]:
        """The rows of the sub-combinations.

        Each comes after its experiment, if it has just one, and whether it is all of that.
        """
        every = self.result.combination.measurements
        for name, part, one in subcombined(self.result, topic):
            rows = part.combination.measurements
            experiment, *others = {m.experiment for m in rows}
            whole = len(rows) == sum(m.experiment == experiment for m in every)
            row = self._combined(part, one, name, "subcombinations")
            yield "" if others else experiment, whole and one.name == topic.name, row

    def _group(self, topic: Topic) -> Group:
        combination, several = self.result.combination, len(self.topics) > 1
        derived = not topic.indices or topic.indices[0] >= len(self.result.values)
        total = self._combined(self.result, topic, "Derived" if derived else "Combined", "combined")
        order = sorted(topic.rows, key=lambda i: combination.layout.experiment[i])
        _, under, names = naming.grouped(combination, order) if order else ((), [], [])
        parts, rows = list(self._parts(topic)), list[Row]()
        # Headings pay only where they gather something.
        if several or len(set(under)) in (1, len(under)):
            under, names = [""] * len(order), [self._names[i] for i in order]
        for heading, members in groupby(zip(under, order, names, strict=True), lambda one: one[0]):
            rows += [Row(drawn(heading), kind="heading", ruled=True)] * bool(heading)
            rows += [self._input(i, name) for _, i, name in members]
            rows += [
                replace(row, name="combined") if whole else row
                for experiment, whole, row in parts
                if heading and experiment == heading
            ]
        last = [row for experiment, _, row in parts if not experiment or experiment not in under]
        if any(under):
            experiments = list(dict.fromkeys(under))
            title = " + ".join(map(drawn, experiments)) if len(experiments) < 4 else "All"
            last = [
                Row(title, kind="heading", ruled=True),
                *last,
                replace(total, name=total.name.lower()),
            ]
        else:
            last.append(total)
        expected = [
            (n, value, down, up)
            for n, one in enumerate(self.predictions)
            for value, down, up in one.of(topic.indices).numbers.T.tolist()
        ]
        return Group([*rows, *last], total, expected)

    def _alike(self) -> bool:
        """Values share an axis if they have one unit, and it leaves their bars legible."""
        spans = np.array([group.span for group in self.groups])
        alike = len(spans) == 1 or np.ptp(spans) < 5 * np.diff(spans).min()
        return bool(alike) and len({topic.unit for topic in self.topics}) == 1

    def _in_uncertainties(self) -> Group:
        """Too many values for an axis each: all against their own result."""
        rows = []
        for topic, group in zip(self.topics, self.groups, strict=True):
            centre, scale = group.band.value, group.band.up or math.inf
            named = replace(group.rows[-1], name=with_unit(topic.title, topic.unit))
            expected = [
                Row(_label(self.predictions[n]), x, down, up, kind="subcombinations")
                for n, x, down, up in group.predictions
            ]
            for n, row in enumerate([named, *group.rows[:-1], *expected]):
                x, down, up, stat = (
                    u / scale for u in (row.value - centre, row.down, row.up, row.stat)
                )
                rows.append(replace(row, value=x, down=down, up=up, stat=stat, ruled=not n))
        return Group(rows, Row("", 0, 1, 1), reach=_MOST_UNCERTAINTIES)

    @property
    def size(self) -> tuple[float, float]:
        """Of a figure that suits it."""
        frames = sum(map(forest.height, self.panels))
        legend = forest.legend_height(self.groups, self._agreements)
        return forest.width(self.groups), max(frames, 0.7) + forest.AXIS * len(self.panels) + legend

    def _titles(self, found: Sequence[Topic], rows: list[Row]) -> tuple[str, str]:
        """Of the axis and of the numbers."""
        blind, unit = self.result.blind, "" if self.scaled else found[0].unit
        name = found[0].title if len(found) == 1 else "Value"
        heading = f"{name if found[0].parts[0].label else 'Value'} " * (not blind) + "± total"
        heading += "  (± stat ± syst)" * any(row.stat > 0 for row in rows)
        if self.scaled:
            name = "Uncertainty" if blind else "(Value − combined)"
            return f"{name} / combined uncertainty", heading
        if blind:
            name = "Uncertainty" + f" in {name}" * (len(found) == 1 and found[0].named)
        return with_unit(name, unit) + " (values blinded)" * blind, with_unit(heading, unit)

    def draw(self, ax: Axes) -> Parts:
        """In the place of `ax`."""
        parts: Parts = defaultdict(list)
        parts["panels"] = split(ax, [forest.height(panel) for panel in self.panels])
        handles: dict[int, Any] = {}
        for n, (panel, groups) in enumerate(zip(parts["panels"], self.panels, strict=True)):
            found = self.topics if len(self.panels) == 1 else self.topics[n : n + 1]
            title, heading = self._titles(found, [row for group in groups for row in group.rows])
            handles |= forest.panel(panel, groups, heading, parts)
            panel.set_xlabel(title)
        # Among very many values, a prediction is a row and has no mark of its own.
        entries = [
            (handles.get(n, Line2D([], [], ls="none")), text)
            for n, text in enumerate(self._agreements)
        ]
        forest.legend(parts["panels"][-1], parts, entries)
        if self.result.ndf:
            text = f"χ²/ndf = {self.result.chi2:.2f}/{self.result.ndf}"
            parts["chi2"] = [forest.under(parts["panels"][-1], text)]
        return {name: found for name, found in parts.items() if found}


def _label(prediction: Predicted) -> str:
    return labelled(prediction.label, prediction.label)


def summary(
    result: Result,
    *,
    observable: Chosen = None,
    prediction: Predictions = None,
    ax: Axes | None = None,
    style: str | None = None,
    label: str | None = None,
) -> Artists:
    """The measurements by experiment, the sub-combinations and the result, with their numbers.

    A blinded result has every bar centred on zero, and no prediction.

    Args:
        result: From `hepblue.combine`.
        observable: The name of an observable or a derived quantity, or a list. By default all.
        prediction: A `Prediction`, a text as for `--prediction` such as 'NNLO=90+3-2', or a list.
        ax: The Matplotlib axes to draw on. By default those of a new figure.
        style: 'plain', 'ATLAS', 'CMS', 'LHCb' or 'ALICE'.
        label: Text above the frame, such as 'CMS Preliminary'.
    """
    found = [one for topic in chosen(result, observable) for one in bins_apart(result, topic)]
    rows = Summary(result, found, checked(prediction, result))
    with canvas(ax, style=style, label=label, size=rows.size) as ax:
        return Artists(ax, rows.draw(ax))
