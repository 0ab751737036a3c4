"""The package's exceptions and warnings."""

from collections.abc import Sequence


class InputError(ValueError):
    """An argument was refused. The message names it, what arrived and what is accepted."""


class AccuracyWarning(UserWarning):
    """A run's results may be off by over 1 %. The message says why, and what to do."""


class SimulationError(RuntimeError):
    """The solver could not go on. `time`, `state` and `index` tell when, in what state and in which circuit."""

    def __init__(self, reason: str, time: float, state: str, index: Sequence[int]) -> None:
        super().__init__(reason, time, state, index)
        self.reason = reason
        self.time = time
        self.state = state
        self.index = tuple(index)

    def __str__(self) -> str:
        circuit = f" in circuit {self.index}" if self.index else ""
        return f"{self.reason} at t = {self.time} s{circuit} ({self.state})"
