"""What the reader left out, recoded or guessed."""

from typing import Any

from localdep.runtime.errors import InputWarning, Option, excerpt


class ReadNote(InputWarning):
    """Something that `read_table` left out, recoded or guessed.

    Attributes
    ----------
    options : tuple
        The keywords that would settle the matter, each with a `name` and a `value`.
    column, line : optional
        The place, if there is one.
    is_loss : bool
        Whether the table falls short of what was asked: a column is left out, or an option had no
        effect.
    """

    is_loss = False


class Notes(list[ReadNote]):
    """The notes on one file, in the order in which they arose."""

    def add(self, *parts: str | Option, is_loss: bool = False, **place: Any) -> None:
        self.append(ReadNote(*parts, **place))
        self[-1].is_loss = is_loss

    def on_column(self, name: str, *parts: str | Option) -> None:
        self.add(f"column {excerpt(name)}: ", *parts, column=name)


def see(option: str) -> tuple[str | Option, ...]:
    """Return the end of a note that points to an option."""
    return " (see ", Option(option), ")"
