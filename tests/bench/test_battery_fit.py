"""`Battery.fit` finds cells whose logs were simulated by the circuit solver, with noise."""

import pickle

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from seeded_boards import logged

CHARGER = cb.BQ25176M(r_iset="604R", r_vset="27k4")
SOCS, VOLTS = cb.Battery(1, "nmc").ocv
OWN = {"r_series": 0.2, "time_diffusion": 200.0, "energy_series": 20e3, "energy_diffusion": 30e3}
CELL = cb.Battery(0.8, "nmc", soc=0.97, ocv=(SOCS, VOLTS + 0.025 * np.sin(np.pi * SOCS)), parameters=OWN)


def cycled(amperes=0.4, temp=25.0, cell=CELL):
    """A discharge by 0.6 Ah, a rest, and a whole charge."""
    empty = 105 + 2160 / amperes
    source, load = cb.Signal([0, empty + 1800], [0, 5]), cb.Signal([0, 105, empty], [0, amperes, 0])
    circuit = cb.Circuit(CHARGER, source, cell, load, duration=empty + 10_000, temp_battery=temp)
    return logged(circuit).replace(temp_battery=temp)


def rms(fit, log):
    return np.sqrt(np.mean((fit.predict(log) - log.v_bat) ** 2))


@pytest.fixture(scope="module")
def fit():
    return cb.Battery.fit(cycled(), "nmc")


def test_one_log_gives_the_capacity_the_resistance_the_diffusion_and_the_curve(fit):
    assert fit.rms < 2.5e-3
    assert fit.battery.capacity_ah == approx(0.8, rel=0.03)
    assert fit.values["time_diffusion"] == approx(200, rel=0.1)
    for name, true in {"capacity_ah": 0.8, "r_series": 0.2, "time_diffusion": 200}.items():
        assert abs(fit.values[name] - true) < 3 * fit.errors[name] < true
    # The same charge below full, since the capacities may differ by what no log reaches.
    out = np.linspace(0.05, 0.6, 12)
    assert fit.battery.replace(soc=1 - out / fit.battery.capacity_ah).voltage == approx(
        CELL.replace(soc=1 - out / 0.8).voltage, abs=0.01
    )


@pytest.mark.parametrize("amperes", [0.08, 0.8])
def test_it_predicts_other_rates(fit, amperes):
    assert rms(fit, cycled(amperes)) < 0.01


def test_what_the_log_does_not_show_keeps_its_default_and_is_named(fit):
    energies = {"energy_series", "energy_polarisation", "energy_diffusion"}
    assert energies <= set(fit.defaults)
    assert all(fit.battery.parameters[name] == cb.Battery(1, "nmc").parameters[name] for name in fit.defaults)
    assert all(name in fit.explain() for name in fit.defaults)


def test_the_fit_and_its_cell_are_values_and_the_cell_saves(fit, tmp_path):
    circuit = cb.Circuit(CHARGER, 5, fit.battery.replace(soc=0.2), duration="1 h")
    circuit.save(tmp_path / "board.toml")
    assert cb.load(tmp_path / "board.toml") == circuit
    assert [path.name for path in tmp_path.iterdir()] == ["board.toml"]
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy, hash(copy), copy.battery) == (fit, hash(fit), fit.battery)
    assert len(fit.plot(title="$5 cell").axes) == 3


@pytest.mark.regression
def test_logs_at_several_temperatures_give_their_dependence():
    fit = cb.Battery.fit([cycled(temp=temp) for temp in (5, 25, 40)], "nmc")
    assert fit.values["energy_diffusion"] == approx(30e3, rel=0.1)
    assert fit.values["energy_series"] == approx(20e3, rel=0.25)
    assert rms(fit, cycled(0.2, temp=-5)) < 0.01


@pytest.mark.regression
@pytest.mark.parametrize(("chemistry", "cells"), [("li-ion", 1), ("nca", 2), ("lifepo4", 1), ("lead-acid", 6)])
def test_a_lone_discharge_of_any_pack(chemistry, cells):
    device = cb.BQ24650(r_sr="20m", r1="100k", r2="600k", r3="499k", r4="36k")
    pack = cb.Battery(5.0, chemistry, soc=0.99, cells=cells)
    log = logged(cb.Circuit(device, 0, pack, cb.Signal([0, 100, 32_000], [0, 0.5, 0]), duration=36_000), dt=2)
    fit = cb.Battery.fit(log, chemistry)
    assert (fit.battery.cells, fit.battery.capacity_ah) == (cells, approx(5.0, rel=0.03))
    assert fit.rms < 2.5e-3


@pytest.mark.regression
def test_pulses_give_the_resistance_and_warn_of_the_capacity():
    pulses = cb.PulsedLoad(0, 0.4, duration=10, period=100)
    fine = logged(cb.Circuit(CHARGER, 0, CELL.replace(soc=0.5), pulses, duration=300), dt=0.05).between(50)
    on_rows, between_rows = (cb.Log(fine.time[k::2], v_bat=fine.v_bat[k::2], i_bat=fine.i_bat[k::2]) for k in (0, 1))
    with pytest.warns(UserWarning, match="too little charge"):
        cb.Battery.fit(between_rows, "nmc")
    assert cb.Battery.fit(between_rows, "nmc", capacity_ah=0.8).battery.r0 == approx(CELL.r0, rel=0.05)
    # No log tells when between two rows a step came, so one at the very end is found only within the stated error.
    fit = cb.Battery.fit(on_rows, "nmc", capacity_ah=0.8)
    assert abs(fit.values["r_series"] - OWN["r_series"]) < 3 * fit.errors["r_series"] < OWN["r_series"] / 2


@pytest.mark.regression
def test_a_rest_that_still_relaxes_is_not_taken_for_resistance():
    cell = cb.Battery(2.0, "lifepo4", soc=0.005)
    charger, supply = cb.BQ25176M(r_iset="3k", r_vset="82k"), cb.Signal([0, 7200.5], [0, 5])
    result = cb.Circuit(charger, supply, cell, duration="20 h").simulate(dt=1)
    rows = np.union1d(np.arange(0, len(result.time), 120), np.arange(7200, 7204))
    relaxing = -0.04 * np.maximum(1 - result.time[rows] / 7200, 0)
    log = cb.Log(result.time[rows], v_bat=result.v_bat[rows] + relaxing, i_bat=result.i_bat[rows])
    assert cb.Battery.fit(log, "lifepo4").battery.r0 == approx(cell.r0, rel=0.3)


@pytest.mark.regression
def test_a_stale_first_row_does_not_set_the_initial_charge():
    log = cycled().between(100)
    stale = log.replace(v_bat=np.append(log.v_bat[0] - 0.12, log.v_bat[1:]))
    assert cb.Battery.fit(stale, "nmc").battery.capacity_ah == approx(0.8, rel=0.03)


def without(log, start, end):
    rows = (log.time < start) | (log.time > end)
    return cb.Log(log.time[rows], **{name: log[name][rows] for name in log.channels})


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda log: log.between(end=50), "too few points"),
        (lambda log: log.replace(i_bat=None), "has no i_bat"),
        (lambda log: log.replace(i_bat=0 * log.i_bat), "no current flows"),
        (lambda log: log.replace(i_bat=-log.i_bat), "wrong sign"),
        (lambda log: log.replace(v_bat=log.v_bat / 1000), "does not overlap.*unit"),
        (lambda log: without(log, 4000, 6000), "gap of .* charge that flowed is unknown"),
        (lambda log: [], "at least one"),
        (lambda log: log.replace(time=log.time / 3600), "unit of its time"),
        (lambda log: log.replace(time=log.time * 1000), "unit of its time"),
    ],
)
def test_a_log_that_no_cell_fits_is_refused_with_its_cause(spoil, cause):
    with pytest.raises(cb.InputError, match=cause):
        cb.Battery.fit(spoil(cycled()), "nmc")


@pytest.mark.regression
def test_a_gap_in_a_steady_current_warns():
    with pytest.warns(UserWarning, match="gap of"):
        assert cb.Battery.fit(without(cycled(), 2000, 3000), "nmc").rms < 2.5e-3
