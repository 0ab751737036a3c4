"""When each row of a log was taken."""

import re
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import Literal

import numpy as np

from .._quoting import quoted
from .._types import Floats
from .choosing import named_column, no_unit, only_column, stated_unit
from .dates import NANOSECONDS, has_day
from .headings import Column, counts_up
from .instruments import instruments
from .stamps import DAY, HOUR, Stamps, Ticks
from .table import Lines, Table
from .units import Unit, find_unit, fold, named_quantity, words

_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_SHORT_NAMES = {"mo": "month", "dy": "day", "hr": "hour"}
"""As NASA POWER writes them."""
_UNIX_YEARS = (1e9, 2.2e9)
"""2001 to 2039, in seconds."""
_SPREADSHEET_YEARS = (36526, 51136)
"""2000 to 2039, in a spreadsheet's days."""


@dataclass(frozen=True)
class Timing:
    """The user's arguments on time."""

    dt: float | None
    unit: Unit | None
    dayfirst: bool | None
    timezone: str | None
    uses_stated_step: bool = True


@dataclass(frozen=True)
class Log:
    lines: Lines
    time: Floats
    """Seconds from the first row."""
    values: Floats
    is_spaced_by_dt: bool = False
    wall_clock: Ticks | None = None
    """Dates without a zone, whose clock may have changed for the summer."""
    base: str = ""
    """How the times were taken, for the signal's `repr`."""


def read_dates(
    table: Table, clock: list[Column], columns: list[Column], dayfirst: bool | None
) -> tuple[Lines, Ticks, list[Floats], bool]:
    """The rows' lines, times and `columns`, and whether the times are in UTC."""
    import pandas as pd

    if not clock:
        raise table.heading_error("there is no column of times")
    if clock[-1].kind == "stamp":
        stamps = Stamps(table, clock)
        lines, arrays = table.read(columns, clock, stamps.take)
        return lines, stamps.ticks(dayfirst), arrays, bool(stamps.has_zone) or "utc" in fold(clock[-1].name)
    lines, arrays = table.read([*clock, *columns])
    frame = pd.DataFrame(dict(zip(_CALENDAR[: len(clock)], arrays, strict=False)))
    is_unix = len(clock) == 1 and not _is_spreadsheet_date(arrays[0][0])
    if len(clock) == 1:
        # Spreadsheets keep milliseconds, and count from 30 December 1899.
        seconds = frame["year"] if is_unix else (frame["year"].clip(0, 1e6) - 25569) * 86400
        is_wrong = ~seconds.between(1e8, 2 * _UNIX_YEARS[1])
        dates = pd.to_datetime((seconds.mask(is_wrong, 0) * 1e3).round().astype(np.int64), unit="ms")
    else:
        is_wrong = ~(frame["year"].between(1900, 2150) & frame.iloc[:, 1:].abs().le(60).all(axis=1))
        dates = pd.to_datetime(frame.mask(is_wrong, 0, axis=0), errors="coerce")
    for row in np.flatnonzero(dates.isna() | is_wrong)[:1]:
        raise table.error(f"there is no date in {table.document.quote(lines[row])}; correct it", lines[row])
    return lines, dates.to_numpy("datetime64[ns]").view(np.int64), arrays[len(clock) :], is_unix


def time_columns(table: Table, given: str | int | Literal[False] | None) -> list[Column]:
    """None, one, a date and a time of day, or the fields of a calendar."""
    if given is False:
        return []
    stamps = [column for column in table.columns if column.kind == "stamp"]
    dated = [column for column in stamps if has_day(column.sample[0])]
    clocks = [column for column in stamps if column not in dated]
    days = [each for each in table.columns if each.sample and re.search(r"\b(date|datum|day|doy)\b", words(each.name))]
    days = [column for column in days if column not in stamps]
    if clocks and not dated:
        dated = [column for column in days if re.fullmatch(r"(19|20)\d{6}", column.sample[0])]
    is_pair = len(dated) == 1 and all(re.search(r"^[^:]*$|[T ]00:00(:00)?$", cell) for cell in dated[0].sample)
    if given is not None:
        column = named_column(table, "time_column", given)
        if is_pair and column in stamps and (column in clocks or len(clocks) == 1):
            return [dated[0], column if column in clocks else clocks[0]]
        return [column]
    if is_pair and clocks:
        return [dated[0], only_column(table, "time_column", "the time of day", clocks)]
    fields = {_SHORT_NAMES.get(name := words(column.name), name): column for column in table.columns}
    if len(calendar := [fields[name] for name in takewhile(fields.__contains__, _CALENDAR)]) >= 3:
        return calendar
    numbers = [column for column in table.columns if column.kind == "number"]
    elapsed = [column for column in numbers if column.quantity == "time"]
    named = [column for column in elapsed if named_quantity(column.name) == "time" or words(column.name) == "seconds"]
    if clocks and days and not dated:
        raise table.heading_error(
            f"column {days[0]} has {quoted(days[0].sample[0])}, which is no known spelling of a date; write it as "
            f"2024-12-31, or give time_column={clocks[0]} if no two rows are half a day apart"
        )
    is_coarse = any(a == b for column in stamps for a, b in pairwise(column.sample[:20]))
    if stamps and not (is_coarse and named):
        return [only_column(table, "time_column", "the time", dated, clocks)]
    if elapsed:
        # A cycler's step time starts again with each step.
        named = [column for column in named if not words(column.name).startswith("step ")] or named
        return [only_column(table, "time_column", "the time", [each for each in named if each.unit], named, elapsed)]
    return [column for column in numbers[:-1][:1] if column.quantity is None and _rises(table, column)]


def _rises(table: Table, column: Column) -> bool:
    steps = np.diff([table.number(cell, column, table.layout.first.line) for cell in column.sample[:50]])
    return bool(np.sum(steps > 0) >= 0.9 * len(steps) or (not column.name and len(table.layout.filled) == 2))


def read_log(table: Table, clock: list[Column], column: Column, timing: Timing) -> Log:
    if not clock:
        stated = _stated_step(table) if timing.uses_stated_step or not timing.dt else None
        if not (step := stated or timing.dt):
            problem = "there is no column of times; give dt= as the seconds between rows, or name one with time_column="
            raise table.heading_error(problem)
        lines, (values,) = table.read([column])
        return Log(lines, np.arange(float(len(lines))) * step, values, not stated, base=f"rows {step:g} s apart")
    base = f"times from {' and '.join(map(str, clock))}"
    fractions = [each for each in table.columns if words(each.name) == "fractional seconds" and each not in clock][:1]
    if clock[-1].kind == "stamp" or len(clock) > 1:
        lines, ticks, (values, *seconds), is_utc = read_dates(table, clock, [column, *fractions], timing.dayfirst)
        if seconds:
            ticks = ticks + np.rint(np.nan_to_num(seconds[0]).clip(0, 1) * NANOSECONDS).astype(np.int64)
        if len(clock) == 1 and not has_day(clock[0].sample[0]):
            return Log(lines, _times_of_day(table, clock[0], ticks, timing), values, base=f"{base} as times of day")
        return _dated(table, lines, ticks, values, timing, is_utc, base)
    lines, (time, values, *seconds) = table.read([*clock, column, *fractions])
    for row in np.flatnonzero(~(np.abs(time) < 1e30))[:1]:
        raise table.no_number(clock[0], lines[row], "correct it, or delete the line")
    first = float(time[0])
    unit = stated_unit(table, clock[0], "time_unit", timing.unit, "time") or _implied_unit(table, clock[0], first)
    if unit is not None and first * unit.times / unit.over > _UNIX_YEARS[1]:
        # A count that is a recent date only in another unit has a wrong heading.
        unit = _unix_unit(first) or unit
    if unit is not None and unit.symbol == "d" and _is_spreadsheet_date(first) and np.ptp(time) < 4e4:
        ticks = read_dates(table, clock, [], None)[1]
        return _dated(table, lines, ticks, values, timing, False, base)
    time -= first
    if seconds and (time == np.rint(time)).all() and (np.abs(seconds[0]) < 1).all():
        time += seconds[0] - seconds[0][0]
    found = unit or _unit_from_spacing(table, clock[0], time, timing.dt)
    return Log(lines, found.to_si(time), values, unit is None, base=f"{base} in {found.symbol}")


def _stated_step(table: Table) -> float | None:
    # A spreadsheet may have given the number a decimal comma.
    preamble = re.sub(r"(?<=\d),(?=\d)", ".", table.layout.preamble)
    found = (re.search(each.step, preamble, re.MULTILINE) for each in instruments(preamble) if each.step)
    return next((float(step[1]) for step in found if step and 0 < float(step[1]) < 1e9), None)


def _is_spreadsheet_date(days: float) -> bool:
    return _SPREADSHEET_YEARS[0] < days < _SPREADSHEET_YEARS[1]


def _implied_unit(table: Table, column: Column, first: float) -> Unit | None:
    if (step := _stated_step(table)) and counts_up(column.sample):
        return Unit(f"steps of {step:g} s", "time", step)
    # A bare "time" of 10⁹ may be an uptime in microseconds, and one of 10¹² or more hardly is.
    is_dated = re.search(r"date|datum|stamp|epoch|unix|utc", fold(column.name)) or (
        words(column.name) == "time" and first > _UNIX_YEARS[1]
    )
    if is_dated and (unit := _unix_unit(first)):
        return unit
    return find_unit("d") if re.search(r"date|datum", fold(column.name)) and _is_spreadsheet_date(first) else None


def _unix_unit(count: float) -> Unit | None:
    """The unit in which `count` is a recent time since 1970, if there is one."""
    symbols = enumerate(("s", "ms", "us", "ns"))
    return next((find_unit(it) for power, it in symbols if _UNIX_YEARS[0] < count / 1000**power < _UNIX_YEARS[1]), None)


def _unit_from_spacing(table: Table, column: Column, time: Floats, dt: float | None) -> Unit:
    """For times without a unit: ms, µs or ns, if one of them makes `dt` the spacing of the rows."""
    if dt is None:
        counts = f"column {column} counts up in ones, with no unit; give time_unit=, or dt= as the seconds between rows"
        raise table.heading_error(counts) if column.is_counter else no_unit(table, column, "time_unit", "time")
    if column.is_counter:
        return Unit(f"steps of {dt:g} s", "time", dt)
    step = abs(float(np.median(np.diff(time)))) if len(time) > 1 else dt
    # Seconds are left out: a step of 1 with dt=1 may as well ask for milliseconds to be averaged.
    for symbol, seconds in {"ns": 1e-9, "us": 1e-6, "ms": 1e-3}.items():
        if abs(step * seconds - dt) <= 0.01 * dt:
            return Unit(symbol, "time", seconds)
    raise table.heading_error(
        f"column {column} has no known unit, and dt={dt:g} s does not settle it for a step of {step:.6g}; "
        "give time_unit=, such as 's' or 'ms', or time_column=False if it is not the time"
    )


def _times_of_day(table: Table, column: Column, ticks: Ticks, timing: Timing) -> Floats:
    time: Floats = (ticks - ticks[0]) / NANOSECONDS
    turn = DAY / NANOSECONDS
    if re.fullmatch(r"\d+:\d\d[.,]\d+", column.sample[0]):
        turn = 3600.0
    elif all(re.fullmatch(r"\d+:\d\d", cell) for cell in column.sample):
        hint = "h" if "hh:mm" in fold(column.name) else "min" if "mm:ss" in fold(column.name) else None
        first_field = timing.unit.symbol if timing.unit else hint
        if first_field not in ("h", "min"):
            problem = f"{quoted(column.sample[0])} may be hours and minutes, or minutes and seconds"
            raise table.error(f"{problem}; give time_unit='h' or time_unit='min'", table.layout.first.line)
        if first_field == "min":
            time, turn = time / 60, 3600.0
    steps = np.diff(time)
    direction = -1 if np.sum(steps < 0) > np.sum(steps > 0) and np.median(steps) > -turn / 2 else 1
    time[1:] += direction * turn * np.cumsum(direction * steps < -turn / 2)
    return time


def _dated(table: Table, lines: Lines, ticks: Ticks, values: Floats, timing: Timing, has_zone: bool, base: str) -> Log:
    if len(ticks) > 1 and ticks[-1] < ticks[0] and np.median(np.diff(ticks)) < 0:
        lines, ticks, values = lines[::-1], ticks[::-1], values[::-1]
    if timing.timezone is not None and not has_zone:
        ticks, has_zone = _in_utc(table, lines, ticks, timing.timezone), True
    base += f", starting {np.datetime64(int(ticks[0]) // NANOSECONDS, 's')}{' UTC' * has_zone}"
    return Log(lines, (ticks - ticks[0]) / NANOSECONDS, values, False, None if has_zone else ticks, base)


def _in_utc(table: Table, lines: Lines, ticks: Ticks, timezone: str) -> Ticks:
    import pandas as pd

    dates = pd.DatetimeIndex(ticks.view("datetime64[ns]"))
    # In the hour that comes twice, a time is the summer's until the clock has gone back.
    is_summer = np.ones(len(ticks), bool)
    is_summer[1:] = ticks[1:] > np.maximum.accumulate(ticks)[:-1]
    for back in np.flatnonzero(np.diff(ticks) < 0):
        is_summer[back + 1 : back + 1 + np.searchsorted(ticks[back + 1 :], ticks[back] + HOUR)] = False
    zoned = dates.tz_localize(timezone, ambiguous=is_summer, nonexistent="NaT")
    for row in np.flatnonzero(zoned.isna())[:1]:
        problem = f"clocks in {timezone} skipped {dates[row]}"
        raise table.error(f"{problem}; give timezone='UTC' if the logger's clock never changes", lines[row])
    return zoned.tz_convert(None).to_numpy("datetime64[ns]").view(np.int64)
