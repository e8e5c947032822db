"""`hepblue scan`."""

import argparse
import re

from hepblue.cli import common, diagnose
from hepblue.diagnostics import scan
from hepblue.diagnostics.correlations import PAIRS
from hepblue.diagnostics.nominal import NotApplicableError
from hepblue.errors import KeyedError

EXAMPLE = """\
hepblue scan configs/single_top_8tev.yaml --source jes --values 0,0.5,1
hepblue scan configs/single_top_8tev.yaml --category modelling --factors 0:1:11 -o scan.pdf"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Older versions of argparse take '-1,0,1' for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    common.add_input(parser)
    group = parser.add_argument_group("what to scan (default: every source in turn)")
    group.add_argument("--source", action="append", default=[], metavar="NAME", help="(repeats)")
    group.add_argument(
        "--category",
        action="append",
        default=[],
        metavar="NAME",
        help="the sources of a category at once (repeats)",
    )
    group.add_argument(
        "--together",
        action="store_true",
        help="all that are named at once, or else all that are not statistical",
    )
    group.add_argument(
        "--pairs",
        choices=list(PAIRS),
        default="all",
        help="all pairs of measurements (default), those between experiments or those within one",
    )
    how = group.add_mutually_exclusive_group()
    how.add_argument(
        "--values",
        type=diagnose.numbers,
        metavar="0,0.5,1",
        help="the correlations, or FIRST:LAST:POINTS (default: a source's own range, or 0:1:5)",
    )
    how.add_argument(
        "--factors",
        type=diagnose.numbers,
        metavar="0,0.5,1",
        help="multiply the quoted correlations by these instead",
    )
    diagnose.add_shared(parser)


def run(args: argparse.Namespace) -> None:
    combination = diagnose.prepare(args)
    try:
        found = scan(
            combination,
            sources=args.source,
            categories=args.category,
            values=args.values,
            factors=args.factors,
            pairs=args.pairs,
            together=args.together,
            method=args.method,
            blind=args.blind,
        )
    except NotApplicableError as error:
        raise KeyedError((), str(error)) from None  # so that the message names the file
    diagnose.deliver(found, args)
