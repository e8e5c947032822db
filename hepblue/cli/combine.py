"""`hepblue combine`."""

import argparse

from hepblue import saving
from hepblue.cli import common, plot_options
from hepblue.output import check_suffix, check_target
from hepblue.solver.combine import combine
from hepblue.views.result import report

EXAMPLE = """\
hepblue combine configs/single_top_8tev.yaml -o result.root
hepblue combine configs/single_top_8tev.yaml -o summary.pdf --prediction theory=90+3-2"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_input(parser)
    common.add_method(parser)
    common.add_blind(parser)
    common.add_json(parser)
    common.add_outputs(
        parser,
        ".json, .yaml, .root; tables .tex, .md, .csv; the summary plot .pdf, .png, .svg; "
        "a report .html; a HEPData submission .zip",
    )
    plot_options.add_style(parser)
    plot_options.add_prediction(parser)


def run(args: argparse.Namespace) -> None:
    combination = common.read_input(args)
    for path in args.output:
        check_suffix(path, saving.MODULES)
        check_target(path, combination.files)
    look = plot_options.look_of_result(args, combination)
    result = combine(combination, method=args.method, blind=args.blind)
    saving.save_all(result, args.output, **look)
    common.warn(result.warnings)
    if args.output:
        from hepblue.views.labels import unreadable

        common.warn(unreadable(combination))
    if args.json:
        common.show_json(result.to_dict())
    else:
        common.show(report(result, warnings=False))
