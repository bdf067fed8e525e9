"""Sionna's belief propagation on the code words of a bit-metric chain, with gradients."""

from typing import Any, cast

import numpy as np

from sbps_sionna._codes.ldpc.graph import GraphCode
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.alphabet import Alphabet
from sbps_sionna._differentiable.base import Tables
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._links.bit_metric.chain import BitMetricChain
from sbps_sionna._links.bit_metric.frame import Segment
from sbps_sionna._links.bit_metric.transport import TransportChain
from sbps_sionna._links.chain import Chain, format_of
from sbps_sionna.demappers.evidence import ERASED_WITHIN, ERASING_NO, bit_priors
from sbps_sionna.demappers.levels import LIMIT, log_prior
from sbps_sionna.demappers.shapes import logit_kind


class Hearing(Tables):
    """Tells whether enough of each of a block's code words was heard."""

    _symbols: Tensor
    _words: Tensor
    _needed: Tensor
    _bits: Tensor
    _no_bits: Tensor
    _points: Tensor
    _no_points: Tensor

    def __init__(self, chain: Chain, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        own, quorum = chain.constellation, chain.quorum
        self._keep(_symbols=quorum.symbols, _words=quorum.words, _needed=quorum.needed)
        bits, points = np.flatnonzero(np.isfinite(bit_priors(own))), np.flatnonzero(own.pmf)
        prior, self._dimension = log_prior(own)[points], own.dimension
        self._keep(_bits=bits, _no_bits=np.outer([0, 1], bit_priors(own)[bits]))
        self._keep(_points=points, _no_points=np.outer([0, 1], prior - prior[0]))

    def of_noise(self, no: Tensor) -> Tensor:
        """From the noise of each real symbol."""
        span = self._dimension
        return self._is_met(
            (no[..., ::span] < ERASING_NO) | (no[..., span - 1 :: span] < ERASING_NO)
        )

    def of_logits(self, rows: Tensor, are_bits: bool) -> Tensor:
        """From logits with one row a point, which say nothing if they are flat or the prior's."""
        values = self.xp.take_last(rows, self._bits if are_bits else self._points)
        values, blank = (
            (values, self._no_bits) if are_bits else (values - values[..., :1], self._no_points)
        )
        differs = ~self.xp.all(abs(values[..., None, :] - blank) < ERASED_WITHIN, -1)
        return self._is_met(self.xp.all(differs, -1))

    def _is_met(self, is_heard: Tensor) -> Tensor:
        xp = self.xp
        bits = xp.take_last(xp.as_int(is_heard), self._symbols)
        return xp.all(xp.sums(bits, self._words, len(self._needed)) >= self._needed, -1)


class Beliefs(Tables):
    """One code word of a frame of ``size`` logits, after which come a 0 and a certain 0."""

    #: Each column's place in the frame, for each time round that the word is sent.
    _inputs: Tensor
    _rows: Tensor
    _columns: Tensor

    def __init__(self, segment: Segment, code: GraphCode, size: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        graph, self._checks = code.graph, code.graph.shape[0]
        rounds = (
            np.cumsum(np.diff(graph.sent, prepend=-1) < 0) if code.n > len({*graph.sent}) else 0
        )
        inputs = np.full((np.max(rounds) + 1, graph.shape[1]), size)
        inputs[rounds, graph.sent], inputs[0, graph.zeros] = segment.sent, size + 1
        self._keep(_inputs=inputs, _rows=graph.rows, _columns=graph.columns)
        self.decoder = self.xp.belief_propagation(code, self._placed)

    def of(self, frame: Tensor) -> tuple[Tensor, Tensor]:
        """The logit of each of the graph's columns after decoding, and whether parity holds."""
        xp = self.xp
        beliefs = self.decoder(xp.sum(xp.take_last(frame, self._inputs), -2))
        sums = xp.sums(
            xp.take_last(xp.as_int(beliefs > 0), self._columns), self._rows, self._checks
        )
        return beliefs, xp.all(sums % 2 == 0, -1)


class SoftDecoder(Tables):
    """From logits ``(blocks, points, ...)`` to those of the codes' bits after decoding."""

    _to_frame: Tensor
    _signs: Tensor
    _to_labels: Tensor
    _label_signs: Tensor
    #: Where each slot of the frame lies among those logits.
    information: Tensor

    def __init__(self, chain: BitMetricChain, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        frame, size = chain.frame, chain.frame.m * chain.frame.n
        self.alphabet = self._make(Alphabet, chain.constellation)
        self.hearing = self._make(Hearing, chain)
        self.format, words, start = format_of(chain), [], 0
        sent, information = np.zeros(size, int), np.zeros(frame.size, int)
        for segment in frame.segments:
            code = cast(GraphCode, segment.code)
            words.append(self._make(Beliefs, segment, code, size))
            sent[segment.sent] = start + code.graph.sent
            information[segment.sent] = start + code.graph.sent
            information[segment.information] = start + code.graph.information
            start += code.graph.shape[1]
        # A slot's place among the label bits, and each label bit's slot.
        places = (np.arange(frame.n) * frame.m + np.array(chain.bit_order)[:, None]).ravel()
        slots, signs = np.argsort(places), 1 - 2.0 * frame.scrambling.ravel()
        places[frame.padding], kept = size + 1, ~np.isin(np.arange(size), frame.padding)
        self._keep(
            _to_frame=np.append(places, [size, size + 1]),
            _signs=np.append(np.where(kept, signs, 1), [1, 1]),
        )
        self._keep(_to_labels=sent[slots], _label_signs=signs[slots], information=information)
        self.words = self.xp.listed(words)

    def beliefs(self, bits: Tensor) -> tuple[Tensor, Tensor]:
        """From the label bits' logits: those of all words' columns, and whether parity holds."""
        xp, flat = self.xp, tensors.merged(self.xp, bits)
        zero = xp.stop_gradient(flat[..., :1]) * 0
        frame = (
            xp.take_last(xp.concat([flat, zero, zero - LIMIT], -1), self._to_frame) * self._signs
        )
        found = [word.of(frame) for word in self.words]
        return xp.concat([one for one, _ in found], -1), xp.all(
            xp.stack([ok for _, ok in found], -1), -1
        )

    def soft(self, logits: Tensor) -> tuple[Tensor, Tensor]:
        """The label bits' decoded logits, and whether the checks passed, for any batch axes."""
        xp, own, logits = self.xp, self.alphabet, tensors.logits(self.xp, logits)
        kind = logit_kind(self.format, tuple(logits.shape))
        rows, batch = own.as_rows(logits, kind), xp.shape(logits)[:-2]
        bits = rows if kind == "bits" else own.bit_logits(rows)
        beliefs, ok = self.beliefs(xp.reshape(bits, (-1, *bits.shape[-2:])))
        soft = xp.take_last(beliefs, self._to_labels) * self._label_signs
        ok = xp.reshape(ok, batch) & self.hearing.of_logits(rows, kind == "bits")
        return xp.reshape(soft, (*batch, *bits.shape[-2:])), ok


def soft_chain(chain: Chain) -> BitMetricChain | None:
    """The chain of its code words, if all of them have a graph."""
    chain = chain.first if isinstance(chain, TransportChain) else chain
    if isinstance(chain, BitMetricChain) and all(isinstance(one, GraphCode) for one in chain.codes):
        return chain
    return None
