"""The deglitch times and safety timers of SLUS940D 6.6, 6.7 and 7.3.13."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from adaptor_chargers import both_bq2405x, edges, pulse
from bench import at
from chargebench import Fault, Mode, Signal

pytestmark = both_bq2405x
T_PRECHG, T_MAXCH = 1940, 38_800
START = 1.0
"""When the chip has settled, and a stimulus is applied."""
SLOW, FAST = 1e-4, 1e-6
"""Sampling intervals for milliseconds and for microseconds."""


def scope(device, dt, source=5, storage=3.6, **inputs):
    """Samples from just before `START`, for 3,000 intervals."""
    start = device.simulate(source, storage, duration=START - 10 * dt, record=(), **inputs)
    return device.simulate(source, storage, duration=3000 * dt, dt=dt, initial=start.state, **inputs)


def delays(result, observed):
    return approx(edges(result, observed, after=START), abs=1.01 * (result.time[1] - result.time[0]))


def step(before, after):
    return Signal([0, START], [before, after])


def test_t_dgl1_lowv(chip):
    result = scope(chip(), FAST, storage=step(2.3, 2.7))
    assert delays(result, result.i_out > 0.3) == [70e-6]


def test_t_dgl2_lowv(chip):
    result = scope(chip(), SLOW, storage=step(2.7, 2.3))
    assert delays(result, result.i_out > 0.3) == [32e-3]


def test_t_dgl_term(chip):
    result = scope(chip(), SLOW, storage=cb.SourceMeter(step(4.0, 4.19), resistance=1))
    assert delays(result, result.mode == Mode.CHARGE) == [29e-3]
    # SLUS940C figure 9: CHG waits for both levels of battery detection.
    assert delays(result, result.chg) == [29e-3 + 2 * 25e-3]


def test_chg_lags_sleep_and_a_nearly_full_battery_is_tried_at_the_low_level_after_it(chip):
    """SLUS940C figure 14."""
    source = Signal([0, START, START + 0.1], [5, 3.9, 5])
    result = scope(chip(), SLOW, source, cb.SourceMeter(4.0, resistance=0.25))
    assert edges(result, result.chg, after=START) == approx([0.029, 0.1 + 0.086], abs=3e-4)
    assert edges(result, result.i_out > 0.1, after=START) == approx([0, 0.135, 0.160, 0.185], abs=3e-4)


def test_an_input_that_falls_quickly_from_overvoltage_starts_nothing(chip):
    """SLUS940C figure 5."""
    result = chip().simulate(Signal([0, 0.1, 0.105], [8, 5, 3.4]), 3.6, duration=0.2, dt=1e-3)
    assert result.i_out.max() <= 0
    assert result.chg.all()


def test_the_trial_after_sleep_does_not_restart_the_charge_timer(chip):
    source = Signal([0, 20_000, 20_100], [5, 3.9, 5])
    assert expiry(chip(), source, cb.SourceMeter(4.0, resistance=0.25)) == 38_800 + 100


@pytest.mark.parametrize(("taper_time", "mode"), [(74.9, Mode.DONE), (75.1, Mode.CHARGE)])
def test_t_term_start(chip, taper_time, mode):
    # 58 mA lie between the termination current and its raised value.
    meter = cb.SourceMeter(Signal([0, taper_time], [4.0, 4.2 - 0.058]), resistance=1)
    assert chip().simulate(5, meter, duration=100).mode[-1] == mode


def test_t_dgl_ttdm_entering(chip):
    result = scope(chip(), FAST, pins={"ts": step(1.0, 1.7)})
    assert delays(result, result.mode == Mode.CHARGE) == [8e-6]


def test_t_dgl_ttdm_exiting(chip):
    result = scope(chip(), SLOW, pins={"ts": step(1.7, 0.5)})
    assert delays(result, result.mode == Mode.CHARGE) == [57e-3, 57e-3 + 25e-3]


def test_t_dgl_ovp_set_and_rec(chip):
    result = scope(chip(), FAST, source=pulse(5, 12, START, 1e-3))
    assert delays(result, result.i_out > 0) == [113e-6, 1e-3 + 30e-6]


def test_an_overvoltage_within_the_blanking_time_is_ignored(chip):
    assert scope(chip(), FAST, source=pulse(5, 12, START, 110e-6)).i_out == approx(0.54)


def test_chg_returns_25_ms_after_an_overvoltage(chip):
    result = scope(chip(), SLOW, source=pulse(5, 8, START, 0.1))
    assert delays(result, result.chg) == [113e-6, 0.1 + 30e-6 + 25e-3]


def test_t_dgl_short(chip):
    result = scope(chip(r_iset=step(1e3, 0)), FAST, source=6)
    assert delays(result, result.i_out > 0) == [1e-3]
    assert at(result, START + 5e-4).i_out == approx(1.225)


def test_t_dgl1_rch(chip):
    result = scope(chip(), SLOW, storage=step(4.25, 3.5))
    assert delays(result, result.i_out > 0) == [29e-3]


def test_t_dgl2_rch(chip):
    # Detection is at its high level from 180 to 205 ms.
    meter = cb.SourceMeter(3.5, connected=Signal([0, 0.19], [False, True]))
    result = chip().simulate(5, meter, duration=0.3, dt=SLOW)
    assert result.summary.first(Mode.CHARGE) == approx(0.19 + 3.6e-3, abs=1e-5)


def test_t_dgl_hi_low_reg(chip):
    result = scope(chip(), SLOW, storage=None)
    assert np.diff(edges(result, result.v_bat > 4)) == approx([25e-3] * 11, abs=1.01 * SLOW)


def test_t_dgl_ts_10c(chip):
    result = scope(chip(), SLOW, pins={"ts": pulse(0.6, 1.0, START, 0.1)})
    assert delays(result, result.i_out > 0.4) == [40e-3, 0.1 + 12e-3]


@pytest.mark.parametrize(("rest", "level"), [(1.0, 1.4), (0.5, 0.2), (0.2, 0.16)], ids=["0C", "45C", "60C"])
def test_t_dgl_ts(chip, rest, level):
    meter = cb.SourceMeter(3.9, resistance=0.5)
    result = scope(chip(), SLOW, storage=meter, pins={"ts": pulse(rest, level, START, 0.1)})
    assert delays(result, result.i_out > 0.9 * result.i_out[0]) == [30e-3, 0.1 + 30e-3]


def expiry(device, source=5, storage=3.6, fault=Fault.CHARGE_TIMER, **inputs):
    """When a timer expired, to within the start-up times."""
    return approx(device.simulate(source, storage, duration=1e5, record=(), **inputs).summary.first(fault), abs=1)


@pytest.mark.parametrize(
    ("v_bat", "fault", "length"), [(2.0, Fault.PRECHARGE_TIMER, T_PRECHG), (3.6, Fault.CHARGE_TIMER, T_MAXCH)]
)
def test_t_prechg_and_t_maxch(chip, v_bat, fault, length):
    result = chip().simulate(5, v_bat, duration=1e5)
    assert result.summary.first(fault) == approx(length, abs=0.1)
    assert (result.fault[-1], result.i_out[-1] > 0, result.chg[-1]) == (fault, False, True)


@pytest.mark.parametrize(
    "inputs",
    [{"source": cb.Supply(5, current_limit=0.2)}, {"pins": {"dpdm": "usb"}}, {"temp_ambient": 124}],
    ids=["dpm", "usb", "thermal"],
)
def test_the_charge_timer_counts_at_half_speed(chip, inputs):
    assert expiry(chip(), **inputs) == 2 * T_MAXCH


@pytest.mark.parametrize("inputs", [{"source": 4.35, "storage": 4.1}, {"pins": {"ts": 1.0}}], ids=["dropout", "cool"])
def test_other_reductions_do_not_slow_the_charge_timer(chip, inputs):
    assert expiry(chip(), **inputs) == T_MAXCH


@pytest.mark.parametrize("pins", [{"dpdm": "usb"}, {"ts": "float"}])
def test_the_precharge_timer_is_neither_slowed_nor_disabled(chip, pins):
    assert expiry(chip(), storage=2.0, fault=Fault.PRECHARGE_TIMER, pins=pins) == T_PRECHG


def test_the_precharge_timer_restarts_on_entering_precharge(chip):
    assert expiry(chip(), storage=pulse(2.0, 3.0, 1000, 500), fault=Fault.PRECHARGE_TIMER) == 1500 + T_PRECHG


@pytest.mark.parametrize(("v_bat", "pins"), [(3.6, {"ts": "float"}), (0.5, {})], ids=["ttdm", "short"])
def test_no_timer_runs(chip, v_bat, pins):
    assert chip().simulate(5, v_bat, pins=pins, duration=1e6).i_out[-1] > 0


@pytest.mark.parametrize(
    "inputs",
    [
        {"source": pulse(5, 3.5, 1000, 500)},
        {"source": pulse(5, 8, 1000, 500)},
        {"pins": {"ts": pulse(0.5, 1.4, 1000, 500)}},
        {"pins": {"ts": pulse(0.5, 0.16, 1000, 500)}},
    ],
    ids=["sleep", "overvoltage", "cold", "hot"],
)
def test_the_charge_timer_pauses(chip, inputs):
    assert expiry(chip(), **inputs) == T_MAXCH + 500


RESETS = {
    "uvlo": lambda time: {"source": pulse(5, 0, time, 10)},
    "disable": lambda time: {"pins": {"ts": pulse("normal", "low", time, 10)}},
    "ttdm": lambda time: {"pins": {"ts": pulse("normal", "float", time, 10)}},
    "short": lambda time: {"storage": pulse(3.6, 0.5, time, 10)},
    "lowv": lambda time: {"storage": pulse(3.6, 2.0, time, 10)},
}


@pytest.mark.parametrize("reset", RESETS.values(), ids=RESETS)
def test_a_reset_restarts_the_charge_timer_and_clears_its_fault(chip, reset):
    assert expiry(chip(), **reset(1000)) == 1010 + T_MAXCH
    result = chip().simulate(**{"source": 5, "storage": 3.6} | reset(40_000), duration=41_000)
    assert (at(result, 39_500).fault, result.i_out[-1]) == (Fault.CHARGE_TIMER, approx(0.54))


def test_a_refresh_clears_the_timer_fault(chip):
    result = chip().simulate(5, Signal([0, 40_000], [4.15, 4.0]), duration=41_000)
    assert (at(result, 39_500).fault, result.i_out[-1], result.chg[-1]) == (Fault.CHARGE_TIMER, approx(0.54), True)


def test_sleep_does_not_clear_the_timer_fault(chip):
    assert chip().simulate(pulse(5, 3.5, 40_000, 10), 3.6, duration=41_000).fault[-1] == Fault.CHARGE_TIMER
