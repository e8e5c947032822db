"""hepblue study: the parameter scan of arXiv:1405.3425."""

import argparse
from dataclasses import replace
from pathlib import Path

from hepblue.cli.common import add_json, show_json, warn
from hepblue.cli.long_run import add_long_run, count, long_run
from hepblue.errors import InputError, KeyedError
from hepblue.format1.document import Document
from hepblue.output import check_target
from hepblue.study import loading, run_study
from hepblue.study.config import SAMPLERS
from hepblue.study.report import report
from hepblue.views.blocks import as_text

EXAMPLE = """\
hepblue study -o study.root
hepblue study --sets 5e5 --sampler sobol -o paper.root"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config",
        type=Path,
        nargs="?",
        metavar="CONFIG",
        help="a YAML file with settings and ranges (default: the paper's); options override it",
    )
    parser.add_argument(
        "--sets",
        type=count,
        metavar="N",
        help="parameter sets (default: 50,000, and fewer for more than two measurements)",
    )
    parser.add_argument(
        "--toys",
        type=count,
        metavar="N",
        help="toys in each set (default: 50,000, or 32,768 Sobol points)",
    )
    parser.add_argument(
        "--sampler",
        type=str.lower,
        choices=SAMPLERS,
        help="scrambled Sobol points give far more precise means (default: random)",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE.root",
        help="for the tree of sets and the histograms; `hepblue plot` draws them",
    )
    add_json(parser)
    add_long_run(parser)


def run(args: argparse.Namespace) -> None:
    document = Document({}) if args.config is None else loading.read(args.config)
    warn(document.warnings)
    options = {name: getattr(args, name) for name in ("sets", "toys", "seed", "sampler")}
    given = {name: value for name, value in options.items() if value is not None}
    try:
        config = replace(loading.config_of(document), **given)
    except KeyedError as error:
        raise InputError(f"{'--' * (error.path[0] in given)}{error}") from None
    if args.output.suffix.lower() != ".root":
        raise InputError(
            f"{args.output}: a study is written as a ROOT file. End its name in .root."
        )
    check_target(args.output, document.files)
    with long_run(args, args.output) as runner, document.located():
        study = run_study(config, runner=runner)
        study.save(args.output)
    data = study.to_dict()
    warn(
        f"the {method} BLUE failed for {failed:,} toys. Their sets' figures leave them out; "
        f"see the branch failed_{method}."
        for method, failed in data["failed"].items()
        if failed
    )
    if args.json:
        show_json(data)
    else:
        print(as_text(report(data)))
