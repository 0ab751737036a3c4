"""The BQ25570's buck converter: the rows of SLUSBH2G 6.6, and closed forms for its capacitor and its loads."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import at, flips, ledger, ledger_error, near_ledger, sweep, up_and_down
from bq25504_bench import limited, rises
from chargebench import Signal
from harvesters import BUCK_SOLAR

V_OUT = 1.21 * (1 + 4.22 / 8.66)
C_OUT, C_STOR = 22e-6, 4.7e-6
AT_3V3 = {"r_out1": 4.75e6, "r_out2": 8.2e6}


def solar(**changes):
    return cb.BQ25570(**BUCK_SOLAR | changes)


def on_rail(current, **options):
    return cb.CurrentLoad(current, rail="vout", **options)


def from_meter(device, v_stor, load, **options):
    """A meter holds VSTOR itself, as in figures 11 to 16."""
    return device.operating_point(0, None, [cb.SourceMeter(v_stor), load], **options)


@pytest.mark.parametrize("v_out", [1.3, 1.8, 3.3])
def test_output_regulation(v_out):
    device = solar(r_out1=1e7, r_out2=1e7 * (v_out / 1.21 - 1))
    assert from_meter(device, 4.2, on_rail(0.01)).v_out == approx(v_out)


def test_line_and_load_regulation():
    low, high = from_meter(solar(), [2.1, 5.5], on_rail(0.01)).v_out
    assert (high - low) / V_OUT / 3.4 == approx(0.09e-2)
    light, heavy = from_meter(solar(), 3.6, on_rail([1e-4, 0.095])).v_out
    assert (heavy - light) / V_OUT / 94.9 == approx(-0.01e-2)


def test_i_out():
    assert from_meter(solar(), 3.3, on_rail(0.109)).v_out == approx(V_OUT, rel=0.02)
    overloaded = from_meter(solar(), 3.3, cb.ResistorLoad([10.0, 1.0], rail="vout"))
    assert overloaded.v_out == approx([1.1, 0.11], abs=2e-3)


def test_an_overload_is_an_outage():
    summary = solar().simulate(0, 3.3, on_rail([0.1, 0.12]), duration=1, warm_start=True).summary
    assert summary.uptime == approx([1, 0], abs=0.01)


@pytest.mark.parametrize("c_out", [22e-6, 100e-6])
def test_t_start_stby(c_out):
    """The current limit fills c_out. For 22 µF, 6.6 says 250 µs, figure 37 shows 300 µs, and 7.4.3.1 says 400 µs."""
    pins = {"vout_en": Signal([0, 1e-3], ["low", "high"])}
    result = solar(c_out=c_out).simulate(0, 3.6, duration=4e-3, dt=1e-6, pins=pins, warm_start=True)
    assert rises(result, result.v_out > 0.99 * V_OUT) - 1e-3 == approx([0.99 * V_OUT * c_out / 0.11], abs=3e-6)


def test_t_start_ship():
    result = solar().simulate(0, 3.6, duration=1.2, dt=1e-4, pins={"en": Signal([0, 1], ["high", "low"])})
    assert rises(result, result.v_out > 1.7) - 1 == approx([0.1], rel=0.05)


def test_it_starts_into_a_charged_output():
    """7.4.3.1. The output falls by I t / C while the converter is off."""
    pins = {"vout_en": Signal([0, 1, 1.01], ["high", "low", "high"])}
    result = solar().simulate(0, 3.6, on_rail(1e-3), duration=1.02, dt=1e-5, pins=pins)
    assert result.v_out[result.time > 0.5].min() == approx(V_OUT - 1e-3 * 0.01 / C_OUT, abs=2e-3)
    assert at(result, 1.0102).v_out == approx(V_OUT, abs=2e-3)


@pytest.mark.parametrize(("v_stor", "r_high"), [(4.2, 1.6), (2.1, 2.4)])
def test_dropout_passes_vstor_through_the_high_side(v_stor, r_high):
    device = solar(r_out1=3e6, r_out2=9e6, spec={"r_buck_inductor": 0.1})
    assert from_meter(device, v_stor, on_rail(0.05)).v_out == approx(v_stor - 0.05 * (r_high + 0.1))


def test_it_stops_at_undervoltage():
    meter = cb.SourceMeter(up_and_down(1.85, 2.05))
    result = sweep(solar(), source=0, storage=None, load=[meter, cb.ResistorLoad(1e3, rail="vout")])
    assert flips(result.v_out > 1, result.v_sys) == approx([1.965, 1.95], abs=5e-4)


def test_vbat_ok_may_enable_it():
    loads = [cb.SourceMeter(up_and_down(2.0, 3.0)), cb.ResistorLoad(1e3, rail="vout")]
    result = sweep(solar(), source=0, storage=None, load=loads, pins={"vout_en": "vbat_ok"})
    assert flips(result.v_out > 1, result.v_sys) == approx([2.795, 2.392], abs=1e-3)


def test_a_resistor_empties_the_output_exponentially():
    pins = {"vout_en": Signal([0, 0.01], ["high", "low"])}
    load = cb.ResistorLoad(1e3, rail="vout")
    result = solar().simulate(0, 3.6, load, duration=0.2, dt=1e-4, pins=pins, warm_start=True)
    expected = V_OUT * np.exp(-np.maximum(result.time - 0.01, 0) / (1e3 * C_OUT))
    assert result.v_out[expected > 0.3] == approx(expected[expected > 0.3], abs=0.025)
    assert result.summary.energy_load == approx(V_OUT**2 * (0.01 / 1e3 + C_OUT / 2), rel=0.01)


def test_a_load_on_the_rail_browns_out_at_its_own_threshold():
    pins = {"vout_en": Signal([0, 0.01], ["high", "low"])}
    load = on_rail(1e-4, v_off=1.6, v_on=1.7)
    result = solar().simulate(0, 3.6, load, duration=0.1, pins=pins, warm_start=True)
    assert result.summary.uptime * 0.1 == approx(0.01 + (V_OUT - 1.6) * C_OUT / 1e-4, rel=0.01)
    assert result.v_out[-1] == approx(1.6)


def test_each_load_takes_its_energy_at_its_own_voltage():
    loads = [on_rail(0.01, name="radio"), cb.CurrentLoad(1e-3, gate="vbat_ok", name="sensor")]
    summary = solar().simulate(0, 3.6, loads, duration=10, warm_start=True).summary
    assert summary.loads["radio"].energy == approx(0.01 * V_OUT * 10, rel=2e-3)
    assert summary.loads["sensor"].energy == approx(1e-3 * 3.6 * 10, rel=3e-3)
    assert summary.losses["buck"] / summary.loads["radio"].energy == approx(1 / 0.89 - 1, abs=0.02)


@pytest.mark.parametrize("storage", [3.0, None], ids=["steady", "oscillating"])
def test_the_efficiency_counts_the_loads_at_vout(storage):
    device, pins = solar(c_stor=470e-6), {"vout_en": "vbat_ok"}
    circuit = limited(1e-3, 2.0), storage, cb.ResistorLoad(1e3, rail="vout")
    summary = device.simulate(*circuit, duration=600, pins=pins, record=()).summary
    expected = (summary.energy_load + summary.energy_storage) / summary.energy_in
    assert device.operating_point(*circuit, pins=pins).efficiency == approx(expected, rel=0.02)


def test_in_dropout_c_out_helps_to_hold_vstor_up():
    load = on_rail(1e-4)
    result = solar(**AT_3V3, c_out=100e-6).simulate(0, cb.Capacitor(100e-6, 3.0), load, duration=1, warm_start=True)
    assert result.v_sys[0] - result.v_sys[-1] == approx(1e-4 / (200e-6 + C_STOR), rel=0.01)
    assert result.v_out[-1] == approx(result.v_sys[-1], abs=1e-3)
    assert ledger_error(result.summary) < 1e-6


@pytest.mark.parametrize("c_out", [22e-6, 1e-3, pytest.param(0.12, marks=pytest.mark.regression)])
def test_what_c_out_holds_counts_as_stored(c_out):
    device = solar(c_out=c_out, r_out1=3.9e6, r_out2=9.1e6)
    result = device.simulate(limited(1e-3, 1.2), cb.Capacitor(100e-6), duration=700)
    held = c_out * result.v_out[-1] ** 2 + 100e-6 * result.v_bat[-1] ** 2 + C_STOR * result.v_sys[-1] ** 2
    assert result.summary.energy_storage == approx(0.5 * (held + 4.7e-6 * result.v_in[-1] ** 2), rel=0.01)
    assert min(result.summary.losses.values()) >= 0


@pytest.mark.parametrize("output", [{}, AT_3V3], ids=["regulating", "in dropout"])
def test_averaging_follows_a_rail_that_cycles(output):
    circuit = limited(3e-4, 2.0), cb.Capacitor(100e-6), cb.ResistorLoad(1e3, rail="vout")
    options = {"duration": 500, "pins": {"vout_en": "vbat_ok"}, "record": ()}
    averaged, resolved = (solar(**output).simulate(*circuit, **options, resolve=it) for it in (False, True))
    assert ledger(averaged.summary) == near_ledger(resolved.summary, 0.01)
    assert averaged.summary.uptime == approx(resolved.summary.uptime, abs=0.01)
    assert averaged.stats.steps < resolved.stats.steps


def test_without_its_divider_the_output_stays_at_zero():
    device = solar(r_out1=None, r_out2=None)
    assert device.operating_point(0, 3.6, on_rail(1e-3)).v_out == 0
    assert "voltage-pin" in [finding.code for finding in device.check(None, None, on_rail(1e-3))]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: on_rail(1e-3).replace(rail="vstor"), "rail must be 'vout'"),
        (lambda: cb.BQ24050(r_iset=1e3).simulate(5, 3.6, on_rail(1e-3), duration=1), "no second output"),
        (lambda: cb.AdaptiveLoad([(1.7, on_rail(1e-3))]), "take no rail"),
        (lambda: solar(r_out2=None), "r_out2 is missing"),
        (lambda: solar(voc_samp="vbat"), "voc_samp"),
        (lambda: solar(voc_samp="gnd", r_oc1=15e6, r_oc2=5e6), "either tied to ground or on a divider"),
        (lambda: solar(inductance_buck="10uF"), "that is a capacitance"),
        (lambda: cb.BQ25570.design(v_ov=3.3, v_out=3.3), "v_out = 3.3 V is out of reach"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(cb.InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("board", "load", "pins", "words"),
    [
        (
            {},
            cb.PulsedLoad(1e-6, 0.13, 0.01, 1, rail="vout"),
            {},
            "take up to 130 mA, and the buck converter gives 110 mA",
        ),
        ({}, on_rail(1e-3), {"vout_en": "low"}, "VOUT_EN was low"),
        (AT_3V3, on_rail(1e-3), {}, "passed it through"),
    ],
)
def test_explain_names_the_buck_converter(board, load, pins, words):
    result = solar(**board).simulate(0, 3.0, load, duration=5, pins=pins, warm_start=True)
    assert words in " ".join(str(result.explain()).split())


@pytest.mark.parametrize(("farads", "current"), [(100e-6, 3e-3), (2.2e-3, 8e-3), (0.47, 0.04)])
def test_vstor_crosses_the_edge_of_dropout(farads, current):
    seconds = 0.5 * farads / current
    storage = cb.Capacitor(farads, 3.6, esr=0.05)
    result = solar(**AT_3V3).simulate(0, storage, on_rail(current), duration=seconds, warm_start=True)
    assert result.v_out[0] == approx(3.3, abs=0.02)
    assert result.v_out[-1] == approx(result.v_sys[-1] - 2.25 * current, abs=0.01)
