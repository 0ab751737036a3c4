"""What a column's heading says of its quantity and unit."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from .._arrays import wrong_type
from .._errors import InputError
from .._quoting import quoted
from .._types import Floats

Quantity: TypeAlias = Literal["time", "current", "voltage", "power", "light", "temperature", "charge", "share", "other"]


@dataclass(frozen=True)
class Unit:
    symbol: str = field(compare=False)
    quantity: Quantity
    times: float = 1.0
    over: float = 1.0
    """Dividing by 1000 rounds correctly, where multiplying by 0.001 does not."""
    zero: float = 0.0

    def per(self, other: "Unit") -> float:
        """How many of the other this is, or NaN if no factor converts them."""
        if (self.quantity, self.zero) != (other.quantity, other.zero):
            return math.nan
        return self.times * other.over / (self.over * other.times)

    def to_si(self, values: Floats) -> Floats:
        return (values - self.zero) * self.times / self.over


def _prefixed(symbol: str, quantity: Quantity, *words: str) -> dict[str, Unit]:
    units: dict[str, Unit] = {}
    for power, (letter, prefix) in enumerate([("", ""), ("m", "milli"), ("u", "micro"), ("n", "nano"), ("p", "pico")]):
        spellings = [letter + symbol.lower(), *(start + word for start in (letter, prefix) for word in words)]
        units |= dict.fromkeys(spellings, Unit(letter + symbol, quantity, over=1000.0**power))
    return units


def _spelled(unit: Unit, spellings: str) -> dict[str, Unit]:
    return dict.fromkeys(spellings.split(), unit)


# Letter case is ignored, since no bench measures megaamperes.
_UNITS = (
    _prefixed("s", "time", "sec", "secs", "second", "seconds")
    | _prefixed("A", "current", "amp", "amps", "ampere", "amperes", "ampdc")
    | _prefixed("V", "voltage", "volt", "volts", "vdc", "voltdc")
    | _prefixed("W", "power", "watt", "watts")
    | _prefixed("Ah", "charge", "ahr")
    | _prefixed("Wh", "other")
    | _prefixed("J", "other")
    | _spelled(Unit("ms", "time", over=1e3), "millis")
    | _spelled(Unit("us", "time", over=1e6), "micros")
    | _spelled(Unit("min", "time", 60.0), "min mins minute minutes")
    | _spelled(Unit("h", "time", 3600.0), "h hr hrs hour hours")
    | _spelled(Unit("d", "time", 86400.0), "d day days")
    | _spelled(Unit("kW", "power", 1e3), "kw")
    | _spelled(Unit("lux", "light"), "lx lux")
    | _spelled(Unit("klux", "light", 1e3), "klx klux")
    | _spelled(Unit("fc", "light", 1 / 0.3048**2), "fc footcandle footcandles")
    | _spelled(Unit("W/m2", "light"), "w/m2 wm2 wm-2 w/sqm")
    | _spelled(Unit("kW/m2", "light", 1e3), "kw/m2 kwm2 kwm-2")
    | _spelled(Unit("mW/m2", "light", over=1e3), "mw/m2 mwm2 mwm-2")
    | _spelled(Unit("mW/cm2", "light", 10.0), "mw/cm2 mwcm2 mwcm-2")
    | _spelled(Unit("uW/cm2", "light", over=100.0), "uw/cm2 uwcm2 uwcm-2")
    | _spelled(Unit("MJ/m2/h", "light", 1e6, 3600.0), "mj/m2/h")
    | _spelled(Unit("m/s", "other"), "m/s ms-1")
    | _spelled(Unit("km/h", "other", over=3.6), "km/h kmh")
    | _spelled(Unit("mph", "other", 0.44704), "mph mp/h")
    | _spelled(Unit("kn", "other", 1852.0, 3600.0), "kn knots")
    | _spelled(Unit("degC", "temperature"), "c °c degc degreec degreesc celsius °celsius degreescelsius")
    | _spelled(Unit("degF", "temperature", 5.0, 9.0, 32.0), "f °f degf degreef degreesf fahrenheit")
    | _spelled(Unit("K", "temperature", zero=273.15), "k °k kelvin")
    | _spelled(Unit("%", "share", over=100.0), "% pct percent")
    | _spelled(Unit("fraction", "share"), "fraction")
)
del _UNITS["pa"]  # Pascals, far more often than picoamperes.

_WORDS: dict[Quantity, str] = {
    "other": "humidity|rh|pressure|energy|density|resistance",
    "temperature": "temperature|temperatur|temperatura|temp|t2m",
    "current": "current|curr|strom|courant|corriente|i|ibat|iload|iout|iin",
    "voltage": "voltage|spannung|tension|ocv|v|u|vbat|vbatt|vin|vout|vcc|vdd|vbus",
    "power": "power|leistung",
    "light": "light|illuminance|illumination|irradiance|ghi|dni|dhi|poa|beam|diffuse",
    "time": "time|timestamps?|datetime|date|elapsed|epoch|unix|unixtime|uptime|zeit|datum|temps|tiempo|^t$|^x( axis)?$",
}
_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")


def fold(text: str) -> str:
    """One spelling for those that differ in letter case, accents' encoding or the sign for micro and degree."""
    text = text.replace("Â", "").replace("Î¼", "u").replace("º", "°").replace("˚", "°")
    return unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("−", "-").strip()


def find_unit(text: str) -> Unit | None:
    return _UNITS.get(re.sub(r"^in |[\s_^*·.()\[\]]", "", fold(text)).replace("perm", "/m"))


def unit_argument(name: str, given: object, *quantities: Quantity) -> Unit | None:
    if given is None:
        return None
    if not isinstance(given, str):
        raise wrong_type(name, given, "a unit's symbol, such as 'mA' or 'ms'")
    unit = find_unit(given)
    if unit is None or unit.quantity not in quantities:
        raise InputError(f"unknown {name} {quoted(given)}; give one of {symbols(*quantities)}")
    return unit


def symbols(*quantities: Quantity) -> str:
    return ", ".join(dict.fromkeys(repr(unit.symbol) for unit in _UNITS.values() if unit.quantity in quantities))


def words(heading: str) -> str:
    """A heading's words, without what it has in brackets."""
    return " ".join(re.findall(r"[^\W_]+|[%°]", _BRACKETS.sub(" ", fold(heading))))


def spaced(heading: str) -> str:
    return fold(heading).replace("_", " ").lstrip("# ")


def named_quantity(heading: str) -> Quantity | None:
    name = words(heading)
    return next((quantity for quantity, known in _WORDS.items() if re.search(rf"\b({known})\b", name)), None)


def has_names(row: list[str]) -> bool:
    """Whether a row names any quantity, as a row of units does not."""
    return any(named_quantity(cell) for cell in row if find_unit(cell) is None)


def has_brackets(heading: str) -> bool:
    return _BRACKETS.search(fold(heading)) is not None


def heading_unit(heading: str) -> Unit | None:
    """The unit in `Current (mA)`, `I/mA`, `current_mA` or `mA`."""
    for inside in reversed(_BRACKETS.findall(fold(heading))):
        if unit := find_unit(inside):
            # `G(h)` is a name, and `Charge (C)` is in coulombs.
            is_doubtful = unit.symbol in ("h", "d") and named_quantity(heading) != "time"
            return None if is_doubtful or (unit.symbol == "degC" and "charge" in words(heading)) else unit
    if has_brackets(heading):
        # As in `(Q-Qo)/mA.h` and `<I>/mA`.
        return find_unit(after[1]) if (after := re.search(r"[)>]/(.*)", fold(heading))) else None
    parts = words(heading).split()
    for start in range(max(len(parts) - 3, 0), len(parts)):
        if unit := find_unit("".join(parts[start:])):
            return unit if _ends_in_unit(parts[:start], "".join(parts[start:]), unit) else None
    return None


def _ends_in_unit(stem: list[str], ending: str, unit: Unit) -> bool:
    """`current_A` does, but `Channel A`, `temp_min`, `voltage_10_mV` and a lone `C` do not."""
    if stem and stem[-1] in ("10", "100", "1000"):
        return False
    named = named_quantity(" ".join(stem))
    if named is not None:
        return named in (unit.quantity, "other")
    if not stem:
        return len(ending) > 1 or ending in "sav%"
    return unit.quantity != "time" and (len(ending) > 1 or ending in "v%")
