"""The usual English rating scales, such as "Strongly disagree" to "Strongly agree"."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

# Each scale rises from left to right. Phrases between two bars stand level.
_SCALES = (
    "never, none of the time | almost never, hardly ever, very rarely, very seldom "
    "| rarely, seldom, infrequently, not often, a little of the time "
    "| occasionally, once in a while | sometimes, some of the time "
    "| about half the time, half the time, fairly often, quite often "
    "| often, frequently, regularly | usually, very often, very frequently, most of the time "
    "| almost always, nearly always | always, all the time, all of the time",
    "never | rarely, seldom | yearly, annually, once a year | quarterly, a few times a year "
    "| less than monthly, less than once a month | monthly, once a month "
    "| a few times a month, several times a month | weekly, once a week "
    "| a few times a week, several times a week | almost daily, daily or almost daily "
    "| daily, every day, once a day | several times a day",
    "terrible, awful, extremely poor, extremely bad | very poor, very bad | poor, bad "
    "| fair | below average | average, ok, okay, neutral, acceptable, adequate, satisfactory "
    "| above average | good | very good | great | excellent | outstanding, exceptional",
    "none, absent | minimal, lowest, extremely low | very low, very mild | low, mild, slight, "
    "minor | below average, medium low | medium, moderate, middle, mid, average, normal "
    "| above average, medium high, moderately severe | high, severe, major "
    "| very high, very severe | highest, extremely high, extreme, critical",
    "definitely not | probably not | possibly, maybe, might or might not "
    "| probably, probably yes | definitely, definitely yes",
)
# The other scales grade one word and its opposite. These are the degrees, from the weakest. The
# word alone has the empty one, and "not" turns a word to the other side of the middle.
_DEGREES = (
    "slightly, a little, a little bit, a bit, mildly | somewhat, partly, partially, tend to "
    "| fairly, moderately, rather | quite, quite a bit, quite a lot, mostly | "
    "| very, strongly, highly, much, very much, a lot "
    "| extremely, completely, totally, entirely, definitely, a great deal, very strongly"
)
_DENIALS = {"not very": -2, "not so": -2, "not too": -2, "not": -5, "not at all": -8}
_OPPOSITES = (
    "disagree agree, dissatisfied satisfied, unsatisfied satisfied, unlikely likely, low high, "
    "poor good, bad good, worse better, oppose support, oppose favor, oppose favour, "
    "negative positive, sad happy, easy difficult, easy hard, false true"
)
_MIDDLE = re.compile(r"neutral|undecided|uncertain|neither( .+ n?or .+)?|(about )?(the )?same")
_MOST_POINTS = 11


def _places(scale: str) -> dict[str, int]:
    steps = enumerate(scale.split("|"), start=1)
    return {phrase.strip(): place for place, step in steps for phrase in step.split(",")}


_PLACES = [_places(scale) for scale in _SCALES]
_STRENGTHS = _places(_DEGREES) | _DENIALS
_POLES = [tuple(pair.split()) for pair in _OPPOSITES.split(",")]
_DEGREE = "|".join(sorted(filter(None, _STRENGTHS), key=len, reverse=True))
_GRADED = re.compile(rf"(?:({_DEGREE})(?: |$))?(.*?)(?: ({_DEGREE}))?")


def rating_places(labels: Any) -> np.ndarray | None:
    """Where does each label stand on a rating scale? None unless each has its own place on one.

    Case, punctuation and a number beside the words play no part.

    >>> rating_places(["Agree", "Strongly disagree", "Neutral", "agree strongly"]).argsort()
    array([1, 2, 0, 3])
    >>> rating_places(["Agree", "Disagree", "Don't know"]) is None
    True
    """
    if not 2 <= len(labels) <= _MOST_POINTS or not all(isinstance(each, str) for each in labels):
        return None
    phrases = [" ".join(re.findall(r"[^\W\d_]+", label.casefold())) for label in labels]
    worded = list(filter(None, phrases))
    candidates: list[Iterable[int | None]] = [map(scale.get, worded) for scale in _PLACES]
    for places in map(list, [*candidates, _graded(worded)]):
        if None not in places and len(set(places)) == len(worded) > 1:
            found = np.array(places)
            return found if all(phrases) else _by_number(labels, np.array(phrases) != "", found)
    return None


def _graded(phrases: list[str]) -> list[int]:
    """Place phrases that grade one word or its opposite; return nothing for any others."""
    matches = {p: _GRADED.fullmatch(p) for p in phrases if not _MIDDLE.fullmatch(p)}
    parts = {p: (match[1] or match[3] or "", match[2]) for p, match in matches.items() if match}
    words = {word for degree, word in parts.values() if word or degree != "not at all"}
    poles = [pair for pair in _POLES if words <= set(pair)]
    if len(phrases) > 2:  # enough to recognise any word, as in "slightly worried"
        poles += [(no + word, word) for word in words for no in ("un", "dis", "in", "im")]
    lower = next((pair[0] for pair in poles if words <= set(pair)), None)
    if lower is None:
        return []
    if words == {lower} and any(degree in _DENIALS for degree, _ in parts.values()):
        lower = None  # "not at all sad" to "very sad" counts up
    places = {p: _STRENGTHS[d] * (-1 if word == lower else 1) for p, (d, word) in parts.items()}
    return [places.get(phrase, 0) for phrase in phrases]


def _by_number(labels: Any, is_worded: np.ndarray, places: np.ndarray) -> np.ndarray | None:
    """Place a scale with words at some points only, such as "1 Poor", "2", "3", "4 Excellent"."""
    digits = [re.findall(r"(?:^-)?\d+", label) for label in labels]
    if any(len(each) != 1 for each in digits):
        return None
    numbers = np.array([float(each[0]) for each in digits])
    directions = np.unique(np.sign(np.diff(numbers[is_worded][places.argsort()])))
    # A number far from the others, such as 99, is a code for no answer.
    is_scale = np.unique(numbers).size == len(labels) and np.ptp(numbers) < _MOST_POINTS
    return numbers * directions[0] if is_scale and directions.size == 1 else None


def is_rating_scale(labels: Any) -> bool:
    """Are these three or more labels, all on one rating scale? Two labels need no scale."""
    return len(labels) > 2 and rating_places(labels) is not None
