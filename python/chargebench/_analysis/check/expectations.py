"""What the board programs, against what its designer meant."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._arrays import floats, wrong_type
from ..._core import Device
from ..._display import with_unit
from ..._errors import InputError
from ..._named import unit_of, unknown
from ..findings import Finding

_TOLERANCES = {"°C": 3.0, "V": 0.05, "": 0.1, "A": 0.1}
"""By unit: in kelvins for a temperature, and else a share. `design` refuses a board that misses by more."""
_OVERCHARGE = 0.01
"""A charge voltage that is higher than meant by this share is a warning (assumed: 42 mV on a 4.2 V cell)."""
_SLIPS = (10.0, 0.1, 100.0, 0.01, 1e3, 1e-3)
"""The factors by which a resistor's value is mistyped."""


def unexpected(device: Device, expect: object, shape: tuple[int, ...]) -> Iterator[tuple[Finding, Any]]:
    """Each finding comes with the flat indices of its circuits."""
    if not isinstance(expect, Mapping | None):
        raise wrong_type("expect", expect, "a dict of setpoints, such as {'i_charge': 0.5}")
    for name, given in (expect or {}).items():
        if name not in device.setpoints:
            raise InputError(unknown("setpoint in expect", name, list(device.setpoints)))
        meant = floats(f"expect['{name}']", given, "a number")
        if (
            not np.isfinite(meant).all()
            or meant.ndim > len(shape)
            or any(a not in (1, b) for a, b in zip(meant.shape[::-1], shape[::-1], strict=False))
        ):
            raise InputError(
                f"expect['{name}'] must be finite, and one number or an array of the batch's shape {shape}"
            )
        meant, actual = (np.broadcast_to(value, shape).ravel() for value in (meant, device.setpoints[name]))
        is_missed = ~_is_near(name, actual, meant)
        is_high = ~is_missed & (actual > (1 + _OVERCHARGE) * meant) & (name in ("v_reg", "v_ov"))
        for is_error, places in ((True, np.flatnonzero(is_missed)), (False, np.flatnonzero(is_high))):
            if places.size:
                first, unit = places[0], unit_of(name)
                text = f"{name} is {with_unit(actual[first], unit)}, and {with_unit(meant[first], unit)} was expected."
                text += _culprit(device, name, meant[first])
                yield Finding("error" if is_error else "warning", text, "expect=", code="unexpected-setpoint"), places


def _is_near(name: str, actual: Any, meant: Any) -> Any:
    unit = unit_of(name)
    return np.abs(actual - meant) <= _TOLERANCES[unit] * (1 if unit == "°C" else np.abs(meant))


def _flaws(board: Device) -> int:
    """How many errors and warnings the board has by itself."""
    rows = board._review((0.0, None, None), [25.0, None, None, None], False, np.inf, np.empty(0))
    return sum(severity != "note" for severity, *_ in rows)


def _culprit(device: Device, name: str, meant: float) -> str:
    """A sentence on the resistors that set it, and on one whose decimal point may have slipped."""
    resistors = next(parts for known, parts, _ in device._spread()["causes"] if known == name)
    values = {part: ohms for part in resistors if isinstance(ohms := getattr(device, part), float) and 0 < ohms < 1e12}
    boards = {
        f"{part} = {with_unit(ohms * factor, 'Ω')} in place of {with_unit(ohms, 'Ω')}": board
        for part, ohms in values.items()
        for factor in _SLIPS
        if not device.shape
        and _is_near(name, (board := device.replace(**{part: ohms * factor})).setpoints[name], meant)
    }
    # A value that meets the setpoint and breaks another rule is not the one that was meant.
    flaws = {text: _flaws(board) for text, board in boards.items()}
    slips = [text for text in flaws if flaws[text] == min(flaws.values())]
    if slips and not _is_near(name, device.setpoints[name], meant):
        return f" It would be met with {', or with '.join(slips[:2])}: has a decimal point slipped?"
    return f" Check {' and '.join(resistors)}." if resistors else " The chip has no other."
