"""The options of every command that draws."""

import argparse
import math
from pathlib import Path
from typing import Any

from hepblue.cli.common import Options, warn
from hepblue.errors import InputError
from hepblue.output import check_target
from hepblue.plots.styles import LOGS, STYLES, style_name
from hepblue.result import Result
from hepblue.views.blocks import Block, Paragraph
from hepblue.views.labels import Name, joined


def _style(text: str) -> str:
    try:
        return style_name(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_style(parser: argparse.ArgumentParser) -> None:
    """--style and --label. Both are None unless given, which is what plot functions take."""
    parser.add_argument(
        "--style", type=_style, help=f"fonts and colours of plots: {', '.join(STYLES)}"
    )
    parser.add_argument(
        "--label", metavar="TEXT", help="a label above each plot, such as 'CMS Preliminary'"
    )


def _range(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.replace(":", ",").split(","))
    except ValueError:
        low = high = 0.0
    if not -math.inf < low < high < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not two numbers that rise, such as 0.8,1.2")
    return low, high


def add_prediction(parser: Options) -> None:
    """The options that only the plots of a result have."""
    parser.add_argument(
        "--prediction",
        action="append",
        default=[],
        metavar="[NAME=]VALUE|FILE",
        help="draw a prediction with its chi2: theory=90+3-2, with commas between observables, or "
        "a ROOT, HEPData or CSV file such as NNLO=theory.root:pt (repeats)",
    )
    parser.add_argument(
        "--log",
        type=str.lower,
        choices=LOGS,
        help="the logarithmic axes of spectra; default: as suits the data",
    )
    parser.add_argument(
        "--ratio-range", type=_range, metavar="LOW,HIGH", help="of the ratio under a spectrum"
    )


def look_of_result(args: argparse.Namespace, result: Any) -> dict[str, Any]:
    """The keywords for the plots of a result, with its predictions read."""
    look = {key: getattr(args, key) for key in ("style", "label", "log", "ratio_range")}
    if not args.prediction:
        return look
    if not isinstance(result, Result):
        return look | {"prediction": args.prediction}
    from hepblue.plots.prediction import checked

    found = checked(args.prediction, result)
    if result.blind:
        warn(["the predictions are left out: a chi2 would give the blinded values away"])
    outputs = args.output if isinstance(args.output, list) else []
    for target in filter(Path.is_file, map(Path, outputs)):
        check_target(target, [one.file for one in found if one.file])
    return look | {"prediction": found}


def agreements(look: dict[str, Any], result: Result) -> list[Block]:
    """A line with the chi2 of each prediction."""
    return [
        Paragraph(joined(Name.labelled(one.label, one.label), ": ", one.agreement(result)))
        for one in look.get("prediction", ())
    ]
