"""A board's parts beside what they program."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from .._components.schematic import unit_for
from .._components.signal import Signal
from .._display import brief, html_table, text_table, with_unit
from .._named import Named, unit_of

Network = tuple[Sequence[str], Sequence[str]]
_SLOPE = "_per_kelvin"


class PartsTable(Named):
    """A board's parts by attribute or by key. It shows as a table, with each setpoint's target and error.

    `achieved`, `targets` and `errors` map setpoint names to values. Only what `design` was asked for has a target.
    An error is achieved less target, in the setpoint's own unit.
    """

    _KIND = "part"
    _chip: str
    _networks: Sequence[Network]
    _achieved: dict[str, Any]
    _targets: dict[str, Any]

    def __init__(
        self,
        chip: str,
        arguments: Mapping[str, Any],
        networks: Sequence[Network],
        achieved: dict[str, Any],
        targets: Mapping[str, Any],
    ) -> None:
        parts = {name: value for name, value in arguments.items() if name != "spec" and value is not None}
        achieved = {name: value for name, value in achieved.items() if not name.endswith(_SLOPE) or np.any(value)}
        asked = {name: value for name, value in targets.items() if name in achieved}
        super().__init__(parts | {"_chip": chip, "_networks": networks, "_achieved": achieved, "_targets": asked})
        if arguments["spec"]:
            vars(self)["spec"] = dict(arguments["spec"])

    @property
    def achieved(self) -> dict[str, Any]:
        return dict(self._achieved)

    @property
    def targets(self) -> dict[str, Any]:
        return dict(self._targets)

    @property
    def errors(self) -> dict[str, Any]:
        return {name: self._achieved[name] - target for name, target in self._targets.items()}

    def _in_words(self, name: str) -> str:
        value, unit = self[name], unit_for(name) or unit_of(name)
        if isinstance(value, Signal):
            return f"{with_unit(value.values, unit)} over time"
        if np.asarray(value).dtype.kind != "f":
            return value if isinstance(value, str) else textwrap.shorten(brief(value), 40, placeholder=" …")
        if unit == "Ω" and np.ndim(value) == 0 and value in (0, np.inf):
            return "open" if value else "short"
        return with_unit(value, unit)

    def _setpoint_cells(self, name: str) -> tuple[str, ...]:
        unit = "V/K" if name.endswith(_SLOPE) else unit_of(name)
        achieved = with_unit(np.round(self._achieved[name], 2) if unit == "°C" else self._achieved[name], unit)
        if name not in self._targets:
            return (name, "", achieved, "")
        target, error = self._targets[name], np.ravel(self.errors[name])
        if unit != "°C":
            error = np.ravel(100 * self.errors[name] / target)
        worst = round(float(error[np.abs(error).argmax()]), 2) + 0.0 if error.size else 0.0
        return (name, with_unit(target, unit), achieved, f"{worst:+.2f} {'K' if unit == '°C' else '%'}")

    def _rows(self) -> Iterator[tuple[str, ...]]:
        parts, setpoints = list(self), list(self._achieved)
        for own_parts, own_setpoints in [*self._networks, ((), setpoints), (parts, ())]:
            left = [name for name in own_parts if name in parts], [name for name in own_setpoints if name in setpoints]
            for part, setpoint in zip_longest(*left):
                cells = self._setpoint_cells(setpoint) if setpoint else ("",) * 4
                yield (part, self._in_words(part), *cells) if part else ("", "", *cells)
            parts[:] = [name for name in parts if name not in left[0]]
            setpoints[:] = [name for name in setpoints if name not in left[1]]

    def _table(self) -> list[tuple[str, ...]]:
        rows = [(f"{self._chip} part", "value", "setpoint", "target", "achieved", "error"), *self._rows()]
        return rows if self._targets else [(*row[:3], row[4]) for row in rows]

    def __repr__(self) -> str:
        return text_table(self._table())

    def _repr_html_(self) -> str:
        header, *rows = self._table()
        return html_table(header, rows)
