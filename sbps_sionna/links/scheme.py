"""What every scheme is: the fields of a design file, and how they assemble a chain of parts."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from sbps_sionna import frozen, parts, stored, validators
from sbps_sionna.codes import guarded as codes
from sbps_sionna.codes.base import Code
from sbps_sionna.links.link import Link
from sbps_sionna.links.transport import TransportLink
from sbps_sionna.matchers import guarded as matchers
from sbps_sionna.matchers.base import Matcher
from sbps_sionna.shapers import wrappers as shapers
from sbps_sionna.shapers.base import Shaper
from sbps_sionna.theory.constellation import checked_points
from sbps_sionna.theory.shaping import ask_points, level_count
from sbps_sionna.validators import Floats

if TYPE_CHECKING:
    from sbps_sionna.planning.goal import Choices, Goal
    from sbps_sionna.planning.model import Model


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheme(parts.Part, ABC):
    """A link as data. Its fields are plain values or parts, and are checked when it is made."""

    _family = "scheme"
    default_matcher: ClassVar[str]
    longest: ClassVar[int]
    least_order: ClassVar[int] = 4
    #: Its place in lists of the schemes.
    rank: ClassVar[int] = 100
    #: The scheme whose unshaped link is its baseline, if it has none of its own.
    baseline: ClassVar[str | None] = None
    #: The matcher that can shape two levels and code them, if the scheme can run one.
    level_shaper: ClassVar[str | None] = None

    order: int
    n: int
    #: A built-in one by name, a user's as an object, or ``None`` for an unshaped link.
    matcher: Any
    #: ``None`` for the odd integers.
    points: tuple[float, ...] | None = None
    #: Whether a fixed sequence is added to the matcher's input.
    whiten: bool | None = None

    def __post_init__(self) -> None:
        order = validators.order(self.order, least=self.least_order)
        longest = validators.MAX_SLOT if getattr(self, "transport", None) else self.longest
        frozen.assign(self, order=order, n=validators.block_length(self.n, longest))
        if self.points is not None:
            points = checked_points(self.points)
            if len(points) != order:
                raise ValueError(f"points must be {order} values for that order; got {len(points)}")
            is_even = np.allclose(points / points[-1], ask_points(order) / (order - 1), 0, 1e-12)
            frozen.assign(self, points=None if is_even else tuple(points.tolist()))
        self._check_fields()
        whiten = self.shaper.whitened if self.whiten is None else self.whiten
        frozen.assign(self, whiten=validators.flag("whiten", whiten) and self.shaper.k > 0)
        if self.link.k < 1:
            raise ValueError("a link must carry at least one bit; its levels carry 0")

    @abstractmethod
    def _check_fields(self) -> None:
        """Check and clean the scheme's own fields."""

    @property
    @abstractmethod
    def shaper(self) -> Shaper:
        """What decides the shaped bits of a block, before any whitening."""

    @abstractmethod
    def _assemble(self) -> Link: ...

    @classmethod
    @abstractmethod
    def matchers(cls) -> dict[str, Any]:
        """The registered classes that ``matcher`` may name, the default first."""

    @classmethod
    @abstractmethod
    def orders(cls, choices: "Choices") -> list[int]:
        """The orders that a request allows. Raises if the scheme cannot take the request."""

    @classmethod
    @abstractmethod
    def models(cls, goal: "Goal", order: int, choices: "Choices") -> "list[Model]":
        """The designer's models of the links of one order."""

    @classmethod
    def with_pmf(cls, choices: "Choices", pmf: Floats) -> "Choices":
        """The choices of a link that sends this distribution."""
        return replace(choices, pmf=pmf)

    @classmethod
    def checked_list(cls, list_size: Any, n: int) -> int:
        """A list size that its decoder can have."""
        return validators.list_size(list_size)

    @classmethod
    def block_length(cls, order: int | None, choices: "Choices") -> int | None:
        """The n that a user's code calls for."""
        return None

    @functools.cached_property
    def link(self) -> Link:
        """The chain that runs it."""
        return self._assemble()

    @property
    def m(self) -> int:
        """The bits in a label."""
        return level_count(self.order)

    @property
    def grid(self) -> Floats:
        """The points before scaling."""
        return ask_points(self.order) if self.points is None else np.array(self.points)

    @property
    def rate(self) -> float:
        """Information bits per real symbol."""
        drawn = 0 if self.shaper._carries_payload else self.shaper._counted_bits
        return (self.link.k + drawn) / self.n

    @property
    def crc_bits(self) -> int:
        """What a block spends on CRCs."""
        return self.link.crc_bits if isinstance(self.link, TransportLink) else 0

    @property
    def matcher_name(self) -> str | None:
        """``None`` for an unshaped link."""
        first = self.matcher[0] if isinstance(self.matcher, tuple) else self.matcher
        return parts.name_of(first) if isinstance(first, parts.Part) else first

    def _whitened(self, shaper: Shaper) -> Shaper:
        return shapers.Whitened(shaper) if self.whiten else shaper

    def _require(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) is None:
                raise ValueError(f"the field {name!r} is missing")

    def _forbid(self, reason: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise ValueError(f"the field {name!r} must be left out {reason}")

    @classmethod
    def _default_first(cls, suits: Callable[[Any], bool]) -> dict[str, Any]:
        found = {name: kind for name, kind in parts.registered("matcher").items() if suits(kind)}
        return {cls.default_matcher: found[cls.default_matcher]} | found

    @classmethod
    def _pick(cls, name: Any, kinds: dict[str, Any]) -> Any:
        try:
            return kinds[
                validators.choice(f"matcher, for scheme {parts.name_of(cls)!r},", name, kinds)
            ]
        except ValueError as error:
            if isinstance(name, str) and name not in parts.registered("matcher"):
                raise ValueError(f"{error}, which is not registered") from None
            raise

    def stated(self) -> dict[str, Any]:
        """The fields that apply."""
        values = {one.name: getattr(self, one.name) for one in fields(self)}
        return {name: one for name, one in values.items() if one is not None or name == "matcher"}

    def identity(self) -> dict[str, Any]:
        """What the design's id is a hash of: its fields, less the two that are off at 0.

        Stored counts are filed under that id. So where a change to the package moves the curves of
        some links, their scheme adds a trait here that says what they do now.
        """
        stated = self.stated().items()
        return {name: one for name, one in stated if one or name not in ("whiten", "padding")}

    @classmethod
    def from_file(cls, values: dict[str, Any]) -> "Scheme":
        """The scheme with the fields that a file holds."""
        return stored.from_fields(cls, {name: parts.from_json(one) for name, one in values.items()})

    def fingerprints(self) -> list[str]:
        """What each of the user's parts does with fixed input."""
        values = self.stated().values()
        found = []
        for part in [one for v in values for one in (v if isinstance(v, tuple) else [v])]:
            if isinstance(part, parts.Part) and not parts.is_builtin(part):
                checked: Any = self.shaper
                if isinstance(part, Matcher):
                    checked = matchers.guarded(part)
                elif isinstance(part, Code):
                    checked = codes.guarded(part)
                found.append(checked.fingerprint)
        return found


def schemes() -> dict[str, type[Scheme]]:
    """Every scheme by name."""
    return dict(sorted(parts.registered("scheme").items(), key=lambda item: item[1].rank))
