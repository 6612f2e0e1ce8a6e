"""Fonts for names that the figure's own font cannot write, such as Chinese or Japanese ones."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font_names
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

# From matplotlib 3.11, a font that has a box for every character.
_BOXES = "Last Resort High-Efficiency"


def with_fonts(draw: Callable[..., tuple[Figure, list]], *arguments: Any) -> tuple[Figure, list]:
    """Draw, and give each label fonts that have its characters. Warn once if none is installed."""
    with warnings.catch_warnings():  # drawing measures labels before they have their fonts
        warnings.filterwarnings("ignore", r"Glyph \d+ |Matplotlib currently does not support")
        figure, axes = draw(*arguments)
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    texts = [text for text in texts if _beyond_own_fonts(text)]
    fallbacks, unwritten = _find_fonts(frozenset().union(*map(_beyond_own_fonts, texts)))
    if unwritten:
        warnings.warn(
            f"No installed font has {unwritten[:8]!r}, so the labels show boxes. "
            "Install one that does, such as Noto Sans CJK, and delete matplotlib's font cache.",
            stacklevel=3,
        )
        # Left alone, matplotlib would warn of every character whenever the figure is drawn.
        if _BOXES in get_font_names():
            fallbacks.append(_BOXES)
        else:
            _write_boxes(figure, texts, unwritten)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *fallbacks])
    return figure, axes


def _beyond_own_fonts(text: Text) -> frozenset[str]:
    missing = frozenset(text.get_text()) - {"\n"}
    for family in text.get_fontfamily():
        missing = _lacking(findfont(FontProperties(family=[family])), missing)
    return missing


def _find_fonts(missing: frozenset[str]) -> tuple[list[str], str]:
    """Pick installed fonts, the most helpful first. Return them, and what none can write."""
    fonts = [font for font in fontManager.ttflist if "Resort" not in font.name]
    fonts.sort(key=lambda font: (font.style != "normal", "Sans" not in font.name, font.name))
    chosen = []
    while missing:
        best = min(fonts, key=lambda font: len(_lacking(font.fname, missing)))
        if (left := _lacking(best.fname, missing)) == missing:
            break
        chosen.append(best.name)
        missing = left
    return chosen, "".join(sorted(missing))


def _write_boxes(figure: Figure, texts: list[Text], unwritten: str) -> None:
    boxes = dict.fromkeys(map(ord, unwritten), "□")
    for axis in figure.findobj(Axis):
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if set(unwritten) & set("".join(labels)):
            axis.set_ticklabels([label.translate(boxes) for label in labels])
    for text in texts:
        text.set_text(text.get_text().translate(boxes))


@cache
def _lacking(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return characters
    return frozenset(c for c in characters if not font.get_char_index(ord(c)))
