"""Weather as signals for a panel."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._components.signal import Signal, from_points
from .._extras import import_extra
from .._results.calendar import day_of_year
from .._types import Floats
from . import options, weather_tables
from .dates import NANOSECONDS
from .document import SIZE_LIMIT, File, open_document
from .origin import keeps_origin
from .stamps import DAY, HOUR
from .table import open_table
from .weather_rows import STILL_AIR, Intervals, WeatherRows, intervals

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Weather:
    """The weather at a panel. Time 0 is the midnight that begins the first day, in local standard time."""

    irradiance: Signal
    """W/m² in the panel's plane."""
    temp_air: Signal
    """°C."""
    temp_cell: Signal
    """°C, of a panel in open air."""
    utc_offset: float | None = None
    """Hours by which that standard time is ahead of UTC. None for a DataFrame without a zone."""
    tilt: float | None = None
    """Degrees from level. None for light that came in an unstated plane."""
    azimuth: float | None = None
    """Degrees clockwise from north."""


@keeps_origin
def read_weather(
    path: "File | tuple[pd.DataFrame, Mapping[str, Any]]",
    tilt: float | None = None,
    azimuth: float | None = None,
    *,
    start: str | None = None,
    albedo: float = 0.2,
    latitude: float | None = None,
    longitude: float | None = None,
    utc_offset: float | None = None,
    label: Literal["start", "middle", "end"] | None = None,
    delimiter: str | None = None,
    skiprows: int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    size_limit: float = SIZE_LIMIT,
) -> Weather:
    """Read a TMY3, TMY2, EPW, PVGIS, NSRDB, SAM, NASA POWER or Open-Meteo file, or a DataFrame. It needs pvlib.

    The format is known by the content. Time 0 is the midnight that begins the first day, in local standard time.
    Each row holds for its own interval, and whole years repeat. A level panel gets the global irradiance, and a
    tilted one Hay and Davies' sky model. The cell temperature is Faiman's model with pvlib's coefficients. Shade,
    snow, dirt and reflection off the glass are left out.

    path: a file, a DataFrame with `ghi` or `poa_global` and `temp_air`, or the (data, metadata) of a pvlib reader.
    tilt: degrees from level. By default 0, or the plane of a file that has only its light in one plane.
    azimuth: degrees that the panel faces, clockwise from north. By default the equator, or as that plane does.
    start: a month and a day, such as "10-01". A record of whole years then begins on that date and wraps round, so
        that a run can take a winter in one piece.
    albedo: the share of the light that the ground reflects. The default is assumed, for grass or soil.
    latitude, longitude: degrees north and east, in place of the file's. A tilted panel needs them.
    utc_offset: hours by which local standard time is ahead of UTC. By default the file's, or, if that is in UTC,
        the longitude's to the nearest hour.
    label: where the times lie in their rows' intervals. By default as the format has it, and else "middle".
    delimiter, skiprows, decimal, encoding, sheet, size_limit: as in `read_signal`.

    >>> from pathlib import Path
    >>> import pvlib
    >>> alaska = read_weather(Path(pvlib.__file__).parent / "data" / "703165TY.csv")
    >>> alaska.temp_air.at(0), alaska.utc_offset
    (4.0, -9.0)
    """
    tilt = options.number_or_none("tilt", tilt, 0, 180, "degrees")
    azimuth = options.number_or_none("azimuth", azimuth, 0, 360, "degrees")
    latitude = options.number_or_none("latitude", latitude, -90, 90, "degrees")
    longitude = options.number_or_none("longitude", longitude, -180, 360, "degrees")
    utc_offset = options.number_or_none("utc_offset", utc_offset, -12, 14, "hours")
    albedo = options.number("albedo", albedo, 0, 1)
    first_day = None if start is None else day_of_year("start", start)
    options.choice("label", label, ("start", "middle", "end"))
    pvlib = import_extra("pvlib", "weather", "read_weather")
    import pandas as pd

    from . import sunlight, weather_frames

    data, site = path if isinstance(path, tuple) and len(path) == 2 and isinstance(path[1], Mapping) else (path, {})
    document = open_document(data, encoding, sheet, size_limit, delimiter, skiprows)
    if isinstance(data, pd.DataFrame):
        rows = weather_frames.read_frame(data, site, label)
    elif fixed := weather_frames.read_fixed(document):
        if label is not None:
            raise document.error("an EPW or TMY2 file says what its times mean; leave out label")
        rows = fixed
    else:
        rows = weather_tables.read_table(open_table(document, decimal), {"latitude": latitude, "longitude": longitude})
        rows.label = label or rows.label
    _place(rows, latitude, longitude, utc_offset)
    if "temp_air" not in rows.values or not rows.values.keys() & {"ghi", "poa_global"}:
        problem = f"weather needs light (ghi or poa_global) and temp_air, but has {', '.join(rows.values) or 'neither'}"
        raise rows.error(f"{problem}; read_signal reads one column alone", None)
    is_in_plane = "poa_global" in rows.values and ("ghi" not in rows.values or (tilt is None and azimuth is None))
    light = ["poa_global"] if is_in_plane else ["ghi", "dni", "dhi"] if tilt else ["ghi"]
    rows.check_values({*light, "temp_air", "wind_speed"})
    when = intervals(rows)
    irradiance, plane = sunlight.irradiance(rows, when, tilt, azimuth, albedo)
    temp_air = rows.values["temp_air"]
    temp_cell = pvlib.temperature.faiman(irradiance, temp_air, rows.values.get("wind_speed", STILL_AIR))
    notes = _note(rows, light, "W/m2"), _note(rows, ["temp_air"], "degC"), _note(rows, [*rows.values], "cell degC")
    light_signal, air, cell = _signals(rows, when, first_day, np.array([irradiance, temp_air, temp_cell]), *notes)
    return Weather(light_signal, air, cell, rows.local_offset, *plane)


def _note(rows: WeatherRows, names: list[str], unit: str) -> str:
    """What was taken from the file, for the signal's `repr`."""
    columns = ", ".join(rows.headings.get(name, repr(name)) for name in names if name in rows.values)
    zone = "without a zone" if rows.clock_offset is None else f"in UTC{rows.clock_offset:+g}"
    return f"{columns} of {rows.source}, as {unit}, with times {zone} at the {rows.label} of each interval"


def _place(rows: WeatherRows, latitude: float | None, longitude: float | None, utc_offset: float | None) -> None:
    rows.latitude = rows.latitude if latitude is None else latitude
    rows.longitude = rows.longitude if longitude is None else longitude
    limits = {"latitude": (rows.latitude, 90), "longitude": (rows.longitude, 360), "zone": (rows.clock_offset, 14)}
    limits["local zone"] = rows.local_offset, 14
    for name, (value, most) in limits.items():
        if value is not None and not abs(value) <= most:
            raise rows.error(f"the site's {name} must be from {-most} to {most}, got {value:g}", None)
    if utc_offset is not None:
        rows.local_offset = utc_offset
    if rows.clock_offset is None:
        rows.clock_offset = rows.local_offset
    elif rows.local_offset is None:
        rows.local_offset = round((((rows.longitude or 0) + 180) % 360 - 180) / 15)
    rows.local_offset = None if rows.local_offset is None else float(rows.local_offset)


def _signals(rows: WeatherRows, when: Intervals, first_day: int | None, arrays: Floats, *notes: str) -> list[Signal]:
    """`arrays` has a row for the irradiance, the air's temperature and the cell's."""
    to_local = round(((rows.local_offset or 0) - (rows.clock_offset or 0)) * HOUR)
    starts = when.middles + to_local - when.step // 2
    period, date = None, None
    if when.is_whole_years:
        # The hours that the change of clock moves out of the year come in at its other end.
        length = len(starts) * when.step
        first = when.middles[1] if when.middles[1] % DAY <= 2 * when.step else when.middles[0] + to_local
        days = np.datetime64(int(first // DAY), "D") + np.arange(366)
        of_year = np.array([day_of_year("start", str(day)[5:].replace("02-29", "02-28")) for day in days])
        skipped = 0 if first_day is None else int(np.argmax(of_year == first_day))
        first_day = int(of_year[skipped])
        starts = (starts - (first // DAY + skipped) * DAY) % length
        order = np.argsort(starts)
        starts, arrays, period = starts[order], arrays[:, order], length / NANOSECONDS
    elif first_day is not None:
        raise rows.error("start needs a record of whole years, which can wrap round; cut the file instead", None)
    else:
        early = -starts[0] % DAY
        if rows.label == "end" and early <= min(when.step + HOUR, starts[-1] - starts[0]):
            # A first row that ends at midnight, even by summer time, belongs to the day before the record.
            starts, arrays = starts[early // when.step :], arrays[:, early // when.step :]
        midnight = int(starts[0] + when.step // 2) // DAY * DAY
        starts = np.maximum(starts - midnight, 0)
        date = (midnight / NANOSECONDS - (rows.local_offset or 0) * 3600, rows.local_offset is not None)
        if starts[0] > 0 and arrays[0][0] > 0:
            # Holding the first row's sunshine back to midnight would invent energy.
            starts, arrays = np.append(0, starts), np.column_stack([(0.0, arrays[1, 0], arrays[1, 0]), arrays])
    state = {"_date": date, "_first_day": first_day, "_is_record": True}
    return [from_points(starts / NANOSECONDS, arrays[k], period, _note=note, **state) for k, note in enumerate(notes)]
