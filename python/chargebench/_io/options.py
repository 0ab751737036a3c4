"""Checks on the readers' arguments."""

from collections.abc import Sequence

from .._arrays import floats, wrong_type
from .._core import suggest
from .._errors import InputError
from .._quoting import quoted


def number(name: str, given: object, least: float, most: float, unit: str = "") -> float:
    array = floats(name, given, "a number", times=unit == "s")
    if array.ndim or not least <= array <= most:
        accepted = f"one number from {least:g} to {most:g} {unit}".rstrip()
        raise InputError(f"{name} must be {accepted}, got {quoted(given)}")
    return float(array)


def number_or_none(name: str, given: object, least: float, most: float, unit: str = "") -> float | None:
    return None if given is None else number(name, given, least, most, unit)


def choice(name: str, given: object, accepted: Sequence[str]) -> None:
    """None, which leaves the choice to the reader, always passes."""
    if not isinstance(given, str | None):
        raise wrong_type(name, given, " or ".join(map(repr, accepted)))
    if given is not None and given not in accepted:
        raise InputError(f"unknown {name} {quoted(given)}; {suggest(given, list(accepted))}")


def switch(name: str, given: object) -> None:
    if not isinstance(given, bool | None):
        raise wrong_type(name, given, "True or False")


def zone(name: str, given: object) -> None:
    if not isinstance(given, str | None):
        raise wrong_type(name, given, "a name such as 'Europe/Berlin'")
    if given is not None:
        from zoneinfo import ZoneInfo

        try:
            ZoneInfo(given)
        except (KeyError, ValueError, OSError):
            raise InputError(f"unknown {name} {quoted(given)}; give a name such as 'Europe/Berlin' or 'UTC'") from None
