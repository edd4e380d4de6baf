"""Read dates as agencies write them."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise

from epiweeks import Week

from .numerals import Cell, label

#: The two ways to number weeks, with the names that epiweeks gives them. An ISO week starts on a
#: Monday and an MMWR week on a Sunday, and they disagree on which years have a week 53.
CALENDARS = {"iso": "iso", "mmwr": "cdc"}
_MONTHS = [  # how they start in English, German, French, Spanish and Italian
    "jan|jän|ene|gen", "f[eé][bv]", "m[aä]r|mrz", "a[pvb]r", "ma[yig]", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckt]t", "nov", "d[eéi][cz]",
]  # fmt: skip
_IGNORED = re.compile(  # a weekday, a time of day, and the small words of "1st of May"
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|[ t,]+\d\d?:\d\d.*|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b"
)
_WEEK = re.compile(r"(\d{4})[-_/ ]*(?:k?w|week)[- ]?(\d\d?)")  # 2022-W20
_BARE_WEEK = re.compile(r"(\d{4})[-/]?(\d\d?)")  # 2022-20 or 202220
_ISO_DAY = re.compile(r"(19|20)\d{6}|\d{4}-w\d\d-\d")  # 20220519 or 2022-W20-4
_BARE_MONTH = re.compile(r"\d{4}[-/]\d\d?")
_THREE_NUMBERS = re.compile(r"\d+([-/.年] ?)\d+(\1|月)\d+[.日]?")


def parse(cell: Cell, day_first: bool, weeks: bool = False, calendar: str = "iso") -> date | None:
    """Return the day, or the first day of the week or month, that a cell names.

    `weeks` says that 2020-05 and 202005 are weeks.

    `day_first` makes 01/02/2024 a day in February, and `calendar`, "iso" or "mmwr", says how weeks
    are numbered. The result is None if the cell is no date.
    """
    text = label(cell)
    if not 5 < len(text) < 60:
        return None
    text = _IGNORED.sub("", text.lower()).strip(" ,")
    week = _WEEK.fullmatch(text) or (weeks and _BARE_WEEK.fullmatch(text))
    try:
        if week:
            return Week(int(week[1]), int(week[2]), CALENDARS[calendar]).startdate()
        if _ISO_DAY.fullmatch(text):
            return date.fromisoformat(text.upper())
        if _BARE_MONTH.fullmatch(text):
            text += "-1"
        return _from_three_parts(text, day_first)
    except (ValueError, OverflowError):
        return None


def _from_three_parts(text: str, day_first: bool) -> date | None:
    """Read a year, a month and a day. Raise ValueError if there are more parts, or fewer."""
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d_年月日]+", text)
    if words:
        (word,) = words
        (month,) = (str(k) for k, name in enumerate(_MONTHS, 1) if re.match(name, word))
        if len(numbers) == 1 and len(numbers[0]) == 4:  # May 2022
            numbers.append("1")
        numbers.insert(1, month)
    elif not _THREE_NUMBERS.fullmatch(text):
        return None
    if len(numbers[0]) == 4:
        year, month, day = numbers
    elif day_first or words:
        day, month, year = numbers
    else:
        month, day, year = numbers
    if len(year) == 2:
        century = "19" if year >= "69" else "20"
        year = century + year
    if len(year) != 4:
        return None
    return date(int(year), int(month), int(day))


def is_date(cell: Cell) -> bool:
    """Return whether the cell is a date, with the day before or after the month, or a week."""
    return bool(parse(cell, True) or parse(cell, False, calendar="mmwr"))


def is_week(cell: Cell) -> bool:
    """Return whether the cell is written like 2022-W20."""
    return bool(_WEEK.fullmatch(label(cell).lower()))


def from_serial(number: float) -> date:
    """Return the day for which a spreadsheet stores this number."""
    return date(1899, 12, 30) + timedelta(int(number))


def refuse_doubtful_weeks(cells: Mapping[int, Cell], weeks: bool) -> None:
    """Ask for the calendar if weeks that are read as ISO weeks would make more sense as MMWR ones.

    They would if one is a week 53 that only MMWR has, or if a week 53 that only ISO has is absent.

    `cells` is keyed by row. `weeks` says that a bare 2020-05 or 202005 is a week.
    """
    remedy = "give weeks='mmwr' for the weeks of the United States, which start on Sunday"
    found = []
    for row, cell in cells.items():
        iso, mmwr = (parse(cell, True, weeks, calendar) for calendar in ("iso", "mmwr"))
        if mmwr is None:
            return
        found.append((mmwr, iso, row))
    for _, iso, row in found:
        if iso is None:
            raise ValueError(f"row {row} holds {label(cells[row])!r}, not an ISO week; {remedy}.")
    in_order = [(mmwr, iso, row) for mmwr, iso, row in sorted(found) if iso]
    for (mmwr, iso, row), (next_mmwr, next_iso, next_row) in pairwise(in_order):
        if next_iso - iso > next_mmwr - mmwr:
            raise ValueError(
                f"between {label(cells[row])!r} and {label(cells[next_row])!r} the ISO calendar "
                f"has a week 53, which the file lacks; {remedy}, or weeks='iso' if that report is "
                "absent."
            )


def read_dates(
    cells: Mapping[int, Cell], column: int, day_first: bool | None, weeks: bool, calendar: str
) -> list[date]:
    """Read cells, keyed by row, with the one order of day and month that suits them all.

    If `day_first` is None both orders are tried, and an error asks for it if both fit but disagree.
    `column`, from 1, is only for messages. `weeks` and `calendar` are as in `parse`.
    """
    orders = (True, False) if day_first is None else (day_first,)
    readings = []
    for order in orders:
        readings.append([parse(cell, order, weeks, calendar) for cell in cells.values()])
    best = min(readings, key=lambda reading: reading.count(None))
    for (row, cell), day in zip(cells.items(), best, strict=True):
        if day is None:
            raise ValueError(f"row {row}, column {column} {_fault(cell, weeks, calendar)}.")
    if all(None not in reading for reading in readings):
        for (row, cell), a, b in zip(cells.items(), readings[0], readings[-1], strict=True):
            if a != b:
                raise ValueError(
                    f"row {row}, column {column} holds {cell!r}, which may be {a} or {b}; give "
                    "day_first=True for the first or day_first=False for the second."
                )
    return [day for day in best if day]


def _fault(cell: Cell, weeks: bool, calendar: str) -> str:
    """Say why a cell could not be read as a date, and what to do."""
    remedy = "write it like 2022-05-19 or 2022-W20, or start the row with # to skip it"
    if cell == "":
        return f"is empty; {remedy}"
    text = f"{label(cell)!r:.60}"
    other = "mmwr" if calendar == "iso" else "iso"
    if parse(cell, True, weeks, other):
        return (
            f"holds {text}, a week that the {calendar.upper()} calendar lacks; correct it, or give "
            f"weeks={other!r} if all the weeks are numbered that way"
        )
    if not weeks and is_date(cell):
        remedy = "keep day and month in one order throughout, and name it with day_first="
    return f"holds {text}, not a valid date; {remedy}"
