"""A selection as a design holds it: its stretches, and the words that name the candidates."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.sequences import candidate_words
from sbps_sionna._base.validators import Flags, Ints
from sbps_sionna._links.selection.selection import Selection, StoredCost, fingerprint_of
from sbps_sionna.channels.fiber.channel import Fiber

#: Symbols are exchanged within groups of so many, so that a short word keeps its energy.
GROUP = 16
#: The candidates of one block may have so many symbols in all.
_MOST_SYMBOLS = 2**24


def inner_length(n: int, length: int, heads: int) -> int:
    """The symbols that are left of ``n``, if each stretch starts with so many of the index."""
    if not heads < (last := (n - 1) % length + 1):
        raise ValueError(
            f"each stretch must be longer than the {heads} symbols that name its candidate; the "
            f"last of n = {n} has {last}. Take a length that divides n"
        )
    return n - -(-n // length) * heads


@dataclass(frozen=True)
class Stretches:
    """Each stretch is one of ``words``, and then the link's next symbols as that word says."""

    selection: Selection
    #: For each candidate, the numbers of the points that name it.
    words: tuple[tuple[int, ...], ...]

    def __post_init__(self) -> None:
        rows = validators.sequence("index_words", self.words, self.selection.candidates)
        words = tuple(
            validators.integers("each of index_words", row, 0, self.length) for row in rows
        )
        if len(set(words)) != self.selection.candidates or len(set(map(len, words))) > 1:
            raise ValueError(
                f"index_words must be {self.selection.candidates} different words of one length; "
                f"got {validators.show(words)}"
            )
        frozen.assign(self, words=words)

    @property
    def length(self) -> int:
        """The real symbols in a stretch."""
        return validators.integer("length", self.selection.length, 1)

    @property
    def heads(self) -> int:
        """Those of them that name its candidate."""
        return len(self.words[0])

    def outer_length(self, n: int) -> int:
        """The inverse of :func:`inner_length`."""
        whole = n + -(-n // (self.length - self.heads)) * self.heads
        if whole % self.selection.unit or whole * self.selection.candidates > _MOST_SYMBOLS:
            raise ValueError(
                f"for this selection, n must be a multiple of {self.selection.unit} and at most "
                f"{_MOST_SYMBOLS // self.selection.candidates}; got {whole}"
            )
        return whole

    def rearrangements(self, n: int) -> tuple[Ints, Flags]:
        """``(candidates, n)``: the link's symbol at each place, and whether it is negated."""
        words, places = candidate_words(self.selection.candidates, n), np.arange(n)
        is_start = (places % GROUP == 0) | (places % (self.length - self.heads) == 0)
        keys = np.cumsum(is_start).astype(np.uint64) << np.uint64(32) | words >> np.uint64(32)
        return keys.argsort(axis=1, kind="stable").astype(np.int32), (words & np.uint64(1)) > 0

    @functools.cached_property
    def _stored_cost(self) -> dict[str, Any]:
        if isinstance(cost := self.selection.cost, Fiber) or self.selection.waveform:
            return {"cost": cost}
        if not isinstance(cost, StoredCost):
            known = parts.registered("cost")
            usual = getattr(cost, "__name__", type(cost).__name__)
            name = next((name for name, one in known.items() if cost is one or cost == name), usual)
            function = known[cost] if isinstance(cost, str) else cost
            cost = StoredCost(name, fingerprint_of(function, self.length), self.length)
        return {"cost": cost.name, "fingerprint": cost.fingerprint}

    def to_field(self) -> dict[str, Any]:
        """As a design file has it."""
        sizes = {"candidates": self.selection.candidates, "length": self.length}
        return self._stored_cost | sizes | {"index_words": self.words}

    @classmethod
    def from_field(cls, field: Any) -> "Stretches":
        """The inverse of :meth:`to_field`."""
        names = {"cost", "candidates", "length", "index_words"}
        if not isinstance(field, dict) or field.keys() - {"fingerprint"} != names:
            raise ValueError(
                f"selection must have the fields {', '.join(sorted(names))}; got "
                f"{validators.show(field)}"
            )
        cost = field["cost"]
        if "fingerprint" in field:
            texts = (validators.text(name, field[name]) for name in ("cost", "fingerprint"))
            cost = StoredCost(next(texts), next(texts), field["length"])
        return cls(Selection(cost, field["candidates"], field["length"]), field["index_words"])
