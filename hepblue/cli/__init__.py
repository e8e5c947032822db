"""The `hepblue` command.

Each subcommand is a module here with `EXAMPLE`, `add_arguments(parser)` and `run(args)`.
Only the module of the chosen subcommand is imported.
"""

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence

from hepblue._version import __version__
from hepblue.errors import (
    ConvergenceError,
    CovarianceError,
    HepblueError,
    InputError,
    KeyedError,
    unknown,
)

COMMANDS = {
    "average": "average a few numbers, typed as papers print them",
    "example": "list the bundled inputs, or write one out",
    "check": "validate an input and show how it was understood",
    "convert": "write an input in another format",
    "combine": "combine the measurements of an input",
    "scan": "vary the correlations, and see how the result moves",
    "diagnose": "importance, consistency, stability and cross-checks",
    "toys": "measure the bias, pull and coverage of a combination with toys",
    "study": "run the parameter scan of arXiv:1405.3425",
    "plot": "draw every figure of a result, of toys or of a study",
}


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="hepblue",
        description="Combine correlated measurements with the standard and the iterative BLUE.",
        epilog="examples:\n  hepblue example single_top_8tev | hepblue combine -\n"
        '  hepblue average "80.360 ± 0.016" "80.354 +0.030 -0.032"',
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"hepblue {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    chosen = argv[0] if argv else "-"
    if not chosen.startswith("-") and chosen not in COMMANDS:
        raise InputError(unknown("command", chosen, COMMANDS))
    for name, summary in COMMANDS.items():
        # No abbreviations: a later flag could make a script's abbreviation ambiguous.
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name == chosen:
            module = importlib.import_module(f"hepblue.cli.{name}")
            module.add_arguments(command)
            command.epilog = "example:\n  " + module.EXAMPLE.replace("\n", "\n  ")
            command.set_defaults(run=module.run)
            if name == "average":  # its options may stand between the measurements
                return command.parse_intermixed_args(argv[1:])
    return parser.parse_args(argv)


def _run(args: argparse.Namespace) -> None:
    from hepblue.cli import common

    try:
        with common.surroundings(args):
            args.run(args)
    except (ConvergenceError, CovarianceError, KeyedError) as error:
        if not hasattr(args, "input"):
            raise
        # The solver knows no files.
        kind = InputError if isinstance(error, InputError) else HepblueError
        raise kind(f"{'<stdin>' if str(args.input) == '-' else args.input}: {error}") from None


def _fail(message: object, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status


def _discard_output() -> None:
    """Keep Python from failing a second time when it flushes standard output at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0 done, 2 bad input, 1 anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # A batch system's SIGTERM unwinds like Ctrl-C, so that drafts are removed.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _run(_parse(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except HepblueError as error:
        return _fail(error, 2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt as interrupt:
        return _fail(str(interrupt) or "interrupted", 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except BrokenPipeError:
        _discard_output()
        return 1
    except OSError as error:
        if error.filename is None:
            _discard_output()
        return _fail(f"{error.filename or 'output'}: {error.strerror or error}", 1)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
