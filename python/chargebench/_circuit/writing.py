"""Writes a circuit file, and the data file beside it."""

import hashlib
import inspect
import io
import os
import warnings
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from numpy.typing import NDArray

from .._arrays import wrong_type
from .._components.loads import is_load_list
from .._components.part import Part
from .._components.signal import Origin, Signal
from .._components.thermistor import NTC_103AT
from .._components.values import SWITCHES
from .._core import Device
from .._equality import value_key
from .._errors import InputError
from .._files import write_whole
from .._results.calendar import month_and_day, signals_in
from . import format
from .circuit import CONDITIONS, Circuit
from .reading import Reader

_MOST_INLINE = 100
"""A longer array goes into the data file."""
_DATA_NAME = "\U0010fffddata\U0010fffd"
"""Stands for the data file's name, which depends on all of its contents."""


def save(circuit: Circuit, path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise wrong_type("path", path, "the path of a file")
    file = Path(path).expanduser().absolute()
    text, data = as_files(circuit, file)
    # The data file is named after its contents. So the old circuit file stays whole until the new one replaces it,
    # and so does any copy of it.
    for name, contents in data.items():
        write_whole(file.with_name(name), contents)
    write_whole(file, text.encode())


def as_files(circuit: Circuit, file: Path) -> tuple[str, dict[str, bytes]]:
    """The text of a circuit file, and its data file by name if it needs one."""
    writer = _Writer(file.parent, circuit)
    text = writer.document(circuit).as_string()
    if len(text.encode()) > format.SIZE_LIMIT:
        raise InputError(f"the circuit file would have over {format.SIZE_LIMIT:,} bytes; give fewer candidates")
    if not writer.arrays:
        return text, {}
    digest = hashlib.sha256()
    for key, array in writer.arrays.items():
        digest.update(repr((key, array.dtype.str, array.shape)).encode() + array.tobytes())
    name, packed = f"{file.stem}.{digest.hexdigest()[:10]}.npz", io.BytesIO()
    np.savez_compressed(packed, **writer.arrays)  # type: ignore[arg-type]
    return text.replace(f'"{_DATA_NAME}"', tomlkit.string(name).as_string()), {name: packed.getvalue()}


class _Writer:
    def __init__(self, folder: Path, circuit: Circuit) -> None:
        """The signals of `circuit` keep their references to files."""
        self.arrays: dict[str, NDArray[Any]] = {}
        self._folder = folder
        signals = list(signals_in(circuit._arguments))
        self._origins = {id(signal) for signal in signals if self._is_still_read(signal)}
        weathers = [signal._origin for signal in signals if id(signal) in self._origins and signal._origin]
        self._weather = next((it.arguments for it in weathers if it.function == "read_weather"), None)

    def _is_still_read(self, signal: Signal) -> bool:
        """Whether its origin gives the very same signal today. The file may have changed or gone since."""
        if signal._origin is None:
            return False
        try:
            with warnings.catch_warnings(action="ignore"):
                table = self._origin(signal._origin, is_shared=False)
                again = Reader("", self._folder)._value(
                    "", "", tomlkit.loads(tomlkit.dumps({"it": table})).unwrap()["it"]
                )
        except (InputError, TypeError, ValueError):
            return False
        return bool(again == signal._marked(_scaling=None))

    def document(self, circuit: Circuit) -> tomlkit.TOMLDocument:
        parts, document = circuit._parts(), tomlkit.document()
        document["format"] = format.FORMAT
        document["device"] = _table({"chip": type(circuit.device).__name__} | self._arguments("device", circuit.device))
        if self._weather:
            document["weather"] = _table(self._call_arguments(self._weather))
        for role in ("source", "storage"):
            if parts[role] is not None:
                document[role] = _table(self._value(role, parts[role]))
        loads = [_table(self._value(f"load{place}", load)) for place, load in enumerate(parts["load"])]
        if loads:
            document["load"] = tomlkit.items.AoT(loads) if is_load_list(circuit.load) else loads[0]
        conditions = {name: circuit._arguments[name] for name in CONDITIONS}
        run = {name: it for name, it in conditions.items() if value_key(it) != value_key(CONDITIONS[name])}
        run |= {name: _time(run[name]) for name in ("duration", "dt") if name in run}
        for name, table in {"run": run, "require": circuit.require, "size": circuit.candidates}.items():
            if table:
                document[name] = _table(self._value(name, table))
        return document

    def _arguments(self, key: str, part: Part | Device) -> dict[str, Any]:
        if isinstance(part, Device):
            given = {name: it for name, it in part.__getnewargs_ex__()[1].items() if name != "spec" or it}
        else:
            given = {}
            for name, parameter in inspect.signature(part._factory(part._constructor)).parameters.items():
                value = part._arguments[name]
                value = bool(value) if name in SWITCHES and isinstance(value, float) else value
                if value is not None and not (isinstance(value, float | str | bool) and value == parameter.default):
                    given[name] = value
        return {name: self._value(f"{key}.{name}", value) for name, value in given.items()}

    def _value(self, key: str, value: Any) -> Any:
        if isinstance(value, Part | Device):
            if value == NTC_103AT:
                return "NTC_103AT"
            kind = f"{type(value).__name__}.{getattr(value, '_constructor', '')}".rstrip(".")
            return {"kind": kind} | self._arguments(key, value)
        if isinstance(value, Signal):
            return self._signal(key, value)
        if isinstance(value, np.ndarray):
            return self._array(key, value)
        if isinstance(value, Mapping):
            return {name: self._value(f"{key}.{name}", item) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._value(f"{key}.{place}", item) for place, item in enumerate(value)]
        return _scalar(value)

    def _array(self, key: str, array: NDArray[Any]) -> Any:
        if 0 < array.size <= _MOST_INLINE:
            return self._value(key, array.tolist())
        reference: dict[str, Any] = {"data": _DATA_NAME}
        if array.dtype.kind == "O":
            levels = {value_key(level): level for level in array.flat}
            places = {level: place for place, level in enumerate(levels)}
            reference["levels"] = list(map(_scalar, levels.values()))
            array = np.reshape([places[value_key(level)] for level in array.flat], array.shape).astype(np.int32)
        # Signals often share their times.
        same = (
            name for name, known in self.arrays.items() if known.dtype == array.dtype and np.array_equal(known, array)
        )
        key = next(same, key)
        self.arrays[key] = array
        return reference | {"key": key}

    def _signal(self, key: str, signal: Signal) -> Any:
        if id(signal) in self._origins and signal._origin:
            table = self._origin(signal._origin, is_shared=signal._origin.arguments == self._weather)
        else:
            table = {
                "time": self._array(f"{key}.time", signal.time),
                "values": self._array(f"{key}.values", signal._values),
            }
            table |= {"interp": signal.interp} if signal.interp != "hold" else {}
            table |= {
                name: _scalar(it) for name in ("period", "repeat_from") if (it := getattr(signal, name)) is not None
            }
            if signal._date:
                date = datetime.fromtimestamp(0, UTC) + timedelta(seconds=signal._date[0])
                table["date"] = date if signal._date[1] else date.replace(tzinfo=None)
            table |= {} if signal._first_day is None else {"first_day": month_and_day(signal._first_day)}
            table |= {"measured": True} if signal._is_record else {}
        if signal._scaling:
            gain, offset = (
                self._array(f"{key}.{name}", it) for name, it in zip(("gain", "offset"), signal._scaling, strict=True)
            )
            table = {"signal": table["signal"] if table.keys() == {"signal"} else table, "gain": gain, "offset": offset}
        return table["signal"] if table.keys() == {"signal"} else table

    def _origin(self, origin: Origin, *, is_shared: bool) -> dict[str, Any]:
        """`is_shared` tells that it is the file's `[weather]`."""
        if is_shared:
            table = {"signal": f"weather.{origin.member}"}
        else:
            table = {} if origin.function == "read_signal" else {"kind": origin.function}
            table |= self._call_arguments(origin.arguments) | ({"signal": origin.member} if origin.member else {})
        steps = {"gain": (origin.gain, 1.0), "offset": (origin.offset, 0.0)}
        return table | {name: _scalar(value) for name, (value, usual) in steps.items() if value != usual}

    def _call_arguments(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._path(it) if name == "path" else self._value(name, it) for name, it in arguments.items()}

    def _path(self, path: Path) -> str:
        """Relative to the circuit file, unless the two have nothing in common but the root."""
        path, folder = path.parent.resolve() / path.name, self._folder.resolve()
        is_near = path.drive == folder.drive and len(Path(os.path.commonpath([path, folder])).parts) > 1
        return Path(os.path.relpath(path, folder) if is_near else path).as_posix()


def _scalar(value: Any) -> Any:
    if isinstance(value, timedelta | np.timedelta64):
        value = np.timedelta64(value) / np.timedelta64(1, "s")
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _time(seconds: float) -> float | str:
    for unit, length in (("years", 365 * 86_400), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds % length == 0:
            return f"{int(seconds // length)} {unit.removesuffix('s') if seconds == length else unit}"
    return seconds


def _table(values: Mapping[str, Any]) -> tomlkit.items.Table:
    table = tomlkit.table()
    for name, value in values.items():
        table[name] = _inline(value)
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({name: _inline(item) for name, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    return value
