"""The circuit file that `chargebench design` prints: a designed board, with parts around it that suit it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._circuit import format
from .._circuit.circuit import Circuit
from .._circuit.writing import as_files
from .._components.loads import CurrentLoad, PulsedLoad
from .._components.schematic import unit_for
from .._components.sources import SolarPanel, Supply
from .._components.storage import Battery, Capacitor, Chemistry
from .._components.thermistor import NTC_103AT
from .._core import Device, suggest
from .._display import with_unit
from .._errors import InputError
from .._named import unit_of
from .._quoting import quoted

_FULL: dict[Chemistry, tuple[float, float]] = {"li-ion": (3.95, 4.41), "lifepo4": (3.45, 3.7), "lead-acid": (2.2, 2.45)}
"""The charge voltages that suit one cell of each chemistry (assumed)."""
_WORDS = {"true": True, "false": False, "ntc_103at": NTC_103AT}
_MARGINS = {"A": 0.05, "V": 0.01}
"""The file requires each setpoint to be within this share of the board's own. Charge voltages lie 50 mV apart."""
_COMMENTS = {
    "format": "Run this file with `chargebench run FILE --report report.html`. Numbers are in V, A, Ω, F, W, s and °C.",
    "[device]": 'Parts may be written as on a schematic, such as "4k7". These program {setpoints}.',
    "[source]": "The source, the storage and the load are examples: put in your own.\n"
    'A kind may also be "Supply" (voltage) or "SolarPanel.rated" (watts, v_mp).',
    "[storage]": 'A kind may be "Battery" (capacity_ah, chemistry, soc) or "Capacitor" (capacitance, voltage).',
    "[[load]]": 'Repeat this table for more loads: "CurrentLoad", "PulsedLoad", "ResistorLoad" or "PowerLoad".',
    "[run]": 'A time is seconds, or text such as "90 min" or "2 years".',
    "[require]": "Limits on setpoints and on the summary, such as longest_outage = {{ max = 0 }}.",
}


def starter_file(chip: str, targets: Sequence[str]) -> str:
    if chip.upper() not in format.CHIPS:
        raise InputError(f"unknown chip {quoted(chip)}; {suggest(chip, list(format.CHIPS))}")
    kind: Any = format.CHIPS[chip.upper()]
    asked = dict(map(_target, targets))
    try:
        device = kind.design(**asked)
    except TypeError as error:
        raise InputError(str(error)) from None
    setpoints = {name: value for name, value in device.setpoints.items() if np.isfinite(value) and value}
    circuit = _harvester(device) if "v_ov" in setpoints else _charger(device, asked.get("v_in"))
    margins = {name: _MARGINS[unit_of(name)] for name in asked if name in setpoints and unit_of(name) in _MARGINS}
    limits = {
        name: {"min": _rounded(setpoints[name] * (1 - share)), "max": _rounded(setpoints[name] * (1 + share))}
        for name, share in margins.items()
    }
    text, _ = as_files(circuit.replace(require=limits), Path("circuit.toml").absolute())
    programmed = ", ".join(
        f"{name} = {with_unit(setpoints[name], unit_of(name))}" for name in asked if name in setpoints
    )
    lines = []
    for line in text.splitlines():
        name, _, value = line.partition(" = ")
        comment = _COMMENTS.get(name, "").format(setpoints=programmed or "the chip")
        lines += [f"# {part}" for part in comment.splitlines()]
        is_part = name in device.parts and unit_for(name) and value[:1].isdigit()
        lines.append(
            f'{name} = "{with_unit(float(value), str(unit_for(name)))}"'
            if is_part and _rounded(float(value), 4) == float(value) and float(value)
            else line
        )
    return "\n".join(lines)


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def _target(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise InputError(f"a target is NAME=VALUE without spaces, such as i_charge=0.5; got {quoted(text)}")
    try:
        return name, float(value)
    except ValueError:
        return name, _WORDS.get(value.lower(), value)


def _charger(device: Device, v_in: float | None) -> Circuit:
    setpoints = device.setpoints
    v_reg, i_charge = setpoints.v_reg, setpoints.i_charge
    fits = [(name, n) for name, (low, high) in _FULL.items() for n in range(1, 13) if low <= v_reg / n <= high]
    storage: Battery | Capacitor = Capacitor(_rounded(1800 * i_charge / v_reg, 2), voltage=_rounded(0.8 * v_reg))
    for chemistry, cells in fits[:1]:
        hours = 5 if chemistry == "lead-acid" else 2
        storage = Battery(_rounded(hours * i_charge, 2), chemistry, soc=0.2, cells=cells)
    source: Supply | SolarPanel = Supply(v_in or (5.0 if i_charge <= 1.5 else 9.0))
    if "v_mpp" in setpoints:
        source = SolarPanel.rated(_rounded(1.5 * v_reg * i_charge, 2), _rounded(setpoints.v_mpp))
    load = CurrentLoad(_rounded(i_charge / 100, 1), name="system")
    return Circuit(
        device, source, storage, [load], duration=(4 if not fits or fits[0][0] != "lead-acid" else 12) * 3600
    )


def _harvester(device: Device) -> Circuit:
    setpoints = device.setpoints
    v_mp = min(1.5, 0.5 * setpoints.v_ov)
    storage = Capacitor(0.1, voltage=_rounded(0.95 * setpoints.v_ov))
    gate = "vbat_ok" if np.isfinite(setpoints.v_ok_rise) else None
    rail = "vout" if setpoints.get("v_out") else None
    load = PulsedLoad(2e-6, 5e-3, duration=0.01, period=10, gate=gate, rail=rail, name="sensor")
    return Circuit(device, SolarPanel.rated(0.002, _rounded(v_mp)), storage, [load], duration=4 * 3600, warm_start=True)
