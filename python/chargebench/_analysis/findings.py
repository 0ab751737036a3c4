"""What `check` found."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .._display import html_notes, html_table
from .._types import Batched

Severity = Literal["error", "warning", "note"]
_NONE = "No findings."
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")
"""The worst first."""


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong, or worth knowing.

    severity: an "error" cannot work or does damage. A "warning" works badly, or outside what the datasheet promises.
    message: the numbers and the cure. In a batch, those of the first circuit that has it.
    source: the datasheet section, or the run that shows it.
    circuits: True, or in a batch an array that is True for each circuit that has it.
    code: a short name for its kind, which never changes. `check(ignore=...)` takes it.
    """

    severity: Severity
    message: str
    source: str
    circuits: Batched = field(default=True, compare=False, repr=False)
    code: str = ""

    def __str__(self) -> str:
        return f"{self.severity}: {self.message} ({self.source})" + (f" [{self.code}]" if self.code else "")


class Findings(list[Finding]):
    """A list of findings, worst first, that shows as a table."""

    @property
    def ok(self) -> bool:
        """False if any finding is an error."""
        return all(finding.severity != "error" for finding in self)

    def __repr__(self) -> str:
        return "\n".join(textwrap.fill(str(finding), 100, subsequent_indent="  ") for finding in self) or _NONE

    def _repr_html_(self) -> str:
        rows = [(finding.severity, finding.code, finding.message, finding.source) for finding in self]
        return html_table(("severity", "code", "message", "source"), rows) if rows else html_notes([_NONE])


def of_circuits(finding: Finding, indices: Sequence[int] | NDArray[np.uintp], shape: tuple[int, ...]) -> Finding:
    """The finding of the first of these flat `indices`, made to stand for all of them."""
    if not shape:
        return finding
    circuits = np.zeros(shape, dtype=bool)
    circuits.flat[indices] = True
    first = [int(place) for place in np.unravel_index(indices[0], shape)]
    count = f"Found in {len(indices)} of {circuits.size} circuits, first in {first}"
    return replace(finding, message=f"{count}. {finding.message}", circuits=circuits)
