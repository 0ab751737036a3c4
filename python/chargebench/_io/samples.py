"""A log's rows as samples that each hold until the next: their order, gaps, negative noise and resampling."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._types import Floats
from .clock import Log
from .table import Table
from .units import Quantity

Gaps: TypeAlias = Literal["hold"] | float | None
Negative: TypeAlias = Literal["carry", "zero", "keep"] | None

GAP_REMEDY = "give gaps='hold' to keep the value before it, or gaps= a value in SI units to fill it with"
_HOUR = 3600.0
# Assumed limits. What lies within them is put right, and what lies beyond them is left to the user.
_LONG_GAP_STEPS = 10
_NOISE_SHARE = 0.02
_NOISE_FLOOR = 10e-6
_NIGHT_OFFSET = 50.0


def usual_step(time: Floats) -> tuple[float, bool]:
    """The spacing of the rows, and whether most keep to it. Where they do not, it is one of the longer steps."""
    steps = np.abs(np.diff(time))
    median = float(np.quantile(steps, 0.5, method="lower"))
    is_near = (steps >= median / 1.5) & (steps <= median * 1.5)
    if 2 * np.count_nonzero(is_near) > len(steps):
        return float(np.mean(steps, where=is_near)), True
    return float(np.quantile(steps, 0.9, method="higher")), False


def in_order(table: Table, log: Log) -> Log:
    """With time rising, and without the rows that hold for no time."""
    if (np.diff(log.time) <= 0).all() and log.time[-1] < 0:
        log = replace(log, lines=log.lines[::-1], time=log.time[::-1] - log.time[-1], values=log.values[::-1])
    steps = np.diff(log.time)
    # A cycler logs the end of one step and the start of the next at one time. Many repeats mean a coarse clock.
    is_copy = (steps == 0) & (log.values[1:] == log.values[:-1])
    is_copy = steps == 0 if np.count_nonzero((steps == 0) & ~is_copy) < len(steps) / 4 else is_copy
    is_wrong = (steps <= 0) & ~is_copy
    if log.wall_clock is not None and len(steps):
        usual = usual_step(log.time)[0]
        for k in np.flatnonzero(np.abs(np.abs(steps - usual) - _HOUR) <= min(max(usual / 2, 2), 120))[:1000]:
            if _is_night_of_clock_change(log.wall_clock[k]) or steps[k] < 0:
                raise table.error(
                    f"the clock goes {'forward' if steps[k] > usual else 'back'} an hour, as for summer time; give "
                    "the logger's timezone=, such as 'Europe/Berlin', or timezone='UTC' if its clock never changes",
                    log.lines[k + 1],
                )
    for k in np.flatnonzero(is_wrong)[:1]:
        problem = f"goes back by {-steps[k]:.6g} s" if steps[k] else "is the same as on the row before"
        raise table.error(
            f"the time in {table.document.quote(log.lines[k + 1])} {problem}; correct the file, name another "
            "time_column=, or give time_column=False with dt= as the seconds between rows",
            log.lines[k + 1],
        )
    if is_copy.any():
        kept = np.append(~is_copy, True)
        return replace(log, lines=log.lines[kept], time=log.time[kept], values=log.values[kept], wall_clock=None)
    return log


def _is_night_of_clock_change(ticks: np.int64) -> bool:
    when = np.datetime64(int(ticks) // 1000, "us").item()
    is_night = (when.weekday() == 6 and when.hour < 4) or (when.weekday() == 5 and when.hour >= 22)
    return bool(is_night and when.month in (3, 4, 9, 10, 11))


def fill_missing(values: Floats, is_missing: NDArray[np.bool_], gaps: Literal["hold"] | float) -> Floats:
    if gaps != "hold":
        return np.where(is_missing, gaps, values)
    first = int(np.argmin(is_missing))
    return values[np.maximum.accumulate(np.where(is_missing, first, np.arange(len(values))))]


def fill_gaps(table: Table, log: Log, step: float, end: float, gaps: Gaps) -> tuple[Floats, Floats]:
    """The times and values, with a point at the start of each long gap that is filled with a value."""
    widths = np.diff(log.time, append=end)
    long = np.flatnonzero(widths > _LONG_GAP_STEPS * step * (1 + 1e-9))
    if gaps == "hold" or not len(long):
        return log.time, log.values
    if gaps is None:
        k = long[0]
        where = "after this last row, up to the period" if k == len(widths) - 1 else "before this row"
        problem = f"there is a gap of {widths[k]:.6g} s {where}, and rows are usually {step:.6g} s apart"
        raise table.error(f"{problem}; {GAP_REMEDY}", log.lines[min(k + 1, len(widths) - 1)])
    return np.insert(log.time, long + 1, log.time[long] + step), np.insert(log.values, long + 1, gaps)


def rule_for_negatives(table: Table, log: Log, end: float, quantity: Quantity | None) -> Negative:
    """What to do where the user did not say. Only noise is changed unasked."""
    lowest = int(np.argmin(log.values))
    if log.values[lowest] >= 0 or quantity not in ("current", "power", "light"):
        return "keep"
    if quantity == "light":
        if log.values[lowest] >= -_NIGHT_OFFSET and log.values.max() >= 0:
            return "zero"
    else:
        areas = log.values * np.diff(log.time, append=end)
        total = np.cumsum(areas)
        deficit = np.max(np.maximum.accumulate(np.maximum(total, 0)) - total)
        is_small = deficit <= _NOISE_SHARE * np.sum(areas, where=areas > 0) or log.values[lowest] >= -_NOISE_FLOOR
        if total[-1] > 0 and is_small:
            return "carry"
    raise table.error(
        f"the {quantity} falls to {log.values[lowest]:.6g}, which is more than noise; give scale=-1 if its sign is "
        "reversed, or negative='keep', 'zero' or 'carry' (which takes it from the samples that follow)",
        log.lines[lowest],
    )


def carry_negatives(time: Floats, values: Floats, end: float) -> Floats:
    """No value below 0, and the same integral: what is owed is taken from the next samples, or else the last."""
    widths = np.diff(time, append=end)
    total = np.cumsum(values * widths)
    if total[-1] < 0:
        raise InputError("negative='carry' needs a mean of at least 0; give scale=-1 if the sign is reversed")
    paid = np.maximum.accumulate(np.clip(total, 0, total[-1]))
    is_changed = (paid != total) | (values < 0)
    is_changed[1:] |= is_changed[:-1].copy()
    return np.where(is_changed, np.diff(paid, prepend=0) / widths, values)


def resample(time: Floats, values: Floats, end: float, dt: float, most_points: float) -> tuple[Floats, Floats]:
    """The mean over each `dt`. The last interval ends with the record, so it may be shorter."""
    count = max(int(np.ceil(end / dt - 1e-6)), 1)
    if count > most_points:
        raise InputError(
            f"dt={dt:g} s would cut the record's {end:.6g} s into {count:,} points; "
            "give a larger dt, or a higher size_limit in bytes"
        )
    starts = np.arange(count, dtype=np.float64) * dt
    # Each interval is summed on its own: a difference of running totals would lose a sleep current after a burst.
    cuts = np.union1d(time, starts)
    areas = values[np.searchsorted(time, cuts, side="right") - 1] * np.diff(cuts, append=end)
    return starts, np.add.reduceat(areas, np.searchsorted(cuts, starts)) / np.diff(starts, append=end)
