"""Repeats the measured tests on a model battery, with the package's own cycler."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

import chargebench as cb
from chargebench._bench.cell_model import voltage_under

from .experiments import HOUR, Cell, Figure, Floats, Log, crossing, v_reached, v_start

# Makes the model's battery, at rest at a voltage.
Model: TypeAlias = Callable[[float], cb.Battery]


def trace(model: Model, cell: Cell, log: Log) -> Floats:
    """The model's voltage at the rows of `log`, under its current."""
    return voltage_under(model(v_start(log, cell)), log.time, log.current, np.full_like(log.time, log.temp))


def predict(model: Model, cell: Cell, figures: list[Figure]) -> Floats:
    """The model's value of each figure. It is smooth in the model's parameters."""

    @cache
    def run(temp: float, v_rest: float, current: float, pulse: float | None) -> tuple[Floats, Floats, Floats]:
        time = _times(cell, current) if pulse is None else np.linspace(0, pulse, 6)
        drive = np.full_like(time, current), np.full_like(time, temp)
        return time, *model(v_rest)._core.cycle(time, *drive, cell.v_charge)

    runs = (run(it.temp, it.v_start, it.current, it.until if it.kind == "resistance" else None) for it in figures)
    return np.array([_read(figure, cell, *samples) for figure, samples in zip(figures, runs, strict=True)])


def _times(cell: Cell, current: float) -> Floats:
    """Long enough for any test at this current, and fine enough for its taper."""
    full = 1.05 * HOUR * cell.capacity_ah / abs(current)
    if current < 0:
        return np.concatenate([[0, 1, 3], np.linspace(10, full, 400)])
    coarse = np.linspace(10, 0.3 * full, 50)
    return np.concatenate([[0, 1, 3], coarse, np.linspace(0.302 * full, full + cell.longest_taper, 900)])


def _first(time: Floats, rising: Floats, level: float) -> float:
    return crossing(time, rising, level) or float(time[0 if rising[0] >= level else -1])


def _read(figure: Figure, cell: Cell, time: Floats, voltage: Floats, current: Floats) -> float:
    if figure.kind == "resistance":
        return float(voltage[-1] - figure.v_start) / figure.current
    if figure.kind == "discharge":
        return -figure.current * _first(time, -voltage, -figure.until) / HOUR

    # The voltage stops rising at the limit, so the way there goes on from the two rows before.
    row = max(int(np.argmax(voltage >= v_reached(cell))), 2)
    slope = max((voltage[row - 1] - voltage[row - 2]) / (time[row - 1] - time[row - 2]), 1e-12)
    reached = float(min(time[row - 1] + (v_reached(cell) - voltage[row - 1]) / slope, time[row]))
    if figure.kind == "time_cc":
        return reached
    if figure.kind == "absorption":
        return float(np.interp(reached + figure.until, time, current))
    ended = _first(time, -current, -figure.until) if figure.until < figure.current else reached
    if figure.kind == "taper":
        return ended - reached
    charge = np.cumsum(np.diff(time) * (current[1:] + current[:-1]) / 2) / HOUR
    return float(np.interp(ended, time[1:], charge))
