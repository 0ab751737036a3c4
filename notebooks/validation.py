"""Writes the summary and the table of `docs/validation.md`, and each chip page's count of its figures.

The chips' rows come from the stored notebooks, so refresh those first. It needs `tests` on the import path.
"""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import measured_cells
import peers
from errors import TRACES, in_words
from refresh import FOLDER, NOTEBOOKS, read, score

DOCS = FOLDER.parent / "docs"
HEAD = "| Of | What | Source | Basis | The model against the source | Allowed |\n|---|---|---|---|---|---|"
SUMMARY_LINES = 10
_CELLS = {
    "nmc": "LG M50",
    "nca": "Panasonic 18650PF",
    "lifepo4": "A123 26650",
    "li-ion": "Enertech pouch",
    "lead-acid": "12 V, 17 Ah",
}
_CELL_FIGURES = {
    "time_cc": "Time at constant current",
    "taper": "Taper",
    "absorption": "Current after 1, 2 and 4 h at 14.4 V",
    "charge": "Charge taken",
    "discharge": "Charge given, to three cut-offs",
    "resistance": "Resistance to a pulse",
}
_GENERATED = re.compile(r"(<!-- make validation -->\n).*?(<!-- end -->)", re.DOTALL)
_STATES = {"in part": "in part", "unchecked": "held to no tolerance", "no": "not reproduced"}


def scores() -> dict[str, Any]:
    """What each datasheet's notebook has stored, by the name that it shares with its page."""
    return {path.stem: found for path in NOTEBOOKS if (found := score(read(path)))}


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def chip_rows(name: str, sheet: Any) -> Iterator[str]:
    """A row for each fitted or independent comparison. Oscillograms share one, as do the specified values."""
    chip = f"[{sheet.chip}](../notebooks/{name}.ipynb)"
    traces = [row for row in sheet.comparisons if row.what == TRACES]
    others = [row for row in sheet.comparisons if row.what != TRACES]
    for basis in dict.fromkeys(row.basis for row in traces):
        own = [row for row in traces if row.basis == basis]
        source, worst = (
            f"{sheet.document} {_figures(sorted((row.figure for row in own), key=lambda n: (len(n), n)))}",
            max(own, key=lambda row: row.miss),
        )
        yield _row(chip, TRACES, source, basis, f"{worst.error}, in figure {worst.figure}", worst.allowed)
    for row in others:
        if row.basis != "specified":
            source = row.get("source") or sheet.document + (f" figure {row.figure}" if row.figure else "")
            yield _row(chip, row.what, source, row.basis, row.error, row.get("allowed", ""))
    specified = [row for row in others if row.basis == "specified"]
    if worst := max((row for row in specified if row.size), key=lambda row: row.miss, default=None):
        what, source = f"{len(specified)} levels, thresholds and delays", f"{sheet.document} text and tables"
        yield _row(
            chip,
            what,
            source,
            "specified",
            f"Furthest off, relative to its largest value: {worst.what}, {worst.error}",
            worst.get("allowed", ""),
        )


def _figures(numbers: list[str]) -> str:
    return f"figure{'s' * (len(numbers) > 1)} {', '.join(numbers)}"


def _chip_line(name: str, sheet: Any) -> str:
    """How many figures are reproduced, and how many comparisons were predictions."""
    states = {state: [each.figure for each in sheet.figures if each.state == state] for state in ("yes", *_STATES)}
    counts = [f"{len(states['yes'])} of {len(sheet.figures)} figures reproduced"] if sheet.figures else []
    counts += [f"{_figures(states[state])} {words}" for state, words in _STATES.items() if states[state]]
    if sheet.figures and all(row.basis == "specified" for row in sheet.comparisons if row.figure):
        counts[0] += ", but only against the numbers in the datasheet's text"
    bases = Counter(row.basis for row in sheet.comparisons)
    if bases["independent"] + bases["fitted"]:
        counts.append(f"{bases['independent']} independent and {bases['fitted']} fitted comparisons")
    return f"**[{sheet.chip}]({name}.md):** {'; '.join(counts)}."


def summary(sheets: dict[str, Any]) -> str:
    """A line for each chip, and then for the measured boards, the cells, the solver and the margins."""
    lines = [_chip_line(name, sheet) for name, sheet in sheets.items()]
    boards = [row for sheet in sheets.values() for row in sheet.comparisons if row.get("source") and row.size]
    if boards:
        worst = max(boards, key=lambda row: row.miss)
        lines.append(
            f"**Boards that others measured:** {len(boards)} comparisons, of which the worst misses by "
            f"{100 * worst.miss:.0f} % of its largest value ({worst.what})."
        )
    cells = measured_cells.comparison()
    held_out = cells[~cells.is_fitted].miss.abs()
    lines += [
        f"**Cells:** {len(held_out)} values from logs that the fit did not see miss by {100 * held_out.median():.0f} % "
        f"in the median, and {100 * held_out.max():.0f} % at worst.",
        "**Solver:** compared with closed forms, scipy, pvlib, PyBaMM and ngspice; [Accuracy](accuracy.md) has its "
        "guarantees.",
        "**Before you order boards,** read [where to leave margin](#where-to-leave-margin).",
    ]
    if len(lines) > SUMMARY_LINES:
        raise SystemExit(f"the summary has {len(lines)} lines, and room for {SUMMARY_LINES}")
    return "\n".join(f"- {line}" for line in lines)


def _words(pair: peers.Pair, unit: str) -> str:
    return in_words(
        np.atleast_1d(np.asarray(pair.model, float)), np.atleast_1d(np.asarray(pair.reference, float)), unit
    )


def cell_rows() -> Iterator[str]:
    """For each cell and kind of figure, the range of the misses: first of the fitted logs, then of those held out."""
    figures = measured_cells.comparison()
    for chemistry, source in _CELLS.items():
        for kind, what in _CELL_FIGURES.items():
            for is_fitted, basis in ((True, "fitted"), (False, "independent")):
                rows = figures[
                    (figures.chemistry == chemistry) & (figures.kind == kind) & (figures.is_fitted == is_fitted)
                ]
                if len(rows):
                    temps = " to ".join(dict.fromkeys(f"{temp:g}" for temp in (rows.temp.min(), rows.temp.max())))
                    misses = " to ".join(
                        dict.fromkeys(f"{100 * miss:+z.0f}" for miss in (rows.miss.min(), rows.miss.max()))
                    )
                    count = f"over {len(rows)} values" if len(rows) > 1 else "on one value"
                    yield _row(f"`{chemistry}`", f"{what}, {temps} °C", source, basis, f"{misses} % {count}", "")


def _largest(*pairs: peers.Pair) -> str:
    """The largest gap, rounded up to a power of ten, since its digits are a solver's noise."""
    gap = max(np.abs(np.subtract(*pair)).max() for pair in pairs)
    return f"Within 1e{np.ceil(np.log10(max(gap, 1e-12))):.0f}"


def solver_rows() -> Iterator[str]:
    times, charges = zip(*(peers.closed_form(dt) for dt in (0.1, 1, 600)), strict=True)
    closed = f"{_largest(*times)} s, beside the chip's own delays; {_largest(*charges).lower()} Ah"
    currents = _largest(*(peers.panel_currents(light, temp) for light in (1, 200, 1100) for temp in (-30, 25, 75)))
    sun, winter = (f"{_largest(pair)} in state of charge" for pair in (peers.ramping_sun()[0], peers.winter()))
    crosscheck = "In the [table of `make crosscheck`](integration.md#against-pybamm-and-ngspice)"
    for of, what, source, error in (
        ("`SolarPanel`", "Current at 1 to 1,100 W/m² and −30 to 75 °C", "pvlib", f"{currents} of the photocurrent"),
        ("Solver", "A two-hour charge, at `dt` of 0.1, 1 and 600 s", "Closed form", closed),
        ("Solver", "Two hours of ramping sun", "scipy's LSODA over pvlib", sun),
        ("Solver", "Two weeks of January", "A loop of 600 s steps over pvlib", winter),
        ("Solver", "Charges through four chips", "PyBaMM, ngspice", crosscheck),
    ):
        yield _row(of, what, source, "independent", error, "")


def count(name: str, sheet: Any) -> str:
    """The table of a chip's page."""
    groups: dict[str, list[str]] = {"yes": [], "unchecked": [], "in part": [], "no": []}
    for figure in sheet.figures:
        groups[figure.state].append(figure.figure)
    labels = ["Reproduced", "Drawn, but held to no tolerance", "Reproduced in part", "Not reproduced"]
    lead = (
        f"[The notebook](../notebooks/{name}.ipynb) takes up {len(sheet.figures)} figures of {sheet.document}, "
        "and says what each lacks. [Validation](validation.md) has the errors."
    )
    rows = [
        _row(label, str(len(numbers)), ", ".join(numbers))
        for label, numbers in zip(labels, groups.values(), strict=True)
        if numbers or label == labels[-1]
    ]
    return "\n".join([textwrap.fill(lead, 120), "", "| | Count | Figures |", "|---|---|---|", *rows])


def _write(page: Path, *texts: str) -> None:
    """Fills the page's generated places, in order."""
    old, left = page.read_text(encoding="utf-8"), iter(texts)
    if (places := len(_GENERATED.findall(old))) != len(texts):
        raise SystemExit(f"{page.name} needs {len(texts)} `<!-- make validation -->` with an end, and has {places}")
    page.write_text(_GENERATED.sub(lambda place: f"{place[1]}\n{next(left)}\n\n{place[2]}", old), encoding="utf-8")


if __name__ == "__main__":
    table, all_scores = [HEAD], scores()
    for stem, stored in all_scores.items():
        _write(DOCS / f"{stem}.md", count(stem, stored))
        table += chip_rows(stem, stored)
    _write(DOCS / "validation.md", summary(all_scores), "\n".join([*table, *cell_rows(), *solver_rows()]))
