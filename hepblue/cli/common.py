"""Options and output that the commands share, so that they are alike in all."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hepblue.errors import InputError, KeyedError
from hepblue.format1 import notation
from hepblue.loading import load
from hepblue.model import Combination
from hepblue.result import METHODS, jsonable
from hepblue.views.blocks import Block, as_text, wrapped
from hepblue.writers.data import as_json

Options = argparse.ArgumentParser | argparse._ArgumentGroup


def add_input(parser: argparse.ArgumentParser) -> None:
    """INPUT and the options that change it; `read_input` applies them."""
    parser.add_argument("input", type=Path, metavar="INPUT", help="a file, or - for standard input")
    parser.add_argument(
        "--without",
        action="append",
        default=[],
        metavar="MEASUREMENT",
        help="leave out a measurement, or a bin such as 'combined[400,500]' (repeats)",
    )
    parser.add_argument(
        "--without-source",
        action="append",
        default=[],
        metavar="SOURCE",
        help="leave out a source (repeats)",
    )
    parser.add_argument(
        "--correlation",
        action="append",
        default=[],
        metavar="SOURCE=RHO",
        help="set a source's correlation for every pair of measurements (repeats)",
    )


def add_method(parser: Options, default: str | None = "iterative") -> None:
    text = f"default: {default or 'that of the result, or else iterative'}"
    parser.add_argument("--method", type=str.lower, choices=METHODS, default=default, help=text)


def add_blind(parser: Options) -> None:
    parser.add_argument(
        "--blind", action="store_true", help="keep the combined value out of every output"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def add_outputs(parser: argparse.ArgumentParser, formats: str) -> None:
    """A repeating -o; `args.output` is a list of paths."""
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help=f"also write a file, by suffix: {formats} (repeats)",
    )


def read_input(args: argparse.Namespace) -> Combination:
    """The combination that the options of `add_input` describe."""
    combination = load(args.input)
    option = ""
    try:
        for setting in args.correlation:
            option = f"--correlation {setting}"
            source, _, rho = setting.rpartition("=")
            if not source:
                raise InputError("write it as SOURCE=RHO, such as jes=0.5")
            combination = combination.with_correlation(source.strip(), notation.coefficient(rho))
        if args.without:
            option = "--without"
            combination = combination.without(*args.without)
        if args.without_source:
            option = "--without-source"
            combination = combination.without_source(*args.without_source)
    except ValueError as error:
        cause = error.cause if isinstance(error, KeyedError) else error
        raise InputError(f"{option}: {cause}") from None
    return combination


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        text = f"warning: {warning}"
        print(wrapped(text, "  ") if sys.stderr.isatty() else text, file=sys.stderr)


def show(blocks: Iterable[Block]) -> None:
    print(as_text(blocks))


def show_json(data: Any) -> None:
    sys.stdout.write(as_json(jsonable(data)))
