"""The page, as text and in a real browser. `make test-browser` runs those that need one."""

import os
import re
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pandas as pd
import pytest
import real_tables
from browser import chromium, find_chromium
from matplotlib import pyplot

from localdep import explore

MARKUP = [
    "</script><script>window.ran=1</script>",
    '"><img src=x onerror=ran=1>',
    r"$\bad{$ {{7*7}}",
]


@pytest.fixture(scope="module")
def penguins():
    return explore(real_tables.load("penguins"), top=4)


@pytest.fixture(scope="module")
def marked_up():
    """A report in which every name and label looks like HTML, TeX or a template."""
    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    labels = np.array(MARKUP)[np.digitize(x + noise, [-1, 1])]
    data = pd.DataFrame(dict(zip(MARKUP, [x, labels, np.where(x > 1, np.nan, noise)], strict=True)))
    report = explore(data.assign(**{"<b>constant": 1}))
    report.title = "</title><b>"
    return report


def elements(text):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(text)
    return found


def test_the_page_is_one_small_file_that_fetches_nothing(penguins, tmp_path):
    text = penguins.to_html(tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text("utf-8") == text == penguins.to_html()
    assert len(text) < 500_000 and not re.search(r"url\(|@import|https?:", text)
    found = elements(text)
    places = {f"#{attributes['id']}" for _, attributes in found if "id" in attributes}
    for _, attributes in found:
        address = attributes.get("src", attributes.get("href", "data:"))
        assert address.startswith("data:") or address in places
    tags = [tag for tag, _ in found]
    assert tags.count("img") > tags.count("article") == 4  # a reversal has a second picture


def test_names_and_labels_stay_text(marked_up):
    tags = [tag for tag, _ in elements(marked_up.to_html())]
    assert tags.count("script") == 1 and tags.count("img") == len(marked_up.findings) > 0
    assert "<b>constant" not in marked_up.to_html() and "{{7*7}}" in marked_up.to_html()


def test_the_pictures_ignore_the_callers_style_and_leave_no_figure_open():
    data = real_tables.load("penguins")[["body_mass_g", "sex"]]
    plain, figures = explore(data).to_html(), pyplot.get_fignums()
    with matplotlib.rc_context({"figure.facecolor": "black", "text.color": "white"}):
        assert explore(data).to_html() == plain
    assert pyplot.get_fignums() == figures


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        pytest.skip("needs Chromium on the PATH")
    with chromium() as running:
        yield running


@pytest.fixture
def show(browser, tmp_path, request):
    """Open some HTML from a file, and check afterwards that it made no error and no request."""
    pages, faults = [], []

    def show(text, **options):
        path = tmp_path / "page.html"
        path.write_text(text, "utf-8")
        pages.append(page := browser.new_page(offline=True, **options))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield show
    for page in pages:
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{request.node.name}.png", full_page=True)
        page.close()
    assert faults == []


def column(page, number):
    return page.locator(f".ld-pairs tbody tr:visible td:nth-child({number})").all_inner_texts()


def in_view(locator):
    return locator.evaluate("e => Math.abs(e.getBoundingClientRect().top) < innerHeight / 2")


@pytest.mark.browser
def test_the_pairs_can_be_sorted_and_searched(show, penguins):
    page = show(penguins.to_html())
    for descending in (True, False):
        page.get_by_role("button", name="Spearman").click()
        cells = column(page, 6)
        numbers = [float(cell) for cell in cells[: cells.index("–")]]
        assert numbers == sorted(numbers, reverse=descending)
        assert len(numbers) == penguins.pairs["spearman"].count()
    page.get_by_role("button", name="x", exact=True).click()
    assert column(page, 1) == sorted(column(page, 1))
    page.get_by_label("Search").fill("ISLAND bill")
    assert sorted(column(page, 2)) == ["bill_depth_mm", "bill_length_mm"]
    assert page.get_by_role("status").inner_text().startswith("2 of ")


@pytest.mark.browser
@pytest.mark.parametrize("scripts", [True, False])
def test_a_cell_of_the_map_leads_to_its_finding(show, penguins, scripts):
    page = show(penguins.to_html(), java_script_enabled=scripts)
    page.get_by_label("Finding 3").first.click()
    card = page.locator("article:target")
    assert penguins.findings["x"][2] in card.locator("h3").inner_text()
    assert 0 <= card.bounding_box()["y"] < 100
    assert page.get_by_label("Search").is_visible() == scripts
    assert len(column(page, 1)) == penguins.pairs.attrs["n_tests"]


@pytest.mark.browser
def test_the_keyboard_reaches_everything(show, penguins):
    page, reached = show(penguins.to_html()), []
    for _ in range(40):
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.ariaLabel"))
        if page.evaluate("document.activeElement.textContent") == "Rows":
            break
    assert {f"Finding {number}" for number in range(1, 5)} <= set(reached)
    page.keyboard.press("Enter")
    assert page.locator("th[aria-sort]").inner_text() == "Rows"
    page.get_by_label("Finding 2").last.press("Enter")
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.closest('article').id").endswith("finding-2")


@pytest.mark.browser
@pytest.mark.parametrize("report", ["penguins", "marked_up"])
def test_the_page_fits_a_phone_and_runs_none_of_the_data(show, report, request):
    text = request.getfixturevalue(report).to_html()
    page = show(text, viewport={"width": 360, "height": 740}, color_scheme="dark")
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.width > 280)")
    assert page.evaluate("window.ran") is None


@pytest.mark.browser
@pytest.mark.parametrize(("ink", "paper"), [(0, 255), (238, 17)], ids=["light", "dark"])
def test_two_pages_in_one_notebook_keep_to_themselves(show, penguins, ink, paper):
    colour = f"rgb({ink}, {ink}, {ink})"
    cells = "".join(f"<div>{penguins._repr_html_()}</div>" for _ in range(2))
    page = show(
        f'<!DOCTYPE html><meta charset="utf-8"><body style="color: {colour}; '
        f'background: rgb({paper} {paper} {paper})"><h1>Notebook</h1>{cells}'
    )
    first, second = page.locator(".localdep-page").all()
    second.get_by_label("Search").fill("island")
    assert len(column(second, 1)) < len(column(first, 1)) == penguins.pairs.attrs["n_tests"]
    second.get_by_label("Finding 2").first.click()
    assert in_view(second.locator("article").nth(1)) and "#" not in page.url
    assert second.locator("h3").first.evaluate("e => getComputedStyle(e).color") == colour
    assert page.locator("body > h1").evaluate("e => getComputedStyle(e).fontSize") == "32px"
