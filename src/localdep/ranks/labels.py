"""The order in which a person would put two labels."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cmp_to_key, lru_cache
from itertools import zip_longest
from typing import Any

import numpy as np

# Each scale rises from left to right. Words between two bars stand level.
_SCALES = [
    "lowest minimum min | low lower lo small smaller little short shorter light few less "
    "weak slow cold cool mild minor poor bad worse young younger junior thin narrow shallow "
    "niedrig klein gering kalt schlecht jung bas basse faible petit petite froid bajo baja "
    "pequeno frio basso bassa piccolo baixo baixa laag lav lag niski "
    "| medium mid middle moderate normal average fair warm mittel moyen medio media middel "
    "| high higher hi large larger big long longer tall heavy many more strong fast hot severe "
    "major rich good better old older senior thick wide deep hoch gross heiss gut alt haut haute "
    "eleve fort grand grande chaud alto alta hoog groot hoj hoy hog wysoki "
    "| highest maximum max excellent",
    "pre before baseline start begin initial early earlier vor vorher avant antes prima voor "
    "| during mid | post after follow followup end final late later nach nachher apres despues "
    "depois dopo na",
    "no n false f off absent none negative neg fail failed failure incorrect wrong disagree loss "
    "without nein falsch ohne non faux sans nao falso sin nee nej nei nie нет "
    "| yes y true t on present some any positive pos pass passed success correct right agree win "
    "with ja wahr mit oui vrai avec si sim verdadero vero con tak да",
    "control ctrl placebo sham vehicle | treatment treated treat trt case drug active "
    "intervention experimental exposed",
    "under below down decrease decreased | over above up increase increased",
    "never | rarely seldom | sometimes | often usually | always",
    "infant | child | adolescent teen | adult | elderly",
    "zero | one first single | two second double | three third | four fourth | five fifth | six "
    "| seven | eight | nine | ten",
    "i | ii | iii | iv | v | vi | vii | viii | ix | x",
    "xs | s | m | l | xl | xxl",
    "morning am | noon | afternoon pm | evening | night",
    "mon monday | tue tuesday | wed wednesday | thu thursday | fri friday | sat saturday "
    "| sun sunday",
    "jan january | feb february | mar march | apr april | may | jun june | jul july | aug august "
    "| sep sept september | oct october | nov november | dec december",
    "-- | - | +/- ± | + | ++ | +++",
]
_PLACES = [
    {word: place for place, words in enumerate(scale.split("|")) for word in words.split()}
    for scale in _SCALES
]
_NEGATIONS = ("no", "non", "not", "un", "in", "im", "dis", "nicht")
_TOKEN = re.compile(
    r"(?P<bound>[<>≤≥]?)=? ?(?P<number>(?:(?<![\w)])-)?(?:\d{1,3}(?:,\d{3})+|\d+)(?:[.,]\d+)?)"
    r"(?P<plus>\+?)|(?P<word>[^\W\d_]+|\+/-|[-+±]+$|[<>≤≥])"
)
_BOUNDS = {"<": -1, "≤": -1, "": 0, "≥": 1, ">": 1}


def natural_ranks(labels: Sequence[Any] | np.ndarray) -> np.ndarray:
    """Rank labels by the first thing in which they differ: a number, or a word on a known scale.

    Failing those, the order is alphabetical.

    >>> [natural_ranks(pair).tolist() for pair in (["Day 14", "Day 7"], ["pre", "post"], "ba")]
    [[1, 0], [0, 1], [1, 0]]
    """
    texts = [str(label) for label in labels]
    # Sorted first, so that the outcome never depends on the order of arrival.
    order = sorted(range(len(texts)), key=texts.__getitem__)
    key = cmp_to_key(_compare)
    order.sort(key=lambda i: key(texts[i]))
    return np.argsort(np.array(order, dtype=np.intp))


def _compare(first: str, second: str) -> int:
    tokens = _tokens(first), _tokens(second)
    for sign, (one, other) in ((-1, tokens), (1, tokens[::-1])):
        if _negates(one, other):
            return sign
    for a, b in zip_longest(*tokens, fillvalue=""):
        if a == b:
            continue
        if isinstance(a, str) and isinstance(b, str):
            return _compare_words(a, b)
        if isinstance(a, tuple) and isinstance(b, tuple):
            return -1 if a < b else 1
        word, sign = (a, 1) if isinstance(a, str) else (b, -1)
        return -sign if word in ("", "no", "none", "under", "below", "less", "baseline") else sign
    return 0


@lru_cache(maxsize=256)
def _tokens(label: str) -> list[Any]:
    """Split a label into words without case or accents, and (number, side of a bound) pairs."""
    plain = unicodedata.normalize("NFKD", label.casefold().replace("−", "-").replace("ø", "o"))
    plain = "".join(char for char in plain if not unicodedata.combining(char)).strip()
    tokens: list[Any] = []
    for match in _TOKEN.finditer(plain):
        if match["word"]:
            tokens.append(match["word"])
            continue
        digits = re.sub(r"(?<!^0),(?=\d{3}(?!\d))", "", match["number"]).replace(",", ".")
        value = float(digits) if digits.count(".") < 2 else float(digits.replace(".", ""))
        tokens.append((value, _BOUNDS[match["bound"]] + len(match["plus"])))
    return tokens


def _negates(one: list[Any], other: list[Any]) -> bool:
    """Is `one` to `other` as "non-smoker" is to "smoker"?"""
    first, second = ("".join(map(str, tokens)) for tokens in (one, other))
    return len(second) > 2 and any(first == prefix + second for prefix in _NEGATIONS)


def _compare_words(a: str, b: str) -> int:
    # The lower word may share an ending with the higher: pretest and posttest.
    shared = 0
    while shared < min(len(a), len(b)) and a[-1 - shared] == b[-1 - shared]:
        shared += 1
    for cut in (0, *range(shared, 2, -1)):
        stems = a[: len(a) - cut], b[: len(b) - cut]
        if cut and min(map(len, stems)) < 3:
            continue
        for places in _PLACES:
            if all(stem in places for stem in stems) and places[stems[0]] != places[stems[1]]:
                return -1 if places[stems[0]] < places[stems[1]] else 1
    return -1 if a < b else 1
