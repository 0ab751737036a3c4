"""The one diagnosis that `explain` and `check` share."""

from collections.abc import Collection
from dataclasses import replace

from ..._display import listed
from ..._enums import Mode
from ..codes import CELLS, RATINGS
from ..findings import SEVERITIES
from .charge import charge
from .idle import cold_start, idle
from .loads import loads
from .loops import loops
from .phrases import AT_ONCE, span
from .point import Point
from .progress import drain, hot_plug, overload, standby
from .run import Run
from .source import faint_source, too_low, tracking
from .troubles import cycling, faults

_TELLERS = (charge, too_low, idle, hot_plug, cold_start, overload, loops, tracking, faults, cycling, loads, drain)
_SYMPTOMS = ("outage", "drain")
"""What a user notices first, and so reads first."""
_MOST_IN_VERDICT = 3


def diagnose(run: Run, codes: Collection[str] | None = None) -> list[Point]:
    """The symptoms, then the other errors and warnings, and then the rest in the order of the story.

    With `codes` it gives only problems, and may leave out those with other codes.
    """
    only_problems = codes is not None
    # To judge the tracking can take another run, so that is done only if it is wanted or may be why nothing arrives.
    skips_tracking = codes is not None and "tracking" not in codes and not run.is_blocked
    points = [point for tell in _TELLERS if not (skips_tracking and tell is tracking) for point in tell(run)]
    if run.is_drained or run.is_emptied or not only_problems:
        points += standby(run)
    points += faint_source(run)
    if any(point.code == "hot-plug" and point.severity == "error" for point in points):
        points = [
            Point(point.text) if point.code in ("cold-start", "overload", "no-charge") else point for point in points
        ]
    if any(point.code == "overload" for point in points):
        points = [Point(point.text) if point.code == "no-charge" else point for point in points]
    causes = [point for point in points if point.severity in SEVERITIES[:2] and point.code not in _SYMPTOMS]
    if run.is_blocked and not causes:
        text = f"A source was there, but next to no charge arrived in {span(run.duration)}."
        points.append(Point(text, run.blame, "no-charge", "no charge arrives"))
    elif run.is_blocked and all(point.severity != run.blame for point in causes):
        points[points.index(causes[-1])] = replace(causes[-1], severity=run.blame)
    if not only_problems:
        # A run can go well on a board that would destroy its battery or itself.
        told = {point.code for point in points}
        points += [_board_error(*error) for error in run.board_errors if error[0] not in told]
    problems = [point for point in points if point.severity in SEVERITIES[:2]]
    problems.sort(key=lambda it: (_SYMPTOMS.index(it.code) if it.code in _SYMPTOMS else 2, it.severity != "error"))
    others = [point for point in points if point not in problems]
    return problems + [point for point in others if point.severity or not only_problems]


def _board_error(code: str, text: str, source: str) -> Point:
    briefs = dict.fromkeys(RATINGS, "is outside its ratings") | dict.fromkeys(CELLS, "does not suit its storage")
    sentences = text if text[0].isupper() else f"The board's {text}"
    if code == "part-temperature":
        sentences = f"On average over the charge, {sentences[0].lower()}{sentences[1:]}"
    return Point(sentences, "error", code, f"the board {briefs.get(code, 'has an error')}", source)


def verdict(run: Run, points: list[Point]) -> str:
    """One sentence on whether the circuit did its job in this run."""
    problems = [point for point in points if point.severity in SEVERITIES[:2]]
    if any(point.code == "overload" for point in problems):
        # An overload names what limits the current.
        problems = [point for point in problems if point.code not in ("input-limit", "sagging-input")]
    if len(problems) > _MOST_IN_VERDICT and problems[0].code == "outage":
        # A second symptom must not crowd out a cause.
        problems = [point for point in problems if point.code != "drain"]
    if briefs := list(dict.fromkeys(point.brief for point in problems)):
        start = "It fails" if any(point.severity == "error" for point in points) else "It has trouble"
        return f"{start}: {listed(briefs[:_MOST_IN_VERDICT])}."
    served = ", and the loads were served" if run.loads and run.totals["uptime"] > 0.99 else ""
    if run.was_full and run.offer["v_highest"] and run.connections() != {False}:
        return f"It works: the storage was full{'' if run.mode == Mode.DONE else ' at times'}{served}."
    if run.totals["charge_ah"] > 0 and run.connections() != {False}:
        return f"It works: the storage gained charge{served}."
    if run.is_emptied and not run.offer["v_highest"]:
        return "There was no source, and the battery ended empty."
    if not run.offer["v_highest"]:
        return f"Nothing went wrong, but there was no source{served}."
    return "The run is too short for a verdict." if run.duration <= AT_ONCE else f"Nothing went wrong{served}."
