"""Why a storage fell or could not rise: what limited the current, and what took it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._components.loads import CurrentLoad, PowerLoad, PulsedLoad, ResistorLoad
from ..._components.signal import Signal
from ..._components.sources import Supply
from ..._components.storage import Battery, Capacitor
from ..._display import listed
from ..._enums import Fault, Limit, Mode
from .phrases import CHARGING, NOTABLE, amount, part_name, percent, span
from .point import Point
from .run import Run
from .source import is_too_low
from .trace import Trace

_NO_GAIN = 0.02
"""A storage that keeps less than this share of what arrives makes no progress (assumed)."""
_LASTING = 0.05
"""The share of the chip's working time that makes a stretch without progress worth a mention."""
_NEARLY_FULL = 0.97
"""The highest share of the full voltage at which the board's drain is read."""
_CUT_OFF = 0.2
"""A storage that gave less than this share of the board's drain was cut off from the board, or empty (assumed)."""
_CHIP_LIMITS = (Limit.CURRENT, Limit.INPUT_CURRENT, Limit.THERMAL)
"""The loops under which a stronger source would give no more current."""
_ON_RAIL = " A load on VOUT counts with what the buck converter draws for it."
_PROGRAMMED = {
    Mode.TRICKLE: ("the trickle current", "Keep the load off until the storage has recovered, with v_off and v_on."),
    Mode.PRECHARGE: ("the precharge current", "Keep the load off a flat battery, with v_off and v_on."),
    Mode.CHARGE: ("the charge current", "Lower {part}, or use a lighter load."),
}
_WEAK_SOURCE = ("the source can give", "Use a stronger source, or a lighter load.")
_THROTTLED = {
    Limit.INPUT_CURRENT: ("the chip's input current limit lets through", "Lift that limit, or use a lighter load."),
    Limit.THERMAL: ("the chip can give at its highest temperature", "Cool the chip, or use a lighter load."),
}
_COLD_START = ("a cold start delivers", 'Switch loads with gate="vbat_ok", or use a larger harvester.')


def overload(run: Run) -> Iterator[Point]:
    """The stretches in which the chip worked, and the storage gained nothing."""
    if run.is_troubled and (point := _input_overload(run)):
        yield point
        return
    if not run.is_troubled or run.connections() == {False} or not (run.charging or run.time_in(Mode.COLD_START)):
        return
    # What first ran the storage down may have been over within a small part of the run.
    early = dict(_stretches(run, run.trace_to_first_outage)) if run.trace_to_first_outage else {}
    if points := list((early | dict(_stretches(run, run.trace))).values()):
        is_error = any(point.severity == "error" for point in points)
        yield replace(
            points[0], text=" ".join(point.text for point in points), severity="error" if is_error else "warning"
        )


def _input_overload(run: Run) -> Point | None:
    """Loads on a power path that pull the source so far down that the chip stops."""
    is_idle = run.time_off_or_asleep > 0.5 * run.duration
    if not (is_idle and run.loads and run.has_steady_source and run.pick(getattr(run.device, "power_path", False))):
        return None
    if is_too_low(run) or not run.has_weak_source():
        return None
    trace = run.trace
    chosen = np.isin(trace.mode, (Mode.OFF, Mode.SLEEP))
    if not chosen.any() or (given := _arriving(trace)[chosen].mean()) <= 0:
        return None
    taker, needed = _taker(run, trace, chosen)
    claim = f"{taker} {'more than' if needed > (1 + _NO_GAIN) * given else 'as much as'} {_WEAK_SOURCE[0]}"
    text = (
        f"{claim}: {amount(needed, 'A')} against {amount(given, 'A')}. Through the power path, that pulls the input "
        f"too low for the chip to charge. {_WEAK_SOURCE[1]}"
    )
    return Point(text, run.blame, "overload", claim.lower())


def _stretches(run: Run, trace: Trace) -> Iterator[tuple[str, Point]]:
    """In the order of time, each with what limits the current in it."""
    leak, arriving = _leak(run, trace), _arriving(trace)
    is_working = np.isin(trace.mode, (*CHARGING, Mode.COLD_START))
    is_stuck = (
        is_working & (trace.limit != Limit.VOLTAGE) & (trace.i_bat - leak <= _NO_GAIN * arriving) & (arriving > 0)
    )
    stretches = []
    for mode in map(Mode, np.unique(trace.mode[is_stuck])):
        for limit in np.unique(trace.limit[is_stuck & (trace.mode == mode)]).tolist():
            named = _limiter(mode, limit)
            # Weak light at dawn and dusk is no cause. The balance over the whole run tells of a changing source.
            if named is not _WEAK_SOURCE or run.has_steady_source:
                stretches.append((is_stuck & (trace.mode == mode) & (trace.limit == limit), mode, named))
    # A load that runs in bursts outdraws the source in each, which matters only if that is most of the time.
    is_mostly_stuck = is_stuck.sum() >= 0.5 * is_working.sum()
    for chosen, mode, named in sorted(stretches, key=lambda it: it[0].argmax()):
        matters = chosen.sum() >= _LASTING * is_working.sum() and (is_mostly_stuck or named is not _WEAK_SOURCE)
        if matters and (point := _stretch(run, trace, chosen, mode, named)):
            yield named[0], point


def _stretch(run: Run, trace: Trace, chosen: NDArray[np.bool_], mode: Mode, named: tuple[str, str]) -> Point | None:
    """`chosen` are its intervals, and `named` what limits the current there and the cure."""
    limiter, cure = named
    given, (taker, needed) = _arriving(trace)[chosen].mean(), _taker(run, trace, chosen)
    if needed < (1 - 2 * _NO_GAIN) * given or (run.is_blocked and not run.is_harvester and not run.loads):
        return None
    if not taker.startswith("The load"):
        cure = "Use a stronger source, or lower that loss."
    numbers = f"{amount(needed, 'A')} against {amount(given, 'A')}"
    claim = f"{taker} {'more than' if needed > (1 + _NO_GAIN) * given else 'as much as'} {limiter}"
    basis = _basis(run, is_short=bool(trace.time_out[chosen].any())) if taker.startswith("The load") else ""
    level = "" if run.is_protector_open else f", and was then at {amount(trace.v_bat[chosen][-1], 'V')}"
    text = (
        f"{claim}: {numbers}.{basis} So the storage "
        f"gained nothing for about {span(chosen.sum() * trace.dt)}{level}. "
        f"{cure.format(part='' if run.is_harvester else run.current_part)}"
    )
    never_recovers = chosen[-1] or run.mode in (Mode.FAULT, Mode.INHIBITED)
    is_trapped = mode != Mode.CHARGE and never_recovers and run.has_steady_source and run.totals["uptime"] < 1
    return Point(text, "error" if is_trapped else run.blame, "overload", claim.lower())


def _basis(run: Run, *, is_short: bool) -> str:
    """A sentence on how the loads' current is counted, where it is not simply what they took."""
    if run.has_rail_loads:
        return _ON_RAIL
    if is_short and any(isinstance(load, ResistorLoad | PowerLoad) for load in run.loads):
        return f" The first is what is needed at a working voltage of {amount(run.v_working, 'V')}."
    return ""


def _arriving(trace: Trace) -> Any:
    """The current that reaches the storage and the loads in each interval, through the charger or past it."""
    return np.maximum(trace.i_out, trace.i_load + trace.i_bat)


def _limiter(mode: Mode, limit: int) -> tuple[str, str]:
    if mode == Mode.COLD_START:
        return _COLD_START
    if limit == Limit.CURRENT and mode in _PROGRAMMED:
        return _PROGRAMMED[mode]
    return next((named for known, named in _THROTTLED.items() if known == limit), _WEAK_SOURCE)


def _leak(run: Run, trace: Trace) -> Any:
    """What the storage loses inside itself in each interval, in amperes."""
    if isinstance(run.storage, Capacitor):
        return trace.v_bat / run.pick(run.storage.r_leak)
    is_battery = isinstance(run.storage, Battery)
    drain = run.pick(run.storage.self_discharge) * run.pick(run.storage.capacity_ah) / (30 * 24) if is_battery else 0
    return np.full_like(trace.v_bat, drain)


def _taker(run: Run, trace: Trace, chosen: NDArray[np.bool_]) -> tuple[str, float]:
    """What takes the most in the chosen intervals, and what all of them need together."""
    load = trace.i_load[chosen].mean()
    if load > 0 and trace.time_out[chosen].any():
        # A load that is short of power takes only what arrives.
        load = max(load, run.demand())
    takers = {
        "The load takes" if len(run.loads) == 1 else "The loads take": load,
        "The storage's own leakage takes": _leak(run, trace)[chosen].mean(),
        "The board's own drain takes": max((trace.i_out - trace.i_load - trace.i_bat)[chosen].mean(), 0.0),
    }
    return max(takers, key=takers.__getitem__), float(sum(takers.values()))


def balance(run: Run) -> str:
    """Sentences on the mean currents of a run that fell short, and on what would help."""
    trace, uptime = run.trace, run.totals["uptime"]
    arrived, taken = max(_arriving(trace).mean(), 0.0), trace.i_load.mean()
    if not (taken > 0 and math.isfinite(arrived) and run.offer["v_highest"]):
        return ""
    is_demand_known = uptime < 1 and all(map(_draws_set_current, run.loads))
    needed = taken / uptime if uptime > 0.5 and not is_demand_known else max(taken, run.demand())
    text = f" On average {amount(arrived, 'A')} arrived, and the loads needed about {amount(needed, 'A')}."
    text += _ON_RAIL if run.has_rail_loads else ""
    if (paused := run.time_in(Fault.COLD) + run.time_in(Fault.HOT)) > 0.1 * run.duration:
        return f"{text} For {percent(paused / run.duration)} of the run the battery was too cold or too hot to charge."
    if run.is_blocked or run.saw(Fault.PRECHARGE_TIMER | Fault.CHARGE_TIMER):
        return text
    if run.time_in(Mode.DONE) + run.time_in(Limit.VOLTAGE) > NOTABLE * run.duration and not run.has_steady_source:
        return f"{text} The storage was full at times, so a larger one would keep more of what the source offers."
    is_source_short = arrived < needed and sum(map(run.time_in, _CHIP_LIMITS)) < 0.5 * run.duration
    return f"{text} Get more from the source, or use a lighter load." if is_source_short else text


def _draws_set_current(load: Any) -> bool:
    """Whether its mean current is the same at any voltage and on any day."""
    is_current = isinstance(load, CurrentLoad | PulsedLoad)
    return is_current and not any(isinstance(value, Signal) for value in load._numbers.values())


def drain(run: Run) -> Iterator[Point]:
    if not run.is_drained or not isinstance(run.storage, Battery | Capacitor):
        return
    if run.is_blocked and run.lost_share < NOTABLE:
        return
    kind = "capacity" if isinstance(run.storage, Battery) else "full voltage"
    fell = f"the storage fell by {percent(min(run.lost_share, 1.0))} of its {kind}"
    away = run.time_off_or_asleep
    if isinstance(run.source, Supply) and not (run.has_steady_source or run.is_harvester) and away > 0.5 * run.duration:
        text = f"The supply was off or too low for {span(away)}, and {fell}."
    else:
        text = f"Although a source was there, {fell}."
    if run.mode == Mode.DONE:
        text += " It is still above the voltage at which the chip would charge it again."
    yield Point(text + ("" if run.mode == Mode.DONE else balance(run)), "warning", "drain", "the storage ran down")


def standby(run: Run) -> Iterator[Point]:
    """What the board takes from the storage while the source is away."""
    idle = run.time_off_or_asleep
    if idle < _LASTING * run.duration or not isinstance(run.storage, Battery | Capacitor) or not run.v_full:
        return
    share = min(max(run.totals["v_bat_final"] / run.v_full, 0.75), _NEARLY_FULL)
    point = run.device.operating_point(0.0, share * run.v_full)
    volts, total = run.pick(point.v_bat), -run.pick(point.i_bat)
    parts = {name: run.pick(watts) / volts for name, watts in point.losses.items()}
    largest = sorted((name for name in parts if parts[name] > 0.05 * total), key=parts.__getitem__, reverse=True)
    is_cut_off = not run.charging and -3600 * run.totals["charge_ah"] < _CUT_OFF * total * idle and not run.is_emptied
    if total <= 0 or not largest or is_cut_off:
        return
    shares = listed([f"{amount(parts[name], 'A')} through {part_name(name)}" for name in largest])
    drawn = f"{amount(total, 'A')} from the storage at {amount(volts, 'V')}"
    text = f"With no source, the board itself draws {drawn}: {shares}."
    is_main = total * volts * idle > max(run.totals["energy_load"], -0.5 * run.totals["energy_storage"])
    if (run.is_drained or run.is_emptied) and is_main:
        text += " That is most of what emptied the battery." if run.is_emptied else " That is most of what it lost."
        yield Point(text, "warning", "standby-drain", "the board drains the storage")
    else:
        yield Point(text)


def hot_plug(run: Run) -> Iterator[Point]:
    """A charged storage behind an open battery switch, with a chip that is not running."""
    v_uv, asleep = run.setpoints.get("v_uv", 0.0), run.time_in(Mode.OFF) + run.time_in(Mode.COLD_START)
    is_charged = run.totals["v_bat_min"] > v_uv + 0.1 and run.connections() == {True}
    if run.words["stranded"] and is_charged and asleep > min(_LASTING * run.duration, 60.0) and run.duration > 1:
        is_stranded = run.mode in (Mode.OFF, Mode.COLD_START)
        cause = 'The load emptied VSTOR: switch it with gate="vbat_ok", or add to c_stor.' if run.loads else (
            "The storage could not fill c_stor in that time: use less c_stor, or storage of less resistance."
        )  # fmt: skip
        text = (
            f"The hot plug failed, so for {span(asleep)} the storage at {amount(run.totals['v_bat_final'], 'V')} was "
            f"cut off from the chip and the loads. {run.fill(run.words['stranded'])} {cause}"
        )
        yield Point(text, "error" if is_stranded else "warning", "hot-plug", "a failed hot plug cut the storage off")
