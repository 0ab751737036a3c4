"""The input, charge and thermal rows of SLUS940D 6.5, each measured from outside under the row's conditions."""

import math

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from adaptor_chargers import both_bq2405x, v_out, volts
from bench import at, figure_points, flips, sweep, up_and_down
from chargebench import Fault, Limit, Mode, Signal

pytestmark = both_bq2405x
I_CC = 0.8e-3


def iset2_in_control(level):
    return {"iset2": Signal([0, 0.7], ["low", level])}


def test_uvlo_and_its_hysteresis(chip):
    result = sweep(chip(), source=up_and_down(0, 4), storage=3.6)
    assert flips(result.v_ts > 0, result.v_in) == volts([3.3, 3.3 - 0.23])


def test_v_in_dt_and_its_hysteresis(chip):
    result = sweep(chip(), source=up_and_down(3.5, 4), storage=3.6)
    assert flips(result.chg, result.v_in - result.v_bat) == approx([0.080, 0.080 - 0.031], abs=1e-4)


def test_v_ovp_and_its_hysteresis(chip):
    result = sweep(chip(r_iset=5e3), source=up_and_down(5, 7), storage=3.6)
    assert flips(result.i_out > 0, result.v_in) == volts([6.65, 6.65 - 0.095])


@pytest.mark.parametrize(("pins", "v_in"), [({}, 4.3), ({"dpdm": "usb"}, 4.4), (iset2_in_control("high"), 4.4)])
def test_v_in_dpm(chip, pins, v_in):
    end = at(chip(r_iset=825).simulate(cb.Supply(5, current_limit=0.05), 3.5, pins=pins, duration=1), 1)
    assert (end.v_in, end.limit, end.i_out) == (volts(v_in), Limit.INPUT_VOLTAGE, approx(0.05 - I_CC))


@pytest.mark.parametrize(("level", "current"), [("float", 0.092), ("high", 0.462)])
def test_i_in_usb_cl(chip, level, current):
    end = at(chip(r_iset=825).simulate(5, 3.6, pins=iset2_in_control(level), duration=1), 1)
    assert (end.i_in, end.limit) == (approx(current), Limit.INPUT_CURRENT)


def test_r_iset_short_latches_in_usb100_mode(chip):
    r_iset = up_and_down(600, 250)
    result = sweep(chip(r_iset=r_iset), source=5, storage=3.6, pins={"dpdm": "usb"})
    assert flips(result.i_out > 0, r_iset.at(result.time)) == approx([340], abs=0.02)
    assert result.fault[-1] == Fault.CURRENT_PIN


def test_an_iset_short_is_only_seen_above_80_ma(chip):
    """7.3.10."""
    point = chip(r_iset=250).operating_point(cb.Supply(5, current_limit=np.array([0.079, 0.081]) + I_CC), 3.6)
    assert point.fault.tolist() == [0, Fault.CURRENT_PIN]


def test_i_out_cl(chip):
    result = sweep(chip(r_iset=up_and_down(600, 250), theta_ja=10), source=5, storage=3.6)
    assert [at(result, time).i_out for time in (500, 700)] == approx([(1.05 + 1.4) / 2] * 2)
    assert (result.fault[-1], result.i_out[-1] > 0) == (Fault.CURRENT_PIN, False)


def test_v_out_sc_and_its_hysteresis(chip):
    result = sweep(chip(), source=5, storage=up_and_down(3, 0.5))
    assert flips(result.i_out > 0.05, result.v_bat) == volts([0.8, 0.877])


@pytest.mark.parametrize("r_iset", [540, 10e3])
def test_i_out_sc(chip, r_iset):
    assert chip(r_iset=r_iset).operating_point(5, [0.0, 0.7]).i_out == approx(0.015)


def test_i_out_pdwn(chip):
    assert chip().operating_point(0, 4.2).i_bat == approx(-1e-6)


def test_i_out_done(chip):
    point = chip().operating_point(6, 4.25)
    assert (point.mode, point.i_bat) == (Mode.DONE, approx(-6e-6))


def test_i_in_stdby(chip):
    assert chip().operating_point(6, 3.6, pins={"ts": "low"}).i_in == approx(125e-6)


def test_i_cc(chip):
    assert chip().operating_point(6, 4.25, pins={"ts": "float"}).i_in == approx(I_CC)


@pytest.mark.parametrize(("v_ts", "v_reg"), [(0.3, 4.2), (0.5, 4.2), (1.2, 4.2), (0.19, 4.06), (0.27, 4.06)])
def test_v_out_reg_and_v_o_ht_reg(chip, v_ts, v_reg):
    point = chip(r_iset=5e3).operating_point(5.5, cb.SourceMeter(v_reg - 0.025, resistance=1), pins={"ts": v_ts})
    assert (point.v_bat, point.i_out, point.limit) == (volts(v_reg), approx(0.025, abs=5e-4), Limit.VOLTAGE)


def test_v_do(chip):
    result = sweep(chip(r_iset=675), source=up_and_down(5, 4.4), storage=4.15)
    assert flips(result.i_out > 0.5, result.v_in - result.v_bat) == volts([0.325, 0.325])


@pytest.mark.parametrize(
    ("r_iset", "k_iset"),
    [(540, 540), (675, 540), (10.8e3, 540), (11e3, 527), (21e3, 527), (21.5e3, 520), (52.3e3, 520)],
)
def test_i_out_range_and_k_iset(chip, r_iset, k_iset):
    assert chip(r_iset=r_iset, theta_ja=20).operating_point(5, [2.6, 4.1]).i_out * r_iset == approx(k_iset)


def test_v_lowv(chip):
    result = sweep(chip(), source=5, storage=up_and_down(2, 3))
    assert flips(result.i_out > 0.3, result.v_bat) == volts([2.5, 2.5])


@pytest.mark.parametrize("r_pre_term", [13e3, math.inf])
def test_the_default_precharge(chip, r_pre_term):
    assert chip(r_pre_term=r_pre_term).operating_point(5, 2.0).i_out == approx(0.2 * 0.54)


@pytest.mark.parametrize(("r_pre_term", "share"), [(1e3, 0.1), (2e3, 0.2), (5e3, 0.5), (10e3, 1.0)])
def test_k_pre_chg(chip, r_pre_term, share):
    assert chip(r_iset=1080, r_pre_term=r_pre_term).operating_point(5, 2.3).i_out == approx(share * 0.5)


@pytest.mark.parametrize(
    ("r_iset", "r_pre_term", "current"),
    [
        (1e3, math.inf, 0.054),
        (1e3, 13e3, 0.054),
        (750, 1e3, 0.72 * 10 / 199),
        (750, 2e3, 0.072),
        (750, 10e3, 0.36),
    ],
)
def test_the_default_termination_and_k_term(chip, r_iset, r_pre_term, current):
    meter = cb.SourceMeter(up_and_down(4.12, 4.2), resistance=0.04 / current)
    result = sweep(chip(r_iset=r_iset, r_pre_term=r_pre_term), source=5, storage=meter)
    last = np.flatnonzero(result.mode == Mode.CHARGE)[-1]
    assert (result.i_out[last], result.v_bat[last]) == (approx(current, rel=1e-3), approx(v_out(current)))


def test_i_term_start_over_i_pre_term_raises_the_termination_current(chip):
    currents = 0.054 * 85 / 75 * np.array([0.999, 1.001])
    result = chip(r_pre_term=2e3).simulate(
        5, cb.SourceMeter(4.15, resistance=(v_out(currents) - 4.15) / currents), duration=10
    )
    assert result.mode[:, -1].tolist() == [Mode.DONE, Mode.CHARGE]


@pytest.mark.parametrize(("v_ts", "v_recharge"), [(0.5, 4.2 - 0.095), (0.2, 4.06 - 0.105)])
def test_v_rch(chip, v_ts, v_recharge):
    result = sweep(chip(), source=5, storage=up_and_down(4.25, 3.9), pins={"ts": v_ts})
    assert flips(result.i_out > 0, result.v_bat)[0] == volts(v_recharge)


def test_v_reg_bd_and_i_bd_sink(chip):
    result = chip(c_out=100e-6).simulate(5, None, duration=1, dt=1e-4)
    v_out = result.v_bat[result.time > 0.5]
    assert (v_out.min(), v_out.max()) == volts((3.8, 4.2))
    assert np.diff(v_out).min() / 1e-4 * 100e-6 == approx(-(6e-3 + 10e-3) / 2)


def test_v_bd_hi(chip):
    # At the high level, 540 mA lift these two to either side of 4.1 V. At the low level, OUT follows with both.
    # The insertion deglitch is lengthened, or the recharge threshold would find both first.
    meter = cb.SourceMeter(np.array([4.099, 4.101]) - 0.54, resistance=1, connected=Signal([0, 1], [False, True]))
    result = chip(spec={"t_dgl2_rch": 1}).simulate(5, meter, duration=2)
    assert result.fault[:, -1].tolist() == [0, Fault.BATTERY_ABSENT]


def test_v_bd_lo(chip):
    meter = cb.SourceMeter(np.array([3.899, 3.901]) + 8e-3, resistance=1, connected=Signal([0, 1], [False, True]))
    assert chip().simulate(5, meter, duration=2).fault[:, -1].tolist() == [Fault.BATTERY_ABSENT, 0]


def test_t_j_reg(chip):
    point = chip().operating_point(6.4, 3.4, temp_ambient=40)
    assert (point.temp_junction, point.limit) == (approx(125), Limit.THERMAL)
    assert point.v_in * point.i_in - point.v_bat * point.i_out == approx((125 - 40) / 63.5)


def test_t_j_off_and_its_hysteresis(chip):
    result = sweep(chip(), source=5, storage=3.6, temp_ambient=up_and_down(120, 165))
    assert flips(result.fault == Fault.THERMAL_SHUTDOWN, result.temp_junction) == approx([155, 135], abs=0.01)


def test_r_theta_ja_and_equation_4(chip):
    assert chip().operating_point(5, 3.6).temp_junction == approx(25 + 63.5 * ((5 - 3.6) * 0.54 + 5 * I_CC))


def test_v_il_and_v_ih_of_iset2(chip):
    iset2 = up_and_down(0, 2)
    result = sweep(chip(), source=5, storage=3.6, pins={"iset2": iset2})
    assert flips(result.i_in < 0.1, iset2.at(result.time)) == volts([0.4, 1.4, 1.4, 0.4])


def test_the_comparators_on_the_data_lines(chip):
    low, high = (0.35 + 0.45) / 2, (0.75 + 0.875) / 2

    def is_adaptor(first, then):
        pins = {"dpdm": Signal([0, 0.05], [first, then])}
        return at(chip().simulate(5, 3.6, pins=pins, duration=1), 1).i_out == approx(0.54)

    assert [is_adaptor(0, v + step) for v in (low, high) for step in (-1e-3, 1e-3)] == [False, True, True, False]
    assert [is_adaptor(0.6, low - 0.042 + step) for step in (-1e-3, 1e-3)] == [False, True]
    assert [is_adaptor(3.3, high - 0.042 + step) for step in (-1e-3, 1e-3)] == [True, False]


# Points read off the figures of TI's SLUS940C, at 25 °C. TI's one sample lies within 0.2 % of the typical voltage and
# 1 % of the typical current, and the slopes in the figures are smaller still.
def test_line_regulation_of_figure_16(chip):
    """TI's sample lies 8 mV above the typical value, so only the changes are compared."""
    ti = figure_points("bq24050_line_regulation").query("temp == 25")
    v_bat = chip().operating_point(ti.v_in.to_numpy(), None, cb.ResistorLoad(100), pins={"ts": "float"}).v_bat
    assert v_bat - v_bat.mean() == approx((ti.v_out - ti.v_out.mean()).to_numpy(), abs=2e-4)
    assert v_bat[-1] > v_bat[0]


def test_load_regulation_of_figure_17(chip):
    ti = figure_points("bq24050_load_regulation").query("temp == 25")
    meter = cb.SourceMeter((ti.v_out - ti.i_out).to_numpy(), resistance=1)
    point = chip(r_iset=540, theta_ja=20).operating_point(5, meter, pins={"ts": "float"})
    assert (point.limit == Limit.VOLTAGE).all()
    assert point.v_bat == approx(ti.v_out.to_numpy(), abs=5e-4)


def test_dropout_rises_with_the_junction_and_never_falls_below_the_table(chip):
    temps = np.array([-20, 0, 25, 35, 45, 60, 85])
    point = chip(r_iset=675).operating_point(4.475, 4.15, temp_ambient=temps)
    assert (point.limit == Limit.DROPOUT).all()
    expected = np.interp(point.temp_junction, [25 + 63.5 * 0.325 * 0.5, 60], [0.65, 1.03])
    assert 0.325 / point.i_out == approx(expected, rel=0.01)


def test_current_regulation_of_figure_18(chip):
    point = chip(r_iset=1.5e3).operating_point(5, [2.7, 3.41, 4.11])
    assert point.i_out == approx([0.36331, 0.36295, 0.36251], rel=0.01)


def test_every_board_sees_an_iset_short_in_usb100_mode(chip):
    """That is the condition of the row R_ISET_SHORT."""
    result = chip(r_iset=250).sample(300, seed=1).simulate(5.0, 3.6, duration=2, dt=1, pins={"dpdm": "usb"})
    assert (result.fault[:, -1] == Fault.CURRENT_PIN).all()


def test_a_sample_like_that_of_figure_15_changes_its_gain_with_hysteresis(chip):
    r_iset = Signal([0, 1, 2, 3], 540 / np.array([0.17, 0.4, 0.17, 0.1]))
    result = chip(r_iset=r_iset, spec={"k_iset_drop": 0.02}).simulate(5, 3.6, duration=3.5, dt=0.5)
    assert result.i_out[1::2] == approx([0.17 * 0.98, 0.4, 0.17, 0.1 * 0.98])


def test_a_sample_like_that_of_figure_18_gives_less_current_to_a_fuller_battery(chip):
    point = chip(r_iset=1.5e3, theta_ja=20, spec={"k_out_droop": 0.0016}).operating_point(5, [2.6, 3.6, 4.1])
    assert point.i_out == approx(0.36 * np.array([1.0016, 1, 0.9992]))
    with pytest.raises(cb.InputError, match="k_out_droop"):
        chip(spec={"k_out_droop": 0.16})
