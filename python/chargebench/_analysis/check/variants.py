"""Changed copies of a circuit, for its trials."""

from typing import Any

import numpy as np

from ..._circuit.circuit import Circuit
from ..._components.part import Part
from ..._components.roles import as_part
from ..._components.signal import Signal
from ..._components.sources import Supply
from ..._components.storage import Battery
from ..._core import Device, source_offer
from ..variation import Variation

_AMPLE = 2.0
"""Volts by which a stand-in supply is above a buck charger's battery and its input regulation (assumed)."""
_USB = 5.0
"""The stand-in supply of the other chargers."""
_HARVESTER = Supply(1.0, 100.0)
"""The stand-in source of a harvester (assumed: 2.5 mW, which starts it at once)."""


def is_harvester(device: Device) -> bool:
    return "v_ov" in device.setpoints


def v_full(device: Device) -> Any:
    return np.minimum(device.setpoints["v_ov" if is_harvester(device) else "v_reg"], 1e3)


def stand_in_source(device: Device) -> Any:
    if "v_mpp" in device.setpoints:
        return np.minimum(np.maximum(device.setpoints["v_mpp"], v_full(device)), 1e3) + _AMPLE
    return _HARVESTER if is_harvester(device) else _USB


def signals(circuit: Circuit) -> list[Signal]:
    """All that the circuit's inputs follow."""
    parts = circuit._parts()
    owners = [parts["source"], parts["storage"], *parts["load"], circuit.enclosure]
    values = [value for part in owners if part is not None for value in part._numbers.values()]
    values += [circuit.temp_ambient, circuit.temp_battery, *(circuit.pins or {}).values()]
    return [value for value in [*values, *circuit.device._arguments.values()] if isinstance(value, Signal)]


def _with_constants(part: Part, constant: Any) -> Any:
    changes = {name: constant(value) for name, value in part._arguments.items() if isinstance(value, Signal)}
    return part.replace(**changes) if changes else part


def _highest(value: Any) -> Any:
    return np.max(value.values, axis=-1) if isinstance(value, Signal) else value


def at_best(circuit: Circuit) -> Circuit:
    """With the source held at its best, the air at its hottest, and the battery at its median temperature."""
    source, changes = as_part("source", circuit.source), {}
    if any(isinstance(value, Signal) for value in source._numbers.values()):
        time = float(np.median(source_offer(source, circuit.duration or np.inf)["time_best"]))
        changes["source"] = _with_constants(source, lambda signal: signal.at(time))
    temp_battery = circuit.temp_ambient if circuit.temp_battery is None else circuit.temp_battery
    if isinstance(circuit.temp_ambient, Signal):
        changes["temp_ambient"] = _highest(circuit.temp_ambient)
    if circuit.enclosure is not None:
        changes["enclosure"] = _with_constants(circuit.enclosure, _highest)
    elif isinstance(temp_battery, Signal):
        changes["temp_battery"] = np.median(temp_battery.values, axis=-1)
    return circuit.replace(**changes) if changes else circuit


def charged(storage: Any, device: Device, *, is_full: bool) -> Any:
    """A battery or a capacitor, plugged in for good, either flat or as full as the chip makes it."""
    if not isinstance(storage, Battery):
        return storage.replace(voltage=v_full(device) if is_full else 0.0, connected=True)
    if not is_full:
        return storage.replace(soc=0.0, connected=True, ageing=False)
    lowest, highest = (storage.replace(soc=soc).voltage for soc in (0.0, 1.0))
    return storage.replace(voltage=np.clip(v_full(device), lowest, highest), connected=True)


def at_corner(device: Device) -> Device | None:
    """The chip at the datasheet's unfavourable limits, or None if `spec=` leaves none of them open."""
    variation, (at_min, at_max) = Variation(device, 0.0), device._corner
    rows: dict[str, Any] = {}
    for group in variation.groups.values():
        if reach := bool(group.rows.keys() & at_max) - bool(group.rows.keys() & at_min):
            rows |= group.at(np.array(float(reach)))
    return variation.build({}, rows) if rows else None
