"""Runs that reuse mean rates from the cache agree with runs that follow every cycle."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import ledger, ledger_error, near_ledger
from harvesters import SOLAR, TEG, batteryless_node, office_light, supercapacitor_node
from reference import DAY, HOUR, cell, charger, panel


def battery_node(lux):
    return supercapacitor_node(lux) | {"storage": cb.Battery(0.002, soc=0.6, r0=2, rc=[(3, 100)], self_discharge=0.05)}


def agrees_with_resolved(device, inputs, *, saving, **options):
    result = device.simulate(**inputs, **options)
    reference = device.simulate(**inputs, duration=result.summary.duration, record=(), resolve=True)
    summary, resolved = result.summary, reference.summary
    assert result.stats.steps < reference.stats.steps / saving
    assert ledger_error(summary) < 1e-6
    assert ledger(summary) == near_ledger(resolved, 0.01)
    assert summary.energy_available == approx(resolved.energy_available, rel=0.01)
    assert summary.uptime == approx(resolved.uptime, rel=0.01)
    assert (summary.v_bat_min, summary.v_bat_max) == approx((resolved.v_bat_min, resolved.v_bat_max), rel=0.01)
    for mode in cb.Mode:
        assert summary.time_in(mode) == approx(resolved.time_in(mode), abs=0.01 * summary.duration)
    return result


@pytest.mark.parametrize(
    ("board", "node"), [(SOLAR, batteryless_node), (SOLAR, supercapacitor_node), (TEG, battery_node)]
)
def test_two_days_of_minutes(board, node):
    agrees_with_resolved(cb.BQ25504(**board), node(office_light(2)), saving=4, record=())


@pytest.mark.parametrize(
    ("lux", "hours"), [(300, 8), (cb.Signal([0, 24 * HOUR], [150, 400], "linear"), 24)], ids=["steady", "a ramp"]
)
def test_bursts_that_never_quite_repeat(lux, hours):
    """A shorter ramp would be followed and not averaged, since that keeps the phase and costs little."""
    agrees_with_resolved(cb.BQ25504(**SOLAR), batteryless_node(lux), saving=3, duration=hours * HOUR, dt=HOUR)


def test_a_linear_charger_with_a_pulsed_load_on_a_record_of_minutes():
    load = cb.PulsedLoad(1e-5, 0.1, 5e-3, 1, v_off=3.3, v_on=3.6)
    # Below 5 W/m² the input collapses a thousand times a second, which the resolved run follows. So dawn is hurried.
    light = office_light(4).values / 20
    light = light[(light == 0) | (light > 5) | (np.arange(light.size) % 30 == 0)]
    source = panel(cb.Signal(60.0 * np.arange(light.size), light))
    inputs = {"source": source, "storage": cell(0.05, soc=0.3), "load": load}
    agrees_with_resolved(charger(3e3), inputs, saving=10, record=())


def test_a_slow_load_reuses_the_cached_rates_of_each_of_its_levels():
    """VSTOR ripples within 35 mV below its overvoltage threshold."""
    device, load = cb.BQ25504(**SOLAR), cb.PulsedLoad(1e-6, 1e-4, duration=600, period=1500)
    result = device.simulate(cb.TEG(0.03, 30, 40), None, load, duration=90_000, record=())
    summary = result.summary
    assert summary.energy_load == approx((0.4e-4 + 0.6e-6) * 90_000 * (device.setpoints.v_ov - 0.0175), rel=0.005)
    assert result.stats.steps < 100_000


def test_a_jump_of_light_each_minute_is_followed_with_its_stale_reference():
    lux = cb.Signal(np.arange(600) * 60.0, np.resize([20, 1000], 600))
    agrees_with_resolved(cb.BQ25504(**SOLAR), supercapacitor_node(lux), saving=1, record=())


def test_the_samples_of_an_averaged_run_are_the_means_of_its_cycles():
    inputs, device = supercapacitor_node(office_light(3)), cb.BQ25504(**SOLAR)
    result = device.simulate(**inputs, dt=600)
    fine = device.simulate(**inputs, dt=0.2, record=["soc"], resolve=True)
    assert np.abs(result.soc - fine.soc[::3000]).max() < 0.02
    # Between samples of a day's middle the radio is served, and takes its mean.
    assert result.i_load[(result.time % DAY > 12 * HOUR) & (result.time % DAY < 15 * HOUR)] == approx(52e-6, rel=0.01)


def test_a_safety_timer_expires_at_its_time_in_an_averaged_run():
    light = cb.Signal(np.arange(2000) * 60.0, 5 + 0.01 * np.sin(np.arange(2000)))
    load = cb.PulsedLoad(0.07, 0.2, 5e-3, 1)
    summary = cb.BQ24050(r_iset=1e3).simulate(cb.Supply(light), cell(), load, record=()).summary
    assert summary.first(cb.Fault.CHARGE_TIMER) == approx(38_800, abs=1)


def test_pulses_in_step_with_the_chips_clock_are_seen_all_the_same():
    # At 1 s and 64 ms, a pulse of 1 ms could fall between the ticks for ever.
    load = cb.PulsedLoad(1e-6, 0.05, 1e-3, 1, gate="vbat_ok")
    inputs = {"source": 0, "storage": cb.SourceMeter(cb.Signal([0, 1], [3.0, 2.5])), "load": load, "duration": DAY}
    ends = [cb.BQ25504(**SOLAR).simulate(**inputs, record=(), resolve=resolve).summary for resolve in (False, True)]
    assert ends[0].uptime == approx(ends[1].uptime, rel=1e-6)
    assert ends[0].uptime * DAY < 400


@cache
def steps_for_each_minute_of_a_year(node):
    lux = office_light(365)
    return cb.BQ25504(**SOLAR).simulate(**node(lux), record=()).stats.steps / lux.time.size


_TOO_MANY_PROBES = pytest.mark.xfail(strict=True, reason="its probes take more steps than its minutes of daylight")


@pytest.mark.parametrize("node", [pytest.param(batteryless_node, marks=_TOO_MANY_PROBES), supercapacitor_node])
def test_a_year_of_minutes_takes_under_a_step_for_each(node):
    assert steps_for_each_minute_of_a_year(node) < 1


def test_a_year_of_minutes_without_a_battery_takes_under_two_steps_for_each():
    assert steps_for_each_minute_of_a_year(batteryless_node) < 2
