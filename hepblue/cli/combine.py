"""`hepblue combine`."""

import argparse
import sys

from hepblue import saving
from hepblue.cli import common, plot_options
from hepblue.errors import listing
from hepblue.solver.combine import combine
from hepblue.views.blocks import as_text
from hepblue.views.labels import unreadable
from hepblue.views.result import report

EXAMPLE = """\
hepblue combine configs/single_top_8tev.yaml -o result.root
hepblue combine configs/top_mass_lhc_run1.yaml -o paper/
hepblue combine configs/single_top_8tev.yaml -o summary.pdf --prediction theory=90+3-2"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_input(parser)
    common.add_method(parser)
    common.add_blind(parser)
    common.add_json(parser)
    common.add_digits(parser)
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="also write a file, by suffix: .json, .yaml, .root; tables .tex, .md, .csv; the "
        "summary plot .pdf, .png, .svg; a report .html; a HEPData submission .zip; or all tables "
        "and figures into a folder, such as paper/ (repeats)",
    )
    plot_options.add_style(parser)
    plot_options.add_prediction(parser)


def run(args: argparse.Namespace) -> None:
    combination = common.read_input(args)
    saving.check_targets(args.output, combination.files)
    result = combine(combination, method=args.method, blind=args.blind)
    look = plot_options.look_of_result(args, result)
    agreements = plot_options.agreements(look, result)
    stale = saving.save_all(result, args.output, **look)
    common.warn(result.warnings)
    common.warn(unreadable(combination))
    if stale:
        common.warn([f"not from this run, and left in place: {listing(map(str, stale))}"])
    if args.json:
        common.show_json(result.to_dict())
        if agreements:
            print(as_text(agreements), file=sys.stderr)
    else:
        common.show([*report(result, warnings=False), *agreements])
