"""The warnings for a run whose results cannot be trusted."""

import warnings
from typing import TypeAlias

import numpy as np

from .._display import with_unit
from .._errors import AccuracyWarning
from .stats import Stats
from .summary import Summary

DoubtfulOscillation: TypeAlias = tuple[int, str]
"""A circuit's index in the flattened batch, and the solver's name for the oscillation that caused its error."""

_MOST_LISTED = 5
"""The warning names at most this many circuits."""
_ROUNDING = 1e-12
"""Fewer joules than this mean nothing."""


def warn_if_inaccurate(stats: Stats, limit: float, doubt: DoubtfulOscillation | None) -> None:
    """Warns once if any circuit's error is over `limit`. Only `simulate` calls it, and that has no Python frame."""
    errors = np.asarray(stats.error)
    places = np.flatnonzero(errors > limit)
    if not places.size:
        return
    estimate = f"{100 * errors.flat[places].max():.3g} %"
    cause = f"averaging {doubt[1] if doubt else 'a fast oscillation'}"
    if not errors.shape:
        problem = f"the results may be off by {estimate}. The error comes from {cause}"
    elif places.size == 1:
        circuit = _index(places[0], errors.shape)
        problem = f"the results of circuit {circuit} may be off by {estimate}. The error comes from {cause}"
    else:
        listed = [_index(place, errors.shape) for place in places[:_MOST_LISTED]] + ["…"] * (places.size > _MOST_LISTED)
        where = f"In circuit {_index(doubt[0], errors.shape)}, the" if doubt else "The"
        problem = (
            f"the results of {places.size:,} of {errors.size:,} circuits ({', '.join(listed)}) "
            f"may be off by up to {estimate}. {where} error comes from {cause}"
        )
    advice = "Give resolve=True to follow every cycle, which takes longer. The estimate is in result.stats.error"
    warnings.warn(f"{problem}. {advice}", AccuracyWarning, stacklevel=2)


def warn_if_overdrawn(summary: Summary, limit: float) -> None:
    """Warns once if any circuit has taken more than its source had, by over the share `limit`."""
    taken, available = np.asarray(summary.energy_in), np.asarray(summary.energy_available)
    places = np.flatnonzero(taken > (1 + limit) * available + _ROUNDING)
    if not places.size:
        return
    first = places[0]
    circuit = f"circuit {_index(first, taken.shape)}" if taken.shape else "the circuit"
    warnings.warn(
        f"{circuit} took {with_unit(taken.flat[first], 'J')} from a source that had "
        f"{with_unit(available.flat[first], 'J')}, so its energies and its timing are wrong. The model charges c_in at "
        "once where the source gives more than the converter can draw. Try a smaller c_in or a weaker source",
        AccuracyWarning,
        stacklevel=2,
    )


def _index(place: int, shape: tuple[int, ...]) -> str:
    """As it would be typed to pick the circuit from an array."""
    return str([int(k) for k in np.unravel_index(place, shape)])
