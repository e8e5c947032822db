"""The public API and the options of the commands, as released. Lines are only added to api.txt.

`python tests/release/test_api.py` prints today's lines.
"""

import argparse
import dataclasses
import importlib
import inspect
from pathlib import Path

from hepblue.cli import COMMANDS

MODULES = ["", ".diagnostics", ".plots", ".runs", ".study", ".toys"]
INTERNAL = {
    "Combination": {
        *("categories", "files", "layout", "open", "predictor", "select", "source", "typed"),
        *("constraints", "derived", "source_correlations", "subcombinations", "variations"),
    },
    "Result": {"predictions", "quantities"},
    "Config": {"range_of", "size", "size_names"},
    "Runner": {"map", "share"},
}
BUILT_BY_USERS = {"Config", "Prediction", "Runner"}


def parameters(name, function):
    """A line for each, so that a new one changes no other."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if one.kind is one.KEYWORD_ONLY else place
        default = "" if one.default is one.empty else f"={one.default!r}"
        yield f"{name}({where}: {one.name}{default})"


def members(name, kind):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in sorted({*vars(kind), *fields} - INTERNAL.get(kind.__name__, set())):
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(vars(kind).get(member)):
                yield from parameters(f"{name}.{member}", vars(kind)[member])


def lines():
    for suffix in MODULES:
        module = importlib.import_module(f"hepblue{suffix}")
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if inspect.isfunction(item) or name in BUILT_BY_USERS:
                yield from parameters(path, item)
            if inspect.isclass(item):
                yield from members(path, item)
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"hepblue.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            yield from (f"hepblue {command} {word}" for word in action.option_strings)


def test_the_api_is_the_released_one():
    assert set(lines()) == set(Path(__file__).with_name("api.txt").read_text().splitlines())


if __name__ == "__main__":
    print(*lines(), sep="\n")
