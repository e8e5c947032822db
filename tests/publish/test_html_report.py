"""The HTML report: one screen for a convener, the rest folded, at any width."""

import base64
import html
import re

import pytest
from support import CONFIGS, DATA

import hepblue

TOP_MASS = hepblue.load(CONFIGS / "top_mass_lhc_run1.yaml")


def figures_of(page):
    """The texts of each figure. Matplotlib puts them in comments before their glyphs."""
    found = re.findall(r'alt="Plot of the ([^"]*)"[^>]*base64,([^"]*)"', page)
    return {
        name: [html.unescape(t).strip() for t in re.findall("<!--(.*?)-->", svg)]
        for name, data in found
        for svg in [base64.b64decode(data).decode()]
    }


def words_of(page):
    return html.unescape(re.sub(r"<style.*</style>|<[^>]*>", "", page, flags=re.DOTALL))


def report_of(combination, path, digits=None, **options):
    hepblue.save(hepblue.combine(combination, **options), path / "r.html", digits=digits)
    return (path / "r.html").read_text("utf-8")


@pytest.fixture(scope="module")
def top_mass(tmp_path_factory):
    return report_of(TOP_MASS, tmp_path_factory.mktemp("report"))


def test_it_opens_with_the_published_numbers(top_mass):
    first = words_of(top_mass.partition("</section>")[0])
    assert re.search(r"mt = 172.5[12] ± 0.33 GeV ± 0.14 \(stat\) ± 0.30 \(syst\)", first)
    assert "15 measurements of 2 experiments, 26 sources" in first
    assert "b-JES 0.18, Statistical 0.14" in first
    assert "Warning: the correlation matrix is not positive semi-definite" in first


def test_figures_and_tables_have_labels_and_no_names(top_mass):
    """Warnings name the input's keys, as does the table that says which label each has."""
    shown = re.sub(r'<p class="remark.*?</p>|>Sources<.*?</table>', "", top_mass, flags=re.DOTALL)
    drawn = " ".join(text for texts in figures_of(top_mass).values() for text in texts)
    assert re.findall(r"(?:ATLAS|CMS)_\w+|LHC\w+", f"{words_of(shown)} {drawn}") == []
    assert "Colour reconnection" in drawn


@pytest.mark.parametrize("width", [1280, 390])
def test_it_is_folded_and_fits_the_screen(top_mass, page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.set_content(top_mass)
    last = page.locator(".glance" if width > 1000 else ".glance .warning").bounding_box()
    assert last["y"] + last["height"] < 800
    assert page.evaluate("document.documentElement.scrollHeight") < 1500
    assert page.locator("table:visible").count() == 0
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert page.locator("table:visible").count() == page.locator("table").count() > 10
    assert page.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.parametrize("width", [390, 420])
def test_names_stay_text_and_nothing_is_fetched(tmp_path, awkward, page, width):
    hepblue.save(awkward, tmp_path / "r.html")
    requests, faults = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: faults.append(message.text))
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((tmp_path / "r.html").as_uri())
    assert page.title() == awkward.combination.title
    names = {r"t\bar{t}", "<b>", "=A1", "JES_1 & 2", "$x", "a|b #1"}
    assert names <= set(page.locator("td").all_text_contents())
    assert page.locator("script, b").count() == 0
    widths = dict(page.evaluate("[...document.images].map(one => [one.alt, one.naturalWidth])"))
    shown = ("summary", "categories", "breakdown", "weights", "pulls", "convergence", "study scan")
    assert {f"Plot of the {name}" for name in shown} <= set(widths)
    assert len(widths) == page.locator("img").count() == 9
    assert min(widths.values()) > 100
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert {"Values", "Studies", "Inputs"} <= set(page.locator("h2").all_inner_texts())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert faults == []


def test_fits_have_their_nuisances_and_one_rounding(tmp_path):
    fits = hepblue.load(CONFIGS / "two_fits.yaml")
    page, result = report_of(fits, tmp_path, digits=3), hepblue.combine(fits)
    value, figures = f"{result.value:.3f} ± {result.uncertainty:.3f}", figures_of(page)
    assert words_of(page).count(value) >= 2
    assert [text for text in figures["summary"] if text.startswith(value)]
    assert f"{result.uncertainty:.3f}" in figures["breakdown"]
    assert {"Jet energy scale", "A", "B", "Combined"} <= set(figures["nuisances"])
    assert "2 fits, 5 sources" in page


@pytest.mark.parametrize(
    "path",
    [DATA / "expected" / "spectra" / "ratio.yaml", CONFIGS / "rebinned_shape.yaml"],
    ids=lambda path: path.stem,
)
def test_a_blinded_report_has_no_value(tmp_path, path):
    page = report_of(combination := hepblue.load(path), tmp_path, digits=5, blind=True)
    figures, result = figures_of(page), hepblue.combine(combination)
    text = words_of(page) + str(figures)
    values = [*result.quantities.values, *result.predictions, *combination.values]
    assert [x for x in values if x > 0.1 and f"{x:.5f}" in text] == []
    assert f"{result.uncertainties[0]:.5f}" in text
    assert not [name for name in figures if name.startswith(("pulls", "convergence"))]
