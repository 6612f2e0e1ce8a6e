"""A chosen pair as a finding: which way round it is told, its sentences, and its code."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from localdep.estimators import LocalDependenceTest
from localdep.exploration.choosing import Choice
from localdep.exploration.leads import Suspect, verdict
from localdep.exploration.links import Links
from localdep.exploration.sample import Sample, within
from localdep.exploration.variables import Table
from localdep.formula import local_test
from localdep.report.finding import headline

# Of two variables, the one whose kind comes first here reads better as x.
_KINDS = ("dates", "classes", "ordered labels", "numbers", "missing")


def method_for(has_covariates: bool) -> str:
    """Return the most powerful method that can be had."""
    return "multiscale" if has_covariates else "scan"


class Fit(NamedTuple):
    """A fitted test, and the line of Python that gives it."""

    test: LocalDependenceTest
    code: str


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
    fits: list[Fit]  # of the pair, and then of the pair given its lead

    @property
    def sentence(self) -> str:
        return f"{self.headline} {self.lead}".strip()


@dataclass(frozen=True)
class Teller:
    """Fits each chosen pair as the screen did, and puts it into words."""

    table: Table
    links: Links
    sample: Sample
    alpha: float

    def tell(self, choice: Choice) -> Finding:
        links, row = self.links, self.links.table.iloc[choice.link]
        x, y = self._oriented(links.x[choice.link], links.y[choice.link])
        fit, names = self._fit(x, y), [variable.name for variable in links.variables]
        text = headline(fit.test.result_)
        if (block := choice.block) is not None:
            text = block.sentence if block.is_exact else f"{block.sentence} {text}"
        lead, explained_by, adjusted = self._lead(x, y, choice.suspects)
        similar = [(names[links.x[link]], names[links.y[link]]) for link in choice.similar]
        screened = fit.test.form_, row["strength"], row["pvalue_adjusted"]
        return Finding(
            names[x], names[y], text, lead, *screened, explained_by, similar, [fit, *adjusted]
        )

    def _oriented(self, x: int, y: int) -> tuple[int, int]:
        """Put second the variable that reads better as the outcome."""
        if self.table.target is not None:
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
        else:  # An outcome is seldom a time, but often a flag or the far finer measurement.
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

    def _fit(self, x: int, y: int, z: int | None = None, rows: Any = slice(None)) -> Fit:
        """Test a pair on some rows, given the covariates and perhaps z."""
        chosen = [self.table.variables[at] for at in (x, y, z) if at is not None]
        columns = [*((each.values, each.code) for each in chosen), *self.table.covariates]
        first, second, *given = (values.iloc[rows] for values, _ in columns)
        options: dict[str, Any] = {"method": method_for(bool(given)), "n_resamples": 0}
        options |= {} if self.alpha == 0.05 else {"alpha": self.alpha}
        codes = [code for _, code in columns]
        arguments = codes[:2] + [f"given=[{', '.join(codes[2:])}]"] * bool(given)
        arguments += [f"{name}={value!r}" for name, value in options.items()]
        test = local_test(first, second, given=given or None, progress=False, **options)
        return Fit(test, f"localdep.local_test({', '.join(arguments)})")

    def _lead(self, x: int, y: int, suspects: list[Suspect]) -> tuple[str, Hashable, list[Fit]]:
        """Return the sentence, the name and the fit of the first suspect that a test bears out."""
        for _, z, change in suspects:
            with suppress(ValueError):  # the column leaves nothing to permute, or too few rows
                plain, adjusted = (self._fit(x, y, at, self.sample.rows) for at in (None, z))
                if text := verdict(change, plain.test, adjusted.test, self.table.variables[z]):
                    return text, self.table.variables[z].name, [adjusted]
        return "", None, []
