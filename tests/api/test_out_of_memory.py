"""Running out of memory raises, and the interpreter goes on. Each case has a process of its own with little memory."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

import chargebench as cb

PROGRAM = """
import pickle, resource
from concurrent.futures import ThreadPoolExecutor
from math import inf
import numpy as np
import chargebench as cb

def chargers(*shape):
    return cb.BQ25176M(r_iset=np.full(shape, 600.0), r_vset=27.4e3)

one, column, row = chargers(), chargers(3000, 1), np.full(3000, 3.7)
{prepare}
with open("/proc/self/statm") as sizes:
    limit = int(sizes.read().split()[0]) * resource.getpagesize() + {megabytes} * 2**20
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
try:
    {attempt}
except MemoryError:
    print("raised")
for _ in range(20):
    assert one.simulate(5, 3.7, duration=1).summary.duration == 1
"""
SUMMARY_ONLY = "duration=1e-6, record=(), memory_limit=inf"

# Each is what to prepare, the megabytes that are then left, and what must raise.
CASES = {
    "boards that each own a table": ("", 170, "one.sample(130_000)"),
    "the most boards": ("", 200, "one.sample(10**7)"),
    "a device": ("", 100, "cb.BQ25176M(r_iset=np.full((360, 1), 600.0), r_vset=np.full(360, 27.4e3))"),
    "a part": ("", 200, "cb.Battery(np.ones((3000, 1)), voltage=row)"),
    "the copy of an array": ("volts = np.full(10**7, 5.0)", 120, "cb.Supply(volts)"),
    "the copy of a signal": ("time = np.arange(10.0**7)", 220, "cb.Signal(time, time)"),
    "the values of a signal": ("time = np.arange(10.0**7)", 120, "cb.Signal([0], [1]).at(time)"),
    "a source's currents": ("", 50, "cb.Supply(np.full((3000, 1), 5.0), 1).current(row)"),
    "setpoints": ("many = chargers(2 * 10**6)", 50, "many.setpoints"),
    "simulate": ("", 500, f"column.simulate(5, row, {SUMMARY_ONLY})"),
    "simulate on an executor": ("", 500, f"column.simulate(5, row, {SUMMARY_ONLY}, executor=ThreadPoolExecutor(1))"),
    "the chunks of an executor": (
        "many = chargers(500_000)",
        500,
        f"many.simulate(5, 3.7, {SUMMARY_ONLY}, executor=ThreadPoolExecutor(1))",
    ),
    "events": ("many = chargers(200_000)", 290, "many.simulate(5, 3.7, duration=1, record=(), max_events=99)"),
    "failures": (
        "many = chargers(400_000)",
        370,
        "many.simulate(5, 3.7, duration=9, record=(), max_steps=1, errors='nan')",
    ),
    "reading events": (f"run = chargers(400_000).simulate(5, 3.7, {SUMMARY_ONLY}, max_events=9)", 50, "run.events"),
    "operating_point": ("", 1200, "column.operating_point(5, row, memory_limit=inf)"),
    "a first step": ("", 1700, "column.step(5, row, dt=1, memory_limit=inf)"),
    "a later step": ("many = chargers(300_000); many.step(5, 3.7, dt=1)", 200, "many.step(5, 3.7, dt=1)"),
    "a wider step": ("column.step(5, 3.7, dt=1)", 1200, "column.step(5, row, dt=1, memory_limit=inf)"),
    "going on from steps": (
        "many = chargers(500_000); many.step(5, 3.7, dt=1e-6)",
        50,
        f"many.simulate(5, 3.7, {SUMMARY_ONLY}, initial=many.state)",
    ),
    "waveform": (
        "buck = cb.BQ25308(r_ichg=np.full((3000, 1), 20e3), r_vset=10e3)",
        200,
        "buck.waveform(9, row, memory_limit=inf)",
    ),
    "check": ("wrong = cb.BQ25176M(r_iset=np.zeros((3000, 1)), r_vset=0)", 40, "wrong.check(storage=row)"),
    "pickling a state": (f"state = chargers(10**6).simulate(5, 3.7, {SUMMARY_ONLY}).state", 50, "pickle.dumps(state)"),
    "unpacking a state": (
        f"state = pickle.loads(pickle.dumps(chargers(500_000).simulate(5, 3.7, {SUMMARY_ONLY}).state))",
        50,
        f"one.simulate(5, 3.7, {SUMMARY_ONLY}, initial=state)",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="it needs RLIMIT_AS and /proc")
@pytest.mark.parametrize(("prepare", "megabytes", "attempt"), CASES.values(), ids=CASES)
def test_running_out_of_memory_raises(prepare, megabytes, attempt):
    program = PROGRAM.format(prepare=prepare, megabytes=megabytes, attempt=attempt)
    # One arena, so that glibc has no address space in reserve when the limit is set.
    environment = os.environ | {"MALLOC_ARENA_MAX": "1", "OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120, env=environment)
    assert (run.returncode, run.stdout, run.stderr) == (0, "raised\n", "")


@pytest.mark.parametrize("method", ["check", "operating_point"])
def test_ten_billion_circuits_are_refused_at_once(method):
    devices, start = cb.BQ25176M(r_iset=np.full((10**5, 1), 600.0), r_vset=27.4e3), time.monotonic()
    with pytest.raises(cb.InputError, match="circuits"):
        getattr(devices, method)(5.0, np.full(10**5, 3.7))
    assert time.monotonic() - start < 5
