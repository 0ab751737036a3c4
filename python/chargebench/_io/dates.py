"""Dates and times of day in their many spellings."""

import re
from datetime import date
from typing import Literal, TypeAlias

Order: TypeAlias = Literal["dmy", "mdy", "ymd"]

NANOSECONDS = 10**9
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d\d(?:\d\d)?(?!\d)|\d{4}[-/.]\d\d?[-/.]\d(?!\d)"
    rf"|\d\d?\.?[-/ ]?{_MONTH}[-/ ,]*\d\d(?:\d\d)?|{_MONTH}[- ]\d\d?[-, ]+\d{{4}}|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
)
_FRACTION_AND_ZONE = r"(?:[.,](\d+))?\s?([ap]m)?\s?(z|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|utc|gmt)?"
_STAMP = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({_DAY})?"
    rf"(?:(?:^|[t_ ,]+)(\d{{1,7}}):(\d\d)(?::(\d\d))?{_FRACTION_AND_ZONE})?"
)
_COMPACT_STAMP = re.compile(rf"((?:19|20)\d{{6}})[t:_ -](\d\d):?(\d\d):?(\d\d)?{_FRACTION_AND_ZONE}")


def _match(cell: str) -> re.Match[str] | None:
    cell = " ".join(cell.lower().split())
    if lasting := re.match(r"(\d{1,4}) ?d(?:ays?)?,? (\d\d?)(:.*)", cell):
        cell = f"{24 * int(lasting[1]) + int(lasting[2])}{lasting[3]}"
    return (_STAMP.fullmatch(cell) or _COMPACT_STAMP.fullmatch(cell)) if cell else None


def is_stamp(cell: str) -> bool:
    return _match(cell) is not None


def has_day(cell: str) -> bool:
    found = _match(cell)
    return found is not None and found[1] is not None


def split_stamp(cell: str) -> tuple[str, int, bool] | None:
    """The day as it is written, the nanoseconds from its midnight (in UTC if there is a zone), and whether there is."""
    found = _match(cell)
    if found is None:
        return None
    day, hour, minute, second, fraction, half, zone = found.groups("")
    hours, minutes, seconds = int(hour or 0), int(minute or 0), int(second or 0)
    if fraction and not second:
        hours, minutes, seconds = 0, hours, minutes
    elif minutes > 59 or hours > (12 if half else 24 if day else 10**6):
        return None
    if seconds > 60:
        return None
    if half:
        hours = hours % 12 + (12 if half == "pm" else 0)
    if offset := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        minutes -= int(offset[1] + "1") * (60 * int(offset[2]) + int(offset[3] or 0))
    return day, ((hours * 60 + minutes) * 60 + seconds) * NANOSECONDS + int(fraction[:9].ljust(9, "0")), bool(zone)


def days_from_1970(day: str, order: Order) -> int | None:
    """None if there is no such day. `order` counts only where the spelling leaves it open."""
    fields = re.findall(r"\d+|[a-z]+", day)
    if len(fields) == 1:
        fields = [day[:4], day[4:6], day[6:]]
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif fields[0].isalpha() or fields[1].isalpha():
        order = "mdy" if fields[0].isalpha() else "dmy"
    elif order == "ymd" and len(fields[2]) == 4:
        return None
    numbers = [_MONTHS.index(field[:3]) + 1 if field.isalpha() else int(field) for field in fields]
    year, month, day_of_month = (numbers[order.index(letter)] for letter in "ymd")
    if year < 100:
        year += 2000 if year < 60 else 1900
    try:
        return (date(year, month, day_of_month) - date(1970, 1, 1)).days if 1900 <= year <= 2150 else None
    except ValueError:
        return None
