"""A chosen pair as a finding: which way round it is told, its sentences, and its code."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from localdep.estimators import LocalDependenceTest
from localdep.exploration.choosing import Choice
from localdep.exploration.leads import confirm
from localdep.exploration.links import Links
from localdep.exploration.sample import Sample, within
from localdep.formula import local_test
from localdep.report.finding import headline

# Of two variables, the one whose kind comes first here reads better as x.
_KINDS = ("dates", "classes", "ordered labels", "numbers", "missing")


def method_for(has_covariates: bool) -> str:
    """Return the most powerful method that can be had."""
    return "multiscale" if has_covariates else "scan"


class Finding(NamedTuple):
    """All that the table, the text and the page say of one finding."""

    x: Hashable
    y: Hashable
    headline: str
    lead: str
    form: str
    strength: float
    pvalue_adjusted: float
    explained_by: Hashable
    similar: list[tuple[Hashable, Hashable]]
    code: list[str]  # the call that gives the finding, then any that gives its lead
    tests: list[LocalDependenceTest]  # what those calls return

    @property
    def sentence(self) -> str:
        return f"{self.headline} {self.lead}".strip()


@dataclass(frozen=True)
class Teller:
    """Fits each chosen pair as the screen did, and puts it into words."""

    links: Links
    sample: Sample
    target: int | None
    covariates: list[tuple[pd.Series, str]]  # each with its code
    alpha: float

    def tell(self, choice: Choice) -> Finding:
        links, row = self.links, self.links.table.iloc[choice.link]
        x, y = self._oriented(links.x[choice.link], links.y[choice.link])
        test = self._fit(x, y)
        lead = confirm(choice.suspects, lambda z: self._fit(x, y, z, self.sample.rows), links)
        names = [variable.name for variable in links.variables]
        text = headline(test.result_)
        if (block := choice.block) is not None:
            text = block.sentence if block.is_exact else f"{block.sentence} {text}"
        return Finding(
            names[x],
            names[y],
            text,
            lead.sentence if lead else "",
            test.form_,
            row["strength"],
            row["pvalue_adjusted"],
            names[lead.variable] if lead else None,
            [(names[links.x[link]], names[links.y[link]]) for link in choice.similar],
            [self._code(x, y), *([self._code(x, y, lead.variable)] if lead else [])],
            [test, *([lead.test] if lead else [])],
        )

    def _oriented(self, x: int, y: int) -> tuple[int, int]:
        """Put second the variable that reads better as the outcome."""
        if self.target is not None:
            return x, y
        first, second = self.links.variables[x], self.links.variables[y]
        levels = len(first.ranked.counts), len(second.ranked.counts)
        if levels == (2, 2) and "missing" in (first.kind, second.kind):
            keep = first.kind == "missing"
        elif first.kind != second.kind:
            keep = _KINDS.index(first.kind) < _KINDS.index(second.kind)
        elif first.kind != "numbers":
            keep = levels[0] >= levels[1]
        elif max(shares := (self._explained(x, y), self._explained(y, x))) > 2 * min(shares) + 0.05:
            keep = shares[0] > shares[1]
        else:  # A time is seldom an outcome. A flag often is, and so is a far finer measurement.
            as_x, as_y = (
                (not each.is_time, n == 2, n > 3 * min(levels))
                for each, n in zip((first, second), levels, strict=True)
            )
            keep = as_x <= as_y
        return (x, y) if keep else (y, x)

    def _explained(self, x: int, y: int) -> float:
        """Return the share of the variance of y's rank that x explains."""
        sketch = self.sample.sketch(x, y)
        strata = self.sample.strata[x][sketch.rows]
        left = within(sketch.ranks[1:], strata)
        return 1 - float(np.sum(left * left)) / max(len(strata) - len(set(strata)), 1)

    def _given(self, z: int | None) -> list[tuple[pd.Series, str]]:
        more = [] if z is None else [self.links.variables[z]]
        return [*self.covariates, *((each.values, each.code) for each in more)]

    def _options(self, z: int | None) -> dict[str, Any]:
        level = {} if self.alpha == 0.05 else {"alpha": self.alpha}
        return {"method": method_for(bool(self._given(z))), "n_resamples": 0, **level}

    def _fit(
        self, x: int, y: int, z: int | None = None, rows: np.ndarray | slice = slice(None)
    ) -> LocalDependenceTest:
        pair = [self.links.variables[at].values.iloc[rows] for at in (x, y)]
        given = [values.iloc[rows] for values, _ in self._given(z)]
        return local_test(*pair, given=given or None, progress=False, **self._options(z))

    def _code(self, x: int, y: int, z: int | None = None) -> str:
        arguments = [self.links.variables[at].code for at in (x, y)]
        if given := self._given(z):
            arguments.append(f"given=[{', '.join(code for _, code in given)}]")
        arguments += [f"{name}={value!r}" for name, value in self._options(z).items()]
        return f"localdep.local_test({', '.join(arguments)})"
