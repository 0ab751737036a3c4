"""Finds the values of a circuit that bring it nearest to a log.

A charger switches, so its misses jump as a value changes. Least squares follows only their smooth part, and scans
along one value at a time get past the jumps.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._types import Floats

Misses: TypeAlias = Callable[[Mapping[str, Floats]], Floats]
"""For a batch of values by path: each circuit's misses, in standard deviations of the log's noise."""

NOTICEABLE = 9.0
"""The rise of the cost that three standard deviations make."""
_SOFT = 2.0
"""A miss of more standard deviations than this counts in proportion, and not with its square (assumed)."""
_STEP = 2e-3
"""The relative step for derivatives. It is well above the solver's own error."""
_SCAN = np.linspace(-1, 1, 17)
_LEVEL = 1e-2
"""Costs that differ by less than this are equal."""


@dataclass(frozen=True)
class Unknown:
    """A value that is searched for. Steps in it are relative above `scale`, and absolute below."""

    path: str
    start: float
    low: float
    high: float
    scale: float

    def position(self, value: float) -> float:
        return float(np.arcsinh(np.clip(value, self.low, self.high) / self.scale))


@dataclass(frozen=True)
class Point:
    values: dict[str, float]
    cost: float


def cost_of(misses: Floats) -> Floats:
    """Chi-squared over the last axis, in which large misses are softened."""
    return np.asarray(2 * _SOFT * np.sum(np.sqrt(misses**2 + _SOFT**2) - _SOFT, axis=-1))


def _loss(squares: Floats) -> Floats:
    """The soft L1 loss and its slope. Its curvature is given as 0, which makes each step one of reweighted squares."""
    root = np.sqrt(1 + squares / _SOFT**2)
    return np.array([2 * _SOFT**2 * (root - 1), 1 / root, np.zeros_like(root)])


class Search:
    def __init__(self, misses: Misses, unknowns: Sequence[Unknown]) -> None:
        self._misses, self.unknowns = misses, unknowns
        self._scales = np.array([it.scale for it in unknowns])
        self._low = np.array([it.position(it.low) for it in unknowns])
        self._high = np.array([it.position(it.high) for it in unknowns])
        self._steps = np.minimum(_STEP, (self._high - self._low) / 50)

    def at(self, values: Mapping[str, float]) -> Point:
        """Unknowns that are not in `values` are at their start."""
        position = self._position(values)
        return self._point(position, float(cost_of(self._at(position[None]))[0]))

    def scan(self, starts: Sequence[Mapping[str, float]], place: int, reach: float = 1.0) -> Point:
        """The best point along one unknown, from any of `starts`. `reach` is the share of its range to try."""
        lines = []
        for start in starts:
            position, (low, high) = self._position(start), (self._low[place], self._high[place])
            if reach == 1 and position[place] == high:
                # An open pin or an unlimited current has no value to look near.
                along = np.linspace(low, high, 4 * len(_SCAN))
            else:
                ways = np.where(_SCAN < 0, position[place] - low, high - position[place])
                # A wide scan is finer near its start.
                along = position[place] + reach * ways * _SCAN * (np.abs(_SCAN) if reach == 1 else 1)
            line = np.tile(position, (len(np.unique(along)), 1))
            line[:, place] = np.unique(along)
            lines.append(line)
        tried = np.vstack(lines)
        costs = cost_of(self._at(tried))
        # A value that only moves an edge from one row to the next has a range of equal costs.
        best = np.flatnonzero(costs <= costs.min() + _LEVEL)
        return self._point(tried[best[len(best) // 2]], float(costs[best[len(best) // 2]]))

    def refine(self, start: Mapping[str, float], most_runs: int = 30) -> Point:
        from scipy.optimize import least_squares

        # Positions count in steps from the start, so that the first trust region is the same for every unknown.
        origin, steps = self._position(start), self._steps
        origin = np.clip(origin, self._low + 1e-3 * steps, self._high - 1e-3 * steps)
        found = least_squares(
            lambda way: self._at((origin + way * steps)[None])[0],
            np.zeros(len(origin)),
            lambda way: self._slopes(origin + way * steps)[1] * steps,
            ((self._low - origin) / steps, (self._high - origin) / steps),
            loss=_loss,
            x_scale=20.0,
            ftol=1e-4,
            xtol=1e-4,
            max_nfev=most_runs,
        )
        return self._point(origin + found.x * steps, 2 * float(found.cost))

    def polish(self, point: Point, places: Sequence[int]) -> Point:
        """Least squares, between ever finer scans along the unknowns at `places`."""
        for reach in (0.1, 0.015):
            for place in places:
                point = self.scan([point.values], place, reach)
            point = min(point, self.refine(point.values), key=lambda it: it.cost)
        return point

    def covariance(self, point: Point) -> Floats:
        """Of the values, if the misses were independent noise. One that has no effect gets the size of its range."""
        position = self._position(point.values)
        misses, slopes = self._slopes(position)
        slopes = slopes * np.sqrt(_loss(misses**2)[1])[:, None]
        ranges = self._high - self._low
        _, singular, axes = np.linalg.svd(np.vstack([slopes * ranges, np.eye(len(ranges))]), full_matrices=False)
        per_unit = axes.T / singular * (ranges * self._scales * np.cosh(position))[:, None]
        return np.asarray(per_unit @ per_unit.T)

    def level_range(self, point: Point, place: int) -> tuple[float, float]:
        """The values of one unknown that fit about as well as `point`, with the others held."""
        position, ends = self._position(point.values), []
        for bound in (self._low[place], self._high[place]):
            line = np.tile(position, (40, 1))
            line[1:, place] += (bound - position[place]) * np.geomspace(1e-4, 1, 39)
            is_over = cost_of(self._at(line)) > point.cost + NOTICEABLE
            last = max(int(is_over.argmax()) - 1, 0) if is_over.any() else -1
            ends.append(float(self._values(line[last])[self.unknowns[place].path]))
        return ends[0], ends[1]

    def _position(self, values: Mapping[str, float]) -> Floats:
        return np.array([it.position(values.get(it.path, it.start)) for it in self.unknowns])

    def _values(self, positions: Floats) -> dict[str, Floats]:
        values = self._scales * np.sinh(positions)
        return {it.path: np.clip(values[..., place], it.low, it.high) for place, it in enumerate(self.unknowns)}

    def _point(self, position: Floats, cost: float) -> Point:
        return Point({path: float(value) for path, value in self._values(position).items()}, cost)

    def _at(self, positions: Floats) -> Floats:
        return self._misses(self._values(positions))

    def _slopes(self, position: Floats) -> tuple[Floats, Floats]:
        """The misses and their Jacobian, from one batch. Where a miss jumps on one side, the other side counts."""
        count = len(position)
        up, down = np.minimum(self._steps, self._high - position), np.minimum(self._steps, position - self._low)
        misses = self._at(np.vstack([position, position + np.diag(up), position - np.diag(down)]))
        ahead = (misses[1 : 1 + count] - misses[0]) / np.maximum(up, 1e-300)[:, None]
        behind = (misses[0] - misses[1 + count :]) / np.maximum(down, 1e-300)[:, None]
        ahead = np.where((up < self._steps / 4)[:, None], behind, ahead)
        behind = np.where((down < self._steps / 4)[:, None], ahead, behind)
        gentler = np.where(np.abs(ahead) < np.abs(behind), ahead, behind)
        return misses[0], np.where(np.abs(ahead - behind) <= np.abs(gentler), (ahead + behind) / 2, gentler).T
