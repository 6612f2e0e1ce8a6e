"""The page's pictures and map. Its layout is in templates/, where every value is escaped."""

import base64
import io
from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from localdep import __version__
from localdep.estimators import LocalDependenceTest
from localdep.exploration.findings import Finding
from localdep.report.ordering import related_order
from localdep.report.wording import format_name

MOST_MAPPED, MOST_LISTED = 80, 3000  # columns and pairs; they keep the page under 3 MB
_INCHES, _DPI = (4.8, 3.1), 150


class Picture(NamedTuple):
    """A PNG in base 64, and its size in pixels."""

    data: str
    width: int
    height: int


class PairMap(NamedTuple):
    """Some columns in order, and the screen's row for each rejected pair of them, both ways."""

    names: list[Hashable]
    n_left_out: int
    cells: dict[tuple[Hashable, Hashable], Any]
    numbers: dict[tuple[Hashable, Hashable], int]  # of the findings


def draw(finding: Finding) -> list[Picture]:
    """Draw a finding, and then the pair given its lead if something is left to see."""
    return [
        _picture(fit.test) for fit in finding.fits if fit is finding.fits[0] or fit.test.reject_
    ]


def _picture(test: LocalDependenceTest) -> Picture:
    """Draw on white, outside pyplot, which would show it a second time."""
    import matplotlib.style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    fonts = {name: matplotlib.rcParams[name] for name in ("font.family", "font.sans-serif")}
    with matplotlib.style.context(["default", fonts]):
        figure = Figure(_INCHES, _DPI, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        test.plot("finding", ax=figure.add_subplot())
        canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
    file = io.BytesIO()
    image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(file, "png")
    return Picture(base64.b64encode(file.getvalue()).decode(), *image.size)


def pair_map(screens: Sequence[pd.DataFrame], findings: Sequence[Finding]) -> PairMap:
    """Lay out the findings' columns and those of the strongest pairs, related ones together."""
    table = pd.concat(screens, ignore_index=True)
    in_findings = [name for finding in findings for name in (finding.x, finding.y)]
    every = list(dict.fromkeys([*in_findings, *table[["x", "y"]].to_numpy(object).ravel()]))
    names = every[:MOST_MAPPED]
    shown = table[table["reject"] & table["x"].isin(names) & table["y"].isin(names)]
    cells = {key: row for row in shown.itertuples() for key in ((row.x, row.y), (row.y, row.x))}
    strengths = [
        [cells[x, y].strength + 0.01 if (x, y) in cells else 0 for x in names] for y in names
    ]
    names = [names[at] for at in related_order(strengths)]
    numbers = {(each.x, each.y): number for number, each in enumerate(findings, start=1)}
    numbers |= {(y, x): number for (x, y), number in numbers.items()}
    return PairMap(names, len(every) - len(names), cells, numbers)


@cache
def template(name: str) -> Any:
    """Load a Jinja template."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("localdep.exploration"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["name"] = format_name
    environment.globals.update(version=__version__, most_listed=MOST_LISTED)
    return environment.get_template(name)
