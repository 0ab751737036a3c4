"""The BQ24650 with panels and batteries, and the worked examples of SLUSA75A."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import at, flips, ledger_error, sweep, up_and_down
from bq24650_bench import V_MPP, bare, board
from chargebench import Fault, Limit, Mode, Signal
from reference import DAY, HOUR


def panel(irradiance=1000, temp_cell=25):
    return cb.SolarPanel(21.6, 0.6, 17.8, 0.55, irradiance, temp_cell)


@pytest.mark.parametrize(
    ("chemistry", "cells", "r2", "v_reg"), [("li-ion", 3, 500e3, 12.6), ("lifepo4", 4, 585.7e3, 14.4)]
)
def test_a_charge_goes_through_the_profile_of_figure_9(chemistry, cells, r2, v_reg):
    battery = cb.Battery(2.0, chemistry, cells=cells, voltage=0.68 * v_reg)
    result = board(r2=r2).simulate(25, battery, duration=3 * HOUR, dt=1)
    stages = [(event.mode, event.limit) for event in result.events if event.limit != Limit.NONE]
    assert stages == [(Mode.PRECHARGE, Limit.CURRENT), (Mode.CHARGE, Limit.CURRENT), (Mode.CHARGE, Limit.VOLTAGE)]
    assert (result.mode[-1], result.summary.v_bat_max) == (Mode.DONE, approx(v_reg, rel=1e-4))
    assert result.summary.soc_final == approx(1, abs=0.02)
    assert ledger_error(result.summary) < 1e-6


def test_a_capacitor_charges_in_its_closed_form_time():
    summary = bare().simulate(25, cb.Capacitor(10, voltage=6), duration=300).summary
    precharge = (1.55 * 6 - 6 - 0.0625 * 0.5 / 10) * 10 / 0.2
    assert summary.first(Mode.CHARGE) == approx(2.03 + precharge + 0.025, abs=1e-3)
    assert summary.time_in(Limit.CURRENT) == approx(precharge + (12.6 - 9.3) * 10 / 2, abs=0.05)


def test_a_load_brings_recharges_and_each_begins_with_detection():
    result = bare().simulate(25, cb.Capacitor(10, voltage=12.6), 0.01, duration=1000, dt=0.1)
    assert (result.v_bat.min(), result.v_bat.max()) == approx((12.3, 12.6), abs=2e-3)
    assert np.count_nonzero(np.diff(result.stat2.astype(int)) == 1) == 3
    assert result.summary.time_in(Mode.STARTUP) == approx(1.53 + 3 * 1)


def test_lead_acid_floats_for_good_without_termination():
    battery = cb.Battery(7.0, "lead-acid", cells=6, soc=0.5, self_discharge=0.03, rc=[])
    result = board(r2=550e3, term_en=False).simulate(25, battery, duration=30 * DAY)
    assert np.isnan(result.summary.first(Mode.DONE))
    assert (result.v_bat[-1], result.limit[-1], result.stat1[-1]) == (approx(13.65), Limit.VOLTAGE, False)
    assert result.i_bat[-1] == approx(0.03 * 7 / (30 * 24), rel=0.03)


def test_a_shorted_battery_gets_the_precharge_current_and_recovers():
    """Figure 21."""
    result = board().simulate(25, Signal([0, 3, 4], [11, 0, 11]), duration=5, dt=0.01)
    assert [at(result, time).i_out for time in (2.9, 3.1, 4.1)] == approx([2, 0.2, 2], rel=1e-4)


@pytest.mark.parametrize("irradiance", [50, 300, 1000])
def test_a_panel_is_held_at_the_set_voltage(irradiance):
    point = board().operating_point(panel(irradiance), 11)
    assert (point.limit, point.v_in) == (Limit.INPUT_VOLTAGE, approx(V_MPP))
    assert point.i_in == approx(panel(irradiance).current(V_MPP), rel=1e-4)


def test_a_panel_with_power_to_spare_stays_on_the_high_side_of_its_peak():
    point = board(r_sr=0.08, r3=360e3).operating_point(panel(), 11)
    assert (point.limit, point.i_out) == (Limit.CURRENT, approx(0.5, rel=1e-4))
    assert point.v_in > 17.8
    assert point.i_in == approx(panel().current(point.v_in))


def test_the_input_recovers_after_a_cloud():
    result = board(r_sr=0.08).simulate(panel(Signal([0, 10, 20], [1000, 100, 1000])), 11, duration=30)
    assert [at(result, time).limit for time in (9, 19, 29)] == [Limit.CURRENT, Limit.INPUT_VOLTAGE, Limit.CURRENT]


def test_input_regulation_does_not_hold_off_termination():
    result = board().simulate(panel(100), 12.4, duration=10)
    assert result.summary.time_in(Limit.INPUT_VOLTAGE) == approx(0.1)
    assert result.mode[-1] == Mode.DONE


def test_the_battery_feeds_the_chip_until_a_failing_input_puts_it_to_sleep():
    source = cb.Supply(25, current_limit=Signal([0, 3], [2, 1e-3]))
    result = board(v_diode=0.3, high_fet=cb.Mosfet(0.02, 5e-9, v_body=0.7)).simulate(source, 11, duration=3.2, dt=1e-3)
    failing = at(result, 3.05)
    assert failing.v_in == approx(11 - 0.7 + 0.3, abs=1e-4)
    drawn = 2e-3 + 3.3 / 20e3 + failing.v_in / 535e3 + 11 / 600e3
    assert failing.i_in - failing.i_bat == approx(drawn)
    assert np.isnan(result.summary.first(Mode.DISABLED))
    assert ledger_error(result.summary) < 1e-6


def test_a_dawn_too_dim_for_the_chip_drains_the_battery_by_detection():
    """Each round is 30 ms of waking, the 1.5 s delay with 1 s of 6 mA in it, and 100 ms of collapse."""
    summary = bare(r3=4.99e11, r4=3.6e10).simulate(cb.Supply(25, current_limit=1e-3), 11, duration=HOUR).summary
    charge = 1 * 6e-3 + 0.5 * 5e-6 + 0.1 * (2e-3 - 1e-3) + 0.03 * 15e-6
    assert summary.charge_ah == approx(-charge / 1.63, rel=0.01)


@pytest.mark.parametrize("i_panel", [0.3e-3, 0.6e-3, 1e-3, 1.5e-3])
def test_an_input_capacitor_would_lower_that_drain_by_less_than_a_third(i_panel):
    """One round, worked out with the 13 µF of table 3 on the input, which the model leaves out."""
    farads, v_open, v_bat, i_disabled, i_running = 13e-6, 21, 11, 0.7e-3, 2e-3
    v_asleep, v_waking, v_held = v_bat + 0.1, v_bat + 0.6, v_bat - 0.8
    rising = farads * (v_waking - v_held) / i_panel + 0.030
    if i_panel > i_disabled:
        awake = 1.5 + farads * (v_open - v_asleep) / (i_running - i_panel) + 0.1
        charge = 1 * 6e-3 + 0.1 * (i_running - i_panel)
    else:
        awake = (farads * (v_waking - v_asleep) + 0.030 * i_panel) / (i_disabled - i_panel) + 0.1
        charge = awake * 6e-3 + 0.1 * (i_disabled - i_panel)
    device = bare(r3=4.99e11, r4=3.6e10)
    drain = -device.simulate(cb.Supply(v_open, current_limit=i_panel), v_bat, duration=HOUR).summary.charge_ah
    assert 2 / 3 < charge / (rising + awake) / drain < 1.1


def test_the_dividers_drain_by_night_and_by_day():
    night, day = board().operating_point(panel(0), 12.6), board().operating_point(25, 12.6)
    assert (night.i_in, night.i_bat) == (approx(0, abs=1e-12), approx(-15e-6 - 12.6 / 600e3))
    assert (day.i_in, day.i_bat) == approx((2e-3 + 25 / 535e3 + 3.3 / 20e3, -5e-6 - 12.6 / 600e3))


@pytest.mark.parametrize(
    ("current", "inductance", "c_out", "r_sr"),
    [
        (0.5, 22e-6, 7e-6, 0.080),
        (1, 15e-6, 10e-6, 0.040),
        (2, 10e-6, 15e-6, 0.020),
        (4, 6.8e-6, 20e-6, 0.010),
        (8, 3.3e-6, 40e-6, 0.005),
        (10, 3.3e-6, 40e-6, 0.004),
    ],
)
def test_each_column_of_table_1_gives_its_current(current, inductance, c_out, r_sr):
    device = board(r_sr=r_sr, inductance=inductance, c_out=c_out)
    assert device.operating_point(21, [11, 8]).i_out == approx([current, current / 10], abs=2e-5)
    assert device.simulate(21, None, duration=2).fault[-1] == Fault.BATTERY_ABSENT


def test_the_typical_application_programs_three_cells_and_an_18_volt_panel():
    expected = {"i_charge": 2, "i_precharge": 0.2, "i_term": 0.2, "v_reg": 12.579, "v_recharge": 12.2795}
    assert dict(board(r2=499e3).setpoints) == approx(expected | {"v_mpp": 17.8333, "i_supply": 0.008}, rel=1e-5)


def window(device):
    """The temperatures at which a charge stops and starts again, cold and then hot."""
    found = []
    for temps in (up_and_down(5, -5), up_and_down(35, 50)):
        result = sweep(device, source=25, storage=11, temp_battery=temps)
        found += flips(result.fault != 0, temps.at(result.time))
    return found


def test_equations_7_and_8_give_their_window():
    cold, hot = cb.NTC_103AT.resistance(0), cb.NTC_103AT.resistance(45)
    rt2 = cold * hot * (1 / 0.735 - 1 / 0.45) / (hot * (1 / 0.45 - 1) - cold * (1 / 0.735 - 1))
    rt1 = (1 / 0.735 - 1) / (1 / rt2 + 1 / cold)
    assert (rt1, rt2) == approx((5.23e3, 30.1e3), rel=0.1)
    device = board(ntc=cb.NTC_103AT, rt1=rt1, rt2=rt2)
    assert window(device)[::2] == approx([0, 45], abs=0.01)
    assert (device.setpoints.temp_cold, device.setpoints.temp_hot) == approx((0, 45), abs=1e-6)


def test_the_thermistor_network_of_table_3():
    ratios = np.array([0.735, 0.731, 0.45, 0.475])
    expected = cb.NTC_103AT.temperature(1 / ((1 / ratios - 1) / 5.23e3 - 1 / 30.1e3))
    assert window(board(ntc=cb.NTC_103AT)) == approx(expected, abs=0.01)


def test_a_battery_too_warm_to_start_is_not_too_warm_to_go_on():
    device = board(ntc=cb.NTC_103AT)
    assert device.operating_point(25, 11, temp_battery=43).fault == Fault.HOT
    assert device.simulate(25, 11, temp_battery=Signal([0, 5], [25, 43]), duration=10).mode[-1] == Mode.CHARGE


@pytest.mark.parametrize(("r3", "r4", "v_mpp"), [(167.4e3, 10.50e3, 9.0), (169e3, 10.7e3, 8.715)])
def test_the_lm234_network_follows_the_panel_and_not_the_air(r3, r4, v_mpp):
    """9.2.2.6, as calculated and with TI's rounded resistors, by equations 24 and 26."""
    temps = np.array([5, 25, 55])
    device = board(r2=100e3, r3=r3, r4=r4, r_set=1e3)
    point = device.operating_point(cb.SolarPanel(10.3, 0.5, 9, 0.46, temp_cell=temps), 3.8, temp_ambient=-10)
    assert (point.v_in[1], device.setpoints.v_mpp) == approx((v_mpp, v_mpp), abs=0.005)
    assert np.diff(point.v_in) / np.diff(temps) == approx(-0.038, abs=5e-4)
