"""A column of modes, limits or faults, which is saved as names, and equals both the names and the members.

pandas saves an integer as a number whatever it prints as, so the column cannot hold the members themselves.
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from .._enums import Fault, Limit, Mode


class Name(str):
    """A member's name, which also compares, hashes and converts to an integer as the member does."""

    _member: Mode | Limit | Fault

    def __new__(cls, member: Mode | Limit | Fault) -> "Name":
        name = super().__new__(cls, member)
        name._member = member
        return name

    @property
    def name(self) -> str | None:
        return self._member.name

    @property
    def value(self) -> int:
        return self._member.value

    def __eq__(self, other: object) -> bool:
        return str.__eq__(self, other) if isinstance(other, str) else self._member == other

    def __ne__(self, other: object) -> bool:
        return np.logical_not(self == other)  # type: ignore[no-any-return]

    def __hash__(self) -> int:
        return hash(self._member)

    def __int__(self) -> int:
        return self.value

    def __float__(self) -> float:
        return float(self.value)

    def __bool__(self) -> bool:
        return bool(self._member)

    def __and__(self, other: int) -> int:
        return self._member & other

    __rand__ = __and__

    def __contains__(self, other: object) -> bool:
        return self.value & other == other if isinstance(other, Fault) else str.__contains__(self, other)  # type: ignore[operator]

    def __reduce__(self) -> tuple[Any, ...]:
        return Name, (self._member,)


class Names(pd.Index):
    """The categories. pandas looks a label up by its hash, so a plain name is first swapped for its `Name`."""

    def _own(self, label: Any) -> Any:
        return next((name for name in self if name == label), label) if isinstance(label, str | int) else label

    def __contains__(self, label: Any) -> bool:
        return super().__contains__(self._own(label))

    def get_loc(self, label: Any) -> Any:
        return super().get_loc(self._own(label))

    def get_indexer(self, target: Any, *others: Any, **options: Any) -> Any:
        labels = pd.Index([self._own(label) for label in target], dtype=object)
        return super().get_indexer(labels, *others, **options)

    def map(self, mapper: Any, na_action: Any = None) -> Any:
        if callable(mapper):
            return super().map(mapper, na_action)
        own = {self._own(label): value for label, value in mapper.items()}
        has_default = hasattr(mapper, "__missing__")
        return pd.Index([own.get(name, mapper[name] if has_default else np.nan) for name in self])

    def __reduce__(self) -> tuple[Any, ...]:
        return names, (list(self),)


class NamedColumn(pd.Categorical):
    """Its conversion to text gives plain strings, where pandas would keep each `Name` and so its member's hash."""

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if isinstance(pd.api.types.pandas_dtype(dtype), pd.StringDtype):
            return pd.Categorical(self.rename_categories(str)).astype(dtype)
        return super().astype(dtype, copy)

    @classmethod
    def _concat_same_type(cls, to_concat: Any, axis: int = 0) -> "NamedColumn":
        return cls(super()._concat_same_type(to_concat, axis))  # type: ignore[misc]


def names(labels: Sequence[Name]) -> Names:
    index = cast("Names", pd.Index(list(labels), dtype="object"))
    # pandas' constructor picks the class by itself.
    index.__class__ = Names
    return index
