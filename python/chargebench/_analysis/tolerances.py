"""The worst case of a design, and boards drawn at random. Both ask the core for every setpoint."""

import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from .._arrays import frozen, plain, wrong_type
from .._components.signal import Signal
from .._core import Device
from .._display import html_notes, html_table, text_table, with_unit
from .._errors import InputError
from .._named import Named, unit_of
from .._quoting import quoted
from .._types import Floats
from .spec import Setpoints
from .variation import Variation

_HEADER = ("setpoint", "min", "typ", "max", "spread")
_SIGMAS = 3.0
"""Where a limit lies, in standard deviations (assumed)."""
_DRAWS_AT_ONCE = 16_384
"""More would only take memory."""
_MOST_BOARDS = 10_000_000
_SLACK = 1e-9
"""A resistor exactly at the edge of its band is inside."""


class WorstCase(Named):
    """What `Device.worst_case` returns: `(min, max)` for each setpoint, by attribute or by key."""

    _KIND = "setpoint"

    _typical: Setpoints
    _notes: list[str]
    _unused: set[str]
    """The setpoints whose resistors the board leaves out."""

    def _cells(self) -> Iterator[tuple[str, ...]]:
        for name, (low, high) in self.items():
            if name in self._unused:
                yield name, "", "not used", "", ""
                continue
            unit, typical = unit_of(name), self._typical[name]
            values = (with_unit(value, unit) for value in (low, typical, high))
            yield (name, *values, _offsets(low, typical, high, unit))

    def __repr__(self) -> str:
        return "\n".join([text_table([_HEADER, *self._cells()]), *self._notes])

    def _repr_html_(self) -> str:
        return html_table(_HEADER, self._cells()) + html_notes(self._notes)


def _offsets(low: Any, typical: Any, high: Any, unit: str) -> str:
    """The furthest that any circuit lies from its typical value."""
    with np.errstate(all="ignore"):
        offsets = np.array([low, high]) - typical if unit == "°C" else 100 * (np.array([low, high]) / typical - 1)
    if not offsets.size or not np.isfinite(offsets).all():
        return ""
    return f"{offsets.min():+.1f} to {offsets.max():+.1f} {'K' if unit == '°C' else '%'}"


def worst_case(device: Device, tolerance: object) -> WorstCase:
    variation, typical = Variation(device, tolerance), device.setpoints
    limits = {name: _extremes(variation, name) for name in typical}
    parts = {name: [getattr(device, resistor) for resistor in variation.causes[name][0]] for name in typical}
    unused = {name for name, ohms in parts.items() if ohms and all(value is None for value in ohms)}
    # Without its divider, a BQ25570 has the ratio of its strap.
    unused -= {"mpp_ratio"} if np.any(typical.get("mpp_ratio", 0)) else set()
    return WorstCase(limits | {"_typical": typical, "_unused": unused, "_notes": list(_notes(variation, limits))})


def _extremes(variation: Variation, setpoint: str) -> tuple[Any, Any]:
    """Over every combination of its causes, each of which has an axis ahead of the device's own."""
    shape, (names, keys) = variation.device.shape, variation.causes[setpoint]
    resistors = {name: _corners(variation, name) for name in names if name in variation.resistors}
    groups = [group for group in variation.groups.values() if group.rows.keys() & keys]

    def along(axis: int, values: list[Any]) -> Floats:
        stacked = np.stack([np.broadcast_to(value, shape) for value in values])
        return stacked.reshape(len(values), *[1] * axis, *shape)

    rows = {key: row for axis, group in enumerate(groups) for key, row in group.at(along(axis, [-1.0, 1.0])).items()}
    parts = {name: along(axis, corners) for axis, (name, corners) in enumerate(resistors.items(), len(groups))}
    values, axes = np.asarray(variation.build(parts, rows).setpoints[setpoint]), tuple(range(len(groups) + len(parts)))
    if not values.size:
        return np.empty(shape), np.empty(shape)
    # A pin's leakage flows through the upper resistor of its divider, and raises all that the divider sets.
    leaks = [(resistor, amps) for _, resistor, amps in variation.rules["leaks"] if resistor in resistors]
    shift = sum(amps * _span(variation, resistor)[1] for resistor, amps in leaks)
    return plain(np.asarray(values.min(axes))), plain(np.asarray(values.max(axes) + shift))


def _span(variation: Variation, name: str) -> tuple[Any, Any]:
    given = variation.resistors[name]
    nominal = given.at(0) if isinstance(given, Signal) else given
    return nominal * (1 - variation.tolerance), nominal * (1 + variation.tolerance)


def _corners(variation: Variation, name: str) -> list[Any]:
    """The ends of a resistor's tolerance, and both sides of each jump between them."""
    low, high = _span(variation, name)
    steps = [step for resistor, step in variation.rules["steps"] if resistor == name]
    jumps = [ohms for step in steps for ohms in (variation.extremes(step) if isinstance(step, str) else [step])]
    sides = [np.nextafter(ohms, side) for ohms in jumps for side in (0, np.inf)]
    corners = [low, high, *(np.clip(ohms, low, high) for ohms in sides if np.any((low < ohms) & (ohms < high)))]
    banded, bands = variation.rules["bands"] or ("", [])
    if name == banded:
        # Between two bands, the chip may read either.
        for (_, below), (above, _) in pairwise(bands):
            is_between = (high > below * (1 + _SLACK)) & (low < above * (1 - _SLACK))
            corners += [np.where(is_between, edge, low) for edge in (below, above) if np.any(is_between)]
    return corners


def _notes(variation: Variation, limits: dict[str, Any]) -> Iterator[str]:
    banded, bands = variation.rules["bands"] or ("", [])
    if banded in variation.resistors:
        low, high = _span(variation, banded)
        is_inside = [(low >= least * (1 - _SLACK)) & (high <= most * (1 + _SLACK)) for least, most in bands]
        if not np.any(is_inside, axis=0).all():
            yield f"{banded} can lie outside the datasheet's bands, so the limits include what else the chip may read."
    faulty = [name for name in ("i_charge", "v_reg") if name in limits and np.any(np.equal(limits[name][0], 0))]
    if faulty:
        yield f"A minimum of 0 for {' and '.join(faulty)} means that a board can see its pin as open or shorted."
    if held := [key for key in variation.held if any(key in variation.causes[name][1] for name in limits)]:
        yield f"spec= keeps {', '.join(held)} from varying."
    if "temp_cold" in limits:
        yield "The thermistor's own tolerance is left out."
    yield from (text for needs, text in variation.rules["caveats"] if needs is None or needs in variation.resistors)
    shifts = [
        f"{name} by {with_unit(amps * np.max(_span(variation, resistor)[1], initial=0), 'V')}"
        for name, resistor, amps in variation.rules["leaks"]
        if resistor in variation.resistors
    ]
    if shifts:
        yield f"The maxima include pin leakage, which at its limit raises {' and '.join(shifts)}."


def sample(device: Device, n: int, seed: object, tolerance: object) -> Device:
    variation, entropy = Variation(device, tolerance), _entropy(seed)
    if n * np.prod(device.shape, dtype=float) > _MOST_BOARDS:
        raise InputError(f"n must give at most {_MOST_BOARDS:,} boards, got {n:,} of a batch of shape {device.shape}")

    def reach(name: str) -> Floats:
        return _draw(entropy, name, n).reshape(n, *[1] * len(device.shape))

    parts = {}
    for name, nominal in variation.resistors.items() if variation.tolerance else ():
        if isinstance(nominal, Signal):
            raise InputError(
                f"{name} is a Signal, which all boards of a batch share, so it can have no tolerance; "
                "give it as a number, or sample only the chip with tolerance=0"
            )
        parts[name] = frozen(nominal * (1 + variation.tolerance * reach(name)))
    groups = variation.groups.items()
    rows = {key: frozen(row) for name, group in groups for key, row in group.at(reach(name)).items()}
    if not (parts or rows):
        raise InputError("nothing is left to vary: spec= overrides every row that has limits, and tolerance is 0")
    return variation.build(parts, rows)


def _entropy(seed: object) -> int:
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    if not isinstance(seed, int | np.integer) or isinstance(seed, bool):
        raise wrong_type("seed", seed, "a whole number or None")
    if seed < 0:
        raise InputError(f"seed must be at least 0, got {quoted(seed)}")
    return int(seed)


def _draw(entropy: int, name: str, n: int) -> Floats:
    """From -1 to 1. Each name has its own stream, so a board stays the same whatever `n` and whatever else varies."""
    random, kept, count = np.random.default_rng([zlib.crc32(name.encode()), entropy]), np.empty(n), 0
    while count < n:
        draws = random.standard_normal(min(n - count, _DRAWS_AT_ONCE)) / _SIGMAS
        draws = draws[np.abs(draws) <= 1]
        kept[count : count + draws.size] = draws
        count += draws.size
    return kept
