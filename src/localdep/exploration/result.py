"""What `explore` returns."""

import os
import secrets
import textwrap
from dataclasses import dataclass
from functools import cached_property
from itertools import starmap

import pandas as pd

from localdep.exploration import page
from localdep.exploration.findings import Finding
from localdep.exploration.variables import describe_set_aside
from localdep.report.adjustment import listed
from localdep.report.summary import LINE_WIDTH
from localdep.report.wording import counted, format_name, format_percent
from localdep.runtime.files import write_atomically
from localdep.runtime.parallel import run_blocks

MOST_COPIES = 12
_COLUMNS = ("x", "y", "sentence", "form", "strength", "pvalue_adjusted", "explained_by", "similar")
_CAUTION = "A column that explains or reverses a finding is a lead, not a cause."


@dataclass(eq=False, repr=False)
class Exploration:
    """What did `explore` find? Print it, show it in Jupyter, or save it with `to_html`.

    Attributes
    ----------
    findings : DataFrame
        One row for each finding, the most telling first: `x`, `y`, `sentence`, `form`, `strength`,
        `pvalue_adjusted`, `explained_by` (the column that may explain it or reverses it, else
        None) and `similar` (a list of the other pairs that it stands for).
    pairs : DataFrame
        The screen beneath the findings, as `test_pairs` gives it, the strongest first.
        Of more than 50,000 pairs it keeps the surest 50,000.
    columns : DataFrame
        One row for each column of the data: `column`, `taken_as`, `note` (such as why it was set
        aside), `n_missing`, and `missing_as`, the variable that says where it is missing.
    notes : list of str
        What is doubtful about the rows, and what was guessed in reading a file.
    copies : list of str
        A sentence for each block of copies or near copies that is not among the findings,
        and for each group of columns that mark off the same rows.
    title : str
        The page's heading: the file's name, unless you set another.
    warnings : list
        The warnings that were held back, and told in `notes` or `columns` instead.
    """

    pairs: pd.DataFrame
    columns: pd.DataFrame
    notes: list[str]
    copies: list[str]
    title: str
    warnings: list[Warning | str]
    _found: list[Finding]
    _screens: list[pd.DataFrame]
    _n_rows: int
    _progress: bool | str

    @cached_property
    def findings(self) -> pd.DataFrame:
        rows = [[getattr(finding, name) for name in _COLUMNS] for finding in self._found]
        table = pd.DataFrame(rows, columns=list(_COLUMNS), dtype=object)
        return table.astype({"strength": float, "pvalue_adjusted": float})

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return one page that needs no network, and write it if given a path.

        The page holds values of the data, in its sentences and pictures: take care in sharing it.
        """
        text = self._render("document.html", "localdep")
        if path is not None:
            write_atomically(path, text.encode())
        return text

    def _repr_html_(self) -> str:
        # Two pages in one notebook must not share the ids that their links lead to.
        return self._render("page.html", f"localdep-{secrets.token_hex(4)}")

    def __repr__(self) -> str:
        numbered = [(f"{i}. ", each.sentence) for i, each in enumerate(self._found, start=1)]
        sections = [
            [("", self._overview())],
            numbered,
            [("", _CAUTION)] if any(each.lead for each in self._found) else [],
            [("- ", text) for text in [*self._asides(), *self.notes]],
        ]
        return "\n\n".join("\n".join(starmap(_item, lines)) for lines in sections if lines)

    def _overview(self) -> str:
        attrs, n_rejected = self.pairs.attrs, int(self.pairs["reject"].sum())
        about = f" with {format_name(self.pairs['y'].iloc[0])}" if attrs["formula"] else ""
        given = f", beyond what {listed(attrs['given'])} can explain" if attrs["given"] else ""
        found = f"{n_rejected:,}" if n_rejected else "none"
        if len(self.pairs) == n_rejected < attrs["n_tests"]:
            found = f"at least {found}"
        return (
            f"{counted(self._n_rows, 'row')}, {counted(len(self.columns), 'column')}. Dependence "
            f"was found in {found} of {counted(attrs['n_tests'], 'pair')}{about}{given}, at a "
            f"false-alarm rate of {format_percent(attrs['alpha'])} for all of them together."
            + ("" if n_rejected else " That does not show that the columns are independent.")
        )

    def _asides(self) -> list[str]:
        lines = self.copies[:MOST_COPIES]
        if more := len(self.copies) - len(lines):
            lines.append(f"There are {counted(more, 'more block')} of copies.")
        return [*lines, *describe_set_aside(self.columns)]

    @cached_property
    def _pictures(self) -> list[list[page.Picture]]:
        return run_blocks(
            page.draw, self._found, n_jobs=1, progress=self._progress, label="Drawing"
        )

    def _render(self, template: str, prefix: str) -> str:
        return page.template(template).render(
            prefix=prefix,
            title=self.title,
            overview=self._overview(),
            caution=_CAUTION,
            findings=self._found,
            pictures=self._pictures,
            asides=self._asides(),
            notes=self.notes,
            map=page.pair_map(self._screens, self._found),
            pairs=self.pairs,
            columns=self.columns,
        )


def _item(mark: str, text: str) -> str:
    return textwrap.fill(text, LINE_WIDTH, initial_indent=mark, subsequent_indent=" " * len(mark))
