"""`hepblue toys`."""

import argparse
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hepblue.cli import common, long_run
from hepblue.errors import InputError, listing
from hepblue.format1 import notation
from hepblue.model import Combination
from hepblue.output import check_target, staged
from hepblue.solver.combine import combine

if TYPE_CHECKING:  # these load numba, which --help and a usage error need not wait for
    from hepblue.toys import Interval, ToyResult
    from hepblue.toys.run import Plan

EXAMPLE = """\
hepblue toys configs/single_top_8tev.yaml -n 1e6 -o toys.root
hepblue toys configs/peelle.yaml --truth 0.5:2:4 --interval"""

_MOST_TRUTHS = 1000
_WAS_STANDARD = (
    "the input is a stored result of the standard BLUE. The toys try both methods, but the default "
    "truth, a truth in percent and an interval refer to the iterative result."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_input(parser)
    parser.add_argument(
        "-n", "--toys", type=long_run.count, metavar="TOYS", help="at each truth (default: 1e5)"
    )
    parser.add_argument(
        "--truth",
        action="append",
        default=[],
        metavar="[NAME=]VALUES",
        help="the true value: 80, or 90%% of the result; or a scan: 60,80,100 or 60:100:5 "
        "(repeats, by observable; default: the iterative result)",
    )
    parser.add_argument(
        "--likelihood", action="store_true", help="add the likelihood fit as a method (slower)"
    )
    parser.add_argument(
        "--interval", action="store_true", help="add a confidence interval by Neyman construction"
    )
    parser.add_argument(
        "--level", metavar="CL", help="of the interval, such as 0.95 (default: 0.6827)"
    )
    common.add_json(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.root", help="write histograms")
    parser.add_argument("--tree", action="store_true", help="add every toy to the ROOT file")
    parser.add_argument(
        "--report",
        action="store_true",
        help="run nothing: INPUT is a ROOT file of toys, perhaps merged by hadd, to report on",
    )
    long_run.add_long_run(parser)


def _amounts(text: str) -> list[notation.Amount]:
    """The values of '60,80', '90%' or '60:100:5'."""
    amounts: list[notation.Amount] = []
    for item in text.split(","):
        if ":" not in item:
            amounts.append(notation.amount(item))
            continue
        *ends, count = item.split(":")
        if len(ends) != 2 or not count.isdecimal() or not 2 <= int(count) <= _MOST_TRUTHS:
            raise ValueError(f"write a scan as FIRST:LAST:COUNT, with 2 to {_MOST_TRUTHS} values")
        first, last = map(notation.amount, ends)
        if isinstance(first, str) != isinstance(last, str):
            raise ValueError("write both ends of a scan as numbers, or both in percent")
        values = np.linspace(
            notation.absolute(first, 100), notation.absolute(last, 100), int(count)
        )
        amounts += map(notation.percent if isinstance(first, str) else float, values)
    return amounts


def _truths(settings: Sequence[str], combination: Combination) -> list[dict[str, float]]:
    """The points of the scan. Observables that are scanned move together."""
    names = [observable.name for observable in combination.observables]
    given: dict[str, list[notation.Amount]] = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.rpartition("="))
        try:
            amounts = _amounts(text)
            if name and name not in names:
                from hepblue.toys.truth import not_an_observable

                raise ValueError(not_an_observable(combination, name))
            if not name and len(names) > 1 and not all(isinstance(a, str) for a in amounts):
                raise ValueError(
                    f"there are several observables ({listing(names)}). Write NAME={text}, or a "
                    "percentage of the result for all."
                )
            if name in given or (len(names) == 1 and given):
                raise ValueError("this truth is given twice. For a scan, write 60,80,100.")
        except ValueError as error:
            raise InputError(f"--truth {setting}: {error}") from None
        given[name] = amounts
    given = (dict.fromkeys(names, given.pop("")) if "" in given else {}) | given
    lengths = sorted({len(amounts) for amounts in given.values()} - {1})
    if len(lengths) > 1:
        raise InputError(
            f"--truth: scans of {listing(lengths)} values. They move together: make them as long."
        )
    result = dict.fromkeys(names, 0.0)
    if any(isinstance(amount, str) for amounts in given.values() for amount in amounts):
        result = dict(zip(names, combine(combination).values.tolist(), strict=True))
    return [
        {name: notation.absolute(a[k % len(a)], result[name]) for name, a in given.items()}
        for k in range(max(lengths, default=1))
    ]


def _data(results: Sequence["ToyResult"], interval: "Interval | None") -> dict[str, object]:
    points = [result.to_dict() for result in results]
    data = dict(points[0])
    if len(points) > 1:
        keys = "truth", "safeguarded", "failed", "methods", "verdicts"
        data["scan"] = [{key: point[key] for key in keys} for point in points]
    return data if interval is None else data | {"interval": asdict(interval)}


def _show(
    args: argparse.Namespace,
    results: Sequence["ToyResult"],
    interval: "Interval | None",
    warnings: Sequence[str],
) -> None:
    from hepblue.toys import report as view

    warnings = [*warnings, *view.warnings(results, interval)]
    common.warn(warnings)
    if args.json:
        common.show_json(_data(results, interval) | {"warnings": warnings})
    else:
        common.show(view.report(results, interval))


def _report(args: argparse.Namespace) -> None:
    from hepblue.toys import reading

    blank = argparse.ArgumentParser()
    add_arguments(blank)
    for name, default in vars(blank.parse_args(["-"])).items():
        if name not in ("input", "json", "report") and getattr(args, name) != default:
            option = name.replace("_", "-")
            raise InputError(f"--report runs nothing and writes nothing: leave out --{option}.")
    stored = reading.read(args.input)
    _show(args, stored.results, stored.interval, stored.warnings)


def _left_out(plan: "Plan") -> tuple[str, ...]:
    every = plan.combination.predictor.quantities
    names = listing(f"'{one.name}'" for one in every if one not in plan.quantities)
    return (f"the toys leave out what has no uncertainty at the truth: {names}",) * bool(names)


def _level(args: argparse.Namespace) -> float:
    from hepblue.toys.statistics import COVERAGE

    if args.level is not None and not args.interval:
        raise InputError("--level is that of the interval. Add --interval.")
    try:
        return COVERAGE if args.level is None else notation.coefficient(args.level)
    except ValueError as error:
        raise InputError(f"--level {args.level}: {error}") from None


def run(args: argparse.Namespace) -> None:
    if args.report:
        return _report(args)
    combination = common.read_input(args)
    output: Path | None = args.output
    if output is not None:
        if output.suffix.lower() != ".root":
            raise InputError(f"{output}: toys are written as .root. For JSON, redirect --json.")
        check_target(output, combination.files)
    elif args.tree:
        raise InputError("--tree needs a file for it. Add -o FILE.root.")
    truths, level = _truths(args.truth, combination), _level(args)
    warnings = combine(combination, method="standard").warnings
    if getattr(args, "was_standard", False):
        warnings += (_WAS_STANDARD,)

    from hepblue.toys.interval import check_interval, neyman_interval
    from hepblue.toys.run import SEED, TOYS, Plan

    toys, seed = args.toys or TOYS, SEED if args.seed is None else args.seed
    with long_run.long_run(args, output) as runner:
        interval = None
        if args.interval:
            check_interval(combination, level, toys, runner)
        plan = Plan(combination, truths, toys=toys, seed=seed, likelihood=args.likelihood)
        warnings += _left_out(plan)
        # The single toys wait in the checkpoint, so that a kill leaves no half-written tree.
        results = plan.run(runner, (lambda index, batch: None) if args.tree else None)
        if args.interval:
            interval = neyman_interval(
                combination, level=level, toys=toys, seed=seed, runner=runner
            )
        if output is not None:
            from hepblue.toys import writing

            replay = partial(plan.run, runner) if args.tree else None
            with staged([output], combination.files) as (draft,):
                writing.write(draft, plan, runner.share(toys), results, interval, replay)
    return _show(args, results, interval, warnings)
