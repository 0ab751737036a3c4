"""The ways out of a wrong guess, and how a signal tells what was taken."""

from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chargebench as cb

LAYOUTS = Path(__file__).parent / "layouts"
TABLES = {
    "log": (lambda *a, **k: cb.read_signal(*a, **k).at(1.5), "t (s),I (mA)\n0,5\n1,8\n2,6\n", 8e-3),
    "ocv": (lambda *a, **k: cb.read_ocv(*a, **k)[1][1], "SoC (%),U (mV)\n0,3000\n50,3700\n100,4200\n", 3.7),
    "iv": (lambda *a, **k: cb.read_iv(*a, **k).current(4.5), "U (V),I (mA)\n0,100\n4,80\n5,0\n", 0.04),
    "weather": (
        lambda *a, **k: cb.read_weather(*a, **k).irradiance.at(12.5 * 3600),
        (LAYOUTS / "sam_tdry.csv").read_text(),
        600,
    ),
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("delimiter", ["~", "::", "¦", ";", "\t"])
def test_any_delimiter_under_any_lines(saved, table, delimiter):
    read, text, expected = TABLES[table]
    settings = "7,1,2,3,4,5,6,7,8,9\n".replace(",", delimiter) * 500
    assert read(saved(settings + text.replace(",", delimiter)), delimiter=delimiter, skiprows=500) == approx(expected)


def test_skipped_lines_keep_the_line_numbers_and_the_site(saved):
    with pytest.raises(cb.InputError, match="line 5"):
        cb.read_signal(saved("1,2\n3,4\nt (s),I (mA)\n0,5\n1,x\n2,6\n"), skiprows=2)
    assert cb.read_weather(LAYOUTS / "sam_tdry.csv", 30, skiprows=2).utc_offset == 0
    with pytest.raises(cb.InputError, match="no rows"):
        cb.read_signal(saved(TABLES["log"][1]), skiprows=99)


@pytest.mark.parametrize("table", ["log", "ocv", "iv"])
@pytest.mark.parametrize("options", [{}, {"dtype": str}, {"dtype": "Float64"}, {"index_col": 0}])
def test_a_dataframe_reads_like_its_file(table, options):
    read, text, expected = TABLES[table]
    frame = pd.read_csv(StringIO(text), **options)
    untouched = frame.copy()
    assert read(frame) == approx(expected)
    assert frame.equals(untouched)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-31", periods=4, freq="h", tz="Europe/Berlin"),
        pd.date_range("2024-05-01 22:00", periods=4, freq="h", name="when"),
        pd.period_range("2024-05-01 22:00", periods=4, freq="h"),
        pd.to_timedelta([5, 6, 7, 8], unit="h"),
        pd.Index([0, 60, 120, 180], name="time (min)"),
    ],
)
def test_an_index_is_the_time(index):
    series = pd.Series([1.0, 2.0, 3.0, 4.0], index)
    for signal in (cb.read_signal(series, unit="mA"), cb.read_signal(series.to_frame("I (mA)"), 0)):
        assert signal.time.tolist() == [0, 3600, 7200, 10800]
        assert signal.values.tolist() == [1e-3, 2e-3, 3e-3, 4e-3]


def test_an_index_of_bare_numbers_is_not_passed_over():
    series = pd.Series([1.0, 3.0, 5.0, 7.0], [0.0, 0.5, 1.0, 1.5], name="I (A)")
    with pytest.raises(cb.InputError, match="time_unit="):
        cb.read_signal(series, dt=1)
    assert cb.read_signal(series, dt=1, time_unit="s").values.tolist() == [2, 6]


def test_a_dataframes_faults_are_named():
    frame = pd.DataFrame({"t (s)": [0, 1, 2], "I (mA)": [1.0, np.nan, 3.0]})
    with pytest.raises(cb.InputError, match=r"the DataFrame, row 1: column 'I \(mA\)' .*gaps="):
        cb.read_signal(frame)
    with pytest.raises(cb.InputError, match="no rows"):
        cb.read_signal(frame[:0])
    with pytest.raises(cb.InputError, match="skiprows are for files"):
        cb.read_signal(frame, skiprows=1)


def test_weather_under_pvlibs_names_and_with_another_label(saved):
    path = saved("time,ghi,temp_air\n2024-05-01 11:00,500,10\n2024-05-01 12:00,600,10\n2024-05-01 13:00,550,10\n")
    found = [cb.read_weather(path, label=label).irradiance.at(11.75 * 3600) for label in (None, "start", "end")]
    assert found == [600, 500, 600]


def test_dt_overrides_a_stated_step():
    assert cb.read_signal(LAYOUTS / "rigol_no_x.csv", "CH1", dt=2, time_column=False).time.tolist() == [0, 2, 4, 6]


@pytest.mark.parametrize(
    ("given", "error"),
    [
        ({"delimiter": ""}, cb.InputError),
        ({"delimiter": "."}, cb.InputError),
        ({"skiprows": -1}, cb.InputError),
        ({"delimiter": 9}, TypeError),
        ({"skiprows": [0, 1]}, TypeError),
        ({"skiprows": 1.5}, TypeError),
    ],
)
def test_a_bad_argument_is_named(given, error):
    with pytest.raises(error, match=next(iter(given))):
        cb.read_signal(StringIO(TABLES["log"][1]), **given)


@pytest.mark.parametrize(
    ("name", "given", "note"),
    [
        ("nanoseconds_headed_s", ["current"], "column 'Current [A]' of @ in A, with times from 'Time [s]' in ns"),
        ("epoch_ms_time", [], "column 'current (mA)' of @ in mA, with times from 'Time' in ms"),
        ("rigol_no_x", ["CH2"], "column 'CH2' of @ in V, with rows 0.0005 s apart"),
        (
            "home_assistant_two",
            ["desk_temp", "degC"],
            "sensor.desk_temp of @ in degC, with times from 'last_changed', starting 2024-05-01T08:00:00 UTC",
        ),
    ],
)
def test_a_signal_says_what_was_taken(name, given, note):
    assert repr(cb.read_signal(LAYOUTS / f"{name}.csv", *given)).endswith(f"from {note.replace('@', name + '.csv')}>")


def test_weather_says_what_was_taken():
    weather = cb.read_weather(LAYOUTS / "nasa_power_hourly.csv")
    assert repr(weather.irradiance).endswith(
        "from 'ALLSKY_SFC_SW_DWN' of nasa_power_hourly.csv (NASA POWER), as W/m2, "
        "with times in UTC+0 at the start of each interval>"
    )
    assert "'T2M' of" in repr(weather.temp_air)
