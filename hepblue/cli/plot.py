"""`hepblue plot`."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from hepblue.cli import common, plot_options
from hepblue.errors import InputError
from hepblue.output import staged
from hepblue.readers import text
from hepblue.solver.combine import combine

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXAMPLE = """\
hepblue plot toys.root
hepblue plot study.root -o figures.pdf
hepblue plot configs/single_top_8tev.yaml -o figures --format svg"""

_OF_A_RESULT = (
    *("without", "without_source", "correlation", "method", "blind"),
    *("prediction", "log", "ratio_range"),
)
Figures = Iterator[tuple[str, "Figure"]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_input(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FOLDER",
        help="for a file per figure; or FILE.pdf for a page each (default: INPUT_plots)",
    )
    parser.add_argument(
        "--format", type=str.lower, choices=("png", "pdf", "svg"), help="default: png"
    )
    plot_options.add_style(parser)
    common.add_digits(parser)
    group = parser.add_argument_group("for an input or a result")
    common.add_method(group)
    common.add_blind(group)
    plot_options.add_prediction(group)


def _kind(path: Path) -> str:
    """What a ROOT file that hepblue wrote says that it holds."""
    if not text.is_root(path):
        return ""
    from hepblue import rootfile

    with rootfile.opened(path) as file:
        return str((rootfile.stamp_of(file, path) or {}).get("kind"))


def _of_result(args: argparse.Namespace) -> tuple[Figures, tuple[Path, ...]]:
    from hepblue.plots import gallery
    from hepblue.report import studies
    from hepblue.views.labels import unreadable

    combination = common.read_input(args)
    result = combine(combination, method=args.method, blind=args.blind)
    look = plot_options.look_of_result(args, result)
    common.warn([*result.warnings, *unreadable(combination)])
    if lines := plot_options.agreements(look, result):
        common.show(lines)

    def figures() -> Figures:
        yield from gallery.figures(result, **look)
        found = studies.made(result)
        yield from ((name, plan()) for name, plan in studies.plans(found, **look).items())
        for name, why in found.skipped.items():
            print(f"not drawn, {name}: {why}", file=sys.stderr)

    return figures(), combination.files


def _figures(args: argparse.Namespace) -> tuple[Figures, tuple[Path, ...]]:
    """The figures, which are drawn as they are asked for, and the files that were read."""
    if (kind := _kind(args.input)) == "diagnostics":
        raise InputError(
            f"{args.input}: holds diagnostics. To draw them, give their command -o FILE.pdf; or "
            "give 'plot' the input, for the quick studies."
        )
    if kind not in ("toys", "study"):
        return _of_result(args)
    for option in _OF_A_RESULT:
        if getattr(args, option):
            flag = option.replace("_", "-")
            raise InputError(f"--{flag} is for an input or a result, not for a file of {kind}.")
    if kind == "study":
        from hepblue.study.plots import figures
    else:
        from hepblue.toys import reading
        from hepblue.toys.plots import figures

        common.warn(reading.read(args.input).warnings)
    return figures(args.input, style=args.style, label=args.label), (args.input,)


def _default_folder(source: Path) -> Path:
    return Path("plots") if source == text.STDIN else source.with_name(f"{source.stem}_plots")


def run(args: argparse.Namespace) -> None:
    from hepblue.plots import saving

    figures, inputs = _figures(args)
    target: Path = args.output or _default_folder(args.input)
    if target.suffix.lower() == ".pdf" and args.format in (None, "pdf"):
        with staged([target], inputs) as (draft,):
            saving.write_pages((figure for _, figure in figures), draft)
        written = [target]
    elif target.suffix.lower() in saving.SUFFIXES:
        raise InputError(
            f"{target}: there are several figures. Name a folder and a --format, or a .pdf file."
        )
    else:
        written = saving.save_folder(figures, target, args.format or "png", inputs)
    for path in written:
        print(f"wrote {path}", file=sys.stderr)
