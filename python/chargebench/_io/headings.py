"""The columns of a table: what its headings, its settings and its cells say of each."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from .._quoting import quoted
from .cells import SPACES, decimal_marks, digits_and_unit, is_missing, is_value
from .dates import is_stamp
from .document import Document
from .instruments import instruments
from .layout import Layout, Row
from .units import Quantity, Unit, find_unit, fold, has_brackets, has_names, heading_unit, named_quantity, spaced, words

_COUNTERS = re.compile(r"|index|idx|id|n|no|nr|row|samples?( (no|number|index|id))?|sequence|point|unnamed 0")
_SETTING = re.compile(r"\b(range|limit|compliance|set|setpoint|setting|digits|scale)\b|^sense( mode)?$")
_SYMBOL = re.compile(r"(?<![^ :])(?!vertical|units|ch\d)[^\d :.+-]\S*")
"""In a line of settings, which may repeat its name for each channel and have samples beside it."""


@dataclass(frozen=True)
class Column:
    place: int
    name: str
    """Empty without a heading."""
    kind: Literal["number", "stamp", "text", "empty"]
    quantity: Quantity | None
    unit: Unit | None
    sample: list[str]
    decimal: str
    has_unit_in_cells: bool = False
    is_decimal_certain: bool = False
    """Whether the other mark surely groups thousands."""

    def __str__(self) -> str:
        return quoted(self.name) if self.name else str(self.place)

    @property
    def is_numeric(self) -> bool:
        """Whether it holds numbers, or by its heading should."""
        return self.kind == "number" or bool(
            self.quantity if self.kind == "empty" else self.kind == "text" and self.unit
        )

    @property
    def is_constant(self) -> bool:
        """Whether it never changes, as an instrument's settings do not."""
        return len(self.sample) > 2 and len(set(self.sample)) == 1

    @property
    def is_setting(self) -> bool:
        return bool(_SETTING.search(words(self.name))) and (self.has_unit_in_cells or len(set(self.sample)) == 1)

    @property
    def is_counter(self) -> bool:
        """Whether it only numbers the rows."""
        return _COUNTERS.fullmatch(words(self.name)) is not None and counts_up(self.sample)


def find_columns(
    document: Document, layout: Layout, decimal: str | None, names: list[str] | None = None
) -> list[Column]:
    names, notes = _headings(document, layout) if names is None else (names, [])
    lengths = sorted(map(len, layout.sample))
    width = max(len(names), layout.filled[-1] + 1, 0 if names else lengths[len(lengths) // 2])
    samples = [[row[k] for row in layout.sample if k < len(row) and not is_missing(row[k])] for k in range(width)]
    own_marks = [decimal_marks(sample) for sample in samples]
    all_marks = set().union(*own_marks)
    columns = []
    for place, sample in enumerate(samples):
        marks = own_marks[place] or all_marks or {_likely_mark(sample, layout.delimiter)}
        name, note = (row[place] if place < len(row) else "" for row in (names, notes))
        column = describe(place, name, sample, decimal or ("," if marks == {","} else "."), note)
        has_both = len(marks) == 1 and column.kind == "number" and any("," in x and "." in x for x in sample)
        columns.append(replace(column, is_decimal_certain=decimal is not None or has_both))
    for column in [each for each in columns if each.kind == "number" and each.unit is None]:
        if (beside := unit_column(columns, column)) and words(beside.name) == "unit" and beside.is_constant:
            columns[column.place] = _in_unit(column, find_unit(beside.sample[0]))
    return _with_instrument_units([_without_channel_letter(column, names) for column in columns], layout)


def unit_column(columns: list[Column], column: Column) -> Column | None:
    """A meter writes each reading's unit in a column of its own, since it changes with the range."""
    readings = [each.place for each in columns if words(each.name) in ("reading", "value")]
    for beside in (each for each in columns if each.kind == "text" and find_unit(each.sample[0])):
        near = (place for place in (beside.place + side for side in (-1, 1, -2)) if place in readings)
        is_named = re.search(r"\bunits?\b", words(beside.name)) or (column.unit is None and not beside.name)
        if is_named and column.place == next(near, beside.place - 1):
            return beside
    return None


def _in_unit(column: Column, unit: Unit | None) -> Column:
    return replace(column, unit=unit, quantity=unit.quantity) if unit else column


def _likely_mark(sample: list[str], delimiter: str) -> str:
    """Where no number proves it. A cell such as 1.020 with the other mark is then refused."""
    # Spreadsheets write semicolons where the comma is decimal, and 950 beside 1.020 suggests thousands.
    has_commas = delimiter == ";" and any("," in cell for cell in sample)
    has_points = delimiter != "," and any("." in cell for cell in sample)
    return "," if has_commas or (has_points and any(re.fullmatch(r"-?[1-9]\d\d", x) for x in sample)) else "."


def describe(place: int, name: str, sample: list[str], decimal: str, note: str = "") -> Column:
    stamps, values = sum(map(is_stamp, sample[:50])), sum(map(is_value, sample[:50]))
    kind: Literal["number", "stamp", "text", "empty"] = "stamp" if 2 * stamps > values else "number"
    if 2 * values < len(sample[:50]) or not sample:
        kind = "text" if sample else "empty"
    in_cells = (digits_and_unit(sample[0]) or ("", None))[1] if sample else None
    in_heading = find_unit(note) or (None if is_value(name) else heading_unit(name))
    unit = in_heading or in_cells
    quantity = unit.quantity if unit else named_quantity(name)
    return Column(place, name, kind, quantity, unit, sample, decimal, in_heading is None and in_cells is not None)


def _headings(document: Document, layout: Layout) -> tuple[list[str], list[str]]:
    """The row of names, and the row of units under it."""
    width = layout.filled[-1] + 1
    rows = [_heading_cells(row, layout.delimiter, width) for row in layout.above[-3:]]
    if not rows or (len(rows[-1]) == 1 and width > 1 and not (rows[:-1] and find_unit(rows[-1][0]))):
        return [], []
    at = len(rows) - 1
    if not has_names(rows[-1]):
        wide = [k for k in range(at) if len(rows[k]) >= width]
        is_units = any(find_unit(cell) or re.fullmatch(r"[(\[].*[)\]]", cell) for cell in rows[-1])
        named = [k for k in wide if has_names(rows[k]) and not any(map(is_value, rows[k][:1]))]
        if is_units and at - 1 in wide:
            at -= 1
        elif named and not any(map(heading_unit, rows[-1])):
            at = named[-1]
    names, notes = rows[at], rows[at + 1] if rows[at + 1 :] else []
    common = max(width, min(map(len, layout.sample)))
    if _has_unheaded_row_numbers(names, layout.first, common):
        return ["", *names], ["", *notes]
    if len(names) == common - 1 and layout.delimiter == SPACES and all(map(is_stamp, layout.first.cells[:2])):
        # One heading stands over a date and its time of day.
        return ["", *names], ["", *notes]
    if len(names) < width or (layout.delimiter == SPACES and len(names) > max(map(len, layout.sample))):
        if not has_names(names):
            return [], []
        raise document.error(
            f"there are {len(names)} headings, but the rows have {common} cells; give each column one heading, "
            "and if the numbers have decimal commas, separate the columns with semicolons",
            layout.above[at - len(rows)].line,
        )
    return names, notes


def _has_unheaded_row_numbers(names: list[str], first: Row, width: int) -> bool:
    """As R writes them. Every heading then belongs one column further right."""
    if len(names) < 2 or not first.cells[0].removesuffix(".0").isdecimal():
        return False
    has_stamp = any(map(is_stamp, first.cells[1:2]))
    is_quoted = first.text.startswith('"')
    if len(names) == width - 1:
        return is_quoted or has_stamp or (words(names[0]) == "date" and len(first.cells[0]) < 5)
    # An empty last column hides that a heading is lacking.
    is_date_misplaced = has_stamp and named_quantity(names[0]) == "time" and named_quantity(names[1]) != "time"
    is_only_label_quoted = is_quoted and first.text.count('"') == 2 and first.text.endswith(",") and bool(names[0])
    return len(names) == width and ((is_date_misplaced and len(first.cells[0]) < 8) or is_only_label_quoted)


def _heading_cells(row: Row, delimiter: str, width: int) -> list[str]:
    names = [row.cells[0].lstrip("#%~ ") or row.cells[0], *row.cells[1:]]
    if delimiter == SPACES and '"' not in row.text:
        text = row.text.lstrip("#%~ \t").rstrip()
        names = re.split(r"\s{2,}|\t", text)
        if len(names) < width:
            names = re.split(r"\s+(?![(\[\s])", text)
    return names


def counts_up(sample: list[str]) -> bool:
    first = [cell.removesuffix(".0")[-30:] for cell in sample[:4]]
    return all(map(str.isdecimal, first)) and all(int(b) - int(a) == 1 for a, b in pairwise(first))


def _without_channel_letter(column: Column, names: list[str]) -> Column:
    """The A of `Current A` is no unit when there is a `Current B`."""
    name = fold(column.name)
    is_lettered = re.search(r"(^|[ _-])[acf]$", name) and name[:-1] + "b" in map(fold, names)
    return replace(column, unit=None) if is_lettered else column


def _with_instrument_units(columns: list[Column], layout: Layout) -> list[Column]:
    # An oscilloscope that writes no headings has the time before its channels.
    is_time = len(layout.filled) > 1 and not any(column.name for column in columns)
    numbers = [each for each in columns if each.kind == "number" and not (each.unit or has_brackets(each.name))]
    bare = {each.place: spaced(each.name) for each in numbers}
    bare |= {place: "time" for place in layout.filled[:1] if is_time and place in bare}
    for heading, stated in (item for each in instruments(layout.preamble) for item in each.units.items()):
        places = [place for place, name in bare.items() if re.fullmatch(heading, name)]
        for k, place in enumerate(places):
            found = re.search(stated.replace("@", re.escape(bare[place])), layout.preamble, re.MULTILINE)
            symbols = _SYMBOL.findall("".join(found.groups("")) if found else "") if "(" in stated else [stated]
            if len(symbols) in (1, len(places)):
                columns[place] = _in_unit(columns[place], find_unit(symbols[k % len(symbols)]))
                del bare[place]
    return columns
