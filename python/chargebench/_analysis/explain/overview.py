"""A whole batch in a few sentences, each of which names a circuit to look at."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._display import listed, time_unit
from ..._enums import Fault, Mode
from .phrases import CHARGING, LOOPS, NOTABLE, THROTTLES, between, energy_in_words, percent, round_alike, span

if TYPE_CHECKING:
    from ..._results.result import Result


def overview(result: "Result") -> Iterator[str]:
    summary, count = result.summary, int(np.prod(result.shape))
    if not count:
        yield "The batch has no circuits."
        return
    if result.failed.all():
        yield f"The simulation failed in all {count:,} {result._device} circuits ({_example(result.failed)})."
        return
    done = summary.first(Mode.DONE)
    is_done, has_charged = ~np.isnan(done), sum(map(summary.time_in, CHARGING)) > np.zeros(result.shape)
    is_harvester = "v_ov" in result._inputs["device"].setpoints
    finish = "reach the voltage limit" if is_harvester else "terminate"
    finished = "reached the voltage limit" if is_harvester else "terminated"
    outcomes = [f"{_some(is_done)} {finished} {_between(done[is_done])}"] if is_done.any() else []
    if result.failed.any():
        outcomes.insert(0, f"{_some(result.failed)} could not be simulated ({_example(result.failed)})")
    never = "never ran the main charger" if is_harvester else "never started a charge"
    for among, what in ((has_charged, f"charged but did not {finish}"), (~has_charged, never)):
        if (chosen := among & ~is_done & ~result.failed).any():
            outcomes.append(f"{_some(chosen)} {what} ({_example(chosen)})")
    yield f"Of {count:,} {result._device} circuits over {span(np.nanmax(summary.duration))}, {listed(outcomes)}."
    yield from _troubles(result)
    gave, kept, used, lost = (_joules(summary[f"energy_{name}"]) for name in ("in", "storage", "load", "loss"))
    loads = f", the loads took {used}" if summary.energy_load[~result.failed].any() else ""
    yield f"The source gave {gave}, the storage gained {kept}{loads}, and {lost} was lost."
    yield "Give index= for the account of one circuit."


def _troubles(result: "Result") -> Iterator[str]:
    summary = result.summary
    regulating = sum(map(summary.time_in, LOOPS))
    spells = {f"{LOOPS[limit]} set the current in": (summary.time_in(limit), regulating) for limit in THROTTLES}
    spells["A cold start held up"] = summary.time_in(Mode.COLD_START), summary.duration
    for what, (seconds, whole) in spells.items():
        if (chosen := seconds > NOTABLE * whole).any():
            longest = span(seconds[chosen].max())
            yield f"{what} {_some(chosen)} of them, for up to {longest} ({_example(seconds * chosen)})."
    for fault in Fault:
        first = summary.first(fault)
        if (chosen := ~np.isnan(first)).any():
            when = _between(first[chosen])
            yield f"The fault {fault} came up in {_some(chosen)} of them, first {when} ({_example(chosen)})."
    if (chosen := summary.uptime < 1).any():
        yield (
            f"A load was off or short of power in {_some(chosen)} of them, "
            f"for up to {percent(1 - np.nanmin(summary.uptime))} of the run ({_example(-summary.uptime)})."
        )


def _some(chosen: Any) -> str:
    return "all" if chosen.all() else f"{np.count_nonzero(chosen):,}"


def _between(times: Any) -> str:
    if round_alike(times.min(), times.max()):
        return f"at {span(times.min())}"
    unit, seconds = time_unit(times.max())
    if times.min() < 0.1 * seconds:
        return between(times.min(), times.max())
    return f"between {times.min() / seconds:.3g} and {times.max() / seconds:.3g} {unit}"


def _joules(values: Any) -> str:
    return " to ".join(dict.fromkeys(energy_in_words(end) for end in (np.nanmin(values), np.nanmax(values))))


def _example(merit: Any) -> str:
    index = tuple(map(int, np.unravel_index(np.nanargmax(merit), merit.shape)))
    return f"see index={index[0] if len(index) == 1 else index}"
