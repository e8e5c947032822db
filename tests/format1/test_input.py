import json
import re

import jsonschema
import numpy as np
import pytest
import yaml
from support import CONFIGS

from hepblue import InputError, combine, from_dict, load, to_dict

GOOD = """\
unit: pb
measurements:
  ATLAS:
    value: 200
    uncertainties:
      stat: 2
      lumi: 3%
  CMS:
    value: 100
    uncertainties:
      stat: 4
      lumi: 5%
sources:
  stat: {correlation: 0}
  lumi: {correlation: 0.5}
"""


@pytest.fixture
def edited(tmp_path):
    def write(*changes):
        text = GOOD
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        path = tmp_path / "input.yaml"
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("unit:", "units:", 1, "units: unknown key 'units'. Did you mean 'unit'?"),
        ("unit: pb", "format: 2", 1, "reads format 1, not 2"),
        ("value: 100", "valeu: 100", 9, "measurements.CMS.valeu: unknown key 'valeu'. Did you"),
        ("    value: 100\n", "", 8, "measurements.CMS: give either a 'value'"),
        ("lumi: 5%", "stat: 5", 12, "duplicate key 'stat' (first on line 11)"),
        ("  CMS:", "  ATLAS:", 8, "duplicate key 'ATLAS'"),
        ("  CMS:", "  Atlas:", 8, "'ATLAS' and 'Atlas' differ only in letter case"),
        ("lumi: 5%", "Lumi: 5%", 12, "'lumi' and 'Lumi' differ only in letter case"),
        ("0.5}", "0.5}\n  jes: {}", 16, "sources.jes: source 'jes' is declared but used nowhere"),
        ("  lumi: {", "  lumo: {", 15, "used nowhere. Did you mean 'lumi'?"),
        ("  lumi: {correlation: 0.5}\n", "", 7, "shared by ATLAS and CMS but has no correlation"),
        ("value: 100", "value: .nan", 9, "measurements.CMS.value: '.nan' is not a finite number"),
        ("stat: 4", "stat: 1e999", 11, "is not a finite number"),
        ("stat: 4", "stat: 1e200", 11, "beyond the limit"),
        ("stat: 4", "stat:", 11, "is empty"),
        ("stat: 4", "stat: [4, 5]", 11, "has shifts per bin"),
        ("stat: 4", "stat: {up: 4}", 11, "the key 'down' is missing"),
        ("stat: 4", "stat: {size: 4, variance: [1, 2]}", 11, "must be [a0, a1, a2]"),
        ("0.5}", "1.2}", 15, "sources.lumi.correlation: 1.2 is outside [-1, 1]"),
        ("0.5}", "50}", 15, "If it is in percent, write 50%."),
        ("0.5}", "0,5}", 15, "write a decimal point"),
        ("0.5}", "0.5, scaling: relatve}", 15, "Did you mean 'relative'?"),
        ("0.5}", "[[1]]}", 15, "the matrix is 1 x 1, but must be 2 x 2"),
        ("0.5}", "[[1, 0], [0]]}", 15, "this row has 1 entries"),
        ("0.5}", "[[1, 0.5], [0.4, 1]]}", 15, "(ATLAS, CMS) is 0.5, but (CMS, ATLAS) is 0.4"),
        ("0.5}", "[[1, 0.5], [0.5, 0.9]]}", 15, "the diagonal is 0.9 for CMS"),
        ("0.5}", "{within: 1}}", 15, "the key 'between' is missing"),
        ("0.5}", "{default: 0, pairs: [[ATLAS, CSM, 1]]}}", 15, "unknown measurement 'CSM'"),
        ("0.5}", "{default: 0, pairs: [[CMS, CMS, 1]]}}", 15, "with itself"),
        ("0.5}", "{default: 0, pairs: [[ATLAS, CMS, 1], [CMS, ATLAS, 0]]}}", 15, "given twice"),
        ("stat: 4\n      lumi: 5%", "stat: 0", 10, "'CMS' has no uncertainty"),
        ("value: 100", "value: 0", 12, "a relative shift needs a value that is not zero"),
        ("lumi: 5%", "lumi: 5", 7, "percent for ATLAS and absolute for CMS"),
        ("unit: pb", "observables: {combind: {}}", 1, "Did you mean 'combined'?"),
        ("unit: pb", "variations: {v: {without: LHCb}}", 1, "variations.v: unknown measurement"),
        ("unit: pb", "unit: !!python/object/apply:os.getcwd []", 1, "tag"),
    ],
)
def test_an_error_gives_file_line_key_and_cause(cli, edited, old, new, line, message):
    path = edited(old, new)
    run = cli("combine", path)
    assert (run.status, run.out) == (2, "")
    assert run.err.startswith(f"error: {path}:{line}: ")
    assert message in run.err


def test_a_relative_scaling_on_a_value_of_zero(edited):
    path = edited("value: 100", "value: 0", "5%", "5", "0.5}", "0.5, scaling: relative}")
    with pytest.raises(InputError, match=r":12: .*CMS.uncertainties.lumi: .* value of zero"):
        load(path)


def test_a_bad_default_is_blamed_on_the_default(edited):
    path = edited("unit: pb", "defaults: {correlation: [[1]]}", "{correlation: 0.5}", "")
    with pytest.raises(InputError, match=r":1: defaults.correlation: the matrix is 1 x 1"):
        load(path)


@pytest.mark.parametrize(
    "changes",
    [
        ("stat: 2", "stat: 2000e-3"),
        ("ATLAS", "NO", "CMS", "183"),
        ("3%", "3 %"),
        ("stat: 2", "stat: ±2"),
        ("0.5}", "50%}"),
        ("stat: 2", "stat: {up: 3, down: -1}"),
        ("stat: 2", "stat: {up: 2, down: -1}", "stat: {corr", "stat: {symmetrise: max, corr"),
        ("lumi: 3%", "lumi: {up: 0, down: -6%}"),
        ("lumi: 3%", "lumi: {up: -4%, down: 2%}", "0.5}", "-0.5}"),
        ("lumi: 3%", "lumi: 6", "0.5}", "0.5, scaling: relative}"),
        ("unit: pb", "defaults: {correlation: 0}", "  stat: {correlation: 0}\n", ""),
        ("0.5}", "{within: 1, between: 0.5}}"),
        ("0.5}", "{within: 0.5, between: 0}}", "    value", "    experiment: LHC\n    value"),
        ("0.5}", "[[1, 0.5], [0.5, 1]]}"),
        ("0.5}", "{default: 0, pairs: [[CMS, ATLAS, 0.5]]}}"),
    ],
)
def test_ways_to_say_the_same(edited, changes):
    result = combine(load(edited(*changes)))
    t = result.value
    np.testing.assert_allclose(result.standard.measurement_covariance, [[40, 15], [15, 41]])
    relative = np.array([[9, 7.5], [7.5, 25]]) * (t / 100) ** 2
    np.testing.assert_allclose(result.measurement_covariance, np.diag([4, 16]) + relative)


def test_names_stay_names(edited):
    assert list(combine(load(edited("ATLAS", "NO", "CMS", "0183"))).weights) == ["NO", "0183"]


def test_percent_can_be_constant(edited):
    result = combine(load(edited("0.5}", "0.5, scaling: constant}")))
    np.testing.assert_allclose(result.measurement_covariance, [[40, 15], [15, 41]])


def test_a_misspelt_source_in_one_measurement_is_a_warning(edited):
    [warning] = load(edited("lumi: 5%", "lumo: 5%")).warnings
    assert re.search("'lumo' of CMS .* Did you mean 'lumi'", warning)


def test_an_unchanged_input_is_kept_as_typed(edited):
    data = to_dict(load(edited("stat: 2", "stat: +3 -1")))
    assert data["measurements"]["ATLAS"]["uncertainties"] == {
        "stat": {"up": 3, "down": -1},
        "lumi": "3%",
    }
    assert to_dict(from_dict(data)) == data


@pytest.fixture
def validator(cli):
    schema = json.loads(cli("example", "schema").out)
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_the_schema_takes_every_config(validator):
    for path in [*CONFIGS.glob("*.yaml"), *CONFIGS.glob("*/steering.yaml")]:
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    "change",
    [
        ("unit:", "units:"),
        ("0.5}", "1.2}"),
        ("0.5}", "0, scaling: big}"),
        ("stat: 4", "stat: {up: 4}"),
    ],
)
def test_the_schema_flags_mistakes(validator, edited, change):
    assert validator.is_valid(yaml.safe_load(GOOD))
    assert not validator.is_valid(yaml.safe_load(edited(*change).read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("first", "second", "warning"),
    [
        ({"observable": "m_top"}, {"observable": "m top"}, "count as two observables"),
        ({"observable": "pt"}, {"observable": "pt."}, "count as two observables"),
        ({"experiment": "CMS"}, {"experiment": "ＣＭＳ"}, "count as two experiments"),
        ({}, {"uncertainties": {"btag": 1}}, "count as two sources"),
        ({"observable": "mass"}, {}, "no 'observable' is given for B"),
        ({"observable": "W+ 1.1"}, {"observable": "W+ 11"}, None),
    ],
)
def test_names_that_would_split_one_thing_into_two(first, second, warning):
    plain = {"value": 1, "uncertainties": {"b_tag": 1}}
    measurements = {"A": plain | first, "B": plain | second}
    warnings = from_dict({"measurements": measurements, "defaults": {"correlation": 0}}).warnings
    assert [warning in text for text in warnings] == [True] * bool(warning)
