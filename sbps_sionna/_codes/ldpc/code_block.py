"""One code block of an NR transport block: its CRC, its LDPC code and its circular buffer.

The buffer (TS 38.212, 5.4.2.1) is here without its filler bits.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes import crc
from sbps_sionna._codes.ldpc.graph import Graph, GraphCode
from sbps_sionna._codes.ldpc.nr import NrLdpcCode

# For each base graph, in columns: the buffer's systematic part, its parity, and where each
# redundancy version starts (table 5.4.2.1-2).
_SYSTEMATIC, _PARITY = {1: 20, 2: 8}, {1: 46, 2: 42}
_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
#: The redundancy versions of four transmissions, in the order that NR commonly sends them.
VERSIONS = (0, 2, 3, 1)
# Code blocks of one size share their tables.
_code = functools.lru_cache(maxsize=64)(NrLdpcCode)


@dataclass(frozen=True)
class CodeBlock(GraphCode):
    """k bits, then their CRC by ``polynomial``, in transmissions of n bits.

    As a code it is redundancy version 0, and its check is its CRC; for zeros, its parity too.
    """

    k: int
    n: int
    base_graph: int
    polynomial: int
    iterations: int
    decoder: str = field()  # without the base class's default
    #: The most bits of a limited buffer, filler bits included: the standard's N_ref.
    limit: int | None = None
    #: If given, the later versions follow each other through the buffer from where version 0
    #: ended. The first of them starts with so many of the last information bits.
    resent: int | None = None

    def code(self, length: int) -> NrLdpcCode:
        """The code whose words are the first ``length`` bits of the buffer."""
        bits = self.k + crc.degree(self.polynomial)
        return _code(bits, length, self.iterations, self.decoder, self.base_graph)

    @property
    def unsent(self) -> int:
        """The leading bits, which the buffer leaves out."""
        return self.code(self.n).unsent

    @property
    def parity(self) -> int:
        """The sent bits that are not among the k: CRC, parity and repeats."""
        return self.n - self.k + self.unsent

    @property
    def systematic(self) -> Ints:
        return np.maximum(np.arange(self.k) - self.unsent, -1)

    @property
    def graph(self) -> Graph:
        places = self.places(0)
        whole = self.code(int(places.max()) + 1).graph
        return whole._replace(sent=whole.sent[places], information=whole.information[: self.k])

    @property
    def _buffer(self) -> int:
        """The standard's N_cb."""
        whole = (_SYSTEMATIC[self.base_graph] + _PARITY[self.base_graph]) * self.unsent // 2
        return min(whole, self.limit or whole)

    @property
    def is_decodable(self) -> bool:
        """Whether a transmission, and the buffer, hold more bits than the code has to find."""
        needed = (_SYSTEMATIC[self.base_graph] + 2) * self.unsent // 2
        return self.code(self.n).k < self.n and needed < self._buffer

    def _pieces(self, version: int) -> list[tuple[slice, slice]]:
        """A transmission as runs of the buffer: for each, its place there and in the sent bits."""
        z, graph = self.unsent // 2, self.base_graph
        systematic = self.code(self.n).k - self.unsent
        start = (
            _STARTS[graph][version]
            * self._buffer
            // ((_SYSTEMATIC[graph] + _PARITY[graph]) * z)
            * z
        )
        fillers = _SYSTEMATIC[graph] * z - systematic
        start = start if start < systematic else max(start - fillers, systematic)
        pieces, sent, length = [], 0, self._buffer - fillers
        if version and self.resent is not None:
            again, earlier = min(self.resent, systematic), VERSIONS.index(version)
            start = (earlier * self.n - again * (earlier > 1)) % length
            if earlier == 1 and again:
                pieces, sent = [(slice(systematic - again, systematic), slice(0, again))], again
        while sent < self.n:
            count = min(length - start, self.n - sent)
            pieces.append((slice(start, start + count), slice(sent, sent + count)))
            start, sent = 0, sent + count
        return pieces

    def places(self, version: int) -> Ints:
        """The place in the buffer of each bit of a redundancy version."""
        return np.r_[tuple(run for run, _ in self._pieces(version))]

    def encode_version(self, bits: Bits, version: int) -> Bits:
        """The n bits of a redundancy version, from 0 to 3."""
        runs = [run for run, _ in self._pieces(version)]
        length = max(self.code(self.n).k, *(run.stop for run in runs))
        buffer = self.code(length).encode_rows(crc.attach(bits, self.polynomial))
        return buffer[:, runs[0]] if len(runs) == 1 else np.hstack([buffer[:, run] for run in runs])

    def decode_versions(self, received: Sequence[tuple[int, Floats]]) -> tuple[Bits, Flags]:
        """Add up the logits of several redundancy versions, and decode them."""
        parts = [(*piece, logits) for rv, logits in received for piece in self._pieces(rv)]
        run, _, buffer = parts[0]
        if len(parts) > 1 or run.start:
            buffer = np.zeros((len(buffer), max(part[0].stop for part in parts)), np.float32)
            for run, sent, logits in parts:
                buffer[:, run] += logits[:, sent]
        bits, meets_parity = self.code(buffer.shape[1]).decode_rows(buffer)
        own, meets_crc = crc.detach(bits, self.polynomial)
        # Bits that the decoder could not reach come out as zeros, which meet any CRC.
        return own, meets_crc & (meets_parity | bits.any(axis=1))

    def encode_rows(self, bits: Bits) -> Bits:
        return self.encode_version(bits, 0)

    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        return self.decode_versions([(0, logits)])
