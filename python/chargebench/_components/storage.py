"""What holds the charge."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from numpy.typing import ArrayLike

from .._arrays import column, pair, wrong_type
from .._core import cell_parameter_names
from .._errors import InputError
from .._named import unknown
from .._quoting import quoted
from .._types import Numbers, PartValues, Varying
from .part import Part
from .values import quantity

if TYPE_CHECKING:
    from .._bench.battery_fit import BatteryFit
    from .._bench.log import Log

Chemistry: TypeAlias = Literal["li-ion", "nmc", "nca", "lifepo4", "lead-acid"]

_MOST_RC_PAIRS = 3
# The arguments of a battery that read back as the values in use.
_READ_BACK = ("soc", "voltage", "ocv", "r0", "rc", "parameters")


class Storage(Part):
    """The base of all storage. `connected` may be a `Signal`, which inserts or removes it with its thermistor."""


class Battery(Storage):
    """Cells in series, whose resistance and usable capacity follow their temperature, their charge and their age.

    Each chemistry is fitted to a measured cell and scaled to `capacity_ah`, which is what a new cell gives slowly at
    25 °C. The manual's page on cells has the equations, the fits and their limits.

    chemistry: "li-ion" is LiCoO2, as in most small pouch cells.
    soc, voltage: the initial charge from 0 to 1, or the pack's voltage at rest. By default, half full.
    ocv: (states of charge, volts), for one cell. It replaces the chemistry's curve and nothing else.
    r0: the resistance that acts at once, in Ω for one new cell at 25 °C. Polarisation and diffusion come on top.
        Below the chemistry's own value, it lowers the polarisation in proportion.
    rc: [(Ω, F), ...], for one cell. It makes the battery a constant circuit: `ocv`, `r0` and up to three RC pairs,
        the same at every temperature. `rc=[]` leaves only `r0`.
    self_discharge: the fraction of the capacity that is lost in 30 days.
    protector: (v_cut, v_release) for one cell. Once open, it lets the cell charge but not discharge.
    protector_delay: the seconds for which the voltage must stay beyond a threshold before the protector switches.
    health: the fraction of the capacity that is left at the start. The resistance is higher to match.
    ageing: whether the health falls with time, temperature, charge and cycling. See `summary.health_final`.
    parameters: numbers of the cell model that differ from the chemistry's, by name.

    Arguments that were left out read back as the values in use.

    >>> Battery(capacity_ah=2.0, soc=1.0).voltage
    4.2
    """

    _OPTIONAL = ("soc", "voltage", "r0")

    def __init__(
        self,
        capacity_ah: Numbers,
        chemistry: Chemistry = "li-ion",
        soc: Numbers | None = None,
        *,
        voltage: Numbers | None = None,
        cells: Numbers = 1,
        ocv: tuple[ArrayLike, ArrayLike] | None = None,
        r0: PartValues | None = None,
        rc: Sequence[tuple[PartValues, PartValues]] | None = None,
        self_discharge: Numbers = 0.0,
        protector: tuple[Numbers, Numbers] | None = None,
        protector_delay: Numbers = 0.1,
        health: Numbers = 1.0,
        ageing: Numbers = False,
        parameters: Mapping[str, Numbers] | None = None,
        connected: Varying = True,
    ) -> None:
        if not isinstance(chemistry, str):
            raise wrong_type("chemistry", chemistry, "a name such as 'li-ion'")
        if soc is not None and voltage is not None:
            raise InputError("soc and voltage both set the initial charge; give one of them")
        nested: dict[str, Any] = {"soc": 0.5} if soc is None and voltage is None else {}
        table = None
        if ocv is not None:
            socs, volts = pair("ocv", ocv, "(states of charge, volts)")
            table = column("ocv's states of charge", socs), column("ocv's volts", volts)
        if rc is not None:
            if isinstance(rc, str) or not hasattr(rc, "__len__"):
                raise wrong_type("rc", rc, "a list of (Ω, F)")
            if len(rc) > _MOST_RC_PAIRS:
                raise InputError(f"rc takes at most {_MOST_RC_PAIRS} pairs, got {len(rc)}")
            rc = [_numbers(f"rc[{k}]", given, "(Ω, F), as in rc=[(0.05, 600)]", nested) for k, given in enumerate(rc)]
        if protector is not None:
            protector = _numbers("protector", protector, "(v_cut, v_release)", nested)
        if parameters is not None:
            parameters = _cell_parameters(parameters, nested, is_constant=rc is not None)
        numbers = {"capacity_ah": capacity_ah, "soc": soc, "voltage": voltage, "cells": cells, "r0": r0}
        numbers |= {"self_discharge": self_discharge, "protector_delay": protector_delay}
        self._build(
            "full_cell" if rc is None else "constant_circuit",
            numbers | {"health": health, "ageing": ageing, "connected": connected},
            others={"chemistry": chemistry, "ocv": table, "rc": rc, "protector": protector, "parameters": parameters},
            nested=nested,
            table=table,
            label=chemistry,
        )
        for name in _READ_BACK:
            if vars(self)[name] is None or name == "parameters":
                del vars(self)[name]

    @staticmethod
    def fit(
        logs: "Log | Iterable[Log]",
        chemistry: Chemistry = "li-ion",
        *,
        cells: int | None = None,
        capacity_ah: float | None = None,
    ) -> "BatteryFit":
        """Fit a battery to one log of its voltage and current, or to several. The outcome's `battery` is that battery.

        One charge or discharge gives the capacity, the resistances, the diffusion and a corrected curve. Logs at
        least 10 K apart also give how these follow temperature. What the logs do not show keeps the chemistry's value.

        chemistry: the built-in cell to start from.
        cells: how many are in series. By default the voltage tells.
        capacity_ah: the capacity, if you know it and the logs are too short to show it.
        """
        from .._bench.battery_fit import fit_battery

        return fit_battery(logs, chemistry, cells, capacity_ah)

    def __getattr__(self, name: str) -> Any:
        if name == "parameters":
            return self._core.battery()[name] | (self._arguments[name] or {})
        if name in _READ_BACK:
            return self._core.battery()[name]
        raise AttributeError(f"'Battery' object has no attribute {quoted(name)}", name=name, obj=self)

    def __dir__(self) -> list[str]:
        return [*{*super().__dir__(), *self._arguments}]

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. A new `soc` or `voltage` replaces either."""
        start = {"soc": None, "voltage": None} if changes.keys() & {"soc", "voltage"} else {}
        return super().replace(**(start | changes))


def _numbers(name: str, given: object, accepted: str, nested: dict[str, Any]) -> tuple[Any, Any]:
    """A pair of numbers, which also go into `nested`."""
    for place, value in enumerate(pair(name, given, accepted)):
        nested[f"{name}[{place}]"] = quantity(f"{name}[{place}]", value)
    return nested[f"{name}[0]"], nested[f"{name}[1]"]


def _cell_parameters(given: object, nested: dict[str, Any], *, is_constant: bool) -> dict[str, Any]:
    """The checked names of `parameters=` with their numbers, which also go into `nested`."""
    if not isinstance(given, Mapping):
        raise wrong_type("parameters", given, "a dict with names as keys")
    if is_constant and given:
        raise InputError("parameters need the full cell model, and rc makes the battery a constant circuit")
    numbers = {}
    for name, value in given.items():
        if name not in cell_parameter_names():
            raise InputError(unknown("cell parameter", name, cell_parameter_names()))
        numbers[name] = nested[f"parameters['{name}']"] = quantity(f"parameters['{name}']", value)
    return numbers


class Capacitor(Storage):
    """A capacitor that starts at `voltage`, with `esr` in series and `r_leak` across it.

    Its `soc` channel is its voltage over the voltage that the chip charges to. With `v_rated`, `check()` reports a
    charge voltage above that rating.
    """

    _OPTIONAL = ("v_rated",)

    def __init__(
        self,
        capacitance: PartValues,
        voltage: Numbers = 0.0,
        esr: PartValues = 0.0,
        r_leak: PartValues = math.inf,
        *,
        v_rated: Numbers | None = None,
        connected: Varying = True,
    ) -> None:
        numbers = {"capacitance": capacitance, "voltage": voltage, "esr": esr, "r_leak": r_leak}
        self._build("capacitor", numbers | {"v_rated": v_rated, "connected": connected})


class SourceMeter(Storage):
    """Forces `voltage` through `resistance`, and both sinks and sources. `voltage` may be a `Signal`.

    As the storage it forces the battery pin, and its `soc` channel is 0. As a load it forces the load's node.
    """

    def __init__(self, voltage: Varying, resistance: PartValues = 0.0, *, connected: Varying = True) -> None:
        self._build("meter", {"voltage": voltage, "resistance": resistance, "connected": connected})
