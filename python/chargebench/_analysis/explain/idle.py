"""The time in which the chip did not charge, and why."""

import math
from collections.abc import Iterator

from ..._enums import Fault, Mode
from ..findings import Severity
from .loops import supply
from .phrases import AT_ONCE, AWAKE, NOTABLE, amount, percent, span
from .point import Point
from .run import Run
from .source import is_too_low

_IDLE = {
    Mode.OFF: "off",
    Mode.DISABLED: "disabled",
    Mode.SLEEP: "asleep",
    Mode.STARTUP: "starting up",
    Mode.INHIBITED: "inhibited",
}
_LONG_IDLE = 0.05
"""The share of the run that makes an idle mode worth a mention."""
_SLOW_COLD_START = (600.0, 3600.0)
"""A cold start of over so many seconds is a note and a warning (assumed)."""


def idle(run: Run) -> Iterator[Point]:
    for mode in sorted(_IDLE, key=run.time_in, reverse=True):
        seconds = run.time_in(mode)
        # A missing battery has a sentence of its own.
        if mode == Mode.STARTUP and run.time_in(Fault.BATTERY_ABSENT) > _LONG_IDLE * seconds:
            continue
        meaning = _why_starting(run, seconds) if mode == Mode.STARTUP else run.meaning(mode)
        if meaning and seconds >= _LONG_IDLE * run.duration:
            given = "" if run.charging or mode in (Mode.DISABLED, Mode.INHIBITED) else supply(run)
            yield _judged(run, mode, f"The chip was {_IDLE[mode]} {run.lasting(mode)}: {meaning}.{given}")


def _judged(run: Run, mode: Mode, text: str) -> Point:
    is_main = run.time_in(mode) > 0.5 * run.duration
    if mode == Mode.DISABLED and run.time_in(mode) > (1 - NOTABLE) * run.duration:
        return Point(f"{text} Check pins, and how they are strapped.", run.blame, "disabled", "a pin disables the chip")
    if mode == Mode.INHIBITED and any("protector opens" in event.cause for event in run.events):
        text += (
            " The battery's protector is open and hides the cell, so the chip sees 0 V. Release the protector with "
            "another charger, or keep the load from draining the cell so far."
        )
        return Point(text, run.blame, "hidden-cell", "an open protector hides the cell from the chip")
    if mode == Mode.INHIBITED:
        return Point(text, run.blame, "dead-battery", "the chip takes the storage for a dead battery")
    if mode == Mode.STARTUP and _is_collapsing(run) and (run.has_steady_source or run.is_troubled):
        cure = "Program less current, or use a stronger source"
        if run.setpoints.get("v_mpp", math.inf) < run.values.get("v_needed", 0.0) < run.offer["v_open"]:
            cure = run.fill(
                "Raise v_mpp above {v_needed}, so that input regulation acts first, or program less current"
            )
        return Point(f"{text} {cure}.", run.blame, "source-collapse", "the source collapses under the charge current")
    if mode == Mode.OFF and run.is_harvester and is_main and run.is_blocked:
        if run.charging or not supply(run):
            text += f" The source gives at most {amount(run.offer['v_highest'], 'V')} with no load."
        text += " Use a source of higher voltage."
        return (
            Point(text, run.blame, "cold-start", "the chip cannot start")
            if not run.saw(Mode.COLD_START)
            else Point(text)
        )
    if is_main and run.is_blocked and not is_too_low(run):
        return Point(text, run.blame, "no-charge", f"the chip stays {_IDLE[mode]}")
    return Point(text)


def _restarts(run: Run) -> bool:
    folds = (event for event in run.events if event.mode == Mode.STARTUP and event.count > 1)
    return run.time_in(Mode.STARTUP) > AT_ONCE or any(folds)


def _is_collapsing(run: Run) -> bool:
    is_own_doing = not (run.saw(Mode.DISABLED) or run.saw(Mode.DONE) or run.saw(Fault.BATTERY_ABSENT) or run.hunting)
    return _restarts(run) and is_own_doing and run.has_weak_source()


def _why_starting(run: Run, seconds: float) -> str:
    """Nothing for an ordinary start."""
    if _restarts(run) and run.hunting:
        return "the source gave less than the termination current, so each charge ended at once and it started anew"
    if _restarts(run):
        hint = ", as it does when the source collapses under the chip's own current" if _is_collapsing(run) else ""
        return f"it began its delays and detection over and over{hint}"
    return (
        "the run ended before its delays had passed"
        if seconds and run.mode == Mode.STARTUP and not run.charging
        else ""
    )


def cold_start(run: Run) -> Iterator[Point]:
    seconds = run.time_in(Mode.COLD_START)
    if not seconds:
        return
    # A start that ends in the first pause for MPPT's sample has woken nothing.
    woke = min((run.first(mode) for mode in AWAKE if run.saw(mode) and mode != Mode.SAMPLING), default=math.inf)
    is_later = seconds > 1.001 * (woke - run.start) or run.first(Mode.COLD_START) > woke
    has_relapsed = is_later or (woke < math.inf and run.mode == Mode.COLD_START)
    if woke == math.inf or has_relapsed:
        again = ", as VSTOR collapsed after the chip had started" if has_relapsed else ""
        text = f"The chip was in cold start {run.lasting(Mode.COLD_START)}{again}: {run.meaning(Mode.COLD_START)}."
    else:
        when = "" if math.isclose(woke, seconds, rel_tol=NOTABLE) else f" {run.at(woke)}"
        text = f"The chip woke{when} after {span(seconds)} in cold start: {run.meaning(Mode.COLD_START)}."
    if run.first(Mode.SAMPLING) < woke - AT_ONCE:
        text += f" It first tried to start {run.at(run.first(Mode.SAMPLING))}, but VSTOR fell back at once."
    if woke == math.inf and (run.is_blocked or seconds > _SLOW_COLD_START[1]):
        watts = run.totals["energy_in"] / seconds
        text += f" It {'made no more progress' if run.is_blocked else 'was still making slow progress'} at the end."
        text += f" It drew {amount(watts, 'W')} from the source."
        if watts < run.device.SPEC["p_in_cs"].typ:
            text += run.fill(" A cold start needs {p_in_cs} even with no load, so use a larger harvester.")
        yield Point(text, run.blame, "cold-start", "the chip stays in cold start")
    elif seconds > _SLOW_COLD_START[0]:
        severity: Severity = "warning" if seconds > _SLOW_COLD_START[1] else "note"
        cure = "To shorten it, charge the storage beforehand or use less of it."
        cure = "To avoid it, keep the storage from running down." if has_relapsed else cure
        brief = "the chip falls back into cold start" if has_relapsed else f"cold start takes {span(seconds)}"
        yield Point(f"{text} {cure}", severity, "cold-start", brief)
    else:
        yield Point(text)
    taken, kept = run.totals["energy_load"], max(run.totals["energy_storage"], 0.0)
    if woke == math.inf and taken > kept and any(getattr(load, "gate", "") is None for load in run.loads):
        divider = "" if math.isfinite(run.setpoints["v_ok_rise"]) else " and a divider for VBAT_OK"
        yield Point(
            f"The load took {percent(taken / (taken + kept))} of the energy that was left for VSTOR and the storage. "
            f'With gate="vbat_ok"{divider} it would stay off until the chip has started.'
        )
