"""The slider through a derivation, in a real browser."""

import pytest
from lifetime_sym.widgets import explore

import lifetime_sym as ls

STEPS = ls.Flowgraph([(1, 2, 0.5), (1, 3, 0.5), (2, 1, 0.25), (2, 3, 0.75)]).reduce(1, 3)


@pytest.fixture
def address(tmp_path):
    (path := tmp_path / "walk.html").write_text(explore(STEPS).to_html(), "utf-8")
    return path.as_uri()


@pytest.mark.browser
def test_the_keyboard_walks_through_the_steps_and_print_shows_them_all(page, address):
    page.goto(address)
    first = page.locator("img:visible").get_attribute("src")
    for _ in range(4):
        page.get_by_label("step").press("ArrowRight")
    assert page.locator("li:visible").count() == 5
    assert STEPS[4].text in page.locator("li[aria-current]").inner_text()
    assert page.locator("img:visible").get_attribute("src") != first
    page.emulate_media(media="print")
    assert page.locator("li:visible").count() == len(STEPS)


@pytest.mark.browser
def test_with_no_script_every_step_shows(browser, address):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(address)
        assert (page.locator("li:visible").count(), page.locator("input:visible").count()) == (len(STEPS), 0)
