"""`Device.check`: the board against its ratings, and what trial runs of the circuit show."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._circuit.circuit import SURROUNDINGS, Circuit
from ..._core import Device
from ..codes import checked_codes
from ..findings import SEVERITIES, Finding, Findings, of_circuits
from .expectations import unexpected
from .stress import Stress
from .trials import Trial, trials

_CONDITIONS = ("duration", *SURROUNDINGS, "warm_start")
_WIRING = ("current-pin", "voltage-pin", "ts-network", "threshold-order", "gate", "disabled")
_SAME_PROBLEM = {"sagging-input": "dropout"}
"""A supply with too little headroom shows as either, depending on the chip's tolerances."""
_Found = tuple[Finding, Any]
"""A finding, and the flat indices of the circuits that have it."""


def check(
    device: Device, parts: tuple[Any, Any, Any], conditions: tuple[Any, ...], ignore: object, expect: object
) -> Findings:
    ignored, (source, storage, load) = checked_codes(ignore), parts
    given = {name: value for name, value in zip(_CONDITIONS, conditions, strict=True) if value is not None}
    circuit = Circuit(device, 0.0 if source is None else source, storage, load, **given)

    def review(observed: Any) -> list[_Found]:
        surroundings, duration = list(circuit._surroundings().values()), circuit.duration or np.inf
        rows = device._review((circuit.source, storage, load), surroundings, source is not None, duration, observed)
        found = [(Finding(severity, text, where, code=code), at) for severity, code, _, text, where, at in rows]
        return [(finding, at) for finding, at in found if finding.code not in ignored]

    # The runs repeat the warnings that building the circuit has given, and their accuracy has a finding of its own.
    with warnings.catch_warnings(action="ignore"):
        found = review(np.empty(0))
        # An error in the board's wiring is the cause of whatever a run would show.
        is_open = np.ones(int(np.prod(circuit.shape)), dtype=bool)
        for finding, indices in found:
            is_open[indices] &= finding.severity != "error" or finding.code not in _WIRING
        if is_open.any():
            stress = Stress(circuit, has_source=source is not None)
            shown = list(_shown(trials(circuit, has_source=source is not None), is_open, stress, ignored))
            found = review(stress.observed()) + shown
    found += [it for it in unexpected(device, expect, circuit.shape) if it[0].code not in ignored]
    found.sort(key=lambda it: SEVERITIES.index(it[0].severity))
    return Findings(of_circuits(finding, indices, circuit.shape) for finding, indices in found)


def _shown(planned: Iterator[Trial], is_open: Any, stress: Stress, ignored: set[str]) -> Iterator[_Found]:
    """The problems of all trials. One that an earlier trial has shown as badly is not told again."""
    merged: dict[tuple[str, str], tuple[Finding, list[int]]] = {}
    known: dict[tuple[int, str], int] = {}
    is_open = is_open.copy()
    for trial in planned:
        if not is_open.any():
            break
        result = trial.run()
        if trial.is_typical:
            stress.take_in(result)
        for place in np.flatnonzero(is_open).tolist():
            for finding in trial.findings(result, place):
                rank = SEVERITIES.index(finding.severity)
                if finding.code in ignored or known.get((place, finding.code), len(SEVERITIES)) <= rank:
                    continue
                if not trial.is_typical and (place, _SAME_PROBLEM.get(finding.code)) in known:
                    continue
                known[place, finding.code] = rank
                merged.setdefault((finding.code, finding.severity), (finding, []))[1].append(place)
                is_open[place] &= finding.severity != "error"
    for (code, severity), (finding, places) in merged.items():
        # A note gives way to a warning of the same code from a later trial.
        if kept := sorted(place for place in places if SEVERITIES[known[place, code]] == severity):
            yield finding, kept
