"""When the loads went without power, and why."""

import math
from collections.abc import Iterator

import numpy as np

from ..._components.loads import Load, PulsedLoad
from .demand import mean_current
from .phrases import AT_ONCE, NOTABLE, OSCILLATES, amount, between, percent, span
from .point import Point
from .progress import balance
from .run import Run

_LITTLE_MARGIN = 0.2
"""Volts between a load's stop and restart that leave a cell next to no charge (assumed)."""


def loads(run: Run) -> Iterator[Point]:
    uptime, name = run.totals["uptime"], "The load" if len(run.loads) == 1 else "A load"
    is_gated = any(getattr(load, "gate", None) for load in run.loads)
    outages, is_repeated = _outages(run)
    # A capacitor that starts empty is no news.
    if uptime < 1 and (outages or run.events.dropped or 1 - uptime > 1e-3):
        length = (
            f"for {span((1 - uptime) * run.duration)}, {percent(1 - uptime)} of the run" if uptime else "throughout"
        )
        text = f"{name} {'was off or short of power' if is_gated else 'went short of power'} {length}."
        if outages:
            verb = "was gated off or browned out" if is_gated else "browned out"
            text += f" {'It' if len(run.loads) == 1 else name} {verb} {outages}."
        if is_gated:
            text += f" A gated load runs only while its gate is high: {run.fill(run.words['gate'])}."
        text += "".join(_thresholds(run, place, is_repeated) for place in range(len(run.loads)))
        is_one_wait = not (outages or run.events.dropped or _has_many_outages(run))
        if is_one_wait and run.events and run.events[-1].loads_served:
            yield Point(text, "note", "start-up-wait") if uptime < 1 - NOTABLE else Point(text)
        else:
            brief = f"{name.lower()} was out {length.partition(',')[0]}"
            cannot_work = uptime < NOTABLE and run.duration > AT_ONCE and _rail_cause(run)
            yield Point(text + _cause(run), "error" if cannot_work else "warning", "outage", brief)
    pulses = [run.pick(load.duration) for load in run.loads if isinstance(load, PulsedLoad)]
    if uptime and (shortest := min(filter(None, pulses), default=math.inf)) < (run.dt if run.samples else math.inf):
        hidden = ", though the samples are too far apart to show each" if run.samples else ""
        yield Point(f"The totals count every pulse of {span(shortest)} that the load drew{hidden}.")


def _has_many_outages(run: Run) -> bool:
    """The totals know this even where the events have folded the outages into MPPT's samples."""
    seconds = (1 - run.totals["uptime"]) * run.duration
    return bool(run.totals["longest_outage"] < 0.5 * seconds and seconds > AT_ONCE)


def _cause(run: Run) -> str:
    """Whether the storage was empty, or only could not carry a pulse."""
    if on_rail := _rail_cause(run):
        return on_rail
    if run.connections() == {False}:
        return " There is no storage to bridge the gaps."
    pulsed = [load for load in run.loads if isinstance(load, PulsedLoad) and not load.gate]
    is_out = run.trace.time_out > 0
    if pulsed and is_out.any() and run.totals["uptime"] > 0:
        load = max(pulsed, key=lambda load: max(run.levels(load.i_active)))
        v_on, volts = (
            run.pick(load.v_off if load.v_on is None else load.v_on),
            float(np.median(run.trace.v_bat[is_out])),
        )
        if volts > v_on + _LITTLE_MARGIN > _LITTLE_MARGIN:
            return (
                f" The storage was then at about {amount(volts, 'V')}, so it is the pulse of "
                f"{amount(max(run.levels(load.i_active)), 'A')} that pulls the load down. Use more capacitance at the "
                "load, or storage of less resistance."
            )
    if not run.offer["v_highest"] and run.lost_share > NOTABLE:
        return " There was no source, and the storage ran down."
    return "" if run.is_drained else balance(run)


def _rail_cause(run: Run) -> str:
    """What keeps the buck converter from serving its loads, whatever the storage holds."""
    on_rail = [load for load in run.loads if getattr(load, "rail", None)]
    if not on_rail:
        return ""
    v_out, most = run.setpoints["v_out"], run.values["i_out_max"]
    if not v_out:
        return " VOUT stays at 0 V without r_out1 and r_out2."
    if run.has_pin_low("vout_en"):
        return " VOUT_EN was low, which turns the buck converter off."
    peak = sum(
        max(run.levels(load.i_active if isinstance(load, PulsedLoad) else mean_current(load, v_out)))
        for load in on_rail
    )
    if peak <= most:
        return ""
    return (
        f" The loads on VOUT take up to {amount(peak, 'A')}, and the buck converter gives {amount(most, 'A')}. Use a "
        "lighter load, or for a short pulse more c_out."
    )


def _outages(run: Run) -> tuple[str, bool]:
    """How often and when a load dropped out, and whether that became a habit."""
    # An oscillation names one way into each of its states, which for a load may be only its start.
    cycles = [event for event in run.events if event.cause.startswith(OSCILLATES) and "load" in event.cause]
    singles = [event for event in run.events if "browns out" in event.cause and not event.cause.startswith(OSCILLATES)]
    habit = next((event for event in cycles if "browns out" in event.cause and " starts" in event.cause), None)
    is_first_known = bool(singles) and not (cycles and cycles[0].time < singles[0].time)
    first = f"first {run.at(singles[0].time)}" if is_first_known else ""
    if not habit and _has_many_outages(run):
        habit = next((event for event in cycles if "browns out" in event.cause), None)
    if habit:
        last = max(event.time_end for event in [*cycles, *singles] if "browns out" in event.cause)
        again = f"again and again {between(habit.time, last)}"
        return f"{first}, and {again}" if first else again, True
    if len(singles) > 1:
        count = "twice" if len(singles) == 2 else f"{len(singles):,} times"
        return f"{'at least ' if cycles or run.events.dropped else ''}{count}, {first}".rstrip(", "), len(singles) > 2
    if singles:
        return first if first and (cycles or run.events.dropped) else run.at(singles[0].time), False
    known = next((event for event in cycles if "browns out" in event.cause), None)
    return between(known.time, known.time_end) if known else "", False


def _thresholds(run: Run, place: int, is_repeated: bool) -> str:
    load, name = run.loads[place], "The load" if len(run.loads) == 1 else f"load[{place}]"
    if not isinstance(load, Load):
        return ""
    v_off, v_on = run.pick(load.v_off), run.pick(load.v_off if load.v_on is None else load.v_on)
    if v_on == v_off:
        if v_off and math.isclose(run.totals["v_bat_final"], v_off, rel_tol=1e-4):
            return (
                f" {name} has no higher v_on to wait for, so at {amount(v_off, 'V')} it takes all that arrives, "
                "and the storage cannot recover."
            )
        return f" {name} needs {amount(v_off, 'V')}." if v_off else ""
    text = f" {name} stops below {amount(v_off, 'V')} and starts at {amount(v_on, 'V')}"
    is_capped = run.totals["uptime"] > 0 and math.isclose(run.totals["v_bat_max"], v_on, rel_tol=1e-3)
    is_to_blame = len(run.loads) == 1 and not load.gate and run.charging and run.connections() == {True}
    if is_to_blame and (is_repeated or is_capped) and v_on - v_off < _LITTLE_MARGIN:
        return f"{text}, only {amount(v_on - v_off, 'V')} higher; a higher v_on would let the storage recover first."
    return f"{text}."
