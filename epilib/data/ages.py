"""Read age bands as people write them."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .numerals import Cell, label

OLDEST = 130  # a higher number is a code, such as 999 for all ages
_YEARS = {  # the length of each unit
    r"^m\b|\b(mos?|mths?|months?|monat\w*|mois|mes|meses|mesi)\b|个月|ヶ月": 1 / 12,
    r"^w\b|\b(wks?|weeks?|wochen?|semaines?|semanas?)\b": 7 / 365.25,
    r"^d\b|\b(days?|tagen?|tage?|jours?|días?)\b": 1 / 365.25,
    r"^y\b|\b(yrs?|years?|jahr\w*|ans?|años?|anni)\b": 1.0,
}
_UNDER = "<=?|≤|lt|le|under|below|less than|up to|unter|bis|moins d[e']|menos de|menores de|meno di"
# What may stand before the first number: "aged", "[", "under", ">=", or nothing.
_AGE_PREFIX = re.compile(
    rf"(aged?s?( group)?|y|de|von|from)?[ _\[(]*"
    rf"((?P<under>{_UNDER})|(?P<over>>|gt|over|above|über|plus de|más de)|>=|≥|ge|ab)?[ _]*"
)
# Or else a name, as in Adult_19to64. It needs a range or a "+": "site_3" is no age.
_GROUP_NAME = re.compile(r"[a-z]+_|(adults?|child|children|elderly|seniors?|pop|a) ?\(?")
# What may stand between two numbers: "-", " to ", "m to under ".
_RANGE_WORD = re.compile(r"[a-zñ]*[ _]*([-\u2013\u2014_,~]|to|à|a|bis)[ _]*(under|unter|<|y)? ?")
# How the text after the last number may begin: "+", ")", a space, a unit. It may be empty.
_AGE_SUFFIX = re.compile(
    r"([ +\]),岁歳세]|y|_?plus|-?jährig|[mwd]\b|mo|mth|wk|week|day|个月|ヶ月).*|"
)
_AND_UNDER = re.compile(r"\b(under|younger|less|below|jünger|weniger|moins|menos|meno)\b|以下|未満")


class Band(NamedTuple):
    """Ages in years. `last` is None if the label names none, and `unit` is what it counts in."""

    first: float
    last: float | None = None
    unit: float = 1.0
    over: bool = False  # "over 84" may or may not hold those aged 84


def ages(cell: Cell) -> Band | None:
    """Return the band that a label such as 5-9, [5,10), 75+ or 6-11 months names.

    The label is cut at its one or two numbers, and the words around them must all be known;
    otherwise the result is None. Whether the last age is included is left open: 5-10 may end at
    either birthday, and only the neighbouring bands can tell.
    """
    text = label(cell).lower()
    if mangled := re.fullmatch(r"x\.?(\d+)\.(\d*)(inf)?\.?", text):  # R's names for 0-4 and 75+
        text = f"{mangled[1]}-{mangled[2]}" if mangled[2] else f"{mangled[1]}+"
    text = re.sub(r"(?<=\d)\.0*(?!\d)", "", text)  # 5.0 is 5
    parts = re.split(r"(\d+)", text)
    words, numbers = parts[::2], parts[1::2]
    if len(numbers) not in (1, 2) or any(len(digits) > 3 for digits in numbers):
        return None
    before, after_first, after_last = words[0], words[1], words[-1]
    is_range = len(numbers) == 2
    has_plus = after_last.startswith(("+", "plus", "_plus"))
    prefix = _AGE_PREFIX.fullmatch(before)
    is_named_band = _GROUP_NAME.fullmatch(before) and (is_range or has_plus)
    if not (prefix or is_named_band) or not _AGE_SUFFIX.fullmatch(after_last):
        return None
    if is_range and not _RANGE_WORD.fullmatch(after_first):
        return None

    years_per_unit = unit(after_last) or 1.0
    # The first number may have a unit of its own, as in "6m-4y".
    first = int(numbers[0]) * (unit(after_first) or years_per_unit)
    says_under = (prefix and prefix["under"]) or _AND_UNDER.search(after_last)
    says_over = bool(prefix and prefix["over"])
    if is_range:
        band = Band(first, int(numbers[1]) * years_per_unit, years_per_unit)
    elif says_under:
        band = Band(0, first, years_per_unit)
    else:
        band = Band(first, None, years_per_unit, over=says_over)
    return band if band.first <= OLDEST else None


def unit(words: str) -> float | None:
    """Return the length in years of the unit of time that the words name, if they name one."""
    plain = words.lower().replace("_", " ")
    return next((years for name, years in _YEARS.items() if re.search(name, plain)), None)


def bands(labels: Sequence[str]) -> list[Band | None]:
    """Return each label's band, with "over 84" read as 85+ after a band such as 75-84.

    A band is a range of ages. A label that names none gives None.
    """
    found = [ages(text) for text in labels]
    ends = {band.last for band in found if band}
    ends_included = any(band.first - 1 in ends for band in found if band)  # 0-4, 5-9, not 0-5, 5-10
    for k, band in enumerate(found):
        if band and band.over and band.first in ends and (ends_included or band.first % 5 == 4):
            found[k] = band._replace(first=band.first + 1)
    return found


def misfit(labels: Sequence[str], *, gaps: bool) -> tuple[str, str] | None:
    """Return two labels whose bands overlap, or if `gaps` is set, leave out some ages."""
    known = [(band, text) for band, text in zip(bands(labels), labels, strict=True) if band]
    for (low, one), (high, other) in pairwise(sorted(known, key=lambda pair: pair[0].first)):
        if low == high and not gaps:  # the same ages in two groups, such as the sexes
            continue
        space = 0.0  # from the last age of one band to the first of the next, in its unit
        if low.last is not None:
            space = round((high.first - low.last) / low.unit, 6)
        open_too_soon = "+" in one and low != high
        overlap = low.first == high.first or space < 0 or open_too_soon
        if overlap or (gaps and space > 1.5):
            return one, other
    return None


def first_ages(labels: Sequence[str] | None) -> list[float]:
    """Return the age at which each band starts, if together they hold every age once."""
    found = [band.first for band in bands(labels or ()) if band]
    if not labels or len(found) < len(labels):
        odd = [text for text in labels or () if not ages(text)]
        fault = f"{odd[0]!r} is not" if odd else "has none"
        raise ValueError(
            f"Pooling needs labels that are ages, and {fault}; supply them, as in "
            "Labelled(values, ['0-4', '5-9', '10+'])."
        )
    if pair := misfit(labels, gaps=True):
        raise ValueError(
            f"The bands {pair[0]!r} and {pair[1]!r} overlap or leave a gap; give each age one band."
        )
    return [round(age, 9) for age in found]
