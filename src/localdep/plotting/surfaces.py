"""The two critical surfaces in three dimensions."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from localdep.plotting.placement import value_ticks
from localdep.plotting.style import DARK, LITERAL, ROUND_STEPS, STRONG, set_title
from localdep.plotting.view import View
from localdep.report.wording import folded

_MOST_KNOTS = 52


def draw_surfaces(view: View, ax: Any) -> None:
    """Draw both surfaces on a 3-D axes, with a dot on a stem for q wherever it crosses one."""
    decision, edges, k = view.decision, view.edges[0], len(view.flags)
    cells = np.linspace(0, k - 1, np.clip(k, 2, _MOST_KNOTS)).round().astype(np.int64)
    # A single cell is drawn from corner to corner.
    knots = edges if k == 1 else ((edges[:-1] + edges[1:]) / 2)[cells]
    u, v = np.meshgrid(knots, knots, indexing="ij")
    chosen, size = np.ix_(cells, cells), np.clip(60 / len(cells), 1.5, 4.5)
    q, flags = decision.q[chosen], view.flags[chosen]

    # Seen from above, the layers always stack in the order of their zorder.
    ax.computed_zorder = False
    layers = (1, "upper", "above", decision.upper), (-1, "lower", "below", decision.lower)
    for sign, name, side, surface in layers:
        heights = np.where(np.isfinite(surface[chosen]), surface[chosen], np.nan)
        sheet = ax.plot_surface(u, v, heights, rstride=1, cstride=1, shade=False, alpha=0.4)
        sheet.set(fc=STRONG[sign], ec=STRONG[sign], lw=min(6 / len(cells), 0.5))
        sheet.set(zorder=3 + sign, label=f"{name} surface")
        if (crossing := flags == sign).any():
            x, y, z = u[crossing], v[crossing], q[crossing]
            ink = {"color": DARK[sign], "zorder": 3 + 2 * sign}
            ax.plot(x, y, z, "o", ms=size, mew=0, label=f"q {side} it", **ink)
            stems = np.column_stack([heights[crossing], z, np.full(z.size, np.nan)])
            ax.plot(x.repeat(3), y.repeat(3), stems.ravel(), lw=size / 8, alpha=0.6, **ink)

    for axis, column in ((ax.xaxis, view.x), (ax.yaxis, view.y)):
        places, labels = value_ticks(column, brief=True)
        shown = [f"{label}\n{place:.0%}" for place, label in zip(places, labels, strict=True)]
        axis.set_ticks(places, shown, **LITERAL)
        axis.set_label_text(folded(column.name), **LITERAL)
        axis.labelpad = 14 + max(map(len, labels))
    ax.set(xlim=(0, 1), ylim=(0, 1), zlabel="q")
    ax.zaxis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS))
    ax.tick_params(labelsize="small")
    ax.view_init(elev=16, azim=-56)
    ax.set_box_aspect((1, 1, 0.85), zoom=0.9)
    set_title(ax, f"Critical surfaces {view.at_alpha}")
