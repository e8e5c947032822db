"""The options of every command that draws."""

import argparse
import math
from typing import Any

from hepblue.cli.common import Options
from hepblue.errors import InputError
from hepblue.model import Combination
from hepblue.plots.styles import LOGS, STYLES, style_name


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


def look_of_result(args: argparse.Namespace, combination: Combination) -> dict[str, Any]:
    """The keywords for the plots of a result, once the predictions are known to suit it."""
    predictions = []
    for text in args.prediction:
        from hepblue.plots import prediction

        try:
            predictions.append(prediction.parse(text, combination))
        except InputError as error:
            raise InputError(f"--prediction {text}: {error}") from None
        prediction.checked(predictions[-1], combination)
    keys = ("style", "label", "log", "ratio_range")
    return {key: getattr(args, key) for key in keys} | {"prediction": predictions}
