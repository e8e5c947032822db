"""Expressions, constraints and derived quantities against closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hepblue import ConvergenceError, InputError, combine, from_dict, to_dict


def measuring(*rows, **keys):
    """Each row is an expression, a value and an uncertainty."""
    measurements = {
        f"m{i}": {"measures": text, "value": value, "uncertainties": {"stat": size}}
        for i, (text, value, size) in enumerate(rows)
    }
    sources = {"stat": {"correlation": 0, "statistical": False}}
    return {"measurements": measurements, "sources": sources, **keys}


AB = ("a", 2, 0.1), ("b", 3, 0.2)


@pytest.mark.parametrize(
    ("text", "value", "by_a", "by_b"),
    [
        ("-a + 2*b - (1 - a)/4", 4.25, -0.75, 2),
        ("a*b", 6, 3, 2),
        ("a/b", 2 / 3, 1 / 3, -2 / 9),
        ("a**b", 8, 12, 8 * math.log(2)),
        ("-a**2 + (a - b)**3", -5, -1, -3),
        ("2**-a × +b", 0.75, -0.75 * math.log(2), 0.25),
        ("sqrt(a + b)", 5**0.5, 0.5 / 5**0.5, 0.5 / 5**0.5),
        ("exp(a − b)", 1 / math.e, 1 / math.e, -1 / math.e),
        ("log(`a`) - b", math.log(2) - 3, 0.5, -1),
        ("abs(a - b) * sqrt(4) + b", 5, -2, 3),
    ],
)
def test_values_and_derivatives(text, value, by_a, by_b):
    result = combine(from_dict(measuring(*AB, derived={"d": text})))
    assert result["d"].value == pytest.approx(value)
    assert list(result["d"].weights.values()) == pytest.approx([by_a, by_b])
    assert_allclose(
        result.quantities.covariance[2], [0.01 * by_a, 0.04 * by_b, 0.01 * by_a**2 + 0.04 * by_b**2]
    )
    assert result.to_dict()["derived"]["d"]["breakdown"] == {
        "stat": pytest.approx(math.hypot(0.1 * by_a, 0.2 * by_b))
    }


def test_any_name_can_be_quoted():
    data = measuring(
        ("`B -> K`", 2, 0.1),
        ("lambda", 3, 0.1),
        ("`B -> K` * μ", 8, 0.1),
        constraints=["`x = 1` = lambda"],
    )
    assert {n: e.value for n, e in combine(from_dict(data)).observables.items()} == pytest.approx(
        {"B -> K": 2, "lambda": 3, "μ": 4, "x = 1": 3}
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "no meaning"),
        ("a.real", "no meaning"),
        ("a if b else 1", "no complete"),
        ("a^2", r"power as \*\*"),
        ("2 a", r"write \* for a product"),
        ("a // b", "no complete"),
        ("sin(a)", "no function 'sin'"),
        ("sqrt()", "no complete"),
        ("(" * 500 + "a" + ")" * 500, "no complete"),
        ("-" * 900 + "a", "nested deeper|no complete"),
        ("+".join("a" * 5000), "more than 2000"),
        ("9**9**9**9 * a", "not a finite"),
        ("a / 0", "not a finite"),
        ("a - a", "depends on no observable"),
        ("c + a", "unknown observable 'c'"),
        ("integral(a)", "unknown spectrum 'a'"),
        ("sqrt(a - b)", "undefined at the result"),
    ],
    ids=lambda item: item[:20],
)
def test_a_bad_expression(text, cause):
    with pytest.raises(InputError, match=f"derived.d: .*({cause})"):
        combine(from_dict(measuring(*AB, derived={"d": text})))


def test_derived_quantities_cannot_multiply_without_bound():
    derived = {"d0": "a * b"} | {f"d{i + 1}": f"d{i} * d{i}" for i in range(40)}
    with pytest.raises(InputError, match="too long"):
        from_dict(measuring(*AB, derived=derived))


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_a_constraint_shares_out_the_excess_by_variance(unit):
    rows = [(name, value * unit, size * unit) for name, value, size in AB]
    data = measuring(*rows, constraints=f"a + b = {4.5 * unit}", derived={"sum": "a + b"})
    result = combine(from_dict(data))
    assert_allclose(result.values / unit, [1.9, 2.6])
    assert_allclose(result.covariance / unit**2, 0.008 * np.array([[1, -1], [-1, 1]]))
    assert (result.chi2, result.ndf) == (pytest.approx(5), 1)
    assert list(result.pulls.values()) == pytest.approx([5**0.5] * 2)
    assert result["sum"].uncertainty == 0


def test_a_point_is_projected_onto_a_circle():
    data = measuring(("x", 3, 0.5), ("y", 4, 0.5), constraints=["x**2 + y**2 = 16"])
    result = combine(from_dict(data))
    assert_allclose(result.values, [2.4, 3.2])
    assert_allclose(result.uncertainties, [0.4, 0.3])
    assert result.chi2 == pytest.approx(4)


def test_a_constraint_can_fix_an_observable():
    result = combine(
        from_dict(
            measuring(("a", 2, "5%"), ("a + b", 5, 0.2), constraints="b = 3")
            | {"sources": {"stat": {"correlation": 0, "scaling": "relative"}}}
        )
    )
    assert_allclose(result.values, [2, 3])
    assert result["b"].uncertainty == 0
    assert np.isnan(result.correlation[0, 1])


def test_a_parameter_is_found_from_afar_and_shifts_scale_at_the_prediction():
    text = "800 * (172.5 / m)**5"
    data = measuring((text, 700, "10%"), (text, 900, "10%"), unit="pb")
    result = combine(from_dict(to_dict(from_dict(data).without())))
    assert result.value == pytest.approx(172.5)
    assert result.uncertainty == pytest.approx(172.5 * 0.1 / 5 / 2**0.5)
    assert_allclose(result.predictions, 800)
    assert result.standard.predictions[0] == pytest.approx(
        (1 / 700 + 1 / 900) / (700**-2 + 900**-2)
    )
    assert result.combination.observables[0].unit == ""
    assert "started near ±1 for m" in result.notes[0]


def test_start_chooses_between_solutions():
    data = measuring(("x**2", 4, 0.1), observables={"x": {"start": -1}})
    assert combine(from_dict(data)).value == pytest.approx(-2)


def test_very_precise_values_converge():
    data = measuring(
        ("a", 1.00115965218073, 3e-13), ("a * b", 137.194914, 1e-6), ("b", 137.035999084, 2e-8)
    )
    assert combine(from_dict(data))["a"].value == pytest.approx(1.00115965218073, abs=1e-15)


@pytest.mark.parametrize(
    ("rows", "keys", "cause", "remedy"),
    [
        ([("c * d", 1, 1)], {}, "do not determine c and d", {"constraints": "c = 2"}),
        (
            [],
            {"constraints": ["a + b = 5", "2*a = 10 - 2*b"]},
            "'a . b = 5' and '2.a = 10 - 2.b' repeat",
            {"constraints": "a + b = 5"},
        ),
        (
            [],
            {"constraints": ["a / b = 2", "a = 2*b"]},
            "repeat each other",
            {"constraints": "a / b = 2"},
        ),
        (
            [],
            {"constraints": ["a + b = 5", "a + b = 6"]},
            "'a . b = 5' and 'a . b = 6'.*contradict",
            {"constraints": "a + b = 6"},
        ),
        ([], {"constraints": ["a**2 = -1"]}, "no values were found", {"constraints": "a**2 = 1"}),
        ([], {"constraints": ["a = 1", "b = 1"]}, "fix every observable", {"constraints": "a = 1"}),
        ([], {"constraints": ["a <= 1"]}, "one equation", {"constraints": "a = 1"}),
        (
            [("log(c - 5)", 1, 1)],
            {},
            "first values, c = 1.*start",
            {"observables": {"c": {"start": 6}}},
        ),
        (
            [("mass", 1, 1), ("a * masss", 2, 1)],
            {},
            "'masss'. Did you mean 'mass'",
            {"observables": {"masss": {}}},
        ),
        (
            [("B_mu", 1, 1)],
            {"constraints": "a + Bmu = 3"},
            "Did you mean 'B_mu'",
            {"constraints": "a + B_mu = 3"},
        ),
        (
            [("sigma", 1, 1), ("sigam / a", 2, 1)],
            {},
            "Did you mean 'sigma'",
            {"observables": {"sigam": {}}},
        ),
    ],
)
def test_a_refusal_and_its_remedy(rows, keys, cause, remedy):
    with pytest.raises(InputError, match=cause):
        combine(from_dict(measuring(*AB, *rows, **keys)))
    mended = from_dict(measuring(*AB, *rows, **remedy))
    assert np.isfinite(combine(from_dict(to_dict(mended.without()))).values).all()


def test_a_similar_name_is_a_warning_and_a_relative_is_not():
    data = measuring(("sigma_s", 1, 1), ("a * sigma_t", 2, 1), *AB)
    assert "Did you mean 'sigma_s'" in from_dict(data).warnings[0]
    assert not from_dict(
        measuring(("F_0", 0.6, 0.1), ("F_L", 0.3, 0.1), constraints="F_0 + F_L + F_R = 1")
    ).warnings


def test_a_value_out_of_reach_does_not_converge():
    with pytest.raises(ConvergenceError, match=r"converge.* x.*start"):
        combine(from_dict(measuring(("exp(x)", -1, 0.1))))


def test_blinding_hides_derived_values_and_predictions():
    result = combine(from_dict(measuring(*AB, ("a * b", 6, 1), derived={"d": "a / b"})), blind=True)
    assert np.isnan([*result.quantities.values, *result.predictions, *result.pulls.values()]).all()
    assert result["d"].uncertainty > 0


def test_what_cannot_be_derived_any_more_is_left_out_with_a_warning():
    fewer = from_dict(measuring(*AB, derived={"d": "a / b", "e": "2 * a"})).without("b")
    assert list(combine(fewer).derived) == ["e"]
    assert "'d' can no longer be derived" in fewer.warnings[0]


def test_a_very_precise_sum_acts_as_a_constraint():
    result = combine(from_dict(measuring(*AB, ("a + b", 4.5, 1e-10), derived={"sum": "a + b"})))
    assert_allclose(result.values, [1.9, 2.6])
    assert_allclose(result.quantities.uncertainties, [0.008**0.5, 0.008**0.5, 1e-10], rtol=1e-5)


def test_a_denominator_can_be_negative():
    result = combine(from_dict(measuring(("a", 2, 0.1), ("a / c", -4, 0.1))))
    assert result["c"].value == pytest.approx(-0.5)
