"""The worst case of a design, and boards drawn at random."""

import math
import pickle
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import chargebench as cb
from bq24650_bench import board
from bq25504_bench import V_OK_RISE, V_OV, bare, solar
from harvesters import BUCK_PIEZO
from random_circuits import DEVICES, Dice
from reference import HOUR, cell, charger

NTC = cb.NTC_103AT
TYPICAL = {
    "BQ25176M": charger(),
    "BQ24050": cb.BQ24050(r_iset=1e3, ntc=NTC),
    "BQ24052": cb.BQ24052(r_iset=1e3, ntc=cb.Thermistor(100e3, 3540)),
    "BQ25308": cb.BQ25308(r_ichg=23.2e3, r_vset=10e3, ntc=NTC),
    "BQ24650": board(ntc=NTC),
    "BQ25504": solar(),
    "BQ25570": cb.BQ25570(**BUCK_PIEZO),
}


@pytest.mark.parametrize(
    ("device", "limits"),
    [
        # SLUSEV4 6.5
        (charger(375), {"i_charge": (0.72, 0.88), "i_precharge": (0.144, 0.176), "v_reg": (4.1664, 4.2336)}),
        (charger(600), {"i_charge": (0.45, 0.55), "i_precharge": (0.085, 0.11), "i_term": (0.045, 0.055)}),
        (charger(3e3), {"i_charge": (0.09, 0.11), "i_precharge": (0.018, 0.022), "i_term": (8.5e-3, 11.5e-3)}),
        (charger(30e3), {"i_charge": (9e-3, 11e-3), "i_precharge": (1.4e-3, 2.6e-3), "i_term": (0.4e-3, 1.6e-3)}),
        # SLUS940D 6.5
        (cb.BQ24050(r_iset=1e3), {"i_charge": (0.51, 0.57), "v_reg": (4.16, 4.23)}),
        (cb.BQ24050(r_iset=1e3), {"i_precharge": (0.18 * 0.51, 0.22 * 0.57), "i_term": (0.09 * 0.51, 0.11 * 0.57)}),
        (cb.BQ24052(r_iset=1e3, r_pre_term=4e3), {"i_term": (40 / 216 * 0.51, 40 / 182 * 0.57)}),
        (cb.BQ24052(r_iset=15e3), {"i_charge": (480 / 15e3, 600 / 15e3)}),
        (cb.BQ24052(r_iset=30e3), {"i_charge": (350 / 30e3, 680 / 30e3)}),
        # SLUSFD7 7.5. The charge current is by K_ICHG, which the I_CHG row rounds.
        (cb.BQ25308(r_ichg=23.2e3, r_vset=10e3), {"i_precharge": (0.115, 0.225), "i_term": (0.138, 0.206)}),
        (cb.BQ25308(r_ichg=23.2e3, r_vset=10e3), {"i_charge": (36 / 23.2, 44 / 23.2), "v_reg": (4.179, 4.221)}),
        (cb.BQ25308(r_ichg=40.2e3, r_vset=math.inf), {"i_term": (0.07, 0.13), "v_reg": (3.582, 3.618)}),
        (cb.BQ25308(r_ichg=78.7e3, r_vset=0), {"i_charge": (32 / 78.7, 48 / 78.7), "i_term": (0.033, 0.093)}),
        # SLUSA75A 7.5
        # VFB's 100 nA add 50 mV in 500 kΩ.
        (board(), {"i_charge": (1.94, 2.06), "i_term": (0.15, 0.25), "v_reg": (0.993 * 12.6, 1.007 * 12.6 + 0.05)}),
        # SLUSAH0F 7.5
        (solar(), {"v_ov": (0.95 * V_OV, 1.05 * V_OV), "v_ok_rise": (0.95 * V_OK_RISE, 1.05 * V_OK_RISE)}),
    ],
)
def test_with_exact_resistors_the_worst_case_is_the_datasheets(device, limits):
    worst = device.worst_case(tolerance=0)
    for name, expected in limits.items():
        assert worst[name] == approx(expected, rel=1e-4), name


@pytest.mark.parametrize("tolerance", [0.001, 0.01, 0.05])
def test_resistors_add_their_tolerance_by_the_datasheets_equations(tolerance):
    low, high = 1 - tolerance, 1 + tolerance
    skews = np.array([low / high, high / low])
    assert charger().worst_case(tolerance).i_charge == approx((270 / (600 * high), 330 / (600 * low)))
    buck, boost = board().worst_case(tolerance), solar().worst_case(tolerance)
    assert buck.v_reg == approx(2.1 * np.array([0.993, 1.007]) * (1 + 5 * skews) + [0, 100e-9 * 500e3 * high])
    assert buck.v_mpp == approx(1.2 * np.array([0.994, 1.006]) * (1 + 499 / 36 * skews) + [0, 1e-6 * 499e3 * high])
    assert boost.v_uv == approx(1.25 * np.array([0.95, 1.05]) * (1 + 4.42 / 5.6 * skews))
    assert boost.mpp_ratio == approx(1 / (1 + 4.4 / 15.6 * skews[::-1]))


def test_the_temperature_window_follows_the_thresholds_and_the_bias_current():
    worst = cb.BQ24050(r_iset=1e3, ntc=cb.Thermistor(10e3, 3435)).worst_case()

    def temp(ohms):
        return 1 / (1 / 298.15 + math.log(ohms / 10e3) / 3435) - 273.15

    assert worst.temp_cold == approx((temp(1.255 / 48e-6), temp(1.205 / 52e-6)))
    assert worst.temp_hot == approx((temp(0.186 / 48e-6), temp(0.170 / 52e-6)))


def test_a_resistor_near_a_step_of_the_datasheet_gets_the_limits_of_both_sides():
    # K_TERM is 174 to 224 Ω/% just below 2 kΩ, and 182 to 216 from there.
    worst = cb.BQ24050(r_iset=1e3, r_pre_term=2e3).worst_case()
    assert worst.i_term == approx((19.8 / 224 * 510 / 1010, 20 / 174 * 570 / 990))
    # Up to 500 Ω on ISET may count as a short.
    marginal = cb.BQ24050(r_iset=500).worst_case()
    assert marginal.i_charge[0] == 0
    assert "open or shorted" in repr(marginal)


def test_a_vset_resistor_outside_its_band_may_select_the_next_voltage():
    loose = charger().worst_case(0.05)
    assert loose.v_reg == approx((4.15 * 0.992, 4.35 * 1.008))
    assert "r_vset can lie outside" in repr(loose)
    assert "r_vset" not in repr(charger().worst_case(0.01))


def test_the_table_says_what_it_leaves_out_of_this_board():
    plain = repr(board().worst_case(0))
    assert "v_reg by 50 mV and v_mpp by 499 mV" in plain
    assert "LM234" not in plain
    assert "thermistor" not in plain
    assert "LM234" in repr(board(r_set=10e3).worst_case())
    strapped = repr(bare().worst_case())
    assert strapped.count("not used") == 4
    assert "inf" not in strapped


def test_the_worst_case_of_a_batch_is_that_of_each_member():
    r_iset, r_pre_term = [[500], [1e3], [10.8e3]], [2e3, 5e3, math.inf]
    batch = cb.BQ24050(r_iset=r_iset, r_pre_term=r_pre_term).worst_case()
    for row, column in np.ndindex(3, 3):
        alone = cb.BQ24050(r_iset=r_iset[row][0], r_pre_term=r_pre_term[column]).worst_case()
        assert {name: (low[row, column], high[row, column]) for name, (low, high) in batch.items()} == dict(alone)


def assert_inside(boards, worst):
    for name, (low, high) in worst.items():
        values = boards.setpoints[name]
        assert np.all((low <= values) & (values <= high)), name


@pytest.mark.parametrize("chip", DEVICES)
def test_samples_of_random_boards_lie_inside_their_worst_case(chip):
    for seed in range(30):
        dice = Dice(seed)
        device, _ = DEVICES[chip](dice, 0)
        tolerance = dice.choice([0, 0.001, 0.01, 0.05, 0.2])
        assert_inside(device.sample(200, seed, tolerance), device.worst_case(tolerance))


@pytest.mark.parametrize("chip", TYPICAL)
def test_no_row_or_resistor_moves_a_setpoint_past_the_worst_case(chip):
    """Samples seldom come near a corner, so each board here has everything at one of its limits."""
    device, random = TYPICAL[chip], np.random.default_rng(0)
    many = device.sample(2000, seed=0)
    keywords = many.__getnewargs_ex__()[1]

    def corners(values):
        return values[random.choice([values.argmin(), values.argmax()], 2000)]

    # Rows that keep an order cannot go to opposite ends.
    ordered = {key for pair in device._spread()["ordered"] for key in pair}
    related = {key for keys in device._spread()["together"] for key in keys}
    spec = {key: values if key in ordered & related else corners(values) for key, values in many.spec.items()}
    parts = {name: corners(values) for name, values in keywords.items() if isinstance(values, np.ndarray)}
    assert_inside(type(device)(**keywords | parts | {"spec": spec}), device.worst_case())


ORDERS = {
    "BQ25176M": ["v_in_lowv_fall v_in_lowv v_in_ovz v_in_ov", "v_sleep v_sleepz", "v_reg_acc v_out_ovp_fall v_out_ovp"],
    "BQ24050": ["v_ts_en v_ts_60c v_ts_45c v_ts_10c v_ts_0c v_ttdm", "v_out_sc v_lowv v_o_ht_reg v_out_reg"],
    "BQ24052": ["v_ts_en v_ts_60c", "v_in_dpm v_in_dpm_usb", "i_pre_term i_term_start", "v_hys_indt v_in_dt"],
    "BQ25308": ["v_bat_short_fall v_bat_short_rise v_bat_lowv_fall v_bat_lowv_rise", "v_t3 v_t3_rise v_t1_fall v_t1"],
    "BQ24650": ["v_tco v_htf v_ltf", "v_lowv v_reg", "v_termchg v_ireg_chg"],
}
ORDERS["BQ25308"] += ["v_sleep v_sleepz", "v_bat_ovp_fall v_bat_ovp_rise", "v_vbus_uvloz v_vbus_lowv"]


@pytest.mark.parametrize("chip", ORDERS)
def test_related_thresholds_keep_their_order(chip):
    spec = TYPICAL[chip].sample(20_000, seed=1).spec
    for order in ORDERS[chip]:
        assert (np.diff([spec[key] for key in order.split()], axis=0) > 0).all(), order


def test_the_thresholds_of_a_bq25504_keep_their_order_though_their_limits_overlap():
    worst, drawn = solar().worst_case(), solar().sample(20_000, seed=1).setpoints
    assert worst.v_uv[1] > worst.v_ok_fall[0]
    assert (np.diff([drawn.v_uv, drawn.v_ok_fall, drawn.v_ok_rise, drawn.v_ov], axis=0) > 0).all()


def test_the_distribution_is_normal_with_each_limit_at_three_sigma():
    boards = cb.BQ24050(r_iset=1e3).sample(20_000, seed=2, tolerance=0.05)
    # The regulation voltage is 4.16, 4.20 and 4.23 V, so each side has its own sigma.
    offset = boards.spec["v_out_reg"] - 4.2
    sigmas = [3 * offset / np.where(offset < 0, 0.04, 0.03), (boards.spec["k_iset"] - 540) / 10]
    sigmas.append((boards.r_iset - 1e3) / (50 / 3))
    for values in sigmas:
        assert stats.kstest(values, stats.truncnorm(-3, 3).cdf).pvalue > 0.001
    assert np.corrcoef(sigmas) == approx(np.eye(3), abs=4 / math.sqrt(20_000))
    # The supply current has a maximum and no minimum.
    assert np.mean(boards.spec["i_cc"] == 0.8e-3) == approx(0.5, abs=2 / math.sqrt(20_000))


@pytest.mark.parametrize("chip", TYPICAL)
def test_a_seed_gives_the_same_boards_whatever_their_number(chip):
    device = TYPICAL[chip]
    few, many = device.sample(5, seed=7), device.sample(3000, seed=7)
    assert (type(few), few.shape) == (type(device), (5,))
    assert few.setpoints == {name: values[:5] for name, values in many.setpoints.items()}
    assert pickle.loads(pickle.dumps(few)).setpoints == few.setpoints
    assert few.setpoints != device.sample(5, seed=8).setpoints
    assert device.sample(5).setpoints != device.sample(5).setpoints


def test_a_seed_gives_the_same_runs_on_any_number_of_threads():
    one, three = (charger().sample(30, 7).simulate(5, cell(), duration=3 * HOUR, threads=n) for n in (1, 3))
    assert one.summary == three.summary
    assert np.array_equal(one.v_bat, three.v_bat)


@pytest.mark.parametrize(
    ("chip", "source", "battery"), [("BQ25176M", 5, 3.8), ("BQ24050", 5, 3.8), ("BQ25308", 9, 3.8), ("BQ24650", 21, 11)]
)
def test_each_board_runs_at_its_own_setpoint(chip, source, battery):
    boards = TYPICAL[chip].sample(50, seed=3)
    # The BQ24650's feedback divider takes 18 µA of it.
    assert boards.operating_point(source, battery).i_out == approx(boards.setpoints.i_charge, rel=1e-4)


def test_an_override_does_not_vary():
    device = charger(spec={"k_iset": 330})
    assert device.sample(10, 0, tolerance=0).setpoints.i_charge == approx(0.55)
    assert device.worst_case().i_charge == approx((330 / 606, 330 / 594))
    assert "spec= keeps k_iset from varying" in repr(device.worst_case())


def test_the_boards_of_a_batch_lead_its_axes():
    device = charger([600, 1200])
    boards = device.sample(100, seed=0)
    assert boards.shape == (100, 2)
    assert boards.setpoints.i_charge[:, 0] == approx(2 * boards.setpoints.i_charge[:, 1])
    assert_inside(boards, device.worst_case())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: charger().worst_case(1), cb.InputError, "0.01 for ±1 %"),
        (lambda: charger().worst_case(math.nan), cb.InputError, "tolerance must be"),
        (lambda: charger().sample(5, tolerance="1%"), TypeError, "tolerance must be one number"),
        (lambda: charger().sample(0), cb.InputError, "n must be at least 1"),
        (lambda: charger().sample(10**9), cb.InputError, "at most 10,000,000 boards"),
        (lambda: charger().sample(5, seed=-1), cb.InputError, "seed must be at least 0"),
        (lambda: charger().sample(5, seed=0.01), TypeError, "seed must be a whole number"),
        (lambda: charger(cb.Signal([0, 1], [600, 900])).sample(5), cb.InputError, "r_iset is a Signal"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def band_and_line(figure):
    (ax,) = figure.axes
    (band,), (line,) = ax.collections, ax.lines
    return band.get_paths()[0].vertices, line.get_ydata()


def test_many_boards_plot_as_a_band_about_their_median():
    result = charger().sample(41, seed=0).simulate(5, cell(), duration=3 * HOUR, dt=60)
    outline, median = band_and_line(result.plot("v_bat"))
    assert median == approx(np.sort(result.v_bat, axis=0)[20])
    for time, volts in zip(result.time / HOUR, result.v_bat.T, strict=True):
        edges = outline[outline[:, 0] == time, 1]
        assert (edges.min(), edges.max()) == (volts.min(), volts.max())


def test_the_median_of_circuits_that_pulse_out_of_step_is_their_mean_current():
    periods = np.linspace(9, 11, 21)
    load = cb.PulsedLoad(0, 1e-3, 0.25 * periods, periods)
    _, median = band_and_line(charger().simulate(0, 3.7, load, duration=2 * HOUR, dt=0.5).plot("i_load"))
    assert median.mean() == approx(0.25, rel=0.05)


def test_the_summary_has_a_row_for_each_circuit_with_its_parameters():
    boards = board().sample(4, seed=0)
    battery = cb.Battery([[1.0], [2.0]], cells=3, soc=0.1)
    frame = boards.simulate(21, battery, duration=600, record=()).summary.to_dataframe()
    assert list(frame.index) == list(np.ndindex(2, 4))
    assert frame.capacity_ah.tolist() == [1.0] * 4 + [2.0] * 4
    assert frame.r_sr.tolist() == 2 * boards.r_sr.tolist()
    # The charge begins after 1.5 s.
    assert frame.charge_ah.to_numpy() == approx((frame.v_ireg_chg / frame.r_sr * 598.5 / HOUR).to_numpy(), rel=1e-3)
    # The chip's 2.1 V reference is not the board's v_reg.
    assert "v_reg" not in frame
    assert frame.spec_v_reg.to_numpy() == approx(2.1, rel=0.007)


def test_summaries_and_worst_cases_show_as_tables():
    def rows(shown):
        table = fromstring(f"<div>{shown._repr_html_()}</div>").find("table")
        return {name.text: [cell.text for cell in cells] for name, *cells in table.iter("tr")}

    one, two = (charger().simulate(5, cell(soc=soc), duration=600) for soc in (0.1, [0.1, 0.3]))
    assert rows(one.summary)["soc_min"] == rows(one)["soc_min"] == ["10 %"]
    assert rows(two.summary)["soc_min"] == ["10 to 30 %"]
    assert rows(charger().worst_case(0))["i_charge"] == ["450 mA", "500 mA", "550 mA", "-10.0 to +10.0 %"]
