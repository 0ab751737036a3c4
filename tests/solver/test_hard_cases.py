"""Ordinary circuits in which careless averaging changes the answer."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from random_circuits import random_circuit
from realistic_circuits import realistic_circuit
from slow_circuits import DAY, HOUR, harvester, sun


def test_a_lifepo4_node_is_never_charged_past_its_regulation_voltage():
    """The cell's voltage rises steeply when it is nearly full, so a long averaged step can overshoot."""
    panel = cb.SolarPanel(7.5, 0.5, 6, 0.46, sun(30, peak=200, clouds=False))
    parts = panel, cb.Battery(0.5, "lifepo4", soc=0.5), cb.PulsedLoad(6e-4, 0.6, 0.02, 2)
    summary = cb.BQ25176M(r_iset=604, r_vset=82.5e3).simulate(*parts).summary
    assert summary.v_bat_max == approx(3.6, abs=0.01)
    assert summary.time_in(cb.Fault.BATTERY_OVERVOLTAGE) == 0


@pytest.mark.parametrize(("chip", "seed"), [("BQ24650", 41), ("BQ25176M", 46), ("BQ24650", 60), ("BQ25176M", 278)])
def test_a_realistic_circuit_is_never_charged_past_its_regulation_voltage(chip, seed):
    circuit = realistic_circuit(chip, seed)
    assert circuit.simulate(record=()).summary.v_bat_max < 1.01 * circuit.device.setpoints.v_reg


def test_an_hourly_recharge_shows_in_samples_of_ten_seconds():
    """The load's pulses fit in `dt` and may be averaged. The recharges do not fit, so the samples must show them."""
    parts = 5.0, cb.Battery(0.18, soc=0.74), cb.PulsedLoad(2e-3, 0.08, 0.02, 0.1)
    result = cb.BQ24050(r_iset=4530).simulate(*parts, duration=2 * DAY, dt=10)
    assert np.ptp(result.soc[(result.time > 24 * HOUR) & (result.time < 46 * HOUR)]) > 0.05


def test_a_load_that_is_gated_off_changes_no_sample():
    """The capacitor starts below the threshold of VBAT_OK and only leaks, so the radio never runs."""
    device = cb.BQ25504.design(v_ov=4.2, v_uv=2.2, v_ok_fall=2.4, v_ok_rise=2.8, mpp_ratio=0.78)
    store, radio = cb.Capacitor(0.47, 2.3, r_leak=3e6), cb.PulsedLoad(1.5e-6, 6e-3, 3e-3, 10, gate="vbat_ok")
    gated, bare = (device.simulate(0, store, load, duration=14 * DAY).v_bat for load in (radio, None))
    assert gated == approx(bare, abs=5e-3)


def test_results_do_not_jump_where_the_solver_changes_its_model():
    """The inrush into the board's capacitors counts in `v_bat_min` neither with a low ESR nor with a high one."""
    lowest = harvester().simulate(0, cb.Capacitor(1, 4.1, esr=[5, 25]), duration=1000).summary.v_bat_min
    assert lowest[0] == approx(lowest[1], abs=0.1)


@pytest.mark.parametrize(
    ("chip", "seed", "options", "most_steps"),
    [
        pytest.param("BQ25176M", 5115, {"record": ()}, 50_000, id="a flat cell that rests at its load's threshold"),
        pytest.param("BQ24050", 105, {"record": (), "duration": 2 * DAY}, 20_000, id="a rest after battery detection"),
        pytest.param("BQ24050", 5127, {"duration": 7 * DAY, "dt": 4 * HOUR}, 20_000, id="a drain whose pairs relax"),
        pytest.param("BQ24650", 5527, {}, 5000, id="lead-acid that floats under pulses"),
        pytest.param("BQ24650", 111, {"record": ()}, 100_000, id="a chatter through four timers"),
    ],
)
def test_averaging_does_not_go_on_by_single_cycles(chip, seed, options, most_steps):
    """Following each of these takes millions of steps."""
    result = realistic_circuit(chip, seed).simulate(**options, max_steps=most_steps)
    assert result.stats.time_averaged > 0


@pytest.mark.parametrize(("chemistry", "cells", "v_reg", "soc"), [("lead-acid", 3, 6.9, 0.8), ("nmc", 2, 8.4, 0.97)])
def test_the_taper_of_a_cell_whose_current_changes_sign_with_each_pulse(chemistry, cells, v_reg, soc):
    """A cell's polarisation is larger in charge than in discharge, so it rectifies the pulses."""
    device = cb.BQ24650(r_sr=0.02, r1=100e3, r2=100e3 * (v_reg / 2.1 - 1), r3=499e3, r4=76.8e3, term_en=False)
    parts = 12.0, cb.Battery(8, chemistry, soc=soc, cells=cells), cb.PulsedLoad(0.01, 6.0, 0.06, 2)
    averaged, resolved = (
        device.simulate(*parts, duration=2 * HOUR, dt=600, samples="mean", resolve=each) for each in (False, True)
    )
    assert averaged.stats.time_averaged > HOUR
    assert averaged.i_bat[1:] == approx(resolved.i_bat[1:], abs=0.01 * resolved.i_load[1:].mean())


def test_an_idle_input_capacitor_follows_a_ramp_while_pulses_are_averaged():
    """The source stays too low for a cold start, so all that is stored is ½ c_in v²."""
    source, radio = cb.Supply(cb.Signal([0, DAY], [0, 0.3], "linear"), 100), cb.PulsedLoad(0, 1e-3, 0.01, 10)
    result = harvester().replace(c_in=10e-6).simulate(source, None, radio, record=(), _is_trial=True)
    assert result.stats.time_averaged > 0.9 * DAY
    assert result.summary.energy_storage == approx(0.5 * 10e-6 * 0.3**2, rel=0.01)


@pytest.mark.parametrize(
    ("chip", "seed"),
    [
        pytest.param("BQ24650", 62, id="recharges that a threshold begins"),
        pytest.param("BQ24050", 12, id="tapers under slow pulses"),
    ],
)
def test_a_polarisation_that_settles_within_each_cycle(chip, seed):
    """The run is not checked, since that could hide an error by returning the resolved run."""
    circuit = realistic_circuit(chip, seed)
    averaged, resolved = (circuit.simulate(record=(), resolve=each, _is_trial=True) for each in (False, True))
    assert averaged.stats.steps < 0.2 * resolved.stats.steps
    assert averaged.summary.energy_in == approx(resolved.summary.energy_in, rel=0.003)


def test_a_storage_falls_through_the_regulation_voltage_while_it_feeds_the_chip():
    """In dim light an idle converter drains the storage more than one that holds it. Some of these pass just then."""
    device = cb.BQ24650(
        r_sr=0.08, r1=100e3, r2=557e3, r3=499e3, r4=35.7e3, term_en=False, inductance=22e-6, c_out=4.7e-6
    )
    v_reg = device.setpoints.v_reg
    storage = cb.Capacitor(1.0, v_reg + np.linspace(1e-3, 2e-2, 100), esr=0.1)
    summary = device.simulate(
        cb.SolarPanel(21.6, 0.2, 18, 0.18, 6), storage, duration=30, record=(), resolve=True
    ).summary
    assert (summary.v_bat_final < v_reg).all()


def test_an_overloaded_rail_in_dropout_lets_its_load_brown_out():
    """The load sags the weak battery below the load's own threshold, and takes more than the converter's limit."""
    circuit = random_circuit("BQ25570", 857)
    assert circuit.simulate(duration=36_000, record=()).summary.uptime < 1


def test_a_limited_supply_sags_until_the_switching_losses_let_it_meet_the_current():
    """At its full voltage the supply lacks the current for the precharge, and at the input loop's it has too much."""
    circuit = random_circuit("BQ24650", 1175, durations=(10, 3e5))
    result = circuit.simulate(duration=28.5, dt=0.5)
    assert result.i_in[-1] == approx(circuit.inputs["source"].current_limit)
    assert result.i_out[-1] == approx(circuit.device.setpoints.i_precharge, rel=0.01)
