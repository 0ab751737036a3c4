"""A circuit beside a bench log: how they differ, and why."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._analysis.variation import _tolerance
from .._components.storage import Battery
from .._display import listed
from .._io.options import choice
from .._named import Named, unit_of
from . import phases
from .candidates import candidates
from .diagnosis import Diagnosis, Trial
from .fit import Explained
from .log import Log, as_log
from .overlay import SHIFT, Overlay, Samples
from .words import amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._circuit.circuit import Circuit

_OFF_SETPOINT = {"i_charge": 0.01, "v_reg": 0.001}
"""The share by which a log must differ from the model for a part to be named (assumed)."""


class Rms(Named):
    """By how much a model misses a log in each channel, as a root mean square."""

    _KIND = "channel"


class Comparison(Explained):
    """What `Circuit.compare` returns."""

    circuit: "Circuit"
    """The circuit as it was run beside the log: with the log's initial charge, length and temperature."""
    rms: Rms
    matches: bool
    """Whether the circuit follows the log within its noise."""
    is_explained: bool
    """Whether the circuit does so as it is, or with the first suspect."""
    _suspects: list[tuple[str, float]]
    _phases: dict[str, tuple[float | None, float | None]]
    _log: Log
    _models: dict[str, Log]

    @property
    def suspects(self) -> list[tuple[str, float]]:
        """`(path, value)` for the single changes that best explain the difference, best first."""
        return list(self._suspects)

    @property
    def phases(self) -> dict[str, tuple[float | None, float | None]]:
        """`(log, model)` for the currents, the voltage and the times of the first charge. None is not reached."""
        return dict(self._phases)

    def plot(self, *, title: str | None = None) -> "Figure":
        """The log with the circuit over it, and the circuit with the first suspect."""
        from .plots import overlay

        return overlay(self._log, self._models, title)


def overlay_of(circuit: "Circuit", log: object, samples: Samples) -> Overlay:
    choice("samples", samples, ("instant", "mean"))
    overlay = Overlay(circuit, as_log("log", log), samples or "instant")
    for doubt in overlay.doubts:
        warnings.warn(doubt, stacklevel=4)
    return overlay


def compare(circuit: "Circuit", log: Log, tolerance: float, samples: Samples) -> Comparison:
    tolerance, overlay = _tolerance(tolerance), overlay_of(circuit, log, samples)
    diagnosis = Diagnosis(overlay, candidates(overlay.circuit, overlay.log, tolerance))
    suspects = diagnosis.suspects
    best = suspects[0].point if suspects else diagnosis.unchanged
    is_explained = overlay.is_within_noise(best)
    # Where the circuit differs from the log, its own best start would hide some of that difference.
    start = {it.path: best.values.get(it.path, it.start) if is_explained else it.start for it in overlay.unknowns}
    models = {"circuit": overlay.model(start)}
    if suspects:
        models[f"with {_setting(suspects[0])}"] = overlay.model(best.values)
    measured, modelled = phases.figures(overlay.measured()), phases.figures(models["circuit"])
    both = {name: (measured.get(name), modelled.get(name)) for name in phases.FIGURES if name in measured | modelled}
    errors = [overlay.rms(model) for model in models.values()]
    lines = [
        *_verdict(diagnosis, errors, is_explained=is_explained),
        *([] if is_explained else _setpoints(diagnosis, both)),
        *_differences(both),
        start_in_words(overlay, start[SHIFT]),
        *overlay.doubts,
    ]
    return Comparison(
        circuit=overlay.circuit_at(start).replace(duration=overlay.log.time[-1] - start[SHIFT]),
        rms=Rms(errors[0]),
        matches=is_explained and not suspects,
        is_explained=is_explained,
        _suspects=[(it.candidate.path, it.value) for it in suspects],
        _phases=both,
        _log=overlay.whole,
        _models=models,
        _lines=lines,
    )


def rms_in_words(rms: dict[str, float]) -> str:
    return listed([f"{amount(value, unit_of(name), 2)} in {name}" for name, value in rms.items()]) + " (RMS)"


def start_in_words(overlay: Overlay, shift: float) -> str:
    late = shift - overlay.whole.time[0]
    where = f"{amount(abs(late), 's', 3)} {'after' if late > 0 else 'before'} the log's first row"
    return " ".join([f"The run begins {where if abs(late) > overlay.step else 'with the log'}.", *overlay.notes])


def _setting(trial: Trial) -> str:
    return f"{trial.candidate.path} = {amount(trial.value, trial.candidate.unit)}"


def _change(trial: Trial) -> str:
    candidate = trial.candidate
    meaning = f" ({candidate.meaning.partition('. ')[0].rstrip('.')})" if candidate.meaning else ""
    return f"{_setting(trial)}{meaning} in place of {amount(candidate.nominal, candidate.unit)}"


def _tolerance_in_words(trial: Trial) -> str:
    candidate = trial.candidate
    if candidate.choices:
        return "That selects another setting, so it is outside tolerance: a wrong part, or a bad joint."
    if candidate.limits is None:
        return "No tolerance applies to it."
    ends = " to ".join(amount(end, candidate.unit) for end in candidate.limits)
    if not candidate.path.startswith("device.spec."):
        return f"That is {'within' if trial.is_within_tolerance else 'outside'} its tolerance, which is {ends}."
    if min(abs(trial.value - limit) for limit in candidate.limits) < (candidate.limits[1] - candidate.limits[0]) / 200:
        return f"That is at the edge of the datasheet's tolerance of {ends}, and the chip may lie beyond it."
    return f"That is {'within' if trial.is_within_tolerance else 'outside'} the datasheet's tolerance of {ends}."


def _verdict(diagnosis: Diagnosis, errors: list[dict[str, float]], *, is_explained: bool) -> Iterator[str]:
    suspects, ties = diagnosis.suspects, diagnosis.ties()
    if is_explained and not suspects:
        yield f"The circuit matches the log within its noise: {rms_in_words(errors[0])}."
        return
    yield f"The circuit differs from the log by {rms_in_words(errors[0])}."
    if not is_explained:
        yield f"No single change explains the log, of {len(diagnosis.candidates)} that were tried."
    if suspects:
        share = f"{100 * diagnosis.share(suspects[0].point):.0f} % of the difference"
        # The share counts each row by its noise, and a large miss less than its square.
        is_wider = any(errors[1][name] > 1.1 * before for name, before in errors[0].items())
        share += " in most rows, but" if is_wider else ", and"
        yield (
            f"{'The likeliest cause' if is_explained else 'The nearest'} is {_change(suspects[0])}. "
            f"{_tolerance_in_words(suspects[0])} It removes {share} leaves "
            f"{rms_in_words(errors[1])}{', which is the noise' if is_explained else ''}."
        )
        if ends := diagnosis.level_range(suspects[0]):
            low, high = (amount(end, suspects[0].candidate.unit, 3) for end in ends)
            yield f"The log does not show its value well: at least {low} to {high} fits as well."
    for tie in ties:
        yield f"The log cannot tell that from {_change(tie)}. {_tolerance_in_words(tie)}"
    if others := [it for it in suspects[1:] if it not in ties]:
        shares = [f"{_setting(it)} ({int(100 * diagnosis.share(it.point))} %)" for it in others]
        yield f"Less of the difference is removed by {listed(shares, 'or')}."
    if is_explained:
        return
    if pair := diagnosis.best_pair():
        trials, point = pair
        remark = "That still leaves more than the noise, so the true causes may be others."
        if diagnosis.overlay.is_within_noise(point):
            remark = f"circuit.fit(log, {[it.candidate.path for it in trials]}) gives their uncertainties."
        changes = listed(list(map(_change, trials)))
        yield f"Two changes together remove {100 * diagnosis.share(point):.0f} %: {changes}. {remark}"
    if not (pair and diagnosis.overlay.is_within_noise(pair[1])):
        storage = diagnosis.overlay.given.storage
        if isinstance(storage, Battery) and storage._arguments["ocv"] is None:
            yield "The cell may differ from the built-in one, so fit it with Battery.fit and compare again."
        yield "Check that the circuit has the bench's source, loads, pins and temperatures."


def _setpoints(diagnosis: Diagnosis, both: dict[str, tuple[float | None, float | None]]) -> Iterator[str]:
    """The board sets its current and its voltage, so these point to a part even where the cell is modelled badly."""
    circuit = diagnosis.overlay.circuit
    for name, resistors, keys in circuit.device._spread()["causes"]:
        measured, modelled = both.get(name, (None, None))
        if not (measured and modelled and abs(measured / modelled - 1) > _OFF_SETPOINT.get(name, np.inf)):
            continue
        wanted, changes = circuit.device.setpoints[name] + measured - modelled, []
        for it in (it for it in diagnosis.candidates if it.path.rpartition(".")[2] in (*resistors, *keys[:1])):
            values = np.array(it.choices) if it.choices else np.geomspace(it.unknown.low, it.unknown.high, 10_001)
            misses = np.abs(circuit.replace({it.path: values}).device.setpoints[name] - wanted)
            if misses.min() < abs(measured - modelled) / 5:
                changes.append(f"{it.path} = {amount(values[misses.argmin()], it.unit)}")
        if changes:
            words, unit = phases.FIGURES[name]
            yield f"Whatever the cell, {listed(changes, 'or')} would give {words} of the log, {amount(measured, unit)}."


def _differences(both: dict[str, tuple[float | None, float | None]]) -> Iterator[str]:
    for name, (measured, modelled) in both.items():
        words, unit = phases.FIGURES[name]
        start = f"{words[0].upper()}{words[1:]} is"
        if measured is None or modelled is None:
            has, lacks = ("model", "log") if measured is None else ("log", "model")
            yield f"{start} {amount(measured or modelled or 0.0, unit)} in the {has}, and the {lacks} shows none."
            continue
        by = f"{100 * (measured / modelled - 1):+z.1f} %" if 0 < measured * modelled < 10 * modelled**2 else ""
        by = f"{1e3 * (measured - modelled):+z.0f} mV" if unit == "V" else by
        yield f"{start} {amount(measured, unit)} in the log and {amount(modelled, unit)} in the model" + (
            f" ({by})." if by else "."
        )
