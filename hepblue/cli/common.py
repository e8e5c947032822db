"""Options and output that the commands share, so that they are alike in all."""

import argparse
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from hepblue import loading
from hepblue.errors import InputError, KeyedError
from hepblue.format1 import notation
from hepblue.format1.build import build
from hepblue.format1.definition import INPUT
from hepblue.format1.document import Document
from hepblue.model import Combination
from hepblue.model.validate import check_coefficient
from hepblue.readers import quoted
from hepblue.result import METHODS, jsonable
from hepblue.views import rounding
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
        help="leave out a measurement, an experiment, a tag such as energy=7, a pattern such as "
        "'CMS*', or a bin such as 'combined[400,500]' (repeats)",
    )
    parser.add_argument(
        "--without-source",
        action="append",
        default=[],
        metavar="SOURCE",
        help="leave out a source (repeats)",
    )
    add_correlation(parser)


def add_correlation(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--correlation",
        action="append",
        default=[],
        metavar="SOURCE=RHO",
        help="set a source's correlation for every pair of measurements, whether the input has "
        "one or not; * stands for any text (repeats)",
    )


def _digits(text: str) -> rounding.Digits:
    try:
        return rounding.parse(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_digits(parser: Options) -> None:
    parser.add_argument(
        "--digits",
        type=_digits,
        metavar="N|pdg",
        help="N decimals, or the rule of the Particle Data Group; default: at least two "
        "significant digits of the uncertainty",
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
    args.was_standard = loading.was_standard(document)
    if getattr(args, "method", "") is None:
        args.method = "standard" if args.was_standard else "iterative"
        if args.method == "standard":
            warn(
                [
                    "the input is a stored result of the standard BLUE, so that method is used. "
                    "For the other, give --method iterative"
                ]
            )
    return document


def correlations(args: argparse.Namespace) -> dict[str, float]:
    """What --correlation gives, by name or pattern."""
    given = {}
    for setting in args.correlation:
        source, _, rho = setting.rpartition("=")
        with _blaming(f"--correlation {setting}"):
            if not source:
                raise InputError("write it as SOURCE=RHO, such as jes=0.5")
            given[source.strip()] = check_coefficient(notation.coefficient(rho), ())
    return given


def read_input(args: argparse.Namespace) -> Combination:
    """The combination that the options of `add_input` describe."""
    document, given = read_document(args), correlations(args)
    try:
        combination = build(document)
    except InputError:
        if not (given or args.without_source):
            raise
        combination = build(_supplied(document, dict.fromkeys(args.without_source, 0.0) | given))
    with _blaming("--correlation"):
        for source, rho in quoted.by_source(given, [s.name for s in combination.sources]).items():
            combination = quoted.with_correlation(combination, source, rho)
    if args.without:
        with _blaming("--without"):
            combination = combination.without(*args.without)
    if args.without_source:
        with _blaming("--without-source"):
            combination = combination.without_source(*args.without_source)
    return combination


def _supplied(document: Document, given: dict[str, float]) -> Document:
    """The document with these correlations, which it may have lacked."""
    with document.located():
        data = INPUT.parse(document.data)
    used = (name for m in data.get("measurements", {}).values() for name in m["uncertainties"])
    fitted = (name for fit in data.get("fits", {}).values() for name in fit["parameters"])
    sources = data.setdefault("sources", {})
    names = list(dict.fromkeys([*sources, *used, *fitted]))
    with _blaming("--correlation or --without-source"):
        for source, rho in quoted.by_source(given, names).items():
            sources.setdefault(source, {})["correlation"] = rho
    return replace(document, data=data)


@contextmanager
def _blaming(option: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        cause = error.cause if isinstance(error, KeyedError) else error
        raise InputError(f"{option}: {cause}") from None


@contextmanager
def surroundings(args: argparse.Namespace) -> Iterator[None]:
    """For a whole command: the rounding of --digits, and Python's warnings shown as ours."""
    seen: set[str] = set()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        warn({str(message)} - seen)
        seen.add(str(message))

    with warnings.catch_warnings(), rounding.chosen(getattr(args, "digits", None)):
        warnings.filterwarnings("always", module=r"hepblue\.plots")
        warnings.showwarning = show_once
        yield


def warn(messages: Iterable[str]) -> None:
    for warning in messages:
        text = f"warning: {warning}"
        print(wrapped(text, "  ") if sys.stderr.isatty() else text, file=sys.stderr)


def show(blocks: Iterable[Block]) -> None:
    print(as_text(blocks))


def show_json(data: Any) -> None:
    sys.stdout.write(as_json(jsonable(data)))
