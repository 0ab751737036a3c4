"""What instruments, testers and weather services export, with invented values."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chargebench as cb

HOUR, DAY = 3600, 86400


def rows(template, heading="", end=""):
    """Four rows two seconds apart, with 1, 3, 2 and 4 mA."""
    cells = ({"k": k, "t": 2 * k, "ma": ma, "a": ma / 1000} for k, ma in enumerate((1.0, 3.0, 2.0, 4.0)))
    return heading + "".join(template.format(**each) + "\n" for each in cells) + end


KEITHLEY = (
    "Style,Standard\nAppend Mode,1\nFill Mode,1\nCapacity,100000\nCount,4\nBase Time Seconds,1709294400\n"
    "Base Time Fractional,.100000000\nBase Time,03/01/2024 12:00:00.100000000\n"
    "Index,Reading,Unit,Range Digits,Disp Digits,Math,Limit1 High,Terminal,Origin,Value,Unit,Digits,Sense,"
)
KEITHLEY_ROW = "{k},{a},Amp DC,0.01,5.5,F,F,Front,Main,3.30{k},Volt DC,20,2W,"
BIOLOGIC = (
    "EC-Lab ASCII FILE\nNb header lines : 9\n\nGalvanostatic Cycling\nEwe ctrl range : min = 0.00 V, max = 5.00 V\n"
    "Ns      0       1       2\nIs      0.000   1.000   2.000\n\nmode\tox/red\ttime/s\tcontrol/V/mA\tEwe/V\t<I>/mA\t\n"
)
LOGS = {
    "Arduino, one number": (rows("12:00:0{t}.100 -> {ma}"), {"unit": "mA"}),
    "Arduino, tabs": (rows("12:00:0{t}.100 -> {ma}\t3.70"), {"column": 1, "unit": "mA"}),
    "Arduino, headings": (rows("12:00:0{t}.100 -> {ma},3.70", "11:59:59.020 -> Ready\n11:59:59.100 -> mA,V\n"), {}),
    "Arduino, a banner": (rows("12:00:0{t}.100 -> {ma} mA", "11:59:58.000 -> INA219 found\n11:59:58.000 -> \n"), {}),
    "Arduino, plotter": (rows("12:00:0{t}.100 -> Current:{ma},Voltage:3.7{k}"), {"unit": "mA"}),
    "Arduino, labels": (rows("12:00:0{t}.100 -> Voltage: 3.7{k} V  Current: {ma} mA"), {}),
    "Arduino, labels without stamps": (rows("I = {ma} mA | U = 3.7{k} V"), {"dt": 2}),
    "Arduino, a line for each reading": (
        rows(
            "12:00:0{t}.100 -> Bus Voltage:   3.70 V\n12:00:0{t}.100 -> Current:       {ma} mA\n12:00:0{t}.133 -> ",
            "11:59:59.000 -> Hello!\n11:59:59.000 -> Range: 32 V\n",
        ),
        {},
    ),
    "Keithley, relative time": (rows(KEITHLEY_ROW + "{t}.000000", KEITHLEY + "Relative Time\n"), {}),
    "Keithley, seconds": (rows(KEITHLEY_ROW + "170929440{t},.1", KEITHLEY + "Seconds,Fractional Seconds\n"), {}),
    "Rigol DS, from memory": (
        rows("60{k},{a},", "X,CH1,Start,Increment,\nSequence,Ampere,-6.0e+00,2.000000e+00,\n"),
        {},
    ),
    "Rigol MSO": (rows("{t}e+00,{a}", "Time(s),CH1A\n"), {}),
    "Rigol DHO": (rows("{a:e},,", "CH1A,t0 =-4.000000e+00, tInc = 2.000000e+00,\n"), {}),
    "Tektronix MSO, side by side": (
        rows(
            "{t},3.3{k},,{t},{a}",
            "Model,MSO54\n\nChannel,CH1,,Channel,CH2\nHorizontal Units,s,,Horizontal Units,s\nSample Interval,2,,"
            "Sample Interval,2\nRecord Length,4,,Record Length,4\nVertical Units,V,,Vertical Units,A\n\n"
            "TIME,CH1,,TIME,CH2\n",
        ),
        {"time_column": 0},
    ),
    "Tektronix, two units": (
        rows("{t},3.3{k},{a}", "Sample Interval,2,\nRecord Length,4,\nVertical Units,V,A\nLabel,,\nTIME,CH1,CH2\n"),
        {},
    ),
    "Tektronix, without times": (rows("{a}", "Sample Interval,2\nRecord Length,4\nVertical Units,A\nCH1\n"), {}),
    "Joulescope": (rows("{t},{a},3.3,0.003,0.{k},0.{k}", "#time,current,voltage,power,charge,energy\n"), {}),
    "Otii": (rows("{t}.000000,{a}", '"Timestamp","Value"\n'), {"column": "Value", "unit": "A"}),
    "BioLogic": (rows("1\t0\t{t}.0E+000\t1.0\t3.7{k}\t{ma}E+000", BIOLOGIC), {}),
    "BioLogic, decimal commas": (rows("1\t0\t{t},0E+000\t1,0\t3,7{k}\t{ma:.0f},0E+000", BIOLOGIC), {}),
    "Arbin": (
        rows(
            "{k},{t}.0,03/14/2024 10:00:0{t},{t}.0,1,{a},3.7{k},0.0{k},0.001",
            "Data_Point,Test_Time(s),Date_Time,Step_Time(s),Step_Index,Current(A),Voltage(V),"
            "Charge_Capacity(Ah),dV/dt(V/s)\n",
        ),
        {},
    ),
    "Arbin, without units": (
        rows(
            "{k},{t}.0,149900635{t},{t}.0,1,{a},3.7{k}",
            "Data_Point,Test_Time,DateTime,Step_Time,Step_Index,Current,Voltage\n",
        ),
        {},
    ),
    "Maccor": (
        rows(
            "{k}\t0\t1\t  0d 00:00:0{t}.00\t0.0{k}\t{a}\t3.7{k}\tC\t03/14/2024 10:00:0{t}",
            "Today's Date 03/15/2024  Date of Test:\t03/14/2024\t Filename:\tcell.001\n"
            "Rec#\tCyc#\tStep\tTestTime\tAmp-hr\tAmps\tVolts\tState\tDPt Time\n",
        ),
        {},
    ),
    "Neware": (
        rows(
            "{k},CC Chg,00:00:0{t},01:00:0{t},{a},3.7{k},2024-03-14 10:00:0{t}",
            "DataPoint,Step Type,Time,Total Time,Current(A),Voltage(V),Date\n",
        ),
        {},
    ),
    "Basytec": (
        rows(
            "{t}\t{k}\tCharge\t3.7{k}\t{a}",
            "~Resultfile from Basytec Battery Test System\n~Testchannel: 1814 CH14\n~\n"
            "~Time[s]\tDataSet\tCommand\tU[V]\tI[A]\n",
        ),
        {},
    ),
    "Home Assistant, interleaved": (
        rows(
            "switch.lamp,on,2024-05-01T08:00:0{t}.000Z\nsensor.load,{ma},2024-05-01T08:00:0{t}.500Z",
            "entity_id,state,last_changed\n",
        ),
        {"column": "sensor.load", "unit": "mA"},
    ),
}


@pytest.mark.parametrize("export", LOGS)
def test_an_export_gives_amperes_and_seconds(saved, export):
    text, given = LOGS[export]
    signal = cb.read_signal(saved(text), **({"column": "current"} | given if "one number" not in export else given))
    assert signal.time == approx([0, 2, 4, 6])
    assert signal.values == approx([1e-3, 3e-3, 2e-3, 4e-3])


def test_otii_names_the_quantity_in_its_files_name(tmp_path):
    path = tmp_path / "Main current - Ace.csv"
    path.write_text(rows("{t},{a}", "Timestamp,Value\n"))
    assert cb.read_signal(path).at(3) == 3e-3


def test_entities_are_never_mixed(saved):
    text = LOGS["Home Assistant, interleaved"][0].replace(",on,", ",7,")
    for column in (None, "state", 1, "sensor.lod"):
        with pytest.raises(cb.InputError, match=r"one of 'switch\.lamp', 'sensor\.load'"):
            cb.read_signal(saved(text), column, "mA")


def test_an_entity_holds_its_state_until_it_changes(saved):
    text = rows("sensor.lux,{ma},2024-05-01T08:00:0{t}Z", "entity_id,state,last_changed\n")
    text += "sensor.lux,9,2024-05-02T08:00:00Z\n"
    assert cb.read_signal(saved(text), unit="lux").at([DAY - 1, DAY]).tolist() == [4, 9]
    with pytest.raises(cb.InputError, match=r"line 3: .*unavailable.*gaps="):
        cb.read_signal(saved(text.replace("3.0", "unavailable")), unit="lux")


def test_of_two_rows_at_a_change_of_step_the_second_holds(saved):
    text = "Test Time (s),Current (A)\n0,0\n10,0\n20,0\n20,0.5\n30,0.5\n40,0.5\n"
    assert cb.read_signal(saved(text)).at([19, 21]).tolist() == [0, 0.5]


def sun(utc, longitude):
    """A day of 12 h around solar noon, in W/m²."""
    hours = utc.hour + utc.minute / 60 + longitude / 15
    return np.round(800 * np.maximum(np.cos(np.pi * (hours.to_numpy() - 12) / 12), 0), 1)


def assert_sunny(weather, longitude, zone, days=3):
    light = weather.irradiance
    noon = np.average((light.time + HOUR / 2) % DAY, weights=light.values) / HOUR
    assert (weather.utc_offset, noon) == approx((zone, 12 + zone - longitude / 15), abs=0.05)
    assert light.values.sum() / days == approx(800 * 24 / np.pi, rel=0.02)
    assert weather.temp_air.values == approx(10.0)
    assert weather.temp_cell.values - 10 == approx(light.values / (25 + 6.84 * 5), abs=0.02)


def nasa_power(clock="LST", unit="Wh/m^2", states_clock=True, as_json=False):
    labels = pd.date_range("2021-03-20", periods=72, freq="h")
    light = sun(labels + pd.Timedelta(hours=0.5 - (clock == "LST")), 15.0) * (0.0036 if "MJ" in unit else 1)
    columns = {"ALLSKY_SFC_SW_DWN": light, "ALLSKY_SFC_SW_DNI": -999.0, "T2M": 10.0, "WS10M": 5.0}
    frame = pd.DataFrame(columns, labels)
    if as_json:
        content = {"geometry": {"type": "Point", "coordinates": [15.0, 5.0, 20.0]}}
        content["properties"] = {"parameter": frame.set_axis(labels.strftime("%Y%m%d%H")).to_dict()}
        content["header"] = {"title": "NASA/POWER Source Native Resolution Hourly Data", "time_standard": clock}
        return json.dumps(content | {"parameters": {"ALLSKY_SFC_SW_DWN": {"units": unit}, "T2M": {"units": "C"}}})
    return (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data \n"
        f"Dates (month/day/year): 03/20/2021 through 03/22/2021 {f'in {clock}' * states_clock}\n"
        "Location: Latitude  5.0   Longitude 15.0 \n"
        "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 20.0 meters\n"
        "The value for missing source data: -999 \nParameter(s): \n"
        f"ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({unit}) \n"
        "T2M                   MERRA-2 Temperature at 2 Meters (C) \n-END HEADER-\n"
        f"YEAR,MO,DY,HR,{','.join(columns)}\n"
    ) + "".join(f"{t.year},{t.month},{t.day},{t.hour},{g:.4f},{b},{a},{w}\n" for t, g, b, a, w in frame.itertuples())


def open_meteo(zone="GMT", seconds=0, hours=72, start="2021-03-20", is_instant=False, is_unix=False, as_json=False):
    labels = pd.date_range(start, periods=hours, freq="h")
    utc = labels - pd.Timedelta(seconds=seconds)
    columns = {"time": (utc - pd.Timestamp(0)).total_seconds().astype(int) if is_unix else labels.strftime("%FT%H:%M")}
    light = sun(utc - pd.Timedelta(hours=0 if is_instant else 0.5), -75.0)
    columns |= {"temperature_2m": 50.0, "wind_speed_10m": 18.0, "shortwave_radiation" + "_instant" * is_instant: light}
    frame, units = pd.DataFrame(columns), dict(zip(columns, ("iso8601", "°F", "km/h", "W/m²"), strict=True))
    site = {"latitude": 5.0, "longitude": -75.0, "elevation": 20.0, "utc_offset_seconds": seconds, "timezone": zone}
    if as_json:
        return json.dumps(site | {"hourly_units": units, "hourly": frame.to_dict("list")})
    frame.columns = [name if name == "time" else f"{name} ({unit})" for name, unit in units.items()]
    return pd.DataFrame([site]).to_csv(index=False) + "\n" + frame.to_csv(index=False)


def sam(site="Source,Latitude,Longitude,Time Zone,Elevation\nx,5.0,15.0,1,20", names="GHI,Tdry,Wspd", first_hour=0):
    labels = pd.date_range("2021-03-20", periods=72, freq="h")
    light = sun(labels - pd.Timedelta(hours=0.5), 15.0)
    return f"{site}\nYear,Month,Day,Hour,{names}\n" + "".join(
        f"{t.year},{t.month},{t.day},{t.hour + first_hour},{g},10,5\n" for t, g in zip(labels, light, strict=True)
    )


DAILY = "\ntime,temperature_2m_max (°C),shortwave_radiation_sum (MJ/m²)\n2021-03-20,12.0,20.1\n2021-03-21,13.0,20.2\n"
WEATHER = {
    "NASA POWER": nasa_power,
    "NASA POWER in UTC": lambda: nasa_power("UTC"),
    "NASA POWER in MJ": lambda: nasa_power(unit="MJ/hr"),
    "NASA POWER in unstated UTC": lambda: nasa_power("UTC", states_clock=False),
    "NASA POWER in unstated solar time": lambda: nasa_power(states_clock=False),
    "NASA POWER in JSON": lambda: nasa_power("UTC", "MJ/hr", as_json=True),
    "Open-Meteo": open_meteo,
    "Open-Meteo on summer time": lambda: open_meteo("America/New_York", -4 * HOUR),
    "Open-Meteo in Unix time": lambda: open_meteo("America/Bogota", -5 * HOUR, is_unix=True),
    "Open-Meteo at instants": lambda: open_meteo(is_instant=True),
    "Open-Meteo with daily rows": lambda: open_meteo() + DAILY,
    "Open-Meteo by a model": lambda: open_meteo().replace(" (", "_era5_land ("),
    "Open-Meteo in JSON": lambda: open_meteo("America/Bogota", -5 * HOUR, as_json=True),
    "SAM": sam,
    "SAM with short names": lambda: sam("lat,lon,tz,elev\n5.0,15.0,1,20", "gh,temp,wind speed"),
    "SAM with extra fields": lambda: sam("City,Latitude,Longitude,Time Zone,Elevation\nx,5,15,1,20,,v3,7"),
    "SAM with hours from 1 to 24": lambda: sam(first_hour=1),
}


@pytest.mark.parametrize("export", WEATHER)
def test_a_weather_service_gives_the_same_sun(saved, export):
    weather = cb.read_weather(saved(WEATHER[export]()))
    assert_sunny(weather, *((-75.0, -5) if "Meteo" in export else (15.0, 1)))


@pytest.mark.parametrize("export", ["NASA POWER", "NASA POWER in MJ", "NASA POWER in JSON"])
def test_nasa_power_states_its_units_above_the_table(saved, export):
    path = saved(WEATHER[export]())
    assert cb.read_signal(path, "ALLSKY_SFC_SW_DWN").values.max() == approx(800 * np.cos(np.pi / 24), abs=0.1)
    assert cb.read_signal(path, "T2M").at(0) == 10


@pytest.mark.parametrize(("zone", "seconds"), [("GMT", 0), ("America/New_York", -4 * HOUR), ("Etc/GMT+5", -5 * HOUR)])
def test_a_year_whose_first_row_ends_at_midnight_begins_on_that_day(saved, zone, seconds):
    text = open_meteo(zone, seconds, 8760, "2021-01-01").replace("01-02T12:00,50.0", "01-02T12:00,68.0")
    warm = cb.read_weather(saved(text)).temp_air
    assert (warm.period, warm.time[warm.values > 15] / HOUR) == (365 * DAY, 24 + 11 - 5 - seconds / HOUR)


def test_a_missing_value_matters_only_where_it_is_needed(saved):
    path = saved(nasa_power().replace("T2M,", "ALLSKY_SFC_SW_DIFF,T2M,").replace("-999.0,", "-999.0,0,"))
    assert cb.read_weather(path).irradiance.values.max() > 790
    with pytest.raises(cb.InputError, match="line 12: dni must be"):
        cb.read_weather(path, tilt=30)


def test_a_site_that_slid_out_of_its_columns_is_asked_for(saved):
    with pytest.raises(cb.InputError, match="latitude="):
        cb.read_weather(saved(sam("City,Latitude,Longitude,Time Zone,Elevation\nMesa, Upper,5,15,1,20")))


def test_an_unknown_unit_of_one_channel_is_not_that_of_another(saved):
    path = saved(LOGS["Tektronix, two units"][0].replace("V,A", "V,VV"))
    with pytest.raises(cb.InputError, match=r"'CH2'.* has no known unit"):
        cb.read_signal(path, "CH2")


def test_headings_that_only_resemble_a_joulescopes_get_no_unit(saved):
    with pytest.raises(cb.InputError, match="no known unit"):
        cb.read_signal(saved(rows("{t},{ma},1,2,3", "t (s),Current,Power (mW),Charge (mAh),Energy (J)\n")), "Current")


def test_labelled_readings_keep_their_decimal_commas_and_failures(saved):
    text = rows("12:00:0{t}.100 -> Temp: {k},5 C  U: 3,3 V")
    assert cb.read_signal(saved(text), "temp").values.tolist() == [0.5, 1.5, 2.5, 3.5]
    with pytest.raises(cb.InputError, match=r"line 2: .*gaps="):
        cb.read_signal(saved(text.replace("1,5", "nan")), "temp")


def test_the_unit_belongs_to_the_reading_wherever_the_index_stands(saved):
    path = saved(rows("{a},{k},Amp DC,{t}", "Reading,Index,Unit,Relative Time\n"))
    assert cb.read_signal(path).values == approx([1e-3, 3e-3, 2e-3, 4e-3])


def test_weather_in_lux_is_not_taken_for_irradiance(saved):
    with pytest.raises(cb.InputError, match="is in lux, which is no unit of ghi"):
        cb.read_weather(saved(sam(names="GHI (lux),Tdry,Wspd")))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Sense", ["2W", "2W"]), ("Range", ["10mA", "100mA", "10mA"]), ("Current limit (A)", ["5", "5", "5"])],
)
def test_a_column_of_settings_is_never_taken_for_the_signal(heading, cells):
    text = f"Time (s),Reading,{heading}\n" + "".join(f"{k},0.5,{cell}\n" for k, cell in enumerate(cells))
    assert set(cb.read_signal(io.StringIO(text), unit="A").values) == {0.5}
    with pytest.raises(cb.InputError, match=r"'Reading'.* has no known unit"):
        cb.read_signal(io.StringIO(text))
    with pytest.raises(cb.InputError, match="fits no column"):
        cb.read_signal(io.StringIO(text), "current")
