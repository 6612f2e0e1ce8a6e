"""The order in which a person would put two labels."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cmp_to_key, lru_cache
from itertools import zip_longest
from typing import Any

import numpy as np

from localdep.ranks.ratings import rating_places

# Each scale rises from left to right. Words between two bars stand level.
_SCALES = [
    "lowest minimum min | low lower lo small smaller little short shorter light few less "
    "weak slow cold cool mild minor poor bad worse young younger junior thin narrow shallow "
    "niedrig klein gering kalt schlecht jung bas basse faible petit petite froid bajo baja "
    "pequeno frio basso bassa piccolo baixo baixa laag lav lag niski "
    "near easy cheap bottom dry низкий малый 低 小 少 "
    "| medium mid middle moderate normal average fair warm mittel moyen medio media middel "
    "| high higher hi large larger big long longer tall heavy many more strong fast hot severe "
    "major rich good better old older senior thick wide deep hoch gross heiss gut alt haut haute "
    "eleve fort grand grande chaud alto alta hoog groot hoj hoy hog wysoki "
    "far hard difficult expensive top wet высокий большой 高 大 多 "
    "| highest maximum max excellent",
    "pre before baseline start begin initial early earlier vor vorher avant antes prima voor "
    "до 前 "
    "| during mid | post after follow followup end final late later nach nachher apres despues "
    "depois dopo na после 后 後",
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
    "spring | summer | autumn fall",
    "morning am | noon | afternoon pm | evening | night",
    "mon monday | tue tuesday | wed wednesday | thu thursday | fri friday | sat saturday "
    "| sun sunday",
    "jan january | feb february | mar march | apr april | may | jun june | jul july | aug august "
    "| sep sept september | oct october | nov november | dec december",
    "-- | - | +/- ± | + | ++ | +++",
]


def _folded(text: str) -> str:
    """Take away case and accents."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("−", "-").replace("ø", "o"))
    return "".join(char for char in plain if not unicodedata.combining(char)).strip()


_PLACES = [
    {word: place for place, words in enumerate(scale.split("|")) for word in words.split()}
    for scale in map(_folded, _SCALES)
]
_INTENSIFIERS = {"very", "strongly", "extremely", "highly", "sehr", "tres", "muy", "molto"}
_SIZES: dict[str, dict[str, float]] = {
    "time": {"s sec second": 1, "min minute": 60, "h hr hour": 3600, "d day tag jour": 86400}
    | {"w wk week woche": 604800, "mo month monat": 2629800, "y yr year jahr": 31557600},
    "mass": {"ng": 1e-9, "μg ug mcg": 1e-6, "mg": 1e-3, "g": 1, "kg": 1e3},
    "length": {"nm": 1e-9, "μm um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3},
    "volume": {"μl ul": 1e-6, "ml": 1e-3, "l": 1},
}
# Each unit's quantity, and its size.
_UNITS = {
    name + plural: (quantity, size)
    for quantity, sizes in _SIZES.items()
    for names, size in sizes.items()
    for name in names.split()
    for plural in (("", "s", "e", "n") if len(name) > 1 else ("",))
}
_NEGATIONS = ("no", "non", "not", "un", "in", "im", "dis", "nicht")
_TOKEN = re.compile(
    r"(?P<bound>[<>≤≥]?)=? ?(?P<number>(?:(?<![\w)])-)?(?:\d{1,3}(?:,\d{3})+|\d+|^(?=\.\d))"
    r"(?:[.,]\d+)?(?:e[-+]\d+)?)(?P<plus>\+?)|(?P<word>[^\W\d_]+|\+/-|[-+±]+$|[<>≤≥])"
)
_BOUNDS = {"<": -1, "≤": -1, "": 0, "≥": 1, ">": 1}


def natural_ranks(labels: Sequence[Any] | np.ndarray) -> np.ndarray:
    """Rank labels by the first thing in which they differ: a number, or a word on a known scale.

    The points of a rating scale keep its order. Failing all those, the order is alphabetical.

    >>> [natural_ranks(pair).tolist() for pair in (["Day 14", "Day 7"], ["pre", "post"], "ba")]
    [[1, 0], [0, 1], [1, 0]]
    """
    texts = [str(label) for label in labels]
    if (places := rating_places(texts)) is not None:
        return places.argsort().argsort()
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
    for measure in (_amount, _year):
        a, b = map(measure, tokens)
        if a and b and a[0] == b[0] and a != b:
            return -1 if a < b else 1
    plain = [[token for token in each if token not in _INTENSIFIERS] for each in tokens]
    if plain[0] == plain[1] != [] and tokens[0] != tokens[1]:  # very low < low, high < very high
        is_low = any(
            places.get(plain[0][0], 2) < max(places.values()) / 2 for places in _PLACES[:3]
        )
        return -1 if (len(tokens[0]) > len(tokens[1])) == is_low else 1
    for a, b in zip_longest(*plain, fillvalue=""):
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
    tokens: list[Any] = []
    for match in _TOKEN.finditer(_folded(label)):
        if match["word"]:
            tokens.append(match["word"])
            continue
        digits = re.sub(r"(?<!^0),(?=\d{3}(?!\d))", "", match["number"]).replace(",", ".")
        value = float(digits) if digits.count(".") < 2 else float(digits.replace(".", ""))
        tokens.append((value, _BOUNDS[match["bound"]] + len(match["plus"])))
    return tokens


def _amount(tokens: list[Any]) -> tuple[str, float] | None:
    """Return the quantity and the size of a label such as "500 mg" or "Week 2"."""
    if len(tokens) == 2:
        for number, unit in (tokens, tokens[::-1]):
            # A letter before a number, as in D7, is more often a code.
            if isinstance(number, tuple) and unit in _UNITS and (unit == tokens[1] or unit[1:]):
                return _UNITS[unit][0], number[0] * _UNITS[unit][1]
    return None


def _year(tokens: list[Any]) -> tuple[str, float] | None:
    """Return the year that ends a label such as "Dec 2019" or "31/12/2019"."""
    is_year = len(tokens) > 1 and isinstance(tokens[-1], tuple) and 1900 <= tokens[-1][0] < 2100
    return ("year", tokens[-1][0]) if is_year else None


def _negates(one: list[Any], other: list[Any]) -> bool:
    """Is `one` to `other` as "non-smoker" is to "smoker"?"""
    first, second = ("".join(map(str, tokens)) for tokens in (one, other))
    return len(second) > 2 and any(first == prefix + second for prefix in _NEGATIONS)


def _compare_words(a: str, b: str) -> int:
    # Two words on a scale may have the same ending attached, as in pretest and posttest.
    shared = max(n for n in range(len(a) + 1) if b.endswith(a[len(a) - n :]))
    for cut in (0, *range(shared, 2, -1)):
        stems = a[: len(a) - cut], b[: len(b) - cut]
        if cut and min(map(len, stems)) < 3:
            continue
        for places in _PLACES:
            if all(stem in places for stem in stems) and places[stems[0]] != places[stems[1]]:
                return -1 if places[stems[0]] < places[stems[1]] else 1
    return -1 if a < b else 1
