"""The two critical surfaces in three dimensions."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from localdep.plotting.style import DARK, LITERAL, STRONG
from localdep.plotting.ticks import value_ticks
from localdep.report import Result
from localdep.report.wording import folded

_MOST_KNOTS = 52


def draw_surfaces(ax: Any, result: Result) -> list[Artist]:
    """Draw both surfaces on a 3-D axes, with a dot for q where it crosses; return the legend."""
    decision = result.decision
    edges, k = decision.partition.edges, decision.partition.k
    cells = np.unique(np.linspace(0, k - 1, min(k, _MOST_KNOTS)).round().astype(np.int64))
    chosen = np.ix_(cells, cells)
    middles = ((edges[:-1] + edges[1:]) / 2)[cells]
    if k == 1:
        middles, chosen = edges, np.ix_([0, 0], [0, 0])
    u, v = np.meshgrid(middles, middles, indexing="ij")
    q, flags = decision.q[chosen], result.flags[chosen]

    # Seen from above, the layers always stack in this order.
    ax.computed_zorder = False
    handles: list[Artist] = []
    for sign, name, surface in ((1, "upper", decision.upper), (-1, "lower", decision.lower)):
        heights = np.where(np.isfinite(surface[chosen]), surface[chosen], np.nan)
        ax.plot_surface(
            u,
            v,
            heights,
            rstride=1,
            cstride=1,
            color=STRONG[sign],
            alpha=0.4,
            shade=False,
            edgecolor=STRONG[sign],
            linewidth=min(6 / len(cells), 0.5),
            zorder=3 + sign,
        )
        handles.append(Patch(facecolor=STRONG[sign], alpha=0.5, label=f"{name} surface"))
        crossing = flags == sign
        if crossing.any():
            dot: dict[str, Any] = {"marker": "o", "ls": "none", "color": DARK[sign], "mew": 0}
            size = float(np.clip(60 / len(cells), 1.5, 4.5))
            ax.plot(u[crossing], v[crossing], q[crossing], ms=size, zorder=3 + 2 * sign, **dot)
            ends = np.stack([heights[crossing], q[crossing], np.full(crossing.sum(), np.nan)], 1)
            stems = np.repeat(u[crossing], 3), np.repeat(v[crossing], 3), ends.ravel()
            ax.plot(*stems, color=DARK[sign], lw=size / 8, alpha=0.6, zorder=3 + 2 * sign)
            side = "above" if sign > 0 else "below"
            handles.append(Line2D([], [], ms=4.5, label=f"q {side} it", **dot))

    for axis, column in ((ax.xaxis, result.x), (ax.yaxis, result.y)):
        places, labels = value_ticks(column, (0.1, 0.5, 0.9), gap=0.2)
        shown = [f"{label}\n{place:.0%}" for place, label in zip(places, labels, strict=True)]
        axis.set_ticks(places, shown, **LITERAL)
        axis.set_label_text(folded(column.name), **LITERAL)
        axis.labelpad = 14 + max(map(len, labels))
    ax.set(xlim=(0, 1), ylim=(0, 1), zlabel="q")
    ax.zaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.tick_params(labelsize="small")
    ax.view_init(elev=16, azim=-56)
    ax.set_box_aspect((1, 1, 0.85), zoom=0.9)
    return handles
