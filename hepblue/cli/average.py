"""`hepblue average`."""

import argparse
import re
import sys
from pathlib import Path

from hepblue.averages import average, view
from hepblue.cli import common, plot_options
from hepblue.errors import InputError
from hepblue.format1 import notation

EXAMPLE = """\
hepblue average "80.360 ± 0.016" "80.354 +0.030 -0.032" "80.375(23)"
hepblue average "ATLAS 172.7 +- 0.3 (stat) +- 0.4 (syst) GeV" \\
    "CMS 172.4 +- 0.1 (stat) +- 0.5 (syst) GeV" --correlation syst=0.5 -o top.pdf -o top.yaml"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # What argparse takes for a negative number, and so for no option.
    parser._negative_number_matcher = re.compile(r"-[0-9.]")
    parser.add_argument(
        "measurements",
        nargs="*",
        metavar="MEASUREMENT",
        help="each in quotes, with its name and unit if you like; or one file; or none, to read "
        "one a line from standard input",
    )
    common.add_correlation(parser)
    common.add_digits(parser)
    common.add_json(parser)
    common.add_outputs(
        parser,
        "the summary plot .pdf, .png, .svg; an input for 'combine' .yaml, .json, .csv, .xlsx",
    )
    plot_options.add_style(parser)


def _given(words: list[str]) -> list[str] | str | Path:
    if not words and sys.stdin.isatty():
        raise InputError(f"there is nothing to average. Try: {EXAMPLE.splitlines()[0]}")
    if len(words) < 2:
        return words[0] if words else Path("-")
    if any(notation.PLAIN.fullmatch(word) or word in ("±", "+-", "+/-") for word in words):
        raise InputError(
            'put each measurement in quotes, with its uncertainty, as in "80.360 ± 0.016".'
        )
    if files := [word for word in words if word == "-" or re.fullmatch(r"\S+\.[a-z]+", word)]:
        raise InputError(f"{files[0]}: give one file, or else the measurements themselves.")
    return words


def run(args: argparse.Namespace) -> None:
    found = average(_given(args.measurements), common.correlations(args))
    if args.output:
        from hepblue.averages import saving

        saving.save_all(found, args.output, args.style, args.label)
    common.warn(found.warnings)
    if args.json:
        common.show_json(found.to_dict())
    else:
        common.show(view.report(found, warnings=False))
