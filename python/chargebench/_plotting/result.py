"""A run on stacked axes."""

from collections.abc import Iterator, Sequence
from itertools import compress, cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from .._components.loads import AdaptiveLoad, Load, load_list
from .._display import time_unit, with_unit
from .._enums import Mode
from .._errors import InputError
from .._named import unit_of
from .._results.calendar import Calendar
from .._results.endings import failure_of
from .._results.sweep import circuit_labels, in_words
from .._types import Floats
from .status import BINS, BLINKING, draw_status, mark_outages, shade_modes
from .style import BLUE, GREEN, LEGEND, ORANGE, PURPLE, RED, SKY, literal, new_figure, scaled_unit, tidy
from .time_axis import label_time
from .traces import SAMPLES_PER_PERIOD, Traces, traces

if TYPE_CHECKING:
    from .._results.result import Result

_PANELS = {
    "V": ("Voltage", "V"),
    "A": ("Current", "A"),
    "soc": ("Charge", "%"),
    "temp_junction": ("Junction", "°C"),
    "temp_battery": ("Battery", "°C"),
    "irradiance": ("Light", "W/m²"),
    "lux": ("Light", "lx"),
    "delta_t": ("Gradient", "K"),
}
"""The label and the unit of each panel. Voltages share one, and so do currents."""
_COLOURS = {"v_in": ORANGE, "i_in": ORANGE, "i_out": GREEN, "v_sys": PURPLE, "i_load": PURPLE, "v_out": GREEN}
_COLOURS |= {"v_bat": BLUE, "i_bat": BLUE, "soc": BLUE, "temp_junction": RED, "temp_battery": GREEN}
_COLOURS |= {"irradiance": ORANGE, "lux": ORANGE, "delta_t": ORANGE}
_PROBES = {"v_ts": RED, "v_ref": GREEN, "v_regn": "0.4", "v_rdiv": SKY}
"""A chip's own voltages, which are drawn only when asked for."""
_COLOURS |= _PROBES
_BATCH_CHANNELS = ("v_bat", "i_bat", "soc", "temp_junction")
_MOST_COLUMNS = 6
_DASHES: tuple[Any, ...] = ("--", ":", "-.")


def plot_result(
    result: "Result", names: Sequence[str] | None, index: tuple[int, ...] | None, title: str | None
) -> Figure:
    _check_something_to_draw(result, index)
    found = traces(result, index)
    groups = _groups(found, names, is_batch=index is None)
    lanes = [name for name in names or _telling_lanes(found) if name in found.status]
    if index is None and ((lanes and names) or not groups):
        raise InputError("a batch shows only analog channels; give index= to draw one circuit of it")
    lanes, count = lanes if index is not None else [], len(next(iter((found.analog | found.status).values())))
    heights = [1.9 if _panel(group[0]) in "VA" else 1.1 for group in groups] + [0.2 + 0.26 * len(lanes)] * bool(lanes)
    columns = count if count <= _MOST_COLUMNS else 1
    figure = new_figure(max(10, 2.2 * columns), sum(heights) + 1.3)
    grid = figure.subplots(len(heights), columns, sharex=True, sharey="row", squeeze=False, height_ratios=heights)
    seconds = time_unit(end := _end(result, found))[1]
    for row, group in zip(grid, groups, strict=False):
        scale = _label_axis(row[0], group, found, is_batch=index is None)
        for column, ax in enumerate(row):
            tidy(ax)
            if columns < count:
                _draw_band(ax, found, group[0], (seconds, scale))
                continue
            for name in group:
                _draw_line(ax, found, (name, column), (seconds, scale))
        if index is not None:
            _draw_thresholds(row[0], result, index, group, scale)
            if "mode" in found.status and found.period is None:
                shade_modes(row[0], found.time / seconds, found.status["mode"][0])
        if (index is not None and (_panel(group[0]) in "VA" or row[0].get_legend_handles_labels()[1][1:])) or (
            columns < count and group is groups[0]
        ):
            row[0].legend(**LEGEND)
        _widen_flat_axis(row[0], _PANELS[_panel(group[0])][1])
    if found.outages is not None and columns == count:
        for column, is_out in enumerate(found.outages[1]):
            mark_outages(grid[: len(groups), column], found.outages[0] / seconds, is_out)
    _draw_lanes(figure, grid[-1, 0] if lanes else None, result, found, lanes, seconds, is_batch=index is None)
    if lanes and found.outages is not None:
        mark_outages(grid[-1], found.outages[0] / seconds, found.outages[1][0])
    for ax in grid[-1]:
        label_time(ax, Calendar.of(result._inputs), result._grid[0], end, max(13 // columns, 3))
    _add_titles(figure, grid[0], result, index, found, title)
    figure.align_ylabels()
    return figure


def _end(result: "Result", found: Traces) -> float:
    return (
        float(result.time[-1]) if found.period is None else result._grid[0] + float(np.nanmax(result.summary.duration))
    ) or 1.0


def _check_something_to_draw(result: "Result", index: tuple[int, ...] | None) -> None:
    if index is not None:
        if failure := failure_of(result, index):
            raise InputError(f"plot() has nothing to draw, because the circuit failed: {failure}")
    elif not np.prod(result.shape):
        raise InputError(f"plot() needs a circuit, and this batch of shape {result.shape} has none")
    elif result.failed.all():
        raise InputError("plot() has nothing to draw, because every circuit failed; explain(index) tells why")


def _panel(name: str) -> str:
    return name if name in _PANELS else unit_of(name)


def _groups(found: Traces, names: Sequence[str] | None, *, is_batch: bool) -> list[list[str]]:
    """The names on each panel. Unless they were asked for, curves that are flat get none."""
    chosen = [name for name in names or _telling(found, is_batch=is_batch) if name in found.analog]
    groups = (
        [[name] for name in chosen] if is_batch else [[it for it in chosen if _panel(it) == panel] for panel in _PANELS]
    )
    moving = [group for group in groups if not all(_is_flat(found, name) for name in group)]
    return moving if moving and not names else [group for group in groups if group]


def _span(found: Traces, name: str) -> tuple[float, float]:
    low, high = found.ranges.get(name, (found.analog[name],) * 2)
    return float(np.nanmin(low)), float(np.nanmax(high))


def _is_flat(found: Traces, name: str) -> bool:
    low, high = _span(found, name)
    return high - low <= (0.5 if unit_of(name) == "°C" else 1e-4 * max(abs(low), abs(high)))


def _telling(found: Traces, *, is_batch: bool) -> list[str]:
    """Leaves out the probes, and what is zero throughout, or would hide behind another line."""
    channels = found.analog

    def repeats(name: str, other: str | None) -> bool:
        return other in channels and bool(
            np.nanmax(np.abs(channels[name] - channels[other])) <= 0.01 * np.nanmax(np.abs(channels[other]))
        )

    if is_batch:
        names = [name for name in _BATCH_CHANNELS if name in channels and np.nan_to_num(channels[name]).any()]
        return names or list(channels)
    twins = {"v_sys": "v_bat", "i_in": "i_out", "i_out": "i_bat"}
    blank = {*_PROBES} | {
        name for name in ("soc", "i_load", "v_out") if name in channels and not np.nan_to_num(channels[name]).any()
    }
    if found.period is not None and "v_bat" in channels:
        # Their ranges span the nights, and would cover the battery's.
        blank |= {"v_in", "i_in", "i_out"}
    return [name for name in channels if name not in blank and not repeats(name, twins.get(name))] or list(channels)


def _telling_lanes(found: Traces) -> list[str]:
    return [name for name, values in found.status.items() if name != "fault" or values.any()]


def _label_axis(ax: Axes, group: list[str], found: Traces, *, is_batch: bool) -> float:
    """Returns the size of the axis's unit."""
    label, unit = _PANELS[_panel(group[0])]
    shown, scale = scaled_unit(unit, max(abs(end) for name in group for end in _span(found, name)))
    # A batch has no legend of channels.
    ax.set_ylabel(f"{group[0] if is_batch and unit in 'VA' else label} ({shown})")
    return scale


def _widen_flat_axis(ax: Axes, unit: str) -> None:
    """Keeps the solver's last digits from filling an axis."""
    low, high = ax.get_ylim()
    least = 1.0 if unit == "°C" else 1e-3 * max(abs(low), abs(high))
    if high - low < least:
        ax.set_ylim((low + high - least) / 2, (low + high + least) / 2)


def _draw_line(ax: Axes, found: Traces, curve: tuple[str, int], units: tuple[float, float]) -> None:
    (name, row), time = curve, found.time / units[0]
    ax.plot(*_thin(time, found.analog[name][row] / units[1]), linewidth=1.2, color=_COLOURS.get(name), label=name)
    if name in found.ranges:
        low, high = (end[row] / units[1] for end in found.ranges[name])
        ax.fill_between(time, low, high, color=_COLOURS.get(name), alpha=0.22, linewidth=0)


def _draw_band(ax: Axes, found: Traces, name: str, units: tuple[float, float]) -> None:
    time, (low, high) = found.time / units[0], found.ranges.get(name, (found.analog[name],) * 2)
    ends = np.fmin.reduce(low) / units[1], np.fmax.reduce(high) / units[1]
    ax.fill_between(time, *ends, color=SKY, alpha=0.4, linewidth=0, label="range")
    # `until=` may have ended some circuits before others.
    is_drawn = np.isfinite(found.analog[name]).any(axis=0)
    median = np.nanmedian(found.analog[name][:, is_drawn], axis=0)
    ax.plot(*_thin(time[is_drawn], median / units[1]), linewidth=1.2, color=BLUE, label="median")


def _thin(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Keeps the lowest and highest sample of each narrow bin, so that no peak is lost."""
    width = len(time) // (2 * BINS)
    if width < 3:
        return time, values
    whole = len(time) // width * width
    bins, starts = values[:whole].reshape(-1, width), np.arange(0, whole, width)
    kept = np.unique([0, *(starts + bins.argmin(1)), *(starts + bins.argmax(1)), *range(whole - 1, len(time))])
    return time[kept], values[kept]


def _thresholds(result: "Result", group: list[str]) -> Iterator[tuple[str, Any]]:
    setpoints = result._inputs["device"].setpoints
    if "temp_battery" in group:
        yield from ((name, setpoints[name]) for name in ("temp_cold", "temp_hot") if name in setpoints)
    if {"v_bat", "v_sys"} & {*group}:
        for load in load_list(result._inputs["load"]):
            if isinstance(load, AdaptiveLoad):
                yield from (("steps down", volts) for volts, _ in load.levels[:-1])
            if isinstance(load, Load) and np.any(load.v_off) and (not load.rail or "v_out" in group):
                yield "v_off", load.v_off
            if isinstance(load, Load) and load.gate and "v_ok_fall" in setpoints:
                yield "v_ok_fall", setpoints["v_ok_fall"]


def _draw_thresholds(ax: Axes, result: "Result", index: tuple[int, ...], group: list[str], scale: float) -> None:
    """Those that the curves come near."""
    low, high = ax.get_ylim()
    levels = {(name, float(np.broadcast_to(it, result.shape)[index])) for name, it in _thresholds(result, group)}
    near = [
        (name, it) for name, it in sorted(levels) if low - 0.5 * (high - low) < it / scale < high + 0.2 * (high - low)
    ]
    for (name, level), style in zip(near, cycle(_DASHES), strict=False):
        label = f"{name} {with_unit(round(level, 2), _PANELS[_panel(group[0])][1])}"
        ax.hlines(
            level / scale,
            0,
            1,
            colors="0.25",
            linestyles=style,
            label=label,
            linewidth=0.9,
            transform=ax.get_yaxis_transform(),
        )
        ax.set_ylim(
            min(ax.get_ylim()[0], level / scale - 0.05 * (high - low)),
            max(ax.get_ylim()[1], level / scale + 0.05 * (high - low)),
        )


def _draw_lanes(
    figure: Figure,
    ax: Axes | None,
    result: "Result",
    found: Traces,
    lanes: list[str],
    seconds: float,
    *,
    is_batch: bool,
) -> None:
    rows = {name: found.status[name][0] for name in lanes}
    modes = found.status["mode"][0] if "mode" in found.status and not is_batch else None
    if result._blinking_pin in rows and modes is not None and (found.period or not 0 < result._grid[1] < 0.25):
        # Samples this far apart would show a blinking pin as steady.
        pin = str(result._blinking_pin)
        rows[pin] = np.where(modes == Mode.FAULT, BLINKING, rows[pin])
    has_outage = found.outages is not None and len(found.outages[1]) <= _MOST_COLUMNS and bool(found.outages[1].any())
    width = 1 if found.period is None else SAMPLES_PER_PERIOD
    draw_status(figure, ax, found.status_time / seconds, rows, modes, width, has_outage=has_outage)


def _outages(result: "Result", index: tuple[int, ...]) -> str:
    count = sum(int(np.asarray(load.outages)[index]) for load in result.summary.loads.values())
    longest = with_unit(np.asarray(result.summary.longest_outage)[index], "s")
    if count > 1:
        return f"{count:,} outages, the longest {longest}"
    return f"1 outage of {longest}" if count else "no outage" if result.summary.loads else ""


def _add_titles(
    figure: Figure,
    axes: Sequence[Axes],
    result: "Result",
    index: tuple[int, ...] | None,
    found: Traces,
    title: str | None,
) -> None:
    swept = result.summary._swept()
    if found.period is not None:
        note = f"Mean and range of each {with_unit(found.period, 's').replace('24 h', 'day').replace('60 min', 'hour')}"
        if figure.legends:
            figure.legends[0].set_title(note, FontProperties(size="small"))
        else:
            figure.supxlabel(note, fontsize="small", color="0.4")
    if index is not None:
        which = (
            circuit_labels(swept, result.shape)[np.ravel_multi_index(index, result.shape, mode="wrap")] if index else ""
        )
        name = ", ".join(filter(None, [result._device, which])) if title is None else title
        axes[0].set_title(
            literal(": ".join(filter(None, [name, _outages(result, index)]))), loc="left", fontweight="bold"
        )
        return
    failed = f", of which {np.count_nonzero(result.failed):,} failed" if result.failed.any() else ""
    out = np.count_nonzero(result.summary.uptime < 1)
    heading = f"{result._device}, {np.prod(result.shape):,} circuits{failed}" if title is None else title
    heading += f": {out:,} with an outage" if out else ""
    figure.suptitle(literal(heading), x=0.01, ha="left", fontweight="bold")
    if len(axes) == np.count_nonzero(~result.failed):
        named = zip(circuit_labels(swept, result.shape), np.ndindex(result.shape), strict=True)
        for ax, (label, place) in zip(axes, compress(named, ~result.failed.ravel()), strict=True):
            lines = [*label.split(", " if "=" in label else "\n"), *_outages(result, place).split(", ")]
            ax.set_title(literal("\n".join(filter(None, lines))), fontsize="small")
    else:
        spans = [
            f"{name} from {in_words(it.values.min(), it.unit)} to {in_words(it.values.max(), it.unit)}"
            for name, it in swept.items()
            if it.values.dtype.kind == "f"
        ]
        axes[0].set_title(
            literal(", ".join(spans) if len(spans) <= 3 else f"{len(spans)} values vary"), loc="left", fontsize="small"
        )
