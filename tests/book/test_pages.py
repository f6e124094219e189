"""Every built page, in a real browser with no network."""

import re
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest

BOOK = Path(__file__).parents[2] / "book"
PAGES = sorted(str(path.relative_to(BOOK).with_suffix("")) for path in BOOK.rglob("*.md"))
UNWANTED = re.compile(
    r"Traceback|\w+Warning:|VBox\(|An explorer with|<Axes|<Figure|\\frac|\\left|\\text|\\\(|\\\[|\$\$|it/s"
)
PROSE = """() => {
    const copy = document.querySelector("article").cloneNode(true);
    copy.querySelectorAll("script, style, mjx-container, .cell_input, .doctest").forEach((node) => node.remove());
    return copy.textContent;
}"""
CURVES = (
    """(slider) => [...slider.closest(".ls-explorer").querySelectorAll(".curve")].map((x) => x.getAttribute("d"))"""
)


@pytest.mark.browser
@pytest.mark.parametrize("name", PAGES)
def test_page_is_clean_and_its_sliders_work(name, site, page):
    errors, path = [], site / "book" / f"{name}.html"
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("requestfailed", lambda request: errors.append(request.url))
    page.goto(path.as_uri())
    page.evaluate("() => window.MathJax?.startup?.promise.then(() => null)")
    assert UNWANTED.findall(page.evaluate(PROSE)) == []
    assert page.locator("mjx-merror, .stderr, .traceback").count() == 0
    for alt in page.eval_on_selector_all("article img", "(images) => images.map((x) => x.alt)"):
        assert len(alt.split()) > 4
    for link in page.eval_on_selector_all("a[href]", "(links) => links.map((x) => x.href)"):
        assert not link.startswith("file:") or Path(unquote(urlparse(link).path)).exists(), link
    for slider in page.locator(".ls-explorer:not(.ls-steps) input").all():
        before, start = slider.evaluate(CURVES), slider.input_value()
        assert any(before)
        assert slider.evaluate("(x) => x.labels[0].firstChild.textContent")
        slider.press("End" if start == "0" else "Home")
        assert slider.evaluate(CURVES) != before
        slider.fill(start)
    for walk in page.locator(".ls-steps").all():
        assert walk.locator("li:visible").count() == 1
        walk.locator("input").press("End")
        assert walk.locator("li:visible").count() == walk.locator("li").count()
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert path.stat().st_size < 2 * 10**6
    assert [error for error in errors if "THEBE_JS_URL" not in error] + page.outside == []


def test_the_tour_shows_the_reference_values(site):
    text = (site / "book/tour.html").read_text("utf-8")
    for value in ("9.182693969937116153696334e-21", "31643.4653465", "167108.133", "8.799214652", "21.300945706"):
        assert value in text
