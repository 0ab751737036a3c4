"""Phrases that the fits and the comparison share."""

import math

from .._display import with_unit

_TAKE_PREFIX = ("V", "A", "Ω", "F", "H", "W", "Ah", "Hz", "s")


def amount(value: float, unit: str, digits: int = 4) -> str:
    if math.isinf(value):
        return "open" if unit == "Ω" else "unlimited"
    value = float(f"{value:.{digits}g}")
    return with_unit(value, unit) if unit in _TAKE_PREFIX else f"{value:g} {'' if unit == '1' else unit}".rstrip()


def plus_minus(value: float, error: float, unit: str) -> str:
    return f"{amount(value, unit)} ± {amount(error, unit, 2) if math.isfinite(error) else 'any amount'}"
