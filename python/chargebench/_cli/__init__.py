"""The command `chargebench`: its arguments, its errors and its exit status."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from .._core import __version__
from .._errors import InputError, SimulationError

_EXAMPLES = """examples:
  chargebench design BQ25176M i_charge=0.5 v_reg=4.2 > node.toml
  chargebench check node.toml
  chargebench run node.toml --report node.html
  chargebench size node.toml --json
  chargebench compare node.toml bench.csv --column i_bat=CH2 --unit i_bat=mA

The exit status is 0 if all is well, 1 for an unmet requirement or a finding
of severity error, and 2 for bad input."""
_FILE_COMMANDS = {
    "run": "simulate a circuit file, and print the verdict, the explanation and the summary",
    "check": "print a circuit's findings, and check the requirements on its setpoints",
    "size": "find the smallest candidates of [size] that meet the requirements of [require]",
    "compare": "lay a circuit over a bench log, and say which single change best explains the difference",
}
_INTERRUPTED = 130


def _parser() -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    description = "A virtual bench for battery-charger ICs."
    parser = argparse.ArgumentParser("chargebench", description=description, epilog=_EXAMPLES, formatter_class=raw)
    parser.add_argument("--version", action="version", version=f"chargebench {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, job: str) -> argparse.ArgumentParser:
        example = next(line for line in _EXAMPLES.splitlines() if f"chargebench {name}" in line)
        sentence = f"{job[0].upper()}{job[1:]}."
        return commands.add_parser(
            name, help=job, description=sentence, epilog=f"example:\n{example}", formatter_class=raw
        )

    for name, job in _FILE_COMMANDS.items():
        command = add(name, job)
        command.add_argument("file", metavar="FILE", help="a circuit file")
        if name == "compare":
            _add_log_arguments(command)
        if name != "check":
            command.add_argument("--report", metavar="PAGE", help="also write a report as one HTML page")
        command.add_argument("--json", action="store_true", help="print JSON in place of text")
    design = add("design", "print a commented circuit file with standard parts for some setpoints")
    design.add_argument("chip", metavar="CHIP", help="such as BQ25176M")
    design.add_argument(
        "targets", metavar="NAME=VALUE", nargs="*", help="setpoints such as i_charge=0.5, and given parts"
    )
    return parser


def _add_log_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("log", metavar="LOG", help="a table of times, voltages and currents, such as a CSV file")
    repeated: dict[str, Any] = {"action": "append", "default": []}
    channels = "v_bat, i_bat, v_in, i_in, temp_battery or time"
    command.add_argument(
        "--column", metavar="CHANNEL=HEADING", help=f"the column of {channels}; no heading leaves it out", **repeated
    )
    command.add_argument("--unit", metavar="CHANNEL=UNIT", help="its unit, if the heading has none", **repeated)
    command.add_argument("--sign", type=int, choices=(1, -1), help="-1 if a charge is negative in the log")
    command.add_argument("--gaps", choices=("hold",), help="fill a missing value with the one before it")
    command.add_argument("--samples", choices=("instant", "mean"), default="instant", help="what the log's rows are")


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    os.environ.setdefault("MPLBACKEND", "Agg")
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows has a code page without Ω, and a circuit file must be UTF-8.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace", **({} if stream.isatty() else {"encoding": "utf-8"}))
    from . import commands

    return _guarded(getattr(commands, options.command), options)


def _guarded(command: Callable[[argparse.Namespace], tuple[str, dict[str, Any]]], options: argparse.Namespace) -> int:
    """Prints the text or the JSON that `command` returns. A user's mistake gets one line, and no traceback."""
    wants_json = getattr(options, "json", False)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", UserWarning)
            text, facts = command(options)
        said = list(dict.fromkeys(str(it.message) for it in caught if issubclass(it.category, UserWarning)))
        for message in said:
            print(f"warning: {message}", file=sys.stderr)
        print(json.dumps(facts | {"warnings": said}, indent=2, allow_nan=False) if wants_json else text, flush=True)
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted. Python would complain again when it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError, ImportError, MemoryError, SimulationError) as error:
        message = " ".join(str(error).split()) or "there is not enough memory"
        file = getattr(options, "file", "")
        named = (file, getattr(options, "log", file))
        if isinstance(error, InputError | SimulationError) and not message.startswith(named):
            message = f"{file}: {message}"
        print(f"chargebench: {message}", file=sys.stderr)
        if wants_json:
            print(json.dumps({"ok": False, "error": message}))
        return 1 if isinstance(error, SimulationError) else 2
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0 if facts["ok"] else 1
