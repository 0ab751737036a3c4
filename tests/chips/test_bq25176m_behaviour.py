"""The descriptions of SLUSEV4 7.3 and 7.4, and the examples of 8.2."""

import math

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import at
from chargebench import Fault, Limit, Mode, Signal
from reference import HOUR, cell, charger

TOGGLES = {
    "input": {"source": Signal([0, 3, 4], [5, 0, 5])},
    "bias": {"source": 5, "pins": {"bias": Signal([0, 3, 4], ["normal", "low", "normal"])}},
}
toggles = pytest.mark.parametrize("toggle", TOGGLES.values(), ids=TOGGLES)


def test_a_dead_cell_goes_through_all_four_phases():
    result = charger().simulate(5, cb.Battery(1.0, voltage=1.5), duration=4 * HOUR)
    assert [(event.mode, event.limit) for event in result.events] == [
        (Mode.STARTUP, Limit.NONE),
        (Mode.TRICKLE, Limit.CURRENT),
        (Mode.PRECHARGE, Limit.CURRENT),
        (Mode.CHARGE, Limit.CURRENT),
        (Mode.CHARGE, Limit.VOLTAGE),
        (Mode.DONE, Limit.NONE),
    ]


@pytest.mark.parametrize(
    ("r_iset", "r_vset", "expected"),
    [(600, 24.3e3, (0.5, 0.1, 0.05, 4.35, 4.25)), (600, 82.5e3, (0.5, 0.1, 0.05, 3.6, 3.4))],
)
def test_the_design_examples(r_iset, r_vset, expected):
    names = ("i_charge", "i_precharge", "i_term", "v_reg", "v_recharge")
    assert dict(charger(r_iset, r_vset).setpoints) == approx(dict(zip(names, expected, strict=True)))


def test_iset_is_followed_while_charging():
    result = charger(Signal([0, 1, 2], [600, 3e3, math.inf])).simulate(5, 3.8, duration=3, dt=0.5)
    assert result.i_out[1::2] == approx([0.5, 0.1, 0])


@toggles
def test_vset_is_latched_until_a_toggle(toggle):
    device = charger(r_vset=Signal([0, 1], [27.4e3, 82.5e3]))
    result = device.simulate(storage=cb.SourceMeter(3.0, resistance=5), duration=5, **toggle)
    assert [at(result, time).v_bat for time in (0.5, 2.5, 4.5)] == approx([4.2, 4.2, 3.6])


@toggles
@pytest.mark.parametrize(
    ("board", "fault"),
    [
        ({"r_iset": Signal([0, 2], [0, 600])}, Fault.CURRENT_PIN),
        ({"r_vset": Signal([0, 2], [math.inf, 27.4e3])}, Fault.VOLTAGE_PIN),
        ({"r_iset": Signal([0, 1, 2], [600, 0, 600])}, Fault.OVERCURRENT),
    ],
)
def test_a_latched_fault_outlasts_its_cause_until_a_toggle(board, fault, toggle):
    result = charger(**board).simulate(storage=3.8, duration=5, **toggle)
    assert (at(result, 2.5).fault, at(result, 2.5).i_in) == (fault, approx(190e-6))
    assert (at(result, 4.5).fault, at(result, 4.5).i_out) == (0, approx(0.5))


def test_sleep_does_not_clear_a_latched_fault():
    result = charger(Signal([0, 1], [0, 600])).simulate(Signal([0, 2, 3], [5, 3.5, 5]), 3.8, duration=4)
    assert (at(result, 2.5).mode, at(result, 3.5).mode) == (Mode.SLEEP, Mode.FAULT)


@pytest.mark.parametrize(
    ("inputs", "fault"),
    [
        ({"source": Signal([0, 100, 300], [5, 20, 5]), "storage": 3.8}, Fault.INPUT_OVERVOLTAGE),
        ({"source": 5, "storage": Signal([0, 100, 300], [3.8, 4.5, 3.8])}, Fault.BATTERY_OVERVOLTAGE),
        ({"source": 5, "storage": 3.8, "temp_ambient": Signal([0, 100, 300], [25, 170, 25])}, Fault.THERMAL_SHUTDOWN),
    ],
)
def test_a_recoverable_fault_blinks_at_1_hz_and_clears_by_itself(inputs, fault):
    result = charger().simulate(**inputs, duration=400, dt=0.01)
    during = (result.time >= 200) & (result.time < 300)
    assert (result.fault[during] == fault).all()
    assert result.i_in[during] == approx(190e-6)
    assert result.stat[during].mean() == 0.5
    assert np.count_nonzero(np.diff(result.stat[during].astype(int)) == 1) == 100
    assert (result.i_out[-1], result.stat[-1]) == (approx(0.5), False)


@pytest.mark.parametrize(
    ("v_in", "v_bat", "bias", "mode", "stat", "pg"),
    [
        (2.5, 2.0, "normal", Mode.OFF, True, True),
        (3.5, 3.8, "normal", Mode.SLEEP, True, True),
        (5.0, 3.8, "low", Mode.DISABLED, True, True),
        (5.0, 1.0, "normal", Mode.TRICKLE, False, False),
        (5.0, 2.5, "normal", Mode.PRECHARGE, False, False),
        (5.0, 3.8, "normal", Mode.CHARGE, False, False),
        (5.0, 4.25, "normal", Mode.DONE, True, False),
    ],
)
def test_the_status_pins(v_in, v_bat, bias, mode, stat, pg):
    point = charger().operating_point(v_in, v_bat, pins={"bias": bias})
    assert (point.mode, point.stat, point.pg) == (mode, stat, pg)


@pytest.mark.parametrize(
    ("inputs", "limit"),
    [
        ({"source": cb.Supply(5, current_limit=0.02)}, Limit.INPUT_VOLTAGE),
        ({"source": 9, "temp_ambient": 120}, Limit.THERMAL),
    ],
)
def test_termination_is_held_off_by_input_and_thermal_regulation(inputs, limit):
    point = charger().operating_point(storage=4.15, **inputs)
    assert 0 < point.i_out < 0.05
    assert (point.mode, point.limit) == (Mode.CHARGE, limit)


def test_a_load_above_the_termination_current_keeps_the_charge_going():
    result = charger().simulate(5, cell(soc=0.9), load=[0.04, 0.06], duration=3 * HOUR)
    assert np.isnan(result.summary.first(Mode.DONE)).tolist() == [False, True]


def test_a_full_cell_is_recharged_when_a_load_has_drained_it():
    result = charger().simulate(5, cell(soc=1), load=0.02, duration=6 * HOUR, dt=1)
    recharge = result.events[-3]
    # 100 mV are 10 % of the cell, less the 3 mV that the load drops inside it.
    assert recharge.time == approx(0.097 * HOUR / 0.02, rel=1e-3)
    assert "recharge" in recharge.cause
    assert not at(result, recharge.time + 2).stat


@toggles
def test_a_toggle_starts_a_new_cycle_after_termination(toggle):
    result = charger().simulate(storage=cb.SourceMeter(Signal([0, 1], [4.2, 4.12]), 0.1), duration=5, **toggle)
    assert (at(result, 2.5).mode, at(result, 4.5).mode) == (Mode.DONE, Mode.CHARGE)


def test_there_is_no_safety_timer():
    result = charger().simulate(5, [2.5, 3.8], duration=1000 * HOUR)
    assert result.i_out[:, -1] == approx([0.1, 0.5])


def test_the_junction_warms_with_its_time_constant():
    result = charger(spec={"tau_junction": 30}, theta_ja=50).simulate(5, 3.8, duration=100, dt=1)
    rise = 50 * (1.2 * 0.5 + 5 * 0.45e-3)
    assert result.temp_junction == approx(25 - rise * np.expm1(-result.time / 30), abs=2e-3)


def test_spec_overrides_a_typical_value():
    assert charger(spec={"k_iset": [270, 330]}).operating_point(5, 3.8).i_out == approx([0.45, 0.55])


def test_a_shorted_iset_latches_before_its_current_has_heated_the_pass_transistor():
    """From 5 V, 1.2 V over the cool 0.845 Ω exceed the threshold of 1 A, and over the hot 1.23 Ω they would not."""
    device = cb.BQ25176M(r_iset=cb.Signal([0, 1], [600, 0]), r_vset=27.4e3)
    assert device.simulate(5, 3.8, duration=2).summary.first(cb.Mode.FAULT) == approx(1 + 100e-6)
