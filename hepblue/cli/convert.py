"""`hepblue convert`."""

import argparse
from pathlib import Path

from hepblue.cli import common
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
