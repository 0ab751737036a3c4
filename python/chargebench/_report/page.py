"""Gathers what the report shows, and fills its template."""

import base64
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import wrong_type
from .._circuit.requirements import in_words
from .._circuit.verdict import Verdict
from .._circuit.writing import as_files
from .._components.part import Part
from .._components.signal import Signal
from .._core import __version__
from .._display import brief, with_unit
from .._files import write_whole
from .._results.calendar import DAY
from .._results.sweep import unit_of_argument
from . import assumptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._results.result import Result

_DOTS_PER_INCH = 130
_TWO_MONTHS = 59 * DAY
_MOST_MONTHS = 36
_MOST_POINTS = 8
_LEAST_SHARE = 5e-4
"""A part that loses less of the energy is not listed."""

Section = tuple[str, list[str], "Figure"]
"""A heading, some paragraphs and a figure, which come before those of the run."""


def write_report(
    result: "Result",
    path: str | os.PathLike[str],
    title: str | None,
    lead: Section | None = None,
    verdict: Verdict | None = None,
    headline: tuple[bool, str] | None = None,
) -> Path:
    import jinja2

    if not isinstance(path, str | os.PathLike):
        raise wrong_type("path", path, "the path of an HTML file")
    if not isinstance(title, str | None):
        raise wrong_type("title", title, "text")
    file, circuit, summary = Path(path).expanduser().absolute(), result.circuit, result.summary
    verdict, is_single = verdict or Verdict.of_run(result), not result.shape and not result.failed
    text, data = as_files(circuit, file.with_suffix(".toml"))
    values = {
        "title": title or f"{result._device} circuit",
        "version": __version__,
        "verdict": verdict,
        "headline": headline or (verdict.ok, str(verdict)),
        "lead": lead and (lead[0], lead[1], _image(lead[2])),
        "story": result.explain().splitlines(),
        "is_continued": result._grid[0] > 0,
        "connected": list(_connected(result)),
        "parts": [(name, circuit.device.parts._in_words(name)) for name in circuit.device.parts],
        "worst_case": circuit.device.worst_case(),
        "plot": _image(_with_samples(result).plot()) if not np.all(result.failed) else None,
        "energy": _energy(result) if is_single else [],
        "loads": summary.loads._cells(),
        "months": _months(result) if is_single else [],
        "summary": [(name, in_words(name, value)) for name, value in summary.items()],
        "caveats": list(assumptions.caveats(result)),
        "sensitivity": _sensitivity(result) if is_single else None,
        "file": text,
        "downloads": {file.with_suffix(".toml").name: _encoded(text.encode())}
        | {name: _encoded(it) for name, it in data.items()},
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    write_whole(file, template.render(values).encode(errors="replace"))
    return Path(path)


def _with_samples(result: "Result") -> "Result":
    initial = (result.summary._settings or {})["initial"]
    return result if result.channels else result.circuit.simulate(initial=initial, errors="nan")


def _encoded(contents: bytes) -> str:
    return base64.b64encode(contents).decode()


def _image(figure: "Figure") -> str:
    import matplotlib.pyplot as plt

    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    plt.close(figure)
    return _encoded(png.getvalue())


def _described(part: Part) -> str:
    """Its `repr`, with the range of each long signal in place of that signal's points."""
    text = repr(part)
    for name, value in part._arguments.items():
        if isinstance(value, Signal) and len(value.time) > _MOST_POINTS and value.values.dtype.kind == "f":
            span = with_unit(np.round(value.values, 9), unit_of_argument(name))
            text = text.replace(f"{name}={value!r}", f"{name}={span} over time")
    return text


def _connected(result: "Result") -> Iterator[tuple[str, str]]:
    parts, circuit = result.circuit._parts(), result.circuit
    yield from (
        (role.capitalize(), "none" if parts[role] is None else _described(parts[role]))
        for role in ("source", "storage")
    )
    yield from (("Load", _described(load)) for load in parts["load"])
    yield "Duration", with_unit(result.summary.duration, "s")
    for name, label in {"temp_ambient": "Air", "temp_battery": "Battery"}.items():
        if (temp := getattr(circuit, name)) is not None:
            yield label, with_unit(getattr(temp, "values", temp), "°C")
    yield from ((name.capitalize(), brief(it)) for name in ("pins", "enclosure") if (it := circuit._arguments[name]))


def _energy(result: "Result") -> list[tuple[str, str, float]]:
    """Where the energy went, largest first: each part, its energy, and its per cent of all."""
    summary = result.summary
    taken = {f"Used by {name}": load.energy for name, load in summary.loads.items()}
    taken |= {f"Lost in {name.replace('_', ' ')}": joules for name, joules in summary.losses.items()}
    taken["Gained by the storage"] = summary.energy_storage
    whole = sum(joules for joules in taken.values() if joules > 0)
    ranked = sorted(taken.items(), key=lambda item: -item[1])
    return [(name, with_unit(it, "Wh"), 100 * it / whole) for name, it in ranked if it > _LEAST_SHARE * whole]


def _months(result: "Result") -> list[tuple[Any, ...]]:
    if result.summary.duration < _TWO_MONTHS:
        return []
    table = result.monthly()
    # In a long run, the months that were the hardest.
    table = table[table.soc_min.rank(method="first") <= _MOST_MONTHS]
    return [
        (
            month,
            *(
                "unlimited" if np.isinf(row[name]) else with_unit(row[name], "Wh")
                for name in ("energy_available", "energy_in", "energy_load")
            ),
            f"{100 * row.soc_min:.0f} %",
            *(
                f"{value:.0f}"
                for value in (
                    row.days_full,
                    row.days_with_outage,
                    row.hours_too_cold + row.hours_too_hot + row.hours_disabled,
                )
            ),
        )
        for month, row in table.iterrows()
    ]


def _sensitivity(result: "Result") -> dict[str, Any]:
    rows, seconds = assumptions.sensitivities(result)
    over = "" if seconds == result.summary.duration else f" over the first {with_unit(seconds, 's')}"
    return {
        "rows": rows,
        "over": over,
        "change": with_unit(assumptions.CHANGE, "%"),
        "notable": with_unit(assumptions.NOTABLE, "%"),
    }
