"""Repeats a run, to get what the first did not record. The solver is deterministic, so it takes the same steps."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._components.loads import AdaptiveLoad, load_list
from .._core import summary_layout
from .._types import Floats

if TYPE_CHECKING:
    from .summary import Summary

NAMES, FIXED_LENGTH, LOAD_NAMES, PERIOD_NAMES = summary_layout()
"""A circuit's numbers are `NAMES`, its conditions up to `FIXED_LENGTH`, and then those of loads, parts and periods."""


def rerun(
    summary: "Summary", index: tuple[int, ...] | None, record: list[str] | None = None, **options: Any
) -> tuple[dict[str, NDArray[Any]], Floats]:
    """The channels and the summary's numbers of one circuit, or of all, with some of the solver's options changed."""
    shape = summary._conditions.shape[:-1]
    start = int(np.ravel_multi_index(index, shape, mode="wrap")) if index else 0
    stop, shape = (math.prod(shape), shape) if index is None else (start + 1, ())
    arguments = summary._inputs | (summary._settings or {})
    arguments["options"] = arguments["options"] | {"max_events": 0, "period": None} | options
    arguments["record"] = arguments["record"] if record is None else record
    channels, numbers, *_ = arguments.pop("device")._simulate_chunk(start, stop, None, **arguments)
    channels = {name: values.reshape(*shape, values.shape[-1]) for name, values in channels.items()}
    return channels, numbers.reshape(*shape, len(numbers) // max(stop - start, 1))


def by_period(summary: "Summary", numbers: Floats) -> dict[str, Floats]:
    """The totals and extremes of each period, from the numbers of a run with the option `period`."""
    loads = load_list(summary._inputs["load"])
    levels = sum(len(load.levels) if isinstance(load, AdaptiveLoad) else 1 for load in loads)
    rows = numbers[..., FIXED_LENGTH + levels * len(LOAD_NAMES) :]
    rows = rows.reshape(*rows.shape[:-1], rows.shape[-1] // len(PERIOD_NAMES), len(PERIOD_NAMES))
    return dict(zip(PERIOD_NAMES, np.moveaxis(rows, -1, 0), strict=True))
