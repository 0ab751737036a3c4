"""Many brief calls of `step`, which follow a cached linearisation without running the integrator."""

import copy
import pickle

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from random_circuits import DEVICES, HARVESTERS, SEEDS, random_circuit
from reference import HOUR, cell, charger, panel

LIGHTS = np.linspace(0, 1200, 70)
"""Enough for more than two blocks of circuits, from dark over a panel's limit to the programmed current."""
random_circuits = pytest.mark.parametrize(
    ("chip", "seed"), [(chip, seed) for chip in sorted(DEVICES.keys() - HARVESTERS.keys()) for seed in SEEDS]
)


def stacked(readings, name):
    return np.stack([reading[name] for reading in readings], axis=-1)


def are_same(first, second):
    return all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize("source", [5.0, panel()], ids=["supply", "panel"])
def test_a_whole_charge_by_the_second_equals_simulate(source):
    device, inputs = charger(1500), (source, cell(0.1), 2e-3)
    result = device.simulate(*inputs, duration=5000, dt=1)
    readings = [device.step(*inputs, dt=1) for _ in range(5000)]
    assert result.mode[-1] == cb.Mode.DONE
    assert np.array_equal(stacked(readings, "mode"), result.mode[1:])
    for name, tolerance in {"v_bat": 2e-6, "i_bat": 1e-5, "soc": 2e-6, "v_in": 2e-3, "temp_junction": 0.03}.items():
        assert stacked(readings, name) == approx(result[name][1:], abs=tolerance), name


@random_circuits
def test_hundreds_of_steps_equal_simulate(chip, seed):
    circuit = random_circuit(chip, seed, (1.0, 30.0))
    dt = circuit.duration / 307
    result = circuit.simulate(dt=dt, resolve=True)
    readings = [circuit.device.step(**circuit.inputs, dt=dt, resolve=True) for _ in range(307)]
    # An oscillation gathers a phase error, so its samples agree only in most places.
    compare = np.median if any(event.count > 1 for event in result.events) else np.max
    for name, tolerance in {"v_bat": 2e-3, "soc": 5e-4, "temp_junction": 0.05}.items():
        assert compare(np.abs(stacked(readings, name) - result[name][1:])) < tolerance, name


@random_circuits
def test_a_copy_goes_on_bit_for_bit_at_any_step(chip, seed):
    circuit = random_circuit(chip, seed, (1.0, 30.0))
    twin, dt = copy.copy(circuit.device), circuit.duration / 60
    for _ in range(60):
        twin = pickle.loads(pickle.dumps(twin))
        assert twin.step(**circuit.inputs, dt=dt) == circuit.device.step(**circuit.inputs, dt=dt)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_batch_equals_its_members_while_the_load_of_one_changes(threads):
    def loads(count):
        return np.where(np.arange(70) == 33, 1e-3 * (count // 7), 2e-3)

    device, battery = charger(3000), cell(0.02, 0.8)
    batch = [device.step(panel(LIGHTS), battery, loads(count), dt=2, threads=threads) for count in range(150)]
    assert len(set(batch[-1].mode)) > 2
    for index in (0, 5, 31, 32, 33, 64, 69):
        member, light = charger(3000), panel(LIGHTS[index])
        for count, reading in enumerate(batch):
            alone = member.step(light, battery, loads(count)[index], dt=2)
            assert all(alone[name] == reading[name][index] for name in alone if name != "time")


def test_a_part_that_changes_acts_at_once():
    device, currents = charger(1500), np.repeat([1e-3, 0.3, 0.0], 20)
    readings = [device.step(panel(), cell(), current, dt=1) for current in currents]
    load = cb.Signal([0, 20, 40], [1e-3, 0.3, 0.0])
    result = charger(1500).simulate(panel(), cell(), load, duration=60, dt=1)
    assert stacked(readings, "i_load") == approx(currents)
    assert stacked(readings, "soc") == approx(result.soc[1:], abs=1e-8)


def test_an_array_that_is_changed_in_place_acts_at_once():
    device, battery, loads = charger(), cell(), np.array([1e-3, 2e-3])
    for _ in range(5):
        device.step(5, battery, loads, dt=1)
    loads[1] = 0.1
    assert device.step(5, battery, loads, dt=1).i_load == approx([1e-3, 0.1])


def test_a_step_of_another_length_moves_its_own_charge():
    device, lengths = charger(), [1, 1, 1, 30, 30, 1e-3, 1e-3, 1, 1]
    readings = [device.step(0, cell(soc=0.55), 0.2, dt=dt) for dt in lengths]
    assert stacked(readings, "soc") == approx(0.55 - (0.2 + 0.35e-6) * np.cumsum(lengths) / 3600, abs=1e-10)


def test_the_safety_timer_runs_on():
    device, inputs = cb.BQ24050(r_iset=1e3), (5, cell(100))
    expiry = device.simulate(*inputs, duration=100 * HOUR, record=()).summary.first(cb.Mode.FAULT)
    while (reading := device.step(*inputs, dt=7)).mode != cb.Mode.FAULT:
        assert reading.time < expiry
    assert reading.time >= expiry


def test_a_run_can_go_on_from_where_the_steps_ended():
    device, inputs = cb.BQ24050(r_iset=1e3), (5, cell(100), 2e-3)
    whole = device.simulate(*inputs, duration=100 * HOUR, record=()).summary
    for _ in range(500):
        device.step(*inputs, dt=1)
    rest = device.simulate(*inputs, duration=100 * HOUR - 500, record=(), initial=device.state).summary
    assert (rest.soc_final, rest.first(cb.Mode.FAULT)) == approx((whole.soc_final, whole.first(cb.Mode.FAULT)))


def test_one_circuit_widens_into_a_batch():
    device, twin = charger(1500), charger(1500)
    for _ in range(10):
        device.step(panel(), cell(), 2e-3, dt=1)
        twin.step(panel(), cell(), np.full(70, 2e-3), dt=1)
    for _ in range(10):
        assert are_same(*(each.step(panel(LIGHTS), cell(), 2e-3, dt=1) for each in (device, twin)))


def test_a_step_that_fails_loses_nothing():
    devices, inputs = (charger(1500), charger(1500)), (panel(LIGHTS), cell(), 2e-3)
    for _ in range(3):
        with pytest.raises(cb.InputError):
            devices[0].step(panel(LIGHTS), cell(), np.zeros(3), dt=1)
        for _ in range(5):
            assert are_same(*(device.step(*inputs, dt=1) for device in devices))
