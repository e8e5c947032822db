"""Readers turn one file into a document in format 1. Each is imported when a file needs it."""

from hepblue.errors import InputError


def without_input(origin: str, kind: str) -> InputError:
    """The error for a file of ours that cannot be run again."""
    return InputError(
        f"{origin}: this {kind} file does not hold an input. Blinded results, studies, and results "
        "of Python functions have none: give the input itself."
    )
