"""The smallest parts that meet a circuit's requirements."""

import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.explain import Explanation
from .._analysis.explain.phrases import percent, span
from .._display import brief, html_notes, listed, with_unit
from .._enums import Fault, Mode
from .._errors import InputError
from .._progress import Progress
from .._results.sweep import in_words, unit_of_argument
from . import requirements
from .paths import value_at
from .search import Mask, Point, Search, points_in, smallest
from .verdict import endless_light

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .circuit import Circuit

_MOST_COMBINATIONS = 1_000_000
_LONGEST_LABEL = 60
_MUCH_LOWER = 0.2
"""A storage that ends this share of its capacity lower than it began relies on its initial charge (assumed)."""
_ENOUGH_LIGHT = 1.25
"""A source must offer this multiple of what the loads need, to cover the losses (assumed)."""
_MILD = 20.0
"""The °C at which every cell may be charged."""
_SAME_FOR_A_BATCH = ("duration", "dt", "warm_start")


class Sizing:
    """What `Circuit.size` returns.

    frontier: a DataFrame with a column for each path, and a row for each combination that passes and has no smaller
        one that does.
    circuits: the `Circuit` of each row.
    passes: whether each combination passes, as an array with an axis for each path.
    runs: how many combinations were simulated. The outcome of the others follows from their order.
    """

    def __init__(self, circuit: "Circuit", search: Search, values: Mapping[Point, Mapping[str, float]]) -> None:
        import pandas as pd

        self._circuit, self._values = circuit, values
        self._is_ordered, self._is_tried = search.is_ordered, search.is_tried
        self._points = points_in(smallest(search.passes))
        rows = [_changes(circuit, point) for point in self._points]
        self.frontier = pd.DataFrame(rows, columns=list(circuit.candidates))
        self.circuits = [circuit.replace(row) for row in rows]
        self.passes, self.runs = search.passes, len(values)

    def plot(self, *, title: str | None = None) -> "Figure":
        """Draw which combinations pass, with the frontier, and return the matplotlib figure."""
        from .._plotting.sweep import plot_sizing

        return plot_sizing(self, title)

    def explain(self) -> Explanation:
        """The smallest combinations with their margins. If nothing passes, what limits the design."""
        return Explanation("\n".join(self._lines))

    @cached_property
    def _lines(self) -> list[str]:
        """They take further runs and checks, so they are worked out once."""
        return list(self._sentences())

    def _sentences(self) -> Iterator[str]:
        wanted = listed([f"{name} {self._outcome(name, math.nan).wanted()}" for name in self._circuit.require])
        largest = tuple(size - 1 for size in self.passes.shape)
        over = span(self._values[largest]["duration"])
        if self._points:
            yield f"The smallest {'combinations' if self._points[1:] else 'combination'} with {wanted}, over {over}:"
            yield from (f"- {self._in_words(point)}: {self._figures(point)}." for point in self._points)
            yield from self._doubts
            yield from self._findings()
            yield from endless_light(self.circuits[0], self._values[largest]["duration"])
        else:
            yield f"None of the {self.passes.size:,} combinations has {wanted}, over {over}."
            yield f"The largest, {self._in_words(largest)}, has {self._figures(largest)}."
            yield from _limit(self._circuit.replace(_changes(self._circuit, largest)))
        if self._is_ordered:
            yield f"{self.runs:,} of {self.passes.size:,} combinations were run. The others follow from their order."
        else:
            yield f"The largest candidates did worse than others, so all {self.runs:,} combinations were run."

    def _outcome(self, name: str, value: float) -> requirements.Outcome:
        return requirements.Outcome(name, self._circuit.require[name], value)

    def _in_words(self, point: Point) -> str:
        return listed([f"{path} = {label(path, value)}" for path, value in _changes(self._circuit, point).items()])

    def _figures(self, point: Point) -> str:
        values = self._values[point]
        figures = [f"{name} {self._outcome(name, values[name]).found()}" for name in self._circuit.require]
        return listed(
            figures
            + [f"a lowest charge of {percent(max(values['soc_min'], 0))}"] * ("soc_min" not in self._circuit.require)
        )

    def _findings(self) -> Iterator[str]:
        """The errors and warnings of the smallest combinations, each kind once."""
        seen = set()
        for point, circuit in zip(self._points, self.circuits, strict=True):
            for finding in circuit.check():
                if finding.severity != "note" and finding.code not in seen:
                    seen.add(finding.code)
                    yield f"With {self._in_words(point)}, the check has this {finding.severity}: {finding.message}"

    @cached_property
    def _doubts(self) -> list[str]:
        for point, circuit in zip(self._points, self.circuits, strict=True):
            start = circuit.simulate(duration=1e-6, record=()).summary.soc_min
            if (end := self._values[point]["soc_final"]) < start - _MUCH_LOWER:
                return [
                    f"With {self._in_words(point)}, the storage ends much lower than it began, at "
                    f"{percent(max(end, 0))} after {percent(start)}. Another such run would start from there and may "
                    "fail, so size over a longer duration."
                ]
        return []

    def __repr__(self) -> str:
        return repr(self.explain())

    def _repr_html_(self) -> str:
        return html_notes(self._lines)


def label(path: str, value: Any) -> str:
    """A candidate as a person reads it."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return in_words(float(value), unit_of_argument(path.rpartition(".")[2]))
    return value if isinstance(value, str) else textwrap.shorten(brief(value), _LONGEST_LABEL, placeholder=" …")


def size(circuit: "Circuit", options: Mapping[str, Any], progress: bool | None) -> Sizing:
    shape = _checked_shape(circuit)
    values: dict[Point, dict[str, float]] = {}

    def trial(points: list[Point]) -> Mask:
        met = {}
        for group, batch in _batches(circuit, points):
            summary = batch.simulate(record=(), max_events=0, progress=False, _is_trial=True, **options).summary
            outcomes = requirements.outcomes(batch, summary)
            figures = {it.name: it.value for it in outcomes} | {
                name: summary[name] for name in ("duration", "soc_min", "soc_final")
            }
            rows = np.transpose([np.broadcast_to(it.meets(side), len(group)) for it in outcomes for side in it.limits])
            for place, point in enumerate(group):
                values[point] = {name: float(np.broadcast_to(it, len(group))[place]) for name, it in figures.items()}
                met[point] = rows[place]
        return np.array([met[point] for point in points])

    bar, sizing = Progress(progress, circuit.device), None
    try:
        sizing = Sizing(circuit, Search(shape, trial, bar), values)
    finally:
        bar.close(sizing is not None)
    for doubt in sizing._doubts:
        warnings.warn(doubt, stacklevel=3)
    return sizing


def _checked_shape(circuit: "Circuit") -> tuple[int, ...]:
    if not circuit.candidates or not circuit.require:
        missing = (
            "candidates, such as {'storage.capacity_ah': [1, 2]}"
            if circuit.require
            else "requirements, such as {'uptime': {'min': 0.999}}"
        )
        raise InputError(
            f"size needs {missing}; a circuit file has them in [{'size' if circuit.require else 'require'}]"
        )
    if shape := circuit.replace(_changes(circuit, (0,) * len(circuit.candidates))).shape:
        raise InputError(f"size needs one circuit, and this is a batch of shape {shape}; give its arrays as candidates")
    for path, candidates in circuit.candidates.items():
        # Text such as "4k7" reads back as a number.
        numbers = [value_at(circuit.replace({path: it}), path) if isinstance(it, str) else it for it in candidates]
        if (
            all(isinstance(number, Real) for number in numbers)
            and not (np.diff(np.array(numbers, dtype=float)) > 0).all()
        ):
            raise InputError(f"the candidates of {path} must rise, got {brief(np.array(candidates))}")
    shape = tuple(map(len, circuit.candidates.values()))
    if math.prod(shape) > _MOST_COMBINATIONS:
        raise InputError(f"size takes up to {_MOST_COMBINATIONS:,} combinations, got {math.prod(shape):,}")
    return shape


def _changes(circuit: "Circuit", point: Point) -> dict[str, Any]:
    return {
        path: values[place]
        for (path, values), place in zip(circuit._arguments["candidates"].items(), point, strict=True)
    }


def _batches(circuit: "Circuit", points: list[Point]) -> Iterator[tuple[list[Point], "Circuit"]]:
    """The points in as few batches as they allow. Only numbers can differ within one."""
    candidates, groups = circuit.candidates, defaultdict(list)
    varies = [
        path not in _SAME_FOR_A_BATCH and all(isinstance(it, Real) for it in candidates[path]) for path in candidates
    ]
    for point in points:
        groups[tuple(place for place, is_number in zip(point, varies, strict=True) if not is_number)].append(point)
    for group in groups.values():
        rows = [_changes(circuit, point) for point in group]
        arrays = {
            path: [row[path] for row in rows] for path, is_number in zip(candidates, varies, strict=True) if is_number
        }
        yield group, circuit.replace(rows[0] | arrays)


def _limit(largest: "Circuit") -> Iterator[str]:
    """What keeps the largest candidates from passing. Each cause is tried by taking it away."""
    summary = largest.simulate(record=(), _is_trial=True).summary
    missed = [outcome for outcome in requirements.outcomes(largest, summary) if not outcome.is_met]
    survival = ("uptime", "outage", "outages", "soc_min", "soc_final", "v_bat_min", "v_bat_final")
    if not any(outcome.name.endswith(survival) for outcome in missed):
        yield f"The candidates do not cure this: {listed(list(map(str, missed)))}."
        return
    if summary.uptime < 1 and summary.longest_outage < 1 and (1 - summary.uptime) * summary.duration < 1:
        yield "The loads are out only while the board powers up. With warm_start=True the chip is already running."
        return
    stopped = {"too cold": summary.time_in(Fault.COLD), "too hot": summary.time_in(Fault.HOT)}
    stopped["too cold, or a pin disables the chip,"] = summary.time_in(Mode.DISABLED)
    cause = max(stopped, key=stopped.__getitem__)
    if stopped[cause] > 0:
        pins = None if "pin" in cause else largest.pins
        mild = largest.replace(temp_battery=_MILD, enclosure=None, pins=pins, require=_without_enclosure(largest))
        after = mild.simulate(record=(), _is_trial=True).summary
        if (
            all(outcome.is_met for outcome in requirements.outcomes(mild, after))
            or after.uptime > (1 + summary.uptime) / 2
        ):
            yield (
                f"The limit is the cell's temperature: it is {cause} for a charge during {span(stopped[cause])} of the "
                "run. Keep the cell within its range, or give it the capacity to bridge those spells."
            )
            return
    needed = summary.energy_load / summary.uptime if summary.uptime > 0 else math.inf
    offer = f"the source offers {with_unit(summary.energy_available, 'Wh')}"
    offer += f" and the loads need about {with_unit(needed, 'Wh')}" if needed < math.inf else ""
    if summary.energy_available < _ENOUGH_LIGHT * needed:
        yield f"The limit is the light, or whatever drives the source: {offer}. Try a larger source or a lighter load."
    elif summary.energy_in < needed and not summary.time_in(Mode.DONE) and summary.soc_final < 0.9:
        yield (
            f"The limit is the harvest: {offer}, but the board draws only {with_unit(summary.energy_in, 'Wh')} of that "
            "light and never fills the storage. check() tells why."
        )
    else:
        yield f"The limit is the storage: {offer}, but not when they need it. Try a larger capacity."


def _without_enclosure(circuit: "Circuit") -> dict[str, Any]:
    return {name: limits for name, limits in circuit.require.items() if name != "temp_battery_max"}
