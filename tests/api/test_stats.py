"""`result.stats`, the limit on steps, and the warning of a large error."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import chargebench as cb
from chargebench._results.accuracy import warn_if_inaccurate
from reference import HOUR, cell, charger

RECHARGES = "the oscillation between CHARGE and DONE, with a period of about 1.2 s"


def charge(r_iset=600, **options):
    return charger(r_iset).simulate(5, cell(), duration=3 * HOUR, **options)


def test_one_circuit_has_plain_numbers_by_attribute_and_by_key():
    stats = charge().stats
    assert {name: type(value) for name, value in stats.items()} == {
        "steps": int,
        "time_averaged": float,
        "error": float,
    }
    assert stats.steps == stats["steps"] > 0
    assert f"{stats.steps:,}" in repr(stats)


def test_a_batch_has_the_values_of_its_members():
    stats = charge([[600, 3000]]).stats
    assert (stats.steps.dtype, {value.shape for value in stats.values()}) == (np.int64, {(1, 2)})
    assert {name: value[0, 1] for name, value in stats.items()} == charge(3000).stats
    assert "empty" in repr(charge([]).stats)


def test_stats_are_read_only_and_pickle():
    result = charge([600, 3000])
    with pytest.raises(AttributeError, match="cannot be changed"):
        result.stats.error = 0
    with pytest.raises(AttributeError, match=r"use result\.stats\.steps"):
        _ = result.steps
    assert pickle.loads(pickle.dumps(result)).stats == result.stats


def test_max_steps_allows_exactly_that_many_and_changes_nothing():
    free = charge()
    assert charge(max_steps=free.stats.steps).summary == free.summary
    with pytest.raises(cb.SimulationError, match="max_steps"):
        charge(max_steps=free.stats.steps - 1)


def test_max_steps_holds_on_an_executor():
    with ThreadPoolExecutor(2) as pool, pytest.raises(cb.SimulationError, match=r"max_steps.* in circuit \(0,\)"):
        charge([600, 3000], max_steps=2, executor=pool)


def warning_for(errors, doubt):
    with pytest.warns(cb.AccuracyWarning) as caught:
        warn_if_inaccurate(cb.Stats(0, 0.0, np.array(errors)), 0.01, doubt)
    (warning,) = caught
    assert "resolve=True" in str(warning.message)
    return str(warning.message)


@pytest.mark.parametrize(
    ("errors", "doubt", "words"),
    [
        (0.024, (0, RECHARGES), f"be off by 2.4 %. The error comes from averaging {RECHARGES}."),
        (0.024, None, "averaging a fast oscillation."),
        ([[0, np.nan], [0.02, 0.01]], (2, RECHARGES), "of circuit [1, 0] may be off by 2 %"),
        ([0, 0.02, 0.05], (1, RECHARGES), "of 2 of 3 circuits ([1], [2]) may be off by up to 5 %"),
        ([0, 0.02, 0.05], (1, RECHARGES), f"In circuit [1], the error comes from averaging {RECHARGES}."),
        ([0.02] * 2000, None, "of 2,000 of 2,000 circuits ([0], [1], [2], [3], [4], …)"),
    ],
)
def test_the_warning_gives_the_circuits_the_estimate_and_the_oscillation(errors, doubt, words):
    assert words in warning_for(errors, doubt)


@pytest.mark.parametrize("errors", [0.0, 0.01, [np.nan, 0.01], []])
def test_an_error_within_the_limit_gives_no_warning(errors, recwarn):
    warn_if_inaccurate(cb.Stats(0, 0.0, np.array(errors)), 0.01, None)
    assert not recwarn


def test_the_chunks_of_an_executor_give_one_warning_at_the_users_line():
    class Doubting(ThreadPoolExecutor):
        """Gives circuits 2 and 3, each of which is a chunk, an error of 3 %."""

        def submit(self, function, job, start, stop):
            def task():
                channels, numbers, events, state, _ = function(job, start, stop)
                # The error is the last number before the time in each condition, and when each first held.
                numbers[-2 * len([*cb.Mode, *cb.Limit, *cb.Fault]) - 1] = 0.03 * (start >= 2)
                return channels, numbers, events, state, (start, f"oscillation {start}") if start >= 2 else None

            return super().submit(task)

    with Doubting(2) as pool, pytest.warns(UserWarning, match=r"In circuit \[2\], .* oscillation 2\.") as caught:
        charge([600] * 4, executor=pool)
    assert [(warning.category, warning.filename) for warning in caught] == [(cb.AccuracyWarning, __file__)]
