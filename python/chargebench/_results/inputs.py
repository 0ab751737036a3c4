"""What a run was given, kept with its result."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._components.signal import is_time_series
from .._core import Device
from .._display import Frozen

_UNCHANGING = (float, int, str, type(None), Frozen, Device, Real)


def kept(given: Any) -> Any:
    """An input as given. Arrays, lists and Series are copied, since the caller may go on to change them."""
    if isinstance(given, _UNCHANGING):
        return given
    if isinstance(given, Mapping):
        return {name: kept(value) for name, value in given.items()}
    if isinstance(given, list | tuple):
        items = [kept(item) for item in given]
        return items if isinstance(given, list) else tuple(items)
    return given.copy() if is_time_series(given) else np.asarray(given).copy()
