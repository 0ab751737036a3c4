"""The highest values that a circuit's runs reach, for the core to hold against the ratings."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._circuit.circuit import Circuit
from ..._components.roles import as_part
from ..._components.storage import SourceMeter
from ..._errors import SimulationError
from ..._types import Floats
from ..observed import OBSERVED
from .variants import at_best, v_full

if TYPE_CHECKING:
    from ..._results.result import Result

_SHARES = (0.75, 0.85, 0.97)
"""Of the full voltage: the start, the middle and the end of a fast charge."""
_SETTLING_TIME = 600.0
"""The seconds that an operating point runs for."""
_MOST_STEPS = 20_000
"""Ten times what an operating point takes whose oscillations can be averaged."""


def _affordable(circuit: Circuit, voltages: Any) -> Any:
    """Those of the storage's `voltages`, along the first axis, at which the circuit settles in few steps."""
    options: dict[str, Any] = {"record": (), "errors": "nan", "progress": False, "max_events": 0, "_is_trial": True}
    runs = circuit.replace(storage=voltages, duration=_SETTLING_TIME, warm_start=False)
    failed = runs.simulate(max_steps=_MOST_STEPS, memory_limit=np.inf, **options).failed
    is_cheap = ~np.reshape(failed, (len(voltages), -1)).any(axis=1)
    return voltages[is_cheap] if is_cheap.any() else voltages


class Stress:
    """Currents and losses are those of operating points across a charge, with the source at its best."""

    def __init__(self, circuit: Circuit, *, has_source: bool) -> None:
        self._shape = circuit.shape
        self._highest: dict[str, Any] = dict.fromkeys([*OBSERVED, *circuit.device._loss_parts], np.nan)
        self._has_source = has_source
        if not has_source:
            return
        shares = np.reshape(_SHARES, (-1, *[1] * len(circuit.shape)))
        is_forced = isinstance(as_part("storage", circuit.storage), SourceMeter)
        best = at_best(circuit)
        storage = circuit.storage if is_forced else _affordable(best, shares * v_full(circuit.device))
        try:
            point = best.replace(storage=storage).operating_point(memory_limit=np.inf)
        except SimulationError:
            # The trials meet the same circuit, and report that it could not be simulated.
            return
        values = {"v_in": np.where(point.i_out > 0, point.v_in, np.nan), "p_in": point.v_in * point.i_in}
        for name, value in (values | {"i_in": point.i_in, "i_out": point.i_out} | dict(point.losses)).items():
            self._highest[name] = value if is_forced else np.fmax.reduce(value)

    def take_in(self, result: "Result") -> None:
        summary = result.summary
        seen = {"temp_junction": summary.temp_junction_max, "temp_enclosure": summary.get("temp_battery_max", np.nan)}
        for name, value in (seen | {"v_bat": summary.v_bat_max}).items() if self._has_source else ():
            self._highest[name] = np.fmax(self._highest[name], value)

    def observed(self) -> Floats:
        return np.stack([np.broadcast_to(value, self._shape) for value in self._highest.values()], axis=-1).ravel()
