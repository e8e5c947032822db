"""Results as JSON or YAML, with their input."""

import json
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml

from hepblue.errors import InputError
from hepblue.format1.dump import to_dict
from hepblue.result import Result


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


# Quote text such as '1e3', which YAML 1.2 would read back as a number.
_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?[0-9.]+[eE][-+]?[0-9]+$"), list("-+.0123456789")
)


def _with_its_digits(dumper: Any, number: Decimal) -> Any:
    """0.30 stays 0.30. YAML 1.1 takes a power of ten for a number only after a decimal point."""
    text = f"{number:f}" if number.adjusted() > -7 else f"{number:e}"
    text = text if "." in text else text.replace("e", ".0e")
    return dumper.represent_scalar(f"tag:yaml.org,2002:{'float' if '.' in text else 'int'}", text)


_Dumper.add_representer(Decimal, _with_its_digits)


def as_json(data: Any) -> str:
    return json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def as_yaml(data: Any) -> str:
    return yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )


def traceable_input(result: Result) -> dict[str, Any] | None:
    """The input to store with a result. None if it would unblind it, or has Python functions."""
    try:
        return None if result.blind else to_dict(result.combination)
    except InputError:
        return None


def write_data(data: dict[str, Any], path: Path) -> None:
    render = as_json if path.suffix.lower() == ".json" else as_yaml
    path.write_text(render(data), encoding="utf-8")


def write(result: Result, path: Path) -> None:
    write_data(result.to_dict() | {"input": traceable_input(result)}, path)
