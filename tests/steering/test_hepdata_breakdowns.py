"""The layouts of a table that lists the errors of another."""

import numpy as np
import pytest
from steering.hepdata_tables import (
    EDGES,
    column,
    entry,
    measured,
    spectrum,
    table,
)

BY_BIN = [[3, 4], [6, 8], [12, 16]]
BREAKDOWNS = {
    "a row per source": table(
        [column("Source", ["a", "b"])], *(column("", u, "%") for u in BY_BIN)
    ),
    "named bins, out of order": table(
        [column("Source", ["a", "b"])],
        *(column(name, BY_BIN[i], "%") for i, name in ((2, "20-40"), (0, "0-10"), (1, "10-20"))),
    ),
    "a variable per source": table(
        [column("x", EDGES[::-1])], column("a", ["12%", "6%", "3%"]), column("b", [0.8] * 3)
    ),
    "a row per bin and source": table(
        [column("bin", [3, 3, 1, 1, 2, 2]), column("source", ["a", "b"] * 3)],
        column("variation down", [-12, -16, -2, -4, -6, -8], "%"),
        column("variation up", [12, 16, 4, 4, 6, 8], "%"),
    ),
    "a row per source and bin, with one size": table(
        [column("source", [*"aaabbb"]), column("x", EDGES * 2)], column("", [0.6] * 3 + [0.8] * 3)
    ),
    "a variable per bin, with errors and a blank row": table(
        [column("Source", ["a", "", "b"])],
        *(
            column(name, [*measured([""], **{"s [%]": [a]}), "", *measured([""], **{"t [%]": [b]})])
            for name, (a, b) in zip(["[20,40]", "[10,20]", "[0,10]"], BY_BIN[::-1], strict=True)
        ),
    ),
    "errors without values": table(
        [column("x", EDGES)], column("", measured([""] * 3, a=[3, 6, 12], b=[4, 8, 16]), "%")
    ),
}


@pytest.mark.parametrize("form", BREAKDOWNS)
def test_a_breakdown_in_a_table_of_its_own(steer, form):
    files = {"t_yaml": spectrum(stat=[2, 1, 0.5], sys=[1, 1, 1]), "b_yaml": BREAKDOWNS[form]}
    c = steer(entry(breakdown={"file": "b.yaml", "replaces": "sys"}), **files)
    assert [source.name for source in c.sources] == ["stat", "a", "b"]
    assert c.shifts[:, 1:] == pytest.approx(np.array([[0.6, 0.8]] * 3))
    assert c.warnings == ()
    c = steer(entry(breakdown={"file": "b.yaml"}))
    assert "'sys' of 't'" in c.warnings[0]
    assert "looks like the total of a and b" in c.warnings[0]


def test_a_breakdown_that_does_not_add_up_is_reported(steer):
    files = {"t_yaml": spectrum(sys=[1, 1, 1]), "b_yaml": BREAKDOWNS["a row per source"]}
    c = steer(entry(breakdown={"file": "b.yaml", "replaces": "sys", "percent": False}), **files)
    assert "adds up to 10 times sys" in c.warnings[0]
