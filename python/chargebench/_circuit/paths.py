"""Paths such as "storage.capacity_ah", which name one value of a circuit."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import wrong_type
from .._components.loads import is_load_list, load_list, load_names
from .._components.part import Part
from .._components.roles import as_part
from .._components.signal import Signal
from .._core import Device, suggest
from .._errors import InputError
from .._quoting import quoted
from .format import MAPPINGS

if TYPE_CHECKING:
    from .circuit import Circuit

_Steps = tuple[str | int, ...]


def changed(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A circuit's `arguments` after `changes`. Those to one part are made at once, so they need only fit together."""
    whole = dict(arguments) | {name: value for name, value in changes.items() if name in arguments}
    added = added_load(whole)
    inner = {_steps(whole, path): (path, it) for path, it in changes.items() if path not in (*arguments, added)}
    for name in dict.fromkeys(str(steps[0]) for steps in inner):
        is_single = name == "load" and not is_load_list(whole["load"])
        part = _with(
            as_part(name, whole[name]), name, {steps[1:]: it for steps, it in inner.items() if steps[0] == name}
        )
        whole[name] = part[0] if is_single else part
    if added in changes:
        whole["load"] = [*load_list(whole["load"]), *load_list(changes[added])]
    return whole


def added_load(arguments: Mapping[str, Any]) -> str:
    """The path that adds a load, which is the place after the last."""
    return f"load[{len(load_list(arguments['load']))}]"


def value_at(circuit: "Circuit", path: str) -> Any:
    """The value in use, which for a chip's number that is not overridden is the typical one."""
    steps = _steps(circuit._arguments, path)
    value = circuit._arguments[str(steps[0])]
    value = as_part(str(steps[0]), value) if steps[1:] else value
    for before, step in pairwise(steps):
        if before == "spec" and step not in value:
            return circuit.device.SPEC[step].typ
        _check_step(value, str(before), step, path)
        value = getattr(value, str(step)) if isinstance(value, Part | Device) else _members(value).get(step)
    return value


def checked_candidates(circuit: "Circuit", given: object) -> dict[str, tuple[Any, ...]]:
    if not isinstance(given, Mapping):
        raise wrong_type("the candidates", given, "a dict from paths to lists, such as {'storage.capacity_ah': [1, 2]}")
    candidates = {}
    for path, values in given.items():
        value_at(circuit, path)
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
            raise wrong_type(f"the candidates of {quoted(path)}", values, "a flat list")
        candidates[path] = tuple(value.item() if isinstance(value, np.generic) else value for value in values)
        if not candidates[path]:
            raise InputError(f"{quoted(path)} needs at least one candidate")
    return candidates


def _steps(arguments: Mapping[str, Any], path: object) -> _Steps:
    if not isinstance(path, str):
        raise wrong_type("a path", path, "text such as 'storage.capacity_ah'")
    loads = load_list(arguments["load"])
    starts: dict[str, _Steps] = {name: ("load", place) for place, name in enumerate(load_names(loads))}
    starts |= {f"load[{place}]": ("load", place) for place in range(len(loads))}
    starts |= {name: (name,) for name in arguments} | (
        {"load": ("load", 0)} if len(loads) == 1 and path != "load" else {}
    )
    # A load's name may have a dot in it.
    start = max((name for name in starts if f"{path}.".startswith(f"{name}.")), key=len, default=None)
    if start is None:
        raise InputError(f"the path {quoted(path)} has no known start; {suggest(path.partition('.')[0], list(starts))}")
    if starts[start] == ("load",) and path != "load":
        raise InputError(f"the path {quoted(path)} must say which load; {suggest(path, load_names(loads))}")
    rest = path[len(start) :].replace("[", ".").replace("]", "").split(".")[1:]
    return (
        *starts[start],
        *(int(step) if step.isascii() and step.isdigit() and len(step) < 4 else step for step in rest),
    )


def _members(value: Any) -> dict[Any, Any]:
    if isinstance(value, Part | Device):
        return dict(value._arguments)
    if isinstance(value, Mapping):
        return dict(value)
    return dict(enumerate(value)) if isinstance(value, Sequence) and not isinstance(value, str | Signal) else {}


def _check_step(value: Any, name: str, step: str | int, path: str) -> None:
    if step not in _members(value) and name not in MAPPINGS:
        advice = suggest(str(step), list(map(str, _members(value))))
        raise InputError(f"the path {quoted(path)} leads nowhere, since {name} has no {quoted(step)}; {advice}")


def _with(value: Any, name: str, changes: Mapping[_Steps, tuple[str, Any]]) -> Any:
    """`value` after the changes within it, each of which comes with its whole path."""
    value = changes[()][1] if () in changes else value
    members, new = _members(value), {}
    for step in dict.fromkeys(steps[0] for steps in changes if steps):
        inner = {steps[1:]: change for steps, change in changes.items() if steps[:1] == (step,)}
        _check_step(value, name, step, next(iter(inner.values()))[0])
        new[step] = _with(members.get(step), str(step), inner)
    if not new:
        return value
    if isinstance(value, Part | Device):
        return value.replace(**{str(key): item for key, item in new.items()})
    return members | new if name in MAPPINGS else list((members | new).values())
