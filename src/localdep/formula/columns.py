"""Find the column that a name stands for."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

from localdep.estimators.covariates import covariate_positions
from localdep.formula.errors import shorten
from localdep.formula.terms import Step, quote
from localdep.report.wording import closest


class Columns:
    """The labels of a table. A formula names a label that is not a string by its `str`."""

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self.labels = list(labels)
        self._by_label: dict[Hashable, list[int]] = defaultdict(list)
        self._by_text: dict[str, list[int]] = defaultdict(list)
        for position, label in enumerate(self.labels):
            self._by_label[label].append(position)
            self._by_text[str(label)].append(position)

    def of_step(self, step: Step) -> int:
        """Return the position of the column that a formula names."""
        name = str(step.value)
        found = self._by_label.get(name) or self._by_text.get(name)
        if not found:
            raise step.span.error(self._unknown(name, in_formula=True))
        if len(found) > 1:
            raise step.span.error(_repeated(name, len(found)))
        return found[0]

    def of_by(self, by: object) -> list[int]:
        """Return the positions of the columns in `by`: None, a label, or a list of labels."""
        if by is None:
            return []
        several = isinstance(by, list) or (isinstance(by, tuple) and by not in self.labels)
        positions = []
        for label in by if several else [by]:  # type: ignore[attr-defined]
            if not isinstance(label, Hashable):
                raise TypeError(
                    f"by= takes the label of a column, or a list of labels, not a "
                    f"{type(label).__name__}. Add the groups to the data as a column."
                )
            if label not in self._by_label:
                raise ValueError(f"by={label!r}: {self._unknown(str(label), in_formula=False)}")
            positions.append(self.unique(self._by_label[label][0]))
        return positions

    def of_given(self, given: object) -> list[int]:
        """Return the positions of the columns in `given`: None, a label or position, or several."""
        return covariate_positions(given, self.labels)

    def unique(self, position: int) -> int:
        """Return `position`, after checking that no other column has its label."""
        label = self.labels[position]
        if (count := len(self._by_label[label])) > 1:
            raise ValueError(_repeated(label, count))
        return position

    def _unknown(self, name: str, in_formula: bool) -> str:
        def spell(text: str) -> str:
            label = self.labels[self._by_text[text][0]]
            return quote(text) if in_formula else repr(label)

        start = f"There is no column {shorten(name)!r}."
        if (guess := closest(name, self._by_text)) is not None:
            return f"{start} Did you mean {spell(guess)}?"
        shown = [shorten(spell(text)) for text in list(self._by_text)[:8]]
        more = ", ..." * (len(self._by_text) > len(shown))
        return f"{start} Use one of the columns in the data: {', '.join(shown) or 'none'}{more}."


def _repeated(label: Hashable, count: int) -> str:
    return f"The data have {count} columns named {label!r}. Rename them, or keep only one."
