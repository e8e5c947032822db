"""Plausible calls work or say what to pass, and help() describes every argument."""

import importlib
import inspect
import re

import numpy as np
import pandas as pd
import pytest
from support import CONFIGS

import hepblue

PATH = CONFIGS / "single_top_8tev.yaml"


def test_one_array_of_uncertainties():
    result = hepblue.combine(hepblue.from_arrays([1, 2], [0.1, 0.2]))
    assert (result.value, result.uncertainty) == pytest.approx((1.2, 125**-0.5))
    assert "independent" in result.warnings[0]
    assert hepblue.from_arrays([1, 2], np.array([0.1, 0.2]), 0).warnings == ()


def test_the_advice_for_a_covariance_works():
    covariance = np.array([[0.01, 0.005], [0.005, 0.04]])
    with pytest.raises(hepblue.InputError, match=r"numpy.sqrt\(numpy.diag\(C\)\)"):
        hepblue.from_arrays([1, 2], covariance)
    s = np.sqrt(np.diag(covariance))
    result = hepblue.combine(hepblue.from_arrays([1, 2], s, covariance / np.outer(s, s)))
    assert result.value == pytest.approx(1 + 0.005 / 0.04)


def test_names_in_a_list():
    found = hepblue.from_arrays([1, 2, 4], [1, 1, 1], 0, names=["a", "b", "c"])
    assert hepblue.combine(found.without(["a", "b"])).value == pytest.approx(4)


TOP = hepblue.load(PATH)
RESULT = hepblue.combine(TOP)
THINGS = {
    "a file": str(PATH),
    "a number": 0.5,
    "nothing": None,
    "numbers": [1.0, 2.0],
    "an array": np.eye(2),
    "a dict": {"a": 1.0},
    "a table": pd.DataFrame({"a": [1.0, 2.0], "b": [0.1, 0.2]}),
    "a combination": TOP,
    "a result": RESULT,
}
TWO = ([1, 2], {"a": [0.1, 0.2], "b": [0.1, 0.1]})
CALLS = {
    **{
        name: getattr(hepblue, name)
        for name in hepblue.__all__
        if name.islower() and name not in ("save", "from_arrays", "__version__")
    },
    "from_arrays(x, shifts)": lambda x: hepblue.from_arrays(x, [0.1, 0.2]),
    "from_arrays(values, x)": lambda x: hepblue.from_arrays([1, 2], x),
    "from_arrays(values, shifts, x)": lambda x: hepblue.from_arrays(*TWO, x),
    **{
        key: lambda x, key=key: hepblue.from_arrays(*TWO, {"a": 0, "b": 0}, **{key: x})
        for key in ("scalings", "categories", "names", "observables", "experiments", "unit")
    },
    "save(x, path)": lambda x: hepblue.save(x, "saved.json"),
    "method": lambda x: hepblue.combine(TOP, method=x),
    **{
        name: getattr(TOP, name)
        for name in ("without", "without_source", "with_variation", "subcombination")
    },
    **{
        name: lambda x, name=name: hepblue.combine(getattr(TOP, name)("jes", x))
        for name in ("with_correlation", "with_scaling", "with_factor")
    },
    "result[x]": RESULT.__getitem__,
    "to_pandas": RESULT.to_pandas,
}


@pytest.mark.parametrize("call", CALLS)
def test_a_call_works_or_raises_an_input_error(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refusals = []
    for name, thing in THINGS.items():
        try:
            CALLS[call](thing)
        except hepblue.InputError as error:
            refusals.append(str(error))
        except Exception as error:
            pytest.fail(f"with {name}: {error!r}")
    assert refusals
    assert max(map(len, refusals)) < 600


def public():
    for suffix in ("", ".diagnostics", ".plots", ".runs", ".study", ".toys"):
        module = importlib.import_module(f"hepblue{suffix}")
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(item) or name in ("Config", "Prediction", "Runner"):
                yield path, item
            if inspect.isclass(item):
                for method, function in inspect.getmembers(item, inspect.isroutine):
                    ours = getattr(function, "__module__", None) or ""
                    if ours.startswith("hepblue") and not method.startswith("_"):
                        yield f"{path}.{method}", function


INTERNAL = ("Config.range_of", "Runner.map", "Runner.share")
FUNCTIONS = {path: item for path, item in public() if not path.endswith(INTERNAL)}


@pytest.mark.parametrize("path", FUNCTIONS)
def test_help_describes_every_argument(path):
    signature, text = inspect.signature(FUNCTIONS[path]), inspect.getdoc(FUNCTIONS[path]) or ""
    names = [name for name in signature.parameters if name != "self"]
    assert text
    assert [name for name in names if not re.search(rf"`\**{name}`|\n *\**{name}: ", text)] == []
    assert not re.search(r"collections\.abc|numpy\._|typing\.|hepblue\.\w+\.", str(signature))
