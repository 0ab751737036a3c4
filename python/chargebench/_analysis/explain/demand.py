"""What loads ask for on average, whether or not they get it."""

from typing import Any

import numpy as np

from ..._components.loads import AdaptiveLoad, CurrentLoad, Load, PowerLoad, PulsedLoad, ResistorLoad
from ..._components.signal import Signal


def _mean(value: Any, *, of_inverse: bool = False) -> Any:
    """Over a signal's period, or else its points."""
    if not isinstance(value, Signal):
        return value
    seconds = np.diff(value.time, append=value.period or value.time[-1])
    weights = seconds if seconds.sum() > 0 else None
    with np.errstate(divide="ignore"):
        if of_inverse:
            return 1 / np.average(1 / np.maximum(value.values, 1e-9), axis=-1, weights=weights)
    return np.average(value.values, axis=-1, weights=weights)


def steady(load: Any) -> Any:
    """A load with the same thresholds, gate and rail that always draws the mean of this one."""
    if isinstance(load, AdaptiveLoad):
        return load.replace(levels=[(volts, steady(level)) for volts, level in load.levels])
    if isinstance(load, PulsedLoad):
        asleep, active = _mean(load.i_sleep), _mean(load.i_active)
        current = asleep + (active - asleep) * load.duration / load.period
        return CurrentLoad(current, v_off=load.v_off, v_on=load.v_on, gate=load.gate, rail=load.rail, name=load.name)
    if isinstance(load, ResistorLoad):
        return load.replace(resistance=_mean(load.resistance, of_inverse=True))
    if isinstance(load, PowerLoad):
        return load.replace(power=_mean(load.power))
    return load.replace(current=_mean(load.current)) if isinstance(load, CurrentLoad) else load


def mean_current(load: Any, volts: float) -> Any:
    """An adaptive load counts with its lowest level, at which it browns out. A meter draws nothing."""
    load = steady(load.levels[-1][1] if isinstance(load, AdaptiveLoad) else load)
    if isinstance(load, ResistorLoad):
        return volts / np.maximum(load.resistance, 1e-9)
    if isinstance(load, PowerLoad):
        return load.power / volts
    return load.current if isinstance(load, Load) else 0.0
