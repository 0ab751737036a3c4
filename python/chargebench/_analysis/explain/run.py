"""What is known of one circuit of a run."""

import math
import re
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._components.loads import AdaptiveLoad, Load, PowerLoad, PulsedLoad, ResistorLoad
from ..._components.roles import as_part
from ..._components.signal import Signal
from ..._components.sources import Supply
from ..._components.storage import Battery, Capacitor, SourceMeter
from ..._components.values import quantity
from ..._core import source_offer
from ..._display import with_unit
from ..._enums import Fault, Limit, Mode
from ..._named import unit_of
from ..._results.by_part import EnergyLosses, energy_losses
from ..._results.calendar import DAY
from ..findings import Severity
from ..observed import OBSERVED
from .demand import mean_current
from .phrases import AT_ONCE, CHARGING, LOOPS, NOTABLE, OSCILLATES, amount, span
from .trace import Trace

if TYPE_CHECKING:
    from ..._results.events import Event, Events
    from ..._results.result import Result

_INSTANT = 1e-6
"""Seconds that are shorter than any delay of a chip."""
_NO_CURRENT = 0.002
"""A mean current below this share of the programmed one counts as none (assumed)."""
_WORKING = 0.9
"""The share of the full voltage at about the middle of a charge."""
_DRAINED = 0.01
"""The share of its capacity by which a storage must fall to count as drained (assumed)."""
_BETWEEN_CHARGES = 0.1
"""The same for one that was full within the last day, and may only be waiting for its next charge (assumed)."""


class Run:
    """`mode`, `limit` and `fault` are those at the end. `words` is what the chip says of itself there."""

    def __init__(self, result: "Result", index: tuple[int, ...]) -> None:
        self._result, self._summary, self._shape, inputs = result, result.summary, result.shape, result._inputs
        self._index = tuple(place % size for place, size in zip(index, result.shape, strict=True))
        self.chip, self.blinking_pin, self.device = result._device, result._blinking_pin, inputs["device"]
        self.start, self.dt, self.samples = result._grid
        self.totals = {name: self.pick(value) for name, value in result.summary.items()}
        self.duration = self.totals["duration"]
        self.end = self.start + self.duration
        self.events: Events = result.events[index] if index else result.events
        self.setpoints = {name: self.pick(value) for name, value in self.device.setpoints.items()}
        self.words = self.device._words(
            result.state, int(np.ravel_multi_index(self._index, self._shape)) if index else 0
        )
        mode, limit, fault = self.words["ending"]
        self.mode, self.limit, self.fault = Mode(mode), Limit(limit), Fault(fault)
        self.source, self.storage, self.loads = (as_part(role, inputs[role]) for role in ("source", "storage", "load"))
        self.temp_ambient, self.has_enclosure = inputs["temp_ambient"], inputs["enclosure"] is not None
        self.temp_battery = self.temp_ambient if inputs["temp_battery"] is None else inputs["temp_battery"]
        self._pins = inputs["pins"] or {}
        self.error: float = self.pick(result.stats.error)
        self.charging = sum(map(self.time_in, CHARGING))
        self.regulating = sum(map(self.time_in, LOOPS))
        self.values = self.setpoints | dict(self.words["values"])
        self.is_harvester = "v_ov" in self.setpoints
        self.v_full: float = self.setpoints["v_ov" if self.is_harvester else "v_reg"]
        self.v_working = _WORKING * self.v_full
        self.has_steady_source = not any(isinstance(value, Signal) for value in self.source._numbers.values())

    @cached_property
    def trace(self) -> Trace:
        return self._traced(self.duration)

    @cached_property
    def trace_to_first_outage(self) -> Trace | None:
        """Up to the first brown-out or fall into cold start, if that was neither at once nor near the end."""
        falls = (it.time for it in self.events if "browns out" in it.cause or it.mode == Mode.COLD_START)
        seconds = next(falls, self.end) - self.start
        return self._traced(seconds) if AT_ONCE < seconds < 0.9 * self.duration else None

    def _traced(self, seconds: float) -> Trace:
        """With every current as the storage sees it. The channels count a load on a rail at the rail's voltage."""
        trace = Trace.of(self._result, self._index, seconds)
        if not self.has_rail_loads:
            return trace
        drawn, losses = self.totals["energy_in"], self.losses()
        lost = self.totals["energy_loss"] - losses["buck"] - losses.get("storage", 0.0)
        efficiency = max(1 - lost / drawn, 0.0) if drawn > 0 else 0.0
        harvested = efficiency * trace.energy_in / (trace.dt * np.maximum(trace.v_bat, self.setpoints["v_uv"]))
        is_loaded = trace.i_load > 0
        return replace(
            trace,
            i_out=np.where(is_loaded, harvested, trace.i_out),
            i_load=np.where(is_loaded, np.maximum(harvested - trace.i_bat, 0.0), 0.0),
        )

    @property
    def time_off_or_asleep(self) -> float:
        """The seconds in which the input was too low for the chip to work."""
        return self.time_in(Mode.OFF) + self.time_in(Mode.SLEEP)

    @cached_property
    def has_rail_loads(self) -> bool:
        """Whether a load is connected to the buck converter's output."""
        return any(getattr(load, "rail", None) for load in self.loads)

    @cached_property
    def hunting(self) -> "Event | None":
        """The first stretch in which a source below the termination current ends each recharge at once."""
        folds = (event for event in self.events if event.cause.startswith(OSCILLATES))
        return next((it for it in folds if all(word in it.cause for word in ("termination", "recharge", "sags"))), None)

    @cached_property
    def is_protector_open(self) -> bool:
        """At the end of the run."""
        changes = [event.cause for event in self.events if "protector" in event.cause]
        return bool(changes) and "protector closes" not in changes[-1] and not self.events.dropped

    @cached_property
    def board_errors(self) -> list[tuple[str, str, str]]:
        """The code, text and source of each error that `check` finds in the parts, and in their mean losses."""
        inputs = self._result._inputs
        parts = inputs["source"], inputs["storage"], inputs["load"]
        conditions = [inputs[name] for name in ("temp_ambient", "temp_battery", "pins", "enclosure")]
        shape = tuple(self.device._shape_with(parts, conditions))
        place = np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), self._shape)[self._index]
        # What a part loses while the chip idles must not be counted into a brief charge.
        is_rated = "v_mpp" in self.setpoints and self.charging > NOTABLE * self.duration
        observed = np.empty(0)
        if is_rated:
            losses = self.losses()
            watts = [losses[part] / self.charging for part in self.device._loss_parts]
            observed = np.tile([math.nan] * len(OBSERVED) + watts, math.prod(shape))
        rows = self.device._review(parts, conditions, True, self.end, observed)
        return [(code, text, where) for rank, code, _, text, where, at in rows if rank == "error" and place in at]

    @cached_property
    def offer(self) -> dict[str, float]:
        """The source's `v_open` when it has the most power, its `v_highest`, and the `v_best` to hold it at."""
        shared = vars(self._result)
        if "_offer" not in shared:
            shared["_offer"] = source_offer(self.source, self.start + np.nanmax(self._summary.duration))
        return {name: self.pick(value) for name, value in shared["_offer"].items()}

    @cached_property
    def v_initial(self) -> float:
        """NaN unless a storage that holds charge was there from power-up."""
        if self.start > 0 or self.storage is None or isinstance(self.storage, SourceMeter) or self.is_bare_at(0):
            return math.nan
        return float(self.pick(self.storage.voltage))

    @cached_property
    def was_full(self) -> bool:
        """Whether the storage was at any time as full as the chip makes it."""
        is_held = self.time_in(Limit.VOLTAGE) > min(AT_ONCE, NOTABLE * self.duration)
        # After a hot plug, a harvester's VSTOR can touch its limit for a moment with the storage far from full.
        is_done = self.saw(Mode.DONE) and not (
            self.is_harvester and self.time_in(Mode.DONE) < min(0.1, NOTABLE * self.duration)
        )
        return is_done or is_held or self.v_initial >= self.setpoints.get("v_recharge", self.v_full) > 0

    @cached_property
    def is_blocked(self) -> bool:
        """Whether a source was there and the storage had room, and yet next to nothing reached it or the loads."""
        if self.was_full or self.connections() == {False} or self.duration <= AT_ONCE or not self.offer["v_highest"]:
            return False
        watts = (self.totals["energy_storage"] + self.totals["energy_load"]) / self.duration
        if not self.is_harvester:
            return bool(watts <= _NO_CURRENT * self.setpoints["i_charge"] * self.v_full)
        if self.charging > NOTABLE * self.duration:
            return bool(self.totals["energy_in"] <= _NO_CURRENT * min(self.totals["energy_available"], self.duration))
        # A cold start that still lifts the storage is only slow.
        last = self.trace.v_bat[len(self.trace.v_bat) * 3 // 4 :]
        return not (self.time_in(Mode.COLD_START) and last[-1] - last[0] > 1e-5 * self.v_full * self.duration / DAY)

    @cached_property
    def lost_share(self) -> float:
        """By how much of its capacity the storage fell. For a meter it is 1 if it gave charge, and else 0."""
        if isinstance(self.storage, Battery):
            if self.start > 0:
                return float(-self.totals["charge_ah"] / self.pick(self.storage.capacity_ah))
            return float(self.pick(self.storage.soc) - self.totals["soc_final"])
        if isinstance(self.storage, Capacitor):
            if self.start > 0 or self.connections() != {True}:
                return float(
                    -3600 * self.totals["charge_ah"] / self.pick(self.storage.capacitance) / (self.v_full or 1)
                )
            return float(self.pick(self.storage.voltage) / (self.v_full or math.inf) - self.totals["soc_final"])
        return float(self.storage is not None and self.totals["charge_ah"] < 0 < self.totals["energy_load"])

    @cached_property
    def is_drained(self) -> bool:
        """Whether the storage fell although a source was there, and by more than between two charges."""
        is_sinking = self.has_steady_source and not self.was_full and self.totals["charge_ah"] < 0 < self.charging
        if (self.lost_share <= _DRAINED and not (is_sinking and self.duration > AT_ONCE)) or not self.offer[
            "v_highest"
        ]:
            return False
        if self.lost_share > _BETWEEN_CHARGES or not self.was_full:
            return True
        full = [event.time_end for event in self.events if event.mode == Mode.DONE or event.limit == Limit.VOLTAGE]
        # A storage that fills in each period of its source has not run down, even if the run ends on a dark weekend.
        periods = [value.period or DAY for value in self.source._numbers.values() if isinstance(value, Signal)]
        was_full_lately = max(full, default=-math.inf) > self.end - max([DAY, *periods])
        return not (self.mode == Mode.DONE or self.limit == Limit.VOLTAGE or was_full_lately)

    @cached_property
    def is_emptied(self) -> bool:
        """Whether a battery that held charge ended empty."""
        return isinstance(self.storage, Battery) and self.totals["soc_final"] <= _DRAINED < self.lost_share

    @cached_property
    def is_troubled(self) -> bool:
        """Whether there is a shortfall of charge to account for."""
        # A meter never fills, so a timer is bound to expire on it.
        has_timed_out = self.saw(Fault.PRECHARGE_TIMER | Fault.CHARGE_TIMER) and not isinstance(
            self.storage, SourceMeter
        )
        return self.is_blocked or self.is_drained or has_timed_out or self.totals["uptime"] < 1 - NOTABLE

    @property
    def blame(self) -> Severity:
        """The severity of what holds the charge back. Only a whole day tells what a changing source can do."""
        return "error" if self.is_blocked and (self.has_steady_source or self.duration >= DAY) else "warning"

    @property
    def current_part(self) -> str:
        """The resistor that sets the charge current."""
        return self.resistors("i_charge")[0]

    def resistors(self, setpoint: str) -> list[str]:
        """The resistors that set `setpoint`."""
        return [part for name, parts, _ in self.device._spread()["causes"] if name == setpoint for part in parts]

    def losses(self) -> EnergyLosses:
        return energy_losses(self._summary, self._index) if self._shape else self._summary.losses

    def demand(self) -> float:
        """The mean current that the loads need from the storage, at about the middle of a charge."""
        total = 0.0
        for load in self.loads:
            is_on_rail = bool(getattr(load, "rail", None))
            volts = (self.setpoints["v_out"] if is_on_rail else self.v_working) or 1.0
            total += self.pick(np.asarray(mean_current(load, volts))) * (self._buck_ratio if is_on_rail else 1.0)
        return total

    @cached_property
    def _buck_ratio(self) -> float:
        """The current that the buck converter takes from the storage, for each ampere on its rail."""
        used, v_out, trace = self.totals["energy_load"], self.setpoints["v_out"], self.trace
        if not (used > 0 and (is_loaded := trace.i_load > 0).any()):
            return float(v_out / self.v_working)
        volts = max(trace.v_bat[is_loaded].mean(), self.setpoints["v_uv"], v_out)
        return float(v_out / volts * (1 + self.losses()["buck"] / used))

    def pick(self, value: Any) -> Any:
        """This circuit's element of an array. Anything else is the same for all."""
        return np.broadcast_to(value, self._shape)[self._index].item() if isinstance(value, np.ndarray) else value

    def time_in(self, condition: Mode | Limit | Fault) -> float:
        return float(self.pick(self._summary.time_in(condition)))

    def first(self, condition: Mode | Limit | Fault) -> float:
        return float(self.pick(self._summary.first(condition)))

    def saw(self, condition: Mode | Limit | Fault) -> bool:
        return not np.isnan(self.first(condition))

    def is_stalled(self) -> bool:
        """Whether the source held the chip back for so much of the run that the storage gained nothing."""
        is_starved = self.time_in(Limit.INPUT_VOLTAGE) > max(0.9 * self.regulating, 0.5 * self.duration)
        return is_starved and self.totals["charge_ah"] <= 0 and self.connections() == {True} and not self.saw(Mode.DONE)

    def main_loops(self) -> list[Limit]:
        """Those that set the current for long enough to mention, in the order in which they took over."""
        if self.saw(Mode.DONE) and self.regulating < min(AT_ONCE, NOTABLE * self.duration):
            return []
        return sorted((limit for limit in LOOPS if self.time_in(limit) > NOTABLE * self.regulating), key=self.first)

    def at(self, time: float) -> str:
        return "at the start" if time < self.start + _INSTANT else f"at {span(time)}"

    def lasting(self, condition: Mode | Limit | Fault) -> str:
        """How long it held, and from when."""
        seconds, first = self.time_in(condition), self.first(condition)
        if seconds >= 0.999 * self.duration:
            return "throughout" if seconds >= (1 - 1e-9) * self.duration else "almost throughout"
        length = f"for {span(seconds)}" if seconds > 0 else "for an instant"
        return length if first - self.start < 1e-3 * seconds else f"{length}, first {self.at(first)}"

    def meaning(self, condition: Mode | Limit) -> str:
        return self.fill(dict(self.words["meanings"]).get(condition, ""))

    def fill(self, text: str) -> str:
        """A chip's text with this circuit's numbers."""
        return re.sub(r"\{(\w+)\}", lambda match: self._value(match[1]), text)

    def _value(self, name: str) -> str:
        if name in self.values:
            value, unit = self.values[name], unit_of(name)
        else:
            row = self.device.SPEC[name]
            value, unit = self.pick(self.device.spec.get(name, row.typ)), row.unit
        text = amount(value, unit) if unit else with_unit(value, "%")
        return f"{text} (as set at time 0)" if self.is_reprogrammed(name) else text

    def is_reprogrammed(self, setpoint: str) -> bool:
        """Whether a resistor that is a Signal can change it."""
        return any(isinstance(getattr(self.device, name), Signal) for name in self.resistors(setpoint))

    def levels(self, value: Any) -> list[float]:
        """Values that span what an argument takes during the run. A Signal with a clock of its own gives them all."""
        value = quantity("", value)
        if not isinstance(value, Signal):
            return [self.pick(value)]
        value = value._member(self._shape, self._index)
        if value.period is not None or value._date is not None:
            return list(value.values)
        within = (value.time > self.start) & (value.time < self.end)
        return [*value.at([self.start, np.nextafter(self.end, 0)]), *value.values[within]]

    def is_forced(self, pin: str) -> bool:
        """Whether `pins=` holds it at one voltage or level throughout."""
        level = self._pins.get(pin, "normal")
        return not isinstance(level, Signal) and self.pick(level) not in ("normal", True)

    def has_pin_low(self, pin: str) -> bool:
        """Whether `pins=` grounds it throughout."""
        level = self._pins.get(pin, "normal")
        return not isinstance(level, Signal) and self.pick(level) in ("low", 0)

    def connections(self) -> set[bool]:
        """Whether the storage was connected, was not, or both."""
        return {False} if self.storage is None else set(map(bool, self.levels(self.storage.connected)))

    def is_bare_at(self, time: float) -> bool:
        """Whether the storage is known to be missing."""
        connected = getattr(self.storage, "connected", None)
        if isinstance(connected, Signal) and connected._date is None:
            return not connected.at(time)
        return self.connections() == {False}

    def has_weak_source(self) -> bool:
        """Whether the source sags under a load, and does not itself come and go in a rhythm."""
        if any(isinstance(value, Signal) and value.period for value in self.source._numbers.values()):
            return False
        if not isinstance(self.source, Supply):
            return True
        return max(self.levels(self.source.resistance)) > 0 or min(self.levels(self.source.current_limit)) < np.inf

    def least_load(self, v: float) -> float:
        """The current that the loads never go below at `v`, of those that are sure to run there."""
        total = 0.0
        for load in self.loads:
            if isinstance(load, AdaptiveLoad):
                load = next((level for volts, level in load.levels if self.pick(volts) < v), None)
            if (
                not isinstance(load, Load)
                or load.gate
                or self.pick(load.v_off if load.v_on is None else load.v_on) >= v
            ):
                continue
            if isinstance(load, PulsedLoad):
                total += min(self.levels(load.i_sleep) + self.levels(load.i_active))
            elif isinstance(load, ResistorLoad):
                total += v / ohms if (ohms := max(self.levels(load.resistance))) else np.inf
            else:
                total += (
                    min(self.levels(load.power)) / v if isinstance(load, PowerLoad) else min(self.levels(load.current))
                )
        return total
