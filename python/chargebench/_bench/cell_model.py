"""What every fit of a cell shares: driving it with a current, bending its curve, and its plausible numbers."""

import numpy as np

from .._components.storage import Battery
from .._types import Floats

_LEAST_STEPS = 600
"""The cycler takes one step from each time to the next, so a short log gets more times."""
_LEAST_STEP = 0.3
"""A current that changes by this share of its peak between two rows was switched (assumed)."""
# What is physically plausible, by the start of a parameter's name (assumed).
_PLAUSIBLE = {
    "empty_power": (0.5, 4.0),
    "v_tafel": (0.025, 0.6),
    "energy": (8e3, 80e3),
    "empty_width": (0.01, 0.2),
    "full_width": (0.004, 0.2),
}
MAX_FACTOR = 50.0
"""Any other number stays within this factor of its prior (assumed)."""


def steps_of(current: Floats) -> Floats:
    """From each row to the next: the size of the current's step as a share of its peak, or 0 if it is no step."""
    steps = np.abs(np.diff(current)) / (np.abs(current).max() or 1.0)
    return np.asarray(steps * (steps > _LEAST_STEP))


def voltage_under(battery: Battery, time: Floats, current: Floats, temp: Floats, timing: float | None = None) -> Floats:
    """The voltage at each row, on a last axis. The battery starts at rest.

    The current goes in a straight line from row to row. With `timing`, a step comes at once, at that share of the way.
    """
    # Each setting has a place among the rows, such as 2.5, and takes its current from a place of its own.
    rows = np.arange(len(time), dtype=float)
    extra = np.interp(np.setdiff1d(np.linspace(time[0], time[-1], _LEAST_STEPS), time), time, rows)
    places = sources = np.concatenate([rows, extra])
    if timing is not None:
        steps = np.flatnonzero(steps_of(current))
        extra = extra[~np.isin(extra.astype(int), steps)]
        moments = steps + np.clip(timing, 1e-6, 1 - 1e-6)
        places, sources = (
            np.concatenate([rows, extra, moments, moments]),
            np.concatenate([rows, extra, steps, steps + 1]),
        )
    order = np.argsort(places, kind="stable")
    seconds, degrees = (np.interp(places[order], rows, values) for values in (time, temp))
    voltage, _ = battery._core.cycle(seconds, np.interp(sources[order], rows, current), degrees, np.inf)
    return voltage[..., order < len(time)]


def bent_curve(rises: Floats, factors: Floats, ends: tuple[float, float]) -> Floats:
    """The volts of a curve whose rises from point to point are scaled. It keeps its ends, and never falls."""
    way = np.concatenate([[0], np.cumsum(rises * factors)])
    return np.asarray(ends[0] + (ends[1] - ends[0]) * way / way[-1])


def plausible_factors(name: str, prior: float) -> tuple[float, float]:
    """The least and the most by which a parameter's prior may be multiplied."""
    wide = prior / MAX_FACTOR, prior * MAX_FACTOR
    low, high = next((ends for start, ends in _PLAUSIBLE.items() if name.startswith(start)), wide)
    return low / prior, high / prior
