"""hepblue study: the parameter scan of arXiv:1405.3425."""

import argparse
import json
from dataclasses import replace
from pathlib import Path

from hepblue.cli.long_run import add_long_run, count, long_run
from hepblue.output import check_target, staged
from hepblue.study import Config, run_study
from hepblue.study.config import SAMPLERS

EXAMPLE = """\
hepblue study -o study.root
hepblue study configs/study/paper_sobol.yaml -o paper.root
hepblue plot study.root"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sets", type=count, metavar="N", help="parameter sets (default: 50,000)")
    parser.add_argument("--toys", type=count, metavar="N", help="toys in each set")
    parser.add_argument("--sampler", choices=SAMPLERS)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE.root")
    add_long_run(parser)


def run(args: argparse.Namespace) -> None:
    from hepblue.writers.study_root import write

    given = {name: getattr(args, name) for name in ("sets", "toys", "seed", "sampler")}
    config = replace(Config(), **{name: v for name, v in given.items() if v is not None})
    check_target(args.output)
    with long_run(args, args.output) as runner:
        study = run_study(config, runner=runner)
        with staged([args.output]) as (draft,):
            write(study, draft)
    print(json.dumps(study.to_dict()))
