"""Channels that were measured on a bench."""

from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import as_array, column, wrong_type
from .._display import counted, with_unit
from .._equality import Value
from .._errors import InputError
from .._named import unit_of, unknown
from .._types import Floats, Times

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

CHANNELS = ("v_bat", "i_bat", "v_in", "i_in", "temp_battery")
# No bench for these chargers reads more, so a larger value is in another unit (assumed).
_MOST = {"V": (500.0, "volts", "mV"), "A": (100.0, "amperes", "mA or µA"), "°C": (150.0, "°C", "kelvin")}
_COLDEST = -100.0


class Log(Value):
    """Measured channels, with the names, units and signs of a result. One that was not measured is None.

    time: seconds, in rising order. The rows may be unevenly spaced.
    v_bat, i_bat: at the battery. The current is positive while it charges.
    v_in, i_in: at the charger's input.
    temp_battery: the battery's temperature in °C, for each row or as one number.

    >>> Log([0, 10, 20], v_bat=[3.6, 3.65, 3.66], i_bat=[0, 0.5, 0.5])
    <Log of 3 rows over 20 s: v_bat 3.6 to 3.66 V, i_bat 0 to 500 mA>
    """

    time: Floats
    v_bat: Floats | None
    i_bat: Floats | None
    v_in: Floats | None
    i_in: Floats | None
    temp_battery: Floats | None
    notes: tuple[str, ...]
    """What `read_log` took from the file, in sentences."""

    def __init__(
        self,
        time: Times,
        *,
        v_bat: ArrayLike | None = None,
        i_bat: ArrayLike | None = None,
        v_in: ArrayLike | None = None,
        i_in: ArrayLike | None = None,
        temp_battery: ArrayLike | None = None,
    ) -> None:
        seconds = _checked_time(time)
        if temp_battery is not None and not as_array("temp_battery", temp_battery).ndim:
            temp_battery = np.full(len(seconds), temp_battery)
        given = dict(zip(CHANNELS, (v_bat, i_bat, v_in, i_in, temp_battery), strict=True))
        if all(values is None for values in given.values()):
            raise InputError(f"a log needs at least one channel; give any of {', '.join(CHANNELS)}")
        channels = {name: None if it is None else _checked_channel(name, it, seconds) for name, it in given.items()}
        vars(self).update(channels, time=seconds, notes=())

    @classmethod
    def _unchecked(cls, time: Floats, channels: dict[str, Floats]) -> Self:
        """For a model's values, which need none of the checks on a user's units."""
        log = cls.__new__(cls)
        vars(log).update(dict.fromkeys(CHANNELS) | channels, time=time, notes=())
        return log

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of those that were measured."""
        return tuple(name for name in CHANNELS if getattr(self, name) is not None)

    def __getitem__(self, name: str) -> Floats:
        if name not in self.channels:
            raise KeyError(unknown("channel", name, list(self.channels)))
        values: Floats = getattr(self, name)
        return values

    def replace(self, **changes: Any) -> Self:
        """A copy with some channels changed. None drops a channel."""
        return type(self)(**(self._contents() | changes))

    def between(self, start: float = -np.inf, end: float = np.inf) -> Self:
        """The rows from `start` to `end`, in seconds on the log's own clock."""
        rows = (start <= self.time) & (self.time <= end)
        return type(self)(**{name: values[rows] for name, values in self._contents().items()})

    def to_dataframe(self) -> "pd.DataFrame":
        """A column for each channel, indexed by the time."""
        import pandas as pd

        return pd.DataFrame(self._contents()).set_index("time")

    def plot(self, *, title: str | None = None) -> "Figure":
        """Each channel over time."""
        from .plots import overlay

        return overlay(self, {}, title)

    def _contents(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("time", *self.channels)}

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._contents()), (), {"notes": self.notes}

    def __repr__(self) -> str:
        ranges = ", ".join(f"{name} {with_unit(self[name], unit_of(name))}" for name in self.channels)
        span = f"{counted(len(self.time), 'row')} over {with_unit(np.ptp(self.time), 's')}"
        return "\n  ".join([f"<Log of {span}: {ranges}", *self.notes]) + ">"


def as_log(name: str, given: object) -> Log:
    if not isinstance(given, Log):
        raise wrong_type(name, given, "a Log, such as read_log(path) gives")
    return given


def _checked_time(given: object) -> Floats:
    array = as_array("time", given)
    time = column(
        "time", array - array[0] if array.dtype.kind == "M" and array.ndim and array.size else given, times=True
    )
    if len(time) < 2:
        raise InputError(f"a log of {counted(len(time), 'row')} has too few points; it needs at least 2")
    for row in np.flatnonzero(~np.isfinite(time))[:1]:
        raise InputError(f"time must be finite, got {time[row]} in row {row}; drop that row")
    for row in np.flatnonzero(np.diff(time) < 0)[:1]:
        raise InputError(f"time must rise, but goes back from {time[row]:g} to {time[row + 1]:g} s in row {row + 1}")
    if time[0] == time[-1]:
        raise InputError(f"time must rise, but is {time[0]:g} s in every row")
    return time


def _checked_channel(name: str, given: object, time: Floats) -> Floats:
    values, unit = column(name, given), unit_of(name)
    if len(values) != len(time):
        raise InputError(f"{name} must have the length of time, which is {len(time)}; got {len(values)} values")
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(
            f"{name} has a gap: it is {values[row]} in row {row}, at {time[row]:g} s; drop or fill that row"
        )
    (most, word, other), row = _MOST[unit], int(np.argmax(np.abs(values)))
    if abs(values[row]) > most or (unit == "°C" and values.min() < _COLDEST):
        raise InputError(
            f"{name} must be in {word}, but reaches {values[row]:g} in row {row}; "
            f"convert it if its unit is {other}, or drop the row if it is no reading"
        )
    return values
