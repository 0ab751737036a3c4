import math

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import at, ledger_error
from chargebench import Mode, Signal
from reference import DAY, HOUR, OCV, cell, charger

DRAIN = 0.35e-6


def test_a_cell_answers_a_current_step_like_its_circuit():
    pairs = [(0.05, 600), (0.02, 10), (0.1, 1e4)]
    result = charger().simulate(
        0, cb.Battery(1, soc=0.8, ocv=OCV, r0=0.1, rc=pairs), 0.5 - DRAIN, duration=HOUR, dt=0.5
    )
    sag = 0.5 * (0.1 + sum(-r * np.expm1(-result.time / (r * c)) for r, c in pairs))
    assert result.v_bat == approx(np.interp(0.8 - 0.5 * result.time / HOUR, *OCV) - sag, abs=1e-7)


def test_cells_in_series_multiply_voltage_and_resistance():
    pack = cb.Battery(1, voltage=3 * 3.78, cells=3, ocv=OCV, r0=0.1, rc=[(0.05, 600)])
    assert pack.soc == approx(0.5)
    assert charger().operating_point(0, pack, 1 - DRAIN).v_bat == approx(3 * (3.78 - 0.15))


@pytest.mark.parametrize(
    ("chemistry", "nominal"), [("li-ion", 3.8), ("nmc", 3.7), ("lifepo4", 3.3), ("lead-acid", 2.03)]
)
def test_each_chemistry_rests_near_its_nominal_voltage(chemistry, nominal):
    assert cb.Battery(1, chemistry).voltage == approx(nominal, abs=0.06)


def test_lead_acid_rises_steeply_towards_its_charging_voltage():
    assert 1 < cb.Battery(7, "lead-acid", voltage=14.4, cells=6, rc=[]).soc < 1.02


def test_default_resistances_scale_with_capacity():
    small, large = cb.Battery(0.1), cb.Battery(10)
    assert (small.r0, small.rc[0][0]) == approx((100 * large.r0, 100 * large.rc[0][0]))


def test_self_discharge_is_a_fraction_of_capacity_in_30_days():
    summary = charger().simulate(0, cell(100, 0.8, self_discharge=0.05), duration=60 * DAY).summary
    assert summary.soc_final == approx(0.7, abs=1e-4)


def test_deep_discharge_and_overcharge_are_not_clipped():
    drained = charger().simulate(0, cell(0.01), cb.ResistorLoad(100), duration=DAY).summary
    assert (drained.v_bat_final, drained.soc_final) == approx((0, -0.02), abs=1e-4)
    overcharged = charger(r_vset=18.2e3).simulate(5, cell(soc=0.9), duration=DAY).summary
    assert overcharged.soc_final > 1.005


@pytest.mark.parametrize(("ocv", "slope"), [(OCV, 1.0), (([0, 0.9, 1], [3.0, 4.0, 4.2]), 2.0)])
def test_a_taper_keeps_its_closed_form_across_a_chargers_tolerance(ocv, slope):
    v_reg, r0 = 4.2 * np.linspace(0.99, 1.01, 9), 0.1
    ideal = {"r_load_reg": 1e-6, "k_line_reg": cb.BQ24050.SPEC["k_line_reg"].typ / 100}
    chip = cb.BQ24050(r_iset=1.08e3, spec={"v_out_reg": v_reg} | ideal)
    i_charge, i_term = chip.setpoints["i_charge"], chip.setpoints["i_term"]
    battery = cb.Battery(1, ocv=ocv, r0=r0, rc=[], soc=0.5)
    summary = chip.simulate(5, battery, duration=3 * HOUR, record=()).summary
    # On a straight curve the cell is a capacitor of 3600 / slope farads behind r0.
    assert summary.time_in(cb.Limit.VOLTAGE) == approx(r0 * HOUR / slope * np.log(i_charge / i_term), rel=2e-3)
    assert summary.soc_final == approx(1 + (v_reg - r0 * i_term - 4.2) / slope, abs=1e-4)


@pytest.mark.parametrize("chemistry", ["li-ion", "nmc"])
def test_a_constant_circuits_charge_varies_no_faster_above_its_table_than_within(chemistry):
    chip = cb.BQ24050(r_iset=1.21e3, spec={"v_out_reg": np.linspace(4.16, 4.24, 17)})
    battery = cb.Battery(0.5, chemistry, soc=0.05, rc=[{"li-ion": (0.1, 300), "nmc": (0.27, 2222)}[chemistry]])
    summary = chip.simulate(5, battery, duration=4 * HOUR, record=()).summary
    within, above = np.split(np.abs(np.diff(summary.first(Mode.DONE))), 2)
    assert above.max() < within.max()
    # Both curves rise by about 10 mV or more for each per cent here, so 5 mV is worth under 1 %.
    assert np.all((np.diff(summary.soc_final) > 0) & (np.diff(summary.soc_final) < 0.01))


def test_the_curve_steepens_gradually_into_overcharge():
    slopes = 0.01 / np.diff(cb.Battery(1, ocv=OCV, voltage=np.linspace(4.15, 4.6, 46)).soc)
    assert (slopes[:10], slopes[-1]) == (approx(1.0), approx(20.0))
    assert np.all(np.abs(slopes[1:] / slopes[:-1] - 1.125) < 0.125 + 1e-9)


@pytest.mark.parametrize(
    ("socs", "volts", "slope"),
    [
        pytest.param([0, 0.999, 1], [3.0, 4.2, 4.2], 0.01 / (0.001 + 0.999 * 0.01 / 1.2), id="rounded end"),
        pytest.param([0, 0.8, 1], [3.0, 4.2, 4.2], 0.8, id="flat oxide"),
        pytest.param([0, 0.1, 1], [2.5, 3.2, 3.35], 4.0, id="LiFePO4 plateau"),
        pytest.param([0, 1], [2.0, 2.0], 4.0, id="constant"),
        pytest.param([0, 0.999, 1], [3.0, 3.4, 3.6], 20.0, id="wall"),
    ],
)
def test_an_odd_end_of_a_table_goes_on_at_a_plausible_slope(socs, volts, slope):
    battery = cb.Battery(1, ocv=(socs, volts), voltage=volts[-1] + 0.04)
    assert battery.soc == approx(1 + 0.04 / slope)
    assert np.array_equal(battery.ocv, (socs, volts))


def test_a_protector_cuts_the_load_and_lets_a_charge_back_in():
    battery = cell(0.01, protector=(2.8, 3.1), protector_delay=0)
    result = charger().simulate(Signal([0, HOUR], [0, 5]), battery, 0.005, duration=2 * HOUR)
    assert (at(result, 0.9 * HOUR).i_bat, at(result, 0.9 * HOUR).v_bat) == approx((0, 0), abs=1e-9)
    assert result.summary.soc_min == approx(-0.02 * 0.2 / 3, rel=0.01)
    assert [
        ("opens" in event.cause) - ("closes" in event.cause) for event in result.events if "protector" in event.cause
    ] == [1, -1]
    assert result.summary.first(Mode.DONE) > HOUR


def test_a_capacitor_charges_and_leaks_like_its_circuit():
    result = charger(3e3).simulate(5, cb.Capacitor(10, voltage=3, esr=0.5, r_leak=100), duration=100, dt=1)
    expected = 10 + (3 - 10) * np.exp(-(result.time - 1e-3) / 1000) + 0.05
    assert result.v_bat[1:] == approx(expected[1:], abs=1e-5)
    assert result.soc[0] == approx(3 / 4.2)


def test_without_a_battery_the_output_cycles_between_termination_and_recharge():
    result = charger(c_out=10e-6).simulate(5, None, 50e-6, duration=10, dt=1e-4)
    period = 10e-6 * 0.1 / (50e-6 + DRAIN) + 29e-3 + 70e-6
    assert result.events[-1].count == approx(10 / period, abs=2)
    assert (result.v_bat[100:].min(), result.v_bat.max()) == approx((4.1, 4.2), abs=1e-3)


def test_a_battery_can_be_removed_and_inserted():
    result = charger().simulate(5, cell(connected=Signal([0, 100, 200], [True, False, True])), duration=300, dt=10)
    assert [at(result, time).i_bat for time in (50, 150, 250)] == approx([0.5, 0, 0.5])
    assert result.summary.charge_ah == approx(0.5 * 200 / HOUR, rel=0.01)
    assert ledger_error(result.summary) < 1e-9


def test_a_meter_sinks_and_sources():
    point = charger().operating_point([5, 0], cb.SourceMeter(3.6, resistance=0.2), 0.1)
    assert point.i_bat == approx([0.4, -0.1 - DRAIN])
    assert point.v_bat == approx(3.6 + 0.2 * point.i_bat)


@pytest.mark.parametrize("temp", [-20, 0, 25, 60])
def test_a_thermistor_follows_its_beta(temp):
    thermistor = cb.Thermistor(10e3, 3435)
    assert thermistor.resistance(temp) == approx(10e3 * math.exp(3435 * (1 / (temp + 273.15) - 1 / 298.15)))
    assert thermistor.temperature(thermistor.resistance(temp)) == approx(temp, abs=1e-9)


def test_the_103at_has_semitecs_values():
    assert cb.NTC_103AT.resistance([0, 25, 45, 85]) == approx([27.28e3, 10e3, 4.911e3, 1.451e3])


def test_a_tiny_cell_shares_its_charge_with_the_board_along_its_whole_curve():
    # Between 3 and 4 V the cell is 360 µF, and below that it holds 7.2 µC, as 2.4 µF would.
    cell = cb.Battery(1e-7, soc=0.01, ocv=([0, 1], [3.0, 4.0]), r0=0.01, rc=[])
    chip = cb.BQ25504(r_ov1=4.42e6, r_ov2=5.62e6, r_uv1=3.83e6, r_uv2=6.04e6, c_stor=10e-6)
    result = chip.simulate(0, cell, duration=1e-3)
    assert result.summary.v_bat_final == approx((3.6e-6 + 7.2e-6) / (2.4e-6 + 10e-6), rel=1e-3)
    assert result.summary.v_bat_min >= 0
