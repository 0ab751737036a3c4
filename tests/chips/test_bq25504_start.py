"""How the BQ25504 starts: from an empty storage (SLUSAH0F 8.4.1), and from a charged one (8.4.2)."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import at, figure_points, ledger_error
from bq25504_bench import TICK, V_CHGEN, V_DIODE, V_OV, V_UV, falls, limited, mppt_off, rises, solar, teg
from chargebench import Limit, Mode, Signal

FIGURE_15_COLD = figure_points("bq25504_cold_start").query("time % 100 == 0 and time <= 800")


@pytest.fixture(scope="module")
def figure_15():
    return solar(spec={"v_in_cs": 0.365}).simulate(limited(2.75e-3), cb.Capacitor(0.1), duration=2000, dt=0.1)


def test_the_cold_start_of_figure_15(figure_15):
    assert figure_15.summary.first(Mode.SAMPLING) == approx(825, rel=0.05)
    for time, v_bat in FIGURE_15_COLD.to_numpy():
        seen = at(figure_15, time)
        assert (seen.v_bat, seen.v_sys - seen.v_bat) == approx((v_bat, V_DIODE), abs=0.03)
        assert (seen.v_in, seen.i_in) == approx((0.365, 2.75e-3), rel=1e-3)


def test_the_charge_of_figure_15(figure_15):
    full = rises(figure_15, figure_15.v_bat > 3.125)[0]
    assert full == approx(1258, rel=0.05)
    assert np.median(figure_15.v_in[figure_15.mode == Mode.CHARGE]) == approx(0.74, rel=0.1)
    # Nothing was fitted to the climb after the stall.
    assert full - figure_15.summary.first(Mode.CHARGE) == approx(1258 - 1040, rel=0.1)


def test_the_stall_of_figure_15(figure_15):
    end = figure_15.summary.first(Mode.CHARGE)
    assert (end, at(figure_15, end).v_bat) == (approx(1040, rel=0.05), approx(1.56, abs=0.02))
    stall = (figure_15.time > 850) & (figure_15.time < 1020)
    assert (figure_15.mode[stall] == Mode.COLD_START).all()
    assert figure_15.v_sys[stall] == approx(V_CHGEN, abs=0.01)
    assert ledger_error(figure_15.summary) < 1e-6


def test_a_c_stor_that_bridges_the_pause_does_not_stall():
    summary = solar(c_stor=100e-6).simulate(limited(2.75e-3), cb.Capacitor(0.1), duration=1000).summary
    assert summary.first(Mode.CHARGE) - summary.first(Mode.SAMPLING) == approx(0.032)


def test_a_cold_start_too_weak_to_empty_c_stor_in_the_pause_does_not_stall():
    """4.7 µF may fall by 50 mV in the 32 ms. The diode's current only falls in the pause, so 7 µA cannot do that."""
    result = solar(spec={"v_in_cs": 0.365}).simulate(limited(0.2e-3), cb.Capacitor(0.01), duration=2000, dt=1)
    pause = result.summary.first(Mode.SAMPLING)
    assert 0 < at(result, pause - 1).i_bat < 7e-6
    assert result.summary.first(Mode.CHARGE) - pause == approx(0.032)


def test_a_stronger_source_never_starts_later():
    currents = np.geomspace(0.3e-3, 5e-3, 30)
    summary = solar(spec={"v_in_cs": 0.365}).simulate(limited(currents), cb.Capacitor(0.01), duration=2000).summary
    assert (np.diff(summary.first(Mode.CHARGE)) < 0).all()


def test_a_stall_ends_when_the_storage_is_removed_and_outlasts_a_night():
    removed = cb.Capacitor(0.1, voltage=1.45, connected=Signal([0, 10], [True, False]))
    assert solar().simulate(limited(2.75e-3), removed, duration=11).summary.first(Mode.CHARGE) == approx(10, abs=0.1)
    source = limited(2.75e-3, Signal([0, 10, 1000], [1, 0, 1]))
    result = solar().simulate(source, cb.Capacitor(0.1, voltage=1.45), duration=2000, dt=1)
    assert [at(result, time).mode for time in (5, 500, 1010, 2000)] == [
        Mode.COLD_START,
        Mode.OFF,
        Mode.COLD_START,
        Mode.DONE,
    ]


def test_figure_29():
    result = mppt_off().simulate(1.5, cb.Capacitor(100e-6), cb.ResistorLoad(500), duration=0.2, dt=1e-4)
    assert (at(result, 0.045).v_sys, at(result, 0.08).v_sys) == approx((2.03, 2.94), rel=0.05)
    assert (result.summary.first(Mode.CHARGE), result.summary.first(Mode.DONE)) == approx((0.056, 0.115), rel=0.1)
    assert result.v_sys[-500:] == approx(3.28, abs=0.035)
    # A stiff source stays above the clamp.
    assert (at(result, 0.01).v_in, at(result, 0.01).limit) == (approx(1.5), Limit.INPUT_CURRENT)


def test_cold_start_is_no_worse_than_equation_16_and_far_worse_than_the_charger():
    source = limited([25e-6, 1e-4, 1e-3, 1e-2])
    cold = solar(spec={"i_vstor": 1e-15}).operating_point(source, None, cb.SourceMeter(1.7))
    assert (cold.mode == Mode.COLD_START).all()
    efficiency = 1.7 * cold.i_out / (cold.v_in * cold.i_in)
    assert efficiency[0] == approx(0.05, abs=2e-3)
    assert (np.diff(efficiency) > 0).all()
    assert (efficiency < solar().operating_point(source, 3.0).efficiency / 3).all()


def test_the_power_of_equation_16_starts_a_loaded_board():
    r_load = np.array([10e3, 100e3, 1e6])
    power = 15e-6 + 1.8**2 / r_load / 0.05
    result = solar().simulate(limited(power / 0.6), cb.Capacitor(100e-6), cb.ResistorLoad(r_load), duration=3600)
    assert np.isfinite(result.summary.first(Mode.CHARGE)).all()


def test_nothing_else_works_in_cold_start():
    result = solar().simulate(limited(1e-3), cb.Capacitor(0.1), temp_ambient=80, duration=60, dt=1e-3)
    assert (result.mode[10:] == Mode.COLD_START).all()
    assert result.v_in[10:] == approx(0.6, abs=1e-3)
    assert (result.fault.max(), result.v_rdiv.max(), result.v_ref.max(), result.vbat_ok.any()) == (0, 0, 0, False)


def test_cold_start_hands_over_with_a_pause_of_32_ms():
    result = solar().simulate(limited(1e-3), cb.Capacitor(100e-6), duration=2, dt=1e-4)
    pause, charge = rises(result, result.mode == Mode.SAMPLING)[-1], result.summary.first(Mode.CHARGE)
    assert (at(result, pause).v_sys, charge - pause) == (approx(V_CHGEN, abs=2e-3), approx(0.032, abs=1e-4))
    assert (at(result, charge - 1e-3).v_in, at(result, charge + 1e-3).v_in) == approx((1.0, 0.78), abs=1e-3)
    assert rises(result, (result.v_rdiv > 1) & (result.time >= pause))[:2] - pause == approx([0, TICK], abs=2e-4)


def test_with_mppt_off_cold_start_goes_on_for_32_ms_and_pauses_for_vrdiv():
    result = mppt_off().simulate(1.5, cb.Capacitor(1e-3), duration=1, dt=1e-3)
    awake, charge = result.summary.first(Mode.STARTUP), result.summary.first(Mode.CHARGE)
    assert (at(result, awake).v_sys, charge - awake) == (approx(V_CHGEN, abs=5e-3), approx(0.036, rel=1e-3))
    assert at(result, awake + 0.02).i_in == approx(at(result, awake - 0.02).i_in)
    assert result.summary.time_in(Mode.SAMPLING) == 0


def test_vstor_climbs_in_stairs_until_the_storage_is_above_undervoltage():
    result = solar().simulate(limited(1e-3), cb.Capacitor(1e-3), duration=30, dt=1e-3)
    is_closed = np.abs(result.v_sys - result.v_bat) < 0.01
    closings = rises(result, is_closed & (result.time > 1))
    assert closings.size > 3
    for time in closings[:-1]:
        # The switch dumps VSTOR into the storage, finds it too low at the next reading, and opens.
        assert at(result, time - 1e-3).v_sys > V_UV + 0.08
        assert at(result, time).v_sys < V_UV
    assert np.diff(closings) == approx(2 * TICK, abs=2e-3)
    assert (is_closed[result.time >= closings[-1]]).all()
    assert result.summary.v_bat_max == approx(V_OV, abs=2e-3)
    assert ledger_error(result.summary) < 1e-6


def test_a_load_that_empties_vstor_in_the_pause_cycles_through_cold_start_until_the_storage_holds_it():
    result = solar().simulate(limited(2e-3), cb.Capacitor(0.05), cb.ResistorLoad(50e3), duration=900, dt=2e-3)
    relapses = rises(result, result.mode == Mode.COLD_START)[1:]
    assert relapses.size > 3
    assert result.v_bat[result.time < relapses[-1]].max() < V_UV + 0.08
    assert result.summary.v_bat_max == approx(V_OV, abs=2e-3)


def test_an_input_below_the_cold_start_voltage_only_passes_the_diode():
    result = solar().simulate(cb.Supply(0.5, 10), cb.Capacitor(100e-6), duration=60)
    assert (result.summary.time_in(Mode.OFF), result.v_sys[-1]) == approx((60, 0.5 - V_DIODE), abs=1e-4)


def test_a_hot_plug_closes_the_switch_for_45_ms_and_again_64_ms_later():
    storage = cb.SourceMeter(3.0, connected=Signal([0, 1], [False, True]))
    result = solar().simulate(0, storage, cb.ResistorLoad(1e6), duration=1.2, dt=1e-4)
    is_closed = result.i_bat < -1e-6
    assert rises(result, is_closed) - 1 == approx([0, 0.109], abs=2e-4)
    assert falls(result, is_closed) - 1 == approx([0.045], abs=2e-4)
    assert rises(result, result.vbat_ok) - 1 == approx([0.109], abs=2e-4)
    assert result.summary.time_in(Mode.COLD_START) == 0


def test_after_a_hot_plug_the_charger_runs_on_less_than_cold_start_needs():
    """The second storage is empty."""
    result = solar().simulate(limited(1e-3, 0.3), cb.Capacitor(0.1, voltage=[2.6, 0]), duration=10)
    assert result.summary.first(Mode.CHARGE)[0] == approx(0.045 + 0.032)
    assert result.mode[:, -1].tolist() == [Mode.CHARGE, Mode.OFF]


def test_a_hot_plug_fails_with_vstor_above_100_mv():
    source = limited(1e-3, Signal([0, 0.02], [1, 0]))
    decay = solar().simulate(source, None, duration=100, dt=0.01)
    for v_stor, works in [(0.102, False), (0.098, True)]:
        plugged = Signal([0, falls(decay, decay.v_sys > v_stor)[0]], [False, True])
        result = solar().simulate(source, cb.SourceMeter(3.0, connected=plugged), duration=100)
        assert (result.vbat_ok[-1], result.i_bat[-1] < -5e-9) == (works, works)


def test_a_failed_hot_plug_lasts_until_an_input_comes():
    source = limited(1e-3, Signal([0, 0.02, 1000], [1, 0, 1]))
    result = solar().simulate(source, cb.SourceMeter(3.0, connected=Signal([0, 1], [False, True])), duration=1001)
    assert at(result, 1).v_sys > 0.1
    assert (at(result, 999).mode, at(result, 999).v_sys) == (Mode.OFF, approx(0, abs=0.01))
    assert (result.mode[-1], result.vbat_ok[-1], result.v_sys[-1]) == (Mode.CHARGE, True, approx(3.0, abs=1e-3))


def test_a_storage_with_too_much_resistance_misses_the_window():
    """9.1.1: it must bring `c_stor` to 1.77 V within the 45 ms."""
    r_most = 0.045 / 4.7e-6 / np.log(3.0 / (3.0 - V_CHGEN))
    result = solar().simulate(0, cb.SourceMeter(3.0, resistance=r_most * np.array([0.98, 1.02])), duration=0.05)
    assert result.mode[:, -1].tolist() == [Mode.SLEEP, Mode.OFF]


def test_a_load_that_takes_vstor_below_undervoltage_in_the_64_ms_keeps_the_switch_open():
    i_most = 4.7e-6 * (3.0 - V_UV) / TICK
    result = solar().simulate(0, 3.0, i_most * np.array([0.98, 1.02]), duration=1)
    assert result.v_sys[:, -1] == approx([3.0, 0], abs=1e-3)
    assert solar().simulate(0, 3.0, cb.CurrentLoad(0.01, gate="vbat_ok"), duration=1).i_load[-1] == approx(0.01)


def test_a_cell_below_undervoltage_is_let_go_and_then_charged():
    source = limited(1e-3, Signal([0, 100], [0, 2]))
    result = teg().simulate(source, cb.SourceMeter(3.0), duration=110, dt=0.01)
    assert result.i_bat[(result.time > 0.05) & (result.time < 100)] == approx(0, abs=5e-9)
    # Figure 2 shows 85 % at 1 V. VSTOR is at least a diode above the cell while the switch is open.
    assert 0.85e-3 / 4.26 < result.i_bat[result.time > 101].mean() < 1e-3 / 3.0
    assert not result.vbat_ok.any()
