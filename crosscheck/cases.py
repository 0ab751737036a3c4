"""Constant-current, constant-voltage charges, and chargebench's answers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import chargebench as cb

LONGEST = 4 * 3600.0
SOCS = np.linspace(0, 1, 11)
OCV = np.array([3.00, 3.45, 3.58, 3.66, 3.72, 3.78, 3.86, 3.94, 4.02, 4.10, 4.20])


@dataclass(frozen=True)
class Cell:
    capacity_ah: float
    soc: float
    r0: float
    rc: tuple[tuple[float, float], ...]
    in_series: int = 1


@dataclass(frozen=True)
class Case:
    """The peers know nothing of the chip but the three setpoints, which are worked out from its datasheet."""

    name: str
    device: cb.Device
    v_in: float
    cell: Cell
    i_charge: float
    v_reg: float
    i_term: float
    i_load: float = 0.0


@dataclass(frozen=True)
class Charge:
    """Times count from the start of the charge current."""

    time_cv: float
    time_done: float
    charge_ah: float
    time: NDArray[np.float64]
    v_bat: NDArray[np.float64]
    i_bat: NDArray[np.float64]


_SMALL = Cell(1.0, 0.1, 0.1, ((0.05, 600),))
_SLOW = Cell(0.8, 0.03, 0.15, ((0.04, 100), (0.08, 9000)))
_LARGE = Cell(3.0, 0.25, 0.024, ((0.047, 12_000),))
_PACK = Cell(2.6, 0.4, 0.04, ((0.01, 300), (0.02, 4000), (0.02, 40_000)), in_series=3)
# The peers hold an ideal voltage, so this chip's load and line regulation are taken out.
_IDEAL = {"r_load_reg": 1e-6, "k_line_reg": 1e-6}
CASES = [
    Case("BQ25176M, 1 RC pair", cb.BQ25176M(r_iset=600, r_vset=27.4e3), 5.0, _SMALL, 300 / 600, 4.2, 0.05),
    Case(
        "BQ24050, 2 pairs, a load",
        cb.BQ24050(r_iset=1200, spec=_IDEAL),
        5.0,
        _SLOW,
        540 / 1200,
        4.2,
        0.045,
        i_load=0.02,
    ),
    Case("BQ25308, 1 pair", cb.BQ25308(r_ichg=20e3, r_vset=10e3), 9.0, _LARGE, 40e3 / 20e3, 4.2, 0.2),
    Case(
        "BQ24650, 3 cells, 3 pairs",
        cb.BQ24650(r_sr=0.02, r1=100e3, r2=500e3, r3=499e3, r4=36e3),
        20.0,
        _PACK,
        0.04 / 0.02,
        2.1 * (1 + 500 / 100),
        0.004 / 0.02,
    ),
]


def by_chargebench(case: Case) -> Charge:
    cell = case.cell
    battery = cb.Battery(cell.capacity_ah, soc=cell.soc, cells=cell.in_series, ocv=(SOCS, OCV), r0=cell.r0, rc=cell.rc)
    summary = case.device.simulate(case.v_in, battery, case.i_load, duration=LONGEST, record=()).summary
    start, end = summary.first(cb.Mode.CHARGE), summary.first(cb.Mode.DONE)
    result = case.device.simulate(case.v_in, battery, case.i_load, duration=end, dt=1.0)
    times = summary.first(cb.Limit.VOLTAGE) - start, end - start
    return Charge(*times, result.summary.charge_ah, result.time - start, result.v_bat, result.i_bat)
