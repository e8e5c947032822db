import shutil

import pytest

import hepblue


@pytest.fixture
def awkward():
    """A result whose names would break LaTeX, HTML, Markdown, plots and spreadsheets."""
    shifts = {
        "stat": [3, 4, 5],
        "JES_1 & 2": ["2%", "3%", "1%"],
        "$x": [1, 1, 2],
        "a|b #1": [1] * 3,
    }
    data = hepblue.to_dict(
        hepblue.from_arrays(
            [100, 90, 95],
            shifts,
            dict.fromkeys(shifts, 0.3),
            names=[r"t\bar{t}", "<b>", "=A1"],
            categories={"$x": "<script>alert(1)</script>"},
            title=r"50% of \input{x} </title>",
            unit="µb",
        )
    )
    data["sources"]["stat"]["label"] = r"$\sigma_\mathrm{stat}$"
    return hepblue.combine(hepblue.from_dict(data))


@pytest.fixture
def page():
    """A page of the Chromium on the PATH."""
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is absent")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page()
        browser.close()
