"""The options of every command that draws."""

import argparse
from typing import Any

from hepblue.cli.common import Options
from hepblue.errors import InputError
from hepblue.model import Combination
from hepblue.plots.styles import STYLES, style_name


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


def add_prediction(parser: Options) -> None:
    parser.add_argument(
        "--prediction",
        action="append",
        default=[],
        metavar="[NAME=]VALUE",
        help="draw a prediction such as theory=90+3-2, with commas between observables (repeats)",
    )


def look_of_result(args: argparse.Namespace, combination: Combination) -> dict[str, Any]:
    """The keywords for the plots of a result, once the predictions are known to suit it."""
    predictions = []
    for text in args.prediction:
        from hepblue.plots import prediction

        try:
            predictions.append(prediction.parse(text))
        except InputError as error:
            raise InputError(f"--prediction {text}: {error}") from None
        prediction.checked(predictions[-1], combination)
    return {"style": args.style, "label": args.label, "prediction": predictions}
