"""What draws from a chip's output."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._arrays import pair, wrong_type
from .._core import Part as PartCore
from .._errors import InputError
from .._quoting import quoted
from .._types import Numbers, Times, Varying, VaryingPart
from .part import Part
from .signal import Signal
from .values import quantity

_LEAST_HYSTERESIS = 1e-3
"""Volts. Firmware cannot tell smaller differences apart (assumed)."""


class Load(Part):
    """The base of all loads.

    v_off: the load browns out below this voltage. Without it, the load draws what arrives, but counts as not served
        below half of the chip's full voltage.
    v_on: it starts above this one, at power-up too. Without it, a load that meets `v_off` stays there and takes
        what arrives.
    gate: the chip's output that switches the load, on chips that have one.
    rail: "vout" hangs it on the buck converter of a BQ25570. Its thresholds, and that half, are then of VOUT.
    name: its key in `summary.loads`, and the start of its paths in `Circuit.replace`.
    """

    _OPTIONAL = ("v_on",)

    def _connect(
        self,
        kind: str,
        numbers: dict[str, Any],
        thresholds: tuple[Numbers, Numbers | None],
        wiring: tuple[str | None, str | None],
        name: str | None,
    ) -> None:
        gate, rail = wiring
        if not isinstance(rail, str | None):
            raise wrong_type("rail", rail, "'vout' or None")
        if rail not in (None, "vout"):
            raise InputError(f"rail must be 'vout', or None for the chip's main output; got {quoted(rail)}")
        if not isinstance(gate, str | None):
            raise wrong_type("gate", gate, "the name of a chip's output, such as 'vbat_ok'")
        numbers = numbers | {"v_off": thresholds[0], "v_on": thresholds[1]}
        others = {"gate": gate, "rail": rail, "name": _checked_name(name)}
        self._build(kind, numbers, others=others, nested={"on_rail": 1.0} if rail else None, label=gate)


class CurrentLoad(Load):
    """Draws `current`, which may be a `Signal`. See `Load` for the rest."""

    def __init__(
        self,
        current: Varying,
        *,
        v_off: Numbers = 0.0,
        v_on: Numbers | None = None,
        gate: str | None = None,
        rail: str | None = None,
        name: str | None = None,
    ) -> None:
        self._connect("current_load", {"current": current}, (v_off, v_on), (gate, rail), name)


class ResistorLoad(Load):
    """A `resistance`, which may be a `Signal`: infinite is open, and 0 a short. See `Load` for the rest."""

    def __init__(
        self,
        resistance: VaryingPart,
        *,
        v_off: Numbers = 0.0,
        v_on: Numbers | None = None,
        gate: str | None = None,
        rail: str | None = None,
        name: str | None = None,
    ) -> None:
        self._connect("resistor_load", {"resistance": resistance}, (v_off, v_on), (gate, rail), name)


class PowerLoad(Load):
    """Draws `power`, which may be a `Signal`, like a switching regulator. See `Load` for the rest.

    It needs a `v_off`, because its current has no limit at 0 V.
    """

    def __init__(
        self,
        power: Varying,
        *,
        v_off: Numbers,
        v_on: Numbers | None = None,
        gate: str | None = None,
        rail: str | None = None,
        name: str | None = None,
    ) -> None:
        self._connect("power_load", {"power": power}, (v_off, v_on), (gate, rail), name)


class PulsedLoad(Load):
    """Draws `i_active` for `duration` at the start of each `period`, from time 0, and `i_sleep` in between.

    The currents may be signals. The pulses keep their rhythm through a brown-out. See `Load` for the rest.
    """

    def __init__(
        self,
        i_sleep: Varying,
        i_active: Varying,
        duration: Times,
        period: Times,
        *,
        v_off: Numbers = 0.0,
        v_on: Numbers | None = None,
        gate: str | None = None,
        rail: str | None = None,
        name: str | None = None,
    ) -> None:
        numbers = {"i_sleep": i_sleep, "i_active": i_active, "duration": duration, "period": period}
        self._connect("pulsed_load", numbers, (v_off, v_on), (gate, rail), name)


class AdaptiveLoad(Load):
    """Firmware that saves power as its supply falls.

    It runs the first load whose voltage the supply is above, and is out only below the last. The supply is the voltage
    at the load, so the sag of a pulse counts.

    levels: (volts, load) pairs, from the highest voltage down. A load may be a bare current. All share one gate.
    hysteresis: it steps back up, and starts again after an outage, this many volts higher. Under 1 mV counts as 1 mV.
    name: see `Load`. Its entry in `summary.loads` also has `time_in`, the seconds at each level.

    >>> normal, saver = PulsedLoad(1e-5, 0.1, 0.5, period=60), PulsedLoad(1e-5, 0.1, 0.5, period=3600)
    >>> AdaptiveLoad([(3.6, normal), (3.2, saver)], name="radio").v_off
    3.2
    """

    levels: tuple[tuple[Any, Load], ...]

    def __init__(
        self, levels: Sequence[tuple[Numbers, Load | Varying]], hysteresis: Numbers = 0.1, name: str | None = None
    ) -> None:
        if not isinstance(levels, list | tuple):
            raise wrong_type("levels", levels, "a list of (volts, load)")
        if not levels:
            raise InputError("levels must have at least one (volts, load)")
        checked = tuple(_level(f"levels[{place}]", given) for place, given in enumerate(levels))
        volts = _fixed("hysteresis", hysteresis)
        if not np.all((volts >= 0) & np.isfinite(volts)):
            raise InputError(f"hysteresis must be at least 0 V, got {quoted(hysteresis)}")
        if len({load.gate for _, load in checked}) > 1:
            raise InputError("the loads of levels must all have the same gate, or none")
        if any(load.rail for _, load in checked):
            raise InputError("the loads of levels take no rail, because a regulated voltage cannot choose between them")
        rise = np.maximum(volts, _LEAST_HYSTERESIS)
        try:
            is_falling = all(np.all(upper > lower) for (upper, _), (lower, _) in pairwise(checked))
            steps = [load.replace(v_off=v, v_on=v + rise) for v, load in checked]
        except InputError:
            raise
        except ValueError:
            raise InputError("the voltages of levels and hysteresis must have shapes that broadcast") from None
        if not is_falling:
            raise InputError(f"levels must go from the highest voltage down, got {quoted([v for v, _ in checked])}")
        arguments = {"levels": checked, "hysteresis": volts, "name": _checked_name(name)}
        numbers = {"hysteresis": volts} | {f"v_level{place}": v for place, (v, _) in enumerate(checked)}
        for place, (_, load) in enumerate(checked):
            numbers |= {f"{key}_level{place}": value for key, value in load._numbers.items() if key[:2] != "v_"}
        core = PartCore.adaptive([step._core for step in steps])
        vars(self).update(arguments, _core=core, _arguments=arguments, _numbers=numbers, _constructor="")
        vars(self).update(v_off=steps[-1].v_off, v_on=steps[-1].v_on, gate=steps[-1].gate, rail=None)


def _level(name: str, given: object) -> tuple[Any, Load]:
    volts, load = pair(name, given, "(volts, load)")
    if isinstance(load, Part) and (not isinstance(load, Load) or isinstance(load, AdaptiveLoad)):
        raise wrong_type(name, load, "a voltage with a CurrentLoad, ResistorLoad, PowerLoad, PulsedLoad or current")
    volts, load = _fixed(f"the voltage of {name}", volts), load if isinstance(load, Load) else CurrentLoad(load)
    if np.max(load.v_off, initial=0) > np.min(volts, initial=np.inf):
        raise InputError(f"the load of {name} has a v_off above that level's voltage, which takes its place")
    return volts, load


def _fixed(name: str, given: object) -> Any:
    number = quantity(name, given)
    if isinstance(number, Signal):
        raise InputError(f"{name} cannot change over time; give a number or an array, not a Signal")
    return number


def _checked_name(name: object) -> str | None:
    if name is None:
        return None
    if not isinstance(name, str):
        raise wrong_type("name", name, "text, such as 'radio'")
    if not name or not name.isprintable():
        raise InputError(f"name must be one line of printable text, got {quoted(name)}")
    return name


def is_load_list(given: object) -> bool:
    """A list that holds a part or a signal is a list of loads. A list of numbers is a batch."""
    return isinstance(given, list | tuple) and (not given or any(isinstance(item, Part | Signal) for item in given))


def load_list(given: Any) -> list[Any]:
    """What `load=` takes, as a list of parts."""
    items = given if is_load_list(given) else [] if given is None else [given]
    return [item if isinstance(item, Part) else CurrentLoad(item) for item in items]


def load_names(loads: Sequence[Part]) -> list[str]:
    """A load without a name is `load`, or in a list `load[0]`, `load[1]` and so on."""
    unnamed = ["load"] if len(loads) == 1 else [f"load[{place}]" for place in range(len(loads))]
    return [getattr(load, "name", None) or default for load, default in zip(loads, unnamed, strict=True)]
