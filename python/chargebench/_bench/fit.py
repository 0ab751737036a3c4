"""What a fit returns."""

from typing import TYPE_CHECKING, Any

from .._analysis.explain import Explanation
from .._equality import Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Explained(Value):
    """An outcome that shows itself as its explanation."""

    _lines: list[str]

    def __init__(self, **members: Any) -> None:
        vars(self).update(members)

    def explain(self) -> Explanation:
        """The outcome in words."""
        return Explanation("\n".join(self._lines))

    def plot(self, *, title: str | None = None) -> "Figure":
        """The model over what was measured."""
        raise NotImplementedError

    def _contents(self) -> object:
        return vars(self)

    def __repr__(self) -> str:
        return repr(self.explain())

    def _repr_html_(self) -> str:
        return self.explain()._repr_html_()


class Fit(Explained):
    """The base of what `Battery.fit` and `Circuit.fit` return."""

    _values: dict[str, float]
    _errors: dict[str, float]

    @property
    def values(self) -> dict[str, float]:
        """The fitted numbers."""
        return dict(self._values)

    @property
    def errors(self) -> dict[str, float]:
        """The standard uncertainty of each of `values`, in its own unit."""
        return dict(self._errors)
