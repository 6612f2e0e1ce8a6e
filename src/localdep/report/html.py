"""A fitted test as HTML, for Jupyter."""

import base64
import io
from collections.abc import Iterable
from html import escape
from typing import Any

from localdep.report.result import Result
from localdep.report.summary import summarize

_MAP_INCHES = (5.5, 4.6)
_MAP_DPI = 150
_MAP_WIDTH = 460  # CSS pixels, so that a fine screen gets nearly two image pixels for each
_FINDINGS_IN_VIEW = 3


def result_html(result: Result) -> str:
    """What does a fitted test show in a notebook? Its findings in words, and its map.

    The fragment has no script and no style sheet, and fetches nothing. Its text takes the page's
    colour, so it suits light and dark themes. All names and values are escaped.
    """
    from localdep.plotting.view import View

    summary, growth = summarize(result), View(result).growth
    first, rest = summary.regions[:_FINDINGS_IN_VIEW], summary.regions[_FINDINGS_IN_VIEW:]
    heading = (
        f'<div style="opacity:0.75">{_text(summary.title)}</div>'
        '<div style="font-size:1.15em;font-weight:bold;margin-top:0.3em">'
        f"{_text(summary.headline)}</div>"
        f'<div style="margin-top:0.3em">{_text(summary.verdict)}</div>'
    )
    words = [
        _list("ol", first),
        _folded(f"{len(rest)} more", _list("ol", rest, start=len(first) + 1)),
        f'<div style="opacity:0.75;margin-bottom:0.6em">{_text(" ".join(summary.facts))}</div>',
        _folded("How to read this", _list("ul", summary.reading)),
    ]
    # The two `ignore` classes keep MathJax away from names, in its versions 2 and 3.
    return (
        '<div class="localdep-result tex2jax_ignore mathjax_ignore" style="display:flex;'
        "flex-wrap:wrap;gap:0.6em 1.5em;align-items:flex-start;max-width:75em;line-height:1.4;"
        'text-align:left;overflow-wrap:anywhere">'
        f'<div style="width:100%">{heading}</div>'
        f'<div style="flex:1 1 22em;min-width:0">{"".join(words)}</div>'
        f'<img src="data:image/png;base64,{_map_png(result, growth)}" '
        f'width="{_MAP_WIDTH * growth:.0f}" '
        f'alt="{escape(f"{summary.title}. Map of q, with the flagged regions outlined.")}" '
        'style="max-width:100%;height:auto;border-radius:6px">'
        "</div>"
    )


def _text(text: str) -> str:
    # Notebook viewers take what stands between two dollar signs of one element for mathematics.
    return escape(text).replace("$", "<span>$</span>")


def _list(tag: str, items: Iterable[str], start: int = 1) -> str:
    body = "".join(f'<li style="margin-bottom:0.35em">{_text(item)}</li>' for item in items)
    numbering = f' start="{start}"' if start > 1 else ""
    style = "margin:0 0 0.6em;padding-left:1.7em"
    return f'<{tag}{numbering} style="{style}">{body}</{tag}>' if body else ""


def _folded(label: str, body: str) -> str:
    handle = f'<summary style="cursor:pointer;display:list-item">{label}</summary>'
    return f'<details style="margin-bottom:0.6em">{handle}{body}</details>' if body else ""


def _map_png(result: Result, growth: float) -> str:
    """Draw the map on white, outside pyplot, which would show it a second time."""
    import matplotlib.style
    from matplotlib.figure import Figure

    from localdep.plotting import LocalDependenceDisplay

    # The user's fonts are kept, because they may be the only ones that can write the names.
    fonts: dict[Any, Any] = dict(matplotlib.rcParams.find_all(r"^font\.(?!size)"))
    image = io.BytesIO()
    with matplotlib.style.context(["default", fonts]):
        figure = Figure(figsize=(_MAP_INCHES[0] * growth, _MAP_INCHES[1] * growth))
        LocalDependenceDisplay(result).plot("q", figure)
        figure.savefig(
            image, format="png", dpi=_MAP_DPI, bbox_inches="tight", metadata={"Software": None}
        )
    return base64.b64encode(image.getvalue()).decode("ascii")
