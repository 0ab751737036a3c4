"""One thing that is said of a run."""

from dataclasses import dataclass

from ..findings import Severity


@dataclass(frozen=True)
class Point:
    """A few sentences. With a `severity` they are a problem, which `check` reports under `code`.

    brief: the problem as a clause, for the verdict.
    source: the datasheet section that it rests on.
    """

    text: str
    severity: Severity | None = None
    code: str = ""
    brief: str = ""
    source: str = ""

    def __str__(self) -> str:
        return f"{self.text.removesuffix('.')} ({self.source})." if self.source else self.text
