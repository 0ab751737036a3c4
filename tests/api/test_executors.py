"""A batch on an executor equals the same batch run here."""

import _thread
import multiprocessing
import pickle
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import chargebench as cb
from random_circuits import DEVICES, random_circuit
from reference import DAY, HOUR, cell, charger, panel, weather


class Wire(Executor):
    """Runs each task at once, with all that comes and goes pickled."""

    _max_workers = 2

    def __init__(self):
        self.sent = []

    def submit(self, function, /, *args):
        task, future = pickle.dumps((function, args)), Future()
        self.sent.append(len(task))
        function, args = pickle.loads(task)
        future.set_result(pickle.loads(pickle.dumps(function(*args))))
        return future


def cluster():
    plain = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=plain
    )


@pytest.fixture(scope="module", params=["threads", "spawned processes", "dask"])
def executor(request):
    if request.param == "dask":
        with cluster() as workers, Client(workers) as client:
            yield client
    elif request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def assert_same(spread, local):
    assert (spread.shape, spread.channels) == (local.shape, local.channels)
    for name in ("time", *local.channels):
        np.testing.assert_array_equal(spread[name], local[name], strict=True)
    for name in (*local.summary, "_conditions", "_events_dropped", "_steps", "_time_averaged", "_error"):
        np.testing.assert_array_equal(getattr(spread.summary, name), getattr(local.summary, name), strict=True)
    assert [spread.events[k] for k in np.ndindex(local.shape) if k] == [
        local.events[k] for k in np.ndindex(local.shape) if k
    ]
    assert local.shape or spread.events == local.events
    assert pickle.dumps(spread.state) == pickle.dumps(local.state)


def compare(executor, device, *parts, **options):
    local = device.simulate(*parts, **options)
    assert_same(device.simulate(*parts, **options, executor=executor), local)
    return local


def test_a_grid_across_device_and_parts_is_the_same_anywhere(executor):
    source = panel(weather().irradiance, weather().temp_air)
    devices, cells = charger([[1000], [1500], [3000]]), cell([0.1, 0.5, 1, 2, 4], 0.5)
    first = compare(executor, devices, source, cells, 8e-3, duration=3 * DAY)
    compare(executor, devices, source, cells, [[[1e-3]], [[0.02]]], duration=DAY, initial=first.state, threads=2)


def test_failed_circuits_are_the_same_anywhere(executor):
    radios = cb.PulsedLoad(0, 0.1, 0.01, [0.1, 600, 700, 0.2, 800, 0.1] * 3)
    options = {"duration": HOUR, "resolve": True, "max_steps": 5000, "errors": "nan"}
    first = compare(executor, charger(), 5, cell(), radios, **options)
    second = compare(executor, charger([[600], [900]]), 5, cell(), **options, initial=first.state)
    assert second.failed.tolist() == [[True, False, False, True, False, True] * 3] * 2


def test_the_first_failure_of_the_batch_is_raised_though_it_arrives_last():
    class Failing(ThreadPoolExecutor):
        def submit(self, function, job, start, stop):
            def task():
                if start in (1, 3):
                    time.sleep(0.3 if start == 1 else 0)
                    raise cb.SimulationError("no solution", 2.5, "mode Charge", [start])
                return function(job, start, stop)

            return super().submit(task)

    with Failing(4) as pool, pytest.raises(cb.SimulationError, match=r"in circuit \(1,\)"):
        charger(np.full(8, 600)).simulate(5, cell(), duration=1, executor=pool)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("chip", DEVICES)
def test_random_circuits_survive_the_journey(chip, seed):
    circuit = random_circuit(chip, seed, durations=(1.0, 1e4))
    compare(Wire(), circuit.device, **circuit.inputs, temp_battery=[5, 25, 50], duration=circuit.duration)


def test_defaults_follow_the_whole_batch():
    # The longest period sets dt, and over 100 circuits keep no events.
    load = cb.PulsedLoad(0, 0.01, 1e-3, np.geomspace(0.01, 0.9, 101))
    local = compare(Wire(), charger(), cb.Signal([0, 1000], [5, 0]), cell(), load, record=["i_load"])
    assert (local.time[1], len(local.events[0])) == (0.45, 0)


def test_batches_of_components_are_split():
    ntc, fet = cb.Thermistor(10e3, [[3000], [3435], [4000]]), cb.Mosfet([0.01, 0.05], 5e-9)
    device = cb.BQ24650(r_sr=0.08, r1=100e3, r2=100e3, r3=280e3, r4=100e3, ntc=ntc, high_fet=fet)
    compare(Wire(), device, 6, cell(), temp_battery=43, pins={"mppset": ["normal", 2.0]}, duration=60)


@pytest.mark.parametrize("record", [(), ["time"], "soc"])
@pytest.mark.parametrize("r_iset", [600, [600], [], [600, 700, 800]])
def test_small_batches_and_few_channels(r_iset, record):
    compare(Wire(), charger(r_iset), 5, cell(), duration=HOUR, record=record, max_events=2)


def test_a_warning_comes_once_and_names_the_callers_line():
    supply = pd.Series([5.0, 5.0], pd.date_range("2024-06-01", periods=2, freq="min"))
    with pytest.warns(UserWarning, match="its last value is held") as caught:
        charger([600, 700, 800]).simulate(supply, cell(), duration=HOUR, executor=Wire())
    assert [warning.filename for warning in caught] == [__file__]


def test_what_is_refused_is_never_sent():
    wire = Wire()
    with pytest.raises(cb.InputError, match="64 circuits of 3601 samples"):
        charger(np.full(64, 600)).simulate(5, cell(), duration=HOUR, dt=1, memory_limit=1e7, executor=wire)
    with pytest.raises(cb.InputError, match=r"at index \[2\]"):
        charger().simulate(5, cell(), [0, 0, np.nan], duration=1, executor=wire)
    assert not wire.sent


@pytest.mark.parametrize("wrong", [4, "dask", ThreadPoolExecutor])
def test_an_executor_must_be_one(wrong):
    with pytest.raises(TypeError, match="executor must be"):
        charger().simulate(5, cell(), duration=1, executor=wrong)


def test_a_signal_is_not_sent_for_each_circuit():
    signal, sent = cb.Signal(np.arange(100_000), np.full(100_000, 5.0)), []
    for count in (10, 1000):
        charger(np.full(count, 600)).simulate(signal, 3.7, duration=1, record=(), executor=(wire := Wire()))
        sent.append(sum(wire.sent))
    assert sent[1] < 1.01 * sent[0] < 9 * 1.6e6


def test_ctrl_c_cancels_what_is_pending_and_stops_threads():
    with ThreadPoolExecutor(1) as pool:
        threading.Timer(0.2, _thread.interrupt_main).start()
        start = time.monotonic()
        with pytest.raises(KeyboardInterrupt):
            charger(np.full(8, 600)).simulate(5, None, 50e-6, duration=1e8, resolve=True, record=(), executor=pool)
    assert time.monotonic() - start < 2


def test_ctrl_c_leaves_nothing_queued_on_dask():
    with cluster() as workers, Client(workers) as client:
        threading.Timer(0.5, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            charger(np.full(8, 600)).simulate(5, None, 50e-6, duration=3e4, resolve=True, record=(), executor=client)
        deadline = time.monotonic() + 5
        while any("chunk" in key for key in list(workers.scheduler.tasks)):
            assert time.monotonic() < deadline
            time.sleep(0.01)


def test_a_dask_worker_may_stop_midway():
    device, source = charger(np.linspace(1000, 3000, 32)), panel(weather().irradiance, weather().temp_air)
    # The client closes first. That cancels a run which is stuck, so that the test fails instead of waiting for it.
    with ThreadPoolExecutor(1) as caller, cluster() as workers, Client(workers) as client:
        running = caller.submit(device.simulate, source, cell(2, 0.5), 8e-3, dt=DAY, executor=client)

        def holder_of_the_inputs():
            tasks = list(workers.scheduler.tasks.values())
            if any(task.state == "processing" and "chunk" in task.key for task in tasks):
                return next(iter(next(task for task in tasks if "job" in task.key).who_has)).name
            return None

        while (name := holder_of_the_inputs()) is None:
            assert not running.done()
            time.sleep(0.005)
        client.sync(workers.workers[name].close, timeout=5)
        assert len(client.nthreads()) == 1
        assert_same(running.result(timeout=120), device.simulate(source, cell(2, 0.5), 8e-3, dt=DAY))
