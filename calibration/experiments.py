"""Reads cycler logs, and takes from each the figures that a charger's user cares about.

A log is a CSV file with the columns `time_s`, `current_a` (charge is positive) and `voltage_v`. The folder's
`index.csv` gives each `file` its chamber temperature, `temp_c`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chargebench._bench.rows import charge_ah
from chargebench._components.storage import Chemistry

Floats = NDArray[np.float64]

HOUR = 3600.0
ROOM_TEMPERATURE = 25.0


@dataclass(frozen=True)
class Cell:
    """A measured cell, and how it was tested."""

    chemistry: Chemistry
    prefix: str
    """What the names of its logs begin with."""
    capacity_ah: float
    """What it gave slowly at 25 °C."""
    v_charge: float
    cut_offs: tuple[float, ...]
    held_out: tuple[str, ...]
    """Parts of the names of the logs that no fit sees."""
    unused: tuple[str, ...] = ()
    """The same for the logs that are no test of a new cell at one temperature."""
    cells: int = 1
    longest_taper: float = 6000.0
    """In seconds."""


CELLS = (
    Cell("nmc", "lgm50", 4.98, 4.2, (3.3, 3.0, 2.5), held_out=("0p5C",), unused=("1p5C", "2C")),
    Cell("lifepo4", "a123", 2.58, 3.6, (3.1, 3.0, 2.5), held_out=("_15C",), longest_taper=1200),
    Cell("nca", "pan", 3.0, 4.2, (3.3, 3.0, 2.55), held_out=("drive_0C",), unused=("aged",)),
    Cell("li-ion", "pouch", 2.345, 4.2, (3.6, 3.4, 3.05), held_out=("0p5C",)),
    Cell("lead-acid", "lead", 20.0, 14.4, (12.0, 11.5, 10.8), held_out=(), cells=6, longest_taper=6 * HOUR),
)

# The Panasonic's slow charge was stopped before the cell was full, and its cold charge began with a warm-up.
_USABLE_SECONDS = {"pan_C20_25C": (0.0, 78_000.0), "pan_cccv1C_from12C": (8400.0, np.inf)}


@dataclass(frozen=True)
class Log:
    name: str
    temp: float
    time: Floats
    current: Floats
    voltage: Floats
    is_fitted: bool

    def is_dynamic(self) -> bool:
        """Whether it is a test with pulses, and no steady charge or discharge."""
        return "pulse" in self.name or "drive" in self.name

    def charge_ah(self) -> Floats:
        """The charge that has gone in since the start, at each row."""
        return charge_ah(self.time, self.current)


@dataclass(frozen=True)
class Figure:
    """One measured number. Its test starts from rest at `v_start`, and draws or gives a steady `current`.

    | `kind` | `value` | `until` |
    |---|---|---|
    | `discharge` | Ah given | the cut-off voltage |
    | `time_cc` | seconds until the voltage is reached | that voltage |
    | `taper` | seconds from then on, at the cell's charge voltage | the current that ends the charge |
    | `charge` | Ah taken | the same, or the programmed current if the log has no taper |
    | `absorption` | amperes | the seconds since the charge voltage was reached |
    | `resistance` | Ω: the drop at the end of a pulse, over its current | the pulse's seconds |
    """

    chemistry: str
    log: str
    is_fitted: bool
    temp: float
    v_start: float
    current: float
    kind: Literal["discharge", "time_cc", "taper", "charge", "absorption", "resistance"]
    until: float
    value: float


def read_logs(folder: Path, cell: Cell) -> list[Log]:
    index = pd.read_csv(folder / "index.csv")
    temps = pd.to_numeric(index.temp_c, errors="coerce").fillna(ROOM_TEMPERATURE)
    logs = []
    for file, temp in zip(index.file, temps, strict=True):
        if file.startswith(cell.prefix) and not any(part in file for part in cell.unused):
            time, current, voltage = pd.read_csv(folder / file)[["time_s", "current_a", "voltage_v"]].to_numpy().T
            name, is_fitted = file.removesuffix(".csv"), not any(part in file for part in cell.held_out)
            first, last = _USABLE_SECONDS.get(name, (0.0, np.inf))
            rows = (first <= time) & (time <= last)
            logs.append(Log(name, temp, time[rows], current[rows], voltage[rows], is_fitted))
    return logs


def v_start(log: Log, cell: Cell) -> float:
    """The rest voltage before the log. One that begins under load begins full, or else empty."""
    if abs(log.current[0]) < 0.01 * cell.capacity_ah or log.name.startswith("pouch"):
        return float(log.voltage[0])
    return cell.v_charge - 0.02 if log.current[0] < 0 else float(log.voltage[0])


def v_reached(cell: Cell) -> float:
    """The voltage from which a charge counts as held. The lead-acid battery's telemetry is far noisier."""
    return round(cell.v_charge - (0.1 if cell.chemistry == "lead-acid" else 0.002), 3)


def figures(folder: Path, cell: Cell) -> list[Figure]:
    found = []
    for log in read_logs(folder, cell):
        if not log.is_dynamic():
            found += [*_discharge(log, cell), *_charge(log, cell)]
        found += _first_drop(log, cell)
    return found + list(_pulses(folder, cell))


def crossing(x: Floats, y: Floats, level: float) -> float | None:
    """The `x` at which a rising `y` first reaches `level`."""
    k = int(np.argmax(y >= level))
    return float(np.interp(level, y[k - 1 : k + 1], x[k - 1 : k + 1])) if k > 0 else None


def _discharge(log: Log, cell: Cell) -> Iterator[Figure]:
    if log.current.min() > -0.02 * cell.capacity_ah:
        return
    current = float(np.median(log.current[log.current < 0.5 * log.current.min()]))
    for cut_off in cell.cut_offs:
        if given := crossing(-log.charge_ah(), -log.voltage, -cut_off):
            test = (cell.chemistry, log.name, log.is_fitted, log.temp, v_start(log, cell), current)
            yield Figure(*test, "discharge", cut_off, given)


def _first_drop(log: Log, cell: Cell) -> Iterator[Figure]:
    """The resistance at the first row of a discharge of at least C/2, if that comes within a second."""
    # The pouch cell's logs give its nominal current in every row, although it rests in the first.
    row = max(int(np.argmax(log.current < 0.9 * log.current.min())), 1)
    rested = max(int(np.argmax(log.current < 0.1 * log.current.min())) - 1, 0)
    seconds, current = log.time[row] - log.time[rested], float(log.current[row])
    if seconds <= 1 and current < -0.45 * cell.capacity_ah:
        test = (cell.chemistry, log.name, log.is_fitted, log.temp, float(log.voltage[rested]), current)
        yield Figure(*test, "resistance", round(seconds, 2), (log.voltage[row] - log.voltage[rested]) / current)


def _charge(log: Log, cell: Cell) -> Iterator[Figure]:
    if log.current.max() < 0.02 * cell.capacity_ah:
        return
    first = int(np.argmax(log.current > 0.5 * log.current.max()))
    time, current, voltage = log.time[first:], log.current[first:], log.voltage[first:]
    charge = log.charge_ah()[first:] - log.charge_ah()[max(first - 1, 0)]
    is_lead, reached = cell.chemistry == "lead-acid", crossing(time, voltage, v_reached(cell))
    if reached is None:
        return
    charge_cc = float(np.interp(reached, time, charge))
    programmed = charge_cc * HOUR / (reached - time[0]) if is_lead else float(np.median(current[time < reached]))
    test = (cell.chemistry, log.name, log.is_fitted, log.temp, float(log.voltage[max(first - 1, 0)]), programmed)
    yield Figure(*test, "time_cc", v_reached(cell), charge_cc * HOUR / programmed)

    held = (time > reached) & (voltage > cell.v_charge - (0.3 if is_lead else 0.01)) & (current > 0)
    if held.sum() < 4:
        yield Figure(*test, "charge", programmed, charge_cc)
    elif is_lead:
        for seconds in (HOUR, 2 * HOUR, 4 * HOUR):
            around = np.linspace(reached + seconds - 600, reached + seconds + 600, 121)
            yield Figure(*test, "absorption", seconds, float(np.interp(around, time, current).mean()))
        yield Figure(*test, "charge", 0.4, float(np.interp(_smoothed_fall(time, current, 0.4), time, charge)))
    else:
        least = float(current[held].min())
        for i_end in sorted({round(max(share * programmed, 1.03 * least), 3) for share in (0.2, 0.1, 0.05)}):
            ended = crossing(time, -current, -i_end)
            if ended is not None:
                yield Figure(*test, "taper", i_end, ended - reached)
                yield Figure(*test, "charge", i_end, float(np.interp(ended, time, charge)))


def _smoothed_fall(time: Floats, current: Floats, level: float) -> float:
    """When the mean of a noisy current over 20 minutes falls to `level`."""
    minutes = np.arange(time[0], time[-1], 60.0)
    means = pd.Series(np.interp(minutes, time, current)).rolling(21, center=True, min_periods=1).mean()
    return crossing(minutes, -means.to_numpy(), -level) or float(time[-1])


def _pulses(folder: Path, cell: Cell) -> Iterator[Figure]:
    """Pulses of up to 2C, once the cell is no longer full. Their first sample is at 0.1 s."""
    path = folder / f"table_{cell.prefix}_pulse_resistance.csv"
    if path.exists():
        table = pd.read_csv(path).query("ah_out > 0.1 and current_a > -6")
        columns = ["temp_c", "rest_v", "current_a", "r_first_sample_ohm", "r_10s_ohm"]
        for temp, rest, current, first, last in table[columns].to_numpy():
            yield Figure(cell.chemistry, path.stem, True, temp, rest, current, "resistance", 0.1, first)
            yield Figure(cell.chemistry, path.stem, True, temp, rest, current, "resistance", 10.0, last)
