"""A cell's open-circuit voltage against its charge, from a table."""

import re
from typing import Literal

import numpy as np

from .._types import Floats
from .choosing import named_column, no_unit, only_column, stated_unit
from .document import SIZE_LIMIT, File, open_document
from .headings import Column
from .table import Lines, Table, open_table
from .units import Unit, has_brackets, unit_argument, words

_STATE = re.compile(r"\b(soc|state of charge|remaining|ladezustand)\b")
_DEPTH = re.compile(r"\b(dod|depth of discharge|discharged|used)\b")
_CHARGE = re.compile(r"\b(capacity|charge|level)\b")
_NOISE = 0.005
"""Assumed: the dip in V that a measured plateau may have."""


def read_ocv(
    path: File,
    column: str | int | None = None,
    unit: str | None = None,
    *,
    soc_column: str | int | None = None,
    soc_unit: str | None = None,
    delimiter: str | None = None,
    skiprows: int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    size_limit: float = SIZE_LIMIT,
) -> tuple[Floats, Floats]:
    """Read one cell's open-circuit curve from a file or a DataFrame, as the (states of charge, volts) for `ocv`.

    The rows and columns may come in any order. The charge may be a state of charge or a depth of discharge, as a
    fraction or in per cent, or be in Ah of either sign, whose range is then taken as empty to full. Dips of up to
    5 mV are smoothed out.

    column, soc_column: the voltage and the charge, each by its heading or its position from 0.
    unit, soc_unit: their units in the file, such as "mV" and "%" or "fraction", where the numbers leave it open.
    delimiter, skiprows, decimal, encoding, sheet, size_limit: as in `read_signal`.

    >>> from io import StringIO
    >>> socs, volts = read_ocv(StringIO("OCV (mV);DoD (%)\\n4200;0\\n3750;60\\n3000;100\\n"))
    >>> socs.tolist(), volts.tolist()
    ([0.0, 0.4, 1.0], [3.0, 3.75, 4.2])
    """
    given_unit = unit_argument("unit", unit, "voltage")
    given_soc_unit = unit_argument("soc_unit", soc_unit, "share", "charge")
    table = open_table(open_document(path, encoding, sheet, size_limit, delimiter, skiprows), decimal)
    charge, voltage = _columns(table, soc_column, column)
    lines, (socs, volts) = table.read_complete([charge, voltage])
    if np.ptp(socs) == 0:
        raise table.error("a curve needs at least two different states of charge", lines[0])
    volts = _volts(table, voltage, -volts if (volts < 0).all() else volts, given_unit)
    socs = _socs(table, charge, socs, volts, given_soc_unit)
    for row in np.flatnonzero((socs < -0.1) | (socs > 1.1) | (volts <= 0))[:1]:
        problem = f"{table.document.quote(lines[row])} gives a state of charge of {socs[row]:.6g} at {volts[row]:.6g} V"
        raise table.error(f"{problem}; correct it, or check soc_column= and soc_unit=", lines[row])
    order = np.argsort(socs, kind="stable")
    return _rising(table, lines[order], socs[order], volts[order])


def _columns(table: Table, soc_column: str | int | None, column: str | int | None) -> tuple[Column, Column]:
    voltage = None if column is None else named_column(table, "column", column)
    numbers = [each for each in table.columns if each.is_numeric and each != voltage]
    if soc_column is not None:
        charge = named_column(table, "soc_column", soc_column)
    else:
        free = [each for each in numbers if each.quantity in (None, "share", "charge")]
        states, depths = ([each for each in free if name.search(words(each.name))] for name in (_STATE, _DEPTH))
        charges = [each for each in free if each.quantity or _CHARGE.search(words(each.name))]
        from_zero = [each for each in free if _starts_near_zero(table, each)]
        charge = only_column(table, "soc_column", "the state of charge", states, depths, charges, from_zero)
    others = [each for each in numbers if each != charge]
    is_named = [each for each in others if each.quantity == "voltage"]
    unknown = [each for each in others if each.quantity is None and not each.is_counter]
    voltage = voltage or only_column(table, "column", "the voltage", is_named, unknown)
    if voltage == charge:
        raise table.heading_error(f"column= and soc_column= both name column {charge}")
    return charge, voltage


def _starts_near_zero(table: Table, column: Column) -> bool:
    """As a charge does, and a cell's voltage does not."""
    sizes = np.abs([table.number(cell, column, table.layout.first.line) for cell in column.sample])
    sizes = sizes[np.isfinite(sizes)]
    return bool(len(sizes) and sizes.min() <= 0.25 * sizes.max())


def _volts(table: Table, column: Column, values: Floats, given: Unit | None) -> Floats:
    unit = stated_unit(table, column, "unit", given, "voltage")
    if unit is not None:
        return unit.to_si(values)
    # Only one prefix puts a battery between 0.5 and 60 V.
    for per_volt in (1.0, 1e3, 1e6):
        if 0.5 <= values.max() / per_volt <= 60 and not has_brackets(column.name):
            return values / per_volt
    raise no_unit(table, column, "unit", "voltage")


def _socs(table: Table, column: Column, values: Floats, volts: Floats, given: Unit | None) -> Floats:
    name = words(column.name)
    is_in_doubt = column.unit is not None and column.unit.symbol == "%" and np.abs(values).max() <= 1.1
    unit = given if is_in_doubt else stated_unit(table, column, "soc_unit", given, "share", "charge")
    is_falling = volts[np.argmax(values)] < volts[np.argmin(values)]
    if unit is not None and unit.quantity == "charge":
        return np.asarray(((values.max() - values) if is_falling else (values - values.min())) / np.ptp(values))
    if unit is None:
        most = values.max()
        is_share = _STATE.search(name) or _DEPTH.search(name) or most in (1, 100)
        if is_in_doubt or not is_share or 1.1 < most < 20 or most > 110:
            problem = f"column {column} runs from {values.min():g} to {most:g}, which leaves its unit open"
            raise table.heading_error(f"{problem}; give soc_unit= as '%', 'fraction', 'Ah' or 'mAh'")
        unit = Unit("", "share", over=1.0 if most <= 1.1 else 100.0)
    if _DEPTH.search(name) or (is_falling and not _STATE.search(name)):
        return unit.to_si(unit.over - values)
    return unit.to_si(values)


def _rising(table: Table, lines: Lines, socs: Floats, volts: Floats) -> tuple[Floats, Floats]:
    for k in np.flatnonzero((np.diff(socs) == 0) & (np.abs(np.diff(volts)) > _NOISE))[:1]:
        problem = f"the state of charge {socs[k]:.6g} has {volts[k + 1]:.6g} V here and {volts[k]:.6g} V"
        where = f"on {table.document.line_word} {lines[k]}"
        raise table.error(f"{problem} {where}; keep one curve in each column", lines[k + 1])
    highest = np.maximum.accumulate(volts)
    for k in np.flatnonzero(highest - volts > _NOISE * (1 + 1e-9))[:1]:
        problem = f"the voltage falls from {highest[k]:.6g} V to {volts[k]:.6g} V as the charge rises to {socs[k]:.6g}"
        raise table.error(f"{problem}; correct it, or head the column 'DoD' if it is a depth of discharge", lines[k])
    volts = (highest + np.minimum.accumulate(volts[::-1])[::-1]) / 2
    socs, firsts = np.unique(socs, return_index=True)
    return socs, volts[firsts]
