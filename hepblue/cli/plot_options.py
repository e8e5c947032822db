"""The options of every command that draws."""

import argparse

from hepblue.errors import InputError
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
