"""Weather from pvlib: its DataFrames, and the formats with fixed places that it parses, EPW and TMY2."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import numpy as np
import pandas as pd
import pvlib

from .._errors import InputError
from . import options
from .cells import is_value, split
from .document import Document
from .stamps import HOUR
from .units import fold
from .weather_rows import QUANTITIES, Label, WeatherRows, standard_offset

_TMY2_SITE = re.compile(r"(?im)^ ?(\d{5}) .*?(-?\d+) +([NS]) *(\d+) +(\d+) +([EW]) *(\d+) +(\d+) +(-?\d+)\s*?$")
_EPW_SITE = re.compile(rb'(?is)(?:^|(?<=\n))[ "]*location[ "]*([^\w\s"]|\t).*\n[ "]*(data periods|design conditions)')
_TMY2_WIDTH = 141
_EPW_FIELDS = 35
_EPW_USED_FIELDS = 22
_LABELS: dict[Label, set[str]] = {
    "end": {"usaf", "jobid"},  # TMY3, ERA5
    "start": {"data_type", "wban", "time_standard"},  # EPW and TMY2, whose labels pvlib moves, and NASA POWER
    "middle": {"local_time_zone", "radiation_db", "meteo_data", "radiation_database", "months_selected"},
}
"""Where the times of a pvlib reader lie in their intervals, by a key that only its metadata has."""
_SITE_KEYS = {"latitude", "longitude", "altitude", "elevation", "tz", "name"}
"""Metadata with no other keys tell nothing of a source."""


def read_frame(frame: pd.DataFrame, site: Mapping[str, Any], label: Label | None) -> WeatherRows:
    """A DataFrame with pvlib's names. Those from pvlib's own readers are known by the other columns that they have."""
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans or index.empty:
        raise InputError("the DataFrame needs a DatetimeIndex with a date for every row, and at least two rows")

    def error(problem: str, row: int | None) -> InputError:
        return InputError(f"the DataFrame{'' if row is None else f', at {index[row]}'}: {problem}")

    columns = {str(name).lower(): frame.iloc[:, k] for k, name in enumerate(frame.columns)}
    if len(columns) < frame.shape[1]:
        raise error("two columns have the same name", None)
    values = {
        name: pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        for name, column in columns.items()
        if name in (*QUANTITIES, "drybulb", "wspd", "poa_direct", "poa_sky_diffuse", "poa_ground_diffuse")
    }
    if {"drybulbsource", "drybulb", "wspd"} <= columns.keys():
        # pvlib leaves TMY2's tenths as they are.
        values |= {"temp_air": values["drybulb"] / 10, "wind_speed": values["wspd"] / 10}
        label = label or "start"
    site = _flat(site)
    usual: Label | None = "end" if "time (hh:mm)" in columns else "start" if "data_source_unct" in columns else None
    offset = None if index.tz is None else standard_offset(index.tz, index[0].year)
    utc = index if index.tz is None else index.tz_convert(None)
    ticks = utc.to_numpy("datetime64[ns]").view(np.int64) + round((offset or 0) * HOUR)
    rows = WeatherRows(error, ticks, label or usual or _label(site), offset, values, local_offset=offset or None)
    rows.add_up("poa_global", "poa_direct", "poa_sky_diffuse", "poa_ground_diffuse")
    if "latitude" in site and "longitude" in site:
        rows.latitude = options.number("the metadata's latitude", site["latitude"], -90, 90, "degrees")
        rows.longitude = options.number("the metadata's longitude", site["longitude"], -180, 360, "degrees")
    rows.local_offset = site.get("local_time_zone", site.get("tz", rows.local_offset))
    if isinstance(rows.local_offset, str):
        rows.local_offset = offset or None
    if label is None:
        rows.ticks = ticks + round(site.get("irradiance_time_offset", 0) * HOUR)
        if site.get("data_type") == "ECMWF/ERA" and site.get("city") == "unknown":
            # PVGIS writes its EPW files in UTC, whatever zone their first line gives.
            rows.label, rows.clock_offset, rows.local_offset = "middle", 0.0, None
    return rows


def _label(site: Mapping[str, Any]) -> Label:
    stated = re.match(r"(?i)(start|middle|end) of period", str(site.get("averaging_method", "")))
    known = (label for label, keys in _LABELS.items() if keys & site.keys())
    if found := (stated and cast("Label", stated[1].lower())) or next(known, None):
        return found
    if site.keys() <= _SITE_KEYS:
        return "middle"
    raise InputError(
        "the metadata are of no known source, so it is open whether each time is the start, the middle or the end of "
        "its row's interval; give label='start', 'middle' or 'end'"
    )


def _flat(site: Mapping[str, Any]) -> dict[str, Any]:
    """pvlib nests PVGIS's site under `inputs` and `location`."""
    flat = {str(key).lower().replace(" ", "_"): value for key, value in site.items()}
    for key in ("inputs", "location"):
        if isinstance(flat.get(key), Mapping):
            flat |= _flat(flat.pop(key))
    return flat


def read_fixed(document: Document) -> WeatherRows | None:
    """None unless it is an EPW or a TMY2 file."""
    if start := _EPW_SITE.search(document.data[:20_000]):
        return _read_epw(document, start)
    return _read_tmy2(document) if _TMY2_SITE.search(document.data[:2000].decode(errors="ignore")) else None


def _read_epw(document: Document, start: re.Match[bytes]) -> WeatherRows:
    """Means over the hour that ends at each label, in local standard time. `start` is the match of `_EPW_SITE`."""
    delimiter = document.delimiter or start[1].decode()
    head: dict[str, list[str]] = {}
    lines, body = [], []
    for line, offset, text in document.lines():
        cells = [cell.replace(",", ".") for cell in split(text if text.isascii() else fold(text), delimiter)]
        if offset < start.start() or not cells:
            continue
        if cells[0][:1].isdigit():
            if not _EPW_USED_FIELDS <= len(cells) <= _EPW_FIELDS or not _is_date(cells[:4]):
                raise document.error(f"{document.quote(line)} is no row of an EPW file; correct it", line)
            lines.append(line)
            body.append(",".join([*(str(int(float(cell))) for cell in cells[:4]), *cells[4:]]))
        elif not body:
            head[cells[0].lower()] = cells
    location = head.get("location", [])
    while len(location) > 5 and not is_value(location[-1]):
        # Some files add a climate zone.
        location.pop()
    # pvlib counts eight lines of header, and takes the last four fields of the first by their places.
    site = ",".join([*(location[:-4] + [""] * 6)[:6], *location[-4:]])
    text = "\n".join([site, *["-" + "," * (_EPW_FIELDS - 1)] * 7, *body])
    rows = _parsed(document, "EPW", lines, pvlib.iotools.read_epw, text)
    periods = "".join(cell + "," for cell in head.get("data periods", [])).replace(" ", "")
    rows.must_be_a_year = periods.endswith(",1/1,12/31,")
    per_hour = int(np.count_nonzero(rows.ticks[:60] == rows.ticks[0]))
    if per_hour > 1 and periods.split(",")[2:3] == [str(per_hour)]:
        rows.ticks = rows.ticks + np.arange(len(lines)) % per_hour * (HOUR // per_hour)
    comments = " ".join(".".join(head.get(f"comments {k}", [])) for k in (1, 2))
    if delay := re.search(r"(?i)irradiance time offset \(h\): *(-?\d+(\.\d+)?)", comments):
        # PVGIS counts it from the end of the hour, in UTC.
        rows.ticks = rows.ticks + round((1 + float(delay[1])) * HOUR)
        rows.label, rows.clock_offset, rows.local_offset = "middle", 0.0, None
    return rows


def _is_date(cells: list[str]) -> bool:
    try:
        year, month, day, hour = (int(float(cell)) for cell in cells)
        return 1900 <= datetime(year, month, day, hour - 1).year <= 2150
    except (ValueError, OverflowError):
        return False


def _read_tmy2(document: Document) -> WeatherRows:
    """Means over the hour that ends at each label, in local standard time."""
    site, lines, body = "", [], []
    for line, _, text in document.lines():
        text = text.strip()
        if not site:
            # pvlib splits this line at its spaces, so a city's name of two words would upset it.
            found = _TMY2_SITE.match(text)
            site = f"{found[1]} - - {' '.join(found.groups()[1:]).upper()}" if found else ""
        elif text[:1].isdigit():
            if len(text) != _TMY2_WIDTH or not _is_date(["19" + text[:2], text[2:4], text[4:6], text[6:8]]):
                raise document.error(f"{document.quote(line)} is no row of a TMY2 file; correct it", line)
            lines.append(line)
            body.append(" " + text)
    rows = _parsed(document, "TMY2", lines, pvlib.iotools.read_tmy2, "\n".join([site, *body]))
    rows.must_be_a_year = True
    return rows


def _parsed(document: Document, kind: str, lines: list[int], parse: Callable[[Path], Any], text: str) -> WeatherRows:
    if not lines:
        raise document.error(f"the {kind} file has no rows")
    # A path is all that the TMY2 reader takes, and the EPW reader before pvlib 0.13.
    with TemporaryDirectory() as folder:
        clean = Path(folder) / "weather"
        clean.write_text(text, "ascii", errors="replace")
        try:
            frame, site = parse(clean)
        except (ValueError, KeyError, IndexError, TypeError, OverflowError) as error:
            raise document.error(f"the {kind} file is damaged ({type(error).__name__}: {error})") from error
    rows = read_frame(frame, site, None)
    rows.error, rows.source = document.row_error(lines), f"{document.short_name} ({kind})"
    return rows
