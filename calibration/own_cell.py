"""Tests `Battery.fit` on measured logs: `python -m calibration.own_cell FOLDER`. It prints a table of the manual.

Each cell is fitted to some of its logs, and then predicts others. `experiments.py` describes the folder.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import chargebench as cb
from chargebench._components.storage import Chemistry

_M50 = "lgm50_dis{}C_cccv_{}C".format
# The chemistry to start from, the logs to fit, and the logs to predict.
TRIALS: list[tuple[Chemistry, list[str], list[str]]] = [
    ("nmc", [_M50("0p5", 25)], [_M50("0p1", 25), _M50(1, 25)]),
    ("li-ion", [_M50("0p5", 25)], [_M50("0p1", 25), _M50(1, 25)]),
    ("li-ion", [_M50("0p5", 0), _M50("0p5", 25), _M50(1, 45)], [_M50("0p1", 0), _M50(1, 0), _M50("0p1", 45)]),
    ("nca", ["pan_dis1C_aged_25C"], ["pan_cccv1C_aged_25C"]),
    # The C/20 log is no test, since an eighth of its charge is missing from its rows.
    ("nca", ["pan_dis1C_new_25C", "pan_cccv1C_new_25C"], ["pan_drive_25C"]),
    ("lifepo4", ["a123_cccv_1C_25C"], ["a123_cccv_C3_25C", "a123_cccv_4C_25C"]),
    ("li-ion", ["pouch_dis0p5C_25C"], ["pouch_dis0p1C_25C", "pouch_dis1C_25C"]),
    ("lead-acid", ["lead_3A"], ["lead_1A"]),
]
_MIDDLE = (0.05, 0.8)
"""The part of a step that is scored. At its end, a small error in the capacity is a large one in the voltage."""
_LEAST_ROWS = 20


def steady_rows(log: cb.Log) -> NDArray[np.bool_]:
    """The rows in the middle of each step of constant current."""
    current, scored, first = log["i_bat"], np.zeros(len(log.time), bool), 0
    for row in range(1, len(current) + 1):
        if row == len(current) or abs(current[row] - current[first]) > 0.03 * abs(current[first]):
            if row - first >= _LEAST_ROWS and abs(current[first]) > 0.02 * np.abs(current).max():
                start, end = log.time[first] + np.array(_MIDDLE) * (log.time[row - 1] - log.time[first])
                scored |= (start <= log.time) & (log.time <= end)
            first = row
    return scored


def misses(fit: cb.BatteryFit, log: cb.Log) -> list[str]:
    """In mV RMS for one cell: over the steps of constant current, and over the whole log."""
    miss = 1e3 * (fit.predict(log) - log["v_bat"]) / fit.battery.cells
    return [f"{np.sqrt(np.mean(part**2)):.1f}" if len(part) else "" for part in (miss[steady_rows(log)], miss)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m calibration.own_cell", description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder with the logs")
    folder = parser.parse_args().folder
    print("| Start | Log | Use | Steps (mV) | Whole (mV) | Fit (s) |\n|---|---|---|---|---|---|")
    for chemistry, fitted, predicted in TRIALS:
        logs = {name: cb.read_log(folder / f"{name}.csv") for name in fitted + predicted}
        start = time.process_time()
        with warnings.catch_warnings(action="always"):
            fit = cb.Battery.fit([logs[name] for name in fitted], chemistry)
        seconds = f"{time.process_time() - start:.1f}"
        for place, (name, log) in enumerate(logs.items()):
            use = "fitted" if name in fitted else "predicted"
            cells = [f"`{chemistry}`" * (not place), f"`{name}`", use, *misses(fit, log), seconds * (not place)]
            print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
