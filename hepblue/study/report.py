"""The summary of a study, as blocks of text."""

from typing import Any

from hepblue.study.config import METHODS
from hepblue.views.blocks import Block, Heading, Paragraph, Table
from hepblue.views.rounding import UNDEFINED


def _shown(number: float | None, spec: str) -> str:
    return UNDEFINED if number is None else format(number, spec)


def _row(title: str, found: dict[str, Any]) -> list[str]:
    methods = [found["methods"][method] for method in METHODS]
    return [
        title,
        f"{found['sets']:,}",
        *(_shown(method["median_abs_bias"], ".2g") for method in methods),
        _shown(found["iterative_better"], ".1%"),
        *(_shown(method["median_pull_std"], ".3f") for method in methods),
    ]


def report(data: dict[str, Any]) -> list[Block]:
    """From the `to_dict()` of a study."""
    config, selections = data["config"], data["selections"]
    everything = selections["all sets"]
    sets, toys = everything["sets"], "Sobol points" if config["sampler"] == "sobol" else "toys"
    share = "" if sets == config["sets"] else f" of {config['sets']:,}"
    noise = _shown(everything["methods"]["iterative"]["median_bias_error"], ".2g")
    return [
        Heading(
            f"{config['measurements']} measurements: {sets:,}{share} sets × "
            f"{config['toys']:,} {toys}, seed {config['seed']}"
        ),
        Table(
            ["", "sets", "|bias| std", "|bias| iter", "better", "width std", "width iter"],
            [_row(title, found) for title, found in selections.items() if found["sets"]],
        ),
        Paragraph(
            "Medians over the sets of the absolute bias and of the pull's width, for the standard "
            "and the iterative BLUE. The truth is 1. 'better' is the share of sets in which "
            f"the iterative |bias| is smaller. The median error of a set's bias is {noise}.\n"
            f"The iteration did not settle in {data['cycling']:.2%} of toys; they got the fixed "
            f"point. Failed toys: {data['failed']['standard']:,} standard, "
            f"{data['failed']['iterative']:,} iterative."
        ),
    ]
