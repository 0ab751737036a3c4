"""The rows of SLUSBH2G 6.5, each measured from outside under the row's conditions."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import at, flips, sweep, up_and_down
from bq25504_bench import falls, limited, rises
from chargebench import Fault, Limit, Mode, Signal
from harvesters import BUCK_PIEZO, BUCK_SOLAR, BUCK_TEG

VBIAS = 1.21
V_OV = 1.5 * VBIAS * (1 + 7.32 / 5.62)
STANDBY = {"vout_en": "low"}


def solar(**changes):
    return cb.BQ25570(**BUCK_SOLAR | changes)


def bare(**changes):
    """Only the overvoltage divider, at 5.6 V."""
    return cb.BQ25570(r_ov1=4.22e6, r_ov2=8.8e6, **changes)


def forced(low, high):
    """A meter on VSTOR, as in figure 29."""
    return cb.SourceMeter(up_and_down(low, high))


@pytest.mark.parametrize(
    ("board", "expected"),
    [
        (BUCK_SOLAR, {"v_ov": 4.18, "v_ok_fall": 2.39, "v_ok_rise": 2.80, "mpp_ratio": 0.8}),
        (BUCK_TEG, {"v_ov": 4.97, "v_ok_fall": 3.52, "v_ok_rise": 3.72, "mpp_ratio": 0.5}),
        (BUCK_PIEZO, {"v_ov": 3.31, "v_ok_fall": 2.82, "v_ok_rise": 3.12, "mpp_ratio": 0.4}),
    ],
)
def test_the_setpoints_of_the_three_circuits_of_8_2(board, expected):
    assert dict(cb.BQ25570(**board).setpoints) == approx(expected | {"v_uv": 1.95, "v_out": 1.8}, abs=0.006)


def test_v_in_dc():
    v_in = np.array([0.1, 0.5, 2.0, 4.0])
    point = bare().operating_point(limited(0.01, v_in / 0.8), 5.3)
    assert (point.mode == Mode.CHARGE).all()
    assert point.v_in == approx(v_in, rel=0.005)
    assert (point.i_bat > 0).all()


def test_p_in():
    """The row's 510 mW are 100 mA at 5.1 V. A measured board gains nothing from the row's 5 µW at this VSTOR."""
    assert bare().operating_point(limited(10e-6, 0.625), 2.1).i_bat > 0
    point = bare().operating_point(5.1, 5.5)
    assert point.v_in * point.i_in == approx(0.51, rel=0.02)


@pytest.mark.parametrize("v_in", [0.8, 2.0, 3.5])
def test_the_mean_and_the_peak_of_the_input_current(v_in):
    result = bare().simulate(v_in, 4.2, duration=1)
    assert (result.i_in[-1], result.limit[-1]) == (approx(0.1), Limit.INPUT_CURRENT)
    assert bare().waveform(v_in, 4.2).i_inductor.max() == approx(0.23, rel=0.05)


def test_v_in_cs():
    result = solar().simulate(limited(1e-3, [0.59, 0.61, 2.0]), cb.Capacitor(1.0), duration=1)
    assert result.mode[:, -1].tolist() == [Mode.OFF, Mode.COLD_START, Mode.COLD_START]
    assert result.v_in[1:, -1] == approx(0.6, abs=1e-3)


def test_v_stor_chgen():
    result = sweep(solar(), source=limited(1e-3), storage=None, load=forced(1.0, 1.9))
    assert flips(result.mode == Mode.COLD_START, result.v_sys)[0] == approx(1.73, abs=5e-4)


def test_p_in_cs():
    source = limited(np.array([12e-6, 15e-6]) / 0.6, 1.0)
    summary = solar().simulate(source, cb.Capacitor(100e-6), duration=4000, record=()).summary
    assert np.isnan(summary.first(Mode.SAMPLING)).tolist() == [True, False]


def test_t_bat_hot_plug():
    battery = cb.SourceMeter(3.3, 300, connected=Signal([0, 0.1], [False, True]))
    result = solar().simulate(0, battery, duration=1, dt=1e-4, pins=STANDBY)
    assert falls(result, result.mode == Mode.STARTUP) - 0.1 == approx([0.05], abs=2e-4)
    assert rises(result, result.vbat_ok) - 0.1 == approx([0.05 + 0.064], abs=2e-4)
    assert result.v_sys[-1] == approx(3.3, abs=1e-3)


def test_no_hot_plug_with_vstor_above_100_mv():
    battery = cb.SourceMeter(3.3, connected=Signal([0, 0.1], [False, True]))
    result = solar().simulate(0, battery, cb.SourceMeter([0.09, 0.11], 1e3), duration=0.12)
    assert result.mode[:, -1].tolist() == [Mode.STARTUP, Mode.OFF]


@pytest.mark.parametrize(("vout_en", "typical", "most"), [("high", 488e-9, 900e-9), ("low", 445e-9, 815e-9)])
def test_i_q(vout_en, typical, most):
    """The limit over temperature holds up to 70 °C. At 85 °C, TI's own figures 8 and 9 exceed it."""
    point = solar().operating_point(0, 2.1, pins={"vout_en": vout_en}, temp_ambient=[25, -40, 70])
    assert -point.i_bat[0] == approx(typical, rel=0.01)
    assert (-point.i_bat < most).all()


def test_i_q_in_ship_mode():
    point = solar().operating_point(0, 2.1, pins={"en": "high"})
    assert (point.mode, point.v_sys, point.v_out) == (Mode.DISABLED, approx(0, abs=0.1), 0)
    assert -point.i_bat == approx(1e-9, rel=0.05)


def test_r_ds_on_bat():
    point = solar().operating_point(0, 4.2, cb.CurrentLoad(0.05, gate="vbat_ok"))
    assert (point.v_bat - point.v_sys) / -point.i_bat == approx(0.95)


@pytest.mark.parametrize(("v_stor", "r_low", "r_high"), [(4.2, 0.7, 2.3), (2.1, 0.8, 3.7)])
def test_r_ds_on_chg(v_stor, r_low, r_high):
    cycles = bare().waveform(limited(1e-3), None, cb.SourceMeter(v_stor))
    peak = np.argmax(np.diff(cycles.v_switch))
    drops = cycles.v_switch[peak : peak + 2] - [0, v_stor]
    assert drops / cycles.i_inductor[peak] == approx([r_low, r_high], rel=1e-3)


def test_f_sw_chg():
    cycles = bare().waveform(limited([1e-4, 1e-2, 0.1], 2.5), 4.2)
    for time, v_switch in zip(cycles.time, cycles.v_switch, strict=True):
        assert np.diff(time[1:][np.diff(v_switch) > 3]).min() > 1 / 1.1e6


def test_t_temp_sd():
    """7.4.4: it stops both converters, has 5 K of hysteresis, and leaves the battery switch closed."""
    load = cb.ResistorLoad(1e3, rail="vout")
    result = sweep(solar(), source=limited(1e-4), storage=3.0, load=load, temp_ambient=up_and_down(115, 130))
    assert flips(result.fault == Fault.THERMAL_SHUTDOWN, result.temp_junction) == approx([125, 120], abs=0.01)
    hot = at(result, 1000)
    assert (hot.mode, hot.v_out, hot.v_sys) == (Mode.FAULT, 0, approx(3.0, abs=1e-3))
    assert hot.i_bat < 0 < result.i_bat[-1] + result.i_load[-1]
    assert result.v_out[-1] == approx(1.8, abs=0.01)


def test_vbat_ov_and_its_hysteresis():
    result = sweep(solar(), source=limited(1e-3), storage=up_and_down(4.1, 4.3))
    assert flips(result.mode == Mode.DONE, result.v_sys) == approx([V_OV, V_OV - 0.024], abs=5e-4)


def test_an_input_above_a_full_vstor_is_shorted():
    """The caution of 7.3.3."""
    point = solar().operating_point(cb.Supply(5.0, 1e3), 4.3)
    assert (point.fault, point.v_in) == (Fault.INPUT_OVERVOLTAGE, approx(0, abs=0.02))


def test_vbat_uv_and_its_hysteresis():
    result = sweep(solar(), source=0, storage=cb.SourceMeter(1.8, 1e3), load=forced(1.85, 2.05))
    assert flips(result.i_bat > 1e-5, result.v_sys) == approx([1.965, 1.95], abs=5e-4)


def test_vbat_ok():
    result = sweep(solar(), source=0, storage=None, load=forced(2.0, 3.0))
    expected = [VBIAS * (1 + (5.49 + 1.87) / 5.62), VBIAS * (1 + 5.49 / 5.62)]
    assert flips(result.vbat_ok, result.v_sys) == approx(expected, abs=5e-4)


def test_vbat_accuracy_and_output_regulation():
    limits = solar().worst_case(0)
    for name in ("v_ov", "v_ok_fall", "v_ok_rise", "v_out"):
        assert limits[name] == approx(solar().setpoints[name] * np.array([0.98, 1.02]))
    assert limits["v_uv"] == approx((1.91, 2.0))


def test_the_levels_of_en_and_vout_en():
    """The rows' levels at 4.2 V."""
    assert solar().operating_point(0, 4.2, pins={"en": [0.3, 4.0]}).mode.tolist() == [Mode.DONE, Mode.DISABLED]
    assert solar().operating_point(0, 4.2, pins={"vout_en": [0.3, 3.8]}).v_out == approx([0, 1.8], abs=0.01)


def test_voc_sample_and_voc_stlg():
    result = solar().simulate(limited(1e-3), 3.0, duration=40, dt=1e-3)
    starts, ends = rises(result, result.mode == Mode.SAMPLING), falls(result, result.mode == Mode.SAMPLING)
    assert np.diff(starts)[1] == approx(16, abs=2e-3)
    assert (ends - starts) == approx([0.032, 0.256, 0.256], abs=2e-3)


@pytest.mark.parametrize(
    ("strap", "ratio"), [({}, 0.8), ({"voc_samp": "gnd"}, 0.5), ({"r_oc1": 8e6, "r_oc2": 12e6}, 0.4)]
)
def test_mppt_80_mppt_50_and_equation_1(strap, ratio):
    assert solar(**strap).simulate(limited(0.01, 2.0), 3.0, duration=1).v_in[-1] == approx(2 * ratio, abs=1e-3)


def test_vrdiv_pulses_every_64_ms():
    """7.3.8: to VSTOR, and then to two thirds of VBAT_OV."""
    result = solar().simulate(0, 3.6, duration=0.3, dt=1e-4)
    starts = rises(result, result.v_rdiv > 0)
    assert np.diff(starts) == approx(0.064, abs=2e-4)
    assert [at(result, starts[2] + lag).v_rdiv for lag in (1e-3, 3e-3)] == approx([3.6, V_OV / 1.5], abs=1e-3)


def test_ship_mode_turns_all_off_and_its_end_starts_all_again():
    """Table 2."""
    pins = {"en": Signal([0, 1, 3], ["low", "high", "low"])}
    loads = [cb.ResistorLoad(1e3, rail="vout"), cb.ResistorLoad(1e3, gate="vbat_ok")]
    result = solar().simulate(limited(1e-3), 3.6, loads, duration=4, dt=1e-3, pins=pins)
    for time in (0.9, 4):
        assert (at(result, time).mode, at(result, time).vbat_ok) == (Mode.CHARGE, True)
        assert at(result, time).v_out == approx(1.8, abs=0.01)
    shipped = at(result, 2.9)
    assert (shipped.mode, shipped.vbat_ok, shipped.v_out, shipped.i_load) == (Mode.DISABLED, False, 0, 0)
    assert abs(shipped.i_bat) < 5e-9


def test_standby_stops_only_the_buck_converter():
    """Table 2."""
    point = solar().operating_point(limited(1e-3), 3.6, cb.ResistorLoad(1e3, rail="vout"), pins=STANDBY)
    assert (point.mode, point.vbat_ok, point.v_out, point.i_load) == (Mode.CHARGE, True, 0, 0)


def test_cold_start_ignores_en():
    """7.4.2. The main charger does not take over, so a flat storage gets no further than the diode lets it."""
    result = solar().simulate(limited(1e-3), cb.Capacitor(100e-6), duration=60, pins={"en": "high"})
    assert result.v_sys[-1] == approx(1.73, abs=1e-3)
    assert 1.3 < result.v_bat[-1] < 1.73


def test_the_end_of_ship_mode_does_not_overcharge():
    pins = {"en": Signal([0, 1], ["high", "low"])}
    summary = solar().simulate(1.25, cb.Capacitor(50e-6, 4.1), duration=1.2, pins=pins).summary
    assert summary.v_bat_max < 1.01 * V_OV
