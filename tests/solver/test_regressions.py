"""The circuits in which a search has found a broken guarantee. `make regressions` runs them.

A circuit that still fails is a strict expected failure, so mending it fails this file until it is moved to `MENDED`.
"""

import pytest

from guarantees import GENERATORS, violations, violations_in_first

pytestmark = pytest.mark.regression

BUDGET = 100_000
"""The steps of one resolved run. The budget decides which parts of a run are compared, so each circuit gets the one
with which it was found. A case that names its seconds gets the default."""

FOUND_AT_DEFAULT_BUDGET = [
    ("realistic-constant", "BQ24650", 41),
    ("realistic-constant", "BQ24650", 60),
    ("realistic-constant", "BQ25176M", 46),
    ("realistic-constant", "BQ25308", 1713),
    ("realistic-constant", "BQ25308", 5038),
    ("random-days-constant", "BQ25308", 296),
    ("random-days-constant", "BQ25308", 672),
]

MENDED = {
    ("realistic-constant", "BQ24052"): [19, 120, 124, 136, 137, 209, 216, 1016, 1029],
    ("realistic-constant", "BQ24650"): [9, 39, 48, 56, 78, 87, 95, 109, 174, 203, 1028],
    ("realistic-constant", "BQ25176M"): [9, 13, 68, 160, 177, 183],
    ("realistic-constant", "BQ25308"): [9, 10, 13, 146, 237],
    ("realistic-constant", "BQ25504"): [3, 13, 34, 37, 48, 80, 96, 142, 147, 188, 232, 1009, 1019, 1022, 1027, 1036],
    ("random-constant", "BQ24650"): [68, 189],
    ("random-constant", "BQ25308"): [99],
    ("random-constant", "BQ25504"): [17, 30, 119, 183, 1029],
    ("realistic", "BQ24050"): [10103, 10218],
    ("realistic", "BQ24052"): [3055, 5175, 8023, 12013],
    ("realistic", "BQ24650"): [
        28,
        2038,
        3011,
        5102,
        5103,
        5174,
        5192,
        5211,
        5239,
        5602,
        8051,
        10079,
        10205,
        10299,
        10352,
    ],
    ("realistic", "BQ25176M"): [278, 2020, 3020],
    ("realistic", "BQ25308"): [2010, 2037, 3039, 4041, 5110],
    ("realistic", "BQ25504"): [2014, 2017, 2019, 2029, 3009, 3044, 5614, 8029, 8059, 9006, 10157, 12059],
    ("realistic", "BQ25570"): [3000, 3002, 3031, 3033, 3057, 5303, 5588, 8023, 10352, 11022],
}
"""Each now agrees with the resolved run, gives way to it, or warns that it is too sensitive to be averaged."""

# Mended too, in their first seconds. Their whole checks would take minutes.
MENDED_AT_FIRST = [
    ("realistic-constant", "BQ24050", 175, 71_000),
    ("realistic-constant", "BQ24650", 204, 86_400),
    ("realistic-constant", "BQ25504", 79, 29_800),
    ("realistic-constant", "BQ25504", 126, 641_000),
    ("realistic-constant", "BQ25504", 213, 19_200),
    ("realistic-constant", "BQ25504", 235, 1090),
    ("realistic-constant", "BQ25504", 236, 19_200),
    ("realistic-constant", "BQ25504", 1026, 53_200),
    ("realistic-constant", "BQ25504", 1032, 775_000),
    ("random", "BQ25504", 10019, 158),
    ("random-constant", "BQ24650", 199, 170),
    ("random-constant", "BQ25504", 50, 1700),
    ("random-constant", "BQ25504", 182, 850),
]

# The generator, the chip, the seed, the first seconds that show the fault (None for the whole check), and the fault.
FAILING = [
    ("realistic", "BQ25570", 4051, None, "cost: it takes 1.4 times the steps of the resolved run"),
    ("realistic", "BQ25570", 12040, None, "cost: it takes 1.5 times the steps of the resolved run"),
    ("realistic", "BQ25570", 12059, None, "cost: it takes 1.24 times the steps of the resolved run"),
    ("realistic", "BQ25570", 13008, None, "cost: it takes 1.25 times the steps of the resolved run"),
    ("realistic", "BQ25504", 12049, None, "cost: it takes 1.23 times the steps of the resolved run"),
    ("realistic", "BQ24050", 12051, None, "cost: it takes 1.24 times the steps of the resolved run"),
    ("realistic-constant", "BQ24650", 117, None, "accuracy: energy_in is 2 % high"),
    ("random-constant", "BQ24650", 125, None, "accuracy: the time in OFF is off by 1.02 % of the run"),
    ("realistic", "BQ25308", 10140, None, "warning: the estimated error is 1.3 %"),
    ("random", "BQ24050", 10085, None, "cost: it takes 1.4 times the steps of the resolved run"),
    ("random", "BQ25504", 10018, None, "cost: it takes 1.3 times the steps of the resolved run"),
    ("realistic-constant", "BQ24052", 163, None, "warning: the time in STARTUP is off by 4 % of the run"),
    ("random-constant", "BQ25176M", 36, None, "warning: it warns although it is within the limits"),
    ("random-constant", "BQ25308", 181, 1510, "cost: it takes 1.24 times the steps of the resolved run"),
    ("random-constant", "BQ25504", 37, None, "ledger: energy_in is 3 % above what is available, with resolve=True too"),
    ("random-constant", "BQ25504", 237, 11_000, "cost: it takes 1.24 times the steps of the resolved run"),
]

# These were found with a smaller budget.
BUDGETS = dict.fromkeys([*range(2000, 10_000), *range(12_000, 14_000)], 60_000) | dict.fromkeys(
    range(5000, 7000), 30_000
)


def cases():
    for (generator, chip), seeds in MENDED.items():
        yield from ((generator, chip, seed, None) for seed in seeds)
    yield from MENDED_AT_FIRST
    for *case, fault in FAILING:
        yield pytest.param(*case, marks=pytest.mark.xfail(strict=True, raises=AssertionError, reason=fault))


@pytest.mark.parametrize(("generator", "chip", "seed", "seconds"), list(cases()))
def test_a_circuit_that_has_failed_keeps_the_guarantees(generator, chip, seed, seconds):
    circuit = GENERATORS[generator](chip, seed)
    assert (
        violations(circuit, BUDGETS.get(seed, BUDGET)) if seconds is None else violations_in_first(seconds, circuit)
    ) == []


@pytest.mark.parametrize(("generator", "chip", "seed"), FOUND_AT_DEFAULT_BUDGET)
def test_a_circuit_that_once_failed(generator, chip, seed):
    assert violations(GENERATORS[generator](chip, seed)) == []
