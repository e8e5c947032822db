"""`hepblue check`."""

import argparse

from hepblue.cli import common
from hepblue.format1.dump import to_dict
from hepblue.model import Combination, Source
from hepblue.views.combination import checked, report, roles, source_report
from hepblue.views.quoted import quoted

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
    rows = combination.layout.measured  # a fit's pulls are no measurements
    common.show_json(
        {
            "kind": "source",
            "format": 1,
            "source": source.name,
            "statistical": source.statistical,
            "scaling": source.scaling,
            "measurements": [combination.measurements[i].name for i in rows],
            "shifts": quoted(combination).shifts[rows, combination.sources.index(source)],
            "correlation": combination.layout.correlation(source)[rows][:, rows],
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
    rows = combination.layout.measured  # a fit's pulls are no measurements
    common.show_json(
        {
            "kind": "check",
            "format": 1,
            "measurements": [combination.measurements[i].name for i in rows],
            "covariance": quoted(combination).covariance(matrix, rows),
            "scalings": {source.name: source.scaling for source in combination.sources},
            "statistical": [source.name for source in combination.sources if source.statistical],
            "fits": roles(combination),
            "warnings": warnings,
            "input": to_dict(combination),
        }
    )
