"""The files of an average: its figure, and its measurements as an input."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hepblue.averages import view
from hepblue.averages.result import Average, Input
from hepblue.output import check_suffix, staged
from hepblue.views.rounding import Precision
from hepblue.writers import inputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = (".pdf", ".png", ".svg")


def figure(average: Average, style: str | None = None, label: str | None = None) -> "Figure":
    from hepblue.plots import forest
    from hepblue.plots.text import plain

    def row(name: str, one: Average | Input, rule: Precision) -> forest.Row:
        numbers = tuple(text.replace("-", "−") for text in view.columns(one, rule))
        scale = 10.0**-rule.power
        return forest.Row(
            plain(name), one.value * scale, one.minus * scale, one.plus * scale, numbers
        )

    rule, given = view.precision(average), view.input_precisions(average)
    unit = f"$10^{{{rule.power}}}$ " * bool(rule.power) + average.combination.observables[0].unit
    note = f"$\\chi^2$/ndf = {average.chi2:.1f}/{average.ndf}"
    return forest.figure(
        [row(one.name, one, own) for one, own in zip(average._inputs, given, strict=True)],
        row("Average", average, rule),
        title=average.combination.title or "Value",
        unit=unit.strip(),
        note=note if average.result else f"{note}, S = {average.scale_factor:.2f}",
        style=style,
        label=label,
    )


def save_all(
    average: Average, paths: Sequence[Path], style: str | None = None, label: str | None = None
) -> None:
    """Write all the files, or none."""
    for path in paths:
        check_suffix(path, (*_FIGURES, *inputs.SUFFIXES))
    with staged(paths, average.combination.files) as drafts:
        for draft in drafts:
            if draft.suffix.lower() in _FIGURES:
                from hepblue.plots.saving import write_figure

                write_figure(figure(average, style, label), draft)
            else:
                inputs.save_input(average.combination, draft)
