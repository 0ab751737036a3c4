"""A circuit lined up with a log, and its misses at the log's rows."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from .._components.signal import Signal
from .._components.storage import Battery, Capacitor
from .._display import with_unit
from .._enums import Mode
from .._errors import InputError
from .._named import unit_of
from .._types import Floats
from . import mismatches, phases, rows
from .log import Log
from .search import Point, Search, Unknown, cost_of

if TYPE_CHECKING:
    from .._circuit.circuit import Circuit
    from .._results.result import Result

Samples: TypeAlias = Literal["instant", "mean"]

SHIFT = "shift"
"""The unknown that is the time, on the log's clock, at which the run begins."""
# All the numbers below are assumed.
_MOST_ROWS = 4000
"""A longer log is averaged down to this."""
_FLOORS = {"V": 2.5e-4, "A": 1e-3, "°C": 1e-2}
"""No miss counts below this share of a channel's largest value, however quiet the log is."""
_LONGEST_LEAD = 1200.0
"""The seconds after which a cell under a steady current no longer shows when that current began."""
_MOST_EDGES = 0.05
"""Where more of the rows lie beside an edge, the edges are what the log is about."""
_FAILED = 1e4
"""The miss, in every row, of a circuit that cannot be built or run."""
_MOST_STEPS = (20_000, 20)
"""A trial may take this many solver steps, and this multiple of the circuit's own."""


class Overlay:
    """The log's start and the storage's initial charge are known only roughly, so both are unknowns of every fit."""

    def __init__(self, circuit: "Circuit", log: Log, samples: Samples) -> None:
        mismatches.check(circuit, log)
        self.given, self.whole, self.log = circuit, log, rows.thinned(log, _MOST_ROWS, keeps_steps=False)
        self.samples: Samples = samples if self.log is log else "mean"
        self._is_centred = self.log is not log
        self.step = max(rows.short_step(self.log.time), float(np.ptp(self.log.time)) / (2 * _MOST_ROWS))
        self.channels = [name for name in log.channels if name != "temp_battery" or circuit.enclosure is not None]
        if not self.channels:
            raise InputError("the log has only temp_battery, so it has no channel to compare; add v_bat or i_bat")
        self.doubts, self.notes = list(mismatches.gaps(log)), list[str]()
        self._most_steps: int | None = None
        self._sigmas = {name: self._sigma(name) for name in self.channels}
        self._charge = phases.first_charge(self.log)
        self._line_up()

    # Running

    def misses(self, values: Mapping[str, Floats]) -> Floats:
        """For a batch of values by path: each circuit's misses, in standard deviations of the log's noise."""
        count = len(next(iter(values.values())))
        # Circuits that differ only in their shift share a run.
        paths = [path for path in values if path != SHIFT]
        table = np.array([np.zeros(count), *(values[path] for path in paths)])
        _, firsts, runs = np.unique(table, return_index=True, return_inverse=True, axis=1)
        try:
            result = self._run({path: values[path][firsts] for path in paths}, "nan")
        except InputError:
            if count == 1:
                return np.full((1, self._rows.sum() * len(self.channels) + 1), _FAILED)
            return np.vstack([self.misses({path: it[[k]] for path, it in values.items()}) for k in range(count)])
        shifts = np.broadcast_to(values.get(SHIFT, self._shift), count)
        places = self._places(self.log.time[self._rows] - shifts[:, None], len(result.time))
        parts = []
        for name in self.channels:
            model = self._at_rows(name, np.atleast_2d(result[name])[runs.ravel()], *places)
            parts.append((model - self.log[name][self._rows]) / self._sigmas[name][0][self._rows])
        parts.append(self._late_termination(result, runs.ravel(), shifts)[:, None])
        misses = np.hstack(parts)
        misses[np.atleast_1d(result.failed)[runs.ravel()]] = _FAILED
        return misses

    def search(self, *unknowns: Unknown) -> Search:
        """Over `unknowns`, and then over the start. A path to the initial charge takes the place of the overlay's."""
        has_start = any(it.path in ("storage.soc", "storage.voltage") for it in unknowns)
        return Search(self.misses, [*unknowns, *(it for it in self.unknowns if it.path == SHIFT or not has_start)])

    def circuit_at(self, values: Mapping[str, Any]) -> "Circuit":
        return self.circuit.replace({path: value for path, value in values.items() if path != SHIFT})

    def model(self, values: Mapping[str, float]) -> Log:
        """One circuit at the times of the log's rows, from the first that is compared."""
        result, time = self._run(values, "raise"), self.log.time[self._rows]
        before, share = self._places(time[None] - values[SHIFT], len(result.time))
        channels = {}
        for name in self.channels:
            # Across an edge the nearer sample counts, since the board never has a value in between.
            jumps = np.abs(np.diff(result[name]))
            is_edge = jumps > 4 * rows.without_spikes(jumps)
            shares = np.where(is_edge[before], share.round(), share)
            channels[name] = self._at_rows(name, result[name][None], before, shares)[0]
        return Log._unchecked(time, channels)

    def measured(self) -> Log:
        """The rows that are compared."""
        return self.log.between(self.log.time[self._rows][0])

    def rms(self, model: Log) -> dict[str, float]:
        """Without the few rows beside an edge of the log, where a moment's difference would outweigh all else."""
        is_edge = np.any([_jumps(self.log[name], self._floored(name)[0])[self._rows] for name in self.channels], axis=0)
        kept = ~is_edge | (is_edge.mean() > _MOST_EDGES)
        misses = {name: (model[name] - self.log[name][self._rows])[kept] for name in self.channels}
        return {name: float(np.sqrt(np.mean(miss**2))) for name, miss in misses.items()}

    def _run(self, values: Mapping[str, Any], errors: str) -> "Result":
        options = {
            "record": self.channels,
            "samples": self.samples,
            "max_events": 0,
            "progress": False,
            "_is_trial": True,
        }
        circuit = self.circuit_at(values)
        if errors == "raise":
            return circuit.simulate(**options)
        with warnings.catch_warnings(action="ignore"):
            return circuit.simulate(**options, errors=errors, max_steps=self._most_steps)

    def _places(self, times: Floats, count: int) -> tuple[Any, Floats]:
        """The sample before each time, and the share of the way to the next."""
        # A mean is stamped with the end of its interval, and a block of the log with its middle.
        way = np.clip(times / self.step + 0.5 * self._is_centred, 0, count - 1)
        before = np.minimum(way.astype(int), count - 2)
        return before, way - before

    def _at_rows(self, name: str, samples: Floats, before: Any, share: Floats) -> Floats:
        model = _between(samples, before, share)
        if not self._has_pulses:
            return model
        # Whether a row falls on a short pulse is chance, so the model's own count only where the log has one too.
        calm, measured = _between(rows.without_spikes(samples), before, share), self.log[name][self._rows]
        return np.where(np.abs(calm - measured) < np.abs(model - measured), calm, model)

    def _late_termination(self, result: "Result", runs: Any, shifts: Floats) -> Floats:
        """The rows show the time of termination only in stairs. This miss gives least squares a slope to follow."""
        if self._charge is None or self._charge.stop is None or "i_term" not in self.given.device.setpoints:
            return np.zeros(len(shifts))
        before, after = self.log.time[self._charge.stop - 1 : self._charge.stop + 1]
        done = np.nan_to_num(np.atleast_1d(result.summary.first(Mode.DONE))[runs], nan=result.time[-1]) + shifts
        return np.asarray((done - (before + after) / 2) / (max(after - before, self.step) / 2) * self._terminates)

    # Noise

    def _sigma(self, name: str) -> tuple[Floats, Floats]:
        """What a miss is measured by in each row, and the noise within that."""
        sigma, noise = self._floored(name)
        # A row beside an edge may fall on either side of it.
        return np.hypot(sigma, _jumps(self.log[name], sigma) / 2), noise

    def _floored(self, name: str) -> tuple[Floats, Floats]:
        """The noise with its floor, and without."""
        values, unit = self.log[name], unit_of(name)
        noise = rows.noise(self.log.time, values)
        sizes = [np.abs(rows.without_spikes(self.log[name])).max(), mismatches.usual_size(self.given, unit) / 10]
        return np.hypot(noise, _FLOORS[unit] * max(*sizes, 1e-9)), noise

    def excess(self, point: Point) -> float:
        """How much of a cost the log's noise does not account for."""
        expected = sum(cost_of((noise / sigma)[self._rows]) for sigma, noise in self._sigmas.values())
        return max(point.cost - float(expected), 0.0)

    def is_within_noise(self, point: Point) -> bool:
        count = int(self._rows.sum())
        return bool(self.excess(point) <= count / 2 + 4 * np.sqrt(2 * count * len(self.channels)))

    # Lining up

    def _line_up(self) -> None:
        log, circuit = self.log, self.given
        self._has_pulses, self._terminates = False, False
        options = []
        if has_clock := bool(mismatches.timed_inputs(circuit)):
            # The circuit's signals have a clock of their own, which the log may share.
            is_shared = 0 <= log.time[0] < (circuit.duration or np.ptp(log.time))
            options.append(self._start_at(0.0 if is_shared else float(log.time[0]), is_free=False))
        first = self._charge.first if self._charge else 0
        self._start_at(float(log.time[max(first - 1, 0)]), is_free=False)
        shift = float(log.time[first] - self._own_delay()) if self._charge else float(log.time[0])
        is_free = self._charge is not None and first == 0 and not has_clock
        if log.time[-1] - shift > 2 * self.step:
            options.append(self._start_at(shift, is_free=is_free))
        # The circuit's own clock is kept unless the other start is clearly better.
        best = min(enumerate(options), key=lambda option: option[1][0] * (1 + option[0]))[1] if options else None
        self._start_at(*(best[1:] if best else (float(log.time[0]), False)))

        result = self._run({}, "raise")
        mismatches.check_beside_model(self.circuit, log, result)
        self._most_steps = _MOST_STEPS[0] + _MOST_STEPS[1] * int(result.stats.steps)
        self._has_pulses = self.samples == "instant" and any(
            (np.abs(result[name] - rows.without_spikes(result[name]))[2:] > np.median(self._sigmas[name][0])).any()
            for name in self.channels
        )
        # A charge that ends with the light, or with a pulled plug, has no termination to match.
        self._terminates = "time_taper" in phases.figures(log) or log.v_bat is None

    def _own_delay(self) -> float:
        """When the model's charge begins."""
        result = self._run({}, "nan")
        row = phases.onset(Log._unchecked(result.time, {name: result[name] for name in self.channels}))
        return self.step if row is None else max(float(result.time[row]) - self.step / 2 * self._is_centred, 0.0)

    def _start_at(self, shift: float, is_free: bool) -> tuple[float, float, bool]:
        """Lets the run begin at `shift`, or with `is_free` well before it. Returns the mean cost and its arguments."""
        log, step = self.log, self.step
        edge = slice(max(int(np.searchsorted(log.time, shift, "right")) - 1, 0), None)
        slack = max(step, float(np.diff(log.time[edge][:2]).max(initial=0)))
        earliest = shift - (max(_LONGEST_LEAD, slack) if is_free else slack)
        self._shift, self._rows = shift, log.time >= shift + step / 2 * (not self.given.warm_start)
        self._rows[-2:] = True
        # The span keeps steps in this unknown absolute, on a clock that may count from 1970.
        self.unknowns = [Unknown(SHIFT, shift, earliest, shift + slack, max(abs(shift), abs(earliest), 50 * slack))]
        duration = (np.ceil((log.time[-1] - earliest) / step) + 1) * step
        self.circuit = self.given.replace(duration=duration, dt=step, require={}, candidates={})
        self.notes = []
        if log.temp_battery is not None and "temp_battery" not in self.channels:
            self.circuit = self.circuit.replace(temp_battery=_temperature(log, shift))
            self.notes.append(f"The battery has the log's temperature, {with_unit(log.temp_battery.round(1), '°C')}.")
        if log.v_bat is not None and isinstance(self.given.storage, Battery | Capacitor):
            start = self._charge_at_rest() if self._rests_at(shift) else self._charge_under_current()
            self.circuit = self.circuit.replace({start.path: start.start})
            self.unknowns.append(start)
        cost = cost_of(self.misses({SHIFT: np.array([shift])}))[0] / self._rows.sum()
        return float(cost), shift, is_free

    def _rests_at(self, shift: float) -> bool:
        return self._charge is None or (self._charge.first > 0 and self.log.time[self._charge.first] > shift)

    def _charge_at_rest(self) -> Unknown:
        log, storage = self.log, self.given.storage
        last = max(int(np.searchsorted(log.time, self._shift, "right")), 1)
        rest = slice(int(np.searchsorted(log.time, log.time[last - 1] - rows.LONGEST_REST)), last)
        volts, noise = log["v_bat"][rest], float(np.median(self._sigmas["v_bat"][1][rest]))
        voltage, halves = float(volts.mean()), [half.mean() for half in np.array_split(volts, min(len(volts), 2))]
        margin = 4 * noise / np.sqrt(len(volts)) + 2 * np.ptp(halves) + _FLOORS["V"] * max(voltage, 1.0)
        # A load draws the voltage down, by more than the series resistance alone accounts for.
        ohms = storage.r0 * storage.cells if isinstance(storage, Battery) else storage.esr
        drawn = self._drawn_at_rest(rest)
        self.notes.append(f"The storage starts from the log's first rest voltage, {with_unit(voltage, 'V')}.")
        return self._initial(voltage - margin, voltage + drawn * ohms, voltage + margin + 4 * drawn * ohms)

    def _drawn_at_rest(self, rest: slice) -> float:
        if self.log.i_bat is not None:
            return max(-float(self.log.i_bat[rest].mean()), 0.0)
        return mismatches.usual_size(self.given, "A") / 20

    def _charge_under_current(self) -> Unknown:
        """The start that gives the log's first rows."""
        voltage, storage = float(self.log["v_bat"][self._rows][0]), self.given.storage
        top = storage.cells * storage.ocv[1][-1] if isinstance(storage, Battery) else voltage
        wide = self._initial(0.8 * min(voltage, top), voltage, 1.02 * voltage + 1e-3)
        count = int(self._rows.sum())

        def early(values: Mapping[str, Floats]) -> Floats:
            by_channel = self.misses(values)[:, :-1].reshape(-1, len(self.channels), count)
            return by_channel[..., : max(count // 50, 3)].reshape(len(by_channel), -1)

        search, values = Search(early, [wide]), {wide.path: wide.start}
        for reach in (1.0, 0.2, 0.03):
            values = search.scan([values], 0, reach).values
        self.notes.append("The log does not begin at rest, so the initial charge is fitted to it.")
        return replace(wide, start=values[wide.path])

    def _initial(self, *voltages: float) -> Unknown:
        """From the lowest, the likeliest and the highest rest voltage."""
        low, start, high = np.maximum(voltages, [0, 0, 1e-6])
        if isinstance(storage := self.given.storage, Battery):
            socs, volts = storage.ocv
            # On a flat curve a millivolt is much charge, so the charge is the better measure where it exists.
            if start > storage.cells * volts[0] and high < storage.cells * volts[-1] and socs[0] >= 0 and socs[-1] <= 1:
                least, likeliest, most = storage.replace(voltage=[low, start, high]).soc
                return Unknown("storage.soc", likeliest, max(least, 0.0), most, 0.25)
        return Unknown("storage.voltage", start, low, high, high / 4)


def _jumps(values: Floats, sigma: Floats) -> Floats:
    """For each row, the size of the edge that it lies beside, or 0."""
    jumps = np.abs(np.diff(values))
    jumps *= jumps > 6 * np.maximum(sigma[1:], sigma[:-1])
    return np.asarray(np.maximum(np.append(jumps, 0), np.append(0, jumps)))


def _between(samples: Floats, before: Any, share: Floats) -> Floats:
    flat, places = samples.ravel(), before + samples.shape[1] * np.arange(len(samples))[:, None]
    first = flat[places]
    return np.asarray(first + share * (flat[places + 1] - first))


def _temperature(log: Log, shift: float) -> "Signal | float":
    """The log's, smoothed, since each point of a signal costs the solver a step."""
    if np.ptp(log["temp_battery"]) == 0:
        return float(log["temp_battery"][0])
    smooth = rows.thinned(log, 60, keeps_steps=False)
    time = np.unique(np.append(0.0, np.maximum(smooth.time - shift, 0)))
    return Signal(time, np.interp(time + shift, smooth.time, smooth["temp_battery"]), "linear")
