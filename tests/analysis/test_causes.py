"""The causes, numbers and cures that `check` and `explain` give fit the run, and the cures work."""

import re

import pytest

import chargebench as cb
from chargebench import Battery, Mode

HOUR, DAY = 3600, 86400
BUCK = {"r_sr": 0.02, "r1": 100e3, "r2": 499e3, "r3": 499e3, "r4": 36e3}  # SLUSA75 table 3
HARVESTER = {"r_ov1": 5.62e6, "r_ov2": 7.32e6, "r_out1": 8.66e6, "r_out2": 4.22e6}  # SLUSBH2G 8.2.1: 4.2 V and 1.8 V
TRACKER = {"r_ov1": 4.42e6, "r_ov2": 5.49e6, "r_oc1": 16e6, "r_oc2": 4e6}
CELL = cb.IndoorCell(2.5, 200e-6, 2.0, 180e-6)
WEAK_PANEL = cb.SolarPanel(21.6, 0.1, 17.8, 0.09)
PREFIXES = {"": 1.0, "m": 1e-3, "µ": 1e-6}


def buck(**changes):
    return cb.BQ24650(**{**BUCK, **changes})


def linear():
    return cb.BQ25176M(r_iset=600, r_vset=27.4e3)


def explained(board, *parts, **conditions):
    return board.simulate(*parts, threads=1, **conditions).explain()


def messages(findings):
    return {finding.code: finding.message for finding in findings}


def currents(text):
    """The two of "... against ..."."""
    match = re.search(r"([\d.]+) ([mµ]?)A against ([\d.]+) ([mµ]?)A", text)
    return float(match[1]) * PREFIXES[match[2]], float(match[3]) * PREFIXES[match[4]]


def test_a_load_on_vout_is_compared_with_the_harvest_at_the_storage():
    """1 mA at 1.8 V takes 474 µA from 3.8 V, and 360 µW give 95 µA, each before 5 to 25 % of losses."""
    load, cell = cb.CurrentLoad(1e-3, rail="vout"), Battery(0.01, voltage=3.8)
    needed, given = currents(explained(cb.BQ25570(**HARVESTER), CELL, cell, load, duration=600))
    assert 474e-6 / 0.95 < needed < 474e-6 / 0.75
    assert 95e-6 * 0.75 < given < 95e-6 * 0.95


def test_a_rail_that_can_never_serve_its_load_is_an_error():
    parts = CELL, Battery(0.04, protector=(2.8, 3.0)), cb.CurrentLoad(1e-5, rail="vout")
    assert not cb.BQ25570(**HARVESTER).check(*parts, pins={"vout_en": "low"}).ok


def test_a_resistor_that_is_short_of_power_is_quoted_with_the_voltage_that_its_current_is_for():
    text = explained(cb.BQ25504(**TRACKER), CELL, cb.Capacitor(1e-3), cb.ResistorLoad(1e5), duration=HOUR)
    volts = float(re.search(r"working voltage of ([\d.]+) V", text)[1])
    assert currents(text)[0] == pytest.approx(volts / 1e5, rel=0.01)


def test_a_stronger_source_is_not_advised_where_the_chip_is_the_limit():
    text = explained(linear(), 5.0, Battery(1.0, soc=1.0), 0.7, duration=8 * HOUR)
    assert "more from the source" not in text
    assert "the loads needed about 700 mA" in text
    assert "fell by 100 %" in text


def test_a_weak_panel_is_named_although_the_charge_current_limits_later():
    """21 W give under 2 A above 10.7 V, and more than the programmed 2 A into the flat battery."""
    parts = cb.SolarPanel(21.6, 1.3, 17.8, 1.2), Battery(3, "lead-acid", cells=6), 2.0
    assert "more than the source can give" in explained(buck(r2=556e3), *parts, duration=DAY)


def test_a_load_that_pulls_a_power_path_down_is_named():
    board = cb.BQ25308(r_ichg=40.2e3, r_vset=10e3, power_path=True)
    text = explained(board, cb.Supply(5, 0.5, 1.0), Battery(2.0, soc=0.8), 1.2, duration=2 * HOUR)
    assert currents(text) == pytest.approx((1.2, 1.0), rel=0.01)
    assert "power path" in text


def test_a_load_that_ends_in_a_latched_precharge_fails_and_is_in_the_verdict():
    """300 mA against the 200 mA of precharge (SLUSA75A 8.3.4)."""
    text = explained(buck(), 21.0, Battery(4, cells=3, voltage=8.4), 0.3, duration=4 * HOUR)
    assert re.match(r"It fails: .*more than the precharge current", text)


def test_a_second_symptom_does_not_crowd_the_cause_out_of_the_verdict():
    board = cb.BQ25308(r_ichg=40.2e3, r_vset=10e3)
    assert re.match(r".*precharge current", explained(board, 5.0, Battery(2, voltage=2.5), 0.15, duration=4 * HOUR))


def test_an_open_protector_is_named_in_trickle_charge_and_the_cure_works():
    pack = Battery(1.0, voltage=2.3, protector=(2.5, 3.0))
    found = messages(linear().check(5.0, pack, 0.03))
    assert "v_off and v_on" in found["hidden-cell"]
    assert "then at 0 V" not in found["overload"]
    cured = linear().check(5.0, pack, cb.CurrentLoad(0.03, v_off=3.0, v_on=3.3))
    assert not {"hidden-cell", "overload"} & messages(cured).keys()


@pytest.mark.parametrize("soc", [0.7, 0.9])
def test_a_panel_below_the_termination_current_neither_collapses_nor_is_badly_tracked(soc):
    """1.6 W give 130 mA against 200 mA (SLUSA75A 8.3.5), at a v_mpp of 17.83 V for a peak at 17.8 V."""
    found = buck().check(WEAK_PANEL, Battery(1, cells=3, soc=soc), duration=600 if soc > 0.8 else None)
    assert "early-termination" in messages(found)
    assert not {"source-collapse", "tracking"} & messages(found).keys()


def test_v_mpp_is_not_advised_above_a_collapsing_supply():
    board = buck(r_sr=0.04, r2=100e3, r3=270e3, r4=100e3, inductance=15e-6, c_out=10e-6)
    text = explained(board, cb.Supply(5.0, 0.3, 0.5), Battery(12, voltage=3.9), duration=30)
    assert text.startswith("It fails: the source collapses")
    assert "Raise v_mpp" not in text
    assert "too little to charge" not in text


@pytest.mark.parametrize(
    ("board", "load", "resistor"),
    [
        (cb.BQ24050(r_iset=1e3), 0.1, "r_pre_term"),
        (cb.BQ24050(r_iset=1e3), 0.4, None),  # SLUS940D 6.3: 10 kΩ at the most, which gives half of 540 mA
        (linear(), 0.06, "r_iset"),
        (linear(), 0.2, None),  # SLUSEV4 6.3: a tenth of at most 800 mA
    ],
)
def test_the_cure_for_a_load_above_termination_names_a_resistor_only_if_that_can_help(board, load, resistor):
    text = explained(board, 5.0, Battery(0.5, soc=0.9), load, duration=11 * HOUR)
    assert re.findall(r"\br_\w+", text) == ([resistor] if resistor else [])
    assert "use a smaller one" not in text


def test_a_timer_that_expires_late_is_said_to_count_at_half_speed():
    """SLUS940D 7.3.13. A supply below the 4.3 V of input regulation is cured by no smaller battery."""
    text = explained(cb.BQ24050(r_iset=1e3), 4.1, Battery(1.0, soc=0.3), duration=DAY)
    assert "half speed" in text
    assert "To prevent it, use a source of higher voltage" in text


def test_no_load_is_blamed_where_there_is_none():
    text = explained(buck(), 21.0, Battery(50, cells=3, voltage=7.5), duration=HOUR)
    assert "PRECHARGE_TIMER" in text
    assert "load" not in text


def test_a_current_limit_is_not_cured_by_a_cable_or_by_less_current():
    text = explained(linear(), cb.Supply(5, current_limit=0.02), Battery(1.0), 0.03, duration=DAY)
    assert "higher current limit." in text
    assert "r_iset" not in text


def test_too_little_headroom_is_told_once():
    assert list(messages(linear().check(cb.Supply(5, 4.0), Battery(1.0, soc=0.1)))) == ["dropout"]


def test_an_unplugged_supply_is_not_said_to_be_there():
    supply = cb.Supply(cb.Signal([0, 4 * HOUR], [5, 0]))
    assert "off or too low for 44 h" in messages(linear().check(supply, Battery(1.0), 0.02))["drain"]


def test_a_divider_that_empties_a_battery_in_the_dark_is_a_problem():
    """12 kΩ take about 0.95 mA, and so 0.5 Ah in 22 days."""
    found = buck(r1=2e3, r2=10e3).check(0.0, Battery(1.0, cells=3), duration=30 * DAY)
    assert "dividers" in messages(found)["standby-drain"]


def test_the_verdict_tells_of_a_battery_that_ran_empty_on_the_shelf():
    text = explained(linear(), 0.0, Battery(0.1, soc=0.3, self_discharge=0.05), duration=365 * DAY)
    assert text.startswith("There was no source, and the battery ended empty.")


def test_an_outage_without_a_source_has_its_cause():
    text = explained(linear(), 0.0, Battery(1.0), cb.CurrentLoad(0.1, v_off=3.0), duration=DAY)
    assert "There was no source, and the storage ran down." in text


def test_no_drain_is_quoted_for_a_storage_that_gave_nothing():
    text = explained(cb.BQ25570(**HARVESTER), cb.Supply(0.3, 10), cb.Capacitor(0.1), duration=DAY)
    assert "the board itself draws" not in text


def test_a_gated_load_that_runs_in_bursts_has_outages_and_not_one_wait():
    """Under 120 µA arrive, so a load of 300 µA is off for most of the time."""
    board = cb.BQ25504(**TRACKER, r_ok1=4.02e6, r_ok2=5.9e6, r_ok3=681e3)
    result = board.simulate(CELL, cb.Capacitor(0.1, 3.5), cb.CurrentLoad(300e-6, gate="vbat_ok"), duration=DAY)
    assert result.explain().startswith("It has trouble: the load was out for")


def test_a_fall_into_cold_start_is_not_called_a_slow_start():
    store = cb.Capacitor(0.01, 2.0, r_leak=10e3)
    result = cb.BQ25570(**HARVESTER).simulate(CELL.replace(i_sc=50e-6, i_mp=45e-6), store, duration=2 * HOUR)
    assert result.mode[-1] == Mode.COLD_START
    assert "cold start takes" not in result.explain().splitlines()[0]


def test_explain_fails_a_run_that_burns_a_fet():
    """4 A in 0.3 Ω at a duty of 0.56 are 2.7 W, and 2 A a quarter of that."""
    board = buck(r_sr=[0.02, 0.01], high_fet=cb.Mosfet(0.3, 10e-9))
    result = board.simulate(21.0, Battery(20, cells=3, soc=0.2), duration=HOUR)
    assert result.explain(index=0).startswith("It works")
    assert re.match(r"It fails.*\n.*high-side FET", result.explain(index=1))


def test_a_slipped_decimal_point_is_corrected_to_a_value_in_range():
    """SLUS940D 6.3: 1 to 10 kΩ. From 13 kΩ the pin reads as open, which also gives 10 %."""
    message = messages(cb.BQ24050(r_iset=1e3, r_pre_term=200).check(expect={"i_term": 0.054}))["unexpected-setpoint"]
    assert "2 kΩ" in message
    assert "20 kΩ" not in message
