"""`hepblue diagnose`, and what `hepblue scan` shares with it."""

import argparse
from typing import Any

import numpy as np

from hepblue.cli import common
from hepblue.cli.long_run import count
from hepblue.cli.plot_options import add_style
from hepblue.diagnostics import Diagnosis, Study, diagnose
from hepblue.diagnostics import saving as writers
from hepblue.diagnostics.fluctuation import TOYS
from hepblue.diagnostics.importance import LEFT_OUT, ORDERS
from hepblue.diagnostics.report import report
from hepblue.errors import InputError, unknown
from hepblue.format1 import notation
from hepblue.model import Combination

EXAMPLE = """\
hepblue diagnose configs/single_top_8tev_variations.yaml
hepblue diagnose configs/top_mass_world_2014.yaml successive conservative -o studies.pdf"""

_STUDIES = """\
  information      intrinsic and marginal information weights, relative importance
  leave_one_out    the result without each measurement
  successive       add the measurements by importance, with the gain of each step
  compatibility    chi2 of each pair of measurements
  subcombinations  groups of measurements as correlated observables
  nuisances        pull and constraint of each fully correlated source
  likelihood       maximum likelihood with its profile interval, beside the BLUE
  disagreement     the scale factor, and errors on errors, for measurements at odds
  variations       the input's named variations
  scan             every correlation from 0 to 1 ('hepblue scan' has more options)
  conservative     the correlations that give the largest variance
  disputed         reduced correlations and positive weights only
  precision        toys that fluctuate the shifts within their precision
  symmetrisation   other ways to make one shift of an up and a down variation
  all              each of these that applies"""

_MOST_POINTS = 10_000


def numbers(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [notation.coefficient(word) for word in text.split(",")]
        first, last, count = text.split(":")
        if 2 <= int(count) <= _MOST_POINTS:
            ends = notation.coefficient(first), notation.coefficient(last)
            return [round(x, 12) for x in np.linspace(*ends, int(count)).tolist()]
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"'{text}' is neither a list such as 0,0.5,1 nor FIRST:LAST:POINTS such as 0:1:11"
    )


def add_shared(parser: argparse.ArgumentParser) -> None:
    common.add_method(parser)
    common.add_blind(parser)
    parser.add_argument(
        "--observable", metavar="NAME", help="show only this observable in tables and plots"
    )
    common.add_digits(parser)
    common.add_json(parser)
    common.add_outputs(parser, ", ".join(s for s in writers.SUFFIXES if s != ".yml"))
    add_style(parser)


def prepare(args: argparse.Namespace) -> Combination:
    """The input, once the shared options are known to suit it."""
    combination = common.read_input(args)
    writers.check_paths(args.output, combination.files)
    names = [o.name for o in combination.predictor.quantities]
    if args.observable not in (None, *names):
        raise InputError(f"--observable: {unknown('observable', args.observable, names)}")
    return combination


def deliver(found: Study | Diagnosis, args: argparse.Namespace) -> None:
    writers.save_all(
        found, args.output, observable=args.observable, style=args.style, label=args.label
    )
    common.warn(found.nominal.warnings)
    if args.json:
        common.show_json(found.to_dict())
    else:
        common.show(report(found, args.observable, warnings=False))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = f"{parser.description}\n\nstudies:\n{_STUDIES}"
    common.add_input(parser)
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help="default: the quick ones that apply"
    )
    add_shared(parser)
    group = parser.add_argument_group("options of single studies")
    group.add_argument("--leave-out", choices=LEFT_OUT, help="default: measurement")
    group.add_argument("--order", choices=list(ORDERS), help="of successive; default: gain")
    grouping = group.add_mutually_exclusive_group()
    grouping.add_argument(
        "--group-by",
        metavar="TAG",
        help="for subcombinations: experiment (default), observable, or a tag such as energy",
    )
    grouping.add_argument(
        "--group",
        action="append",
        metavar="NAME=A,B",
        help="a group for subcombinations: measurements, experiments, tags or patterns such as "
        "'*_ll' (repeats)",
    )
    group.add_argument(
        "--source",
        action="append",
        metavar="NAME",
        help="for disagreement: a source of uncertain size (repeats); default: all systematic ones",
    )
    group.add_argument(
        "--eps",
        type=numbers,
        metavar="0.1,0.3",
        help="for disagreement: the errors on errors, or FIRST:LAST:POINTS; default: 0.1:0.5:5",
    )
    group.add_argument("-n", "--toys", type=count, help=f"for precision; default: {TOYS}")
    group.add_argument("--seed", type=int, metavar="S", help="for precision; default: 1")


def _groups(settings: list[str], combination: Combination) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for setting in settings:
        name, _, members = (part.strip() for part in setting.partition("="))
        if not name or not members:
            raise InputError(f"--group {setting}: write it as NAME=A,B, such as ATLAS=ATLAS_*")
        whole = members in combination.layout.groups  # a name may hold a comma
        groups.setdefault(name, []).extend(
            [members] if whole else map(str.strip, members.split(","))
        )
    return groups


def run(args: argparse.Namespace) -> None:
    combination = prepare(args)
    named = {name.replace("-", "_") for name in args.studies}
    given: dict[str, dict[str, Any]] = {
        "leave_one_out": {"by": args.leave_out},
        "successive": {"order": args.order},
        "subcombinations": {"groups": _groups(args.group or [], combination) or args.group_by},
        "precision": {"toys": args.toys, "seed": args.seed},
        "disagreement": {"sources": args.source, "eps": args.eps},
        "conservative": {},
        "likelihood": {},
    }
    for name in ("disagreement", "conservative", "likelihood"):
        if name in named:
            given[name]["observable"] = args.observable
    stated = {name: {k: v for k, v in o.items() if v is not None} for name, o in given.items()}
    options = {name: keys for name, keys in stated.items() if keys}
    found = diagnose(
        combination, args.studies, options=options, method=args.method, blind=args.blind
    )
    deliver(found, args)
