"""A chip's table of numbers, and what a board programs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from .._display import html_table, text_table, with_unit
from .._named import Named, UnknownNameError, unknown

_HEADER = ("key", "min", "typ", "max", "meaning", "origin", "source")
_RATINGS_HEADER = ("quantity", "absolute", "recommended", "checked", "source")


@dataclass(frozen=True)
class SpecRow:
    """One number of a chip, in `unit`. The model uses `typ`. A limit that the datasheet does not give is None."""

    min: float | None
    typ: float
    max: float | None
    unit: str
    source: str
    origin: Literal["datasheet", "fitted", "assumed"]
    meaning: str


@dataclass(frozen=True)
class Rating:
    """One row of a chip's absolute maximum ratings and recommended conditions.

    absolute, recommended: (least, most) in `unit`, infinite at an open end.
    is_checked: whether `check` holds a circuit against it. It cannot for what a circuit does not describe.
    """

    subject: str
    unit: str
    absolute: tuple[float, float]
    recommended: tuple[float, float]
    source: str
    is_checked: bool

    def _cells(self) -> tuple[str, ...]:
        ranges = (_range(limits, self.unit) for limits in (self.absolute, self.recommended))
        return (self.subject, *ranges, "yes" if self.is_checked else "no", self.source)


def _range(limits: tuple[float, float], unit: str) -> str:
    least, most = (with_unit(limit, unit) if math.isfinite(limit) else "" for limit in limits)
    return f"{least} to {most}" if least and most else f"from {least}" if least else most and f"up to {most}"


class Ratings(tuple[Rating, ...]):
    """A chip's ratings, which show as a table."""

    __slots__ = ()

    def __repr__(self) -> str:
        return text_table([_RATINGS_HEADER, *(rating._cells() for rating in self)])

    def _repr_html_(self) -> str:
        return html_table(_RATINGS_HEADER, (rating._cells() for rating in self))


class SpecTable(Mapping[str, SpecRow]):
    """Every number of a chip, by the key that `spec=` overrides it with. `ratings` has its limits."""

    def __init__(self, rows: Iterable[tuple[Any, ...]], ratings: Iterable[tuple[Any, ...]]) -> None:
        self._rows = {key: SpecRow(*row) for key, *row in rows}
        self.ratings = Ratings(
            Rating(
                subject, unit, absolute, advised, ", ".join(dict.fromkeys(filter(None, (first, second)))), is_checked
            )
            for subject, unit, (absolute, first), (advised, second), is_checked in ratings
        )

    def __getitem__(self, key: str) -> SpecRow:
        if key not in self._rows:
            raise UnknownNameError(unknown("spec key", key, list(self)))
        return self._rows[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def _cells(self) -> Iterator[tuple[str, ...]]:
        for key, row in self.items():
            numbers = ("" if x is None else with_unit(x, row.unit) for x in (row.min, row.typ, row.max))
            yield (key, *numbers, row.meaning, row.origin, row.source)

    def __repr__(self) -> str:
        return text_table([_HEADER, *self._cells()])

    def _repr_html_(self) -> str:
        return html_table(_HEADER, self._cells())


class Setpoints(Named):
    """What a board's parts program, by attribute or by key."""

    _KIND = "setpoint"
