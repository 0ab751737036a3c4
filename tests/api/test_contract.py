"""What every device class, and every object, promises."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from reference import cell, panel

BOARDS = {
    cb.BQ25176M: {"r_iset": 600, "r_vset": 27.4e3},
    cb.BQ24050: {"r_iset": 1e3, "ntc": cb.NTC_103AT},
    cb.BQ24052: {"r_iset": 1e3, "r_pre_term": 2e3},
    cb.BQ25308: {"r_ichg": 80e3, "r_vset": 10e3, "pol": "high", "power_path": True},
    cb.BQ24650: {"r_sr": 0.08, "r1": 100e3, "r2": 100e3, "r3": 280e3, "r4": 100e3, "high_fet": cb.Mosfet(0.02, 5e-9)},
    cb.BQ25504: {"r_ov2": 5.9e6, "r_ov1": 4.42e6, "r_uv1": 3.83e6, "r_uv2": 6.04e6, "r_oc1": 10e6, "r_oc2": 10e6},
    cb.BQ25570: {"r_ov2": 7.32e6, "r_ov1": 5.62e6, "r_out1": 8.66e6, "r_out2": 4.22e6, "voc_samp": "gnd"},
}
"""For each class, a board that charges one Li-ion cell from 5 V. Its first argument may be varied by a tenth."""
PARTS = [
    cb.Signal([0, 1], [1, 2], "linear", period=3),
    cb.Signal([0, 1], ["low", 0.5]),
    cb.Supply(cb.Signal([0, 1], [5, 0]), 0.5),
    cb.SolarPanel(7.2, 0.18, 6, 0.165, [100, 200]),
    cb.SolarPanel.single_diode(0.1, 1e-10, 2, 1500, 0.3),
    panel(),
    cb.IndoorCell(2.5, 14e-6, 1.9, 12e-6),
    cb.TEG(0.05, 5, 10),
    cb.IVCurve([0, 4, 5], [0.1, 0.08, 0]),
    cb.Battery(2, "lifepo4", voltage=3.3, rc=[(0.1, 10)], protector=(2, 2.5)),
    cb.Capacitor(1, esr=0.1),
    cb.SourceMeter(3.7),
    cb.CurrentLoad(0.01, v_off=3, v_on=3.3, gate="vbat_ok"),
    cb.ResistorLoad(100),
    cb.ResistorLoad(100, rail="vout"),
    cb.PowerLoad(0.1, v_off=2),
    cb.PulsedLoad(1e-5, 0.1, 5e-3, 1),
    cb.Mosfet(0.02, 5e-9, q_gd=1e-9),
    cb.Thermistor(10e3, 3435),
    cb.Thermistor.from_table([0, 25], [27e3, 10e3]),
]


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.fixture(params=BOARDS, ids=lambda kind: kind.__name__)
def kind(request):
    return request.param


def build(kind, factor=1):
    name, value = next(iter(BOARDS[kind].items()))
    return kind(**BOARDS[kind] | {name: np.multiply(value, factor)})


@pytest.mark.parametrize("duplicate", [pickled, copy.copy, copy.deepcopy, lambda part: eval(repr(part), vars(cb))])
@pytest.mark.parametrize("part", PARTS, ids=lambda part: type(part).__name__)
def test_a_part_pickles_copies_and_reads_as_it_was_typed(part, duplicate):
    assert repr(duplicate(part)) == repr(part)


def test_a_part_is_replaced_and_never_changed():
    battery = cb.Battery(2, voltage=3.7)
    with pytest.raises(AttributeError, match="cannot be changed"):
        battery.soc = 0.2
    assert (battery.replace(soc=0.2).soc, battery.replace(capacity_ah=1).voltage) == (0.2, 3.7)


def test_arguments_are_keywords_and_read_back(kind):
    device = kind(**BOARDS[kind], theta_ja=40)
    assert {name: getattr(device, name) for name in BOARDS[kind]} == BOARDS[kind]
    assert (device.theta_ja, pickled(device).theta_ja) == (40, 40)
    with pytest.raises(TypeError):
        kind(*BOARDS[kind].values())


def test_every_spec_row_has_an_origin_and_lies_within_its_limits(kind):
    for key, row in kind.SPEC.items():
        assert row.origin in ("datasheet", "fitted", "assumed"), key
        assert row.source.startswith("SLUS") or row.origin != "datasheet", key
        assert (row.typ if row.min is None else row.min) <= row.typ <= (row.typ if row.max is None else row.max), key
    assert kind.SPEC._repr_html_().count("<tr>") == len(kind.SPEC) + 1


def test_arrays_broadcast_into_a_batch(kind):
    device, battery = build(kind, [[1.0], [1.1]]), cell(soc=[0.2, 0.4, 0.6])
    result = device.simulate(5, battery, duration=10, dt=1)
    assert {result[name].shape for name in result.channels} == {(2, 3, 11)}
    assert result.summary.charge_ah.shape == result.events.shape == (2, 3)
    assert device.step(5, battery, dt=1).v_bat.shape == device.operating_point(5, battery).mode.shape == (2, 3)
    assert result.v_bat[1, 2].tolist() == build(kind, 1.1).simulate(5, cell(soc=0.6), duration=10, dt=1).v_bat.tolist()


def test_one_circuit_gives_plain_values(kind):
    point, summary = build(kind).operating_point(5, 3.8), build(kind).simulate(5, 3.8, duration=1).summary
    assert (type(point.v_bat), type(point.mode), type(point.fault)) == (float, cb.Mode, cb.Fault)
    assert {type(value) for value in [*summary.values(), summary.first(cb.Mode.DONE)]} == {float}


def test_an_empty_batch_gives_empty_results(kind):
    assert build(kind).simulate(5, np.empty(0), duration=2, dt=1).v_bat.shape == (0, 3)


@pytest.mark.parametrize(
    "volts",
    [[3, 4], (3.0, 4.0), np.array([3, 4], np.uint8), np.array([3, 4], ">f4"), np.array([4.0, 9, 3])[::-2], range(3, 5)],
)
def test_any_dtype_and_stride_is_taken(kind, volts):
    assert build(kind).operating_point(0, volts).v_bat == approx([3, 4])


def test_simulate_leaves_the_running_state_alone(kind):
    device, twin = build(kind), build(kind)
    assert device.step(5, cell(), dt=100) == twin.step(5, cell(), dt=100)
    assert device.simulate(5, cell(), duration=50).summary == build(kind).simulate(5, cell(), duration=50).summary
    assert device.step(5, cell(), dt=100) == twin.step(5, cell(), dt=100)


def test_step_carries_the_charge_until_a_reset(kind):
    device = build(kind)
    first = device.step(5, cell(), dt=100)
    with pytest.warns(UserWarning, match="another initial charge"):
        assert device.step(0, cell(soc=0.9), dt=1).soc == approx(first.soc, abs=1e-5)
    device.reset()
    assert device.step(5, cell(), dt=100) == first


@pytest.mark.parametrize("duplicate", [pickled, copy.copy, copy.deepcopy])
def test_a_copy_of_a_device_steps_on_by_itself(kind, duplicate):
    device = build(kind)
    device.step(5, cell(), dt=100)
    twin = duplicate(device)
    assert twin.step(5, cell(), dt=100) == device.step(5, cell(), dt=100)


def test_a_pickled_result_goes_on_where_it_ended(kind):
    device = build(kind)
    whole, half = (device.simulate(5, cell(), duration=duration, dt=500) for duration in (9000, 4500))
    twin = pickled(half)
    assert (twin.summary, twin.events, twin.v_bat.tolist()) == (half.summary, half.events, half.v_bat.tolist())
    assert device.simulate(5, cell(), duration=4500, dt=500, initial=twin.state).v_bat == approx(whole.v_bat[9:])


def test_python_threads_share_a_device(kind):
    device = build(kind)
    with ThreadPoolExecutor(4) as pool:
        summaries = list(pool.map(lambda _: device.simulate(5, cell(), duration=9000).summary, range(8)))
    assert all(summary == summaries[0] for summary in summaries)


def test_the_values_of_the_enums_are_fixed():
    assert [*cb.Mode] == [*range(1, 13)]
    assert [*cb.Limit] == [*range(32, 39)]
    assert [*cb.Fault] == [1 << bit for bit in range(8, 19)]
