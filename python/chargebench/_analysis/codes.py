"""The code of every kind of finding. Users waive findings by these names, so a code is never renamed or reused."""

from collections.abc import Iterable
from typing import Any

from .._arrays import wrong_type
from .._errors import InputError
from .._named import unknown

RATINGS = (
    *("input-voltage", "input-current", "input-power", "battery-voltage", "output-current", "pin-voltage"),
    *("regulator-load", "junction-temperature", "air-temperature", "part-temperature", "setpoint-range"),
    *("resistor-value", "capacitor-value", "inductor-value", "divider-sum"),
)
BOARD = (
    *("current-pin", "voltage-pin", "ts-network", "ts-zones", "threshold-order", "gate", "resonance", "ripple"),
    *("detection", "pin-leakage", "source-impedance", "load-threshold", "unexpected-setpoint"),
)
CELLS = (
    *("charge-voltage", "charge-rate", "capacity", "float", "frost", "hot-battery", "deep-discharge"),
    *("cell-temperature", "capacitor-rating"),
)
OF_THE_SOURCE = (
    *("no-charge", "input-low", "input-reference", "input-overvoltage", "sagging-input", "dropout", "source-collapse"),
    *("tracking", "mppt-sample", "stiff-source", "cold-start", "heat", "overcurrent"),
)
"""What a run shows, and only with the user's own source."""
OF_THE_STORAGE = (
    *("precharge-timer", "charge-timer", "termination", "dead-battery", "hidden-cell", "protector", "hot-plug"),
    *("battery-overvoltage", "battery-absent", "oscillation"),
)
"""What a run shows, and only with the user's own storage."""
OF_BOTH = ("outage", "start-up-wait", "drain", "standby-drain", "early-termination")
OF_ANY_RUN = ("overload", "input-limit", "disabled", "too-cold", "too-hot", "thermal-shutdown", "uncertain-run")

CODES = (*RATINGS, *BOARD, *CELLS, *OF_THE_SOURCE, *OF_THE_STORAGE, *OF_BOTH, *OF_ANY_RUN)


def checked_codes(ignore: object) -> set[str]:
    given = () if ignore is None else [ignore] if isinstance(ignore, str) else ignore
    codes: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(code, str) for code in codes):
        raise wrong_type("ignore", ignore, "a list of codes, such as ['ripple']")
    for code in codes:
        if code not in CODES:
            raise InputError(unknown("code in ignore", code, list(CODES)))
    return set(codes)
