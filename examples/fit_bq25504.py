"""Fits the BQ25504's loss model to TI's efficiency figures, and prints how well the spec table agrees."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares

import chargebench as cb

Floats = NDArray[np.float64]
Spec = dict[str, float | Floats]

DATA = Path(__file__).parents[1] / "notebooks" / "data"
POINTS = pd.read_csv(DATA / "bq25504_efficiency.csv", comment="#").query("fitted == 1")
V_STOR, V_IN, I_IN, EFFICIENCY = (POINTS[name].to_numpy() for name in ("v_stor", "v_in", "i_in", "efficiency"))
# Each range of the figures, and how far TI's own curves scatter there, in points.
RANGES = {
    "100 µA and more, from 0.5 V": ((I_IN >= 1e-4) & (V_IN >= 0.495), 1.2),
    "100 µA and more, below 0.5 V": ((I_IN >= 1e-4) & (V_IN < 0.495), 2.5),
    "20 to 70 µA": ((I_IN > 1e-5) & (I_IN < 1e-4), 3.5),
    "10 µA": (I_IN <= 1e-5, 5.5),
}
LOSSES = (
    "q_burst",
    "load_least",
    "load_middle",
    "r_ds_on_low",
    "r_ds_on_high",
    "r_inductor",
    "c_gate",
    "core_share",
    "i_control",
)
# TI's figures differ by a few microamperes at the input. Each of three groups of points gives one value of `i_in_bias`.
BIASES = ("min", "typ", "max")
GROUP = np.select([POINTS.figure == 1, I_IN < 6e-5], [0, 1], 2)


def efficiency(v_stor: Floats, v_in: Floats, i_in: Floats, spec: Spec | None = None) -> Floats:
    """In per cent, as TI measured it: a current-limited source on the input, and a meter that holds VSTOR."""
    chip = cb.BQ25504(r_ov1=3.3e6, r_ov2=6.7e6, v_ref=v_in, spec=spec)
    point = chip.operating_point(cb.Supply(v_in + 0.1, current_limit=i_in), v_stor)
    return np.asarray(100 * point.efficiency)


def misses(spec: Spec | None = None) -> Floats:
    """The model's efficiency less the figures', in points."""
    return np.asarray(efficiency(V_STOR, V_IN, I_IN, spec) - EFFICIENCY)


if __name__ == "__main__":
    table = {key: cb.BQ25504.SPEC[key].typ for key in LOSSES}
    table |= {f"i_in_bias.{limit}": getattr(cb.BQ25504.SPEC["i_in_bias"], limit) for limit in BIASES}
    start = np.array(list(table.values()))
    scatter = np.select([where for where, _ in RANGES.values()], [points for _, points in RANGES.values()])

    def residuals(logs: Floats) -> Floats:
        losses, biases = np.split(start * np.exp(logs), [len(LOSSES)])
        return np.asarray(misses(dict(zip(LOSSES, losses, strict=True)) | {"i_in_bias": biases[GROUP]}) / scatter)

    fit = least_squares(residuals, np.zeros(start.size), bounds=(-2, 1))
    for (key, now), value in zip(table.items(), start * np.exp(fit.x), strict=True):
        print(f"{key}: fitted {value:.3g}, in the spec table {now:.3g}")
    for name, (where, _) in RANGES.items():
        miss = misses()[where]
        print(f"{name}: {np.sqrt(np.mean(miss**2)):.1f} points RMS, and {np.abs(miss).max():.1f} at most")
