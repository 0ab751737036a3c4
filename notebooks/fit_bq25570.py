"""Fits the BQ25570's losses to TI's figures and a measured board, and prints them beside the spec table's."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import chargebench as cb
from errors import Floats
from measured_boards import boost_efficiency, buck_efficiency, table

BOOST = ("q_burst", "load_least", "load_middle", "c_gate", "core_share", "i_control", "i_in_bias", "i_in_bias.min")
BUCK = ("buck_reach", "q_buck_burst")
TI_WEIGHT = 0.5
"""TI's figures differ from each other by more than two measured boards do."""


def fit(keys: Sequence[str], misses: Callable[[dict[str, Any]], Floats]) -> None:
    """A key names a row's typical value, or with ".min" its minimum."""
    rows = (key.partition(".") for key in keys)
    start = np.array([getattr(cb.BQ25570.SPEC[row], column or "typ") for row, _, column in rows])

    def residuals(logs: Floats) -> Floats:
        return misses(dict(zip(keys, start * np.exp(logs), strict=True)))

    found = least_squares(residuals, np.zeros(len(keys)), bounds=(-2, 2), diff_step=1e-3, loss="soft_l1")
    for key, now, value in zip(keys, start, start * np.exp(found.x), strict=True):
        print(f"{key}: fitted {value:.3g}, in the spec table {now:.3g}")


if __name__ == "__main__":
    board, ti = table("board_efficiency").assign(weight=1.0), table("efficiency").query("fitted == 1")
    boost = pd.concat([board, ti.assign(weight=TI_WEIGHT)])
    # The points scatter by about 1 from 100 µA up, and by 10 at 10 µA.
    weights = boost.weight.to_numpy() * np.minimum(boost.i_in.to_numpy() / 1e-4, 1)
    conditions = [boost[name].to_numpy() for name in ("v_stor", "v_in", "i_in")]

    def boost_misses(spec: dict[str, Any]) -> Floats:
        # TI's figures 1 and 5 show a lower bias current than its others, and than the board.
        bias = np.where(boost.figure.isin([1, 5]), spec.pop("i_in_bias.min"), spec["i_in_bias"])
        model = boost_efficiency(conditions[0], conditions[1], conditions[2], spec | {"i_in_bias": bias})
        return np.asarray(weights * (model - boost.efficiency.to_numpy()))

    fit(BOOST, boost_misses)
    buck = table("curves").query("figure == 11")
    fit(BUCK, lambda spec: buck_efficiency(buck.v_stor, buck.i_load, spec) - buck.value.to_numpy())
