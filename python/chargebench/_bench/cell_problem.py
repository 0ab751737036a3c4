"""A cell's fit as a problem of least squares.

The unknowns are the logarithms of factors on the capacity, on the chemistry's parameters and on each rise of its
curve. Then come each log's initial state of charge, and the moment between two rows at which its current steps, as
a share of their spacing from half-way. A prior draws each factor back to 1, so what the logs do not show stays at the
chemistry's value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._components.storage import Battery, Chemistry
from .._types import Floats
from .cell_model import MAX_FACTOR, bent_curve, plausible_factors, steps_of, voltage_under
from .log import Log
from .rows import HOUR, LONGEST_REST, charge_ah, noise, without_spikes

ROOM_TEMPERATURE = 25.0
# All the numbers below are assumed.
_SPREADS = {
    "capacity_ah": 3.0,
    "r_series": 1.0,
    "r_polarisation": 1.0,
    "time_polarisation": 2.0,
    "v_tafel": 1.5,
    "time_diffusion": 1.0,
    "energy_series": 0.5,
    "energy_polarisation": 0.5,
    "energy_diffusion": 0.5,
    "empty_gain": 1.0,
    "empty_width": 0.7,
    "empty_power": 0.3,
    "charge_ratio": 1.0,
    "full_gain": 1.0,
    "full_width": 0.7,
    "gassing": 1.0,
}
"""How far cells of one chemistry differ, as the standard deviation of each number's logarithm."""
_RISE_SPREAD = 0.5
"""The same for each rise of the curve."""
_BEND_SPREAD = 0.5
"""The same for the ratio of two neighbouring rises."""
_CURVE_SPREAD = 0.07
"""The volts by which a point of the curve differs between cells of one chemistry. A larger way counts far less."""
_TIMING_SPREAD = 0.3
"""That of a step's moment, which may be anywhere between two rows."""
_TYPICAL_MISS = 0.01
"""The volts for each cell by which the model misses a real one. A larger miss counts less than its square."""
_INDEPENDENT_ROWS = 80
"""A log counts as this many measurements, since the model's misses at neighbouring rows are alike."""
_REST_MISS = 1e-3
"""The volts by which a cell may start off the voltage that it rests at in the log."""
_LEAST_TEMP_SPAN = 10.0
"""The kelvins by which the logs must differ to show how the cell follows temperature."""
_SLOW = 0.1
"""Up to this current in C, a cell's voltage is near its curve."""
_OVER_THE_TOP = 0.04
"""A cell that rests more volts than this above the curve is made for a higher voltage."""
_LEAST_SHOWN = 0.8
"""The logs show a number if they narrow its spread to this share, or move it by half of that spread."""
_UNSEEN_SPREAD = 0.25
"""The error of the capacity, as a share of it, if the logs reach half. Only the chemistry's curve tells the rest."""
_INDEPENDENT_STEPS = 6
"""A log's steps of current count as this many measurements together."""
_STEP_MISS = 0.15
"""The share by which the model misses the voltage's jump at such a step."""
_PROMPT = 5.0
"""A jump shows the series resistance only if the row after it comes within this many seconds."""
_FASTEST_POLARISATION = 0.3
"""In seconds. No log would tell a faster one from the series resistance."""
_LEAST_MISS = 5e-4
"""The volts for each cell by which even a log that the model follows within its noise is taken to be missed."""
_GUESSES = 3
_SAME_START = 0.1
"""Guesses that have come this near in every unknown would end alike."""
_STEP = 1e-4


def temperature(log: Log) -> Floats:
    return np.full_like(log.time, ROOM_TEMPERATURE) if log.temp_battery is None else log.temp_battery


def _first_rest(log: Log) -> slice:
    """The last rows before the current starts, since a cell may relax for hours. Empty if it flows from the start."""
    stop = int(np.argmax(np.abs(log["i_bat"]) > 0.02 * np.abs(log["i_bat"]).max()))
    return slice(int(np.searchsorted(log.time, log.time[max(stop - 1, 0)] - LONGEST_REST)), stop)


def rest_voltage(log: Log) -> float | None:
    volts = log["v_bat"][_first_rest(log)]
    return float(volts.mean()) if len(volts) else None


def without_early_rest(log: Log) -> Log:
    return log.between(log.time[_first_rest(log).start])


def swing_ah(log: Log) -> float:
    """The charge between the log's fullest and emptiest."""
    return float(np.ptp(charge_ah(log.time, log["i_bat"])))


@dataclass(frozen=True)
class Solution:
    unknowns: Floats
    errors: Floats
    """Their standard deviations."""
    is_fitted: NDArray[np.bool_]


class CellProblem:
    def __init__(self, logs: Sequence[Log], chemistry: Chemistry, cells: int, capacity_ah: float | None) -> None:
        self.logs, self.chemistry, self.cells = logs, chemistry, cells
        usual = Battery(1.0, chemistry)
        self.socs, self.usual_volts = usual.ocv
        self.swing = max(map(swing_ah, logs))
        self.ends = self._ends(capacity_ah or self.swing)
        self.rises = np.diff([self.ends[0], *self.usual_volts[1:-1], self.ends[1]])
        self.priors = {"capacity_ah": capacity_ah or self.swing} | {k: v for k, v in usual.parameters.items() if v}
        self.names = list(self.priors)
        self.curve = slice(len(self.names), len(self.names) + len(self.rises))
        self.starts = slice(self.curve.stop, self.curve.stop + len(logs))
        self.timings = slice(self.starts.stop, self.starts.stop + len(logs))
        self.weights = [_weights(log) for log in logs]
        self.rests, self.steps = [rest_voltage(log) for log in logs], [_prompt_steps(log) for log in logs]

        by_log = [*[np.inf] * len(logs), *[_TIMING_SPREAD] * len(logs)]
        self.spreads = np.array([*map(_SPREADS.get, self.names), *[_RISE_SPREAD] * len(self.rises), *by_log])
        factors = [(0.5, 1e6), *(plausible_factors(name, self.priors[name]) for name in self.names[1:])]
        ranges = np.log([*factors, *[(1 / MAX_FACTOR, MAX_FACTOR)] * len(self.rises)])
        ranges = np.clip(ranges, [-np.inf, 1e-3], [-1e-3, np.inf])
        self.bounds = np.vstack([ranges, [(-0.015, 1.05)] * len(logs), [(-0.5, 0.499)] * len(logs)])
        polarisation = self.names.index("time_polarisation")
        self.bounds[polarisation, 0] = min(np.log(_FASTEST_POLARISATION / self.priors["time_polarisation"]), -1e-3)
        self.is_free = np.ones(len(self.spreads), bool)
        self.is_free[0] = capacity_ah is None
        temps = [np.average(temperature(log), weights=np.abs(log["i_bat"])) for log in logs]
        for place, name in enumerate(self.names):
            self.is_free[place] &= not name.startswith("energy") or np.ptp(temps) >= _LEAST_TEMP_SPAN

    def _ends(self, capacity_ah: float) -> tuple[float, float]:
        """The voltages of empty and full. They are the chemistry's, unless the cell was taken beyond them."""
        volts = np.concatenate([without_spikes(log["v_bat"]) for log in self.logs]) / self.cells
        is_slow = np.concatenate([log["i_bat"] for log in self.logs]) <= _SLOW * capacity_ah
        low, high = self.usual_volts[[0, -1]]
        top = volts[is_slow].max(initial=high)
        # A lead-acid battery is charged far above its curve.
        is_higher = top > high + _OVER_THE_TOP and self.chemistry != "lead-acid"
        return float(np.clip(volts.min(), 0.75 * low, low)), float(top if is_higher else high)

    def values(self, unknowns: Floats) -> dict[str, Any]:
        return {name: self.priors[name] * np.exp(unknowns[..., place]) for place, name in enumerate(self.names)}

    def volts(self, unknowns: Floats) -> Floats:
        return bent_curve(self.rises, np.exp(unknowns[self.curve]), self.ends)

    def v_start(self, volts: Floats, soc: Floats) -> Floats:
        """The pack's rest voltage. Beyond the curve, `soc` is only a measure of that voltage."""
        longer = [-0.02, *self.socs, 1.05], [0.5 * volts[0], *volts, volts[-1] + 0.15]
        return np.asarray(self.cells * np.interp(soc, *longer))

    def _misses(self, batch: Floats, place: int) -> tuple[Floats, Floats]:
        """The weighted misses at one log's rows, and at its start and steps. The batch shares a curve and a timing."""
        log, volts, parameters = self.logs[place], self.volts(batch[0]), self.values(batch)
        start = self.v_start(volts, batch[:, self.starts.start + place])
        shape: dict[str, Any] = {"cells": self.cells, "ocv": (self.socs, volts), "voltage": start}
        battery = Battery(parameters.pop("capacity_ah"), self.chemistry, parameters=parameters, **shape)
        voltage = voltage_under(battery, log.time, log["i_bat"], temperature(log), 0.5 + batch[0, self.timings][place])
        misses = (voltage - log["v_bat"]) / (self.cells * _TYPICAL_MISS)
        softened = misses * np.sqrt(2 / (1 + np.sqrt(1 + (misses / 2) ** 2)))
        off_start = (start - (self.rests[place] or start)) / (self.cells * _REST_MISS)
        rows, sigmas = self.steps[place]
        off_steps = np.diff(voltage - log["v_bat"])[:, rows] / sigmas
        others = np.arcsinh(off_start[:, None]), np.arcsinh(off_steps) * np.sqrt(_INDEPENDENT_STEPS / max(len(rows), 2))
        return softened * self.weights[place], np.hstack(others)

    def residuals(self, batch: Floats) -> Floats:
        """A row for each row of unknowns. Those that share a curve and timings run as one batch."""
        shared = np.hstack([batch[:, self.curve], batch[:, self.timings]])
        curves = np.unique(shared, axis=0, return_inverse=True)[1].ravel()
        parts = [
            np.hstack([part for place in range(len(self.logs)) for part in self._misses(batch[curves == curve], place)])
            for curve in range(curves.max() + 1)
        ]
        by_logs = np.vstack(parts)[np.argsort(np.argsort(curves, kind="stable"))]
        # Without this, a lone charge could trade a higher resistance for a lower curve.
        ways = np.array([self.volts(row) - self.usual_volts for row in batch])[:, self.socs >= 0.1] / _CURVE_SPREAD
        bends = np.diff(batch[:, self.curve]) / _BEND_SPREAD
        return np.hstack([by_logs, batch / self.spreads, bends, np.arcsinh(ways)])

    def solve(self) -> Solution:
        # The chemistry's own curve is held at first, since a bent one can make up for a wrong capacity.
        is_number = self.is_free.copy()
        is_number[self.curve] = False
        guesses = self._guesses()
        starts = [guesses[0]]
        for start in (self._least_squares(guess, is_number)[0] for guess in guesses):
            if all(np.abs(start - other).max() > _SAME_START for other in starts):
                starts.append(start)
        found = [self._least_squares(start, self.is_free) for start in starts]
        # A step that comes just before its row shows no polarisation yet, and no slope leads there.
        late = min(found, key=lambda it: it[1])[0].copy()
        late[self.timings] = self.bounds[self.timings, 1]
        unknowns, _, curvature = min([*found, self._least_squares(late, self.is_free)], key=lambda it: it[1])
        if self._trust_more(unknowns):
            unknowns, _, curvature = self._least_squares(unknowns, self.is_free)

        # Two numbers may show only in their sum, so they are dropped one at a time.
        is_fitted, errors = self.is_free.copy(), _errors(curvature, self.is_free)
        while True:
            doubts = _errors(curvature, is_fitted) / self.spreads * (np.abs(unknowns) < self.spreads / 2)
            place = 1 + int(doubts[1 : len(self.names)].argmax())
            if doubts[place] <= _LEAST_SHOWN:
                break
            is_fitted[place] = False
        unknowns = self._least_squares(unknowns * is_fitted, is_fitted)[0]
        unseen = max(self.values(unknowns)["capacity_ah"] / self.swing - 1, 0.0)
        errors[0] = np.hypot(errors[0], min(_UNSEEN_SPREAD * unseen, 1.0)) * is_fitted[0]
        return Solution(unknowns, errors, is_fitted)

    def _trust_more(self, unknowns: Floats) -> bool:
        """Logs that the model follows within their noise get the weight of that noise. Returns whether they do."""
        factors = []
        for place, log in enumerate(self.logs):
            misses = self._misses(unknowns[None], place)[0][0] / self.weights[place] * _TYPICAL_MISS
            scatter = float(np.median(noise(log.time, log["v_bat"]))) / self.cells
            if np.sqrt(np.mean(misses**2)) > np.hypot(1.3 * scatter, 2 * _LEAST_MISS):
                return False
            in_mean = scatter * np.sqrt(min(_INDEPENDENT_ROWS / len(misses), 1))
            factors.append(_TYPICAL_MISS / np.hypot(in_mean, _LEAST_MISS))
        self.weights = [weights * factor for weights, factor in zip(self.weights, factors, strict=True)]
        return True

    def _guesses(self) -> Floats:
        """The chemistry's own cell, with the capacities, resistances and initial charges that suit the logs best."""
        capacities = np.log(np.geomspace(1, 3, 12).tolist() + np.geomspace(4, 1000, 9).tolist())
        socs = np.concatenate([[0.003, 0.01, 0.03], np.linspace(0.07, 0.93, 9), [0.98, 1.0, np.nan]])
        grid = np.zeros((len(capacities) if self.is_free[0] else 1, 3, len(socs), len(self.spreads)))
        grid[..., 0] = capacities[:, None, None] if self.is_free[0] else 0.0
        for name in ("r_series", "r_polarisation"):
            grid[..., self.names.index(name)] = np.log([0.4, 1.0, 2.5])[:, None]
        best, costs = grid[:, :, 0].copy(), np.zeros(grid.shape[:2])
        for place, log in enumerate(self.logs):
            # The first voltage is tried beside the others, since a logger's first row may be stale.
            first = (self.rests[place] or log["v_bat"][0]) / self.cells
            socs[-1] = np.interp(first, self.volts(best[0, 0]), self.socs)
            tried = grid.copy()
            tried[..., self.starts.start + place] = socs
            misses = np.hstack(self._misses(tried.reshape(-1, tried.shape[-1]), place))
            cost = np.sum(misses**2, axis=-1).reshape(tried.shape[:-1])
            best[..., self.starts.start + place] = socs[cost.argmin(axis=-1)]
            costs += cost.min(axis=-1)
        costs += np.sum((best / self.spreads) ** 2, axis=-1)
        by_capacity = best[np.arange(len(best)), costs.argmin(axis=1)]
        return np.asarray(by_capacity[np.argsort(costs.min(axis=1))[:_GUESSES]])

    def _least_squares(self, guess: Floats, is_free: NDArray[np.bool_]) -> tuple[Floats, float, Floats]:
        """The unknowns, their cost, and its curvature."""
        from scipy.optimize import least_squares

        def whole(free: Floats) -> Floats:
            batch = np.tile(guess, (len(free), 1))
            batch[:, is_free] = free
            return batch

        def jacobian(free: Floats) -> Floats:
            rows = self.residuals(whole(free + _STEP * np.eye(len(free) + 1, len(free), -1)))
            return np.asarray((rows[1:] - rows[0]).T / _STEP)

        low, high = self.bounds[is_free].T
        start = np.clip(guess[is_free], low + 1e-6, high - 1e-6)
        found = least_squares(
            lambda free: self.residuals(whole(free[None]))[0], start, jacobian, (low, high), ftol=1e-4, max_nfev=100
        )
        curvature = np.zeros((len(guess), len(guess)))
        curvature[np.ix_(is_free, is_free)] = found.jac.T @ found.jac
        return whole(found.x[None])[0], float(found.cost), curvature


def _errors(curvature: Floats, is_free: NDArray[np.bool_]) -> Floats:
    errors = np.zeros(len(is_free))
    errors[is_free] = np.sqrt(np.diag(np.linalg.pinv(curvature[np.ix_(is_free, is_free)], 1e-14, hermitian=True)))
    return errors


def _weights(log: Log) -> Floats:
    """A row counts by itself and by the charge that it moves, so that neither a rest nor a steep end decides all."""
    charge = np.abs(log["i_bat"]) * np.gradient(log.time) / HOUR
    shares = (1 / len(charge) + charge / charge.sum()) / 2
    return np.asarray(np.sqrt(shares * min(_INDEPENDENT_ROWS, len(charge))))


def _prompt_steps(log: Log) -> tuple[NDArray[np.intp], Floats]:
    """The rows after which the current steps, and the error of the voltage's jump at each.

    Those jumps are all that tells the series resistance from the slower ones, and from an error of the curve.
    """
    jumps = np.diff(log["v_bat"]) * np.sign(np.diff(log["i_bat"]))
    scatter = np.hypot(np.sqrt(2) * np.median(noise(log.time, log["v_bat"])), _LEAST_MISS)
    # A cycler may read the voltage just before it switches and the current just after, which shows no jump.
    rows = np.flatnonzero(steps_of(log["i_bat"]) * (np.diff(log.time) <= _PROMPT) * (jumps > 3 * scatter))
    return rows, np.hypot(_STEP_MISS * jumps[rows], scatter)
