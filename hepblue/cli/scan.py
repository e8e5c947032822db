"""`hepblue scan`."""

import argparse
import re

import numpy as np

from hepblue.cli import common, diagnose
from hepblue.diagnostics import scan
from hepblue.diagnostics.correlations import PAIRS
from hepblue.diagnostics.nominal import NotApplicableError
from hepblue.errors import KeyedError
from hepblue.format1 import notation

EXAMPLE = """\
hepblue scan configs/single_top_8tev.yaml --source jes --values 0,0.5,1
hepblue scan configs/single_top_8tev.yaml --category modelling --factors 0:1:11 -o scan.pdf"""

_MOST_POINTS = 10_000


def _numbers(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [notation.coefficient(word) for word in text.split(",")]
        first, last, count = text.split(":")
        if 2 <= int(count) <= _MOST_POINTS:
            ends = notation.coefficient(first), notation.coefficient(last)
            return [round(x, 12) for x in np.linspace(*ends, int(count)).tolist()]
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"'{text}' is neither a list such as 0,0.5,1 nor FIRST:LAST:POINTS such as 0:1:11"
    )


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
        type=_numbers,
        metavar="0,0.5,1",
        help="the correlations to try, or FIRST:LAST:POINTS (default: 0:1:5)",
    )
    how.add_argument(
        "--factors",
        type=_numbers,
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
