"""Writes `data/bench_log.csv`, the simulated log that `bench_log.ipynb` reads in place of a measured one.

The board differs from its schematic in its ISET resistor, and its cell is smaller and has more resistance than the
built-in one. The logger counts a charge as negative, and has 2 mV and 0.5 % of noise.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import chargebench as cb

FILE = Path(__file__).parent / "data/bench_log.csv"
PLUGGED_IN = 300.0


def main() -> None:
    cell = cb.Battery(0.18, soc=0.04, r0=0.45, parameters={"time_diffusion": 120})
    supply = cb.Signal([0, PLUGGED_IN], [0, 5.0])
    result = cb.BQ24050(r_iset="3k7").simulate(supply, cell, duration="2 h", dt=10)
    noise = np.random.default_rng(0).standard_normal((2, len(result.time)))
    columns = {
        "Time (s)": result.time.astype(int),
        "Voltage (V)": (result.v_bat + 2e-3 * noise[0]).round(4),
        "Current (mA)": (-1e3 * result.i_bat * (1 + 5e-3 * noise[1])).round(2) + 0.0,
    }
    table = pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")
    FILE.write_text(f"# Simulated by simulated_log.py, and no measurement.\n{table}", encoding="utf-8")


if __name__ == "__main__":
    main()
