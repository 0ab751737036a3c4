"""A source's current against its voltage, from a table."""

from typing import Literal

import numpy as np

from .._components.sources import IVCurve
from .._errors import InputError
from .._types import Floats, Varying
from .choosing import named_column, no_unit, only_column, stated_unit
from .document import SIZE_LIMIT, File, open_document
from .frames import KEYS
from .headings import Column
from .table import Lines, Table, open_table
from .units import Quantity, Unit, has_brackets, unit_argument

_SURELY_SI_BELOW = {"current": 1e-3, "voltage": 25.0}
"""Assumed: nobody picks a prefix that leaves a whole curve under these numbers."""
_SCATTER = 0.05
"""Assumed: how far two currents at one voltage may differ, as a share of the short-circuit current."""
_RISE = 0.2
"""The rise of current with voltage that `IVCurve` still takes for noise."""


def read_iv(
    path: File,
    column: str | int | None = None,
    unit: str | None = None,
    *,
    voltage_column: str | int | None = None,
    voltage_unit: str | None = None,
    scale: Varying = 1.0,
    delimiter: str | None = None,
    skiprows: int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    size_limit: float = SIZE_LIMIT,
) -> IVCurve:
    """Read a measured current-voltage curve from a file or a DataFrame, as an `IVCurve` in V and A.

    The rows and columns may come in any order, and the current and the voltage with either sign. Readings at the
    same voltage are averaged, and reverse bias is left out.

    column, voltage_column: the current and the voltage, each by its heading or its position from 0.
    unit, voltage_unit: their units in the file, such as "uA" and "mV", where the file does not say. Currents that
        are all under 0.001 are taken as A, and voltages under 25 as V.
    scale: multiplies the currents, as in `IVCurve`. It may be a `Signal`.
    delimiter, skiprows, decimal, encoding, sheet, size_limit: as in `read_signal`.

    >>> from io import StringIO
    >>> read_iv(StringIO("I (mA),U (V)\\n0,5\\n-80,4\\n-100,0\\n")).current(4.5)
    0.04
    """
    units = unit_argument("voltage_unit", voltage_unit, "voltage"), unit_argument("unit", unit, "current")
    table = open_table(open_document(path, encoding, sheet, size_limit, delimiter, skiprows), decimal)
    voltage, current = _columns(table, voltage_column, column)
    lines, (volts, amps) = table.read_complete([voltage, current])
    if np.ptp(volts) == 0:
        raise table.error("a curve needs at least two different voltages", lines[0])
    volts = _in_si(table, voltage, volts, "voltage_unit", units[0], "voltage")
    amps = _in_si(table, current, amps, "unit", units[1], "current")
    points = _falling(table, lines, *_generating(volts, amps))
    try:
        curve = IVCurve(*points)
    except InputError as error:
        raise table.error(str(error), lines[np.argmax(np.abs(volts))]) from None
    return curve.replace(scale=scale)


def _columns(table: Table, voltage_column: str | int | None, column: str | int | None) -> tuple[Column, Column]:
    current = None if column is None else named_column(table, "column", column)
    numbers = [each for each in table.columns if each.is_numeric]
    unknown = [each for each in numbers if each.quantity is None and each != current]
    if len(numbers) > 2:
        unknown = [each for each in unknown if not each.is_counter]
    currents = [each for each in numbers if each.quantity == "current"]
    if voltage_column is not None:
        voltage = named_column(table, "voltage_column", voltage_column)
    else:
        large = [each for each in unknown if not _is_surely_amperes(table, each)]
        voltages = [each for each in numbers if each.quantity == "voltage"]
        keys = [each for each in unknown if each.name == KEYS]
        voltage = only_column(table, "voltage_column", "the voltage", voltages, keys, large if len(numbers) > 1 else [])
    current = current or only_column(table, "column", "the current", currents, [x for x in unknown if x != voltage])
    if current == voltage:
        raise table.heading_error(f"column= and voltage_column= both name column {voltage}")
    return voltage, current


def _is_surely_amperes(table: Table, column: Column) -> bool:
    sizes = (abs(table.number(cell, column, table.layout.first.line)) for cell in column.sample)
    return not any(size >= _SURELY_SI_BELOW["current"] for size in sizes)


def _in_si(table: Table, column: Column, values: Floats, name: str, given: Unit | None, quantity: Quantity) -> Floats:
    if unit := stated_unit(table, column, name, given, quantity):
        return unit.to_si(values)
    if np.abs(values).max() < _SURELY_SI_BELOW[quantity] and not has_brackets(column.name):
        return values
    raise no_unit(table, column, name, quantity)


def _generating(volts: Floats, amps: Floats) -> tuple[Floats, Floats]:
    """With the signs at which the short-circuit current is positive, and falls as the voltage rises."""
    if amps[np.argmin(np.abs(volts))] < 0:
        amps = 0.0 - amps
    is_reversed = volts.min() < 0 and amps[np.argmax(volts)] > amps[np.argmin(volts)]
    return (0.0 - volts if is_reversed else volts), amps


def _falling(table: Table, lines: Lines, volts: Floats, amps: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(volts, kind="stable")
    order = order[volts[order] >= np.max(volts[volts <= 0], initial=-np.inf)]
    lines, volts, amps = lines[order], volts[order], amps[order]
    steps, largest = np.diff(amps), amps.max()
    for k in np.flatnonzero((np.diff(volts) == 0) & (np.abs(steps) > _SCATTER * largest))[:1]:
        problem = f"{volts[k]:.6g} V has {amps[k + 1]:.6g} A here and {amps[k]:.6g} A"
        where = f"on {table.document.line_word} {lines[k]}"
        raise table.error(f"{problem} {where}; keep one curve in each column", lines[k + 1])
    for k in np.flatnonzero(amps - np.minimum.accumulate(amps) > _RISE * largest)[:1]:
        problem = f"the current rises to {amps[k]:.6g} A at {volts[k]:.6g} V, but a source's falls as its voltage rises"
        raise table.error(f"{problem}; correct it, or check column= and voltage_column=", lines[k])
    volts, firsts, counts = np.unique(volts, return_index=True, return_counts=True)
    return volts, np.add.reduceat(amps, firsts) / counts
