"""The single changes that could make a board differ from its circuit, and how far each may go."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._circuit.paths import added_load, value_at
from .._components.loads import load_list, load_names
from .._components.part import Part
from .._components.roles import as_part
from .._components.sources import Supply
from .._components.storage import Battery, Capacitor
from .._results.sweep import unit_of_argument
from . import mismatches
from .log import Log
from .search import Unknown

if TYPE_CHECKING:
    from .._circuit.circuit import Circuit

# All of these are assumed.
_FACTOR = 12.0
"""How far a value may be off, which covers a resistor from the wrong decade."""
_FITTED_OHMS = (100.0, 1e7)
"""What may sit where the circuit has no resistor."""
_TOLERANCES = {"storage.capacity_ah": 0.05, "storage.r0": 0.3, "storage.capacitance": 0.2, "source.voltage": 0.05}
_LEAST_HEALTH = 0.4
_KELVINS = 40.0
"""How far a temperature that was not logged may be off."""
_SOURCE_STRENGTHS = ("irradiance", "effective_irradiance", "lux", "delta_t", "scale", "photocurrent", "resistance")
_LOAD_STRENGTHS = ("current", "resistance", "power", "i_sleep", "i_active")


@dataclass(frozen=True)
class Candidate:
    unknown: Unknown
    nominal: float
    """The circuit's own value. It may be infinite, which the unknown's start is not."""
    unit: str
    rank: float = 0
    """Of changes that explain a log equally well, that with the lowest rank comes first."""
    limits: tuple[float, float] | None = None
    """What is within tolerance."""
    meaning: str = ""
    choices: tuple[float, ...] = ()
    """The only values that matter, for a resistor that selects a setting."""

    @property
    def path(self) -> str:
        return self.unknown.path


def candidates(circuit: "Circuit", log: Log, tolerance: float) -> list[Candidate]:
    currents = [np.abs(log[name]).max() for name in ("i_bat", "i_in") if name in log.channels]
    amperes = max(mismatches.usual_size(circuit, "A"), *currents, 0.0) or 1e-3
    found = [*_board(circuit, tolerance), *_chip(circuit), *_source(circuit, amperes), *_storage(circuit, log, amperes)]
    return [*found, *_loads(circuit, amperes), *_temperatures(circuit, log)]


def number_at(circuit: "Circuit", path: str) -> float | None:
    """None if the path leads to a signal, a part or anything else that is not one number."""
    value: Any = 0.0 if path == _new_load(circuit) else value_at(circuit, path)
    is_number = isinstance(value, float | int | np.floating | np.ndarray) and not isinstance(value, bool)
    return float(value) if is_number else None


def unit_at(circuit: "Circuit", path: str) -> str:
    name = path.rpartition(".")[2].partition("[")[0]
    return circuit.device.SPEC[name].unit if path.startswith("device.spec.") else unit_of_argument(name)


def _around(circuit: "Circuit", path: str, size: float = 0.0, **details: Any) -> Iterator[Candidate]:
    """A value that may be some times larger or smaller. With `size`, it may be anything from 0 to at least that."""
    value = number_at(circuit, path)
    if value is None or not (size or value > 0) or np.isinf(value):
        return
    low, high = (0.0, max(size, _FACTOR * value)) if size else (value / _FACTOR, value * _FACTOR)
    if (share := details.pop("tolerance", _TOLERANCES.get(path))) is not None:
        details["limits"] = value * (1 - share), value * (1 + share)
    unknown = Unknown(path, value, low, high, size / 30 if size else low / 10)
    yield Candidate(unknown, value, unit_at(circuit, path), **details)


def _between(circuit: "Circuit", path: str, low: float, high: float, **details: Any) -> Iterator[Candidate]:
    if (value := number_at(circuit, path)) is not None and low < high:
        unknown = Unknown(path, float(np.clip(value, low, high)), low, high, low / 10 if low > 0 else (high - low) / 10)
        yield Candidate(unknown, value, unit_at(circuit, path), **details)


def _board(circuit: "Circuit", tolerance: float) -> Iterator[Candidate]:
    rules = circuit.device._spread()
    programming = {name for _, resistors, _ in rules["causes"] for name in resistors}
    banded, bands = rules["bands"] or ("", [])
    for name in circuit.device._arguments:
        path = f"device.{name}"
        if unit_of_argument(name) != "Ω" or (ohms := number_at(circuit, path)) is None:
            continue
        if name == banded:
            middles = (0.0 if low == 0 else (low + high) / 2 for low, high in bands if not low <= ohms <= high)
            yield from _between(circuit, path, 0, 1, choices=tuple(middles), limits=(ohms, ohms))
        elif 0 < ohms < np.inf:
            yield from _around(circuit, path, tolerance=tolerance, rank=0 if name in programming else 1)
        else:
            yield from _between(circuit, path, *_FITTED_OHMS, rank=2)
    yield from _around(circuit, "device.theta_ja")


def _chip(circuit: "Circuit") -> Iterator[Candidate]:
    for key, row in circuit.device.SPEC.items():
        path = f"device.spec.{key}"
        if (row.min is not None or row.max is not None) and (value := number_at(circuit, path)) is not None:
            limits = row.typ if row.min is None else row.min, row.typ if row.max is None else row.max
            ends = min(limits[0], value), max(limits[1], value)
            yield from _between(circuit, path, *ends, rank=1, limits=limits, meaning=row.meaning)


def _source(circuit: "Circuit", amperes: float) -> Iterator[Candidate]:
    source = as_part("source", circuit.source)
    if isinstance(source, Supply):
        volts = float(np.max(getattr(source.voltage, "values", source.voltage)))
        yield from _around(circuit, "source.resistance", 2 * max(volts, 1.0) / amperes)
        yield from _between(circuit, "source.current_limit", amperes / 100, 3 * amperes, rank=0.5)
        yield from _between(
            circuit, "source.voltage", volts / 2, 2 * volts, rank=1, limits=(0.95 * volts, 1.05 * volts)
        )
    elif isinstance(source, Part):
        for name in (name for name in _SOURCE_STRENGTHS if name in source._arguments):
            yield from _around(circuit, f"source.{name}", rank=int(name == "resistance"))


def _storage(circuit: "Circuit", log: Log, amperes: float) -> Iterator[Candidate]:
    storage = circuit.storage
    if isinstance(storage, Battery):
        yield from _around(circuit, "storage.capacity_ah")
        yield from _around(circuit, "storage.r0", 0.0 if storage.r0 else 1 / amperes)
        if storage._arguments["rc"] is None:
            yield from _between(circuit, "storage.health", _LEAST_HEALTH, 1.0, rank=1)
        if log.v_bat is None:
            yield from _between(circuit, "storage.soc", 0.0, 1.0, rank=-1)
    elif isinstance(storage, Capacitor):
        yield from _around(circuit, "storage.capacitance")
        yield from _around(circuit, "storage.esr", 1 / amperes)
        yield from _between(circuit, "storage.r_leak", 1 / amperes, 1e4 / amperes, rank=1)


def _new_load(circuit: "Circuit") -> str:
    return "load" if circuit.load is None else added_load(circuit._arguments)


def _loads(circuit: "Circuit", amperes: float) -> Iterator[Candidate]:
    if circuit.load is not None and number_at(circuit, "load") is not None:
        yield from _around(circuit, "load", 2 * amperes)
        return
    loads = load_list(circuit.load)
    for load, start in zip(loads, load_names(loads), strict=True):
        for name in (name for name in _LOAD_STRENGTHS if name in load._arguments):
            yield from _around(circuit, f"{start}.{name}", 2 * amperes if unit_of_argument(name) == "A" else 0.0)
    meaning = "a load that the circuit does not list"
    yield from _around(circuit, _new_load(circuit), 2 * amperes, rank=1 if loads else 0, meaning=meaning)


def _temperatures(circuit: "Circuit", log: Log) -> Iterator[Candidate]:
    for path in ("temp_ambient", "temp_battery")[: 2 if log.temp_battery is None else 1]:
        if (value := number_at(circuit, path)) is not None:
            unknown = Unknown(path, value, value - _KELVINS, value + _KELVINS, 100.0)
            yield Candidate(unknown, value, "°C", rank=2)
