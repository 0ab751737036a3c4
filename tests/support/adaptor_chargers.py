"""The boards on which the BQ24050, BQ24052 and BQ25308 are tested, and two measurements that they share."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

import chargebench as cb

bq24050 = partial(cb.BQ24050, r_iset=1e3)
bq24052 = partial(cb.BQ24052, r_iset=1e3)
both_bq2405x = pytest.mark.parametrize("chip", [bq24050, bq24052], ids=["BQ24050", "BQ24052"])

bq25308 = partial(cb.BQ25308, r_ichg=20e3, r_vset=10e3)
"""2 A to 4.2 V."""


def v_out(i_out, v_in=5.0, v_reg=4.2):
    """What a BQ2405x regulates to, by the slopes of SLUS940C figures 16 and 17."""
    return v_reg - 7.5e-3 * i_out - 1e-4 * (7 - v_in)


def volts(expected):
    return approx(expected, abs=5e-4)


def edges(result, observed, after=0.0):
    """The times at which an observation flipped, counted from `after`."""
    times = result.time[np.flatnonzero(observed[1:] != observed[:-1]) + 1]
    return (times[times >= after] - after).tolist()


def pulse(rest, level, start, width):
    return cb.Signal([0, start, start + width], [rest, level, rest])
