"""A year of two BQ25504 nodes beside shepherd-core's model of that chip, for each simulated second."""

import runpy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from shepherd_core.config import core_config
from shepherd_core.data_models.base.calibration import CalibrationEmulator
from shepherd_core.data_models.content.virtual_source_config import VirtualSourceConfig
from shepherd_core.testbed_client import FixturesClient, get_client
from shepherd_core.vsource.virtual_source_model import VirtualSourceModel

import chargebench as cb

from .timing import Race, best_times, require

HARVESTERS = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "support" / "harvesters.py"))
NODES = {
    "BQ25504, a year of one-minute light, no battery": "batteryless_node",
    "That year with a supercapacitor and a radio": "supercapacitor_node",
}
DAYS = 365
PEER_SECONDS = 0.1
"""The peer's step is fixed, so every simulated second costs it the same."""


def year(node: dict[str, Any]) -> Callable[[], object]:
    chip = cb.BQ25504(**HARVESTERS["SOLAR"])
    require(chip.simulate(**node, record=()).summary.energy_load > 0, "the node's load never runs")
    return lambda: chip.simulate(**node, record=(), threads=1)


def peer(cell: cb.IndoorCell) -> Callable[[], None]:
    """Its fastest route: the bare model at its own sample rate, with no file, no curve to track and no load model."""
    require(
        isinstance(get_client(), FixturesClient),
        "shepherd-core would ask a testbed for its model",
    )
    volts = np.linspace(0, 2.5, 251)
    amperes = np.asarray(cell.current(volts))
    best = np.argmax(volts * amperes)
    microvolts, nanoamperes = int(1e6 * volts[best]), int(1e9 * amperes[best])
    model = VirtualSourceModel(VirtualSourceConfig(name="BQ25504"), CalibrationEmulator())

    def run() -> None:
        step, harvested = model.iterate_sampling, model.W_inp_fWs
        for _ in range(round(PEER_SECONDS * core_config.SAMPLERATE_SPS)):
            step(microvolts, nanoamperes, nanoamperes // 2)
        require(model.W_inp_fWs > harvested, "the peer harvests nothing")

    return run


def races() -> Iterator[Race]:
    light = HARVESTERS["office_light"](DAYS)
    years = [year(HARVESTERS[name](light)) for name in NODES.values()]
    *times, theirs = best_times(*years, peer(HARVESTERS["batteryless_node"](200)["source"]))
    for work, ours in zip(NODES, times, strict=True):
        yield Race(
            f"{work}, per simulated second", ours / (DAYS * 86400), "shepherd-core", theirs / PEER_SECONDS, 1e7, 1e8
        )
