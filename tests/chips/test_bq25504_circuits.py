"""Whole BQ25504 circuits: the three of SLUSAH0F 9.2, troubles that users have reported, and two sensor nodes."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import at, ledger_error
from bq25504_bench import V_CHGEN, V_DIODE, V_OK_FALL, V_OV, limited, mppt_off, rises, solar, teg
from chargebench import Limit, Mode, Signal
from harvesters import batteryless_node, office_light, supercapacitor_node
from reference import DAY, HOUR

COLD_EFFICIENCY = 0.5 * 0.1 * (V_CHGEN**2 - V_DIODE**2) / (0.365 * 2.75e-3 * 825)
"""What figure 15's 0.1 F took through the diode in 825 s, over what its source gave."""


def load_step(ohms):
    return cb.ResistorLoad(Signal([0, 1, 2], [1e12, ohms, 1e12]))


@pytest.mark.parametrize(
    ("board", "expected"),
    [
        (solar, {"v_ov": 3.15, "v_uv": 2.24, "v_ok_fall": 2.44, "v_ok_rise": 2.85, "mpp_ratio": 0.78}),
        (teg, {"v_ov": 4.26, "v_uv": 3.22, "v_ok_fall": 3.52, "v_ok_rise": 3.73, "mpp_ratio": 0.5}),
        (mppt_off, {"v_ov": 3.28, "v_ok_fall": 2.80, "v_ok_rise": 3.10}),
    ],
)
def test_each_application_circuit_charges_from_empty_to_its_design_values(board, expected):
    assert {name: board().setpoints[name] for name in expected} == approx(expected, abs=0.005)
    source = 1.2 if board is mppt_off else limited(10e-3)
    result = board().simulate(source, cb.Capacitor(0.1), duration=700, dt=0.01)
    assert (result.mode[10], result.mode[-1]) == (Mode.COLD_START, Mode.DONE)
    assert at(result, rises(result, result.vbat_ok)[0]).v_sys == approx(expected["v_ok_rise"], abs=0.03)
    assert result.v_sys.max() == approx(expected["v_ov"], abs=0.005)
    assert np.median(result.v_in[result.mode == Mode.CHARGE]) == approx(expected.get("mpp_ratio", 1.2), abs=1e-3)
    assert ledger_error(result.summary) < 1e-6


def test_the_solar_circuit_rides_through_the_load_step_of_figure_17():
    result = solar().simulate(limited(10.5e-3), cb.Capacitor(0.1, voltage=3.1), load_step(500), duration=3, dt=1e-3)
    step = at(result, 1.5)
    assert (step.v_in, step.i_in, step.i_load) == approx((0.78, 10.5e-3, 3.1 / 500), rel=0.01)
    assert step.i_bat < 0
    assert result.vbat_ok[result.time > 0.11].all()


def test_the_hot_plug_of_figure_22_fails_until_the_source_comes():
    result = teg().simulate(limited(1e-3, Signal([0, 1.4], [0, 2])), 3.74, cb.ResistorLoad(50e3), duration=20, dt=0.01)
    assert (at(result, 1.3).mode, at(result, 1.3).v_sys < 0.4) == (Mode.OFF, True)
    assert (at(result, 2.5).v_sys, at(result, 2.5).v_in < 0.7) == (approx(3.74, abs=0.01), True)
    assert result.v_in[-1] == approx(0.97, rel=0.05)


def test_the_teg_circuit_starts_from_a_cell_if_the_source_is_there():
    result = teg().simulate(limited(1e-3, 2.0), cb.Battery(0.1, voltage=3.9), cb.ResistorLoad(50e3), duration=1)
    assert result.summary.time_in(Mode.COLD_START) == 0
    end = at(result, 1)
    assert (end.v_in, end.v_sys, end.vbat_ok) == (approx(1.0, abs=1e-3), approx(3.9, abs=0.01), True)


def test_the_teg_circuit_feeds_the_load_step_of_figure_24_through_the_switch():
    result = teg().simulate(limited(1e-3, 2.0), 3.9, load_step(50), duration=3, dt=1e-3)
    assert at(result, 1.5).v_sys == approx(3.9 * 50 / 52, abs=1e-3)
    assert result.vbat_ok[result.time > 0.11].all()


def test_vbat_ok_falls_in_the_load_step_of_figure_24():
    result = teg().simulate(limited(1e-3, 2.0), cb.SourceMeter(3.76, 3.3), load_step(50), duration=3, dt=1e-3)
    assert [at(result, time).vbat_ok for time in (0.99, 1.07, 1.99, 2.07)] == [True, False, False, True]


def test_the_circuit_without_mppt_holds_the_load_step_of_figure_31_at_its_current_limit():
    """The scope's cursors read 3.2991 V and 3.2544 V. Each point of efficiency moves that sag by 20 mV."""
    result = mppt_off().simulate(1.5, cb.Capacitor(100e-6), load_step(75), duration=3, dt=1e-3)
    step = at(result, 1.5)
    assert (step.limit, step.i_in, step.vbat_ok) == (Limit.INPUT_CURRENT, approx(0.117), True)
    assert at(result, 0.9).v_sys - step.v_sys == approx(0.045, abs=0.02)
    assert at(result, 1.9).v_sys == approx(step.v_sys)
    assert result.v_sys[-1] == approx(3.28, abs=0.035)


def test_a_load_on_vstor_keeps_the_chip_in_cold_start_for_good():
    result = solar().simulate(limited(10e-3), cb.Capacitor(1.0), cb.ResistorLoad(220), duration=30 * DAY)
    assert result.summary.time_in(Mode.COLD_START) == approx(30 * DAY)
    assert result.v_sys[-1] == approx(np.sqrt(COLD_EFFICIENCY * 0.6 * 10e-3 * 220), rel=0.02)


def test_the_same_load_behind_vbat_ok_lets_it_start():
    load = cb.ResistorLoad(220, gate="vbat_ok")
    result = solar().simulate(limited(10e-3), cb.Capacitor(1.0), load, duration=2 * HOUR, dt=0.1)
    served = rises(result, result.i_load > 0)
    assert served.size > 1
    # A sample takes the charger's 2.7 mA out of the 2 Ω switch, before the next reading.
    assert V_OK_FALL - 6e-3 < result.v_sys[result.time > served[0]].min() < V_OK_FALL


def test_cold_start_takes_hours_to_fill_a_supercapacitor_through_the_diode():
    result = solar().simulate(limited(1e-3), cb.Capacitor(1.0), duration=8 * HOUR)
    expected = 0.5 * (V_CHGEN**2 - V_DIODE**2) / (COLD_EFFICIENCY * 0.6 * 1e-3)
    assert result.summary.first(Mode.SAMPLING) == approx(expected, rel=0.03)
    assert result.summary.v_bat_max == approx(V_OV, abs=1e-3)


@pytest.mark.parametrize("options", [{"record": ()}, {"dt": 600}], ids=["summary only", "ten-minute samples"])
@pytest.mark.parametrize("hour", [7.5, 12], ids=["morning", "noon"])
@pytest.mark.parametrize("node", [batteryless_node, supercapacitor_node])
def test_an_hour_of_a_node_agrees_with_following_every_cycle(node, hour, options):
    minutes = office_light(1).values[int(60 * hour) :][:61]
    inputs = node(Signal(60.0 * np.arange(61), minutes)) | {"duration": HOUR}
    fast = solar().simulate(**inputs, **options).summary
    resolved = solar().simulate(**inputs, record=(), resolve=True).summary
    assert resolved.energy_load > 0
    for name in ("energy_in", "energy_loss", "energy_load", "uptime", "v_bat_min", "v_bat_max"):
        assert fast[name] == approx(resolved[name], rel=0.01), name
    assert fast.energy_storage == approx(resolved.energy_storage, abs=0.01 * resolved.energy_in)
    assert ledger_error(fast) < 1e-6
