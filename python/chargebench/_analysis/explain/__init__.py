"""A run in plain sentences. They come from its summary, events and inputs, and from what each chip says of itself."""

import textwrap
from typing import TYPE_CHECKING

from ..._display import html_notes
from ..._results.endings import failure_of
from .diagnosis import diagnose, verdict
from .overview import overview
from .run import Run
from .totals import energy, storage

if TYPE_CHECKING:
    from ..._results.result import Result

_WIDTH = 100


class Explanation(str):
    """What `Result.explain` returns: a string with a point on each line, shown wrapped and without quotes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return "\n".join(textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in self.splitlines())

    def _repr_html_(self) -> str:
        return html_notes(self.splitlines())


def explain(result: "Result", index: tuple[int, ...] | None) -> Explanation:
    if index is None:
        return Explanation("\n".join(overview(result)))
    if failure := failure_of(result, index):
        when = "in an earlier run" if failure.time < result._grid[0] else "in this run"
        return Explanation(
            f"The simulation of this circuit failed {when}, so its results are NaN.\nThe cause: {failure}."
        )
    run = Run(result, index)
    if run.duration == 0:
        return Explanation(f"No time passed in this run. The {run.chip} is in {run.mode}.")
    points = diagnose(run)
    status = filter(None, [run.words["status"]])
    return Explanation("\n".join([verdict(run, points), *map(str, points), *status, *storage(run), *energy(run)]))
