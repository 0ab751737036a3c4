"""`Circuit.compare`, `Circuit.fit` and `chargebench compare`, on simulated logs whose hidden changes are known."""

import json
import pickle

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from chargebench._cli import main
from seeded_boards import CHIPS, board, logged

CIRCUIT = cb.Circuit(cb.BQ24050(r_iset="3k6"), cb.Supply(5, 0.1), cb.Battery(0.2, soc=0.1), duration="100 min")
REAL = CIRCUIT.replace({"device.r_iset": 3700})
LOG = logged(REAL, rest=30)
regression = pytest.mark.regression


def rows_of(log, rows):
    return cb.Log(log.time[rows], **{name: log[name][rows] for name in log.channels})


@pytest.fixture(scope="module")
def comparison():
    return CIRCUIT.replace({"storage.soc": 0.7}).compare(LOG)


def test_it_names_the_resistor_and_what_the_log_cannot_tell_from_it(comparison):
    assert comparison.suspects[0] == ("device.r_iset", approx(3700, rel=2e-3))
    assert ("device.spec.k_iset", approx(540 * 36 / 37, rel=2e-3)) in comparison.suspects
    assert (comparison.matches, comparison.is_explained) == (False, True)
    lines = comparison.explain().splitlines()
    assert "outside its tolerance" in lines[1]
    (other,) = (line for line in lines if "cannot tell that from device.spec.k_iset" in line)
    assert "within the datasheet's tolerance" in other


def test_it_lines_up_the_start_and_reports_each_phase(comparison):
    assert comparison.circuit.storage.soc == approx(0.1, abs=0.003)
    assert comparison.phases["i_charge"] == approx((540 / 3700, 540 / 3600), rel=2e-3)
    assert comparison.phases["i_term"] == approx((54 / 3700, 54 / 3600), rel=0.03)
    assert comparison.phases["v_reg"] == approx((4.2, 4.2), abs=1e-3)
    summaries = [circuit.simulate().summary for circuit in (REAL, CIRCUIT)]
    assert comparison.phases["time_cc"] == approx([it.first(cb.Limit.VOLTAGE) for it in summaries], abs=60)
    assert comparison.phases["time_done"] == approx([it.first(cb.Mode.DONE) for it in summaries], abs=30)


def test_a_comparison_is_a_value_with_a_plot(comparison):
    copy = pickle.loads(pickle.dumps(comparison))
    assert (copy, hash(copy), list(copy.rms)) == (comparison, hash(comparison), ["v_bat", "i_bat"])
    assert [len(ax.lines) for ax in comparison.plot().axes] == [3, 3]


def test_an_unchanged_board_matches_within_its_noise():
    comparison = REAL.compare(LOG)
    assert (comparison.suspects, comparison.matches) == ([], True)
    assert comparison.rms["v_bat"] == approx(2e-3, rel=0.1)


@regression
@pytest.mark.parametrize("seed", range(len(CHIPS)), ids=CHIPS)
def test_a_hidden_change_is_the_first_suspect_on_each_chip(seed):
    case = board(seed)
    assert case.is_named_by(case.circuit.compare(case.log).suspects)


@regression
@pytest.mark.parametrize(
    "log",
    [
        LOG.replace(i_bat=None),
        LOG.replace(v_bat=None),
        LOG.between(1500),
        LOG.between(end=2500),
        LOG.replace(time=LOG.time + 1.7e9),
        logged(REAL, channels=("v_in", "i_in")),
        rows_of(logged(REAL, dt=1, rest=103), np.sort(np.random.default_rng(0).choice(6000, 500, replace=False))),
    ],
    ids=["voltage", "current", "mid-charge", "constant current", "unix time", "input", "uneven"],
)
def test_any_kind_of_log_will_do(log):
    assert CIRCUIT.compare(log).suspects[0] == ("device.r_iset", approx(3700, rel=5e-3))


@regression
@pytest.mark.parametrize(
    ("circuit", "path", "value"),
    [
        (CIRCUIT, "device.r_pre_term", 3000),
        (CIRCUIT.replace(device=cb.BQ25176M(r_iset="2k", r_vset="27k4")), "device.r_vset", 35.7e3),
        (CIRCUIT.replace(load=cb.ResistorLoad("2k", name="led")), "load[1]", 5e-3),
        (CIRCUIT.replace(source=cb.Signal([0, 600], [0, 5])), "storage.capacity_ah", 0.17),
        (CIRCUIT, "temp_ambient", 8),
    ],
    ids=["a resistor on an open pin", "another setting", "one more load", "a timed supply", "a cold room"],
)
def test_rarer_changes(circuit, path, value):
    comparison = circuit.compare(logged(circuit.replace({path: value})))
    assert (path, approx(value, rel=0.03)) in comparison.suspects[:2]
    assert comparison.is_explained


@regression
def test_pulses_that_the_logger_never_sees_accuse_nothing():
    circuit = CIRCUIT.replace(load=cb.PulsedLoad(1e-3, 0.08, duration=0.5, period=60))
    assert circuit.compare(rows_of(logged(circuit, dt=1), slice(3, None, 10))).matches


@regression
def test_two_changes_are_said_to_be_two():
    comparison = CIRCUIT.compare(logged(REAL.replace({"storage.capacity_ah": 0.17})))
    assert not comparison.is_explained
    (line,) = (line for line in comparison.explain().splitlines() if line.startswith("Two changes"))
    assert "storage.capacity_ah" in line
    assert "device.r_iset" in line


@regression
def test_where_nothing_explains_the_log_the_current_still_points_to_its_resistor():
    comparison = CIRCUIT.compare(LOG.replace(v_bat=LOG.v_bat + 0.05 * np.sin(np.maximum(LOG.time - 300, 0) / 300)))
    assert (comparison.is_explained, comparison.matches) == (False, False)
    assert "No single change explains" in comparison.explain()
    assert "Whatever the cell, device.r_iset = 3." in comparison.explain()


@pytest.mark.parametrize(
    ("circuit", "log", "cause"),
    [
        (CIRCUIT, LOG.between(end=50), "too few points"),
        (CIRCUIT, LOG.replace(v_bat=3 * LOG.v_bat), "no overlap.*cells="),
        (CIRCUIT.replace(source=cb.Signal([0, 60], [0, 5])), LOG.replace(time=LOG.time + 1e5), "no overlap"),
        (CIRCUIT, LOG.replace(i_bat=500 * LOG.i_bat), "not mA"),
        (CIRCUIT, LOG.replace(time=LOG.time / 60), "units of time"),
        (CIRCUIT, LOG.replace(time=LOG.time * 1000), "units of time"),
        (CIRCUIT, LOG.replace(i_bat=-LOG.i_bat), "wrong sign"),
        (CIRCUIT, cb.Log(LOG.time, temp_battery=20), "no channel to compare"),
        (CIRCUIT.replace({"storage.soc": [0.1, 0.2]}), LOG, "batch"),
    ],
)
def test_a_log_that_cannot_be_of_the_circuit_is_refused_with_its_cause(circuit, log, cause):
    with pytest.raises(cb.InputError, match=cause):
        circuit.compare(log)


def test_a_fit_finds_several_values_within_their_errors():
    true = {"device.r_iset": 3700, "device.spec.v_out_reg": 4.185, "storage.capacity_ah": 0.17, "storage.r0": 0.5}
    fit = CIRCUIT.fit(logged(CIRCUIT.replace(true)), list(true))
    for path, value in true.items():
        assert abs(fit.values[path] - value) < 4 * fit.errors[path] < 0.03 * value
    assert fit.circuit.device.r_iset == fit.values["device.r_iset"]
    assert fit.rms["v_bat"] == approx(2e-3, rel=0.1)
    assert pickle.loads(pickle.dumps(fit)) == fit
    assert len(fit.plot().axes) == 2


@regression
def test_the_errors_are_the_scatter_of_repeated_fits():
    fits = [CIRCUIT.fit(logged(REAL, seed), ["device.r_iset", "storage.capacity_ah"]) for seed in range(16)]
    for path, true in {"device.r_iset": 3700, "storage.capacity_ah": 0.2}.items():
        assert 0.4 < np.sqrt(np.mean([((fit.values[path] - true) / fit.errors[path]) ** 2 for fit in fits])) < 1.6


def test_a_fit_warns_of_values_that_cannot_be_told_apart():
    with pytest.warns(UserWarning, match=r"device\.r_iset and device\.spec\.k_iset cannot be told apart"):
        fit = CIRCUIT.fit(LOG, ["device.r_iset", "device.spec.k_iset"])
    assert fit.errors["device.r_iset"] > 370


def test_a_fit_warns_of_a_value_without_effect_and_of_a_gap():
    with pytest.warns(UserWarning, match="does not show device.theta_ja|gap of") as caught:
        fit = REAL.fit(rows_of(LOG, np.r_[:100, 300:600]), ["device.theta_ja"])
    assert len(caught) == 2
    assert (fit.values, fit.errors) == ({"device.theta_ja": approx(63.5)}, {"device.theta_ja": np.inf})


@pytest.mark.parametrize(
    ("free", "cause"), [([], "at least one"), (["storage.capacity"], "capacity_ah"), (["storage.ocv"], "one number")]
)
def test_a_fit_refuses_what_is_no_number(free, cause):
    with pytest.raises(cb.InputError, match=cause):
        CIRCUIT.fit(LOG, free)


@pytest.fixture
def files(tmp_path):
    CIRCUIT.save(tmp_path / "board.toml")
    table = LOG.to_dataframe().assign(i_bat=-1e3 * LOG.i_bat).rename(columns={"i_bat": "<b>CH2"})
    table.to_csv(tmp_path / "log.csv")
    options = ["--column", "i_bat=<b>CH2", "--unit", "i_bat=mA", "--unit", "time=s"]
    return ["compare", str(tmp_path / "board.toml"), str(tmp_path / "log.csv"), *options]


def test_the_command_names_the_suspects_and_writes_a_report(files, tmp_path, capsys):
    assert main([*files, "--json", "--report", str(tmp_path / "page.html")]) == 0
    assert json.loads(capsys.readouterr().out)["suspects"][0] == {"path": "device.r_iset", "value": approx(3700, 2e-3)}
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "The likeliest cause is device.r_iset" in page
    assert 'class="verdict fail">The circuit differs' in page
    assert "&lt;b&gt;CH2" in page


def test_the_command_refuses_bad_input_and_keeps_the_log(files, capsys):
    assert main([*files, "--report", files[2]]) == main([*files, "--unit", "mA"]) == main(files[:5]) == 2
    overwrite, flag, unit = capsys.readouterr().err.splitlines()
    assert "would overwrite the log" in overwrite
    assert "--unit must be CHANNEL=" in flag
    assert "has no known unit; give --unit i_bat=" in unit
