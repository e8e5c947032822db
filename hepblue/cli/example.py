"""`hepblue example`."""

import argparse
import sys
from pathlib import Path

from hepblue.errors import InputError, unknown
from hepblue.output import staged
from hepblue.views.blocks import wrapped

EXAMPLE = "hepblue example single_top_8tev -o single_top.yaml"
SCHEMA = "schema"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="without it, list them all")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="write it here, not to standard output; a folder for an example of several files",
    )


def _bundled() -> dict[str, Path]:
    """Each example's file. A steering file stands for its whole folder."""
    package = Path(__file__).parent.parent
    folder = package / "configs"  # in a wheel; a checkout has it beside the package
    folder = folder if folder.is_dir() else package.parent / "configs"
    found = {path.stem: path for path in folder.glob("*.*")}
    found |= {path.parent.name: path for path in folder.glob("*/steering.yaml")}
    found |= {f"study/{path.stem}": path for path in folder.glob("study/*.yaml")}
    return dict(sorted(found.items()))


def _description(path: Path) -> str:
    """The comment on its first line."""
    return path.read_text(encoding="utf-8").partition("\n")[0].strip('#" ')


def run(args: argparse.Namespace) -> None:
    examples = _bundled()
    if args.name is None:
        for name, path in examples.items():
            print(f"{name}\n{wrapped('    ' + _description(path), '    ')}")
        print(f"{SCHEMA}\n    The JSON Schema of input and steering files, for editors.")
        print(f"\nWrite one out with: {EXAMPLE}")
        return
    if args.name == SCHEMA:
        _write_schema(args.output)
        return
    name = args.name.removesuffix(Path(args.name).suffix)
    if name not in examples:
        raise InputError(unknown("example", args.name, examples))
    path = examples[name]
    if path.name == "steering.yaml":
        if args.output is None:
            raise InputError(f"'{name}' has several files. Name a folder for them with -o.")
        args.output.mkdir(exist_ok=True)
        _copy({args.output / part.name: part for part in sorted(path.parent.iterdir())})
    elif args.output is None:
        sys.stdout.write(path.read_text(encoding="utf-8"))
    else:
        _copy({args.output / path.name if args.output.is_dir() else args.output: path})


def _write_schema(target: Path | None) -> None:
    from hepblue.format1.definition import FORMAT, INPUT
    from hepblue.steering import STEERING
    from hepblue.writers.data import as_json

    text = as_json(
        {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "title": f"hepblue input, format {FORMAT}",
            "if": {"required": ["inputs"]},
            "then": STEERING.schema(),
            "else": INPUT.schema(),
        }
    )
    if target is None:
        sys.stdout.write(text)
        return
    with staged([target]) as (draft,):
        draft.write_text(text, encoding="utf-8")


def _copy(originals: dict[Path, Path]) -> None:
    for target, original in originals.items():
        # An example soon becomes somebody's input.
        if target.is_file() and target.read_bytes() != original.read_bytes():
            raise InputError(f"{target}: exists, and is not overwritten. Use another name.")
    with staged(list(originals)) as drafts:
        for draft, original in zip(drafts, originals.values(), strict=True):
            draft.write_bytes(original.read_bytes())
    for target in originals:
        print(f"wrote {target}", file=sys.stderr)
