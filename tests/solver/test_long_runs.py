"""The guarantees on circuits of up to a year, where averaging does most of the work. `make search` tries more seeds."""

import pytest

from guarantees import GENERATORS, violations, with_constant_cells
from realistic_circuits import CHIPS
from slow_circuits import SLOW

QUICK_SEEDS = range(4)
QUICK_BUDGET = 40_000
"""The steps of one resolved run. With this budget and these seeds, the whole file takes about half a minute.

The BQ25570's circuits would take minutes more, so `make regressions` runs them.
"""


@pytest.mark.parametrize("seed", QUICK_SEEDS)
@pytest.mark.parametrize("chip", [pytest.param(it, marks=[pytest.mark.regression] * (it == "BQ25570")) for it in CHIPS])
@pytest.mark.parametrize("generator", ["realistic", "random"])
def test_a_seeded_circuit(generator, chip, seed):
    assert violations(GENERATORS[generator](chip, seed), QUICK_BUDGET) == []


RECHARGING = "A BQ25308 between termination and recharge in weak light"


@pytest.mark.regression
@pytest.mark.parametrize("name", SLOW)
def test_a_circuit_that_oscillates_for_much_of_its_run(name):
    assert violations(SLOW[name], QUICK_BUDGET) == []


def test_recharges_in_weak_light_with_a_constant_cell():
    assert violations(with_constant_cells(lambda *_: SLOW[RECHARGING], "BQ25308", 0), QUICK_BUDGET) == []
