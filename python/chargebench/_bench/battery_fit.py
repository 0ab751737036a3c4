"""Fits a cell to logs of its voltage and current."""

import warnings
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import wrong_type
from .._components.storage import Battery, Chemistry
from .._display import counted, listed, with_unit
from .._errors import InputError
from .._quoting import quoted
from .._types import Floats
from . import rows
from .cell_model import voltage_under
from .cell_problem import (
    ROOM_TEMPERATURE,
    CellProblem,
    Solution,
    rest_voltage,
    swing_ah,
    temperature,
    without_early_rest,
)
from .fit import Fit
from .log import Log, as_log
from .words import amount, plus_minus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# All of these are assumed.
_MOST_ROWS = 3000
"""Of all logs together. Longer ones are averaged down, which keeps the fit to seconds."""
_RATES = (1 / 400, 20.0)
"""The slowest and the fastest current, in C, at which a cell is usually tested."""
_LEAST_DRIFT = (0.3, 0.06)
"""A charge or discharge shows its rate if it crosses this share of the curve, and this share of the voltage."""
_GAP_SHARE = 0.02
"""The share of a log's charge that a gap may leave unknown."""
_POOR_RMS = 0.04
"""In volts for each cell."""
_POOR_CAPACITY = 0.15
_FAR_CURVE = 0.25
"""The volts by which a curve differs on average from that of another chemistry."""
_DIGITS = 5
_UNITS = {"r": "Ω·Ah", "time": "s", "v": "V", "energy": "J/mol", "capacity": "Ah"}


class BatteryFit(Fit):
    """What `Battery.fit` returns. `values` and `errors` have `capacity_ah` and the fitted `parameters`, by name."""

    battery: Battery
    """The fitted cell, at the charge with which the first log began."""
    rms: float
    """By how many volts it misses the logs' rows."""
    defaults: tuple[str, ...]
    """The parameters that the logs do not show, which keep the chemistry's values."""
    _logs: list[Log]
    _voltages: list[Floats]

    def predict(self, log: Log) -> Floats:
        """The fitted cell's voltage at each row of any log, under that log's current and temperature.

        A fitted log has its fitted start. In another, the cell starts at the first rest voltage or, if current flows
        from the start, at the charge that suits the first rows.
        """
        log = _with_cell_channels(as_log("log", log), "the log")
        if log in self._logs:
            return self._voltages[self._logs.index(log)].copy()
        return voltage_under(_at_start(self.battery, log), log.time, log["i_bat"], temperature(log), 0.5)

    def plot(self, *, title: str | None = None) -> "Figure":
        """The cell's voltage over each log with the difference below it, and its curve beside the built-in one."""
        from .plots import cell_overlay

        return cell_overlay(self._logs, self._voltages, self.battery, title)


def fit_battery(given: object, chemistry: Chemistry, cells: int | None, capacity_ah: float | None) -> BatteryFit:
    if isinstance(given, str | bytes) or not isinstance(given, Log | Iterable) or hasattr(given, "columns"):
        raise wrong_type("logs", given, "a Log or a list of them, such as read_log(path) gives")
    logs = [given] if isinstance(given, Log) else [as_log("each of logs", log) for log in given]
    if not logs:
        raise InputError("logs must have at least one Log")
    for name, number in {"cells": cells, "capacity_ah": capacity_ah}.items():
        if not isinstance(number, Real | None):
            raise wrong_type(name, number, "one number")
    usual = Battery(1.0 if capacity_ah is None else capacity_ah, chemistry, cells=1 if cells is None else cells)
    names = ["the log"] if len(logs) == 1 else [f"logs[{place}]" for place in range(len(logs))]
    doubts = [doubt for log, name in zip(logs, names, strict=True) for doubt in _checked(log, name)]
    cells = _cells_in_series(logs, usual, cells)
    if capacity_ah is None:
        for log, name in zip(logs, names, strict=True):
            _check_rate(log, name, usual.replace(cells=cells))

    thin = [rows.thinned(without_early_rest(log), max(_MOST_ROWS // len(logs), 300)) for log in logs]
    problem = CellProblem(thin, chemistry, cells, capacity_ah)
    solution = problem.solve()
    unknowns, is_free = solution.unknowns, solution.is_fitted

    numbers = {name: float(f"{value:.{_DIGITS}g}") for name, value in problem.values(unknowns).items()}
    values = {name: numbers[name] for name, free in zip(problem.names, is_free, strict=False) if free}
    errors = {name: value * float(solution.errors[problem.names.index(name)]) for name, value in values.items()}
    volts = problem.volts(unknowns).round(_DIGITS)
    starts = problem.v_start(volts, unknowns[problem.starts]).round(_DIGITS)
    battery = Battery(
        capacity_ah or numbers["capacity_ah"],
        chemistry,
        voltage=starts[0],
        cells=cells,
        ocv=(problem.socs, volts),
        parameters={name: value for name, value in values.items() if name != "capacity_ah"},
    )
    voltages = [
        voltage_under(battery.replace(voltage=start), log.time, log["i_bat"], temperature(log), 0.5 + timing)
        for log, start, timing in zip(logs, starts, unknowns[problem.timings], strict=True)
    ]
    misses = np.concatenate([voltage - log["v_bat"] for log, voltage in zip(logs, voltages, strict=True)])
    rms = float(np.sqrt(np.mean(misses**2)))
    defaults = tuple(name for name in problem.names[1:] if name not in values)
    doubts += _doubts(problem, solution, rms)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    lines = [*_story(problem, solution, battery, rms, values, errors, defaults), *doubts]
    members = {"_values": values, "_errors": errors, "_logs": logs, "_voltages": voltages, "_lines": lines}
    return BatteryFit(battery=battery, rms=rms, defaults=defaults, **members)


def _with_cell_channels(log: Log, name: str) -> Log:
    if missing := [channel for channel in ("v_bat", "i_bat") if channel not in log.channels]:
        raise InputError(f"a cell's fit needs v_bat and i_bat, and {name} has no {' and no '.join(missing)}")
    return log


def _checked(log: Log, name: str) -> Iterator[str]:
    """Refuses a log that no cell can be fitted to, and yields a warning for one that is only doubtful."""
    rows.check_length(_with_cell_channels(log, name), name)
    current, swing = log["i_bat"], swing_ah(log)
    if not swing or np.abs(current).max() < 6 * np.median(rows.noise(log.time, current)):
        raise InputError(f"no current flows in {name}; a fit needs a charge, a discharge or pulses")
    rows.check_sign(log, name)
    for row in rows.gaps(log.time):
        seconds, ends = log.time[row + 1] - log.time[row], slice(row, row + 2)
        gap = f"{name} has a gap of {with_unit(seconds, 's')} after {log.time[row]:g} s"
        if np.ptp(current[ends]) * seconds / 2 / rows.HOUR > _GAP_SHARE * swing:
            raise InputError(
                f"{gap}, in which the current changed, so the charge that flowed is unknown; "
                "fit the parts before and after it as two logs, which log.between(start, end) gives"
            )
        is_moving = np.abs(current[ends]).max() * seconds / rows.HOUR > _GAP_SHARE * swing
        if is_moving or np.ptp(log["v_bat"][ends]) > _GAP_SHARE * log["v_bat"][row]:
            yield f"{gap[0].upper()}{gap[1:]}. The fit takes the current as steady through it."


def _cells_in_series(logs: list[Log], usual: Battery, given: int | None) -> int:
    volts = np.concatenate([log["v_bat"] for log in logs])
    socs, curve = usual.ocv
    middle = float(np.median(volts))
    cells = int(given or max(round(middle / np.interp(0.6, socs, curve)), 1))
    if not 0.8 * curve[0] <= middle / cells <= 1.2 * curve[-1] or np.quantile(volts, 0.99) / cells > 1.3 * curve[-1]:
        raise InputError(
            f"v_bat is {with_unit(volts, 'V')}, which does not overlap the {with_unit(cells * curve, 'V')} of "
            f"{counted(cells, 'cell')} of {quoted(usual.chemistry)}; check its unit, chemistry= and cells="
        )
    return cells


def _check_rate(log: Log, name: str, usual: Battery) -> None:
    """A time in the wrong unit gives a cell that would be filled in seconds, or in months."""
    current = log["i_bat"]
    direction = np.sign(current) * (np.abs(current) > 0.05 * np.abs(current).max())
    charge = rows.charge_ah(log.time, current)
    runs = np.split(np.arange(len(current)), np.flatnonzero(np.diff(direction)) + 1)
    run = max(runs, key=lambda run: np.ptp(charge[run]))
    # At the start of a charge or discharge, the voltage still settles from the step.
    run = run[log.time[run] >= log.time[run[0]] + np.ptp(log.time[run]) / 10]
    volts, seconds = rows.without_spikes(log["v_bat"])[run] / usual.cells, float(np.ptp(log.time[run]))
    drift = float(np.ptp(np.interp(volts, *usual.ocv[::-1])))
    is_long = drift > _LEAST_DRIFT[0] and np.ptp(volts) > _LEAST_DRIFT[1] * volts.max() and len(run) > 5
    if is_long and not _RATES[0] * seconds < drift * rows.HOUR < _RATES[1] * seconds:
        raise InputError(
            f"v_bat of {name} crosses {with_unit(round(drift, 2), '%')} of the cell's curve in "
            f"{with_unit(seconds, 's')}; check the unit of its time, which must be seconds, or give capacity_ah= if "
            "that is right"
        )


def _at_start(battery: Battery, log: Log) -> Battery:
    if (rest := rest_voltage(log)) is not None:
        return battery.replace(voltage=rest)
    # The current has flowed for an unknown time, so the start is that which suits the first twentieth of the log.
    count = max(int(np.searchsorted(log.time, log.time[0] + np.ptp(log.time) / 20)), 2)
    early = rows.thinned(log.between(end=log.time[count - 1]), 300)
    socs = np.linspace(0, 1, 501)
    voltages = voltage_under(battery.replace(soc=socs), early.time, early["i_bat"], temperature(early))
    return battery.replace(soc=socs[np.abs(voltages - early["v_bat"]).sum(axis=1).argmin()])


def _pulse_resistance(battery: Battery) -> float:
    """Of one cell. A log often shows this sum well where it hardly tells the parts apart."""
    half, amperes = battery.replace(soc=0.5), battery.capacity_ah / 2
    voltage = voltage_under(half, np.array([0.0, 10.0]), np.full(2, -amperes), np.full(2, ROOM_TEMPERATURE))
    return float((half.voltage - voltage[-1]) / amperes / battery.cells)


def _curve_change(problem: CellProblem, solution: Solution) -> Floats:
    """From 5 to 95 %, since a steep end moves by many millivolts for little charge."""
    change = problem.volts(solution.unknowns) - problem.usual_volts
    return np.asarray(np.interp(np.linspace(0.05, 0.95, 91), problem.socs, change))


def _doubts(problem: CellProblem, solution: Solution, rms: float) -> Iterator[str]:
    if rms / problem.cells > _POOR_RMS:
        yield (
            f"The fitted cell misses the logs by {amount(rms, 'V', 2)} RMS, which is poor. "
            "Check the chemistry, the units, the temperatures, and that all logs are of one cell."
        )
    if abs(np.mean(_curve_change(problem, solution))) > _FAR_CURVE:
        yield f"The fitted curve is far from that of {quoted(problem.chemistry)}. Check chemistry= and cells=."
    if solution.errors[0] > _POOR_CAPACITY:
        yield (
            "The logs move too little charge to show the capacity well. "
            "Add a whole charge or discharge, or give capacity_ah=."
        )


def _story(
    problem: CellProblem,
    solution: Solution,
    battery: Battery,
    rms: float,
    values: dict[str, float],
    errors: dict[str, float],
    defaults: tuple[str, ...],
) -> Iterator[str]:
    def told(name: str) -> str:
        return plus_minus(values[name], errors[name], _UNITS.get(name.partition("_")[0], ""))

    logs, chemistry = problem.logs, problem.chemistry
    pack = "cell" if problem.cells == 1 else f"pack of {problem.cells} cells"
    yield f"The fitted {pack} follows {'the log' if len(logs) == 1 else 'the logs'} within {amount(rms, 'V', 2)} RMS."
    capacity = told("capacity_ah") if "capacity_ah" in values else f"the given {with_unit(battery.capacity_ah, 'Ah')}"
    resistance = f"the chemistry's {with_unit(battery.r0, 'Ω')}"
    if "r_series" in values:
        resistance = plus_minus(battery.r0, battery.r0 * errors["r_series"] / values["r_series"], "Ω")
    yield (
        f"Its capacity is {capacity}, between rest voltages of {with_unit(problem.ends, 'V')} a cell. "
        f"Its series resistance at 25 °C is {resistance} a cell, and {amount(_pulse_resistance(battery), 'Ω', 3)} "
        "after 10 s at C/2 from half charge."
    )
    if fitted := [f"{name} = {told(name)}" for name in values if name != "capacity_ah"]:
        yield f"Fitted parameters: {', '.join(fitted)}."
    ways = zip(logs, solution.unknowns[problem.starts], strict=True)
    socs = np.concatenate([soc + rows.charge_ah(log.time, log["i_bat"]) / battery.capacity_ah for log, soc in ways])
    yield (
        f"The open-circuit curve lies up to {with_unit(np.abs(_curve_change(problem, solution)).max().round(3), 'V')} "
        f"from the built-in {chemistry} curve. It was measured at {with_unit(socs.clip(0, 1).round(2), '%')} of charge."
    )
    if None in problem.rests:
        yield "A log that begins under current leaves its initial charge in doubt, and the capacity with it."
    if defaults:
        yield f"What the logs do not show keeps the default of {chemistry}: {listed(defaults)}."
    if not any(name.startswith("energy") for name in values):
        yield "How the cell follows temperature is not fitted. That takes logs at least 10 K apart."
    if any(log.temp_battery is None for log in logs):
        yield "A log without temp_battery was taken to be at 25 °C."
    if not any(np.ptp(log["i_bat"]) > 0.3 * np.abs(log["i_bat"]).max() for log in logs) and len(logs) == 1:
        yield "The current never changes, so only the built-in curve tells the resistance. A rest would measure it."
