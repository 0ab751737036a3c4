"""The cells of a line, and the numbers in them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable

from .dates import is_stamp
from .units import Unit, find_unit

SPACES = " "
"""The delimiter that stands for any run of spaces."""
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

_NUMBER = re.compile(r"([-+]?(?:\d[\d.,']*|[.,]\d+)(?:[eE][-+]?\d+)?) ?([^\d\s.,:/-].{0,8})?")
_GROUP_SPACE = re.compile(r"(?<=\d) (?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_NO_VALUE = re.compile(r"|-+|\?|[-+]?(nan|inf|infinity)|n/?a|null|none|#(n/a|div/0!|value!|ref!|num!|name\?)", re.I)


class AmbiguousNumberError(Exception):
    """A number such as 1,234, whose mark may be decimal or may group thousands."""


def split(line: str, delimiter: str) -> list[str]:
    """The cells without quotes and padding, up to the last that is filled."""
    if '"' in line:
        line = line.replace("\t", " ").strip() if delimiter == SPACES else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if delimiter == SPACES else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_missing(cell: str) -> bool:
    return _NO_VALUE.fullmatch(cell) is not None


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "//", "```")) and not is_missing(cells[0])


def digits_and_unit(cell: str) -> tuple[str, Unit | None] | None:
    """A number's two parts, as in `1,5 mA`."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u2019", "'")
    found = _NUMBER.fullmatch(_GROUP_SPACE.sub("", cell))
    if found is None:
        return None
    unit = find_unit(found[2]) if found[2] else None
    return None if found[2] and unit is None else (found[1].replace("'", ""), unit)


def is_value(cell: str) -> bool:
    parts = digits_and_unit(cell)
    return (parts is not None and not math.isnan(to_float(parts[0], ".", is_certain=True))) or is_stamp(cell)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal."""
    marks = set()
    for cell in cells:
        digits = "" if is_stamp(cell) else (digits_and_unit(cell) or ("",))[0]
        mark = max(".,", key=digits.rfind)
        if digits.count(mark) == 1 and not _GROUPED[mark].fullmatch(digits):
            marks.add(mark)
    return marks


def to_float(digits: str, decimal: str, is_certain: bool) -> float:
    """NaN if it is no number. `decimal` decides only where the digits leave it open."""
    mark = max(".,", key=digits.rfind)
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(digits) and (mark != decimal or digits.count(mark) > 1):
        if digits.count(mark) == 1 and not is_certain:
            raise AmbiguousNumberError(digits)
        digits = digits.replace(mark, "")
    elif other in digits:
        if not _GROUPED[other].fullmatch(digits.rpartition(mark)[0]):
            return math.nan
        digits = digits.replace(other, "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return math.nan
