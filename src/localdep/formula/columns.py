"""The columns and calculations in each part of a formula, once names and dots are looked up."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

from localdep.estimators.inputs import columns_named, repeated_name, suggestion
from localdep.formula.errors import shorten
from localdep.formula.structure import Entry, Formula
from localdep.formula.terms import Step, Term, quote

# A bare column is known by its position, and a calculation by its term.
Source = int | Term


class ColumnNames:
    """The labels of a table. A formula names a label that is not a string by its `str`."""

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self.labels = list(labels)
        self._by_text: dict[str, list[int]] = defaultdict(list)
        for position, label in enumerate(self.labels):
            self._by_text[str(label)].append(position)

    def find(self, step: Step) -> int:
        """Return the position of the column that a step reads."""
        name = str(step.value)
        alike = self._by_text.get(name, [])
        found = [at for at in alike if type(self.labels[at]) is type(step.value)] or alike
        if not found:
            advice = suggestion(name, self.labels, spell=lambda label: shorten(quote(str(label))))
            raise step.span.error(f"There is no column {shorten(name)!r}. {advice}")
        if len(found) > 1:
            raise step.span.error(repeated_name(name, len(found)))
        return found[0]

    def source(self, term: Term) -> Source:
        """Return the position of a bare column, and any other term as it is."""
        return self.find(term.steps[0]) if term.is_column else term

    def name(self, source: Source) -> Hashable:
        """Return a column's label, or a term's text."""
        return self.labels[source] if isinstance(source, int) else source.span.text

    def read_by(self, sources: Iterable[Source]) -> set[int]:
        """Return the positions of all the columns that these sources read."""
        read = set()
        for source in sources:
            read |= {source} if isinstance(source, int) else set(map(self.find, source.columns))
        return read


class Parts:
    """The sources of a formula's sides, groups and covariates, in order.

    Each part maps a source to whether it is written out, rather than brought in by a dot.
    `by` and `given` hold the positions that those arguments add, and `read` all that are used.
    """

    def __init__(self, formula: Formula, names: ColumnNames, by: Any, given: Any) -> None:
        self.names = names
        self.by = columns_named("by", by, names.labels, by_position=False)
        self.given = columns_named("given", given, names.labels)
        self.groups = self._expand(formula.groups) | dict.fromkeys(self.by, True)
        self.covariates = self._expand(formula.given) | dict.fromkeys(self.given, True)
        self.left = self._expand(formula.left, opposite=formula.right)
        self.right = self._expand(formula.right, opposite=formula.left)
        self.read = names.read_by([*self.left, *self.right, *self.groups, *self.covariates])
        counts = Counter(names.labels)
        for label in (names.labels[at] for at in self.left | self.right if isinstance(at, int)):
            if counts[label] > 1:
                raise ValueError(repeated_name(label, counts[label]))

    def _expand(
        self, entries: Iterable[Entry], opposite: Iterable[Entry] = ()
    ) -> dict[Source, bool]:
        sources: dict[Source, bool] = {}
        dotted = False
        for term, span, removed, _ in entries:
            if term is None:
                if removed or dotted:
                    raise span.error(
                        "A side takes one dot, and cannot remove it. Write '. - name'."
                    )
                dotted = True
                for position in self._unused(opposite):
                    sources.setdefault(position, False)
            elif not removed:
                sources[self.names.source(term)] = True
            elif (source := self.names.source(term)) in sources:
                del sources[source]
            elif not (dotted and term.is_column):
                raise span.error(
                    f"A minus removes a term, and {span.short} is not among those before it. "
                    f"To subtract, write I(a - {span.short})."
                )
        return sources

    def _unused(self, opposite: Iterable[Entry]) -> list[int]:
        """As in R, a dot stands for the columns that the rest of the formula does not use."""
        terms = [entry.term for entry in opposite if entry.term and not entry.removed]
        used = self.names.read_by([*terms, *self.groups, *self.covariates])
        return [at for at in range(len(self.names.labels)) if at not in used]
