"""`hepblue convert`."""

import argparse
from pathlib import Path

from hepblue.cli import common
from hepblue.errors import listing
from hepblue.writers.inputs import SUFFIXES, save_input

EXAMPLE = "hepblue convert configs/single_top_8tev.yaml single_top.xlsx"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_input(parser)
    parser.add_argument(
        "output", type=Path, metavar="OUTPUT", help=f"by suffix: {', '.join(SUFFIXES)}"
    )


def run(args: argparse.Namespace) -> None:
    combination = common.read_input(args)
    common.warn(combination.warnings)
    save_input(combination, args.output)
    free = dict.fromkeys(name for m in combination.measurements for name in m.free)
    if free and combination.typed is None:
        lost = f"{args.output} lacks the free parameters {listing(free)}"
        common.warn([f"{lost}. They are profiled, so the result is the same"])
