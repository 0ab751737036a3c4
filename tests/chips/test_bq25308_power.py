"""The BQ25308's losses against closed forms, and the external power path of SLUSFD7 9.2.2."""

import math

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from adaptor_chargers import bq25308
from bench import at, ledger_error
from chargebench import Limit, Mode, Signal
from reference import HOUR, cell

F_SW, Q1, Q2, Q3 = 1.2e6, 0.040, 0.050, 0.045
KNOWN = {"t_transition": 5e-9, "c_switch": 200e-12, "q_gate": 4e-9, "t_dead": 20e-9, "v_body": 0.8, "r_core": 0.05}
"""Round values for what the datasheet leaves out, so that no closed form depends on a fit."""


def pmid_duty_and_ripple(point, inductance):
    """Equation 4."""
    v_pmid = point.v_in - Q1 * point.i_in
    duty = point.v_bat / v_pmid
    return v_pmid, duty, v_pmid * duty * (1 - duty) / (F_SW * inductance)


@pytest.mark.parametrize(
    ("v_in", "inductance", "efficiency"), [(5, 1e-6, 0.925), (5, 2.2e-6, 0.925), (9, 2.2e-6, 0.918)]
)
def test_the_efficiencies_of_the_front_page(v_in, inductance, efficiency):
    point = bq25308(inductance=inductance).operating_point(v_in, 3.8)
    assert point.i_out == approx(2)
    assert point.efficiency == approx(point.v_bat * point.i_out / (point.v_in * point.i_in))
    assert point.efficiency == approx(efficiency, abs=0.005)


def test_what_was_fitted_to_them_is_marked_and_plausible():
    fitted = {key: row.typ for key, row in cb.BQ25308.SPEC.items() if row.origin == "fitted"}
    assert fitted.keys() == {"r_inductor", "t_transition", "i_q_bat_done"}
    assert 0.01 < fitted["r_inductor"] < 0.06
    assert 2e-9 < fitted["t_transition"] < 15e-9


@pytest.mark.parametrize(("v_in", "inductance"), [(5, 1e-6), (12, 2.2e-6)])
def test_each_loss_in_continuous_conduction(v_in, inductance):
    point = bq25308(inductance=inductance, r_inductor=0.02, spec=KNOWN).operating_point(v_in, 3.8)
    v_pmid, duty, ripple = pmid_duty_and_ripple(point, inductance)
    square = 2**2 + ripple**2 / 12
    expected = {
        "input_path": Q1 * point.i_in**2,
        "high_side": Q2 * duty * square,
        "low_side": Q3 * (1 - duty) * square,
        "inductor": 0.02 * square + 0.05 * ripple**2,
        "switching": (v_pmid * 2 * 5e-9 + 0.5 * 200e-12 * v_pmid**2) * F_SW,
        "gate_drive": v_pmid * 4e-9 * F_SW,
        "body_diode": 2 * 20e-9 * F_SW * 0.8 * 2,
    }
    assert {part: point.losses[part] for part in expected} == approx(expected, rel=1e-3)


def test_conduction_loss_in_discontinuous_conduction():
    point = bq25308(r_ichg=250e3).operating_point(12, 3.8)
    _, duty, ripple = pmid_duty_and_ripple(point, 2.2e-6)
    # A triangle with the same slopes and the same mean, which fills only part of the cycle.
    filled = math.sqrt(2 * point.i_out / ripple)
    assert filled < 1
    assert point.losses["high_side"] == approx(Q2 * duty * filled * (filled * ripple) ** 2 / 3)


def test_the_parts_add_up_to_the_power_that_is_missing():
    point = bq25308(r_ichg=[[13.3e3], [250e3]]).operating_point([5, 17], np.array([[[2.5]], [[3.8]]]))
    assert sum(point.losses.values()) == approx(point.v_in * point.i_in - point.v_bat * point.i_bat)


def test_efficiency_falls_at_light_load_and_at_heavy_load():
    light, middle, heavy = bq25308(r_ichg=[250e3, 40e3, 13.3e3]).operating_point(9, 3.8).efficiency
    assert light < middle > heavy


@pytest.mark.parametrize("r_inductor", [0, 0.15])
def test_the_inductor_does_not_heat_the_junction(r_inductor):
    point = bq25308(r_inductor=r_inductor, spec={"r_core": 1e-6}).operating_point(9, 3.8)
    in_inductor = r_inductor * (2**2 + pmid_duty_and_ripple(point, 2.2e-6)[2] ** 2 / 12)
    assert point.temp_junction == approx(25 + 45.8 * (9 * point.i_in - 3.8 * 2 - in_inductor))


def test_a_source_is_not_loaded_past_its_maximum_power():
    # 12 V behind 6 Ω give at most 6 W, which is less than the charge asks for: the input falls to its regulation.
    point = bq25308().operating_point(cb.Supply(12, resistance=6), 3.8)
    assert (point.limit, point.i_in) == (Limit.INPUT_VOLTAGE, approx((12 - (1.085 * 3.8 + 0.025)) / (6 + Q1), rel=1e-4))


def test_the_power_path_runs_the_system_beside_a_dead_battery():
    point = bq25308(power_path=True).operating_point(5, 1.5, cb.CurrentLoad(0.5, v_off=3))
    assert (point.mode, point.i_load, point.i_bat) == (Mode.INHIBITED, approx(0.5), approx(-1.5e-6))
    assert point.v_sys == approx(5 - Q1 * point.i_in)
    assert bq25308().operating_point(5, 1.5, cb.CurrentLoad(0.5, v_off=3)).i_load == 0


@pytest.mark.parametrize(("power_path", "i_bat", "mode"), [(True, 2.0, Mode.DONE), (False, 1.5, Mode.CHARGE)])
def test_with_the_power_path_a_load_neither_slows_the_charge_nor_keeps_it_going(power_path, i_bat, mode):
    result = bq25308(power_path=power_path).simulate(5, cell(2.0), 0.5, duration=5 * HOUR)
    assert (at(result, 60).i_bat, result.mode[-1]) == (approx(i_bat), mode)


def test_the_battery_takes_over_when_the_input_is_removed():
    load = cb.CurrentLoad(0.5, v_off=3)
    result = bq25308(power_path=True).simulate(Signal([0, 1, 2], [9, 0, 9]), cell(soc=0.5), load, duration=3)
    unplugged = at(result, 1.5)
    assert (unplugged.v_sys, unplugged.i_bat) == approx((unplugged.v_bat, -0.5))
    assert (result.v_sys[-1], result.i_bat[-1]) == approx((9 - Q1 * result.i_in[-1], 2))
    assert result.summary.uptime == approx(1)
    assert ledger_error(result.summary) < 1e-6


def test_the_system_is_served_before_the_charge():
    point = bq25308(power_path=True).operating_point(cb.Supply(5, current_limit=1.0), 3.8, 0.6)
    alone = bq25308().operating_point(cb.Supply(5, current_limit=0.4), 3.8)
    assert (point.limit, point.i_load, point.i_bat) == (Limit.INPUT_VOLTAGE, approx(0.6), approx(alone.i_bat, rel=1e-4))


def test_the_input_current_limit_counts_the_system():
    point = bq25308(power_path=True).operating_point(5, 3.8, 2.5)
    assert (point.limit, point.i_in, point.i_load) == (Limit.INPUT_CURRENT, approx(3.35), approx(2.5))


def test_the_battery_helps_a_source_that_cannot_carry_the_system():
    point = bq25308(power_path=True).operating_point(cb.Supply(5, current_limit=0.4), 3.8, 1.0)
    assert (point.v_sys, point.i_in, point.i_bat) == approx((3.8, 0.4, -0.6), abs=1e-4)


def test_a_power_load_moves_to_the_input_only_once_it_can_stay_there():
    # The source carries 1 mW at v_on from 0.25 mA on, but at v_off only from 0.5 mA on.
    source = cb.Supply(5, current_limit=Signal([0, 1], [0.1e-3, 1.1e-3], "linear"))
    load = cb.PowerLoad(1e-3, v_off=2, v_on=4)
    summary = bq25308(power_path=True).simulate(source, 0.5, load, duration=1, pins={"en": "high"}).summary
    # Disabled, the chip itself takes a few microamperes, which the ramp adds in a few milliseconds.
    assert summary.uptime == approx(0.6, abs=0.01)


def test_a_limited_supply_whose_resistance_cannot_even_feed_the_chip_collapses():
    # 15 kΩ drop 9 V well below the limit, and the awake chip wants more than that limit.
    summary = bq25308().simulate(cb.Supply(9, 15e3, 0.9e-3), cell(soc=0.5), duration=1, resolve=True).summary
    assert summary.time_in(Mode.CHARGE) < 1e-3
    assert summary.charge_ah <= 0
    assert ledger_error(summary) < 1e-6
