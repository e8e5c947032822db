import math

import pytest
from support import CONFIGS, DATA

from hepblue import combine, from_arrays, load
from hepblue.views.labels import Name, plain
from hepblue.views.rounding import chosen, quoted


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (0.827, 0.119, "0.83 ± 0.12"),  # the two examples of the Review of Particle Physics
        (0.827, 0.367, "0.8 ± 0.4"),
        (0.827, 0.3549, "0.83 ± 0.35"),
        (0.827, 0.355, "0.8 ± 0.4"),
        (0.827, 0.949, "0.8 ± 0.9"),
        (0.827, 0.095, "0.83 ± 0.10"),
        (172.85, 1.12, "172.9 ± 1.1"),
        (-0.001, 0.5, "0.0 ± 0.5"),
        (15792.1, 357.5, "15800 ± 400"),
        (1.40632e-4, 5.312e-6, "(1.41 ± 0.05)e-4"),
        (3.21e9, 1.5e7, "(3.210 ± 0.015)e9"),
        (math.nan, 0.12, "blinded ± 0.12"),
    ],
)
def test_pdg_rounding(value, uncertainty, text):
    with chosen("pdg"):
        assert quoted(value, uncertainty) == text


@pytest.mark.parametrize(("suffix", "view"), [(".txt", str), (".html", lambda r: r._repr_html_())])
def test_the_views_are_as_pinned(suffix, view):
    result = combine(load(CONFIGS / "single_top_8tev.yaml"))
    pinned = (DATA / "views" / "single_top_8tev").with_suffix(suffix)
    assert view(result) + "\n" == pinned.read_text(encoding="utf-8")
    assert repr(result) == "<Result: combined = 85.3 ± 12.2 pb>"


@pytest.mark.parametrize("command", ["combine", "check"])
@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_reports_fit_80_columns(cli, command, path):
    run = cli(command, path)
    assert run.status == 0
    assert max(map(len, run.out.splitlines())) <= 80
    shown = (s.name if command == "check" else plain(Name.of(s)) for s in load(path).sources)
    assert all(name in run.out for name in shown)


def test_names_are_text_in_html():
    result = combine(
        from_arrays([1, 2], {"a&b": [1, 1]}, {"a&b": 0}, names=["<b>", "B"], title="<i>")
    )
    html = result._repr_html_()
    assert all(text in html for text in ("&lt;b&gt;", "&lt;i&gt;", "a&amp;b"))
    assert "<b>" not in html
