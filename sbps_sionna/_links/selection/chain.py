"""The chain of a link that selects. The choice comes after the code, so no parity is unknown."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from sbps_sionna._base.validators import Bits, Floats, Ints
from sbps_sionna._constellations.constellation import Constellation, is_ask, title_of
from sbps_sionna._links.chain import Chain, Decoded
from sbps_sionna._links.quorum import Quorum
from sbps_sionna._links.selection.selection import cost_function
from sbps_sionna._links.selection.stretches import Stretches
from sbps_sionna.demappers.evidence import Evidence

# So many symbols of candidates are made and judged at once.
_AT_ONCE = 2**18


class SelectedChain(Chain):
    """``inner`` with the best candidate of each stretch. An index is ``(blocks, stretches)``."""

    def __init__(self, inner: Chain, stretches: Stretches) -> None:
        if not is_ask(own := inner.constellation):
            raise ValueError(f"selection needs an ASK or square QAM; got {title_of(own)}")
        if (most := max(map(max, stretches.words))) >= own.order:
            raise ValueError(f"index_words must hold points below {own.order}; got {most}")
        self.inner, self.stretches, self.words = inner, stretches, np.array(stretches.words, "u1")
        self.n, self.k, self.levels = stretches.outer_length(inner.n), inner.k, inner.levels
        self.shaper, self.shaped_span = inner.shaper, inner.shaped_span
        self.multistage, self.is_in_level_order = inner.multistage, inner.is_in_level_order
        self.uncoded_levels = inner.uncoded_levels
        is_head = np.arange(self.n) % stretches.length < stretches.heads
        #: The places of the index's symbols, and those of the others.
        self.heads, self.tails = np.flatnonzero(is_head), np.flatnonzero(~is_head)
        self._stretch_of = self.tails // stretches.length

    @functools.cached_property
    def constellation(self) -> Constellation:
        """The index's words have no more than its mean power."""
        return self.inner.constellation

    @property
    def unshaped_entropy(self) -> float:
        return self.inner.unshaped_entropy * self.inner.n / self.n

    @functools.cached_property
    def quorum(self) -> Quorum:
        return self.inner.quorum

    @property
    def shaped_bits(self) -> int:
        return self.inner.shaped_bits

    def draw(self, rng: np.random.Generator, blocks: int) -> Bits:
        return self.inner.draw(rng, blocks)

    @functools.cached_property
    def sources(self) -> Ints:
        """``(candidates, n)``: each symbol's place in what :meth:`_pool` gives."""
        places, is_negated = self.stretches.rearrangements(n := self.inner.n)
        table = np.empty((len(self.words), self.n), np.int32)
        table[:, self.tails] = places + n * is_negated
        table[:, self.heads] = 2 * n + np.tile(self.words.astype(np.int32), self._count)
        return table

    @property
    def _count(self) -> int:
        return len(self.heads) // self.stretches.heads

    def _pool(self, points: Bits) -> Bits:
        """The inner link's points, then their negatives, then every point."""
        order = self.constellation.order
        every = np.broadcast_to(np.arange(order).astype(points.dtype), (len(points), order))
        return np.hstack([points, order - 1 - points, every])

    def _tiles(self) -> Iterator[tuple[slice, Ints]]:
        """Stretches of one length, and their sources as ``(stretches, candidates, length)``."""
        length, whole = self.stretches.length, self.n // self.stretches.length
        step = max(_AT_ONCE // (len(self.words) * length), 1)
        bounds = sorted({*range(0, whole, step), whole, self._count})
        for first, last in itertools.pairwise(bounds):
            own = self.sources[:, first * length : last * length]
            yield slice(first, last), own.reshape(len(own), last - first, -1).swapaxes(0, 1)

    def costs(self, points: Bits) -> Floats:
        """``(blocks, stretches, candidates)``, for the inner link's points."""
        cost = cost_function(self.stretches.selection)
        pool = self.constellation.points.astype(np.float32)[self._pool(points)]
        costs = np.empty((len(points), self._count, len(self.words)))
        for stretches, sources in self._tiles():
            step, sources = max(_AT_ONCE // sources.size, 1), np.ascontiguousarray(sources, np.intp)
            for rows in (slice(start, start + step) for start in range(0, len(points), step)):
                candidates = pool[rows].take(sources, axis=1).reshape(-1, sources.shape[2])
                costs[rows, stretches] = cost(candidates).reshape(-1, *sources.shape[:2])
        return costs

    def sent(self, points: Bits, index: Ints) -> Bits:
        """Those candidates of the inner link's points."""
        places = np.arange(self.n)
        sources = self.sources[index[:, places // self.stretches.length], places]
        return np.take_along_axis(self._pool(points), sources, axis=1)

    def encode(self, payload: Bits) -> Bits:
        points = self.inner.encode(payload)
        return self.sent(points, self.costs(points).argmin(axis=2))

    def encode_unjudged(self, payload: Bits) -> Bits:
        """With any candidates. In Gaussian noise all are equally good, and this is far quicker."""
        points = self.inner.encode(payload)
        index = np.arange(len(points) * self._count).reshape(len(points), -1) % len(self.words)
        return self.sent(points, index)

    def _likeliest(self, likelihoods: Floats) -> Ints:
        """The index, from each of its symbols' log likelihoods of the points."""
        each = likelihoods.reshape(
            len(likelihoods), self._count, self.stretches.heads, likelihoods.shape[2]
        )
        return each[:, :, np.arange(self.stretches.heads), self.words].sum(axis=3).argmax(axis=2)

    def heard_index(self, evidence: Evidence) -> Ints:
        """The candidates that were most likely sent."""
        return self._likeliest(evidence.likelihoods(self.heads, self.constellation))

    @functools.cached_property
    def _destinations(self) -> Ints:
        """``(candidates, inner n)``: where each inner symbol is sent; less n if it is negated."""
        own, table = (
            self.sources[:, self.tails],
            np.empty((len(self.words), self.inner.n), np.int32),
        )
        np.put_along_axis(table, own % self.inner.n, self.tails - self.n * (own >= self.inner.n), 1)
        return table

    def _places(self, index: Ints) -> Ints:
        """Those of the inner link's symbols. A negated one counts from the end."""
        return self._destinations[index[:, self._stretch_of], np.arange(self.inner.n)]

    def restored(self, evidence: Evidence) -> Evidence:
        """That of the inner link's symbols."""
        places = self._places(self.heard_index(evidence))
        return evidence.rearranged(places, places < 0)

    def decode(self, evidence: Evidence) -> Decoded:
        return self.inner.decode(self.restored(evidence))

    def wrong_shaped_bits(self, points: Bits, lower: Bits, choices: Bits) -> Bits:
        order = self.constellation.order
        places = self._places(self._likeliest(points[:, self.heads, None] == np.arange(order)))
        own = np.take_along_axis(points, places, axis=1)
        return self.inner.wrong_shaped_bits(
            np.where(places < 0, order - 1 - own, own), lower, choices
        )


def unselected(chain: Chain) -> Chain:
    """The link inside a selection, or else the chain itself."""
    return chain.inner if isinstance(chain, SelectedChain) else chain
