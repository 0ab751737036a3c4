"""Users' numbers and times as read-only float arrays."""

import re
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._quoting import quoted
from ._types import Floats

_SECOND = timedelta(seconds=1)
_TIME_TEXT = re.compile(r"((?:\d++\.?\d*+|\.\d+)(?:[eE][-+]?\d{1,3})?) *+([^\W\d]+)")
_TIME_UNITS = {
    name: seconds
    for names, seconds in {
        "us µs μs": 1e-6,
        "ms": 1e-3,
        "s sec second": 1.0,
        "min minute": 60.0,
        "h hr hour": 3600.0,
        "d day": 86_400.0,
        "week": 7 * 86_400.0,
        "y yr year": 365 * 86_400.0,
    }.items()
    for name in names.split()
}
"""A year is as long as a typical year of weather. Months differ in length, and "m" may mean either them or minutes."""
_TIME_INDEXES = ("datetime64", "timedelta64", "period")


def wrong_type(name: str, given: object, accepted: str) -> TypeError:
    shown = quoted(given) if isinstance(given, str | bool) or given is None else type(given).__name__
    has_unit = isinstance(given, str) and "number" in accepted and re.fullmatch(r"[\d.]{1,20} ?[^\W\d_]{1,4}", given)
    advice = "; write it without its unit, such as 20e-6 for 20 µA" if has_unit else ""
    return TypeError(f"{name} must be {accepted}, got {shown}{advice}")


def as_array(name: str, given: object) -> NDArray[Any]:
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked elements; fill or drop them")
    if hasattr(given, "units") and hasattr(given, "magnitude"):
        # numpy would strip the unit, and 500 mA would become 500 A.
        raise wrong_type(name, given, "a plain number in SI units")
    if hasattr(given, "columns") and getattr(getattr(given, "index", None), "inferred_type", "") in _TIME_INDEXES:
        # It would become a batch, with one circuit for each instant.
        raise wrong_type(name, given, "one column of a table over time")
    try:
        return np.asarray(given)
    except ValueError:
        raise InputError(f"{name} must be rectangular, but its rows differ in length") from None


def _seconds(interval: timedelta | np.timedelta64) -> float:
    return float(interval / np.timedelta64(1, "s") if isinstance(interval, np.timedelta64) else interval / _SECOND)


def _read_time(name: str, text: str, accepted: str) -> float:
    """Text such as "90 min" or "2 years"."""
    match = _TIME_TEXT.fullmatch(text.strip())
    unit = match and (match[2] if len(match[2]) < 3 else match[2].lower().removesuffix("s"))
    if match is None or unit not in _TIME_UNITS:
        raise wrong_type(name, text, f"{accepted}, or text with a unit from µs to years, such as '90 min'")
    return float(match[1]) * _TIME_UNITS[unit]


def floats(name: str, given: object, accepted: str, *, times: bool = False, bools: bool = False) -> Floats:
    """A copy, so that a later change to the user's array changes nothing."""
    array = as_array(name, given)
    if times and array.dtype.kind == "U":
        array = np.reshape([_read_time(name, str(text), accepted) for text in array.flat], array.shape)
    elif array.dtype.kind == "m" and times:
        array = np.asarray(array / np.timedelta64(1, "s"))
    elif array.dtype.kind == "O":
        items = [_seconds(x) if times and isinstance(x, timedelta | np.timedelta64) else x for x in array.flat]
        for item in items:
            if not isinstance(item, Real) or isinstance(item, np.timedelta64):
                raise wrong_type(name, item, accepted)
        try:
            with np.errstate(over="raise"):
                array = np.array(items, dtype=np.float64).reshape(array.shape)
        except (OverflowError, FloatingPointError):
            raise InputError(f"{name} is too large for a float") from None
    elif array.dtype.kind not in ("fiub" if bools else "fiu"):
        raise wrong_type(name, array.flat[0].item() if array.size else given, accepted)
    elif array.dtype.itemsize > 8 and (np.isfinite(array) & (np.abs(array) > np.finfo(np.float64).max)).any():
        raise InputError(f"{name} is too large for a float")
    return frozen(array)


def frozen(array: NDArray[Any]) -> Floats:
    """Its numbers in a `bytes` object. Nothing can change those, so the core shares them and nobody copies them."""
    numbers = np.asarray(array, dtype=np.float64)
    base: object = numbers.base
    if isinstance(base, bytes) and numbers.flags.c_contiguous and numbers.nbytes == len(base):
        return np.ndarray(numbers.shape, np.float64, base)
    return np.ndarray(numbers.shape, np.float64, numbers.tobytes())


def column(name: str, given: object, *, times: bool = False) -> Floats:
    """One column of a table, which is never a batch."""
    array = floats(name, given, "a list of numbers", times=times)
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers, got shape {array.shape}")
    return array


def pair(name: str, given: Any, accepted: str) -> tuple[Any, Any]:
    if isinstance(given, str | dict) or not hasattr(given, "__len__") or getattr(given, "ndim", 1) == 0:
        raise wrong_type(name, given, accepted)
    if len(given) != 2:
        raise InputError(f"{name} must be {accepted}, got {len(given)} items")
    first, second = given
    return first, second


def plain(array: NDArray[Any]) -> Any:
    """A Python number where there is no batch."""
    return array.item() if array.ndim == 0 else array


def one_circuit(shape: tuple[int, ...], index: int | tuple[int, ...] | None) -> tuple[int, ...] | None:
    """The one circuit of a batch that is meant, if one is."""
    if index is None:
        return (0,) * len(shape) if np.prod(shape) == 1 else None
    places = index if isinstance(index, tuple) else (index,)
    if not all(isinstance(place, int | np.integer) for place in places):
        raise wrong_type("index", index, "a whole number for each axis of the batch")
    if len(places) != len(shape) or any(not -n <= k < n for k, n in zip(places, shape, strict=True)):
        raise InputError(f"index must name one circuit of a batch of shape {shape}, got {quoted(index)}")
    return tuple(int(place) for place in places)
