"""The descriptions of SLUSFD7 8.3 and 8.4, with the safety timers of 7.6, and the example of 9.2.1."""

import math

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from adaptor_chargers import bq25308, edges, pulse
from bench import at
from chargebench import Fault, Limit, Mode, Signal
from reference import HOUR, cell

RESTARTS = {
    "vbus": lambda time: {"source": pulse(5, 0, time, 10)},
    "en": lambda time: {"pins": {"en": pulse("low", "high", time, 10)}},
}
RESETS = RESTARTS | {
    "recharge": lambda time: {"storage": pulse(3.8, 4.1, time, 10)},
    "lowv": lambda time: {"storage": pulse(3.8, 2.5, time, 10)},
}
FAULTS = {
    "vbus_ovp": ({}, {"source": pulse(5, 18, 100, 200)}, Fault.INPUT_OVERVOLTAGE),
    "bat_ovp": ({}, {"storage": pulse(4.1, 4.5, 100, 200)}, Fault.BATTERY_OVERVOLTAGE),
    "cold": ({"ntc": cb.NTC_103AT}, {"temp_battery": pulse(25, -5, 100, 200)}, Fault.COLD),
    "hot": ({"ntc": cb.NTC_103AT}, {"temp_battery": pulse(25, 50, 100, 200)}, Fault.HOT),
    "shutdown": ({"spec": {"tau_junction": 0.1}}, {"temp_ambient": pulse(25, 170, 100, 200)}, Fault.THERMAL_SHUTDOWN),
    "ichg_short": ({"r_ichg": pulse(20e3, 0, 100, 200)}, {}, Fault.CURRENT_PIN),
    "ichg_open": ({"r_ichg": pulse(20e3, math.inf, 100, 200)}, {}, Fault.CURRENT_PIN),
}
faults = pytest.mark.parametrize(("board", "inputs", "fault"), FAULTS.values(), ids=FAULTS)


def run(board=None, **inputs):
    return bq25308(**board or {}).simulate(**{"source": 5, "storage": 3.8} | inputs)


def expiry(board=None, fault=Fault.CHARGE_TIMER, **inputs):
    """When a timer expired, to within the start-up delays."""
    return approx(run(board, duration=50 * HOUR, record=(), **inputs).summary.first(fault), abs=1)


@pytest.mark.parametrize(
    ("r_vset", "battery", "first_phases"),
    [
        (10e3, cb.Battery(2.0, voltage=2.3), [Mode.PRECHARGE]),
        (math.inf, cb.Battery(2.0, "lifepo4", voltage=1.5), [Mode.TRICKLE, Mode.PRECHARGE]),
    ],
)
def test_the_charge_profiles(r_vset, battery, first_phases):
    result = run({"r_vset": r_vset}, storage=battery, duration=5 * HOUR)
    assert [(event.mode, event.limit) for event in result.events] == [
        (Mode.STARTUP, Limit.NONE),
        *((mode, Limit.CURRENT) for mode in first_phases),
        (Mode.CHARGE, Limit.CURRENT),
        (Mode.CHARGE, Limit.VOLTAGE),
        (Mode.DONE, Limit.NONE),
    ]


@pytest.mark.parametrize(("v_in", "inductance"), [(5, 1e-6), (9, 2.2e-6), (17, 2.2e-6)])
def test_the_design_example_charges_at_3_a(v_in, inductance):
    board = {"r_ichg": 13.3e3, "inductance": inductance, "ntc": cb.NTC_103AT}
    result = run(board, source=v_in, storage=cb.Battery(5.0, voltage=2.8), duration=4 * HOUR, dt=0.5)
    charging = result.i_out[~result.stat]
    assert (charging[0], charging.max(), charging[-1]) == approx((0.3, 3.0, 0.3), rel=5e-3)
    assert (result.summary.v_bat_max, result.mode[-1]) == (approx(4.2), Mode.DONE)
    assert np.isnan(result.summary.first(Limit.THERMAL))


@pytest.mark.parametrize(("network", "error"), [({}, 0.05), ({"rt1": 4.53e3, "rt2": 22.6e3}, 1.0)])
def test_the_thermistor_example_charges_from_0_to_45_degrees(network, error):
    device = bq25308(ntc=cb.NTC_103AT, **network)
    point = device.operating_point(5, 3.8, temp_battery=[-error, error, 45 - error, 45 + error])
    assert point.fault.tolist() == [Fault.COLD, 0, 0, Fault.HOT]
    assert (device.setpoints.temp_cold, device.setpoints.temp_hot) == approx((0, 45), abs=error)


@pytest.mark.parametrize(
    ("pol", "enabling"), [("float", {"float", "low"}), ("high", {"float", "low"}), ("low", {"high"})]
)
@pytest.mark.parametrize("en", ["float", "low", "high"])
def test_en_and_pol(pol, enabling, en):
    point = bq25308(pol=pol).operating_point(5, 3.8, pins={"en": en})
    expected = (Mode.CHARGE, True, True, False) if en in enabling else (Mode.DISABLED, False, False, True)
    assert (point.mode, point.v_ts > 0, point.i_out > 0, point.stat) == expected


@pytest.mark.parametrize(
    ("v_in", "v_bat", "mode", "has_regn", "stat"),
    [
        (2.5, 3.8, Mode.OFF, False, True),
        (3.7, 3.2, Mode.SLEEP, False, True),
        (4.1, 4.0, Mode.SLEEP, False, True),
        (5.0, 1.5, Mode.INHIBITED, True, True),
        (5.0, 2.5, Mode.PRECHARGE, True, False),
        (5.0, 3.8, Mode.CHARGE, True, False),
        (5.0, 4.25, Mode.DONE, True, True),
    ],
)
def test_the_modes_of_tables_8_3_and_8_4(v_in, v_bat, mode, has_regn, stat):
    point = bq25308().operating_point(v_in, v_bat)
    assert (point.mode, point.v_ts > 0, point.stat, point.i_out > 0) == (mode, has_regn, stat, not stat)


@faults
def test_a_fault_keeps_regn_on_blinks_at_1_hz_and_clears_by_itself(board, inputs, fault):
    result = run(board, **inputs, duration=400, dt=0.01)
    during = (result.time >= 150) & (result.time < 250)
    assert (result.fault[during] == fault).all()
    assert result.i_out[during].max() <= 0 < result.v_ts[during].min()
    assert result.stat[during].mean() == approx(0.5, abs=1e-3)
    assert np.diff(edges(result, result.stat, after=150)[:100]) == approx(0.5, abs=0.011)
    assert (result.i_out[-1], result.stat[-1]) == (approx(2), False)


@pytest.mark.parametrize("r_ichg", [0, math.inf])
def test_a_faulty_ichg_at_power_up_never_charges(r_ichg):
    result = run({"r_ichg": r_ichg}, duration=1, dt=1e-4)
    assert (result.i_out.max() <= 0, result.fault[-1]) == (True, Fault.CURRENT_PIN)


def test_the_current_starts_softly():
    result = run(duration=0.28, dt=1e-5)
    rising = result.i_out[result.i_out > 0]
    assert (np.diff(rising) >= -1e-9).all()
    assert rising[0] < 0.4
    assert rising[-1] == approx(2)


@pytest.mark.parametrize("restart", [*RESTARTS.values(), lambda time: {"source": pulse(5, 3.5, time, 10)}])
def test_vset_is_latched_until_regn_is_cycled(restart):
    meter = cb.SourceMeter(3.3, resistance=0.5)
    result = run({"r_vset": Signal([0, 1], [10e3, math.inf])}, storage=meter, duration=20, **restart(5))
    assert (at(result, 4).v_bat, result.v_bat[-1]) == approx((4.2, 3.6))


def test_a_dead_cell_is_never_charged():
    summary = run(storage=cb.Battery(1.0, voltage=1.9), duration=100 * HOUR).summary
    assert summary.time_in(Mode.INHIBITED) == approx(100 * HOUR, abs=1)
    assert summary.charge_ah == approx(-1.5e-6 * 100, rel=1e-3)


def test_a_load_that_empties_the_bare_capacitor_locks_the_chip_out():
    result = run(storage=cell(connected=Signal([0, 1], [True, False])), load=0.1, duration=2)
    assert (result.mode[-1], result.i_load[-1]) == (Mode.INHIBITED, 0)
    assert "dead-battery" in result.events[-1].cause


def test_a_low_supply_ends_the_charge_early():
    # Input regulation tapers the current as the battery nears this voltage, and does not hold termination off.
    v_stall = (4.45 - 0.025) / 1.085
    summary = run(source=4.45, storage=cell(), duration=5 * HOUR).summary
    assert summary.first(Mode.DONE) < 5 * HOUR
    assert summary.v_bat_max == approx(v_stall, abs=0.01)


def test_a_recharge_shows_on_stat():
    result = run(storage=cell(soc=1), load=0.1, duration=2 * HOUR, dt=1)
    # 160 mV, less the 15 mV that the load drops inside the cell, are 10 % of it and 45/80 of the next 10 %.
    assert edges(result, result.stat)[0] == approx((0.1 + 0.1 * 45 / 80) * HOUR / (0.1 + 70e-6), abs=2)


def test_the_overvoltage_sink_brings_an_overcharged_store_down():
    result = run(storage=cb.Capacitor(1.0, voltage=4.5), duration=60)
    assert result.summary.time_in(Fault.BATTERY_OVERVOLTAGE) == approx((4.5 - 1.016 * 4.2) / 7e-3, rel=1e-4)


@pytest.mark.parametrize(
    ("board", "inputs", "mode"),
    [
        pytest.param({}, {"temp_ambient": 119}, Mode.CHARGE, id="thermal"),
        pytest.param({"spec": {"i_indpm_3a": 0.1}}, {}, Mode.CHARGE, id="input_current"),
        pytest.param({}, {"source": cb.Supply(5, current_limit=0.1)}, Mode.DONE, id="input_voltage"),
    ],
)
def test_which_loops_hold_termination_off(board, inputs, mode):
    result = run(board, storage=4.1, duration=100, **inputs)
    assert (result.mode[-1], result.i_out[-1] < 0.2) == (mode, True)


@pytest.mark.parametrize(
    ("r_vset", "v_bat", "fault", "hours", "stat_high"),
    [
        (10e3, 2.5, Fault.PRECHARGE_TIMER, 2, 0.5),
        (math.inf, 1.5, Fault.PRECHARGE_TIMER, 2, 0.5),
        (10e3, 3.8, Fault.CHARGE_TIMER, 20, 0.5),
        (10e3, 4.1, Fault.CHARGE_TIMER, 20, 1.0),
    ],
)
def test_t_safety_and_stat_after_it(r_vset, v_bat, fault, hours, stat_high):
    result = run({"r_vset": r_vset}, storage=v_bat, duration=21 * HOUR)
    assert result.summary.first(fault) == approx(hours * HOUR + 0.275)
    after = run({"r_vset": r_vset}, storage=v_bat, duration=10, dt=0.01, initial=result.state)
    assert (after.stat.mean(), after.i_out.max() <= 0) == (approx(stat_high, abs=0.01), True)


@pytest.mark.parametrize(
    ("board", "inputs", "hours"),
    [
        pytest.param({"r_ichg": 8e3, "theta_ja": 10}, {}, 40, id="input_current"),
        pytest.param({}, {"temp_ambient": 119}, 40, id="thermal"),
        pytest.param({}, {"source": cb.Supply(5, current_limit=0.5)}, 20, id="input_voltage"),
    ],
)
def test_which_loops_halve_the_speed_of_the_timer(board, inputs, hours):
    assert expiry(board, **inputs) == hours * HOUR


def test_thermal_regulation_slows_the_precharge_timer_too():
    assert expiry(fault=Fault.PRECHARGE_TIMER, storage=2.5, temp_ambient=119.9) == 4 * HOUR


@faults
def test_a_fault_pauses_the_timer(board, inputs, fault):
    assert expiry(board, **inputs) == 20 * HOUR + 200.275


def test_sleep_pauses_the_timer():
    assert expiry(source=pulse(5, 3.7, 100, 200)) == 20 * HOUR + 200


@pytest.mark.parametrize("reset", RESETS.values(), ids=RESETS)
def test_a_reset_restarts_the_timer_and_clears_its_fault(reset):
    assert expiry(**reset(1000)) == 1010 + 20 * HOUR
    result = run(duration=22 * HOUR, **reset(21 * HOUR))
    assert (at(result, 20.5 * HOUR).fault, result.i_out[-1]) == (Fault.CHARGE_TIMER, approx(2))


def test_crossing_the_dead_battery_threshold_resets_the_precharge_timer():
    assert expiry(fault=Fault.PRECHARGE_TIMER, storage=pulse(2.5, 1.5, 1000, 10)) == 1010 + 2 * HOUR
    result = run(storage=pulse(2.5, 1.5, 3 * HOUR, 10), duration=4 * HOUR)
    assert (at(result, 2.5 * HOUR).fault, result.i_out[-1]) == (Fault.PRECHARGE_TIMER, approx(0.2))


def test_a_flicker_between_termination_and_recharge_is_averaged_behind_a_large_capacitor():
    """The panel gives less than the termination current, so the battery stays at the recharge threshold."""
    panel = cb.IVCurve([0, 3, 5.9, 6.9], [0.0508, 0.0498, 0.0456, 0], Signal([0, 3000], [0.35, 0.5], "linear"))
    inputs = {"source": panel, "storage": cb.Battery(0.144, "nmc", voltage=4.04), "load": 6.6e-3, "duration": 3000}
    device = cb.BQ25308(r_ichg=249e3, r_vset=10e3, c_out=1.7e-3)
    averaged, resolved = (device.simulate(**inputs, record=(), resolve=resolve) for resolve in (False, True))
    assert averaged.summary.energy_in == approx(resolved.summary.energy_in, rel=0.01)
    assert averaged.stats.steps < resolved.stats.steps / 50
