"""From all rejected pairs to a few that each say something else."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from localdep.exploration.leads import Suspect, suspects
from localdep.exploration.links import ALIKE, BY_DEFINITION, Block, Links
from localdep.exploration.sample import Sample, Sketch

SHORTLIST = 40  # pairs that are sketched for each place in the list
# A pair's worth is multiplied by this for each earlier finding about one of its columns.
REPEAT_DISCOUNT = 0.85
LEAST_MISSED = 0.15  # by a rank correlation, on its scale; up to twice this beside strong pairs
SAME_ROWS = (0.7, 0.9)  # how well two patterns' scores must correlate, for weak and strong pairs
_PLAIN_FORMS = ("increasing", "decreasing")


@dataclass
class Choice:
    """A link that becomes a finding, and those that it stands for."""

    link: int
    suspects: list[Suspect] = field(default_factory=list)
    similar: list[int] = field(default_factory=list)
    block: Block | None = None  # if the finding is that these columns are copies


class Chooser:
    """Picks findings one at a time, and discounts or drops the pairs that would repeat them."""

    def __init__(self, links: Links, sample: Sample) -> None:
        self.links, self.sample, self.target = links, sample, links.target
        self.x, self.y = links.representative[links.x], links.representative[links.y]
        self.unclaimed = links.is_candidate & (self.x != self.y)
        self.represents = (self.x == links.x) & (self.y == links.y)
        self.mentions = np.zeros(len(links.variables))
        self.size = np.fmax(links.strength, links.agreement) / (1 + 2 * links.is_by_definition)
        counts = self.unclaimed & self.represents & ~links.is_by_definition
        weights = np.tile(self.size**2 * counts, 2)
        totals = np.bincount(np.append(self.x, self.y), weights, len(links.variables))
        self.centrality = totals / max(totals.max(), 1)
        self.forms = links.table["form"].to_numpy(str)
        self.chosen: list[Choice] = []
        self.sketch = cache(lambda link: sample.sketch(links.x[link], links.y[link]))
        self.suspects = cache(
            lambda link: suspects(links.x[link], links.y[link], self.sketch(link), sample, links)
        )

    def choose(self, top: int) -> list[Choice]:
        """Return at most `top` findings, the most telling first."""
        # A column may be in a quarter of the findings, or in half if no other pairs are left.
        for most in (max(top // 4, 2), max(top // 2, 2)):
            while len(self.chosen) < top and len(links := self._open(most)):
                if self.target is not None:
                    self._take(links[np.argmax(self.links.strength[links])])
                elif len(self.chosen) % 3 == 1 and (link := self._least_monotone(links)) >= 0:
                    self._take(link)
                else:
                    self._take(self._strongest(links))
        return [*self.chosen, *(self._copies() if self.target is None else [])][:top]

    def _open(self, most: int) -> np.ndarray:
        uses = Counter(side[each.link] for each in self.chosen for side in (self.x, self.y))
        full = [variable for variable, n in uses.items() if n >= most and variable != self.target]
        has_room = ~np.isin(self.x, full) & ~np.isin(self.y, full)
        return np.flatnonzero(self.unclaimed & self.represents & has_room)

    def _novelty(self, links: np.ndarray) -> np.ndarray:
        return REPEAT_DISCOUNT ** (self.mentions[self.x[links]] + self.mentions[self.y[links]])

    def _shortlist(self, links: np.ndarray, worth: np.ndarray) -> np.ndarray:
        return links[np.argsort(-worth[links] * self._novelty(links), kind="stable")[:SHORTLIST]]

    def _measured(self, links: np.ndarray) -> np.ndarray:
        """Return the size of each link's main pattern, on the scale of a correlation."""
        if self.sample.baseline.any():  # a sketch takes no account of covariates
            return self.links.strength[links]
        return np.array([self.sketch(link).correlation for link in links])

    def _best(self, links: np.ndarray, worth: np.ndarray) -> int:
        breadth = np.array([self.sketch(link).breadth for link in links])
        # Of two equal pairs, the one whose columns bear on more of the table comes first.
        centrality = 2 + self.centrality[self.x[links]] + self.centrality[self.y[links]]
        return int(links[np.argmax(worth * breadth * centrality * self._novelty(links))])

    def _strongest(self, links: np.ndarray) -> int:
        links = self._shortlist(links, self.size)
        sizes = self._measured(links)
        largest = np.fmax(sizes - 0.03, self.links.strength[links])  # strength is a lower limit
        is_by_definition = largest > self.links.defining_size[links]
        # Monotone trends are the easiest to read, and `_least_monotone` looks for the others.
        is_bent = np.abs(self.links.spearman[links]) < 0.7 * sizes
        return self._best(links, sizes * (1 - 0.2 * is_bent) / (1 + 2 * is_by_definition))

    def _least_monotone(self, links: np.ndarray) -> int:
        """Return the pair that its rank correlation describes worst, or -1 if all do well."""
        spearman, table = np.abs(self.links.spearman), self.links.table
        is_bent = ~np.isin(self.forms, _PLAIN_FORMS) & ~np.isnan(spearman)
        missed = np.fmax(table["departure"].to_numpy(float), self.links.strength - spearman)
        least = max(LEAST_MISSED, 2 * LEAST_MISSED * self.size[links].max())
        links = self._shortlist(links, np.nan_to_num(missed) + 0.1 * is_bent)
        sizes = self._measured(links)
        is_reversed = [any(each.left < -0.25 for each in self.suspects(link)) for link in links]
        gaps = np.nan_to_num(sizes - spearman[links])
        worth = np.where(is_bent[links] | (gaps > sizes / 2), gaps, 0)
        worth = np.where(is_reversed, np.fmax(worth, np.fmin(sizes, spearman[links])), worth)
        worth[worth < least] = 0
        return self._best(links, worth) if worth.any() else -1

    def _take(self, link: int) -> None:
        """Make a link a finding, or file it under an earlier one about the same rows."""
        links, x, y = self.links, self.x[link], self.y[link]
        to_x, to_y = (links.around(side, links.likeness) for side in (x, y))
        like_x, like_y = (to_x >= ALIKE) & (to_x > to_y), (to_y >= ALIKE) & (to_y > to_x)
        like_x[x] = like_y[y] = True
        same = (like_x[self.x] & like_y[self.y]) | (like_x[self.y] & like_y[self.x])
        # Columns that are alike can still differ in what they say of a third.
        is_no_stronger = links.strength <= links.strength[link] + 0.1
        same &= self.unclaimed & (is_no_stronger | (self.forms == self.forms[link]))
        earlier = next((each for each in self.chosen if self._repeats(link, each.link)), None)
        if earlier is None:
            self.chosen.append(earlier := Choice(link, self.suspects(link)))
            for side in (x, y):
                self.mentions += links.around(side, np.fmax(links.strength, links.agreement)) ** 4
            others = [at for at in np.flatnonzero(same & self.represents).tolist() if at != link][
                :3
            ]
            same[[at for at in others if self._is_echo(at, link)][:1]] = False
        self.unclaimed &= ~same
        earlier.similar += [at for at in np.flatnonzero(same).tolist() if at != earlier.link]

    def _explainer(self, link: int) -> int | None:
        return next((s.variable for s in self.suspects(link)[:1] if s.change == "shrinks"), None)

    def _is_echo(self, link: int, earlier: int) -> bool:
        """Is this the first pair that a column of the earlier one explains? If so, it is listed."""
        z = self._explainer(link)
        if z is None or z not in (self.x[earlier], self.y[earlier]):
            return False
        closeness = self.links.around(z, self.links.agreement)[[self.x[link], self.y[link]]]
        is_first = all(self._explainer(each.link) != z for each in self.chosen)
        return is_first and closeness.max() < BY_DEFINITION[1]

    def _repeats(self, link: int, earlier: int) -> bool:
        """Do two pairs single out the same rows, or share a column and its likely explanation?"""
        # Columns of a strong pair resemble each other anyway, so an overlap must go beyond that.
        least = self.sketch(link).correlation + 0.2 if self.target is None else 1
        if _overlap(self.sketch(earlier), self.sketch(link)) >= np.clip(least, *SAME_ROWS):
            return not self._is_echo(link, earlier)
        shared = {self.x[link], self.y[link]} & {self.x[earlier], self.y[earlier]} - {self.target}
        z = self._explainer(link)
        return bool(shared) and z is not None and z == self._explainer(earlier)

    def _copies(self) -> list[Choice]:
        """Return a finding for each block, to fill the places that are left."""
        choices = []
        for block in sorted(self.links.blocks, key=lambda block: block.is_exact):
            first = block.first
            inside = np.flatnonzero((self.x == first) & (self.y == first))
            own = (self.links.x[inside] == first) | (self.links.y[inside] == first)
            if links := inside[np.argsort(~own, kind="stable")].tolist():
                choices.append(Choice(links[0], [], links[1:], block))
        return choices


def _overlap(first: Sketch, second: Sketch) -> float:
    """How closely do two patterns single out the same rows, on their less similar side?"""
    _, mine, theirs = np.intersect1d(first.rows, second.rows, True, return_indices=True)
    products = np.abs(first.scores[:, mine] @ second.scores[:, theirs].T)
    matched = max(products.diagonal().min(), products[::-1].diagonal().min())
    return matched / max(len(first.rows), len(second.rows), 1)
