"""The light on a tilted panel, by pvlib's models."""

from typing import Any

import numpy as np
import pandas as pd
import pvlib

from .._types import Floats
from .stamps import DAY, HOUR, Ticks
from .weather_rows import Intervals, WeatherRows

_CHECKED_ROWS = 2000
_MOST_LIGHT_AT_NIGHT = 0.01
"""Assumed: a larger share of the light with the sun well down means a wrong clock or site."""


def irradiance(
    rows: WeatherRows, when: Intervals, tilt: float | None, azimuth: float | None, albedo: float
) -> tuple[Floats, tuple[float | None, float | None]]:
    light = rows.values["poa_global" if "poa_global" in rows.values else "ghi"]
    has_sun = rows.latitude is not None and rows.longitude is not None and rows.clock_offset is not None
    if has_sun:
        _check_daylight(rows, when, light)
    if "poa_global" in rows.values:
        plane = rows.plane or (None, None)
        if tilt not in (None, plane[0]) or azimuth not in (None, plane[1]):
            stated = f"tilt={plane[0]:g} and azimuth={plane[1]:g}" if rows.plane else "its own panel"
            problem = f"the light is given only in the plane of {stated}"
            raise rows.error(f"{problem}; leave out tilt and azimuth, or get the data for a level plane", None)
        return light, plane
    equator = 0.0 if (rows.latitude or 0) < 0 else 180.0
    tilt, azimuth = tilt or 0.0, equator if azimuth is None else azimuth
    if tilt and not has_sun:
        needed = "utc_offset=, or an index with a zone" if rows.clock_offset is None else "latitude= and longitude="
        raise rows.error(f"a tilted panel needs the sun's position; give {needed}", None)
    return _in_plane(rows, when, tilt, azimuth, albedo) if tilt else light, (tilt, azimuth)


def _sun(rows: WeatherRows, ticks: Ticks) -> Any:
    times = pd.DatetimeIndex((ticks - round((rows.clock_offset or 0) * HOUR)).view("datetime64[ns]"), tz="UTC")
    return pvlib.solarposition.get_solarposition(times, rows.latitude, rows.longitude)


def _check_daylight(rows: WeatherRows, when: Intervals, light: Floats) -> None:
    picked = np.unique(np.random.default_rng(0).integers(len(light), size=_CHECKED_ROWS))
    elevation = _sun(rows, when.middles[picked])["apparent_elevation"].to_numpy()
    # The sun climbs at most 15° an hour. A few W/m² are twilight, or the sensor's offset.
    at_night = np.where((elevation < -2 - 7.5 * when.step / HOUR) & (light[picked] > 10), light[picked], 0)
    if at_night.sum() > _MOST_LIGHT_AT_NIGHT * light[picked].sum():
        row = int(picked[np.argmax(at_night)])
        raise rows.error(
            f"there are {light[row]:g} W/m² while the sun is down at latitude {rows.latitude:g} and longitude "
            f"{rows.longitude:g}; check the time zone, and latitude= and longitude=, which is negative in the west",
            row,
        )


def _in_plane(rows: WeatherRows, when: Intervals, tilt: float, azimuth: float, albedo: float) -> Floats:
    instants, is_lit = when.middles, np.ones(len(when.middles), bool)
    if rows.label != "middle":
        # For a mean, the sun is placed in the middle of the part of the interval in which it is up.
        ends = when.middles + when.step // 2
        edges = _sun(rows, np.append(ends[0] - when.step, ends))["apparent_elevation"].to_numpy()
        at_start, at_end = edges[:-1], edges[1:]
        lit = np.clip(np.maximum(at_start, at_end) / np.maximum(np.abs(at_end - at_start), 1e-9), 0, 1)
        instants = ends - (np.where(at_end > at_start, lit / 2, 1 - lit / 2) * when.step).astype(np.int64)
        is_lit = lit > 0
    sun = _sun(rows, instants)
    zenith = sun["apparent_zenith"].to_numpy()
    dates = when.middles.view("datetime64[ns]")
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(np.int64) // DAY + 1
    dni, dhi = _beam_and_sky(rows.values, zenith, day_of_year)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        zenith,
        sun["azimuth"].to_numpy(),
        dni=dni * (is_lit if rows.label != "middle" else zenith < 90),
        ghi=rows.values["ghi"],
        dhi=dhi,
        dni_extra=np.asarray(pvlib.irradiance.get_extra_radiation(day_of_year)),
        albedo=albedo,
        model="haydavies",
    )
    return np.asarray(plane["poa_global"], dtype=np.float64)


def _beam_and_sky(values: dict[str, Floats], zenith: Floats, days: Ticks) -> tuple[Floats, Floats]:
    if "dhi" not in values:
        parts = pvlib.irradiance.erbs(values["ghi"], zenith, days)
        return parts["dni"], parts["dhi"]
    if "dni" in values:
        return values["dni"], values["dhi"]
    return np.nan_to_num(pvlib.irradiance.dni(values["ghi"], values["dhi"], zenith)), values["dhi"]
