"""`step` with a panel, beside pvlib's bare solution of that panel's current."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import numpy as np
from pvlib.pvsystem import i_from_v

import chargebench as cb

from .timing import Race, Work, best_times, require
from .year import CELL

BATCH = 100_000
CURVE = (1e-10, 2.0, 1500.0, 0.30)


def stepping(photocurrent: Any) -> tuple[Callable[[], cb.Reading], Work]:
    """Each step is 1 s of a charge that the panel limits. pvlib gets the voltage that the step found."""
    parameters = (photocurrent, *CURVE)
    charger, panel = cb.BQ25176M(r_iset=1500, r_vset=27.4e3), cb.SolarPanel.single_diode(*parameters)
    cell = CELL.replace(capacity_ah=2000.0)

    def ours() -> cb.Reading:
        return charger.step(panel, cell, 8e-3, dt=1.0, threads=1)

    reading = ours()
    v_in = reading.v_in
    require(np.all(reading.limit == cb.Limit.INPUT_VOLTAGE).item(), "the panel does not limit the charge")
    require(np.allclose(i_from_v(v_in, *parameters), reading.i_in, rtol=1e-6), "pvlib finds another current")
    return ours, lambda: i_from_v(v_in, *parameters)


def changing(photocurrent: Any) -> Work:
    """The light changes with every call, so nothing that the last one worked out still holds."""
    charger, cell = cb.BQ25176M(r_iset=1500, r_vset=27.4e3), CELL.replace(capacity_ah=2000.0)
    panels = cycle([cb.SolarPanel.single_diode(share * photocurrent, *CURVE) for share in (1.0, 0.9)])
    return lambda: charger.step(next(panels), cell, 8e-3, dt=1.0, threads=1)


def races() -> Iterator[Race]:
    photocurrents = np.random.default_rng(0).uniform(0.01, 0.11, BATCH)
    ours, theirs, anew = (each / BATCH for each in best_times(*stepping(photocurrents), changing(photocurrents)))
    peer = "a point of vectorised `i_from_v`"
    yield Race(f"`step` on {BATCH:,} circuits with panels, each", ours, peer, theirs, 1 / 2, 2)
    yield Race("That `step` with other panels in every call", anew, peer, theirs, 1 / 4, 1)
    ours, theirs, anew = best_times(*stepping(0.05), changing(0.05))
    yield Race("One scalar `step` call", ours, "one scalar `i_from_v` call", theirs, 10, 50)
    yield Race("That call with another panel each time", anew, "one scalar `i_from_v` call", theirs)
