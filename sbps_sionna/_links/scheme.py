"""What every scheme is: the fields of a design file, and how they assemble a chain of parts."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.frozen import from_fields
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes import guarded as codes
from sbps_sionna._codes.base import Code
from sbps_sionna._constellations.constellation import Constellation, ask_of, title_of
from sbps_sionna._constellations.shaping import ask_points, level_count
from sbps_sionna._links.chain import Chain, carries_payload
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Model
from sbps_sionna._links.selection.chain import SelectedChain
from sbps_sionna._links.selection.stretches import Stretches, inner_length
from sbps_sionna._matchers import guarded as matchers
from sbps_sionna._matchers.base import Matcher
from sbps_sionna._shapers.base import Shaper
from sbps_sionna._shapers.wrappers import Shortened, Whitened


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

    #: The arguments of ``design_link``, of those that not every scheme has, that it takes.
    options: ClassVar[tuple[str, ...]] = ()

    order: int
    n: int
    #: A built-in one by name, a user's as an object, or ``None`` for an unshaped link.
    matcher: Any
    #: ``None`` for the odd integers.
    points: tuple[float, ...] | None = None
    #: Whether a fixed sequence is added to the matcher's input.
    whiten: bool | None = None
    #: Matchers and codes come in certain sizes only. So that a link can have every k in between,
    #: so many bits are 0: first those that a code does not send, and then the shaper's last.
    unused: int | None = None
    #: With it, ``n`` counts the symbols of the link inside, and a design and its file count all.
    selection: Stretches | None = None

    def __post_init__(self) -> None:
        self._check_symbols()
        if self.unused is not None:
            frozen.assign(self, unused=validators.integer("unused", self.unused, 0) or None)
        self._check_fields()
        whiten = self.shaper.whitened if self.whiten is None else self.whiten
        frozen.assign(self, whiten=validators.flag("whiten", whiten) and self.shaper.k > 0)
        if self.chain.k < 1:
            raise ValueError("a link must carry at least one bit; its levels carry 0")

    def _check_symbols(self, longest: int | None = None) -> None:
        order = validators.order(self.order, least=self.least_order)
        frozen.assign(self, order=order, n=validators.block_length(self.n, longest or self.longest))
        if self.points is not None:
            points = ask_of(self.points)
            if len(points) != order:
                raise ValueError(f"points must be {order} values for that order; got {len(points)}")
            is_even = np.allclose(points / points[-1], ask_points(order) / (order - 1), 0, 1e-12)
            frozen.assign(self, points=None if is_even else tuple(points.tolist()))

    @abstractmethod
    def _check_fields(self) -> None:
        """Check and clean the scheme's own fields."""

    @property
    @abstractmethod
    def shaper(self) -> Shaper:
        """What decides the shaped bits of a block, before any whitening."""

    @abstractmethod
    def _assemble(self) -> Chain: ...

    @classmethod
    @abstractmethod
    def matchers(cls) -> dict[str, Any]:
        """The registered classes that ``matcher`` may name, the default first."""

    @classmethod
    @abstractmethod
    def orders(cls, choices: Choices) -> list[int]:
        """The orders that a request allows. Raises if the scheme cannot take the request."""

    @classmethod
    @abstractmethod
    def models(cls, goal: Goal, order: int, choices: Choices) -> list[Model]:
        """The designer's models of the links of one order."""

    @classmethod
    def with_pmf(cls, choices: Choices, pmf: Floats) -> Choices:
        """The choices of a link that sends this distribution."""
        return replace(choices, pmf=pmf)

    @classmethod
    def with_table(cls, choices: Choices, table: Constellation) -> Choices:
        """The choices of a link on points or labels that are not those of an ASK."""
        raise ValueError(
            f"the scheme {parts.name_of(cls)!r} needs an ASK, or square QAM with Gray labels, "
            f"which is two of those; got {title_of(table)} with labels of their own. Use "
            "scheme='ldpc' for an unshaped link, or 'pas'"
        )

    @classmethod
    def checked_list(cls, list_size: Any, n: int) -> int:
        """A list size that its decoder can have."""
        return validators.list_size(list_size)

    @classmethod
    def block_length(cls, order: int | None, choices: Choices) -> int | None:
        """The n that a user's code calls for."""
        return None

    @functools.cached_property
    def chain(self) -> Chain:
        """The chain that runs it."""
        return (
            SelectedChain(self._assemble(), self.selection) if self.selection else self._assemble()
        )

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
        drawn = 0 if carries_payload(self.chain) else self.shaper.outline().bits
        return (self.chain.k + drawn) / self.chain.n

    @property
    def crc_bits(self) -> int:
        """What a block spends on CRCs."""
        return 0

    @property
    def paths(self) -> int | None:
        """Those of its list decoder, if it has one."""
        return None

    def family(self) -> tuple[Any, ...]:
        """What it has in common with the unshaped link that shows its gain."""
        return self.baseline or parts.name_of(self), self.paths

    def remarks(self) -> list[str]:
        """What a link's summary says beside its points, its scheme and its matcher."""
        return []

    @property
    def matcher_name(self) -> str | None:
        """``None`` for an unshaped link."""
        first = self.matcher[0] if isinstance(self.matcher, tuple) else self.matcher
        return parts.name_of(first) if isinstance(first, parts.Part) else first

    def _shortened(self, shaper: Shaper, unsent: int = 0, kind: type = Shortened) -> Shaper:
        """The shaper, less the unused bits that the codes' ``unsent`` ones do not cover."""
        unused = validators.integer("unused", self.unused or 0, 0, unsent + shaper.k)
        return kind(shaper, unused - unsent) if unused > unsent else shaper

    def _whitened(self, shaper: Shaper) -> Shaper:
        return Whitened(shaper) if self.whiten else shaper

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
        argument = f"matcher, for scheme {parts.name_of(cls)!r},"
        try:
            return kinds[validators.choice(argument, name, kinds)]
        except ValueError as error:
            if isinstance(name, str) and name not in parts.registered("matcher"):
                raise ValueError(f"{error}, which is not registered") from None
            raise

    def stated(self) -> dict[str, Any]:
        """The fields that apply."""
        values = {one.name: getattr(self, one.name) for one in fields(self)}
        if self.selection:
            values |= {"n": self.chain.n, "selection": self.selection.to_field()}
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
        values = {name: parts.from_json(one) for name, one in values.items()}
        if values.get("selection") is not None:
            values["selection"] = own = Stretches.from_field(values["selection"])
            n = validators.block_length(values.get("n"), validators.MAX_SLOT)
            values["n"] = inner_length(n, own.length, own.heads)
        return from_fields(cls, values)

    def fingerprints(self) -> list[str]:
        """What each of the user's parts does with fixed input."""
        values = self.stated().values()
        found = []
        for part in [one for v in values for one in (v if isinstance(v, tuple) else [v])]:
            if isinstance(part, parts.Part) and not part.trusted:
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
