"""Fonts for names that the figure's own font cannot write, such as Chinese or Japanese ones."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from matplotlib import font_manager
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

# From matplotlib 3.11, a font that has a box for every character.
_BOXES = "Last Resort High-Efficiency"


@contextmanager
def glyph_warnings_held() -> Iterator[None]:
    """Let a plot measure its labels in silence, before `choose_fonts` has seen them."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ |Matplotlib currently does not support")
        yield


def choose_fonts(figure: Figure) -> None:
    """Back each label with installed fonts that have its characters; warn once if none does."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    unwritten: set[str] = set()
    for text in texts:
        families = list(text.get_fontfamily())
        missing = frozenset(text.get_text()) - {"\n"}
        for family in families:
            missing = _lacking(font_manager.findfont(_font(family)), missing)
        if missing:
            further, missing = _installed_fonts(missing, len(font_manager.fontManager.ttflist))
            text.set_fontfamily([*families, *further])
            unwritten |= missing
    if not unwritten:
        return
    warnings.warn(
        f"No installed font has {''.join(sorted(unwritten)[:8])!r}, so the labels show boxes. "
        "Install one that does, such as Noto Sans CJK, and delete matplotlib's font cache.",
        stacklevel=3,
    )
    # Left alone, matplotlib would warn of every character whenever the figure is drawn.
    if _BOXES in font_manager.get_font_names():
        for text in texts:
            if unwritten & set(text.get_text()):
                text.set_fontfamily([*text.get_fontfamily(), _BOXES])
        return
    boxes = dict.fromkeys(map(ord, unwritten), "□")
    for axis in figure.findobj(Axis):
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if unwritten & set("".join(labels)):
            axis.set_ticklabels([label.translate(boxes) for label in labels])
    for text in texts:
        text.set_text(text.get_text().translate(boxes))


def _font(family: str) -> font_manager.FontProperties:
    return font_manager.FontProperties(family=[family])


@cache
def _lacking(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return characters
    return frozenset(c for c in characters if not font.get_char_index(ord(c)))


@cache
def _installed_fonts(missing: frozenset[str], _n_fonts: int) -> tuple[list[str], frozenset[str]]:
    """Pick fonts, the most helpful first. Return them, and the characters that none has."""
    entries = sorted(
        font_manager.fontManager.ttflist,
        key=lambda font: (font.style != "normal", "Sans" not in font.name, font.name, font.fname),
    )
    paths: dict[str, str] = {}
    for font in entries:
        if "lastresort" not in font.name.lower().replace(" ", ""):
            paths.setdefault(font.name, font.fname)
    chosen: list[str] = []
    while missing:
        left = {name: _lacking(path, missing) for name, path in paths.items()}
        best = min(left, key=lambda name: len(left[name]))
        if left[best] == missing:
            break
        chosen.append(best)
        missing = left[best]
    return chosen, missing
