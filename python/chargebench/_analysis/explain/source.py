"""Where the source and the board do not suit each other."""

import math
from collections.abc import Iterator

from ..._components.sources import Supply
from ..._enums import Limit, Mode
from .phrases import NOTABLE, amount, percent
from .point import Point
from .run import Run

_TRACKING = 0.8
"""A source that is held where it gives less than this share of its power is a problem (assumed)."""
_SUPPLY_SHARE = 0.9
"""An input regulation voltage suits a supply at this share of its voltage (assumed)."""
_SAMPLE_ERROR = 0.1
"""The share by which MPPT may miss its ratio (datasheet: SLUSAH0F 7.5)."""
_LEAST_TRUSTED = 50e-6
"""Below these amperes, TI's figures and a measured BQ25570 differ from each other and from the model."""
_HELD_BACK = (Limit.INPUT_VOLTAGE, Limit.DROPOUT)


def is_too_low(run: Run) -> bool:
    """Whether the source never reaches the input regulation voltage, or what a full battery needs."""
    return 0 < run.offer["v_highest"] <= max(_reference(run), run.values.get("v_needed", 0.0))


def too_low(run: Run) -> Iterator[Point]:
    is_held_back = any(map(run.saw, _HELD_BACK)) or run.mode in (Mode.OFF, Mode.SLEEP, Mode.STARTUP)
    if not (is_held_back and run.time_in(Limit.VOLTAGE) < NOTABLE * run.duration and is_too_low(run)):
        return
    gives = f"gives {'only' if run.has_steady_source else 'at most'} {amount(run.offer['v_highest'], 'V')} with no load"
    if run.offer["v_highest"] <= (reference := _reference(run)):
        shows = f" All the same, {run.words['stalled'].removesuffix(' all the same')}." if run.words["stalled"] else ""
        text = (
            f"Input regulation is set to {amount(reference, 'V')}, and the source {gives}, so no current flows."
            f"{shows if run.charging else ''} {_advice(run)}"
        )
        yield Point(text, run.blame, "input-reference", "input regulation is set above the source")
    else:
        # A chip that reached its programmed current had enough voltage to charge, if not to finish.
        is_cause = run.is_blocked and not run.time_in(Limit.CURRENT)
        verb = "charge" if is_cause else "fill"
        text = run.fill(f"The source {gives}, too little to {verb} the battery. Use a source above {{v_needed}}.")
        yield Point(text, run.blame if is_cause else "warning", "input-low", "the source's voltage is too low")


def _reference(run: Run) -> float:
    """The fixed voltage that the board holds its input at, or 0."""
    if run.is_harvester:
        return 0.0 if run.setpoints["mpp_ratio"] else min(run.levels(getattr(run.device, "v_ref", 0.0)))
    return float(run.setpoints.get("v_mpp", 0.0))


def _advice(run: Run) -> str:
    """A setting that suits the source, or else the source that the board needs."""
    best = _SUPPLY_SHARE * run.offer["v_open"] if isinstance(run.source, Supply) else run.offer["v_best"]
    if run.is_harvester:
        if run.setpoints["mpp_ratio"]:
            return f"Set mpp_ratio to about {min(run.offer['v_best'] / run.offer['v_open'], 0.95):.2f}."
        return f"Set v_ref to about {best:.2f} V."
    least = max(run.values.get("v_mpp_least", 0.0), run.values["v_needed"])
    if "v_mpp" in run.setpoints and best >= least:
        return f"Choose r3 and r4 for a v_mpp of about {best:.1f} V."
    if isinstance(run.source, Supply):
        return f"Use a supply above {least / _SUPPLY_SHARE:.1f} V, with v_mpp a tenth below it."
    if best < least:
        return f"Its power peaks at {best:.1f} V, and this board needs {least:.1f} V: use a source of higher voltage."
    return ""


def faint_source(run: Run) -> Iterator[Point]:
    """A harvester that works where its efficiency is uncertain."""
    if not (run.is_harvester and run.charging > NOTABLE * run.duration and run.offer["v_best"] > 0):
        return
    if 0 < (amps := run.totals["energy_in"] / (run.charging * run.offer["v_best"])) < _LEAST_TRUSTED:
        yield Point(
            f"The source gave only about {amount(amps, 'A')}. Below {amount(_LEAST_TRUSTED, 'A')} a real board can be "
            "up to 33 points less efficient than this model, most of all under 0.7 V, so leave margin."
        )


def tracking(run: Run) -> Iterator[Point]:
    """A harvester's input, or a charger's with a set point, that is held away from the source's maximum power."""
    available, held = run.totals["energy_available"], run.time_in(Limit.INPUT_VOLTAGE)
    if run.is_harvester and run.setpoints["mpp_ratio"] and run.time_in(Limit.INPUT_CURRENT) > 0.5 * run.charging > 0:
        text = (
            f"The source is too stiff to track: {run.meaning(Limit.INPUT_CURRENT)}, and that does not pull it down to "
            "its maximum power point. Use a harvester, or put a resistor in series with a bench supply."
        )
        yield Point(text, "warning", "stiff-source", "the source is too stiff to track")
    has_set_point = run.is_harvester or "v_mpp" in run.setpoints
    is_wasteful = run.totals["energy_in"] < _TRACKING * available < math.inf
    if not (has_set_point and is_wasteful and held > NOTABLE * run.duration) or is_too_low(run):
        return
    # If the chip keeps restarting, its source rises in each pause, so the mean voltage misleads.
    if run.hunting and run.hunting.time_end - run.hunting.time > 0.5 * held:
        return
    trace = run.trace
    chosen = (trace.mode == Mode.CHARGE) & (trace.limit == Limit.INPUT_VOLTAGE)
    offered = trace.energy_available[chosen].sum()
    # Dim light at dawn and dusk is tracked badly by any board, and has little energy.
    if offered < (NOTABLE if run.has_steady_source else 0.2) * available:
        return
    if (share := trace.energy_in[chosen].sum() / offered) >= _TRACKING:
        return
    volts = float((trace.v_in * trace.energy_available)[chosen].sum() / offered)
    text = f"The input was held at about {amount(volts, 'V')}, where the source gave {percent(share)} of its power."
    aim = run.setpoints.get("mpp_ratio", 0.0) * run.offer["v_open"]
    if run.has_steady_source and volts < (1 - _SAMPLE_ERROR) * aim:
        text += (
            f" MPPT should hold it at {amount(aim, 'V')}, but its sample reads too low, because the source cannot "
            "charge c_in to open circuit in that time. Use less c_in."
        )
        yield Point(text, "warning", "mppt-sample", "c_in spoils the MPPT sample")
    elif not isinstance(run.source, Supply):
        yield Point(f"{text} {_advice(run)}", run.blame, "tracking", "the source is held far from its best voltage")
