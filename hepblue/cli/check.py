"""`hepblue check`."""

import argparse

from hepblue.cli import common
from hepblue.format1.dump import to_dict
from hepblue.model import Combination, Source
from hepblue.views.combination import checked, report, source_report

EXAMPLE = """\
hepblue check configs/single_top_8tev.yaml
hepblue check configs/top_mass_lhc_run1.yaml --source btag"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_input(parser)
    parser.add_argument("--source", metavar="NAME", help="show one source with its whole matrix")
    common.add_json(parser)


def _show_source(combination: Combination, source: Source, as_json: bool) -> None:
    common.warn(combination.warnings)
    if not as_json:
        common.show(source_report(combination, source))
        return
    common.show_json(
        {
            "kind": "source",
            "format": 1,
            "source": source.name,
            "statistical": source.statistical,
            "scaling": source.scaling,
            "measurements": [m.name for m in combination.measurements],
            "shifts": source.shifts,
            "correlation": combination.layout.correlation(source),
            "warnings": combination.warnings,
        }
    )


def run(args: argparse.Namespace) -> None:
    combination = common.read_input(args)
    if args.source is not None:
        _show_source(combination, combination.source(args.source), args.json)
        return
    matrix, warnings = checked(combination)
    common.warn(warnings)
    if not args.json:
        common.show(report(combination, matrix))
        return
    common.show_json(
        {
            "kind": "check",
            "format": 1,
            "measurements": [m.name for m in combination.measurements],
            "covariance": matrix,
            "scalings": {source.name: source.scaling for source in combination.sources},
            "statistical": [source.name for source in combination.sources if source.statistical],
            "warnings": warnings,
            "input": to_dict(combination),
        }
    )
