"""Weather in one form, whatever format it came in, and its place on the calendar."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal, TypeAlias

import numpy as np

from .._errors import InputError
from .._types import Floats
from .dates import NANOSECONDS
from .stamps import DAY, HOUR, Ticks

Label: TypeAlias = Literal["start", "middle", "end"]

LIGHT = ("ghi", "dni", "dhi", "poa_global")
_PLAUSIBLE = dict.fromkeys(LIGHT, (-50, 2000)) | {"temp_air": (-95, 70), "wind_speed": (0, 90)}
"""Assumed limits, beyond any weather, that catch the marks for missing data."""
QUANTITIES = tuple(_PLAUSIBLE)
STILL_AIR = 1.0
"""m/s, where there is no wind speed: pvlib's default for Faiman's model."""
_COMMON_YEAR = 1990
"""Any year without a leap day serves, since each month of a typical year comes from another."""


@dataclass
class WeatherRows:
    error: Callable[[str, int | None], InputError]
    """Makes the error for a problem and the row that has it."""
    ticks: Ticks
    """The rows' labels, on the file's clock."""
    label: Label
    """Where a label lies in its row's interval. A row labelled in the middle is the reading at that instant."""
    clock_offset: float | None
    """Hours by which the file's clock is ahead of UTC."""
    values: dict[str, Floats] = field(default_factory=dict)
    latitude: float | None = None
    longitude: float | None = None
    local_offset: float | None = None
    """Hours by which the site's standard time is ahead of UTC, if the file says."""
    plane: tuple[float, float] | None = None
    """The tilt and azimuth of `poa_global`, if the file says."""
    must_be_a_year: bool = False
    source: str = "the DataFrame"
    headings: dict[str, str] = field(default_factory=dict)

    def add_up(self, name: str, *parts: str) -> None:
        """Makes a missing quantity from its parts, if they are all there."""
        if name not in self.values and all(part in self.values for part in parts):
            self.values[name] = np.sum([self.values[part] for part in parts], axis=0)
            self.headings[name] = " + ".join(self.headings.get(part, repr(part)) for part in parts)

    def check_values(self, needed: set[str]) -> None:
        self.values = {name: values for name, values in self.values.items() if name in needed}
        if "wind_speed" in self.values:
            # The wind only cools the panel a little, so a missing value is not worth a refusal.
            wind, (least, most) = self.values["wind_speed"], _PLAUSIBLE["wind_speed"]
            self.values["wind_speed"] = np.where((wind >= least) & (wind <= most), wind, STILL_AIR)
        for name, values in self.values.items():
            least, most = _PLAUSIBLE[name]
            for row in np.flatnonzero(~((values >= least) & (values <= most)))[:1]:
                raise self.error(f"{name} must be a number from {least} to {most}, got {values[row]:g}", int(row))
        # A pyranometer reads slightly below 0 at night.
        self.values |= {name: np.maximum(self.values[name], 0) + 0.0 for name in LIGHT if name in self.values}


def standard_offset(zone: tzinfo, year: int) -> float:
    """In hours. Ireland calls its summer time standard, so `dst()` would not tell."""
    seasons = (datetime(year, month, 15, tzinfo=UTC).astimezone(zone) for month in (1, 7))
    return min(season.utcoffset() or timedelta() for season in seasons) / timedelta(hours=1)


@dataclass(frozen=True)
class Intervals:
    """Even intervals on the file's clock, in nanoseconds."""

    middles: Ticks
    step: int
    is_whole_years: bool


def intervals(rows: WeatherRows) -> Intervals:
    if len(rows.ticks) < 2:
        raise rows.error("weather needs at least two rows", None)
    step = int(np.quantile(np.diff(rows.ticks), 0.5, method="lower"))
    if not 0 < step <= 3 * HOUR:
        problem = (
            f"the rows must run forward at most 3 h apart, to follow the sun, but they are {step / HOUR:g} h apart"
        )
        raise rows.error(problem, 1)
    shift = {"start": step // 2, "middle": 0, "end": -step // 2}[rows.label]
    middles = rows.ticks + shift
    wrong = _out_of_step(middles, step)
    if len(wrong):
        folded = _without_years(middles)
        if len(still_wrong := _out_of_step(folded, step)) < len(wrong):
            middles, wrong = folded, still_wrong
    for row in wrong[:1]:
        expected, found = (_shown(each - shift) for each in (middles[row - 1] + step, middles[row]))
        raise rows.error(f"expected the row for {expected}, got {found}; restore the missing or misplaced rows", row)
    days = len(middles) * step / DAY
    years = round(days / 365.25)
    is_whole_years = years > 0 and days % 1 == 0 and 365 * years <= days <= 365 * years + (years + 3) // 4
    if rows.must_be_a_year and not is_whole_years:
        raise rows.error(f"there are {len(middles)} rows, but a typical year has {365 * DAY // step}", None)
    return Intervals(middles, step, is_whole_years)


def _out_of_step(middles: Ticks, step: int) -> list[int]:
    # Some of PVGIS's satellites scan a few minutes later in one year than in the next.
    return [int(row) + 1 for row in np.flatnonzero(np.abs(np.diff(middles) - step) > step // 4)]


def _without_years(ticks: Ticks) -> Ticks:
    """On a calendar without leap days, where a year follows the last however the file numbers it."""
    dates = ticks.view("datetime64[ns]")
    months = dates.astype("datetime64[M]")
    month = months.astype(np.int64) % 12
    into_month = (dates - months).astype(np.int64)
    into_month[(month == 1) & (into_month >= 28 * DAY)] -= DAY
    firsts = (np.datetime64(f"{_COMMON_YEAR}-01") + np.arange(12)).astype("datetime64[ns]").view(np.int64)
    new_years = np.append(0, np.cumsum(np.diff(month) == -11))
    return np.asarray(firsts[month] + into_month + new_years * 365 * DAY)


def _shown(ticks: np.int64) -> str:
    return f"{np.datetime64(int(ticks) // NANOSECONDS, 's').item():%d %B at %H:%M}"
