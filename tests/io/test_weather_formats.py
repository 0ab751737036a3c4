"""One clear year at one site, written in each format's own clock and labelling."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

import chargebench as cb

LATITUDE, LONGITUDE, ZONE = 39.5, -108.0, -7
HOUR, DAY = 3600, 86400
MINUTE = pd.Timedelta(minutes=1)
SOLAR_NOON = 12 + (15 * ZONE - LONGITUDE) / 15


def sky(local, is_mean=False):
    """At instants of local standard time, or as the mean of the hour around each."""
    if is_mean:
        return sum(sky(local + minutes * MINUTE).set_axis(local) for minutes in (-20, 0, 20)) / 3
    day = local.day_of_year.to_numpy()
    hours = (local.hour + local.minute / 60).to_numpy() + pvlib.solarposition.equation_of_time_spencer71(day) / 60
    angles = np.radians([np.full(len(day), LATITUDE), 15 * (hours - SOLAR_NOON)])
    height = np.cos(
        pvlib.solarposition.solar_zenith_analytical(*angles, pvlib.solarposition.declination_spencer71(day))
    )
    up = np.maximum(height, 0)
    dni = 900 * np.sqrt(up)
    return pd.DataFrame({"ghi": dni * up + 90 * up, "dni": dni, "dhi": 90 * up}, local).round()


def hours(start, count=8760):
    return pd.date_range(start, periods=count, freq="h")


def year_of(when):
    """Each month of a typical year comes from another, and its February from a leap year."""
    return 1974 + 3 * when.month % 17


def mean_rows():
    return sky(hours("2001-01-01 00:30"), is_mean=True).astype(int).itertuples()


def utc_rows(minutes, count=8760):
    utc = hours("2001-01-01", count)
    return sky(utc + (60 * ZONE + minutes) * MINUTE).set_axis(utc).itertuples()


@cache
def tmy3():
    head = f'999999,"MESA, UPPER",CO,{ZONE},{LATITUDE},{LONGITUDE},1500\n'
    head += "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source,DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n"
    return head + "".join(
        f"{t:%m/%d}/{year_of(t)},{t.hour + 1:02}:00,{g},1,{b},{d},12.5,2.0\n" for t, g, b, d in mean_rows()
    )


def tmy2():
    rows = (
        f" {year_of(t) % 100}{t:%m%d}{t.hour + 1:02}{0:08}{g:04}A0{b:04}A0{d:04}A0{'0000A0' * 4}00A000A0"
        f"0125A0{'0000A0'}000A01000A0000A0020A00000A000000A0{0:010}000A0000A0000A000A0\n"
        for t, g, b, d in mean_rows()
    )
    return f" 99999 UPPER MESA TOP         CO  {ZONE} N 39 30 W 108  0  1500\n" + "".join(rows)


def epw_text(source, comment, rows):
    head = f"LOCATION,{source},0,{LATITUDE},{LONGITUDE},{ZONE},1500\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\n"
    head += f"GROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,\nCOMMENTS 2,{comment}\n"
    head += "DATA PERIODS,1,1,Data,Monday,1/1,12/31\n"
    return head + "".join(
        f"{year_of(t)},{t.month},{t.day},{t.hour + 1},0,?,12.5,0,50,9e4,0,0,0,{g},{b},{d},0,0,0,0,0,2.0{',0' * 13}\n"
        for t, g, b, d in rows
    )


@cache
def epw():
    return epw_text("Mesa,CO,USA,TMY3", "", mean_rows())


def pvgis_epw():
    return epw_text("unknown,-,unknown,ECMWF/ERA", "Irradiance Time Offset (h):-0.75", utc_rows(15))


PVGIS_SITE = f"Latitude (decimal degrees): {LATITUDE}\nLongitude (decimal degrees): {LONGITUDE}\nElevation (m): 1500\n"
PVGIS_NAMES = ["time(UTC)", "T2m", "G(h)", "Gb(n)", "Gd(h)", "WS10m"]


@cache
def pvgis_rows():
    return [[f"{year_of(t)}{t:%m%d:%H%M}", 12.5, g, b, d, 2.0] for t, g, b, d in utc_rows(15)]


def pvgis():
    head = PVGIS_SITE + "Irradiance Time Offset (h): 0.25\nmonth,year\n" + "".join(f"{k + 1},1990\n" for k in range(12))
    return head + "".join(",".join(map(str, row)) + "\n" for row in [PVGIS_NAMES, *pvgis_rows()]) + "\nT2m: 2 m up\n"


def pvgis_json():
    site = {"latitude": LATITUDE, "longitude": LONGITUDE, "irradiance_time_offset": 0.25}
    entries = [dict(zip(PVGIS_NAMES, row, strict=True)) for row in pvgis_rows()]
    return json.dumps({"inputs": {"location": site}, "outputs": {"tmy_hourly": entries}})


def nsrdb(zone=ZONE, count=8760):
    """A leap year without its leap day, as it is downloaded by default."""
    head = "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
    head += f"NSRDB,{LATITUDE},{LONGITUDE},{zone},1500,{ZONE}\n"
    head += "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,DNI,DHI,Temperature,Wind Speed\n"
    stamps = hours("2001-01-01 00:30", count)
    rows = sky(stamps + 60 * (ZONE - zone) * MINUTE).set_axis(stamps).itertuples()
    return head + "".join(f"2020,{t.month},{t.day},{t.hour},30,0,{g},{b},{d},12.5,2\n" for t, g, b, d in rows)


def nsrdb_in_utc():
    return nsrdb(0)


def frame(index):
    return sky(index.tz_convert("Etc/GMT+7").tz_localize(None)).set_axis(index).assign(temp_air=12.5, wind_speed=2)


def noon_and_energy(signal):
    widths = np.diff(signal.time, append=2 * signal.time[-1] - signal.time[-2])
    return np.average((signal.time + widths / 2) % DAY, weights=signal.values) / HOUR, signal.values @ widths


@cache
def facing_east():
    """By pvlib alone. A panel that faces east gains or loses most from a wrong clock."""
    rows = frame(pd.date_range("2001-01-01 00:10", periods=3 * 8760, freq="20min", tz="Etc/GMT+7"))
    sun = pvlib.solarposition.get_solarposition(rows.index, LATITUDE, LONGITUDE)
    extra = pvlib.irradiance.get_extra_radiation(rows.index.day_of_year.to_numpy())
    light = pvlib.irradiance.get_total_irradiance(
        40, 90, sun.apparent_zenith, sun.azimuth, rows.dni, rows.ghi, rows.dhi, extra, albedo=0.2, model="haydavies"
    )
    return light["poa_global"].sum() * 1200


@pytest.mark.parametrize("write", [tmy3, tmy2, epw, pvgis_epw, pvgis, pvgis_json, nsrdb, nsrdb_in_utc])
def test_every_format_gives_the_same_year(saved, write):
    path = saved(write())
    level = cb.read_weather(path)
    assert noon_and_energy(level.irradiance)[0] == approx(SOLAR_NOON, abs=0.02)
    assert (level.irradiance.period, level.utc_offset, level.temp_air.at(0)) == (365 * DAY, ZONE, 12.5)
    assert level.irradiance.at(171.5 * DAY) == approx(sky(hours("2001-06-21 12:00", 1)).ghi.iloc[0], rel=0.02)
    rise = level.temp_cell.values - level.temp_air.values
    assert rise == approx(level.irradiance.values / (25 + 6.84 * 2))
    if write in (tmy3, pvgis_epw, nsrdb_in_utc):
        assert noon_and_energy(cb.read_weather(path, 40, 90).irradiance)[1] == approx(facing_east(), rel=0.01)


@pytest.mark.parametrize(
    ("write", "parse"),
    [
        (tmy3, lambda path: pvlib.iotools.read_tmy3(path, map_variables=True)),
        (epw, pvlib.iotools.read_epw),
        pytest.param(
            pvgis,
            lambda path: pvlib.iotools.read_pvgis_tmy(path, "csv"),
            marks=pytest.mark.skipif(
                pvlib.__version__.startswith("0.11."), reason="pvlib 0.11 cannot parse PVGIS's line of the time offset"
            ),
        ),
    ],
)
def test_what_pvlib_parses_reads_like_its_file(saved, write, parse):
    path = saved(write().replace('"MESA, UPPER"', "MESA"))
    ours, theirs = cb.read_weather(path).temp_cell, cb.read_weather(parse(path)).temp_cell
    assert (theirs.time.tolist(), theirs.values.tolist()) == (ours.time.tolist(), ours.values.tolist())


def test_a_frame_on_summer_time_or_in_utc():
    index = pd.date_range("2021-04-14", periods=3 * 48, freq="30min", tz="Etc/GMT+7")
    for zone in ("America/Denver", "UTC"):
        weather = cb.read_weather(frame(index.tz_convert(zone)), 30, latitude=LATITUDE, longitude=LONGITUDE)
        assert noon_and_energy(weather.irradiance)[0] == approx(SOLAR_NOON, abs=0.02)
        assert weather.irradiance.period is None
    late = cb.read_weather(frame(index).shift(freq="15min"), label="end")
    assert noon_and_energy(late.irradiance)[0] == approx(SOLAR_NOON, abs=0.02)


def test_a_year_in_utc_starts_on_its_local_day():
    index = hours("2021-01-01 00:30").tz_localize("Asia/Tokyo").tz_convert("UTC")
    weather = cb.read_weather(pd.DataFrame({"ghi": 0, "temp_air": np.arange(8760) / 200}, index), utc_offset=9)
    assert weather.temp_air.at([0, DAY]).tolist() == [0, 24 / 200]


def test_a_frame_with_only_global_light_is_split():
    rows = frame(hours("2021-04-14", 48).tz_localize("Etc/GMT+7"))
    site = {"latitude": LATITUDE, "longitude": LONGITUDE}
    whole, split = (cb.read_weather((x, site), 30).irradiance for x in (rows, rows[["ghi", "temp_air"]]))
    assert split.values.sum() == approx(whole.values.sum(), rel=0.03)


def test_a_record_that_starts_at_noon_is_dark_before_it():
    weather = cb.read_weather(frame(hours("2021-04-14 12:00", 24).tz_localize("Etc/GMT+7")))
    assert weather.irradiance.at([0, 11 * HOUR]).tolist() == [0, 0]
    assert weather.irradiance.at(12 * HOUR) > 700


@pytest.mark.parametrize(
    ("edit", "given", "words"),
    [
        (lambda rows: rows, {"tilt": 30}, "latitude= and longitude="),
        (lambda rows: rows.tz_localize(None), {"tilt": 30, "latitude": 39, "longitude": -108}, "utc_offset="),
        (lambda rows: rows, {"latitude": 39, "longitude": 108}, "while the sun is down"),
        (lambda rows: rows.drop(columns="temp_air"), {}, "temp_air"),
        (lambda rows: rows.drop(rows.index[5]), {}, "expected the row for 14 April at 05:00"),
        (lambda rows: rows.assign(ghi=rows.ghi.mask(rows.index.hour == 9)), {}, "09:00.*ghi must be a number"),
        (lambda rows: rows.assign(temp_air=285.0), {}, "temp_air must be"),
        (lambda rows: rows.reset_index(), {}, "DatetimeIndex"),
    ],
)
def test_a_doubtful_frame_is_refused(edit, given, words):
    with pytest.raises(cb.InputError, match=words):
        cb.read_weather(edit(frame(hours("2021-04-14", 48).tz_localize("Etc/GMT+7"))), **given)


def pvgis_series(slope):
    head = PVGIS_SITE + f"Slope: {slope} deg.\nAzimuth: -20 deg.\ntime,Gb(i),Gd(i),Gr(i),T2m,WS10m\n"
    return head + "".join(f"{t:%Y%m%d:%H}10,{g - d},{d},0,12.5,2\n" for t, g, _, d in utc_rows(10, 56))


def test_light_that_comes_in_a_plane_stays_in_it(saved):
    path = saved(pvgis_series(25))
    weather = cb.read_weather(path)
    assert (weather.tilt, weather.azimuth) == (25, 160)
    assert weather.irradiance.at(1.5 * DAY) == sky(hours("2001-01-01 12:10", 1)).ghi.iloc[0]
    with pytest.raises(cb.InputError, match="tilt=25 and azimuth=160"):
        cb.read_weather(path, tilt=0)
    tilted = cb.read_weather(saved(pvgis_series(0)), tilt=60)
    assert tilted.irradiance.values.sum() > 1.5 * weather.irradiance.values.sum()


def test_utc_offset_sets_the_clock(saved):
    path = saved(nsrdb(count=48))
    noons = [noon_and_energy(cb.read_weather(path, utc_offset=zone).irradiance)[0] for zone in (ZONE, ZONE + 1)]
    assert noons[1] - noons[0] == approx(1)


@pytest.mark.parametrize("write", [lambda: nsrdb(count=48), lambda: pvgis_series(0), epw])
def test_a_european_spreadsheet_changes_nothing(saved, write):
    text = write()
    expected = cb.read_weather(saved(text)).temp_cell.values.tolist()
    again = "My site\r\n\r\n" + text.upper().replace(",", ";").replace(".", ",").replace("\n", ";;\r\n")
    assert cb.read_weather(saved(again, "utf-16")).temp_cell.values.tolist() == expected


def test_damage_to_an_epw_file_names_its_line(saved):
    lines = epw().splitlines()[:60]
    with pytest.raises(cb.InputError, match="52 rows, but a typical year has 8760"):
        cb.read_weather(saved("\n".join(lines)))
    with pytest.raises(cb.InputError, match="line 10: temp_air"):
        cb.read_weather(saved("\n".join([*lines[:9], lines[9].replace("12.5", "99.9"), *lines[10:]])))
    with pytest.raises(cb.InputError, match=r"line 60: .*no row"):
        cb.read_weather(saved("\n".join(lines)[:-40]))
