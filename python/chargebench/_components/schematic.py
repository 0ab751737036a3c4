"""Resistances, capacitances and inductances as a schematic writes them: "4k7", "0R02", "22uH"."""

import math
import re
from typing import Any

import numpy as np

from .._arrays import as_array, wrong_type
from .._errors import InputError
from .._quoting import quoted

_NAMES = {
    "Ω": re.compile(r"r_(?!theta)\w+|r\d+|rt\d|resistances?|resistance_\w+|esr|R_s|R_sh_ref|rc\[\d\]\[0\]"),
    "F": re.compile(r"c_\w+|capacitance|rc\[\d\]\[1\]"),
    "H": re.compile(r"inductance\w*"),
}
_KINDS = {"Ω": "a resistance", "F": "a capacitance", "H": "an inductance"}
_EXAMPLES = {"Ω": "'4k7', '0R02' or '10 kΩ'", "F": "'100nF', '4µ7' or '1 F'", "H": "'22uH' or '4µ7'"}
_EXPONENTS = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "meg": 6, "G": 9}
# The ohm sign, the micro sign, Greek mu and the thin spaces of a typeset page.
_TWINS = str.maketrans({"\u2126": "Ω", "\u00b5": "u", "\u03bc": "u", "\u00a0": " ", "\u2009": " ", "\u202f": " "})

_PREFIX = r"(?P<prefix>(?i:meg)|[pnumkMGPNUK])"
_UNIT = r"(?P<unit>Ω|(?i:ohms?|[RFH]))"
# `++` and `*+` never give back what they have matched, so a long text that does not match is refused in linear time.
_DECIMAL = re.compile(
    rf"(?P<digits>\d++\.?\d*+|\.\d+)(?:[eE](?P<power>[-+]?\d{{1,3}}))? *+{_PREFIX}? *{_UNIT}?", re.ASCII
)
# IEC 60062 puts the letter where the decimal point would be.
_LETTERED = re.compile(rf"(?P<whole>\d*)(?:{_PREFIX}|(?P<point>[RrFH]))(?P<fraction>\d+) *{_UNIT}?", re.ASCII)
# What a chip resistor may have printed on it: the digits of an E24 value or any three, and then the number of zeros.
_E24 = "10|11|12|13|15|16|18|20|22|24|27|30|33|36|39|43|47|51|56|62|68|75|82|91"
_MARKING = re.compile(rf"(?:{_E24})[1-6]|[1-9]\d\d[1-5]")


# What a bill of materials adds after a value: a tolerance, a rating, a package, a dielectric or a drift.
_REMARK = re.compile(
    r"""(?: [\s_/;(]+ | (?<=\D)[,-]\s* | ,\s+ | \s*(?=±|\+/-) ) (?:
        (?:±|\+/-)?\s?\d*\.?\d+\s?(?:%|ppm(?:/°?[CK])?)
        | (?:\d+/)?\d*\.?\d+\s?(?:[mk]?V(?:DC)?|m?W|m?A) | \d+V\d
        | [RCL]?(?:01005|0201|0402|0603|0805|1206|1210|1812|2010|2220|2512)
        | [XYZ]\d[RSTUVP] | C[0O]G | NP[0O]
    )\)?$""",
    re.VERBOSE | re.IGNORECASE,
)
_NOT_FITTED = re.compile(r"(?:^|[\s_/,;(-])(?:DN[PFIM]|N[CF]|N\.C\.|not fitted|open)(?:$|[\s_/,;)-])", re.IGNORECASE)
_LONGEST_ENTRY = 80
"""Longer text is no entry of a bill of materials."""


def unit_for(name: str) -> str | None:
    """Ω, F or H, if the argument is a part's value."""
    name = name.removeprefix("spec['").removesuffix("']")
    return next((unit for unit, names in _NAMES.items() if names.fullmatch(name)), None)


def without_text(name: str, given: Any) -> Any:
    """`given` with a number for each text in it, if the argument is a part's value."""
    unit = unit_for(name)
    if unit is None or as_array(name, given).dtype.kind not in "UOT":
        return given
    # numpy would turn the numbers of a mixed list into text.
    items = np.array(given, dtype=object)
    for place, item in enumerate(items.flat):
        if isinstance(item, bool):
            raise wrong_type(name, item, f"a number, or text such as {_EXAMPLES[unit]}")
        if isinstance(item, str):
            try:
                items.flat[place] = _read(item.translate(_TWINS).strip(), unit)
            except InputError as reason:
                raise InputError(f"cannot read {name}={quoted(item)}: {reason}") from None
    return items


def _without_remarks(text: str) -> str:
    while len(text) <= _LONGEST_ENTRY and (remark := _REMARK.search(text)):
        text = text[: remark.start()].rstrip(",")
    return text


def _read(text: str, unit: str) -> float:
    if len(text) <= _LONGEST_ENTRY and _NOT_FITTED.search(text):
        if unit == "H":
            raise InputError("the converter cannot work without its inductor")
        return math.inf if unit == "Ω" else 0.0
    text = _without_remarks(text)
    if "," in text:
        raise InputError("a comma may be a decimal point or group the thousands; write a point, or leave it out")
    if text.startswith(("-", "−")):
        raise InputError(f"{_KINDS[unit]} is never negative")
    if match := _DECIMAL.fullmatch(text):
        digits, power, marks = match["digits"], int(match["power"] or 0), [match["unit"]]
    elif match := _LETTERED.fullmatch(text):
        digits, power, marks = f"{match['whole']}.{match['fraction']}", 0, [match["point"], match["unit"]]
    else:
        others = {"Ω": "; an open resistor is 'DNP' or math.inf", "F": "", "H": ""}[unit]
        raise InputError(f"write the value first, as in {_EXAMPLES[unit]}{others}")
    prefix, written = match["prefix"] or "", [mark for mark in marks if mark]
    for mark in written:
        _check_unit(mark, prefix, unit)
    # No marking code or shorthand has a negative exponent.
    if not (prefix or written or power < 0):
        _check_bare(text, unit)
    value = float(f"{digits}e{power + _exponent(prefix, ''.join(written), unit)}")
    # Either would pass for a deliberate open or short.
    if math.isinf(value):
        raise InputError("it is too large for a float" + ("; an open resistor is math.inf" if unit == "Ω" else ""))
    if value == 0 and digits.strip("0."):
        raise InputError("it is too small for a float" + ("; a short is 0" if unit == "Ω" else ""))
    return value


def _check_unit(mark: str, prefix: str, unit: str) -> None:
    meant = mark.upper() if mark in "FfHh" else "Ω"
    if mark in "Rr" and unit == "H":
        raise InputError("R means ohms on a schematic, and µH only on an inductor's body; write it as in '4.7uH'")
    if meant != unit:
        raise InputError(f"that is {_KINDS[meant]}")
    if mark == "f" and not prefix:
        raise InputError("f may be farads or femto; write F for farads")


def _check_bare(text: str, unit: str) -> None:
    if unit != "Ω":
        usual = "pF, µF or F" if unit == "F" else "nH, µH or H"
        raise InputError(f"without a unit it may be {usual}, or a marking code; write it as in {_EXAMPLES[unit]}")
    if re.fullmatch(r"\d+E\d+", text):
        raise InputError("E may be an exponent, or stand for R as on some schematics; write e or R")
    if _MARKING.fullmatch(text):
        marked = int(text[:-1]) * 10 ** int(text[-1])
        raise InputError(f"it may be {text} Ω or the marking code of {marked} Ω; write '{text}R' or '{marked}R'")


def _exponent(prefix: str, written: str, unit: str) -> int:
    letter = prefix if prefix in _EXPONENTS else prefix.lower()
    if unit == "Ω":
        if letter in ("p", "n", "u") and not written:
            raise InputError("that reads as a capacitor or an inductor; if it is a resistor, add Ω")
        if letter == "M" and written.startswith("OHM"):
            raise InputError("in capitals, M may be milli or mega; write mΩ or MΩ")
    elif letter == "M":
        raise InputError("M is mega, but stands for milli or micro on some schematics, or for ±20 %; write m or u")
    elif letter == "k" and not written:
        raise InputError("K may be kilo or a tolerance of ±10 %; write the unit")
    elif letter in ("meg", "G"):
        raise InputError("no such part is that large")
    return _EXPONENTS[letter]
