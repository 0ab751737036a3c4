"""The delays, deglitch times and timers of SLUSA75A 7.5, and battery detection (8.3.21)."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import at
from bq24650_bench import GAIN, STARTED, bare, board, changes
from chargebench import Fault, Mode, Signal

DT = 1e-4


def pulse(rest, active, width=0.5, start=3):
    return Signal([0, start, start + width], [rest, active, rest])


def watch(device, source=25, storage=11, duration=4, **inputs):
    return device.simulate(source, storage, duration=duration, dt=DT, resolve=True, **inputs)


def late_changes(result, observed):
    """The times after 3 s, when the chip has long started, at which an observation flipped."""
    return [time - 3 for time in changes(result, observed) if time >= 3]


def seconds(expected):
    return approx(expected, abs=1.5 * DT)


def test_the_charge_enable_delay():
    result = watch(board(), pins={"mppset": pulse("normal", "low")}, duration=6)
    assert changes(result, result.i_out > 0) == seconds([STARTED, 3, 3.5 + 1.5])


def test_soft_start_takes_eight_even_steps():
    result = watch(bare(), duration=2)
    steps = [at(result, STARTED + (step + 0.5) * 1.6e-3).i_out for step in range(9)]
    assert steps == approx([0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2])
    assert np.diff(changes(result, result.i_out.round(6))[-8:]) == seconds([1.6e-3] * 7)


def test_the_sleep_deglitch_times():
    # VREF shows when the chip is awake.
    result = watch(board(), source=pulse(25, 11))
    assert late_changes(result, result.v_ref > 3) == seconds([0.1, 0.5 + 0.030])


def test_a_dip_shorter_than_the_sleep_deglitch_does_not_restart_the_cycle():
    assert at(watch(board(), source=pulse(25, 11, width=0.09)), 3.11).i_out == approx(2, rel=1e-4)


def test_the_lowv_deglitch_times_and_soft_start_after_precharge():
    result = watch(bare(), storage=pulse(11, 8))
    assert late_changes(result, result.i_out > 0.21) == seconds([0.025, 0.5 + 0.025])
    assert at(result, 3.526).i_out == approx(0.25)


def test_the_termination_deglitch_and_qualification():
    result = watch(bare(), storage=cb.SourceMeter(Signal([0, 3], [12.3, 12.55]), resistance=0.5))
    assert late_changes(result, result.i_out > 0) == seconds([0.1])
    assert late_changes(result, np.isclose(result.i_out, -2e-3)) == seconds([0.1, 0.35])
    assert late_changes(result, result.stat1) == late_changes(result, result.stat2) == seconds([0.35])


def test_a_taper_shorter_than_its_deglitch_does_not_terminate():
    result = watch(bare(), storage=cb.SourceMeter(pulse(12.3, 12.55, width=0.099), resistance=0.5))
    assert late_changes(result, result.i_out > 0) == []


def test_the_recharge_deglitch_times():
    falling = watch(board(), storage=pulse(12.6, 12.2))
    assert late_changes(falling, falling.stat2) == seconds([0.010])
    # Termination waits for the recharge comparator, and then for its own deglitch.
    rising = watch(board(), storage=Signal([0, 3], [12.2, 12.6]))
    assert late_changes(rising, rising.stat2) == seconds([0.010 + 0.1 + 0.25])


def test_the_acov_deglitch_times():
    result = watch(bare(), source=pulse(25, 33))
    assert late_changes(result, result.i_out > 0) == seconds([0.001, 0.5 + 0.020])
    assert late_changes(result, result.stat1) == seconds([0.001, 0.5 + 0.001])


def test_the_thermal_shutdown_deglitch_times():
    device, ambient = board(spec={"tau_junction": 1e-6}), Signal([0, 1.6, 1.61], [25, 200, 25])
    result = device.simulate(25, 11, temp_ambient=ambient, duration=1.63, dt=1e-5, record=["i_out"])
    assert changes(result, result.i_out > 0)[1:] == approx([1.6 + 100e-6, 1.61 + 0.010], abs=1.5e-5)


@pytest.mark.parametrize("temp", [-10, 60])
def test_the_ts_deglitch_times(temp):
    result = watch(board(ntc=cb.NTC_103AT), temp_battery=pulse(25, temp))
    assert late_changes(result, result.i_out > 0) == seconds([0.4, 0.5 + 0.020])


def test_t_discharge_and_i_discharge():
    result = watch(bare())
    assert changes(result, np.isclose(result.i_out, -6e-3)) == seconds([0.030, 1.030])


@pytest.mark.parametrize(("r_sr", "i_wake"), [(0.01, 0.125), (0.02, 0.0625)])
def test_t_wake_and_i_wake(r_sr, i_wake):
    result = watch(bare(r_sr=r_sr), storage=8)
    assert changes(result, np.isclose(result.i_out, i_wake)) == seconds([STARTED, STARTED + 0.5])
    assert result.summary.first(Mode.PRECHARGE) == approx(STARTED + 0.5)


def test_v_wake_and_v_disch():
    result = watch(bare(c_out=1e-3), storage=None, duration=6)
    v_fb = result.v_bat / GAIN
    assert v_fb[result.fault == Fault.BATTERY_ABSENT][0] == approx(2.05, abs=2e-3)
    assert (v_fb[result.time > 2].min(), v_fb.max()) == approx((1.55, 2.1), abs=1e-3)
    period = 0.5 + 1e-3 * (2.1 - 1.55) * GAIN / 6e-3
    assert np.diff(changes(result, result.i_out < -1e-3)[::2]) == seconds(period)


def test_an_empty_socket_rests_at_the_charge_voltage_between_narrow_dips():
    """Figure 20, whose sample dips every 0.56 s."""
    result = watch(board(), storage=None, duration=6)
    dips = changes(result, result.v_bat < 12)[1::2]
    assert np.diff(dips) == approx(0.56, rel=0.1)
    assert np.mean(result.v_bat[result.time > 2] > 12.59) > 0.95
    assert result.stat1.all()
    assert result.stat2.all()


@pytest.mark.parametrize("inserted", np.linspace(3, 3.5, 6))
def test_a_battery_below_the_recharge_threshold_is_found_within_the_discharge_time(inserted):
    battery = cb.Battery(2.0, cells=3, connected=Signal([0, inserted], [False, True]))
    assert board().simulate(25, battery, duration=5).summary.first(Mode.CHARGE) - inserted == approx(1, abs=0.01)


def test_a_load_that_keeps_crossing_the_recharge_threshold_does_not_prolong_detection():
    meter = cb.SourceMeter(12.35, resistance=0.2, connected=Signal([0, 3], [False, True]))
    load = cb.PulsedLoad(0, Signal([0, 3], [0, 1.0]), 0.05, 0.1)
    assert board().simulate(25, meter, load, duration=6).summary.first(Mode.CHARGE) < 3 + 0.5 + 1


def test_vref_rises_with_vcc_and_regn_3_ms_later():
    """Figure 1."""
    result = watch(board(), source=Signal([0, 0.01], [0, 25]), storage=None, duration=0.1)
    assert changes(result, result.v_ref > 3) + changes(result, result.v_regn > 5) == seconds([0.01, 0.013])


def test_a_short_stops_the_fast_charge_at_once():
    """Figures 21 and 22. The 25 ms of the precharge threshold apply only above 2 V."""
    result = watch(bare(), storage=pulse(11, 1.5))
    assert late_changes(result, result.i_out > 0.21) == seconds([0, 0.5 + 0.025])
    assert late_changes(result, result.i_out > 0.1) == seconds([0, 0.008])


@pytest.mark.parametrize(("temp", "resumes"), [(40, True), (43, False)])
def test_a_charge_that_the_cold_stopped_resumes_only_inside_the_start_window(temp, resumes):
    """8.3.17. The default network starts a charge up to 41.1 °C, and keeps one going up to 44.5 °C."""
    result = watch(board(ntc=cb.NTC_103AT), temp_battery=Signal([0, 2, 3], [25, -10, temp]))
    assert late_changes(result, result.i_out > 0) == seconds([0.020] if resumes else [])


@pytest.mark.parametrize(("c_out", "is_fooled"), [(1980e-6, False), (2020e-6, True)])
def test_detection_fails_above_2000_microfarads(c_out, is_fooled):
    """Equation 10."""
    result = board(c_out=c_out).simulate(25, None, duration=10)
    assert (result.summary.time_in(Mode.CHARGE) > 0) == is_fooled
    assert (result.fault[-1] == Fault.BATTERY_ABSENT) != is_fooled


def test_a_battery_is_found_when_inserted_and_missed_when_removed():
    """Figure 20."""
    battery = cb.Battery(2.0, cells=3, connected=Signal([0, 3, 6], [False, True, False]))
    result = board().simulate(25, battery, duration=8, dt=0.01)
    assert 3.49 < result.summary.first(Mode.CHARGE) < 4.01
    assert [at(result, time).fault for time in (2.9, 5, 6.5)] == [Fault.BATTERY_ABSENT, 0, Fault.BATTERY_ABSENT]
    assert result.summary.v_bat_max == approx(12.6)


PRECHARGE_STARTS = STARTED + 0.5
TIMES_OUT = PRECHARGE_STARTS + 1800


def test_the_precharge_timer_and_i_fault():
    result = bare().simulate(25, 8, duration=2000)
    assert result.summary.first(Fault.PRECHARGE_TIMER) == approx(TIMES_OUT)
    assert (result.i_out[-1], result.stat1[-1], result.stat2[-1]) == (approx(2e-3), True, True)


def test_fast_charge_has_no_timer():
    assert board().simulate(25, 11, duration=1e6).mode[-1] == Mode.CHARGE


def test_the_precharge_timer_pauses_while_the_battery_is_too_cold():
    result = board(ntc=cb.NTC_103AT).simulate(25, 8, temp_battery=pulse(25, -10, 600, start=100), duration=3000)
    assert result.summary.first(Fault.PRECHARGE_TIMER) == approx(TIMES_OUT + 600 - 0.4 + 0.020)


def test_a_low_vcc_pauses_the_precharge_timer_and_does_not_clear_its_fault():
    source = Signal([0, 100, 700, 2500, 2600], [5, 3.8, 5, 3.8, 5])
    result = bare(r2=1e11).simulate(source, 2.5, duration=3000)
    assert result.summary.first(Fault.PRECHARGE_TIMER) == approx(TIMES_OUT + 600 + 1.5, abs=1e-3)
    assert result.fault[-1] == Fault.PRECHARGE_TIMER


@pytest.mark.parametrize(
    "inputs",
    [
        pytest.param({"pins": {"mppset": pulse("normal", "low", start=1900)}}, id="MPPSET"),
        pytest.param({"source": pulse(25, 7, start=1900)}, id="sleep"),
        pytest.param({"source": pulse(25, 0, start=1900), "storage": 2}, id="power-on reset"),
    ],
)
def test_a_reset_clears_the_timer_fault_and_grants_another_half_hour(inputs):
    result = board().simulate(**{"source": 25, "storage": 8} | inputs, duration=4000, dt=1)
    assert changes(result, result.fault == Fault.PRECHARGE_TIMER) == approx([1802, 1901, 3702], abs=1.01)


def test_the_timer_fault_ends_only_above_the_recharge_threshold():
    result = board().simulate(25, Signal([0, 1900, 2000, 2100], [8, 12.25, 12.35, 11]), duration=2200, dt=1)
    assert [at(result, time).mode for time in (1999, 2005, 2105)] == [Mode.FAULT, Mode.CHARGE, Mode.CHARGE]
