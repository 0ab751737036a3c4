"""The solver's six guarantees, on seeded random circuits. `make search` runs these tests on more seeds."""

import _thread
import multiprocessing
import threading
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import ledger, ledger_error, near_ledger
from harvesters import SOLAR
from random_circuits import DEVICES, HARVESTERS, SEEDS, Dice, random_circuit, scale_of
from reference import DAY, YEAR, cell, charger, panel, weather

SHORT = (0.05, 5.0)
"""Durations in which even the fastest oscillation can be followed cycle by cycle."""
CASES = [(chip, seed) for chip in DEVICES for seed in SEEDS]
SLOW = {("BQ25504", 22), *(("BQ25570", seed) for seed in (0, 9, 20, 37))}
"""At their full length these take up to a minute each, so `make regressions` runs them."""
random_circuits = pytest.mark.parametrize(("chip", "seed"), CASES)


@random_circuits
def test_dt_only_samples(chip, seed):
    circuit = random_circuit(chip, seed, SHORT)
    fine, coarse = (circuit.simulate(dt=circuit.duration / count, resolve=True) for count in (400, 4))
    assert coarse.summary == fine.summary
    assert coarse.events == fine.events
    assert coarse.v_bat == approx(fine.v_bat[::100], abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_edge_is_skipped(seed):
    dice = Dice(seed)
    starts = np.sort([dice.uniform(0, DAY) for _ in range(5)])
    widths = np.array([dice.spread(1e-5, 1e-2) for _ in starts])
    load = cb.Signal([0, *np.column_stack([starts, starts + widths]).ravel()], [0, *[0.2, 0] * len(starts)])
    with_pulses, without = (charger().simulate(0, cell(soc=0.5), x, duration=DAY + 1).summary for x in (load, None))
    assert (without.charge_ah - with_pulses.charge_ah) * 3600 == approx(0.2 * widths.sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("chip", "seed"), [pytest.param(*case, marks=[pytest.mark.regression] * (case in SLOW)) for case in CASES]
)
@pytest.mark.filterwarnings("ignore::chargebench.AccuracyWarning")
def test_the_ledger_closes_and_nothing_is_nan(chip, seed):
    """That holds for a run that warns of its accuracy too."""
    result = random_circuit(chip, seed).simulate()
    assert ledger_error(result.summary) < 1e-6
    assert result.summary.energy_in <= result.summary.energy_available * 1.001 + 1e-12
    assert all(np.isfinite(result[name]).all() for name in result.channels)
    assert not any(np.isnan(value) for value in result.summary.values())


@random_circuits
def test_averaged_cycles_agree_with_resolved_ones(chip, seed):
    circuit = random_circuit(chip, seed, SHORT)
    averaged, resolved = circuit.simulate(dt=circuit.duration / 5).summary, circuit.simulate(resolve=True).summary
    assert ledger(averaged) == near_ledger(resolved, 0.01)
    assert averaged.uptime == approx(resolved.uptime, abs=0.01)
    assert (averaged.uptime == 1) == (resolved.uptime == 1)


@pytest.mark.parametrize(
    ("chip", "seed"),
    [("BQ25176M", 285), ("BQ25176M", 484), ("BQ25308", 24), ("BQ25308", 358), ("BQ25308", 489), ("BQ25504", 480)],
)
def test_cycles_that_are_hard_to_average_take_few_steps(chip, seed):
    assert random_circuit(chip, seed).simulate(record=()).stats.steps < 50_000


@pytest.mark.parametrize("seed", SEEDS)
def test_a_brown_out_under_a_pulse_is_never_missed(seed):
    dice = Dice(seed)
    load = cb.PulsedLoad(1e-5, dice.spread(0.05, 0.5), dice.spread(1e-3, 1e-2), 1.0, v_off=3.3, v_on=3.5)
    inputs = {
        "source": 0,
        "storage": cb.Battery(dice.spread(1e-3, 3e-3), r0=0.5, rc=[]),
        "load": load,
        "duration": 2 * DAY,
    }
    averaged, resolved = (charger().simulate(**inputs, record=(), resolve=resolve) for resolve in (False, True))
    times = [
        next(event.time for event in result.events if "browns out" in event.cause) for result in (averaged, resolved)
    ]
    assert times[0] == approx(times[1], abs=1.01)


@pytest.mark.parametrize(
    "inputs",
    [
        {"source": panel(4), "storage": cell(2, 0.5), "load": 1e-5},
        {"source": 5, "storage": None, "load": 50e-6},
        {"source": 5, "storage": cell(2, 0.5), "load": cb.PulsedLoad(1e-5, 0.1, 5e-3, 1)},
    ],
    ids=["dawn", "no battery", "pulses"],
)
def test_a_year_of_fast_cycles_takes_few_steps(inputs):
    assert charger().simulate(**inputs, duration=YEAR, record=()).stats.steps < 10_000


@pytest.mark.parametrize("seed", SEEDS[:10])
@pytest.mark.parametrize("chip", DEVICES)
def test_a_batch_equals_its_members_bit_for_bit(chip, seed):
    circuit = random_circuit(chip, seed, (1, 1e4))
    temps = [-20.0, 25.0, 60.0, 110.0, 130.0]
    circuit.inputs["temp_ambient"] = temps
    batches = [circuit.simulate(threads=threads) for threads in (1, 3)]
    for index, temp in enumerate(temps):
        circuit.inputs["temp_ambient"] = temp
        alone = circuit.simulate()
        for batch in batches:
            assert all(np.array_equal(batch[name][index], alone[name]) for name in alone.channels)
            assert {name: value[index] for name, value in batch.summary.items()} == dict(alone.summary)
            assert batch.events[index] == alone.events


@random_circuits
def test_step_repeated_equals_simulate(chip, seed):
    circuit = random_circuit(chip, seed, (0.01, 0.1))
    dt = circuit.duration / 7
    result = circuit.simulate(dt=dt, resolve=True)
    readings = [circuit.device.step(**circuit.inputs, dt=dt, resolve=True) for _ in range(7)]
    for name, tolerance in {"v_bat": 2e-3, "soc": 5e-4, "temp_junction": 0.02}.items():
        assert [reading[name] for reading in readings] == approx(result[name][1:], abs=tolerance)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("chip", DEVICES)
@pytest.mark.filterwarnings("ignore:the circuit took .* from a source that had:chargebench.AccuracyWarning")
def test_an_operating_point_equals_a_long_run(chip, seed):
    """That holds too where a harvester keeps shorting a stiff source, and warns of how it refills `c_in`."""
    dice = Dice(seed)
    device, _ = DEVICES[chip](dice, None)
    meter = cb.SourceMeter(dice.between(0, 4.5), dice.spread(0.01, 1))
    supply = cb.Supply(scale_of(chip) * dice.between(3, 20), dice.spread(0.1, 30))
    inputs = (supply, meter, dice.spread(1e-4, 0.1))
    point, result = device.operating_point(*inputs), device.simulate(*inputs, duration=900, dt=300)
    if any(event.count > 1 and event.time_end > 600 for event in result.events) and chip in HARVESTERS:
        # Its cycles lie within each other, so no one sample stands for the run. The mean does, as in guarantee 4.
        later = device.simulate(*inputs, duration=1600, initial=result.state, record=()).summary
        assert point.i_bat == approx(later.charge_ah * 3600 / 1600, abs=0.01 * (point.i_in + point.i_load))
        return
    for name in ("v_in", "i_in", "i_out", "v_bat", "temp_junction", "mode", "limit", "fault"):
        assert point[name] == approx(result[name][-1], rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    "inputs",
    [
        (cb.Supply(3.55, 12.6), cb.SourceMeter(1.768, 0.0109), 9e-3),
        (cb.Supply(1.0, 100), cb.SourceMeter(2.3, 20), 5e-3),
    ],
)
def test_an_operating_point_that_never_settles_is_the_mean_of_a_long_run(inputs):
    chip = cb.BQ25504(**SOLAR)
    settled = chip.simulate(*inputs, duration=100, record=()).state
    run = chip.simulate(*inputs, duration=640, dt=0.01, initial=settled, resolve=True)
    point = chip.operating_point(*inputs)
    assert point.i_in == approx(run.i_in.mean(), rel=2e-3)
    assert point.temp_junction == approx(run.temp_junction.mean(), rel=1e-4)


def test_arrays_reach_numpy_without_a_copy():
    tracemalloc.start()
    result = charger().simulate(5, cell(), duration=1e6, dt=1, record=["v_bat"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * result.v_bat.nbytes


def peak_memory_after_one_year_and_ten():
    import resource

    inputs = (panel(weather().irradiance), None, 8e-3)
    charger().simulate(*inputs, duration=YEAR, record=())
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result = charger().simulate(*inputs, duration=10 * YEAR, record=(), max_events=100)
    return before, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, len(result.events), result.events.dropped


def test_memory_does_not_follow_the_duration():
    pytest.importorskip("resource")
    # The peak belongs to the whole process, so the peak of an earlier test would hide any growth. A child that is
    # forked or spawned from here inherits that peak on Linux. A child of the small fork server does not.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
        before, after, events_kept, events_dropped = process.submit(peak_memory_after_one_year_and_ten).result()
    assert after < 1.01 * before
    assert (events_kept, events_dropped > 0) == (100, True)


@pytest.mark.parametrize("load", [1e-3, [1e-3] * 8], ids=["one circuit", "a batch"])
def test_the_gil_is_released_and_ctrl_c_stops_a_run(load):
    pressed = []

    def press():
        pressed.append(time.monotonic())
        _thread.interrupt_main()

    threading.Timer(0.1, press).start()
    with pytest.raises(KeyboardInterrupt):
        charger().simulate(5, None, load, duration=YEAR, record=(), resolve=True)
    assert time.monotonic() - pressed[0] < 0.5
