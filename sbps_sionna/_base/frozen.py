"""Frozen dataclasses: making one from a file, cleaning its fields, and its large tables."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from sbps_sionna._base import validators

_T = TypeVar("_T")


def from_fields(kind: Callable[..., _T], values: dict[str, Any]) -> _T:
    """Build a dataclass from what a file holds, naming a field that is missing or unknown."""
    known = inspect.signature(kind).parameters
    for name in values:
        validators.choice("each field", name, known)
    for name, parameter in known.items():
        if name not in values and parameter.default is parameter.empty:
            raise ValueError(f"the field {name!r} is missing")
    return kind(**values)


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
