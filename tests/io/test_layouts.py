"""Layouts that instruments and weather services really write, with invented values, in layouts/."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chargebench as cb

CASES = Path(__file__).parent / "layouts"
HOUR = 3600


def or_refusal(read):
    """Where a file is in doubt, a refusal is as right as the right values."""
    try:
        return read()
    except cb.InputError:
        return None


def day(zone="UTC", date="2021-06-01"):
    """Each hour's irradiance is ten times its label's hour, in daylight."""
    index = pd.date_range(date, periods=24, freq="h", tz=zone)
    return pd.DataFrame({"ghi": [10.0 * h * (9 <= h <= 15) for h in range(24)], "temp_air": 15.0}, index)


def test_keithley_sense_column_2w_is_not_two_watts():
    signal = or_refusal(lambda: cb.read_signal(CASES / "keithley_buffer.csv"))
    assert signal is None or signal.values == approx([0.011, 0.021, 0.031, 0.041, 0.051, 0.061])


def test_unix_nanoseconds_headed_as_seconds_are_not_taken_for_seconds():
    signal = or_refusal(lambda: cb.read_signal(CASES / "nanoseconds_headed_s.csv", "current"))
    assert signal is None or signal.time[-1] == approx(40e-6, abs=1e-6)


def test_pvlibs_nasa_power_pair_is_labelled_at_the_start():
    meta = {"title": "NASA/POWER Hourly", "fill_value": -999.0, "time_standard": "UTC", "latitude": 50, "longitude": 0}
    weather = or_refusal(lambda: cb.read_weather((day(), meta)))
    assert weather is None or weather.irradiance.at([12.25 * HOUR, 12.75 * HOUR]).tolist() == [120, 120]


@pytest.mark.parametrize(
    "marks", [{"jobID": "x"}, {"Averaging Method": "End of Period", "TZ": 0.0}], ids=["era5", "solaranywhere"]
)
def test_pvlibs_pairs_that_are_labelled_at_the_end(marks):
    weather = or_refusal(lambda: cb.read_weather((day(), marks | {"latitude": 50, "longitude": 0})))
    assert weather is None or weather.irradiance.at([11.25 * HOUR, 11.75 * HOUR]).tolist() == [120, 120]


def test_a_tilted_panel_south_of_the_equator_does_not_silently_face_the_pole():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        weather = or_refusal(lambda: cb.read_weather(day(), tilt=35, latitude=-35, longitude=0))
    assert weather is None or weather.azimuth == 0 or any("azimuth" in str(each.message) for each in caught)


def test_irish_standard_time_is_the_winters():
    assert cb.read_weather(day("Europe/Dublin", "2021-01-15")).utc_offset == 0


def test_nasa_power_hourly_as_weather():
    weather = cb.read_weather(CASES / "nasa_power_hourly.csv")
    assert weather.irradiance.at([12.25 * HOUR, 12.75 * HOUR]).tolist() == [600, 600]


def test_nasa_power_hourly_as_a_log_past_midnight():
    signal = cb.read_signal(CASES / "nasa_power_hourly.csv", "ALLSKY_SFC_SW_DWN", "W/m2")
    assert signal.time.tolist() == [k * HOUR for k in range(17)]


def test_open_meteo_as_weather():
    """Its radiation is the mean of the hour before the label."""
    assert cb.read_weather(CASES / "open_meteo.csv").irradiance.at(11.5 * HOUR) == 480


def test_open_meteo_as_a_log():
    signal = cb.read_signal(CASES / "open_meteo.csv", "shortwave_radiation")
    assert signal.values.tolist() == [320, 360, 400, 440, 480, 520]


def test_sam_csv_calls_the_temperature_tdry():
    weather = cb.read_weather(CASES / "sam_tdry.csv")
    assert (weather.irradiance.at(12.5 * HOUR), weather.temp_air.at(12.5 * HOUR)) == (600, 17)


def test_epw_with_an_extra_location_field():
    weather = cb.read_weather(CASES / "extra_location_field.epw")
    assert (weather.utc_offset, weather.irradiance.at(11.5 * HOUR)) == (0, 600)


def test_epw_with_one_missing_wind_speed():
    assert cb.read_weather(CASES / "one_wind_missing.epw").irradiance.at(11.5 * HOUR) == 600


def test_nsrdb_without_temperature_names_a_remedy():
    with pytest.raises(cb.InputError, match="read_signal"):
        cb.read_weather(CASES / "nsrdb_ghi_only.csv")


def test_keithley_buffer_with_fractional_seconds():
    signal = cb.read_signal(CASES / "keithley_buffer.csv", "Reading", "A")
    assert signal.time == approx([0, 0.5, 1, 1.5, 2, 2.5])


def test_two_readings_in_one_whole_second():
    signal = cb.read_signal(CASES / "zketech_same_second.csv", "voltage")
    assert signal.at([0, 2, 5, 6, 8]) == approx([3.9, 3.8, 3.7, 3.75, 3.76], abs=2e-3)


def test_home_assistant_with_two_entities():
    signal = cb.read_signal(CASES / "home_assistant_two.csv", "sensor.desk_light", "lux")
    assert signal.values.tolist() == [100, 101, 102]


def test_arduino_monitor_stamps_before_comma_separated_values():
    signal = cb.read_signal(CASES / "arduino_stamped.txt", 1, "mA")
    assert signal.time == approx([0, 1, 2, 3])
    assert signal.values == approx([1.5e-3, 2.5e-3, 3.5e-3, 4.5e-3])


def test_a_short_biologic_table_under_long_settings():
    signal = cb.read_signal(CASES / "biologic_dates.txt", "Ecell/V")
    assert signal.values == approx([3.7, 3.8, 3.9])


def test_rigol_without_the_x_column():
    assert cb.read_signal(CASES / "rigol_no_x.csv", "CH1").time == approx([0, 5e-4, 1e-3, 1.5e-3])


def test_tektronix_with_one_unit_for_two_channels():
    assert cb.read_signal(CASES / "tektronix_two_channels.csv", "CH1").values == approx([0.1, 0.3, 0.2])


def test_otii_with_a_file_for_each_channel():
    signal = cb.read_signal(CASES / "Main current - Arc.csv", unit="A")
    assert signal.time == approx([0, 2.5e-4, 5e-4, 7.5e-4])


def test_joulescope_statistics_without_times():
    signal = cb.read_signal(CASES / "joulescope_no_time.csv", "current", dt=0.5)
    assert signal.values == approx([1e-3, 2e-3, 3e-3, 4e-3])


def test_keithley_sweep_has_its_units_beside_the_readings():
    assert cb.read_iv(CASES / "keithley_sweep.csv", "Reading", voltage_column="Value").current(2.0) == approx(0.09)


def test_a_cyclers_step_time_is_not_the_time():
    assert cb.read_signal(CASES / "cycler_step_time.csv").time.tolist() == [0, 1, 2, 3]


def test_biologic_writes_ma_dot_h():
    socs, volts = cb.read_ocv(CASES / "biologic_units.txt")
    assert np.array([socs, volts]) == approx(np.array([[0, 0.5, 1], [3.0, 3.7, 4.2]]))


def test_unix_milliseconds_under_the_heading_time():
    assert cb.read_signal(CASES / "epoch_ms_time.csv").time.tolist() == [0, 60, 120, 180]


def test_a_signal_says_what_was_taken_from_its_file():
    taken = "column 'Current (A)' of cycler_step_time.csv in A, with times from 'Test Time (sec)' in s"
    assert taken in repr(cb.read_signal(CASES / "cycler_step_time.csv"))


def test_metadata_of_an_unknown_source_ask_for_the_label():
    pair = day(), {"latitude": 50, "longitude": 0, "station": "roof"}
    with pytest.raises(cb.InputError, match="label="):
        cb.read_weather(pair)
    assert cb.read_weather(pair, label="start").irradiance.at(12.75 * HOUR) == 120
