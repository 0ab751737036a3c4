"""What a run was given, kept with its result."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._components.signal import is_time_series
from .._core import Device
from .._display import Frozen

_UNCHANGING = (float, int, str, type(None), Frozen, Device, Real)


def keep(**inputs: Any) -> dict[str, Any]:
    """The inputs as given. Arrays, lists and Series are copied, since the caller may go on to change them."""
    return {name: given if isinstance(given, _UNCHANGING) else _kept(given) for name, given in inputs.items()}


def _kept(given: Any) -> Any:
    if isinstance(given, _UNCHANGING):
        return given
    if isinstance(given, Mapping):
        return keep(**given)
    if isinstance(given, list | tuple):
        items = [_kept(item) for item in given]
        return items if isinstance(given, list) else tuple(items)
    return given.copy() if is_time_series(given) else np.asarray(given).copy()
