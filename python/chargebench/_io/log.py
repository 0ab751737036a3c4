"""All the channels of a bench log."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import wrong_type
from .._bench.log import CHANNELS, Log
from .._bench.rows import sign_of_current
from .._errors import InputError
from .._named import unknown
from .._quoting import quoted
from .._types import Floats, Time
from . import clock, options, samples
from .choosing import listed, named_column, stated_unit, with_range_unit
from .document import SIZE_LIMIT, File, open_document
from .headings import Column, unit_column
from .signal import _in_one_unit, _values
from .table import Table, open_table
from .units import Quantity, Unit, find_unit, fold, symbols, unit_argument, words

Choice: TypeAlias = str | int | Literal[False] | None

_QUANTITIES: dict[str, Quantity] = {"v": "voltage", "i": "current", "temp": "temperature"}
_SI = {"voltage": "V", "current": "A", "temperature": "degC"}
# The words of a heading that tell where it was measured.
_AT_BATTERY = re.compile(r"\b[viut]?(bat|batt|battery|cell|pack|akku|ewe|ecell)\b")
_AT_INPUT = re.compile(r"\b([viu]?(in|bus|usb)|input|supply|source|adapter|adaptor|solar|panel|pv)\b")
_ELSEWHERE = re.compile(
    r"\b[viut]?(load|sys|system|ts|ref|rdiv|regn|shunt|set|setpoint|limit|range|junction|die|chip|board|amb|ambient|"
    r"air|chamber|room)\b"
)
_DISCHARGE = re.compile(r"(?i)d|.*(dchg|disch|\bdch\b).*")


def read_log(
    path: File,
    *,
    v_bat: Choice = None,
    i_bat: Choice = None,
    v_in: Choice = None,
    i_in: Choice = None,
    temp_battery: Choice = None,
    units: Mapping[str, str] | None = None,
    sign: Literal[1, -1] | None = None,
    gaps: Literal["hold"] | None = None,
    dt: Time | None = None,
    time_column: Choice = None,
    time_unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    delimiter: str | None = None,
    skiprows: int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    size_limit: float = SIZE_LIMIT,
) -> Log:
    """Read a bench log from text, JSON, .xlsx or a DataFrame, as a `Log` that starts at time 0.

    The headings tell which column is which channel. A lone voltage, current or temperature is the battery's. The
    log's `notes` and its `repr` say what was taken. What the file leaves in doubt raises an `InputError`.

    v_bat, i_bat, v_in, i_in, temp_battery: that channel's heading or position from 0, or False to leave it out.
    units: by channel, where the file does not say, such as `{"i_bat": "mA"}`.
    sign: 1 if the file's battery current is positive while it charges, and -1 if it is negative. By default the
        voltage tells, since it rises with a charge.
    gaps: "hold" fills a missing value with the one before it.
    dt: the seconds between the rows of a file without times.
    The rest are as in `read_signal`.

    >>> from io import StringIO
    >>> read_log(StringIO("Time (min),U (V),I (mA)\\n0,3.60,0\\n1,3.66,-500\\n2,3.67,-500\\n"))
    <Log of 3 rows over 120 s: v_bat 3.6 to 3.67 V, i_bat 0 to 500 mA
      The log has times from 'Time (min)' in min.
      v_bat is column 'U (V)', in V.
      i_bat is column 'I (mA)', in mA.
      The sign of i_bat was reversed, since the voltage rises while the file's current is negative.>
    """
    given_units = _units(units)
    if isinstance(sign, bool) or sign not in (1, -1, None):
        raise InputError(f"sign must be 1 or -1, got {quoted(sign)}")
    options.choice("gaps", gaps, ("hold",))
    options.switch("dayfirst", dayfirst)
    options.zone("timezone", timezone)
    step = options.number_or_none("dt", dt, 1e-12, 1e11, "s")
    timing = clock.Timing(
        step, unit_argument("time_unit", time_unit, "time"), dayfirst, timezone, time_column is not False
    )

    table = open_table(open_document(path, encoding, sheet, size_limit, delimiter, skiprows), decimal)
    times = clock.time_columns(table, time_column)
    chosen = _columns(table, times, dict(zip(CHANNELS, (v_bat, i_bat, v_in, i_in, temp_battery), strict=True)))
    file_units = {name: _unit(table, name, column, given_units.get(name)) for name, column in chosen.items()}
    if (
        timing.unit is None
        and [(fold(it.name), it.kind) for it in times] == [("time", "number")]
        and _has_own_names(chosen)
    ):
        timing = replace(timing, unit=find_unit("s"))
    rows = _in_order(table, clock.read_log(table, times, next(iter(chosen.values())), timing))
    lines, arrays = table.read(list(chosen.values()))
    places = np.searchsorted(lines, rows.lines)
    channels = {}
    for (name, column), array in zip(chosen.items(), arrays, strict=True):
        readings = replace(rows, values=array[places])
        if ranges := unit_column(table.columns, column):
            readings = _in_one_unit(table, readings, ranges, file_units[name])
        channels[name] = _values(table, readings, column, file_units[name], 1.0, gaps)
    notes = [f"The log has {rows.base}."]
    notes += [f"{name} is column {column}, in {file_units[name].symbol}." for name, column in chosen.items()]
    if "i_bat" in channels and (found := _discharges(table, rows, channels["i_bat"])):
        channels["i_bat"] = np.where(found[1], -channels["i_bat"], channels["i_bat"])
        notes.append(f"i_bat has no sign in the file, so column {found[0]} tells where the battery discharges.")
    if "i_bat" in channels:
        sign, note = _sign(rows.time, channels, sign)
        channels["i_bat"], notes = sign * channels["i_bat"] + 0.0, [*notes, note]
    if "i_in" in channels and -channels["i_in"].min() > channels["i_in"].max():
        channels["i_in"] = 0.0 - channels["i_in"]
        notes.append("The sign of i_in was reversed, since a charger draws current from its input.")
    if left := [it for it in table.columns if it.quantity in _SI and it.is_numeric and it not in chosen.values()]:
        notes.append(f"Left out: {listed(left)}.")
    try:
        log = Log(rows.time, **channels)
    except InputError as error:
        raise table.error(str(error)) from None
    # No one else has seen the log yet.
    vars(log)["notes"] = tuple(notes)
    return log


def _quantity(channel: str) -> Quantity:
    return _QUANTITIES[channel.partition("_")[0]]


def _units(given: object) -> dict[str, Unit | None]:
    if not isinstance(given, Mapping | None):
        raise wrong_type("units", given, "a dict by channel, such as {'i_bat': 'mA'}")
    for name in (given or {}).keys() - set(CHANNELS):
        raise InputError(f"units: {unknown('channel', name, list(CHANNELS))}")
    return {name: unit_argument(f"unit of {name}", unit, _quantity(name)) for name, unit in (given or {}).items()}


def _has_own_names(chosen: Mapping[str, Column]) -> bool:
    """Whether the headings are those of a result's table, whose units are SI."""
    return all(fold(column.name) == name for name, column in chosen.items())


def _columns(table: Table, times: list[Column], given: Mapping[str, Choice]) -> dict[str, Column]:
    named = {name: named_column(table, name, it) for name, it in given.items() if it is not None and it is not False}
    for name, column in named.items():
        if column in times or list(named.values()).count(column) > 1:
            raise table.heading_error(f"{name} names column {column}, which is the time or another channel")
    free = [column for column in table.columns if column.is_numeric and column not in (*times, *named.values())]
    # A probe that is not plugged in leaves its column empty.
    free = [column for column in free if column.sample or column.quantity != "temperature"]
    for name in (name for name, choice in given.items() if choice is None):
        found = [column for column in free if fold(column.name) == name] or _fitting(name, free)
        if len(found) > 1:
            raise table.heading_error(
                f"several columns could be {name}; give {name}= as one of {listed(found)}, or False to leave it out"
            )
        named |= dict.fromkeys([name], found[0]) if found else {}
    if not named.keys() - {"temp_battery"}:
        raise table.heading_error(
            f"no column is clearly a voltage or a current; give v_bat= or i_bat= as one of {listed(table.columns)}"
        )
    return {name: named[name] for name in CHANNELS if name in named}


def _fitting(channel: str, columns: list[Column]) -> list[Column]:
    """The columns whose headings suit a channel best."""
    names = {it.place: words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", it.name)) for it in columns}
    # The "in" of "Voltage in V" names no place.
    names = {place: re.sub(r"(?<=\w{3}) in [mun]?[va]$", "", name) for place, name in names.items()}
    alike = [it for it in columns if it.quantity == _quantity(channel) and not it.is_setting]
    alike = [it for it in alike if not _ELSEWHERE.search(names[it.place])]
    at_battery = [it for it in alike if _AT_BATTERY.search(names[it.place])]
    at_input = [it for it in alike if _AT_INPUT.search(names[it.place]) and it not in at_battery]
    return at_input if channel.endswith("_in") else at_battery or [it for it in alike if it not in at_input]


def _unit(table: Table, channel: str, column: Column, given: Unit | None) -> Unit:
    quantity = _quantity(channel)
    column = with_range_unit(table, column, given)
    unit = stated_unit(table, column, f"units['{channel}']", given, quantity)
    if unit := unit or (find_unit(_SI[quantity]) if fold(column.name) == channel else None):
        return unit
    raise table.heading_error(
        f"column {column} has no known unit; give units={{'{channel}': ...}} with one of {symbols(quantity)}"
    )


def _in_order(table: Table, rows: clock.Log) -> clock.Log:
    """With time rising. Two rows may share a time, as a cycler writes them where one step ends and the next begins."""
    if rows.time[-1] < rows.time[0] and (np.diff(rows.time) <= 0).all():
        rows = replace(rows, lines=rows.lines[::-1], time=rows.time[::-1] - rows.time[-1])
    samples.in_order(table, replace(rows, values=np.zeros(len(rows.time))))
    return rows


def _discharges(table: Table, rows: clock.Log, current: Floats) -> tuple[Column, NDArray[np.bool_]] | None:
    """Some cyclers write the size of the current, and its direction in a column of states such as C, D and R."""
    for column in (it for it in table.columns if it.kind == "text" and any(map(_DISCHARGE.fullmatch, it.sample))):
        lines, cells = table.read_texts(column)
        states = [state for state in set(cells) if _DISCHARGE.fullmatch(state.strip())]
        is_discharge = np.isin(cells, states)[np.searchsorted(lines, rows.lines)]
        if current.min() >= 0 and current[is_discharge].any():
            return column, is_discharge
    return None


def _sign(time: Floats, channels: Mapping[str, Floats], given: Literal[1, -1] | None) -> tuple[Literal[1, -1], str]:
    if given is not None:
        return given, f"The sign of i_bat was {'kept' if given > 0 else 'reversed'}, as sign={given} asks."
    found = sign_of_current(time, channels["v_bat"], channels["i_bat"]) if "v_bat" in channels and len(time) > 1 else 0
    if found < 0:
        return -1, "The sign of i_bat was reversed, since the voltage rises while the file's current is negative."
    if found > 0:
        return 1, "The sign of i_bat was kept, since the voltage rises while the file's current is positive."
    return 1, "The sign of i_bat was kept, but no voltage confirms it. Give sign=-1 if a charge is negative there."
