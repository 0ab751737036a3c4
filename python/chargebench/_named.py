"""Values that are read by attribute or by key, and the units of their names."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._display import html_table, text_table, with_unit
from ._quoting import quoted

_UNITS = {"v": "V", "i": "A", "temp": "°C", "time": "s", "energy": "J", "soc": "%", "charge": "Ah", "p": "W"}
_UNITS |= {"uptime": "%", "health": "%", "efficiency": "%", "duration": "s", "longest": "s", "theta": "K/W"}


def unit_of(name: str) -> str:
    """A name's first word tells its unit."""
    return _UNITS.get(name.partition("_")[0], "")


def unknown(kind: str, name: object, known: list[str]) -> str:
    # The core builds each chip's spec table while it is being imported.
    from ._core import suggest

    return f"no {kind} {quoted(name)}; {suggest(name if isinstance(name, str) else quoted(name), known)}"


def _are_equal(first: Any, second: Any) -> bool:
    """NaN equals NaN, so that a summary with a failed circuit equals its copy."""
    return np.array_equal(first, second, equal_nan=np.asarray(first).dtype.kind == np.asarray(second).dtype.kind == "f")


class UnknownNameError(KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


class Named(Mapping[str, Any]):
    """A read-only mapping whose keys are also its attributes."""

    _KIND = "value"

    def __init__(self, values: dict[str, Any]) -> None:
        self.__dict__ = values

    def __getitem__(self, name: str) -> Any:
        if name not in iter(self):
            raise UnknownNameError(unknown(self._KIND, name, list(self)))
        return getattr(self, name)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name if name.startswith("_") else unknown(self._KIND, name, list(self)))

    def __iter__(self) -> Iterator[str]:
        return (name for name in vars(self) if not name.startswith("_"))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return set(self) == set(other) and all(_are_equal(self[name], other[name]) for name in self)

    __hash__ = None  # type: ignore[assignment]

    def _in_words(self, name: str) -> str:
        return with_unit(self[name], unit_of(name))

    def __repr__(self) -> str:
        return f"{type(self).__name__}\n" + text_table((f"  {name}", self._in_words(name)) for name in self)

    def _repr_html_(self) -> str:
        return html_table((type(self).__name__, ""), ((name, self._in_words(name)) for name in self))
