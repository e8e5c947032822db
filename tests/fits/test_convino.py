"""Convino's files, against Convino's own results and a joint fit."""

import json
import re

import numpy as np
import pytest
from joint import constructed_fit, joint_fit
from support import SAMPLES, needs_samples

import hepblue
from hepblue import InputError

A = constructed_fit(1, ["x1", "x2"], ["jesA", "btagA"], ["norm"])
B = constructed_fit(2, ["y"], ["jesB"])


def triangle(names, matrix, errors=None):
    return "\n".join(
        f"  {name} {'' if errors is None else f'({errors[i]:.17g})'} "
        + "\t".join(f"{x:.17g}" for x in matrix[i, : i + 1])
        for i, name in enumerate(names)
    )


def block(name, text):
    return f"[{name}]\n{text}\n[end {name}]\n"


def estimates(**values):
    rows = (f"name_{i} = {n}\nvalue_{i} = {x:.17g};" for i, (n, x) in enumerate(values.items()))
    return block("estimates", "\n".join([f"n_estimates = {len(values)}", *rows]))


SIZES = np.sqrt(B[2].diagonal())
FILES = {
    "a.txt": "Prose = ignored.\n"
    + block("hessian", triangle(A[0], np.linalg.inv(A[2])))
    + block("correlation matrix", "# empty")
    + block("not fitted", "lumiA\nx1 0.03\nx2 (-0.02+0.02)")
    + block("systematics", "norm = free\njesA = absolute")
    + block("nuisance values", f"jesA = {A[1][3]:.17g}\nbtagA = {A[1][4]:.17g}")
    + estimates(x1=A[1][0], x2=A[1][1]),
    "b.txt": block("correlation matrix", triangle(B[0], B[2] / np.outer(SIZES, SIZES), SIZES))
    + block("nuisance values", f"jesB = {B[1][1]:.17g}")
    + estimates(y=B[1][0]),
    "c.txt": block("not fitted", "jesC stat mc_stat\nz1 0.1 0.2 0.05\nz2 -0.04 0.1 0.05")
    + estimates(z1=1.2, z2=0.9),
    "more.txt": "jesC = (-0.3) jesB # a comment\n",
    "config.txt": block("global", "isDifferential = false")
    + block("inputs", "nFiles = 3\nfile0 = a.txt\nfile1 = b.txt, file2 = c.txt")
    + block("observables", "u = x1 + y + z1\nv = x2 + z2")
    + block("correlations", "jesA = (+0.5 & 1 : 0) jesB + (2e-1) lumiA\n#!FILE = more.txt")
    + block("uncertainty impacts", "jets = jesA + jesB + jesC"),
}


@pytest.fixture
def config(tmp_path):
    def write(name="", old="", new=""):
        assert not name or old in FILES[name]
        for file, text in FILES.items():
            (tmp_path / file).write_text(text.replace(old, new, 1) if file == name else text)
        return tmp_path / "config.txt"

    return write


def right():
    fits = [
        (["u", "v", *A[0][2:]], *A[1:]),
        (["u", "jesB"], *B[1:]),
        (["u", "v"], [1.2, 0.9], np.diag([0.2**2, 0.1**2])),
    ]
    shifts = [(0, "u", "lumiA", 0.03), (0, "v", "lumiA", -0.02), (2, "u", "jesC", 0.1)]
    shifts += [(2, "v", "jesC", -0.04), (2, "u", "mc", 0.05), (2, "v", "mc", 0.05)]
    pairs = [("jesA", "jesB", 0.5), ("jesA", "lumiA", 0.2), ("jesC", "jesB", -0.3)]
    found = joint_fit(fits, ["jesA", "btagA", "jesB", "jesC", "lumiA", "mc"], pairs, shifts)
    return np.array([found["u"], found["v"]]).T


def numbers(path):
    result = hepblue.combine(hepblue.load(path))
    return np.array([result.values, result.uncertainties])


def test_a_configuration_gives_the_joint_fit_and_converts(cli, config):
    path = config()
    combination = hepblue.load(path)
    assert combination.warnings == ()
    assert {file.name for file in combination.files} == set(FILES)
    sources = {source.name: source for source in combination.sources}
    assert [name for name in sources if sources[name].category == "jets"] == [
        "jesA",
        "jesB",
        "jesC",
    ]
    assert not sources["mc_stat"].statistical
    assert numbers(path) == pytest.approx(right(), rel=1e-9)
    assert cli("convert", path, path.with_suffix(".yaml")).status == 0
    assert numbers(path.with_suffix(".yaml")) == pytest.approx(right(), rel=1e-9)
    pairs = hepblue.to_dict(hepblue.load(path.with_suffix(".yaml")))["source_correlations"]
    assert ["jesA", "jesB", 0.5, [0, 1]] in pairs


def test_measurement_files_through_a_steering_file(config):
    steering = config().with_name("steering.yaml")
    steering.write_text("""
inputs:
  - {file: a.txt, parameters: {x1: {observable: u}, x2: {observable: v}}, rename: {jesA: jes}}
  - {file: b.txt, observable: u, rename: {jesB: jes}}
  - {file: c.txt, parameters: {z1: {observable: u}, z2: {observable: v}}}
sources:
  jes: {correlation: 0.5}
  stat: {correlation: 0}
""")
    alike = config("config.txt", " + (2e-1) lumiA\n#!FILE = more.txt")
    assert numbers(steering) == pytest.approx(numbers(alike), rel=1e-9)


def test_the_signs_of_two_sides_are_real(config):
    for sides, shift in (("(+0.01+0.05)", -0.03), ("(-1e-2-5e-2)", 0.03), ("(+0 -0.04)", 0.02)):
        mine = numbers(config("c.txt", "z1 0.1", f"z1 {sides}"))
        assert mine == pytest.approx(numbers(config("c.txt", "z1 0.1", f"z1 {shift}")))


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("config.txt", "isDiff", "isDif", "config.txt:2: not read, .*isdiferential"),
        ("config.txt", "nFiles = 3", "nFiles = 3\nfile3 = d.txt", "with nFiles = 3: file3"),
        ("config.txt", "[inputs]", "[extra]\nx\n[end extra]\n[inputs]", r"\[extra\] is not read"),
        ("config.txt", " + z2", "", "does not list z2"),
        ("config.txt", "(2e-1)", "(0.2 & 0 : 0.3)", "one by one"),
        (
            "config.txt",
            "jesC\n[end unc",
            "jesC\nall = jesA + lumiA\n[end unc",
            "'all' is without jesA",
        ),
        ("more.txt", "jesC", "Some prose\njesC", "more.txt:1: 'Some prose' is not"),
        ("more.txt", "jesC", "jesB = (0.1) jesA\njesC", "replaces the 0.5"),
        ("a.txt", "lumiA\nx1 0.03\nx2", "stat lumiA\nx1 1 0.03\nx2 1", "'stat' is not used"),
        ("a.txt", "# empty", "x1 (1) 1", "not used beside a Hessian"),
        ("a.txt", "absolute", "relative", r"relative terms \(jesA\)"),
        ("a.txt", "+0.02)", "+0.03)", r"asymmetric terms \(lumiA\)"),
        ("b.txt", "jesB = ", "# ", "pulls in b are taken as zero"),
    ],
)
def test_nothing_is_ignored_silently(config, name, old, new, warning):
    (found,) = hepblue.load(config(name, old, new)).warnings
    assert re.search(warning, found)


@pytest.mark.parametrize(
    ("name", "old", "new", "error"),
    [
        ("config.txt", "[end inputs]", "", r"config.txt:9: \[inputs\] is still open"),
        ("config.txt", "[end uncertainty impacts]", "", "has no .end uncertainty impacts"),
        ("config.txt", "nFiles = 3", "nFiles = 4", "lacks 'file3"),
        ("config.txt", "b.txt", "bb.txt", "config.txt:7: there is no file .*mean 'b.txt'"),
        ("config.txt", "b.txt", "a.txt", "every name to be unique"),
        ("config.txt", "+ y", "+ yy", "unknown estimate 'yy'"),
        ("config.txt", "+ z2", "+ z2 + y", "'y' already measures 'u'"),
        ("config.txt", "isDifferential = false", "normalisedInput = true", "before normalising"),
        ("more.txt", "jesC", "#!FILE = more.txt\n", "without end"),
        ("more.txt", "(-0.3)", "-0.3", "more.txt:1: cannot read"),
        ("more.txt", "(-0.3)", "(-3)", r"in \[-1, 1\]"),
        ("more.txt", "jesB", "norm", "'norm' is free"),
        ("more.txt", "jesB", "jesD", "unknown uncertainty 'jesD'"),
        ("a.txt", "absolute", "absolut", "Did you mean 'absolute'"),
        ("a.txt", "  x1  ", "  x1  -", "not positive definite"),
        ("a.txt", "  x1  ", "  x1  1 ", "a.txt:3: has 2 numbers"),
        ("a.txt", "btagA = ", "lumiA = ", "unknown uncertainty 'lumiA'"),
        ("c.txt", " stat ", " other ", "needs a column 'stat'"),
        ("c.txt", "0.2 0.05", "0.2", "c.txt:3: has 2 shifts"),
        ("c.txt", "z2 -0.04 0.1 0.05", "", "no row for z2"),
    ],
)
def test_a_fault_is_refused_by_line(config, name, old, new, error):
    with pytest.raises(InputError, match=error):
        hepblue.load(config(name, old, new))


def sample(cli, name):
    run = cli("combine", SAMPLES / "convino" / name, "--json")
    assert run.status == 0, run.err
    return json.loads(run.out)


def column(quantities, key):
    return [one[key] for one in quantities.values()]


@needs_samples
def test_the_symmetric_example_of_convino(cli):
    found = sample(cli, "symmetric/exampleconfig.txt")
    assert column(found["observables"], "value") == pytest.approx([798.495, 305.951], abs=5e-4)
    errors = column(found["observables"], "uncertainty")
    assert errors == pytest.approx([7.54556, 5.50985], abs=5e-6)
    assert found["chi2"] == pytest.approx(4.17779, abs=5e-6)
    assert not any("relative" in warning for warning in found["warnings"])


@needs_samples
def test_the_asymmetric_example_of_convino(cli):
    found = sample(cli, "example/exampleconfig.txt")
    values = column(found["observables"], "value")
    assert (np.abs(np.subtract(values, [798.67, 306.07])) < 0.1 * np.array([7.58, 5.40])).all()
    (warning,) = (one for one in found["warnings"] if "relative" in one or "asymmetric" in one)
    assert "sys_c1" in warning
    assert "sys_d3" in warning


@needs_samples
def test_the_differential_example_of_convino(cli):
    shape = sample(cli, "differential/differential_example.txt")["derived"]
    right = [0.255047, 0.488325, 0.170673, 0.085955]
    assert column(shape, "value") == pytest.approx(right, abs=1e-6)
    toys = [0.00325, 0.00549, 0.00215, 0.00168]
    assert column(shape, "uncertainty") == pytest.approx(toys, rel=0.01)
