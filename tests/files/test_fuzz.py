"""Damaged inputs give a result or an InputError, and numbers are read as they were meant."""

import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CONFIGS
from tables.test_bfin import TEXT
from tables.test_tables import SAME

import hepblue
from hepblue.format1 import notation
from hepblue.readers import units
from hepblue.views.labels import pieces

SEEDS = {
    ".yaml": [(CONFIGS / name).read_text() for name in ("peelle.yaml", "binned_spectrum.yaml")],
    ".csv": list(SAME.values()),
    ".bfin": [TEXT],
}
SPLINTERS = [
    *"\n\t ,;:#'\"{}[]|%±−-+.0eE*&!?$\\^_", "", "1e999", "nan", "1e-300", "null", "value", "total",
    "correlation", "bins", "# unit: ", "# percent: ", "<<: ", "\u0663", "²", "up", "down",
]  # fmt: skip
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(SPLINTERS)),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("suffix", SEEDS)
@settings(max_examples=400)
@given(edits=EDITS, seed=st.integers(0, 100))
def test_no_damage_gives_a_traceback(tmp_path_factory, suffix, edits, seed):
    text = SEEDS[suffix][seed % len(SEEDS[suffix])]
    for place, length, splinter in edits:
        start = int(place * len(text))
        text = text[:start] + splinter + text[start + length :]
    (path := tmp_path_factory.getbasetemp() / f"fuzz{suffix}").write_text(text, encoding="utf-8")
    try:
        combination = hepblue.load(path)
    except hepblue.InputError as error:
        message = str(error)
    else:
        message = str(path)
        with suppress(hepblue.HepblueError):
            assert all(map(math.isfinite, hepblue.combine(combination).values))
    assert message.startswith(str(path))


@given(st.floats(-1e30, 1e30), st.sampled_from(["r", ".17e", ".17E"]))
def test_a_number_reads_back_however_it_is_pasted(number, form):
    text = repr(number) if form == "r" else format(number, form)
    assert notation.number(text) == number
    assert notation.number(f"\u00a0{text.replace('-', '−')} ") == number
    assert notation.number(text.replace(".", ","), ",") == number
    assert notation.absolute(notation.shift(f"{text} %"), 100) == pytest.approx(number)


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*SPLINTERS, *"123456789()/×", "10^", "GeV", r"\pm"])).map("".join))
def test_any_text_is_a_finite_shift_or_is_refused(text):
    with suppress(ValueError):
        shift = notation.shift(text)
        sides = shift.values() if isinstance(shift, dict) else [shift]
        assert all(math.isfinite(notation.absolute(side, 1e-3)) for side in sides)
    assert units.factor(text, text) == 1


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"${}^_' xα%", r"\bar", r"\frac", r"\input", "\\"])).map("".join))
def test_the_mathematics_of_any_label_is_balanced_and_harmless(label):
    for piece in pieces(label) or ():
        bare = piece.text.replace(r"\{", "").replace(r"\}", "")
        assert not piece.math or (bare.count("{") == bare.count("}") and "input" not in bare)
