"""The BQ25570 on TI's bench and on a measured board, for its notebook, its tests and its fit."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import chargebench as cb
from errors import Floats

BOARD: dict[str, Any] = {"r_ov1": 4e6, "r_ov2": 7.5e6, "r_ok1": 3e6, "r_ok2": 6.98e6, "r_ok3": 1e6}
BOARD |= {"r_out1": 8.66e6, "r_out2": 4.22e6, "c_stor": 76e-6}
"""Its VBAT is tied to VSTOR, so `c_stor` is all of its storage."""
PROBE = 2e6
"""The ohms of the instruments on its input, VSTOR and VOUT."""
_RATIO = 0.99
_SETTLING, _WINDOW = 50.0, 500.0


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("data") / f"bq25570_{name}.csv", comment="#")


def boost_efficiency(v_stor: Any, v_in: Any, i_in: Any, spec: dict[str, Any] | None = None) -> Floats:
    """In per cent, between two samples of MPPT: a current-limited source on the input, and a meter on VSTOR."""
    # With the ratio near 1, the input's open-circuit voltage stays under VSTOR. A small `c_in` settles in one sample.
    chip = cb.BQ25570(r_ov1=4.22e6, r_ov2=8.8e6, c_in=1e-8, spec=(spec or {}) | {"mppt_80": _RATIO})
    source = cb.Supply(np.asarray(v_in) / _RATIO, current_limit=np.asarray(i_in))
    run = chip.simulate(source, None, cb.SourceMeter(np.asarray(v_stor)), duration=1, dt=1)
    v, i, v_sys, i_out = (run[name][..., -1] for name in ("v_in", "i_in", "v_sys", "i_out"))
    return np.asarray(100 * np.maximum(v_sys * i_out, 0) / np.maximum(v * i, 1e-30))


def buck_point(v_stor: Any, load: cb.Load | None, spec: dict[str, Any] | None = None, **options: Any) -> Any:
    """With no input, a meter on VSTOR, and 1.8 V on VOUT."""
    # A battery switch without resistance lets the meter sit on VBAT, where its current is a channel.
    parts = {name: BOARD[name] for name in ("r_out1", "r_out2")}
    chip = cb.BQ25570(r_ov1=4.22e6, r_ov2=8.8e6, **parts, spec=(spec or {}) | {"r_bat_on": 1e-3})
    return chip.operating_point(0, np.asarray(v_stor), load, **options)


def buck_efficiency(v_stor: Any, i_load: Any, spec: dict[str, Any] | None = None) -> Floats:
    """In per cent, with the chip's quiescent current."""
    point = buck_point(v_stor, cb.CurrentLoad(np.asarray(i_load), rail="vout"), spec)
    return np.asarray(100 * point.v_out * point.i_load / (-point.v_bat * point.i_bat))


def solar_run(light_pc: int) -> cb.Result:
    """The board on its cell's measured curve, with the chip's typical numbers."""
    curve = table("board_cell").query(f"light_pc == {light_pc}")
    loads = [cb.ResistorLoad(1e3, rail="vout"), cb.ResistorLoad(PROBE, rail="vout"), cb.ResistorLoad(PROBE)]
    chip, pins = cb.BQ25570(**BOARD, spec={"r_in_leak": PROBE}), {"vout_en": "vbat_ok"}
    cell = cb.IVCurve(curve.v.to_numpy(), curve.i.to_numpy())
    record = ["v_sys", "v_out", "vbat_ok"]
    return chip.simulate(cell, None, loads, duration=_SETTLING + _WINDOW, dt=4e-3, pins=pins, record=record)


def duty_and_rate(run: cb.Result) -> tuple[float, float]:
    """The per cent of the time that VBAT_OK is high once the board has started, and its rises in a minute."""
    is_high = run.vbat_ok[run.time >= _SETTLING]
    return 100 * float(is_high.mean()), 60 * float(np.sum(is_high[1:] & ~is_high[:-1])) / _WINDOW
