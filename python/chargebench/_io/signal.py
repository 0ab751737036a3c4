"""Logs and captures as signals."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np

from .._components.signal import Signal, from_points
from .._errors import InputError
from .._quoting import quoted
from .._types import Floats, Time
from . import options, samples
from .choosing import named_column, no_unit, only_column, stated_unit, with_range_unit
from .clock import Log, Timing, read_log, time_columns
from .document import SIZE_LIMIT, File, open_document
from .headings import Column, unit_column
from .instruments import instruments
from .origin import keeps_origin
from .table import Table, open_table
from .units import Quantity, Unit, find_unit, fold, has_brackets, spaced, unit_argument, words

_MEASURED: tuple[Quantity, ...] = ("current", "voltage", "power", "light", "temperature")
_OVERLOAD = 9e37
"""What SCPI instruments write when they are out of range."""
_MARKS_BELOW = {"light": -900.0, "temperature": -100.0}
"""Lower values are loggers' marks for missing data, such as -9999 and the -127 °C of an unplugged sensor."""
_LONGEST = 1e11


@keeps_origin
def read_signal(
    path: File,
    column: str | int | None = None,
    unit: str | None = None,
    dt: Time | None = None,
    *,
    repeat: bool = False,
    period: Time | None = None,
    scale: float = 1.0,
    gaps: Literal["hold"] | float | None = None,
    negative: Literal["carry", "zero", "keep"] | None = None,
    time_column: str | int | Literal[False] | None = None,
    time_unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    delimiter: str | None = None,
    skiprows: int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    size_limit: float = SIZE_LIMIT,
) -> Signal:
    """Read a log from text, JSON, .xlsx or a DataFrame, as a `Signal` in A, V, W, °C, lux or W/m² from time 0.

    Each sample holds until the next, and the last for the usual spacing. What the file leaves in doubt raises an
    `InputError` that names the line and the argument to give.

    column: its heading, its quantity ("current") or its position from 0. In Home Assistant's export, the entity.
    unit: the column's unit in the file, such as "uA", where the file does not say.
    dt: seconds. If the file tells its times, the log is averaged over each `dt`, which keeps its charge. If it has
        no times, `dt` is the spacing of its rows. That spacing also settles unmarked times in ms, µs or ns.
    repeat: the capture starts again as soon as it ends, for ever.
    period: the capture starts again after this many seconds. A long wait after its end is a gap.
    scale: multiplies the values, as for a shunt or a reversed probe.
    gaps: what fills a missing value, or a gap of over ten rows: "hold" for the value before, or a value in SI units.
    negative: "carry" sets a negative sample to 0 and takes its charge from those that follow, "zero" only sets it
        to 0, and "keep" leaves it. By default, noise in a current or power is carried and in light is zeroed.
    time_column: as `column`, or False to ignore the file's times. time_unit: such as "ms".
    dayfirst: whether 01/02/2024 is in February. timezone: of dates that follow summer time, as "Europe/Berlin".
    delimiter: what stands between cells, with " " for any run of spaces. skiprows: the lines above the headings.
    decimal: the decimal mark. encoding: a legacy code page. sheet: a workbook's sheet, by name or position.
    size_limit: the largest file to read, in bytes.

    >>> from io import StringIO
    >>> capture = StringIO("Time (ms),Current (mA)\\n0,8\\n1,8\\n2,0\\n3,4\\n")
    >>> load = read_signal(capture, dt=2e-3, repeat=True)
    >>> load.values.tolist(), load.period
    ([0.008, 0.002], 0.004)
    """
    given_unit = unit_argument("unit", unit, *_MEASURED)
    dt = options.number_or_none("dt", dt, 1e-12, _LONGEST, "s")
    period = options.number_or_none("period", period, 1e-12, _LONGEST, "s")
    scale = options.number("scale", scale, -1e15, 1e15)
    if isinstance(gaps, str | None):
        options.choice("gaps", gaps, ("hold",))
    else:
        gaps = options.number("gaps", gaps, -1e15, 1e15)
    options.choice("negative", negative, ("carry", "zero", "keep"))
    options.switch("repeat", repeat)
    options.switch("dayfirst", dayfirst)
    options.zone("timezone", timezone)
    timing = Timing(dt, unit_argument("time_unit", time_unit, "time"), dayfirst, timezone, time_column is not False)

    table = open_table(open_document(path, encoding, sheet, size_limit, delimiter, skiprows), decimal)
    table, entity = _one_series(table, column)
    clock = time_columns(table, time_column)
    chosen = _value_column(table, clock, "state" if entity else column, given_unit)
    file_unit = _value_unit(table, chosen, given_unit, clock, timing)
    log = read_log(table, clock, chosen, timing)
    if ranges := unit_column(table.columns, chosen):
        log = _in_one_unit(table, log, ranges, file_unit)
    log = samples.in_order(table, log)
    log = replace(log, values=_values(table, log, chosen, file_unit, scale, gaps))
    step, end = _step_and_end(table, log, dt, repeat, period)
    time, values = samples.fill_gaps(table, log, step, end, "hold" if entity and gaps is None else gaps)
    if negative is None:
        negative = samples.rule_for_negatives(table, log, min(end, log.time[-1] + step), file_unit.quantity)
    is_resampled = dt is not None and not log.is_spaced_by_dt
    note = f"{entity or f'column {chosen}'} of {table.document.short_name} in {file_unit.symbol}, with {log.base}"
    del table, log  # The text is the largest thing in memory.

    if negative == "carry" and values.min() < 0:
        values = samples.carry_negatives(time, values, end)
    elif negative == "zero":
        values = np.maximum(values, 0)
    if dt is not None and is_resampled:
        time, values = samples.resample(time, values, end, dt, max(size_limit, SIZE_LIMIT) / 16)
    return from_points(time, values, end if repeat or period is not None else None, _is_record=True, _note=note)


def _one_series(table: Table, given: str | int | None) -> tuple[Table, str]:
    """The rows of one entity and its name, in a table that has a column of entities."""
    headings = [each.series for each in instruments(table.layout.preamble)]
    column = next((each for each in table.columns if each.name and spaced(each.name) in headings), None)
    if column is None:
        return table, ""
    lines, cells = table.read_texts(column)
    cells = list(map(str.lower, cells))
    names = list(dict.fromkeys(cells))
    found = [name for name in names if isinstance(given, str) and fold(given) in (name, name.partition(".")[2])]
    if not found and len(names) == 1 and given not in (None, "state"):
        return table, ""
    if len(found or names) != 1:
        raise table.heading_error(f"there are several entities; give column= as one of {', '.join(map(quoted, names))}")
    entity = (found or names)[0]
    return replace(table, kept=lines[np.array(cells) == entity]), entity


def _value_column(table: Table, clock: list[Column], given: str | int | None, unit: Unit | None) -> Column:
    if given is not None:
        column = named_column(table, "column", given)
        if column in clock or column.kind == "stamp":
            raise table.heading_error(f"column {column} is the time; give another column=, or time_column=False")
        return column
    others = [each for each in table.columns if each.is_numeric and each not in clock and each.quantity != "time"]
    others = [each for each in others if not re.fullmatch(r"d\d( d\d)?", words(each.name))]
    others = [each for each in others if not (each.is_counter or each.is_setting)] or others
    measured = [each for each in others if each.quantity in _MEASURED]
    if all(each.is_constant for each in measured) and not all(each.is_constant for each in others):
        # They may be settings, with the readings in a column whose heading does not tell.
        measured = others
    if any(re.fullmatch(r"(ch|channel) ?\w", words(each.name)) for each in others):
        measured = others
    if unit is None:
        return only_column(table, "column", "the signal", measured, others)
    fitting = [each for each in others if each.quantity == unit.quantity]
    return only_column(table, "column", "the signal", fitting, [each for each in others if not each.quantity], others)


def _value_unit(table: Table, column: Column, given: Unit | None, clock: list[Column], timing: Timing) -> Unit:
    column = with_range_unit(table, column, given)
    if unit := stated_unit(table, column, "unit", given, *_MEASURED):
        return unit
    if column.quantity == "light" and not has_brackets(column.name):
        # Lux and W/m² both pass unchanged.
        return Unit("lux", "light")
    error = no_unit(table, column, "unit", *([column.quantity] if column.quantity in _MEASURED else _MEASURED))
    is_bare = len(clock) == 1 and not clock[0].name and clock[0].kind == "number"
    if is_bare and not (clock[0].unit or timing.unit or timing.dt):
        raise InputError(f"{error}, and time_unit= for column {clock[0]}, such as 's' or 'ms'")
    raise error


def _in_one_unit(table: Table, log: Log, ranges: Column, unit: Unit) -> Log:
    lines, cells = table.read_texts(ranges)
    factors = {cell: own.per(unit) if (own := find_unit(cell)) else np.nan for cell in set(cells)}
    return replace(log, values=log.values * np.array([*map(factors.get, cells)])[np.searchsorted(lines, log.lines)])


def _values(table: Table, log: Log, column: Column, unit: Unit, scale: float, gaps: samples.Gaps) -> Floats:
    is_missing = ~(np.abs(log.values) < _OVERLOAD)
    values = unit.to_si(np.where(is_missing, 0, log.values))
    is_missing |= values < _MARKS_BELOW.get(unit.quantity, -np.inf)
    values *= scale
    if not is_missing.any():
        return values
    if is_missing.all():
        raise table.no_number(column, log.lines[0], "nor has it in any other row, so give another column=")
    if gaps is None:
        raise table.no_number(column, log.lines[np.argmax(is_missing)], f"correct it, or {samples.GAP_REMEDY}")
    return samples.fill_missing(values, is_missing, gaps)


def _step_and_end(table: Table, log: Log, dt: float | None, repeat: bool, period: float | None) -> tuple[float, float]:
    last = float(log.time[-1])
    if len(log.time) == 1 and not (dt and log.is_spaced_by_dt):
        raise table.error("a log needs at least two rows at different times", log.lines[0])
    step, is_regular = samples.usual_step(log.time) if len(log.time) > 1 else (dt or 0.0, True)
    if last > _LONGEST:
        raise table.error(f"the log would last {last:.3g} s; check time_unit=", log.lines[-1])
    if period is not None:
        if period <= last:
            raise InputError(f"period must be over the {last:.9g} s from the first row to the last, got {period:g}")
        return step, period
    if repeat and not is_regular:
        problem = f"the rows are unevenly spaced, so it is unknown how long the last one, at {last:.9g} s, holds"
        raise table.error(f"{problem}; give period= in seconds in place of repeat=True", log.lines[-1])
    return step, last + (step if is_regular else last / (len(log.time) - 1))
