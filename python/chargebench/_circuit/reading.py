"""Reads a circuit file. Every `kind` is looked up in a fixed table, so a file can run no code."""

import inspect
import os
import re
import tomllib
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from .. import _io
from .._arrays import floats, wrong_type
from .._components.schedule import schedule
from .._components.signal import Signal
from .._components.thermistor import NTC_103AT
from .._core import __version__, suggest
from .._errors import InputError
from .._io.document import open_document
from .._quoting import abridged, quoted
from .._results.calendar import day_of_year
from . import format
from .circuit import CONDITIONS, Circuit

_TABLES = ("format", "device", "weather", "source", "storage", "load", "run", "require", "size")
_TEXTS = ("name", "gate", "rail", "chemistry", "hours", "interp")
"""The arguments whose text is never a reference."""
_STEPS = ("gain", "offset", "below", "then", "otherwise")
"""What may be done to any signal."""
_MARKS = ("date", "first_day", "measured")
_DEEPEST = 40
"""No circuit nests its tables and lists more deeply, and the parser's time grows with the square of that depth."""
_LONG_KEY = re.compile(rf"""(?m)^[^#\n]*?(?:\.\s*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')\s*+){{{_DEEPEST}}}""")


class CircuitFileError(InputError):
    """Its message names the file and the key."""


class MissingFileError(CircuitFileError, FileNotFoundError):
    pass


def load(path: str | os.PathLike[str]) -> Circuit:
    """Read a circuit file, as a `Circuit`. Loading runs no code from it.

    Whatever is wrong with the file raises an `InputError` of one line, which names the file and the key.
    """
    if not isinstance(path, str | os.PathLike):
        raise wrong_type("path", path, "the path of a circuit file")
    reader = Reader(os.fsdecode(path), Path(path).expanduser().absolute().parent)
    with reader.at(""):
        size = _regular_file(Path(path).expanduser()).stat().st_size
        if size > format.SIZE_LIMIT:
            raise InputError(f"it has {size:,} bytes, and a circuit file may have {format.SIZE_LIMIT:,}")
    return reader.circuit(open_document(path, None, None, format.SIZE_LIMIT).data.decode())


def _regular_file(path: Path) -> Path:
    """A pipe or a device could keep a reader waiting for ever."""
    if path.is_file():
        return path
    if path.exists():
        raise InputError(f"{quoted(path.name)} is no plain file")
    beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    near = suggest(path.name, beside[:1000])
    raise FileNotFoundError(f"there is no file {abridged(path.name)!r} in {path.parent}" + _near_match(near))


def _near_match(suggestion: str) -> str:
    return f"; {suggestion.partition('? ')[0]}?" if suggestion.startswith("did you mean") else ""


def _advice(name: str, known: Iterable[str]) -> str:
    """The near match if there is one, and otherwise all that is accepted."""
    suggestion = suggest(name, list(known))
    return _near_match(suggestion) or f"; {suggestion}"


class Reader:
    """`name` is what errors call the file, and relative paths start in `folder`."""

    def __init__(self, name: str, folder: Path) -> None:
        self._name, self._folder = name, folder
        self._weather: _io.Weather | None = None

    @contextmanager
    def at(self, key: str, arguments: Mapping[str, Any] | None = None) -> Iterator[None]:
        """Gives an error the file's name and `key`, and with that whichever of `arguments` its message names first."""
        try:
            yield
        except CircuitFileError:
            raise
        except (InputError, TypeError, OSError, ImportError) as error:
            message = " ".join(str(error).split())
            if named := next(
                (word for word in re.findall(r"\w+", message.partition(";")[0]) if word in (arguments or ())), None
            ):
                key = f"{key}.{named}".lstrip(".")
            kind = MissingFileError if isinstance(error, FileNotFoundError) else CircuitFileError
            raise kind(": ".join(filter(None, [self._name, " ".join(abridged(key).split()), message]))) from None

    def circuit(self, text: str) -> Circuit:
        with self.at(""):
            tables = _parse(text)
        with self.at("format"):
            _check_format(tables.get("format"))
        self._check_keys("", tables, _TABLES, required=("device", "source"))
        if "weather" in tables:
            self._weather = self._call("weather", _io.read_weather, self._table("weather", tables["weather"]))
        run = self._table("run", tables.get("run", {}))
        self._check_keys("run", run, list(CONDITIONS))
        parts = {
            "device": self._part("device", tables["device"], format.CHIPS, "chip"),
            "source": self._role("source", tables["source"], format.SOURCES | {"read_iv": _io.read_iv}),
            "storage": self._role("storage", tables.get("storage"), format.STORAGE),
            "load": self._role("load", tables.get("load"), format.LOADS),
        }
        conditions = {name: self._value(f"run.{name}", name, value) for name, value in run.items()}
        with self.at("", parts):
            circuit = Circuit(**parts)
        with self.at("run", conditions):
            circuit = circuit.replace(**conditions)
        for name, argument in {"require": "require", "size": "candidates"}.items():
            for key, value in _flat(self._table(name, tables.get(name, {}))).items():
                with self.at(f"{name}.{key}"):
                    entry = self._value(f"size.{key}", key.rpartition(".")[2], value) if name == "size" else value
                    circuit = circuit.replace(**{argument: getattr(circuit, argument) | {key: entry}})
        return circuit

    def _table(self, key: str, value: object) -> dict[str, Any]:
        with self.at(key):
            if not isinstance(value, dict):
                raise wrong_type("it", value, f"a table, which begins with [{key}]")
            return value

    def _check_keys(self, key: str, table: Mapping[str, Any], known: Any, required: Any = ()) -> None:
        for name in table:
            if name not in known:
                with self.at(f"{key}.{name}".lstrip(".")):
                    raise InputError(f"unknown key{_advice(name, known)}")
        for name in required:
            if name not in table:
                with self.at(f"{key}.{name}".lstrip(".")):
                    raise InputError("this key is required")

    def _role(self, key: str, value: Any, kinds: format.Kinds) -> Any:
        """A part, a list of loads, or the bare value that stands for a part."""
        if key == "load" and isinstance(value, list) and any(isinstance(item, dict) for item in value):
            return [self._role(f"load[{place}]", item, kinds) for place, item in enumerate(value)]
        is_signal = (
            isinstance(value, dict) and "kind" not in value and value.keys() & {"time", "path", "signal", "data"}
        )
        return (
            self._part(key, value, kinds) if isinstance(value, dict) and not is_signal else self._value(key, key, value)
        )

    def _part(self, key: str, value: object, kinds: format.Kinds, word: str = "kind") -> Any:
        table = dict(self._table(key, value))
        kind = table.pop(word, None)
        with self.at(f"{key}.{word}"):
            if kind is None:
                near = next((name for name in table if _near_match(suggest(name, [word]))), None)
                found = f", but there is {quoted(near)}" if near else ""
                raise InputError(f"this key is required{found}; {suggest('', list(kinds))}")
            lowered = {name.lower(): name for name in kinds}
            if not isinstance(kind, str) or kind.lower() not in lowered:
                raise InputError(f"unknown {word} {quoted(kind)}{_advice(str(kind), kinds)}")
        return self._call(key, kinds[lowered[kind.lower()]], table)

    def _call(self, key: str, function: Callable[..., Any], table: Mapping[str, Any], others: Any = ()) -> Any:
        """Calls `function` with a table's keys, apart from `others`."""
        parameters = inspect.signature(function).parameters
        required = [name for name, parameter in parameters.items() if parameter.default is parameter.empty]
        self._check_keys(key, table, [*parameters, *others], required)
        arguments = {name: self._value(f"{key}.{name}", name, table[name]) for name in table if name in parameters}
        with self.at(key, arguments):
            return function(**arguments)

    def _value(self, key: str, name: str, value: Any) -> Any:
        with self.at(key):
            if name == "path":
                return self._file(value)
            if isinstance(value, str) and name not in _TEXTS:
                return self._reference(value)
            if isinstance(value, list):
                return [
                    self._value(f"{key}[{place}]", name, it) if isinstance(it, list | dict | str) else it
                    for place, it in enumerate(value)
                ]
            if not isinstance(value, dict):
                return value
            if name in format.MAPPINGS:
                return {inner: self._value(f"{key}.{inner}", "", item) for inner, item in value.items()}
            if "data" in value:
                return self._array(key, value)
            if name == "ocv":
                return self._call(key, _io.read_ocv, value)
            if name in ("levels", "enclosure", "ntc", "high_fet", "low_fet") or name.startswith("load"):
                usual = {"enclosure": "Enclosure", "ntc": "Thermistor", "high_fet": "Mosfet", "low_fet": "Mosfet"}
                return self._part(
                    key, ({"kind": usual[name]} if name in usual else {}) | value, format.COMPONENTS | format.LOADS
                )
            if value.get("kind") in [*format.SOURCES, *format.STORAGE, *format.LOADS, *format.CHIPS]:
                return self._part(key, value, format.SOURCES | format.STORAGE | format.LOADS | format.CHIPS)
            return self._signal(key, value)

    def _file(self, name: object) -> Path:
        if not isinstance(name, str) or "\0" in name:
            raise wrong_type("it", name, "a file's path in quotes")
        # A file from Windows may separate its folders with backslashes.
        path = self._folder / os.path.expanduser(name)  # noqa: PTH111, since `Path` raises for an unknown user.
        return _regular_file(path if path.exists() else self._folder / name.replace("\\", "/"))

    def _reference(self, text: str) -> Any:
        if text == "NTC_103AT":
            return NTC_103AT
        if not text.startswith("weather."):
            return text
        if self._weather is None:
            raise InputError(f"{quoted(text)} needs a [weather] table")
        return _member(self._weather, text.removeprefix("weather."))

    def _signal(self, key: str, table: Mapping[str, Any]) -> Any:
        if "signal" in table and "kind" not in table:
            self._check_keys(key, table, ["signal", *_STEPS])
            signal = self._value(f"{key}.signal", "signal", table["signal"])
            if not isinstance(signal, Signal):
                raise wrong_type("signal", signal, "a signal, such as 'weather.temp_air'")
        elif table.get("kind") == "read_weather":
            signal = _member(self._call(key, _io.read_weather, table, ["kind", "signal", *_STEPS]), table.get("signal"))
        elif table.get("kind") == "schedule":
            signal = self._call(key, schedule, table, ["kind", *_STEPS])
        elif table.get("kind", "read_signal" if "path" in table else "Signal") == "read_signal":
            signal = self._call(key, _io.read_signal, table, ["kind", *_STEPS])
        elif table.get("kind", "Signal") == "Signal":
            signal = _marked(self._call(key, Signal, table, ["kind", *_STEPS, *_MARKS]), table)
        else:
            kinds = ["Signal", "read_signal", "read_weather", "schedule"]
            raise InputError(f"unknown kind of signal {quoted(table['kind'])}; {suggest(str(table['kind']), kinds)}")
        steps = {name: self._value(f"{key}.{name}", name, table[name]) for name in _STEPS if name in table}
        with self.at(key, steps):
            return _after(signal, steps)

    def _array(self, key: str, table: Mapping[str, Any]) -> Any:
        self._check_keys(key, table, ("data", "key", "levels"), required=("key",))
        try:
            with zipfile.ZipFile(self._file(table["data"])) as archive:
                names = [name.removesuffix(".npy") for name in archive.namelist()]
                if table["key"] not in names:
                    raise InputError(
                        f"{table['data']} has no {quoted(table['key'])}; {suggest(str(table['key']), names)}"
                    )
                if archive.getinfo(f"{table['key']}.npy").file_size > format.DATA_LIMIT:
                    raise InputError(f"the array has over {format.DATA_LIMIT:,} bytes")
                with archive.open(f"{table['key']}.npy") as file:
                    array = np.lib.format.read_array(file, allow_pickle=False)
            return np.array(table["levels"], dtype=object)[array] if "levels" in table else array
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, ValueError, KeyError, IndexError, EOFError, RuntimeError, MemoryError):
            raise InputError(f"the data file {quoted(table['data'])} is damaged; save the circuit again") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        if text.count(".") >= _DEEPEST and any(
            _LONG_KEY.match(line[:4000]) for line in text.splitlines() if line.count(".") >= _DEEPEST
        ):
            raise RecursionError
        tables = tomllib.loads(text)
        _check_depth(tables, _DEEPEST)
    except RecursionError:
        raise InputError(f"its tables and lists are nested over {_DEEPEST} deep") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = f" in {quoted(text.split(chr(10))[int(place[1]) - 1].strip())}" if place else ""
        advice = 'text such as "4k7" needs straight quotes, a number a decimal point, and a path forward slashes'
        raise InputError(f"this is not TOML: {abridged(str(error))}{line}; {advice}") from None
    return tables


def _check_depth(value: object, left: int) -> None:
    if isinstance(value, dict | list):
        if not left:
            raise RecursionError
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, left - 1)


def _check_format(version: object) -> None:
    if version is None:
        raise InputError(f"this key is required; begin the file with format = {format.FORMAT}")
    if type(version) is not int or version < 1:
        raise InputError(f"it must be a whole number such as {format.FORMAT}, got {quoted(version)}")
    if version > format.FORMAT:
        raise InputError(
            f"format {quoted(version)} is newer than chargebench {__version__}, which reads up to {format.FORMAT}; "
            "upgrade chargebench"
        )


def _flat(table: Mapping[str, Any]) -> dict[str, Any]:
    """A key with dots but without quotes, such as `radio.uptime`, is a table within a table to TOML."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and all(isinstance(item, dict | list) for item in value.values()):
            flat |= {f"{key}.{inner}": item for inner, item in _flat(value).items()}
        else:
            flat[key] = value
    return flat


def _member(weather: _io.Weather, name: object) -> Signal:
    if name not in format.WEATHER_SIGNALS:
        raise InputError(
            f"the weather has no signal {quoted(name)}; {suggest(str(name), list(format.WEATHER_SIGNALS))}"
        )
    signal: Signal = getattr(weather, str(name))
    return signal


def _marked(signal: Signal, table: Mapping[str, Any]) -> Signal:
    marks: dict[str, Any] = {}
    if "date" in table:
        if not isinstance(date := table["date"], datetime):
            raise wrong_type("date", date, "a date with a time and without quotes, such as 2024-06-01T00:00:00")
        marks["_date"] = date.replace(tzinfo=date.tzinfo or UTC).timestamp(), date.tzinfo is not None
    if "first_day" in table:
        marks["_first_day"] = day_of_year("first_day", table["first_day"])
    if "measured" in table:
        if not isinstance(table["measured"], bool):
            raise wrong_type("measured", table["measured"], "true or false")
        marks["_is_record"] = table["measured"]
    return signal._marked(**marks) if marks else signal


def _after(signal: Signal, steps: Mapping[str, Any]) -> Signal:
    for name, apply in (("gain", Signal.__mul__), ("offset", Signal.__add__)):
        if name in steps:
            signal = apply(signal, floats(name, steps[name], "a number or a list of numbers"))
    if missing := {"below", "then", "otherwise"} - steps.keys():
        if len(missing) < 3:
            raise InputError(f"{' and '.join(sorted(missing))} must be given too")
        return signal
    is_below: Signal = signal < steps["below"]
    return is_below.where(steps["then"], steps["otherwise"])
