"""The levels of SLUSAH0F 7.5, each measured from outside under the row's conditions."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import at, figure_points, flips, sweep, up_and_down
from bq25504_bench import V_CHGEN, V_OK_FALL, V_OK_RISE, V_OV, V_UV, VBIAS, bare, limited, mppt_off, rises, solar, teg
from chargebench import Fault, Limit, Mode, Signal


def volts(expected):
    return approx(expected, abs=5e-4)


def forced(low, high):
    """A meter on VSTOR, as in figure 20."""
    return cb.SourceMeter(up_and_down(low, high))


def drain(device, v_stor, **options):
    """What the chip takes from a meter on VSTOR, with no input and nothing on VBAT."""
    return -device.operating_point(0, None, cb.SourceMeter(v_stor), **options).i_load


def test_v_in_dc():
    v_in = np.array([0.13, 0.5, 1.2, 3.0])
    point = bare(v_ref=v_in).operating_point(limited(1e-3, v_in + 0.1), 4.2)
    assert (point.mode == Mode.CHARGE).all()
    assert (point.v_in, point.i_in) == (volts(v_in), approx(1e-3))
    assert (point.i_bat > 0).all()


def test_p_in():
    """10 µW at the row's 0.5 V. Its 300 mW need a higher input."""
    point = bare(v_ref=[0.5, 3.0]).operating_point(limited([20e-6, 0.1], [0.6, 3.1]), 4.2)
    assert point.v_in * point.i_in == approx([10e-6, 0.3], rel=1e-3)
    assert (point.i_bat > 0).all()


@pytest.mark.parametrize("v_in", [0.5, 1.2, 3.0])
def test_the_mean_input_current_is_limited_to_the_117_ma_of_figure_30(v_in):
    point = bare().operating_point(v_in, 4.2)
    assert (point.v_in, point.i_in, point.limit) == (approx(v_in), approx(0.117), Limit.INPUT_CURRENT)


@pytest.mark.parametrize("v_in", [0.5, 1.2, 3.0])
def test_i_in_dc(v_in):
    """8.4.2 says 230 mA, and figures 23 and 30 measure 225 and 235 mA."""
    assert bare().waveform(v_in, 4.2).i_inductor.max() == approx(0.23, abs=0.005)


@pytest.mark.parametrize("i_in", [1e-4, 1e-2, 0.1])
def test_f_sw_bst(i_in):
    cycles = bare(v_ref=1.2).waveform(limited(i_in, 1.3), 3.0)
    turn_offs = rises(cycles, cycles.v_switch > 2)
    assert np.diff(turn_offs).min() >= 1 / 1e6


def test_v_in_cs():
    source = up_and_down(0.4, 0.8)
    result = sweep(solar(), source=cb.Supply(source, 100), storage=0)
    assert flips(result.i_in > 1e-7, source.at(result.time)) == volts([0.6, 0.6])
    assert flips(result.mode == Mode.COLD_START, source.at(result.time)) == volts([0.6, 0.6])
    assert result.v_in.max() == volts(0.6)


def test_p_in_cs():
    power = np.array([12e-6, 15e-6])
    summary = solar().simulate(limited(power / 0.6), cb.Capacitor(100e-6), duration=86400, record=()).summary
    assert np.isfinite(summary.first(Mode.CHARGE)).tolist() == [False, True]


def test_v_stor_chgen():
    result = sweep(solar(), source=limited(1e-3), storage=None, load=forced(1.5, 2.0))
    rising, falling = flips(result.mode == Mode.COLD_START, result.v_sys)
    assert rising == volts(V_CHGEN)
    assert 1.6 < falling < rising


def test_r_bat_on():
    result = teg().simulate(0, 4.2, Signal([0, 1], [0, 0.05]), duration=2)
    assert (result.v_bat[-1] - result.v_sys[-1]) / 0.05 == approx(2, rel=1e-4)


@pytest.mark.parametrize("v_bat", [2.1, 4.2])
def test_r_ds_on_of_the_low_side(v_bat):
    """A low input ends each pulse at V / R at most, and a triangle's mean is half of its peak."""
    point = bare(spec={"r_inductor": 1e-6}).operating_point(0.09, v_bat)
    assert point.limit == Limit.DROPOUT
    assert 0 < point.v_in / (2 * point.i_in) <= 2


@pytest.mark.parametrize("v_bat", [2.1, 4.2])
def test_r_ds_on_of_the_high_side(v_bat):
    """With the input at VSTOR, the high side carries nearly all, in triangles of 4/3 the loss of their mean."""
    point = bare().operating_point(v_bat, v_bat)
    assert 0 < point.losses.converter / point.i_in**2 <= 5 * 4 / 3


def test_i_vbat():
    device = solar(r_uv1=VBIAS / 2.3 * 10e6, r_uv2=(1 - VBIAS / 2.3) * 10e6)
    point = device.operating_point(0, 2.1, cb.SourceMeter(0), temp_ambient=[25, -40, 65])
    assert -point.i_bat[0] == approx(1e-9, rel=1e-3)
    assert (-point.i_bat <= 80e-9).all()


def test_i_vstor_in_undervoltage():
    assert drain(solar(r_uv1=VBIAS / 2.4 * 10e6, r_uv2=(1 - VBIAS / 2.4) * 10e6), 2.2) == approx(330e-9, rel=5e-3)


def test_i_vstor_in_overvoltage():
    assert drain(solar(), 4.25) == approx(570e-9, rel=5e-3)


def test_the_quiescent_current_has_the_shape_of_figure_8():
    v_stor, temp, figure = figure_points("bq25504_quiescent").to_numpy().T
    measured = drain(teg(), v_stor, temp_ambient=temp)
    # The figure lies 3 % under the table at 2.2 V and 25 °C.
    assert measured == approx(figure * 1.03, rel=0.02)


def test_smaller_dividers_drain_what_vrdiv_drives_through_them():
    small = solar(r_ov1=590e3, r_ov2=402e3)
    v_rdiv = small.simulate(0, 3.0, duration=0.045 + 1.28, dt=2e-5, record=["v_rdiv"]).v_rdiv[-64_000:].mean()
    assert drain(small, 3.0) - drain(solar(), 3.0) == approx(v_rdiv * (1 / 992e3 - 1 / 9.92e6), rel=0.01)


def test_the_mppt_divider_loads_the_source():
    point = solar().operating_point(1.0, 3.3)
    assert (point.mode, point.i_in) == (Mode.DONE, approx(1.0 / 20e6, rel=0.01))


@pytest.mark.parametrize("v_ov", [2.5, 3.3, 5.25])
def test_v_bat_ov_and_its_hysteresis(v_ov):
    r_ov1 = 1.5 * VBIAS / v_ov * 10e6
    device = bare(r_ov1=r_ov1, r_ov2=10e6 - r_ov1, v_ref=0.8)
    result = sweep(device, source=limited(1e-3), storage=up_and_down(v_ov - 0.1, v_ov + 0.1))
    assert flips(result.i_out > 0, result.v_sys) == volts([v_ov, v_ov - 0.035])


@pytest.mark.parametrize("v_uv", [2.2, 3.0])
def test_v_bat_uv_and_its_hysteresis(v_uv):
    device = solar(r_uv1=VBIAS / v_uv * 10e6, r_uv2=(1 - VBIAS / v_uv) * 10e6)
    result = sweep(device, source=0, storage=cb.SourceMeter(3.5, 1e3), load=forced(v_uv - 0.2, v_uv + 0.2))
    assert flips(result.i_bat < -1e-6, result.v_sys) == volts([v_uv + 0.08, v_uv])


@pytest.mark.parametrize(
    ("board", "rise", "fall"),
    [(solar, V_OK_RISE, V_OK_FALL), (teg, 3.7259, 3.5241), (mppt_off, 3.0965, 2.8004)],
    ids=["figure 20", "figure 27", "figure 33"],
)
def test_v_bat_ok_and_its_hysteresis(board, rise, fall):
    result = sweep(board(), source=0, storage=None, load=forced(2, 4))
    assert flips(result.vbat_ok, result.v_sys) == volts([rise, fall])


def test_the_least_hysteresis_of_v_bat_ok():
    result = sweep(solar(r_ok1=5e6, r_ok2=4.8e6, r_ok3=0.2e6), source=0, storage=None, load=forced(2.3, 2.7))
    assert flips(result.vbat_ok, result.v_sys) == volts([2.5, 2.45])


@pytest.mark.parametrize(("spec", "scale"), [({"vbias": 1.21}, 1.21 / 1.25), ({"v_bat_accuracy": 1.05}, 1.05)])
def test_vbias_and_v_bat_accuracy_move_every_threshold(spec, scale):
    result = sweep(solar(spec=spec), source=0, storage=cb.SourceMeter(3.5, 1e3), load=forced(2, 3.4))
    seen = (result.mode == Mode.DONE, result.vbat_ok, result.i_bat < -1e-6)
    full, ok, closed = (flips(each, result.v_sys) for each in seen)
    assert [full[0], *ok, closed[1]] == volts(scale * np.array([V_OV, V_OK_RISE, V_OK_FALL, V_UV]))


@pytest.mark.parametrize(("ot_prog", "limit"), [("low", 65), ("high", 120)])
def test_tsd_protl_and_tsd_proth(ot_prog, limit):
    ambient = up_and_down(limit - 10, limit + 5)
    result = sweep(solar(ot_prog=ot_prog), source=limited(1e-3), storage=3.0, temp_ambient=ambient)
    assert flips(result.fault == Fault.THERMAL_SHUTDOWN, result.temp_junction) == approx([limit, limit - 5], abs=0.02)
    assert at(result, 1000).mode == Mode.FAULT
    assert result.i_out[result.mode == Mode.FAULT].max() < 0


@pytest.mark.parametrize("v_open", [0.7, 1.2, 2.9])
def test_vin_reg(v_open):
    result = solar().simulate(limited(0.01, v_open), 3.0, duration=1)
    assert (result.v_in[-1], result.i_in[-1]) == (volts(0.78 * v_open), approx(0.01))


def test_vin_shutoff():
    result = sweep(bare(), source=up_and_down(0.02, 0.14), storage=3.0)
    assert flips(result.i_in > 1e-6, result.v_in) == volts([0.08, 0.08])
    assert flips(result.mode == Mode.SLEEP, result.v_in) == volts([0.08, 0.08])
    assert result.i_out[result.mode == Mode.SLEEP].max() < 0


def test_r_theta_ja():
    point = bare().operating_point(1.2, 3.0)
    assert (point.temp_junction - 25) / (point.v_in * point.i_in - 3.0 * point.i_out) == approx(48.5, rel=1e-3)
