"""Sliding modes: the circuit is pushed towards a threshold from both sides, so that it would switch infinitely fast.

A real board chatters there and goes on. The solver must go on too, and not end in "switches without end".
"""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
import invariants
from bench import ledger_error
from guarantees import GENERATORS, violations
from random_circuits import Circuit, Dice, random_circuit

MAX_STEPS = 1_000_000
"""A run that chatters without progress fails after this many steps, instead of hanging."""

CHARGERS = {
    "BQ25176M": (cb.BQ25176M(r_iset=600, r_vset=27.4e3), 5.0),
    "BQ24050": (cb.BQ24050(r_iset=1e3), 5.0),
    "BQ24052": (cb.BQ24052(r_iset=1e3), 5.0),
    "BQ25308": (cb.BQ25308(r_ichg=80e3, r_vset=10e3), 5.0),
    "BQ24650": (cb.BQ24650(r_sr=0.08, r1=100e3, r2=100e3, r3=270e3, r4=100e3, inductance=22e-6), 9.0),
}
"""Each charges at about 0.5 A to 4.2 V, from the supply voltage beside it."""


@pytest.mark.parametrize("chip", CHARGERS)
def test_a_load_whose_thresholds_lie_on_both_sides_of_the_charge_voltage(chip):
    """The battery starts above `v_on`. The load then sags it by 2 V, browns out, and finds it above `v_on` again."""
    device, supply = CHARGERS[chip]
    battery, load = cb.Battery(0.01, voltage=4.3, r0=1, rc=[]), cb.CurrentLoad(2, v_off=4.17, v_on=4.22)
    result = device.simulate(supply, battery, load, duration=2, max_steps=MAX_STEPS)
    summary = result.summary
    assert list(invariants.bookkeeping(result)) == []
    # While the load chatters, the pin stays between its thresholds. The battery gives at most (4.3 V - v_off) / r0.
    assert load.v_off * 0.99 <= summary.v_bat_final <= summary.v_bat_max <= 4.3 * 1.01
    assert 0 < -summary.charge_ah * 3600 <= (4.3 - load.v_off) / battery.r0 * summary.duration
    assert summary.energy_load > 0
    # The battery's 0.13 A and the charger's 0.54 A can feed the load's 2 A for a third of the time at best.
    assert summary.uptime < 0.34


@pytest.mark.parametrize("chip", CHARGERS)
def test_a_battery_above_the_charge_voltage_feeds_a_chattering_load_alone(chip):
    """The pin's mean lies between the load's thresholds, so Ohm's law bounds the current of a battery that is large."""
    device, supply = CHARGERS[chip]
    battery, load = cb.Battery(100, voltage=4.3, r0=1, rc=[]), cb.CurrentLoad(2, v_off=4.17, v_on=4.22)
    summary = device.simulate(supply, battery, load, duration=2, resolve=True).summary
    assert 4.3 - load.v_on <= -summary.charge_ah * 3600 / 2 <= 4.3 - load.v_off


@pytest.mark.parametrize("chip", CHARGERS)
def test_chatter_ends_once_the_battery_no_longer_restarts_the_load(chip):
    """The charger cannot lift the pin to `v_on`, so the battery comes to rest there, less its own small drain."""
    device, supply = CHARGERS[chip]
    battery, load = cb.Battery(0.001, voltage=4.3, r0=1, rc=[]), cb.CurrentLoad(2, v_off=4.17, v_on=4.22)
    result = device.simulate(supply, battery, load, duration=30, resolve=True, max_steps=MAX_STEPS)
    assert list(invariants.bookkeeping(result)) == []
    assert result.summary.v_bat_final == approx(load.v_on, abs=1e-3)


@pytest.mark.parametrize("order", [1, -1], ids=["low first", "high first"])
def test_of_two_heavy_loads_only_the_one_that_restarts_lower_chatters(order):
    """That load pulls the pin down again before it gets to the other's `v_on`, in whichever order they are given."""
    device, _ = CHARGERS["BQ25176M"]
    low, high = cb.CurrentLoad(2, v_off=3.5, v_on=3.6), cb.CurrentLoad(3, v_off=3.55, v_on=3.8)
    battery = cb.Battery(100, voltage=4, r0=1, rc=[])
    summary = device.simulate(0, battery, [low, high][::order], duration=1, resolve=True).summary
    assert low.v_off < summary.v_bat_final < low.v_on


def test_a_load_that_would_pull_the_pin_below_zero_slides_at_its_threshold():
    """Each pulse would take 5.9 V from a battery of 4.1 V."""
    device, supply = CHARGERS["BQ24650"]
    battery, load = cb.Battery(1, voltage=4.1, r0=1.43, rc=[]), cb.PulsedLoad(0.04, 4.1, 0.1, 0.3, v_off=4.06)
    result = device.simulate(cb.Supply(supply, current_limit=0.22), battery, load, duration=3, resolve=True)
    assert list(invariants.bookkeeping(result)) == []
    assert result.summary.v_bat_min == approx(load.v_off)


def power_path_charger():
    return cb.BQ25308(r_ichg=20e3, r_vset=10e3, power_path=True)


def panel(irradiance):
    """Its short-circuit current is 3.15 mA for each W/m²."""
    return cb.SolarPanel(7.4, 3.15, 6, 2.88, irradiance)


@pytest.mark.parametrize(
    ("load", "irradiance"),
    [(0.01, np.linspace(3.7, 3.9, 201)), (0.87, np.linspace(281, 282.5, 301))],
    ids=["10 mA", "870 mA"],
)
def test_a_power_path_whose_panel_barely_covers_the_load(load, irradiance):
    """The panel feeds the load first, and next to nothing is left for a charge. The critical band is very narrow."""
    parts = panel(irradiance), cb.Battery(2, voltage=4.18), load
    summary = power_path_charger().simulate(*parts, duration=2, record=(), max_steps=MAX_STEPS).summary
    assert ledger_error(summary).max() < 1e-6
    assert summary.uptime == approx(1)
    assert (summary.energy_in <= summary.energy_available * 1.001).all()
    assert summary.v_bat_max.max() < 4.2 * 1.01


@pytest.mark.parametrize("load", [0.01, cb.PulsedLoad(0.01, 0.9, 1, 30)], ids=["steady", "pulsed"])
def test_a_power_path_as_the_light_rises_through_the_load_current(load):
    """The panel begins to cover 10 mA after about 45 s."""
    light = cb.Signal([0, 60], [0, 5], "linear")
    inputs = {"source": panel(light), "storage": cb.Battery(1, soc=0.9), "load": load}
    assert violations(Circuit(power_path_charger(), inputs, 60)) == []


def test_a_power_path_whose_resistor_takes_the_supply_into_its_current_limit():
    """4.5 Ω would take 1.11 A at 5 V. The supply sags until its 1 A suffices, which is still above the battery."""
    parts = cb.Supply(5, current_limit=1), cb.Battery(2, voltage=3.7), cb.ResistorLoad(4.5)
    result = power_path_charger().simulate(*parts, duration=2, dt=0.1, resolve=True)
    assert list(invariants.bookkeeping(result)) == []
    assert result["i_in"] == approx(1)
    assert result["v_sys"] == approx(4.5 * result["i_load"])
    # Until the charge starts, the resistor has all but the chip's own microamperes.
    assert result["v_sys"][1] == approx(4.5, rel=1e-3)
    assert 3.7 < result["v_sys"][-1] < 4.5
    assert result["i_bat"][-1] > 0


def any_load(dice, current, **thresholds):
    """A load of any kind that takes `current` at 4.2 V."""
    return dice.choice(
        [
            cb.CurrentLoad(current, **thresholds),
            cb.ResistorLoad(4.2 / current, **thresholds),
            cb.PowerLoad(4.2 * current, **({"v_off": 2.5} | thresholds)),
            cb.PulsedLoad(current / 100, current, 0.1, 0.3, **thresholds),
        ]
    )


def heavy_loads_near_the_charge_voltage(dice):
    device, volts = dice.choice([*CHARGERS.values(), (power_path_charger(), 5.0)])
    supplies = [
        volts,
        cb.Supply(volts, resistance=dice.spread(0.1, 20)),
        cb.Supply(volts, current_limit=dice.spread(0.02, 1)),
    ]
    battery = cb.Battery(dice.spread(1e-4, 0.1), voltage=dice.between(4.05, 4.33), r0=dice.spread(0.05, 2))
    loads = [
        any_load(dice, dice.spread(0.1, 5), v_off=v_off, v_on=v_off + dice.choice([0, 0.01, 0.05, 0.15]))
        for v_off in [dice.between(4, 4.25) for _ in range(dice.randint(1, 2))]
    ]
    return Circuit(device, {"source": dice.choice(supplies), "storage": battery, "load": loads}, 3)


def a_source_that_barely_covers_the_load(dice):
    i_load = dice.spread(0.003, 2)
    # The chip itself takes 1.25 mA while it charges.
    i_source = (i_load + 1.25e-3) * (1 + dice.choice([-1, 1]) * dice.spread(1e-4, 0.3))
    light = i_source / 3.08e-3
    sources = [
        panel(light),
        panel(cb.Signal([0, 2], [0.9 * light, 1.15 * light][:: dice.choice([-1, 1])], "linear")),
        cb.Supply(5, resistance=0.8 / i_source),
        cb.Supply(5, current_limit=i_source),
    ]
    thresholds = dice.choice([{}, {"v_off": dice.between(3.9, 4.2)}, {"v_off": 4, "v_on": dice.between(4, 4.3)}])
    battery = cb.Battery(dice.spread(0.01, 3), voltage=dice.between(3.9, 4.21), r0=dice.spread(0.02, 1))
    inputs = {"source": dice.choice(sources), "storage": battery, "load": any_load(dice, i_load, **thresholds)}
    return Circuit(power_path_charger(), inputs, 2)


@pytest.mark.parametrize("family", [heavy_loads_near_the_charge_voltage, a_source_that_barely_covers_the_load])
def test_random_circuits_near_a_sliding_mode_run_and_keep_the_invariants(family):
    for seed in range(2000):
        circuit = family(Dice(seed))
        result = circuit.simulate(resolve=True, record=(), max_steps=MAX_STEPS)
        assert [*invariants.bookkeeping(result), *invariants.overcharge(circuit, result.summary)] == [], seed


def test_a_storage_that_rests_at_a_threshold_on_a_ramp_takes_an_energy_that_is_smooth_in_its_size():
    """The charger runs for 0.6 % of the time, and its power ramps by more than all that flows on average."""
    circuit, energies = random_circuit("BQ25308", 489), []
    battery = circuit.inputs["storage"]
    for factor in (0.986, 0.993, 1, 1.007, 1.014, 1.02):
        circuit.inputs["storage"] = battery.replace(capacity_ah=factor * battery.capacity_ah, r0=battery.r0 / factor)
        energies.append(circuit.simulate(record=(), _is_trial=True).summary.energy_in)
    # The chip's own losses are over nine tenths of it, so the battery's size hardly matters.
    assert max(energies) < 1.005 * min(energies)


def test_a_latch_between_charging_and_done_is_not_taken_for_a_sliding_mode():
    """The cell is recharged again and again. A battery that is 0.05 % smaller must draw the same energy."""
    circuit, energies = GENERATORS["realistic"]("BQ25570", 13), []
    battery = circuit.inputs["storage"]
    for factor in (0.9995, 1, 1.0005):
        circuit.inputs["storage"] = battery.replace(capacity_ah=factor * battery.capacity_ah, r0=battery.r0 / factor)
        energies.append(circuit.simulate(record=(), _is_trial=True).summary.energy_in)
    assert max(energies) < 1.01 * min(energies)
