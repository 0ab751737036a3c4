"""Tries each single change, and ranks them by how much of the difference from a log they remove."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._types import Floats
from .candidates import Candidate
from .overlay import Overlay
from .search import Point, Search, cost_of

# All of these are assumed.
_SIGNIFICANT = 30.0
"""By chance, the best of a hundred changes lowers chi-squared by this much in fewer than one log of 10,000."""
_LEAST_SHARE = 0.3
"""A suspect removes at least this share of the difference."""
_TIE = 12.0
"""Changes whose costs differ by less than this explain a log equally well."""
_MOST_SUSPECTS = 5
_QUICK_RUNS = 5
"""Each change gets this many runs of least squares at first, and only the best get more."""


@dataclass(frozen=True)
class Trial:
    candidate: Candidate
    point: Point

    @property
    def value(self) -> float:
        return float(f"{self.point.values[self.candidate.path]:.5g}")

    @property
    def is_within_tolerance(self) -> bool:
        limits = self.candidate.limits
        return limits is not None and limits[0] <= self.value <= limits[1]

    @property
    def rank(self) -> float:
        # A part that is as good as its tolerance is less likely to be the cause than the chip, whose limits are wider.
        is_part = self.candidate.rank == 0 and self.candidate.path.startswith("device.")
        return 1.5 if is_part and self.is_within_tolerance else self.candidate.rank


class Diagnosis:
    """`unchanged` is the circuit as given, with only its start fitted. `suspects` are the best trials, best first."""

    def __init__(self, overlay: Overlay, candidates: list[Candidate]) -> None:
        self.overlay, search = overlay, overlay.search()
        self.unchanged = search.polish(search.refine({}), range(len(overlay.unknowns)))
        self._has_moved = not overlay.is_within_noise(self.unchanged)
        self._misses = overlay.misses(_batch(self.unchanged.values))
        trials = sorted((self._tried(it) for it in candidates if self._matters(it)), key=_cost)
        gains = [self.unchanged.cost - it.point.cost for it in trials[: _MOST_SUSPECTS + 1]]
        count = sum(gain > max(_SIGNIFICANT / 3, gains[0] / 2) for gain in gains)
        trials[:count] = map(self._polished, trials[:count])
        self.candidates = candidates
        self._trials = trials
        found = [it for it in trials if self._is_suspect(it.point)]
        tie = max(_TIE, 0.03 * min((overlay.excess(it.point) for it in found), default=0))
        self._as_good = min(map(_cost, found), default=0) + tie
        ranked = sorted(found, key=lambda it: (it.rank if _cost(it) < self._as_good else np.inf, _cost(it)))
        self.suspects = ranked[:_MOST_SUSPECTS]

    def share(self, point: Point) -> float:
        """Of the difference that noise does not account for."""
        removed = self.unchanged.cost - point.cost
        return max(removed, 0.0) / max(self.overlay.excess(self.unchanged), removed, 1e-9)

    def ties(self) -> list[Trial]:
        """The other suspects that are as good as the first."""
        return [it for it in self.suspects[1:] if it.point.cost < self._as_good]

    def level_range(self, trial: Trial) -> tuple[float, float] | None:
        """The values that fit as well as the trial's, if they span over a tenth of it."""
        if trial.candidate.choices:
            return None
        low, high = self.overlay.search(trial.candidate.unknown).level_range(trial.point, 0)
        return (low, high) if high - low > abs(trial.value) / 10 else None

    def best_pair(self) -> tuple[list[Trial], Point] | None:
        """The best single change with a second one, if together they remove most of what it leaves."""
        trials = [it for it in self._trials if not it.candidate.choices]
        if not trials:
            return None
        first, pairs = next((it for it in self.suspects if it in trials), trials[0]), []
        for other in (it for it in trials if it is not first):
            search = self.overlay.search(other.candidate.unknown, first.candidate.unknown)
            start = search.scan([first.point.values], 0)
            pairs.append((search.refine(start.values, 2 * _QUICK_RUNS), search, other.candidate))
        polished = [
            (search.polish(point, [0, 1]), other)
            for point, search, other in sorted(pairs, key=lambda it: it[0].cost)[:3]
        ]
        if not polished:
            return None
        point, second = min(polished, key=lambda it: it[0].cost + it[1].rank * _TIE)
        if self.overlay.excess(point) > self.overlay.excess(first.point) / 4:
            return None
        return [Trial(first.candidate, point), Trial(second, point)], point

    def _is_suspect(self, point: Point) -> bool:
        return self.unchanged.cost - point.cost > _SIGNIFICANT and self.share(point) >= _LEAST_SHARE

    def _matters(self, candidate: Candidate) -> bool:
        """Whether it can move the model by enough to be a suspect. Most of a chip's values cannot."""
        values = np.array(candidate.choices or (candidate.unknown.low, candidate.unknown.high))
        changes = self.overlay.misses(_batch(self.unchanged.values, len(values)) | {candidate.path: values})
        least = max(_SIGNIFICANT / 3, self.overlay.excess(self.unchanged) / 100)
        return bool(cost_of(changes - self._misses).max() > least)

    def _tried(self, candidate: Candidate) -> Trial:
        if candidate.choices:
            return min((self._chosen(candidate, value) for value in candidate.choices), key=_cost)
        search = self.overlay.search(candidate.unknown)
        # The unchanged circuit's start may have gone far to make up for the difference.
        start = search.scan([self.unchanged.values, {}] if self._has_moved else [self.unchanged.values], 0)
        return Trial(candidate, min(start, search.refine(start.values, _QUICK_RUNS), key=lambda it: it.cost))

    def _chosen(self, candidate: Candidate, value: float) -> Trial:
        def misses(values: Mapping[str, Floats]) -> Floats:
            return self.overlay.misses({**values, candidate.path: np.array([value] * len(next(iter(values.values()))))})

        point = Search(misses, self.overlay.unknowns).refine({})
        return Trial(candidate, Point(point.values | {candidate.path: value}, point.cost))

    def _polished(self, trial: Trial) -> Trial:
        if trial.candidate.choices:
            return trial
        return Trial(trial.candidate, self.overlay.search(trial.candidate.unknown).polish(trial.point, [0]))


def _cost(trial: Trial) -> float:
    return trial.point.cost


def _batch(values: dict[str, float], count: int = 1) -> dict[str, Floats]:
    return {path: np.full(count, value) for path, value in values.items()}
