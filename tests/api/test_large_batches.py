"""A large batch runs in chunks, keeps its results compactly, and builds its boards only when it needs them."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import chargebench as cb

COUNT = 140_000
"""More than the boards that a device keeps, and several chunks."""
PICKED = [0, 1, 16_383, 16_384, 70_001, COUNT - 2, COUNT - 1]
R_ISET = np.linspace(500, 900, COUNT)
# The last circuit alone has an overvoltage, and the one before it no source.
VOLTS = np.r_[np.full(COUNT - 2, 5.0), 0.0, 25.0]
CELL = cb.Battery(0.01, soc=0.5, r0=0.1, rc=[])


def run(places, **options):
    device = cb.BQ25176M(r_iset=R_ISET[places], r_vset=27.4e3, spec={"k_iset": R_ISET[places] / 2})
    return device.simulate(VOLTS[places], CELL, 1e-3, **({"duration": 1, "dt": 0.5, "record": "i_bat"} | options))


@pytest.fixture(scope="module")
def large():
    return run(slice(None))


def assert_same(large, small):
    assert np.array_equal(large.i_bat[PICKED], small.i_bat, equal_nan=True)
    for name, values in small.summary.items():
        assert np.array_equal(large.summary[name][PICKED], values, equal_nan=True), name
    for condition in (*cb.Mode, *cb.Limit, *cb.Fault):
        for read in (cb.Summary.first, cb.Summary.time_in):
            ours, expected = read(large.summary, condition)[PICKED], read(small.summary, condition)
            assert np.array_equal(ours, expected, equal_nan=True), condition
    assert np.array_equal(
        large.summary.loads["load"].energy[PICKED], small.summary.loads["load"].energy, equal_nan=True
    )


def test_it_equals_its_members(large):
    assert_same(large, run(PICKED))
    assert np.flatnonzero(np.isfinite(large.summary.first(cb.Fault.INPUT_OVERVOLTAGE))).tolist() == [COUNT - 1]


def test_its_state_goes_on_and_survives_a_pickle(large):
    expected = run(PICKED, initial=run(PICKED).state)
    assert_same(run(slice(None), initial=large.state), expected)
    assert_same(run(slice(None), initial=pickle.loads(pickle.dumps(large.state))), expected)


def test_its_circuits_are_explained(large):
    assert str(large.explain(COUNT - 1)) == str(run(PICKED, max_events=0).explain(len(PICKED) - 1))


def test_its_failures_keep_their_places():
    large, small = (run(places, max_steps=1, errors="nan") for places in (slice(None), PICKED))
    assert 0 < np.count_nonzero(small.failed) < len(PICKED)
    assert_same(large, small)


def test_a_bad_board_is_refused_when_the_device_is_built():
    with pytest.raises(cb.InputError, match=rf"r_iset must be .* \(at index \[{COUNT - 1}\]\)"):
        cb.BQ25176M(r_iset=np.r_[R_ISET[1:], -1], r_vset=27.4e3)


def test_an_array_is_shared_but_can_never_change():
    ohms = np.array([600.0, 1200.0])
    device = cb.BQ25176M(r_iset=ohms, r_vset=27.4e3)
    ohms[:] = 1e4
    with pytest.raises(ValueError, match="WRITEABLE"):
        device.r_iset.flags.writeable = True
    assert device.setpoints.i_charge.tolist() == [0.5, 0.25]
    assert cb.BQ25176M(r_iset=device.r_iset[::-1], r_vset=27.4e3).setpoints.i_charge.tolist() == [0.25, 0.5]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(
    "work",
    [
        "cb.BQ25176M(r_iset=600, r_vset=27.4e3).sample(10**6)",
        "cb.BQ25176M(r_iset=np.linspace(540, 660, 10**6), r_vset=27.4e3).simulate(5, 3.7, duration=1, record=())",
    ],
)
def test_a_million_circuits_take_under_400_mib(work):
    program = f"import numpy as np, chargebench as cb; {work}; print(open('/proc/self/status').read())"
    status = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert int(status.partition("VmHWM:")[2].split()[0]) < 400 * 1024
