"""Fits some values of a circuit to a log."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import wrong_type
from .._errors import InputError
from .._quoting import quoted
from .._types import Floats
from .candidates import Candidate, candidates, number_at, unit_at
from .comparison import Rms, overlay_of, rms_in_words, start_in_words
from .fit import Fit
from .log import Log
from .overlay import SHIFT, Overlay, Samples
from .search import NOTICEABLE, Point, Search, Unknown
from .words import amount, plus_minus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._circuit.circuit import Circuit

# All of these are assumed.
_FACTOR = 12.0
"""How far a value may be from the circuit's own."""
_TEMPERATURES = (-60.0, 150.0)
_ALIKE = 0.99
"""Values whose errors are more correlated than this cannot be told apart, unless both are known well all the same."""
_TIED = 0.9999
"""Values that are more correlated than this differ by less than the error of their slopes, so nothing bounds them."""
_KNOWN_WELL = 0.01
_LEVEL_SHARE = 0.2
"""The log does not show a value that has no slope, and that fits as well when it moves by this share."""


class CircuitFit(Fit):
    """What `Circuit.fit` returns. `values` and `errors` are by path."""

    circuit: "Circuit"
    """The circuit with the fitted values, and with the log's initial charge."""
    rms: Rms
    _log: Log
    _models: dict[str, Log]

    def plot(self, *, title: str | None = None) -> "Figure":
        """The log, with the circuit over it before and after the fit."""
        from .plots import overlay

        return overlay(self._log, self._models, title)


def fit_circuit(circuit: "Circuit", log: Log, free: Iterable[str], samples: Samples) -> CircuitFit:
    if not isinstance(free, Iterable):
        raise wrong_type("free", free, "a list of paths, such as ['device.r_iset', 'storage.capacity_ah']")
    paths = [free] if isinstance(free, str) else list(free)
    if not paths:
        raise InputError("free must have at least one path, such as 'storage.capacity_ah'")
    overlay = overlay_of(circuit, log, samples)
    known = {it.path: it for it in candidates(overlay.circuit, overlay.log, 0.0)}
    unknowns = list({it.path: it for it in (_unknown(overlay, path, known) for path in paths)}.values())
    if {"storage.soc", "storage.voltage"} <= set(paths):
        raise InputError("storage.soc and storage.voltage both set the initial charge; free only one of them")
    search = overlay.search(*unknowns)
    point = _best(search, range(len(unknowns)))

    covariance = search.covariance(point)[: len(unknowns), : len(unknowns)] * _inflation(overlay, point)
    errors, doubts = {}, []
    for place, it in enumerate(unknowns):
        errors[it.path], (low, high) = float(np.sqrt(covariance[place, place])), search.level_range(point, place)
        value, has_no_slope = point.values[it.path], _has_no_slope(it, point, errors[it.path])
        # Noise may draw a value to where it just begins to act, which gives it a slope on that side only.
        is_open = any(bound and np.isclose(end, bound, 1e-6, 0) for end, bound in ((low, it.low), (high, it.high)))
        if high - low > _LEVEL_SHARE * abs(value) and (has_no_slope or is_open):
            errors[it.path], unit = np.inf, unit_at(circuit, it.path)
            point = search.at(point.values | {it.path: it.start}) if low <= it.start <= high else point
            doubts.append(
                f"The log does not show {it.path}: anything from {amount(low, unit, 3)} to {amount(high, unit, 3)} "
                "fits as well. Leave it out of free."
            )
        elif has_no_slope and np.abs(_correlation(covariance)[place]).sum() < 1.5:
            # A value that only moves an edge between two rows is known to the range that keeps it there.
            errors[it.path] = (high - low) / 2
        else:
            errors[it.path] = max(errors[it.path], max(value - low, high - value) / np.sqrt(NOTICEABLE))
    values = {it.path: point.values[it.path] for it in unknowns}
    doubts += _doubts(unknowns, values, errors, covariance)
    is_tied = np.abs(_correlation(covariance) - np.eye(len(covariance))) > _TIED
    errors |= {it.path: np.inf for place, it in enumerate(unknowns) if is_tied[place].any()}
    model = overlay.model(point.values)
    rms = overlay.rms(model)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    lines = [f"The fitted circuit misses the log by {rms_in_words(rms)}."]
    if not overlay.is_within_noise(point):
        lines.append("That is more than the log's noise, so something else differs too, and may bias these values.")
    for path, value in values.items():
        unit = unit_at(circuit, path)
        was = number_at(overlay.circuit, path) or 0.0
        lines.append(f"{path} is {plus_minus(value, errors[path], unit)}, in place of {amount(was, unit)}.")
    before = overlay.model({it.path: it.start for it in overlay.unknowns})
    return CircuitFit(
        circuit=circuit.replace({path: value for path, value in point.values.items() if path != SHIFT}),
        rms=Rms(rms),
        _values=values,
        _errors=errors,
        _log=overlay.whole,
        _models={"before": before, "fitted": model},
        _lines=[*lines, *doubts, start_in_words(overlay, point.values[SHIFT]), *overlay.doubts],
    )


def _unknown(overlay: Overlay, path: str, known: dict[str, Candidate]) -> Unknown:
    value = number_at(overlay.circuit, path)
    if value is None or path in ("duration", "dt", "storage.cells"):
        raise InputError(f"{quoted(path)} cannot be fitted; each of free must lead to one number that can vary freely")
    if path in known and known[path].choices:
        raise InputError(f"{quoted(path)} selects one of a few settings, so it cannot be fitted; compare() tries each")
    if path in known and not path.startswith(("device.spec.", "temp_")):
        return known[path].unknown
    if path == "storage.soc":
        return Unknown(path, value, 0.0, 1.0, 0.25)
    if unit_at(overlay.circuit, path) == "°C":
        return Unknown(path, value, min(_TEMPERATURES[0], value), max(_TEMPERATURES[1], value), 100.0)
    if value == 0 or np.isinf(value):
        raise InputError(f"{quoted(path)} is {value:g}, which gives a fit no size to start from; give it a rough value")
    # A chip's value may go beyond its limits here, but a threshold or a gain is never off by much.
    factor = 2.0 if path.startswith("device.spec.") or path == "storage.voltage" else _FACTOR
    low, high = sorted((value / factor, value * factor))
    return Unknown(path, value, low, high, abs(value) / factor / 10)


def _best(search: Search, places: range) -> Point:
    """From the circuit's own values, and from a wide scan of each, which gets past a value that has no effect yet."""
    starts = [search.at({}), *(search.scan([{}], place) for place in places)]
    point = min((search.refine(start.values) for start in starts), key=lambda it: it.cost)
    for place in places:
        if (scanned := search.scan([point.values], place)).cost < point.cost - NOTICEABLE:
            point = search.refine(scanned.values)
    return search.polish(point, places)


def _inflation(overlay: Overlay, point: Point) -> float:
    """Misses beyond the noise run alike through many rows, which then count as fewer measurements."""
    if overlay.is_within_noise(point):
        return 1.0
    misses = overlay.misses({path: np.array([value]) for path, value in point.values.items()})[0]
    softened = np.arcsinh(misses)
    alike = min(float(softened[1:] @ softened[:-1] / (softened @ softened)), 1 - 10 / len(misses))
    return max(point.cost / len(misses), 1.0) * max((1 + alike) / (1 - alike), 1.0)


def _has_no_slope(unknown: Unknown, point: Point, error: float) -> bool:
    """Whether its error is near that of a value without any effect, which is its whole range."""
    span = unknown.position(unknown.high) - unknown.position(unknown.low)
    return bool(error > span * np.hypot(unknown.scale, point.values[unknown.path]) / 10)


def _correlation(covariance: Floats) -> Floats:
    spreads = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(spreads, spreads))


def _doubts(
    unknowns: list[Unknown], values: dict[str, float], errors: dict[str, float], covariance: Floats
) -> Iterator[str]:
    for it in unknowns:
        position, ends = it.position(values[it.path]), [it.position(it.low), it.position(it.high)]
        if np.isfinite(errors[it.path]) and any(abs(position - end) < 1e-3 * np.ptp(ends) and end for end in ends):
            yield f"{it.path} ended at {values[it.path]:.4g}, the edge of the range that is searched."
    correlation = _correlation(covariance)
    for first, second in combinations(range(len(unknowns)), 2):
        pair = [unknowns[first].path, unknowns[second].path]
        is_known = all(errors[path] < _KNOWN_WELL * abs(values[path]) for path in pair)
        if abs(correlation[first, second]) > (_TIED if is_known else _ALIKE):
            yield (
                f"{pair[0]} and {pair[1]} cannot be told apart by this log, since a change in one makes up for a "
                "change in the other. Fit only one of them, or log more channels."
            )
