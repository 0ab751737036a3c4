"""Pulsed loads that are averaged, against closed forms and runs that follow every pulse."""

import math

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import ledger, ledger_error, near_ledger
from random_circuits import DEVICES, HARVESTERS, SEEDS, pulsed_circuit
from reference import DAY, HOUR, YEAR, cell, charger, panel, weather

RADIO = cb.PulsedLoad(7.5e-3, 0.1075, duration=5e-3, period=1)
CHIP_DRAIN = 0.35e-6
"""Without an input, SLUSEV4 6.5."""


def test_the_sag_of_the_last_pulse_follows_the_closed_form():
    """From 55 % the open-circuit voltage falls from 3.82 V by 0.8 V for each unit of charge."""
    load = cb.PulsedLoad(0, 0.5, duration=0.01, period=0.5)
    result = charger().simulate(0, cell(soc=0.55), load, duration=1000, record=())
    summary = result.summary
    drawn = 2000 * 0.5 * 0.01 + CHIP_DRAIN * 1000
    pair = 0.05 * (CHIP_DRAIN + 0.5 * math.expm1(-0.01 / 30) / math.expm1(-0.5 / 30))
    assert summary.charge_ah == approx(-drawn / 3600, rel=1e-7)
    assert summary.v_bat_min == approx(3.82 - 0.8 * drawn / 3600 - 0.1 * (0.5 + CHIP_DRAIN) - pair, abs=1e-6)
    assert result.stats.steps < 10


def test_the_loss_in_a_resistance_goes_with_the_square_of_the_pulse_and_not_of_its_mean():
    store, load = cb.Capacitor(1e4, voltage=4.0, esr=2.0), cb.PulsedLoad(0, 0.5, duration=0.01, period=1)
    summary = charger().simulate(0, store, load, duration=1000, record=()).summary
    assert summary.energy_loss == approx(1000 * (0.01 * 0.5**2 * 2.0 + CHIP_DRAIN * 4.0), rel=1e-5)


def test_a_brown_out_comes_with_the_very_pulse_of_the_closed_form():
    store, load = cb.Capacitor(100.0, voltage=4.0, esr=2.0), cb.PulsedLoad(0, 0.25, 0.03, 1, v_off=3.0, v_on=3.9)
    result = charger().simulate(0, store, load, duration=DAY, record=())
    pulses = 100.0 * (4.0 - 3.0 - 2.0 * 0.25) / (0.25 * 0.03 + CHIP_DRAIN)
    assert next(event.time for event in result.events if not event.loads_served) == approx(int(pulses), abs=0.03)
    assert result.stats.steps < 100


def test_the_safety_timer_expires_at_its_time():
    """The BQ24050's lasts 38,800 s from the start of the charge, SLUS940's switching characteristics."""
    result = cb.BQ24050(r_iset=1e3).simulate(5, cell(100), RADIO, duration=DAY, record=())
    pulsed = result.summary
    assert pulsed.first(cb.Mode.FAULT) - pulsed.first(cb.Mode.CHARGE) == approx(38_800, abs=0.1)
    assert result.stats.steps < 100


def test_samples_are_the_means_of_the_pulses():
    """The panel limits the charge, and then it tapers. Each mean is of one period around the sample."""
    inputs = {"source": panel(), "storage": cell(0.2, 0.8), "load": cb.PulsedLoad(1e-3, 0.05, 0.1, 1), "duration": 1350}
    averaged, resolved = charger().simulate(**inputs, dt=50), charger().simulate(**inputs, dt=0.01, resolve=True)
    assert {cb.Limit.INPUT_VOLTAGE, cb.Limit.VOLTAGE} <= set(averaged.limit)
    for name in averaged.channels[: averaged.channels.index("mode")]:
        tolerance = {"v_in": 0.01, "temp_junction": 0.05}.get(name, 1e-4)
        means = [resolved[name][k - 50 : k + 50].mean() for k in range(5000, 135_000, 5000)]
        assert averaged[name][1:-1] == approx(means, abs=tolerance), name


def test_a_week_of_sun_with_a_pulse_every_second():
    """Without the dim hours, whose oscillation would take long to follow."""
    hours = weather().irradiance.values[: 7 * 24]
    light = cb.Signal(HOUR * np.arange(7 * 24), np.where(hours > 30, 2 * hours, 0))
    inputs = {"source": panel(light), "storage": cell(0.5, 0.9), "load": RADIO, "duration": 7 * DAY}
    averaged, resolved = (charger(1500).simulate(**inputs, record=(), resolve=resolve) for resolve in (False, True))
    ours, theirs = averaged.summary, resolved.summary
    assert ledger(ours) == near_ledger(theirs, 1e-3)
    assert (ours.soc_min, ours.v_bat_min) == approx((theirs.soc_min, theirs.v_bat_min), abs=2e-4)
    assert ours.temp_junction_max == approx(theirs.temp_junction_max, abs=0.1)
    assert ours.time_in(cb.Mode.DONE) == approx(theirs.time_in(cb.Mode.DONE), rel=1e-3)
    assert ours.time_in(cb.Mode.DONE) > HOUR


def test_a_stiff_supply_offers_energy_without_limit():
    """Interpolating between mean rates must not turn an infinite power into NaN."""
    battery = cb.Battery(0.00871, "lifepo4", soc=0.073, r0=0.307, rc=[])
    load = cb.PulsedLoad(0.00638, 0.107, duration=0.00075, period=0.0227, v_off=3.59, v_on=3.617)
    result = cb.BQ24050(r_iset=716).simulate(5.0, battery, load, duration=247, record=())
    assert result.summary.energy_available == math.inf


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
@pytest.mark.parametrize("chip", sorted(DEVICES.keys() - HARVESTERS.keys()))
def test_random_pulses_agree_with_resolved_ones(chip, seed):
    circuit = pulsed_circuit(chip, seed)
    ours, theirs = (circuit.simulate(record=(), resolve=resolve).summary for resolve in (False, True))
    assert ledger(ours) == near_ledger(theirs, 0.01)
    assert ours.uptime == approx(theirs.uptime, abs=0.01)
    assert (ours.uptime == 1) == (theirs.uptime == 1)
    assert ledger_error(ours) < 1e-6
    assert not np.isnan(list(ours.values())).any()


def test_the_pulsed_year_takes_about_three_steps_an_hour():
    light = panel(weather().irradiance, weather().temp_air)
    assert charger(1500).simulate(light, cell(2, 0.5), RADIO, duration=YEAR, record=()).stats.steps < 3.5 * 8760


@pytest.mark.parametrize("resolve", [False, True])
def test_the_pulses_of_a_load_that_is_off_take_no_steps_and_keep_their_phase(resolve):
    """The meter passes `v_on` at 50,000.25 s, halfway through a pulse. Ten whole pulses follow."""
    meter = cb.SourceMeter(cb.Signal([0, 100_000.5], [3.0, 4.0], "linear"))
    load = cb.PulsedLoad(0, 0.1, duration=0.5, period=1, v_off=3.4, v_on=3.5)
    result = charger().simulate(0, meter, load, duration=50_011, record=(), resolve=resolve)
    assert result.summary.energy_load == approx(3.5 * 0.1 * (0.25 + 10 * 0.5), rel=1e-4)
    assert result.stats.steps < 50
