"""`r_absorb`, the resistor that STAT2 switches into the feedback divider of a lead-acid board (TI's note SLVA437)."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import ledger_error
from bq24650_bench import board
from chargebench import Mode, Signal
from reference import DAY

R1, R2, R_ABSORB = 100e3, 549e3, 1.5e6
V_ABSORB = 2.1 * (1 + R2 / R1 + R2 / R_ABSORB)
V_RECHARGE = 2.05 * (1 + R2 / R1)


def two_step(**changes):
    return board(**{"r1": R1, "r2": R2, "r_absorb": R_ABSORB} | changes)


def test_the_charge_voltage_includes_it_and_the_recharge_threshold_does_not():
    setpoints = two_step().setpoints
    assert (setpoints.v_reg, setpoints.v_recharge) == approx((V_ABSORB, V_RECHARGE))


def test_an_open_one_is_none():
    assert two_step(r_absorb=np.inf).setpoints == board(r2=R2).setpoints


def test_a_storage_cycles_between_absorption_and_the_recharge_threshold():
    """The step is 5.6 %, which is more than the 4 % of battery overvoltage."""
    result = two_step().simulate(25, cb.Capacitor(10, voltage=13), 0.01, duration=4000, dt=0.5)
    late = result.v_bat[result.time > 100]
    assert (late.min(), late.max()) == approx((V_RECHARGE, V_ABSORB), abs=3e-3)
    assert np.diff(result.time[1:][np.diff(result.stat2.astype(int)) == 1]) == approx(
        10 * (V_ABSORB - V_RECHARGE) * (1 / 0.01 + 1 / 2), rel=0.01
    )
    assert not result.fault.any()
    assert ledger_error(result.summary) < 1e-6


def test_a_lead_acid_battery_reaches_the_absorption_voltage_only_with_it():
    battery = cb.Battery(17.0, "lead-acid", cells=6, soc=0.5)
    summary = two_step(r_absorb=[np.inf, R_ABSORB]).simulate(25, battery, duration=DAY / 2, record=()).summary
    assert summary.v_bat_max == approx([2.1 * (1 + R2 / R1), V_ABSORB], rel=1e-4)


def test_a_fault_releases_stat2_and_so_begins_a_new_absorption():
    held, temps = Signal([0, 5], [V_ABSORB, 13.6]), Signal([0, 10, 12], [25, 60, 25])
    result = two_step(ntc=cb.NTC_103AT).simulate(25, held, temp_battery=temps, duration=15, dt=1)
    assert result.mode[[9, 11, 14]].tolist() == [Mode.DONE, Mode.FAULT, Mode.CHARGE]


def test_its_tolerance_counts_in_the_worst_case():
    most = 2.1147 * (1 + 1.01 * R2 / 0.99 * (1 / R1 + 1 / R_ABSORB)) + 100e-9 * 1.01 * R2  # with VFB's leakage
    assert two_step().worst_case().v_reg[1] == approx(most)


@pytest.mark.parametrize("name", ["r_absorb", "theta_fet", "theta_diode", "theta_inductor"])
def test_a_negative_value_is_refused(name):
    with pytest.raises(cb.InputError, match=name):
        board(**{name: -1})
