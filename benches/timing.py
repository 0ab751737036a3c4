"""How both sides of a race are timed, and how the result is printed."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

ROUNDS = 15
LEAST_ROUNDS = 3
BUDGET = 10.0
"""Work that is slow gets fewer rounds: as many as fit in these seconds."""
BURST = 5e-3
"""Work that is fast is repeated for about these seconds in each round."""

Work = Callable[[], object]


@dataclass(frozen=True)
class Race:
    """The times are for the same work. `must` and `aim` are the peer's time over ours."""

    work: str
    ours: float
    peer: str
    theirs: float
    must: float | None = None
    aim: float | None = None


def _seconds(work: Work, repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def best_times(*works: Work) -> list[float]:
    """The rounds are interleaved, so that a busy moment of the machine hits all alike."""
    best = [_seconds(work, 1) for work in works]
    for _ in range(max(LEAST_ROUNDS, min(ROUNDS, int(BUDGET / sum(best))))):
        best = [min(least, _seconds(work, math.ceil(BURST / least))) for work, least in zip(works, best, strict=True)]
    return best


def require(is_true: bool, what: str) -> None:
    if not is_true:
        raise SystemExit(f"the benchmark is void: {what}")


def in_words(seconds: float) -> str:
    size, unit = next((pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if seconds >= pair[0]), (1e-9, "ns"))
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


def _times(ratio: float) -> str:
    if ratio >= 1e6:
        return f"{ratio / 1e6:.3g} million"
    return f"{float(f'{ratio:.3g}'):,g}" if ratio >= 1 else f"1/{1 / ratio:.3g}"


def print_table(races: Iterable[Race]) -> None:
    print("| Work | Time | Against | Its time | Times faster | Must | Aim | Reaches |\n" + "|---" * 8 + "|")
    for race in races:
        ratio, goals = race.theirs / race.ours, ["", "", ""]
        if race.must and race.aim:
            verdict = "aim" if ratio >= race.aim else "must" if ratio >= race.must else "**neither**"
            goals = [_times(race.must), _times(race.aim), verdict]
        cells = [race.work, in_words(race.ours), race.peer, in_words(race.theirs), _times(ratio), *goals]
        print(f"| {' | '.join(cells)} |", flush=True)
