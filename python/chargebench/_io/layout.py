"""Finds the table in a text: its delimiter, and where its rows begin and end."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from . import cells
from .cells import SPACES, is_comment, is_missing, split
from .document import Document
from .units import fold, has_names, heading_unit

_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_HEAD_LINES = 400
_SPREAD_LINES = 100
_LONGEST_LINE = 100_000
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|avg|min|max|minimum|maximum|count)\b.{0,12}", re.I)


class Row(NamedTuple):
    line: int
    offset: int
    text: str
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    delimiter: str
    above: list[Row]
    """The titles, settings and headings."""
    first: Row
    end: int
    sample: list[list[str]]
    """The first rows, and some from all over the table."""
    filled: tuple[int, ...]
    """The places of the columns that hold numbers or dates."""
    preamble: str
    """The file's name with / for its spaces, and its lines down to the first row, for patterns to search."""


def find_layout(document: Document, decimal: str | None) -> Layout:
    head = _head(document)
    spread = _spread(document.data, head[-1][1] + len(head[-1][2].encode())) if head else []
    delimiter = document.delimiter or _delimiter([text for _, _, text in head], spread[:20], decimal)
    rows = [Row(*line, found) for line in head if (found := split(line[2], delimiter))]
    beside = _settings_beside(rows)
    body = [row.cells for row in rows] + [split(text, delimiter) for text in spread]

    shapes: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for row in body:
        shape = tuple(k for k, cell in enumerate(row) if k >= beside and cells.is_value(cell))
        shapes[shape] += len(shape) if row and (beside or not _is_setting(row)) else min(len(shape), 1) / 100
    filled = max(shapes, key=shapes.__getitem__, default=())
    if not filled:
        raise document.error("there are no rows of numbers")
    start = _first_row(rows, filled)
    end = _end(document.data, delimiter, filled, rows[start].offset, has_labels=bool(beside))
    sample = [row.cells for row in rows[start:] if row.offset < end] + body[len(rows) :]
    sample = [[""] * beside + row[beside:] for row in sample if row and not is_comment(row)]
    if not sample:
        raise document.error("there are no rows of numbers outside comments")
    settings = [split(text, delimiter) for text in document.skipped.split("\n")]
    settings += [row.cells for row in rows[: start + (20 if beside else 1)]]
    above = [row._replace(cells=[""] * beside + row.cells[beside:]) for row in rows[:start]]
    return Layout(delimiter, above, rows[start], end, sample, filled, preamble(document, settings))


def preamble(document: Document, rows: list[list[str]]) -> str:
    """In lower case, with single spaces between words. A site's line of names and of values become a line for each."""
    rows = [[re.sub(r"[\s_;]", "/", document.short_name)], *filter(None, rows)]
    for k, (names, values) in enumerate(pairwise(rows[:])):
        if {"lat", "latitude"} & set(map(fold, names)) and not any(map(cells.is_value, names)):
            rows[k : k + 2] = [["\n".join(map(" ".join, zip(names, values, strict=False)))], []]
    lines = fold("\n".join(" ".join(row) for row in rows)).split("\n")
    return "\n".join(re.sub(r"[\s_;]+", " ", line[:4000]).strip() for line in lines if line.strip())


def _head(document: Document) -> list[tuple[int, int, str]]:
    head: list[tuple[int, int, str]] = []
    for line, offset, text in islice((each for each in document.lines() if each[2].strip(" \t,;")), _HEAD_LINES):
        if len(text) > _LONGEST_LINE:
            raise document.error(f"a line of {len(text):,} characters is no row of a table", line)
        if head and head[-1][2].count('"') % 2 and text.count('"') % 2 and text.lstrip()[0] in "([":
            # A spreadsheet's heading, with its unit on a second line of the same cell.
            head[-1] = (*head[-1][:2], f"{head[-1][2]} {text}")
        elif not re.fullmatch(r'"?sep=."?|[-=|+:,;\s]+|```\w*', text.strip(" ")):
            head.append((line, offset, text))
    return head


def _spread(data: bytes, start: int) -> list[str]:
    stride = max((len(data) - start) // _SPREAD_LINES, 1)
    starts = sorted({data.find(b"\n", offset) + 1 for offset in range(start, len(data), stride)} - {0})
    ends = [data.find(b"\n", offset, offset + _LONGEST_LINE) for offset in starts]
    return [data[offset:end].decode() for offset, end in zip(starts, ends, strict=True) if end > offset]


def _delimiter(head: list[str], spread: list[str], decimal: str | None) -> str:
    """The one that leaves the most digits in numbers and dates, and the fewest other cells beside them."""
    texts = head[-50:] + spread

    def score(text: str, delimiter: str) -> float:
        row = [cell for cell in split(text, delimiter) if cell]
        values = list(filter(cells.is_value, row))
        is_lone = len(row) == 1 and delimiter in ("," if text[-1:] not in ";\t" else text[-1])
        is_lone = is_lone and not re.search(r"\d\s+\d", text)
        if not values or (len(values if delimiter == SPACES else row) < 2 and not is_lone):
            return 0
        return sum(map(str.isdigit, "".join(values))) - 0.1 * (len(row) - len(values))

    has_bare_decimal_commas = decimal == "," and not any('"' in text for text in texts)
    candidates = [mark for mark in _DELIMITERS if mark != "," or not has_bare_decimal_commas]
    # Spaces also cut dates and titles into numbers, so they must win clearly.
    best = max(candidates, key=lambda mark: sum(score(text, mark) for text in texts) * (0.8 if mark == SPACES else 1))
    return "\t" if best == "," and _is_one_column_with_decimal_commas(head) else best


def _is_one_column_with_decimal_commas(texts: list[str]) -> bool:
    is_number = [re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", text) is not None for text in texts]
    start = is_number.index(True) if any(is_number) else 0
    return start > 0 and all(is_number[start:]) and bool(re.fullmatch(r"[^,]*[(\[_][^,]*", texts[start - 1]))


def _settings_beside(rows: list[Row]) -> int:
    """Tektronix and Siglent oscilloscopes write their settings in three columns to the left of the samples."""
    first = rows[0].cells if rows else []
    return 3 if len(first) >= 5 and first[0].lower() == "record length" and not cells.is_value(first[2]) else 0


def _is_setting(row: list[str]) -> bool:
    return is_comment(row) or (len(row) == 2 and not cells.is_value(row[0]) and not is_missing(row[0]))


def _first_row(rows: list[Row], filled: tuple[int, ...]) -> int:
    def picked(row: Row) -> list[str]:
        return [row.cells[k] if k < len(row.cells) else "" for k in filled]

    def has_value(row: Row) -> bool:
        return not is_comment(row.cells) and any(map(cells.is_value, picked(row)))

    def is_heading(row: Row) -> bool:
        return len(row.cells) >= filled[-1] + (len(filled) < 3) and not any(map(cells.is_value, row.cells))

    whole = [k for k, row in enumerate(rows) if not is_comment(row.cells) and all(map(cells.is_value, picked(row)))]
    if len(whole) > 2 and whole[1] - whole[0] > 1 and is_heading(rows[whole[1] - 1]):
        # One line of numbers above other headings describes the site or the settings, and is no data.
        has_other_headings = whole[0] and rows[whole[0] - 1].cells != rows[whole[1] - 1].cells
        whole = whole[1:] if has_other_headings and _is_surely_heading(rows[whole[1] - 1]) else whole
    start = whole[0] if whole else next((k for k, row in enumerate(rows) if has_value(row)), len(rows) - 1)
    # Damaged rows at the top are still rows, and must not pass for headings.
    top = start
    while top and (has_value(rows[top - 1]) or all(map(is_missing, rows[top - 1].cells))):
        top -= 1
    may_be_headings = filled[0] == 0 and not any(_may_be_value(row.cells[0]) for row in rows[top:start])
    if top and is_heading(rows[top - 1]) and (_is_surely_heading(rows[top - 1]) or not may_be_headings):
        return top
    while start > top and all(map(_may_be_value, picked(rows[start - 1]))):
        if len(rows[start - 1].cells) == 1 and len(filled) > 1:
            break
        start -= 1
    return start


def _is_surely_heading(row: Row) -> bool:
    return has_names(row.cells) or any(map(heading_unit, row.cells))


def _may_be_value(cell: str) -> bool:
    return is_missing(cell) or re.search(r"\d", cell) is not None


def _end(data: bytes, delimiter: str, filled: tuple[int, ...], start: int, has_labels: bool) -> int:
    """Where the rows end, before any legend, totals or empty lines."""
    end = len(data)
    while end > start:
        begin = data.rfind(b"\n", 0, end - 1) + 1
        row = split(data[begin:end].decode().rstrip("\n"), delimiter)
        is_summary = bool(row) and not has_labels and _SUMMARY.fullmatch(row[0]) is not None
        is_row = any(cells.is_value(row[k]) or (row[k] and is_missing(row[k])) for k in filled if k < len(row))
        # One word under a lone column is a reading that failed, such as a multimeter's OL.
        is_row = is_row or (bool(row) and (row[0][:1].isdigit() or (filled == (0,) and row[0].isalpha())))
        if begin <= start or (is_row and not is_summary and not is_comment(row)):
            break
        end = begin
    return end
