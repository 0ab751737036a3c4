"""Logs that cannot be of a circuit at all, each refused with its likely cause."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._components.signal import Signal
from .._components.storage import Battery
from .._display import counted, with_unit
from .._errors import InputError
from .._results.calendar import signals_in
from . import rows
from .log import Log

if TYPE_CHECKING:
    from .._circuit.circuit import Circuit
    from .._results.result import Result

# All of these are assumed.
_OTHER_UNIT = 100.0
"""A channel that is this many times off is in another unit."""
_OTHER_TIME_UNIT = 25.0
"""The same for the charge that a log moves, where minutes in place of seconds make it 60."""
_OTHER_VOLTAGE = 1.35
"""No battery is charged to this multiple of its full voltage."""
_MOST_GAPS = 3


def usual_size(circuit: "Circuit", unit: str) -> float:
    """The current or the voltage that the board programs, or 0."""
    names = {"A": ("i_charge",), "V": ("v_reg", "v_ov")}.get(unit, ())
    sizes = [float(circuit.device.setpoints[name]) for name in names if name in circuit.device.setpoints]
    return max((size for size in sizes if np.isfinite(size)), default=0.0)


def timed_inputs(circuit: "Circuit") -> list[Signal]:
    """The signals that decide when it charges."""
    return list(signals_in([circuit.device, circuit.source, circuit.pins]))


def check(circuit: "Circuit", log: Log) -> None:
    if circuit.shape:
        raise InputError(f"a log is of one circuit, and this is a batch of shape {circuit.shape}; give single values")
    rows.check_length(log)
    has_clock = any(it.period is None for it in timed_inputs(circuit))
    if has_clock and circuit.duration is not None and circuit.duration <= log.time[0] < 1e9:
        raise InputError(
            f"the log starts at {log.time[0]:g} s, so it has no overlap with the {circuit.duration:g} s of the "
            "circuit's signals; to start both together, use log.replace(time=log.time - log.time[0])"
        )
    for name in ("i_bat", "i_in"):
        programmed = usual_size(circuit, "A")
        if name in log.channels and 0 < _OTHER_UNIT * programmed < np.abs(rows.without_spikes(log[name])).max():
            raise _wrong_unit(log, name, "A", f"the board programs {with_unit(programmed, 'A')}")
    if log.v_bat is not None and isinstance(battery := circuit.storage, Battery):
        curve, volts = battery.cells * battery.ocv[1], rows.without_spikes(log.v_bat)
        if np.median(volts) > _OTHER_VOLTAGE * curve[-1] or volts.max() < curve[0] / _OTHER_VOLTAGE**2:
            raise InputError(
                f"v_bat is {with_unit(volts, 'V')} in the log, which has no overlap with the {with_unit(curve, 'V')} "
                f"of the circuit's {counted(int(battery.cells), 'cell')}; check its unit, its column, and cells="
            )
        _check_charge(battery, log)


def _check_charge(battery: Battery, log: Log) -> None:
    """The charge that flowed must be about what took the battery from its lowest voltage to its highest."""
    if log.i_bat is None:
        return
    socs, curve = battery.ocv
    moved = float(np.ptp(rows.charge_ah(log.time, log.i_bat))) / battery.capacity_ah
    # The step at the start of a charge is left out, since it moves no charge.
    is_charging = log.i_bat > log.i_bat.max() / 2
    volts = rows.without_spikes(log["v_bat"])[is_charging][2:] / battery.cells
    needed = float(np.ptp(np.interp(volts, curve, socs))) if len(volts) and np.ptp(volts) > 0.04 * curve[-1] else 0.0
    if moved > _OTHER_TIME_UNIT or (needed > 0.2 and moved < needed / _OTHER_TIME_UNIT):
        raise InputError(
            f"the log moves {with_unit(moved * battery.capacity_ah, 'Ah')} in {with_unit(np.ptp(log.time), 's')}, "
            f"which cannot take a battery of {with_unit(battery.capacity_ah, 'Ah')} through "
            f"{with_unit(log['v_bat'], 'V')}; check capacity_ah, and the units of time and i_bat, which must be "
            "seconds and amperes"
        )


def check_beside_model(circuit: "Circuit", log: Log, result: "Result") -> None:
    """For what only a run tells: the sign of the current, and the size of a harvester's."""
    # Rows that keep falling on a load's pulses show a discharge while the voltage rises, in the model too.
    if log.i_bat is not None and log.i_bat.mean() * result["i_bat"].mean() <= 0:
        rows.check_sign(log)
    for name in {"v_in", "i_in", "i_bat"} & set(log.channels):
        measured, modelled = (np.quantile(np.abs(values), 0.9) for values in (log[name], result[name]))
        unit = "V" if name == "v_in" else "A"
        if 0 < 5 * _OTHER_UNIT * modelled < measured and result.summary.charge_ah > 0 and not usual_size(circuit, "A"):
            raise _wrong_unit(log, name, unit, f"the model has about {with_unit(modelled, unit)}")


def _wrong_unit(log: Log, name: str, unit: str, expected: str) -> InputError:
    return InputError(
        f"{name} reaches {np.abs(log[name]).max():.4g} {unit} in the log, and {expected}; "
        f"check its unit, which must be {unit} and not m{unit} or µ{unit}"
    )


def gaps(log: Log) -> Iterator[str]:
    for row in rows.gaps(log.time)[:_MOST_GAPS]:
        seconds = with_unit(log.time[row + 1] - log.time[row], "s")
        yield f"The log has a gap of {seconds} after {log.time[row]:g} s. The model runs on through it."
