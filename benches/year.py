"""The reference year beside a bare loop, and harder years beside the reference."""

import runpy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pvlib
from crosscheck.cases import OCV, SOCS

import chargebench as cb

from . import bare_loops
from .timing import Race, Work, best_times, require

DESOTO = (5e-5, 0.30, 0.11, 1e-10, 1500.0, 2.0)
WEATHER = cb.read_weather(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
CELL = cb.Battery(2.0, soc=0.5, ocv=(SOCS, OCV), r0=0.1, rc=[(0.05, 600)])
CHARGER = cb.BQ25176M(r_iset=1500, r_vset=27.4e3)
RADIO = cb.PulsedLoad(7.5e-3, 0.1075, duration=5e-3, period=1)
"""Its mean is the reference's 8 mA."""


def year(
    shade: float = 1.0, storage: cb.Battery | None = CELL, load: cb.Load | float = 8e-3, **conditions: Any
) -> Callable[[], cb.Result]:
    panel = cb.SolarPanel.desoto(shade * WEATHER.irradiance, WEATHER.temp_air, *DESOTO)
    return lambda: CHARGER.simulate(panel, storage, load, record=(), threads=1, **conditions)


def bare_year() -> Callable[[], float]:
    """The panel's parameters for each hour are worked out beforehand, and not timed."""
    with np.errstate(divide="ignore"):
        curves = pvlib.pvsystem.calcparams_desoto(WEATHER.irradiance.values, WEATHER.temp_air.values, *DESOTO)
    hours = np.column_stack(np.broadcast_arrays(*curves))
    return lambda: float(bare_loops.solar_year(hours, OCV, 60.0))


def station_year() -> Work:
    station = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "lead_acid_station.py"))
    charger = station["compensated"]()
    return lambda: station["year"](charger)


def races() -> Iterator[Race]:
    reference, peer, pulsed = year(), bare_year(), year(load=RADIO)
    lowest = reference().summary.soc_min
    require(abs(lowest - peer()) <= 0.1, "the bare loop disagrees on the year's lowest charge")
    require(abs(lowest - pulsed().summary.soc_min) <= 0.1, "the pulses change the year's lowest charge")
    ageing = year(storage=cb.Battery(2.0, "nmc", soc=0.5, ageing=True), temp_ambient=WEATHER.temp_air)
    require(ageing().summary.health_final < 1, "the full cell does not age")
    hard = {
        "That year at 1 % of the light, dawn all day": year(shade=0.01, load=1e-4),
        "That year without a battery": year(storage=None),
        "A BQ24650 lead-acid station's year": station_year(),
    }
    ours, theirs, with_cell, with_pulses, *others = best_times(reference, peer, ageing, pulsed, *hard.values())
    yield Race("Reference year, summary", ours, "the numba loop at 60 s", theirs, 4, 10)
    work = "That year with the full cell, ageing in the weather's temperatures"
    yield Race(work, with_cell, "the reference year", ours, 1 / 3, 1 / 1.5)
    yield Race("That year with a 5 ms pulse every second", with_pulses, "the reference year", ours, 1 / 2.5, 1 / 1.5)
    for work, seconds in zip(hard, others, strict=True):
        yield Race(work, seconds, "the reference year", ours)
