"""The arguments that make a run a batch: their names, values and units."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._components.loads import is_load_list
from .._components.part import Part
from .._components.signal import Signal, is_time_series
from .._components.values import quantity
from .._core import cell_parameter_names
from .._display import with_unit

_NAMES_BY_UNIT = {
    "V": "voltage hysteresis blocking_diode nNsVth a_ref storage source",
    "A": "current current_limit photocurrent saturation_current I_L_ref I_o_ref load",
    "Ω": "resistance resistance_series resistance_shunt esr R_s R_sh_ref r0 r1 r2 r3 r4 r25 rt1 rt2",
    "F": "capacitance",
    "H": "inductance inductance_buck",
    "W": "power heat watts",
    "s": "duration period protector_delay",
    "Ah": "capacity_ah",
    "K": "delta_t beta",
    "J/K": "heat_capacity",
    "V/K": "seebeck",
    "A/K": "alpha_sc",
    "1/K": "tc_v_oc tc_i_sc dEgdT",
    "eV": "EgRef",
    "W/m²": "irradiance effective_irradiance irrad_ref",
    "lx": "lux rated_lux",
    "1": "soc health ageing cells scale self_discharge connected term_en power_path",
}
_UNITS = {name: unit for unit, names in _NAMES_BY_UNIT.items() for name in names.split()}
_UNITS_BY_FIRST_WORD = {"v": "V", "i": "A", "r": "Ω", "c": "F", "q": "C", "temp": "°C", "time": "s", "theta": "K/W"}
# The numbers inside a battery's pairs, by the core's names.
_NESTED = {f"rc[{k}][{place}]": f"{part}_rc{k}" for k in range(3) for place, part in enumerate("rc")}
_NESTED |= {"protector[0]": "v_cut", "protector[1]": "v_release"}
_NESTED |= {f"parameters['{name}']": name for name in cell_parameter_names()}


@dataclass(frozen=True)
class Swept:
    """An argument that is an array. `owner` is what it was given to, such as "storage" or "spec"."""

    owner: str
    name: str
    values: NDArray[Any]
    unit: str


def swept_arguments(inputs: Mapping[str, Any], taken: Collection[str]) -> dict[str, Swept]:
    """By their names, each led by its owner where it would be one of `taken` or stand twice."""
    arguments = [array for argument in _arguments(inputs) for array in _arrays(argument)]
    counts = Counter([*taken, *(argument.name for argument in arguments)])
    return {
        f"{argument.owner}_{argument.name}" if counts[argument.name] > 1 and argument.owner else argument.name: argument
        for argument in arguments
    }


def _arrays(argument: Swept) -> Iterator[Swept]:
    """The argument if it is an array, and for a batch of signals the gains and offsets that vary."""
    if isinstance(argument.values, np.ndarray):
        yield argument
    elif scaling := getattr(argument.values, "_scaling", None):
        for word, values, unit in zip(("gain", "offset"), scaling, ("1", argument.unit), strict=True):
            if (values != (1.0 if word == "gain" else 0.0)).any():
                yield Swept(argument.owner, f"{argument.name}_{word}", values, unit)


def circuit_labels(swept: Mapping[str, Swept], shape: tuple[int, ...]) -> list[str]:
    """Each circuit by the one or two arguments that tell it from the others, or else by its index."""

    def label(index: tuple[int, ...]) -> str:
        return ", ".join(
            f"{name} = {in_words(np.broadcast_to(argument.values, shape)[index], argument.unit)}"
            for name, argument in swept.items()
        )

    labels = [label(index) for index in np.ndindex(shape)] if 0 < len(swept) <= 2 else []
    is_telling = labels and len(set(labels)) == len(labels)
    return labels if is_telling else [f"circuit {list(index)}" for index in np.ndindex(shape)]


def in_words(value: Any, unit: str) -> str:
    if not isinstance(value, float):
        return str(value)
    takes_prefix = unit in ("V", "A", "Ω", "F", "H", "W", "s", "Ah")
    return with_unit(value, unit) if takes_prefix else f"{value:.4g} {'' if unit == '1' else unit}".rstrip()


def unit_of_argument(name: str) -> str:
    name = re.sub(r"_level\d+$", "", name)
    return _UNITS.get(name) or _UNITS_BY_FIRST_WORD.get(name.partition("_")[0], "")


def _argument(owner: str, name: str, values: Any) -> Swept:
    return Swept(owner, name, values, unit_of_argument(name))


def _arguments(inputs: Mapping[str, Any]) -> Iterator[Swept]:
    device = inputs["device"]
    keywords = device.__getnewargs_ex__()[1]
    overrides = keywords.pop("spec", {})
    for name, value in keywords.items():
        yield from _of_part(name, value) if isinstance(value, Part) else [_argument("device", name, value)]
    for key, value in overrides.items():
        yield Swept("spec", key, value, device.SPEC[key].unit or "1")
    yield from _in_role("source", inputs["source"])
    yield from _in_role("storage", inputs["storage"])
    load = inputs["load"]
    if is_load_list(load):
        for place, item in enumerate(load):
            label = getattr(item, "name", None) or f"load{place}"
            yield from _of_part(label, item) if isinstance(item, Part) else [replace(_bare("load", item), name=label)]
    else:
        yield from _in_role("load", load)
    yield from (_bare(name, inputs[name]) for name in ("temp_ambient", "temp_battery"))
    if inputs["enclosure"] is not None:
        yield from _of_part("enclosure", inputs["enclosure"])
    for pin, drive in (inputs["pins"] or {}).items():
        if not isinstance(drive, Signal) and not is_time_series(drive) and np.ndim(drive):
            drives = np.asarray(drive)
            is_named = any(isinstance(level, str | np.bool_) for level in drives.flat)
            yield Swept("pins", pin, drives.astype(str if is_named else float), "" if is_named else "V")


def _in_role(role: str, given: Any) -> Iterator[Swept]:
    yield from _of_part(role, given) if isinstance(given, Part) else [_bare(role, given)]


def _bare(name: str, given: Any) -> Swept:
    return _argument("", name, None if given is None or is_time_series(given) else quantity(name, given))


def _of_part(owner: str, part: Part) -> Iterator[Swept]:
    return (_argument(owner, _NESTED.get(name, name), value) for name, value in part._numbers.items())
