"""What a run adds up to."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import plain, wrong_type
from .._enums import Fault, Limit, Mode
from .._errors import InputError
from .._named import Named
from .._quoting import quoted
from .._types import Batched, Floats
from .frames import batch_index
from .rerun import FIXED_LENGTH, LOAD_NAMES, NAMES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .by_part import EnergyLosses, LoadSummaries
    from .sweep import Swept

_PLACES = {int(member): place for place, member in enumerate([*Mode, *Limit, *Fault])}


class Summary(Named):
    """Totals and extremes, from the integration and not from the samples.

    Each is a float, or an array of the batch's shape. The ledger closes:
    `energy_in = energy_loss + energy_load + energy_storage`.
    """

    _KIND = "summary value"

    charge_ah: Batched
    """Net into the storage."""
    soc_min: Batched
    time_soc_min: Batched
    soc_final: Batched
    v_bat_min: Batched
    v_bat_max: Batched
    v_bat_final: Batched
    health_final: Batched
    """The fraction of its capacity that the battery has left."""
    temp_junction_max: Batched
    temp_battery_max: Batched
    """Only a run with an `Enclosure` has it."""
    uptime: Batched
    """The fraction of time in which every load was served."""
    longest_outage: Batched
    """The longest time in which at least one load was out."""
    energy_available: Batched
    """What the source could give at its maximum power point; infinite for an ideal supply."""
    energy_in: Batched
    energy_loss: Batched
    """In the chip, the parts around it, and the storage's resistance and self-discharge."""
    energy_load: Batched
    energy_storage: Batched
    """The gain of the storage and of the board's capacitors."""
    duration: Batched
    _events_dropped: Batched
    _steps: Batched
    _time_averaged: Batched
    _error: Batched
    _numbers: Floats
    _losses: "EnergyLosses"
    _inputs: dict[str, Any]
    _settings: dict[str, Any] | None
    """What else it takes to run the circuit again. A stepped run has none."""
    _all_channels: list[str]
    _absent: int
    """One bit for each condition that occurred in no circuit of a large batch. Its first times are not written."""

    def __init__(
        self,
        numbers: Floats,
        inputs: dict[str, Any],
        settings: dict[str, Any] | None,
        all_channels: list[str],
        absent: int = 0,
    ) -> None:
        columns = numbers[: len(NAMES)].tolist() if numbers.ndim == 1 else np.moveaxis(numbers, -1, 0)
        values: dict[str, Any] = dict(zip(NAMES, columns, strict=False))
        if inputs["enclosure"] is None:
            del values["temp_battery_max"]
        super().__init__(values)
        self._numbers, self._inputs, self._settings = numbers, inputs, settings
        self._all_channels, self._absent = all_channels, absent

    @property
    def _conditions(self) -> Floats:
        return self._numbers[..., len(NAMES) : FIXED_LENGTH]

    @property
    def loads(self) -> "LoadSummaries":
        """How each load fared, by its `name`. One without a name is `load`, or in a list `load[0]` and so on."""
        from .by_part import load_summaries

        return load_summaries(self)

    @property
    def losses(self) -> "EnergyLosses":
        """The joules that each part of the board lost, and the storage. The first use runs the circuit once more."""
        from .by_part import energy_losses

        if "_losses" not in vars(self):
            self._losses = energy_losses(self)
        return self._losses

    def plot(self, name: str = "uptime", *, title: str | None = None) -> "Figure":
        """Draw one value of a batch: a line for one axis, a map for two, and a histogram for sampled boards.

        name: a summary value, or a load's, such as "radio.uptime".
        """
        from .._plotting.sweep import plot_sweep

        return plot_sweep(self, name, title)

    def _flat(self) -> dict[str, Batched]:
        """Its own values, and those of each load under names such as "radio.uptime"."""
        loads = self.loads.items()
        return dict(self) | {f"{name}.{key}": load[key] for name, load in loads for key in LOAD_NAMES}

    def first(self, condition: Mode | Limit | Fault) -> Batched:
        """The time at which a mode, limit or fault first held, or NaN if it never did.

        For faults joined by `|`, the time of the earliest.
        """
        places = [len(_PLACES) + place for place in _places(condition) if not self._absent >> place & 1]
        return plain(np.asarray(np.fmin.reduce(self._conditions[..., places], axis=-1, initial=np.nan)))

    def time_in(self, condition: Mode | Limit | Fault) -> Batched:
        """The seconds for which a mode, limit or fault held."""
        place, *others = _places(condition)
        if others:
            raise InputError(f"time_in takes one fault at a time, got {condition}")
        return plain(self._conditions[..., place].copy())

    def to_dataframe(self) -> "pd.DataFrame":
        """One row for each circuit: a column for each argument that is an array, and then the summary's values."""
        import pandas as pd

        shape = self._conditions.shape[:-1]
        swept = {name: np.broadcast_to(argument.values, shape) for name, argument in self._swept().items()}
        columns = {name: np.ravel(value) for name, value in (swept | dict(self)).items()}
        return pd.DataFrame(columns, index=batch_index(shape))

    def _swept(self) -> dict[str, "Swept"]:
        """The arguments that are arrays, under names that no channel, summary value or setpoint has."""
        from .sweep import swept_arguments

        return swept_arguments(self._inputs, {"time", *self._all_channels, *self, *self._inputs["device"].setpoints})


def condition_bits(until: object) -> int:
    """One bit for each mode, limit and fault of `until=`, as the core takes them."""
    conditions = until if isinstance(until, list | tuple | set) else [until]
    return sum({1 << place for condition in conditions for place in _places(condition, "until")})


def _places(condition: object, name: str = "condition") -> list[int]:
    # The three enums do not overlap, so an element of `result.mode` names its member too.
    if not isinstance(condition, int | np.integer) or isinstance(condition, bool):
        raise wrong_type(name, condition, "a Mode, Limit or Fault, such as Mode.DONE")
    number = int(condition)
    if number in _PLACES:
        return [_PLACES[number]]
    faults = [fault for fault in Fault if fault & number] if number > 0 else []
    if not faults or sum(faults) != number:
        raise InputError(f"{name} must be a Mode, Limit or Fault, such as Mode.DONE; got {quoted(number)}")
    return [_PLACES[fault] for fault in faults]
