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
    if unwritten := "".join(sorted({c for text in texts for c in _add_fallbacks(text)})):
        warnings.warn(
            f"No installed font has {unwritten[:8]!r}, so the labels show boxes. "
            "Install one that does, such as Noto Sans CJK, and delete matplotlib's font cache.",
            stacklevel=3,
        )
        if _BOXES not in get_font_names():
            _write_boxes(figure, texts, unwritten)
    return figure, axes


def _add_fallbacks(text: Text) -> frozenset[str]:
    """Add installed fonts to a label, the most helpful first. Return what none can write."""
    families, missing = list(text.get_fontfamily()), frozenset(text.get_text()) - {"\n"}
    for family in families:
        missing = _lacking(findfont(FontProperties(family=[family])), missing)
    while missing:
        fonts = [font for font in fontManager.ttflist if "Resort" not in font.name]
        fonts.sort(key=lambda font: (font.style != "normal", "Sans" not in font.name, font.name))
        best = min(fonts, key=lambda font: len(_lacking(font.fname, missing)))
        if (left := _lacking(best.fname, missing)) == missing:
            # Naming the font of boxes keeps matplotlib from warning of every character.
            families += {_BOXES} & set(get_font_names())
            break
        families.append(best.name)
        missing = left
    text.set_fontfamily(families)
    return missing


def _write_boxes(figure: Figure, texts: list[Text], unwritten: str) -> None:
    """Replace the characters, of which matplotlib would warn whenever the figure is drawn."""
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
