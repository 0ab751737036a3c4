"""Searches seeded circuits for violations of the solver's guarantees. `make search` runs it.

    PYTHONPATH=tests/support python tests/solver/search.py --generators realistic --chips BQ25504 --seeds 7 20-29

It prints one line for each circuit that fails, and then a count. Add each failing circuit to
`test_regressions.py`. `tests/support/guarantees.py` explains the checks and the kinds of violation.
"""

import argparse
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

from guarantees import BUDGET, GENERATORS, findings, only_violations
from realistic_circuits import CHIPS

SHOWN = 3
"""A line shows this many of a circuit's violations, unless `--verbose` is given."""


def seed_range(text):
    """Reads "7" or "20-29", which includes both ends."""
    first, _, last = text.partition("-")
    seeds = range(int(first), int(last or first) + 1)
    if not seeds:
        raise argparse.ArgumentTypeError(f"the range {text} is empty")
    return seeds


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, got {text}")
    return int(text)


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--generators", nargs="+", choices=GENERATORS, default=["realistic", "random"])
    parser.add_argument("--chips", nargs="+", choices=CHIPS, default=CHIPS)
    seeds = parser.add_mutually_exclusive_group()
    seeds.add_argument("--count", type=positive, default=1000, help="try this many seeds from 0 (%(default)s)")
    seeds.add_argument("--seeds", nargs="+", type=seed_range, help="try these seeds and ranges, as in 7 20-29")
    parser.add_argument("--budget", type=positive, default=BUDGET, help="the steps of one resolved run (%(default)s)")
    parser.add_argument("--processes", type=positive, default=2, help="circuits to check at once (%(default)s)")
    parser.add_argument("--unchecked", action="store_true", help="do not let a short run give way to the resolved one")
    parser.add_argument("--verbose", action="store_true", help="print every part and every violation, one on a line")
    return parser.parse_args()


def outline(circuit):
    """The kinds of the circuit's parts, whether its source ramps, and its duration."""
    source, storage, load = (circuit.inputs[name] for name in ("source", "storage", "load"))
    loads = [each for each in (load if isinstance(load, list) else [load]) if each is not None]
    parts = [
        type(source).__name__ + (" (linear)" if re.search(r"interp=.linear", repr(source)) else ""),
        "no storage" if storage is None else getattr(storage, "chemistry", type(storage).__name__),
        " + ".join(type(each).__name__ for each in loads) or "no load",
        f"{circuit.duration / 86400:.3g} d" if circuit.duration >= 86400 else f"{circuit.duration:g} s",
    ]
    return ", ".join(parts)


def check(case, budget, is_unchecked, verbose):
    """Returns the kinds of finding in one circuit, whether any is a violation, and the text to print."""
    generator, chip, seed = case
    circuit = GENERATORS[generator](chip, seed)
    if is_unchecked:
        circuit = replace(circuit, inputs=circuit.inputs | {"_is_trial": True})
    try:
        found = findings(circuit, budget)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A Rust panic is no `Exception`, and must not end a search of hours.
        found = [f"crash: {error!r}"]
    heading = f"{generator} {chip} {seed} | {outline(circuit)}"
    if verbose:
        parts = [repr(circuit.device), *(f"{name}={value!r}" for name, value in circuit.inputs.items())]
        text = "\n    ".join([heading, *parts, *found])
    else:
        rest = [f"and {len(found) - SHOWN} more"] if len(found) > SHOWN else []
        text = f"{heading} | {'; '.join(found[:SHOWN] + rest)}"
    return {sentence.partition(":")[0] for sentence in found}, bool(only_violations(found)), text


def main():
    arguments = parse_arguments()
    seeds = [seed for seeds in arguments.seeds or [range(arguments.count)] for seed in seeds]
    # The seed changes slowest, so that a search that is stopped early has covered every chip and generator alike.
    cases = [(name, chip, seed) for seed in seeds for name in arguments.generators for chip in arguments.chips]
    failed, by_kind = 0, Counter()
    check_one = partial(check, budget=arguments.budget, is_unchecked=arguments.unchecked, verbose=arguments.verbose)
    with ProcessPoolExecutor(arguments.processes) as pool:
        for kinds, fails, text in pool.map(check_one, cases):
            failed += fails
            by_kind.update(kinds)
            if kinds or arguments.verbose:
                print(text, flush=True)
    counts = ", ".join(f"{kind} in {count}" for kind, count in sorted(by_kind.items()))
    print(f"{failed} of {len(cases)} circuits have violations" + (f". Found: {counts}" if counts else ""))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
