"""The descriptions of SLUS940D 7.3 to 7.5, and the example of 8.2."""

from itertools import groupby

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from adaptor_chargers import both_bq2405x, edges, pulse, v_out
from bench import at
from chargebench import Fault, Limit, Mode, Signal
from reference import HOUR, cell

pytestmark = both_bq2405x
ADAPTOR, USB_100, USB_500 = 0.54 + 0.8e-3, 0.092, 0.462
"""The input current at each level."""
TOGGLES = {"input": {"source": pulse(5, 0, 3, 1)}, "ts": {"source": 5, "pins": {"ts": pulse("normal", "low", 3, 1)}}}
toggles = pytest.mark.parametrize("toggle", TOGGLES.values(), ids=TOGGLES)


def test_a_dead_cell_goes_through_every_phase(chip):
    result = chip().simulate(5, cb.Battery(0.2, voltage=0.5), duration=2 * HOUR)
    stages = [(event.mode, event.limit) for event in result.events if event.mode != Mode.STARTUP]
    assert [stage for stage, _ in groupby(stages)] == [
        (Mode.TRICKLE, Limit.CURRENT),
        (Mode.PRECHARGE, Limit.CURRENT),
        (Mode.CHARGE, Limit.CURRENT),
        (Mode.CHARGE, Limit.VOLTAGE),
        (Mode.DONE, Limit.NONE),
    ]


def test_the_design_example(chip):
    device = chip(r_iset=1e3, r_pre_term=2e3)
    result = device.simulate(5, cb.Battery(1.0, voltage=2.2), duration=3 * HOUR, dt=0.5)
    charging = result.i_out[~result.chg]
    assert (charging[0], charging.max(), charging[-1]) == approx((0.108, 0.54, 0.054), rel=3e-3)
    assert dict(device.setpoints) == approx(
        {"i_charge": 0.54, "i_precharge": 0.108, "i_term": 0.054, "v_reg": 4.2, "v_recharge": 4.105}
    )


def test_an_adaptor_is_qualified_at_100_ma(chip):
    result = chip().simulate(5, 3.6, duration=0.2, dt=1e-4)
    assert edges(result, result.i_out > 0) == approx([0.035], abs=2e-4)
    assert edges(result, result.i_out > 0.1) == approx([0.080], abs=2e-4)
    assert edges(result, result.chg) == approx([0.086], abs=2e-4)
    assert (at(result, 0.06).i_in, at(result, 0.1).i_in) == approx((USB_100, ADAPTOR))


@pytest.mark.parametrize(
    ("dpdm", "known_at"),
    [("usb", 0.57), ("open", 0.57), ("usb_pullup", 0.1), (Signal([0, 0.2], ["usb", "usb_pullup"]), 0.3)],
)
def test_any_other_source_stays_at_100_ma(chip, dpdm, known_at):
    result = chip().simulate(5, 3.6, pins={"dpdm": dpdm}, duration=1, dt=1e-4)
    assert result.summary.first(Mode.CHARGE) == approx(known_at, abs=1e-3)
    # SLUS940C figures 2 to 4: CHG does not wait for that.
    assert edges(result, result.chg) == approx([0.086], abs=2e-4)
    assert result.i_in[result.time > 0.04] == approx(USB_100)


def test_t_dpdm_is_the_time_in_which_the_lines_are_read(chip):
    # Detection begins 15 ms after power-up, and what it finds 65 ms later is latched.
    def after_opening(time):
        return chip().simulate(5, 3.6, pins={"dpdm": Signal([0, time], ["shorted", "open"])}, duration=1).i_in[-1]

    assert (after_opening(0.015 + 0.064), after_opening(0.015 + 0.066)) == approx((USB_100, ADAPTOR))


@pytest.mark.parametrize(("toggle", "current"), [(TOGGLES["input"], ADAPTOR), (TOGGLES["ts"], USB_100)])
def test_only_a_power_cycle_repeats_the_detection(chip, toggle, current):
    pins = toggle.get("pins", {}) | {"dpdm": Signal([0, 1], ["usb", "shorted"])}
    result = chip().simulate(toggle["source"], 3.6, pins=pins, duration=5)
    assert (at(result, 2.5).i_in, result.i_in[-1]) == approx((USB_100, current))


@pytest.mark.parametrize("iset2", ["low", "high", "float"])
@pytest.mark.parametrize(("dpdm", "current"), [("shorted", ADAPTOR), ("usb", USB_100)])
def test_a_strapped_iset2_has_no_effect(chip, dpdm, current, iset2):
    assert chip().operating_point(5, 3.6, pins={"dpdm": dpdm, "iset2": iset2}).i_in == approx(current)


@pytest.mark.parametrize(("dpdm", "detected"), [("shorted", ADAPTOR), ("usb", USB_100)])
def test_iset2_takes_control_once_it_has_changed_state(chip, dpdm, detected):
    pins = {"dpdm": dpdm, "iset2": Signal([0, 1, 2, 3], ["low", "high", "float", "low"])}
    result = chip().simulate(5, 3.6, pins=pins, duration=4)
    assert [at(result, time).i_in for time in (0.9, 1.5, 2.5, 3.5)] == approx([detected, USB_500, USB_100, ADAPTOR])


@pytest.mark.parametrize(
    ("iset2", "current"),
    [
        pytest.param(pulse("low", "high", 1, 4e-6), USB_100, id="glitch"),
        pytest.param(pulse("low", "high", 1, 6e-6), ADAPTOR, id="pulse"),
        pytest.param(pulse("low", "high", 0.1, 0.1), USB_100, id="pulse_during_detection"),
        pytest.param(Signal([0, 500e-6], ["low", "high"]), USB_100, id="before_it_is_registered"),
        pytest.param(Signal([0, 560e-6], ["low", "high"]), USB_500, id="after_it_is_registered"),
    ],
)
def test_what_counts_as_a_change_of_iset2(chip, iset2, current):
    assert chip().simulate(5, 3.6, pins={"dpdm": "usb", "iset2": iset2}, duration=2).i_in[-1] == approx(current)


def test_iset_bounds_the_usb_levels_and_is_followed_while_charging(chip):
    pins = {"dpdm": "usb", "iset2": Signal([0, 1], ["low", "high"])}
    result = chip(r_iset=Signal([0, 2], [2e3, 10e3])).simulate(5, 3.6, pins=pins, duration=3)
    assert (at(result, 1.5).i_out, at(result, 2.5).i_out) == approx((0.27, 0.054))


@toggles
@pytest.mark.parametrize("r_iset", [Signal([0, 2], [0, 1e3]), pulse(1e3, 0, 1, 1)], ids=["at_power_up", "later"])
def test_an_iset_short_outlasts_its_cause_until_a_toggle(chip, r_iset, toggle):
    result = chip(r_iset=r_iset).simulate(storage=3.6, duration=5, **toggle)
    assert (at(result, 2.5).fault, at(result, 2.5).i_in) == (Fault.CURRENT_PIN, approx(0.8e-3))
    assert result.i_out[-1] == approx(0.54)


@pytest.mark.parametrize(
    ("inputs", "mode", "is_lit"),
    [
        ({}, Mode.CHARGE, True),
        ({"source": pulse(5, 8, 1, 1)}, Mode.FAULT, False),
        ({"source": pulse(5, 3.5, 1, 1)}, Mode.SLEEP, False),
        ({"source": pulse(5, 0, 1, 1)}, Mode.OFF, False),
        ({"pins": {"ts": pulse("normal", "low", 1, 1)}}, Mode.DISABLED, False),
        ({"pins": {"ts": pulse(0.5, 1.4, 1, 1)}}, Mode.FAULT, True),
        ({"pins": {"ts": pulse(0.5, 0.16, 1, 1)}}, Mode.FAULT, True),
    ],
)
def test_chg_in_each_state_of_a_first_charge(chip, inputs, mode, is_lit):
    result = chip().simulate(**{"source": 5, "storage": 3.6} | inputs, duration=3)
    assert (at(result, 1.5).mode, at(result, 1.5).chg) == (mode, not is_lit)
    assert (result.i_out[-1], result.chg[-1]) == (approx(0.54), False)


@pytest.mark.parametrize(("v_ts", "fault"), [(1.4, Fault.COLD), (0.16, Fault.HOT)])
def test_chg_is_lit_when_the_first_charge_begins_in_a_temperature_fault(chip, v_ts, fault):
    result = chip().simulate(5, 3.6, pins={"ts": Signal([0, 1], [v_ts, 0.5])}, duration=2)
    assert (at(result, 0.5).fault, result.i_out[-1]) == (fault, approx(0.54))
    assert result.i_out[result.time < 1].max() <= 0
    assert not result.chg[result.time > 0.1].any()


def test_chg_is_lit_in_thermal_shutdown(chip):
    point = chip().operating_point(5, 3.6, temp_ambient=160)
    assert (point.fault, point.chg) == (Fault.THERMAL_SHUTDOWN, False)


@pytest.mark.parametrize(
    "inputs",
    [{}, {"source": pulse(5, 8, 2, 1)}, {"source": pulse(5, 3.5, 2, 1)}, {"pins": {"ts": pulse(0.5, 1.4, 2, 1)}}],
    ids=["plain", "overvoltage", "sleep", "cold"],
)
def test_chg_stays_off_through_a_refresh_charge(chip, inputs):
    result = chip().simulate(**{"source": 5, "storage": Signal([0, 1], [4.25, 3.9])} | inputs, duration=4)
    assert result.chg[result.time > 0.5].all()
    assert result.i_out[-1] == approx(0.54)


@pytest.mark.parametrize(
    "inputs", [*TOGGLES.values(), {"storage": Signal([0, 1, 3], [4.25, 3.9, 2.0])}], ids=[*TOGGLES, "precharge"]
)
def test_what_makes_a_first_charge_again(chip, inputs):
    result = chip().simulate(**{"source": 5, "storage": Signal([0, 1], [4.25, 3.9])} | inputs, duration=5)
    assert (at(result, 2.5).chg, result.chg[-1]) == (True, False)


def test_a_load_drains_a_full_cell_into_a_refresh_charge(chip):
    result = chip().simulate(5, cell(soc=1), load=0.02, duration=6 * HOUR)
    # 95 mV are 9.5 % of the cell, less the 3 mV that the load drops inside it.
    refresh = next(event for event in result.events if "recharge" in event.cause)
    assert refresh.time == approx(0.092 * HOUR / 0.020006, rel=1e-3)
    assert result.mode[-1] == Mode.DONE


@toggles
def test_a_resistive_cell_is_not_taken_for_a_missing_one_at_power_up(chip, toggle):
    # At the full current it would be above the recharge threshold, and at rest it is below the low detection level.
    result = chip().simulate(storage=cb.SourceMeter(3.85, resistance=0.5), duration=5, **toggle)
    assert np.isnan(result.summary.first(Fault.BATTERY_ABSENT))
    assert (result.i_out[-1], result.chg[-1]) == (approx(0.54), False)


def test_a_full_cell_is_detected_and_not_charged(chip):
    summary = chip().simulate(5, cell(soc=1), duration=HOUR).summary
    assert summary.first(Mode.DONE) < 0.3
    assert np.isnan(summary.first(Fault.BATTERY_ABSENT))


@pytest.mark.parametrize(
    ("inputs", "limit"),
    [
        ({"source": cb.Supply(5, current_limit=0.02)}, Limit.INPUT_VOLTAGE),
        ({"source": 6, "temp_ambient": 122}, Limit.THERMAL),
    ],
)
def test_a_small_current_does_not_terminate_outside_voltage_regulation(chip, inputs, limit):
    point = chip().operating_point(storage=4.15, **inputs)
    assert 0 < point.i_out < 0.054
    assert (point.mode, point.limit) == (Mode.CHARGE, limit)


def test_a_battery_is_removed_and_inserted_with_ts_fixed(chip):
    result = chip().simulate(5, cell(soc=0.5, connected=pulse(True, False, 1, 1)), duration=3, dt=1e-3)
    absent = (result.time > 1.1) & (result.time < 2)
    assert (result.fault[absent] == Fault.BATTERY_ABSENT).all()
    assert result.chg[absent].all()
    assert (result.v_bat[absent].min(), result.v_bat[absent].max()) == approx((v_out(8e-3, v_reg=3.8), v_out(0)))
    assert (at(result, 2.06).i_out, at(result, 2.06).chg) == (approx(0.54), False)


def test_a_large_output_capacitor_passes_for_a_battery(chip):
    # The sink must take OUT down by 300 mV within 25 ms.
    c_out = 8e-3 * 25e-3 / 0.3 * np.array([0.98, 1.02])
    summary = chip(c_out=c_out).simulate(5, None, duration=2).summary
    assert np.isnan(summary.first(Fault.BATTERY_ABSENT)).tolist() == [False, True]
