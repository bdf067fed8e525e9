"""The two ways in which a frozen dataclass gains state: cleaned fields, and large tables."""

import functools
from collections.abc import Callable
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")


def assign(instance: object, **values: object) -> None:
    """Set attributes of a frozen dataclass, while it is being made."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


class Lazy(Generic[_T]):
    """``build(*arguments)``, made on first use and kept by its owner, but left out of a pickle.

    A worker builds its own, so give ``build`` a small cache if that is slow.
    """

    def __init__(self, build: Callable[..., _T], *arguments: Any) -> None:
        self._build, self._arguments = build, arguments

    @functools.cached_property
    def value(self) -> _T:
        """What was built."""
        return self._build(*self._arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Lazy, (self._build, *self._arguments)
