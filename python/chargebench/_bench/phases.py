"""The phases of a charge, read from a log's rows. A model's rows are read in the same way, so the two compare."""

from dataclasses import dataclass

import numpy as np

from .._types import Floats
from .log import Log
from .rows import charge_ah, noise

# All of these are assumed.
_SIGMAS = 6.0
"""A change of this many standard deviations is no noise."""
_LEAST_RISE = 0.01
"""Of the current's range."""
_LEAST_JUMP = 2e-3
"""Of the voltage."""
_SMOOTHED_ROWS = 5
_HELD = 1e-3
"""The voltage counts as held within this share of its last value."""

FIGURES = {
    "i_precharge": ("the precharge current", "A"),
    "i_charge": ("the constant current", "A"),
    "time_cc": ("the time until the voltage is held", "s"),
    "v_reg": ("the held voltage", "V"),
    "time_taper": ("the taper", "s"),
    "i_term": ("the current at termination", "A"),
    "time_done": ("the time until termination", "s"),
    "charge_ah": ("the net charge", "Ah"),
}
"""The words for each figure of a charge, and its unit."""


@dataclass(frozen=True)
class Charge:
    """A log's first charge."""

    first: int
    """The first row in which it flows."""
    stop: int | None
    """The first row after it has ended in a step, if it did."""


def _current(log: Log) -> Floats | None:
    return log.i_in if log.i_bat is None else log.i_bat


def _smoothed(values: Floats) -> Floats:
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(values, _SMOOTHED_ROWS, mode="nearest"))


def onset(log: Log) -> int | None:
    """The first row that charges: 0 if the log begins in a charge, and None if it shows none."""
    if (current := _current(log)) is not None:
        smooth = _smoothed(current)
        least = np.maximum(_SIGMAS * noise(log.time, current), _LEAST_RISE * np.abs(smooth).max())
        return int(np.argmax(smooth > least)) if (smooth > least).any() else None
    voltage = log.v_in if log.v_bat is None else log.v_bat
    if voltage is None:
        return None
    smooth = _smoothed(voltage)
    least = np.maximum(_SIGMAS * noise(log.time, voltage), _LEAST_JUMP * np.abs(smooth).max())
    if not (is_above := smooth > smooth[0] + least).any():
        return None
    row = int(is_above.argmax())
    return row if smooth[row] - smooth[max(row - 2, 0)] > 0.8 * least[row] else 0


def first_charge(log: Log) -> Charge | None:
    first, current = onset(log), _current(log)
    if first is None or current is None:
        return None if first is None else Charge(first, None)
    smooth = _smoothed(current)
    least = np.maximum(_SIGMAS * noise(log.time, current), _LEAST_RISE * smooth.max() / 2)
    is_stop = (smooth[1:] <= least[1:]) & (smooth[:-1] - smooth[1:] > least[1:])
    is_stop[:first] = False
    return Charge(first, int(is_stop.argmax()) + 1 if is_stop.any() else None)


def figures(log: Log) -> dict[str, float]:
    """Those of `FIGURES` that the log shows."""
    found = {} if log.i_bat is None else {"charge_ah": float(charge_ah(log.time, log.i_bat)[-1])}
    if (charge := first_charge(log)) is None:
        return found
    rows = slice(charge.first, charge.stop)
    time = log.time[rows] - log.time[charge.first]
    if len(time) < _SMOOTHED_ROWS:
        return found
    if charge.stop is not None:
        found["time_done"] = float(time[-1])
    held = len(time)
    if log.v_bat is not None:
        voltage, current = _smoothed(log.v_bat[rows]), _current(log)
        if current is None:
            voltage = voltage[: int(np.flatnonzero(voltage >= (1 - 2 * _HELD) * voltage.max())[-1]) + 1]
            is_tapering = np.ones(len(voltage), bool)
        else:
            current = _smoothed(current[rows])
            is_tapering = (current < 0.8 * np.maximum.accumulate(current)) & (current > 0)
        is_held = is_tapering & (voltage >= (1 - 3 * _HELD) * voltage.max())
        level = float(np.median(log.v_bat[rows][: len(voltage)][is_held])) if is_held.any() else np.inf
        row = int(np.argmax(voltage >= (1 - _HELD) * level))
        # A voltage that is held stays at the top for a good part of the charge, and one that only rises does not.
        if is_held.sum() >= _SMOOTHED_ROWS and time[len(voltage) - 1] - time[row] > 0.03 * time[len(voltage) - 1]:
            held = row
            found |= {"v_reg": level, "time_cc": float(time[held])}
            found |= {} if charge.stop is None else {"time_taper": float(time[-1] - time[held])}
    if log.i_bat is not None:
        found |= _currents(log.i_bat[rows], held, has_stopped=charge.stop is not None)
    return {name: found[name] for name in FIGURES if name in found}


def _currents(current: Floats, held: int, *, has_stopped: bool) -> dict[str, float]:
    """`held` is the row from which the voltage is held."""
    found = {"i_term": float(current[-1])} if has_stopped else {}
    smooth = _smoothed(current)
    if held >= _SMOOTHED_ROWS:
        is_fast = smooth[:held] > smooth[:held].max() / 2
        found["i_charge"] = float(np.median(current[:held][is_fast]))
        fast = int(is_fast.argmax())
        if fast >= 2 and smooth[fast] > 2 * smooth[fast - 2]:
            found["i_precharge"] = float(np.median(current[:fast]))
    return found
