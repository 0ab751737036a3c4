"""The full cell model: its equations against scipy, and what a user expects of cold, age and lead-acid."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import chargebench as cb
from bench import at, ledger_error
from chargebench import Signal
from guarantees import violations
from random_circuits import Circuit
from reference import DAY, HOUR, charger

CHEMISTRIES = ["li-ion", "nmc", "nca", "lifepo4", "lead-acid"]
DRAIN = 0.35e-6


def by_scipy(battery, current, temp, times):
    """The terminal voltage under `current(t)` at `temp(t)`, from the equations in the manual."""
    p, ampere_hours = battery.parameters, battery.capacity_ah

    def slowed(name, t):
        energy = p["energy_" + name.partition("_")[2]]
        return p[name] * np.exp(energy / 8.314462618 * (1 / (temp(t) + 273.15) - 1 / 298.15))

    def rates(t, states):
        soc, lead, polarisation = states
        c_rate, diffusion, surface = current(t) / ampere_hours, slowed("time_diffusion", t), np.clip(soc + lead, 0, 1)
        if c_rate > 0:
            factor = p["charge_ratio"] * (1 + p["full_gain"] * surface / (1 + p["full_width"] - surface))
        else:
            factor = 1 + p["empty_gain"] * ((1 - surface) / (surface + p["empty_width"])) ** p["empty_power"]
        target = p["v_tafel"] * np.arcsinh(factor * slowed("r_polarisation", t) * c_rate / p["v_tafel"])
        lead_rate = (diffusion * c_rate / HOUR - lead) / (3 / 7 * diffusion)
        return c_rate / HOUR, lead_rate, (target - polarisation) / p["time_polarisation"]

    span = (0, times[-1])
    soc, lead, polarisation = solve_ivp(
        rates, span, [battery.soc, 0, 0], "LSODA", times, rtol=1e-9, atol=1e-11, max_step=20
    ).y
    return (
        np.interp(soc + lead, *battery.ocv) + slowed("r_series", times) * current(times) / ampere_hours + polarisation
    )


@pytest.mark.parametrize("temp", [25, -5])
@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_ramp_of_current_follows_the_equations(chemistry, temp):
    battery, load = cb.Battery(2, chemistry, 0.9), Signal([0, HOUR], [1, 0.1], "linear")
    result = charger().simulate(0, battery, load, duration=HOUR, dt=5, temp_battery=temp)
    expected = by_scipy(
        battery, lambda t: -np.interp(t, [0, HOUR], [1, 0.1]) - DRAIN, lambda t: temp + 0 * t, result.time
    )
    assert result.v_bat == approx(expected, abs=2e-4)
    assert ledger_error(result.summary) < 1e-9


@pytest.mark.parametrize("chemistry", ["li-ion", "nmc", "nca"])
def test_a_whole_charge_follows_the_equations(chemistry):
    battery = cb.Battery(1, chemistry, 0.1)
    result = charger(r_vset=47.5e3).simulate(5, battery, duration=2 * HOUR, dt=0.5, temp_battery=10)
    charging = (result.time > 1) & (result.mode == cb.Mode.CHARGE)
    expected = by_scipy(
        battery, lambda t: np.interp(t, result.time[1:], result.i_bat[1:]), lambda t: 10 + 0 * t, result.time
    )
    assert result.summary.time_in(cb.Limit.VOLTAGE) > 600
    assert result.v_bat[charging] == approx(expected[charging], abs=1e-4)


def test_a_ramp_of_temperature_is_followed_in_small_stairs():
    battery, temp = cb.Battery(2, "nca", 0.9), Signal([0, HOUR], [25, -15], "linear")
    result = charger().simulate(0, battery, 0.5 - DRAIN, duration=HOUR, dt=7, temp_battery=temp)
    expected = by_scipy(battery, lambda t: -0.5 + 0 * t, lambda t: np.interp(t, [0, HOUR], [25, -15]), result.time)
    # Half a stair is 0.25 K, and the cell's 0.3 V of overvoltage grows by 4 % for each kelvin.
    assert result.v_bat == approx(expected, abs=3e-3)


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_hours_of_a_light_load_follow_the_drift_of_the_polarisation(chemistry):
    """Most of the hours take one linear step. A step may miss 2e-4 of the overvoltage of 3 mV plus 30 mV."""
    battery, temps = cb.Battery(2, chemistry, 0.45), Signal(HOUR * np.arange(10), [5, 0, -4, -6, -5, 0, 6, 12, 15, 11])
    ends = HOUR * np.arange(1, 11) - 1
    found = [charger().simulate(0, battery, 8e-3, duration=end, temp_battery=temps, record=()) for end in ends]
    expected = by_scipy(battery, lambda t: -8e-3 - DRAIN + 0 * t, temps.at, ends)
    assert [result.summary.v_bat_final for result in found] == approx(expected, abs=2e-4 * 0.033)


def test_the_loss_is_what_the_terminals_take_beyond_the_open_circuit_voltage():
    battery = cb.Battery(1, "nmc", 0.8, ocv=([0, 1], [3, 4]))
    summary = charger().simulate(0, battery, 0.5, duration=HOUR, temp_battery=0).summary
    assert summary.energy_storage == approx(-0.5 * HOUR * 3.55, rel=1e-5)
    assert 0.5**2 * HOUR * battery.r0 < summary.energy_loss < 0.1 * summary.energy_load


def test_it_scales_with_capacity_and_cells():
    one = charger().simulate(0, cb.Battery(1, "lifepo4"), 0.5, duration=1000, temp_battery=0)
    pack = charger().simulate(0, cb.Battery(3, "lifepo4", cells=4), 1.5, duration=1000, temp_battery=0)
    assert pack.v_bat == approx(4 * one.v_bat, rel=2e-5)


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_slow_discharge_gives_the_capacity(chemistry):
    battery = cb.Battery(1, chemistry, 1.0)
    load = cb.CurrentLoad(
        0.01, v_off={"li-ion": 3.0, "lifepo4": 2.0, "lead-acid": 1.75}.get(chemistry, 2.5), v_on=0.999 * battery.voltage
    )
    assert charger().simulate(0, battery, load, duration=5 * DAY).summary.charge_ah == approx(-1, abs=0.02)


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_pulse_sags_ever_further_in_the_cold_beyond_what_was_measured(chemistry):
    temps = np.linspace(80, -60, 57)
    sag = (
        cb.Battery(1, chemistry).voltage
        - charger().simulate(0, cb.Battery(1, chemistry), 0.1, duration=10, temp_battery=temps).summary.v_bat_min
    )
    assert np.all((sag[1:] > sag[:-1]) & (sag[1:] < 1.4 * sag[:-1]))


@pytest.mark.parametrize("r0", [0.01, 2.0])
def test_r0_alone_sets_the_resistance_at_25_degrees(r0):
    battery = cb.Battery(1, "nca", r0=r0)
    drop = (
        battery.voltage - charger().simulate(0, battery, 0.1, duration=1e-4, temp_battery=[25, -20]).summary.v_bat_final
    )
    assert (battery.r0, drop[0]) == approx((r0, 0.1 * r0), rel=0.02)
    assert drop[1] > 2 * drop[0]


def test_a_battery_with_rc_is_the_same_at_every_temperature():
    battery = cb.Battery(1, "nmc", r0=0.1, rc=[(0.05, 600)])
    cold, warm = charger().simulate(0, battery, 0.5, duration=600, temp_battery=[-30, 45]).v_bat
    assert np.array_equal(cold, warm)


def test_lead_acid_absorbs_and_floats_and_never_shows_over_full():
    chip = cb.BQ24650(r_sr=0.02, r1=100e3, r2=[557e3, 586e3], r3=499e3, r4=36.5e3, term_en=False)
    result = chip.simulate(20, cb.Battery(20, "lead-acid", 0.2, cells=6), duration=4 * DAY, dt=60)
    absorbed = (result.i_bat * (result.limit == cb.Limit.VOLTAGE) * (result.soc < 1)).sum(axis=-1) / 60
    assert np.all(absorbed > 2)
    assert (result.soc.max(), *result.summary.soc_final) == (1, 1, 1)
    assert 0.002 < result.i_bat[0, -1] < result.i_bat[1, -1] < 0.5
    assert np.all(ledger_error(result.summary) < 1e-9)


def test_lead_acid_keeps_its_charge_once_the_charger_is_gone():
    chip = cb.BQ24650(r_sr=0.02, r1=100e3, r2=586e3, r3=499e3, r4=36.5e3, term_en=False)
    result = chip.simulate(Signal([0, DAY], [20, 0]), cb.Battery(20, "lead-acid", 0.9, cells=6), duration=10 * DAY)
    assert result.summary.soc_final > 0.99
    assert 12.7 < result.summary.v_bat_final < 13.2


def test_health_lowers_the_capacity_and_raises_the_resistance():
    battery = cb.Battery(1, "nmc", 0.9, health=[1, 0.8])
    result = charger().simulate(0, battery, 0.2 - DRAIN, duration=HOUR)
    assert result.summary.soc_final == approx([0.7, 0.65])
    assert battery.voltage - result.v_bat[:, 0] == approx(0.2 * battery.r0 * np.array([1, 1.5]), rel=1e-3)
    assert list(result.summary.health_final) == [1, 0.8]


def ageing_node(duration, temp=40):
    load = cb.PulsedLoad(1e-3, 0.1, 1.0, 60)
    inputs = {"source": Signal([0, 8 * HOUR], [5, 0], period=DAY), "load": load, "temp_ambient": temp}
    return Circuit(charger(3e3), inputs | {"storage": cb.Battery(0.2, "nmc", ageing=True)}, duration)


def test_averaging_ages_a_cell_as_following_each_pulse_does():
    node = ageing_node(30 * DAY)
    averaged, resolved = (node.simulate(record=(), resolve=resolve) for resolve in (False, True))
    assert averaged.stats.time_averaged > 20 * DAY
    assert 1 - averaged.summary.health_final == approx(1 - resolved.summary.health_final, rel=0.02)


@pytest.mark.regression
def test_ten_years_of_pulses_age_a_cell_in_one_run_and_the_explanation_warns():
    result = ageing_node(3650 * DAY, temp=10).simulate(record=())
    # BLAST-Lite leaves 93 % of a cell that is only held full, and 50 % of one that cycles daily from 10 to 90 %.
    assert 0.5 < result.summary.health_final < 0.93
    assert result.stats.time_averaged > 0.9 * 3650 * DAY
    assert "none covers charging in frost" in result.explain()


def test_a_run_goes_on_ageing_from_a_pickled_state():
    parts, options = (0, cb.Battery(100, "nmc", 1.0, ageing=True)), {"temp_battery": 40, "record": ()}
    first = charger().simulate(*parts, duration=300 * DAY, **options)
    second = charger().simulate(*parts, duration=300 * DAY, initial=pickle.loads(pickle.dumps(first.state)), **options)
    # Schmalstieg's law at 4.162 V, the top of his cell's curve.
    assert 1 - second.summary.health_final == approx(
        (7.543 * 4.162 - 23.75) * 1e6 * np.exp(-6976 / 313.15) * 600**0.75, rel=1e-3
    )


def test_steps_equal_one_run():
    parts, chip = (5, cb.Battery(0.2, "nmc", 0.7), 0.01), charger()
    readings = [chip.step(*parts, dt=10, temp_battery=5) for _ in range(150)]
    result = charger().simulate(*parts, duration=1500, dt=10, temp_battery=5)
    assert [reading.v_bat for reading in readings] == approx(result.v_bat[1:], abs=1e-4)
    assert [reading.soc for reading in readings] == approx(result.soc[1:], abs=2e-5)


def test_an_operating_point_is_where_a_long_run_passes():
    result = charger().simulate(5, cb.Battery(2, "nca", 0.3), duration=HOUR, temp_battery=0)
    point = charger().operating_point(5, cb.Battery(2, "nca", result.soc[-1]), temp_battery=0)
    assert point.v_bat == approx(result.v_bat[-1], abs=2e-4)


def test_an_inrush_does_not_open_the_protector():
    chip = cb.BQ25504(r_ov1=4.42e6, r_ov2=5.49e6, r_uv1=5.62e6, r_uv2=4.32e6)
    result = chip.simulate(0, cb.Battery(1e-3, soc=1.0, protector=(2.5, 3.0)), duration=10)
    assert not any("protector" in event.cause for event in result.events)
    assert result.v_sys[-1] > 4


@pytest.mark.parametrize(("seconds", "opens"), [(0.09, False), (0.11, True)])
def test_the_protector_waits_for_its_delay_and_closes_on_the_cells_own_voltage(seconds, opens):
    battery = cb.Battery(1, r0=2, rc=[], protector=(2.5, 3.0))
    result = charger().simulate(0, battery, Signal([0, 1, 1 + seconds], [0, 1, 0]), duration=2, dt=0.01)
    times = [event.time for event in result.events if "protector" in event.cause]
    assert times == approx([1.1, 1.2] if opens else [], abs=1e-4)
    assert at(result, 2).v_bat == approx(battery.voltage, abs=1e-3)


def test_a_protector_that_keeps_tripping_is_averaged_within_the_guarantees():
    battery = cb.Battery(0.05, "nca", 0.5, protector=(2.8, 3.0))
    inputs = {"source": 0, "storage": battery, "load": cb.PulsedLoad(1e-5, 0.3, 0.25, 10), "temp_ambient": -20}
    assert violations(Circuit(charger(), inputs, DAY)) == []


def test_check_says_where_the_model_extrapolates():
    def notes(temp):
        return [
            it.message
            for it in charger().check(storage=cb.Battery(1, "nmc"), temp_battery=temp)
            if "extrapolated" in it.message
        ]

    assert notes(Signal([0, 1], [0, 45])) == []
    assert "reaches -20 °C" in notes(Signal([0, 1], [-20, 30]))[0]


@pytest.mark.parametrize(("v_rated", "is_error"), [(2.7, True), (5.5, False)])
def test_check_holds_a_capacitor_to_its_rating(v_rated, is_error):
    findings = charger().check(storage=cb.Capacitor(1, v_rated=v_rated))
    assert any(it.severity == "error" and "rated 2.7 V" in it.message for it in findings) == is_error


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"health": 0}, "health must be from 0.05 to 1"),
        ({"ageing": 0.5}, "ageing must be True or False"),
        ({"ageing": True, "rc": []}, "leave out rc"),
        ({"parameters": {"r_serie": 1}}, "r_series"),
        ({"parameters": {"v_tafel": 0}}, r"parameters\['v_tafel'\] must be"),
        ({"protector_delay": -1}, "protector_delay must be"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(cb.InputError, match=words):
        cb.Battery(1, **arguments)


@pytest.mark.parametrize("resolve", [False, True])
def test_pulses_that_a_large_capacitor_smooths_polarise_the_cell_like_their_mean(resolve):
    """The cell never carries the load's own current. Its polarisation is far from linear between the two."""
    battery, load = cb.Battery(0.01, "li-ion", 0.9), cb.PulsedLoad(0, 0.1, duration=2e-4, period=2e-3)
    options = {"duration": 20, "dt": 1, "temp_battery": -10, "samples": "mean", "resolve": resolve}
    result = charger(c_out=1e-3).simulate(0, battery, load, **options)
    times = np.arange(20) + 0.5
    expected = by_scipy(battery, lambda t: -0.01 - DRAIN + 0 * t, lambda t: -10 + 0 * t, times)
    assert result.v_bat[2:] == approx(expected[1:], rel=1.3e-4 if resolve else 3e-4)
