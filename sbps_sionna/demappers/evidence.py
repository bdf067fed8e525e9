"""What a receiver knows of a batch: received symbols, or logits that a user has worked out."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna.channels.symbols import FARTHEST, LEAST_NO, Noise
from sbps_sionna.demappers.levels import IMPOSSIBLE, LevelDemapper, log_prior, marginal_logits

Rows = slice | NDArray[np.intp]
#: A symbol counts as erased from this noise variance on, or if its logits are within so many nats
#: of those of no knowledge: the prior's, or zeros.
ERASING_NO, ERASED_WITHIN = 1e6, 1e-5


def bit_priors(constellation: Constellation) -> Floats:
    """Each label bit's logit before anything is received. A bit that never changes has none."""
    ones = constellation.pmf @ constellation.labels
    zeros = constellation.pmf @ (1 - constellation.labels)
    with np.errstate(divide="ignore"):
        return np.log(ones) - np.log(zeros)


def _all_near(
    values: Floats, columns: Iterable[int], expected: Floats, base: Floats | int
) -> Flags:
    """Whether those columns of the last axis, less ``base``, are all as expected."""
    near = np.ones(values.shape[:-1], bool)
    for column in columns:
        with np.errstate(invalid="ignore"):
            near &= abs(values[..., column] - base - expected[column]) < ERASED_WITHIN
        if not near.any():
            break
    return near


class Evidence(ABC):
    """Its arrays have one row a block."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, rows: Rows) -> "Evidence": ...

    @abstractmethod
    def logits(self, demapper: LevelDemapper, level: int, known: Bits) -> Floats:
        """A new float32 array of one label bit's logits, given the bits that are ``known``.

        ``known`` is ``(blocks * paths, n)``: a list decoder has several paths a block.
        """

    def descrambled(
        self, demapper: LevelDemapper, level: int, known: Bits, signs: Floats
    ) -> Floats:
        """Those logits times ``signs``, which has one for each symbol of a block."""
        return self.logits(demapper, level, known) * signs

    @abstractmethod
    def erased(self, constellation: Constellation) -> Flags:
        """The points of which it says nothing, ``(blocks, points)``."""

    @abstractmethod
    def each_level(self, demapper: LevelDemapper) -> Iterable[Floats]:
        """The logits of one label bit after another, with none known, in new float32 arrays."""

    @abstractmethod
    def likelihoods(self, columns: Ints, constellation: Constellation) -> Floats:
        """Each point's logarithmic one at some places of an ASK, ``(blocks, columns, M)``."""

    @abstractmethod
    def rearranged(self, columns: Ints, is_negated: Flags) -> "Evidence":
        """That of the symbols of an ASK at each block's own places, some of them negated."""

    @abstractmethod
    def with_repeats(self, others: Sequence[Any], constellation: Constellation) -> "Evidence":
        """What it says together with others of its kind, from the same symbols sent again."""


def _one_by_one(evidence: Evidence, demapper: LevelDemapper, shape: Any) -> Iterator[Floats]:
    nothing = np.zeros(shape[:2], np.uint8)
    return (evidence.logits(demapper, level, nothing) for level in range(len(demapper.options)))


@dataclass(frozen=True)
class Received(Evidence):
    """Real float32 symbols ``(blocks, n)``, and their noise."""

    y: Floats
    no: Noise

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: Rows) -> "Received":
        return Received(self.y[rows], self.no[rows] if isinstance(self.no, np.ndarray) else self.no)

    def _for_paths(self, known: Bits) -> tuple[Floats, Noise, Bits]:
        own = self
        if len(known) > len(self):
            own = self[np.arange(len(self)).repeat(len(known) // len(self))]
        return own.y, own.no, known

    def logits(self, demapper: LevelDemapper, level: int, known: Bits) -> Floats:
        return demapper.logits(level, *self._for_paths(known))

    def descrambled(
        self, demapper: LevelDemapper, level: int, known: Bits, signs: Floats
    ) -> Floats:
        return demapper.logits(level, *self._for_paths(known), signs)

    def erased(self, constellation: Constellation) -> Flags:
        span, erased = constellation.dimension, self.no >= ERASING_NO
        if not isinstance(erased, np.ndarray):
            return np.full((len(self), self.y.shape[1] // span), erased)
        erased = np.broadcast_to(erased, self.y.shape)
        return erased if span == 1 else erased[:, ::2] & erased[:, 1::2]

    def each_level(self, demapper: LevelDemapper) -> Iterable[Floats]:
        if isinstance(self.no, np.ndarray) or demapper.constellation.dimension == 2:
            return demapper.each_level(self.y, np.broadcast_to(np.float32(self.no), self.y.shape))
        return _one_by_one(self, demapper, self.y.shape)

    def likelihoods(self, columns: Ints, constellation: Constellation) -> Floats:
        no = np.maximum(np.broadcast_to(self.no, self.y.shape)[:, columns, None], LEAST_NO)
        y = np.where(no < ERASING_NO, self.y[:, columns, None], 0).clip(-FARTHEST, FARTHEST)
        return -((y - constellation.points) ** 2) / (2 * no)

    def rearranged(self, columns: Ints, is_negated: Flags) -> Evidence:
        y, no = np.take_along_axis(self.y, columns, 1), self.no
        y *= 1 - 2 * is_negated.view(np.int8)
        return Received(y, np.take_along_axis(no, columns, 1) if isinstance(no, np.ndarray) else no)

    def with_repeats(self, others: Sequence[Any], constellation: Constellation) -> Evidence:
        """Maximum-ratio combining."""
        repeats = [self, *others]
        if not any(isinstance(one.no, np.ndarray) or one.no != self.no for one in repeats):
            return Received(np.mean([one.y for one in repeats], axis=0), self.no / len(repeats))
        total, weights = np.zeros((2, *self.y.shape))
        for one in repeats:
            weight = 1 / np.maximum(one.no, LEAST_NO)
            total += np.where(weight > 0, one.y, 0) * weight
            weights += weight
        with np.errstate(divide="ignore", over="ignore"):
            y, no = total / np.where(weights > 0, weights, 1), 1 / weights
            return Received(y.astype(np.float32), no.astype(np.float32))


@dataclass(frozen=True)
class Logits(Evidence):
    """Those that a user's demapper gave: ``(blocks, points, values)``."""

    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Rows) -> Evidence:
        return type(self)(self.values[rows])

    @abstractmethod
    def _prior(self, constellation: Constellation) -> Floats: ...

    def each_level(self, demapper: LevelDemapper) -> Iterable[Floats]:
        return _one_by_one(self, demapper, self.values.shape)

    def _finite_prior(self, constellation: Constellation) -> Floats:
        prior = self._prior(constellation)
        return np.where(abs(prior) < -IMPOSSIBLE, prior, 0).astype(np.float32)

    def _without_prior(self, columns: Ints, constellation: Constellation) -> Floats:
        values = self.values[:, columns].clip(IMPOSSIBLE, -IMPOSSIBLE).astype(float)
        return values - self._finite_prior(constellation)

    def with_repeats(self, others: Sequence[Any], constellation: Constellation) -> Evidence:
        """They add, but each holds the prior, which must count once."""
        total = sum(one.values.clip(IMPOSSIBLE, -IMPOSSIBLE) for one in (self, *others))
        return type(self)(total - len(others) * self._finite_prior(constellation))


class PointLogits(Logits):
    """The log posterior of each point, up to a constant."""

    def _prior(self, constellation: Constellation) -> Floats:
        return log_prior(constellation)

    def logits(self, demapper: LevelDemapper, level: int, known: Bits) -> Floats:
        return marginal_logits(demapper.options[level], self.values, known)

    def likelihoods(self, columns: Ints, constellation: Constellation) -> Floats:
        return self._without_prior(columns, constellation)

    def rearranged(self, columns: Ints, is_negated: Flags) -> Evidence:
        values = np.take_along_axis(self.values, columns[..., None], 1)
        return PointLogits(np.where(is_negated[..., None], values[..., ::-1], values))

    def erased(self, constellation: Constellation) -> Flags:
        first, *others = np.flatnonzero(constellation.pmf).tolist()
        prior, base = log_prior(constellation), self.values[..., first]
        is_flat = _all_near(self.values, others, np.zeros_like(prior), base)
        return is_flat | _all_near(self.values, others, prior - prior[first], base)


class BitLogits(Logits):
    """One logit a label bit. They cannot be conditioned on other bits."""

    def _prior(self, constellation: Constellation) -> Floats:
        return bit_priors(constellation)

    def logits(self, demapper: LevelDemapper, level: int, known: Bits) -> Floats:
        return self.values[..., level].clip(IMPOSSIBLE, -IMPOSSIBLE).astype(np.float32)

    def likelihoods(self, columns: Ints, constellation: Constellation) -> Floats:
        return self._without_prior(columns, constellation) @ constellation.labels.T

    def rearranged(self, columns: Ints, is_negated: Flags) -> Evidence:
        """The last bit of a Gray label is the sign."""
        values = np.take_along_axis(self.values, columns[..., None], 1)
        values[..., -1] *= 1 - 2 * is_negated.view(np.int8)
        return BitLogits(values)

    def erased(self, constellation: Constellation) -> Flags:
        prior = bit_priors(constellation)
        levels = np.flatnonzero(np.isfinite(prior)).tolist()
        is_flat = _all_near(self.values, levels, np.zeros_like(prior), 0)
        return is_flat | _all_near(self.values, levels, prior, 0)
