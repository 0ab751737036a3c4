"""What ten times the duration, the batch or the input costs, and how much memory runs take."""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from crosscheck.cases import CASES, OCV, SOCS

import chargebench as cb

from .timing import Work, best_times, in_words

YEAR = 365 * 86_400.0
MOST_RATIO = 12
CHARGER = CASES[0].device
CELL = cb.Battery(1.0, soc=0.1, ocv=(SOCS, OCV), r0=0.1, rc=[(0.05, 600)])


def years(count: int) -> Work:
    hours = np.arange(24)
    sun = cb.Signal(3600.0 * hours, np.maximum(800 * np.sin((hours - 6) / 12 * np.pi), 0).round(), period=86_400)
    panel = cb.SolarPanel(6.0, 0.11, 5.0, 0.1, irradiance=sun)
    # Every day is followed, since averaging them would make any duration cheap.
    return lambda: CHARGER.simulate(panel, CELL, 8e-3, duration=count * YEAR, record=(), max_events=0, resolve=True)


def circuits(count: int) -> Work:
    chargers = cb.BQ25176M(r_iset=np.linspace(540, 660, count), r_vset=27.4e3)
    return lambda: chargers.simulate(5.0, CELL, duration=10_800, record=(), threads=1)


def points(count: int) -> Work:
    load = cb.Signal(np.linspace(0, 3600, count), np.random.default_rng(0).uniform(0, 0.1, count))
    return lambda: CHARGER.simulate(5.0, CELL, load, record=())


def ramps(days: int) -> Work:
    """Light that is logged each minute and joined by lines."""
    minutes = np.arange(days * 1440 + 1)
    clearness = np.random.default_rng(0).uniform(0.5, 1, minutes.size)
    light = np.maximum(800 * clearness * np.sin((minutes / 720 - 0.5) * np.pi), 0)
    panel = cb.SolarPanel(6.0, 0.11, 5.0, 0.1, irradiance=cb.Signal(60.0 * minutes, light, "linear"))
    # The load takes about what the panel gives, so that every day is the same kind of work.
    cell = CELL.replace(capacity_ah=200.0, soc=0.5)
    return lambda: CHARGER.simulate(panel, cell, 0.02, record=())


def boards(count: int) -> Work:
    return lambda: CHARGER.sample(count, seed=0)


def _cost(work: Callable[[int], Work], size: int) -> tuple[float, float]:
    run, start = work(size), time.perf_counter()
    run()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, peak / 2**20


def cost(work: Callable[[int], Work], size: int) -> tuple[float, float]:
    """The seconds, and the peak MiB of a whole process that does only this."""
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as pool:
        return pool.submit(_cost, work, size).result()


def main() -> None:
    print(f"| Ten times the | From | Time | Then | Ratio, at most {MOST_RATIO} |\n" + "|---" * 5 + "|")
    for what, work, size, unit in [
        ("duration", years, 2, "years"),
        ("batch", circuits, 5000, "charges"),
        ("input", points, 100_000, "points of a load"),
        ("input", ramps, 10, "days of light, joined by lines"),
    ]:
        small, large = best_times(work(size), work(10 * size))
        print(f"| {what} | {size:,} {unit} | {in_words(small)} | {in_words(large)} | {large / small:.1f} |", flush=True)
    print("\n| Work | Time | Peak memory of the process | Must |\n" + "|---" * 4 + "|")
    for what, work, size, must in [
        ("The summary of 1 year", years, 1, ""),
        ("The summary of 100 years", years, 100, ""),
        ("The summaries of a million charges", circuits, 10**6, "400 MiB"),
        ("`sample(10**6)`", boards, 10**6, "2 s, 400 MiB"),
    ]:
        seconds, mib = cost(work, size)
        print(f"| {what} | {in_words(seconds)} | {mib:,.0f} MiB | {must} |", flush=True)
