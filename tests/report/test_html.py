"""What a fitted test shows in Jupyter."""

import base64
import io
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pandas as pd
import pytest
from drawing import close_figures, fit, hue  # noqa: F401
from matplotlib import image, pyplot

from localdep.datasets import load_ethanol

ENGINE = load_ethanol()


class Page(HTMLParser):
    """The tags and the pieces of text of a fragment, which must be well nested."""

    def __init__(self, test):
        super().__init__()
        self.tags, self.pieces, self.open = [], [], []
        self.feed(test._repr_html_())
        assert not self.open
        self.text = "".join(self.pieces)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag != "img":
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.pieces.append(data)

    def picture(self):
        (source,) = (attrs["src"] for tag, attrs in self.tags if tag == "img")
        return image.imread(io.BytesIO(base64.b64decode(source.split("image/png;base64,")[1])))


@pytest.mark.parametrize(
    ("x", "grid"), [("E", "auto"), ("C", "auto"), ("E", "full")], ids=["two", "none", "many"]
)
def test_the_page_holds_every_sentence_of_the_summary(x, grid):
    test = fit(ENGINE[x], ENGINE.NOx, grid=grid)
    summary, text = test.summary(), Page(test).text
    assert text.index(summary.headline) < text.index(summary.verdict)
    for sentence in (*summary.facts, *summary.regions, *summary.reading):
        assert sentence in text


def test_the_map_is_embedded_without_opening_a_figure():
    test = fit(ENGINE.E, ENGINE.NOx)
    picture = Page(test).picture()
    middle = picture[len(picture) // 2, :, :3]
    assert hue(middle[[len(middle) * 3 // 10, len(middle) * 6 // 10]]).tolist() == [1, -1]
    assert not pyplot.get_fignums()
    assert len(test._repr_html_()) < 100_000


def test_the_page_suits_a_dark_theme_whatever_the_plotting_style():
    with matplotlib.style.context("dark_background"):
        page = Page(fit(ENGINE.E, ENGINE.NOx))
        assert matplotlib.rcParams["figure.facecolor"] == "black"
    assert page.picture()[0, 0].tolist() == [1, 1, 1, 1]
    assert not any("color" in attrs.get("style", "") for _, attrs in page.tags)


def test_names_and_labels_stay_text():
    name, labels = '"><script>a & b</script>', ["<b>$1 to $2</b>", "<i>$3 to $4</i>"]
    x = pd.Categorical(np.repeat(labels, 30), labels, ordered=True)
    page = Page(fit(x, np.arange(60), (name, "$a$")))
    assert {tag for tag, _ in page.tags} <= {"div", "span", "ol", "ul", "li", "img"} | {
        "details",
        "summary",
    }
    assert name in page.text and labels[0] in page.text
    assert any(name in attrs.get("alt", "") for _, attrs in page.tags)
    assert all(piece == "$" or "$" not in piece for piece in page.pieces)
