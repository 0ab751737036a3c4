"""`design` against the datasheets' examples, against exhaustive search, and on random targets."""

import copy
import math
import pickle

import numpy as np
import pytest

import chargebench as cb
from harvesters import BUCK_PIEZO, BUCK_SOLAR, BUCK_TEG, MPPT_OFF, SOLAR, TEG

# IEC 60063.
E24 = [10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91]
DIGITS = {"E24": [10 * value for value in E24], "E96": [round(100 * 10 ** (k / 96)) for k in range(96)]}
DIGITS["E192"] = [920 if k == 185 else round(100 * 10 ** (k / 192)) for k in range(192)]
DIGITS["E24+E96"] = DIGITS["E24"] + DIGITS["E96"]
SOLAR_CHARGER = {"i_charge": 2, "v_reg": 12.6, "v_mpp": 18}
TI_SOLAR_CHARGER = {"r_sr": 0.02, "r1": 100e3, "r2": 499e3, "r3": 499e3, "r4": 36e3}
WINDOW = {"temp_cold": 0, "temp_hot": 45}


def values(series, least, most):
    every = np.multiply.outer(10.0 ** np.arange(-5, 6), DIGITS[series]).ravel()
    return every[(every >= least * (1 - 1e-12)) & (every <= most * (1 + 1e-12))]


def is_standard(ohms, series):
    return np.isclose(values(series, 0, np.inf), ohms, rtol=1e-12, atol=0).any()


def worst_miss(device, targets):
    return max(abs(device.parts.achieved[name] - target) for name, target in targets.items())


def ti(name, parts, *networks, **more):
    return pytest.param(getattr(cb, name), parts, networks, more, id=f"{name}-{networks[-1]}")


@pytest.mark.parametrize(
    ("chip", "parts", "networks", "more"),
    [
        ti("BQ25176M", {"r_iset": 604, "r_vset": 24.3e3}, {"i_charge": 0.5}, {"v_reg": 4.35}),
        ti("BQ25176M", {"r_iset": 3.01e3, "r_vset": 82.5e3}, {"i_charge": 0.1}, {"v_reg": 3.6}),
        ti("BQ24050", {"r_iset": 1e3, "r_pre_term": 2e3}, {"i_charge": 0.54}, {"i_term": 0.054}),
        ti("BQ24052", {"r_iset": 1e3, "r_pre_term": 2e3}, {"i_charge": 0.54}, {"i_precharge": 0.108}),
        ti(
            "BQ25308",
            {"r_ichg": 40.2e3, "r_vset": 10e3, "rt1": 4.53e3, "rt2": 22.6e3, "ntc": cb.NTC_103AT},
            {"i_charge": 1},
            {"v_reg": 4.2},
            WINDOW,
        ),
        ti(
            "BQ24650",
            TI_SOLAR_CHARGER | {"rt1": 5.23e3, "rt2": 30.1e3, "ntc": cb.NTC_103AT},
            {"i_charge": 2},
            {"v_reg": 12.6},
            {"v_mpp": 18},
            WINDOW,
        ),
        ti("BQ25504", SOLAR, {"v_ov": 3.15}, {"v_uv": 2.2}, {"v_ok_fall": 2.44, "v_ok_rise": 2.8}, series="E24+E96"),
        ti("BQ25504", TEG, {"v_ov": 4.25}, {"v_uv": 3.2}, {"mpp_ratio": 0.5}, {"v_ok_fall": 3.55, "v_ok_rise": 3.76}),
        ti("BQ25504", MPPT_OFF, {"v_ov": 3.3}, {"v_ok_fall": 2.8, "v_ok_rise": 3.1}),
        ti("BQ25570", BUCK_SOLAR, {"v_ov": 4.2}, {"v_out": 1.8}, {"v_ok_fall": 2.39, "v_ok_rise": 2.8}),
        ti("BQ25570", BUCK_TEG, {"v_ov": 5.0}, {"v_ok_fall": 3.5, "v_ok_rise": 3.7}),
        ti("BQ25570", BUCK_PIEZO, {"v_ov": 3.32}, {"v_ok_fall": 2.8, "v_ok_rise": 3.1}),
    ],
)
def test_a_datasheet_example_is_met_as_closely_as_by_tis_parts(chip, parts, networks, more):
    ours, theirs = chip.design(**{k: v for targets in networks for k, v in targets.items()}, **more), chip(**parts)
    for targets in networks:
        if theirs.setpoints.get("v_ov", 0) > targets.get("v_ov", math.inf):
            assert 0.985 * targets["v_ov"] < ours.setpoints.v_ov <= targets["v_ov"], "TI overshoots, which we may not"
        elif theirs.setpoints.get("v_uv", math.inf) < targets.get("v_uv", 0):
            assert targets["v_uv"] <= ours.setpoints.v_uv < 1.015 * targets["v_uv"]
        else:
            assert worst_miss(ours, targets) <= worst_miss(theirs, targets) + 1e-12, targets
    assert not [finding for finding in ours.check() if finding.severity != "note"]


def test_the_mppt_divider_beats_the_standard_values_nearest_to_tis():
    # SLUSAH0F equations 14 and 15 stop at 15.6 MΩ and 4.4 MΩ, which are in no series.
    ours = cb.BQ25504.design(v_ov=3.15, mpp_ratio=0.78).setpoints.mpp_ratio
    assert abs(ours - 0.78) <= min(abs(r_oc1 / (r_oc1 + 4.42) - 0.78) for r_oc1 in (15.4, 15.8))


def test_the_lm234_network_beats_tis():
    device = cb.BQ24650.design(i_charge=2, v_reg=4.2, v_mpp=9, v_mpp_per_kelvin=-0.038)

    def misses(r_set, r3, r4):
        """SLUSA75A equations 24 to 29."""
        slope = -227e-6 * r3 / r_set
        return abs((1.2 * (1 + r3 / r4) + slope * 298.15) / 9 - 1), abs(slope / -0.038 - 1)

    ours, theirs = misses(device.r_set, device.r3, device.r4), misses(1e3, 169e3, 10.7e3)
    assert ours[0] <= theirs[0]
    assert ours[1] <= theirs[1]
    assert ours[1] == pytest.approx(abs(device.parts.errors["v_mpp_per_kelvin"] / 0.038))


def test_the_filter_is_that_of_the_typical_application():
    device = cb.BQ24650.design(**SOLAR_CHARGER)
    assert (device.r_sr, device.inductance, device.c_out) == (0.02, 10e-6, 15e-6)


@pytest.mark.parametrize("given", [{"inductance": "22uH"}, {"c_out": "47uF"}, {"v_in": 28}, {"i_charge": 0.1}])
def test_the_filter_resonates_in_its_window_around_what_is_given(given):
    device = cb.BQ24650.design(**SOLAR_CHARGER | given)
    assert 12e3 <= 1 / (2 * math.pi * math.sqrt(device.inductance * device.c_out)) <= 17e3
    if "v_in" in given:
        assert 12.6 * (1 - 12.6 / 28) / (600e3 * device.inductance) <= 0.4 * 2


@pytest.mark.parametrize(("v_in", "inductance"), [(5, 1e-6), (12, 2.2e-6), (None, 2.2e-6)])
def test_the_bq25308s_inductor_follows_the_input(v_in, inductance):
    assert cb.BQ25308.design(i_charge=2, v_reg=4.2, v_in=v_in).inductance == inductance


@pytest.mark.parametrize("series", ["E24", "E96", "E192"])
@pytest.mark.parametrize("v_ov", [2.7, 3.15, 4.2, 5.0])
def test_no_pair_within_the_sum_comes_nearer_from_below(series, v_ov):
    low, high = np.meshgrid(*[values(series, 1e5, 11e6)] * 2)
    reached = (1.875 * (1 + high / low))[(low + high >= 9e6) & (low + high <= 11e6)]
    best = reached[reached <= v_ov + 1e-12].max()
    assert cb.BQ25504.design(v_ov=v_ov, series=series).setpoints.v_ov == pytest.approx(best, rel=1e-12)


def test_no_triple_within_the_sum_has_a_smaller_worst_error():
    r1, r2, r3 = np.meshgrid(*[values("E96", 1e5, 11e6)] * 3, sparse=True)
    misses = np.maximum(abs(1.25 * (1 + r2 / r1) / 3.3 - 1), abs(1.25 * (1 + (r2 + r3) / r1) / 3.9 - 1))
    got = cb.BQ25504.design(v_ov=4.2, v_ok_fall=3.3, v_ok_rise=3.9).setpoints
    best = misses[abs(r1 + r2 + r3 - 10e6) <= 1e6].min()
    assert max(abs(got.v_ok_fall / 3.3 - 1), abs(got.v_ok_rise / 3.9 - 1)) == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("window", [(0, 45), (-4.2, 55), (5, 42)])
def test_no_ts_divider_has_a_smaller_worst_error(window):
    rt1, rt2 = np.meshgrid(values("E96", 1e3, 20e3), values("E96", 5e3, 22e6))
    ntcs = np.array([1 / ((1 - ratio) / (ratio * rt1) - 1 / rt2) for ratio in (0.735, 0.4725)]).reshape(2, -1)
    misses = abs(cb.NTC_103AT.temperature(ntcs[:, (ntcs > 0).all(0) & (ntcs < 1e9).all(0)]).T - window).max(1)
    targets = dict(zip(WINDOW, window, strict=True))
    assert worst_miss(cb.BQ25308.design(i_charge=1, v_reg=4.2, **targets), targets) == pytest.approx(misses.min())


def random_targets(chip, random):
    def between(least, most):
        return float(np.exp(random.uniform(np.log(least), np.log(most))))

    window = {"temp_cold": random.uniform(-10, 5), "temp_hot": random.uniform(42, 60)}
    if chip is cb.BQ25176M:
        return {"i_charge": between(0.01, 0.8), "v_reg": random.choice([3.5, 3.6, 3.7, 4.05, 4.15, 4.2, 4.35, 4.4])}
    if chip is cb.BQ25308:
        return {"i_charge": between(0.17, 2.9), "v_reg": random.choice([3.6, 4.05, 4.15, 4.2])} | window
    if chip is cb.BQ24650:
        v_mpp = between(5, 28)
        slope = {"v_mpp_per_kelvin": -v_mpp * between(0.003, 0.005)} if random.random() < 0.5 else {}
        return {"i_charge": between(0.1, 10), "v_reg": between(2.2, 26), "v_mpp": v_mpp} | window | slope
    if chip is cb.BQ25504:
        v_ov = random.uniform(3.2, 5.2)
        levels = 2.2 + (v_ov - 2.2) * np.array(
            [random.uniform(0, 0.2), random.uniform(0.3, 0.5), random.uniform(0.7, 1)]
        )
        return dict(zip(("v_uv", "v_ok_fall", "v_ok_rise"), levels, strict=True)) | {
            "v_ov": v_ov,
            "mpp_ratio": random.uniform(0.4, 0.9),
        }
    if chip is cb.BQ25570:
        v_ov = random.uniform(3.2, 5.4)
        levels = {"v_ok_fall": random.uniform(2.1, 2.6), "v_ok_rise": random.uniform(2.8, v_ov - 0.1)}
        return levels | {"v_ov": v_ov, "v_out": random.uniform(1.35, v_ov - 0.3), "mpp_ratio": random.uniform(0.4, 0.9)}
    i_charge = between(0.011, 1)
    return {"i_charge": i_charge, "i_term": i_charge * between(0.06, 0.45), "temp_cold": random.uniform(-10, 0)}


@pytest.mark.parametrize("chip", [cb.BQ25176M, cb.BQ24050, cb.BQ24052, cb.BQ25308, cb.BQ24650, cb.BQ25504, cb.BQ25570])
@pytest.mark.parametrize(("series", "step"), [("E24", 15 / 13 - 1), ("E96", 0.03), ("E192", 0.016)])
def test_design_then_setpoints_round_trips(chip, series, step):
    """`step` is the widest gap of the series. Two resistors miss by half of it each, at 2.5 % a kelvin."""
    random = np.random.default_rng(0)
    for _ in range(25):
        targets = random_targets(chip, random)
        device = chip.design(**targets, series=series)
        got = device.parts.achieved
        for name, target in targets.items():
            assert abs(got[name] - target) <= (step / 0.025 if name.startswith("temp") else step * abs(target)), name
        assert all(got[name] <= targets[name] for name in {"v_reg", "v_ov"} & set(targets))
        assert got.get("v_uv", 0) >= targets.get("v_uv", 0)
        listed = ("r_vset", "r_sr", "r_inductor")
        chosen = [ohms for name, ohms in device.parts.items() if name.startswith("r") and name not in listed]
        assert all(is_standard(ohms, series) for ohms in chosen if 0 < ohms < math.inf)
        assert {finding.severity for finding in device.check()} <= {"note"}, targets


@pytest.mark.parametrize("device", [cb.BQ25176M(r_iset=604, r_vset=27.4e3), cb.BQ25504(**TEG | {"r_oc2": 10.2e6})])
def test_a_boards_own_setpoints_give_them_back(device):
    again = type(device).design(**device.setpoints)
    assert dict(again.setpoints) == pytest.approx(dict(device.setpoints), rel=1e-9)


@pytest.mark.parametrize(("wanted", "got"), [(4.19, 4.15), (4.3, 4.2), (4.45, 4.4)])
def test_the_nearer_setting_above_is_not_taken(wanted, got):
    assert cb.BQ25176M.design(i_charge=0.1, v_reg=wanted).setpoints.v_reg == got


def test_rounding_keeps_the_thresholds_in_order():
    got = cb.BQ25504.design(v_ov=3.15, v_uv=2.4, v_ok_fall=2.4, v_ok_rise=3.15).setpoints
    assert 2.4 <= got.v_uv <= got.v_ok_fall < got.v_ok_rise <= got.v_ov <= 3.15


def test_given_parts_are_kept_and_designed_around():
    device = cb.BQ24650.design(v_reg=12.6, v_mpp=18, r_sr="20m", r2="499k", term_en=False, spec={"v_mppset": 1.1})
    assert (device.r_sr, device.r2, device.r1, device.term_en) == (0.02, 499e3, 100e3, False)
    assert 1.1 * (1 + device.r3 / device.r4) == pytest.approx(18, rel=0.012)


def test_a_thermistor_of_ones_own_gets_its_network():
    ntc = cb.Thermistor(100e3, 4250)
    device = cb.BQ25308.design(i_charge=1, v_reg=4.2, ntc=ntc, **WINDOW)
    legs = 1 / (1 / device.rt2 + 1 / ntc.resistance([0, 45]))
    assert legs / (legs + device.rt1) == pytest.approx([0.735, 0.4725], abs=0.003)


def test_arrays_of_targets_give_a_batch():
    batch = cb.BQ25176M.design(i_charge=[[0.1], [0.3]], v_reg=[3.6, 4.2])
    assert batch.r_iset.tolist() == [[3010] * 2, [1000] * 2]
    assert batch.r_vset.tolist() == [[82.5e3, 27.4e3]] * 2


@pytest.mark.parametrize(
    ("chip", "targets", "words"),
    [
        (cb.BQ25176M, {"i_charge": 0.9, "v_reg": 4.2}, "10 mA to 800 mA"),
        (cb.BQ25176M, {"i_charge": 0.5, "v_reg": 4.0}, "3.5 V, 3.6 V, 3.7 V, 4.05 V, 4.15 V, 4.2 V, 4.35 V or 4.4 V"),
        (cb.BQ25176M, {"i_charge": 0.3, "v_reg": 4.2, "i_term": 0.01}, "follows from i_charge, and is 30 mA"),
        (cb.BQ24050, {"i_charge": 0.54, "v_reg": 4.1}, "is fixed, and is 4.2 V"),
        (cb.BQ24050, {"i_charge": 0.54, "i_term": 0.4}, r"27.14 mA to 270 mA"),
        (
            cb.BQ25308,
            {"i_charge": 1, "v_reg": 4.2, "temp_cold": 10, "temp_hot": 25},
            "with temp_cold = 10 °C.* have 3.* to",
        ),
        (cb.BQ24650, SOLAR_CHARGER | {"v_mpp": 4.44}, "5 V to 28 V"),
        (cb.BQ24650, SOLAR_CHARGER | {"v_in": 12}, "needs more than v_reg"),
        (cb.BQ25308, {"i_charge": 1, "v_reg": 4.2, "v_in": 4.1}, "a charge to 4.2 V needs 4.582 V to 17 V"),
        (cb.BQ25504, {"v_ov": 3, "v_uv": 2.95}, "v_uv = 2.95 V is out of reach"),
        (cb.BQ24650, SOLAR_CHARGER | {"v_mpp_per_kelvin": 0.038}, "only lowers"),
        (cb.BQ24650, SOLAR_CHARGER | {"v_mpp_per_kelvin": -0.0035}, "with v_mpp = 18 V.*mV/K to"),
        (cb.BQ24650, SOLAR_CHARGER | {"r1": 1e5, "r2": 1e5}, "the given r1 and the given r2.* only 4.2 V"),
        (cb.BQ25504, {"v_ov": 5.5}, "2.5 V to 5.25 V"),
        (cb.BQ25504, {"v_ov": 3.0, "v_uv": 3.2}, "with v_uv = 3.2 V it can be 3.2 V to 5.25 V"),
        (cb.BQ25504, {"v_ov": [3.0, math.nan]}, r"v_ov must be .* \(at index \[1\]\)"),
        (cb.BQ25504, {"v_ov": 3.0, "series": "E12"}, "unknown series 'E12'"),
    ],
)
def test_an_impossible_target_is_refused_with_what_is_possible(chip, targets, words):
    with pytest.raises(cb.InputError, match=words):
        chip.design(**targets)


@pytest.mark.parametrize(
    ("targets", "words"),
    [
        ({}, "needs the target v_ov, or else r_ov1 and r_ov2"),
        ({"v_ov": 3, "v_ok_fall": 2.5}, "needs v_ok_rise beside v_ok_fall"),
        ({"vov": 3}, "did you mean 'v_ov'"),
        ({"v_ov": 3, "series": 96}, "series must be text"),
    ],
)
def test_a_missing_or_unknown_argument_is_named(targets, words):
    with pytest.raises(TypeError, match=words):
        cb.BQ25504.design(**targets)


def test_the_table_has_target_achieved_and_error_and_survives_a_copy():
    device = cb.BQ25176M.design(i_charge=0.5, v_reg=4.2)
    assert device.parts.errors == pytest.approx({"i_charge": 300 / 604 - 0.5, "v_reg": 0})
    for twin in (device, copy.deepcopy(device), pickle.loads(pickle.dumps(device))):
        assert repr(twin.parts).splitlines()[1].split() == [
            "r_iset",
            "604",
            "Ω",
            "i_charge",
            "500",
            "mA",
            "496.7",
            "mA",
            "-0.66",
            "%",
        ]
        assert "-0.66 %</td>" in twin._repr_html_()


def test_any_device_shows_as_a_table():
    r_ichg = cb.Signal([0, 1], [20e3, 40e3])
    html = cb.BQ25308(r_ichg=r_ichg, r_vset=math.inf, ntc=cb.NTC_103AT, c_out=[1e-5, 2e-5])._repr_html_()
    assert all(text in html for text in ("20 to 40 kΩ over time", "open", "NTC_103AT", "10 to 20 µF", "3.6 V"))
    assert "target" not in html
