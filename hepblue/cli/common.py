"""Options and output that the commands share, so that they are alike in all."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hepblue import loading
from hepblue.errors import InputError, KeyedError
from hepblue.format1 import notation
from hepblue.format1.build import build
from hepblue.format1.document import Document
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


def add_method(parser: Options, default: None = None) -> None:
    """`args.method` is None until `read_document` has settled it."""
    text = "default: iterative, or for a stored result the method that gave it"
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


def read_document(args: argparse.Namespace) -> Document:
    """The document in `args.input`. Without --method, a stored result keeps its own."""
    document = loading.read(args.input)
    if getattr(args, "method", "") is None:
        args.method = "standard" if loading.was_standard(document) else "iterative"
        if args.method == "standard":
            warn(
                [
                    "the input is a stored result of the standard BLUE, so that method is used. "
                    "For the other, give --method iterative"
                ]
            )
    return document


def read_input(args: argparse.Namespace) -> Combination:
    """The combination that the options of `add_input` describe."""
    combination = build(read_document(args))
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
