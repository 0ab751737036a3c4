"""A log as an object, and read from a file."""

import pickle
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chargebench as cb
from seeded_boards import logged

TIME = [0, 10, 20]


def read(text, **options):
    return cb.read_log(StringIO(text), **options)


def test_a_log_is_a_value():
    log = cb.Log(TIME, v_bat=[3.6, 3.7, 3.8], i_bat=[0, 1, 1], temp_battery=20)
    copy = pickle.loads(pickle.dumps(log))
    assert (copy, hash(copy), log.v_in) == (log, hash(log), None)
    assert log.replace(i_bat=None).channels == ("v_bat", "temp_battery")
    assert log.between(5).to_dataframe().v_bat.to_dict() == {10: 3.7, 20: 3.8}
    assert len(log.plot().axes) == 3
    with pytest.raises(AttributeError):
        log.v_bat = None


def test_dates_count_from_the_first():
    assert cb.Log(pd.date_range("2024-01-01", periods=3, freq="10s"), v_in=[5] * 3).time.tolist() == TIME


@pytest.mark.parametrize(
    ("time", "channels", "cause"),
    [
        ([0], {"v_bat": [3.6]}, "too few points"),
        (TIME, {}, "at least one channel"),
        (TIME, {"v_bat": [3.6, 3.7]}, "length of time"),
        ([0, 20, 10], {"v_bat": [3.6] * 3}, "goes back"),
        (TIME, {"v_bat": [3.6, np.nan, 3.7]}, "gap.*row 1"),
        (TIME, {"v_bat": [3600] * 3}, "volts.*mV"),
        (TIME, {"i_bat": [500] * 3}, "amperes.*mA"),
        (TIME, {"temp_battery": 298}, "kelvin"),
    ],
)
def test_a_bad_log_is_refused_with_its_cause(time, channels, cause):
    with pytest.raises(cb.InputError, match=cause):
        cb.Log(time, **channels)


def test_headings_tell_the_channels_and_their_units():
    log = read(
        "Time (min);VBUS (V);Input current (mA);Battery voltage (mV);Ibat (mA);Cell temp (°F);Ambient temp (°C)\n"
        "0;5,1;0;3600;0;77;20\n1;5,0;510;3700;500;77;20\n2;5,0;510;3710;500;86;20\n"
    )
    channels = {"v_bat": [3.6, 3.7, 3.71], "i_bat": [0, 0.5, 0.5], "v_in": [5.1, 5, 5], "i_in": [0, 0.51, 0.51]}
    assert log == cb.Log([0, 60, 120], **channels, temp_battery=[25, 25, 30])
    assert "Left out: 'Ambient temp (°C)'." in log.notes
    assert pickle.loads(pickle.dumps(log)).notes == log.notes


def test_what_a_file_leaves_in_doubt_is_asked_for():
    text = "t (s),CH1 (V),CH2 (V),shunt\n0,5,3.6,0\n1,5,3.7,100\n"
    with pytest.raises(cb.InputError, match="several columns could be v_bat"):
        read(text)
    with pytest.raises(cb.InputError, match=r"units=\{'i_bat'"):
        read(text, v_bat="CH2", v_in=1, i_bat="shunt")
    log = read(text, v_bat="CH2", v_in=1, i_bat="shunt", units={"i_bat": "mA"})
    assert log == cb.Log([0, 1], v_bat=[3.6, 3.7], v_in=[5, 5], i_bat=[0, 0.1])


def test_a_missing_value_is_refused_or_held():
    text = "time_s,voltage_v,current_a\n0,3.6,0\n1,,1\n2,3.7,1\n"
    with pytest.raises(cb.InputError, match="line 3"):
        read(text)
    assert read(text, gaps="hold").v_bat.tolist() == [3.6, 3.6, 3.7]


def test_two_rows_may_share_a_time_and_a_meter_may_change_its_range():
    log = read("time_s,voltage_v,Current,Unit\n0,3.6,0,mA\n5,3.6,2,mA\n5,3.7,1,A\n9,3.8,1,A\n")
    assert (log.time.tolist(), log.i_bat.tolist()) == ([0, 5, 5, 9], [0, 0.002, 1, 1])


def test_the_readers_options_are_passed_on():
    log = read("my bench\n1 2 3\ntime_s|voltage_v\n0|3.6\n1|3.7\n", delimiter="|", skiprows=2)
    assert log == cb.read_log(pd.DataFrame({"time_s": [0, 1], "voltage_v": [3.6, 3.7]}))


def test_a_results_own_table_reads_back():
    result = cb.BQ24050(r_iset="1k").simulate(5, cb.Battery(1), duration=600, dt=10)
    log = read(result.to_dataframe().to_csv())
    assert log.channels == ("v_bat", "i_bat", "v_in", "i_in")
    assert log.i_bat == approx(result.i_bat)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("start", [0, 100])
@pytest.mark.parametrize(("chemistry", "v_reg"), [("li-ion", 4.2), ("lifepo4", 3.6)])
@pytest.mark.parametrize(("source", "load", "soc"), [(5, 0, 0.1), (0, 0.25, 0.95)], ids=["charge", "discharge"])
def test_the_voltage_tells_the_sign(source, load, soc, chemistry, v_reg, start, sign):
    device = cb.BQ25176M(r_iset="604R", r_vset={4.2: "27k4", 3.6: "82k"}[v_reg])
    circuit = cb.Circuit(device, source, cb.Battery(0.6, chemistry, soc=soc), load, duration="2 h")
    true = logged(circuit).between(start)
    log = cb.read_log(true.replace(i_bat=sign * true.i_bat).to_dataframe().reset_index())
    assert log.i_bat == approx(true.i_bat)
    assert f"was {'kept' if sign > 0 else 'reversed'}, since" in repr(log)


def test_a_sign_that_no_voltage_confirms_is_said_to_be_so():
    text = "time_s,current_a\n0,-1\n1,-1\n"
    assert "no voltage confirms" in repr(read(text))
    assert read(text, sign=-1).i_bat.tolist() == [1, 1]


@pytest.mark.parametrize("states", [("C", "R", "D"), ("CC_Chg", "Rest", "CC_DChg"), ("charge", "rest", "discharge")])
def test_a_column_of_states_gives_a_current_its_sign(states):
    rows = zip([3.7, 3.8, 3.75, 3.7, 3.6], [1, 1, 0, 2, 2], [0, 0, 1, 2, 2], strict=True)
    text = "".join(f"{k},{volts},{amps},{states[state]}\n" for k, (volts, amps, state) in enumerate(rows))
    assert read("Test (Sec),Volts,Amps,State\n" + text).i_bat.tolist() == [1, 1, 0, -2, -2]


def test_a_setting_is_no_channel_and_letter_case_makes_no_difference():
    log = read("TIME,V_BAT,Compliance\n0,3.7,1A\n1,3.8,1A\n")
    assert log == cb.Log([0, 1], v_bat=[3.7, 3.8])


def test_an_empty_column_of_temperatures_is_left_out():
    assert "Left out: 'temp_c'." in read("time_s,voltage_v,temp_c\n0,3.7,\n1,3.8,\n").notes
