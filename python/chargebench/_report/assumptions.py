"""Which of the model's assumptions matter for one circuit."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._circuit.circuit import Circuit
from .._components.sources import IndoorCell
from .._components.storage import Battery
from .._display import with_unit
from .._errors import InputError
from .._results.calendar import DAY, signals_in

if TYPE_CHECKING:
    from .._results.result import Result

CHANGE = 0.2
"""Each number of the chip that its datasheet does not give is moved by this share."""
NOTABLE = 0.01
_MOST_STEPS = 4_000_000
"""The solver's steps that all those runs together may take, which is a few seconds."""
_RESULTS = {"energy_in": "the energy drawn", "energy_loss": "the losses", "energy_load": "the loads' energy"}


@dataclass(frozen=True)
class Sensitivity:
    key: str
    meaning: str
    origin: str
    value: str
    effect: str


def sensitivities(result: "Result") -> tuple[list[Sensitivity], float]:
    """The assumed and fitted numbers of the chip that move a result, most first, and the seconds that were tried."""
    circuit, spec = result.circuit, result.circuit.device.SPEC
    moved = {key: value for key, row in spec.items() if row.origin != "datasheet" and (value := _moved(circuit, key))}
    duration = result.summary.duration * min(1.0, _MOST_STEPS / max((len(moved) + 1) * result.stats.steps, 1))
    if not (moved and duration):
        return [], duration
    # The first circuit is the one as given, and each other has one number moved.
    chosen = np.eye(len(moved) + 1, dtype=bool)[1:]
    changes = {
        f"device.spec.{key}": np.where(row, moved[key], spec[key].typ) for key, row in zip(moved, chosen, strict=True)
    }
    with warnings.catch_warnings(action="ignore"):
        options = {"record": (), "max_events": 0, "errors": "nan", "max_steps": _MOST_STEPS, "_is_trial": True}
        summary = circuit.replace(changes, duration=duration).simulate(**options).summary
    throughput = max(abs(summary[name][0]) for name in _RESULTS) or 1.0
    effects = {words: np.abs(summary[name][1:] - summary[name][0]) / throughput for name, words in _RESULTS.items()}
    effects |= {
        words: np.abs(summary[name][1:] - summary[name][0])
        for name, words in (("uptime", "uptime"), ("soc_min", "the lowest charge"))
    }
    table, found = np.nan_to_num(np.array(list(effects.values()))), []
    for place in np.argsort(-table.max(axis=0)):
        key, size = list(moved)[place], table[:, place].max()
        if size >= NOTABLE:
            effect = f"{list(effects)[table[:, place].argmax()]} by {100 * size:.1f} %"
            found.append(
                Sensitivity(key, spec[key].meaning, spec[key].origin, with_unit(spec[key].typ, spec[key].unit), effect)
            )
    return found, duration


def _moved(circuit: Circuit, key: str) -> float | None:
    """A value for one of the chip's numbers that the chip accepts, unless the user has given their own."""
    typical = circuit.device.SPEC[key].typ
    for value in (typical * (1 + CHANGE), typical * (1 - CHANGE)) if key not in circuit.device.spec else ():
        try:
            circuit.device.replace(spec=circuit.device.spec | {key: value})
        except InputError:
            continue
        return float(value)
    return None


def caveats(result: "Result") -> Iterator[str]:
    """What else the answer rests on."""
    circuit, storage, source = result.circuit, result.circuit.storage, result.circuit.source
    yield "The chip has its datasheet's typical values. The worst-case setpoints above show how far a board may differ."
    if isinstance(storage, Battery):
        if storage._arguments["rc"] is not None:
            yield "The battery is a constant circuit: its resistance and capacity do not follow its temperature."
        elif not storage._arguments["parameters"]:
            yield f"The battery is one maker's {storage.chemistry} cell, scaled to this capacity. Yours may differ."
        if np.any(storage.ageing):
            yield "Ageing follows one law. Published laws differ widely, and none covers charging in frost."
        elif np.nanmax(result.summary.duration) > 180 * DAY:
            yield "The battery does not age in this run."
    if getattr(source, "_constructor", "") == "rated":
        yield "The panel's open-circuit voltage and short-circuit current are assumed from its watts."
    if isinstance(source, IndoorCell):
        yield "The cell's current for each lux holds for the lamp that it was rated with."
    if any(signal._first_day is not None for signal in signals_in(circuit._arguments)):
        yield "The weather is a typical or repeated year, and not the worst. It has no shade, snow or dirt."
    if np.any(result.stats.time_averaged > 0):
        error = with_unit(np.nanmax(result.stats.error), "%")
        yield f"Fast cycles were averaged, with an estimated error of {error} in the energies."
