"""The names and numbers that the sentences share."""

from ..._display import time_unit, with_unit
from ..._enums import Limit, Mode

CHARGING = (Mode.TRICKLE, Mode.PRECHARGE, Mode.CHARGE, Mode.SAMPLING)
AWAKE = (*CHARGING, Mode.DONE, Mode.SLEEP, Mode.FAULT)
"""The modes of a harvester that has left its cold start."""
LOOPS = {
    Limit.CURRENT: "Constant-current regulation",
    Limit.VOLTAGE: "Constant-voltage regulation",
    Limit.INPUT_VOLTAGE: "Input voltage regulation",
    Limit.INPUT_CURRENT: "The input current limit",
    Limit.THERMAL: "Thermal regulation",
    Limit.DROPOUT: "Dropout",
}
THROTTLES = (Limit.INPUT_VOLTAGE, Limit.INPUT_CURRENT, Limit.THERMAL, Limit.DROPOUT)
"""The loops that hold the current below what the board programs."""
OSCILLATES = "oscillates: "
"""What the cause of an event that stands for many begins with."""
AT_ONCE = 5.0
"""Seconds that outlast every chip's start-up and termination delays."""
NOTABLE = 0.01
"""The share of the time that makes a loop or a stage worth a mention."""
_PART_NAMES = {
    "supply": "the chip's own supply",
    "buck": "the buck converter",
    "dividers": "the resistor dividers",
    "high_side": "the high-side FET",
    "low_side": "the low-side FET",
    "switching": "the switching edges",
    "storage": "the storage itself",
}


def amount(value: float, unit: str) -> str:
    """To three digits, and a voltage to four."""
    text = with_unit(value, unit)
    if unit == "V":
        return text
    number, _, shown = text.partition(" ")
    return f"{float(f'{float(number):.3g}'):,g} {shown}"


def energy_in_words(joules: float) -> str:
    """In Wh, or in J below 1 mWh."""
    return amount(joules, "Wh")


def span(seconds: float) -> str:
    return amount(seconds, "s")


def round_alike(start: float, end: float) -> bool:
    """Whether two times read the same, even on either side of a change of unit."""
    _, seconds = time_unit(end)
    return span(start) == span(end) or f"{start / seconds:.3g}" == f"{end / seconds:.3g}"


def between(start: float, end: float) -> str:
    return f"at about {span(end)}" if round_alike(start, end) else f"between {span(start)} and {span(end)}"


def percent(share: float) -> str:
    if 0 < share < 0.005:
        return "under 1 %"
    return "over 99 %" if 0.995 <= share < 1 - 1e-9 else f"{100 * share + 0.0:.0f} %"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def part_name(key: str) -> str:
    """A key of `summary.losses` as a sentence names it."""
    return _PART_NAMES.get(key, f"the {key.replace('_', ' ')}")
