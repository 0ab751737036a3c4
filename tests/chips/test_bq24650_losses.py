"""The BQ24650's losses against SLUSA75A equations 13 to 23, and its efficiency against figure 23."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import figure_points
from bq24650_bench import bare, board

HIGH = cb.Mosfet(r_ds_on=0.030, q_g=12e-9, q_gd=4e-9, q_gs=3e-9, v_plateau=2.5, v_body=0.9, c_oss=300e-12)
LOW = cb.Mosfet(r_ds_on=0.012, q_g=20e-9, v_body=0.7, c_oss=500e-12)
F, T_DEAD, R_INDUCTOR = 600e3, 30e-9, 0.035
# Equations 19 to 21, with the high-side driver of 7.5.
Q_SW = 4e-9 + 3e-9 / 2
T_ON, T_OFF = Q_SW / ((6 - 2.5) / 3.3), Q_SW / (2.5 / 1.0)
# What the equations leave out.
R_BOARD, R_CORE, C_SWITCH, T_RINGING = 2e-3, 0.01, 20e-12, 10e-9
EXTRAS = {"r_board": R_BOARD, "r_core": R_CORE, "c_switch": C_SWITCH, "r_input": 1e-6, "i_skip": 1e-6}
EXTRAS["t_ringing"] = T_RINGING


def own_board(**changes):
    return bare(high_fet=HIGH, low_fet=LOW, r_inductor=R_INDUCTOR, spec=EXTRAS, **changes)


def inductor_cycle(v_in, v_out, mean, inductance):
    """One cycle of the inductor's current, point by point: the rising ramp, the falling ramp, and the time of each."""
    rise, fall = (v_in - v_out) / inductance, v_out / inductance
    ripple = 1 / (F * (1 / rise + 1 / fall))
    valley, peak = (mean - ripple / 2, mean + ripple / 2) if mean > ripple / 2 else (0, np.sqrt(2 * mean * ripple))
    ramp = valley + (peak - valley) * (np.arange(100_000) + 0.5) / 100_000
    return ramp, (peak - valley) / rise, (peak - valley) / fall


@pytest.mark.parametrize(("v_in", "v_out", "r_sr"), [(25, 11, 0.02), (15, 12, 0.01), (28, 9.5, 0.005)])
def test_without_ripple_each_synchronous_loss_is_its_equation(v_in, v_out, r_sr):
    losses = own_board(r_sr=r_sr, inductance=0.1).operating_point(v_in, v_out).losses
    duty, current = v_out / v_in, 0.04 / r_sr
    expected = {
        "high_side": duty * current**2 * 0.030,
        "switching": 0.5 * v_in * (current * (T_ON + T_OFF) + v_in * C_SWITCH) * F,
        "low_side": (1 - duty) * current**2 * 0.012,
        "gate_drive": v_in * 32e-9 * F,
        "ringing": 0.5 * v_in * (current * T_RINGING + v_in * (300e-12 + 500e-12)) * F,
        "body_diode": 2 * T_DEAD * F * current * 0.7,
        "inductor": current**2 * R_INDUCTOR,
        "output_path": current**2 * (r_sr + R_BOARD),
    }
    assert {part: losses[part] for part in expected} == approx(expected, rel=1e-4)


def test_ripple_adds_its_rms_current():
    losses = own_board(inductance=6.8e-6).operating_point(24, 12).losses
    ripple = 24 * 0.5 * (1 - 0.5) / (F * 6.8e-6)  # Equation 13
    rms = ripple / (2 * np.sqrt(3))  # Equation 15
    assert losses.inductor == approx((2**2 + rms**2) * R_INDUCTOR + ripple**2 * R_CORE)


def test_in_non_synchronous_operation_the_body_diode_freewheels():
    """The 4 mV of precharge are below the 5 mV of 8.3.10."""
    losses = own_board(inductance=0.1).operating_point(25, 8).losses
    assert (losses.low_side, losses.body_diode) == (0, approx((1 - 8 / 25) * 0.2 * 0.7))
    assert losses.high_side == approx(8 / 25 * 0.2**2 * 0.030, rel=1e-4)


@pytest.mark.parametrize(
    ("mean", "inductance", "i_low_side_off"),
    [
        pytest.param(1.5, 10e-6, 0.25, id="synchronous"),
        pytest.param(0.6, 10e-6, 0.25, id="continuous, with the valley under 5 mV"),
        pytest.param(0.3, 10e-6, 0.25, id="discontinuous"),
        pytest.param(0.05, 10e-6, np.inf, id="discontinuous, with the mean under 1.25 mV"),
    ],
)
def test_the_losses_match_a_cycle_taken_point_by_point(mean, inductance, i_low_side_off):
    device = own_board(inductance=inductance, term_en=False)
    losses = device.operating_point(25, cb.SourceMeter(12.6 - 0.1 * mean, resistance=0.1)).losses
    ramp, t_rise, t_fall = inductor_cycle(25, 12.6, mean, inductance)
    in_channel, square = ramp > i_low_side_off, np.mean(ramp**2) * (t_rise + t_fall) * F
    expected = {
        "high_side": np.mean(ramp**2) * t_rise * F * 0.030,
        "low_side": np.mean(ramp**2 * in_channel) * t_fall * F * 0.012,
        "switching": 0.5 * 25 * (ramp[0] * T_ON + ramp[-1] * T_OFF + 25 * C_SWITCH) * F,
        "inductor": square * R_INDUCTOR + np.ptp(ramp) ** 2 * R_CORE,
        "output_path": square * (0.02 + R_BOARD),
    }
    assert {part: losses[part] for part in expected} == approx(expected, rel=1e-3)
    # The diode has the end of the ramp, the dead time after the peak, and that at a valley which the channel reaches.
    dead = ramp[-1] * in_channel[-1] + ramp[0] * in_channel[0]
    assert losses.body_diode == approx((np.mean(ramp * ~in_channel) * t_fall + dead * T_DEAD) * F * 0.7, rel=1e-3)


def test_the_input_diode_drops_its_voltage():
    point = own_board(v_diode=0.5).operating_point(25, 11)
    assert point.losses.input_path == approx(0.5 * point.i_in, rel=1e-5)


@pytest.mark.parametrize("source", [25, 0, cb.Supply(25, current_limit=0.02), cb.SolarPanel(21.6, 0.6, 17.5, 0.55)])
def test_the_parts_add_up_to_what_the_terminals_lose(source):
    point = board(ntc=cb.NTC_103AT).operating_point(source, np.array([0, 8, 11, 12.6]))
    lost = point.v_in * point.i_in - point.v_bat * point.i_bat
    assert sum(point.losses.values()) == approx(lost, rel=1e-6, abs=1e-12)


def test_figure_23_is_met_at_every_point():
    for current, points in figure_points("bq24650_efficiency").groupby("i_out"):
        v_out, efficiency = points.v_out.to_numpy(), points.efficiency.to_numpy()
        point = board(r_sr=0.04 / current, r2=100e3 * (1.05 * v_out / 2.1 - 1)).operating_point(25, v_out)
        assert point.i_out == approx(current, rel=1e-4)
        assert 100 * point.efficiency == approx(efficiency, abs=1.5)


def test_figure_23_is_met_within_three_quarters_of_a_point_rms():
    current, v_out, efficiency = figure_points("bq24650_efficiency").to_numpy().T
    point = board(r_sr=0.04 / current, r2=100e3 * (1.05 * v_out / 2.1 - 1)).operating_point(25, v_out)
    assert np.sqrt(np.mean((100 * point.efficiency - efficiency) ** 2)) < 0.75


def test_sampled_boards_show_how_uncertain_the_unexplained_loss_is():
    ringing = board(r_sr=0.01).sample(300, seed=1).operating_point(21, 11).losses.ringing
    assert ringing.max() > 3 * ringing.min()


def test_the_supply_current_reaches_the_table_in_the_worst_case():
    """7.5 gives 25 mA at 10 nC. The frequency's tolerance adds to that."""
    assert board().worst_case().i_supply == approx((2e-3 + 10e-9 * 510e3, 19e-3 + 10e-9 * 690e3))
    weak = cb.Supply(21, current_limit=0.02)
    i_bat = board().sample(500, seed=1).operating_point(weak, 11).i_bat
    assert i_bat.min() < 0.3 * board().operating_point(weak, 11).i_bat


def test_gate_drive_heats_the_chip_into_shutdown_and_it_restarts():
    fet = cb.Mosfet(0.002, q_g=100e-9)
    result = bare(high_fet=fet, low_fet=fet).simulate(28, 11, duration=120, dt=0.01)
    settled = 25 + 43.8 * 28 * (200e-9 * F + 2e-3)  # Equation 23
    assert settled > 145
    late = result.time > result.summary.first(cb.Fault.THERMAL_SHUTDOWN)
    assert (result.temp_junction[late].min(), result.temp_junction[late].max()) == approx((130, 145), abs=0.2)
    assert 0 < np.mean(result.i_out[late] > 0) < 1


def test_the_power_stage_does_not_heat_the_controller():
    point = own_board(r_sr=[0.02, 0.005]).operating_point(25, 11)
    assert point.temp_junction == approx(25 + 43.8 * 25 * (32e-9 * F + 2e-3), rel=1e-5)


def test_check_tries_a_weak_source_with_the_supply_current_of_the_table():
    """20 mA precharge a flat pack beside a chip that takes 8 mA, but not beside one that takes 25 mA."""
    parts = cb.Supply(21, current_limit=0.02), cb.Battery(0.5, cells=3), 0.008
    for spec, warns in (({}, True), ({"i_ac_bias": 2e-3}, False)):
        findings = board(r_sr=0.2, inductance=47e-6, c_out=2.7e-6, spec=spec).check(*parts)
        assert any(finding.code == "precharge-timer" for finding in findings) == warns
