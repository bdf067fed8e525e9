"""An NR transport block, and how it is cut into code blocks (TS 38.212, 5.2.2 and 7.2)."""

import functools
from dataclasses import asdict, dataclass
from typing import Any

from sbps_sionna._base import frozen, validators
from sbps_sionna._base.frozen import from_fields
from sbps_sionna._base.sequences import shares
from sbps_sionna._codes import crc
from sbps_sionna._codes.ldpc.code_block import CodeBlock
from sbps_sionna._codes.ldpc.nr import base_graph_for

MAX_LAYERS = 4
_LONGEST = {1: 8448, 2: 3840}
_block = functools.lru_cache(maxsize=1024)(CodeBlock)


@dataclass(frozen=True)
class Transport:
    """A transport block of ``bits``, on ``layers`` spatial layers. A design holds it as a dict."""

    bits: int
    layers: int = 1
    #: They seed the standard's scrambler.
    n_rnti: int = 1
    n_id: int = 1
    #: The standard's TBS_LBRM, for limited-buffer rate matching.
    buffer: int | None = None

    def __post_init__(self) -> None:
        frozen.assign(
            self,
            bits=validators.integer("bits", self.bits, 24, 8 * validators.MAX_SLOT),
            layers=validators.integer("layers", self.layers, 1, MAX_LAYERS),
            n_rnti=validators.integer("n_rnti", self.n_rnti, 0, 2**16 - 1),
            n_id=validators.integer("n_id", self.n_id, 0, 1023),
        )
        if self.buffer is not None:
            name = f"the limited buffer's block size, beside a block of {self.bits} bits,"
            frozen.assign(self, buffer=validators.integer(name, self.buffer, self.bits))

    @classmethod
    def from_field(cls, value: Any, n: int) -> "Transport":
        """From the field ``transport`` of a scheme with ``n`` real symbols."""
        if not isinstance(value, dict):
            raise ValueError(
                f"transport must name bits, layers, n_rnti and n_id; got {validators.show(value)}"
            )
        transport = from_fields(cls, value)
        if n % (2 * transport.layers):
            raise ValueError(f"n must fill QAM symbols on {transport.layers} layers; got {n}")
        return transport

    def to_field(self) -> dict[str, int]:
        """The inverse of :meth:`from_field`."""
        return {name: one for name, one in asdict(self).items() if one is not None}

    @property
    def polynomial(self) -> int:
        """That of the block's own CRC."""
        return crc.CRC24A if self.bits > 3824 else crc.CRC16

    @property
    def crc_bits(self) -> int:
        """The length of that CRC."""
        return crc.degree(self.polynomial)

    def code_blocks(
        self,
        bits: int,
        qm: int,
        symbols: int,
        iterations: int,
        decoder: str,
        graph: int | None = None,
    ) -> list[CodeBlock]:
        """The code blocks for ``bits`` in complex symbols of ``qm`` bits; none if they cannot fit.

        For the standard's link ``bits`` is the block and its CRC, which divide evenly. A matcher
        makes them more, and then the last code blocks may hold one bit more than the first.
        """
        graph = graph or base_graph_for(bits - self.crc_bits, bits / (qm * symbols))
        polynomial = crc.CRC24B if bits > _LONGEST[graph] else 1
        count, unit = -(-bits // (_LONGEST[graph] - crc.degree(polynomial))), qm * self.layers
        sizes = zip(
            shares(bits, count)[::-1], shares(qm * symbols // unit, count)[::-1], strict=True
        )
        shared = (
            graph,
            polynomial,
            iterations,
            decoder,
            self.buffer and 3 * self.buffer // (2 * count),
        )
        blocks = [_block(k, e * unit, *shared) for k, e in sizes]
        return blocks if all(one.is_decodable for one in {*blocks}) else []
