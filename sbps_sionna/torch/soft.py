"""Soft output of an LDPC link, by Sionna's differentiable belief propagation."""

from typing import Any

import numpy as np
import torch
from sionna.phy.fec.ldpc import LDPCBPDecoder
from torch import Tensor

from sbps_sionna.codes.ldpc.graph import GraphCode
from sbps_sionna.codes.ldpc.schedule import sionna_arguments
from sbps_sionna.links.bit_metric import BitMetricLink
from sbps_sionna.links.demapper import LIMIT
from sbps_sionna.links.design import LinkDesign, payload_link
from sbps_sionna.links.evidence import ERASED_WITHIN, bit_priors
from sbps_sionna.links.logits import logit_kind
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block
from sbps_sionna.torch.constellation import Alphabet


class _Word(Block):
    """One code word of a frame: ``slots`` are where its sent bits lie."""

    def __init__(self, code: GraphCode, slots: np.ndarray, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        rows, columns, shape, sent, _, zeros = code._graph
        self._checks, prior = shape[0], np.zeros(shape[1])
        prior[zeros] = -LIMIT
        self._keep(slots=slots, sent=sent, prior=prior, rows=rows, columns=columns)
        self.decoder = LDPCBPDecoder(**sionna_arguments(code), hard_out=False, **kwargs)

    def call(self, frame: Tensor) -> tuple[Tensor, Tensor]:
        prior = self.prior.expand(*frame.shape[:-1], -1)
        beliefs = self.decoder(prior.index_copy(-1, self.sent, frame[..., self.slots]))
        ones = (beliefs > 0).long()[..., self.columns]
        sums = ones.new_zeros(*frame.shape[:-1], self._checks).index_add(-1, self.rows, ones)
        return frame.index_copy(-1, self.slots, beliefs[..., self.sent]), (sums % 2 == 0).all(-1)


class _Quorum(Block):
    """From the label bits' logits, whether enough of each code word was heard."""

    def __init__(self, link: BitMetricLink, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        prior = bit_priors(link.constellation)
        levels = np.flatnonzero(np.isfinite(prior))
        self._keep(levels=levels, unknown=np.stack([np.zeros(len(levels)), prior[levels]]))
        self._keep(symbols=link.quorum.symbols, words=link.quorum.words, needed=link.quorum.needed)

    def call(self, bits: Tensor) -> Tensor:
        erased = ((bits[..., None, self.levels] - self.unknown).abs() < ERASED_WITHIN).all(-1)
        is_heard = (~erased.any(-1)).long()[..., self.symbols]
        heard = is_heard.new_zeros(*bits.shape[:-2], len(self.needed))
        return (heard.index_add(-1, self.words, is_heard) >= self.needed).all(-1)


class SoftDecoder(Block):
    """Logits to the label bits' logits after decoding, and whether parity holds."""

    def __init__(self, design: LinkDesign, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        link: Any = payload_link(design)
        segments: Any = link.frame.segments if isinstance(link, BitMetricLink) else []
        if not (segments and all(isinstance(one.code, GraphCode) for one in segments)):
            raise ValueError(
                f"hard_out must be True, except for an LDPC code; got False for {design._summary}"
            )
        self.alphabet, self._n = Alphabet(link.constellation, **kwargs), link.n
        self._keep(signs=1 - 2.0 * link.frame.scrambling.ravel(), padding=link.frame.padding)
        self.quorum = _Quorum(link, **kwargs)
        self.words = torch.nn.ModuleList(_Word(one.code, one.sent, **kwargs) for one in segments)

    def call(self, logits: Tensor) -> tuple[Tensor, Tensor]:
        own, kind = self.alphabet, logit_kind(self.alphabet.fixed, self._n, tuple(logits.shape))
        tensors.require(~logits.isnan(), logits, "logits must be finite or infinite numbers")
        bits = own.bit_logits(own.point_logits(logits, kind)) if kind != "bits" else logits
        frame = bits.clamp(-LIMIT, LIMIT).transpose(-1, -2).flatten(-2) * self.signs
        frame, passed = frame.index_fill(-1, self.padding, -LIMIT), [self.quorum(bits)]
        for word in self.words:
            frame, ok = word(frame)
            passed.append(ok)
        soft = (frame * self.signs).unflatten(-1, (own.m, self._n)).transpose(-1, -2)
        return soft, torch.stack(passed).all(0)
