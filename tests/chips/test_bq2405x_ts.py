"""The TS pin: its rows in SLUS940D 6.5, the zones of 7.3.11, and TTDM (7.3.12)."""

import math

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from adaptor_chargers import both_bq2405x, bq24050, bq24052, pulse, v_out, volts
from bench import at, flips, sweep, up_and_down
from chargebench import Fault, Limit, Mode, Signal
from reference import HOUR, cell

NTC_100K = cb.Thermistor(100e3, 3540)
with_its_thermistor = pytest.mark.parametrize(("chip", "ntc"), [(bq24050, cb.NTC_103AT), (bq24052, NTC_100K)])


def sweep_ts(chip, first, second, storage=3.6):
    ts = up_and_down(first, second)
    return sweep(chip(), source=5, storage=storage, pins={"ts": ts})


@pytest.mark.parametrize(
    ("chip", "r_ts", "current"),
    [
        pytest.param(bq24050, 6e3, 50e-6, id="i_ntc_10k"),
        pytest.param(bq24052, 60e3, 5e-6, id="i_ntc_100k"),
        pytest.param(bq24050, 100, 30e-6, id="i_ntc_dis_10k"),
        pytest.param(bq24052, 100, 5e-6, id="i_ntc_dis_100k"),
        pytest.param(bq24050, 1.525 / 5e-6, 5e-6, id="i_ntc_fldbk_10k"),
        pytest.param(bq24052, 1.525 / 1.5e-6, 1.5e-6, id="i_ntc_fldbk_100k"),
    ],
)
def test_the_current_out_of_ts(chip, r_ts, current):
    assert chip(r_ts=r_ts).operating_point(5, 3.6).v_ts / r_ts == approx(current)


@pytest.mark.parametrize(("chip", "halfway"), [(bq24050, (50e-6 + 5e-6) / 2), (bq24052, (5e-6 + 1.5e-6) / 2)])
def test_v_ts_i_fldbk(chip, halfway):
    assert chip(r_ts=1.475 / halfway).operating_point(5, 3.6).v_ts == approx(1.475)


@both_bq2405x
def test_v_clamp_ts(chip):
    assert chip(r_ts=math.inf).operating_point(5, 3.6).v_ts == approx(1.95)


@pytest.mark.parametrize(("chip", "r_ts"), [(bq24050, [1.66e3, 258e3]), (bq24052, [24e3, 885e3])])
def test_the_thermistor_range_of_6_3_neither_disables_nor_enters_ttdm(chip, r_ts):
    assert chip(r_ts=r_ts).operating_point(5, 3.6).fault.tolist() == [Fault.HOT, Fault.COLD]


@both_bq2405x
def test_v_ttdm_and_its_hysteresis(chip):
    result = sweep_ts(chip, 1.3, 1.7)
    assert flips(result.i_out > 0, result.v_ts) == volts([1.6, 1.5])


@both_bq2405x
def test_v_ts_0c_and_its_hysteresis(chip):
    result = sweep_ts(chip, 1.0, 1.5)
    assert flips(result.i_out > 0, result.v_ts) == volts([1.23, 1.23 - 0.086])


@both_bq2405x
def test_v_ts_10c_and_its_hysteresis(chip):
    result = sweep_ts(chip, 0.5, 1.0)
    assert flips(result.i_out > 0.4, result.v_ts) == volts([0.79, 0.79 - 0.035])
    assert at(result, 1000).i_out == approx(0.27)


@both_bq2405x
def test_v_ts_45c_and_its_hysteresis(chip):
    result = sweep_ts(chip, 0.5, 0.2, storage=cb.SourceMeter(3.98, resistance=0.5))
    assert flips(result.v_bat > 4.1, result.v_ts) == approx([0.278, 0.278 + 0.0107], abs=1e-4)


@both_bq2405x
def test_v_ts_60c_and_its_hysteresis(chip):
    result = sweep_ts(chip, 0.2, 0.11)
    assert flips(result.i_out > 0, result.v_ts) == approx([0.178, 0.178 + 0.0115], abs=1e-4)


@pytest.mark.parametrize(("chip", "rising", "hysteresis"), [(bq24050, 0.088, 0.012), (bq24052, 0.150, 0.050)])
def test_v_ts_en_and_its_hysteresis(chip, rising, hysteresis):
    result = sweep_ts(chip, 0, 0.175)
    assert flips(result.mode == Mode.DISABLED, result.v_ts) == approx([rising, rising - hysteresis], abs=1e-4)


def zone_boundaries(device):
    """The battery temperatures at which a charge halves, stops cold, is lowered and stops hot."""
    found = []
    for end in (-5, 65):
        temp = up_and_down(25, end)
        result = sweep(device, source=5, storage=cb.SourceMeter(3.9, resistance=0.5), temp_battery=temp)
        found += [flips(result.i_out > level, temp.at(result.time))[0] for level in (0.5, 0)]
    return found


def test_the_zones_of_a_103at():
    # Semitec's table at 15.8, 24.6, 5.56 and 3.56 kΩ, which are the four thresholds over 50 µA.
    assert zone_boundaries(bq24050(ntc=cb.NTC_103AT)) == approx([13.2, 2.4, 41.4, 54.8], abs=0.1)


def test_the_zones_of_a_100_kilohm_thermistor():
    ohms = np.array([0.790, 1.230, 0.278, 0.178]) / 5e-6
    expected = 1 / (1 / 298.15 + np.log(ohms / 100e3) / 3540) - 273.15
    device = bq24052(ntc=NTC_100K)
    assert zone_boundaries(device) == approx(expected, abs=0.01)
    assert (device.setpoints.temp_cold, device.setpoints.temp_hot) == approx(expected[[1, 3]])


def test_fold_back_keeps_a_frozen_103at_out_of_ttdm():
    point = bq24050(ntc=cb.NTC_103AT).operating_point(5, 3.6, temp_battery=[-10, -30, -45])
    assert (point.fault == Fault.COLD).all()


def test_a_100_kilohm_thermistor_outgrows_the_fold_back_unless_it_has_a_resistor_beside_it():
    temp = 1 / (1 / 298.15 + math.log(1.6 / 1.5e-6 / 100e3) / 3540) - 273.15
    point = bq24052(ntc=NTC_100K, r_ts=[[math.inf], [880e3]]).operating_point(
        5, 3.6, temp_battery=[temp + 0.1, temp - 0.1]
    )
    assert (point.i_out > 0).tolist() == [[False, True], [False, False]]


def test_a_thermistor_of_the_wrong_size_never_charges():
    assert bq24052(ntc=cb.NTC_103AT).operating_point(5, 3.6).mode == Mode.DISABLED
    assert bq24050(ntc=NTC_100K).operating_point(5, 3.6).fault == Fault.COLD


@both_bq2405x
def test_ttdm_holds_the_voltage_but_chg_still_ends_at_the_termination_current(chip):
    result = chip().simulate(5, cell(soc=0.9), pins={"ts": "float"}, duration=2 * HOUR, dt=0.5)
    assert result.i_out[np.flatnonzero(~result.chg)[-1]] == approx(0.054, rel=2e-3)
    assert (result.limit[-1], result.v_bat[-1], result.i_out[-1]) == (
        Limit.VOLTAGE,
        approx(v_out(0)),
        approx(0, abs=1e-4),
    )


@with_its_thermistor
def test_a_pack_removed_with_its_thermistor_leaves_a_regulated_output(chip, ntc):
    pack = cell(soc=0.5, connected=Signal([0, 1], [True, False]))
    result = chip(ntc=ntc).simulate(5, pack, cb.ResistorLoad(100), duration=2, dt=1e-4)
    assert np.count_nonzero(result.v_bat[result.time > 1.001] < 4) * 1e-4 == approx(0.025, abs=2e-4)
    assert (result.v_bat[-1], result.i_load[-1], result.v_ts[-1], result.chg[-1]) == approx(
        (v_out(0.042), v_out(0.042) / 100, 1.95, True)
    )


def test_237_kilohms_keep_a_removed_pack_from_entering_ttdm():
    pack = cell(soc=0.5, connected=Signal([0, 1], [True, False]))
    end = at(bq24050(ntc=cb.NTC_103AT, r_ts=237e3).simulate(5, pack, duration=2), 2)
    assert (end.fault, end.i_in) == (Fault.COLD, approx(0.8e-3))


@both_bq2405x
def test_ttdm_with_a_battery_leaves_chg_as_it_was(chip):
    result = chip().simulate(5, 3.6, pins={"ts": pulse("normal", "float", 1, 1)}, duration=3)
    assert not result.chg[result.time > 0.1].any()


@both_bq2405x
def test_leaving_ttdm_starts_a_cycle_without_chg(chip):
    pins = {"ts": pulse("normal", "float", 2, 1)}
    result = chip().simulate(5, Signal([0, 1], [4.25, 4.15]), pins=pins, duration=4)
    assert (at(result, 1.5).mode, result.i_out[-1], result.chg[-1]) == (Mode.DONE, approx(0.54), True)


@pytest.mark.parametrize(
    ("chip", "ntc", "currents"), [(bq24050, cb.NTC_103AT, (50e-6, 5e-6)), (bq24052, NTC_100K, (5e-6, 1.5e-6))]
)
def test_a_cold_pack_put_into_a_powered_chip_is_charged_if_ts_stays_above_1_5_volts(chip, ntc, currents):
    """TTDM ends at 1.5 V, three quarters of the way through the fold-back of the TS current."""
    edge = ntc.temperature(1.5 / (0.25 * currents[0] + 0.75 * currents[1]))
    pack = cell(soc=0.5, connected=Signal([0, 1], [False, True]))
    result = chip(ntc=ntc).simulate(5, pack, temp_battery=[edge - 0.5, edge + 0.5], duration=2)
    assert result.mode[:, -1].tolist() == [Mode.CHARGE, Mode.FAULT]
