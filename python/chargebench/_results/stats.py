"""What a run cost the solver, and how far it can be trusted."""

from typing import Any

import numpy as np

from .._arrays import plain
from .._display import Frozen, with_unit
from .._named import Named
from .._types import Batched


class Stats(Frozen, Named):
    """The solver's account of a run, by attribute or by key. Each value is a number, or an array of the batch's shape.

    steps: how many steps the solver took, which is what `max_steps` limits.
    time_averaged: the seconds of the run in which cycles were averaged, and not followed one by one.
    error: the estimated error of the energies, as a fraction of the throughput. In a circuit that magnifies small
        errors, it may be that of a time or a voltage. Over 0.01, the run warns.
    """

    _KIND = "statistic"

    steps: Any
    time_averaged: Batched
    error: Batched

    def __init__(self, steps: Batched, time_averaged: Batched, error: Batched) -> None:
        vars(self).update(steps=plain(np.asarray(steps, dtype=np.int64)), time_averaged=time_averaged, error=error)

    def _in_words(self, name: str) -> str:
        if name == "steps" and np.size(self.steps):
            return " to ".join(dict.fromkeys(f"{end:,}" for end in (np.min(self.steps), np.max(self.steps))))
        return with_unit(self[name], "%" if name == "error" else "s")
