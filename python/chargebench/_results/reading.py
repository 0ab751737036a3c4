"""The channels at one instant."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import plain
from .._display import with_unit
from .._enums import ENUM_CHANNELS, Fault, Limit, Mode
from .._named import Named
from .._types import Floats

_MEMBERS = {member.value: member for enum in (Mode, Limit) for member in enum}


class Reading(Named):
    """The channels at the end of a `step`, by attribute or by key: numbers, or arrays of the batch's shape."""

    _KIND = "channel"

    def __init__(self, channels: dict[str, Any]) -> None:
        if type(channels["mode"]) is int:
            channels["mode"], channels["limit"] = _MEMBERS[channels["mode"]], _MEMBERS[channels["limit"]]
            channels["fault"] = Fault(channels["fault"])
        self.__dict__ = channels

    def _in_words(self, name: str) -> str:
        values = np.asarray(self[name])
        if values.dtype.kind == "f":
            return super()._in_words(name)
        return ", ".join(str(ENUM_CHANNELS.get(name, bool)(value)) for value in np.unique(values).tolist())


class Losses(Named):
    """The power in W that each part of the board loses, by attribute or by key."""

    _KIND = "part"

    def _in_words(self, name: str) -> str:
        return with_unit(self[name], "W")


class TemperatureRises(Named):
    """The kelvins by which each part beside the chip is above the air, by attribute or by key."""

    _KIND = "part"

    def _in_words(self, name: str) -> str:
        return f"{with_unit(self[name], '')} K"


class OperatingPoint(Reading):
    """The settled channels, and `efficiency`: the power into the storage and the loads over the power in."""

    _losses: Losses
    _rises: TemperatureRises

    def __init__(self, channels: dict[str, Any], parts: Sequence[str], powers: Floats, rises: dict[str, Any]) -> None:
        p_in = np.asarray(channels["v_in"] * channels["i_in"])
        # Loads on a rail are not at `v_sys`, so the core gives their power, after that of the parts.
        p_load = powers[..., -1] if "v_out" in channels else channels["v_sys"] * channels["i_load"]
        p_out = np.maximum(channels["v_bat"] * channels["i_bat"] + p_load, 0.0)
        channels["efficiency"] = plain(np.divide(p_out, p_in, out=np.zeros(p_in.shape), where=p_in > 0))
        channels["_losses"] = Losses({part: plain(powers[..., place]) for place, part in enumerate(parts)})
        super().__init__(channels | {"_rises": TemperatureRises(rises)})

    @property
    def losses(self) -> Losses:
        """The loss by part. In a circuit that oscillates it is that of one instant, and not a mean."""
        return self._losses

    @property
    def temp_rises(self) -> TemperatureRises:
        """How far a BQ24650's FETs, diode and inductor are above the air. Other chips have no such parts."""
        return self._rises
