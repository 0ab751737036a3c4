"""Numbers and objects as people read them."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from ._quoting import abridged

_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}
_TIME_UNITS = [("days", 86_400.0, 4), ("h", 3600.0, 2), ("min", 60.0, 3), ("s", 1.0, 1), ("ms", 1e-3, 1)]


class Frozen:
    """An object that is checked when it is built, and so must not change afterwards."""

    def __setattr__(self, name: str, value: object) -> NoReturn:
        advice = f"; use replace({abridged(name)}=...) for a copy" if hasattr(type(self), "replace") else ""
        raise AttributeError(f"a {type(self).__name__} cannot be changed{advice}")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)


def brief(value: Any) -> str:
    """A value as it could be typed, with a long array cut short."""
    if isinstance(value, np.ndarray):
        if value.size <= 8:
            return brief(value.tolist())
        first, last = (brief(end) for end in value.flat[[0, -1]].tolist())
        return f"<{'×'.join(map(str, value.shape))} values: {first} … {last}>"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, list | tuple):
        items = ", ".join(map(brief, value))
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    if isinstance(value, dict):
        if sum(isinstance(item, np.ndarray) for item in value.values()) > 3:
            return f"<{len(value)} rows: {next(iter(value))} … {next(reversed(value))}>"
        return "{" + ", ".join(f"{key!r}: {brief(item)}" for key, item in value.items()) + "}"
    return repr(value)


def call_text(name: str, arguments: Mapping[str, object]) -> str:
    return f"{name}({', '.join(f'{key}={brief(value)}' for key, value in arguments.items())})"


def prefix_for(size: float) -> tuple[str, float]:
    """The SI prefix that suits a magnitude, and its factor."""
    power = min(max(math.floor(math.log10(size) / 3), -4), 3) if 0 < size < math.inf else 0
    return _PREFIXES[power], 1000.0**power


def time_unit(seconds: float) -> tuple[str, float]:
    """The unit that suits a stretch of time, and its length."""
    return next(((name, size) for name, size, least in _TIME_UNITS if seconds >= least * size), ("µs", 1e-6))


def with_unit(value: Any, unit: str) -> str:
    """One number, or the range of a batch, to four digits. The NaN of a circuit that failed is left out.

    For the unit "Wh", `value` is in joules and is converted.
    """
    array = np.asarray(value, dtype=float)
    if not array.size:
        return "empty"
    if unit == "Wh":
        # An energy below 1 mWh is shown in joules.
        is_small = np.fmax.reduce(np.abs(array), axis=None) < 3.6
        array, unit = (array, "J") if is_small else (array / 3600, unit)
    low, high = float(np.fmin.reduce(array, axis=None)), float(np.fmax.reduce(array, axis=None))
    if math.isnan(low):
        return "NaN"
    size = float(f"{max(abs(low), abs(high)):.4g}")
    if unit == "%":
        factor = 0.01
    elif unit == "s" and size > 0:
        unit, factor = time_unit(size)
    elif unit in ("", "°C", "K/W", "AΩ", "W/m²", "lx"):
        factor = 1.0
    else:
        prefix, factor = prefix_for(size)
        unit = prefix + unit
    ends = dict.fromkeys(f"{end / factor + 0.0:.4g}" for end in (low, high))
    return f"{' to '.join(ends)} {unit}".rstrip()


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], last: str = "and") -> str:
    """As in "a, b and c"."""
    return f" {last} ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def text_table(rows: Iterable[Sequence[str]]) -> str:
    rows = list(rows)
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_notes(notes: Iterable[str]) -> str:
    return "".join(f"<p>{html.escape(note)}</p>" for note in notes)


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in cells) + "</tr>"

    return f"<table><thead>{line('th', header)}</thead><tbody>{''.join(line('td', r) for r in rows)}</tbody></table>"
