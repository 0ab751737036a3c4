"""What each command does. It returns its text and the same for JSON, in which `ok` decides the exit status."""

import re
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from .._circuit.reading import load
from .._circuit.requirements import in_words
from .._circuit.verdict import Verdict
from .._display import text_table
from .._errors import InputError
from .._quoting import quoted

if TYPE_CHECKING:
    from .._bench.log import Log

Answer = tuple[str, dict[str, Any]]
_FLAGS = {
    r"\b([vi]_bat|[vi]_in|temp_battery)=": r"--column \1=",
    r"units=\{'(\w+)': \.\.\.\}": r"--unit \1=",
    "time_column=": "--column time=",
    "time_unit=": "--unit time=",
    "gaps='hold'": "--gaps hold",
    "or False to leave it out": "or as nothing to leave it out",
}
"""How the arguments that `read_log`'s errors ask for are given to the command."""


def run(options: Namespace) -> Answer:
    _check_report_path(options)
    result = load(options.file).simulate(record=None if options.report else ())
    verdict, summary, explanation = Verdict.of_run(result), result.summary, result.explain()
    values = text_table((name, in_words(name, value)) for name, value in summary.items())
    sections = [*_judged(verdict), repr(explanation), repr(summary.loads) if summary.loads else "", values]
    if options.report:
        from .._report import write_report

        sections.append(
            f"The report is in {write_report(result, options.report, Path(options.file).stem, verdict=verdict)}."
        )
    facts = _facts(verdict) | {"summary": summary, "loads": summary.loads, "explanation": explanation.splitlines()}
    return _answer(sections, facts)


def check(options: Namespace) -> Answer:
    circuit = load(options.file)
    verdict, setpoints = Verdict.of_board(circuit), circuit.device.setpoints
    left = [name for name in circuit.require if name not in setpoints]
    note = f"`chargebench run` checks the requirements on {', '.join(left)}." if left else ""
    return _answer([*_judged(verdict), repr(circuit.device.parts), note], _facts(verdict) | {"setpoints": setpoints})


def size(options: Namespace) -> Answer:
    _check_report_path(options)
    circuit = load(options.file)
    sizing = circuit.size()
    sections, lines = [repr(sizing)], sizing.explain().splitlines()
    if options.report:
        from .._report import write_report

        largest = {path: values[-1] for path, values in circuit.candidates.items()}
        shown = sizing.circuits[0] if sizing.circuits else circuit.replace(largest)
        which = f"The rest of this page is for the {'first of those combinations' if sizing.circuits else 'largest'}."
        lead = ("Sizing", [*lines, which], sizing.plot())
        sections.append(
            f"The report is in {write_report(shown.simulate(), options.report, Path(options.file).stem, lead)}."
        )
    frontier = sizing.frontier.to_dict("records")
    return _answer(sections, {"ok": bool(frontier), "frontier": frontier, "runs": sizing.runs, "explanation": lines})


def compare(options: Namespace) -> Answer:
    _check_report_path(options)
    circuit, log = load(options.file), _read_log(options)
    comparison = circuit.compare(log, samples=options.samples)
    sections, lines = [repr(comparison), "\n".join(log.notes)], comparison.explain().splitlines()
    if options.report:
        from .._report import write_report

        rest = "The sections after this one are for the circuit as it is in the file, run from the log's start."
        lead = (f"Beside {Path(options.log).name}", [*lines[1:], " ".join(log.notes), rest], comparison.plot())
        result, headline = comparison.circuit.simulate(), (comparison.matches, lines[0])
        page = write_report(result, options.report, Path(options.file).stem, lead, headline=headline)
        sections.append(f"The report is in {page}.")
    facts = {
        "ok": True,
        "matches": comparison.matches,
        "is_explained": comparison.is_explained,
        "rms": comparison.rms,
        "suspects": [{"path": path, "value": value} for path, value in comparison.suspects],
        "phases": {name: {"log": both[0], "model": both[1]} for name, both in comparison.phases.items()},
        "explanation": lines,
    }
    return _answer(sections, facts)


def _read_log(options: Namespace) -> "Log":
    from .._bench.log import CHANNELS
    from .._io.log import read_log

    def by_channel(flag: str) -> dict[str, str]:
        pairs = [text.partition("=") for text in getattr(options, flag)]
        for name, _, _ in (pair for pair in pairs if not pair[1] or pair[0] not in (*CHANNELS, "time")):
            accepted = f"CHANNEL=..., where CHANNEL is time or one of {', '.join(CHANNELS)}"
            raise InputError(f"{options.log}: --{flag} must be {accepted}; got {quoted(name)}")
        return {name: value for name, _, value in pairs}

    columns: dict[str, Any] = {
        "time_column" if name == "time" else name: int(text) if text.isascii() and text.isdigit() else text or False
        for name, text in by_channel("column").items()
    }
    units = by_channel("unit")
    time_unit = units.pop("time", None)
    try:
        return read_log(options.log, **columns, units=units, time_unit=time_unit, sign=options.sign, gaps=options.gaps)
    except InputError as error:
        message = str(error)
        for argument, flag in _FLAGS.items():
            message = re.sub(argument, flag, message)
        raise InputError(message) from None


def design(options: Namespace) -> Answer:
    from .starter import starter_file

    return starter_file(options.chip, options.targets), {"ok": True}


def _check_report_path(options: Namespace) -> None:
    """Before the run, which may be long."""
    if not options.report:
        return
    page = Path(options.report).expanduser().resolve()
    for name, what in {"file": "the circuit file", "log": "the log"}.items():
        if name in options and page == Path(getattr(options, name)).expanduser().resolve():
            raise InputError(f"--report would overwrite {what}; give it a name that ends in .html")
    if not page.parent.is_dir():
        raise InputError(f"--report needs a folder that exists, and there is none at {page.parent}")


def _judged(verdict: Verdict) -> list[str]:
    rows = [
        ("met" if it.is_met else "MISSED", it.name, it.found(), f"must be {it.wanted()}") for it in verdict.requirements
    ]
    return [fill(str(verdict), 100), text_table(rows), repr(verdict.findings) if verdict.findings else ""]


def _facts(verdict: Verdict) -> dict[str, Any]:
    fields = ("severity", "code", "message", "source")
    return {
        "ok": verdict.ok,
        "verdict": str(verdict),
        "requirements": [
            {"name": it.name, **it.limits, "value": it.value, "met": it.is_met} for it in verdict.requirements
        ],
        "findings": [{name: getattr(finding, name) for name in fields} for finding in verdict.findings],
    }


def _answer(sections: list[str], facts: dict[str, Any]) -> Answer:
    return "\n\n".join(filter(None, sections)), _for_json(facts)


def _for_json(value: Any) -> Any:
    """JSON has no infinity and no NaN, so those become null."""
    if isinstance(value, Mapping):
        return {str(name): _for_json(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if isinstance(value, str | int | None) else repr(value)
