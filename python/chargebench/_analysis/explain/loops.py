"""What set the current, and for how long."""

import math
from collections.abc import Iterator

from ..._components.sources import Supply
from ..._display import listed
from ..._enums import Limit, Mode
from .phrases import LOOPS, NOTABLE, amount
from .point import Point
from .run import Run
from .source import is_too_low

_THROTTLING = 0.1
"""A loop that holds the current down for less of the charge than this is no problem (assumed)."""
_BRIEFLY_HOT = 0.02
"""Thermal regulation for less of the charge than this is only noted (assumed)."""
_MORE_HEADROOM = " Give the chip more headroom with a stiffer supply or cable"
_STAGES = {
    Mode.TRICKLE: "{i_trickle} for the trickle charge",
    Mode.PRECHARGE: "{i_precharge} for precharge",
    Mode.CHARGE: "{i_charge} for the fast charge",
}


def loops(run: Run) -> Iterator[Point]:
    if not (run.charging or run.time_in(Mode.COLD_START)):
        return
    limits = run.main_loops()
    sagging = next((limit for limit in limits if limit in (Limit.INPUT_VOLTAGE, Limit.DROPOUT)), None)
    for limit in limits:
        currents = _programmed(run, limit)
        programs = f"the board programs {currents}" if currents and limit == Limit.CURRENT else ""
        why = "; ".join(filter(None, [programs, run.meaning(limit)]))
        text = f"{LOOPS[limit]} set the current {run.lasting(limit)}{': ' if why else ''}{why}."
        text += supply(run) if limit == sagging else ""
        # A panel's voltage falls to where the chip is in dropout, so it is the panel that limits the current.
        if limit == Limit.DROPOUT and currents and not isinstance(run.source, Supply):
            text += f" The source is the limit: it could not give the {currents}."
        yield Point(text) if run.is_harvester else _judged(run, limit, text)
    if run.is_stalled() and run.words["stalled"] and not is_too_low(run):
        yield Point(f"On balance the storage gained nothing; {run.words['stalled']}.")


def _judged(run: Run, limit: Limit, text: str) -> Point:
    share, part = run.time_in(limit) / run.regulating, run.current_part
    if limit == Limit.THERMAL:
        theta, air = run.pick(run.device.theta_ja), max(run.levels(run.temp_ambient))
        if (rise := run.totals["temp_junction_max"] - air) > 0 and theta > 0 and not run.has_enclosure:
            shed = amount(rise / theta, "W")
            text += f" In air at {amount(air, '°C')}, with theta_ja of {theta:g} K/W, it sheds only {shed}."
        text += f" Lower theta_ja or the input voltage, or raise {part}."
        return Point(text, "note" if share < _BRIEFLY_HOT else "warning", "heat", "heat holds the current down")
    if share > _THROTTLING and limit == Limit.INPUT_CURRENT:
        return Point(text, "warning", "input-limit", "the input current limit holds the current down")
    # Only a supply is expected to carry the programmed current.
    is_sagging = limit in (Limit.INPUT_VOLTAGE, Limit.DROPOUT) and isinstance(run.source, Supply)
    if share > _THROTTLING and is_sagging and not is_too_low(run):
        is_limited = not max(run.levels(run.source.resistance)) and min(run.levels(run.source.current_limit)) < math.inf
        is_limited &= limit == Limit.INPUT_VOLTAGE
        text += " Use a supply with a higher current limit" if is_limited else _MORE_HEADROOM
        # Less current is no cure for a storage that already runs down.
        text += "." if run.is_drained else f", or raise {part}."
        return Point(
            text,
            "warning",
            "dropout" if limit == Limit.DROPOUT else "sagging-input",
            "the supply holds the current down",
        )
    return Point(text)


def _programmed(run: Run, limit: Limit) -> str:
    """The currents of the stages in which this loop is known to have been in control."""
    if run.is_harvester:
        return ""
    seconds = {mode: run.time_in(mode) + run.time_in(limit) - run.regulating for mode in _STAGES}
    for mode in _STAGES:
        pairs = zip(run.events, [*(event.time for event in run.events[1:]), run.end], strict=False)
        known = sum(
            end - it.time for it, end in pairs if (it.mode, it.limit) == (mode, limit) and not run.events.dropped
        )
        seconds[mode] = max(seconds[mode], min(known, run.time_in(mode)))
    return run.fill(listed([text for mode, text in _STAGES.items() if seconds[mode] > NOTABLE * run.time_in(limit)]))


def supply(run: Run) -> str:
    """A sentence on a supply that stays the same throughout."""
    if not isinstance(run.source, Supply):
        return ""
    settings = [set(run.levels(getattr(run.source, name))) for name in ("voltage", "resistance", "current_limit")]
    if any(len(levels) > 1 for levels in settings):
        return ""
    (volts,), (ohms,), (amps,) = settings
    if ohms == math.inf:
        return " The supply is unplugged."
    only = "only " if 0 < volts < run.setpoints.get("v_mpp", 0) else ""
    behind = f" behind {amount(ohms, 'Ω')}" if ohms else ""
    limited = f", and at most {amount(amps, 'A')}" if amps < math.inf else ""
    return f" The supply gives {only}{amount(volts, 'V')}{behind}{limited}."
