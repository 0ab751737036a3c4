"""`check` on TI's circuits, on the field cases, and on one mistake of each kind."""

import math
import re
import time

import numpy as np
import pytest

import chargebench as cb
from chargebench import Battery, Capacitor, Supply
from harvesters import BUCK_PIEZO, BUCK_SOLAR, BUCK_TEG, MPPT_OFF, SOLAR, TEG

BOARDS = {
    cb.BQ25176M: {"r_iset": 604, "r_vset": 27.4e3},
    cb.BQ24050: {"r_iset": 1e3, "r_pre_term": 2e3},
    cb.BQ24052: {"r_iset": 1e3, "r_pre_term": 2e3},
    cb.BQ25308: {"r_ichg": 40.2e3, "r_vset": 10e3},
    cb.BQ24650: {"r_sr": 0.02, "r1": 100e3, "r2": 499e3, "r3": 499e3, "r4": 36e3},
    cb.BQ25504: SOLAR,
    cb.BQ25570: BUCK_SOLAR,
}
PANEL = cb.SolarPanel(21.6, 2.5, 18, 2.3)
CELL = cb.IndoorCell(2.5, 140e-6, 1.9, 120e-6)
NTC_100K = cb.Thermistor(100e3, 3540)
LI_ION = {"r_ov1": 4.42e6, "r_ov2": 5.49e6, "r_uv1": 4.02e6, "r_uv2": 5.9e6} | dict.fromkeys(
    ["r_ok1", "r_ok2", "r_ok3"]
)
FROSTY_DAY = cb.Signal([0, 43_200], [-10, 20], "linear")


def board(chip, **changes):
    return chip(**BOARDS[chip] | changes)


def worded(findings, severity, words):
    return [finding for finding in findings if finding.severity == severity and re.search(words, finding.message)]


@pytest.mark.parametrize(
    ("device", "source", "storage"),
    [
        (board(cb.BQ25176M), 5, Battery(1)),
        (board(cb.BQ25176M, r_iset=3.01e3, r_vset=82.5e3), cb.SolarPanel(6, 0.2, 5, 0.18), Battery(0.5, "lifepo4")),
        (board(cb.BQ24050, ntc=cb.NTC_103AT), 5, Battery(1)),
        (board(cb.BQ24052, ntc=NTC_100K), 5, Battery(1)),
        (board(cb.BQ25308, ntc=cb.NTC_103AT, rt2=22.6e3), 12, Battery(3)),
        (board(cb.BQ24650, ntc=cb.NTC_103AT), PANEL, Battery(5, cells=3)),
        (cb.BQ25504(**SOLAR), CELL, Capacitor(470e-6)),
        (cb.BQ25504(**TEG), cb.TEG(0.05, 50, 30), Capacitor(470e-6)),
        (cb.BQ25504(**MPPT_OFF), Supply(1.2, current_limit=0.01), Capacitor(470e-6)),
        (cb.BQ25570(**BUCK_SOLAR), CELL, Capacitor(470e-6)),
        (cb.BQ25570(**BUCK_TEG), cb.TEG(0.05, 50, 30), Capacitor(470e-6)),
        (cb.BQ25570(**BUCK_PIEZO), Supply(2.0, 1e3), Capacitor(470e-6)),
    ],
)
def test_tis_circuits_have_no_finding(device, source, storage):
    assert device.check() == []
    assert device.check(source, storage) == []


def case(chip, changes, severity, words, *circuit, **conditions):
    return pytest.param(chip, changes, circuit, conditions, severity, words, id=f"{chip.__name__}-{words}")


MISTAKES = [
    case(cb.BQ25176M, {}, "error", "31 V, above the absolute maximum of 30 V", 31),
    case(cb.BQ25176M, {}, "error", "INPUT_OVERVOLTAGE held throughout.* above 18.4 V", 20),
    case(cb.BQ25176M, {}, "error", "absolute maximum of 30 V", cb.Signal([0, 100, 100.001, 3600], [5, 35, 5, 5])),
    case(cb.BQ25176M, {}, "note", "18.2 V, outside the recommended 3 V to 18 V", 18.2),
    case(cb.BQ25176M, {}, "error", "too little to charge", 3.3),
    case(cb.BQ25176M, {}, "warning", "too little to fill the battery. Use a source above 4.345 V", 4.3),
    case(cb.BQ25176M, {"r_iset": 300}, "error", "takes for a short"),
    case(cb.BQ25176M, {"r_iset": math.inf}, "error", "r_iset is open"),
    case(cb.BQ25176M, {"r_iset": 370}, "note", "375 Ω to 30 kΩ"),
    case(cb.BQ25176M, {"r_iset": 47e3}, "warning", "375 Ω to 30 kΩ"),
    case(cb.BQ25176M, {"r_vset": 26e3}, "warning", "Use 27.4 kΩ"),
    case(cb.BQ25176M, {"r_vset": 10e3}, "error", "open or shorted"),
    case(cb.BQ25176M, {"c_out": "100nF"}, "warning", "minimum of 1 µF"),
    case(cb.BQ25176M, {}, "error", "4.2 V, for one lifepo4 cell.* about 3.6 V", None, Battery(1, "lifepo4")),
    case(cb.BQ25176M, {"r_vset": 82.5e3}, "error", "ends at 8 %", None, Battery(1, rc=[])),
    case(cb.BQ25176M, {"r_vset": 24.3e3}, "warning", "made for more than 4.25 V", None, Battery(1)),
    case(cb.BQ25176M, {}, "error", "custom cell", None, Battery(1, ocv=([0, 1], [1.8, 2.7]))),
    case(cb.BQ25176M, {}, "error", "absolute maximum of 13 V", None, Battery(1, cells=4)),
    case(cb.BQ25176M, {}, "warning", "Thermal regulation.* only 1.33 W", 9),
    case(cb.BQ25176M, {}, "warning", "Thermal regulation.* In air at 85 °C", 5, Battery(1), temp_ambient=85),
    case(cb.BQ25176M, {}, "warning", "charged at -10 °C", None, Battery(1), temp_ambient=FROSTY_DAY),
    case(
        cb.BQ25176M,
        {},
        "warning",
        "On average (19.9|20) mA arrived, and the loads needed about 30 mA",
        Supply(5, current_limit=cb.Signal([0, 1], [0.1, 0], period=5)),
        Battery(1),
        0.03,
    ),
    case(
        cb.BQ25176M,
        {},
        "warning",
        "more than the charge current: 1 A against 497 mA",
        None,
        None,
        cb.Signal([0, 1e-3], [1e3, 0], period=1),
    ),
    case(cb.BQ24050, {}, "error", "above 6.65 V", 9),
    case(cb.BQ24050, {}, "note", "outside the recommended 4.45 V to 6.45 V", 4.4),
    case(cb.BQ24050, {}, "warning", "CHARGE_TIMER latched at 10.8 h", None, Battery(10)),
    case(
        cb.BQ24050, {}, "warning", "CHARGE_TIMER.* Input voltage regulation", Supply(5, current_limit=0.05), Battery(2)
    ),
    case(
        cb.BQ24050,
        {},
        "warning",
        "once the storage is flat.* PRECHARGE_TIMER latched at 32.3 min",
        5,
        Battery(2, "nmc", ocv=([0, 0.1, 1], [2.0, 2.6, 4.2])),
    ),
    case(
        cb.BQ24050,
        {"r_iset": 680},
        "warning",
        "USB limit of 92 mA.* ISET2 must change",
        5,
        Battery(0.5),
        pins={"dpdm": "usb"},
    ),
    case(
        cb.BQ24050,
        {"r_iset": 540},
        "warning",
        "Dropout set the current.* 5 V behind 600 mΩ",
        Supply(5, 0.6),
        Battery(2),
    ),
    case(
        cb.BQ24050,
        {"r_iset": 540},
        "warning",
        "Input voltage regulation set the current.* behind 2 Ω",
        Supply(5, 2),
        Battery(2),
    ),
    case(cb.BQ24050, {"r_pre_term": 500}, "warning", "1 kΩ to 10 kΩ"),
    case(cb.BQ24050, {"r_ts": math.inf}, "warning", "turns termination and the charge timer off"),
    case(cb.BQ24050, {"r_ts": 18e3}, "warning", "halves the current"),
    case(cb.BQ24052, {"r_ts": 10e3}, "error", "disables the chip. Without a thermistor, use 100 kΩ"),
    case(cb.BQ24052, {"ntc": cb.NTC_103AT}, "error", "At 25.0 °C.* disabled.* 100 kΩ"),
    case(
        cb.BQ24050,
        {"ntc": cb.NTC_103AT},
        "note",
        "COLD.* stops a charge at 2.4. °C.* reached -10 °C",
        temp_battery=FROSTY_DAY,
    ),
    case(cb.BQ25308, {"r_vset": 30e3}, "error", "between the chip's bands"),
    case(cb.BQ25308, {"r_ichg": 1e6}, "error", "open or shorted"),
    case(cb.BQ25308, {"r_ichg": 13.3e3}, "note", "3.008 A"),
    case(cb.BQ25308, {"rt1": 1e3}, "error", "hold TS at 90.91 %"),
    case(cb.BQ25308, {"inductance": 1e-6}, "warning", "else 2.2 µH", 12),
    case(cb.BQ25308, {}, "error", "dead battery", 5, Battery(1, voltage=1.5)),
    case(cb.BQ25308, {}, "warning", "source above 4.582 V", 4.4),
    case(cb.BQ25308, {}, "warning", "-40 °C to 85 °C", temp_ambient=100),
    case(cb.BQ24650, {}, "error", "6.29 V for each of 2 li-ion cells.*cells=3", None, Battery(5, cells=2)),
    case(cb.BQ24650, {}, "error", "ends at 1 %.*cells=3", None, Battery(5, cells=4, rc=[])),
    case(
        cb.BQ24650, {"r2": 520e3}, "warning", "Less than 2.2 V never fills it", None, Battery(7, "lead-acid", cells=6)
    ),
    case(
        cb.BQ24650,
        {"r2": 590e3, "term_en": False},
        "warning",
        "held at 2.415 V for good",
        None,
        Battery(7, "lead-acid", cells=6),
    ),
    case(
        cb.BQ24650,
        {},
        "error",
        "set to 17.83 V, and the source gives only 17.59 V.* about 13.9",
        PANEL.replace(temp_cell=78),
    ),
    case(cb.BQ24650, {}, "warning", "gave 70 % of its power.* about 2(6.9|7.0) V", cb.SolarPanel(31.6, 0.5, 27, 0.46)),
    case(cb.BQ24650, {"c_out": 2.2e-3}, "warning", "more than 2.003 mF for a battery"),
    case(cb.BQ24650, {"r_sr": 0.08}, "note", "ripple is up to 1.1.. A", 28),
    case(cb.BQ24650, {"high_fet": cb.Mosfet(0.002, 200e-9)}, "error", "THERMAL_SHUTDOWN", 28, temp_ambient=60),
    case(cb.BQ25504, {"r_ov2": 12e6}, "error", "absolute maximum of 5.5 V"),
    case(cb.BQ25570, {"r_ov2": 12e6}, "error", "absolute maximum of 5.5 V"),
    case(cb.BQ25570, {"r_out1": 3.83e6, "r_out2": 9.09e6}, "warning", "v_ov less v_out"),
    case(cb.BQ25570, {"c_out": 4.7e-6}, "warning", "c_out is 4.7 µF"),
    case(cb.BQ25570, {}, "warning", "use a cell with a protector", None, Battery(0.1)),
    case(cb.BQ25570, {}, "error", "starts only above 2 V", None, None, cb.CurrentLoad(1e-3, v_off=2, rail="vout")),
    case(cb.BQ25570, {}, "error", "ship mode", CELL, Capacitor(1e-3, 3), pins={"en": "high"}),
    case(
        cb.BQ25504, {"r_ov1": 590e3, "r_ov2": 402e3}, "warning", "r_ov1 . r_ov2 is 992 kΩ, outside the recommended 9 MΩ"
    ),
    case(cb.BQ25504, {"r_uv1": 3.83e6, "r_uv2": 6.04e6}, "error", "v_uv is 3.221 V, above v_ov"),
    case(cb.BQ25504, {"r_ok3": 3e6}, "error", "VBAT_OK never rises"),
    case(cb.BQ25504, {"r_ok2": 3.3e6}, "error", "cut off before VBAT_OK"),
    case(cb.BQ25504, {"r_ok3": 1e5}, "warning", "minimum of 50 mV"),
    case(cb.BQ25504, {"inductance": 10e-6}, "warning", "Use 22 µH"),
    case(
        cb.BQ25504,
        dict.fromkeys(["r_ok1", "r_ok2", "r_ok3"]),
        "error",
        "gated",
        load=cb.CurrentLoad(1e-3, gate="vbat_ok"),
    ),
    case(cb.BQ25504, {}, "error", "ot_prog='high'", temp_ambient=70),
    case(cb.BQ25504, {}, "warning", "minimum of 100 µF", None, Capacitor(10e-6)),
    case(cb.BQ25504, {}, "warning", "empty at 3 V and v_uv is 2.237 V", None, Battery(0.05)),
    case(cb.BQ25504, {"c_stor": 1e-3}, "warning", "hot plug", None, Capacitor(1, voltage=3, esr=100)),
    case(cb.BQ25504, {}, "error", "impedance above 20 Ω, and this one has 5 Ω", Supply(3.3, 5)),
    case(cb.BQ25504, {}, "error", "absolute maximum of 400 mW", 5),
    case(cb.BQ25504, {}, "warning", "too stiff to track", 1.0),
    case(cb.BQ25504, {}, "warning", "gave 6[89] % of its power. Set mpp_ratio to about 0.50", cb.TEG(0.05, 100, 30)),
    case(cb.BQ25504, {}, "warning", "A cold start needs 15 µW", CELL.replace(lux=20)),
    case(cb.BQ25504, {}, "error", "off throughout.* takes 600 mV", cb.TEG(0.05, 5, 10), Capacitor(1e-3)),
    case(cb.BQ25504, {}, "warning", "once the storage is flat", cb.TEG(0.05, 5, 10), Capacitor(1e-3, voltage=3)),
    case(cb.BQ25504, {}, "warning", "a cold start delivers: 30 µA against", CELL, Capacitor(1e-3, 3), 30e-6),
    case(
        cb.BQ25504,
        {},
        "warning",
        "more than the source can give: 1 mA against",
        CELL,
        None,
        cb.CurrentLoad(1e-3, gate="vbat_ok"),
    ),
    case(cb.BQ25176M, {}, "warning", "into 40 mAh, which is 12.4 C.* Raise r_iset for 40 mA", 5, Battery(0.04)),
    case(
        cb.BQ24650,
        {"r2": 556e3},
        "warning",
        "1.0 C.* more than 0.4 C.* 600 mA",
        PANEL,
        Battery(2, "lead-acid", cells=6),
    ),
    case(cb.BQ25504, LI_ION, "warning", "into 1 mAh", Supply(2, 20), Battery(1e-3)),
    case(cb.BQ25176M, {}, "warning", "charged at 55 °C.* only up to 45 °C", None, Battery(1), temp_battery=55),
    case(
        cb.BQ24050,
        {"ntc": cb.NTC_103AT},
        "warning",
        "charged at 58 °C.* Leave TS",
        None,
        Battery(1),
        temp_battery=58,
        pins={"ts": "float"},
    ),
    case(
        cb.BQ25176M,
        {},
        "warning",
        "a single pulse pulls the load below",
        None,
        Battery(0.5, r0=20),
        cb.PulsedLoad(0, 0.1, 0.01, 10, v_off=3),
    ),
    case(cb.BQ24650, {}, "error", "peaks at 11.0 V, and this board needs 13.5 V", cb.SolarPanel(13.2, 1, 11, 0.9)),
    case(cb.BQ25176M, {}, "warning", "junction is 130.* -40 °C to 125 °C", 5, temp_ambient=130),
    case(cb.BQ25176M, {}, "error", "absolute minimum of -40 °C", temp_ambient=-50),
    case(cb.BQ24650, {}, "error", "absolute minimum of -40 °C", temp_ambient=-50),
    case(cb.BQ24050, {}, "warning", "recommended 0 °C to 125 °C", temp_ambient=-10),
    case(cb.BQ24050, {}, "note", "recommended 0 °C to 125 °C", temp_ambient=-1),
    case(cb.BQ24050, {"c_out": "10nF"}, "warning", "minimum of 1 µF"),
    case(cb.BQ25176M, {}, "error", "disabled", 5, Battery(1), pins={"bias": "low"}),
    case(cb.BQ24050, {}, "error", "disabled", 5, Battery(1), pins={"ts": "low"}),
    case(cb.BQ25308, {"pol": "low"}, "error", "disabled", 5, Battery(1)),
    case(cb.BQ24650, {}, "error", "disabled", PANEL, Battery(5, cells=3), pins={"mppset": "low"}),
    case(
        cb.BQ25176M,
        {},
        "error",
        "only above 4.7 V, and the chip charges only to 4.2 V",
        load=cb.CurrentLoad(0.01, v_off=4.5, v_on=4.7),
    ),
    case(
        cb.BQ25504,
        {},
        "error",
        "only above 3.3 V, and the chip charges only to 3.153 V",
        load=cb.PowerLoad(1e-6, v_off=3.3),
    ),
    case(
        cb.BQ24052,
        {"ntc": NTC_100K},
        "error",
        "Below -24.6 °C the chip takes the thermistor for missing",
        temp_battery=-30,
    ),
    case(cb.BQ24050, {"ntc": cb.NTC_103AT, "r_ts": 13e3}, "warning", "never reads as too cold. From 25.. °C.* 4.06 V"),
    case(cb.BQ24050, {"ntc": cb.NTC_103AT}, "note", "halves the current", temp_battery=8),
    case(cb.BQ24050, {"ntc": cb.NTC_103AT}, "note", "only to 4.06 V", temp_battery=48),
    case(cb.BQ25504, {"r_uv1": 4.02e6, "r_uv2": 6.04e6}, "error", "closes only at 3.208 V, above v_ov at 3.153 V"),
    case(cb.BQ25504, LI_ION | {"r_uv1": None, "r_uv2": None}, "warning", "Fit r_uv1 and r_uv2", None, Battery(0.1)),
    case(cb.BQ25504, LI_ION, "note", "worst chip v_ov is 4.414 V", None, Battery(0.1)),
    case(cb.BQ25504, {}, "error", "at most 500 mV with no load.* higher voltage", cb.TEG(0.05, 5, 10)),
    case(
        cb.BQ25504,
        {"r_ov1": 7e6, "r_ov2": 2.7e6, "r_oc1": 19e6, "r_oc2": 1e6, "r_ok3": 5e5},
        "warning",
        "v_ov must be above it",
        Supply(2.95, 1e3),
    ),
]


@pytest.mark.parametrize(("chip", "changes", "circuit", "conditions", "severity", "words"), MISTAKES)
def test_a_mistake_is_found_with_its_numbers(chip, changes, circuit, conditions, severity, words):
    findings = board(chip, **changes).check(*circuit, **conditions)
    assert worded(findings, severity, words), str(findings)
    assert all(finding.source and not re.search("NaN|inf ", finding.message) for finding in findings)
    assert findings == sorted(findings, key=lambda finding: ["error", "warning", "note"].index(finding.severity))


def test_a_load_that_keeps_the_harvester_in_cold_start():
    circuit = Supply(1, current_limit=0.01), Capacitor(1)
    assert worded(
        board(cb.BQ25504).check(*circuit, cb.ResistorLoad(220)), "error", "more than a cold start delivers.*vbat_ok"
    )
    assert not worded(board(cb.BQ25504).check(*circuit, cb.ResistorLoad(220, gate="vbat_ok")), "error", "")


def test_a_supercapacitors_cold_start_takes_as_long_as_check_says():
    circuit = Supply(1, current_limit=1e-3), Capacitor(1)
    (finding,) = board(cb.BQ25504).check(*circuit)
    hours = board(cb.BQ25504).simulate(*circuit, duration=3e4, record=()).summary.time_in(cb.Mode.COLD_START) / 3600
    assert f"woke after {hours:.2f} h" in finding.message


def test_an_adapter_below_the_set_point_is_an_error():
    (finding,) = board(cb.BQ24650, r2=226e3).check(12, Battery(7, "lead-acid", cells=3))
    assert (finding.severity, finding.code) == ("error", "input-reference")
    assert re.search("17.83 V.*12 V.*STAT1.*r3 and r4", finding.message)


def test_the_design_review_has_its_two_findings():
    resonance, low = board(cb.BQ24650, r3=270e3, r4=100e3, inductance=15e-6, c_out=22e-6).check()
    assert "4.44 V, outside the recommended 5 V to 28 V" in low.message
    assert "8.761 kHz, outside the recommended 12 kHz to 17 kHz" in resonance.message


def test_only_a_load_that_never_drops_below_termination_is_warned_of():
    words = "70 mA.*termination current of 54 mA"
    assert worded(board(cb.BQ24050).check(5, Battery(1), 0.07), "warning", words)
    assert board(cb.BQ24050).check(5, Battery(1), cb.PulsedLoad(1e-3, 0.3, 1, 10)) == []
    assert board(cb.BQ25308, power_path=True).check(5, Battery(1), 0.5) == []


@pytest.mark.parametrize(
    ("chip", "part", "value", "words"),
    [
        (cb.BQ24650, "r1", 0, "VFB"),
        (cb.BQ24650, "r2", math.inf, "VFB"),
        (cb.BQ24650, "r3", math.inf, "MPPSET"),
        (cb.BQ24650, "r4", 0, "MPPSET"),
        (cb.BQ24650, "r_sr", 0, "shorted"),
        (cb.BQ24650, "r_sr", math.inf, "open"),
        (cb.BQ25504, "r_ov1", 0, "VBAT_OV"),
        (cb.BQ25504, "r_ov2", math.inf, "VBAT_OV"),
    ],
)
def test_an_open_or_a_short_is_one_error(chip, part, value, words):
    (finding,) = board(chip, **{part: value}).check(PANEL, Battery(5, cells=3))
    assert worded([finding], "error", words)
    assert part in finding.message


def test_what_cannot_happen_is_not_warned_of():
    assert board(cb.BQ24050).check(5, Battery(10), pins={"ts": "float"}) == []
    assert board(cb.BQ25176M).check(cb.SolarPanel(6, 0.03, 5, 0.027), Battery(0.04)) == []
    assert board(cb.BQ25176M).check(5, Battery(1), pins={"bias": cb.Signal([0, 60], ["low", "normal"])}) == []
    overloaded = board(cb.BQ25176M).check(5, Battery(1), 0.6)
    assert {finding.code for finding in overloaded} == {"overload", "drain", "outage"}
    assert "more than the charge current: 600 mA against 497 mA" in overloaded[0].message


def test_a_set_point_that_suits_only_the_cold_panel():
    panel = cb.SolarPanel(21.6, 0.5, 18, 0.46)
    cold, hot = panel.replace(temp_cell=0), panel.replace(temp_cell=70)
    charger, volts = board(cb.BQ24650), np.linspace(0, 25, 2501)
    assert not worded(charger.check(cold), "warning", "")
    v_mpp = charger.setpoints.v_mpp
    share = v_mpp * (cold.current(v_mpp) + hot.current(v_mpp)) / sum(max(volts * p.current(volts)) for p in (cold, hot))
    seasons = panel.replace(temp_cell=cb.Signal([0, 3600], [0, 70], period=7200))
    (finding,) = worded(charger.check(seasons), "warning", "of its power")
    assert int(re.search(r"gave (\d+) %", finding.message)[1]) == pytest.approx(100 * share, abs=2)


@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize(
    ("storage", "duration", "ohms"),
    [
        (Battery(1e-3, voltage=4.2, r0=28, rc=[]), 0.01, 30),
        (Battery(1e-3, voltage=4.2, r0=98, rc=[]), 470e-6, 100 * (1 - 1 / math.e)),
        (Capacitor(1e-3, voltage=4.2), 0.01, 2 + 0.01 / 1e-3),
    ],
)
def test_a_pulse_is_warned_of_where_it_browns_the_load_out(storage, duration, ohms, factor):
    """`ohms` is the sag for each ampere, behind the switch's 2 Ω and before 4.7 µF."""
    load = cb.PulsedLoad(0, factor * (4.2 - 3.3) / ohms, duration, 100, v_off=3.3)
    assert bool(worded(board(cb.BQ25504, **LI_ION).check(None, storage, load), "warning", "pulse")) == (factor > 1)


@pytest.mark.parametrize(
    "load",
    [
        cb.Signal(np.arange(20_000) * 1e-4, np.random.default_rng(0).uniform(0, 0.16, 20_000), period=2),
        [cb.PulsedLoad(1e-5, 0.1, 0.04, 0.1003), cb.PulsedLoad(1e-5, 0.1, 0.04 * math.pi, 0.1 * math.pi)],
    ],
    ids=["capture", "two periods"],
)
def test_a_busy_load_is_tried_at_its_mean(load):
    """Each has a mean of 80 mA, and pauses that let the charge end. Edge by edge, a trial takes a minute."""
    start = time.process_time()
    assert board(cb.BQ24050).check(5, Battery(1), load) == []
    assert worded(board(cb.BQ24050).check(5, Battery(5.5), load), "warning", "CHARGE_TIMER")
    assert time.process_time() - start < 5


def test_a_batch_merges_its_findings_and_marks_their_circuits():
    (finding,) = cb.BQ25176M(r_iset=[600, 3e3], r_vset=27.4e3).check([[5], [9]], Battery(0.5))
    assert finding.message.startswith("Found in 1 of 4 circuits, first in [1, 0].")
    np.testing.assert_array_equal(finding.circuits, [[False, False], [True, False]])


def test_findings_show_as_a_table():
    findings = board(cb.BQ24050).check(9)
    assert "SLUS940D 7.3.5</td>" in findings._repr_html_()
    assert repr(findings).startswith("error: ")
    assert repr(board(cb.BQ24050).check()) == "No findings."


def test_a_wrong_part_is_refused():
    with pytest.raises(TypeError, match="source must be"):
        board(cb.BQ24050).check(Battery(1))


@pytest.mark.parametrize(("capacity_ah", "is_asked"), [(150, True), (1200, True), (10, False)])
def test_a_capacity_that_may_be_in_mah(capacity_ah, is_asked):
    findings = cb.BQ24050(r_iset=560).check(Supply(5), Battery(capacity_ah))
    assert any(f"write capacity_ah={capacity_ah / 1000}" in finding.message for finding in findings) == is_asked
