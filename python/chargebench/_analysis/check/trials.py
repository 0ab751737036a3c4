"""The runs that `check` makes, and which of each run's problems count."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._circuit.circuit import Circuit
from ..._components.loads import PulsedLoad, load_list
from ..._components.signal import Signal
from ..._components.storage import Battery, Capacitor
from ..._core import Device
from ..._enums import Limit, Mode
from ..._results.calendar import DAY
from ..._results.endings import failure_of
from .. import codes
from ..explain.demand import steady
from ..explain.diagnosis import diagnose
from ..explain.phrases import percent, span
from ..explain.point import Point
from ..explain.run import Run
from ..explain.trace import tracing_options
from ..findings import Finding
from .variants import at_best, at_corner, charged, is_harvester, signals, stand_in_source, v_full

if TYPE_CHECKING:
    from ..._results.result import Result

_CHARGE_TIME = 2 * DAY
"""Twice the longest safety timer, which may run at half speed, and a margin."""
_LONGEST_DEFAULT = 366 * DAY
_HEATING_TIME = 900.0
"""Long enough for the junction to settle, and shorter than any timer."""
_START_TIME = 10.0
"""Long enough for any chip to start."""
_NEARLY_EMPTY = 0.85
"""Where no storage is given, a meter stands in at this share of the full voltage (assumed)."""
_NEARLY_FULL = 0.97
"""The same for the end of a fast charge (assumed)."""
_LEAST_CAPACITOR = Capacitor(100e-6)
"""Where a harvester is given no storage, it starts into the least that it may have (SLUSAH0F 7.3)."""
_MOST_STEPS = 300_000
"""For a run whose length the user has not chosen: a fraction of a second."""
_MOST_EVENTS = 200
"""For each circuit of a batch."""
_ERROR_LIMIT = 0.01

_ALL = frozenset(codes.CODES)
_OF_THE_AIR = frozenset({"too-cold", "too-hot", "thermal-shutdown"})
_TRACKING = frozenset({"tracking", "mppt-sample", "stiff-source"})
_FROM_FLAT = _ALL - _TRACKING - {*codes.OF_BOTH, "too-cold", "too-hot", "disabled", "protector", "uncertain-run"}
_FROM_FLAT |= {"early-termination"}


@dataclass(frozen=True)
class Trial:
    """One run, of whose problems those with the codes in `reports` count.

    preface: what comes before each finding.
    is_as_given: otherwise it reports no errors, since the user's circuit may never meet its conditions.
    is_typical: whether its extremes count against the ratings.
    has_mean_loads: whether loads that pulse or change count with their means.
    on_outage: what to say of an outage that the diagnosis takes for a harmless wait at the start.
    """

    circuit: Circuit
    reports: Collection[str]
    preface: str = ""
    is_as_given: bool = True
    is_typical: bool = True
    has_chosen_length: bool = False
    has_mean_loads: bool = False
    on_outage: str = ""
    until: tuple[Mode, ...] | None = None

    def run(self) -> "Result":
        options: dict[str, Any] = {"record": (), "errors": "nan", "progress": False, "memory_limit": np.inf}
        options |= {"max_events": _MOST_EVENTS if self.circuit.shape else None, "until": self.until}
        if is_harvester(self.circuit.device) and not self.circuit.shape and self.circuit.duration:
            # A harvester's diagnosis nearly always reads the trace, which would otherwise take a second run.
            options |= tracing_options(self.circuit.duration)
        is_bounded = not self.has_chosen_length and (self.circuit.duration or 0) <= _CHARGE_TIME
        return self.circuit.simulate(max_steps=_MOST_STEPS if is_bounded else None, _is_trial=True, **options)

    def findings(self, result: "Result", place: int) -> Iterator[Finding]:
        """Those of the circuit at a flat index of the checked batch."""
        index = tuple(map(int, np.unravel_index(place, result.shape))) if result.shape else ()
        if failure := failure_of(result, index):
            text = f"The trial run could not be finished, so problems may be missing here. The cause: {failure}."
            if "uncertain-run" in self.reports:
                yield Finding("warning", text, "a run", code="uncertain-run")
            return
        run = Run(result, index)
        problems = [point for point in self._problems(run) if point.code in self.reports]
        is_missed = run.totals["uptime"] < 1 and all(point.code != "outage" for point in problems)
        if self.on_outage and is_missed and ("outage" in self.reports or not self.reports):
            problems.append(
                Point(self.on_outage.format(span((1 - run.totals["uptime"]) * run.duration)), "warning", "outage")
            )
        for point in problems:
            severity = point.severity or "note"
            if not self.is_as_given and severity != "note":
                # A slow start that ends well, from a state that the circuit may never be in, is only worth knowing.
                severity = "note" if point.code == "cold-start" and run.saw(Mode.CHARGE) else "warning"
            yield Finding(
                severity, self.preface + point.text, point.source or f"a run of {span(run.duration)}", code=point.code
            )

    def _problems(self, run: Run) -> list[Point]:
        problems = diagnose(run, self.reports) if run.duration > 0 and self.reports else []
        if self.has_mean_loads and run.time_in(Limit.VOLTAGE) > run.time_in(Limit.CURRENT):
            # A load's mean may keep a charge from ending that its pauses would end.
            problems = [point for point in problems if point.code not in ("termination", "charge-timer")]
        if run.error > _ERROR_LIMIT:
            problems.append(
                Point(f"The energies of the trial run may be off by {percent(run.error)}.", "note", "uncertain-run")
            )
        return problems


def _default_length(circuit: Circuit) -> float:
    spans = [signal.period or float(signal.time[-1]) for signal in signals(circuit)]
    return min(max([_CHARGE_TIME, *spans]), _LONGEST_DEFAULT)


def _has_busy_loads(circuit: Circuit) -> bool:
    """Whether the loads' edges are too many to follow for two days, as those of a captured current are."""
    loads = load_list(circuit.load)
    has_signals = any(isinstance(value, Signal) for load in loads for value in load._numbers.values())
    if not (has_signals or sum(isinstance(load, PulsedLoad) for load in loads) > 1):
        return False
    options: dict[str, Any] = {"record": (), "errors": "nan", "progress": False, "max_events": 0, "_is_trial": True}
    probe = circuit.simulate(duration=_CHARGE_TIME / 48, max_steps=_MOST_STEPS // 20, memory_limit=np.inf, **options)
    return bool(np.any(probe.failed))


def trials(circuit: Circuit, *, has_source: bool) -> Iterator[Trial]:
    """Stand-ins take the place of a source or a storage that was not given, and what they cause is not reported."""
    device, reports = circuit.device, _ALL
    holds_charge, is_bare = isinstance(circuit.storage, Battery | Capacitor), circuit.storage is None
    if not has_source:
        yield from _unplugged(circuit) if holds_charge else ()
        reports -= {*codes.OF_THE_SOURCE, *codes.OF_BOTH}
        if is_harvester(device) or (is_bare and circuit.load is None and not circuit.pins):
            reports = _OF_THE_AIR
        circuit = circuit.replace(source=stand_in_source(device))
    if not holds_charge:
        reports -= {*codes.OF_THE_STORAGE, *codes.OF_BOTH} - (set() if is_bare else {"outage"})
    # Whoever chooses the length asks about that very run, in which even a wait at the start is an outage.
    chosen = Trial(
        circuit, reports, has_chosen_length=True, on_outage="A load had to wait {} for the circuit to start."
    )
    if circuit.duration is not None and is_bare and has_source:
        yield replace(chosen, reports=("outage", "uncertain-run"))

    # Only the run as given follows the loads' pulses. The others ask about the balance, for which a mean will do.
    means = [steady(load) for load in load_list(circuit.load)]
    smooth = Trial(circuit, reports)
    if means != load_list(circuit.load):
        smooth = Trial(circuit.replace(load=means), reports, has_mean_loads=True)
    length = circuit.duration or (_default_length(circuit) if holds_charge or signals(circuit) else _HEATING_TIME)
    whole = {"storage": _meter(circuit, _NEARLY_EMPTY) if is_bare else circuit.storage, "duration": length}
    smooth_run = replace(smooth, circuit=smooth.circuit.replace(**whole))
    if circuit.duration is not None and not is_bare:
        yield chosen
    else:
        yield smooth_run if is_bare or _has_busy_loads(circuit) else Trial(circuit.replace(**whole), reports)

    best = at_best(smooth.circuit)
    when = "" if best is smooth.circuit else ", with the source at its best and the air at its hottest"
    # With steady inputs, a charge from flat passes through all that the run as given does.
    for_corner = [smooth_run] if when or not holds_charge else []
    if holds_charge or (is_bare and is_harvester(device) and has_source):
        flat = charged(circuit.storage or _LEAST_CAPACITOR, device, is_full=False)
        from_flat = replace(
            smooth,
            circuit=best.replace(storage=flat, duration=_CHARGE_TIME, warm_start=False),
            reports=_FROM_FLAT & (reports if holds_charge else {"cold-start", "overload"}),
            preface=f"This happens once the storage is flat{when}. " if holds_charge else "",
            is_as_given=not holds_charge,
            until=(Mode.DONE, Mode.CHARGE) if _is_safe_once_awake(circuit) else (Mode.DONE,),
        )
        for_corner.append(from_flat)
        if when or flat != circuit.storage or circuit.duration is not None:
            yield from_flat
    if has_source:
        yield from _held(best, when)
    if reports != _OF_THE_AIR and (worst := at_corner(device)) is not None:
        yield from (_with_chip(trial, worst) for trial in for_corner)


def _is_safe_once_awake(circuit: Circuit) -> bool:
    """Whether it is a harvester whose loads all wait for a gate or a voltage, and so cannot undo its cold start."""
    waits = (getattr(load, "gate", None) or getattr(load, "v_on", None) is not None for load in load_list(circuit.load))
    return is_harvester(circuit.device) and all(waits)


def _meter(circuit: Circuit, share: float) -> Any:
    """Adding zeros keeps the batch's shape, where the storage alone gave it an axis."""
    return share * v_full(circuit.device) + np.zeros(circuit.shape)


def _held(best: Circuit, when: str) -> Iterator[Trial]:
    """What the other trials may pass too quickly to show, or not reach."""
    device, held = best.device, best.replace(load=None, duration=_HEATING_TIME)
    if best.storage is None and not is_harvester(device):
        nearly_full = held.replace(storage=_meter(best, _NEARLY_FULL))
        yield Trial(nearly_full, ("input-low",), is_as_given=False, is_typical=False)
    if isinstance(best.storage, Battery | Capacitor) and (is_harvester(device) or "v_mpp" in device.setpoints):
        preface = f"This happens while the storage has room{when}. "
        with_room = held.replace(storage=_meter(best, _NEARLY_EMPTY))
        yield Trial(with_room, _TRACKING, preface, is_as_given=False, is_typical=False)


def _with_chip(trial: Trial, worst: Device) -> Trial:
    preface = "This happens with a chip at the datasheet's unfavourable limits"
    preface += f", {trial.preface.removeprefix('This happens ')}" if trial.preface else ". "
    reports = frozenset(trial.reports) - {"uncertain-run", "start-up-wait", "oscillation", "too-cold", "too-hot"}
    circuit = trial.circuit.replace(device=worst)
    return replace(trial, circuit=circuit, reports=reports, preface=preface, is_as_given=False, is_typical=False)


def _unplugged(circuit: Circuit) -> Iterator[Trial]:
    """Whether the storage alone starts the chip, and carries each pulse when it is full."""
    if is_harvester(circuit.device):
        yield Trial(circuit.replace(duration=_START_TIME), ("hot-plug",), is_as_given=False)
    pulses = [np.max(load.duration) for load in load_list(circuit.load) if isinstance(load, PulsedLoad)]
    if (longest := max(pulses, default=0.0)) > 0:
        full = charged(circuit.storage, circuit.device, is_full=True)
        text = (
            "Even with the storage full, a single pulse pulls the load below its brown-out voltage for {}. Use more "
            "capacitance at the load, or storage of less resistance."
        )
        yield Trial(circuit.replace(storage=full, duration=longest, warm_start=True), (), on_outage=text)
