"""The BQ25504's sampling of its source (SLUSAH0F 8.3.1), and its input without it."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import chargebench as cb
from bench import at, figure_points
from bq25504_bench import FIRST_SAMPLE, RATIO, V_DIODE, bare, falls, limited, rises, solar, teg
from chargebench import Limit, Mode, Signal

SECOND_SAMPLE = FIRST_SAMPLE + 16


def timing(temp):
    """The period and the length of the input's rises to open circuit, as in figure 18."""
    result = teg().simulate(limited(0.01, 2.0), 3.8, temp_ambient=temp, duration=40, dt=2e-4, record=["v_in"])
    is_open = (result.v_in > 1.001) & (result.time > 1)
    starts, ends = rises(result, is_open), falls(result, is_open)
    return starts[1] - starts[0], ends[0] - starts[0]


def test_voc_sample_and_voc_settling():
    assert timing(25) == approx((16, 0.256), abs=4e-4)


@pytest.mark.parametrize(
    ("temp", "period", "settling"),
    figure_points("bq25504_sampling").query("temp in [-40, -10.8, 20, 49.5, 85.7]").to_numpy().tolist(),
)
def test_the_timing_follows_figures_9_and_10(temp, period, settling):
    # At 25 °C the figures show 16.0 s and 250.8 ms, where the table has 256 ms.
    assert timing(temp) == approx((period, settling * 256 / 250.8), rel=3e-3)


@pytest.mark.parametrize("ratio", [0.5, 0.7, 0.8])
def test_the_reference_is_the_dividers_share_of_the_open_circuit_voltage(ratio):
    result = solar(r_oc1=20e6 * ratio, r_oc2=20e6 * (1 - ratio)).simulate(cb.Supply(2.0, 1e3), 3.0, duration=20)
    end = at(result, 20)
    assert (end.v_ref, end.v_in) == approx((2 * ratio, 2 * ratio), rel=1e-3)
    assert (end.i_in, end.limit) == (approx(2e-3 * (1 - ratio), rel=1e-3), Limit.INPUT_VOLTAGE)


def test_nothing_is_harvested_during_a_sample():
    sample = at(solar().simulate(limited(0.01), 3.0, duration=17, dt=0.01), SECOND_SAMPLE - 0.1)
    assert (sample.mode, sample.v_in, sample.i_in) == (Mode.SAMPLING, approx(1.0), approx(1 / 20e6, rel=0.01))
    assert sample.i_out < 0


def test_a_source_that_rises_is_held_at_the_old_reference_until_the_next_sample():
    result = solar().simulate(cb.Supply(Signal([0, 5], [1, 2]), 1e3), 3.0, duration=20, dt=0.01)
    assert [at(result, time).v_in for time in (4, 6, 15, 17)] == approx([0.78, 0.78, 0.78, 1.56], rel=1e-3)
    assert rises(result, result.v_ref > 1) == approx([SECOND_SAMPLE], abs=0.01)


def test_a_source_that_falls_below_the_old_reference_gives_nothing_until_the_next_sample():
    result = solar().simulate(cb.Supply(Signal([0, 5], [2, 1]), 1e3), 3.0, duration=20, dt=0.01)
    assert result.i_out[(result.time > 5) & (result.time < SECOND_SAMPLE)].max() < 0
    assert at(result, 17).i_in == approx(0.22e-3, rel=1e-3)


def test_light_after_a_dark_sample_is_held_at_the_shut_off_voltage():
    result = solar().simulate(limited(1e-3, Signal([0, 5], [0, 1])), 3.0, duration=20, dt=0.01)
    assert [at(result, time).mode for time in (4, 6)] == [Mode.SLEEP, Mode.CHARGE]
    assert [at(result, time).v_in for time in (6, 17)] == approx([0.08, 0.78], abs=1e-3)


@pytest.mark.parametrize("c_in", [4.7e-6, 22e-6])
def test_the_input_capacitor_spoils_the_sample_of_a_weak_source(c_in):
    """Each sample is an RC charge from the last reference, so the references converge on a fixed point."""
    r_source = 1 / (1 / 100e3 + 1 / 20e6)
    v_open, left = 2.0 * r_source / 100e3, np.exp(-0.256 / (r_source * c_in))
    v_ref = RATIO * v_open * (1 - left) / (1 - RATIO * left)
    device, source = solar(c_in=c_in), cb.Supply(2.0, 100e3)
    assert device.simulate(source, 3.0, duration=600, resolve=True).v_ref[-1] == approx(v_ref, rel=2e-3)
    assert device.operating_point(source, 3.0).v_ref == approx(v_ref, rel=5e-3)


@pytest.mark.parametrize(("ratio", "i_sc", "fill"), [(0.5, 20e-6, 0.76), (0.5, 20e-6, 0.6), (0.78, 8e-6, 0.76)])
def test_the_spoilt_sample_of_a_cell_agrees_with_scipy(ratio, i_sc, fill):
    cell, v_ref = cb.IndoorCell(2.5, i_sc, 2.5 * fill, i_sc * (fill + 0.1)), 1.0
    for _ in range(25):
        rise = solve_ivp(lambda _, v: (cell.current(v) - v / 20e6) / 4.7e-6, (0, 0.256), [v_ref], rtol=1e-6)
        v_ref = ratio * rise.y[0, -1]
    device = solar(r_oc1=20e6 * ratio, r_oc2=20e6 * (1 - ratio))
    ends = [device.simulate(cell, 3.0, duration=900, dt=300, resolve=each).v_ref[-1] for each in (False, True)]
    assert ends == approx([v_ref, v_ref], rel=0.01)


def test_a_current_source_gives_more_in_a_sample_than_between_them():
    """10 µA never stop flowing, and in a sample they ramp the input capacitor from the reference to twice that."""
    v_ref = 1e-5 * 0.256 / 4.7e-6
    point = teg(r_oc1=1e10, r_oc2=1e10).operating_point(limited(1e-5, 2.0), 3.8)
    assert point.v_in == approx(v_ref, rel=2e-3)
    assert point.i_in == approx(1e-5 * (1 + 0.5 * 0.256 / 16), rel=5e-4)


def test_a_limited_current_ramps_the_input_capacitor():
    result = solar().simulate(limited(10e-6, 2.0), 3.0, duration=17, dt=1e-3)
    early, late = (at(result, SECOND_SAMPLE - before).v_in for before in (0.2, 0.1))
    assert (late - early) / 0.1 == approx(10e-6 / 4.7e-6, rel=0.01)


def test_a_leaky_reference_is_lower_by_its_mean_droop():
    c_ref = np.array([10e-9, 100e-9])
    point = solar(c_ref=c_ref, spec={"i_ref_leak": 1e-10}).operating_point(limited(1e-3), 3.0)
    assert point.v_in == approx(0.78 - 1e-10 * 8 / c_ref, abs=1e-4)


def test_the_diode_to_vstor_caps_the_sample():
    result = solar().simulate(limited(1e-4, 5.0), 2.5, duration=20)
    assert result.v_ref[-1] == approx(RATIO * (2.5 + V_DIODE), rel=1e-3)


def test_a_matched_generator_gives_all_but_the_time_of_the_samples():
    summary = teg().simulate(cb.TEG(0.05, 100, 20), 3.8, duration=3600).summary
    assert summary.energy_available == approx(1.0**2 / 400 * 3600)
    assert summary.energy_in / summary.energy_available == approx(1 - 0.256 / 16, abs=1e-3)


def test_samples_are_averaged_once_four_fit_in_dt():
    shown, averaged = (solar().simulate(limited(0.01), 3.0, duration=6400, dt=dt) for dt in (63, 65))
    assert np.median(shown.i_in) == approx(0.01)
    assert averaged.i_in[2:] == approx(0.01 * (1 - 0.256 / 16), rel=2e-4)
    assert averaged.summary.charge_ah == approx(shown.summary.charge_ah, rel=1e-3)
    assert averaged.summary.time_in(Mode.SAMPLING) == approx(6400 * 0.256 / 16, rel=0.01)
    assert solar().operating_point(limited(0.01), 3.0).i_in == approx(0.00984, rel=2e-4)


def test_a_sample_that_drops_vbat_ok_is_not_averaged_away():
    # The load takes 1 V from 250 µF while the charger pauses.
    inputs = {"source": limited(0.01), "storage": cb.Capacitor(250e-6), "load": cb.CurrentLoad(1e-3, gate="vbat_ok")}
    coarse, fine = (solar().simulate(**inputs, duration=320, dt=80, resolve=each).summary for each in (False, True))
    assert 1 - fine.uptime > 0.05 / 16
    assert 1 - coarse.uptime == approx(1 - fine.uptime, rel=0.1)


def test_an_external_reference_sets_the_input_at_once_and_without_samples():
    result = bare(v_ref=Signal([0, 20], [0.5, 1.5])).simulate(cb.Supply(2.0, 1e3), 3.0, duration=40, dt=0.01)
    assert result.v_in[(result.time > 0.1) & (result.time < 20)] == approx(0.5, abs=1e-4)
    assert result.v_in[result.time > 20.02] == approx(1.5, abs=1e-4)
    assert result.summary.time_in(Mode.SAMPLING) == 0


def test_an_external_reference_above_the_source_stops_the_charge():
    point = bare(v_ref=1.3).operating_point(1.2, 3.0)
    assert point.limit == Limit.INPUT_VOLTAGE
    assert point.i_out < 0


def test_a_grounded_reference_collapses_a_weak_source_and_not_a_stiff_one():
    point = bare().operating_point(cb.Supply(1.2, [1e3, 1]), 3.0)
    assert point.v_in == approx([0.08, 1.2 - 0.117], abs=1e-4)
    assert point.limit.tolist() == [Limit.INPUT_VOLTAGE, Limit.INPUT_CURRENT]


@pytest.mark.parametrize("resolve", [False, True])
def test_a_spoilt_sample_stays_spoilt_until_the_storage_is_full(resolve):
    """10 µA ramp the input capacitor from the reference to twice that. Only a charger that rests sees open circuit."""
    device = teg(r_oc1=1e10, r_oc2=1e10)
    storage = cb.Capacitor(1.0, device.setpoints["v_ov"] - 8e-4)
    result = device.simulate(limited(1e-5, 2.0), storage, duration=8000, dt=100, resolve=resolve)
    done = result.summary.first(Mode.DONE)
    assert 600 < done < 7000
    assert result.v_ref[(result.time > 300) & (result.time < done)] == approx(1e-5 * 0.256 / 4.7e-6, rel=5e-3)
    assert result.v_ref[-1] == approx(1.0, rel=0.015)
    assert resolve or result.stats.steps < 200


@pytest.mark.parametrize("i_sc", [2e-6, 5e-6, 2e-5])
def test_averaged_samples_harvest_what_single_ones_do_from_a_weak_cell(i_sc):
    """The charge that `c_in` takes in during a sample is converted far more efficiently than the cell's own current."""
    cell, device = cb.IndoorCell(2.5, i_sc, 1.9, 0.87 * i_sc), solar()
    settled = device.simulate(cell, 3.0, duration=1600, record=(), resolve=True).state
    averaged, resolved = (
        device.simulate(cell, 3.0, duration=16_000, record=(), initial=settled, resolve=each) for each in (False, True)
    )
    assert averaged.stats.steps < 100
    gap = averaged.summary.energy_storage - resolved.summary.energy_storage
    assert abs(gap) < 1.5e-3 * resolved.summary.energy_in
