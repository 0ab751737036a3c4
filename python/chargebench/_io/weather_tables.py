"""The weather formats with named columns, which spreadsheets rewrite."""

import re
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from .._types import Floats
from .cells import NUMBER, to_float
from .choosing import listed
from .clock import read_dates, time_columns
from .headings import Column
from .instruments import line_with
from .stamps import DAY, HOUR, Ticks
from .table import Table
from .units import fold, has_brackets, spaced
from .weather_rows import QUANTITIES, Label, WeatherRows, standard_offset


class Format(NamedTuple):
    mark: str
    """Sought in `Layout.preamble`. Named groups give the site, where `_SITE` does not find it."""
    label: Label
    headings: str
    """A pattern for each of `_COLUMNS`, between commas. Of several spellings, the first that is found is taken."""
    clock_offset: float | None = None


_COLUMNS = (*QUANTITIES, "beam", "sky", "ground")
_UNITS = {"temp_air": "deg|K", "wind_speed": "m/s|km/h|mph|kn"}
_N = rf"{NUMBER}(?:,\d+)?"
_SAM = (
    "ghi|gh|global|global horizontal( irradiance)?,dni|dn|beam|direct normal( irradiance)?,"
    "dhi|df|diffuse|diffuse horizontal( irradiance)?,poa,temperature|tdry|temp|dry.?bulb( temp.*)?,wind speed|wspd"
)
_SAM_MARK = line_with("year", "month", "day", "hour")
_MODEL = "( (?!instant|clear|previous)[a-z].*)?"
_OPEN_METEO = (
    "shortwave radiation@,direct normal irradiance@,diffuse radiation@,global tilted irradiance@,"
    f"temperature 2m{_MODEL},wind ?speed 10m{_MODEL},direct radiation@"
)
_NASA_POWER = "allsky sfc sw dwn,allsky sfc sw dni,allsky sfc sw diff,,t2m,ws10m|ws2m"
_PVGIS = r"g\(h\),gb\(n\),gd\(h\),g\(i\),t2m,ws10m,gb\(i\),gd\(i\),gr\(i\)"
_TMY3_SITE = rf"[^\d\s] (?P<zone>{_N}) (?P<latitude>{_N}) (?P<longitude>{_N}) {_N}.*\n(.*\n)*?"
FORMATS = {
    "TMY3": Format(rf"(?:{_TMY3_SITE})?.*time \(hh:mm\)", "end", "ghi,dni,dhi,,dry.bulb,wspd"),
    "PVGIS": Format(r"\bg[bd]?\([hi]\)", "middle", _PVGIS, 0.0),
    "NASA POWER": Format("-begin header-|nasa/power", "start", _NASA_POWER),
    "Open-Meteo": Format("utc offset seconds", "end", _OPEN_METEO.replace("@", _MODEL)),
    "Open-Meteo, instant": Format("utc offset seconds", "middle", _OPEN_METEO.replace("@", f" instant{_MODEL}")),
    "NSRDB or SAM": Format(rf"{_SAM_MARK}.*\bminute\b", "middle", _SAM),
    "SAM": Format(_SAM_MARK, "start", _SAM),
    "pvlib's names": Format(r"\btemp air\b", "middle", ",".join(QUANTITIES).replace("_", " ")),
}
_SITE = {
    "latitude": rf"\blat(?:itude)?(?: \(.*?\))?:? ({_N})|coordinates \[{NUMBER}, ({NUMBER})",
    "longitude": rf"\blon(?:gitude|g)?(?: \(.*?\))?:? ({_N})|coordinates \[({NUMBER})",
    "zone": rf"^(?:time ?zone|tz) ({_N})$",
    "local": rf"^local time zone ({_N})",
    "seconds": rf"^utc offset seconds ({_N})",
    "delay": rf"irradiance.time.offset(?: \(h\))?:? ({_N})",
    "slope": rf"(?:^slope:|fixed slope value) ({_N})",
    "azimuth": rf"(?:^azimuth:|fixed azimuth value) ({_N})",
}


def read_table(table: Table, given: dict[str, float | None]) -> WeatherRows:
    """`given` is the user's latitude and longitude."""
    preamble = table.layout.preamble
    marks = {name: mark for name, each in FORMATS.items() if (mark := re.search(each.mark, preamble, re.M))}
    if not marks:
        raise table.error(
            "this is not a TMY3, TMY2, EPW, PVGIS, NSRDB, SAM, NASA POWER or Open-Meteo weather file; "
            "read a logger's file with read_signal, or give a DataFrame with pvlib's column names"
        )
    name = max(marks, key=lambda name: bool(_columns(table, name).keys() & {"ghi", "poa_global", "beam"}))
    texts = {key: "".join(it.groups("")) for key, site in _SITE.items() if (it := re.search(site, preamble, re.M))}
    texts |= {key: text for key, text in marks[name].groupdict().items() if text}
    site = {key: to_float(text, "," if "," in text else ".", is_certain=True) for key, text in texts.items()}
    site |= {key: value for key, value in given.items() if value is not None}
    if name != "pvlib's names" and not given.keys() <= site.keys():
        raise table.heading_error(f"the lines above do not give {name}'s site; give latitude= and longitude=")

    columns, clock = _columns(table, name), time_columns(table, None)
    lines, ticks, arrays, is_utc = read_dates(table, clock, list(columns.values()), None)
    if ticks[0] > ticks[-1] and (np.diff(ticks) < 0).all():
        lines, ticks, arrays = lines[::-1], ticks[::-1], [array[::-1] for array in arrays]
    values = {key: _in_si(table, key, columns[key], array) for key, array in zip(columns, arrays, strict=True)}
    label = "end" if name == "SAM" and ticks[0] % DAY == HOUR and ticks[-1] % DAY == 0 else FORMATS[name].label
    offset = site["seconds"] / 3600 if "seconds" in site else site.get("zone", FORMATS[name].clock_offset)
    local = site.get("local", site.get("zone", _named_zone(preamble) or offset or None))
    if name == "NASA POWER":
        offset = _nasa_clock(preamble, ticks, values.get("ghi"), site["longitude"])
    if offset is None and name != "pvlib's names":
        raise table.heading_error(f"the lines above do not give {name}'s time zone as a number; correct them")
    ticks = ticks + round(np.clip(np.nan_to_num(site.get("delay", 0)), -24, 24) * HOUR)
    place, source = (site.get("latitude"), site.get("longitude"), local), f"{table.document.short_name} ({name})"
    rows = WeatherRows(table.document.row_error(lines), ticks, label, 0.0 if is_utc else offset, values, *place)
    rows.source, rows.headings = source, {key: str(column) for key, column in columns.items()}
    rows.must_be_a_year = name == "TMY3" or (name == "PVGIS" and "ghi" in values)
    if "slope" in site and "azimuth" in site:
        # PVGIS counts from south.
        rows.plane = site["slope"], (site["azimuth"] + 180) % 360
    rows.add_up("poa_global", "beam", "sky", "ground")
    if site.get("slope") == 0:
        rows.add_up("ghi", "poa_global")
        rows.add_up("dhi", "sky")
    rows.add_up("ghi", "beam", "dhi")
    if "ghi" in values:
        values.pop("poa_global", None)
    return rows


def _columns(table: Table, name: str) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for key, pattern in zip(_COLUMNS, FORMATS[name].headings.split(","), strict=False):
        for spelling in filter(None, re.split(r"\|(?![^(]*\))", pattern)):
            matches = re.compile(rf"{spelling}( ?[(\[].*)?").fullmatch
            fitting = [column for column in table.columns if matches(spaced(column.name))]
            if len(fitting) > 1:
                raise table.heading_error(f"{key} could be any of {listed(fitting)}; keep one of these columns")
            for column in fitting:
                found.setdefault(key, column)
    return found


def _in_si(table: Table, key: str, column: Column, values: Floats) -> Floats:
    if column.unit is None and has_brackets(column.name) and not re.search(r"\([hin]\)|wh/m", fold(column.name)):
        raise table.heading_error(f"column {column} has no known unit; correct it, or give encoding= if it is garbled")
    if column.unit is not None and not re.search(_UNITS.get(key, "W/c?m2|MJ"), column.unit.symbol):
        raise table.heading_error(f"column {column} is in {column.unit.symbol}, which is no unit of {key}; correct it")
    return values if column.unit is None else column.unit.to_si(values.clip(-1e99, 1e99))


def _named_zone(preamble: str) -> float | None:
    """Open-Meteo keeps the offset of the day of the download throughout, which may be that of summer time."""
    stated = re.search(r"^timezone (\w+/.+)", preamble, re.MULTILINE)
    zone = stated and next((name for name in available_timezones() if spaced(name) == stated[1]), None)
    return standard_offset(ZoneInfo(zone), datetime.now(UTC).year) if zone else None


def _nasa_clock(preamble: str, ticks: Ticks, ghi: Floats | None, longitude: float) -> float:
    """UTC, or local solar time to the nearest hour. Older files do not say which, but their noon does."""
    solar = float(np.rint(longitude / 15))
    if stated := re.search(r"\b(?:in|time standard) (utc|lst)\b", preamble):
        return 0.0 if stated[1] == "utc" else solar
    light = 0 if ghi is None else np.nan_to_num(ghi).clip(0, 2000)
    noon = np.sum(light * np.exp(2j * np.pi * (ticks % DAY + HOUR / 2) / DAY))
    return max((solar, 0.0), key=lambda zone: (noon / np.exp(2j * np.pi * (12 + zone - longitude / 15) / 24)).real)
