"""Shapers that a list of probabilities describes, and the lists that are worth trying."""

import bisect
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expit, gammaln

from sbps_sionna._base import frozen, validators
from sbps_sionna._base.sequences import shares, word_lengths
from sbps_sionna._constellations.shaping import Shaping
from sbps_sionna._matchers.composition import word_bits
from sbps_sionna._shapers.base import Description, Shaper, Wanted

# Nats of entropy that a unit of extra energy is worth. The last sends inner points only.
SLOPES = (*np.geomspace(0.1, 8, 56), np.inf)
_FINE_SLOPES = np.geomspace(0.01, 8, 2**14)
# Left to choose, a source serves at least this many symbols.
_SHORTEST_SOURCE = 16
# Up to this length, which weight a word has matters: k is rounded down by up to a whole bit.
_SHORT_WORD = 256


def weight_for(length: int, p: float) -> int:
    """The ones in a source's word. The allowance rounds up a tie that floats miss: 50 * 0.29."""
    return int(length * p + 0.5 + 1e-9)


def source_words(n: int, p: tuple[float, ...], longest: int | None) -> list[tuple[int, int, int]]:
    """The paper's words for a block, source after source: length, weight and how many.

    >>> source_words(1025, (0.04, 0.24), None)
    [(513, 21, 1), (512, 123, 1)]
    """
    return [
        (length, weight_for(length, chance), count)
        for share, chance in zip(shares(n, len(p)), p, strict=True)
        for length, count in word_lengths(share, longest)
    ]


def source_bits(n: int, p: tuple[float, ...], longest: int | None) -> int:
    """What those words carry, but for a rare rounding."""
    words = source_words(n, p, longest)
    return sum(word_bits([weight, length - weight]) * count for length, weight, count in words)


def _efficient_weight(length: int, price: float) -> int:
    """The weight whose whole bits, less ``price`` nats for each 1, are the most."""
    weights = np.arange(length // 2 + 1)
    nats = gammaln(length + 1) - gammaln(weights + 1) - gammaln(length - weights + 1)
    return int(np.argmax(np.floor(nats / np.log(2) + 1e-9) * np.log(2) - price * weights))


def probabilities(wanted: Wanted, steps: int) -> Iterator[tuple[float, ...]]:
    """Each p that has the most bits for its energy, and whole weights; from flat to sharp."""
    lengths = [
        word_lengths(share, wanted.matcher_length)[0][0] for share in shares(wanted.n, steps)
    ]
    extra, rows = wanted.extra_energies(steps), []

    def weights(slope: float) -> list[int]:
        return list(map(weight_for, lengths, expit(-slope * extra)))

    def is_short(slope: float) -> bool:
        p = tuple(np.round(np.divide(weights(slope), lengths), 5))
        return source_bits(wanted.n, p, wanted.matcher_length) < (wanted.bits or 0)

    if wanted.bits and (enough := bisect.bisect_left(_FINE_SLOPES, True, key=is_short)):
        rows.append(weights(_FINE_SLOPES[enough - 1]))
    for slope in SLOPES:
        rows.append(weights(slope))
        if lengths[0] <= _SHORT_WORD and slope < np.inf:
            rows.append(list(map(_efficient_weight, lengths, slope * extra)))
    distinct = {tuple(np.round(np.divide(row, lengths), 5).tolist()) for row in rows}
    return (p for p in sorted(distinct, key=lambda p: (-sum(p), p)) if set(p) != {0.5})


@dataclass(frozen=True)
class StepwiseShaper(Shaper):
    """A design holds it as its name and ``p``."""

    #: The numbers of steps that the designer tries if it may choose.
    _open_steps: ClassVar[tuple[int, ...]] = (1, 2, 4, 8)
    takes_p = True

    order: int
    n: int
    p: tuple[float, ...]
    matcher_length: int | None = None

    def __post_init__(self) -> None:
        shaping = Shaping(self.order, self.p)
        name = f"n, with {shaping.steps} sources," if shaping.steps > 1 else "n"
        n = validators.integer(name, self.n, shaping.steps, validators.MAX_SLOT)
        length = validators.matcher_length(self.matcher_length, n)
        frozen.assign(self, order=shaping.order, n=n, p=shaping.p, matcher_length=length)

    @classmethod
    def candidates(cls, wanted: Wanted) -> Iterator[Shaper]:
        most = max(min(wanted.order // 4, wanted.n // _SHORTEST_SOURCE), 1)
        open_steps = [steps for steps in cls._open_steps if steps <= most]
        for steps in [wanted.steps] if wanted.steps else open_steps:
            cls(wanted.order, wanted.n, (0.0,) * steps, wanted.matcher_length)  # checks the sizes
            for p in [wanted.p] if wanted.p else probabilities(wanted, steps):
                yield cls(wanted.order, wanted.n, p, wanted.matcher_length)

    @functools.cached_property
    def shaping(self) -> Shaping:
        """The distribution that it aims at."""
        return Shaping(self.order, self.p)

    def describe(self) -> Description:
        return super().describe()._replace(shaping=self.shaping)
