"""Checks one circuit, at its full length, against the solver's guarantees and against physics.

    violations(GENERATORS["realistic"]("BQ25504", 7))

The reference is the same circuit with `resolve=True`, which follows every cycle. That can take hours, so it gets a
budget of steps. If the whole run does not fit in the budget, the comparison covers the leading part that does fit, and
several windows that start from states along the averaged run. No clock is read, so the outcome is the same everywhere.

Each violation is a sentence that starts with its kind:

| Kind | Meaning |
|---|---|
| `error` | A run ended in `SimulationError` |
| `nan`, `ledger`, `overcharge`, `cause` | A check of `invariants.py` failed |
| `accuracy` | An averaged run differs from the resolved one, and gave no warning |
| `warning` | A run warned of its estimated error. Its differences from the resolved run are of this kind too |
| `cost` | An averaged run took too many steps |

A run may also warn that its circuit is too sensitive to be averaged, which keeps the guarantees. `findings` lists that
as `sensitive`, and as `caught` if the run does differ from the resolved one.
"""

import math
import warnings
from dataclasses import dataclass, replace
from functools import partial

import chargebench as cb
import invariants
from bench import ledger
from random_circuits import Circuit, random_circuit
from realistic_circuits import DAY, HOUR, realistic_circuit

# For each chemistry, an RC pair in Ω·Ah with its time constant.
_PAIRS = {"li-ion": (0.05, 30.0), "nmc": (0.135, 600.0), "lifepo4": (0.045, 100.0), "lead-acid": (0.03, 300.0)}


def with_constant_cells(generator, chip, seed):
    """The generator's circuit, with a constant circuit of one RC pair in place of a full cell."""
    circuit = generator(chip, seed)
    battery = circuit.inputs["storage"]
    if not isinstance(battery, cb.Battery):
        return circuit
    if battery.parameters:
        ohms, seconds = _PAIRS[battery.chemistry]
        battery = battery.replace(rc=[(ohms / battery.capacity_ah, seconds / (ohms / battery.capacity_ah))])
    return replace(circuit, inputs=circuit.inputs | {"storage": battery.replace(protector_delay=0)})


GENERATORS = {
    "realistic": realistic_circuit,
    "random": random_circuit,
    "random-days": partial(random_circuit, durations=(10, 3e5)),
}
GENERATORS |= {f"{name}-constant": partial(with_constant_cells, generator) for name, generator in GENERATORS.items()}
"""Each makes a circuit from a chip's name and a seed."""

BUDGET = 300_000
"""The steps that one resolved run may take by default. One circuit spends up to about five times as many."""
WINDOW_SHARE = 0.25
"""Each window gets this share of the budget."""
WINDOW_HOURS = (5.5, 12.25, 17.5, 8.75, 22.0, 15.1)
"""One window starts at each of these times of day. Solar circuits oscillate most at dawn and dusk."""
COARSE_SAMPLES = 10
"""A part of a run is also simulated with only this many samples, because only cycles that fit in `dt` are averaged."""
MOST_STEPS = 20_000_000
"""An averaged run is given up after this many steps."""

TOLERANCE = 0.01
"""Of the throughput for energies, of the run for times, and of the value for voltage extremes."""
NO_VOLTAGE = 1e-3
"""An extreme near 0 V may differ by this many volts, since 1 % of it is next to nothing."""
COST_FACTOR = 1.2
"""An averaged run may take this many times the steps of the resolved run."""
COST_ALLOWANCE = 200
"""It may take this many steps more, so that a very short run can afford one attempt at averaging."""

_WHOLE_RUN_SAMPLINGS = {"record=()": {"record": ()}, "default samples": {}}


def violations(circuit, budget=BUDGET):
    """Returns a list of sentences, which is empty if all is well. `budget` is the steps of one resolved run."""
    return only_violations(findings(circuit, budget))


def only_violations(found):
    return [sentence for sentence in found if not sentence.startswith(("sensitive:", "caught:"))]


def findings(circuit, budget):
    whole = _Part(circuit, "whole run", circuit.duration)
    found = []
    try:
        averaged = []
        for name, options in _WHOLE_RUN_SAMPLINGS.items():
            averaged.append(whole.run(name, **options))
            found += _check_alone(averaged[-1])
        resolved = whole.resolve_within(budget)
        found += _check_alone(resolved)
        if resolved.part is whole:
            for run in averaged:
                found += _compare(run, resolved)
        else:
            found += _check_part(resolved, _WHOLE_RUN_SAMPLINGS)
            for window in _windows(circuit):
                resolved = window.resolve_within(math.ceil(WINDOW_SHARE * budget))
                found += _check_alone(resolved)
                found += _check_part(resolved, {"record=()": {"record": ()}})
    except _RunError as error:
        found.append(str(error))
    return found


def violations_in_first(seconds, circuit):
    """The same for the first `seconds` alone, which also get a coarse `dt`."""
    resolved = _Part(circuit, "whole run", circuit.duration).shortened_to(seconds).resolve_within(BUDGET)
    return only_violations([*_check_alone(resolved), *_check_part(resolved, _WHOLE_RUN_SAMPLINGS)])


class _RunError(Exception):
    """A run ended in a `SimulationError`. The message is the violation."""


class _OutOfStepsError(_RunError):
    def __init__(self, message, time):
        super().__init__(message)
        self.time = time


@dataclass(frozen=True)
class _Part:
    """A stretch of a circuit's run, which starts from the state `initial` or else from power-up."""

    circuit: Circuit
    name: str
    duration: float
    initial: cb.State | None = None

    @property
    def start(self):
        return 0.0 if self.initial is None else self.initial.time

    def run(self, sampling, max_steps=MOST_STEPS, **options):
        """`sampling` names the `options` in messages."""
        where = f"[{self.name}, {sampling}]"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", cb.AccuracyWarning)
            try:
                result = self.circuit.simulate(
                    duration=self.duration, initial=self.initial, max_steps=max_steps, progress=False, **options
                )
            except cb.SimulationError as error:
                if "max_steps" in str(error):
                    raise _OutOfStepsError(f"cost: {error} {where}", error.time) from error
                raise _RunError(f"error: {error} {where}") from error
        warned = " ".join(str(it.message) for it in caught if issubclass(it.category, cb.AccuracyWarning))
        return _Run(self, where, result, "sensitive" if "so sensitive" in warned else warned and "warning")

    def resolve_within(self, budget):
        """The resolved run of this part, or of as much of its beginning as fits in `budget` steps."""
        part = self
        while True:
            try:
                return part.run("resolve=True", budget, record=(), resolve=True)
            except _OutOfStepsError as error:
                # Stop a little earlier than the budget did, at a length that can be typed in to repeat the run.
                duration = float(f"{0.98 * min(error.time - self.start, part.duration):.3g}")
                if duration <= 0:
                    raise
                part = self.shortened_to(duration)

    def shortened_to(self, duration):
        name = f"first {duration:g} s" if self.initial is None else f"{duration:g} s from {self.start:.9g} s"
        return replace(self, name=name, duration=duration)


@dataclass(frozen=True)
class _Run:
    part: _Part
    where: str
    result: cb.Result
    warning: str
    """The kind of its warning, or nothing."""


def _window_starts(duration):
    """Spread evenly over the run. In a run of several days, each is moved to its own time of day."""
    starts = [duration * (k + 0.5) / len(WINDOW_HOURS) for k in range(len(WINDOW_HOURS))]
    if duration < 2 * DAY:
        return starts
    moved = (start // DAY * DAY + hour * HOUR for start, hour in zip(starts, WINDOW_HOURS, strict=True))
    return sorted(start for start in moved if start < duration)


def _windows(circuit):
    """Parts that start along the averaged run, and last until its end. One averaged pass reaches all of them."""
    state, time = None, 0.0
    # This `dt` averages the same cycles as `record=()` does in the whole run: those that fit 500 times in it.
    dt = 4 * circuit.duration / 500
    for start in _window_starts(circuit.duration):
        approach = _Part(circuit, f"from {time:.9g} s to {start:.9g} s", start - time, state)
        state, time = approach.run(f"dt={dt:g}", dt=dt, record=["v_bat"]).result.state, start
        yield _Part(circuit, f"from {start:.9g} s to the end", circuit.duration - start, state)


def _check_part(resolved, samplings):
    """Averages the part that `resolved` covers, once with each of `samplings` and once with a coarse `dt`."""
    dt = resolved.part.duration / COARSE_SAMPLES
    for name, options in (samplings | {f"dt={dt:g}": {"dt": dt}}).items():
        averaged = resolved.part.run(name, **options)
        yield from _check_alone(averaged)
        yield from _compare(averaged, resolved)


def _check_alone(run):
    """The checks that need no reference."""
    circuit, summary = run.part.circuit, run.result.summary
    found = list(invariants.bookkeeping(run.result))
    if run.part.initial is None:
        # A window inherits its voltage and its faults from before its start, so their causes may lie outside it.
        found += invariants.overcharge(circuit, summary)
        found += invariants.faults_without_cause(circuit, summary)
    if run.warning:
        found.append(f"{run.warning}: AccuracyWarning, with an estimated error of {run.result.stats.error:.2%}")
    return [f"{sentence} {run.where}" for sentence in found]


def _compare(averaged, resolved):
    if differences := list(_differences(averaged.result.summary, resolved.result.summary)):
        kind = {"": "accuracy", "warning": "warning", "sensitive": "caught"}[averaged.warning]
        yield f"{kind}: {', '.join(differences)} {averaged.where}"
    steps, resolved_steps = averaged.result.stats.steps, resolved.result.stats.steps
    if steps > COST_FACTOR * resolved_steps + COST_ALLOWANCE:
        yield f"cost: {steps:,.0f} steps, where resolve=True takes {resolved_steps:,.0f} {averaged.where}"


def _differences(averaged, resolved):
    """Guarantee 4, on two summaries."""
    throughput = sum(map(abs, ledger(resolved))) / 2
    energy_tolerance = TOLERANCE * throughput + invariants.NO_ENERGY

    def beyond(tolerance, name, unit, ours, reference):
        # Both energies available may be infinite. Their difference is then NaN, which passes.
        if abs(ours - reference) > tolerance:
            yield f"{name} is {ours:.5g}{unit} instead of {reference:.5g}{unit} ± {tolerance:.2g}"

    for name in ("energy_in", "energy_loss", "energy_load", "energy_storage"):
        yield from beyond(energy_tolerance, name, " J", averaged[name], resolved[name])
    # A source can offer far more than the throughput, so its offer is held to 1 % of itself.
    offers = averaged.energy_available, resolved.energy_available
    yield from beyond(max(energy_tolerance, TOLERANCE * min(offers)), "energy_available", " J", *offers)

    for name in ("v_bat_min", "v_bat_max"):
        tolerance = max(TOLERANCE * abs(resolved[name]), NO_VOLTAGE)
        yield from beyond(tolerance, name, " V", averaged[name], resolved[name])

    yield from beyond(TOLERANCE, "uptime", "", averaged.uptime, resolved.uptime)
    for condition in (*cb.Mode, *cb.Limit, *cb.Fault):
        name, times = f"time_in({condition})", (averaged.time_in(condition), resolved.time_in(condition))
        yield from beyond(TOLERANCE * resolved.duration, name, " s", *times)

    for fault in cb.Fault:
        ours, reference = averaged.first(fault), resolved.first(fault)
        if math.isnan(ours) and not math.isnan(reference):
            yield f"{fault} at {reference:.6g} s is missed"
        if math.isnan(reference) and not math.isnan(ours):
            yield f"{fault} at {ours:.6g} s is invented"
    if averaged.uptime == 1 and resolved.uptime < 1:
        yield f"a brown-out of {(1 - resolved.uptime) * resolved.duration:.3g} s is missed"
    if resolved.uptime == 1 and averaged.uptime < 1:
        yield f"a brown-out of {(1 - averaged.uptime) * averaged.duration:.3g} s is invented"
