"""Batches and channels in pandas' terms."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._enums import ENUM_CHANNELS

if TYPE_CHECKING:
    import pandas as pd


def batch_index(shape: tuple[int, ...], time: NDArray[np.float64] | None = None) -> "pd.Index[Any]":
    """A level `batch_0`, `batch_1`, … for each axis of the batch, and then `time`."""
    import pandas as pd

    levels: list[pd.Index[Any]] = [pd.RangeIndex(size, name=f"batch_{axis}") for axis, size in enumerate(shape)]
    if time is not None:
        levels.append(pd.Index(time, name="time"))
    if len(levels) > 1:
        return pd.MultiIndex.from_product(levels)
    return levels[0] if levels else pd.RangeIndex(1)


def as_column(name: str, values: NDArray[Any], missing: NDArray[np.bool_] | None = None) -> Any:
    """Modes, limits and faults become categories that print and are saved by name, and equal both name and member.

    missing: the rows that have no category, because their circuit failed.
    """
    from .categories import Name, NamedColumn, names

    enum = ENUM_CHANNELS.get(name)
    if enum is None:
        return values.ravel()
    numbers = np.union1d(
        values if missing is None else values.ravel()[~missing], [] if name == "fault" else list(enum)
    ).astype(int)
    categories = names([Name(enum(number)) for number in numbers.tolist()])
    codes = np.searchsorted(numbers, values.ravel())
    return NamedColumn.from_codes(codes if missing is None else np.where(missing, -1, codes), categories)
