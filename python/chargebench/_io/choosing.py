"""Which column is meant, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral

from .._arrays import wrong_type
from .._errors import InputError
from .._quoting import abridged, quoted
from .headings import Column, unit_column
from .table import Table
from .units import Quantity, Unit, find_unit, fold, symbols, words

_LISTED = 12


def listed(columns: Sequence[Column]) -> str:
    """Each as it would be given: by its name, or by its position where the name is not its own."""
    names = [column.name for column in columns]
    shown = [str(column) if names.count(column.name) == 1 else str(column.place) for column in columns]
    return ", ".join(shown[:_LISTED] + ["…"] * (len(shown) > _LISTED))


def named_column(table: Table, argument: str, given: object) -> Column:
    """By its position from 0, its heading with or without the unit, or its quantity."""
    columns = table.columns
    if isinstance(given, Integral) and not isinstance(given, bool):
        found = [column for column in columns if int(given) in (column.place, column.place - len(columns))]
    elif isinstance(given, str):
        name, readings = words(given), [column for column in columns if not column.is_setting]
        ways = (
            [column for column in columns if column.name == given],
            [column for column in columns if fold(column.name) == fold(given)],
            [column for column in columns if words(column.name) == fold(given).replace("_", " ")],
            [column for column in readings if column.unit and words(column.name).rpartition(" ")[0] == name],
            [column for column in readings if column.quantity == fold(given)],
            [column for column in readings if re.search(rf"\b{re.escape(fold(given))}\b", words(column.name))],
        )
        found = next(filter(None, ways), []) if name else []
    else:
        raise wrong_type(argument, given, "a heading, or a position from 0")
    if len(found) == 1:
        return found[0]
    problem = "fits several columns" if found else "fits no column"
    raise table.heading_error(f"{argument}={quoted(given)} {problem}; give one of {listed(found or columns)}")


def only_column(table: Table, argument: str, what: str, *preferences: Sequence[Column]) -> Column:
    """The single column in the first of `preferences` that has any."""
    found = next(filter(None, preferences), ())
    if len(found) == 1:
        return found[0]
    problem = f"several columns could be {what}" if found else f"no column is clearly {what}"
    raise table.heading_error(f"{problem}; give {argument}= as one of {listed(found or table.columns)}")


def with_range_unit(table: Table, column: Column, given: Unit | None) -> Column:
    """A column whose units are in another column keeps its own unit, or takes the user's, or its first reading's."""
    if ranges := unit_column(table.columns, column):
        return replace(column, unit=column.unit or given or find_unit(ranges.sample[0]))
    return column


def stated_unit(table: Table, column: Column, argument: str, given: Unit | None, *quantities: Quantity) -> Unit | None:
    """The file's unit or the user's, which must agree."""
    if column.unit is not None and column.unit.quantity not in quantities:
        raise table.heading_error(f"column {column} is in {column.unit.symbol}, and not in {symbols(*quantities)}")
    if column.unit is not None and given is not None and column.unit != given:
        raise table.heading_error(
            f"column {column} is in {column.unit.symbol}, but {argument}='{given.symbol}'; "
            f"leave out {argument}, which names the file's unit and not the result's"
        )
    return column.unit or given


def no_unit(table: Table, column: Column, argument: str, *quantities: Quantity) -> InputError:
    example = f", which begins with {abridged(column.sample[0])}," if column.sample else ""
    problem = f"column {column}{example} has no known unit"
    garbled = "" if column.name.isascii() else ", or encoding= if the heading is garbled"
    return table.heading_error(f"{problem}; give {argument}= as one of {symbols(*quantities)}{garbled}")
