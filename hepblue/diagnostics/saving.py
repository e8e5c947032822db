"""Studies as files, in the format that each suffix names."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hepblue.diagnostics import report
from hepblue.diagnostics.result import Diagnosis, Study
from hepblue.output import check_suffix, check_target, staged
from hepblue.views.labels import plain
from hepblue.views.result import headline
from hepblue.writers import tables
from hepblue.writers.data import traceable_input, write_data

_DATA = (".json", ".yaml", ".yml")
SUFFIXES = (*_DATA, *tables.SUFFIXES, ".root", ".pdf", ".png", ".svg")


def check_paths(paths: Iterable[Path], inputs: Sequence[Path]) -> None:
    """Refuse what cannot be written, before the work is done."""
    for path in paths:
        check_suffix(path, SUFFIXES)
        check_target(path, inputs)


def _draw(studies: Sequence[Study], draft: Path, looks: dict[str, str | None]) -> None:
    from hepblue.diagnostics.plots import figure
    from hepblue.plots.saving import write_figure, write_pages

    if draft.suffix.lower() == ".pdf":
        write_pages((figure([study], **looks) for study in studies), draft)
    else:
        write_figure(figure(studies, **looks), draft)


def _tabulate(
    found: Study | Diagnosis, studies: Sequence[Study], draft: Path, observable: str | None
) -> None:
    made = [report.tables(study, observable, draft.suffix.lower() == ".csv") for study in studies]
    before, after = report.remarks(found)
    nominal = [f"Nominal result: {plain(line)}" for line in headline(found.nominal)]
    remarks = [*nominal, *before, *(note for _, notes in made for note in notes), *after]
    combination = found.nominal.combination
    shown = [one for own, _ in made for one in own]
    tables.write(shown, draft, combination.title, remarks, reference=combination.reference)


def save_all(
    found: Study | Diagnosis,
    paths: Sequence[Path],
    *,
    observable: str | None = None,
    style: str | None = None,
    label: str | None = None,
) -> None:
    """Write all the files, or none. `style` and `label` are for plots."""
    nominal = found.nominal
    studies = [found] if isinstance(found, Study) else list(found.values())
    check_paths(paths, nominal.combination.files)
    with staged(paths, nominal.combination.files) as drafts:
        for draft in drafts:
            suffix = draft.suffix.lower()
            if suffix in _DATA:
                write_data(found.to_dict() | {"input": traceable_input(nominal)}, draft)
            elif suffix in tables.SUFFIXES:
                _tabulate(found, studies, draft, observable)
            elif suffix == ".root":
                from hepblue.diagnostics.root_file import write

                write(nominal, studies, draft)
            else:
                _draw(studies, draft, {"observable": observable, "style": style, "label": label})
