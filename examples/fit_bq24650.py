"""Fits the BQ24650's unexplained loss to TI's efficiency figure, and shows how loosely that figure determines it."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares

import chargebench as cb

Floats = NDArray[np.float64]

FIGURE_23 = pd.read_csv(Path(__file__).parents[1] / "notebooks" / "data" / "bq24650_efficiency.csv", comment="#")
READINGS: dict[str, tuple[tuple[str, ...], dict[str, float]]] = {
    "With the default parts": (("t_ringing", "i_ac_bias"), {}),
    "With an inductor of 50 mΩ, measured behind the diode": (("t_ringing",), {"r_inductor": 0.05, "v_diode": 0}),
    "With no unexplained loss": (("r_inductor", "i_ac_bias"), {"t_ringing": 0}),
}
"""TI does not say what its board was, or where it measured. Each reading has the values to fit, and those to hold."""


def misses(values: dict[str, float]) -> Floats:
    """The model's efficiency less the figure's, in points."""
    current, v_out, efficiency = FIGURE_23.to_numpy().T
    spec = dict(values)
    r_inductor, v_diode = spec.pop("r_inductor", None), spec.pop("v_diode", None)
    r2 = 100e3 * (1.1 * v_out / 2.1 - 1)
    charger = cb.BQ24650(
        r_sr=0.04 / current, r1=100e3, r2=r2, r3=499e3, r4=36e3, r_inductor=r_inductor, v_diode=v_diode, spec=spec
    )
    return np.asarray(100 * charger.operating_point(25, v_out).efficiency - efficiency)


def fit(keys: tuple[str, ...], held: dict[str, float]) -> dict[str, float]:
    """No value goes below its minimum in the spec table."""
    rows = [cb.BQ24650.SPEC[key] for key in keys]

    def values(multiples: Floats) -> dict[str, float]:
        return {key: row.typ * multiple for key, row, multiple in zip(keys, rows, multiples, strict=True)}

    least = np.array([(row.min or 0) / row.typ for row in rows])
    return values(least_squares(lambda x: misses(values(x) | held), least + 1, bounds=(least, 100)).x)


def in_words(errors: Floats) -> str:
    return f"misses by {np.sqrt(np.mean(errors**2)):.2f} points RMS, and {np.abs(errors).max():.2f} at most"


if __name__ == "__main__":
    for reading, (free, fixed) in READINGS.items():
        found = fit(free, fixed)
        listed = " and ".join(f"{key} = {value:.3g}" for key, value in found.items())
        print(f"{reading}: {listed}, which {in_words(misses(found | fixed))}.")
    print(f"The spec table has t_ringing = {cb.BQ24650.SPEC['t_ringing'].typ:.3g}, and {in_words(misses({}))}.")
