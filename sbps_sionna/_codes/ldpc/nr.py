"""The 5G LDPC code (3GPP TS 38.212, 5.2.2 and 5.3.2), as Sionna's ``LDPC5GEncoder`` builds it."""

import bisect
import functools
import itertools
from dataclasses import dataclass

import numpy as np

from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes.ldpc import circulant_decoder, circulant_layered
from sbps_sionna._codes.ldpc.circulant_encoder import CORE_ROWS, Encoder
from sbps_sionna._codes.ldpc.circulants import Circulants
from sbps_sionna._codes.ldpc.graph import FLOODING, Graph, GraphCode
from sbps_sionna._codes.standard import ldpc_base_graph

MIN_K, MAX_K = 24, 8448
MIN_RATE, MAX_RATE = 0.26, 948 / 1024
# Table 5.3.2-1: each lifting size, with the number of its set.
_LIFTINGS = sorted(
    (base << power, index)
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
)
ITERATIONS = 30


def exists(k: int, n: int) -> bool:
    """Whether one code word has this size. Low rates must fit base graph 2."""
    return MIN_K <= k <= MAX_K and MIN_RATE <= k / n <= MAX_RATE and (k <= 3824 or k / n > 0.35)


def base_graph_for(bits: int, rate: float) -> int:
    """The rule of 7.2.2, which is meant for a transport block's size and its MCS's code rate."""
    return 2 if bits <= 292 or (bits <= 3824 and rate <= 0.67) or rate <= 0.25 else 1


@dataclass(frozen=True)
class NrLdpcCode(GraphCode):
    """k information bits in n sent bits: first those from ``unsent`` on, then the parity."""

    k: int
    n: int
    iterations: int = ITERATIONS
    decoder: str = FLOODING
    #: The base graph, where k and n do not decide it.
    given_graph: int | None = None

    @property
    def base_graph(self) -> int:
        """The base graph, 1 or 2."""
        return self.given_graph or base_graph_for(self.k, self.k / self.n)

    @functools.cached_property
    def _lifting(self) -> tuple[int, int]:
        columns = 22
        if self.base_graph == 2:
            columns = 10 if self.k > 640 else 9 if self.k > 560 else 8 if self.k > 192 else 6
        return _LIFTINGS[bisect.bisect_left(_LIFTINGS, (self.k / columns, 0))]

    @property
    def unsent(self) -> int:
        """2Z: the leading information bits, which are never sent."""
        return 2 * self._lifting[0]

    @property
    def parity(self) -> int:
        """The parity bits that are sent."""
        return self.n - self.k + self.unsent

    @property
    def _columns(self) -> int:
        return 22 if self.base_graph == 1 else 10

    @functools.cached_property
    def _edges(self) -> Ints:
        """Row, column and shift, for the rows whose parity is at least partly sent."""
        z, lifting_set = self._lifting
        edges = ldpc_base_graph(self.base_graph, lifting_set)
        edges = edges[edges[:, 0] < max(-(-self.parity // z), CORE_ROWS)]
        edges[:, 2] %= z
        return edges

    @property
    def systematic(self) -> Ints:
        return np.maximum(np.arange(self.k) - self.unsent, -1)

    @property
    def graph(self) -> Graph:
        z, (row, column, shift) = self._lifting[0], self._edges.T[..., None]
        rows, columns = row * z + np.arange(z), column * z + (np.arange(z) + shift) % z
        start, checks = self._columns * z, max(self.parity, CORE_ROWS * z)
        sent = np.r_[self.unsent : self.k, start : start + self.parity]
        kept, shape = rows < checks, (checks, start + checks)
        return Graph(
            rows[kept], columns[kept], shape, sent, np.arange(self.k), np.r_[self.k : start]
        )

    @functools.cached_property
    def _encoder(self) -> Encoder:
        return Encoder(self._edges, self._lifting[0], self._columns)

    def encode_rows(self, bits: Bits) -> Bits:
        return np.hstack([bits[:, self.unsent :], self._encoder.parity(bits, self.parity)])

    @functools.cached_property
    def _layers(self) -> circulant_layered.Layers:
        """Rows with few unsent bits come first, as only those can say anything at the start."""
        z, (row, column, _) = self._lifting[0], self._edges.T
        order = np.lexsort((np.bincount(row), np.bincount(row, column < 2)))
        edges = np.column_stack([order.argsort()[row], self._edges[:, 1:]])
        checks = np.minimum(max(self.parity, CORE_ROWS * z) - z * order, z)
        code = Circulants(z, edges[edges[:, 0].argsort(kind="stable")], checks)
        return circulant_layered.layers_of(code, guesses=True)

    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        if self.decoder == FLOODING:
            return self._flood(logits)
        systematic, start = self.k - self.unsent, self._columns * self._lifting[0]
        runs = np.array([[0, systematic, self.unsent], [systematic, self.n, start]])
        zeros = slice(self.k, start)
        return circulant_layered.decode(self._layers, runs, zeros, logits, self.k, self.iterations)

    def _flood(self, logits: Floats) -> tuple[Bits, Flags]:
        z, systematic = self._lifting[0], self.k - self.unsent
        start, columns = self._columns * z, self._edges[:, 1].max() + 1
        llrs = np.zeros((len(logits), columns * z), np.float32)
        llrs[:, self.unsent : self.k] = -logits[:, :systematic]
        llrs[:, self.k : start] = np.inf
        llrs[:, start : start + self.parity] = -logits[:, systematic:]
        bits, ok = circulant_decoder.decode(self._edges, z, llrs, self.iterations)
        return bits[:, : self.k], ok


def segmentation(
    bits: int, slots: int, iterations: int = ITERATIONS, decoder: str = FLOODING
) -> list[tuple[NrLdpcCode, int]]:
    """The fewest code words for ``bits`` in ``slots``, as even as can be and the larger first.

    Gives each code and how many words have it; nothing if the standard has no such rate.
    """
    for count in (-(-bits // MAX_K), -(-bits // 3824)) if bits > 0 else ():
        ends = sorted({0, bits % count, slots % count, count})
        runs = [
            (bits // count + (a < bits % count), slots // count + (a < slots % count), b - a)
            for a, b in itertools.pairwise(ends)
        ]
        if all(exists(k, n) for k, n, _ in runs):
            return [(NrLdpcCode(k, n, iterations, decoder), words) for k, n, words in runs]
    return []
