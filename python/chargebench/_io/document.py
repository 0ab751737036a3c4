"""Any file as UTF-8 text with plain line ends, however it was saved."""

import errno
import io
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from .._arrays import wrong_type
from .._errors import InputError
from .._quoting import abridged, quoted
from . import options
from .workbook import sheet_as_text

if TYPE_CHECKING:
    import pandas as pd

File: TypeAlias = "str | os.PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame"

SIZE_LIMIT = 2**30
_CHUNK = 2**24
_LONGEST_PATH = 1024
"""An error repeats a path of up to this many characters in full."""
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed; give gzip.open(path) in its place",
}


@dataclass(frozen=True)
class Document:
    name: str
    data: bytes
    line_word: str = "line"
    """What the user's own program calls a line of this file."""
    delimiter: str | None = None
    skipped: str = ""
    """Lines that are no part of the table, but may hold its settings."""
    frame: "pd.DataFrame | None" = None
    """The table, where it needs no parsing. Its index is the number of each line."""

    @property
    def short_name(self) -> str:
        return Path(self.name).name

    def skipping(self, count: int) -> "Document":
        """With its first lines blank, so that the others keep their numbers."""
        *skipped, rest = self.data.split(b"\n", count)
        settings = self.skipped + b"\n".join(skipped[:400]).decode()
        return replace(self, data=b"\n" * len(skipped) + rest, skipped=settings)

    def error(self, problem: str, line: int | None = None) -> InputError:
        where = "" if line is None else f", {self.line_word} {line}"
        return InputError(f"{self.name}{where}: {problem}")

    def row_error(self, lines: Any) -> Callable[[str, int | None], InputError]:
        return lambda problem, row: self.error(problem, None if row is None else lines[row])

    def lines(self) -> Iterator[tuple[int, int, str]]:
        """Each line's number, offset and text."""
        offset = 0
        for line, raw in enumerate(io.BytesIO(self.data), 1):
            yield line, offset, raw.decode().rstrip("\n")
            offset += len(raw)

    def quote(self, line: int) -> str:
        """A line as a message shows it."""
        if self.frame is not None and not self.data:
            return quoted(", ".join(cell_texts(self.frame.loc[[line]].astype(object).iloc[0])))
        text = next((raw for k, raw in enumerate(io.BytesIO(self.data), 1) if k == line), b"").decode().strip()
        return quoted(text)


def cell_texts(cells: "pd.Series[Any]") -> list[str]:
    return [text.strip() for text in cells.astype(str).where(cells.notna(), "").tolist()]


def open_document(
    path: object,
    encoding: str | None,
    sheet: str | int | None,
    size_limit: float,
    delimiter: str | None = None,
    skiprows: int | None = None,
) -> Document:
    # Without pandas imported, nothing can be a DataFrame.
    if (pandas := sys.modules.get("pandas")) and isinstance(path, pandas.DataFrame | pandas.Series):
        if any(given is not None for given in (encoding, sheet, delimiter, skiprows)):
            raise InputError("encoding, sheet, delimiter and skiprows are for files; leave them out for a DataFrame")
        return Document("the DataFrame", b"", "row", frame=_numbered(pandas.DataFrame(path)))
    if not isinstance(skiprows, Integral | None):
        raise wrong_type("skiprows", skiprows, "a number of lines")
    count = int(options.number_or_none("skiprows", skiprows, 0, 1e9) or 0)
    if not isinstance(delimiter, str | None):
        raise wrong_type("delimiter", delimiter, "text such as ';'")
    if delimiter is not None and not re.fullmatch(r'[^\d."\r\n\0\ud800-\udfff]+', delimiter):
        raise InputError(f"delimiter cannot be {quoted(delimiter)}; give what stands between cells, such as ';' or ' '")
    document = _open_file(path, encoding, sheet, size_limit)
    document = document.skipping(count) if count else document
    if delimiter is None:
        return document
    if document.line_word == "row":
        raise InputError(f"delimiter is for text files, and {document.name} is a workbook")
    delimiter = {r"\s+": " ", r"\t": "\t"}.get(delimiter, delimiter)
    if len(delimiter.encode()) > 1:
        return replace(document, data=document.data.replace(delimiter.encode(), b"\t"), delimiter="\t")
    return replace(document, delimiter=delimiter)


def _numbered(frame: "pd.DataFrame") -> "pd.DataFrame":
    """With timedeltas in seconds, and its index as the last column unless that only numbers the rows."""
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        is_bare = frame.index.name is None and frame.index.dtype.kind in "fmM"
        levels, frame = frame.index.nlevels, frame.reset_index(allow_duplicates=True, names="time" if is_bare else None)
        frame = frame.iloc[:, [*range(levels, frame.shape[1]), *range(levels)]]
    frame = frame.reset_index(drop=True)
    for place, (name, column) in enumerate(list(frame.items())):
        if column.dtype.kind == "m":
            frame.isetitem(place, column.dt.total_seconds().to_numpy())
            frame = frame.rename(columns={name: f"{name} (s)"})
    return frame


def _open_file(path: object, encoding: str | None, sheet: str | int | None, size_limit: float) -> Document:
    limit = options.number("size_limit", size_limit, 1, math.inf, "bytes")
    if not isinstance(encoding, str | None):
        raise wrong_type("encoding", encoding, "a name such as 'cp1252'")
    if isinstance(path, str | os.PathLike):
        name = os.fsdecode(path)
        with _open(name) as file:
            _check_size(name, os.fstat(file.fileno()).st_size, limit)
            data = _read_all(name, file, limit)
    elif hasattr(path, "read"):
        name = str(getattr(path, "name", "the file"))
        data = _read_all(name, path, limit)  # type: ignore[arg-type]
        encoding = "utf-8" if isinstance(path, io.TextIOBase) else encoding
    else:
        raise wrong_type("path", path, "a path, an open file or a DataFrame")
    if data.startswith(b"PK\x03\x04"):
        name, text = sheet_as_text(name, data, sheet, lambda size: _check_size(f"{name}, unpacked,", size, limit))
        return Document(name, text, "row")
    if sheet is not None:
        raise InputError(f"sheet is for .xlsx workbooks, and {name} is not one")
    for mark, what in _BINARY.items():
        if data.startswith(mark):
            raise InputError(f"{name} is {what}")
    # A logger that loses power leaves the rest of its block zeroed, and DOS ends a file with Ctrl-Z.
    data = _as_utf8(name, data, encoding).rstrip(b"\0\x1a")
    if b"\0" in data:
        raise InputError(f"{name} is not text; export it as CSV from the program that wrote it")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not re.search(rb"\S", data):
        raise InputError(f"{name} is empty")
    return Document(name, data)


def _open(name: str) -> IO[bytes]:
    try:
        return Path(name).expanduser().open("rb")
    except OSError as error:
        # The "path" may be the whole text of a file.
        if error.errno == errno.ENAMETOOLONG or "\n" in name or len(name) > _LONGEST_PATH:
            error.filename = abridged(name)
        raise


def _check_size(name: str, size: int, limit: float) -> None:
    if size > limit:
        raise InputError(
            f"{name} has at least {size:,} bytes, over the size_limit of {limit:,.0f}; "
            "export fewer rows, or give a higher size_limit in bytes"
        )


def _read_all(name: str, file: IO[str] | IO[bytes], limit: float) -> bytes:
    # A pipe or an unpacking stream does not tell its size beforehand.
    whole = io.BytesIO()
    while chunk := file.read(_CHUNK):
        whole.write(chunk.encode() if isinstance(chunk, str) else chunk)
        _check_size(name, whole.tell(), limit)
    return whole.getvalue()


def _as_utf8(name: str, data: bytes, encoding: str | None) -> bytes:
    # A byte-order mark, or the zeros of UTF-16, outweigh the argument.
    encoding = encoding if (found := json.detect_encoding(data)) == "utf-8" else found
    if encoding is not None:
        try:
            return data.decode(encoding).encode()
        except (LookupError, ValueError) as error:
            problem = f"{name} cannot be read as {quoted(encoding)} ({abridged(str(error))})"
            raise InputError(f"{problem}; give encoding= as a name such as 'cp1252', or save it again") from None
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        # Digits are the same in every code page. A wrong one can only garble a name or a unit, which is then refused.
        return data.decode("cp1252", errors="replace").encode()
    return data
