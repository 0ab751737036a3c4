"""The reference charge: once beside PyBaMM and ngspice, and 10,000 times beside a bare loop."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pybamm
from crosscheck import with_ngspice, with_pybamm
from crosscheck.cases import CASES, OCV, SOCS

import chargebench as cb

from . import bare_loops
from .timing import Race, Work, best_times, require

CASE = CASES[0]
DURATION = 7200.0
FULL_CELL_DURATION = 9000.0
"""The full cell tapers for longer."""
BATCH = 10_000


def battery(capacity_ah: Any = CASE.cell.capacity_ah, r0: Any = CASE.cell.r0) -> cb.Battery:
    return cb.Battery(capacity_ah, soc=CASE.cell.soc, ocv=(SOCS, OCV), r0=r0, rc=CASE.cell.rc)


def one_charge(cell: cb.Battery, duration: float = DURATION) -> Callable[[], cb.Result]:
    channels = ("v_bat", "i_bat", "soc")
    return lambda: CASE.device.simulate(CASE.v_in, cell, duration=duration, dt=1.0, record=channels)


def by_pybamm(model: Any, values: Any, charge: str, scale: float = 1.0) -> tuple[Work, float]:
    """Its fastest route: built once, solved for three variables only on its own steps, and then interpolated.

    `charge` names the variable that tells the charge, and its cell is `scale` times as large as ours.
    """
    names = ["Voltage [V]", "Current [A]", charge]
    i_charge, i_term = scale * CASE.i_charge, scale * CASE.i_term
    steps = f"Charge at {i_charge} A until {CASE.v_reg} V", f"Hold at {CASE.v_reg} V until {i_term} A"
    solver = pybamm.IDAKLUSolver(output_variables=names)
    simulation = pybamm.Simulation(model, parameter_values=values, experiment=pybamm.Experiment([steps]), solver=solver)

    def run() -> tuple[float, list[Any]]:
        solution = simulation.solve(calc_esoh=False)
        time = np.arange(solution.t[-1])
        return solution.t[-1], [np.interp(time, solution.t, solution[name].entries) for name in names]

    return run, run()[0]


def by_single_particle() -> tuple[Work, float]:
    """The LG M50 of Chen et al. 2020, which is the cell that `nmc` is fitted to."""
    values = pybamm.ParameterValues("Chen2020")
    values.set_initial_state(CASE.cell.soc)
    scale = values["Nominal cell capacity [A.h]"] / CASE.cell.capacity_ah
    return by_pybamm(pybamm.lithium_ion.SPM(), values, "Discharge capacity [A.h]", scale)


def by_ngspice(folder: str) -> tuple[Work, float]:
    """Its fastest route: batch mode at steps of 1 s, into a binary file. That includes starting the program."""
    analysis = [".options abstol=1e-7", ".save V(bat) I(Vsense) V(soc)", f".tran 1 {DURATION} 0 1 uic", ".end", ""]
    Path(folder, "charge.cir").write_text("\n".join([*with_ngspice.circuit(CASE), *analysis]))

    def run() -> Any:
        command = ["ngspice", "-n", "-b", "-r", "charge.raw", "charge.cir"]
        subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=60, check=True)
        return np.frombuffer(Path(folder, "charge.raw").read_bytes().partition(b"Binary:\n")[2]).reshape(-1, 4).T

    return run, with_ngspice.charge_of(CASE, *run()).time_done


def many_charges() -> tuple[Callable[[int], cb.Result], Callable[[], Any]]:
    """Ours on so many threads, and the bare loop's. ISET, the capacity and the resistance each vary by ±10 %."""
    r_iset, capacity_ah, r0 = np.random.default_rng(0).uniform(0.9, 1.1, (3, BATCH)) * [[600], [1.0], [0.1]]
    chargers, cells = cb.BQ25176M(r_iset=r_iset, r_vset=27.4e3), battery(capacity_ah, r0)
    return (
        lambda threads: chargers.simulate(CASE.v_in, cells, duration=1.5 * DURATION, record=(), threads=threads),
        lambda: bare_loops.charges(300 / r_iset, capacity_ah, r0, OCV, 1.0),
    )


def races() -> Iterator[Race]:
    with tempfile.TemporaryDirectory() as folder:
        ours, (ngspice, ngspice_done) = one_charge(battery()), by_ngspice(folder)
        thevenin, thevenin_done = by_pybamm(*with_pybamm.thevenin(CASE.cell), "SoC")
        done = ours().summary.first(cb.Mode.DONE)
        require(
            max(abs(done - thevenin_done), abs(done - ngspice_done)) <= 1, "the peers end the charge at other times"
        )
        times = best_times(ours, thevenin, ngspice)
    work = "Reference charge, three channels every 1 s"
    yield Race(work, times[0], "PyBaMM's Thevenin model, solved again", times[1], 120, 300)
    yield Race(work, times[0], "ngspice", times[2], 100, 500)

    particle, particle_done = by_single_particle()
    ours = one_charge(cb.Battery(CASE.cell.capacity_ah, "nmc", soc=CASE.cell.soc), FULL_CELL_DURATION)
    done = ours().summary.first(cb.Mode.DONE)
    require(abs(done / particle_done - 1) <= 0.1, f"the charge takes {done:.0f} s, and PyBaMM's {particle_done:.0f} s")
    times = best_times(ours, particle)
    peer = "PyBaMM's single-particle model, solved again"
    yield Race("That charge with the full `nmc` cell", times[0], peer, times[1], 100, 300)

    batch, bare = many_charges()
    gap = np.abs(batch(1).summary.first(cb.Mode.DONE) - bare()).max()
    require(gap <= 1, f"the bare loop ends a charge {gap:.2f} s from ours")
    one, theirs, two = best_times(lambda: batch(1), bare, lambda: batch(2))
    yield Race(f"{BATCH:,} such charges with differing parts, summaries", one, "the numba loop at 1 s", theirs, 12, 30)
    yield Race("That batch on two threads", two, "one thread", one, 1.8, 1.95)
