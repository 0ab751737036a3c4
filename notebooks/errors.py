"""Puts the gap between the model's values and a reference into words."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MOST_LISTED = 6
TRACES = "Distance of TI's traces"
"""The name of the comparison with an oscillogram."""
_NEGLIGIBLE = 1e-5
"""A smaller share of the reference counts as none, which keeps a solver's last digits out of the stored files."""


def _listed(values: Floats) -> str:
    return " / ".join(f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}" for value in values)


def in_words(model: Floats, reference: Floats, unit: str) -> str:
    """A few values are listed beside their references, and more are summed up."""
    miss = np.where(np.abs(model - reference) < _NEGLIGIBLE * np.abs(reference).max(), 0.0, model - reference)
    if miss.size <= MOST_LISTED:
        has_share = miss.size == 1 and reference[0] and unit not in ("%", "°C")
        share = f" ({100 * miss[0] / reference[0]:+z.1f} %)" if has_share else ""
        return f"{_listed(reference + miss)} against {_listed(reference)} {unit}{share}"
    if not miss.any():
        return f"no error over {miss.size} values"
    rms, worst, step = np.sqrt(np.mean(miss**2)), miss[np.abs(miss).argmax()], "points" if unit == "%" else unit
    return f"{rms:.2g} {step} RMS over {miss.size} values, and {worst:+.2g} at worst"
