"""`explain()` names the cause of troubles that users of these chips have reported."""

import math
import pickle
import re

import pytest
from pytest import approx

import chargebench as cb
from bq24650_bench import board
from bq25504_bench import V_CHGEN, V_DIODE, limited, solar
from chargebench import Signal
from random_circuits import DEVICES, random_circuit
from reference import DAY, HOUR, cell, charger, panel

SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": HOUR, "days": DAY}


def line(result, *phrases):
    """The one sentence group that has all the phrases."""
    text = result.explain()
    found = [line for line in text.splitlines() if all(phrase in line for phrase in phrases)]
    assert len(found) == 1, text
    return found[0]


def time_after(words, text):
    number, unit = re.search(rf"{words} ([\d.]+) (ms|s|min|h|days)\b", text).groups()
    return float(number) * SECONDS[unit]


def test_an_ungated_load_keeps_a_harvester_in_cold_start():
    def run(gate):
        return solar().simulate(limited(10e-3), cb.Capacitor(1), cb.ResistorLoad(220, gate=gate), duration=2 * HOUR)

    stuck, gated = run(None), run("vbat_ok")
    assert line(stuck, "never got out of cold start")
    assert line(stuck, "The load took", 'gate="vbat_ok"')
    assert line(gated, "The chip woke after")
    assert "never got out" not in gated.explain()


def test_a_cold_start_into_a_supercapacitor_takes_hours():
    text = line(solar().simulate(limited(1e-3), cb.Capacitor(1), duration=5 * HOUR), "in cold start", "body diode")
    # 1 F fills through the diode, on 18.4 % of what 1 mA gives at the 0.6 V clamp.
    volts = V_CHGEN - V_DIODE
    assert time_after("tried to start at", text) == approx(
        (volts**2 / 2 + V_DIODE * volts) / (0.184 * 0.6e-3), rel=0.03
    )


def test_an_adapter_below_the_mppt_voltage_gives_nothing():
    result = board(r2=226e3).simulate(12, cb.Battery(4.5, "lead-acid", cells=3), duration=HOUR)
    assert line(result, "tried to charge")
    assert line(result, "17.83 V that MPPSET sets", "only 12 V")
    assert line(result, "no current flows", "STAT1 shows a charge")


def test_a_precharge_timer_that_expires_in_dim_light_latches():
    light = cb.SolarPanel(7.2, 0.18, 6.0, 0.167, irradiance=Signal([0, HOUR], [40, 1000]))
    device = board(r_sr=0.08, r2=100e3, r3=340e3, r4=100e3)
    text = line(device.simulate(light, cb.Battery(2.0, voltage=2.8), duration=2 * HOUR), "PRECHARGE_TIMER")
    assert "latched at 30 min, and still held at the end" in text
    assert "Input voltage regulation was holding the current down" in text
    assert re.search("clears only when .*MPPSET is pulled low", text)


def test_stat_flickers_on_the_capacitor_that_a_removed_battery_leaves():
    device = cb.BQ25308(r_ichg=20e3, r_vset=10e3)
    removed = device.simulate(5, cell(connected=Signal([0, 1], [True, False])), 50e-6, duration=5)
    text = line(removed, "termination threshold", "recharge threshold", "With no battery there", "STAT flickers")
    # The load and the chip's 70 µA drain 10 µF by the 160 mV to recharge, and the two deglitches take 18 ms.
    assert time_after("every", text) == approx(10e-6 * 0.16 / (50e-6 + 70e-6) + 0.018, rel=0.05)
    assert line(device.simulate(5, None, 50e-6, duration=5), "inhibited", "empty capacitor", "2.2 V")


def test_a_usb_port_latches_the_100_ma_limit():
    result = cb.BQ24050(r_iset=680).simulate(5, cell(), pins={"dpdm": "usb"}, duration=HOUR)
    assert line(result, "input current limit", "latched the USB limit of 92 mA", "ISET2 must change state")


@pytest.mark.parametrize(
    ("cable", "theta_ja", "loops"),
    [
        (0.3, None, ["Constant-current regulation", "Dropout"]),
        (1.5, None, ["Input voltage regulation", "Dropout"]),
        (0.6, 150, ["Thermal regulation", "Dropout"]),
    ],
)
def test_each_loop_that_sags_the_current_behind_a_cable_is_named(cable, theta_ja, loops):
    device = cb.BQ24050(r_iset=540, theta_ja=theta_ja)
    result = device.simulate(cb.Supply(5, cable), cb.Battery(2.0, voltage=3.3), duration=5 * HOUR, dt=10)
    named = re.findall("(?m)^([^.]*) set the current", result.explain())
    assert sorted(named) == sorted([*loops, "Constant-voltage regulation"])
    assert line(result, "The supply gives 5 V behind")
    sampled = 10 * (result.limit == cb.Limit.DROPOUT).sum()
    assert time_after("Dropout set the current for", result.explain()) == approx(sampled, rel=0.01)


def test_a_load_above_the_termination_current_runs_into_the_timer():
    result = cb.BQ24050(r_iset=1e3).simulate(5, cell(soc=0.5), 0.07, duration=11 * HOUR)
    assert line(result, "never terminated", "load's 70 mA is above the termination current of 54 mA")
    assert time_after("latched at", line(result, "CHARGE_TIMER")) == approx(38_800, rel=0.005)


def test_a_load_that_restarts_too_low_keeps_browning_out():
    def node(v_on):
        load = cb.CurrentLoad(0.06, v_off=3.0, v_on=v_on)
        return charger().simulate(panel(100), cb.Battery(1.0, voltage=2.9, rc=[(0.05, 600)]), load, duration=DAY, dt=10)

    eager = node(3.05)
    stops = ((eager.i_load[:-1] > 0) & (eager.i_load[1:] == 0)).sum()
    assert line(eager, f"browned out {stops} times", "only 50 mV higher", "a higher v_on")
    assert "a higher v_on" not in node(3.7).explain()


def test_pulses_between_the_samples_are_counted():
    result = charger().simulate(0, cell(soc=0.5), cb.PulsedLoad(0, 0.1, 1e-3, period=1), duration=HOUR)
    assert line(result, "count every pulse of 1 ms", "too far apart")
    assert line(result, "gave up a net 100 µAh")


@pytest.mark.parametrize(
    ("device", "source", "storage"),
    [
        (charger(), 5, cell(soc=1)),
        (cb.BQ24050(r_iset=1e3), 5, cell(soc=1)),
        (cb.BQ24052(r_iset=1e3), 5, cell(soc=1)),
        (cb.BQ25308(r_ichg=20e3, r_vset=10e3), 5, cell(soc=1)),
        (board(), 21, cell(soc=1, cells=3)),
        (solar(), cb.Supply(1, 100), cb.Capacitor(1, 3.5)),
    ],
)
def test_a_storage_that_starts_full(device, source, storage):
    result = device.simulate(source, storage, duration=HOUR)
    assert line(result, "already full")
    assert not re.search("set the current|ran its main charger", result.explain())


@pytest.mark.parametrize(
    ("source", "storage", "phrases"),
    [
        (20, cell(), ["INPUT_OVERVOLTAGE held throughout", "above 18.4 V", "below 18.2 V"]),
        (5, cb.Battery(1.0, voltage=4.5), ["BATTERY_OVERVOLTAGE held throughout", "104 % of 4.2 V"]),
        (3, cell(), ["off throughout", "takes 3.09 V", "gives 3 V"]),
        (3.7, cell(soc=0.8), ["asleep", "not far enough above the battery"]),
    ],
)
def test_why_a_charge_never_started(source, storage, phrases):
    result = charger().simulate(source, storage, duration=HOUR)
    assert line(result, "never started a charge")
    assert line(result, *phrases)


def test_a_battery_too_warm_to_start_but_not_to_go_on():
    ntc = cb.Thermistor(10e3, 3435)
    text = line(board(ntc=ntc).simulate(21, cell(cells=3), temp_ambient=42, duration=60), "HOT")

    def temp(ratio):
        ohms = 1 / ((1 - ratio) / (ratio * 5.23e3) - 1 / 30.1e3)
        return 1 / (1 / 298.15 + math.log(ohms / 10e3) / 3435) - 273.15

    assert f"stops a charge at {temp(0.45):.1f} °C, and starts one only below {temp(0.475):.1f} °C" in text


def test_the_wrong_chemistry_is_overcharged():
    result = charger().simulate(5, cb.Battery(1.0, "lifepo4"), duration=3 * HOUR)
    assert line(result, "overcharged", "4.2 V is more than this battery takes")


@pytest.mark.parametrize(("v_reg", "is_overcharged"), [(4.242, False), (4.35, True)])
def test_a_chargers_tolerance_is_no_overcharge(v_reg, is_overcharged):
    chip = cb.BQ24050(r_iset=1.08e3, spec={"v_out_reg": v_reg})
    result = chip.simulate(5, cb.Battery(1.0, rc=[(0.05, 600)]), duration=3 * HOUR)
    assert result.summary.soc_final > 1.01
    assert ("overcharged" in line(result, "The battery took in")) == is_overcharged


def test_times_that_round_alike_are_given_once():
    first = charger().simulate(0, None, duration=111 * DAY)
    late = charger(c_out=10e-6).simulate(5, None, 50e-6, duration=10, initial=first.state)
    assert line(late, "At about 111 days it kept cycling")
    assert line(charger(c_out=10e-6).simulate(5, None, 50e-6, duration=10), "Between ", " s it kept cycling")


@pytest.mark.parametrize(
    ("storage", "words"),
    [
        (cb.Capacitor(100, 3.9, r_leak=100), "lost more to leakage than the net 1.67 mAh that it was fed, and ended"),
        (cb.Capacitor(100, 3.9, r_leak=1e4), "was fed a net 1.67 mAh, before its leakage, and ended"),
        (cb.Capacitor(100, 3.9), "took in a net 1.67 mAh and ended"),
        (cb.Battery(100, self_discharge=0.5), "lost more to self-discharge than the net 1.67 mAh that it was fed"),
    ],
)
def test_what_leaks_away_is_not_said_to_be_taken_in(storage, words):
    # 10 mA for ten minutes, against leaks of 39 mA, 0.39 mA, nothing and 69 mA.
    assert line(charger(r_iset=30e3).simulate(5, storage, duration=600), words)


def test_vstor_at_its_limit_behind_an_open_switch_is_not_a_full_storage():
    result = solar().simulate(cb.Supply(1, 10), cb.Capacitor(0.1, 2.9), duration=60)
    text = line(result, "before the battery switch had closed")
    # The source gives 17 mW at 78 % of its voltage, and the converter passes on most of it.
    lossless = 0.1 * (3.153**2 - 2.9**2) / 2 / (0.78 * 0.022)
    assert lossless < time_after("and again at", text) < lossless / 0.7


def test_where_the_energy_went():
    # 5 V × 500 mA for an hour, into 3.5 V and a load of 100 mA.
    result = charger().simulate(5, 3.5, 0.1, duration=HOUR)
    assert line(result, "source gave 2.5 Wh", "56 % went to the storage, 14 % to the load and 30 % to losses")


def test_a_batch_gets_an_overview_that_points_to_its_circuits():
    supplies = [5, 20, 5]
    batch = charger().simulate(supplies, cell([0.1, 0.1, 10]), duration=HOUR)
    assert line(batch, "1 terminated", "did not terminate (see index=2)", "never started a charge (see index=1)")
    assert line(batch, "INPUT_OVERVOLTAGE", "see index=1")
    assert batch.explain(1) == batch.explain(-2) == charger().simulate(20, cell(0.1), duration=HOUR).explain()
    with pytest.raises(cb.InputError, match="index"):
        batch.explain(3)


def test_it_needs_no_samples_and_owns_up_to_missing_events():
    def run(**options):
        return charger().simulate(5, cell(), duration=3 * HOUR, **options)

    text = run().explain()
    assert run(record=()).explain() == pickle.loads(pickle.dumps(run())).explain() == text
    assert line(run(max_events=0), "No events were kept", "raise max_events")
    assert repr(text).split() == text.split()
    assert text._repr_html_().count("<p>") == len(text.splitlines())


@pytest.mark.parametrize("chip", DEVICES)
@pytest.mark.filterwarnings("ignore:.*whose phase decides what happens:chargebench.AccuracyWarning")
def test_any_run_gets_whole_sentences(chip):
    for seed in range(25):
        circuit = random_circuit(chip, seed, durations=(1, 1e3))
        first = circuit.simulate(record=())
        for result in (first, circuit.simulate(record=(), initial=first.state)):
            text = result.explain()
            assert chip in text
            assert all(re.fullmatch(r"[A-Z].*\.", sentence) for sentence in text.splitlines()), text
            assert not re.search(r"\b(nan|inf|None)\b|[{}]|  |[.:] ?\.", text), text


def test_a_small_panel_is_named_as_the_cause_of_dropout():
    """It gives 167 mA."""
    board = cb.BQ25176M(r_iset="1k", r_vset="27k4")
    result = board.simulate(cb.SolarPanel.rated(1, 6), cb.Battery(1.2, soc=0.5), duration=HOUR)
    assert "The source is the limit: it could not give the 300 mA" in result.explain()
