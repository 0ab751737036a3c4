"""Circuits in which the BQ25504's two clocks, its input capacitor or its pull-down make a mean hard to find."""

import numpy as np
from pytest import approx

import chargebench as cb
from bench import ledger, near_ledger
from bq25504_bench import solar, teg
from harvesters import office_light
from reference import HOUR


def cell(v_oc, i_sc, lux):
    return cb.IndoorCell(v_oc, i_sc, 0.76 * v_oc, 0.86 * i_sc, lux=lux)


def light_from(hour, hours, seed):
    minutes = office_light(2, seed).values[60 * hour : 60 * (hour + hours) + 1]
    return cb.Signal(60.0 * np.arange(minutes.size), minutes, "linear")


def agrees_with_resolved(device, *parts, hours, dt=None, **others):
    inputs = {"duration": hours * HOUR, "dt": dt, "record": None if dt else ()} | others
    fast, resolved = (device.simulate(*parts, **inputs, resolve=each) for each in (False, True))
    assert ledger(fast.summary) == near_ledger(resolved.summary, 0.01)
    assert fast.summary.uptime == approx(resolved.summary.uptime, abs=0.01)
    return fast, resolved


def test_samples_that_meet_the_pull_down():
    parts = (cell(4.334, 148e-6, 514), cb.Capacitor(167e-6, voltage=3), cb.CurrentLoad(21.1e-6, gate="vbat_ok"))
    agrees_with_resolved(solar(c_stor=63.7e-6), *parts, hours=3)


def test_a_weak_cell_that_reaches_open_circuit_only_while_the_storage_is_full():
    load = cb.PulsedLoad(0.8e-6, 1.2e-3, 1.19e-3, 2, gate="vbat_ok")
    parts = (cell(4.256, 39.6e-6, 82.3), cb.Capacitor(348e-6, voltage=3), load)
    fast, resolved = agrees_with_resolved(teg(c_stor=13.8e-6), *parts, hours=1, dt=600)
    assert fast.summary.time_in(cb.Mode.DONE) == approx(resolved.summary.time_in(cb.Mode.DONE), abs=0.01 * HOUR)


def test_a_small_storage_recovers_between_rare_pulses():
    load = cb.PulsedLoad(8.68e-6, 7.79e-3, 0.0481, 60, gate="vbat_ok")
    agrees_with_resolved(teg(), cell(1.83, 680e-6, light_from(10, 8, seed=540)), cb.Capacitor(443e-6), load, hours=8)


def test_only_the_pulses_that_fall_into_a_sample_drop_vbat_ok():
    load = cb.PulsedLoad(8.3e-6, 8.14e-3, 0.0428, 2, gate="vbat_ok")
    parts = (cell(3.405, 868e-6, light_from(7, 3, seed=788)), cb.Battery(7.58e-3, soc=0.245, r0=21, rc=[]), load)
    _, resolved = agrees_with_resolved(teg(), *parts, hours=3)
    assert resolved.summary.uptime < 0.9


def test_pulses_that_are_cut_short_by_the_next_reading():
    load = cb.PulsedLoad(1.01e-6, 22.8e-3, 0.0435, 2, gate="vbat_ok")
    parts = (cell(3.406, 458e-6, 293), cb.Battery(1.14e-3, soc=0.138, r0=25.1), load)
    agrees_with_resolved(teg(c_in=79.2e-6), *parts, hours=1, temp_ambient=-10)


def test_a_rising_vstor_does_not_stall_where_the_sample_no_longer_reaches_the_diode():
    load = cb.PulsedLoad(1.4e-6, 3.31e-3, 0.0402, 60)
    parts = (cell(4.54, 218e-6, light_from(13, 1, seed=168)), cb.Capacitor(2.65e-3), load)
    fast, resolved = agrees_with_resolved(teg(c_stor=18.8e-6, c_in=23.9e-6), *parts, hours=1, dt=600, temp_ambient=-10)
    assert fast.stats.steps < 2 * resolved.stats.steps


def test_the_reference_on_a_ramp_is_right_on_average():
    """Held at 78 % of its open voltage, a resistive source gives 2.5 % less power for each 1 % more voltage."""
    ramp = cb.Supply(cb.Signal([0, 6 * HOUR], [1.0, 2.0], "linear"), 1000)
    fast, resolved = agrees_with_resolved(solar(), ramp, cb.SourceMeter(2.9), hours=6)
    assert fast.summary.energy_in == approx(resolved.summary.energy_in, rel=2e-3)
    assert fast.stats.steps < 0.25 * resolved.stats.steps


def test_a_load_that_keeps_restarting_shows_no_lower_battery_voltage_than_there_is():
    """The load's 32 mA come partly from `c_stor`, so the battery never carries all of them."""
    load = cb.CurrentLoad(cb.Signal([0, 16, 16.2], [0, 0.032, 0]), v_off=2.9, v_on=3.07)
    parts = cell(2.5, 30e-6, 200), cb.Battery(0.005, "lifepo4", soc=0.15), load
    device = solar(r_ov1=5.23e6, r_ov2=4.64e6, c_stor=10e-6)
    before = device.simulate(*parts, duration=15.5, resolve=True).state
    result = device.simulate(*parts, duration=1, dt=2e-6, record=["v_bat"], initial=before, resolve=True)
    assert result.summary.uptime < 1
    assert result.summary.v_bat_min == approx(result.v_bat.min(), abs=2e-3)
