"""`check` and `explain` agree with the run, and name its true cause."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import chargebench as cb
from chargebench import Battery, Fault, Mode, Signal
from chargebench._analysis.codes import CODES
from harvesters import MPPT_OFF, SOLAR, TEG

HOT_PLUG = r"hot.?plug|switch (stayed|stays|is|was) open|cut off from"
DAY = 86400
NTC_100K = cb.Thermistor(100e3, 3540)
BUCK = {"r_sr": 0.02, "r1": 100e3, "r2": 499e3, "r3": 499e3, "r4": 36e3}  # SLUSA75 table 3


def bq24050(**parts):
    return cb.BQ24050(**{"r_iset": 1e3, "r_pre_term": 2e3, **parts})


def bq25176m(**parts):
    return cb.BQ25176M(**{"r_iset": 604, "r_vset": 27.4e3, **parts})


def bq25308(**parts):
    return cb.BQ25308(**{"r_ichg": 40.2e3, "r_vset": 10e3, **parts})


def buck(**changes):
    return cb.BQ24650(**{**BUCK, **changes})


def usb_board():
    return cb.BQ24650(r_sr="40m", r1="100k", r2="100k", r3="270k", r4="100k", inductance="15u", c_out="10u")


def serious(findings):
    return [f.message for f in findings if f.severity in ("warning", "error")]


def text(findings):
    return " ".join(finding.message for finding in findings)


def told(device, source, storage, load=None, **run):
    """The result, and all that check() and explain() say about it."""
    result = device.simulate(source, storage, load, threads=1, **run)
    findings = device.check(source, storage, load)
    return result, " ".join([*(f.message for f in findings), str(result.explain())])


NEVER_CHARGES = {
    "power path, load above the source": (
        bq25308(power_path=True),
        cb.Supply(5, current_limit=0.5),
        Battery(2.0),
        {"load": 1.0},
    ),
    "load above the USB limit": (bq24050(r_pre_term=10e3), 5.0, Battery(0.5), {"load": 0.15, "pins": {"dpdm": "usb"}}),
    "open protector": (bq25308(), 5.0, Battery(2.0, voltage=2.4, protector=(2.5, 3.0)), {}),
    "load above trickle, cell": (bq25176m(), 5.0, Battery(1.0, voltage=1.5), {"load": 0.03}),
    "load above trickle, capacitor": (bq25176m(), 5.0, cb.Capacitor(1.0, voltage=0.0), {"load": 0.03}),
    "TS forced hot": (bq24050(), 5.0, Battery(1.0), {"pins": {"ts": 0.15}}),
}


@pytest.mark.parametrize("name", NEVER_CHARGES)
def test_check_flags_a_circuit_that_never_charges(name):
    board, source, storage, conditions = NEVER_CHARGES[name]
    assert board.simulate(source, storage, duration=DAY, record=(), **conditions).summary.charge_ah < 1e-6
    assert serious(board.check(source, storage, **conditions))


def test_check_flags_the_precharge_timer_on_the_deeply_discharged_cell_that_it_is_given():
    """SLUS940D 7.3.13."""
    board, cell = bq24050(r_pre_term=1e3), Battery(3.0, voltage=1.0)
    assert board.simulate(5.0, cell, duration=DAY).fault[-1] == Fault.PRECHARGE_TIMER
    assert serious(board.check(5.0, cell))


@pytest.mark.parametrize(
    ("board", "pins"),
    [
        (bq25308(pol="low"), {"en": 12.0}),  # SLUSFD7 7.1: 5.5 V
        (bq25176m(r_iset=6e3), {"bias": 12.0}),  # SLUSEV4 6.1: 5.5 V
        (bq24050(), {"iset2": 12.0}),  # SLUS940D 6.1: 7 V
        (bq24050(), {"ts": 12.0}),
    ],
)
def test_check_flags_a_pin_above_its_absolute_maximum(board, pins):
    assert "absolute" in text(board.check(5.0, Battery(2.0), pins=pins))


def test_check_knows_that_a_forced_ts_overrides_the_thermistor():
    """The cell is charged at -20 °C, so TS must not be said to prevent that."""
    board, conditions = bq24050(ntc=cb.NTC_103AT), {"pins": {"ts": 0.5}, "temp_battery": -20}
    assert board.simulate(5.0, Battery(1.0), duration=7200, **conditions).summary.charge_ah > 0.4
    assert "TS allows a charge only" not in text(board.check(5.0, Battery(1.0), **conditions))


def test_check_knows_that_a_forced_ts_overrides_r_ts():
    board, pins = bq24050(r_ts=math.inf), {"ts": 0.5}
    assert board.simulate(5.0, Battery(1.0), duration=7200, pins=pins).mode[-1] == Mode.DONE
    assert "1.95 V" not in text(board.check(5.0, Battery(1.0), pins=pins))


def test_check_flags_an_output_capacitor_that_passes_for_a_battery():
    """SLUS940D table 5-1 expects 1 to 10 µF, and over 670 µF passes for a battery."""
    assert bq24050(c_out=1e-3).check(5.0, Battery(1.0))


@pytest.mark.parametrize("board", [bq24050(), bq25176m()])
def test_check_flags_air_above_the_absolute_junction_temperature_without_a_source(board):
    assert serious(board.check(temp_ambient=160, temp_battery=25))


@pytest.mark.parametrize(("chip", "ntc", "temp"), [(cb.BQ24050, cb.NTC_103AT, -30), (cb.BQ24052, NTC_100K, -18)])
def test_a_cold_pack_inserted_into_a_powered_charger_is_refused_or_reported(chip, ntc, temp):
    """SLUS940D 7.3.11. TTDM is left only above -26 °C and -15 °C."""
    board, pack = chip(r_iset=1e3, ntc=ntc), Battery(1.0, connected=Signal([0, 5], [False, True]))
    charged = board.simulate(5.0, pack, duration=600, temp_battery=temp).summary.charge_ah > 1e-3
    assert not charged or "r_ts" in text(board.check(5.0, pack, temp_battery=temp))


def test_explain_names_input_regulation_when_it_ends_a_bq25308_charge_early():
    supply = cb.Supply(5, current_limit=Signal([0, 3000], [2, 0.05]))
    result = bq25308().simulate(supply, Battery(1.0, soc=0.05), duration=7200)
    assert result.summary.soc_final < 0.9
    assert "input" in result.explain().lower()


def test_load_above_precharge_is_named():
    """A load of 80 mA against 50 mA of precharge drains a low cell, though it is plugged in."""
    board = cb.BQ25176M(r_iset=1200, r_vset="27k4")
    result, text = told(board, 5.0, cb.Battery(1.0, voltage=2.75), 0.08, duration=4 * 3600)
    assert result.summary.charge_ah < 0
    assert re.search(r"load[^.]*(above|more than|exceeds)[^.]*(precharge|trickle)", text)


def test_check_does_not_promise_a_full_battery():
    board, cell = cb.BQ25176M(r_iset=1200, r_vset="27k4"), cb.Battery(1.0, voltage=2.75)
    result, text = told(board, 5.0, cell, cb.CurrentLoad(0.08, v_off=2.5), duration=4 * 3600)
    assert result.summary.v_bat_final == pytest.approx(2.5, abs=0.01)
    assert "battery stays at the regulation voltage" not in text


def test_failed_hot_plug_is_named():
    """A charged cell is plugged in without light, and the load empties VSTOR (SLUSAH0F 8.4.2)."""
    board = cb.BQ25504(
        r_ov1="4M4", r_ov2="5M4", r_uv1="5M2", r_uv2="4M8",
        r_ok1="4M2", r_ok2="5M1", r_ok3="680k", r_oc1="16M4", r_oc2="3M6",
    )  # fmt: skip
    result, text = told(board, 0.0, cb.Battery(0.5, voltage=3.7), cb.ResistorLoad("3k3"), duration=10)
    assert result.v_sys[-1] < 0.1
    assert result.v_bat[-1] > 3.6
    assert re.search(HOT_PLUG, text)


def test_thin_headroom_is_flagged():
    """800 mA from 4.75 V: at the table's largest dropout of 1 ohm, only 550 mA flow into 4.2 V."""
    board, cell = cb.BQ24050(r_iset=675), cb.Battery(2.0)
    worst = cb.BQ24050(r_iset=675, spec={"v_do": board.SPEC["v_do"].max})
    assert worst.operating_point(4.75, 4.15).i_out == pytest.approx(0.6, abs=0.01)
    assert re.search(r"drop.?out|headroom", str(board.check(4.75, cell)), re.I)


def test_mppset_above_its_absolute_maximum():
    """MPPSET is pulled up to a 9 V adapter, and stands only 7 V (SLUSA75A 7.1)."""
    board = cb.BQ24650(r_sr="10m", r1="100k", r2="73k2", r3="10k", r4=math.inf, inductance="4u7", c_out="30u")
    findings = board.check(9.0, cb.Battery(72, "lifepo4"))
    assert any(f.severity == "error" and "MPPSET" in f.message for f in findings)


def test_check_agrees_with_the_run_on_cold_start():
    """The storage leaks at its own voltage, a diode's drop below VSTOR, so the chip does start."""
    board = cb.BQ25504(r_ov1="5M9", r_ov2="4M02", r_uv1="5M6", r_uv2="4M42", r_oc1="15M6", r_oc2="4M4")
    cell, store = cb.IndoorCell(4.4, 0.17e-3, 3.5, 0.15e-3), cb.Capacitor(0.1, r_leak=180e3)
    result, text = told(board, cell, store, duration=86400)
    assert result.summary.first(cb.Mode.DONE) < 7 * 3600
    assert "stays in cold start for good" not in text


def test_dark_led_after_inserting_a_pack_is_explained():
    """A pack that arrives with its thermistor ends TTDM, which leaves CHG off (SLUS940D 7.3.4)."""
    board = cb.BQ24050(r_iset="1k", ntc=cb.NTC_103AT)
    pack = cb.Battery(1.0, soc=0.3, connected=cb.Signal([0, 10], [False, True]))
    result, text = told(board, 5.0, pack, duration=60)
    assert result.i_bat[-1] > 0.5
    assert result.chg[-1]
    assert re.search(r"\bCHG\b|TTDM", text)


def test_feedback_divider_drain_is_named():
    """A 60 kohm divider takes 189 uA of the 204 uA that the pack loses in the dark."""
    board = cb.BQ24650(r_sr="20m", r1="10k", r2="49k9", r3="499k", r4="36k")
    result, text = told(board, 0.0, cb.Battery(2.0, cells=3), duration=30 * 86400)
    assert result.i_bat[-1] == pytest.approx(-204e-6, rel=0.02)
    assert re.search(r"divider|\br1\b", text)


def test_check_sees_that_an_open_protector_blocks_the_bq25308():
    """The pin reads 0 V, so the chip is inhibited for good. A bare cell at 2 V does get an error."""
    board, pack = cb.BQ25308(r_ichg="40k2", r_vset="10k"), cb.Battery(1.0, voltage=2.4, protector=(2.5, 3.0))
    assert board.simulate(5.0, pack, duration=60).mode[-1] == cb.Mode.INHIBITED
    assert any(f.severity == "error" for f in board.check(5.0, pack))


def test_check_tells_a_hiccuping_board_from_a_working_one():
    board, cell = usb_board(), cb.Battery(12, voltage=3.9)
    weak, strong = cb.Supply(5.0, 0.3, 0.5), cb.Supply(5.2, 0.05, 1.1)
    assert board.simulate(weak, cell, duration=30).summary.time_in(cb.Mode.CHARGE) < 1
    assert board.simulate(strong, cell, duration=30).summary.time_in(cb.Mode.CHARGE) > 28
    assert str(board.check(weak, cell)) != str(board.check(strong, cell))


def test_explain_gives_the_true_period():
    result = usb_board().simulate(cb.Supply(5.0, 0.3, 0.5), cb.Battery(12, voltage=3.9), duration=30, dt=1e-3)
    period = np.diff(result.time[1:][np.diff(result.stat1.astype(int)) < 0]).mean()
    assert period == pytest.approx(1.507, abs=0.005)
    assert float(re.search(r"every ([\d.]+) s", result.explain())[1]) == pytest.approx(period, rel=0.02)


def test_check_sees_a_c_in_that_spoils_the_mppt_sample():
    """8.3.1 and 9.2.1.2: the input must reach open circuit in 256 ms."""
    cell, load = cb.IndoorCell(2.5, 100e-6, 1.9, 90e-6), cb.CurrentLoad(30e-6, gate="vbat_ok")
    chip = cb.BQ25504(**SOLAR, c_in=220e-6)
    assert chip.operating_point(cell, 2.8).i_out < 15e-6  # 54 µA with 4.7 µF
    assert serious(chip.check(cell, cb.Capacitor(0.1, 3.0), load))


def test_check_sees_the_cycle_by_cycle_limit():
    """8.3.15: 93 mA flow of the programmed 200 mA."""
    chip = buck(r_sr=0.2)
    assert chip.operating_point(21, 11.0).fault & cb.Fault.OVERCURRENT
    assert serious(chip.check(21, cb.Battery(1, cells=3)))


def test_check_sees_a_load_that_defeats_the_hot_plug():
    """8.4.2: the chip never starts, although the battery is half full."""
    chip, parts = cb.BQ25504(**TEG), (cb.TEG(0.05, 20, 10), cb.Battery(0.1), 4e-4)
    assert chip.simulate(*parts, duration=600).mode[-1] == cb.Mode.OFF
    assert [m for m in serious(chip.check(*parts)) if "once the storage is flat" not in m]


@pytest.mark.parametrize(("changes", "pins"), [({"r4": math.inf}, None), ({"r3": 0}, None), ({}, {"mppset": 8.0})])
def test_check_sees_mppset_above_its_absolute_maximum(changes, pins):
    """7.1: 7 V."""
    assert any(f.severity == "error" for f in buck(**changes).check(21, cb.Battery(4, cells=3), pins=pins))


def test_check_sees_a_panel_that_never_reaches_the_termination_current():
    """8.3.5: the charge then ends at the recharge threshold, at 90.6 % against 98.5 %."""
    assert buck().check(cb.SolarPanel(21.6, 0.13, 17.8, 0.12), cb.Battery(2, cells=3))


def test_check_sees_a_divider_that_vfb_leakage_upsets():
    """7.5: 100 nA in 10 MΩ add 1 V, or 0.33 V for each cell."""
    assert serious(buck(r1=2e6, r2=10e6).check(cb.SolarPanel(21, 2, 18, 1.85), cb.Battery(4, cells=3)))


def test_check_sees_a_gate_charge_beyond_regn():
    """7.5 promises 40 mA from REGN, and 2 × 40 nC at 600 kHz take 48 mA."""
    fet = cb.Mosfet(0.002, 40e-9)
    assert any("REGN" in f.message for f in buck(high_fet=fet, low_fet=fet).check(20, cb.Battery(4, cells=3)))


def test_check_accepts_the_low_impedance_source_of_9_2_3():
    assert not cb.BQ25504(**MPPT_OFF).check(1.2)


def test_check_counts_c_stor_where_vbat_is_tied_to_vstor():
    assert not serious(cb.BQ25504(**MPPT_OFF, c_stor=100e-6).check(1.2, cb.Capacitor(10e-6)))


def test_check_advises_a_v_mpp_that_design_accepts():
    (message,) = [f.message for f in buck(r2=100e3, r3=200e3).check(5.0, cb.Battery(4)) if f.severity == "error"]
    if "v_mpp of about" in message:
        cb.BQ24650.design(i_charge=1, v_reg=4.2, v_mpp=float(message.split("v_mpp of about ")[1].split()[0]))


def test_a_tenfold_typo_is_an_error_that_names_its_resistor():
    meant = {"i_charge": 0.5, "v_reg": 4.2}
    assert bq25176m().check(expect=meant) == []
    (finding,) = bq25176m(r_iset=6040).check(expect=meant)
    assert (finding.severity, finding.code) == ("error", "unexpected-setpoint")
    assert "r_iset = 604 Ω in place of 6.04 kΩ" in finding.message
    (finding,) = bq25176m(r_iset=[604, 6040]).check(expect=meant)
    assert finding.circuits.tolist() == [False, True]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"expect": {"i_chrage": 0.5}}, cb.InputError, "i_charge"),
        ({"expect": {"i_charge": [0.5, 1]}}, cb.InputError, "batch's shape"),
        ({"expect": {"i_charge": math.nan}}, cb.InputError, "i_charge"),
        ({"expect": 0.5}, TypeError, "a dict of setpoints"),
        ({"ignore": ["riple"]}, cb.InputError, "ripple"),
        ({"ignore": 3}, TypeError, "a list of codes"),
        ({"duration": -1}, cb.InputError, "duration"),
    ],
)
def test_bad_options_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        bq25176m().check(**arguments)


def test_an_ignored_code_goes_and_the_others_stay():
    board, circuit = bq25176m(c_out=1e-7), (9, Battery(1))
    assert [finding.code for finding in board.check(*circuit)] == ["capacitor-value", "heat"]
    assert [finding.code for finding in board.check(*circuit, ignore="heat")] == ["capacitor-value"]


def test_the_duration_decides_what_the_run_reaches():
    """10 mA empty half of 1 Ah in 50 h, and the source leaves after an hour."""
    circuit = cb.Supply(Signal([0, 3600], [5, 0])), Battery(1), cb.CurrentLoad(0.01, v_off=3.2, v_on=3.4)
    assert "outage" not in {finding.code for finding in bq25176m().check(*circuit, duration=DAY)}
    assert "outage" in {finding.code for finding in bq25176m().check(*circuit, duration="10 days")}


def test_every_code_is_in_the_manual_and_no_other_is_used():
    root = Path(__file__).parents[2]
    assert set(re.findall(r"(?m)^\| `([a-z-]+)` \|", (root / "docs/findings.md").read_text())) >= set(CODES)
    rust = " ".join(
        path.read_text() for path in (root / "src").rglob("*.rs") if "rules" in path.name or "check" in path.parts
    )
    used = re.findall(r'(?:review\.(?:error|warning|note)\(|review\.add\([^"]*|::of(?:_span)?\()\s*"([^"]+)"', rust)
    assert len(used) > 40
    assert set(used) <= set(CODES)


def test_a_fet_that_burns_watts_is_a_finding():
    """8 A through 60 mΩ, for two thirds of the time, are 2.6 W."""
    hot = buck(r_sr=0.005, inductance=3.3e-6, c_out=40e-6, high_fet=cb.Mosfet(0.06, 10e-9))
    point = hot.operating_point(19, 12.0)
    assert point.losses.high_side == pytest.approx(8**2 * 0.06 * 2 / 3, rel=0.1)
    assert point.temp_rises.high_fet == pytest.approx(hot.theta_fet * (point.losses.high_side + point.losses.switching))
    assert any("high-side FET" in it.message for it in hot.check(19, Battery(20, cells=3)) if it.severity == "error")
    cooled = hot.replace(theta_fet=15).check(19, Battery(20, cells=3))
    assert "high-side FET" not in text(cooled)


@pytest.mark.parametrize("source", [12.0, 17.0, cb.SolarPanel(16, 0.5, 13, 0.45), cb.SolarPanel(27, 0.4, 23, 0.36)])
def test_the_advised_v_mpp_is_one_that_design_accepts_and_clears_the_finding(source):
    cell = Battery(4, cells=2)
    first = buck(r2=300e3).check(source, cell) or buck(r2=300e3, r3=300e3).check(source, cell)
    (advised,) = {float(volts) for volts in re.findall(r"v_mpp of about ([\d.]+) V", text(first))}
    again = cb.BQ24650.design(i_charge=2, v_reg=8.4, v_mpp=advised).check(source, cell)
    assert not {finding.code for finding in again} & {"input-reference", "tracking"}


@pytest.mark.parametrize("v_reg", [3.6, 4.2, 8.4, 12.6, 14.4, 25.2])
def test_a_designed_divider_balances_drain_against_leakage(v_reg):
    """SLUSA75A table 3 draws 21 µA, and the 100 nA of 7.5 move it by 0.4 %. No pair as exact is better balanced."""
    board = cb.BQ24650.design(i_charge=2, v_reg=v_reg, v_mpp=27)
    e96 = np.outer([1e1, 1e2, 1e3, 1e4], np.round(100 * 10 ** (np.arange(96) / 96))).ravel()
    r1, r2 = np.meshgrid(e96, e96)

    def cost(r1, r2):
        return v_reg / (r1 + r2) / 21e-6 + 100e-9 * r2 / v_reg / 0.004

    shortfall = v_reg - 2.1 * (1 + r2 / r1)
    is_as_exact = (shortfall > -1e-9) & (shortfall < v_reg - board.setpoints["v_reg"] + 1e-9)
    assert cost(board.r1, board.r2) < 1.01 * cost(r1, r2)[is_as_exact].min()


def test_the_worst_case_includes_the_leakage_of_vfb():
    """SLUSA75A 7.5: 2.1 V + 0.7 %, and 100 nA."""
    low, high = buck().worst_case(tolerance=0).v_reg
    assert (low, high) == pytest.approx((2.0853 * 5.99, 2.1147 * 5.99 + 100e-9 * 499e3))


def test_time_in_precharge_is_not_put_down_to_the_fast_charge_current():
    """The supply carries the 100 mA of precharge, and never the 497 mA that follow."""
    result = bq25176m().simulate(cb.Supply(5, current_limit=0.2), Battery(1, voltage=2.5), duration=1800)
    (line,) = [line for line in result.explain().splitlines() if line.startswith("Constant-current")]
    assert "for precharge" in line
    assert "fast charge" not in line


def test_the_outage_comes_first():
    source = cb.Supply(Signal([0, 3 * 3600], [5, 0]))
    result = bq25176m().simulate(source, Battery(1), cb.CurrentLoad(0.01, v_off=3.2, v_on=3.4), duration=14 * DAY)
    verdict, outage, *_ = result.explain().splitlines()
    assert re.match(r"It has trouble: the load was out for 9\.\d+ days", verdict)
    assert "browned out" in outage


def test_the_ratings_are_part_of_the_spec_table():
    (mppset,) = [rating for rating in cb.BQ24650.SPEC.ratings if "MPPSET" in rating.subject]
    assert (mppset.absolute[1], mppset.recommended[1], mppset.is_checked) == (7, 6.5, True)
    assert "up to 7 V" in repr(cb.BQ24650.SPEC.ratings)


@pytest.mark.parametrize(
    ("board", "parts", "pins", "words"),
    [
        (
            cb.BQ25308(r_ichg=40.2e3, r_vset=10e3),
            (9, Battery(2, "nmc", soc=0), 0.15),
            None,
            "precharge current: 150 mA",
        ),
        (cb.BQ24052(r_iset=680), (5, Battery(1), 0.6), {"dpdm": "usb"}, "input current limit lets through: 600 mA"),
    ],
)
def test_what_ran_the_storage_down_is_named_however_soon_that_was_over(board, parts, pins, words):
    assert words in text(board.check(*parts, pins=pins, duration=10 * 86400))


def test_a_run_that_overcharges_its_cell_is_not_said_to_work():
    explained = bq25176m().simulate(5.0, Battery(1.0, "lifepo4"), duration=7200).explain()
    assert explained.startswith("It fails: the board does not suit its storage")
    assert "It needs about 3.6 V" in " ".join(explained.split())


@pytest.mark.parametrize(("i_sc", "is_told"), [(15e-6, True), (500e-6, False)])
def test_a_faint_source_is_said_to_need_margin(i_sc, is_told):
    board, cell = cb.BQ25570(r_ov1="5M62", r_ov2="7M32"), cb.IndoorCell(0.7, i_sc, 0.55, 0.85 * i_sc)
    explained = board.simulate(cell, Battery(0.1), duration=3600).explain()
    assert ("leave margin" in " ".join(explained.split())) == is_told
