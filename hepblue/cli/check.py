"""`hepblue check`."""

import argparse

from hepblue.cli import common
from hepblue.format1.dump import to_dict
from hepblue.solver import conditioning, remarks, solve
from hepblue.solver.covariance import Covariance
from hepblue.views.combination import report

EXAMPLE = "hepblue check configs/single_top_8tev.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_input(parser)
    common.add_json(parser)


def run(args: argparse.Namespace) -> None:
    combination = common.read_input(args)
    covariance = Covariance(combination)
    conditioning.check_not_normalised(covariance)
    matrix = solve.standard(covariance).blue.matrix
    indefinite = conditioning.indefinite_sources(covariance, None)
    warnings = [*combination.warnings, *remarks.indefinite(indefinite)]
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
            "warnings": warnings,
            "input": to_dict(combination),
        }
    )
