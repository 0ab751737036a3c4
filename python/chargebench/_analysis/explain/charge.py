"""Whether the chip started, charged and finished."""

import math
from collections.abc import Iterator

from ..._display import listed
from ..._enums import Fault, Limit, Mode
from .phrases import AT_ONCE, AWAKE, CHARGING, LOOPS, NOTABLE, THROTTLES, amount, percent, span
from .point import Point
from .run import Run

_AS_GOOD_AS_FULL = 0.95
"""A charge that ends early above this state of charge is only noted (assumed)."""
_MOST_TERMINATION = 0.5
"""A resistor of its own can raise the termination current to this share of the charge current (SLUS940D 6.3)."""
_MOST_RAISE = 2.0
"""A cure may raise the charge current by up to this factor (assumed)."""
_SHORTFALL = 0.002
"""The share by which a terminated battery may miss the regulation voltage without a mention."""


def charge(run: Run) -> Iterator[Point]:
    if run.start > 0:
        yield Point(f"This run goes on from an earlier one at {span(run.start)}; its times count from power-up.")
    if run.is_harvester:
        yield Point(_harvest(run))
    elif is_kept_from_ending(run):
        cure = _termination_cure(run)
        yield Point(f"{_outcome(run)} {cure}", "warning", "termination", "the load keeps the charge from ending")
    else:
        yield Point(_outcome(run))
    yield from _early_termination(run)
    yield from (Point(run.fill(remark)) for remark in run.words["remarks"])


def is_kept_from_ending(run: Run) -> bool:
    """Whether the battery was held at its regulation voltage, with a load that alone is above the termination level."""
    is_endless = run.saw(Mode.DONE) or run.words["endless"] or run.time_in(Limit.VOLTAGE) < NOTABLE * run.duration
    return not is_endless and run.words["counts_loads"] and _load_above_termination(run) > 0


def _termination_cure(run: Run) -> str:
    """It names a resistor only if that can lift the termination current above the load."""
    load, own = _load_above_termination(run), [part for part in run.resistors("i_term") if part != run.current_part]
    if own and load < _MOST_TERMINATION * run.setpoints["i_charge"]:
        return f"Let the load sleep, feed it from the input, or choose {own[0]} for a higher termination current."
    if not own and load < _MOST_RAISE * run.setpoints["i_term"]:
        return (
            f"Let the load sleep, feed it from the input, or raise that current with a lower {run.current_part}, "
            "which raises the charge current too."
        )
    return "Let the load sleep, or feed it from the input."


def _load_above_termination(run: Run) -> float:
    """The least that the loads draw, or 0 unless that is above the termination current."""
    least = run.least_load(run.v_full) if run.totals["energy_load"] > 0 and not run.is_reprogrammed("i_term") else 0.0
    return least if run.setpoints["i_term"] < least < math.inf else 0.0


def _outcome(run: Run) -> str:
    if run.saw(Mode.DONE):
        return _termination(run)
    if not run.charging:
        return f"The {run.chip} never started a charge in {span(run.duration)}."
    verb = "tried to charge" if run.is_stalled() else "charged"
    return f"The {run.chip} {verb} for {_stages(run)} and never terminated: {_why_unfinished(run)}."


def _stages(run: Run) -> str:
    early = {"trickle charge": run.time_in(Mode.TRICKLE), "precharge": run.time_in(Mode.PRECHARGE)}
    parts = [
        f"{'all' if seconds > 0.9999 * run.charging else span(seconds)} of it in {stage}"
        for stage, seconds in early.items()
        if seconds > NOTABLE * run.charging
    ]
    return span(run.charging) + (f" ({listed(parts)})" if parts else "")


def _termination(run: Run) -> str:
    done = run.first(Mode.DONE)
    recharges = run.charging > 1.001 * (done - run.start) or run.mode in CHARGING
    recharges |= any(event.mode in CHARGING and event.time_end > done for event in run.events)
    again = f" With later recharges, it charged for {_stages(run)} in all." if recharges else ""
    if run.start > 0 and done <= run.start:
        return f"The {run.chip} had already terminated.{again}"
    if done < AT_ONCE and (volts := run.v_initial) >= run.setpoints["v_recharge"]:
        return (
            f"At {amount(volts, 'V')} the storage was already full by the {run.chip}'s measure, "
            f"so it terminated after {span(done)}.{again}"
        )
    when = run.at(done) + (", with no storage connected" if run.is_bare_at(done) else "")
    if recharges:
        return f"The {run.chip} first terminated {when}.{again}"
    if when == f"at {span(run.charging)}":
        return f"The {run.chip} terminated after a charge of {_stages(run)}."
    return f"The {run.chip} charged for {_stages(run)} and terminated {when}."


def _early_termination(run: Run) -> Iterator[Point]:
    # A chip may go from each termination straight to its next recharge, and so never rest in DONE.
    hunting = None if run.saw(Mode.DONE) else run.hunting
    done = hunting.time if hunting else run.first(Mode.DONE)
    if run.is_harvester or run.start > 0 or run.is_reprogrammed("v_reg") or not (hunting or done > AT_ONCE):
        return
    peak = run.totals["v_bat_max"]
    is_short = peak < (1 - _SHORTFALL) * run.v_full
    weak = [limit for limit in THROTTLES if run.saw(limit) and limit not in run.words["holding_off"]]
    charges = [event for event in run.events if event.time < done and event.mode == Mode.CHARGE]
    # Qualifying a termination may take the chip through another loop for a moment.
    lasting = [
        event
        for event, end in zip(charges, [*(it.time for it in charges[1:]), done], strict=False)
        if end > event.time + 1e-3 and event.limit != Limit.NONE
    ]
    last = lasting[-1].limit if lasting else max(weak, key=run.time_in, default=None) if is_short else None
    if last in weak:
        if hunting and hunting.time_end > run.end - AT_ONCE:
            soc = run.totals["soc_final"]
        else:
            soc = run.trace.soc[min(int(done / run.trace.dt) + 1, len(run.trace.soc) - 1)]
        cause = "The source was too weak" if last != Limit.THERMAL else "The chip was too hot"
        text = (
            f"{cause}, so the current fell below the termination level and the chip stopped early, at "
            f"{percent(soc)}. It cannot tell a current that {LOOPS[last].lower()} holds down from that of a full "
            "battery."
        )
        if run.first(Limit.VOLTAGE) > done or soc > _AS_GOOD_AS_FULL:
            yield Point(text, "note", "early-termination")
        else:
            cure = f"Use a stronger source, or raise {run.current_part}, which lowers that level."
            yield Point(f"{text} {cure}", "warning", "early-termination", "the charge ended early")
    elif is_short:
        text = run.fill(f"The battery pin peaked at {amount(peak, 'V')}, short of {{v_reg}}")
        yield Point(f"{text}." if Limit.VOLTAGE in run.main_loops() else f"{text}: {run.meaning(Limit.VOLTAGE)}.")


def _why_unfinished(run: Run) -> str:
    v_reg, peak = run.v_full, run.totals["v_bat_max"]
    if run.setpoints["i_charge"] == 0 and not (run.is_reprogrammed("i_charge") or run.saw(Fault.CURRENT_PIN)):
        return "the board programs no current"
    if run.hunting:
        return "each time it stopped, the battery was below the recharge threshold, so it began again"
    if not run.time_in(Limit.VOLTAGE) and peak < v_reg - 1e-3:
        return f"the battery pin peaked at {amount(peak, 'V')}, short of {run.fill('{v_reg}')}"
    if run.words["endless"]:
        return run.fill(run.words["endless"])
    threshold = run.fill("the termination current of {i_term}")
    counts_loads = run.words["counts_loads"] and run.totals["energy_load"] > 0
    if counts_loads and (least := _load_above_termination(run)):
        load = f"the load's {amount(least, 'A')}"
        return f"the chip cannot tell the load from the battery, and {load} is above {threshold}"
    output = "its output, which includes the load's current," if counts_loads else "its output"
    if run.mode == Mode.CHARGE and run.limit == Limit.VOLTAGE:
        return f"when the run ended, {output} had not settled below {threshold}"
    if run.limit in run.words["holding_off"]:
        return f"{LOOPS[run.limit].lower()}, which held at the end, keeps it from terminating"
    return f"{output} never settled below {threshold} with the battery full"


def _harvest(run: Run) -> str:
    harvested = f"ran its main charger for {span(run.charging)}"
    if run.saw(Mode.DONE):
        reached = f"{run.meaning(Mode.DONE)} {_when_full(run)}"
        if run.first(Mode.DONE) < AT_ONCE and (volts := run.v_initial) >= run.setpoints["v_ov"]:
            reached = run.fill(f"At {amount(volts, 'V')} the storage was already full by the chip's limit of {{v_ov}}")
        paused = f"{reached}, and the charger paused for {span(run.time_in(Mode.DONE))} in all"
        return f"The {run.chip} {harvested if run.main_loops() else 'had no need to charge'}. {paused}."
    if run.time_in(Mode.COLD_START) and not any(run.saw(mode) for mode in AWAKE if mode != Mode.SAMPLING):
        return f"The {run.chip} never got out of cold start in {span(run.duration)}."
    if run.charging and (run.saw(Mode.FAULT) or run.saw(Limit.VOLTAGE)):
        return f"The {run.chip} {harvested}."
    if run.charging:
        return f"The {run.chip} {harvested}, and VSTOR never reached {run.fill('its limit of {v_ov}')}."
    return f"The {run.chip} never ran its main charger in {span(run.duration)}."


def _when_full(run: Run) -> str:
    """After a hot plug, VSTOR can touch the threshold alone, a diode's drop above the storage."""
    first = run.first(Mode.DONE)
    closed = next((event.time for event in run.events if "battery switch closes" in event.cause), -math.inf)
    if not first < closed < AT_ONCE:
        return run.at(first)
    later = (event for event in run.events if event.time > closed and "at the overvoltage threshold" in event.cause)
    again = next(
        (f", and again {run.at(event.time)}" if event.count == 1 else ", and again later" for event in later), ""
    )
    return f"{run.at(first)}, before the battery switch had closed{again}"
