"""A table's columns as arrays, read a block at a time so that memory follows the numbers and not the text."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise, repeat
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._quoting import quoted
from .._types import Floats
from . import options
from .cells import SPACES, AmbiguousNumberError, digits_and_unit, is_comment, split, to_float
from .document import Document, cell_texts
from .frames import frame_layout, from_json, from_labelled, is_json
from .headings import Column, find_columns
from .instruments import TABLE_STARTS
from .layout import Layout, find_layout

Lines: TypeAlias = NDArray[np.int64]
"""The line in the file of each row."""
_Block: TypeAlias = tuple[Lines, Floats, list[list[str]]]

_BLOCK_BYTES = 2**18
_DECIMAL_COMMAS = bytes.maketrans(b",.", b".?")
"""A point may group thousands there, so it is made to fail, and is left to the reading of each cell."""


@dataclass(frozen=True)
class Table:
    document: Document
    layout: Layout
    columns: list[Column]
    kept: Lines | None = None
    """The only lines to read, in a table that holds several series."""

    def error(self, problem: str, line: int | None = None) -> InputError:
        return self.document.error(problem, line)

    def heading_error(self, problem: str) -> InputError:
        has_headings = self.layout.above and any(column.name for column in self.columns)
        line = (self.layout.above[-1] if has_headings else self.layout.first).line
        return self.error(problem, line if self.document.frame is None else None)

    def no_number(self, column: Column, line: int, remedy: str) -> InputError:
        return self.error(f"column {column} has no usable number in {self.document.quote(line)}; {remedy}", line)

    def read(
        self,
        numbers: Sequence[Column],
        texts: Sequence[Column] = (),
        take_texts: Callable[[Lines, list[list[str]]], None] | None = None,
    ) -> tuple[Lines, list[Floats]]:
        """The `numbers`, with NaN where a cell holds none. The cells of `texts` go to `take_texts`, block by block."""
        most = self.document.data.count(b"\n") + 1 if self.document.frame is None else len(self.document.frame)
        lines, arrays = np.empty(most, np.int64), [np.empty(most) for _ in numbers]
        count = 0
        for rows, values, cells in self._blocks(numbers, texts):
            if self.kept is not None:
                own = np.isin(rows, self.kept)
                rows, values, cells = rows[own], values[own], [list(compress(each, own)) for each in cells]
            lines[count : count + len(rows)] = rows
            for k, array in enumerate(arrays):
                array[count : count + len(rows)] = values[:, k]
            count += len(rows)
            if take_texts is not None and len(rows):
                take_texts(rows, cells)
        return lines[:count], [array[:count] for array in arrays]

    def read_complete(self, numbers: Sequence[Column]) -> tuple[Lines, list[Floats]]:
        """Columns in which every cell must be a number."""
        lines, arrays = self.read(numbers)
        for column, array in zip(numbers, arrays, strict=True):
            for row in np.flatnonzero(~np.isfinite(array))[:1]:
                raise self.no_number(column, lines[row], "correct it, or delete the line")
        return lines, arrays

    def read_texts(self, column: Column) -> tuple[Lines, list[str]]:
        cells: list[str] = []
        return self.read([], [column], lambda _, texts: cells.extend(texts[0]))[0], cells

    def _blocks(self, numbers: Sequence[Column], texts: Sequence[Column]) -> Iterator[_Block]:
        if (frame := self.document.frame) is not None:
            values = np.empty((len(frame), len(numbers)))
            for k, column in enumerate(numbers):
                if (cells := frame.iloc[:, column.place]).dtype.kind in "fiu":
                    values[:, k] = cells.to_numpy(float, na_value=np.nan)
                else:
                    values[:, k] = list(map(self.number, cell_texts(cells), repeat(column), frame.index))
            yield frame.index.to_numpy(), values, [cell_texts(frame.iloc[:, column.place]) for column in texts]
        data, line, start = self.document.data, self.layout.first.line, self.layout.first.offset
        while start < self.layout.end:
            end = data.find(b"\n", start + _BLOCK_BYTES, self.layout.end) + 1 or self.layout.end
            block = data[start:end].removesuffix(b"\n")
            yield self._regular(line, block, numbers, texts) or self._any(line, block, numbers, texts)
            line, start = line + block.count(b"\n") + 1, end

    def _regular(self, first: int, block: bytes, numbers: Sequence[Column], texts: Sequence[Column]) -> _Block | None:
        """At numpy's speed, if every line is a full row of plain numbers."""
        delimiter = self.layout.delimiter
        marks = {column.decimal for column in numbers}
        if b"#" in block or b"//" in block or any(column.has_unit_in_cells for column in numbers):
            return None
        if "," in marks and (delimiter == "," or len(marks) > 1):
            return None
        if delimiter == SPACES:
            block = b"\n".join(b" ".join(line.split()) for line in block.split(b"\n"))
        block = (block + b"\n").replace(delimiter.encode() + b"\n", b"\n")
        codes = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(codes == ord("\n"))
        counts = np.diff(np.searchsorted(np.flatnonzero(codes == ord(delimiter)), ends), prepend=0) + 1
        if counts.max() > len(self.columns) or counts.min() <= self.layout.filled[-1] or len(block) == len(ends):
            return None

        def load(text: bytes, columns: Sequence[Column], dtype: type) -> NDArray[Any]:
            if not columns:
                return np.empty((len(ends), 0))
            places, rows = [column.place for column in columns], text.decode().split("\n")
            return np.loadtxt(rows, dtype, None, delimiter, usecols=places, ndmin=2, quotechar='"')

        try:
            values = load(block.translate(_DECIMAL_COMMAS) if marks == {","} else block, numbers, float)
            cells = load(block, texts, object)
        except ValueError:
            return None
        is_whole = len(values) == len(cells) == len(ends)
        return (np.arange(first, first + len(ends)), values, cells.T.tolist()) if is_whole else None

    def _any(self, first: int, block: bytes, numbers: Sequence[Column], texts: Sequence[Column]) -> _Block:
        delimiter, width = self.layout.delimiter, len(self.columns)
        headings = [row.cells for row in self.layout.above[-2:]]
        lines, values, rows = [], [], []
        for line, text in enumerate(block.decode().split("\n"), first):
            row = split(text, delimiter)
            if not row or is_comment(row) or row in headings:
                continue
            if len(row) > width and any(map(digits_and_unit, row[width:])):
                problem = f"{self.document.quote(line)} has {len(row)} cells, but the table has {width} columns"
                raise self.error(f"{problem}; correct it, or delete the line", line)
            # Once a cell is lost, the rest may have slid into other columns or been cut short.
            is_cut = self.document.line_word == "line" and len(row) <= self.layout.filled[-1]
            is_cut = is_cut and (delimiter == SPACES or text.count(delimiter) < self.layout.filled[-1])
            row += [""] * (width - len(row))
            lines.append(line)
            rows.append(row)
            values.append([math.nan if is_cut else self.number(row[each.place], each, line) for each in numbers])
        cells = [[row[column.place] for row in rows] for column in texts]
        return np.array(lines, np.int64), np.array(values, float).reshape(len(lines), len(numbers)), cells

    def number(self, cell: str, column: Column, line: int) -> float:
        """A cell in its column's unit, or NaN."""
        if column.decimal == "." and not column.has_unit_in_cells and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        digits, unit = digits_and_unit(cell) or ("", None)
        try:
            value = to_float(digits, column.decimal, column.is_decimal_certain)
        except AmbiguousNumberError:
            problem = f"the mark in {quoted(cell)} may be decimal, or may group thousands"
            raise self.error(f"{problem}; give the file's decimal mark as decimal=',' or decimal='.'", line) from None
        if unit is None:
            return math.nan if column.has_unit_in_cells and value else value
        return math.nan if column.unit is None else value * unit.per(column.unit)


def open_table(document: Document, decimal: str | None) -> Table:
    options.choice("decimal", decimal, (".", ","))
    if document.frame is None and document.delimiter is None:
        document = from_json(document) if is_json(document) else from_labelled(document) or document
    if document.frame is not None:
        layout, names = frame_layout(document, document.frame)
    else:
        layout, names = find_layout(document := _as_plain_table(document), decimal), None
    return Table(document, layout, find_columns(document, layout, decimal, names))


def _as_plain_table(document: Document) -> Document:
    """Without what some programs put around their table. Each line keeps its number."""
    data, head = document.data, document.data[:2000]
    for heading in (heading for mark, heading in TABLE_STARTS.items() if re.search(mark, head)):
        # Headings that come again continue their table.
        if starts := sorted({found[0]: found.start() for found in reversed([*re.finditer(heading, data)])}.values()):
            start, end = max(pairwise([*starts, len(data)]), key=lambda span: span[1] - span[0])
            return replace(document, data=data[:end]).skipping(data.count(b"\n", 0, start))
    if first := re.search(rb"(?m)^[\d:.]{12} -> [-+.\d](?:.*?([\t;,])|.*\d( ) *[-+.\d])?", head):
        # Arduino's monitor puts its stamp before all that the sketch prints, even before a banner or headings.
        mark = (document.delimiter or "").encode() or first[1] or first[2] or b"\t"
        headings = rb"[\d:.]{12} -> (.*%b.*)?.*" % re.escape(mark.replace(b" ", b"\t"))
        above = re.sub(headings, rb"monitor -> \1", head[: first.start()])
        data = re.sub(rb"(?m)^\S+ -> *$", b"", above + data[first.start() :]).replace(b" -> ", mark)
    return replace(document, data=data)
