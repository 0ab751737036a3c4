"""What a log's rows say without any model: their charge, noise, gaps and sign."""

import numpy as np
from numpy.typing import NDArray

from .._display import counted
from .._errors import InputError
from .._types import Floats
from .log import Log

HOUR = 3600.0
# All of these are assumed.
LONGEST_REST = 300.0
"""A rest voltage is the mean over at most this many seconds before the current starts."""
_LEAST_ROWS = 10
_GAP_STEPS = 10
"""A gap is over this many times as long as nine in ten of the steps between rows."""
_GAP_SHARE = 0.01
"""It also takes over this share of the log."""
_NOISE_ROWS = 61
"""The noise at a row is measured over this many around it."""
_LEAST_SWING = 2e-3
"""The volts by which the current must move the voltage to show its sign."""
_MOST_JUMPS = 0.15
"""The share of a thinned log's rows that may go to steps of the current."""
_MEDIAN_DEVIATION = 0.6745
"""Half of a normal distribution lies within this many standard deviations."""
_FIFTH_DEVIATION = 0.2533
"""The same for a fifth of it."""


def check_length(log: Log, name: str = "the log") -> None:
    if (count := len(np.unique(log.time))) < _LEAST_ROWS:
        raise InputError(f"{name} has too few points: {counted(count, 'row')}, where at least {_LEAST_ROWS} are needed")


def charge_ah(time: Floats, current: Floats) -> Floats:
    """The charge that has gone in since the start, at each row."""
    return np.asarray(np.concatenate([[0.0], np.cumsum(np.diff(time) * (current[1:] + current[:-1]) / 2)]) / HOUR)


def short_step(time: Floats) -> float:
    """The spacing of the rows where they are dense."""
    steps = np.diff(time)
    steps = steps[steps > 0]
    short, usual = np.quantile(steps, [0.1, 0.5])
    return float(usual if short > usual / 2 else short)


def gaps(time: Floats) -> NDArray[np.intp]:
    """The rows after which the log has a gap, the longest first."""
    steps = np.diff(time)
    usual = np.quantile(steps[steps > 0], 0.9, method="lower")
    rows = np.flatnonzero(steps > max(_GAP_STEPS * usual, _GAP_SHARE * np.ptp(time)))
    return rows[np.argsort(-steps[rows])]


def noise(time: Floats, values: Floats) -> Floats:
    """The standard deviation around each row, from how far rows lie off the line between their neighbours."""
    from scipy.ndimage import median_filter, percentile_filter

    share = (time[1:-1] - time[:-2]) / np.maximum(time[2:] - time[:-2], 1e-300)
    off = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    off = np.pad(np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2), 1, mode="edge")
    scatter = median_filter(off, min(_NOISE_ROWS, len(off)), mode="reflect") / _MEDIAN_DEVIATION
    # Frequent pulses put most rows off that line, and the quietest fifth then shows the noise.
    quiet = percentile_filter(off, 20, min(_NOISE_ROWS, len(off)), mode="reflect") / _FIFTH_DEVIATION
    scatter = np.minimum(scatter, 4 * quiet)
    # A coarse meter repeats its reading, and is still off by up to half of its resolution.
    changes = np.abs(np.diff(values))
    steps = changes[changes > 0]
    is_coarse = _LEAST_ROWS <= len(steps) < len(changes) / 2
    return np.asarray(np.maximum(scatter, steps.min() / np.sqrt(12) if is_coarse else 0.0))


def sign_of_current(time: Floats, voltage: Floats, current: Floats) -> int:
    """1 if the voltage rises with the current and its charge, -1 if it falls, and 0 if it does not tell."""
    scatter = float(np.median(noise(time, voltage))) if len(time) >= _LEAST_ROWS else 0.0
    # Where the current starts, stops or turns, the cell's resistance moves the voltage at once.
    steps, larger = np.diff(current), np.maximum(np.abs(current[1:]), np.abs(current[:-1]))
    is_step = np.abs(steps) > np.maximum(0.8 * larger, 0.05 * np.abs(current).max())
    if is_step.any():
        weights = steps[is_step] / np.abs(steps[is_step]).sum()
        drop = weights @ np.diff(voltage)[is_step]
        if abs(drop) > max(_LEAST_SWING, 6 * scatter * float(np.linalg.norm(weights))):
            return int(np.sign(drop))
    # The end of a taper and the rest after it are left out, since the voltage falls there though the cell is fullest.
    is_flowing = np.abs(current) >= 0.2 * np.quantile(np.abs(current), 0.99)
    charge, voltage = charge_ah(time, current)[is_flowing], voltage[is_flowing]
    swing = np.cov(charge, voltage, bias=True)[0, 1] / (charge.std() or np.inf)
    return int(np.sign(swing)) if abs(swing) > max(_LEAST_SWING, voltage.std() / 2) else 0


def check_sign(log: Log, name: str = "the log") -> None:
    if log.v_bat is not None and log.i_bat is not None and sign_of_current(log.time, log.v_bat, log.i_bat) < 0:
        raise InputError(
            f"i_bat of {name} has the wrong sign, since v_bat falls as it charges; "
            "it must be positive into the battery, so use log.replace(i_bat=-log.i_bat)"
        )


def without_spikes(values: Floats) -> Floats:
    """The median of each three neighbours along the last axis. It keeps steps and slopes."""
    before, after, smooth = values[..., :-2], values[..., 2:], values.copy()
    smooth[..., 1:-1] = np.clip(values[..., 1:-1], np.minimum(before, after), np.maximum(before, after))
    return smooth


def thinned(log: Log, most: int, *, keeps_steps: bool = True) -> Log:
    """About `most` rows, each the mean of a block. The first row stays, and so may those at a current's step."""
    count = len(log.time)
    if count <= most:
        return log
    starts = np.append(0, np.arange(1, count, -(-count // most)))
    if keeps_steps and log.i_bat is not None:
        jumps = np.abs(np.diff(log.i_bat))
        steps = np.flatnonzero(jumps > 0.1 * np.ptp(log.i_bat))
        if len(steps) <= _MOST_JUMPS * most:
            starts = np.union1d(starts, np.minimum(steps[:, None] + np.arange(3), count - 1))
    sizes = np.diff(starts, append=count)
    means = {name: np.add.reduceat(log[name], starts) / sizes for name in log.channels}
    time = log.time[0] + np.add.reduceat(log.time - log.time[0], starts) / sizes
    return Log(np.maximum.accumulate(time), **means)
