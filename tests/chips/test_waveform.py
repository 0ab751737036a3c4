"""Switching cycles against the ripple equations (SLUSA75A 13, 15 and 16; SLUSFD7 4, 6 and 7) and the averages."""

import copy
import io
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import cumulative_trapezoid, trapezoid

import chargebench as cb
from bq24650_bench import bare, board
from harvesters import MPPT_OFF, SOLAR

CYCLES = 4
TINY = 1e-6
L_BOOST = 22e-6


def mean(cycles, values):
    return trapezoid(values.astype(float), cycles.time) / cycles.time[-1]


def integrated(r_ichg=20e3, **others):
    return cb.BQ25308(r_ichg=r_ichg, r_vset=10e3, **others)


def harvester(v_ref, **others):
    return cb.BQ25504(r_ov1=3.3e6, r_ov2=6.7e6, v_ref=v_ref, **others)


@pytest.mark.parametrize(
    ("chip", "v_in", "v_out", "current", "frequency"),
    [
        (bare(spec={"r_input": TINY}), 25, 11, 2, 600e3),
        (bare(inductance=6.8e-6, c_out=20e-6, r_sr=0.01, spec={"r_input": TINY}), 18, 12, 4, 600e3),
        (integrated(spec={"r_dson_q1": TINY}), 12, 3.8, 2, 1.2e6),
        (integrated(inductance=1e-6, spec={"r_dson_q1": TINY}), 5, 3.8, 2, 1.2e6),
    ],
)
def test_continuous_conduction_follows_the_ripple_equations(chip, v_in, v_out, current, frequency):
    cycles, duty = chip.waveform(v_in, v_out), v_out / v_in
    ripple = v_in * duty * (1 - duty) / (frequency * chip.inductance)
    assert cycles.time[[0, -1]] == approx([0, CYCLES / frequency])
    assert np.ptp(cycles.i_inductor) == approx(ripple, rel=1e-5)
    assert mean(cycles, cycles.i_inductor) == approx(current, rel=1e-5)
    assert mean(cycles, (cycles.i_inductor - current) ** 2) == approx(ripple**2 / 12, rel=1e-3)
    assert np.ptp(cycles.v_out) == approx(v_out * (1 - duty) / (8 * chip.inductance * chip.c_out * frequency**2), 1e-3)
    assert mean(cycles, cycles.v_out) == approx(v_out, abs=1e-6)


def test_discontinuous_conduction_follows_its_closed_form():
    cycles = bare(spec={"r_input": TINY}).waveform(25, 8)  # Precharge, at 0.2 A
    peak = np.sqrt(2 * 0.2 * 8 * (25 - 8) / (25 * 10e-6 * 600e3))
    is_idle = cycles.i_inductor == 0
    assert (cycles.i_inductor.min(), cycles.i_inductor.max()) == approx((0, peak), rel=1e-5)
    assert mean(cycles, cycles.i_inductor) == approx(0.2, rel=1e-5)
    assert mean(cycles, cycles.v_switch == 8) == approx(1 - 2 * 0.2 / peak, rel=1e-4)
    assert is_idle[cycles.v_switch == 8].all()
    assert np.ptp(cycles.v_out) == approx(0.2 / (600e3 * 15e-6) * (1 - 0.2 / peak) ** 2, rel=1e-3)


def test_the_idle_switch_node_rings_with_the_inductor_and_the_mosfets():
    fet = cb.Mosfet(0.02, 5e-9, c_oss=50e-12)
    cycles = bare(high_fet=fet, low_fet=fet, spec={"t_ring_decay": 7e-6}).waveform(25, 8)
    is_ringing = (cycles.i_inductor == 0) & (cycles.time > 0.1e-6) & (cycles.time < 1.65e-6)
    time, volts = cycles.time[is_ringing], cycles.v_switch[is_ringing]
    half_period = np.pi * np.sqrt(10e-6 * (200e-12 + 2 * 50e-12))
    assert time[volts.argmax()] - time[0] == approx(half_period, rel=0.03)
    assert volts.max() == approx(8 + 8.8 * np.exp(-half_period / 7e-6), rel=0.01)


def test_the_body_diode_takes_over_at_5_mv():
    cycles = bare().waveform(25, 8)
    assert cycles.i_inductor[cycles.v_switch == -0.8].max() == approx(0.005 / 0.02)


@pytest.mark.parametrize("v_out", [0.05, 8, 11])
def test_the_inductor_has_no_mean_voltage(v_out):
    cycles = board(r_inductor=0.04, spec={"r_board": 0.005}).waveform(25, v_out)
    across = cycles.v_switch - cycles.v_out - cycles.i_inductor * (0.04 + 0.02 + 0.005)
    assert mean(cycles, across) == approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("chip", "source", "v_out", "duty", "frequency"),
    [
        (bare(r_inductor=0.5), 12.7, 12, 0.995, (1 - 0.995) / 180e-9),
        (integrated(r_inductor=0.5), 4.6, 3.8, 0.97, 1.2e6),
    ],
)
def test_dropout_is_at_the_highest_duty(chip, source, v_out, duty, frequency):
    """The BQ24650 turns off only to refresh its bootstrap capacitor, for the 180 ns of SLUSA75B figure 8."""
    point, cycles = chip.operating_point(source, v_out), chip.waveform(source, v_out)
    assert point.limit == cb.Limit.DROPOUT
    assert mean(cycles, cycles.v_switch > 1) == approx(duty, abs=1e-5)
    assert np.ptp(cycles.i_inductor) == approx(source * duty * (1 - duty) / (frequency * chip.inductance), rel=0.02)
    assert mean(cycles, cycles.i_inductor) == approx(point.i_out, rel=1e-5)


def test_the_peak_stops_at_the_overcurrent_threshold():
    assert board(r_sr=0.2).waveform(25, 11).i_inductor.max() == approx(0.080 / 0.2, rel=1e-5)


@pytest.mark.parametrize("r_ichg", [15e3, 40e3, 300e3])
def test_the_current_heats_the_inductor_as_the_losses_say(r_ichg):
    chip = integrated(r_ichg, r_inductor=0.05, spec={"r_core": TINY})
    cycles = chip.waveform(12, 3.8)
    assert 0.05 * mean(cycles, cycles.i_inductor**2) == approx(chip.operating_point(12, 3.8).losses.inductor, rel=1e-4)


@pytest.mark.parametrize(
    ("chip", "source", "storage", "load"),
    [
        (board(), cb.SolarPanel(21.6, 1.2, 17.8, 1.1, irradiance=500), cb.Battery(2.0, cells=3), 0.1),
        (integrated(), 9, cb.Battery(2.0, soc=0.9), cb.PulsedLoad(0, 0.5, 0.01, 0.1)),
        (integrated(power_path=True), 5, 3.8, 2.5),
        (integrated(theta_ja=200), 12, 3.8, None),
    ],
    ids=["input voltage", "voltage", "input current", "thermal"],
)
def test_under_any_loop_the_means_are_the_operating_point(chip, source, storage, load):
    point, cycles = chip.operating_point(source, storage, load), chip.waveform(source, storage, load)
    assert point.limit != cb.Limit.CURRENT
    assert (mean(cycles, cycles.i_inductor), mean(cycles, cycles.v_out)) == approx((point.i_out, point.v_bat), rel=1e-4)


def test_a_boost_pulse_is_the_triangle_of_an_ideal_inductor():
    chip = harvester(1.0, spec={"r_inductor": TINY, "r_ds_on_low": TINY, "r_ds_on_high": TINY})
    cycles = chip.waveform(cb.Supply(2.0, current_limit=1e-3), 3.0)
    peak, slopes = cycles.i_inductor.max(), np.diff(cycles.i_inductor) / np.diff(cycles.time)
    assert peak == approx(chip.SPEC["i_peak_least"].typ, rel=2e-3)
    assert (slopes.max(), slopes.min()) == approx((1 / L_BOOST, (1 - 3) / L_BOOST), rel=1e-3)
    assert np.unique(cycles.v_switch.round(4)).tolist() == [0, 1, 3]


@pytest.mark.parametrize(
    ("v_ref", "v_source", "i_source"), [(0.3, 1, 1e-5), (1, 2, 1e-3), (2, 2.5, 0.03), (0, 1.5, 1), (0, 0.12, 1)]
)
def test_boost_pulses_carry_the_input_current(v_ref, v_source, i_source):
    chip, source = harvester(v_ref), cb.Supply(v_source, current_limit=i_source)
    point, cycles = chip.operating_point(source, 3.0), chip.waveform(source, 3.0)
    assert mean(cycles, cycles.i_inductor) == approx(point.i_in - chip.SPEC["i_in_bias"].typ, rel=1e-4)
    assert mean(cycles, cycles.v_out) == approx(point.v_sys, abs=1e-5)
    assert cycles.v_out[-1] == approx(cycles.v_out[0], abs=1e-9)
    assert 0 <= cycles.i_inductor.min() < cycles.i_inductor.max() <= chip.SPEC["i_in_dc"].typ


def test_between_samples_the_boost_draws_all_of_the_source_at_its_mppt_voltage():
    cycles = cb.BQ25504(**SOLAR).waveform(cb.Supply(1.0, current_limit=0.0105), 2.8)
    assert mean(cycles, cycles.i_inductor) == approx(0.0105, rel=1e-3)
    assert np.median(cycles.v_switch) == approx(0.78, rel=1e-3)


def test_a_burst_empties_the_input_capacitor_by_its_ripple():
    chip = harvester(1.0, c_in=470e-6)
    cycles = chip.waveform(cb.Supply(2.0, current_limit=5e-3), 3.0)
    drawn = cumulative_trapezoid(cycles.i_inductor - 5e-3, cycles.time)
    assert np.ptp(drawn) / 470e-6 == approx(chip.SPEC["v_in_ripple"].typ, rel=0.1)


@pytest.mark.parametrize(
    ("chip", "circuit", "milliamperes"),
    [
        (cb.BQ25504(**SOLAR), (cb.Supply(1, current_limit=0.0105), 3.1), [52, 52, 52, 107, 52]),
        (harvester(1.04), (cb.Supply(2, current_limit=0.1), 3.9), [106, 106, 106, 222, 222]),
        (cb.BQ25504(**MPPT_OFF, c_stor=100e-6), (1.5, None, cb.ResistorLoad(330)), [53] * 3 + [118] * 3 + [228] * 9),
    ],
    ids=["figure 16", "figure 23", "figure 30"],
)
def test_a_burst_climbs_through_the_peaks_of_the_oscillograms(chip, circuit, milliamperes):
    cycles = chip.waveform(*circuit)
    peaks = cycles.i_inductor[np.flatnonzero(np.diff(cycles.v_switch) > 2.5)]
    assert 1e3 * peaks[: len(milliamperes)] == approx(milliamperes, rel=0.1)


def test_at_overvoltage_bursts_span_the_hysteresis_and_feed_the_load():
    """SLUSAH0F figure 30."""
    chip, circuit = cb.BQ25504(**MPPT_OFF, c_stor=100e-6), (1.5, None, cb.ResistorLoad(330, gate="vbat_ok"))
    cycles = chip.waveform(*circuit)
    assert np.ptp(cycles.v_out) == approx(0.035, abs=0.003)
    assert cycles.v_out.max() == approx(1.875 * (1 + 4.22 / 5.62), abs=0.003)
    assert mean(cycles, cycles.i_inductor) == approx(chip.operating_point(*circuit).i_in, rel=0.01)


def test_a_long_burst_is_cut_short():
    cycles = cb.BQ25504(**MPPT_OFF, c_stor=0.01).waveform(1.5, None, cb.ResistorLoad(330, gate="vbat_ok"))
    assert (np.diff(cycles.time) > 0).all()
    assert 200 <= np.count_nonzero(np.diff(cycles.v_switch) > 2) <= 300


@pytest.mark.parametrize(
    ("chip", "circuit", "message"),
    [
        (cb.BQ25176M(r_iset=600, r_vset=27.4e3), (5, 3.8), "BQ25176M is a linear charger"),
        (cb.BQ24050(r_iset=1e3), (5, 3.8), "BQ24050 is a linear charger"),
        (integrated(), (9, 1.5), "not charging"),
        (integrated(), (9, [3.8, 4.25]), r"in circuit \[1\]: the chip is not charging"),
        (board(), (25, None), "not charging"),
        (board(), (15, 11), "no current flows"),
        (bare(high_fet=cb.Mosfet(0.002, 100e-9), low_fet=cb.Mosfet(0.002, 100e-9)), (28, 11), "starts and stops"),
        (cb.BQ25504(**SOLAR), (cb.Supply(1, current_limit=1e-3), 0.5), "cold start"),
        (cb.BQ25504(**SOLAR), (0, 2.8), "not charging"),
        (cb.BQ25504(**SOLAR), (cb.Supply(1, current_limit=1e-3), 3.3), "overvoltage"),
        (harvester(2.5), (cb.Supply(3, current_limit=1e-3), 2.3), "passes straight through"),
        (harvester(1.0), (cb.Supply(2, current_limit=5e-7), 3.0), "too weak"),
    ],
)
def test_where_nothing_switches_the_error_says_why(chip, circuit, message):
    with pytest.raises(cb.InputError, match=message):
        chip.waveform(*circuit)


def test_pins_and_temperatures_apply():
    with pytest.raises(cb.InputError, match="not charging"):
        integrated().waveform(9, 3.8, pins={"en": "high"})
    with pytest.raises(cb.InputError, match="not charging"):
        integrated(ntc=cb.NTC_103AT).waveform(9, 3.8, temp_battery=60)


def test_a_batch_equals_its_members():
    inductances, voltages = [1e-6, 4.7e-6], [5, 9, 15]
    batch = integrated(60e3, inductance=np.c_[inductances]).waveform(voltages, 3.8, threads=2)
    assert batch.shape == (2, 3)
    assert (np.diff(batch.time) > 0).all()
    for row, column in np.ndindex(batch.shape):
        alone = integrated(60e3, inductance=inductances[row]).waveform(voltages[column], 3.8)
        assert alone == {name: values[row, column] for name, values in batch.items()}


def test_a_batch_may_be_empty_but_not_too_large():
    assert integrated().waveform([], 3.8).shape == (0,)
    with pytest.raises(cb.InputError, match="memory_limit"):
        integrated().waveform(np.full(100_000, 9.0), 3.8)


def test_a_waveform_pickles_copies_and_reads_well():
    cycles = integrated().waveform(9, 3.8)
    assert pickle.loads(pickle.dumps(cycles)) == copy.deepcopy(cycles) == cycles
    assert "0 to 3.333 µs" in repr(cycles)
    with pytest.raises(AttributeError, match="i_inductor"):
        _ = cycles.i_inducter


@pytest.mark.parametrize(("v_in", "index", "lines"), [(9, None, 1), ([5, 9], None, 2), (np.arange(5, 15), 3, 1)])
def test_it_plots(v_in, index, lines):
    figure = integrated().waveform(v_in, 3.8).plot(index=index)
    assert [ax.get_ylabel() for ax in figure.axes] == ["v_switch (V)", "i_inductor (A)", "v_out (V)"]
    assert (figure.axes[-1].get_xlabel(), len(figure.axes[0].lines)) == ("Time (µs)", lines)
    figure.savefig(io.BytesIO())


def test_a_large_batch_needs_an_index_to_plot():
    with pytest.raises(cb.InputError, match="index="):
        integrated().waveform(np.arange(5, 15), 3.8).plot()
