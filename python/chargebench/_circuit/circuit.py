"""Everything that defines a run, in one object."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from .._arrays import wrong_type
from .._components.enclosure import Enclosure
from .._components.loads import is_load_list
from .._components.part import Part
from .._components.roles import as_part
from .._components.values import pin_levels, quantity, seconds
from .._core import Device
from .._display import brief
from .._equality import Value
from .._errors import InputError
from .._types import Time, Varying
from . import paths
from .requirements import Limits, checked_limits

if TYPE_CHECKING:
    from .._analysis.findings import Findings
    from .._bench.circuit_fit import CircuitFit
    from .._bench.comparison import Comparison
    from .._bench.log import Log
    from .._parallel import Executor
    from .._results.reading import OperatingPoint
    from .._results.result import Result
    from .sizing import Sizing

PARTS = ("device", "source", "storage", "load")
SURROUNDINGS = ("temp_ambient", "temp_battery", "pins", "enclosure")
CONDITIONS: dict[str, Any] = {
    "duration": None,
    "dt": None,
    "temp_ambient": 25.0,
    "temp_battery": None,
    "pins": None,
    "enclosure": None,
    "warm_start": False,
}
"""With their defaults."""


class Circuit(Value):
    """A device with its source, storage and loads, and the conditions of a run. All read back as attributes.

    The arguments are those of `Device.simulate`. Two more say what the circuit is for. They go into its file and its
    report, and two circuits that differ only in them are equal:

    require: limits on summary values and setpoints, such as `{"uptime": {"min": 0.999}}`.
    candidates: what `size` tries by default, such as `{"storage.capacity_ah": [1, 2, 3]}`.

    >>> import chargebench as cb
    >>> circuit = cb.Circuit(cb.BQ24050(r_iset="1k"), 5.0, cb.Battery(1.0, soc=0.1), duration="4 h")
    >>> circuit.replace({"storage.capacity_ah": 2.0}).storage
    Battery(capacity_ah=2, soc=0.1)
    """

    device: Device
    source: Any
    storage: Any
    duration: float | None
    dt: float | None
    temp_ambient: Any
    temp_battery: Any
    enclosure: Enclosure | None
    warm_start: bool
    shape: tuple[int, ...]
    """The shape of the batch; `()` for one circuit."""
    _arguments: dict[str, Any]

    def __init__(
        self,
        device: Device,
        source: Any,
        storage: Any,
        load: Any = None,
        *,
        duration: Time | None = None,
        dt: Time | None = None,
        temp_ambient: Varying = 25.0,
        temp_battery: Varying | None = None,
        pins: Mapping[str, Varying] | None = None,
        enclosure: Enclosure | None = None,
        warm_start: bool = False,
        require: Mapping[str, Limits] | None = None,
        candidates: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        if not isinstance(device, Device):
            raise wrong_type("device", device, "a chip on its board, such as BQ25176M(...)")
        if not isinstance(warm_start, bool | np.bool_):
            raise wrong_type("warm_start", warm_start, "True or False")
        shape = device._shape_with((source, storage, load), (temp_ambient, temp_battery, pins, enclosure))
        given: dict[str, Any] = {
            "device": device,
            "source": _kept("source", source),
            "storage": _kept("storage", storage),
        }
        given["load"] = tuple(_kept("load", item) for item in load) if is_load_list(load) else _kept("load", load)
        given |= {"duration": _length("duration", duration), "dt": _length("dt", dt)}
        given["temp_ambient"] = 25.0 if temp_ambient is None else _kept("temp_ambient", temp_ambient)
        given["temp_battery"] = _kept("temp_battery", temp_battery)
        given["pins"] = {name: pin_levels(name, level) for name, level in pins.items()} if pins else None
        given |= {"enclosure": enclosure, "warm_start": bool(warm_start)}
        vars(self).update({name: it for name, it in given.items() if name not in ("load", "pins")})
        vars(self).update(_arguments=given, shape=tuple(shape))
        given["require"] = checked_limits(self, {} if require is None else require)
        given["candidates"] = paths.checked_candidates(self, {} if candidates is None else candidates)

    @property
    def load(self) -> Any:
        load = self._arguments["load"]
        return list(load) if isinstance(load, tuple) else load

    @property
    def pins(self) -> Mapping[str, Any] | None:
        return self._arguments["pins"] and MappingProxyType(self._arguments["pins"])

    @property
    def require(self) -> dict[str, Limits]:
        return {name: dict(limits) for name, limits in self._arguments["require"].items()}

    @property
    def candidates(self) -> dict[str, list[Any]]:
        return {path: list(values) for path, values in self._arguments["candidates"].items()}

    def simulate(self, **options: Any) -> "Result":
        """Run it. The options are those of `Device.simulate`, and may override a condition."""
        changes = {name: options.pop(name) for name in CONDITIONS if name in options}
        circuit = self.replace(**changes) if changes else self
        conditions = {name: circuit._arguments[name] for name in CONDITIONS}
        result = self.device.simulate(self.source, self.storage, self.load, **conditions, **options)
        result.circuit = circuit
        return result

    def check(self, **options: Any) -> "Findings":
        """What is wrong with it, over its `duration` if it has one. The options are those of `Device.check`."""
        conditions: dict[str, Any] = self._surroundings() | {"duration": self.duration, "warm_start": self.warm_start}
        return self.device.check(self.source, self.storage, self.load, **(conditions | options))

    def operating_point(self, **options: Any) -> "OperatingPoint":
        """Its settled state. The options are those of `Device.operating_point`."""
        return self.device.operating_point(self.source, self.storage, self.load, **(self._surroundings() | options))

    def replace(self, changes: Mapping[str, Any] | None = None, /, **arguments: Any) -> Self:
        """A copy with some values changed, by their paths, or with some of its own arguments changed.

        A path starts with `device`, `source`, `storage`, `load`, a load's name or a condition. Examples are
        "storage.capacity_ah", "device.spec.k_iset", "radio.period", "load[1].v_off" and "pins.en".
        The place after the last load, such as "load[1]" where there is one, adds a load.
        """
        if not isinstance(changes, Mapping | None):
            raise wrong_type("changes", changes, "a dict with paths as keys, such as {'storage.soc': 0.2}")
        return type(self)(**paths.changed(self._arguments, {**arguments, **(changes or {})}))

    def size(
        self,
        vary: Mapping[str, Iterable[Any]] | None = None,
        require: Mapping[str, Limits] | None = None,
        *,
        threads: int | None = None,
        executor: "Executor | None" = None,
        progress: bool | None = None,
    ) -> "Sizing":
        """Find the smallest candidates that meet the requirements over the circuit's own duration.

        vary: candidates by path, each in rising order, so that a later one does no worse. By default `candidates`.
        require: `{"min": ..., "max": ...}` by name. By default the circuit's own.
        threads, executor, progress: as in `Device.simulate`.
        """
        from .sizing import size

        stated = {"candidates": vary, "require": require}
        circuit = self.replace(**{name: given for name, given in stated.items() if given is not None})
        return size(circuit, {"threads": threads, "executor": executor}, progress)

    def compare(
        self, log: "Log", *, tolerance: float = 0.01, samples: Literal["instant", "mean"] = "instant"
    ) -> "Comparison":
        """Lay it over a bench log, and find the single changes that best explain how they differ.

        The run is lined up with the start of the log's charge, begins at the log's rest voltage, and lasts as long.

        tolerance: that of the resistors.
        samples: "mean" if the logger averages over the time before each row, which matters with a pulsed load.
        """
        from .._bench.comparison import compare

        return compare(self, log, tolerance, samples)

    def fit(self, log: "Log", free: Iterable[str], *, samples: Literal["instant", "mean"] = "instant") -> "CircuitFit":
        """Fit some of its values to a bench log, which is lined up as in `compare`.

        free: their paths, such as `["device.r_iset", "device.spec.v_out_reg", "storage.capacity_ah"]`.

        It warns of a value that the log does not show, and of two that it cannot tell apart.
        """
        from .._bench.circuit_fit import fit_circuit

        return fit_circuit(self, log, free, samples)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as a circuit file, which `load` reads. Long arrays go into a data file beside it."""
        from .writing import save

        save(self, path)

    def _surroundings(self) -> dict[str, Any]:
        return {name: self._arguments[name] for name in SURROUNDINGS}

    def _parts(self) -> dict[str, Any]:
        """Its device, source, storage and list of loads, with a part in place of each bare value."""
        return {role: as_part(role, self._arguments[role]) for role in PARTS}

    def _contents(self) -> object:
        return self._parts() | {name: self._arguments[name] for name in CONDITIONS}

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._arguments), ()

    def __repr__(self) -> str:
        defaults: dict[str, Any] = CONDITIONS | {"load": None, "require": {}, "candidates": {}}
        lines = [f"    {brief(getattr(self, name))},\n" for name in PARTS[:3]]
        for name, default in sorted(defaults.items(), key=lambda item: item[0] != "load"):
            value = self.load if name == "load" else self._arguments[name]
            if type(value) is not type(default) or value != default:
                lines.append(f"    {name}={brief(value)},\n")
        return f"Circuit(\n{''.join(lines)})"


def _kept(name: str, given: object) -> Any:
    return given if isinstance(given, Part | None) else quantity(name, given)


def _length(name: str, given: object) -> float | None:
    length = None if given is None else seconds(name, given)
    if length is not None and not 0 < length < np.inf:
        raise InputError(f"{name} must be a time above 0 s, got {length:g}")
    return length
