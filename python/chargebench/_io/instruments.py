"""What the files of known instruments and services say of their columns, other than in the headings."""

import re
from typing import NamedTuple

from .cells import NUMBER


def line_with(*words: str) -> str:
    """A pattern for a line that has these words in any order."""
    return "^" + "".join(rf"(?=.*\b{word}\b)" for word in words)


class Instrument(NamedTuple):
    """The patterns are matched in `Layout.preamble`. Several rows may apply."""

    mark: str
    units: dict[str, str] = {}  # noqa: RUF012
    """For each heading without a unit: a symbol, or a pattern that finds the symbols, in which @ is the heading."""
    step: str = ""
    """Finds the seconds between rows."""
    series: str = ""
    """The heading of the column that tells whose reading a row is. Only changes are logged, so gaps are no loss."""


_SI = {"(test )?time(stamp)?": "s", r"(.*\.)?(current|i)": "A", r"(.*\.)?(voltage|v)": "V", r"(.*\.)?(power|p)": "W"}
_SUN = "(all|clr)sky sfc sw (dwn|dni|diff)"
_SCOPE = {"time": r"^horizontal units (\w+)|^(s)ample interval", ".*": "^vertical units(.*)"}
_STATISTICS = "(#? ?(time|timestamp|current|voltage|power|charge|energy|min|max|std))+$"
_OTII = line_with("timestamp", "value")
INSTRUMENTS = {
    "Joulescope": Instrument(r"\n.*\bjs[12][12]0\S*\.[a-z]", _SI),
    "Joulescope, statistics": Instrument(line_with("current", "power", "charge", "energy") + _STATISTICS, _SI),
    "Arbin": Instrument(line_with("data point", "test time", "step index"), _SI),
    "Otii": Instrument(rf"^timestamp value\n\d{{1,6}}[.,]\d{{6}} |\Amain/\w+/-/(.*\n)+{_OTII}", {"timestamp": "s"}),
    "Otii, current": Instrument(rf"\Amain/current/-/(.*\n)+{_OTII}", {"value": "A"}),
    "Otii, voltage": Instrument(rf"\Amain/voltage/-/(.*\n)+{_OTII}", {"value": "V"}),
    "Keithley": Instrument(line_with("reading", "relative time"), {"relative time": "s"}),
    "Rigol DS": Instrument(" start increment", step=rf" start increment.*\n\D+ {NUMBER} ({NUMBER})(?!\S)"),
    "Rigol MSO and DHO": Instrument(r"\bch\d[va]\b", {r"ch\dv": "V", r"ch\da": "A"}, rf"\btinc ?= ?({NUMBER})"),
    "Tektronix, Siglent": Instrument("^(record length|vertical units)", _SCOPE, rf"^sample interval ({NUMBER})( s)?$"),
    "Home Assistant": Instrument(line_with("entity id", "state"), series="entity id"),
    "Open-Meteo": Instrument(r"utc offset seconds(.*\n)+\d{9,10} ", {"time": "s"}),
    "Open-Meteo in JSON": Instrument("^(hourly|minutely 15) units", {".*": "^(?:hourly|minutely 15) units @ (.*)"}),
    "NASA POWER in MJ": Instrument(rf"{_SUN} .*\bmj/(?!.*day)", {_SUN: "MJ/m2/h"}),
    "NASA POWER in kWh": Instrument(rf"{_SUN} .*\bkw(?!.*day)", {_SUN: "kW/m2"}),
    "NASA POWER, hourly": Instrument(r"nasa/power .*hourly|-end header-\n(?=.*\bhr\b)", {_SUN: "W/m2"}),
    "NASA POWER": Instrument(r"\bt2m\b", {"t2m( max| min)?": r"^(?:parameters )?@ .*?(?:\(|units )(c)\b"}),
}
TABLE_STARTS = {
    rb"(?i)nb header lines|(ec|bt)-lab ascii": rb"(?im)^(?![-\d]).*\b(time/s|ewe/v|ecell/v)\b.*",
    rb"(?i)utc.offset.seconds": rb"(?im)^(?![-\d])(?=.*\().*\btime\b(?!.?zone).*",
    rb"(?i)~resultfile from basytec": rb'(?im)^"?~time\[.*',
}
"""A mark and a line of headings, for BioLogic, Open-Meteo and Basytec, whose other lines may look like rows."""


def instruments(preamble: str) -> list[Instrument]:
    return [each for each in INSTRUMENTS.values() if re.search(each.mark, preamble, re.MULTILINE)]
