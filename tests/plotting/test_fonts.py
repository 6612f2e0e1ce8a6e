"""Labels in any script are written with a font that has them, or noted once."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from drawing import close_figures, fit  # noqa: F401
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from localdep import plot_pairs, test_pairs
from localdep.plotting import fonts

NAMES = "温度", "湿り"
LEVELS = ["低い", "高い"]
FRAME = pd.DataFrame(
    {NAMES[0]: pd.Categorical(np.repeat(LEVELS, 30), LEVELS, True), NAMES[1]: np.arange(60)}
)


@pytest.fixture(autouse=True)
def only_matplotlibs_own_fonts(monkeypatch):
    own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)


def install_font(path, characters):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((400, 800)), pen.lineTo((800, 0)), pen.closePath()
    glyphs = dict.fromkeys([".notdef", "mark"], pen.glyph())
    builder = FontBuilder(1000, isTTF=True)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "mark"))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    font_manager.fontManager.addfont(path)


def drawn(what):
    """Draw and save a picture; return its first axes and the warnings on the way."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if what == "screen":
            display = plot_pairs(test_pairs(FRAME, n_resamples=999), FRAME)
        else:
            display = fit(*(FRAME[name] for name in NAMES), NAMES).plot(what)
        display.figure_.savefig(io.BytesIO(), format="png", dpi=30)
    return display.axes_[0], [str(w.message) for w in caught if w.category is UserWarning]


@pytest.mark.parametrize("what", ["q", "screen"])
def test_an_installed_font_that_has_the_characters_is_used(what, tmp_path):
    install_font(tmp_path / "triangles.ttf", "".join([*NAMES, *LEVELS]))
    ax, notes = drawn(what)
    assert notes == []
    assert ax.get_xlabel() == NAMES[0]
    for label in (ax.xaxis.label, *ax.get_xticklabels()):
        assert label.get_fontfamily()[-1] == "Triangles"


@pytest.mark.parametrize("has_font_of_boxes", [True, False])
@pytest.mark.parametrize("what", ["q", "screen"])
def test_without_one_there_is_a_single_note(what, has_font_of_boxes, monkeypatch):
    if not has_font_of_boxes:
        monkeypatch.setattr(fonts, "_BOXES", "")
    (note,) = drawn(what)[1]
    assert note.startswith("No installed font has")
