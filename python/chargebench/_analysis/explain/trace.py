"""The course of a run as means over short intervals, whatever the run itself recorded."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._results.rerun import by_period, rerun
from ..._types import Floats

if TYPE_CHECKING:
    from ..._results.result import Result

_INTERVALS = 125
"""With these the solver averages the same cycles as in a run without samples, and so costs no more."""
_LONGEST_INTERVAL = 3600.0
"""Seconds. A longer interval would mix a day's light with its night."""
_MOST_INTERVALS = 100_000
_MOST_COARSENING = 2.0
"""A trace that is already there serves if its intervals are up to this many times as long as those of a new one."""
_MEANS = ("v_in", "i_out", "v_bat", "i_bat", "i_load", "soc")
_STATUS = ("mode", "limit")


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
    def of(cls, result: "Result", index: tuple[int, ...], duration: float) -> "Trace":
        """Its first `duration`. It runs the circuit again, unless it ran with fine enough `tracing_options`."""
        summary, dt = result.summary, _interval(duration)
        recorded = summary._settings and summary._settings["options"]["period"]
        if recorded and not index and recorded <= _MOST_COARSENING * dt:
            channels, numbers, dt = result._channels, summary._numbers, recorded
        else:
            options = {"duration": duration, "dt": dt, "period": dt, "until": 0, "max_steps": None}
            options |= {"mean_samples": True, "resolve": False, "keeps_going": True}
            channels, numbers = rerun(summary, index, [*_MEANS, *_STATUS], **options)
        periods = by_period(summary, numbers)
        count = min(len(channels["mode"]) - 1, len(periods["duration"]), int(duration / dt + 1e-6))
        values = {name: channels[name][1 : count + 1] for name in _MEANS}
        for name in _STATUS:
            start, end = channels[name][:count], channels[name][1 : count + 1]
            values[name] = np.where(start == end, end, 0)
        values |= {name: periods[name][:count] for name in ("energy_in", "energy_available", "time_out")}
        return cls(dt, **values)


def _interval(duration: float) -> float:
    count = int(np.clip(np.ceil(duration / _LONGEST_INTERVAL), _INTERVALS, _MOST_INTERVALS))
    return max(duration / count, 1e-9)


def tracing_options(duration: float) -> dict[str, Any]:
    """The options of `simulate` with which a run records its own `Trace`."""
    dt = _interval(duration)
    return {"record": [*_MEANS, *_STATUS], "samples": "mean", "dt": dt, "_period": dt}
