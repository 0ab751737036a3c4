"""Faults and oscillations."""

import math
from collections.abc import Iterator

from ..._components.storage import Battery
from ..._enums import Fault, Limit, Mode
from ..._results.events import Event
from ..findings import Severity
from .charge import is_kept_from_ending
from .phrases import LOOPS, NOTABLE, OSCILLATES, THROTTLES, amount, between, capital, span
from .point import Point
from .run import Run
from .source import is_too_low

_MOST_CAUSES = 4
_FAULTS = {
    Fault.INPUT_OVERVOLTAGE: ("input-overvoltage", "the input is too high"),
    Fault.BATTERY_OVERVOLTAGE: ("battery-overvoltage", "the battery's voltage is too high"),
    Fault.OVERCURRENT: ("overcurrent", "the current limit acts"),
    Fault.COLD: ("too-cold", "TS reads too cold"),
    Fault.HOT: ("too-hot", "TS reads too hot"),
    Fault.THERMAL_SHUTDOWN: ("thermal-shutdown", "the chip shuts down from heat"),
    Fault.PRECHARGE_TIMER: ("precharge-timer", "the precharge timer expires"),
    Fault.CHARGE_TIMER: ("charge-timer", "the charge timer expires"),
    Fault.CURRENT_PIN: ("current-pin", "the pin that sets the current is at fault"),
    Fault.VOLTAGE_PIN: ("voltage-pin", "the pin that sets the voltage is at fault"),
    Fault.BATTERY_ABSENT: ("battery-absent", "the chip finds no battery"),
}
"""The code of each fault, and its clause in the verdict."""


def faults(run: Run) -> Iterator[Point]:
    rows = {Fault(number): words for number, *words in run.words["faults"]}
    for fault in sorted(filter(run.saw, rows), key=run.first):
        latches, cause, cure, source = rows[fault]
        first, is_left = run.first(fault), fault in run.fault
        if latches and not (run.start > 0 and first <= run.start):
            held = "and still held at the end" if is_left else f"and held for {span(run.time_in(fault))} in all"
            when = f"latched {run.at(first)}, {held}"
        else:
            lasting = run.lasting(fault)
            is_partial = not lasting.endswith("throughout")
            when = f"held {'from the start ' if is_partial and first <= run.start else ''}{lasting}"
            when += ", and still at the end" if is_partial and is_left else ""
        text = (
            f"The fault {fault} {when}: {run.fill(cause)}.{_circumstances(run, fault)}{_prevention(run, fault)} "
            f"It clears {'only ' if latches else 'by itself '}when {run.fill(cure)}."
        )
        yield Point(text, _severity(run, fault, latches=latches), *_FAULTS[fault], source)


def _prevention(run: Run, fault: Fault) -> str:
    """What keeps a timer from expiring."""
    if fault not in (Fault.PRECHARGE_TIMER, Fault.CHARGE_TIMER):
        return ""
    if is_too_low(run):
        return " To prevent it, use a source of higher voltage."
    if fault == Fault.PRECHARGE_TIMER:
        other = "keep the load off a flat battery" if run.loads else "use a smaller battery"
        return f" To prevent it, raise i_precharge or {other}."
    if is_kept_from_ending(run):
        return " To prevent it, bring the load below the termination current."
    return " To prevent it, get more current into the battery or use a smaller one."


def _severity(run: Run, fault: Fault, *, latches: bool) -> Severity | None:
    share = run.time_in(fault) / run.duration
    # A harvester shorts a high input whenever its storage is full, and an empty socket is rightly found empty.
    if (fault == Fault.INPUT_OVERVOLTAGE and run.is_harvester) or (
        fault == Fault.BATTERY_ABSENT and False in run.connections()
    ):
        return None
    if share > 0.5 and not (latches and run.charging > NOTABLE * run.duration):
        return run.blame
    if fault in (Fault.COLD, Fault.HOT):
        return "warning" if run.is_troubled and share > 0.1 else "note"
    if fault == Fault.THERMAL_SHUTDOWN:
        is_own_heat = run.totals["temp_junction_max"] > max(run.levels(run.temp_ambient)) + 20 and not run.has_enclosure
        return "error" if is_own_heat else "warning"
    return "warning" if latches or fault == Fault.INPUT_OVERVOLTAGE or share > NOTABLE else None


def _circumstances(run: Run, fault: Fault) -> str:
    if fault in (Fault.COLD, Fault.HOT):
        name = "temp_cold" if fault == Fault.COLD else "temp_hot"
        if name not in run.setpoints or run.is_forced("ts"):
            return " The board's fixed resistors or a forced pin put TS there, and no thermistor."
        if fault == Fault.COLD and run.is_bare_at(run.first(fault)):
            return " The thermistor is in the battery, which was not connected."
        if not math.isfinite(run.setpoints[name]):
            return ""
        is_start_cooler = fault == Fault.HOT and math.isfinite(run.values.get("temp_start", math.nan))
        start = ", and starts one only below {temp_start}" if is_start_cooler else ""
        reached = (min if fault == Fault.COLD else max)(run.levels(run.temp_battery))
        battery = "" if run.has_enclosure else f" The battery reached {amount(reached, '°C')}."
        return run.fill(f" This thermistor network stops a charge at {{{name}}}{start}.{battery}")
    if fault not in (Fault.PRECHARGE_TIMER, Fault.CHARGE_TIMER) or run.first(fault) <= run.start:
        return ""
    before = [event for event in run.events if event.time < run.first(fault)]
    is_known = before and before[-1].count == 1 and len(before) < len(run.events)
    for limit in THROTTLES:
        # Apart from dropout, the loops that hold a termination off also slow the timer
        # (SLUS940D 7.3.13, SLUSFD7 8.3.2.6).
        is_slowed = fault == Fault.CHARGE_TIMER and limit in run.words["holding_off"] and limit != Limit.DROPOUT
        slowed = " The timer counts at half speed meanwhile." if is_slowed else ""
        if is_known and before[-1].limit == limit:
            return f" {LOOPS[limit]} was holding the current down when the timer expired.{slowed}"
        if run.time_in(limit) > 0.9 * run.regulating and run.first(limit) < run.first(fault):
            return f" {LOOPS[limit]} held the current down for most of the charge.{slowed}"
    if fault == Fault.PRECHARGE_TIMER and run.words["counts_loads"] and run.loads and run.totals["uptime"] == 1:
        return run.fill(" The load takes its current out of the {i_precharge} of precharge.")
    return ""


def _causes(event: Event) -> list[str]:
    """What an oscillation goes through, apart from the routine of MPPT and of the steps after a cold start."""
    causes = event.cause.removeprefix(OSCILLATES).split("; ")
    if "sample" in event.cause:
        routine = ("sample", "sags", "input current", "battery switch")
        return [cause for cause in causes if not any(word in cause for word in routine)]
    return causes


def cycling(run: Run) -> Iterator[Point]:
    folds = [event for event in run.events if event.cause.startswith(OSCILLATES) and _causes(event)]
    # Battery detection goes round for as long as its fault holds.
    folds = [event for event in folds if Fault.BATTERY_ABSENT not in event.fault]
    if (seconds := sum(event.time_end - event.time for event in folds)) > NOTABLE * run.duration:
        event = max(folds, key=lambda event: event.time_end - event.time)
        text = capital(between(event.time, event.time_end))
        # MPPT's samples make one stretch of whatever happens among them, and spoil its count.
        if "sample" in event.cause:
            text += ", the changes beside MPPT's samples included"
        else:
            every = span((event.time_end - event.time) / max(event.count - 1, 1))
            period = f", and came back to the same state every {every} on average" if event.count >= 4 else ""
            text += f" it kept cycling{period}. Among the changes"
        text += f": {'; '.join(_causes(event)[:_MOST_CAUSES])}."
        if others := len(folds) - 1:
            text += f" The events have {others:,} more such stretch{'es' if others > 1 else ''}."
        yield _judged(run, event, text, seconds)
    if opened := next((event for event in run.events if "protector opens" in event.cause), None):
        yield _protector(run, opened)
    if run.events.dropped:
        yield Point(
            f"{'Not all' if run.events else 'No'} events were kept, so oscillations and brown-outs may be missing "
            "here; raise max_events."
        )


def _protector(run: Run, opened: Event) -> Point:
    if run.is_protector_open and run.mode == Mode.TRICKLE and run.is_blocked and run.loads:
        text = (
            "The battery's protector is open and hides the cell. The load therefore pulls the battery pin down to "
            f"{amount(run.totals['v_bat_final'], 'V')}, where the chip gives only its trickle current. Keep the load "
            "off until the protector has closed, with v_off and v_on."
        )
        return Point(text, "warning", "hidden-cell", "an open protector hides the cell from the chip")
    when = run.at(opened.time) if opened.count == 1 else between(opened.time, opened.time_end)
    text = f"The battery's protector first opened {when}, which stops it from feeding anything."
    if closed := next((event for event in run.events if "protector closes" in event.cause), None):
        text += f" It closed again {run.at(closed.time)}." if closed.count == 1 else ""
    return Point(text, "warning" if opened.time > run.start else "note", "protector", "the battery's protector opens")


def _judged(run: Run, event: Event, text: str, seconds: float) -> Point:
    """Adds whether the oscillation is a problem, and what to change if it is."""
    cause = event.cause
    if "recharge" in cause and "source sags" in cause and not run.is_bare_at(event.time_end):
        text += (
            " The storage is at about the recharge threshold, and the source gives less than the termination current, "
            "so each charge ends at once. That does no harm, but the storage gets no fuller."
        )
        return Point(text)
    if "termination" in cause and "recharge" in cause:
        flicker = (
            f" {run.blinking_pin.upper()} flickers with each recharge, and signals no fault by it."
            if run.blinking_pin
            else ""
        )
        if run.is_bare_at(event.time_end):
            text += " With no battery there, the board's capacitor fills and drains at once. That does no harm."
            return Point(text + flicker)
        text += (
            " The storage is full, and its voltage falls to the recharge threshold as soon as the charge stops. That "
            f"is harmless for a capacitor. A battery that does it has a high resistance, or a heavy load.{flicker}"
        )
        return Point(text, "note", "oscillation") if isinstance(run.storage, Battery) else Point(text)
    if "browns out" in cause:
        return Point(f"{text} That is a problem unless the load is meant to run in bursts.")
    if "shutdown temperature" in cause:
        return Point(f"{text} That is a problem: the chip overheats each time it starts.")
    if "overvoltage threshold" in cause and run.is_harvester:
        return Point(f"{text} That is no problem: it is how this chip holds a full storage.")
    if "the input is" in cause and "above the" in cause:
        if run.has_steady_source or seconds > 0.25 * run.duration:
            return Point(f"{text} That is a problem: the source cannot hold the chip awake, and little charge arrives.")
        return Point(f"{text} That is no problem while it happens only as the source comes and goes.")
    if run.is_troubled:
        return Point(f"{text} That may be a symptom of the problems above, but is no fault by itself.")
    return Point(f"{text} That is no problem: no fault comes of it, and the charge goes on.")
