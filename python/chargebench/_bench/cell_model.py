"""What every fit of a cell shares: driving it with a current, bending its curve, and its plausible numbers."""

import numpy as np

from .._components.storage import Battery
from .._types import Floats

_LEAST_STEPS = 600
"""The cycler takes one step from each time to the next, so a short log gets more times."""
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


def voltage_under(battery: Battery, time: Floats, current: Floats, temp: Floats) -> Floats:
    """The voltage at each row, on a last axis. The battery starts at rest."""
    extra = np.setdiff1d(np.linspace(time[0], time[-1], _LEAST_STEPS), time)
    order = np.argsort(np.concatenate([time, extra]), kind="stable")
    settings = (np.concatenate([values, np.interp(extra, time, values)])[order] for values in (time, current, temp))
    seconds, amperes, degrees = settings
    voltage, _ = battery._core.cycle(seconds, amperes, degrees, np.inf)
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
