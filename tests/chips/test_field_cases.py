"""Troubles that users of these chips, and of other simulators, have reported."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import figure_points
from chargebench import Fault, Limit, Mode, Signal
from reference import DAY, HOUR, cell, charger, panel


def test_a_load_that_restarts_too_low_keeps_a_flat_node_browning_out():
    def node(v_on):
        load = cb.CurrentLoad(0.06, v_off=3.0, v_on=v_on)
        return charger().simulate(panel(100), cb.Battery(1.0, voltage=2.9), load, duration=DAY)

    eager, patient = node(3.05), node(3.7)
    # Over many restarts, the load gets what the panel gives beyond the chip's own current.
    assert eager.summary.uptime == approx((panel(100).current(3.25) - 0.45e-3) / 0.06, rel=0.1)
    assert eager.summary.v_bat_max == approx(3.05, abs=0.01)
    assert sum(event.count for event in eager.events if "browns out" in event.cause) > 50
    assert sum("browns out" in event.cause for event in patient.events) <= 1
    assert patient.summary.v_bat_max == approx(3.7, abs=0.01)


@pytest.mark.parametrize("dt", [1e-2, 60, HOUR])
def test_every_short_pulse_is_counted(dt):
    load = cb.PulsedLoad(i_sleep=0, i_active=0.1, duration=1e-3, period=1)
    summary = charger().simulate(0, cell(soc=0.5), load, duration=HOUR, dt=dt).summary
    assert summary.charge_ah == approx(-(0.1 * 1e-3 + 0.35e-6), rel=1e-6)


def test_a_run_that_starts_with_a_full_cell_ends_its_charge_at_once():
    result = charger().simulate(5, cell(soc=1), duration=HOUR)
    assert result.summary.first(Mode.DONE) < 0.1
    assert (result.mode[1:] == Mode.DONE).all()
    assert abs(result.summary.charge_ah) < 1e-6


@pytest.mark.parametrize(
    ("inputs", "fault"),
    [
        ({"source": 20, "storage": cell()}, Fault.INPUT_OVERVOLTAGE),
        ({"source": 5, "storage": cb.Battery(1.0, voltage=4.5)}, Fault.BATTERY_OVERVOLTAGE),
        ({"source": 5, "storage": cell(), "temp_ambient": 160}, Fault.THERMAL_SHUTDOWN),
    ],
)
def test_a_run_that_starts_past_a_threshold_is_at_fault_from_time_0(inputs, fault):
    result = charger().simulate(**inputs, duration=10)
    assert result.summary.first(fault) == 0
    assert (result.fault == fault).all()
    assert np.isnan(result.summary.first(Mode.CHARGE))


def test_stat_flickers_when_the_battery_leaves_a_bq25308():
    """Two boards with no load showed 20 and about 30 Hz."""
    device = cb.BQ25308(r_ichg=20e3, r_vset=10e3, c_out=10e-6)
    result = device.simulate(5, cell(connected=Signal([0, 1], [True, False])), duration=3, dt=1e-4)
    alone = result.time >= 2
    assert 20 <= np.count_nonzero(np.diff(result.stat[alone].astype(int)) == 1) <= 30
    assert result.v_bat[alone].max() == approx(4.2)
    assert 3.95 < result.v_bat[alone].min() < 4.04
    assert set(result.mode[alone]) == {Mode.CHARGE, Mode.DONE}
    assert not result.fault.any()
    assert device.operating_point(5, None, 50e-6).mode == Mode.INHIBITED


@pytest.mark.parametrize("r_iset", [680, 2e3])
def test_a_bq24050_on_usb_draws_92_ma_until_iset2_changes_state(r_iset):
    pins = {"dpdm": "usb", "iset2": Signal([0, 100, 101], ["low", "high", "low"])}
    result = cb.BQ24050(r_iset=r_iset).simulate(5, cell(soc=0.5), pins=pins, duration=200, dt=1)
    assert result.i_in[1:100] == approx(0.092)
    assert (result.limit[1:100] == Limit.INPUT_CURRENT).all()
    assert "until ISET2 changes state" in next(event for event in result.events if event.mode == Mode.CHARGE).cause
    assert result.i_out[-1] == approx(540 / r_iset)


def test_the_current_of_a_bq24050_sags_behind_a_cable():
    def charge(cable, **board):
        battery = cb.Battery(2.0, voltage=3.3)
        return cb.BQ24050(r_iset=540, **board).simulate(cb.Supply(5, cable), battery, duration=5 * HOUR, dt=1)

    # 1 A needs 0.6 V for the cable and 0.65 V for a pass transistor that is kept cool.
    result = charge(0.6, theta_ja=10)
    dropout = result.limit == Limit.DROPOUT
    assert result.v_bat[dropout][0] == approx(5 - 0.6 - 0.65, abs=2e-3)
    assert result.i_out[dropout] == approx((5 - result.v_bat[dropout]) / (0.6 + 0.65), abs=1e-3)

    result = charge(1.5)
    assert (result.limit[60], result.i_in[60]) == (Limit.INPUT_VOLTAGE, approx((5 - 4.3) / 1.5, rel=1e-4))

    result = charge(0.6, theta_ja=150)
    assert (result.limit[60], result.temp_junction[60]) == (Limit.THERMAL, approx(125))
    assert result.i_out[60] < 0.9


def test_a_load_above_its_termination_current_runs_a_bq24050_into_its_timer():
    result = cb.BQ24050(r_iset=1e3).simulate(5, cell(soc=0.5), 0.07, duration=11 * HOUR)
    assert np.isnan(result.summary.first(Mode.DONE))
    assert result.summary.first(Fault.CHARGE_TIMER) == approx(38_800, abs=0.1)
    assert result.i_out[~result.chg][-1] == approx(0.07)
    assert result.i_bat[-1] == approx(-0.07, rel=1e-3)


def test_the_thermal_sweep_of_a_bq21040():
    """The BQ24050's sibling, from TI's E2E thread 899846. Only theta_ja is fitted."""
    ti = figure_points("bq21040_thermal_sweep")
    point = cb.BQ24050(r_iset=668, theta_ja=100).operating_point(5, ti.v_bat.to_numpy())
    assert point.i_out == approx(ti.i_out.to_numpy(), rel=0.02)


def test_the_dropout_of_a_warm_bq21040():
    """It is set to 808 mA, behind a diode. The source and theta_ja fit its three thermally limited points."""
    ti = figure_points("bq21040_dropout")
    point = cb.BQ24050(r_iset=668, theta_ja=100).operating_point(cb.Supply(5.1, resistance=0.55), ti.v_bat.to_numpy())
    assert point.i_out[:3] == approx(ti.i_out[:3].to_numpy(), rel=0.02)
    assert point.i_out[3:] == approx(ti.i_out[3:].to_numpy(), rel=0.15)


def test_the_pass_resistance_of_a_bq25176m_rises_like_its_maximum():
    """SLUSEV4 6.5 allows 1 Ω at 25 °C and 1.45 Ω at 125 °C."""
    device = cb.BQ25176M(r_iset=375, r_vset=27.4e3, theta_ja=1, spec={"r_on": 1.0})
    point = device.operating_point(4.2, 3.8, temp_ambient=[25, 124.8])
    assert 0.4 / point.i_out == approx([1, 1.45], rel=1e-3)
