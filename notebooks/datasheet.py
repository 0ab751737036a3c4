"""The bench of the datasheet notebooks: it draws a figure, compares it with TI's, and keeps the score.

A figure counts as reproduced if it lacks nothing, and has a comparison with a stated tolerance, which it passes.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

import chargebench as cb
from errors import TRACES, Floats, in_words

Basis = Literal["fitted", "independent", "specified"]
Run = cb.Result | cb.Waveform

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
OSCILLOGRAM = 0.1
"""The share to which a value can be read from one of TI's oscillograms."""
MASK = 0.5
"""How far apart a trace of TI's and the model's may lie, in divisions of TI's screen."""
_DIVISIONS = 10
"""Across a screen."""
_GRAIN = 0.005
"""The spacing of the points at which two traces are compared, in divisions."""
_BASES = {
    "fitted": "the model was fitted to this",
    "independent": "the model was not fitted to this",
    "specified": "the model takes this from the datasheet",
}
_UNITS = {"v": ("Voltage", "V"), "i": ("Current", "A"), "temp": ("Temperature", "°C")}
_LEGEND: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}

plt.rcParams.update({"figure.dpi": 80, "figure.constrained_layout.use": True, "font.size": 10, "lines.linewidth": 1.4})
plt.rcParams.update({"axes.grid": True, "grid.color": "0.9", "axes.spines.top": False, "axes.spines.right": False})
plt.rcParams.update({"axes.formatter.useoffset": False, "axes.titlelocation": "left", "axes.titleweight": "bold"})


def points(name: str) -> pd.DataFrame:
    """Points of TI's figures. Each file begins with its credit."""
    return pd.read_csv(Path(__file__).with_name("data") / f"{name}.csv", comment="#")


def edges(result: cb.Result, observed: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The times at which an observation flips."""
    return np.asarray(result.time[1:][observed[1:] != observed[:-1]])


def at(result: cb.Result, name: str, time: ArrayLike) -> Any:
    """A channel's value at some times."""
    return np.interp(np.asarray(time), result.time, result[name])


def overlay(ax: Axes, x: ArrayLike, y: ArrayLike, colour: str = "black", label: str = "TI") -> None:
    """Marks TI's points."""
    ax.plot(x, y, "o", color=colour, markersize=4, markerfacecolor="none", label=label)
    ax.legend(**_LEGEND)


def line(ax: Axes, x: ArrayLike, y: ArrayLike, colour: str = COLOURS[0], label: str = "Model", **style: Any) -> None:
    """Draws a curve of the model's."""
    ax.plot(x, y, color=colour, label=label, **style)
    ax.legend(**_LEGEND)


def _prefix(size: float) -> tuple[str, float]:
    return next(((name, scale) for name, scale in (("", 1.0), ("m", 1e-3)) if size >= scale), ("µ", 1e-6))


def _along(corners: Floats) -> Floats:
    """Evenly spaced points on the line through the rows of `corners`."""
    length = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
    places = np.append(np.arange(0, length[-1], _GRAIN), length[-1])
    return np.column_stack([np.interp(places, length, axis) for axis in corners.T])


def distance(model: Floats, ti: Floats, both_ways: bool = False) -> float:
    """How far TI's line strays from the model's. Each is given by its corners, as rows of x and y in divisions.

    With `both_ways`, what only the model's line shows counts too, as far as TI's goes.
    """
    ours, theirs = _along(model), _along(ti)
    beside = ours[both_ways & (ours[:, 0] >= ti[0, 0]) & (ours[:, 0] < ti[-1, 0])]
    return float(np.append(KDTree(ours).query(theirs)[0], KDTree(theirs).query(beside)[0]).max())


def _rule(ax: Axes, low: float, high: float, step: float) -> None:
    """Gives the vertical axis a grid line at each of TI's divisions, and at least two of them."""
    first = step * np.floor(low / step + 0.3)
    ax.set_ylim(min(low, first) - 0.3 * step, max(high, first + step) + 0.3 * step)
    ax.yaxis.set_major_locator(MultipleLocator(step))
    if step >= 1e4 and "µA" in ax.get_ylabel():
        ax.yaxis.set_major_formatter(lambda value, _: f"{value / 1e3:g}")
        ax.set_ylabel(ax.get_ylabel().replace("µA", "mA"))


def _tolerance(unit: str, rel: float, within: float, rms: float) -> str:
    step = "points" if unit == "%" else unit
    each = " + ".join(text for size, text in ((rel, f"{100 * rel:g} %"), (within, f"{within:g} {step}")) if size)
    return ", ".join(text for size, text in ((rel or within, each), (rms, f"{rms:g} {step} RMS")) if size)


@dataclass(frozen=True)
class _Trace:
    """A channel on the open scope. A value is drawn at `value / scale + offset`."""

    ax: Axes
    time: Floats
    values: Floats
    scale: float
    offset: float
    is_pin: bool


class Datasheet:
    """The figures of one of TI's documents. A plot without a `number` is none of TI's, and is not counted.

    `traces` names the file of the corners of TI's oscillograms, with the columns figure, channel, time and value.
    `both_ways` says that the file has every feature of those traces, so that the model's may show no other.
    """

    def __init__(self, chip: str, document: str, traces: str | None = None, *, both_ways: bool = False) -> None:
        self.chip, self.document, self._both_ways = chip, document, both_ways
        self._corners = points(traces) if traces else None
        self._traces: dict[str, _Trace] = {}
        self._seconds = 1.0
        self.axes: list[Axes] = []
        self._figures: dict[str, dict[str, str]] = {}
        self._comparisons: list[dict[str, Any]] = []
        self._number = self._source = ""

    def _open(self, number: int | str | None, title: str, lacks: str, heights: list[float]) -> None:
        self._number, self._source = "" if number is None else str(number), ""
        if self._number:
            self._figures[self._number] = {"title": title, "state": "in part" if lacks else "unchecked", "note": lacks}
        figure = plt.figure(figsize=(9, sum(heights) + 0.9))
        self.axes = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
        self.axes[0].set_title(f"Figure {number}. {title}" if self._number else title)

    def graph(self, number: int | str | None, title: str, x: str, y: str, *, lacks: str = "", **axis: Any) -> Axes:
        """Empty axes for static curves. `lacks` is what TI's figure shows and this one cannot."""
        self._open(number, title, lacks, [2.8])
        self.axes[0].set(xlabel=x, ylabel=y, **axis)
        return self.axes[0]

    def scope(
        self,
        number: int | str | None,
        title: str,
        run: Run,
        *panels: dict[str, str],
        window: tuple[float, float] | None = None,
        zero: float = 0.0,
        lacks: str = "",
    ) -> None:
        """Each panel maps channels to the names of TI's traces. `window` is in seconds after `zero`."""
        are_pins = [run[next(iter(panel))].dtype == bool for panel in panels]
        heights = [0.4 * len(panel) + (0 if pins else 1) for panel, pins in zip(panels, are_pins, strict=True)]
        heights[0] += max(0, 2.2 - sum(heights))
        self._open(number, title, lacks, heights)
        time = run.time - zero
        start, end = window or (time[0], time[-1])
        # A sample beyond each end lets a trace run across the whole window.
        shown = slice(max(np.searchsorted(time, start) - 1, 0), np.searchsorted(time, end, "right") + 1)
        prefix, seconds = _prefix(end - start)
        unit, seconds = ("min", 60.0) if end - start > 3000 else (f"{prefix}s", seconds)
        colours, self._traces, self._seconds = iter(COLOURS * 2), {}, seconds
        for ax, panel, pins in zip(self.axes, panels, are_pins, strict=True):
            traces, scale = [run[name][shown].astype(float) for name in panel], 1.0
            if pins:
                traces = [0.7 * trace - row for row, trace in enumerate(traces)]
                ticks = np.add.outer(-np.arange(len(panel)), [0, 0.7]).ravel()
                ax.set_yticks(ticks, ["low", "high"] * len(panel), fontsize="x-small")
                ax.set_ylim(0.8 - len(panel), 0.9)
            else:
                quantity, symbol = _UNITS[next(iter(panel)).partition("_")[0]]
                prefix, scale = _prefix(1.01 * np.abs(traces).max()) if symbol == "A" else ("", 1.0)
                ax.set_ylabel(f"{quantity} ({prefix}{symbol})")
                if symbol == "A" and isinstance(run, cb.Result):
                    ax.update_datalim([(0, 0)])
            for place, (trace, (name, label)) in enumerate(zip(traces, panel.items(), strict=True)):
                drawn = (1 / 0.7, -place) if pins else (scale, 0)
                self._traces[name] = _Trace(ax, time[shown], run[name][shown].astype(float), *drawn, pins)
                # Where traces coincide, the wider one shows beside the one on top.
                width = 1.4 if pins else 1.4 + 0.7 * (len(panel) - 1 - place)
                line(ax, time[shown] / seconds, trace / scale, next(colours), label, linewidth=width)
        self.axes[-1].set(xlabel=f"Time ({unit})", xlim=(start / seconds, end / seconds))
        plt.gcf().align_ylabels()

    def match(self, basis: Basis, **per_division: float) -> None:
        """Lays TI's traces over the open scope, and fails if one strays further than `MASK` from the model's.

        `per_division` has TI's volts or amperes for each channel, and 1 for a pin. The scope's window is TI's screen.
        """
        if self._corners is None:
            raise ValueError("this Datasheet was given no file of traces")
        figure = self._corners[self._corners.figure.astype(str) == self._number]
        division, distances = np.ptp(self.axes[-1].get_xlim()) * self._seconds / _DIVISIONS, {}
        for name, size in per_division.items():
            trace, corners = self._traces[name], figure[figure.channel == name][["time", "value"]].to_numpy()
            if not corners.size:
                raise ValueError(f"the file of traces has no {name} for figure {self._number}")
            ax, units = trace.ax, np.array([division, size])
            ours = np.column_stack([trace.time, trace.values])
            distances[name] = distance(ours / units, corners / units, self._both_ways)
            x, y = corners[:, 0] / self._seconds, corners[:, 1] / trace.scale + trace.offset
            label = None if "TI" in ax.get_legend_handles_labels()[1] else "TI"
            ax.plot(x, y, "o:", color="black", linewidth=0.8, markersize=4, markerfacecolor="none", label=label)
            ax.legend(**_LEGEND)
            if not trace.is_pin:
                (low, high), step = ax.dataLim.intervaly, size / trace.scale
                _rule(ax, low, high, step)
        plt.show()
        worst = round(max(distances.values()), 2)
        error = f"{worst:.2f} divisions at worst, on `{max(distances, key=distances.__getitem__)}`"
        numbers = {"count": len(distances), "size": 0.0, "miss": worst / _DIVISIONS}
        allowed = f"{MASK:g} divisions{' both ways' * self._both_ways}"
        self._record(TRACES, basis, error, allowed, worst <= MASK, numbers)

    def overall(self, source: str = "") -> None:
        """The comparisons that follow belong to no one figure. `source` names theirs, if it is not the datasheet."""
        self._number, self._source = "", source

    def omit(self, number: int | str, title: str, reason: str) -> None:
        """Lists a figure that the model cannot give."""
        self._figures[str(number)] = {"title": title, "state": "no", "note": reason}
        print(f"Figure {number} ({title}) is not reproduced. {reason}.")

    def compare(
        self,
        what: str,
        model: ArrayLike,
        ti: ArrayLike,
        unit: str,
        basis: Basis,
        *,
        rel: float = 0,
        within: float = 0,
        rms: float = 0,
    ) -> None:
        """Prints the model's error, and fails if it exceeds the share `rel` plus the amount `within`, or its RMS `rms`.

        With none of them it only reports, and does not make its figure count as reproduced.
        """
        plt.show()
        ours, theirs = np.broadcast_arrays(np.atleast_1d(np.asarray(model, float)), np.asarray(ti, float))
        miss = np.abs(ours - theirs)
        if not np.isfinite(miss).all():
            raise AssertionError(f"{what}: the model gives {ours} {unit}, and TI {theirs} {unit}")
        is_near = not (rel or within) or bool((miss <= within + rel * np.abs(theirs)).all())
        passes = is_near and (not rms or np.sqrt(np.mean(miss**2)) <= rms)
        size = float(f"{np.abs(theirs).max():.4g}")
        # `miss` is the largest error, as a share of the largest of TI's values unless those are all 0.
        numbers = {"count": miss.size, "size": size, "miss": round(float(miss.max()) / (size or 1), 4)}
        self._record(what, basis, in_words(ours, theirs, unit), _tolerance(unit, rel, within, rms), passes, numbers)

    def _record(self, what: str, basis: Basis, error: str, allowed: str, passes: bool, numbers: dict[str, Any]) -> None:
        print(f"{what}: {error}{f', with {allowed} allowed' if allowed else ''}; {_BASES[basis]}.")
        if not passes:
            raise AssertionError(f"{what}: {error}, but only {allowed} is allowed")
        if allowed and self._number and self._figures[self._number]["state"] == "unchecked":
            self._figures[self._number]["state"] = "yes"
        row = {"figure": self._number, "what": what, "basis": basis, "error": error, "allowed": allowed}
        self._comparisons.append(row | numbers | ({"source": self._source} if self._source else {}))

    def score(self) -> None:
        """Shows which figures are reproduced. The output's metadata carry that and every comparison."""
        order = sorted(self._figures, key=lambda number: [int(part) for part in number.split("-")])
        figures = [{"figure": number} | self._figures[number] for number in order]
        rows = ["| Figure | Title | Reproduced | Within | Basis | What is missing |", "|---" * 6 + "|"]
        for number, title, state, note in (figure.values() for figure in figures):
            own = [row for row in self._comparisons if row["figure"] == number and row["allowed"]]
            allowed = "; ".join(dict.fromkeys(row["allowed"] for row in own))
            bases = ", ".join(sorted({row["basis"] for row in own}))
            rows.append(f"| {number} | {title} | {state} | {allowed} | {bases} | {note} |")
        score = {"chip": self.chip, "document": self.document, "figures": figures, "comparisons": self._comparisons}
        display({"text/markdown": "\n".join(rows)}, metadata={"score": score}, raw=True)  # type: ignore[no-untyped-call]
