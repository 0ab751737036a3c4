"""`samples="mean"`, what `result.stats` and the warnings say of a run, and the words of the `max_steps` error."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import ledger, near_ledger
from harvesters import SOLAR
from realistic_circuits import realistic_circuit
from reference import DAY, HOUR, cell, charger

I_SLEEP, I_ACTIVE = 1e-3, 0.1
CHIP_DRAIN = 0.35e-6
"""Without an input, SLUSEV4 6.5."""

both_ways = pytest.mark.parametrize("resolve", [False, True], ids=["averaged", "resolved"])


def pulses(width, period):
    return cb.PulsedLoad(I_SLEEP, I_ACTIVE, duration=width, period=period)


def charge_drawn(time, width, period):
    """The integral of the current of `pulses` from 0 to `time`."""
    periods, rest = np.divmod(time, period)
    return I_SLEEP * time + (I_ACTIVE - I_SLEEP) * (periods * width + np.minimum(rest, width))


def discharge(load, **options):
    return charger().simulate(0, cell(soc=0.55), load, **options)


@both_ways
@pytest.mark.parametrize(("width", "period"), [(0.3, 1.7), (1e-3, 7.3), (2.5, 4.1)])
def test_a_mean_sample_counts_the_part_of_each_slow_pulse_in_its_interval(width, period, resolve):
    result = discharge(pulses(width, period), duration=60, dt=1, samples="mean", resolve=resolve)
    expected = np.diff(charge_drawn(np.arange(61.0), width, period))
    assert result.i_load[1:] == approx(expected, rel=1e-9)
    assert result.i_bat[1:] == approx(-expected - CHIP_DRAIN, rel=1e-3)


@both_ways
def test_a_mean_sample_of_whole_periods_is_the_mean_current(resolve):
    result = discharge(pulses(0.01, 0.5), duration=HOUR, dt=60, samples="mean", resolve=resolve)
    assert result.i_load[1:] == approx(charge_drawn(0.5, 0.01, 0.5) / 0.5, rel=1e-6)
    assert (result.stats.time_averaged > 0) != resolve


@both_ways
def test_a_mean_sample_of_a_fractional_number_of_periods_is_within_one_pulse(resolve):
    """An interval holds 85 or 86 pulses. Averaging spreads them evenly, and `resolve=True` counts them."""
    result = discharge(pulses(0.01, 0.7), duration=HOUR, dt=60, samples="mean", resolve=resolve)
    expected = np.diff(charge_drawn(np.arange(61) * 60.0, 0.01, 0.7))
    assert result.i_load[1:] * 60 == approx(expected, abs=1e-9 if resolve else I_ACTIVE * 0.01)


def test_the_first_sample_and_the_mode_stay_instants():
    supply = cb.Signal([0, 95], [5.0, 0.0])
    parts = (supply, cell(), pulses(0.3, 7))
    means, instants = (charger().simulate(*parts, duration=200, dt=10, samples=kind) for kind in ("mean", "instant"))
    assert means.i_load[0] == approx(I_ACTIVE)
    assert means.v_in[9:12] == approx([5.0, 2.5, 0.0], abs=1e-3)
    for channel in ("mode", "limit", "fault", "stat", "pg"):
        assert np.array_equal(getattr(means, channel), getattr(instants, channel))


@both_ways
@pytest.mark.parametrize("period", [0.7, 97])
def test_the_means_add_up_to_the_totals_of_a_whole_charge(period, resolve):
    """The supply is an ideal 5 V, so the energy that it gives is 5 V times its charge."""
    load = pulses(0.02 * period, period)
    result = charger().simulate(5, cell(), load, duration=3 * HOUR, dt=60, samples="mean", resolve=resolve)
    summary, tolerance = result.summary, 1e-6 if resolve else 1e-3
    assert summary.time_in(cb.Mode.DONE) > 0
    assert result.i_bat[1:].sum() * 60 == approx(summary.charge_ah * HOUR, rel=tolerance)
    assert 5 * result.i_in[1:].sum() * 60 == approx(summary.energy_in, rel=tolerance)
    assert result.i_load[1:].sum() * 60 == approx(charge_drawn(3 * HOUR, 0.02 * period, period), rel=tolerance)


@both_ways
def test_the_means_add_up_to_the_energy_of_a_load_at_a_fixed_voltage(resolve):
    result = charger().simulate(0, 3.7, pulses(0.01, 0.7), duration=HOUR, dt=60, samples="mean", resolve=resolve)
    assert 3.7 * result.i_load[1:].sum() * 60 == approx(result.summary.energy_load, rel=1e-6)
    assert result.summary.energy_load == approx(3.7 * charge_drawn(HOUR, 0.01, 0.7), rel=1e-6)


def test_a_resolved_run_averages_nothing_and_has_no_error():
    stats = discharge(pulses(0.01, 1), duration=HOUR, record=(), resolve=True).stats
    assert (stats.time_averaged, stats.error) == (0, 0)
    assert stats.steps >= 2 * HOUR


def test_a_run_without_cycles_averages_nothing_and_has_no_error():
    stats = discharge(cb.CurrentLoad(0.01), duration=HOUR, record=()).stats
    assert (stats.time_averaged, stats.error) == (0, 0)


def test_an_averaged_run_gives_its_time_and_a_small_error():
    stats = discharge(pulses(0.01, 1), duration=DAY, record=()).stats
    assert 0.99 * DAY < stats.time_averaged <= DAY
    assert 0 < stats.error < 0.01
    assert stats.steps < DAY / 100


def test_each_circuit_of_a_batch_has_its_own_time_averaged():
    stats = discharge(pulses(0.01, [1, 6 * HOUR]), duration=DAY, record=()).stats
    assert stats.time_averaged == approx([DAY, 0], rel=0.01)
    assert stats.error[1] == 0


def max_steps_error(*parts, max_steps):
    with pytest.raises(cb.SimulationError) as raised:
        charger().simulate(*parts, duration=DAY, resolve=True, max_steps=max_steps)
    return str(raised.value)


def test_the_max_steps_error_gives_the_limit_the_period_of_the_pulses_and_the_time():
    """Each period takes two steps, so step 101 ends with the pulse that starts at 100 s."""
    message = max_steps_error(0, 3.7, pulses(0.5, 2), max_steps=100)
    assert "the run took over max_steps=100 steps, in a cycle that repeats about every 2 s" in message
    assert "at t = 100.5 s" in message


def test_the_max_steps_error_names_an_oscillation_and_its_period():
    """From 3.5 V to 3 V and back, 1 F takes 0.5 C/(0.6 A − 0.5 A) + 0.5 C/0.5 A = 6 s."""
    load = cb.CurrentLoad(0.6, v_off=3.0, v_on=3.5)
    message = max_steps_error(5, cb.Capacitor(1.0, voltage=3.5), load, max_steps=200)
    assert "max_steps=200 steps, in the oscillation between CHARGE" in message
    assert "CHARGE with a load out" in message
    assert "with a period of about 6 s" in message


def test_the_max_steps_error_says_so_if_nothing_oscillates():
    assert "the run took over max_steps=3 steps, although nothing oscillates" in max_steps_error(5, cell(), max_steps=3)


def plug_in_a_nearly_full_battery(time, duration=4000, **options):
    """Until then the charger alternates between CHARGE and DONE. The battery is above the recharge threshold."""
    battery = cb.Battery(duration / 4000, soc=0.92, connected=cb.Signal([0, time], [False, True]))
    device = cb.BQ25176M(r_iset=600, r_vset=27.4e3, c_out=1e-4)
    return device.simulate(5.0, battery, 1e-3, duration=duration, record=(), **options)


def test_a_run_warns_if_the_phase_of_an_oscillation_decides_its_outcome():
    times = 30 + 0.007 * np.arange(8)
    energies = [plug_in_a_nearly_full_battery(time, resolve=True).summary.energy_in for time in times]
    assert max(energies) > 10 * min(energies)
    for time in times:
        with pytest.warns(cb.AccuracyWarning, match=r"CHARGE.*whose phase decides what happens at t = 30"):
            plug_in_a_nearly_full_battery(time)


def test_a_run_that_is_cheap_to_follow_keeps_the_phase():
    for time in 30 + 0.007 * np.arange(8):
        default, resolved = (plug_in_a_nearly_full_battery(time, 400, resolve=it).summary for it in (False, True))
        assert default.energy_in == approx(resolved.energy_in, rel=1e-3)


def test_a_run_does_not_warn_if_every_phase_leads_to_the_same_outcome():
    battery = cb.Battery(0.1, soc=0.5, connected=cb.Signal([0, 30], [False, True]))
    device = cb.BQ25176M(r_iset=600, r_vset=27.4e3, c_out=1e-4)
    stats = device.simulate(5.0, battery, 1e-3, duration=4000, record=()).stats
    assert stats.time_averaged > 25
    assert stats.error < 1e-3


def test_a_run_warns_if_it_takes_more_than_its_source_has():
    """The source offers 5.68² / (4 × 12.1) W, which is more than the converter can draw."""
    device = cb.BQ25504(**SOLAR, c_stor=1e-4, c_in=np.array([4.7e-6, 3.2e-4]))
    with pytest.warns(cb.AccuracyWarning, match=r"circuit \[1\] took .* from a source that had 53\.3\d J"):
        device.simulate(cb.Supply(5.68, resistance=12.1), cb.Capacitor(4.3, esr=0.16), duration=80, record=())


def test_a_window_closes_before_any_current_has_flowed():
    """In the first light, the charger restarts a thousand times a second into a node that stays at 0 V."""
    source, load = cb.SolarPanel(11.1, 0.0703, 9, 0.0636, irradiance=2), cb.PulsedLoad(3e-4, 0.013, 0.0225, 0.1)
    device = cb.BQ25176M(r_iset=4990, r_vset=27.4e3, c_out=2.2e-6)
    result = device.simulate(source, None, load, duration=DAY, record=(), max_steps=100_000)
    assert result.stats.time_averaged > 0.9 * DAY


def sensitive_node(farads=0.0461, **options):
    """Whether it lives through its second night depends on the moment of a pulse at which VBAT_OK falls."""
    circuit = realistic_circuit("BQ25570", 3031)
    circuit.inputs["storage"] = circuit.inputs["storage"].replace(capacitance=farads)
    return circuit.simulate(duration=314_000, **options)


@pytest.mark.parametrize("sampling", [{"record": ()}, {"dt": 2500}])
def test_a_sensitive_run_that_is_wrong_gives_way_to_the_resolved_one(sampling):
    unchecked, checked = sensitive_node(**sampling, _is_trial=True), sensitive_node(**sampling)
    resolved = sensitive_node(**sampling, resolve=True)
    assert ledger(unchecked.summary) != near_ledger(resolved.summary, 0.01)
    assert (checked.summary, checked.events, checked.stats) == (resolved.summary, resolved.events, resolved.stats)
    assert all(np.array_equal(checked[name], resolved[name]) for name in resolved.channels)
    # These come from further runs, which must give way too.
    assert sum(checked.summary.losses.values()) == approx(resolved.summary.energy_loss, rel=1e-6)
    assert checked.monthly().energy_in.sum() == approx(resolved.summary.energy_in, rel=1e-6)


def test_a_node_that_only_just_dies_does_so_when_it_is_averaged():
    """It dies 36 s before dawn, which neither a smaller nor a larger storage shows."""
    checked, resolved = (sensitive_node(0.0498, record=(), resolve=each) for each in (False, True))
    assert ledger(checked.summary) == near_ledger(resolved.summary, 0.01)


def test_a_sensitive_run_warns_if_it_cannot_afford_the_resolved_one():
    most = 3 * sensitive_node(record=(), _is_trial=True).stats.steps
    with pytest.warns(cb.AccuracyWarning, match="so sensitive that a slight error changes .*resolve=True"):
        result = sensitive_node(record=(), max_steps=int(most))
    assert result.stats.time_averaged > 0
    assert result.stats.error > 0.01


def test_a_sensitive_run_that_is_right_does_not_warn():
    """The run ends as the load is about to brown out, so a smaller capacitor changes whether it does."""
    load = cb.PulsedLoad(0, 0.01, duration=0.01, period=0.1, v_off=3.0, v_on=3.5)
    # 1 mA on average takes 1 F from 4 V to 3 V in 1,000 s.
    first, smaller = (
        cb.BQ25176M(r_iset=600, r_vset=27.4e3).simulate(0, cb.Capacitor(farads, 4.0), load, duration=997, record=())
        for farads in (1.0, 0.993)
    )
    assert first.stats.time_averaged > 900
    assert first.summary.uptime == 1 > smaller.summary.uptime
    assert first.stats.error < 0.01
