"""Whether a circuit does its job, as the command line and the report tell it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._analysis.explain.phrases import span
from .._analysis.findings import Findings
from .._components.signal import Signal
from .._components.sources import SolarPanel
from .._display import counted, listed
from .._results.calendar import DAY
from .requirements import Outcome, outcomes

if TYPE_CHECKING:
    from .._results.result import Result
    from .circuit import Circuit


@dataclass(frozen=True)
class Verdict:
    requirements: list[Outcome]
    findings: Findings
    doubts: tuple[str, ...] = ()
    """What a reader should know before trusting a pass."""

    @classmethod
    def of_run(cls, result: "Result") -> "Verdict":
        circuit, summary = result.circuit, result.summary
        longest = float(np.max(summary.longest_outage))
        outage = [f"A load was out at times, for up to {span(longest)}."] if longest > 0 else []
        doubts = (*outage, *endless_light(circuit, float(np.max(summary.duration))))
        return cls(outcomes(circuit, summary), circuit.check(), doubts)

    @classmethod
    def of_board(cls, circuit: "Circuit") -> "Verdict":
        """It leaves out the requirements that need a run."""
        return cls(outcomes(circuit, None), circuit.check())

    @property
    def ok(self) -> bool:
        return self.findings.ok and all(outcome.is_met for outcome in self.requirements)

    def __str__(self) -> str:
        missed = [outcome.name for outcome in self.requirements if not outcome.is_met]
        if missed:
            stated = f"it misses the {'requirements' if missed[1:] else 'requirement'} on {listed(missed)}"
        elif self.requirements:
            count = len(self.requirements)
            few = {1: "its requirement", 2: "both requirements"}
            stated = "it meets " + few.get(count, f"all {count} requirements")
        else:
            stated = "no requirement was checked"
        severities = [finding.severity for finding in self.findings]
        found = [counted(severities.count(it), it) for it in ("error", "warning") if it in severities]
        checked = f"check found {listed(found) or 'no error or warning'}"
        if self.ok or missed:
            return " ".join([f"{'Pass' if self.ok else 'Fail'}: {stated}. The {checked}.", *self.doubts])
        return " ".join([f"Fail: the {checked}. Apart from that, {stated}.", *self.doubts])


def endless_light(circuit: "Circuit", duration: float) -> list[str]:
    """A sentence if a panel has the same light for more than a day, as it has when none is given."""
    if not isinstance(circuit.source, SolarPanel) or duration <= DAY:
        return []
    arguments = circuit.source._arguments
    light = arguments.get("irradiance", arguments.get("effective_irradiance"))
    if isinstance(light, Signal) or not np.any(light):
        return []
    return ["The panel's light never changes, so this run has no night: give its irradiance a schedule or weather."]
