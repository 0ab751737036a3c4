"""The model drawn over measured logs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._arrays import wrong_type
from .._components.storage import Battery
from .._display import time_unit
from .._named import unit_of
from .._plotting.style import BLUE, LEGEND, RED, literal, new_figure, scaled_unit, tidy
from .._types import Floats
from .log import Log

_MEASURED = "0.55"
_MOST_DOTS = 5000
_LINES: tuple[dict[str, Any], ...] = ({"color": BLUE}, {"color": RED, "linestyle": (0, (4, 2))})
_LOGS_IN_A_ROW = 3


def overlay(log: Log, models: Mapping[str, Log], title: str | None) -> Figure:
    """A panel for each channel. `models` are on the log's clock, by their labels."""
    figure = _titled(9, 0.9 + 1.9 * len(log.channels), title)
    axes = figure.subplots(len(log.channels), sharex=True, squeeze=False)[:, 0]
    word, seconds = time_unit(float(np.ptp(log.time)))
    for ax, name in zip(axes, log.channels, strict=True):
        unit, scale = scaled_unit(unit_of(name), float(np.abs(log[name]).max()))
        _measured(ax, (log.time - log.time[0]) / seconds, log[name] / scale)
        for (label, model), style in zip(models.items(), _LINES, strict=False):
            if name in model.channels:
                time = (model.time - log.time[0]) / seconds
                ax.plot(time, model[name] / scale, linewidth=1.3, label=literal(label), **style)
        ax.set_ylabel(f"{name} ({unit})")
        tidy(ax)
    axes[-1].set_xlabel(f"Time ({word})")
    if models:
        axes[0].legend(markerscale=3, **LEGEND)
    return figure


def cell_overlay(logs: Sequence[Log], voltages: Sequence[Floats], battery: Battery, title: str | None) -> Figure:
    columns = min(len(logs) + 1, _LOGS_IN_A_ROW)
    lines = -(-(len(logs) + 1) // columns)
    figure = _titled(4.5 * columns, 4 * lines, title)
    grid = figure.add_gridspec(2 * lines, columns, height_ratios=[3, 1] * lines)
    for place, (log, voltage) in enumerate(zip(logs, voltages, strict=True)):
        line, column = divmod(place, columns)
        ax = figure.add_subplot(grid[2 * line, column])
        below = figure.add_subplot(grid[2 * line + 1, column], sharex=ax)
        word, seconds = time_unit(float(np.ptp(log.time)))
        time = (log.time - log.time[0]) / seconds
        _measured(ax, time, log["v_bat"])
        ax.plot(time, voltage, color=BLUE, linewidth=1.2, label="fitted")
        ax.set(ylabel="v_bat (V)", title=f"logs[{place}]" if len(logs) > 1 else "")
        ax.tick_params(labelbottom=False)
        ax.legend(markerscale=3, frameon=False, fontsize="small")
        below.plot(time, 1e3 * (voltage - log["v_bat"]), color=BLUE, linewidth=0.8)
        below.set(xlabel=f"Time ({word})", ylabel="Miss (mV)")
    line, column = divmod(len(logs), columns)
    ax = figure.add_subplot(grid[2 * line : 2 * line + 2, column])
    for cell, label, colour in ((Battery(1, battery.chemistry), "built-in", _MEASURED), (battery, "fitted", BLUE)):
        ax.plot(100 * cell.ocv[0], cell.ocv[1], color=colour, label=label)
    ax.set(xlabel="State of charge (%)", ylabel="Open-circuit voltage of a cell (V)")
    ax.legend(frameon=False, fontsize="small")
    for ax in figure.axes:
        tidy(ax)
    return figure


def _titled(width: float, height: float, title: str | None) -> Figure:
    if not isinstance(title, str | None):
        raise wrong_type("title", title, "text")
    figure = new_figure(width, height)
    if title:
        figure.suptitle(literal(title))
    return figure


def _measured(ax: Axes, time: Floats, values: Floats) -> None:
    style = {"linewidth": 0.6} if len(time) > _MOST_DOTS else {"linestyle": "", "marker": ".", "markersize": 3}
    ax.plot(time, values, color=_MEASURED, label="measured", **style)
