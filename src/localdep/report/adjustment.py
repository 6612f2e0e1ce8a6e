"""What a result says about its covariates, its memory, and the limits of both."""

from collections.abc import Hashable, Iterable, Sequence

from localdep.null.base import Doubts
from localdep.null.covariates import GIVEN, MOST_CONTINUOUS, SERIAL
from localdep.report.wording import format_name
from localdep.runtime.errors import InputWarning, Option

Notes = dict[str, InputWarning]
_MOST_NAMES = 6


def listed(names: Iterable[Hashable]) -> str:
    """Join names as a sentence does, and cut a long list short."""
    texts = [format_name(name) for name in names]
    if len(texts) > _MOST_NAMES:
        texts[_MOST_NAMES - 1 :] = [f"{len(texts) - _MOST_NAMES + 1:,} others"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def doubt_notes(doubts: Doubts, names: Sequence[Hashable]) -> Notes:
    """Say what makes the level of these columns' tests doubtful, under the name of each doubt."""
    who, lag = listed(names), round(doubts.period)
    notes: dict[str, tuple[str | Option, ...]] = {
        "too_many": (
            f"{doubts.too_many:.0f} covariates cannot be matched exactly, and the level is known "
            f"to hold for up to {MOST_CONTINUOUS}. With more, some of their effect may pass for a "
            "finding. Keep those that matter most, or combine them into one score.",
        ),
        "misfit": (
            f"The covariates act on {who} in a way that the matching follows only in part, so "
            "some of their effect may pass for a finding. Give fewer covariates, or the "
            "combination of them that matters, as in given(I(z + w)).",
        ),
        "memory": (
            f"In the order given, {who} keep a memory that the covariates do not explain. If the "
            "rows are a series, add ", SERIAL, ".",
        ),
        "trend": (
            f"{who} have a trend, or wander as a random walk does. ", SERIAL, " cannot absorb "
            "that, so the p-values may be too small. Test the changes, as in 'diff(y) ~ diff(x)', "
            "where diff(x) is x less lag(x), or pass the time in ", GIVEN, ".",
        ),
        "period": (
            f"{who} share a season of about {lag} rows. ", SERIAL, " cannot absorb "
            "that, so the p-values may be wrong. Pass the place in the season, such as the month, "
            "in ", GIVEN, f", or test diff(x, {lag}), which is x less lag(x, {lag}).",
        ),
    }  # fmt: skip
    return {name: InputWarning(*parts) for name, parts in notes.items() if getattr(doubts, name)}
