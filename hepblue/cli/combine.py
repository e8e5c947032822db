"""`hepblue combine`."""

import argparse

from hepblue import writers
from hepblue.cli import common
from hepblue.output import check_target
from hepblue.solver.combine import combine
from hepblue.views.result import report

EXAMPLE = "hepblue combine configs/single_top_8tev.yaml -o result.root"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_input(parser)
    common.add_method(parser)
    common.add_blind(parser)
    common.add_json(parser)
    common.add_outputs(parser, ".json, .yaml, .root")


def run(args: argparse.Namespace) -> None:
    combination = common.read_input(args)
    for path in args.output:
        writers.check_suffix(path)
        check_target(path, combination.files)
    result = combine(combination, method=args.method, blind=args.blind)
    writers.save_all(result, args.output)
    common.warn(result.warnings)
    if args.json:
        common.show_json(result.to_dict())
    else:
        common.show(report(result, warnings=False))
