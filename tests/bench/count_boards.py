"""Counts how often `compare` names the hidden change of a seeded board. `make boards` runs it."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor

from seeded_boards import board

LEAST_NAMED = 0.9


def outcome(seed: int) -> tuple[bool, bool, float]:
    """Whether the change is named, whether the unchanged board has suspects, and the seconds of CPU for each."""
    start, changed, unchanged = time.process_time(), board(seed), board(seed, is_changed=False)
    suspects, accused = (it.circuit.compare(it.log).suspects for it in (changed, unchanged))
    chip = type(changed.circuit.device).__name__
    if not changed.is_named_by(suspects):
        print(f"{seed}: {chip} with {changed.path} = {changed.value:.5g} has the suspects {suspects[:3]}", flush=True)
    if accused:
        print(f"{seed}: an unchanged {chip} has the suspects {accused[:3]}", flush=True)
    return changed.is_named_by(suspects), bool(accused), (time.process_time() - start) / 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        outcomes = list(pool.map(outcome, range(options.first, options.first + options.count)))
    named, accused, seconds = map(sum, zip(*outcomes, strict=True))
    print(f"Named {named} of {options.count} changes, and accused {accused} of {options.count} unchanged boards.")
    print(f"A comparison took {seconds / options.count:.1f} s of CPU on average.")
    raise SystemExit(named < LEAST_NAMED * options.count or accused > 0)


if __name__ == "__main__":
    main()
