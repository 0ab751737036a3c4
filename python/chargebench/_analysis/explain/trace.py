"""The course of a run as means over short intervals, whatever the run itself recorded."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._results.rerun import by_period, rerun
from ..._types import Floats

if TYPE_CHECKING:
    from ..._results.summary import Summary

_INTERVALS = 125
"""With these the solver averages the same cycles as in a run without samples, and so costs no more."""
_LONGEST_INTERVAL = 3600.0
"""Seconds. A longer interval would mix a day's light with its night."""
_MOST_INTERVALS = 100_000
_MEANS = ("v_in", "i_out", "v_bat", "i_bat", "i_load", "soc")


@dataclass(frozen=True)
class Trace:
    """Each array has a value for each interval of `dt`. `mode` and `limit` are 0 where they differ at its two ends."""

    dt: float
    mode: NDArray[Any]
    limit: NDArray[Any]
    v_in: Floats
    i_out: Floats
    v_bat: Floats
    i_bat: Floats
    i_load: Floats
    soc: Floats
    energy_in: Floats
    energy_available: Floats
    time_out: Floats

    @classmethod
    def of(cls, summary: "Summary", index: tuple[int, ...], duration: float) -> "Trace":
        """It runs the circuit again."""
        count = int(np.clip(np.ceil(duration / _LONGEST_INTERVAL), _INTERVALS, _MOST_INTERVALS))
        dt = max(duration / count, 1e-9)
        options = {"duration": duration, "dt": dt, "period": dt, "until": 0, "max_steps": None}
        options |= {"mean_samples": True, "resolve": False, "keeps_going": True}
        channels, numbers = rerun(summary, index, [*_MEANS, "mode", "limit"], **options)
        periods = by_period(summary, numbers)
        count = min(len(channels["mode"]) - 1, len(periods["duration"]))
        values = {name: channels[name][1 : count + 1] for name in _MEANS}
        for name in ("mode", "limit"):
            start, end = channels[name][:count], channels[name][1 : count + 1]
            values[name] = np.where(start == end, end, 0)
        values |= {name: periods[name][:count] for name in ("energy_in", "energy_available", "time_out")}
        return cls(dt, **values)
